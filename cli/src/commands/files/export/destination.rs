//! The folder that an export fills. Nothing in it is ever replaced.

use super::manifest;
use crate::files::draft::{Draft, USUAL_MODE};
use crate::files::folder::Folder;
use crate::files::names;
use crate::files::place::Place;
use crate::files::progress::Progress;
use crate::files::tree::{self, Visit};
use anyhow::{Result, bail, ensure};
use markgate_core::Policy;
use markgate_core::files::FileLabel;
use sha2::{Digest, Sha256};
use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs::Metadata;
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const NO_OVERWRITING: &str = "an export overwrites nothing, so choose a new folder for --out";

pub(super) struct Destination {
    root: Folder,
    /// It has a manifest, which a file more would make untrue.
    is_finished: bool,
}

/// Where a file of the tree goes. One that has the manifest's name makes way for it.
pub(super) fn path_for(visit: &Visit<'_>, name: &OsStr) -> PathBuf {
    if !visit.path.as_os_str().is_empty() || !name.eq_ignore_ascii_case(manifest::NAME) {
        return visit.path.join(name);
    }
    let numbered = (1_u64..).map(|number| PathBuf::from(format!("{}.{number}", name.display())));
    numbered.into_iter().find(|other| !visit.files.iter().any(|file| file == other.as_os_str())).unwrap_or_default()
}

impl Destination {
    pub(super) fn open(path: &Path, source: &Folder) -> Result<Self> {
        let root = Folder::make_apart_from(path, source)?;
        let is_finished = Place { folder: &root, name: manifest::NAME.as_ref() }.exists()?;
        Ok(Self { root, is_finished })
    }

    pub(super) fn path(&self) -> &Path {
        &self.root.path
    }

    pub(super) fn folder(&self, path: &Path) -> io::Result<Folder> {
        self.root.make(path)
    }

    /// All that is in it but the manifest. The drafts of a killed run are removed.
    pub(super) fn paths(&self, policy: &Policy) -> Result<BTreeSet<PathBuf>> {
        let mut paths = BTreeSet::new();
        let failures = tree::walk(policy, &self.root, &mut |visit, _| {
            for name in visit.files.iter().chain(&visit.others).chain(&visit.ours) {
                if names::is_draft(name) {
                    visit.folder.remove(name)?;
                } else {
                    paths.insert(visit.path.join(name));
                }
            }
            Ok(())
        })?;
        paths.remove(Path::new(manifest::NAME));
        paths.remove(Path::new(&names::label(manifest::NAME.as_ref())));
        failures.ensure_none().map(|()| paths)
    }

    /// Their names are not given, since they may be those of files that this subject is denied.
    pub(super) fn refuse_strangers(&self, strangers: &BTreeSet<PathBuf>) -> Result<()> {
        let folder = names::as_text(self.path());
        ensure!(strangers.is_empty(), "{folder} holds files that are not of this export; {NO_OVERWRITING}");
        Ok(())
    }

    /// Writes a file after its label, or checks that both are there already. Returns the content's SHA-256.
    pub(super) fn put(
        &self,
        policy: &Policy,
        place: Place<'_>,
        label: &FileLabel,
        content: &mut dyn Read,
        original: Option<&Metadata>,
        progress: &Progress,
    ) -> Result<String> {
        let has_same_label = || place.has_own_label(policy, label);
        let copy = |source: &mut dyn Read, target: &mut dyn Write| copy(source, target, progress);

        if place.exists()? {
            let sha256 = copy(content, &mut io::sink())?;
            let is_same = has_same_label() && sha256 == copy(&mut place.content()?.file, &mut io::sink())?;
            ensure!(
                is_same,
                "{} is there already, with other content or another label; {NO_OVERWRITING}",
                place.text()
            );
            return Ok(sha256);
        } else if self.is_finished {
            bail!("the export in --out is finished, and does not have this file; {NO_OVERWRITING}");
        }
        let mut draft = Draft::new(place.folder, place.name, original.map_or(USUAL_MODE, Metadata::mode))?;
        let sha256 = copy(content, &mut draft.file)?;
        // A retention runs from this time.
        if let Some(original) = original {
            draft.file.set_modified(original.modified()?)?;
        }
        match place.label_draft(label)?.create() {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                ensure!(has_same_label(), "{} has another label already; {NO_OVERWRITING}", place.text());
            }
            other => other?,
        }
        draft.create()?;
        Ok(sha256)
    }
}

fn copy(source: &mut dyn Read, target: &mut dyn Write, progress: &Progress) -> io::Result<String> {
    let mut buffer = [0; 1 << 16];
    let mut digest = Sha256::new();
    loop {
        let length = source.read(&mut buffer)?;
        let chunk = buffer.get(..length).unwrap_or_default();
        if chunk.is_empty() {
            return Ok(hex::encode(digest.finalize()));
        }
        digest.update(chunk);
        target.write_all(chunk)?;
        progress.add_bytes(length as u64);
    }
}
