//! Reads controls that have lost their slashes, as `NOFORN` has in `SECRET//ORCON, NOFORN`.

use super::context::{self, is_decoration, is_line_end};
use super::controls::{Reading, SHORTEST_TELLING, Setting};
use super::matcher::{Grade, MOST_DECORATION, Match, Matcher, has_lower_case};
use super::remainder::opens_list;
use crate::model::marking::Marking;
use alloc::vec::Vec;
use core::ops::Range;

const MOST_STRAY_CONTROLS: usize = 8;

enum Stray {
    /// A control that is whole by itself.
    Control(Range<usize>),
    /// The start of an entry that has names in it, such as `SI-G` or `REL TO USA, GBR`.
    Opening(Range<usize>),
}

impl Matcher<'_> {
    /// Reads on from a whole reading through the controls after it, as if each had its slashes.
    pub(super) fn with_stray_controls(
        &self,
        start: usize,
        mut reading: Reading,
        run_end: usize,
        setting: Setting,
    ) -> Reading {
        let Some(mut stray) = self.stray(reading.end, run_end) else { return reading };
        // A matcher's text opens with a line end.
        let mut text = [b"\n", self.slice(start, reading.end)].concat();
        for _ in 0..MOST_STRAY_CONTROLS {
            let (end, marking) = match stray {
                Stray::Control(control) => match self.add_control(&mut text, control) {
                    Some(longer) => longer,
                    // A word such as `SAR` is no control by itself.
                    None => return reading,
                },
                Stray::Opening(opening) => match self.add_entry(&mut text, opening, run_end, setting) {
                    Some(longer) => longer,
                    // Its names cannot be read, and may ask for more.
                    None => break,
                },
            };
            (reading.end, reading.marking) = (end, Some(marking));
            let Some(next) = self.stray(end, run_end) else { return reading };
            stray = next;
        }
        Reading { has_unread_entry: true, ..reading }
    }

    /// `SECRET NOFORN`, in capitals and with nothing else on its line.
    pub(super) fn line_without_slashes(&self, start: usize, level_end: usize) -> Option<Match> {
        let level = self.slice(start, level_end);
        let starts_line = || context::before_decoration(self.slice(0, start)).is_some_and(is_line_end);
        if level.len() <= 2 || has_lower_case(level) || !starts_line() {
            return None;
        }
        let run_end = self.end_of_markable(level_end, start);
        let level_alone = Reading { end: level_end, marking: None, has_unread_entry: false };
        let Reading { end, marking, .. } = self.with_stray_controls(start, level_alone, run_end, Setting::RunningText);
        let closer = self.byte(self.skip(end, MOST_DECORATION, is_decoration));
        let is_alone = is_line_end(closer) || matches!(closer, 0 | b'"');
        (is_alone && marking.is_some()).then_some(Match { end, marking, grade: Grade::Ambiguous })
    }

    fn stray(&self, end: usize, run_end: usize) -> Option<Stray> {
        let next = (end..run_end).find(|at| !b" ,-/".contains(&self.byte(*at)))?;
        let control = self.control_at(next, run_end)?;
        let is_prose = control.len() < SHORTEST_TELLING && has_lower_case(control);
        // `CUI` starts the next mark.
        if is_prose || self.level(next).is_some() {
            return None;
        }
        let span = next..next + control.len();
        let after = self.slice(span.end, run_end);
        let has_compartment = matches!(after, [b'-', b'A'..=b'Z', ..]) && self.lexicon.has_compartments(control);
        let has_names = has_compartment || control.ends_with(b"-") || opens_list(self.slice(next, run_end));
        Some(if has_names { Stray::Opening(span) } else { Stray::Control(span) })
    }

    fn add_control(&self, text: &mut Vec<u8>, control: Range<usize>) -> Option<(usize, Marking)> {
        text.extend_from_slice(b"//");
        text.extend_from_slice(self.slice(control.start, control.end));
        Some((control.end, self.lexicon.read(text.get(1..)?).ok()?))
    }

    /// Adds as much as can be read from the opening on, which must be more than the opening.
    fn add_entry(
        &self,
        text: &mut Vec<u8>,
        opening: Range<usize>,
        run_end: usize,
        setting: Setting,
    ) -> Option<(usize, Marking)> {
        text.extend_from_slice(b"//");
        let first = text.len();
        text.extend_from_slice(self.slice(opening.start, run_end));
        let reading = Matcher::new(self.lexicon, text, true).longest_reading(1, first, text.len(), setting);
        let length = reading.end.saturating_sub(first);
        text.truncate(reading.end);
        let marking = reading.marking.filter(|_| length > opening.len() && !reading.has_unread_entry)?;
        Some((opening.start + length, marking))
    }
}
