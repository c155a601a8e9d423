//! An open folder. All that is done through it stays in it, even if a link is put in something's place meanwhile.

use super::names;
use anyhow::{Context, Result, ensure};
use rustix::fs::{self, AtFlags, Dir, FileType, Mode, OFlags, Stat};
use rustix::io::Errno;
use std::ffi::{OsStr, OsString};
use std::fs::{DirBuilder, File, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

const AS_FOLDER: OFlags = OFlags::RDONLY.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
/// Opening a pipe would otherwise wait for its other end.
pub(super) const WARILY: OFlags = OFlags::NOFOLLOW.union(OFlags::NONBLOCK).union(OFlags::NOCTTY).union(OFlags::CLOEXEC);

pub(crate) struct Folder {
    pub(super) handle: File,
    /// From the root of the file system, with no link in it.
    pub(crate) path: PathBuf,
}

/// While this lives, no other Markgate changes a label or a file in the folder.
pub(crate) struct Lock<'a>(&'a File);

impl Folder {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let open = || -> io::Result<Self> {
            let path = path.canonicalize()?;
            Ok(Self { handle: fs::open(&path, AS_FOLDER, Mode::empty())?.into(), path })
        };
        open().with_context(|| format!("cannot open the folder {}", names::as_text(path)))
    }

    /// Opens the folder that a tree is copied to. A new one is for its owner alone.
    pub(crate) fn make_apart_from(path: &Path, source: &Self) -> Result<Self> {
        let absolute = std::path::absolute(path)?;
        if let Some(existing) = absolute.ancestors().find_map(|above| above.canonicalize().ok()) {
            source.ensure_outside(&existing)?;
        }
        let made = DirBuilder::new().recursive(true).mode(0o700).create(path);
        made.with_context(|| format!("cannot make the folder {}", names::as_text(path)))?;
        Self::open_apart_from(path, source)
    }

    pub(crate) fn open_apart_from(path: &Path, source: &Self) -> Result<Self> {
        let folder = Self::open(path)?;
        source.ensure_outside(&folder.path)?;
        folder.ensure_outside(&source.path)?;
        Ok(folder)
    }

    fn ensure_outside(&self, path: &Path) -> Result<()> {
        ensure!(!path.starts_with(&self.path), "a tree and its copy cannot both be in {}", names::as_text(&self.path));
        Ok(())
    }

    pub(super) fn child(&self, name: &OsStr) -> io::Result<Self> {
        let handle = fs::openat(&self.handle, name, AS_FOLDER | OFlags::NOFOLLOW, Mode::empty())?;
        Ok(Self { handle: handle.into(), path: self.path.join(name) })
    }

    /// The folder at a relative path, if it is there.
    pub(crate) fn find(&self, path: &Path) -> io::Result<Option<Self>> {
        match path.iter().try_fold(self.child(".".as_ref())?, |folder, name| folder.child(name)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            found => found.map(Some),
        }
    }

    /// The folder at a relative path, which is made if it is not there.
    pub(crate) fn make(&self, path: &Path) -> io::Result<Self> {
        path.iter().try_fold(self.child(".".as_ref())?, |folder, name| {
            match fs::mkdirat(&folder.handle, name, Mode::from_raw_mode(0o777)) {
                Ok(()) | Err(Errno::EXIST) => folder.child(name),
                Err(error) => Err(error.into()),
            }
        })
    }

    /// What is in it, in the order of the names' bytes.
    pub(crate) fn entries(&self) -> io::Result<Vec<(OsString, FileType)>> {
        let mut entries = Vec::new();
        for entry in Dir::read_from(&self.handle)? {
            let entry = entry?;
            let name = OsStr::from_bytes(entry.file_name().to_bytes());
            let kind = match entry.file_type() {
                FileType::Unknown => {
                    self.stat(name)?.map_or(FileType::Unknown, |stat| FileType::from_raw_mode(stat.st_mode))
                }
                known => known,
            };
            if name != "." && name != ".." {
                entries.push((name.to_owned(), kind));
            }
        }
        entries.sort_by(|(a, _), (b, _)| a.cmp(b));
        Ok(entries)
    }

    pub(super) fn open_file(&self, name: &OsStr, access: OFlags) -> io::Result<File> {
        Ok(fs::openat(&self.handle, name, access | WARILY, Mode::empty())?.into())
    }

    pub(super) fn stat(&self, name: &OsStr) -> io::Result<Option<Stat>> {
        match fs::statat(&self.handle, name, AtFlags::SYMLINK_NOFOLLOW) {
            Err(Errno::NOENT) => Ok(None),
            found => Ok(Some(found?)),
        }
    }

    /// Whether `name` is that very file.
    pub(super) fn has(&self, name: &OsStr, file: &File) -> io::Result<bool> {
        let open = fs::fstat(file)?;
        Ok(self.stat(name)?.is_some_and(|named| (named.st_dev, named.st_ino) == (open.st_dev, open.st_ino)))
    }

    pub(super) fn rename(&self, from: &OsStr, to: &OsStr) -> io::Result<()> {
        Ok(fs::renameat(&self.handle, from, &self.handle, to)?)
    }

    /// Removes a name, if it is there.
    pub(crate) fn remove(&self, name: &OsStr) -> io::Result<()> {
        match fs::unlinkat(&self.handle, name, AtFlags::empty()) {
            Ok(()) | Err(Errno::NOENT) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// Some network file systems cannot lock a folder. There, runs must not overlap.
    pub(crate) fn lock(&self) -> Lock<'_> {
        self.handle.lock().unwrap_or_default();
        Lock(&self.handle)
    }

    /// Closes it to whoever the other is closed to.
    pub(crate) fn close_as(&self, other: &Self) -> io::Result<()> {
        let (own, allowed) = (self.handle.metadata()?.mode(), other.handle.metadata()?.mode() | !0o077);
        if own & allowed == own { Ok(()) } else { self.handle.set_permissions(Permissions::from_mode(own & allowed)) }
    }

    pub(crate) fn sync(&self) -> io::Result<()> {
        self.handle.sync_all()
    }

    /// One wait for all that was written to its file system, in place of one for each file.
    pub(crate) fn sync_all_below(&self) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        fs::syncfs(&self.handle)?;
        #[cfg(not(target_os = "linux"))]
        fs::sync();
        Ok(())
    }
}

impl Drop for Lock<'_> {
    fn drop(&mut self) {
        self.0.unlock().unwrap_or_default();
    }
}
