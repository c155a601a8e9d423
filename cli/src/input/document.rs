//! A JSON or YAML file that knows the line and column of each of its places.

use super::yaml::{self, Position};
use anyhow::{Context, Result, ensure};
use markgate_core::ConfigError;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::fmt;
use std::io::Read;
use std::path::Path;

const LARGEST_DOCUMENT: u64 = 64 << 20;

pub(crate) struct Document {
    name: String,
    pub(crate) json: String,
    /// By place, in lower case.
    positions: HashMap<String, Position>,
}

/// Something wrong or risky at a position in a file.
#[derive(Debug)]
pub(crate) struct Problem {
    file: String,
    position: Position,
    place: String,
    message: String,
}

impl Document {
    /// The outer error is a file that cannot be read, and the inner one a file that is not JSON or YAML.
    pub(crate) fn open(path: &Path) -> Result<Result<Self, Problem>> {
        let (name, mut bytes) = (path.display().to_string(), Vec::new());
        super::open_text(path)?
            .take(LARGEST_DOCUMENT + 1)
            .read_to_end(&mut bytes)
            .with_context(|| format!("cannot read {name}"))?;
        ensure!(bytes.len() as u64 <= LARGEST_DOCUMENT, "{name} is larger than {LARGEST_DOCUMENT} bytes");
        Ok(Self::parse(&bytes)
            .map(|(json, positions)| Self { name: name.clone(), json, positions })
            .map_err(|(position, message)| Problem { file: name, position, place: String::new(), message }))
    }

    /// Gives the document's JSON to one of the core's readers.
    pub(crate) fn read<T>(&self, read: impl FnOnce(&str) -> Result<T, ConfigError>) -> Result<T, Problem> {
        read(&self.json).map_err(|error| self.locate(&error))
    }

    /// A warning for each text that has a no-break space in it, which matches no plain one.
    pub(crate) fn no_break_spaces(&self) -> Vec<Problem> {
        let (mut problems, root) = (Vec::new(), serde_json::from_str(&self.json).unwrap_or_default());
        let mut unseen: Vec<(String, &Value)> = vec![(String::new(), &root)];
        while let Some((place, value)) = unseen.pop() {
            match value {
                Value::String(text) if text.contains('\u{a0}') => {
                    problems
                        .push(self.problem(&place, "this has a no-break space (U+00A0), which matches no plain one"));
                }
                Value::Array(items) => {
                    unseen.extend((0..).zip(items).map(|(index, item)| (format!("{place}[{index}]"), item)))
                }
                Value::Object(members) => {
                    let dot = if place.is_empty() { "" } else { "." };
                    unseen.extend(members.iter().map(|(key, member)| (format!("{place}{dot}{key}"), member)));
                }
                _ => {}
            }
        }
        problems
    }

    pub(crate) fn locate(&self, error: &ConfigError) -> Problem {
        self.problem(error.place(), error.message())
    }

    /// Finds the position of a place, or else of the nearest place above it.
    pub(crate) fn problem(&self, place: &str, message: &str) -> Problem {
        let lower = place.to_lowercase();
        let mut above = std::iter::successors(Some(lower.as_str()), |place| place.get(..place.rfind(['.', '['])?));
        let position = above.find_map(|place| self.positions.get(place)).copied().unwrap_or((1, 1));
        Problem { file: self.name.clone(), position, place: place.into(), message: message.into() }
    }

    fn parse(bytes: &[u8]) -> Result<(String, HashMap<String, Position>), (Position, String)> {
        let text = str::from_utf8(bytes).map_err(|error| {
            let lines: Vec<&[u8]> =
                bytes.get(..error.valid_up_to()).unwrap_or_default().split(|byte| *byte == b'\n').collect();
            let position = (lines.len(), lines.last().map_or(0, |line| line.len()) + 1);
            (position, "this is not UTF-8 or UTF-16, and may be a legacy code page; save the file as UTF-8".to_owned())
        })?;
        let text = super::without_padding(text);
        let json = serde_json::from_str::<Value>(text);
        if json.is_err()
            && let Some(slip) = super::slip::find(text)
        {
            return Err(slip);
        }
        match (json, yaml::to_json(text)) {
            // YAML parsers refuse some valid JSON, so for JSON they only supply the positions.
            (Ok(_), converted) => Ok((text.into(), converted.map(|(_, positions)| positions).unwrap_or_default())),
            (Err(error), Err(_)) if text.trim_start().starts_with("{\"") || text.trim_start().starts_with("{\n") => {
                Err(((error.line(), error.column()), format!("not valid JSON: {error}")))
            }
            (Err(_), converted) => converted,
        }
    }
}

impl Problem {
    pub(crate) fn to_json(&self) -> Value {
        json!({ "file": self.file, "line": self.position.0, "column": self.position.1, "place": self.place, "message": self.message })
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, position: (line, column), place, message } = self;
        write!(f, "{file}:{line}:{column}: {place}{}{message}", if place.is_empty() { "" } else { ": " })
    }
}

impl std::error::Error for Problem {}
