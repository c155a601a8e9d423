//! Filters a string whose paragraphs begin with portion marks.

use super::fields::MASK;
use super::judge::{LabelId, MarkingFields};
use super::ledger::{Fact, What};
use super::walk::{Start, Walk, Walked};
use crate::scan::{Folder, LONGEST_MARK};
use alloc::vec::Vec;

/// Text from one mark to the next.
#[derive(Clone, Copy)]
struct Portion {
    start: usize,
    /// The mark at the head of the paragraph.
    paragraph: LabelId,
    /// A mark further on, which can raise the paragraph's marking but never lower it.
    inner: Option<LabelId>,
}

impl Walk<'_> {
    pub(super) fn portions(&mut self, start: Start) -> Walked {
        let raw = self.json.string()?.raw;
        let (mut folder, mut text) = (Folder::default(), Vec::new());
        folder.push(raw, true, &mut text);
        let portions = self.split_portions(&text)?;
        let ends = portions.iter().skip(1).map(|next| next.start).chain([text.len()]);
        let source = |at: usize| if at == 0 { 0 } else { folder.source_offset(at as u64) as usize };
        let (mut kept, mut last_word_end, mut is_edited) = (alloc::vec![b'"'], 1, false);
        for (portion, end) in portions.iter().zip(ends) {
            let words_end = portion.start + text.get(portion.start..end).unwrap_or_default().trim_ascii_end().len();
            let [words, gap] = [source(portion.start)..source(words_end), source(words_end)..source(end)]
                .map(|span| raw.get(span).unwrap_or_default());
            let labels = || [portion.paragraph].into_iter().chain(portion.inner);
            let refusal = labels().find_map(|label| Some((self.verdict_on_part(label).err()?, label)));
            match refusal {
                _ if words_end == portion.start => {}
                None => {
                    labels().for_each(|label| self.enter(start.output, Fact::Delivered(label)));
                    kept.extend_from_slice(words);
                }
                Some((cause, label)) => {
                    self.enter(
                        start.output,
                        Fact::Withheld { what: What::Portion, cause, label, source: start.input as u32 },
                    );
                    is_edited = true;
                    if self.rules.keep.is_none() {
                        // The gap before a dropped last portion would show that something followed.
                        kept.truncate(if end == text.len() { last_word_end } else { kept.len() });
                        continue;
                    }
                    kept.extend_from_slice(MASK.as_bytes());
                }
            }
            last_word_end = kept.len();
            kept.extend_from_slice(gap);
        }
        kept.push(b'"');
        if is_edited { self.replace(start, &kept) } else { Ok(()) }
    }

    /// The first portion is the text before any mark, which is unlabelled.
    fn split_portions(&mut self, text: &[u8]) -> Walked<Vec<Portion>> {
        let mut current = Portion {
            start: 0,
            paragraph: self.judge.entity(self.viewer, self.rules, &MarkingFields::default())?,
            inner: None,
        };
        let mut portions = Vec::new();
        for open in memchr::memchr_iter(b'(', text) {
            let (before, after) = text.split_at_checked(open).unwrap_or_default();
            let inside = after.get(1..).unwrap_or_default();
            let length = inside.iter().take(LONGEST_MARK).take_while(|byte| !b"()\n".contains(byte)).count();
            let (mark, rest) = inside.split_at_checked(length).unwrap_or_default();
            let line = crate::scan::start_of_paragraph(before).filter(|line| *line >= current.start);
            let has_slashes =
                mark.windows(2).any(|pair| pair == b"//") && !mark.windows(3).any(|three| three == b"://");
            let is_closed = rest.starts_with(b")");
            let is_capitals = !mark.iter().any(u8::is_ascii_lowercase)
                && mark.iter().filter(|byte| byte.is_ascii_uppercase()).count() > 2;
            let is_candidate = line.is_some() || has_slashes || crate::scan::may_be_lone_mark(before, mark);
            if !is_candidate || !(is_closed || has_slashes) {
                continue;
            }
            let label = self.judge.portion(self.viewer, mark)?;
            let is_readable = self.judge.get(label).marking.is_some();
            // What looks like a mark and cannot be read is a mark that nobody satisfies. Other brackets are prose.
            if !(is_readable || has_slashes || (line.is_some() && is_capitals)) {
                continue;
            }
            portions.push(current);
            current = match line {
                // `(c)` may be the third item of a list, so it cannot lower what came before.
                Some(start)
                    if is_closed && (has_slashes || mark.iter().any(u8::is_ascii_uppercase) || mark.len() > 2) =>
                {
                    Portion { start, paragraph: label, inner: None }
                }
                Some(start) if portions.len() == 1 && start == 0 => Portion { start, paragraph: label, inner: None },
                Some(start) => Portion {
                    start,
                    paragraph: current
                        .inner
                        .filter(|inner| self.verdict_on_part(*inner).is_err())
                        .unwrap_or(current.paragraph),
                    inner: Some(label),
                },
                None => Portion { start: open, paragraph: current.paragraph, inner: Some(label) },
            };
        }
        portions.push(current);
        Ok(portions)
    }
}
