//! Skips to the places where a mark could start. This only saves time: the matcher decides.

use super::context::{CONTEXT, is_decoration, is_line_end};
use super::lexicon::Lexicon;
use super::matcher::{LONGEST_TAGS, MOST_BLANKS, MOST_DECORATION};
use super::prose::is_prose;
use crate::simd::Class;
use core::ops::Range;

/// Every mark but a scheme's own markers has one of these in it or next to it.
const TRIGGERS: Class<5> = Class { exact: *b"(/\n\r\x0c", below: None };

/// The places to try before any others in a new chunk, whose trigger may have been in the chunk before.
pub(super) fn first_places(text: &[u8], from: usize) -> Range<usize> {
    from..(after_decoration(text, from) + 1).min(text.len())
}

/// The next places to try, from `from` on, which then moves past them. Past the end, a byte reads as 0.
pub(super) fn next_places(lexicon: &Lexicon, text: &[u8], from: &mut usize) -> Range<usize> {
    let byte = |at: usize| text.get(at).copied().unwrap_or(0);
    let mut at = *from;
    let places = loop {
        // A line may start with a level that a quote ends, and no trigger would come after that.
        if is_line_end(byte(at - 1)) {
            let first = after_decoration(text, at);
            let is_capitals = byte(first).is_ascii_uppercase() && !byte(first + 1).is_ascii_lowercase();
            if is_capitals && lexicon.is_initial(byte(first)) {
                // That level may be the end of a longer one, which the line before starts.
                break first.saturating_sub(lexicon.longest_level + MOST_BLANKS + 1)..first + 1;
            }
        }
        let trigger = next_trigger(text, at);
        let (previous, next) = (byte(trigger - 1), byte(trigger + 1));
        let after_level = |most: usize| {
            let mut end = trigger;
            while end > 1 && trigger - end < most && is_decoration(byte(end - 1)) {
                end -= 1;
            }
            // Far enough back for a bracket before the level, too.
            (end.saturating_sub(lexicon.longest_level + MOST_BLANKS + 1), byte(end - 1))
        };
        at = trigger + 1;
        match byte(trigger) {
            _ if trigger == text.len() => break before_tags(text, after_level(MOST_DECORATION).0)..trigger,
            // A mark in lower case has a slash, which will look back to here.
            b'(' if next.is_ascii_lowercase() => {}
            b'(' => break trigger..at,
            b'/' if previous == b':' && !byte(trigger + 2).is_ascii_uppercase() => {}
            b'/' if previous.is_ascii_lowercase() && !matches!(next, b'/' | 0) => {}
            b'/' if previous == b'/' && next != b'/' => {}
            b'/' if previous == b'>' => break after_level(0).0.saturating_sub(LONGEST_TAGS)..at,
            b'/' => break after_level(MOST_BLANKS).0..at,
            _ => match after_level(MOST_DECORATION) {
                (start, last) if lexicon.is_final(last) => break start..at,
                _ => {}
            },
        }
    };
    *from = places.end.max(at.min(text.len()));
    places
}

/// Where a level may start that would start at `level`, were it not for tags between it and the end of the text.
fn before_tags(text: &[u8], level: usize) -> usize {
    let earliest = level.saturating_sub(LONGEST_TAGS);
    if text.get(earliest..).unwrap_or_default().contains(&b'<') { earliest } else { level }
}

fn after_decoration(text: &[u8], at: usize) -> usize {
    at + text.iter().skip(at).take(CONTEXT).take_while(|byte| is_decoration(**byte)).count()
}

/// The next trigger that its neighbours do not rule out, as they do nearly all of those in prose.
#[inline(never)]
fn next_trigger(text: &[u8], at: usize) -> usize {
    TRIGGERS.find_unless(text, at, |at| text.get(at - 1..).and_then(<[u8]>::first_chunk).is_some_and(is_prose))
}
