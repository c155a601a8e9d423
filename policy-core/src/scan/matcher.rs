//! Decides whether a mark starts at one place in folded text.

use super::context::{self, is_blank, is_decoration, is_line_end};
use super::controls::Setting;
use super::lexicon::Lexicon;
use crate::model::marking::Marking;
use core::cell::Cell;

/// The most blanks that may stand where a mark has one or none.
pub(super) const MOST_BLANKS: usize = 4;
/// The most bytes of line ends, indentation and quote bars where a mark is wrapped.
pub(super) const LONGEST_BREAK: usize = 24;
/// The most bytes between two words of a level, not counting tags.
pub(super) const LONGEST_GAP: usize = LONGEST_BREAK + 2 * MOST_BLANKS;
/// The most bytes of HTML tags at one place inside a mark.
pub(super) const LONGEST_TAGS: usize = 128;
const INLINE_TAGS: [&str; 11] = ["A", "B", "BR", "EM", "FONT", "I", "MARK", "SPAN", "STRONG", "U", "WBR"];
/// The most decoration that may follow a level alone on its line.
pub(super) const MOST_DECORATION: usize = 80;

/// A mark up to `end`.
pub(super) struct Match {
    pub(super) end: usize,
    /// `None` if it cannot be read.
    pub(super) marking: Option<Marking>,
    pub(super) grade: Grade,
}

/// How surely something is a mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Grade {
    /// It is prose far more often. It raises a portion, and is no spill.
    Doubtful,
    /// A bare level, which prose also has.
    Ambiguous,
    Plain,
}

impl Match {
    pub(super) fn plain(end: usize, marking: Option<Marking>) -> Self {
        Self { end, marking, grade: Grade::Plain }
    }
}

pub(super) struct Matcher<'a> {
    pub(super) lexicon: &'a Lexicon,
    text: &'a [u8],
    /// Whether the text ends here, or more may come.
    is_last: bool,
    /// Set when the answer depended on text that has not come yet.
    is_starved: Cell<bool>,
}

impl<'a> Matcher<'a> {
    pub(super) fn new(lexicon: &'a Lexicon, text: &'a [u8], is_last: bool) -> Self {
        Self { lexicon, text, is_last, is_starved: Cell::new(false) }
    }

    /// If so, the last answer is void, and the text must be held from that place.
    pub(super) fn is_starved(&self) -> bool {
        self.is_starved.get()
    }

    #[inline]
    pub(super) fn at(&self, start: usize) -> Option<Match> {
        let (byte, previous) = (self.byte(start), start.checked_sub(1)?);
        match byte {
            b'(' => self.wrapped_in_brackets(start).or_else(|| self.bracketed(start)),
            b'/' => self.at_slash(start).or_else(|| self.left_over_control(start)),
            b'A'..=b'Z' if self.is_word(previous) => self.level_after_word(start),
            _ if self.is_word(previous) => None,
            _ if self.lexicon.is_initial(byte) => self.unbracketed(start),
            _ => None,
        }
    }

    fn at_slash(&self, start: usize) -> Option<Match> {
        let found = if matches!(self.byte(start - 1), b':' | b'/') || self.is_word(start - 1) {
            self.foreign_after_word(start)?
        } else {
            self.foreign(start, Setting::RunningText)?
        };
        self.wrapped_foreign(start..found.end).or(Some(found))
    }

    /// The byte at `at`, or 0 past the end.
    #[inline(always)]
    pub(super) fn byte(&self, at: usize) -> u8 {
        self.text.get(at).copied().unwrap_or_else(|| {
            self.is_starved.set(!self.is_last);
            0
        })
    }

    /// Whether the byte at `at` is part of a word. Markdown's underscores are not, nor is the `n` of `\n`.
    #[inline(always)]
    pub(super) fn is_word(&self, at: usize) -> bool {
        match self.byte(at) {
            b'_' => self.joins_words(at),
            b'n' | b'r' | b'f' | b't' => self.byte(at - 1) != b'\\',
            byte => byte.is_ascii_alphanumeric(),
        }
    }

    fn joins_words(&self, underscore: usize) -> bool {
        let before = context::last(self.slice(0, underscore), MOST_BLANKS).iter().rfind(|byte| **byte != b'_');
        before.is_some_and(u8::is_ascii_alphanumeric)
            && self.byte(self.skip(underscore, MOST_BLANKS, |byte| byte == b'_')).is_ascii_alphanumeric()
    }

    pub(super) fn end_of_word(&self, from: usize, limit: usize) -> usize {
        (from..limit).find(|at| !self.is_word(*at)).unwrap_or(limit.max(from))
    }

    pub(super) fn slice(&self, from: usize, to: usize) -> &'a [u8] {
        self.text.get(from..to).unwrap_or_default()
    }

    pub(super) fn skip(&self, at: usize, most: usize, is_skipped: impl Fn(u8) -> bool) -> usize {
        (at..at + most).find(|at| !is_skipped(self.byte(*at))).unwrap_or(at + most)
    }

    pub(super) fn skip_blanks(&self, at: usize) -> usize {
        self.skip(at, MOST_BLANKS, is_blank)
    }

    /// Skips blanks and inline tags, and then any line break with the next line's indentation.
    pub(super) fn skip_break(&self, at: usize) -> usize {
        let next = self.skip_blanks(self.skip_tags(self.skip_blanks(at)));
        if !is_line_end(self.byte(next)) {
            return next;
        }
        self.skip(next, LONGEST_BREAK, |byte| is_blank(byte) || is_line_end(byte) || byte == b'>')
    }

    /// Skips blanks, inline tags, and Markdown's emphasis and escapes, inside a bracket.
    pub(super) fn skip_padding(&self, at: usize) -> usize {
        self.skip(self.skip_tags(at), MOST_BLANKS, |byte| is_blank(byte) || b"*_\\".contains(&byte))
    }

    /// Skips the HTML tags that style or break a run of text.
    fn skip_tags(&self, start: usize) -> usize {
        let mut at = start;
        while self.byte(at) == b'<' {
            let name = at + 1 + usize::from(self.byte(at + 1) == b'/');
            if !INLINE_TAGS.iter().any(|tag| self.phrase(name, tag).is_some()) {
                break;
            }
            let close = self.skip(name, (start + LONGEST_TAGS).saturating_sub(name), |byte| !matches!(byte, b'>' | 0));
            if self.byte(close) != b'>' {
                break;
            }
            at = close + 1;
        }
        at
    }

    /// Skips what may part two words of a level: a break, what stands for a space in a name or a URL, or both.
    fn skip_gap(&self, at: usize) -> usize {
        let after_signs = self.skip_signs(at);
        if after_signs > at {
            return self.skip_break(after_signs).min(at + LONGEST_GAP);
        }
        let next = self.skip_break(at);
        if next == at {
            return at;
        }
        // The next line may start with the signs of a comment.
        let is_wrapped = self.slice(at, next).iter().any(|byte| is_line_end(*byte));
        let signs: &[u8] = if is_wrapped { b"#/*;-! " } else { b"-_+ " };
        let word = self.skip(next, MOST_BLANKS, |byte| signs.contains(&byte));
        // In `Back to top - SECRET`, or with a line break for the dash, the words are not one level.
        let is_apart = is_wrapped || word > next;
        let is_prose = is_apart && self.byte(at - 1).is_ascii_lowercase() && !self.byte(word + 1).is_ascii_lowercase();
        if is_prose { at } else { word }
    }

    fn skip_signs(&self, start: usize) -> usize {
        let mut at = start;
        while at < start + MOST_BLANKS {
            match self.byte(at) {
                b'_' | b'-' | b'+' => at += 1,
                b'%' if self.byte(at + 1) == b'2' && self.byte(at + 2) == b'0' => at += 3,
                _ => break,
            }
        }
        at
    }

    /// Where `phrase` ends, if it stands at `at` as whole words in any case.
    pub(super) fn phrase(&self, mut at: usize, phrase: &str) -> Option<usize> {
        for expected in phrase.bytes() {
            at = match expected {
                b' ' => Some(self.skip_gap(at)).filter(|next| *next > at)?,
                _ => (self.byte(at).to_ascii_uppercase() == expected).then_some(at + 1)?,
            };
        }
        (!self.is_word(at)).then_some(at)
    }

    /// As [`Matcher::phrase`], with the punctuation as people type it: `TLP:RED` may be `TLP: RED`, `TLP-RED` or `TLP RED`.
    fn marker(&self, mut at: usize, marker: &str) -> Option<usize> {
        for expected in marker.bytes() {
            at = match expected {
                b' ' => Some(self.skip_break(at)).filter(|next| *next > at)?,
                b':' | b'+' | b'-' => self
                    .skip_break(self.skip(at, 2 * MOST_BLANKS, |byte| is_blank(byte) || b":+-_*=/|(".contains(&byte))),
                _ => (self.byte(at).to_ascii_uppercase() == expected).then_some(at + 1)?,
            };
        }
        (!self.is_word(at)).then_some(at)
    }

    pub(super) fn level(&self, at: usize) -> Option<usize> {
        let first = self.byte(at).to_ascii_uppercase();
        self.lexicon
            .levels
            .iter()
            .filter(|level| level.as_bytes().first() == Some(&first))
            .find_map(|level| self.phrase(at, level))
    }

    pub(super) fn unbracketed(&self, start: usize) -> Option<Match> {
        let level_end = self.level(start);
        let with_controls =
            |end| self.wrapped(start, end).or_else(|| self.with_controls(start, end, Setting::RunningText));
        let mut markers = self.lexicon.markers.iter();
        level_end
            .and_then(with_controls)
            .or_else(|| {
                markers.find_map(|(text, marking)| Some(Match::plain(self.marker(start, text)?, Some(marking.clone()))))
            })
            .or_else(|| self.alone_on_line(start, level_end?))
            .or_else(|| self.line_without_slashes(start, level_end?))
    }

    fn bracketed(&self, open: usize) -> Option<Match> {
        let start = self.skip_padding(open + 1);
        let found = if self.byte(start) == b'/' {
            self.foreign(start, Setting::Brackets)?
        } else {
            let end = self.level(start)?;
            let close = self.skip_padding(end);
            if self.byte(close) == b')' {
                return self.bare(open, start..end, close + 1);
            }
            self.with_controls(start, end, Setting::Brackets)?
        };
        let close = self.skip_padding(found.end);
        let after_separators = self.skip(close, MOST_BLANKS, |byte| b"/,- ".contains(&byte));
        Some(match self.byte(close) {
            b')' => Match { end: close + 1, ..found },
            // The rest of it is on another page, or nowhere.
            _ if is_line_end(self.byte(after_separators)) => Match { marking: None, ..found },
            _ if self.has_control_before_bracket(start, found.end) => Match { marking: None, ..found },
            _ => found,
        })
    }

    /// A level in capitals with nothing else on its line or in its element. A quote may stand for one end of the line, as in JSON.
    fn alone_on_line(&self, start: usize, end: usize) -> Option<Match> {
        let level = Some(self.slice(start, end)).filter(|level| level.len() > 2 && !has_lower_case(level))?;
        let opener = context::before_decoration(self.slice(0, start))
            .filter(|byte| is_line_end(*byte) || b"\">".contains(byte))?;
        let closer = self.byte(self.skip(end, MOST_DECORATION, is_decoration));
        let is_all_of_element = opener == b'>' && self.byte(end) == b'<' && self.byte(end + 1) == b'/';
        let is_alone = is_all_of_element || is_line_end(closer) || (is_line_end(opener) && matches!(closer, 0 | b'"'));
        is_alone.then(|| Match { end, marking: self.lexicon.read(level).ok(), grade: Grade::Ambiguous })
    }
}

pub(super) fn has_lower_case(bytes: &[u8]) -> bool {
    bytes.iter().any(u8::is_ascii_lowercase)
}
