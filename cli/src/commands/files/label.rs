use super::relabel::{self, Change};
use super::{Common, refuse, show, without_labels};
use crate::files::labels::Found;
use crate::files::place::{Place, Target};
use crate::files::tree;
use crate::output::{Answer, Output};
use anyhow::{Context, Result, anyhow, ensure};
use markgate_core::Policy;
use markgate_core::files::FileLabel;
use std::path::PathBuf;

/// Label files or folders. A folder's label counts for all below it that has no nearer one
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("change").required(true).multiple(true).args(["marking", "from", "tenant", "retention"]))]
pub(crate) struct Args {
    #[command(flatten)]
    common: Common,
    /// The marking [default: the marking that it has]
    #[arg(long, value_name = "M")]
    marking: Option<String>,
    /// Give the join of these files' labels. With no `--` or option after them, the last file is the PATH
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with = "marking")]
    from: Vec<PathBuf>,
    #[command(flatten)]
    relabel: relabel::Options,
    /// The files and folders to label
    #[arg(value_name = "PATH", required_unless_present = "from")]
    paths: Vec<PathBuf>,
}

impl Args {
    pub(crate) fn run(mut self, out: Output) -> Result<Answer> {
        self.from = without_labels(&self.from);
        self.paths = without_labels(&self.paths);
        if self.paths.is_empty() {
            self.paths.extend(self.from.pop());
            ensure!(!self.from.is_empty(), "after the files of --from, name the one to label");
        }
        let policy = self.common.policy()?;
        let wanted = match &self.marking {
            Some(text) => Some(relabel::marking(&policy, text)?),
            None if self.from.is_empty() => None,
            None => Some(self.join_of_inputs(&policy)?),
        };
        let mut audit = self.common.audit(&policy)?;

        // The first round changes nothing, so that one refusal or mistyped path leaves all as they were.
        for is_for_real in [false, true] {
            for path in &self.paths {
                let target = Target::existing(path)?;
                let (place, text) = (target.place(), target.place().text());
                let _lock = place.folder.lock();
                let change = self.change(&policy, wanted.as_ref(), place).with_context(|| text.clone())?;
                if is_for_real || change.denial.is_some() {
                    audit.record(change.event("label", &text, "it is labelled"))?;
                }
                if let Some(denial) = &change.denial {
                    return refuse(out, &text, denial);
                } else if is_for_real {
                    write(place, &change.label).with_context(|| format!("cannot label {text}"))?;
                    note_what_is_left(&policy, &change.label, place, out)?;
                }
            }
        }
        show::print(&policy, &self.paths, out)
    }

    /// With no `wanted` label, the marking stays.
    fn change(&self, policy: &Policy, wanted: Option<&FileLabel>, place: Place<'_>) -> Result<Change> {
        let old = place.recorded_label(policy);
        let label = match wanted {
            Some(label) => label.clone(),
            None => {
                place.label_in_force(policy).label.map_err(|denial| anyhow!("{}; give --marking", denial.reason))?
            }
        };
        self.ensure_one_tenant([&label].into_iter().chain(&old.label))?;
        let mut change = self.relabel.change(policy, label, &old, true);
        change.label.encrypted_at = match old.label {
            Ok(old) => old.encrypted_at,
            // What a damaged label said is lost, and the content is the best guide.
            Err(_) if old.is_damaged() && place.looks_encrypted() => Some("unknown".into()),
            Err(_) => None,
        };
        Ok(change)
    }

    fn join_of_inputs(&self, policy: &Policy) -> Result<FileLabel> {
        let mut labels = Vec::new();
        for path in &self.from {
            let target = Target::existing(path)?;
            let place = target.file()?;
            let label = place.label_in_force(policy).label;
            labels.push(label.map_err(|denial| anyhow!("--from {}: {}", place.text(), denial.reason))?);
        }
        self.ensure_one_tenant(labels.iter())?;
        let mut joined = FileLabel::joined(policy, labels.iter());
        joined.tenant = labels.into_iter().find_map(|label| label.tenant);
        Ok(joined)
    }

    fn ensure_one_tenant<'a>(&self, labels: impl Iterator<Item = &'a FileLabel>) -> Result<()> {
        let mut tenants = labels.filter_map(|label| label.tenant.as_ref());
        let first = tenants.next();
        let is_one = self.relabel.tenant.is_some() || tenants.all(|other| Some(other) == first);
        ensure!(is_one, "the files are of several tenants; say whose the result is with --tenant");
        Ok(())
    }
}

fn write(place: Place<'_>, label: &FileLabel) -> std::io::Result<()> {
    let draft = place.label_draft(label)?;
    draft.file.sync_all()?;
    draft.replace()?;
    place.folder.sync()
}

/// Says what a new label does not bring about: a file's encryption, or a change to the labels below a folder.
fn note_what_is_left(policy: &Policy, label: &FileLabel, place: Place<'_>, out: Output) -> Result<()> {
    let path = place.text();
    if !place.is_folder() {
        if let Some(rule) = label.encryption(policy).filter(|rule| label.encrypted_at.as_deref() != Some(rule.at)) {
            out.note(format_args!(
                "note: {path} is not encrypted to the recipients of {}; `files write` does that",
                rule.at
            ));
        }
        return Ok(());
    }
    let differs = |found: &Found| {
        let Ok(other) = &found.label else { return false };
        other.lowers(policy, label) || other.tenant != label.tenant || other.retention != label.retention
    };
    let mut count = 0;
    tree::walk(policy, place.folder, &mut |visit, _| {
        let found = visit.places(&visit.files).map(|file| file.own_label(policy));
        count += found.filter(|own| differs(own.as_ref().unwrap_or(visit.around))).count();
        Ok(())
    })?;
    if count > 0 {
        out.note(format_args!(
            "note: files in {path} that keep a nearer label, with a lower marking or another tenant or retention: {count}"
        ));
    }
    Ok(())
}
