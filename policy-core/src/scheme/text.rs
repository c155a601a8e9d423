//! The written shape that all schemes share: optional brackets, segments between `//`, and entries between `/`.

use super::error::{MarkingError, Report, Rule};
use crate::model::token::canonical;
use crate::suggest::{message, quoted};
use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

/// The most bytes that a marking may have.
pub(crate) const LONGEST_MARKING: usize = 4096;

/// A marking's text, without its brackets and outer blanks.
pub(crate) struct Text<'a> {
    pub(crate) body: &'a str,
    start: usize,
    pub(crate) bracketed: bool,
}

/// The text between two separators, in capitals and with single spaces.
pub(crate) struct Entry<'a> {
    pub(crate) text: Cow<'a, str>,
    pub(crate) span: Range<usize>,
    /// How many slashes stand before it.
    pub(crate) slashes: usize,
}

impl<'a> Text<'a> {
    pub(crate) fn new(text: &'a str) -> Result<Self, MarkingError> {
        if text.len() > LONGEST_MARKING {
            return Err(MarkingError::new(0..text.len(), message!("a marking has at most {LONGEST_MARKING} bytes")));
        }
        let (mut body, mut start) = trim(text, 0);
        let inside = |open, close| body.strip_prefix(open).and_then(|rest| rest.strip_suffix(close));
        let inner = inside('(', ')').or_else(|| inside('[', ']'));
        if let Some(inner) = inner {
            (body, start) = trim(inner, start + 1);
        }
        if body.is_empty() {
            return Err(MarkingError::new(0..text.len(), "the marking is empty"));
        }
        Ok(Self { body, start, bracketed: inner.is_some() })
    }

    pub(crate) fn span(&self) -> Range<usize> {
        self.start..self.start + self.body.len()
    }

    /// The text that follows an entry.
    pub(crate) fn after(&self, entry: &Entry<'_>) -> &'a str {
        self.body.get(entry.span.end - self.start..).unwrap_or_default()
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        let (body, start) = (self.body, self.start);
        let mut at = 0;
        core::iter::from_fn(move || {
            let mut slashes = usize::from(at > 0);
            loop {
                let rest = body.get(at..)?;
                let (length, is_tidy) = up_to_slash(rest);
                let piece = rest.get(..length)?;
                let (text, from) = trim(piece, start + at);
                at += piece.len() + 1;
                if !text.is_empty() {
                    let span = from..from + text.len();
                    // An entry of unusual blanks stays as it is, so that no entry is ever empty.
                    let respaced = (!is_tidy).then(|| canonical(text)).filter(|respaced| !respaced.is_empty());
                    return Some(Entry { text: respaced.map_or(text.into(), Cow::Owned), span, slashes });
                }
                slashes += 1;
            }
        })
    }

    /// Reports padded, empty and trailing separators.
    pub(crate) fn check_separators(&self, report: &mut impl Report) {
        let faults = [
            ("///", "an absent category leaves no gap"),
            (" /", "separators carry no padding"),
            ("/ ", "separators carry no padding"),
            ("  ", "words are separated by one space"),
            ("\t", "words are separated by one space"),
            (" -", "hyphens carry no padding"),
            ("- ", "hyphens carry no padding"),
        ];
        for (fault, message) in faults {
            if let Some(at) = self.body.find(fault) {
                report.add(Rule::Form, self.start + at..self.start + at + fault.len(), || message.into());
            }
        }
        if self.body.ends_with('/') {
            report.add(Rule::Form, self.span().end - 1..self.span().end, || {
                "a marking does not end in a separator".into()
            });
        }
    }
}

impl Entry<'_> {
    /// The place of `word`, a slice of this entry's text. It is the whole entry if the text had to be respaced.
    pub(crate) fn span_of(&self, word: &str) -> Range<usize> {
        let offset = (word.as_ptr() as usize).wrapping_sub(self.text.as_ptr() as usize);
        if self.text.len() == self.span.len() && offset <= self.text.len() {
            self.span.start + offset..self.span.start + offset + word.len()
        } else {
            self.span.clone()
        }
    }

    /// The error `WORD is not WHAT`.
    pub(crate) fn not_a(&self, word: &str, what: &str) -> MarkingError {
        MarkingError::new(self.span_of(word), message!("{} is not {what}", quoted(word)))
    }
}

/// Joins the segments that are not empty with `//`.
pub(crate) fn join_segments(segments: &[String]) -> String {
    let mut line = String::with_capacity(64);
    for segment in segments.iter().filter(|segment| !segment.is_empty()) {
        line.push_str(if line.is_empty() { "" } else { "//" });
        line.push_str(segment);
    }
    line
}

/// Adds names to a list of words. Chained iterators would do it too, at a high price in the banner's size.
pub(crate) fn push_all<'a>(words: &mut Vec<&'a str>, names: &'a [String]) {
    for name in names {
        words.push(name);
    }
}

/// What follows `prefix`, if `text` starts with it as whole words.
pub(crate) fn after_words<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let rest = text.strip_prefix(prefix)?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix(' ') }
}

/// How many bytes come before the first slash, and whether they are in capitals with single spaces and bare hyphens.
fn up_to_slash(text: &str) -> (usize, bool) {
    let (mut is_tidy, mut previous) = (true, 0);
    for (at, byte) in text.bytes().enumerate() {
        // This one comparison settles nearly every byte.
        if !matches!(byte, b'0'..b'a') {
            match (previous, byte) {
                (_, b'/') => return (at, is_tidy),
                (b' ' | b'-', b' ') | (b' ', b'-') | (_, ..b' ' | b'a'..) => is_tidy = false,
                _ => {}
            }
        }
        previous = byte;
    }
    (text.len(), is_tidy)
}

fn trim(text: &str, start: usize) -> (&str, usize) {
    let rest = text.trim_ascii_start();
    (rest.trim_ascii_end(), start + text.len() - rest.len())
}
