//! Notes the members that belong to labels as a document is walked, until the object that they label closes.

use super::label::{Found, Label, Place, Role};
use super::{fhir, fields, ism, parts, stix};
use crate::json::{KeySet, Member, Object, Quoted, Reach, View, Work};
use crate::policy::labels::{Format, LabelField, Labels};
use crate::scheme::Scheme;
use alloc::string::String;
use alloc::vec::Vec;

/// The values that may wait at once for their objects to close. An object with more has an unreadable label.
const MOST_VALUES: usize = 65_536;
/// Labels may have their values read again this many times the document's size.
const MOST_READINGS: usize = 32;

pub(crate) struct Finder<'a> {
    pub(super) labels: &'a Labels,
    pub(super) scheme: &'a Scheme,
    keys: KeySet,
    found: Vec<Found<'a>>,
    /// The room of the last label, for the next one.
    spare: Vec<Found<'a>>,
    /// FHIR's inline labels so far, which the narratives around them take too.
    pub(super) inline: Vec<Found<'a>>,
    pub(super) work: Work,
}

impl<'a> Finder<'a> {
    pub(crate) fn new(labels: &'a Labels, scheme: &'a Scheme, document_bytes: usize) -> Self {
        let mut keys = if labels.heeds_ism { ism::KEYS } else { KeySet::EMPTY };
        for (_, path) in &labels.fields {
            for key in path {
                keys.add(key.as_bytes());
            }
        }
        for key in own_keys(labels.format) {
            keys.add(key.as_bytes());
        }
        let work = Work(document_bytes.max(4096).saturating_mul(MOST_READINGS));
        Self { labels, scheme, keys, found: Vec::new(), spare: Vec::new(), inline: Vec::new(), work }
    }

    /// The label of an object in a document that is known to be valid.
    pub(crate) fn label_of(object: View<'a>, labels: &'a Labels, scheme: &'a Scheme) -> Label<'a> {
        let longest = labels.fields.iter().map(|(_, path)| path.len()).max().unwrap_or(1);
        // A FHIR entry has its label one object further in, and so may an object that ISM labels.
        let levels = longest + usize::from(labels.format == Format::Fhir || labels.heeds_ism);
        Self::new(labels, scheme, object.bytes().len())
            .visit(object, None, 1, levels)
            .filter(|_| object.is_object())
            .unwrap_or_default()
    }

    /// A quick test that most keys fail.
    #[inline(always)]
    pub(crate) fn may_want(&self, key: Quoted<'_>) -> bool {
        !key.is_plain_key || self.keys.may_have(key.raw)
    }

    /// The plain keys that pass [`Finder::may_want`].
    pub(crate) fn keys(&self) -> &KeySet {
        &self.keys
    }

    /// How many values wait for their objects to close.
    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        self.found.len()
    }

    /// Notes a member if it belongs to a label: that of its own object, or of one further out.
    pub(crate) fn note(&mut self, member: &Member<'a, '_>, value: View<'a>) {
        let (labels, mut is_marking) = (self.labels, false);
        for (index, (field, path)) in (0..).zip(&labels.fields) {
            if let Some(reach) = member.reached_by(path) {
                is_marking |= *field == LabelField::Marking && reach.lead == 0;
                self.note_value(&reach, value, index, *field);
            }
            for length in 1..path.len() {
                self.note_way(member, value, index, *field, path.get(..length).unwrap_or_default());
            }
        }
        match labels.format {
            Format::Stix => stix::note(self, member, value),
            Format::Fhir => fhir::note(self, member, value),
            Format::Fields | Format::Ism if labels.heeds_ism && !is_marking => ism::note(self, member, value),
            Format::Fields | Format::Ism => {}
        }
    }

    /// Takes the label of the object that closes. `from` is what [`Finder::count`] was when it opened.
    /// `is_entity` says that the policy names it as one.
    pub(crate) fn close(
        &mut self,
        from: usize,
        object: &Object<'a, '_>,
        whole: View<'a>,
        is_entity: bool,
    ) -> Label<'a> {
        let mut own = core::mem::take(&mut self.spare);
        let mut kept = from;
        for index in from..self.found.len() {
            match self.found.get(index) {
                Some(found) if found.depth == object.depth => own.push(*found),
                _ => {
                    self.found.swap(kept, index);
                    kept += 1;
                }
            }
        }
        self.found.truncate(kept);
        if self.labels.heeds_ism {
            ism::close(self, &mut own, object, whole, is_entity);
        }
        let mut label = Label::new(own, self.labels);
        if label.has_parts() {
            parts::place(self, &mut label, whole);
        }
        if self.labels.format == Format::Fhir {
            fhir::close(self, &mut label, object);
        } else if label.restricts() {
            self.hand_to_entity(&mut label, object);
        }
        label
    }

    /// What restricts an object on a marking's way, such as `security` for `security.level`, restricts that entity.
    /// If the object has a marking of its own, it is judged by that too.
    fn hand_to_entity(&mut self, label: &mut Label<'a>, object: &Object<'a, '_>) {
        let Some(depth) = object.outer.and_then(|outer| self.entity_on_whose_way(outer)) else { return };
        label.is_handed_on = !label.has_marking() && label.found.iter().all(|found| found.place.is_none());
        let before = self.count();
        for found in label.found.iter().filter(|found| found.place.is_none() && found.role != Role::Borrowed) {
            self.push(Found { depth, ..*found });
        }
        let is_borrowed = label.has_marking() || label.found.iter().any(|found| found.role == Role::Borrowed);
        if is_borrowed && self.count() > before {
            self.push(Found::blank(depth, Role::Borrowed));
        }
    }

    /// The depth of the object from which a marking's path goes on through this member.
    pub(super) fn entity_on_whose_way(&self, member: &Member<'a, '_>) -> Option<usize> {
        for path in self.labels.paths(LabelField::Marking) {
            for length in (1..path.len()).rev() {
                if let Some(reach) = member.reached_by(path.get(..length)?) {
                    return Some(reach.first.object.depth);
                }
            }
        }
        None
    }

    /// Takes back the room of a label that has been judged.
    #[inline]
    pub(crate) fn recycle(&mut self, label: Label<'a>) {
        self.spare = label.found;
        self.spare.clear();
    }

    pub(super) fn push(&mut self, found: Found<'a>) {
        if self.found.len() < MOST_VALUES && self.work.spend(found.value.bytes().len()).is_ok() {
            self.found.push(found);
        } else if !self.found.iter().skip(MOST_VALUES).any(|other| other.depth == found.depth) {
            self.found.push(found.as_excess());
        }
    }

    pub(super) fn push_inline(&mut self, found: Found<'a>) {
        // Past the limit one entry stands for all that follow, and moves with them.
        match self.inline.get_mut(MOST_VALUES) {
            Some(excess) => *excess = Found { role: Role::Excess, ..found },
            None => self.inline.push(found),
        }
    }

    /// Notes the value at the end of a path.
    fn note_value(&mut self, reach: &Reach<'a, '_>, value: View<'a>, index: u8, field: LabelField) {
        let role = match field {
            LabelField::Marking if !self.has_picked_value(value) => match reach.lead {
                0 => Role::Way,
                _ => return,
            },
            _ if reach.lead > 0 => Role::Dotted(field, reach.lead),
            _ => Role::Field(field),
        };
        self.push(Found {
            depth: reach.first.object.depth,
            role,
            place: Some(Place { path: index, element: reach.element }),
            key: reach.first.key,
            value,
        });
    }

    /// Looks at a member that a path goes on from, where an object should stand, or a list of them.
    fn note_way(&mut self, member: &Member<'a, '_>, value: View<'a>, index: u8, field: LabelField, way: &[String]) {
        if value.is_object() || value.is_null() {
            return;
        }
        let Some(reach) = member.reached_by(way).filter(|reach| reach.lead == 0) else { return };
        let role = if self.holds_only_objects(value) {
            Role::Way
        } else if field == LabelField::Marking && self.may_hide_a_label(value) {
            Role::Disguised
        } else {
            Role::Misshapen
        };
        self.push(Found {
            depth: reach.first.object.depth,
            role,
            place: Some(Place { path: index, element: reach.element }),
            key: member.key,
            value,
        });
    }

    /// Whether text or a number is a marking, or an object in disguise. `"security": "WPA2"` makes no entity of a router.
    pub(super) fn may_hide_a_label(&mut self, value: View<'_>) -> bool {
        let is_suspect = |item: View<'_>| {
            item.word().is_none_or(|text| text.contains('{') || self.scheme.parse_label(&text).is_ok())
        };
        self.work.spend(value.bytes().len()).is_err()
            || value.items().filter(|item| !item.is_flag() && !item.is_null()).any(is_suspect)
    }

    fn holds_only_objects(&mut self, list: View<'_>) -> bool {
        list.is_list()
            && self.work.spend(list.bytes().len()).is_ok()
            && list.items().all(|item| item.is_object() || item.is_null() || self.holds_only_objects(item))
    }

    /// Whether there is a label among the tags at a marking's path.
    fn has_picked_value(&mut self, value: View<'_>) -> bool {
        self.labels.format != Format::Fields
            || !self.labels.picks_values()
            || self.work.spend(value.bytes().len()).is_err()
            || fields::has_picked_value(self.labels, value)
    }

    /// Walks `value` as the filter would, through so many `levels` of objects, and gives its label.
    fn visit(
        &mut self,
        value: View<'a>,
        outer: Option<&Member<'a, '_>>,
        depth: usize,
        levels: usize,
    ) -> Option<Label<'a>> {
        let (object, from) = (Object { start: value.span().start, depth, outer }, self.count());
        for child in value.children().take_while(|_| levels > 0) {
            let Some(key) = child.key else {
                self.visit(child.value, outer, depth + 1, levels);
                continue;
            };
            let member = Member { key, object: &object };
            self.visit(child.value, Some(&member), depth + 1, levels - 1);
            if self.may_want(key) {
                self.note(&member, child.value);
            }
        }
        (self.count() > from).then(|| self.close(from, &object, value, false))
    }
}

/// The keys that a format gives a meaning to, beside the policy's paths.
pub(crate) fn own_keys(format: Format) -> &'static [&'static str] {
    match format {
        Format::Fields | Format::Ism => &[],
        Format::Stix => &[stix::GRANULAR],
        Format::Fhir => &fhir::KEYS,
    }
}
