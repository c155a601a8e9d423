//! A file's label, and its JSON.

use super::retention::{Retention, Time};
use crate::config::{self, ConfigError, Node, Value};
use crate::model::marking::Marking;
use crate::policy::Policy;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::str::FromStr;

const KEYS: [&str; 6] = ["version", "marking", "tenant", "retention", "since", "encrypted_at"];

/// What is known of a file, or of all the files in a folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileLabel {
    pub(super) marking: Marking,
    /// What is stored. There are several only if no one line says all that they do.
    lines: Vec<String>,
    /// Whose file it is.
    pub tenant: Option<String>,
    /// How long it is kept.
    pub retention: Option<Retention>,
    /// When the retention was set.
    pub since: Option<Time>,
    /// The level to whose recipients Markgate encrypted the content.
    pub encrypted_at: Option<String>,
}

impl FileLabel {
    /// A label with this marking and nothing else.
    pub fn parse(policy: &Policy, text: &str) -> Result<Self, String> {
        let marking = policy.scheme.parse_label(text).map_err(|error| error.to_string())?;
        Ok(Self::of(policy, marking, [text.trim().into()].into()))
    }

    /// A label with the join of these markings, and nothing else.
    pub fn joined<'a>(policy: &Policy, labels: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let mut lines: Vec<String> = labels.clone().flat_map(|label| label.lines.iter().cloned()).collect();
        lines.sort();
        lines.dedup();
        Self::of(policy, Marking::join_all(labels.map(|label| &label.marking)), lines)
    }

    /// What `files.unlabeled` gives a file that has no label.
    pub fn unlabeled(policy: &Policy) -> Option<Self> {
        let written = policy.files.unlabeled.as_ref()?;
        Some(Self::of(policy, written.marking.clone(), [written.text.clone()].into()))
    }

    /// A label that is safe for the content of both, for the moment when one takes the other's place.
    pub fn covering(policy: &Policy, old: &Self, new: &Self) -> Self {
        let has_same_retention = (old.retention, old.since) == (new.retention, new.since);
        Self {
            tenant: new.tenant.clone().filter(|_| old.tenant == new.tenant),
            retention: new.retention.filter(|_| has_same_retention),
            since: new.since.filter(|_| has_same_retention),
            encrypted_at: new.encrypted_at.clone().or(old.encrypted_at.clone()),
            ..Self::joined(policy, [old, new].into_iter())
        }
    }

    /// The banner line is stored if it reads back as no less than `marking`. Otherwise `lines`, whose join that is, are.
    fn of(policy: &Policy, marking: Marking, lines: Vec<String>) -> Self {
        let line = policy.scheme.banner(&marking);
        match policy.scheme.parse_label(&line) {
            Ok(printed) if printed.bounds(&marking) && printed.limits_copies_as(&marking) => {
                Self::bare(printed, [line].into())
            }
            _ => Self::bare(marking, lines),
        }
    }

    fn bare(marking: Marking, lines: Vec<String>) -> Self {
        Self { marking, lines, tenant: None, retention: None, since: None, encrypted_at: None }
    }

    /// The markings that it stores, whose join it is.
    pub fn lines(&self) -> &[String] {
        &self.lines
    }

    /// Its banner line.
    pub fn line(&self, policy: &Policy) -> String {
        policy.scheme.banner(&self.marking)
    }

    /// When a file that was last changed at `modified` may be disposed of.
    pub fn due(&self, modified: Time) -> Option<Time> {
        self.retention?.end(modified.max(self.since.unwrap_or(modified)))
    }

    /// Reads a label. Anything in it that is not understood is an error.
    pub fn from_json(policy: &Policy, json: &str) -> Result<Self, ConfigError> {
        let document = Node::parse(json)?;
        let map = document.root().map(&KEYS)?;
        map.optional("version", |value| value.choice(&[("1", ())]))?;
        let marking = map.require("marking")?;
        Ok(Self {
            marking: Marking::join_all(&marking.filled_list(|line| policy.scheme.marking_at(line))?),
            lines: marking.list(Value::string)?,
            tenant: map.optional("tenant", Value::string)?,
            retention: map.optional("retention", parsed)?,
            since: map.optional("since", parsed)?,
            encrypted_at: map.optional("encrypted_at", Value::string)?,
        })
    }

    /// One line of JSON.
    pub fn to_json(&self) -> String {
        let text = |text: &String| serde_json::Value::from(text.as_str()).to_string();
        let marking = match self.lines.as_slice() {
            [line] => text(line),
            lines => format!("[{}]", lines.iter().map(text).collect::<Vec<_>>().join(", ")),
        };
        let mut json = format!("{{\"version\": 1, \"marking\": {marking}");
        for (key, value) in [
            ("tenant", self.tenant.clone()),
            ("retention", self.retention.map(|retention| retention.to_string())),
            ("since", self.since.map(|time| time.to_string())),
            ("encrypted_at", self.encrypted_at.clone()),
        ] {
            if let Some(value) = value {
                json.push_str(&format!(", \"{key}\": {}", text(&value)));
            }
        }
        json + "}\n"
    }
}

fn parsed<T: FromStr<Err = String>>(value: &Value<'_>) -> config::Result<T> {
    value.text()?.parse().map_err(|problem: String| value.error(problem))
}
