//! Compares the labels of an entity with those of what is to take its place, position by position.

use super::finder::{Finder, own_keys};
use super::ism;
use super::label::{Base, Label};
use super::positions::{Movement, movement};
use crate::json::View;
use crate::json::Work;
use crate::json::patch::PatchError;
use crate::model::marking::Marking;
use crate::model::roll_up::RollUp;
use crate::policy::labels::Labels;
use crate::scheme::Scheme;
use alloc::borrow::Cow;
use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

pub(crate) struct Comparison<'a> {
    pub(crate) scheme: &'a Scheme,
    pub(crate) labels: &'a Labels,
    pub(crate) work: Work,
    /// The old and the new markings, wherever one was lowered.
    pub(crate) from: RollUp,
    pub(crate) to: RollUp,
    /// An object that had a label is still there, without one.
    pub(crate) has_removal: bool,
}

/// A stored entity that is inside no other.
pub(crate) struct Located<'v> {
    pub(crate) entity: View<'v>,
    pub(crate) is_in_list: bool,
    /// What the write has in the same place.
    pub(crate) counterparts: Vec<View<'v>>,
}

/// The members or elements of one value that have objects in them.
#[derive(Default)]
struct Parts<'a>(BTreeMap<Name<'a>, Vec<View<'a>>>);

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Name<'a> {
    Key(String),
    Id(&'a [u8]),
    Position(usize),
}

type Result<T = ()> = core::result::Result<T, PatchError>;

impl Comparison<'_> {
    pub(crate) fn has_label(&self, value: View<'_>) -> bool {
        Finder::label_of(value, self.labels, self.scheme).restricts()
    }

    /// Adds to `found` the labelled objects that are inside no other.
    pub(crate) fn outermost<'v>(&mut self, value: View<'v>, found: &mut Vec<View<'v>>) -> Result {
        self.work.spend(value.bytes().len())?;
        if self.has_label(value) {
            self.work.keep_one()?;
            found.push(value);
            return Ok(());
        }
        value
            .children()
            .filter(|child| has_objects(child.value))
            .try_for_each(|child| self.outermost(child.value, found))
    }

    /// Walks `old` and `new` side by side, and adds to `found` the labelled objects of `old` that are inside no other.
    pub(crate) fn locate<'v>(
        &mut self,
        old: View<'v>,
        new: &[View<'v>],
        is_in_list: bool,
        found: &mut Vec<Located<'v>>,
    ) -> Result {
        self.work.spend(old.bytes().len() + new.iter().map(|new| new.bytes().len()).sum::<usize>())?;
        if self.has_label(old) {
            found.push(Located { entity: old, is_in_list, counterparts: new.into() });
            return Ok(self.work.keep_one()?);
        }
        let parts = Parts::of(new, &mut self.work)?;
        for (name, child) in named_parts(old) {
            self.locate(child, parts.named(&name), is_in_list || old.is_list(), found)?;
        }
        Ok(())
    }

    /// `above` is the join of the new labels around `new`. `assumed` is `old`'s marking if it has no label.
    pub(crate) fn compare(
        &mut self,
        old: View<'_>,
        assumed: Option<&Marking>,
        new: Option<View<'_>>,
        above: &Marking,
    ) -> Result {
        if new.is_some_and(|new| new.bytes() == old.bytes()) {
            return Ok(());
        }
        self.work.spend(old.bytes().len() + new.map_or(0, |new| new.bytes().len()))?;
        let old_label = Finder::label_of(old, self.labels, self.scheme);
        let new_label = new.map(|new| Finder::label_of(new, self.labels, self.scheme)).unwrap_or_default();
        let guard = self.marking(&new_label, None).map_or_else(|| above.clone(), |own| own.join(above));
        if let Some(was) = self.marking(&old_label, assumed) {
            let has_lost_marking = old_label.has_marking() && !new_label.has_marking();
            self.has_removal |= has_lost_marking && new.is_some_and(View::is_object);
            self.check(&was, &guard, self.widens(&old_label, &new_label));
        }
        self.compare_fields(&old_label, &new_label, new.map(|new| (old, new)), &guard)?;
        if new.is_some_and(|new| self.has_lookalike_key(old, new)) {
            return Err(PatchError::Invalid("it has a key that some servers would read as a label's"));
        }
        let parts = Parts::of(new.as_slice(), &mut self.work)?;
        for (name, child) in named_parts(old) {
            if parts.named(&name).is_empty() {
                self.compare(child, None, None, &guard)?;
            }
            for new in parts.named(&name).iter().copied() {
                // A part that can be told from others may be served alone, so it must keep its own label.
                let is_same_part = !matches!(name, Name::Position(_)) && id_of(new) == id_of(child);
                let above = if is_same_part && self.has_label(new) { &Marking::at(0) } else { &guard };
                self.compare(child, None, Some(new), above)?;
            }
        }
        Ok(())
    }

    /// A field's label must stay on that field, or be taken up by `guard`. `objects` are those that have the labels.
    fn compare_fields(
        &mut self,
        old: &Label<'_>,
        new: &Label<'_>,
        objects: Option<(View<'_>, View<'_>)>,
        guard: &Marking,
    ) -> Result {
        for part in &old.parts {
            self.work.keep_one()?;
            let Some(was) = self.marking(&part.label, None) else { continue };
            let movement = match objects.filter(|_| part.name.contains('[')) {
                Some((old, new)) => movement(&part.name, old, new, &mut self.work)?,
                None => Movement::Within(Vec::new()),
            };
            let Movement::Within(others) = movement else {
                self.check(&was, guard, false);
                continue;
            };
            for name in others.iter().chain([&part.name]) {
                let now = self.marking_of_field(new, name, guard)?;
                self.check(&was, &now, false);
            }
        }
        Ok(())
    }

    fn marking_of_field(&mut self, label: &Label<'_>, name: &str, guard: &Marking) -> Result<Marking> {
        self.work.spend(label.parts.len())?;
        let mut marking = guard.clone();
        for part in label.parts.iter().filter(|part| part.name == name) {
            self.work.keep_one()?;
            if let Some(own) = self.marking(&part.label, None) {
                marking = own.join(&marking);
            }
        }
        Ok(marking)
    }

    fn check(&mut self, was: &Marking, now: &Marking, is_wider: bool) {
        if is_wider || self.scheme.is_downgrade(was, now) {
            self.from.add(was);
            self.to.add(now);
        }
    }

    /// Some servers read a new key `"a.b"` as a path into what is stored, and some take a long s for an `s`.
    fn has_lookalike_key(&self, old: View<'_>, new: View<'_>) -> bool {
        let is_odd = |key: &Cow<'_, str>| key.contains('.') || !key.is_ascii();
        let mut stored: Vec<String> =
            old.members().map(|(key, _)| key.text()).filter(is_odd).map(String::from).collect();
        crate::sorted::into_set(&mut stored);
        let is_new = |key: &Cow<'_, str>| stored.binary_search_by(|stored| stored.as_str().cmp(key)).is_err();
        new.members().map(|(key, _)| key.text()).filter(is_odd).filter(is_new).any(|key| self.reaches_a_label(&key))
    }

    fn reaches_a_label(&self, key: &str) -> bool {
        let paths = || self.labels.fields.iter().map(|(_, path)| path.as_slice());
        if paths().flatten().any(|step| step.eq_ignore_ascii_case(key)) {
            return false;
        }
        let key = key.replace('\u{17f}', "s").replace('\u{212a}', "k");
        let names: Vec<&str> = key.split('.').filter(|name| name.parse::<u32>().is_err()).collect();
        let is_label = |name: &&str| {
            paths().filter_map(<[String]>::last).any(|last| last.eq_ignore_ascii_case(name))
                || own_keys(self.labels.format).iter().any(|own| own.eq_ignore_ascii_case(name))
                || (self.labels.heeds_ism && ism::is_own_key(name))
        };
        let ends_on_a_way = |last: &&str| paths().flatten().any(|step| step.eq_ignore_ascii_case(last));
        names.iter().any(is_label) || names.last().is_some_and(ends_on_a_way)
    }

    /// `None` if it has no label and none is assumed, or has one that cannot be read.
    fn marking(&self, label: &Label<'_>, assumed: Option<&Marking>) -> Option<Marking> {
        let base = if assumed.is_none() && label.restricts() { Base::Inherited } else { Base::Required(assumed) };
        label.read(self.scheme, self.labels, base).ok().map(|reading| reading.marking)
    }

    /// Whether more callers could read the entity, or learn of it, although its marking is no lower.
    fn widens(&self, old: &Label<'_>, new: &Label<'_>) -> bool {
        // Groups and users count only beside a label.
        let unlabelled = Label::default();
        let new = if new.restricts() { new } else { &unlabelled };
        let discovery = |label: &Label<'_>| self.marking(&label.discovery(self.labels)?, None);
        let is_easier_to_discover =
            discovery(new).is_some_and(|new| discovery(old).is_none_or(|old| self.scheme.is_downgrade(&old, &new)));
        is_easier_to_discover || new.widens_audience_of(old, self.labels)
    }
}

impl<'a> Parts<'a> {
    fn of(values: &[View<'a>], work: &mut Work) -> Result<Self> {
        let mut parts = Self::default();
        let children = values.iter().flat_map(|value| value.children().enumerate());
        for (position, child) in children.filter(|(_, child)| has_objects(child.value)) {
            work.keep_one()?;
            let name = child.key.map_or(Name::Position(position), |key| Name::Key(key.text().to_lowercase()));
            parts.0.entry(name).or_default().push(child.value);
            if let Some(id) = id_of(child.value).filter(|_| child.key.is_none()) {
                parts.0.entry(Name::Id(id)).or_default().push(child.value);
            }
        }
        Ok(parts)
    }

    fn named(&self, name: &Name<'a>) -> &[View<'a>] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }
}

/// The members or elements that have objects in them, each under the best name that it has.
fn named_parts(value: View<'_>) -> impl Iterator<Item = (Name<'_>, View<'_>)> {
    value.children().enumerate().filter(|(_, child)| has_objects(child.value)).map(|(position, child)| {
        let key = child.key.map(|key| Name::Key(key.text().to_lowercase()));
        (key.or_else(|| id_of(child.value).map(Name::Id)).unwrap_or(Name::Position(position)), child.value)
    })
}

/// An element's `id`, by which it is found again when its list is written in another order.
fn id_of(value: View<'_>) -> Option<&[u8]> {
    value.member("id").filter(|id| !id.is_null()).map(View::bytes)
}

fn has_objects(value: View<'_>) -> bool {
    (value.is_object() || value.is_list()) && memchr::memchr(b'{', value.bytes()).is_some()
}
