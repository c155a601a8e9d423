//! Finds the controls that follow words which cannot be read, such as the `NOFORN` of `SECRET//SPECIAL HANDLING//NOFORN`.
//!
//! The start of such a mark asks for less than the whole, so the mark counts as unreadable.

use super::LONGEST_MARK;
use super::attached::LONGEST_OWNER;
use super::context::{self, CONTEXT, is_blank, is_line_end};
use super::controls::{SHORTEST_CONTROL, SHORTEST_TELLING};
use super::matcher::{MOST_BLANKS, Match, Matcher, has_lower_case};
use super::remainder::last_entry;

/// How far back the start of a mark is looked for. Telling where a word starts takes a few bytes more.
const REACH: usize = CONTEXT - 2 * MOST_BLANKS;
const MOST_OWNERS: usize = 5;

impl Matcher<'_> {
    /// Whether the mark at `start`, which was read up to `end`, goes on somewhere before `run_end`.
    pub(super) fn goes_on_later(&self, start: usize, end: usize, run_end: usize) -> bool {
        let mut before_next_mark = (end..run_end).take_while(|at| !self.opens_mark(*at));
        self.has_loose_compartment(start, end, run_end)
            || before_next_mark.any(|at| match (self.byte(at), self.byte(at + 1)) {
                (b'/', b'/') => {
                    self.is_name_after_words(end, at) || self.control_at(self.skip_blanks(at + 2), run_end).is_some()
                }
                (b'/', b'A'..=b'Z') => self.is_control_after_one_word(end, at, run_end),
                _ => false,
            })
    }

    /// Whether a control in capitals stands between `end` and the closing bracket, as in `(U//FOUO; NF)`.
    pub(super) fn has_control_before_bracket(&self, start: usize, end: usize) -> bool {
        let is_inside = |byte: u8| !(byte.is_ascii_lowercase() || is_line_end(byte) || b"()\"<\0".contains(&byte));
        let close = self.skip(end, (start + LONGEST_MARK).saturating_sub(end), is_inside);
        let mut before_next_mark = (end..close).take_while(|at| !self.opens_mark(*at));
        self.byte(close) == b')'
            && before_next_mark.any(|at| !self.is_word(at - 1) && self.control_at(at, close).is_some())
    }

    /// The `//NOFORN` of `SECRET//ORCON (draft)//NOFORN`. It is a mark of its own, since waiting for it would hold
    /// back the text after every mark.
    pub(super) fn left_over_control(&self, slashes: usize) -> Option<Match> {
        let before = context::last(self.slice(0, slashes), MOST_BLANKS);
        let is_after_text = match before.last() {
            Some(b' ') => matches!(before.trim_ascii_end().last(), Some(b')' | b']')),
            Some(byte) => !byte.is_ascii_whitespace() && !b":/\"'`(".contains(byte),
            None => false,
        };
        if !is_after_text || self.byte(slashes + 1) != b'/' {
            return None;
        }
        let first = self.skip_blanks(slashes + 2);
        let mut earlier = slashes.saturating_sub(REACH).max(1)..slashes;
        if !self.byte(first).is_ascii_uppercase()
            || !earlier.any(|at| !self.byte(at).is_ascii_lowercase() && self.opens_mark(at))
        {
            return None;
        }
        let end = self.end_of_markable(first, slashes);
        let control = self.control_at(first, end)?;
        // `f() // SI units` has a comment.
        let is_tight = first == slashes + 2 && !is_blank(self.byte(slashes - 1));
        (!has_lower_case(control) && (is_tight || control.len() >= SHORTEST_TELLING)).then(|| Match::plain(end, None))
    }

    /// Whether a level and its slashes start here, or a foreign mark does.
    pub(super) fn opens_mark(&self, at: usize) -> bool {
        match self.byte(at) {
            b'/' => self.byte(at + 1) == b'/' && !self.is_word(at - 1) && self.has_owner_and_level(at + 2),
            byte if self.lexicon.is_initial(byte) && (self.byte(at - 1) == b'_' || !self.is_word(at - 1)) => {
                self.level(at).is_some_and(|end| {
                    let slash = self.skip_blanks(end);
                    self.byte(slash) == b'/' && (self.byte(slash + 1) == b'/' || end - at >= SHORTEST_TELLING)
                })
            }
            _ => false,
        }
    }

    /// `NATO SECRET`, `GBR S` or `CAN GBR SECRET`.
    fn has_owner_and_level(&self, first: usize) -> bool {
        let mut owner = first;
        for _ in 0..MOST_OWNERS {
            let end = self.skip(owner, LONGEST_OWNER, |byte| byte.is_ascii_uppercase());
            if self.level(owner).is_some() {
                return true;
            } else if self.byte(end) != b' ' || self.names_a_control(owner, end, SHORTEST_CONTROL) {
                return false;
            }
            owner = end + 1;
        }
        self.level(owner).is_some()
    }

    /// `SI GAMMA` and `HCS P`, where a space stands for a hyphen.
    fn has_loose_compartment(&self, start: usize, end: usize, run_end: usize) -> bool {
        let entry = last_entry(self.slice(start, end));
        self.byte(end) == b' '
            && !self.opens_mark(end + 1)
            && self.lexicon.has_compartments(entry.trim_ascii_start())
            && self.lexicon.is_compartment(self.slice(end + 1, self.end_of_word(end + 1, run_end)))
    }

    /// `DRAFT//XYZ`: any name in capitals is an entry, if only words lead up to its slashes.
    fn is_name_after_words(&self, end: usize, slashes: usize) -> bool {
        let first = slashes + 2;
        !self.slice(end, slashes).iter().any(|byte| b",/\t".contains(byte))
            && !is_blank(self.byte(slashes - 1))
            && (first..first + SHORTEST_CONTROL).all(|at| self.byte(at).is_ascii_uppercase())
    }

    /// `DRAFT/NOFORN`. After more words than one it is prose, and so is a short control before more, as in `EO/SAR IMAGERY`.
    fn is_control_after_one_word(&self, end: usize, slash: usize, run_end: usize) -> bool {
        let is_telling = |control: &[u8]| {
            let after = slash + 1 + control.len();
            control.len() >= SHORTEST_TELLING || after == run_end || self.byte(after) == b'/'
        };
        self.end_of_word(self.skip_blanks(end), slash) == slash
            && self.level(self.skip_blanks(end)).is_none()
            && self.control_at(slash + 1, run_end).is_some_and(is_telling)
    }

    /// The known control that the text from `first` to `end` opens with. `RS-232` is none.
    pub(super) fn control_at(&self, first: usize, end: usize) -> Option<&[u8]> {
        let words = self.slice(first, end);
        let (control, after) = words.split_at_checked(self.controls_opening(words, SHORTEST_CONTROL).max()?)?;
        (!matches!(after, [b'-', b'0'..=b'9', ..])).then_some(control)
    }
}
