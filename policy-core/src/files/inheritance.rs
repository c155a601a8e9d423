//! Which files may not take the label of their folder, or the policy's default.

use super::access::Denial;
use alloc::format;
use alloc::vec::Vec;

/// What can be seen of a file that has no label of its own.
pub struct Unlabelled<'a> {
    /// Its first bytes, up to [`Unlabelled::START`] of them.
    pub start: &'a [u8],
    /// It has hard links.
    pub has_other_names: bool,
    /// A label beside it that is for no file, and whose name is nearly that of its own.
    pub stray_label: Option<&'a str>,
}

impl Unlabelled<'_> {
    /// How much of a file's start is looked at.
    pub const START: usize = 512;

    /// An audit log names denied files, and a key opens encrypted ones. Both tend to be left in the working folder.
    pub fn may_inherit(&self) -> Result<(), Denial> {
        // Without NUL bytes and a byte-order mark, ASCII reads the same in UTF-16.
        let text: Vec<u8> = self.start.iter().copied().filter(|byte| matches!(byte, 1..0x80)).collect();
        let mut lines = text.split(|byte| matches!(byte, b'\n' | b'\r')).map(<[u8]>::trim_ascii_start);
        let why = if let Some(name) = self.stray_label {
            format!("the label {name} may be meant for it, and does not have its exact name")
        } else if self.has_other_names {
            "it has another name, which may have a higher label".into()
        } else if text.trim_ascii_start().starts_with(br#"{"v":1,"chain":""#) {
            "it is an audit log".into()
        } else if lines.any(|line| line.starts_with(b"AGE-SECRET-KEY-")) {
            "it has a secret key".into()
        } else {
            return Ok(());
        };
        Err(Denial::of_label(format!("{why}, so it needs a label of its own")))
    }
}
