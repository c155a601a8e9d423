//! Reads log files line by line, in constant memory.

use anyhow::{Context, Result, ensure};
use markgate_core::audit::find_record;
use serde_json::Value;
use std::io::{self, BufRead, BufReader, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// A longer line is taken in pieces. No record comes near it.
const LONGEST_LINE: u64 = 1 << 20;
const PROGRESS_STEP: u64 = 32 << 20;

/// Calls `each` with every line, its file and its number, and shows progress on large logs.
///
/// Files are read in the order of their first records, so `audit.log*` works however rotation names them.
pub(crate) fn each_line(paths: &[PathBuf], mut each: impl FnMut(&Path, u64, &[u8]) -> Result<()>) -> Result<()> {
    let mut paths: Vec<&Path> = paths.iter().map(PathBuf::as_path).collect();
    if paths.len() > 1 && paths.iter().all(|path| path.is_file()) {
        paths.sort_by_cached_key(|path| first_record(path));
    }
    let mut progress = Progress::new(paths.iter().filter_map(|path| path.metadata().ok()).map(|file| file.len()).sum());
    let mut line = Vec::new();
    for path in paths {
        let (mut reader, mut number) = (BufReader::with_capacity(1 << 18, super::open_text(path)?), 1);
        while read_line(&mut reader, &mut line).with_context(|| format!("cannot read {}", path.display()))? {
            ensure!(
                number > 1 || !has_record_after_bare_cr(&line),
                "{} ends its lines with CR alone; convert it, as with tr '\\r' '\\n'",
                path.display()
            );
            each(path, number, &line)?;
            number += u64::from(line.ends_with(b"\n"));
            progress.advance(line.len() as u64);
        }
    }
    Ok(())
}

/// Only a file with no line feeds is looked at, since other programs may write what they like to a shared log.
fn has_record_after_bare_cr(line: &[u8]) -> bool {
    !line.ends_with(b"\n") && line.windows(4).any(|bytes| bytes == b"\"}\r{")
}

fn read_line(reader: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<bool> {
    line.clear();
    Ok(reader.take(LONGEST_LINE).read_until(b'\n', line)? > 0)
}

/// The time and sequence number of a file's first record.
fn first_record(path: &Path) -> Option<(String, u64)> {
    let (mut reader, mut line) = (BufReader::new(super::open_text(path).ok()?), Vec::new());
    while read_line(&mut reader, &mut line).ok()? {
        if let Some(record) = find_record(&line).and_then(|record| serde_json::from_slice::<Value>(&record).ok()) {
            return Some((record.get("time")?.as_str()?.into(), record.get("seq")?.as_u64()?));
        }
    }
    None
}

struct Progress {
    total: u64,
    done: u64,
    shown: Option<Instant>,
}

impl Progress {
    fn new(total: u64) -> Self {
        Self { total, done: 0, shown: None }
    }

    fn advance(&mut self, bytes: u64) {
        self.done += bytes;
        if self.done % PROGRESS_STEP >= bytes
            || self.shown.is_some_and(|shown| shown.elapsed() < Duration::from_secs(1))
        {
            return;
        }
        self.shown = Some(Instant::now());
        let of = if self.total >= self.done { format!(" of {}", self.total >> 20) } else { String::new() };
        write!(
            io::stderr(),
            "read {}{of} MiB{}",
            self.done >> 20,
            if io::stderr().is_terminal() { '\r' } else { '\n' }
        )
        .unwrap_or_default();
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.shown.is_some() && io::stderr().is_terminal() {
            write!(io::stderr(), "{:40}\r", "").unwrap_or_default();
        }
    }
}
