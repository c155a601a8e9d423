//! Marks that touch other text, as in a file's name, or where text from a PDF has lost a blank.
//!
//! Code and base64 have the like, so each of these must be in capitals, and show more of a mark than is asked elsewhere.

use super::LONGEST_MARK;
use super::controls::Setting;
use super::matcher::{Match, Matcher, has_lower_case};
use core::ops::Range;

/// No control is shorter.
const SHORTEST_CONTROL: usize = 2;
/// A level or a control of this many bytes does not turn up inside a word by chance.
const SHORTEST_TELLING: usize = 4;
/// How soon after its level a mark that follows a word must have a known control.
const CONTROL_REACH: usize = 32;
const LONGEST_OWNER: usize = "COSMIC".len();

impl Matcher<'_> {
    /// `report_SECRET//NOFORN`. After a capital it is the end of another word, as `TOP` is of `STOP`.
    pub(super) fn level_after_word(&self, start: usize) -> Option<Match> {
        let previous = self.byte(start - 1);
        if previous.is_ascii_uppercase() || !self.lexicon.is_initial(self.byte(start)) {
            return None;
        }
        let end = self.level(start).filter(|end| previous == b'_' || end - start >= SHORTEST_TELLING)?;
        let (level, first) = (self.slice(start, end), end + 2);
        if has_lower_case(level) || self.byte(end) != b'/' || self.byte(end + 1) != b'/' {
            return None;
        }
        // `START_TS//1000` is a division, and `CLIENT_SECRET//TODO` has a comment.
        let reach = self.skip(first, CONTROL_REACH, |byte| byte.is_ascii_uppercase() || b"/- ".contains(&byte));
        let has_control = self.names_a_control(first, reach, SHORTEST_CONTROL) || self.phrase(first, "SP").is_some();
        if has_control || level.contains(&b' ') { self.unbracketed(start) } else { None }
    }

    /// `Marking://GBR SECRET`. The blank after its owner tells it from a URL.
    pub(super) fn foreign_after_word(&self, start: usize) -> Option<Match> {
        if self.byte(start + 1) != b'/' {
            return None;
        }
        let owner = start + 2;
        let after_owner = self.skip(owner, LONGEST_OWNER, |byte| byte.is_ascii_uppercase());
        if after_owner == owner || self.byte(after_owner) != b' ' {
            return None;
        }
        self.foreign(start, Setting::RunningText).filter(|found| found.end > after_owner)
    }

    /// `SECRET//NOFORN_final`. The level and its two slashes run from `start` to `first`.
    pub(super) fn control_before_word(&self, start: usize, first: usize, run_end: usize) -> Option<Match> {
        let end = self.skip(first, LONGEST_MARK / 2, |byte| byte.is_ascii_uppercase() || byte == b'-');
        let (level, is_parted) = (self.slice(start, first - 2), self.byte(end) == b'_');
        let is_control = self.names_a_control(first, end, if is_parted { SHORTEST_CONTROL } else { SHORTEST_TELLING });
        let is_name = is_parted && level.len() > 1 && end - first >= SHORTEST_CONTROL;
        if has_lower_case(level) || !(is_control || is_name) {
            return None;
        }
        if self.may_have_entries(end..self.end_of_word(end, start + LONGEST_MARK)) {
            return Some(Match::plain(run_end.max(end), None));
        }
        Some(Match::plain(end, self.lexicon.read(self.slice(start, end)).ok()))
    }

    /// What may be a suffix in `//GBR SECRET-final`. The first may start inside `TOP-SECRET`, so there are two.
    pub(super) fn suffixes(&self, start: usize, run_end: usize) -> impl Iterator<Item = Range<usize>> {
        // A run stops before a word that has any lower case.
        let end = self.end_of_word(self.skip_blanks(run_end), start + LONGEST_MARK);
        (start + 2..end).filter(|at| b"-_/".contains(&self.byte(*at))).take(2).map(move |at| at..end)
    }

    /// Whether a suffix could ask for more, as `_NOFORN_v2` does. The mark before it then cannot be read.
    pub(super) fn may_have_entries(&self, suffix: Range<usize>) -> bool {
        let text = self.slice(suffix.start, suffix.end);
        let is_control = |word: &[u8]| self.lexicon.controls.iter().any(|control| control.as_bytes() == word);
        let mut words = text.split(|byte| !byte.is_ascii_alphanumeric());
        text.contains(&b'/') || self.byte(suffix.end) == b'/' || words.any(|word| word == b"REL" || is_control(word))
    }
}
