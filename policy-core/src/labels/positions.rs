//! A STIX selector such as `labels.[1]` names its value by position. This finds where a write may have moved that value.

use super::stix::index_in;
use crate::json::{TooMuchWork, View, Work};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

/// What keeping one byte of a selector counts as, in bytes read.
const BYTES_PER_SELECTOR_BYTE: usize = 32;

type Result<T> = core::result::Result<T, TooMuchWork>;

/// What has become of the value that a selector named.
pub(super) enum Movement {
    /// It is where it was, or has been edited or removed. It may also be at any of these selectors, since they name
    /// what the write has added to its list or changed there.
    Within(Vec<String>),
    /// Another value has its place, and it is still in the entity.
    Away,
}

pub(super) fn movement(selector: &str, old: View<'_>, new: View<'_>, work: &mut Work) -> Result<Movement> {
    let steps: Vec<&str> = selector.split('.').collect();
    let (Some(was), Some(is)) = (follow(old, &steps, work)?, follow(new, &steps, work)?) else {
        return Ok(Movement::Within(Vec::new()));
    };
    let was = essence(was, work)?;
    if was == essence(is, work)? {
        return Ok(Movement::Within(Vec::new()));
    } else if memchr::memmem::find(&essence(new, work)?, &was).is_some() {
        return Ok(Movement::Away);
    }
    let mut others = Vec::new();
    for at in 0..steps.len() {
        let Some((to_list, [step, after @ ..])) = steps.split_at_checked(at) else { continue };
        let Some(index) = index_in(step) else { continue };
        let (Some(old), Some(new)) = (follow(old, to_list, work)?, follow(new, to_list, work)?) else { continue };
        // An element without the selector's members cannot be the old one. A position inside it may have slipped too.
        let members = after.split(|step| index_in(step).is_some()).next().unwrap_or_default();
        for (position, element) in changed_elements(old, new, index, work)? {
            if follow(element, members, work)?.is_some() {
                work.spend(selector.len() * BYTES_PER_SELECTOR_BYTE)?;
                let other_step = format!("[{position}]");
                others.push([to_list, &[&other_step], after].concat().join("."));
            }
        }
    }
    Ok(Movement::Within(others))
}

/// The elements of the new list that the old one has not, with their positions. It leaves out the position `own` in both.
fn changed_elements<'a>(old: View<'_>, new: View<'a>, own: usize, work: &mut Work) -> Result<Vec<(usize, View<'a>)>> {
    let mut known = Vec::new();
    for (_, element) in old.items().enumerate().filter(|(position, _)| *position != own) {
        work.keep_one()?;
        known.push(essence(element, work)?);
    }
    crate::sorted::into_set(&mut known);
    let mut changed = Vec::new();
    for (position, element) in new.items().enumerate().filter(|(position, _)| *position != own) {
        if known.binary_search(&essence(element, work)?).is_err() {
            work.keep_one()?;
            changed.push((position, element));
        }
    }
    Ok(changed)
}

fn follow<'a>(mut value: View<'a>, steps: &[&str], work: &mut Work) -> Result<Option<View<'a>>> {
    for step in steps {
        work.spend(value.bytes().len())?;
        let child = match index_in(step) {
            Some(index) if value.is_list() => value.items().nth(index),
            _ => value.member(step),
        };
        let Some(child) = child else { return Ok(None) };
        value = child;
    }
    Ok(Some(value))
}

/// Bytes that are the same however a value is written: with any blanks and escapes, and its members in any order.
fn essence(value: View<'_>, work: &mut Work) -> Result<Vec<u8>> {
    // No text has these bytes.
    const OPEN: &[u8] = b"\xfe";
    const CLOSE: &[u8] = b"\xff";
    work.spend(value.bytes().len())?;
    let inside = if value.is_object() {
        let mut members = Vec::new();
        for (key, member) in value.members() {
            work.keep_one()?;
            members.push([key.text().as_bytes(), &essence(member, work)?].concat());
        }
        crate::sorted::into_set(&mut members);
        members.concat()
    } else if value.is_list() {
        let mut elements = Vec::new();
        for element in value.items() {
            elements.append(&mut essence(element, work)?);
        }
        elements
    } else {
        value.text().map_or(value.bytes().into(), |text| text.as_bytes().into())
    };
    Ok([OPEN, &inside, CLOSE].concat())
}
