//! A file that is being written. It gets its name only once it is whole.

use super::folder::Folder;
use super::names;
use rustix::fs::{self, AtFlags, CWD, Mode, OFlags};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::LazyLock;

/// As a shell makes a file, before the umask.
pub(crate) const USUAL_MODE: u32 = 0o666;

pub(crate) struct Draft<'a> {
    pub(crate) file: File,
    folder: &'a Folder,
    name: OsString,
    /// A file with no name vanishes if the process is killed. Not every file system can make one.
    interim: Option<OsString>,
}

impl<'a> Draft<'a> {
    pub(crate) fn new(folder: &'a Folder, name: &OsStr, mode: u32) -> io::Result<Self> {
        let mode = Mode::from_raw_mode((mode & 0o777) as _);
        if let Some(file) = nameless(folder, mode) {
            return Ok(Self { file, folder, name: name.into(), interim: None });
        }
        let interim = names::draft(name);
        folder.remove(&interim)?;
        let file = fs::openat(
            &folder.handle,
            &interim,
            OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC,
            mode,
        )?;
        Ok(Self { file: file.into(), folder, name: name.into(), interim: Some(interim) })
    }

    pub(crate) fn with_text(folder: &'a Folder, name: &OsStr, text: &str) -> io::Result<Self> {
        let mut draft = Self::new(folder, name, USUAL_MODE)?;
        draft.file.write_all(text.as_bytes())?;
        Ok(draft)
    }

    /// Gives it its name, unless something has that name.
    pub(crate) fn create(mut self) -> io::Result<()> {
        if self.interim.is_none() {
            return self.link(&self.name);
        } else if self.folder.stat(&self.name)?.is_some() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        self.rename()
    }

    /// Gives it its name, in place of whatever has that name.
    pub(crate) fn replace(mut self) -> io::Result<()> {
        if self.folder.stat(&self.name)?.is_none() {
            return self.create();
        } else if self.interim.is_none() {
            let interim = names::draft(&self.name);
            self.folder.remove(&interim)?;
            self.link(&interim)?;
            self.interim = Some(interim);
        }
        self.rename()
    }

    fn link(&self, name: &OsStr) -> io::Result<()> {
        let own = format!("/proc/self/fd/{}", self.file.as_raw_fd());
        Ok(fs::linkat(CWD, own, &self.folder.handle, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn rename(&mut self) -> io::Result<()> {
        // The old content is about to go, and a network file system tells of a full disk only now.
        self.file.sync_all()?;
        match &self.interim {
            Some(interim) if self.folder.has(interim, &self.file)? => self.folder.rename(interim, &self.name),
            _ => Err(io::Error::other("another run is writing the same file")),
        }
    }
}

impl Drop for Draft<'_> {
    fn drop(&mut self) {
        if let Some(interim) = &self.interim
            && self.folder.has(interim, &self.file).unwrap_or(false)
        {
            self.folder.remove(interim).unwrap_or_default();
        }
    }
}

#[cfg(target_os = "linux")]
fn nameless(folder: &Folder, mode: Mode) -> Option<File> {
    static CAN_BE_NAMED: LazyLock<bool> = LazyLock::new(|| Path::new("/proc/self/fd").is_dir());
    let open = || fs::openat(&folder.handle, ".", OFlags::WRONLY | OFlags::TMPFILE | OFlags::CLOEXEC, mode).ok();
    CAN_BE_NAMED.then(open).flatten().map(File::from)
}

#[cfg(not(target_os = "linux"))]
fn nameless(_: &Folder, _: Mode) -> Option<File> {
    None
}
