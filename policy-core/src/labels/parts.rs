//! Finds the values that the label of a field is for. A label whose field cannot be told joins its entity's.

use super::finder::Finder;
use super::label::{Found, Label, Role, Standing};
use super::{fhir, ism, stix};
use crate::json::{TooMuchWork, View, Work};
use crate::policy::labels::{Format, LabelField, Labels};
use crate::scheme::Scheme;
use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;

/// An object with labels on its fields may have so many of those, and so many members. With more it is withheld.
const MOST_PARTS: usize = 4096;
const MOST_MEMBERS: usize = 65_536;
/// What it counts as, in bytes read, to remember a labelled value until the second pass.
const WORK_PER_VALUE: usize = 256;
/// The same, to copy one part of a label.
const WORK_PER_FOUND: usize = 32;

/// The label of some values of an object.
pub(crate) struct Part<'a> {
    pub(crate) label: Label<'a>,
    /// What the format calls the field, by which a write's label is matched with the stored one.
    pub(super) name: String,
    /// Those after the first are the field's companions, such as the label itself.
    pub(crate) values: Vec<View<'a>>,
}

/// An object whose parts are being placed.
pub(super) struct Placing<'a, 'p> {
    pub(super) labels: &'a Labels,
    pub(super) scheme: &'a Scheme,
    members: Vec<(Cow<'a, str>, View<'a>)>,
    pub(super) work: &'p mut Work,
    parts: Vec<Part<'a>>,
    joined: Vec<Found<'a>>,
}

pub(super) type Placed<T = ()> = Result<T, TooMuchWork>;

/// Turns what `label` has found for parts of its object into [`Label::parts`], or into more of the label itself.
pub(super) fn place<'a>(finder: &mut Finder<'a>, label: &mut Label<'a>, whole: View<'a>) {
    let (of_parts, own): (Vec<Found<'a>>, Vec<Found<'a>>) = label.found.iter().partition(|found| found.is_of_part());
    label.found = own;
    let inline = finder.inline.partition_point(|found| found.value.span().start < whole.span().start);
    let inline = finder.inline.get(inline..).unwrap_or_default();
    let is_idle = |found: &Found<'_>| found.role == Role::Narrative && inline.is_empty();
    if of_parts.iter().all(is_idle) {
        return;
    }
    let work = &mut finder.work;
    let mut placing = Placing {
        labels: finder.labels,
        scheme: finder.scheme,
        members: Vec::new(),
        work,
        parts: Vec::new(),
        joined: Vec::new(),
    };
    if placing.place_all(whole, &of_parts, inline).is_err() {
        placing.parts.clear();
        placing.joined = of_parts.iter().take(1).map(|found| found.as_excess()).collect();
    }
    if !placing.joined.is_empty() {
        label.standing = label.standing.max(Standing::Guarded);
        label.found.append(&mut placing.joined);
    }
    label.parts = placing.parts;
}

impl<'a> Placing<'a, '_> {
    /// The values of the members with this name, or whose dotted keys go on from it.
    pub(super) fn members_named(&mut self, name: &str) -> Placed<Vec<View<'a>>> {
        self.work.spend(self.members.len() * (1 + name.len() / 16))?;
        let mut values = Vec::new();
        for (key, value) in &self.members {
            if after_name(key, name).is_some() {
                values.push(*value);
            }
        }
        Ok(values)
    }

    /// Labels `values` and their `companions` with what was found. With no values, that joins the object's own label.
    pub(super) fn add(
        &mut self,
        found: &[Found<'a>],
        name: &str,
        values: &[View<'a>],
        companions: &[View<'a>],
    ) -> Placed {
        if values.is_empty() {
            return self.join(found);
        } else if self.parts.len() == MOST_PARTS {
            return Err(TooMuchWork);
        }
        self.work.spend(size_of_all(found) + WORK_PER_VALUE * (values.len() + companions.len()))?;
        let (label, values) = (Label::new(found.into(), self.labels), [values, companions].concat());
        self.parts.push(Part { label, name: name.to_ascii_lowercase(), values });
        Ok(())
    }

    /// Adds what was found to the object's own label.
    pub(super) fn join(&mut self, found: &[Found<'a>]) -> Placed {
        if self.joined.len() + found.len() > MOST_PARTS {
            return Err(TooMuchWork);
        }
        self.joined.extend(found.iter().map(|found| Found { place: None, ..*found }));
        self.work.spend(size_of_all(found))
    }

    fn place_all(&mut self, whole: View<'a>, of_parts: &[Found<'a>], inline: &[Found<'a>]) -> Placed {
        self.work.spend(whole.bytes().len())?;
        self.members.extend(whole.members().take(MOST_MEMBERS + 1).map(|(key, value)| (key.text(), value)));
        if self.members.len() > MOST_MEMBERS {
            return Err(TooMuchWork);
        }
        let mut dotted = Vec::new();
        for found in of_parts {
            match (found.role, self.labels.format) {
                (Role::Dotted(_, lead) | Role::DottedIsm(lead), _) => {
                    let prefix = found.key.text().get(..lead.saturating_sub(1)).map(String::from).unwrap_or_default();
                    dotted.push((prefix, *found));
                }
                (Role::Narrative, _) => fhir::place_narrative(self, found, inline)?,
                (_, Format::Stix) => stix::place(self, found)?,
                (_, Format::Fhir) => fhir::place(self, found)?,
                (_, Format::Fields | Format::Ism) => ism::place(self, found)?,
            }
        }
        while let Some((prefix, _)) = dotted.first() {
            self.work.spend(dotted.len() * (1 + prefix.len() / 16))?;
            let (prefix, mut own) = (prefix.clone(), Vec::new());
            dotted.retain(|(other, found)| {
                let is_own = other.eq_ignore_ascii_case(&prefix);
                own.extend(is_own.then_some(*found));
                !is_own
            });
            self.place_dotted(&prefix, &own)?;
        }
        Ok(())
    }

    /// `"source.classification"` labels every key that starts with `source.`, as it would the object `source`.
    fn place_dotted(&mut self, prefix: &str, dotted: &[Found<'a>]) -> Placed {
        let mut own: Vec<Found<'a>> = dotted.iter().map(undotted).collect();
        ism::keep_what_counts(self.labels, &mut own);
        if !Label::new(own.clone(), self.labels).restricts() {
            return Ok(());
        }
        let name = ism::labelled_by_prefix(prefix);
        let mut paths = self.labels.paths(LabelField::Marking);
        let is_on_a_way = paths.any(|path| {
            path.len() > 1
                && path.iter().any(|step| name.rsplit('.').next().is_some_and(|last| step.eq_ignore_ascii_case(last)))
        });
        let has_marking = own.iter().any(|found| found.role == Role::Field(LabelField::Marking));
        if is_on_a_way && !has_marking {
            return self.join(&own);
        }
        let values = self.members_named(name)?;
        let companions: Vec<View<'a>> =
            dotted.iter().map(|found| found.value).filter(|_| after_name(prefix, name).is_none()).collect();
        self.add(&own, name, &values, &companions)
    }
}

/// What a dotted key's value would be as a member of the object that its first parts name.
fn undotted<'a>(found: &Found<'a>) -> Found<'a> {
    match found.role {
        // Only an entity is checked for groups and users.
        Role::Dotted(LabelField::Groups | LabelField::Users, _) => Found { role: Role::Misshapen, ..*found },
        Role::Dotted(field, _) => Found { role: Role::Field(field), ..*found },
        Role::DottedIsm(lead) => ism::undotted(found, lead),
        _ => *found,
    }
}

/// What follows `name` in a key that is that name, or goes on from it with a dot.
fn after_name<'k>(key: &'k str, name: &str) -> Option<&'k str> {
    let (head, rest) = key.split_at_checked(name.len())?;
    (head.eq_ignore_ascii_case(name) && (rest.is_empty() || rest.starts_with('.'))).then_some(rest)
}

fn size_of_all(found: &[Found<'_>]) -> usize {
    found.iter().map(|found| WORK_PER_FOUND + found.key.raw.len() + found.value.bytes().len()).sum()
}
