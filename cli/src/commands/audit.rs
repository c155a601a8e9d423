use crate::input::{self, Document, logs};
use crate::output::{Answer, Output};
use anyhow::{Context, Result};
use markgate_core::audit::{Break, Head, Verifier};
use serde_json::{Value, json};
use std::io::Write;
use std::path::{Path, PathBuf};

/// Past this many breaks, the rest are only counted.
const MOST_LISTED: usize = 1000;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Verify(Verify),
    Summary(super::summary::Args),
}

/// Check that logs hold every record, unchanged and in order
#[derive(clap::Args)]
pub(crate) struct Verify {
    /// A key: its key_id, and the environment variable that holds it. With any key, unkeyed records are rejected
    #[arg(long = "key", value_name = "ID=ENV_NAME")]
    keys: Vec<String>,
    /// Saved heads that the logs must reach. This exposes a cut tail or a missing chain
    #[arg(long, value_name = "FILE")]
    heads: Option<PathBuf>,
    /// Saved heads after which these logs start, when the older logs are kept elsewhere
    #[arg(long, value_name = "FILE")]
    after: Option<PathBuf>,
    /// If the logs verify, save the last record of each chain here
    #[arg(long, value_name = "FILE")]
    save_heads: Option<PathBuf>,
    /// Access logs or Envoy's own logs, or - for standard input
    #[arg(value_name = "LOG", required = true)]
    logs: Vec<PathBuf>,
}

impl Command {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        match self {
            Self::Verify(args) => args.run(out),
            Self::Summary(args) => args.run(out),
        }
    }
}

impl Verify {
    fn run(self, out: Output) -> Result<Answer> {
        let mut verifier = Verifier::new(input::keys(&self.keys)?);
        for head in &read_heads(self.heads.as_deref())? {
            verifier.expect(head);
        }
        for head in &read_heads(self.after.as_deref())? {
            verifier.resume_after(head);
        }
        let (mut listed, mut count) = (Vec::new(), 0_u64);
        let mut report = |found: Break, at: Option<(&Path, u64)>| {
            count += 1;
            if listed.len() < MOST_LISTED {
                let place = at.map(|(file, line)| format!("{}:{line}: ", file.display())).unwrap_or_default();
                out.line(format_args!("{place}{}: {}", found.kind.name(), found.message))?;
                let (file, line) = at.map(|(file, line)| (file.display().to_string(), line)).unzip();
                listed.push(json!({ "file": file, "line": line, "kind": found.kind.name(), "message": found.message }));
            }
            anyhow::Ok(())
        };
        logs::each_line(&self.logs, |file, number, line| {
            verifier.check_line(line).or_else(|found| report(found, Some((file, number))))
        })?;
        verifier.unmet_heads().into_iter().try_for_each(|found| report(found, None))?;

        let heads: Vec<Value> = verifier
            .heads()
            .into_iter()
            .map(|head| json!({ "chain": head.chain, "seq": head.seq, "mac": head.mac }))
            .collect();
        let (records, chains) = (verifier.records(), heads.len());
        let is_sound = count == 0 && records > 0;
        out.line(match (count, records) {
            (0, 0) => "failed: there are no audit records in this input".into(),
            (0, _) if self.keys.is_empty() => format!("ok: {records} records in {chains} chains, without a key"),
            (0, _) => format!("ok: {records} records in {chains} chains"),
            _ => format!("failed: {count} breaks in {records} records"),
        })?;
        if let Some(path) = self.save_heads.filter(|_| is_sound) {
            save(&path, &json!({ "v": 1, "heads": heads }))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        out.json(json!({ "valid": is_sound, "records": records, "chains": chains, "break_count": count, "breaks": listed, "heads": heads }))?;
        Ok(Answer::yes_if(is_sound))
    }
}

fn read_heads(path: Option<&Path>) -> Result<Vec<Head>> {
    let Some(path) = path else { return Ok(Vec::new()) };
    let document: Value = serde_json::from_str(&Document::open(path)??.json).unwrap_or_default();
    let head =
        |item: &Value| Head::new(item.get("chain")?.as_str()?, item.get("seq")?.as_u64()?, item.get("mac")?.as_str()?);
    let heads = document.get("heads").and_then(Value::as_array).and_then(|items| items.iter().map(head).collect());
    heads.with_context(|| format!("{} is not a file of heads, as --save-heads writes", path.display()))
}

/// Replaces the file in one step, so that a failure cannot lose the heads that were there.
fn save(path: &Path, heads: &Value) -> Result<()> {
    let mut file =
        tempfile::NamedTempFile::new_in(path.parent().filter(|folder| *folder != "").unwrap_or(Path::new(".")))?;
    writeln!(file, "{heads:#}")?;
    file.persist(path)?;
    Ok(())
}
