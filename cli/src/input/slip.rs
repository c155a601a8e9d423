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
        if is_json && (content.starts_with("//") || content.starts_with("/*") || content.contains(", // ")) {
            return Some((
                at(line.rfind("// ").or(line.find('/'))?),
                "JSON has no comments; in YAML one starts with #".into(),
            ));
        }
        // Inside a value it may be meant.
        let is_layout =
            |before: &str| before.chars().all(|character| " -".contains(character)) || before.ends_with(':');
        let offset = line.find(NO_BREAK_SPACE).filter(|offset| line.get(..*offset).is_some_and(is_layout))?;
        (!content.starts_with('#'))
            .then(|| (at(offset), "this is a no-break space (U+00A0); type a plain one in its place".into()))
    })
}
