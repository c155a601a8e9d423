//! Works out what a merge patch (RFC 7386) makes of a document, and says why any patch fails.
//!
//! Servers differ in how they read keys. Where that could change the result, the patch is refused.

use super::cursor::Quoted;
use super::view::View;
use super::work::{TooMuchWork, Work};
use alloc::collections::BTreeMap;
use alloc::vec::Vec;

/// Why a patch cannot be applied. It holds none of either document's content.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PatchError {
    Invalid(&'static str),
    /// A path leads nowhere in the document.
    NoSuchPlace,
    TooMuchWork,
}

pub(super) const UNCLEAR_KEY: PatchError =
    PatchError::Invalid("it has a key that is repeated, or differs from a stored one only in case or by a dot");

pub(super) type Result<T> = core::result::Result<T, PatchError>;

impl From<TooMuchWork> for PatchError {
    fn from(_: TooMuchWork) -> Self {
        Self::TooMuchWork
    }
}

/// A merge patch may have this many members in one object.
const MOST_MEMBERS: usize = 65_536;

/// How a member of a merge patch meets a stored one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    /// It is merged into it, as the RFC says.
    Deep,
    /// It takes its place.
    Shallow,
}

/// Appends to `out` what the merge patch makes of `target`.
pub(crate) fn merge(
    target: Option<View<'_>>,
    patch: View<'_>,
    depth: Depth,
    out: &mut Vec<u8>,
    work: &mut Work,
) -> Result<()> {
    work.spend(patch.bytes().len())?;
    if !patch.is_object() {
        out.extend_from_slice(patch.bytes());
        return Ok(());
    }
    let mut changes = BTreeMap::new();
    for (key, value) in patch.members() {
        if changes.insert(key.text().to_lowercase(), (key, value)).is_some() {
            return Err(UNCLEAR_KEY);
        } else if changes.len() > MOST_MEMBERS {
            return Err(PatchError::TooMuchWork);
        }
    }
    out.push(b'{');
    for (key, old) in target.into_iter().flat_map(View::members) {
        work.spend(old.bytes().len())?;
        let name = key.text().to_lowercase();
        let dotted = name.clone() + ".";
        // Some servers read `a.b` as the member `b` of `a`.
        if old.is_object()
            && changes.range(dotted.clone()..).next().is_some_and(|(other, _)| other.starts_with(&dotted))
        {
            return Err(UNCLEAR_KEY);
        }
        match changes.remove(&name) {
            None => push_key(key, out).extend_from_slice(old.bytes()),
            Some((theirs, _)) if !theirs.is_exactly(&key.text()) => return Err(UNCLEAR_KEY),
            Some((_, new)) if new.is_null() => {}
            Some((_, new)) => merge((depth == Depth::Deep).then_some(old), new, depth, push_key(key, out), work)?,
        }
    }
    for (key, new) in changes.into_values().filter(|(_, new)| !new.is_null()) {
        merge(None, new, depth, push_key(key, out), work)?;
    }
    out.push(b'}');
    Ok(())
}

fn push_key<'o>(key: Quoted<'_>, out: &'o mut Vec<u8>) -> &'o mut Vec<u8> {
    if !out.ends_with(b"{") {
        out.push(b',');
    }
    out.push(b'"');
    out.extend_from_slice(key.raw);
    out.extend_from_slice(b"\":");
    out
}
