use super::SchemeArg;
use crate::input::{self, Document};
use crate::output::{Answer, Output};
use anyhow::Result;
use markgate_core::{Dataset, Subject};
use serde_json::json;
use std::path::PathBuf;

const EXAMPLE: &str = "A graph:
  default: UNCLASSIFIED            # optional, as is all of `workflows`
  workflows: {nightly: {default: CUI}}
  projects:
    fusion: {entry: SECRET, ceiling: SECRET//NOFORN}
  datasets:                        # or tasks
    tracks: {marking: 'SECRET//REL TO USA, FVEY'}
    picture: {project: fusion, workflow: nightly, inputs: [tracks]}";

/// Work out the markings of derived data from a graph of datasets
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub(crate) struct Args {
    #[command(flatten)]
    scheme: SchemeArg,
    /// Also say what this subject may discover and view
    #[arg(long, value_name = "FILE")]
    subject: Option<PathBuf>,
    /// The graph, as YAML or JSON
    graph: PathBuf,
}

impl Args {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        let (scheme, now) = (self.scheme.load()?, input::now());
        let datasets = Document::open(&self.graph)??.read(|json| Dataset::from_graph(&scheme, json))?;
        let subject = self
            .subject
            .map(|path| anyhow::Ok(Document::open(&path)??.read(|json| Subject::from_json(&scheme, json))?))
            .transpose()?;
        let width = datasets.iter().map(|dataset| dataset.name.chars().count()).max().unwrap_or(0).min(64);
        let mut rows = Vec::new();
        for dataset in &datasets {
            let access = subject.as_ref().map(|subject| {
                match (dataset.is_viewable_by(subject, now), dataset.is_discoverable_by(subject, now)) {
                    (true, _) => "view",
                    (_, true) => "discover",
                    _ => "none",
                }
            });
            let (name, marking) = (&dataset.name, scheme.banner(&dataset.data_marking));
            let remarks = [
                dataset
                    .project
                    .as_ref()
                    .filter(|_| dataset.above_ceiling)
                    .map(|project| format!("  [above the ceiling of {project}]")),
                dataset.blocked_by.as_ref().map(|cause| format!("  [blocked by {cause}]")),
                access.map(|access| format!("  [access: {access}]")),
            ];
            out.line(format_args!("{name:width$}  {marking}{}", remarks.into_iter().flatten().collect::<String>()))?;
            rows.push(json!({
                "name": name,
                "project": dataset.project,
                "marking": marking,
                "above_ceiling": dataset.above_ceiling,
                "blocked_by": dataset.blocked_by,
                "access": access,
            }));
        }
        out.json(json!({ "datasets": rows }))?;
        Ok(Answer::yes_if(!datasets.iter().any(|dataset| dataset.above_ceiling)))
    }
}
