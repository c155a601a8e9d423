//! Labels that are for no file, because their names are slightly off.
//!
//! Another system may change a name's case or how its accents are stored, an editor may add `.txt`, and a person may
//! leave out the file's own ending. The file would then take its folder's label, which can be lower.

use super::names;
use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::Path;
use unicode_normalization::UnicodeNormalization;

/// The names of one folder's stray labels, by the loose name of what each seems to be for.
pub(super) struct Strays(HashMap<String, String>);

impl Strays {
    pub(super) fn among(entries: &[&OsStr]) -> Self {
        let present: HashSet<&OsStr> = entries.iter().copied().chain(["".as_ref()]).collect();
        let is_in_use = |name: &OsStr| {
            let file = names::labelled_by(name).filter(|file| present.contains(file));
            file.is_some_and(|file| names::labels(file).any(|label| label == name))
        };
        let mut strays = HashMap::new();
        for name in entries.iter().filter(|name| !is_in_use(name)) {
            let loose = loosely(name);
            let unsuffixed =
                names::ADDED_ENDINGS.iter().find_map(|ending| loose.strip_suffix(ending)).unwrap_or(&loose);
            if let Some(meant) = unsuffixed.strip_suffix(names::ENDING) {
                strays.insert(meant.into(), names::as_text(name.as_ref()));
            }
        }
        Self(strays)
    }

    /// A stray label of the folder itself is meant for every file in it.
    pub(super) fn meant_for(&self, name: &OsStr) -> Option<&str> {
        if self.0.is_empty() {
            return None;
        }
        let stem = Path::new(name).file_stem().unwrap_or(name);
        [name, stem, "".as_ref()].into_iter().find_map(|name| self.0.get(&loosely(name))).map(String::as_str)
    }
}

fn loosely(name: &OsStr) -> String {
    name.to_string_lossy().to_lowercase().nfc().collect()
}
