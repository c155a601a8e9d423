//! Finds how far the controls after a level go, and whether they make it a mark.

use super::LONGEST_MARK;
use super::matcher::{Match, Matcher, has_lower_case};
use crate::model::marking::Marking;
use alloc::string::String;
use alloc::vec::Vec;

/// How many ever shorter readings of a line are tried before it counts as unreadable.
const MOST_READINGS: usize = 12;
/// No control is shorter.
pub(super) const SHORTEST_CONTROL: usize = 2;
/// A level or a control of this many bytes does not turn up in other text by chance.
pub(super) const SHORTEST_TELLING: usize = 4;

/// Where a mark stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Setting {
    Brackets,
    RunningText,
}

struct Reading {
    end: usize,
    marking: Option<Marking>,
    /// An entry follows that could not be read, and that might ask for more.
    has_unread_entry: bool,
}

impl Matcher<'_> {
    /// `//DEU SECRET` and the like.
    pub(super) fn foreign(&self, start: usize, setting: Setting) -> Option<Match> {
        let is_bracketed = setting == Setting::Brackets;
        if !self.lexicon.is_us()
            || self.byte(start + 1) != b'/'
            || !(self.byte(start + 2).is_ascii_uppercase() || is_bracketed)
        {
            return None;
        }
        let run_end = self.end_of_run(start, start + 2)?;
        let is_mark = |reading: &Reading| {
            let is_plain = !has_lower_case(self.slice(start, reading.end))
                || self.names_a_control(start + 2, reading.end, SHORTEST_CONTROL);
            reading.marking.is_some() && is_plain && (is_bracketed || reading.end - start > 8)
        };
        let mut reading = self.longest_reading(start, start + 2, run_end, setting);
        let mut suffixes = self.suffixes(start, run_end);
        while !is_mark(&reading) {
            let end = suffixes.next()?;
            let marking = self.lexicon.read(self.slice(start, end)).ok();
            let has_unread_entry = marking.is_some() && self.suffix_may_ask_more(start, end);
            reading = Reading { end, marking, has_unread_entry };
        }
        if self.has_later_entry(start, reading.end, run_end) {
            return Some(Match::plain(run_end, None));
        }
        Some(self.before_suffix(start, reading.end, reading.marking.filter(|_| !reading.has_unread_entry)))
    }

    /// A level from `start` to `level_end`, and then a separator and controls.
    pub(super) fn with_controls(&self, start: usize, level_end: usize, setting: Setting) -> Option<Match> {
        let is_bracketed = setting == Setting::Brackets;
        let slash = Some(self.skip_blanks(level_end)).filter(|at| self.byte(*at) == b'/')?;
        let is_double = self.byte(slash + 1) == b'/';
        let first = self.skip_blanks(slash + 1 + usize::from(is_double));
        let (is_short, is_letter) = (level_end - start <= 3, level_end - start == 1);
        if !is_double && is_short && !is_bracketed {
            return None;
        }
        let run_end = self.end_of_run(start, first)?;
        let reading = self.longest_reading(start, first, run_end, setting);
        let has_later_entry = self.has_later_entry(start, reading.end, run_end);
        let end = if reading.has_unread_entry || has_later_entry { run_end } else { reading.end };
        let is_capitals = !has_lower_case(self.slice(start, self.end_of_word(first, end)));
        let is_tight = is_double && first == level_end + 2;
        // `s // ac` is a division or a comment far more often than it is a mark.
        let shortest =
            if is_letter && !is_bracketed && !is_capitals && !is_tight { SHORTEST_TELLING } else { SHORTEST_CONTROL };
        let has_control = (is_double || is_capitals) && self.names_a_control(first, end, shortest);
        let in_base64 = is_letter && matches!(self.byte(start - 1), b'+' | b'/');
        let is_plain = is_capitals && is_tight && !in_base64;
        let is_surely_mark = has_control || is_bracketed || !is_short || (!is_letter && reading.marking.is_some());
        let marking = match reading.marking {
            _ if reading.has_unread_entry && is_plain && is_surely_mark => None,
            _ if has_later_entry && (has_control || (is_plain && reading.marking.is_some())) => None,
            Some(marking) if has_control || (is_plain && !reading.has_unread_entry) => Some(marking),
            None if has_control => None,
            // `TOP SECRET//` and then nothing that could be a control.
            None if is_plain && !is_short => {
                return Some(Match::plain(level_end, self.lexicon.read(self.slice(start, level_end)).ok()));
            }
            _ if is_tight && !in_base64 => return self.control_before_word(start, first, run_end),
            _ => return None,
        };
        Some(self.before_suffix(start, end.max(level_end), marking))
    }

    /// The end of the last word that could belong to the mark. After capitals, a word or a suffix in lower case is prose.
    fn end_of_run(&self, start: usize, first: usize) -> Option<usize> {
        let (mut at, mut end, mut is_capitals) = (first, first, true);
        while at < start + LONGEST_MARK {
            let is_prose = |place: usize| {
                let is_apart = self.byte(at - 1) == b' ' || self.byte(place - 1) == b'_';
                self.byte(place).is_ascii_lowercase() && is_capitals && at > first && is_apart
            };
            let limit = start + LONGEST_MARK;
            let word_end = (at..limit).find(|place| !self.is_word(*place) || is_prose(*place)).unwrap_or(limit);
            if word_end > at && !self.is_word(word_end) {
                is_capitals &= !has_lower_case(self.slice(at, word_end));
                at = word_end;
                end = word_end;
            } else if word_end == at && b" \t/,-".contains(&self.byte(at)) {
                at += 1;
            } else {
                // Of `LES NOFORN_v2`, the capitals before the suffix are still the mark's.
                end = (at + 1..word_end).find(|place| self.byte(*place) == b'_').unwrap_or(end);
                at = word_end;
                break;
            }
        }
        // A mark that runs past the limit cannot be judged. Its end is set beyond any reading.
        (!self.is_starved()).then_some(if at >= start + LONGEST_MARK { start + LONGEST_MARK } else { end })
    }

    /// Reads as much as possible from `start`, dropping words from `run_end` back to `first`.
    fn longest_reading(&self, start: usize, first: usize, run_end: usize, setting: Setting) -> Reading {
        let (mut end, is_cut) = (run_end, run_end == start + LONGEST_MARK);
        for attempt in 0..MOST_READINGS {
            if end <= first {
                return Reading { end: first, marking: None, has_unread_entry: attempt > 0 };
            }
            let fault = match self.lexicon.read(self.slice(start, end)) {
                Ok(marking) => {
                    let stops_at_entry = attempt > 0 && self.byte(self.skip_blanks(end)) == b'/';
                    let runs_on = is_cut && end + 16 > start + LONGEST_MARK;
                    if stops_at_entry || runs_on {
                        return Reading { end, marking: Some(marking), has_unread_entry: true };
                    } else if let (Setting::RunningText, Some(list_end)) = (setting, self.end_of_list(first, end)) {
                        end = list_end;
                        continue;
                    }
                    let (end, marking) = self.with_stray_controls(start, end, run_end).unwrap_or((end, marking));
                    return Reading { end, marking: Some(marking), has_unread_entry: false };
                }
                Err(error) => error.span(),
            };
            // Drop the last word of what is at fault, or all but its first six.
            let word_ends = (start + 1..(start + fault.end).min(end))
                .filter(|at| self.is_word(at - 1) && !self.is_word(*at) && self.byte(*at) != b'-');
            let (before, within): (Vec<usize>, Vec<usize>) = word_ends.partition(|at| *at <= start + fault.start);
            end = within.iter().take(6).next_back().or(before.last()).copied().unwrap_or(first);
        }
        Reading { end, marking: None, has_unread_entry: true }
    }

    /// Whether an entry between `first` and `end` opens with a known control word of at least `shortest` bytes.
    pub(super) fn names_a_control(&self, first: usize, end: usize, shortest: usize) -> bool {
        let entries = self.slice(first, end).split(|byte| *byte == b'/').map(<[u8]>::trim_ascii_start);
        entries
            .filter(|entry| entry.len() >= shortest)
            .any(|entry| self.controls_opening(entry, shortest).next().is_some())
    }

    /// The lengths of the known controls that `text` opens with.
    pub(super) fn controls_opening(&self, text: &[u8], shortest: usize) -> impl Iterator<Item = usize> {
        let opens_with = move |control: &&String| {
            text.split_at_checked(control.len()).is_some_and(|(head, rest)| {
                head.eq_ignore_ascii_case(control.as_bytes())
                    && !rest.first().is_some_and(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
            })
        };
        self.lexicon
            .controls
            .iter()
            .filter(move |control| control.len() >= shortest)
            .filter(opens_with)
            .map(String::len)
    }
}
