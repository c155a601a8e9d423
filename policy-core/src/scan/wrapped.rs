//! Puts together a mark that runs over a line break, or has HTML tags inside it.

use super::LONGEST_MARK;
use super::context::is_blank;
use super::controls::{SHORTEST_CONTROL, SHORTEST_TELLING, Setting};
use super::matcher::{Match, Matcher, has_lower_case};
use super::remainder::{is_list, last_entry};
use alloc::vec::Vec;
use core::ops::Range;

const MOST_LINES: usize = 8;
/// The most bytes that may stand before the first slash of a later line.
const LONGEST_NAMES: usize = 32;

impl Matcher<'_> {
    /// A mark whose bracket closes on a later line. If its lines make no marking, it cannot be read.
    pub(super) fn wrapped_in_brackets(&self, open: usize) -> Option<Match> {
        let start = self.skip_break(open + 1);
        let is_foreign =
            self.byte(start) == b'/' && self.byte(start + 1) == b'/' && self.byte(start + 2).is_ascii_uppercase();
        if !is_foreign && self.byte(self.skip_break(self.level(start)?)) != b'/' {
            return None;
        }
        let (mut lines, mut at) = (Vec::new(), open + 1);
        loop {
            let end = self.end_of_markable(at, open);
            lines.push(at..end);
            match self.byte(end) {
                b')' if lines.len() > 1 => break,
                _ if self.skip_break(end) > end && lines.len() < MOST_LINES => at = self.skip_break(end),
                _ => return None,
            }
        }
        let end = lines.last()?.end + 1;
        let joined = self.join(&lines);
        // As on one line, `(s/he)` is prose: in lower case, a mark has two slashes after its level.
        let mut from_first_slash = joined.iter().skip_while(|byte| **byte != b'/');
        if self.byte(open + 1).is_ascii_lowercase() && from_first_slash.nth(1) != Some(&b'/') {
            return None;
        }
        let marking = self.lexicon.read(&joined).ok();
        let looks_like_one = !has_lower_case(&joined) && joined.windows(2).any(|two| two == b"//");
        (marking.is_some() || looks_like_one).then(|| Match::plain(end, marking))
    }

    /// A banner line that goes on in the next line. A heading in capitals may follow a whole one, so the break must
    /// show that it is inside the mark.
    pub(super) fn wrapped(&self, start: usize, level_end: usize) -> Option<Match> {
        let is_capitals = !has_lower_case(self.slice(start, level_end));
        let slash = if is_capitals { self.skip_break(level_end) } else { self.skip_blanks(level_end) };
        if self.byte(slash) != b'/' {
            return None;
        }
        self.read_as_one_line(start..level_end, |line| line.with_controls(1, line.level(1)?, Setting::RunningText))
    }

    /// A foreign banner line that goes on in the next line. Its `head` is a mark by itself.
    pub(super) fn wrapped_foreign(&self, head: Range<usize>) -> Option<Match> {
        self.read_as_one_line(head, |line| line.foreign(1, Setting::RunningText))
    }

    /// Joins the line that `head` starts with those that go on from it, for `read`. That must join no lines itself, or
    /// it could recur without end.
    fn read_as_one_line(&self, head: Range<usize>, read: fn(&Matcher<'_>) -> Option<Match>) -> Option<Match> {
        let (start, mut lines) = (head.start, Vec::new());
        let mut line = start..self.end_of_markable(head.end, start);
        while self.skip_break(line.end) > line.end && lines.len() < MOST_LINES {
            let next = self.skip_break(line.end);
            if !self.goes_on(line.clone(), next) {
                break;
            }
            lines.push(core::mem::replace(&mut line, next..self.end_of_markable(next, start)));
        }
        if lines.is_empty() || self.is_starved() {
            return None;
        }
        lines.push(line);
        let joined = [b"\n", self.join(&lines).as_slice()].concat();
        let found = read(&Matcher::new(self.lexicon, &joined, true))?;
        let adds_to_first_line = match found.marking {
            Some(_) => found.end > 1 + lines.first()?.len(),
            None => self.later_lines_ask_more(&lines),
        };
        let (last, after_mark) = (lines.last()?, joined.len().saturating_sub(found.end));
        adds_to_first_line.then(|| Match { end: last.end.saturating_sub(after_mark).max(last.start), ..found })
    }

    /// Whether the lines after the first have a control, and start no mark of their own.
    fn later_lines_ask_more(&self, lines: &[Range<usize>]) -> bool {
        let mut later = lines.iter().skip(1).take_while(|line| self.level(line.start).is_none());
        later.any(|line| self.names_a_control(line.start, line.end, SHORTEST_CONTROL))
    }

    /// Whether the mark on `line` goes on at `next`, after a break.
    fn goes_on(&self, line: Range<usize>, next: usize) -> bool {
        let text = self.slice(line.start, line.end).trim_ascii_end();
        if self.byte(next) == b'/' && self.foreign(next, Setting::RunningText).is_some() {
            return false;
        } else if stops_short(text) {
            return true;
        }
        let has_empty_line = self.slice(line.end, next).iter().filter(|byte| **byte == b'\n').count() > 1;
        if has_empty_line {
            false
        } else if self.byte(next) == b'/' {
            self.opens_with_entry(next)
        } else {
            // A word that joined a list of nations would let more readers in.
            !ends_in_list(text) && self.level(next).is_none() && self.has_rest_of_mark(next)
        }
    }

    /// `//XYZ` or `// NOFORN`, but not a comment such as `// TODO`.
    fn opens_with_entry(&self, slash: usize) -> bool {
        let after_slashes = self.skip(slash, 2, |byte| byte == b'/');
        let first = self.skip_blanks(after_slashes);
        let words = self.slice(first, self.end_of_markable(first, slash));
        first == after_slashes
            || (self.byte(first + 1).is_ascii_uppercase()
                && self.controls_opening(words, SHORTEST_CONTROL).next().is_some())
    }

    /// `ABCD//NF` or `PROPIN/NF`, but not a heading such as `PAGE 1/2` or `ISR/SAR TASKING`.
    fn has_rest_of_mark(&self, next: usize) -> bool {
        let is_of_name = |byte: u8| byte.is_ascii_uppercase() || byte.is_ascii_digit() || b"- ".contains(&byte);
        let slash = self.skip(next, LONGEST_NAMES, is_of_name);
        if self.byte(slash) != b'/' {
            return false;
        }
        let end = self.end_of_markable(slash, next);
        let line = self.slice(next, end).trim_ascii_end();
        let entry = last_entry(line);
        line.windows(2).any(|two| two == b"//")
            || self.names_a_control(next, end, SHORTEST_TELLING)
            || self.controls_opening(entry, SHORTEST_CONTROL).any(|length| length == entry.len())
    }

    /// The end of the run of bytes that a mark could have. After capitals, a word in lower case is prose.
    pub(super) fn end_of_markable(&self, from: usize, mark_start: usize) -> usize {
        let is_capitals = !has_lower_case(self.slice(mark_start, from.max(mark_start + 3)));
        let is_markable = |at: usize| match self.byte(at) {
            b'a'..=b'z' => !(is_capitals && is_blank(self.byte(at - 1))),
            byte => byte.is_ascii_alphanumeric() || is_blank(byte) || b"/,-".contains(&byte),
        };
        let limit = (mark_start + LONGEST_MARK).max(from);
        (from..limit).find(|at| !is_markable(*at)).unwrap_or(limit)
    }

    /// A break stands for a space, unless it is beside a slash or a hyphen, or inside the word of a control.
    fn join(&self, lines: &[Range<usize>]) -> Vec<u8> {
        let mut joined = Vec::new();
        for line in lines.iter().map(|line| self.slice(line.start, line.end)) {
            joined.truncate(joined.trim_ascii_end().len());
            let is_beside_sign = matches!(joined.last(), None | Some(b'/' | b'-')) || line.starts_with(b"/");
            if !is_beside_sign && !self.splits_a_control(&joined, line) {
                joined.push(b' ');
            }
            joined.extend_from_slice(line);
        }
        joined
    }

    fn splits_a_control(&self, before: &[u8], after: &[u8]) -> bool {
        let is_apart = |byte: &u8| !byte.is_ascii_alphabetic();
        let (head, tail) =
            (before.rsplit(is_apart).next().unwrap_or_default(), after.split(is_apart).next().unwrap_or_default());
        !head.is_empty() && !tail.is_empty() && self.lexicon.is_word_of_control(&[head, tail].concat())
    }
}

/// Whether a line ends where no mark can. A dash that stands apart, as in `--- SECRET ---`, is decoration.
fn stops_short(line: &[u8]) -> bool {
    let endings: [&[u8]; 5] = [b"/", b",", b"/REL", b" TO", b"/DISPLAY"];
    matches!(line, [.., last, b'-'] if last.is_ascii_alphanumeric())
        || endings.iter().any(|ending| line.ends_with(ending))
}

/// A later line of a list has lost its opening, and shows only its commas.
fn ends_in_list(line: &[u8]) -> bool {
    let entry = last_entry(line);
    is_list(entry.trim_ascii_start()) || entry.contains(&b',')
}
