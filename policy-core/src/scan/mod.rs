//! Finds portion marks and banner lines in running text, whatever chunks it comes in.

mod attached;
mod bare;
mod context;
mod controls;
mod fold;
#[cfg(feature = "json")]
mod folded;
mod lexicon;
mod matcher;
#[cfg(feature = "json")]
mod passage;
mod prose;
mod remainder;
mod stray;
mod triggers;
mod unread;
mod wrapped;

use crate::model::marking::Marking;
use crate::scheme::Scheme;

use alloc::sync::Arc;
use alloc::vec::Vec;
use context::CONTEXT;
use core::ops::Range;
use fold::Folder;
#[cfg(feature = "json")]
pub(crate) use folded::Folded;
pub(crate) use lexicon::Lexicon;
use matcher::{Grade, Match, Matcher};
#[cfg(feature = "json")]
pub(crate) use passage::Passage;

/// The most characters of a mark that are read, and so the most that are held back.
const LONGEST_MARK: usize = 512;
/// How far after `(B)` a `(C)` is the next item of that list. Any nearer, it is the mark of item B.
const LIST_REACH: Range<u64> = 6..2048;

/// Scans one text, in constant memory.
#[derive(Clone, Debug)]
pub struct Scanner {
    lexicon: Arc<Lexicon>,
    folder: Folder,
    /// Some folded text that has been judged, as context, and then all that has not.
    text: Vec<u8>,
    /// How many bytes were dropped from the front of `text`, which began with one line end of its own.
    dropped: u64,
    /// The first byte of `text` that has not been judged.
    next: usize,
    item_b: Option<u64>,
    /// The least that counts as a mark.
    grade: Grade,
}

/// A portion mark or banner line that was found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mark {
    /// Its bytes in the whole text.
    pub span: Range<u64>,
    /// What it says. `None` if it is plainly a mark but cannot be read, which makes it a spill for everyone.
    pub marking: Option<Marking>,
}

impl Scanner {
    /// Starts on a new text.
    pub fn new(scheme: &Scheme) -> Self {
        Self::with_lexicon(Arc::new(Lexicon::new(scheme)))
    }

    pub(crate) fn with_lexicon(lexicon: Arc<Lexicon>) -> Self {
        Self {
            lexicon,
            folder: Folder::default(),
            text: alloc::vec![b'\n'],
            dropped: 0,
            next: 1,
            item_b: None,
            grade: Grade::Ambiguous,
        }
    }

    /// Skips the forms that prose also has: a level alone in its brackets or on its line.
    #[must_use]
    pub fn ignoring_ambiguous(self) -> Self {
        Self { grade: Grade::Plain, ..self }
    }

    /// Takes the next chunk, and returns the marks that are now certain.
    pub fn push(&mut self, chunk: &[u8]) -> Vec<Mark> {
        self.scan(chunk, false)
    }

    /// Ends the text, and returns the marks at its end.
    pub fn finish(&mut self) -> Vec<Mark> {
        self.scan(&[], true)
    }

    /// How many bytes of the text have been judged. Those after them could be the start of a mark.
    pub fn settled(&self) -> u64 {
        self.source_offset(self.next)
    }

    /// The text that has not been judged, folded.
    #[cfg(feature = "json")]
    pub(crate) fn unsettled(&self) -> &[u8] {
        self.text.get(self.next..).unwrap_or_default()
    }

    pub(crate) fn scan(&mut self, chunk: &[u8], is_last: bool) -> Vec<Mark> {
        self.folder.push(chunk, is_last, &mut self.text);
        let marks = self.judge(is_last, !self.lexicon.has_triggers());
        let stale = self.next.saturating_sub(CONTEXT + 1);
        if stale > CONTEXT {
            self.text = self.text.split_off(stale);
            self.dropped += stale as u64;
            self.next -= stale;
        }
        self.folder.forget_before(self.dropped + self.next as u64 - 1);
        marks
    }

    fn source_offset(&self, index: usize) -> u64 {
        self.folder.source_offset(self.dropped + index as u64 - 1)
    }

    /// Judges places from `next` on, until one needs more text.
    fn judge(&mut self, is_last: bool, tries_every_place: bool) -> Vec<Mark> {
        let matcher = Matcher::new(&self.lexicon, &self.text, is_last);
        let (mut marks, mut from) = (Vec::new(), self.next);
        let mut opening =
            Some(if tries_every_place { from..self.text.len() } else { triggers::first_places(&self.text, from) });
        while self.next < self.text.len() {
            from = from.max(self.next);
            let places = opening.take().unwrap_or_else(|| triggers::next_places(&self.lexicon, &self.text, &mut from));
            self.next = self.next.max(places.start);
            while self.next < places.end {
                let (start, found) = (self.next, matcher.at(self.next));
                let is_letter = |letter: u8| {
                    matcher.byte(start) == b'(' && matcher.byte(start + 1) == letter && matcher.byte(start + 2) == b')'
                };
                let (is_b, is_c) = (is_letter(b'B'), is_letter(b'C'));
                if matcher.is_starved() {
                    return marks;
                }
                self.next += 1;
                let position = self.dropped + start as u64;
                if is_b && !matcher.is_word(start - 1) {
                    self.item_b = Some(position);
                }
                let is_item_c = is_c && self.item_b.take_if(|b| LIST_REACH.contains(&(position - *b))).is_some();
                if let Some(Match { end, marking, .. }) = found.filter(|found| found.grade >= self.grade && !is_item_c)
                {
                    self.next = end.clamp(self.next, self.text.len());
                    marks.push(Mark { span: self.source_offset(start)..self.source_offset(self.next), marking });
                }
            }
        }
        marks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The triggers only save time: trying every place must find the same marks.
    #[test]
    fn triggers_find_what_trying_every_place_finds() {
        let pieces = [
            "TOP SECRET",
            "SECRET",
            "secret",
            "TS",
            "TOP",
            "top",
            "-",
            "_",
            "ts",
            "S",
            "C",
            "B",
            "CUI",
            "NATO",
            "GBR",
            "//",
            "/",
            "(",
            ")",
            " ",
            "  ",
            "\n",
            "\r\n",
            "\"",
            "NOFORN",
            "nf",
            "SI",
            "SCI",
            "REL TO USA, GBR",
            "** ",
            "prose ",
            "Word",
            ".",
            "a",
            ". ",
            "https:",
            "-",
            "_",
            "<b>",
            "</b>",
            "\x0c",
            "TOP",
            "> ",
            ":",
            "# ",
            "%20",
            ") // ",
            "SECRET NOFORN",
            "GBR SECRET",
            "                  ",
        ];
        let lexicon = Arc::new(Lexicon::new(&Scheme::default()));
        let (mut seed, mut found) = (7_u64, 0);
        for _ in 0..60_000 {
            let mut text = alloc::string::String::new();
            for _ in 0..14 {
                seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
                text.push_str(pieces[(seed >> 33) as usize % pieces.len()]);
            }
            // Far from the end of the text, where every place is tried anyway.
            text.push_str(&"!".repeat(300));
            let [fast, plain] = [false, true].map(|tries_every_place| {
                let mut scanner = Scanner::with_lexicon(lexicon.clone());
                scanner.folder.push(text.as_bytes(), true, &mut scanner.text);
                scanner.judge(true, tries_every_place)
            });
            assert_eq!(fast, plain, "{text:?}");
            found += plain.len();
        }
        assert!(found > 1000, "only {found} marks were generated");
    }
}
