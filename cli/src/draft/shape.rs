//! Sorts what the samples hold into entities and the rest.

use super::place::{Place, Step};
use serde_json::{Map, Value};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub(super) struct Shape {
    /// Where entities stand, below the root.
    pub(super) entities: BTreeSet<Place>,
    pub(super) has_labelled_root: bool,
    /// Some sample's root is not an entity.
    pub(super) has_envelope: bool,
    /// The members beside the label, in any entity.
    pub(super) beside_label: BTreeSet<Place>,
    /// What is outside entities, and the kind of its value.
    others: BTreeMap<Place, &'static str>,
}

impl Shape {
    pub(super) fn of(documents: &[&Value], fields: &[Place]) -> Self {
        let (mut shape, root) = (Self::default(), Place::default());
        for document in documents {
            let is_labelled = is_entity(document, fields);
            shape.has_labelled_root |= is_labelled;
            shape.has_envelope |= !is_labelled;
            shape.find_entities(document, &root, fields, false);
        }
        for document in documents.iter().filter(|document| !is_entity(document, fields)) {
            shape.find_others(document, &root);
        }
        shape
    }

    pub(super) fn keep_outermost_entities(&mut self) {
        let all = self.entities.clone();
        let is_inside = |place: &Place| all.iter().any(|outer| outer != place && place.0.starts_with(&outer.0));
        self.entities.retain(|place| self.has_envelope && !is_inside(place));
    }

    pub(super) fn others(&self) -> impl Iterator<Item = (&Place, &'static str)> {
        self.others.iter().filter(|(place, _)| !place.0.is_empty()).map(|(place, kind)| (place, *kind))
    }

    /// Inside an entity only lists of entities are named. A member that is an object in one row may be an id in another.
    fn find_entities(&mut self, value: &Value, place: &Place, fields: &[Place], mut is_inside: bool) {
        if is_entity(value, fields) {
            if !place.0.is_empty() && (!is_inside || place.0.last() == Some(&Step::AnyElement)) {
                self.entities.insert(place.clone());
            }
            self.note_neighbours(value, fields);
            is_inside = true;
        }
        match value {
            Value::Object(members) => {
                let is_map = !is_inside && is_map_of_entities(members, fields);
                for (key, member) in members.iter().filter(|(_, member)| member.is_object() || member.is_array()) {
                    let step = if is_map { Step::AnyMember } else { Step::Key(key.clone()) };
                    self.find_entities(member, &place.and(step), fields, is_inside);
                }
            }
            Value::Array(items) => {
                let inside = place.and(Step::AnyElement);
                for item in items {
                    self.find_entities(item, &inside, fields, is_inside);
                }
            }
            _ => {}
        }
    }

    fn note_neighbours(&mut self, entity: &Value, fields: &[Place]) {
        let Some(field) = fields.first() else { return };
        let holder = Place(field.0.iter().take(field.0.len().saturating_sub(1)).cloned().collect());
        let members = holder.find(entity).and_then(Value::as_object).into_iter().flatten();
        let lists = members.filter(|(key, value)| value.is_array() || key.eq_ignore_ascii_case("compartments"));
        self.beside_label.extend(lists.map(|(key, _)| holder.and(Step::Key(key.clone()))));
    }

    fn find_others(&mut self, value: &Value, place: &Place) {
        if self.entities.contains(place) || self.entities.contains(&place.and(Step::AnyMember)) {
            return;
        }
        let is_on_the_way = self.entities.range(place..).next().is_some_and(|next| next.0.starts_with(&place.0));
        match value {
            Value::Object(members) if is_on_the_way || place.0.is_empty() => {
                for (key, member) in members {
                    self.find_others(member, &place.and(Step::Key(key.clone())));
                }
            }
            Value::Array(items) if is_on_the_way => {
                let inside = place.and(Step::AnyElement);
                for item in items {
                    self.find_others(item, &inside);
                }
            }
            _ if is_on_the_way => {}
            Value::Null => _ = self.others.entry(place.clone()).or_insert("null"),
            _ => _ = self.others.insert(place.clone(), kind(value)),
        }
    }
}

fn is_entity(value: &Value, fields: &[Place]) -> bool {
    fields.iter().any(|field| field.find(value).is_some())
}

/// Its keys are ids, not names, if there are several and each holds an entity, or if one looks like an id.
fn is_map_of_entities(members: &Map<String, Value>, fields: &[Place]) -> bool {
    let has_ids = members.len() > 1 || members.keys().any(|key| key.contains(|c: char| c.is_ascii_digit()));
    has_ids && members.values().all(|member| is_entity(member, fields))
}

fn kind(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "true or false",
        Value::Number(_) => "a number",
        Value::String(_) => "text",
        Value::Array(_) => "a list",
        Value::Object(_) => "an object",
    }
}
