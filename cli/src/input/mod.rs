//! Reads files as people save them: with a byte-order mark, in UTF-16, with CRLF, as JSON or as YAML.

mod document;
pub(crate) mod logs;
mod sample;
pub(crate) mod slip;
mod yaml;

use anyhow::{Context, Result, anyhow, bail};
pub(crate) use document::{Document, Problem};
use encoding_rs_io::DecodeReaderBytesBuilder;
use markgate_core::audit::Key;
use markgate_core::{Policy, Scheme};
pub(crate) use sample::Sample;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

/// Opens a file, or standard input for `-`.
pub(crate) fn open_bytes(path: &Path) -> Result<Box<dyn Read>> {
    if path == "-" {
        return Ok(Box::new(io::stdin()));
    } else if path.is_dir() {
        bail!("{} is a folder, not a file", path.display());
    }
    Ok(Box::new(File::open(path).with_context(|| format!("cannot open {}", path.display()))?))
}

/// Opens a file as [`open_bytes`] does, and turns UTF-16 into UTF-8. Anything else passes as it is.
pub(crate) fn open_body(path: &Path) -> Result<Box<dyn Read>> {
    in_utf8(open_bytes(path)?).with_context(|| format!("cannot read {}", path.display()))
}

/// As [`open_body`], but it fails for a file whose text is packed, and so would be read as having none.
pub(crate) fn open_text(path: &Path) -> Result<Box<dyn Read>> {
    let mut source = open_body(path)?;
    let head = head_of(&mut source).with_context(|| format!("cannot read {}", path.display()))?;
    ensure_unpacked(path, &head)?;
    Ok(Box::new(Cursor::new(head).chain(source)))
}

/// Enough of a file's start to tell its encoding or its format.
fn head_of(source: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    source.take(8).read_to_end(&mut head)?;
    Ok(head)
}

fn ensure_unpacked(path: &Path, start: &[u8]) -> Result<()> {
    let name = path.display();
    match start {
        [0x1f, 0x8b, ..] => bail!("{name} is compressed; unpack it, or pipe it in with zcat"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] | [b'7', b'z', 0xbc, 0xaf, ..] => {
            bail!("{name} is compressed; unpack it first")
        }
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] => bail!("{name} is compressed; unpack it first"),
        [b'P', b'K', 3, 4, ..] => bail!("{name} is a ZIP archive or an office document; take out its text first"),
        _ if start.starts_with(b"%PDF-") => bail!("{name} is a PDF; take out its text first, as with pdftotext"),
        _ => Ok(()),
    }
}

/// The text of a small file that has been read whole.
pub(crate) fn as_text(bytes: Vec<u8>) -> Result<String> {
    let text = io::read_to_string(in_utf8(Box::new(Cursor::new(bytes)))?)
        .map_err(|_| anyhow!("it is not UTF-8 or UTF-16, and may be in a legacy code page; save it as UTF-8"))?;
    Ok(without_padding(&text).into())
}

/// Takes off a byte-order mark, and what old editors leave at the end of a file.
fn without_padding(text: &str) -> &str {
    text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0'])
}

fn in_utf8(mut source: Box<dyn Read>) -> io::Result<Box<dyn Read>> {
    let head = head_of(&mut source)?;
    let missing_mark: &[u8] = match head.as_slice() {
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => b"",
        [1..=0x7f, 0, ..] => b"\xff\xfe",
        [0, 1..=0x7f, ..] => b"\xfe\xff",
        _ => return Ok(Box::new(Cursor::new(head).chain(source))),
    };
    Ok(Box::new(
        DecodeReaderBytesBuilder::new().strip_bom(true).build(missing_mark.chain(Cursor::new(head)).chain(source)),
    ))
}

/// Whether a file's name says that it is NDJSON.
pub(crate) fn is_named_as_lines(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("ndjson") || ending.eq_ignore_ascii_case("jsonl"))
}

/// Calls `each` with the chunks of a source as they come, and then with an empty one.
pub(crate) fn each_chunk(mut source: impl Read, mut each: impl FnMut(&[u8]) -> Result<bool>) -> Result<()> {
    let mut buffer = vec![0; 1 << 16];
    loop {
        let length = source.read(&mut buffer)?;
        if !each(buffer.get(..length).unwrap_or_default())? || length == 0 {
            return Ok(());
        }
    }
}

pub(crate) fn policy(path: &Path) -> Result<Policy> {
    Ok(Document::open(path)??.read(Policy::from_json)?)
}

/// A preset's name, or the path of a scheme or a policy.
pub(crate) fn scheme(name: &str) -> Result<Scheme> {
    Scheme::preset(name).or_else(|error| match Path::new(name) {
        path if path.exists() || name.contains(['/', '.']) => Ok(Document::open(path)??.read(Scheme::from_json)?),
        _ => Err(anyhow!("--scheme is no file, and {error}")),
    })
}

/// Fetches each `ID=ENV_NAME`.
pub(crate) fn keys(arguments: &[String]) -> Result<Vec<Key>> {
    let fetch = |argument: &String| {
        // Only the id is repeated in a message, in case the key itself was given for its variable's name.
        let (id, variable) = argument
            .split_once('=')
            .context("--key takes ID=ENV_NAME: a key's id, and the variable that holds the key")?;
        let secret = std::env::var_os(variable)
            .with_context(|| format!("the environment variable named for the key `{id}` is not set"))?;
        Key::new(id, secret.as_bytes()).with_context(|| format!("--key {id}"))
    };
    arguments.iter().map(fetch).collect()
}

/// Seconds since 1970.
pub(crate) fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(u64::MAX, |time| time.as_secs())
}
