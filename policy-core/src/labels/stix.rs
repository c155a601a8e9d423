//! STIX 2.1's markings: `object_marking_refs` on an object, and `granular_markings` on its properties.

use super::finder::Finder;
use super::label::{Found, Role, Standing};
use super::parts::{Placed, Placing};
use super::{Flaw, Read};
use crate::json::{Member, View, Work};
use crate::model::marking::Marking;
use crate::policy::labels::{Labels, STIX_ID};
use crate::scheme::Scheme;
use alloc::vec::Vec;

pub(super) const GRANULAR: &str = "granular_markings";

/// An entry has one id. If it repeats the key, a few are joined.
const MOST_IDS: usize = 4;

/// The ids of TLP 1.0 and 2.0, and OpenCTI's own for AMBER+STRICT.
const TLP: [(&str, &str); 10] = [
    ("613f2e26-407d-48c7-9eca-b8e91df99dc9", "TLP:CLEAR"),
    ("94868c89-83c2-464b-929b-a1a8aa3c8487", "TLP:CLEAR"),
    ("34098fce-860f-48ae-8e50-ebd3cc5e41da", "TLP:GREEN"),
    ("bab4a63c-aed9-4cf5-a766-dfca5abac2bb", "TLP:GREEN"),
    ("f88d31f6-486f-44da-b317-01333bde0b82", "TLP:AMBER"),
    ("55d920b0-5e8b-4f79-9ee9-91f868d9b421", "TLP:AMBER"),
    ("826578e1-40ad-459f-bc73-ede076f81f37", "TLP:AMBER+STRICT"),
    ("939a9414-2ddd-4d32-a0cd-375ea402b003", "TLP:AMBER+STRICT"),
    ("5e57c739-391a-4eb3-b6be-7d15ca92d5ed", "TLP:RED"),
    ("e828b379-4e03-4974-9ac4-e53a884c97c1", "TLP:RED"),
];

pub(super) fn note<'a>(finder: &mut Finder<'a>, member: &Member<'a, '_>, value: View<'a>) {
    if member.key.is(GRANULAR) && !value.is_null() {
        finder.push(Found { depth: member.object.depth, role: Role::OfMembers, place: None, key: member.key, value });
    }
}

/// Reads the ids of marking definitions. One that is not TLP's must be an alias in the scheme, or be ignored.
pub(super) fn read(scheme: &Scheme, labels: &Labels, value: View<'_>, markings: &mut Vec<Marking>) -> Read<()> {
    for item in value.items() {
        let id = item.text().ok_or_else(|| Flaw::misshapen("the marking id", item))?.to_ascii_lowercase();
        let marking = match tlp_level(&id) {
            Some(level) => scheme.parse_label(level).ok(),
            None if labels.ignores(&id) => continue,
            None => scheme.parse_known_word(&id).filter(|_| id.starts_with(STIX_ID)),
        };
        markings.push(marking.ok_or_else(|| Flaw::unknown("the marking id", &id))?);
    }
    Ok(())
}

/// An id that stands for a category's value only adds to a level. TLP's own cannot be ignored.
pub(super) fn standing(labels: &Labels, ids: View<'_>) -> Standing {
    let of = |item: View<'_>| match item.text().map(|id| id.to_ascii_lowercase()) {
        Some(id) if tlp_level(&id).is_none() && labels.ignores(&id) => Standing::Unlabelled,
        Some(id) if labels.category_ids.contains(&id) => Standing::Guarded,
        _ => Standing::Marked,
    };
    ids.items().map(of).max().unwrap_or_default()
}

fn tlp_level(id: &str) -> Option<&'static str> {
    let uuid = id.strip_prefix(STIX_ID)?;
    TLP.iter().find(|(known, _)| *known == uuid).map(|(_, level)| *level)
}

pub(super) fn place<'a>(placing: &mut Placing<'a, '_>, granular: &Found<'a>) -> Placed {
    for entry in granular.value.items() {
        let named = |name: &'static str| entry.members().filter(move |(key, _)| key.is(name)).map(|(_, value)| value);
        let mut ids: Vec<Found<'a>> = named("marking_ref")
            .take(MOST_IDS + 1)
            .map(|value| Found { role: Role::Extra, value, ..*granular })
            .collect();
        if ids.is_empty() && entry.member("lang").is_some() {
            continue;
        } else if ids.is_empty() || ids.len() > MOST_IDS {
            // It is read as an id, and so is not understood.
            ids = [Found { role: Role::Extra, value: entry, ..*granular }].into();
        }
        let mut selectors = named("selectors").flat_map(View::items).peekable();
        if selectors.peek().is_none() {
            placing.join(&ids)?;
        }
        for selector in selectors {
            let name = selector.text().unwrap_or_default();
            let removable = removable(&name, entry, granular.value, placing.work)?;
            let values = select(placing, removable)?;
            // A selector that leads nowhere makes the whole object invalid, so the entry goes with its values.
            placing.add(&ids, &name, &values, &[entry])?;
        }
    }
    Ok(())
}

/// The selector, or its list if it names an element and another entry names a later one, which a removal would move.
fn removable<'s>(selector: &'s str, entry: View<'_>, all: View<'_>, work: &mut Work) -> Placed<&'s str> {
    let Some((list, index)) = selector.rsplit_once('.').and_then(|(list, last)| Some((list, index_in(last)?))) else {
        return Ok(selector);
    };
    work.spend(all.bytes().len())?;
    let is_later = |other: &str| {
        let step = other.strip_prefix(list).and_then(|rest| rest.strip_prefix('.')?.split('.').next());
        step.and_then(index_in).is_some_and(|other| other > index)
    };
    for other in all.items().filter(|other| other.span() != entry.span()) {
        let Some(selectors) = other.member("selectors") else { continue };
        if selectors.items().any(|other| other.text().is_some_and(|other| is_later(&other))) {
            return Ok(list);
        }
    }
    Ok(selector)
}

/// The values that a selector such as `external_references.[0].url` leads to.
fn select<'a>(placing: &mut Placing<'a, '_>, selector: &str) -> Placed<Vec<View<'a>>> {
    let mut steps = selector.split('.');
    let mut values = placing.members_named(steps.next().unwrap_or_default())?;
    for step in steps {
        let mut inner = Vec::new();
        for value in values {
            placing.work.spend(value.bytes().len())?;
            for (position, child) in value.children().enumerate() {
                if child.key.map_or(index_in(step) == Some(position), |key| key.is(step)) {
                    inner.push(child.value);
                }
            }
        }
        values = inner;
    }
    Ok(values)
}

pub(super) fn index_in(step: &str) -> Option<usize> {
    step.strip_prefix('[')?.strip_suffix(']')?.parse().ok()
}
