//! A route's rules for JSON bodies, as paths that each lead to a target.

use super::labels::Labels;
use super::passed_headers::PassedHeaders;
use super::version::Version;
use crate::config::{Map, Result, Value, same_key};
use crate::json::{Path, Step};
use crate::model::marking::Marking;
use crate::scheme::Scheme;
use crate::suggest::quoted;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

const FILTER_KEYS: [&str; 10] =
    ["entities", "pass", "pass_headers", "pass_errors", "unlabeled", "denied", "keep", "redact", "portions", "counts"];

#[derive(Debug)]
pub(crate) struct Rules {
    pub(crate) labels: Labels,
    pub(crate) targets: Vec<(Path, Target)>,
    /// The marking of what has none. Without one, that is withheld.
    pub(crate) unlabeled: Option<Marking>,
    /// With `denied: stub`, the keys that lead to each field that a stub keeps.
    pub(crate) keep: Option<Vec<Vec<String>>>,
    /// Whatever is neither in an entity nor at a `pass` path is removed.
    pub(crate) is_closed: bool,
    pub(crate) headers: PassedHeaders,
    pub(crate) errors: Errors,
}

/// What becomes of the body of a 4xx or a 5xx.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Errors {
    Replaced,
    /// It is delivered, less any labelled object in it that the caller may not read.
    Passed,
    /// As `Passed`, but a root at an `entities` path needs a label here too. This is version 1's default.
    FilteredLikeData,
}

#[derive(Debug)]
pub(crate) enum Target {
    /// An object that must have a label.
    Entity,
    /// A value that is delivered although it is in no entity.
    Pass,
    Redaction(Marking, Action),
    Portions,
    /// A count with nothing to count again from.
    RemovedCount,
    /// The three parts of the count rule with this number: the count, its list, and the value that holds both.
    Count(u32),
    CountedList(u32),
    CountScope(u32),
    /// A scope that holds both as members. Where a list stands in its place, each element is counted apart.
    CountingObject(u32),
}

/// Weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Action {
    /// Keeps up to this many characters.
    Truncate(core::cmp::Reverse<usize>),
    Mask,
    Remove,
}

impl Target {
    pub(crate) fn is_for_a_count(&self) -> bool {
        matches!(
            self,
            Self::RemovedCount | Self::Count(_) | Self::CountedList(_) | Self::CountScope(_) | Self::CountingObject(_)
        )
    }

    /// Whether it withholds. Such a rule is matched loosely, so that no shape or spelling slips past it.
    pub(crate) fn is_guard(&self) -> bool {
        matches!(self, Self::Entity | Self::Portions | Self::Redaction(..))
    }

    /// Whether the objects and lists on the way to it stay.
    pub(crate) fn keeps_its_way(&self) -> bool {
        matches!(self, Self::Entity | Self::Pass | Self::Count(_) | Self::RemovedCount)
    }

    /// The key of the policy that it was written under. The lesser parts of a count have none.
    pub(crate) fn key(&self) -> Option<&'static str> {
        match self {
            Self::Entity => Some("entities"),
            Self::Pass => Some("pass"),
            Self::Redaction(..) => Some("redact"),
            Self::Portions => Some("portions"),
            Self::RemovedCount | Self::Count(_) | Self::CountedList(_) => Some("counts"),
            Self::CountScope(_) | Self::CountingObject(_) => None,
        }
    }
}

impl Rules {
    pub(super) fn read_filter(value: &Value<'_>, scheme: &Scheme, labels: &Labels, version: Version) -> Result<Self> {
        let map = value.map(&FILTER_KEYS)?;
        let mut rules = Self::read_entities(&map, scheme, labels)?;
        let pass = map.optional("pass", |value| value.list(|item| Ok((Path::read(item)?, Target::Pass))))?;
        rules.is_closed = pass.is_some() || version == Version::Two;
        rules.targets.extend(pass.unwrap_or_default());
        let headers = map.optional("pass_headers", PassedHeaders::read)?;
        rules.headers =
            headers.unwrap_or_else(if version == Version::One { PassedHeaders::open } else { PassedHeaders::default });
        rules.errors = match (map.optional("pass_errors", Value::flag)?, version) {
            (Some(true), _) => Errors::Passed,
            (None, Version::One) => Errors::FilteredLikeData,
            (Some(false), _) | (None, Version::Two) => Errors::Replaced,
        };
        let keep = map.or_default("keep", |value| value.list(Path::read_keys))?;
        rules.keep =
            map.or_default("denied", |value| value.choice(&[("drop", false), ("stub", true)]))?.then_some(keep);
        rules.targets.extend(map.or_default("redact", |value| value.list(|item| read_redaction(item, scheme)))?);
        rules
            .targets
            .extend(map.or_default("portions", |value| value.list(|item| Ok((Path::read(item)?, Target::Portions))))?);
        for (number, item) in (0..).zip(map.or_default("counts", Value::items)?) {
            rules.add_count(number, &item)?;
        }
        Ok(rules)
    }

    /// The paths of the objects that must have a label.
    pub(crate) fn entity_paths(&self) -> impl Iterator<Item = &Path> {
        self.targets.iter().filter(|(_, target)| matches!(target, Target::Entity)).map(|(path, _)| path)
    }

    /// The `entities` paths, for a message.
    pub(crate) fn describe_entities(&self) -> String {
        let paths: Vec<String> = self.entity_paths().map(|path| quoted(&path.to_string())).collect();
        if paths.is_empty() { "none".into() } else { paths.join(", ") }
    }

    /// Rules that only find entities.
    pub(super) fn read_entities(map: &Map<'_>, scheme: &Scheme, labels: &Labels) -> Result<Self> {
        Ok(Self {
            labels: labels.clone(),
            targets: map.require("entities")?.list(|item| Ok((Path::read(item)?, Target::Entity)))?,
            unlabeled: map.or_default("unlabeled", |value| read_unlabeled(value, scheme))?,
            keep: None,
            is_closed: false,
            headers: PassedHeaders::open(),
            errors: Errors::FilteredLikeData,
        })
    }

    fn add_count(&mut self, number: u32, value: &Value<'_>) -> Result<()> {
        let map = value.map(&["path", "of"])?;
        let count = Path::read_below_root(map.require("path")?)?;
        let Some(mut list) = map.optional("of", Path::read)? else {
            self.targets.push((count, Target::RemovedCount));
            return Ok(());
        };
        list.0.pop_if(|last| *last == Step::AnyElement);
        let scope =
            Path(count.0.iter().zip(&list.0).take_while(|(a, b)| a == b).map(|(step, _)| step.clone()).collect());
        if scope == count {
            return Err(value.error("a count cannot hold the list that it counts"));
        }
        let goes_on_by_key = |path: &Path| matches!(path.0.get(scope.0.len()), Some(Step::Key(_)));
        let is_object = goes_on_by_key(&count) && goes_on_by_key(&list);
        self.targets.extend([
            (count, Target::Count(number)),
            (list, Target::CountedList(number)),
            (scope, if is_object { Target::CountingObject(number) } else { Target::CountScope(number) }),
        ]);
        Ok(())
    }
}

pub(super) fn read_unlabeled(value: &Value<'_>, scheme: &Scheme) -> Result<Option<Marking>> {
    if same_key(&value.text()?, "withhold") { Ok(None) } else { scheme.marking_at(value).map(Some) }
}

fn read_redaction(value: &Value<'_>, scheme: &Scheme) -> Result<(Path, Target)> {
    let map = value.map(&["path", "marking", "action", "length"])?;
    let truncate =
        Action::Truncate(core::cmp::Reverse(map.optional("length", |value| value.number(0..=65_536))?.unwrap_or(4)));
    let action = map.optional("action", |value| {
        value.choice(&[("mask", Action::Mask), ("remove", Action::Remove), ("truncate", truncate)])
    })?;
    let marking = scheme.marking_at(map.require("marking")?)?;
    Ok((Path::read_below_root(map.require("path")?)?, Target::Redaction(marking, action.unwrap_or(Action::Mask))))
}
