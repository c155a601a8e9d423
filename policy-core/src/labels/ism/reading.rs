//! Joins an object's ISM records with each other, and with the marking that they stand beside.

use super::is_sign_of_ism;
use super::names::Name;
use super::record::Record;
use crate::labels::label::{Found, Role};
use crate::labels::{Flaw, Read};
use crate::model::marking::Marking;
use crate::policy::labels::{Format, LabelField, Labels};
use crate::scheme::{Grammar, Scheme};
use alloc::vec::Vec;

/// Adds what the attributes ask to `markings`, which has what the object's other labels do.
pub(in crate::labels) fn read(
    scheme: &Scheme,
    labels: &Labels,
    found: &[Found<'_>],
    markings: &mut Vec<Marking>,
) -> Read<()> {
    let Grammar::Us(us) = &scheme.grammar else { return Ok(()) };
    let records = records(labels, found)?;
    if records.is_empty() {
        return Ok(());
    }
    let other = (!markings.is_empty()).then(|| Marking::join_all(markings.iter()));
    // A bare level is what the attributes go on from, as `classification` would be.
    let bare = other.as_ref().filter(|other| scheme.level_alone(other.level) == **other);
    let first_level = records.iter().find_map(Record::level);
    let mut readings = Vec::new();
    for record in &records {
        let level = match (&other, record.has_level()) {
            (_, true) => None,
            (Some(other), false) => (bare.is_some() || record.has_foreign_owner()).then(|| scheme.name_of(other.level)),
            (None, false) if labels.format == Format::Ism => match first_level {
                Some(level) => record.has_foreign_owner().then_some(level),
                None if record.has_lines() && !record.has_foreign_owner() => None,
                None => return Err(Flaw::new("its ISM attributes have no `classification`".into())),
            },
            (None, false) => None,
        };
        readings.push(record.read(scheme, us, level)?);
    }
    let mut reading = Marking::join_all(&readings);
    let are_own = !found.iter().any(|found| found.role == Role::Borrowed);
    if let Some(bare) = bare.filter(|bare| are_own && reading.level >= bare.level) {
        // The banner is the attributes' own, and nobody is admitted whom the level alone kept out.
        reading.required.extend_from_slice(&bare.required);
        markings.clear();
    }
    markings.push(reading);
    Ok(())
}

/// One record for each holder, and one for the attributes of each object that has them as its own members.
fn records(labels: &Labels, found: &[Found<'_>]) -> Read<Vec<Record>> {
    let mut records = Vec::new();
    for found in found {
        let is_named_place = labels.format == Format::Ism && found.role == Role::Field(LabelField::Marking);
        if found.role == Role::Ism || is_named_place {
            Record::read_holders(labels, found.value, &mut records)?;
        }
    }
    let attributes: Vec<&Found<'_>> = found.iter().filter(|found| matches!(found.role, Role::Attribute(_))).collect();
    for members in attributes.chunk_by(|a, b| a.role == b.role) {
        let has_signs = members.iter().any(|found| is_sign_of_ism(found));
        let mut record = Record::default();
        for found in members {
            let key = found.key.text();
            record.add(labels, Name::on_entity(&key).unwrap_or(Name::Unsupported), &key, found.value)?;
        }
        // Beside a holder, a level alone is a copy of the holder's, and says nothing of release.
        if !record.is_empty() && (has_signs || !records.iter().any(|other| other.has_level_of(&record))) {
            records.push(record);
        }
    }
    Ok(records)
}
