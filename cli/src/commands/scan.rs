use super::SchemeArg;
use crate::input;
use crate::output::{Answer, Output};
use anyhow::{Context, Result};
use markgate_core::Scanner;
use serde_json::json;
use std::path::PathBuf;

/// Find portion marks and banner lines that a limit does not cover
#[derive(clap::Args)]
#[command(after_help = "Each spill is printed as FILE:LINE:COLUMN: MARKING. Exit status 1 means that one was found.")]
pub(crate) struct Args {
    #[command(flatten)]
    scheme: SchemeArg,
    /// The highest marking that the text may hold
    #[arg(long, value_name = "MARKING")]
    limit: String,
    /// Whether a bare level, such as (S) or a line that says SECRET, is a mark
    #[arg(long, value_enum, ignore_case = true, default_value = "count")]
    ambiguous: Ambiguous,
    /// Text files, or - for standard input
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Ambiguous {
    Count,
    Ignore,
}

/// Counts lines and columns up to a place that only moves forward.
struct Place {
    /// The bytes from `offset` on that have been read.
    ahead: Vec<u8>,
    used: usize,
    offset: u64,
    line: u64,
    column: u64,
    previous: u8,
}

impl Args {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        let scheme = self.scheme.load()?;
        let limit = scheme.parse(&self.limit).context("--limit")?;
        let (mut spills, mut count, mut bytes) = (Vec::new(), 0_u64, 0);
        let unused = match self.ambiguous {
            Ambiguous::Count => Scanner::new(&scheme),
            Ambiguous::Ignore => Scanner::new(&scheme).ignoring_ambiguous(),
        };
        for file in &self.files {
            let (mut scanner, mut place) = (unused.clone(), Place::new());
            let name = if file == "-" { "<stdin>".into() } else { file.display().to_string() };
            input::each_chunk(input::open_text(file)?, |chunk| {
                place.read(chunk);
                for mark in if chunk.is_empty() { scanner.finish() } else { scanner.push(chunk) } {
                    if mark.marking.as_ref().is_some_and(|marking| limit.bounds(marking)) {
                        continue;
                    }
                    place.move_to(mark.span.start);
                    let marking = mark.marking.map(|marking| scheme.banner(&marking));
                    out.line(format_args!(
                        "{name}:{}:{}: {}",
                        place.line,
                        place.column,
                        marking.as_deref().unwrap_or("a marking that cannot be read")
                    ))?;
                    spills.extend(out.is_json.then(
                        || json!({ "file": name, "line": place.line, "column": place.column, "marking": marking }),
                    ));
                    count += 1;
                }
                place.move_to(scanner.settled());
                bytes += chunk.len() as u64;
                Ok(true)
            })?;
        }
        out.json(json!({ "bytes": bytes, "spills": spills }))?;
        Ok(Answer::yes_if(count == 0))
    }
}

impl Place {
    fn new() -> Self {
        Self { ahead: Vec::new(), used: 0, offset: 0, line: 1, column: 1, previous: 0 }
    }

    fn read(&mut self, chunk: &[u8]) {
        self.ahead.drain(..std::mem::take(&mut self.used));
        self.ahead.extend_from_slice(chunk);
    }

    /// Columns count characters. A byte-order mark is not one.
    fn move_to(&mut self, offset: u64) {
        let length = usize::try_from(offset.saturating_sub(self.offset)).unwrap_or(0);
        let passed = self.ahead.get(self.used..self.used + length).unwrap_or_default();
        for byte in passed.strip_prefix("\u{feff}".as_bytes()).filter(|_| self.offset == 0).unwrap_or(passed) {
            match (std::mem::replace(&mut self.previous, *byte), byte) {
                (b'\r', b'\n') | (_, 0x80..=0xbf) => {}
                (_, b'\n' | b'\r') => {
                    self.line += 1;
                    self.column = 1;
                }
                _ => self.column += 1,
            }
        }
        self.used += passed.len();
        self.offset += passed.len() as u64;
    }
}
