//! The dotted paths that policies use to point into JSON.

use crate::config::{Result, Value};
use crate::suggest::quoted;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

const MOST_STEPS: usize = 64;

/// Steps from the root, which is `$`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Path(pub(crate) Vec<Step>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Key(String),
    /// `*`
    AnyMember,
    /// `[*]`
    AnyElement,
}

impl Path {
    pub(crate) fn read(value: &Value<'_>) -> Result<Self> {
        let text = value.text()?;
        Self::parse(&text).ok_or_else(|| {
            value.error(format!(
                r#"{} is not a path: write a.b, a[*].b, a.*, ["a.b"] or $, in at most {MOST_STEPS} steps"#,
                quoted(&text)
            ))
        })
    }

    /// Reads a path that must lead somewhere below the root.
    pub(crate) fn read_below_root(value: &Value<'_>) -> Result<Self> {
        Some(Self::read(value)?)
            .filter(|path| !path.0.is_empty())
            .ok_or_else(|| value.error("this path cannot be the root"))
    }

    /// Reads a path of keys alone.
    pub(crate) fn read_keys(value: &Value<'_>) -> Result<Vec<String>> {
        let key = |step| match step {
            Step::Key(key) => Ok(key),
            _ => Err(value.error("this path names one field, so it cannot have `*`")),
        };
        Self::read_below_root(value)?.0.into_iter().map(key).collect()
    }

    fn parse(text: &str) -> Option<Self> {
        let rooted = text.strip_prefix('$').filter(|rest| rest.is_empty() || rest.starts_with(['.', '[']));
        let mut rest = rooted.unwrap_or(text);
        let mut steps = Vec::new();
        while !rest.is_empty() {
            let dotted = rest.strip_prefix('.').filter(|_| rooted.is_some() || !steps.is_empty());
            let here = dotted.unwrap_or(rest);
            let (step, after) = if let Some(after) = here.strip_prefix("[*]") {
                (Step::AnyElement, after)
            } else if let Some(inside) = here.strip_prefix("[\"") {
                inside.split_once("\"]").map(|(key, after)| (Step::Key(key.into()), after))?
            } else if dotted.is_some() || steps.is_empty() {
                match here.split_at_checked(here.find(['.', '[']).unwrap_or(here.len()))? {
                    ("*", after) => (Step::AnyMember, after),
                    (key, _) if key.is_empty() || key != key.trim() || key.contains(['*', ']', '"']) => return None,
                    (key, after) => (Step::Key(key.into()), after),
                }
            } else {
                return None;
            };
            steps.push(step);
            rest = after;
        }
        (steps.len() <= MOST_STEPS).then_some(Self(steps))
    }
}
