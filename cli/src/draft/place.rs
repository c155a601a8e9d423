//! Where a value stands in a sample.

use serde_json::{Map, Value};
use std::fmt;

/// Steps from the root. It prints as a policy's path.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place(pub(super) Vec<Step>);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    Key(String),
    AnyElement,
    AnyMember,
}

impl Place {
    pub(super) fn and(&self, step: Step) -> Self {
        Self(self.0.iter().cloned().chain([step]).collect())
    }

    /// The keys that follow the last list.
    pub(super) fn last_keys(&self) -> Self {
        let count = self.0.iter().rev().take_while(|step| matches!(step, Step::Key(_))).count();
        Self(self.0.iter().skip(self.0.len() - count).cloned().collect())
    }

    pub(super) fn last_key(&self) -> Option<&str> {
        if let Some(Step::Key(key)) = self.0.last() { Some(key) } else { None }
    }

    /// What stands at this place of keys in `value`. As in a policy, letter case does not count.
    pub(super) fn find<'v>(&self, value: &'v Value) -> Option<&'v Value> {
        self.0.iter().try_fold(value, |value, step| {
            let Step::Key(name) = step else { return None };
            value.as_object()?.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
        })
    }

    /// Whether a policy can spell it.
    pub(super) fn can_be_written(&self) -> bool {
        !self.0.iter().any(|step| matches!(step, Step::Key(key) if key.contains("\"]")))
    }
}

/// Calls `visit` with each object in `value`, outer ones first.
pub(super) fn each_object<'v>(value: &'v Value, place: &Place, visit: &mut impl FnMut(&Place, &'v Map<String, Value>)) {
    match value {
        Value::Object(members) => {
            visit(place, members);
            for (key, member) in members.iter().filter(|(_, member)| member.is_object() || member.is_array()) {
                each_object(member, &place.and(Step::Key(key.clone())), visit);
            }
        }
        Value::Array(items) => {
            let inside = place.and(Step::AnyElement);
            for item in items {
                each_object(item, &inside, visit);
            }
        }
        _ => {}
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return f.write_str("$");
        }
        for (index, step) in self.0.iter().enumerate() {
            let dot = if index == 0 { "" } else { "." };
            match step {
                Step::Key(key) if is_plain(key) => write!(f, "{dot}{key}"),
                Step::Key(key) => write!(f, "[\"{key}\"]"),
                Step::AnyElement => f.write_str("[*]"),
                Step::AnyMember => write!(f, "{dot}*"),
            }?;
        }
        Ok(())
    }
}

fn is_plain(key: &str) -> bool {
    !key.is_empty() && key == key.trim() && !key.contains(['.', '[', '*', ']', '"', '$'])
}
