use super::SchemeArg;
use crate::output::{Answer, Output, point_at};
use anyhow::Result;
use markgate_core::{MarkingError, Rule};
use serde_json::{Value, json};
use std::ops::Range;

/// Roll markings up, and print the canonical banner line
#[derive(clap::Args)]
#[command(after_help = "Example: markgate mark '(S//REL TO USA, FVEY)' 'c//rel to usa, gbr'")]
pub(crate) struct Args {
    #[command(flatten)]
    scheme: SchemeArg,
    /// Also report every broken rule, and fail if there is one
    #[arg(long)]
    strict: bool,
    /// Print a portion mark instead
    #[arg(long)]
    portion: bool,
    /// Banner lines or portion marks, in any case, spacing and order
    #[arg(value_name = "MARKING", required = true)]
    markings: Vec<String>,
}

impl Args {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        let scheme = self.scheme.load()?;
        let (mut joined, mut errors, mut violations, mut is_valid) = (scheme.lowest(), Vec::new(), Vec::new(), true);
        for text in &self.markings {
            match scheme.parse(text) {
                Ok(marking) => joined = joined.join(&marking),
                Err(error) => errors.push(report_error(out, text, &error)),
            }
            for violation in if self.strict { scheme.violations(text).unwrap_or_default() } else { Vec::new() } {
                is_valid &= violation.rule == Rule::Advice;
                violations.push(report(out, violation.rule.name(), text, violation.span, &violation.message));
            }
        }
        if !errors.is_empty() {
            out.json(json!({ "valid": false, "errors": errors, "violations": violations }))?;
            return Ok(Answer::No);
        }
        let (banner, portion) = (scheme.banner(&joined), scheme.portion(&joined));
        out.line(if self.portion { &portion } else { &banner })?;
        out.json(json!({ "valid": is_valid, "banner": banner, "portion": portion, "level": scheme.level_name(&joined), "errors": [], "violations": violations }))?;
        Ok(Answer::yes_if(is_valid))
    }
}

pub(super) fn report_error(out: Output, text: &str, error: &MarkingError) -> Value {
    report(out, "error", text, error.span(), &error.to_string())
}

/// Shows a fault in a marking, and returns it as JSON.
fn report(out: Output, rule: &str, text: &str, span: Range<usize>, message: &str) -> Value {
    out.note(format_args!("{rule}: {message}"));
    for line in &point_at(text, span.clone()) {
        out.note(line);
    }
    json!({ "rule": rule, "message": message, "marking": text, "start": span.start, "end": span.end })
}
