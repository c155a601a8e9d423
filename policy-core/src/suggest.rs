//! Finds the known word that a mistyped one most resembles, and quotes user text for messages.

use alloc::format;
use alloc::string::String;

const LONGEST_WORD: usize = 48;

/// The nearest of `known`, if one is close enough to suggest.
pub(crate) fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    within(word, known, word.len().div_ceil(3))
}

/// The known word that `word` is most likely a slip for. An open vocabulary refuses such a word as a new name.
pub(crate) fn near_miss<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let edits = match word.len() {
        0..4 => return None,
        4..8 => 1,
        _ => 2,
    };
    within(word, known.into_iter().filter(|known| known.len() >= 4), edits)
}

/// `; did you mean …?`, or nothing.
pub(crate) fn hint(suggestion: Option<&str>) -> String {
    suggestion.map(|word| format!("; did you mean `{word}`?")).unwrap_or_default()
}

/// User text in backquotes, cut short and with nothing that a terminal or a log would act on.
pub(crate) fn quoted(text: &str) -> String {
    let mut shown = String::from("`");
    for character in text.chars().take(64) {
        match character {
            ' '..='~' => shown.push(character),
            _ => shown.extend(character.escape_unicode()),
        }
    }
    shown + if text.chars().nth(64).is_some() { "...`" } else { "`" }
}

fn within<'a>(word: &str, known: impl IntoIterator<Item = &'a str>, edits: usize) -> Option<&'a str> {
    known
        .into_iter()
        .filter(|known| known.len() < LONGEST_WORD && known.len().abs_diff(word.len()) <= edits)
        .map(|known| (distance(word.as_bytes(), known.as_bytes()), known))
        .filter(|(distance, _)| *distance <= edits)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, known)| known)
}

/// Edits between two words, ignoring case and counting a swap of neighbours as one. (`strsim` needs `std`.)
#[expect(clippy::indexing_slicing, reason = "the caller keeps `b` shorter than a row")]
fn distance(a: &[u8], b: &[u8]) -> usize {
    let same = |i: usize, j: usize| a[i].eq_ignore_ascii_case(&b[j]);
    let mut row: [usize; LONGEST_WORD] = core::array::from_fn(|j| j);
    let mut above = row;
    for i in 0..a.len() {
        let two_above = core::mem::replace(&mut above, row);
        row[0] = i + 1;
        for j in 0..b.len() {
            row[j + 1] = (above[j] + usize::from(!same(i, j))).min(above[j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && same(i, j - 1) && same(i - 1, j) {
                row[j + 1] = row[j + 1].min(two_above[j - 1] + 1);
            }
        }
    }
    row[b.len()]
}
