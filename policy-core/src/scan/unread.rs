//! Finds the controls that follow words which cannot be read, such as the `NOFORN` of `SECRET//SPECIAL HANDLING//NOFORN`.
//!
//! The start of such a mark asks for less than the whole, so the mark counts as unreadable.

use super::attached::LONGEST_OWNER;
use super::context::{CONTEXT, is_blank};
use super::controls::{SHORTEST_CONTROL, SHORTEST_TELLING};
use super::matcher::{MOST_BLANKS, Match, Matcher};
use super::remainder::opens_list;

/// How far back the start of a mark is looked for. Telling where a word starts takes a few bytes more.
const REACH: usize = CONTEXT - 2 * MOST_BLANKS;

impl Matcher<'_> {
    /// Whether the mark at `start`, which was read up to `end`, has another entry before `run_end`.
    pub(super) fn has_later_entry(&self, start: usize, end: usize, run_end: usize) -> bool {
        let mut before_next_mark = (end..run_end).take_while(|at| !self.opens_mark(*at));
        before_next_mark.any(|at| match (self.byte(at), self.byte(at + 1)) {
            (b'/', b'/') => self.is_name_after_slashes(at) || self.is_control_at(start, self.skip_blanks(at + 2)),
            // `SI GAMMA/TK`. After more words than one, as in `NOFORN COVERS THE SI/TK PART`, it is prose.
            (b'/', b'A'..=b'Z') => {
                self.end_of_word(self.skip_blanks(end), at) == at && self.is_control_at(start, at + 1)
            }
            _ => false,
        })
    }

    /// The `//NOFORN` of `SECRET//ORCON (draft)//NOFORN`. It is a mark of its own, since waiting for it would hold
    /// back the text after every mark.
    pub(super) fn left_over_control(&self, slashes: usize) -> Option<Match> {
        let (previous, first) = (self.byte(slashes - 1), slashes + 2);
        let touches_text = previous.is_ascii_alphanumeric() || !previous.is_ascii() || b").&".contains(&previous);
        if !touches_text || self.byte(slashes + 1) != b'/' || !self.byte(first).is_ascii_uppercase() {
            return None;
        }
        let mut earlier = slashes.saturating_sub(REACH).max(1)..slashes;
        let follows_mark = earlier.any(|at| !self.byte(at).is_ascii_lowercase() && self.opens_mark(at));
        (follows_mark && self.is_control_at(slashes, first))
            .then(|| Match::plain(self.end_of_markable(first, slashes), None))
    }

    /// Whether a level and its slashes start here, or a foreign mark does.
    fn opens_mark(&self, at: usize) -> bool {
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

    /// `NATO SECRET` or `GBR S`.
    fn has_owner_and_level(&self, owner: usize) -> bool {
        let owner_end = self.skip(owner, LONGEST_OWNER, |byte| byte.is_ascii_uppercase());
        self.level(owner).is_some() || (self.byte(owner_end) == b' ' && self.level(owner_end + 1).is_some())
    }

    /// Any name in capitals is an entry, if both it and the word before it touch the slashes.
    fn is_name_after_slashes(&self, slashes: usize) -> bool {
        let first = slashes + 2;
        !is_blank(self.byte(slashes - 1))
            && (first..first + SHORTEST_CONTROL).all(|at| self.byte(at).is_ascii_uppercase())
    }

    fn is_control_at(&self, start: usize, first: usize) -> bool {
        let words = self.slice(first, self.end_of_markable(first, start));
        opens_list(words) || self.controls_opening(words, SHORTEST_CONTROL).next().is_some()
    }
}
