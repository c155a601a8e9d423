//! Marks that touch other text, as in a file's name, or where text from a PDF has lost a blank.
//!
//! Code and base64 have the like, so each of these must be in capitals, and show more of a mark than is asked elsewhere.

use super::LONGEST_MARK;
use super::controls::Setting;
use super::matcher::{Match, Matcher, has_lower_case};

/// A level of more bytes than this, or a control, is too long to turn up by chance.
const LONGEST_SHORT_WORD: usize = 3;

impl Matcher<'_> {
    /// `report_SECRET//NOFORN`. After a capital it is the end of another word, as `TOP` is of `STOP`.
    pub(super) fn level_after_word(&self, start: usize) -> Option<Match> {
        let previous = self.byte(start - 1);
        if previous.is_ascii_uppercase() || !self.lexicon.is_initial(self.byte(start)) {
            return None;
        }
        let end = self.level(start).filter(|end| previous == b'_' || end - start > LONGEST_SHORT_WORD)?;
        if has_lower_case(self.slice(start, end)) || self.byte(end) != b'/' || self.byte(end + 1) != b'/' {
            return None;
        }
        let found = self.unbracketed(start)?;
        (end - start > 1 || self.names_a_control(end + 2, found.end, 2)).then_some(found)
    }

    /// `Marking://GBR SECRET`. The blank after its owner tells it from a URL.
    pub(super) fn foreign_after_word(&self, start: usize) -> Option<Match> {
        self.foreign(start, Setting::RunningText).filter(|found| self.slice(start, found.end).contains(&b' '))
    }

    /// `SECRET//NOFORN_final`. The level and its two slashes run from `start` to `first`.
    pub(super) fn control_before_word(&self, start: usize, first: usize) -> Option<Match> {
        let end = self.skip(first, LONGEST_MARK / 2, |byte| byte.is_ascii_uppercase() || byte == b'-');
        let is_parted = self.byte(end) == b'_';
        let is_control = self.names_a_control(first, end, if is_parted { 2 } else { LONGEST_SHORT_WORD + 1 });
        let is_name = is_parted && first - start > "S//".len() && end - first > 1;
        if has_lower_case(self.slice(start, first)) || !(is_control || is_name) {
            return None;
        }
        let has_more_entries = self.byte(self.end_of_word(end, start + LONGEST_MARK)) == b'/';
        Some(Match::plain(end, self.lexicon.read(self.slice(start, end)).ok().filter(|_| !has_more_entries)))
    }

    /// Where `//GBR SECRET` may end in `//GBR SECRET-final`. The first such place may be inside `TOP-SECRET`.
    pub(super) fn suffixes(&self, start: usize, run_end: usize) -> impl Iterator<Item = usize> {
        (start + 2..run_end).filter(|at| matches!(self.byte(*at), b'-' | b'_' | b'/')).take(2)
    }
}
