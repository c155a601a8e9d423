//! Marks that touch other text, as in a file's name, or where text from a PDF has lost a blank.
//!
//! Code and base64 have the like, so each of these must show more of a mark than is asked elsewhere.

use super::LONGEST_MARK;
use super::controls::{SHORTEST_CONTROL, SHORTEST_TELLING, Setting, is_unmistakable};
use super::matcher::{Match, Matcher, has_lower_case};

/// These start an entry as surely as a known control does, though what follows them varies.
const PREFIXES: [&[u8]; 2] = [b"REL ", b"REL_"];
pub(super) const LONGEST_OWNER: usize = "COSMIC".len();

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
        if is_unmistakable(level) || self.has_known_entry(start, first) { self.unbracketed(start) } else { None }
    }

    fn has_known_entry(&self, start: usize, first: usize) -> bool {
        let first = self.skip_break(first);
        let end = self.end_of_markable(first, start);
        // Lower case may follow the capitals, as in `NF-final`. Only a long control counts in any case.
        let capitals_end = self.skip(first, end - first, |byte| !byte.is_ascii_lowercase());
        let letters_end = self.skip(first, end - first, |byte| byte.is_ascii_uppercase());
        let opens_with = |prefix: &&[u8]| prefix.iter().zip(first..).all(|(byte, at)| self.byte(at) == *byte);
        self.names_a_control(first, capitals_end, SHORTEST_CONTROL)
            || self.names_a_control(first, letters_end, SHORTEST_CONTROL)
            || self.names_a_control(first, end, SHORTEST_TELLING)
            || PREFIXES.iter().any(opens_with)
    }

    /// `Marking://GBR SECRET`. What follows its owner tells it from a URL.
    pub(super) fn foreign_after_word(&self, start: usize) -> Option<Match> {
        if self.byte(start + 1) != b'/' {
            return None;
        }
        let owner = start + 2;
        let after_owner = self.skip(owner, LONGEST_OWNER, |byte| byte.is_ascii_uppercase());
        let has_entry = self.byte(after_owner) == b'/' && self.byte(after_owner + 1) == b'/';
        if after_owner == owner || !(self.byte(after_owner) == b' ' || has_entry) {
            return None;
        }
        self.foreign(start, Setting::RunningText).filter(|found| found.end > after_owner)
    }

    /// `SECRET//NOFORN_final`. The level and its two slashes run from `start` to `first`.
    pub(super) fn control_before_word(&self, start: usize, first: usize, run_end: usize) -> Option<Match> {
        let level = self.slice(start, first - 2);
        let end = if has_lower_case(level) {
            self.control_in_any_case(first)?
        } else {
            self.control_in_capitals(level, first)?
        };
        if self.suffix_may_ask_more(start, end) {
            return Some(Match::plain(run_end.max(end), None));
        }
        Some(Match::plain(end, self.lexicon.read(self.slice(start, end)).ok()))
    }

    /// Where `noforn` ends in `noforn_final`.
    fn control_in_any_case(&self, first: usize) -> Option<usize> {
        let end = self.skip(first, LONGEST_MARK / 2, |byte| byte.is_ascii_alphabetic());
        (self.byte(end) == b'_' && self.names_a_control(first, end, SHORTEST_TELLING)).then_some(end)
    }

    /// Where `NOFORN` ends in `NOFORNand`, and `XYZ` in `XYZ_final`.
    fn control_in_capitals(&self, level: &[u8], first: usize) -> Option<usize> {
        let end = self.skip(first, LONGEST_MARK / 2, |byte| byte.is_ascii_uppercase() || byte == b'-');
        let is_parted = self.byte(end) == b'_';
        let is_control = self.names_a_control(first, end, if is_parted { SHORTEST_CONTROL } else { SHORTEST_TELLING });
        let is_name = is_parted && level.len() > 1 && end - first >= SHORTEST_CONTROL;
        (is_control || is_name).then_some(end)
    }

    /// Where a suffix may start in `//GBR SECRET-final`. The first two places may be inside `COSMIC-TOP-SECRET`.
    pub(super) fn suffixes(&self, start: usize, run_end: usize) -> impl Iterator<Item = usize> {
        // A run stops before a word that has any lower case.
        let end = self.end_of_word(self.skip_blanks(run_end), start + LONGEST_MARK);
        let is_after_word = |at: &usize| self.byte(at - 1).is_ascii_alphanumeric();
        (start + 2..end).filter(|at| b"-_/".contains(&self.byte(*at))).filter(is_after_word).take(3)
    }
}
