//! Finds how far the controls after a level go, and whether they make it a mark.

use super::LONGEST_MARK;
use super::matcher::{Match, Matcher, has_lower_case};
use crate::model::marking::Marking;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

/// How many ever shorter readings of a line are tried before it counts as unreadable.
const MOST_READINGS: usize = 12;
/// As in `TS` and `CUI`.
const LONGEST_ABBREVIATION: usize = 3;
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

/// As much of a mark as could be read.
pub(super) struct Reading {
    pub(super) end: usize,
    pub(super) marking: Option<Marking>,
    /// An entry follows that could not be read, and that might ask for more.
    pub(super) has_unread_entry: bool,
}

/// How the start of a possible mark is written.
struct Form {
    /// A letter or an abbreviation, which other text has by chance.
    is_short: bool,
    is_letter: bool,
    is_double: bool,
    /// Two slashes with no blanks beside them, and not in base64.
    is_tight: bool,
    is_capitals: bool,
    /// Written as only a mark is, so that it needs no known control.
    is_plain: bool,
    /// How long a known control must be, to make this a mark.
    shortest_control: usize,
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
        let mut reading = self.whole_reading(start, start + 2, run_end, setting);
        let mut suffixes = self.suffixes(start, run_end);
        while !is_mark(&reading) {
            let end = suffixes.next()?;
            let marking = self.lexicon.read(self.slice(start, end)).ok();
            let has_unread_entry = marking.is_some() && self.suffix_may_ask_more(start, end);
            reading = Reading { end, marking, has_unread_entry };
        }
        if self.goes_on_later(start, reading.end, run_end) {
            return Some(Match::plain(run_end, None));
        }
        Some(self.before_suffix(start, reading.end, reading.marking.filter(|_| !reading.has_unread_entry)))
    }

    /// A level from `start` to `level_end`, and then a separator and controls.
    pub(super) fn with_controls(&self, start: usize, level_end: usize, setting: Setting) -> Option<Match> {
        let slash = Some(self.skip_blanks(level_end)).filter(|at| self.byte(*at) == b'/')?;
        let is_double = self.byte(slash + 1) == b'/';
        let first = self.skip_blanks(slash + 1 + usize::from(is_double));
        if !is_double && level_end - start <= LONGEST_ABBREVIATION && setting == Setting::RunningText {
            return None;
        }
        let run_end = self.end_of_run(start, first)?;
        let reading = self.whole_reading(start, first, run_end, setting);
        let goes_on_later = self.goes_on_later(start, reading.end, run_end);
        let is_partial = reading.has_unread_entry || goes_on_later;
        let end = if is_partial { run_end } else { reading.end };
        let form = self.form(start..level_end, first..end, setting);
        let has_control =
            (form.is_double || form.is_capitals) && self.names_a_control(first, end, form.shortest_control);
        if is_partial {
            // After one slash in lower case, as in `secret//noforn/report.pdf`, the rest is more likely a path.
            let stops_at_two_slashes = self.byte(self.skip_blanks(reading.end) + 1) == b'/';
            let is_unreadable = if has_control {
                form.is_capitals || goes_on_later || stops_at_two_slashes
            } else {
                // `C//TMP/x` is a path too.
                let starts_readably = reading.marking.is_some() && (goes_on_later || !form.is_letter);
                form.is_plain && (setting == Setting::Brackets || !form.is_short || starts_readably)
            };
            if is_unreadable {
                return Some(self.before_suffix(start, end.max(level_end), None));
            }
        }
        match reading.marking {
            marking if has_control => Some(self.before_suffix(start, end.max(level_end), marking)),
            Some(marking) if form.is_plain && !is_partial => Some(self.before_suffix(start, end, Some(marking))),
            // `TOP SECRET//` and then nothing that could be a control.
            None if form.is_plain && !form.is_short => {
                Some(Match::plain(level_end, self.lexicon.read(self.slice(start, level_end)).ok()))
            }
            _ if form.is_tight => self.control_before_word(start, first, run_end),
            _ => None,
        }
    }

    fn form(&self, level: Range<usize>, controls: Range<usize>, setting: Setting) -> Form {
        let (is_short, is_letter) = (level.len() <= LONGEST_ABBREVIATION, level.len() == 1);
        let separator = self.slice(level.end, controls.start);
        let is_double = separator.trim_ascii() == b"//";
        let in_base64 = is_letter && matches!(self.byte(level.start - 1), b'+' | b'/');
        let is_tight = separator == b"//" && !in_base64;
        let first_word_end = self.end_of_word(controls.start, controls.end);
        let is_capitals = !has_lower_case(self.slice(level.start, first_word_end));
        let level_text = self.slice(level.start, level.end);
        // `TOP_SECRET // 4` is code.
        let may_have_blanks =
            is_double && !controls.is_empty() && is_unmistakable(level_text) && !level_text.contains(&b'_');
        // `s // ac` is a division or a comment far more often than it is a mark.
        let may_be_code = is_letter && setting == Setting::RunningText && !is_capitals && separator != b"//";
        Form {
            is_short,
            is_letter,
            is_double,
            is_tight,
            is_capitals,
            is_plain: is_capitals && (is_tight || may_have_blanks),
            shortest_control: if may_be_code { SHORTEST_TELLING } else { SHORTEST_CONTROL },
        }
    }

    /// The end of the last word that could belong to the mark. After capitals, a word, a suffix or a path in lower case is prose.
    fn end_of_run(&self, start: usize, first: usize) -> Option<usize> {
        let (mut at, mut end, mut is_capitals) = (first, first, true);
        while at < start + LONGEST_MARK {
            let is_prose = |place: usize| {
                let is_path = self.slice(at - 2, at) == b" /";
                let is_apart = self.byte(at - 1) == b' ' || self.byte(place - 1) == b'_' || is_path;
                self.byte(place).is_ascii_lowercase() && is_capitals && at > first && is_apart
            };
            let limit = start + LONGEST_MARK;
            let word_end = (at..limit).find(|place| !self.is_word(*place) || is_prose(*place)).unwrap_or(limit);
            let is_whole_word = word_end > at && !self.is_word(word_end);
            if (is_whole_word || self.byte(at) == b'/') && self.is_next_mark(start, at) {
                break;
            } else if is_whole_word {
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

    /// Whether another mark opens at `at`, whose level the one at `start` must not take for a name.
    fn is_next_mark(&self, start: usize, at: usize) -> bool {
        if !b" \t,".contains(&self.byte(at - 1)) || !self.opens_mark(at) {
            return false;
        }
        let Some(level) = self.level(at).map(|end| self.slice(at, end)) else { return true };
        // `//GBR SECRET//NF`, `SAR-BP C//NF` and `ORIGINATOR CONTROLLED/NOFORN` are one mark each.
        let is_own_level = self.byte(start) == b'/' && !self.slice(start + 2, at).contains(&b'/');
        !is_own_level && level.len() > 1 && !self.lexicon.is_word_of_control(level)
    }

    /// The longest reading, and any controls after it that have lost their slashes.
    fn whole_reading(&self, start: usize, first: usize, run_end: usize, setting: Setting) -> Reading {
        let reading = self.longest_reading(start, first, run_end, setting);
        if reading.marking.is_none() || reading.has_unread_entry {
            return reading;
        }
        self.with_stray_controls(start, reading, run_end, setting)
    }

    /// Reads as much as possible from `start`, dropping words from `run_end` back to `first`.
    pub(super) fn longest_reading(&self, start: usize, first: usize, run_end: usize, setting: Setting) -> Reading {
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
                let is_whole = !rest.first().is_some_and(|byte| byte.is_ascii_alphanumeric() || *byte == b'_');
                let opens_name = control.ends_with('-') && rest.first().is_some_and(u8::is_ascii_uppercase);
                (is_whole || opens_name) && head.eq_ignore_ascii_case(control.as_bytes())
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

/// Few names in code are, or end in, these levels.
pub(super) fn is_unmistakable(level: &[u8]) -> bool {
    level == b"CUI" || !level.iter().all(u8::is_ascii_alphabetic)
}
