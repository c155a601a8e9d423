//! A response that someone has saved.

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::{Deserializer, Value};
use std::io::Read;
use std::path::Path;

const LARGEST_SAMPLE: u64 = 64 << 20;

pub(crate) struct Sample {
    /// One document, or the records of a stream.
    pub(crate) documents: Vec<Value>,
    pub(crate) is_stream: bool,
}

impl Sample {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let (name, mut bytes) = (path.display(), Vec::new());
        let mut source = super::open_text(path)?.take(LARGEST_SAMPLE + 1);
        source.read_to_end(&mut bytes).with_context(|| format!("cannot read {name}"))?;
        ensure!(bytes.len() as u64 <= LARGEST_SAMPLE, "{name} is larger than {LARGEST_SAMPLE} bytes; save one page");
        let text = str::from_utf8(&bytes).map_err(|_| {
            anyhow!("{name} is not UTF-8 or UTF-16, and may be in a legacy code page; save it as UTF-8")
        })?;
        let body = without_headers(super::without_padding(text));
        ensure!(
            !body.trim_start().starts_with('<'),
            "{name} is HTML or XML; ask the application for JSON, as with `Accept: application/json`"
        );
        let documents: Vec<Value> = Deserializer::from_str(body)
            .into_iter()
            .collect::<Result<_, _>>()
            .map_err(|error| super::slip::blame(body, error))
            .with_context(|| format!("{name} is not JSON or NDJSON"))?;
        ensure!(!documents.is_empty(), "{name} is empty");
        Ok(Self { is_stream: documents.len() > 1 || super::is_named_as_lines(path), documents })
    }
}

/// `curl -i` saves a status line and headers too, once for each redirect.
fn without_headers(mut text: &str) -> &str {
    while text.starts_with("HTTP/") {
        let head = text.split_inclusive('\n').take_while(|line| !line.trim().is_empty());
        text = text.get(head.map(str::len).sum()..).unwrap_or_default().trim_start();
    }
    text
}
