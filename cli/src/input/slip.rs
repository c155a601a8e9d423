//! Finds what is pasted from a web page or another format, and would be misread, or refused for a reason that hides it.

use super::yaml::Position;
use anyhow::{Error, anyhow};

/// An error that names the slip in `text`, if it has one, and otherwise `error`.
pub(crate) fn blame(text: &str, error: impl Into<Error>) -> Error {
    match find(text) {
        Some(((line, column), message)) => anyhow!("line {line}, column {column}: {message}"),
        None => error.into(),
    }
}

pub(super) fn find(text: &str) -> Option<(Position, String)> {
    const NO_BREAK_SPACE: char = '\u{a0}';
    let is_json = text.trim_start().starts_with(['{', '[', '/']) && text.contains("\":");
    text.lines().zip(1..).find_map(|(line, number)| {
        let at = |offset: usize| (number, line.get(..offset).unwrap_or_default().chars().count() + 1);
        let content = line.trim_start();
        if let Some(offset) = comment_in(line).filter(|_| is_json) {
            return Some((at(offset), "JSON has no comments; in YAML one starts with #".into()));
        } else if line.starts_with("```") {
            return Some((at(0), "this is a Markdown fence; keep only what is inside it".into()));
        }
        // Inside a value it may be meant.
        let is_layout =
            |before: &str| before.chars().all(|character| " -".contains(character)) || before.ends_with(':');
        let offset = line.find(NO_BREAK_SPACE).filter(|offset| line.get(..*offset).is_some_and(is_layout))?;
        (!content.starts_with('#'))
            .then(|| (at(offset), "this is a no-break space (U+00A0); type a plain one in its place".into()))
    })
}

/// Where a comment of JavaScript's starts in a line of JSON. YAML would take it for part of the next key.
fn comment_in(line: &str) -> Option<usize> {
    let (mut quote, mut is_escaped) = (None, false);
    for (offset, byte) in line.bytes().enumerate() {
        match (quote, byte) {
            _ if is_escaped => is_escaped = false,
            (Some(b'"'), b'\\') => is_escaped = true,
            (Some(open), _) if open == byte => quote = None,
            (None, b'"' | b'\'') => quote = Some(byte),
            (None, b'#') => return None,
            (None, b'/') if opens_comment(line, offset) => return Some(offset),
            _ => {}
        }
    }
    None
}

/// YAML in braces may have a value with no quotes, such as `SECRET // NOFORN`, `//GBR SECRET` or `/*`.
fn opens_comment(line: &str, offset: usize) -> bool {
    let Some((before, rest)) = line.split_at_checked(offset) else { return false };
    if !rest.starts_with("//") && !rest.starts_with("/*") {
        return false;
    }
    match before.trim_end().as_bytes() {
        // No value can start here.
        [] | [.., b'{' | b'}' | b']' | b'"'] => true,
        [.., b':'] => !could_be_value(rest),
        // `[ //TEMPS, INTERNS`, with the list's end on a later line.
        [.., b'[' | b','] => !could_be_value(rest) || !rest.contains(']'),
        // `2 // ours`
        value => {
            let word = value.rsplit(|byte| b" :,[".contains(byte)).next().unwrap_or_default();
            let is_spaced = before.ends_with(' ') || rest.as_bytes().get(2) == Some(&b' ');
            is_spaced && serde_json::from_slice::<serde_json::Value>(word).is_ok()
        }
    }
}

/// Whether text that starts with `//` or `/*` could be a foreign marking or a path.
fn could_be_value(text: &str) -> bool {
    let has_quote = text.split([',', ']', '}']).next().is_some_and(|value| value.contains('"'));
    match text.split_at_checked(2) {
        _ if has_quote => false,
        Some(("//", owner)) => owner.starts_with(|first: char| first.is_ascii_uppercase()),
        Some((_, path)) => !path.contains("*/") && !path.trim_start().starts_with(char::is_alphanumeric),
        None => false,
    }
}
