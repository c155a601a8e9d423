use crate::files::crypto;
use crate::input::{Document, Problem};
use crate::output::{Answer, Output};
use anyhow::Result;
use markgate_core::Policy;
use serde_json::json;
use std::path::PathBuf;

/// Check a policy, and warn of what is risky in it
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The policy, as YAML or JSON
    policy: PathBuf,
}

impl Args {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        let loaded = Document::open(&self.policy)?.and_then(|document| {
            let policy = document.read(Policy::from_json)?;
            crypto::check_recipients(&policy).map_err(|error| document.problem("files.encrypt", &error.to_string()))?;
            Ok((policy, document))
        });
        let (policy, document) = match loaded {
            Ok(loaded) => loaded,
            Err(problem) => {
                out.note(format_args!("error: {problem}"));
                out.json(json!({ "valid": false, "errors": [problem.to_json()], "warnings": [] }))?;
                return Ok(Answer::No);
            }
        };
        let mut warnings: Vec<Problem> = policy.warnings().iter().map(|warning| document.locate(warning)).collect();
        warnings.extend(document.no_break_spaces());
        for warning in &warnings {
            out.note(format_args!("warning: {warning}"));
        }
        out.line(format_args!("ok: policy {}", policy.fingerprint()))?;
        let warnings: Vec<_> = warnings.iter().map(Problem::to_json).collect();
        out.json(json!({ "valid": true, "policy": policy.fingerprint(), "errors": [], "warnings": warnings }))?;
        Ok(Answer::Yes)
    }
}
