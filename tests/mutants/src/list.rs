//! Reads what `cargo mutants --list --json` prints.

use anyhow::{Context, Result};
use serde_json::Value;
use std::ops::Range;

pub struct Mutant {
    pub id: usize,
    pub name: String,
    pub file: String,
    pub genre: String,
    /// The bytes that are replaced.
    pub span: Range<usize>,
    pub replacement: String,
}

pub fn read(json: impl std::io::Read) -> Result<Vec<Mutant>> {
    let items: Vec<Value> = serde_json::from_reader(json)?;
    items.iter().enumerate().map(|(id, item)| mutant(id, item).with_context(|| format!("cannot read {item}"))).collect()
}

fn mutant(id: usize, item: &Value) -> Option<Mutant> {
    let text = |key: &str| item[key].as_str().map(String::from);
    let source = std::fs::read_to_string(text("file")?).ok()?;
    let span = offset(&source, &item["span"]["start"])?..offset(&source, &item["span"]["end"])?;
    Some(Mutant {
        id,
        name: text("name")?,
        file: text("file")?,
        genre: text("genre")?,
        span,
        replacement: text("replacement")?,
    })
}

/// Lines and columns count from 1, and columns count characters.
fn offset(source: &str, place: &Value) -> Option<usize> {
    let (line, column) = (place["line"].as_u64()? as usize, place["column"].as_u64()? as usize);
    let line_start: usize = source.split_inclusive('\n').take(line - 1).map(str::len).sum();
    Some(line_start + source[line_start..].chars().take(column - 1).map(char::len_utf8).sum::<usize>())
}
