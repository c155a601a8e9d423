//! Judges the text right after a mark. It may be prose that reads as part of the mark, or part of the mark that was not read.

use super::LONGEST_MARK;
use super::context::is_blank;
use super::controls::{SHORTEST_CONTROL, SHORTEST_TELLING};
use super::matcher::{Matcher, has_lower_case};
use alloc::string::String;
use alloc::vec::Vec;

const LIST_OPENERS: [&[u8]; 3] = [b"REL ", b"DISPLAY ", b"AUTHORIZED "];

impl Matcher<'_> {
    /// Where the list ends in `REL TO USA, GBR CAN NOT`: one that has commas goes no further than they do.
    pub(super) fn end_of_list(&self, first: usize, end: usize) -> Option<usize> {
        let entry = self.slice(first, end).rsplit(|byte| *byte == b'/').next()?.trim_ascii_start();
        let opens_with =
            |opener: &&[u8]| entry.get(..opener.len()).is_some_and(|head| head.eq_ignore_ascii_case(opener));
        if self.byte(end) == b')' || !LIST_OPENERS.iter().any(opens_with) {
            return None;
        }
        let comma = end - entry.len() + entry.iter().position(|byte| *byte == b',')?;
        let lacks_comma = |at: &usize| {
            self.byte(at - 1).is_ascii_alphabetic()
                && is_blank(self.byte(*at))
                && self.byte(self.skip_blanks(*at)).is_ascii_alphabetic()
        };
        (comma + 1..end).find(lacks_comma)
    }

    /// Whether the word after `end` is a control that lost its slash, as in `SECRET//ORCON, NOFORN`.
    pub(super) fn has_stray_control(&self, end: usize, run_end: usize) -> bool {
        let next = (end..run_end).find(|at| !is_blank(self.byte(*at)) && self.byte(*at) != b',').unwrap_or(run_end);
        let words = self.slice(next, run_end);
        let shortest = if has_lower_case(words) { SHORTEST_TELLING } else { SHORTEST_CONTROL };
        // `CUI` is a control, and also starts the next mark.
        self.opens_with_control(words, shortest) && self.level(next).is_none()
    }

    /// Whether the suffix at `from` could be part of the mark at `start`, as `_noforn_v2`, `_G_v2` and `_x//SI` could.
    pub(super) fn suffix_may_ask_more(&self, start: usize, from: usize) -> bool {
        let most = (start + LONGEST_MARK).saturating_sub(from);
        let suffix =
            self.slice(from, self.skip(from, most, |byte| byte.is_ascii_alphanumeric() || b"_-/".contains(&byte)));
        let is_name = |word: &[u8]| !word.is_empty() && word.iter().all(u8::is_ascii_uppercase);
        let first_word = suffix.strip_prefix(b"_").and_then(|rest| rest.split(|byte| b"_-".contains(byte)).next());
        suffix.contains(&b'/') || first_word.is_some_and(is_name) || self.has_control_inside(suffix)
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

fn capital_or_space(byte: &u8) -> u8 {
    if byte.is_ascii_alphabetic() { byte.to_ascii_uppercase() } else { b' ' }
}

/// A short control must be a whole word. A long one may run on, as in `NOFORNv2`.
fn starts_with_control(text: &[u8], control: &[u8]) -> bool {
    let Some((head, rest)) = text.split_at_checked(control.len()) else { return false };
    control.iter().map(capital_or_space).eq(head.iter().copied())
        && (matches!(rest, [] | [b' ', ..]) || control.len() > SHORTEST_TELLING)
}
