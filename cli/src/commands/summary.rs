use crate::input::logs;
use crate::output::{Answer, Output};
use anyhow::Result;
use markgate_core::audit::{BreakKind, Verifier, find_record};
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;
use std::path::PathBuf;

/// Past this many distinct rows in a table, new ones are counted together.
const MOST_ROWS: usize = 100_000;
const TABLES: [(&str, &str); 3] = [
    ("refused", "Refused"),
    ("shadow_blocked", "Shadow mode would have blocked"),
    ("shadow_redacted", "Shadow mode would have redacted"),
];

/// Tell who was refused what, and what shadow mode would have blocked. This does not verify the logs
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Show this many rows of each table
    #[arg(long, value_name = "N", default_value_t = 50)]
    top: usize,
    /// Access logs or Envoy's own logs, or - for standard input
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
}

/// Subject, method, path, check and reason.
type Row = [String; 5];

impl Args {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        let mut totals: BTreeMap<&str, u64> = BTreeMap::new();
        let mut tables: BTreeMap<&str, BTreeMap<Row, u64>> = BTreeMap::new();
        let mut unrecorded = 0;
        logs::each_line(&self.logs, |_, _, line| {
            let Some(record) = find_record(line) else {
                let found = Verifier::new(Vec::new()).check_line(line);
                unrecorded += u64::from(found.is_err_and(|found| found.kind == BreakKind::Unrecorded));
                return Ok(());
            };
            let record: Value = serde_json::from_slice(&record).unwrap_or_default();
            let text = |name: &str| record.get(name).and_then(Value::as_str).unwrap_or("-");
            let outcome = match (text("decision"), record.get("shadow").is_some()) {
                ("allow", _) => "allowed",
                ("redact", false) => "redacted",
                ("redact", true) => "shadow_redacted",
                ("block", false) => "refused",
                ("block", true) => "shadow_blocked",
                _ => "damaged",
            };
            *totals.entry(outcome).or_default() += 1;
            if TABLES.iter().any(|(name, _)| *name == outcome) {
                let (table, row) = (
                    tables.entry(outcome).or_default(),
                    ["subject", "method", "path", "check_name", "reason"].map(|name| text(name).to_owned()),
                );
                let has_room = table.len() < MOST_ROWS || table.contains_key(&row);
                *table
                    .entry(if has_room { row } else { ["(others)", "-", "-", "-", "-"].map(String::from) })
                    .or_default() += 1;
            }
            Ok(())
        })?;

        let records: u64 = totals.values().sum();
        out.line(format_args!(
            "{records} records{}",
            totals.iter().map(|(name, count)| format!(", {count} {}", name.replace('_', " "))).collect::<String>()
        ))?;
        if records == 0 {
            out.note("warning: no line is an audit record as Markgate writes one; a log that was reformatted has none");
        }
        if unrecorded > 0 {
            out.line(format_args!("{unrecorded} more requests were logged with no record"))?;
        }
        let mut result = Map::from_iter([
            ("records".into(), records.into()),
            ("unrecorded".into(), unrecorded.into()),
            ("totals".into(), json!(totals)),
        ]);
        for (name, title) in TABLES {
            let mut rows: Vec<(Row, u64)> = tables.remove(name).unwrap_or_default().into_iter().collect();
            rows.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
            if !rows.is_empty() {
                out.line("")?;
                out.line(format_args!("{title} ({} of {} rows):", rows.len().min(self.top), rows.len()))?;
            }
            let mut listed = Vec::new();
            for ([subject, method, path, check, reason], count) in rows.into_iter().take(self.top) {
                out.line(format_args!("{count:>7}  {subject}  {method} {path}  {check}: {reason}"))?;
                listed.push(json!({ "count": count, "subject": subject, "method": method, "path": path, "check_name": check, "reason": reason }));
            }
            result.insert(name.into(), listed.into());
        }
        out.json(result.into())?;
        Ok(Answer::Yes)
    }
}
