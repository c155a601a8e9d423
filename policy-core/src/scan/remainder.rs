//! Judges the text right after a mark. It may be prose that reads as part of the mark, or part of the mark that was not read.

use super::LONGEST_MARK;
use super::context::is_blank;
use super::controls::SHORTEST_TELLING;
use super::matcher::{Match, Matcher, has_lower_case};
use crate::model::marking::Marking;
use alloc::string::String;
use alloc::vec::Vec;

const LIST_OPENERS: [&[u8]; 3] = [b"REL ", b"DISPLAY ", b"AUTHORIZED "];

impl Matcher<'_> {
    /// Where a list of nations ends, if words that only look like more of it follow. It goes no further than a tab, and
    /// in `REL TO USA, GBR CAN NOT` and `REL TO USA, GBR,FRA` no further than it is written as it began.
    pub(super) fn end_of_list(&self, first: usize, end: usize) -> Option<usize> {
        let entry = last_entry(self.slice(first, end)).trim_ascii_start();
        if !is_list(entry) {
            return None;
        }
        let mut places = end - entry.len()..end;
        let comma = places.clone().find(|at| self.byte(*at) == b',');
        let has_spaced_commas = comma.is_some_and(|at| is_blank(self.byte(at + 1)));
        places.find(|at| {
            let is_after_comma = comma.is_some_and(|comma| comma < *at);
            let is_next_word = |from: usize| self.byte(from).is_ascii_alphabetic();
            self.byte(at - 1).is_ascii_alphabetic()
                && match self.byte(*at) {
                    b'\t' => true,
                    b' ' => is_after_comma && is_next_word(self.skip_blanks(*at)),
                    b',' => has_spaced_commas && is_next_word(at + 1),
                    _ => false,
                }
        })
    }

    /// The mark from `start` to `end`. With a suffix that could ask for more, it takes that in and cannot be read.
    pub(super) fn before_suffix(&self, start: usize, end: usize, marking: Option<Marking>) -> Match {
        if self.byte(end) == b'_' && self.suffix_may_ask_more(start, end) {
            return Match::plain(self.end_of_suffix(start, end), None);
        }
        Match::plain(end, marking)
    }

    /// Whether the suffix at `from` could be part of the mark at `start`, as `_noforn_v2` and `_x//SI` could.
    pub(super) fn suffix_may_ask_more(&self, start: usize, from: usize) -> bool {
        let suffix = self.slice(from, self.end_of_suffix(start, from));
        suffix.contains(&b'/') || self.has_control_inside(suffix) || self.may_be_compartment(start, from, suffix)
    }

    fn end_of_suffix(&self, start: usize, from: usize) -> usize {
        let most = (start + LONGEST_MARK).saturating_sub(from);
        self.skip(from, most, |byte| byte.is_ascii_alphanumeric() || b"_-/".contains(&byte))
    }

    /// In `SI_G_v2`, the underscore may stand for a hyphen.
    fn may_be_compartment(&self, start: usize, from: usize, suffix: &[u8]) -> bool {
        let entry = last_entry(self.slice(start, from));
        let name = first_word(suffix.strip_prefix(b"_").unwrap_or_default());
        !name.is_empty() && !has_lower_case(name) && self.lexicon.has_compartments(first_word(entry))
    }

    /// Whether a word of the suffix starts a control, in any case and with any signs for its spaces.
    fn has_control_inside(&self, suffix: &[u8]) -> bool {
        let text: Vec<u8> = suffix.iter().map(capital_or_space).collect();
        // The lexicon leaves `REL` out, since prose has it. A file's name may still mean it.
        let controls = self.lexicon.controls.iter().map(String::as_bytes).chain([b"REL".as_slice()]);
        let mut rest = text.trim_ascii_start();
        while !rest.is_empty() {
            if controls.clone().any(|control| starts_with_control(rest, control)) {
                return true;
            }
            let word_length = rest.iter().take_while(|byte| **byte != b' ').count();
            rest = rest.get(word_length..).unwrap_or_default().trim_ascii_start();
        }
        false
    }
}

/// What follows the last slash.
pub(super) fn last_entry(mark: &[u8]) -> &[u8] {
    mark.rsplit(|byte| *byte == b'/').next().unwrap_or_default()
}

/// Whether an entry ends in nations: a release list, or the owners of a joint mark.
pub(super) fn is_list(entry: &[u8]) -> bool {
    opens_list(entry) || entry.starts_with(b"JOINT ")
}

pub(super) fn opens_list(entry: &[u8]) -> bool {
    LIST_OPENERS.iter().any(|opener| entry.get(..opener.len()).is_some_and(|head| head.eq_ignore_ascii_case(opener)))
}

fn first_word(text: &[u8]) -> &[u8] {
    text.split(|byte| !byte.is_ascii_alphanumeric()).next().unwrap_or_default()
}

fn capital_or_space(byte: &u8) -> u8 {
    if byte.is_ascii_alphanumeric() { byte.to_ascii_uppercase() } else { b' ' }
}

/// A short control must be a whole word. A long one may run on, as in `NOFORNv2`.
fn starts_with_control(text: &[u8], control: &[u8]) -> bool {
    let Some((head, rest)) = text.split_at_checked(control.len()) else { return false };
    control.iter().map(capital_or_space).eq(head.iter().copied())
        && (matches!(rest, [] | [b' ', ..]) || control.len() > SHORTEST_TELLING)
}
