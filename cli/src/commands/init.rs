use crate::draft::{Draft, GivenScheme};
use crate::input::{self, Document, Sample};
use crate::output::{Answer, Output, warn};
use anyhow::{Context, Result};
use markgate_core::Scheme;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

/// Draft a version 2 policy from saved responses
#[derive(clap::Args)]
pub(crate) struct Args {
    /// A preset (us, us-ladder, corporate, tlp, nato, fhir), or a file that holds a scheme or a policy [default: the likely one]
    #[arg(long, value_name = "S")]
    scheme: Option<String>,
    /// The path that the responses came from
    #[arg(long)]
    path: String,
    /// Responses as JSON or NDJSON, or - for standard input. Give a list and a detail view, saved by someone who may read all
    #[arg(required = true, value_name = "SAMPLE")]
    samples: Vec<PathBuf>,
}

impl Args {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        let scheme = self.scheme.as_deref().map(given_scheme).transpose()?;
        let samples: Vec<Sample> = self.samples.iter().map(|path| Sample::open(path)).collect::<Result<_>>()?;
        let Some(draft) = Draft::new(&self.path, &samples, scheme)? else {
            let error = "no object in the samples has a label: expected a member such as `classification` whose text is a \
                marking. If the rows are lists, ask the application for objects. If it has no labels, give its route a `marking`";
            warn(format_args!("error: {error}"));
            out.json(json!({ "error": error }))?;
            return Ok(Answer::No);
        };
        for warning in &draft.warnings {
            out.note(format_args!("warning: {warning}"));
        }
        let text = draft.to_string();
        text.lines().try_for_each(|line| out.line(line))?;
        out.json(json!({ "policy": text, "warnings": draft.warnings }))?;
        Ok(Answer::Yes)
    }
}

fn given_scheme(name: &str) -> Result<GivenScheme> {
    let scheme = input::scheme(name)?;
    if Scheme::preset(name).is_ok() {
        return Ok(GivenScheme { scheme, source: name.into() });
    }
    let file: Value = serde_json::from_str(&Document::open(Path::new(name))??.json).context("--scheme")?;
    let inside = file.as_object().into_iter().flatten().find(|(key, _)| key.eq_ignore_ascii_case("scheme"));
    Ok(GivenScheme { scheme, source: inside.map_or(&file, |(_, source)| source).clone() })
}
