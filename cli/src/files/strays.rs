//! Labels that are for nothing, because their names are slightly off.
//!
//! Another system may change a name's case or how its accents are stored, an editor may add `.txt`, and a person may
//! leave out the file's own ending. The file would then take a label from further out, which can be lower.

use super::names;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use unicode_normalization::UnicodeNormalization;

/// What an editor may add to a label's name when it saves it.
const ADDED_ENDINGS: [&str; 2] = [".txt", ".json"];

/// The names of one folder's stray labels, by the loose name of what each seems to be for.
type Strays = HashMap<String, String>;

/// A stray label beside a file that seems to be meant for it.
pub(super) fn for_file(folder: &Path, name: &OsStr) -> Option<String> {
    let strays = strays_in(folder);
    if strays.is_empty() {
        return None;
    }
    let name = loosely(name);
    let stems = name.match_indices('.').filter_map(|(dot, _)| name.get(..dot)).filter(|stem| !stem.is_empty());
    stems.chain([name.as_str()]).find_map(|stem| strays.get(stem).cloned())
}

/// A stray label in a folder, or beside it, that seems to be meant for it.
pub(super) fn for_folder(folder: &Path) -> Option<String> {
    let beside = || strays_in(folder.parent()?).get(&loosely(folder.file_name()?)).cloned();
    strays_in(folder).get("").cloned().or_else(beside)
}

/// Each folder is listed once in a run, however many of its files are asked about.
fn strays_in(folder: &Path) -> Arc<Strays> {
    static KNOWN: Mutex<BTreeMap<PathBuf, Arc<Strays>>> = Mutex::new(BTreeMap::new());
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    known.entry(folder.into()).or_insert_with(|| Arc::new(among(&file_names(folder)))).clone()
}

/// A folder that may be entered and not listed shows none.
fn file_names(folder: &Path) -> HashSet<OsString> {
    let Ok(entries) = folder.read_dir() else { return HashSet::new() };
    let files = entries.flatten().filter(|entry| !entry.file_type().is_ok_and(|kind| kind.is_dir()));
    files.map(|entry| entry.file_name()).collect()
}

fn among(files: &HashSet<OsString>) -> Strays {
    let is_in_use = |name: &OsStr| {
        let owner = names::labelled_by(name).filter(|owner| owner.is_empty() || files.contains(*owner));
        owner.is_some_and(|owner| names::labels(owner).any(|label| label == name))
    };
    let mut strays = Strays::new();
    for name in files.iter().filter(|name| !is_in_use(name)) {
        let loose = loosely(name);
        let unsuffixed = ADDED_ENDINGS.iter().find_map(|ending| loose.strip_suffix(ending)).unwrap_or(&loose);
        if let Some(meant) = unsuffixed.strip_suffix(names::ENDING) {
            strays.insert(meant.into(), names::as_text(name.as_ref()));
        }
    }
    strays
}

fn loosely(name: &OsStr) -> String {
    name.to_string_lossy().to_lowercase().nfc().collect()
}
