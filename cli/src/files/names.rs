//! The names of the files that Markgate keeps beside the user's.

use sha2::{Digest, Sha256};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

pub(super) const ENDING: &str = ".markgate";
/// As it is written, and then as other systems may hand it back.
const ENDINGS: [&str; 3] = [ENDING, ".MARKGATE", ".Markgate"];
const LONGEST_NAME: usize = 255;
const DRAFT: &str = ".markgate-draft-";
const DOOMED: &str = ".markgate-dispose-";

/// The name of a file's label. With an empty name, it is that of the folder's.
pub(crate) fn label(name: &OsStr) -> OsString {
    label_with(name, ENDING)
}

/// Each name that a label is looked for under.
pub(super) fn labels(name: &OsStr) -> impl Iterator<Item = OsString> {
    ENDINGS.into_iter().map(|ending| label_with(name, ending))
}

fn label_with(name: &OsStr, ending: &str) -> OsString {
    let has_room = name.len() + ending.len() <= LONGEST_NAME;
    let stem = if has_room { name.as_bytes().into() } else { digest(name).into_bytes() };
    OsString::from_vec([&stem, ending.as_bytes()].concat())
}

/// What a file is called until it is whole. A later run finds it, and removes it.
pub(super) fn draft(name: &OsStr) -> OsString {
    [DRAFT, &digest(name)].concat().into()
}

/// What a file is called while it is overwritten.
pub(super) fn doomed(name: &OsStr) -> OsString {
    [DOOMED, &digest(name)].concat().into()
}

pub(crate) fn is_doomed(name: &OsStr) -> bool {
    has_digest_after(name, DOOMED)
}

pub(crate) fn is_draft(name: &OsStr) -> bool {
    has_digest_after(name, DRAFT)
}

/// The name that a label is for, if this is a label's.
pub(crate) fn labelled_by(name: &OsStr) -> Option<&OsStr> {
    let (stem, ending) = name.as_bytes().split_at_checked(name.len().checked_sub(ENDING.len())?)?;
    ending.eq_ignore_ascii_case(ENDING.as_bytes()).then(|| OsStr::from_bytes(stem))
}

/// Whether it is a label, or something that a killed run has left.
pub(crate) fn is_ours(name: &OsStr) -> bool {
    labelled_by(name).is_some() || is_draft(name) || is_doomed(name)
}

/// A path as text. A byte that is not UTF-8 becomes `\xNN`.
pub(crate) fn as_text(path: &Path) -> String {
    let mut text = String::new();
    for chunk in path.as_os_str().as_bytes().utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02x}")));
    }
    text
}

fn digest(name: &OsStr) -> String {
    hex::encode(Sha256::digest(name.as_bytes()))
}

fn has_digest_after(name: &OsStr, start: &str) -> bool {
    let rest = name.as_bytes().strip_prefix(start.as_bytes());
    rest.is_some_and(|digits| digits.len() == 64 && digits.iter().all(u8::is_ascii_hexdigit))
}
