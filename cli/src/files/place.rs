//! One name in one folder: opens a file together with its label, and puts both in place.

use super::crypto;
use super::draft::Draft;
use super::folder::Folder;
use super::labels::{Found, Origin};
use super::{names, strays};
use anyhow::{Context, Result, ensure};
use markgate_core::Policy;
use markgate_core::files::{Denial, FileLabel, Time, Unlabelled};
use rustix::fs::OFlags;
use std::ffi::{OsStr, OsString};
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    pub(crate) folder: &'a Folder,
    /// Empty for the folder itself.
    pub(crate) name: &'a OsStr,
}

/// A path that the user gave, with its links followed. A file need not be there yet.
pub(crate) struct Target {
    folder: Folder,
    name: OsString,
}

pub(crate) struct Content {
    pub(crate) file: File,
    pub(crate) metadata: Metadata,
}

impl Target {
    pub(crate) fn existing(path: &Path) -> Result<Self> {
        path.metadata().with_context(|| format!("cannot open {}", names::as_text(path)))?;
        Self::new(path)
    }

    pub(crate) fn new(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Ok(Self { folder: Folder::open(path)?, name: OsString::new() });
        }
        ensure!(!path.as_os_str().as_encoded_bytes().ends_with(b"/"), "{} is no folder", names::as_text(path));
        let whole = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let (parent, name) = whole.parent().zip(whole.file_name()).context("the path names no file")?;
        ensure!(!names::is_ours(name), "{} has a name that is kept for labels", names::as_text(path));
        ensure!(whole.is_file() || whole.symlink_metadata().is_err(), "{} is not a plain file", names::as_text(path));
        Ok(Self { folder: Folder::open(parent)?, name: name.into() })
    }

    pub(crate) fn place(&self) -> Place<'_> {
        Place { folder: &self.folder, name: &self.name }
    }

    pub(crate) fn file(&self) -> Result<Place<'_>> {
        ensure!(!self.name.is_empty(), "{} is a folder, not a file", self.place().text());
        Ok(self.place())
    }
}

impl Place<'_> {
    pub(crate) fn text(self) -> String {
        names::as_text(&self.folder.path.join(self.name).components().collect::<std::path::PathBuf>())
    }

    pub(crate) fn is_folder(self) -> bool {
        self.name.is_empty()
    }

    pub(crate) fn exists(self) -> io::Result<bool> {
        Ok(self.is_folder() || self.folder.stat(self.name)?.is_some())
    }

    /// When it was last changed.
    pub(crate) fn modified(self) -> io::Result<Option<Time>> {
        Ok(self.folder.stat(self.name)?.map(|stat| Time(stat.st_mtime.try_into().unwrap_or(0))))
    }

    pub(crate) fn own_label(self, policy: &Policy) -> Option<Found> {
        if self.is_folder() {
            Found::on_folder(policy, self.folder)
        } else {
            Found::on_file(policy, self.folder, self.name)
        }
    }

    /// The label that a new one would replace.
    pub(crate) fn recorded_label(self, policy: &Policy) -> Found {
        self.own_label(policy).unwrap_or_else(|| Found::in_folder(policy, self.folder))
    }

    /// The label by which it is read. See [`Place::open`].
    pub(crate) fn label_in_force(self, policy: &Policy) -> Found {
        let around = Found::in_folder(policy, self.folder);
        if self.is_folder() { around } else { self.open(policy, &around).0 }
    }

    pub(crate) fn content(self) -> io::Result<Content> {
        let file = self.folder.open_file(self.name, OFlags::RDONLY)?;
        let metadata = file.metadata()?;
        if metadata.is_file() {
            Ok(Content { file, metadata })
        } else {
            Err(io::Error::other("it is not a plain file"))
        }
    }

    pub(crate) fn looks_encrypted(self) -> bool {
        self.content().and_then(|content| crypto::starts_as_age(&content.file)).unwrap_or(false)
    }

    /// The label and the content that it is for. `around` is what the folder gives.
    ///
    /// A writer raises a label before it changes the content, and lowers one after. So a label that is read while the
    /// name still leads to the open file is never too low for it.
    pub(crate) fn open(self, policy: &Policy, around: &Found) -> (Found, io::Result<Content>) {
        let content = self.content();
        let mut found = self.own_label(policy).unwrap_or_else(|| around.clone());
        if found.origin != Origin::Own
            && found.label.is_ok()
            && let Ok(content) = &content
            && let Err(denial) = self.may_inherit(content)
        {
            found.label = Err(denial);
        }
        let checked = content.and_then(|content| match self.folder.has(self.name, &content.file)? {
            true => Ok(content),
            false => Err(io::Error::other("it was replaced while it was opened")),
        });
        (found, checked)
    }

    fn may_inherit(self, content: &Content) -> Result<(), Denial> {
        let mut buffer = [0; Unlabelled::START];
        let length = content.file.read_at(&mut buffer, 0).unwrap_or(0);
        let stray_label = strays::for_file(&self.folder.path, self.name);
        let file = Unlabelled {
            start: buffer.get(..length).unwrap_or_default(),
            has_other_names: content.metadata.nlink() > 1,
            stray_label: stray_label.as_deref(),
        };
        file.may_inherit()
    }

    pub(crate) fn has_own_label(self, policy: &Policy, label: &FileLabel) -> bool {
        self.own_label(policy).is_some_and(|found| found.label.as_ref() == Ok(label))
    }

    pub(crate) fn write_label(self, label: &FileLabel) -> io::Result<()> {
        self.label_draft(label)?.replace()
    }

    pub(crate) fn label_draft(&self, label: &FileLabel) -> io::Result<Draft<'_>> {
        Draft::with_text(self.folder, &names::label(self.name), &label.to_json())
    }

    /// Puts content and its label in place, so that at no moment is there a file under too low a label, or none.
    pub(crate) fn store(self, policy: &Policy, content: Draft<'_>, label: &FileLabel) -> io::Result<()> {
        // A killed run may have left this, and the label may need no writing now.
        self.folder.remove(&names::draft(&names::label(self.name)))?;
        let old = if self.exists()? { Some(self.recorded_label(policy)) } else { None };
        match old {
            None => return self.write_label(label).and_then(|()| content.replace()),
            Some(Found { label: Ok(old), origin: Origin::Own }) if old == *label => return content.replace(),
            Some(Found { label: Ok(old), .. }) => self.write_label(&FileLabel::covering(policy, &old, label))?,
            // The old content is withheld, and stays so until it is gone.
            Some(Found { label: Err(_), .. }) => {}
        }
        let last = self.label_draft(label)?;
        content.replace()?;
        last.replace()
    }
}
