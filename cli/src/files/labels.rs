//! Finds the label that counts for a file: its own, else its nearest folder's, else the policy's.

use super::folder::{Folder, WARILY};
use super::{names, strays};
use crate::input;
use anyhow::{Result, ensure};
use markgate_core::Policy;
use markgate_core::files::{Denial, FileLabel};
use rustix::fs::{self, CWD, Mode, OFlags};
use rustix::io::Errno;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

const LONGEST_LABEL: u64 = 1 << 20;

#[derive(Clone)]
pub(crate) struct Found {
    /// A label that is damaged denies, and nothing further out takes its place.
    pub(crate) label: Result<FileLabel, Denial>,
    pub(crate) origin: Origin,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Origin {
    Own,
    Folder(PathBuf),
    /// There is none, so `files.unlabeled` decides.
    Policy,
}

impl Found {
    /// What the files in `folder` take, from it or from the folders above it.
    pub(crate) fn in_folder(policy: &Policy, folder: &Folder) -> Self {
        let found = folder.path.ancestors().find_map(|above| {
            let label = names::labels("".as_ref()).find_map(|name| read(policy, CWD, &above.join(name)));
            Some(Self::of_folder(label.or_else(|| misnamed(above))?, above))
        });
        found.unwrap_or_else(|| Self {
            label: FileLabel::unlabeled(policy)
                .ok_or_else(|| Denial::of_label("it has no label, and nor has any folder above it".into())),
            origin: Origin::Policy,
        })
    }

    /// The folder's own label, if it has one.
    pub(crate) fn on_folder(policy: &Policy, folder: &Folder) -> Option<Self> {
        let label = own(policy, folder, "".as_ref()).or_else(|| misnamed(&folder.path))?;
        Some(Self::of_folder(label, &folder.path))
    }

    /// The file's own label, if it has one.
    pub(crate) fn on_file(policy: &Policy, folder: &Folder, name: &OsStr) -> Option<Self> {
        own(policy, folder, name).map(|label| Self { label, origin: Origin::Own })
    }

    /// Encryption is a fact about one file, so no folder hands it down.
    fn of_folder(label: Result<FileLabel, Denial>, path: &Path) -> Self {
        let handed_down = |mut label: FileLabel| {
            label.encrypted_at = None;
            label
        };
        Self { label: label.map(handed_down), origin: Origin::Folder(path.into()) }
    }

    pub(crate) fn is_damaged(&self) -> bool {
        self.label.is_err() && self.origin != Origin::Policy
    }
}

fn own(policy: &Policy, folder: &Folder, name: &OsStr) -> Option<Result<FileLabel, Denial>> {
    names::labels(name).find_map(|name| read(policy, &folder.handle, name.as_ref()))
}

/// A folder's label whose name is slightly off counts as damaged.
fn misnamed(folder: &Path) -> Option<Result<FileLabel, Denial>> {
    let (stray, folder) = (strays::for_folder(folder)?, names::as_text(folder));
    let reason =
        format!("the label {stray} may be meant for {folder}, whose label must be the file {} in it", names::ENDING);
    Some(Err(Denial::of_label(reason)))
}

fn read(policy: &Policy, folder: impl AsFd, path: &Path) -> Option<Result<FileLabel, Denial>> {
    let label = match fs::openat(folder, path, OFlags::RDONLY | WARILY, Mode::empty()) {
        Err(Errno::NOENT) => return None,
        Err(Errno::LOOP) => Err(anyhow::anyhow!("it is a link")),
        Err(error) => {
            return Some(Err(Denial::of_label(format!("its label cannot be read: {}", io::Error::from(error)))));
        }
        Ok(file) => parse(policy, file.into()),
    };
    Some(label.map_err(|error| Denial::of_label(format!("its label is damaged: {error}"))))
}

fn parse(policy: &Policy, file: File) -> Result<FileLabel> {
    let mut bytes = Vec::with_capacity(256);
    file.take(LONGEST_LABEL + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= LONGEST_LABEL, "it is larger than {LONGEST_LABEL} bytes");
    let text = input::as_text(bytes)?;
    FileLabel::from_json(policy, &text).map_err(|error| input::slip::blame(&text, error))
}
