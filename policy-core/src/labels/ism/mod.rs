//! IC ISM, as JSON-ISM, UCI and ACM write it: attributes on an entity or in a member of it, and `xIsm` beside a field `x`.
//!
//! Under the `us` scheme they count even if the policy names another format. They can then only restrict.
//! This file decides what is ISM. `reading` says what it asks.

mod names;
mod reading;
mod record;

pub(super) use names::KEYS;
pub(crate) use names::restricting_names;
pub(super) use reading::read;

use super::finder::Finder;
use super::label::{Found, Role, Standing};
use super::parts::{Placed, Placing};
use crate::json::{Member, Object, View};
use crate::model::token::canonical;
use crate::policy::labels::{Format, LabelField, Labels};
use crate::scheme::us::attributes::Attribute;
use crate::scheme::us::level_named;
use alloc::vec::Vec;
use names::Name;
use record::is_empty;

pub(super) fn note<'a>(finder: &mut Finder<'a>, member: &Member<'a, '_>, value: View<'a>) {
    let (key, object) = (member.key.text(), member.object);
    let role = match Name::on_entity(&key) {
        Some(Name::Informs) => return,
        Some(_) if is_exempt(finder.labels, &key) => return,
        Some(Name::Holder) if is_holder(finder, member, value) => Role::Ism,
        Some(Name::Holder) => return,
        Some(_) => Role::Attribute(object.start),
        None if is_field_label(finder, &key, value) => Role::OfMembers,
        None => match dotted_lead(&key).filter(|_| !is_exempt(finder.labels, &key)) {
            Some(lead) => Role::DottedIsm(lead),
            None => return,
        },
    };
    finder.push(Found { depth: object.depth, role, place: None, key: member.key, value });
}

/// Leaves out of what was found for an object all that turns out to be no label of it.
#[inline]
pub(super) fn close<'a>(
    finder: &mut Finder<'a>,
    found: &mut Vec<Found<'a>>,
    object: &Object<'a, '_>,
    whole: View<'a>,
    is_entity: bool,
) {
    keep_what_counts(finder.labels, found);
    let Some(outer) = object.outer else { return };
    if is_noted_whole(finder, outer, object, whole) {
        found.clear();
    } else if found.iter().any(is_sign_of_ism)
        && !is_entity
        && !object.is_in_list()
        && labelled_field(&outer.key.outer_text()).is_none()
        && has_only_attributes(finder, whole)
    {
        // It has no data of its own to label, so it labels its parent, whatever it is called.
        found.clear();
        finder.push(Found { depth: outer.object.depth, role: Role::Ism, place: None, key: outer.key, value: whole });
    }
}

/// Drops the attributes that are only ordinary words.
#[inline]
pub(super) fn keep_what_counts(labels: &Labels, found: &mut Vec<Found<'_>>) {
    let is_attribute = |found: &Found<'_>| matches!(found.role, Role::Attribute(_));
    if !found.iter().any(is_attribute) {
        return;
    }
    if !found.iter().any(|found| found.key.is("classif") && (is_the_format(labels) || is_sign_of_ism(found))) {
        found.retain(|found| !is_attribute(found) || !is_only_of_acm(found));
    }
    if !is_the_format(labels) && !found.iter().any(is_sign_of_ism) {
        found.retain(|found| !is_attribute(found));
    }
}

pub(super) fn standing(labels: &Labels, found: &Found<'_>) -> Standing {
    match Name::on_entity(&found.key.outer_text()) {
        Some(Name::Holder | Name::Asks(Attribute::Classification)) if is_the_format(labels) => Standing::Marked,
        _ if found.role == Role::Ism || is_sign_of_ism(found) => Standing::Guarded,
        _ => Standing::Unlabelled,
    }
}

/// Whether a part of a dotted key could reach into an ISM label.
pub(super) fn is_own_key(key: &str) -> bool {
    !matches!(Name::on_entity(key), None | Some(Name::Line | Name::UnsupportedInAcm))
        || labelled_field(key).is_some_and(|field| field.is_set_off)
}

/// Places `xIsm` on `x`, and on itself, since a label can name a program.
pub(super) fn place<'a>(placing: &mut Placing<'a, '_>, label: &Found<'a>) -> Placed {
    let key = label.key.text();
    let Some(field) = labelled_field(&key) else { return Ok(()) };
    let values = placing.members_named(field.name)?;
    let is_certain =
        field.is_set_off && label.value.text().is_none_or(|text| placing.scheme.parse_label(&text).is_ok());
    if values.is_empty() && !is_certain {
        return Ok(());
    }
    placing.add(&[Found { role: Role::Ism, ..*label }], field.name, &values, &[label.value])
}

/// The value of a dotted key, under what follows its first `lead` bytes.
pub(super) fn undotted<'a>(found: &Found<'a>, lead: usize) -> Found<'a> {
    let Some(key) = found.key.after(lead) else { return found.as_excess() };
    let is_holder = Name::on_entity(&key.text()) == Some(Name::Holder);
    Found { role: if is_holder { Role::Ism } else { Role::Attribute(0) }, key, ..*found }
}

/// What the attributes under a dotted prefix label: `source`, or `name` for `nameIsm`.
pub(super) fn labelled_by_prefix(prefix: &str) -> &str {
    labelled_field(prefix).filter(|field| field.is_set_off).map_or(prefix, |field| field.name)
}

/// Whether the policy says that entities are labelled in ISM, wherever that stands.
fn is_the_format(labels: &Labels) -> bool {
    labels.format == Format::Ism && !labels.has(LabelField::Marking)
}

/// A policy that does not name the format may say that a member is no ISM, despite its name.
fn is_exempt(labels: &Labels, key: &str) -> bool {
    labels.format != Format::Ism && labels.ignores(key)
}

/// Whether only ISM would have this attribute. Any data may have a `classification`, or one `sar_id`.
fn is_sign_of_ism(found: &Found<'_>) -> bool {
    let Found { role: Role::Attribute(_), key, value, .. } = *found else { return false };
    if key.is("classif") {
        return value.text().is_some_and(|text| level_named(&canonical(&text)).is_some());
    }
    // An ACM has these as lists.
    let is_lone = !value.is_list() && ["sar_id", "sarId", "rel_to", "relTo"].into_iter().any(|name| key.is(name));
    !(key.is("classification") || is_lone || is_empty(value))
}

/// `share` and `banner` are common words, and count on an entity only beside ACM's `classif`.
fn is_only_of_acm(found: &Found<'_>) -> bool {
    matches!(Name::on_entity(&found.key.text()), Some(Name::UnsupportedInAcm | Name::Line))
}

/// Whether `object` is the value of a member that [`note`] takes whole, as the label of something else.
#[inline]
fn is_noted_whole<'a>(
    finder: &mut Finder<'a>,
    outer: &Member<'a, '_>,
    object: &Object<'_, '_>,
    whole: View<'a>,
) -> bool {
    let labels = finder.labels;
    if labels.format == Format::Ism && labels.paths(LabelField::Marking).any(|path| outer.reached_by(path).is_some()) {
        return true;
    } else if object.is_in_list() || (outer.key.is_plain_key && !KEYS.may_have(outer.key.raw)) {
        return false;
    }
    let key = outer.key.outer_text();
    match Name::on_entity(&key) {
        Some(Name::Holder) => !is_exempt(labels, &key) && is_holder(finder, outer, whole),
        _ => labelled_field(&key).is_some_and(|field| field.is_set_off) && is_field_label(finder, &key, whole),
    }
}

/// Whether a member called `ism`, `acm` or `SecurityInformation` is what its name says.
fn is_holder<'a>(finder: &mut Finder<'a>, member: &Member<'a, '_>, value: View<'_>) -> bool {
    if is_the_format(finder.labels) {
        return true;
    }
    // `{"acm": {"banner": …}}` may be no more than the place of a plain marking.
    let least = if finder.entity_on_whose_way(member).is_some() { Evidence::Attribute } else { Evidence::AnyName };
    holds(finder, value, least)
}

fn is_field_label(finder: &mut Finder<'_>, key: &str, value: View<'_>) -> bool {
    let Some(field) = labelled_field(key).filter(|_| !is_exempt(finder.labels, key)) else { return false };
    let is_container = value.is_object() || value.is_list();
    (field.is_set_off && finder.labels.format == Format::Ism && (is_container || value.text().is_some()))
        || holds(finder, value, if field.is_set_off { Evidence::AnyName } else { Evidence::Attribute })
}

/// What an object must have in order to be taken for ISM.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    /// An attribute that Markgate reads.
    Attribute,
    /// That, or a banner line, or an attribute that is known and not supported.
    AnyName,
}

fn holds(finder: &mut Finder<'_>, value: View<'_>, least: Evidence) -> bool {
    if !value.is_object() && !value.is_list() {
        return least == Evidence::AnyName && value.text().is_some() && finder.may_hide_a_label(value);
    } else if finder.work.spend(value.bytes().len()).is_err() {
        return true;
    } else if value.is_list() {
        return value.items().any(|item| holds(finder, item, least));
    }
    value.members().any(|(key, _)| match Name::listed_in_holder(&key.text()) {
        Some(Name::Asks(_)) => true,
        Some(Name::Line | Name::Unsupported) => least == Evidence::AnyName,
        _ => false,
    })
}

fn has_only_attributes(finder: &mut Finder<'_>, object: View<'_>) -> bool {
    finder.work.spend(object.bytes().len()).is_err()
        || object.members().all(|(key, value)| Name::listed_in_holder(&key.text()).is_some() || is_empty(value))
}

/// How much of a dotted key comes before an ISM name: `source.` of `source.ism.classification`, or `nameIsm.`.
fn dotted_lead(key: &str) -> Option<usize> {
    let mut lead = 0;
    while let Some((_, rest)) = key.get(lead..)?.split_once('.') {
        lead = key.len() - rest.len();
        if !matches!(Name::on_entity(rest), None | Some(Name::Informs)) {
            return Some(lead);
        }
    }
    None
}

struct LabelledField<'k> {
    name: &'k str,
    /// The key is `nameIsm` or `name_ism`. As `organism` shows, `nameism` is a label only if `name` is there too.
    is_set_off: bool,
}

fn labelled_field(key: &str) -> Option<LabelledField<'_>> {
    let (head, tail) = key.split_at_checked(key.len().checked_sub(3)?)?;
    let name = head.trim_end_matches(['_', '-']);
    let is_set_off = tail == "Ism"
        || name.len() < head.len()
        || (tail == "ISM" && !head.ends_with(|last: char| last.is_ascii_uppercase()));
    (tail.eq_ignore_ascii_case("ism") && !name.is_empty() && !name.ends_with('.'))
        .then_some(LabelledField { name, is_set_off })
}
