use super::Common;
use crate::files::audit::Audit;
use crate::files::crypto;
use crate::files::draft::Draft;
use crate::files::folder::Folder;
use crate::files::labels::{Found, Origin};
use crate::files::names;
use crate::files::place::Place;
use crate::files::progress::Progress;
use crate::files::tree::{self, Failures, Visit};
use crate::output::{Answer, Output};
use anyhow::{Result, ensure};
use markgate_core::Policy;
use markgate_core::files::Event;
use serde_json::json;
use std::cmp::Ordering;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

/// Mirror a tree with its labels, encrypting what the policy asks to be
#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    common: Common,
    /// The backup's folder. Files in it that have changed are replaced, and none is removed
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The tree
    root: PathBuf,
}

struct Backup<'a> {
    policy: &'a Policy,
    audit: Audit<'a>,
    out: Output,
    progress: Progress,
    copied: usize,
    unchanged: usize,
    withheld: usize,
}

impl Args {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        let (policy, root) = (self.common.policy()?, Folder::open(&self.root)?);
        let (audit, progress) = (self.common.audit(&policy)?, Progress::new(out));
        let mirror = Folder::make_apart_from(&self.out, &root)?;
        let mut backup = Backup { policy: &policy, audit, out, progress, copied: 0, unchanged: 0, withheld: 0 };
        let failures = tree::walk(&policy, &root, &mut |visit, failures| match mirror.make(visit.path) {
            Ok(copy) => backup.folder(visit, &copy, failures),
            Err(error) => failures.note(Place { folder: &mirror, name: visit.path.as_os_str() }, Err(error.into())),
        })?;
        mirror.sync_all_below()?;
        backup.progress.finish();
        failures.ensure_none()?;

        let Backup { copied, unchanged, withheld, .. } = backup;
        out.line(format_args!(
            "Copied {copied} files to {}; {unchanged} unchanged, {withheld} withheld.",
            names::as_text(&mirror.path)
        ))?;
        out.json(json!({ "copied": copied, "unchanged": unchanged, "withheld": withheld }))?;
        Ok(Answer::yes_if(withheld == 0))
    }
}

impl Backup<'_> {
    fn folder(&mut self, visit: &Visit<'_>, copy: &Folder, failures: &mut Failures) -> Result<()> {
        let _lock = copy.lock();
        failures.note(Place { folder: copy, name: "".as_ref() }, copy.close_as(visit.folder).map_err(Into::into))?;
        for place in visit.places(&visit.files) {
            self.progress.add_file();
            failures.note(place, self.file(place, visit.around, Place { folder: copy, name: place.name }))?;
        }
        for place in visit.places(&visit.others) {
            self.out.note(format_args!("note: {} is a link or a special file, and is left out", place.text()));
        }
        // Each copy has a label of its own. The folder's is for the files that come after a restore.
        let is_labelled_here = visit.around.origin == Origin::Folder(visit.folder.path.clone());
        if let Ok(label) = &visit.around.label
            && (is_labelled_here || (visit.path.as_os_str().is_empty() && visit.around.origin != Origin::Policy))
        {
            let place = Place { folder: copy, name: "".as_ref() };
            if !place.has_own_label(self.policy, label) {
                failures.note(place, place.write_label(label).map_err(Into::into))?;
            }
        }
        Ok(())
    }

    fn file(&mut self, source: Place<'_>, around: &Found, copy: Place<'_>) -> Result<()> {
        let ((found, content), path) = (source.open(self.policy, around), source.text());
        if content.as_ref().is_ok_and(|content| self.audit.is(&content.metadata)) {
            return Ok(());
        }
        let event = Event {
            action: "backup",
            path: &path,
            subject: None,
            label: None,
            lowered_from: None,
            outcome: Ok("it is backed up"),
        };
        let mut label = match found.label {
            Ok(label) => label,
            // Nothing says whether it would have to be encrypted.
            Err(denial) => {
                self.withheld += 1;
                self.out.note(format_args!("withheld: {path}: {}", denial.reason));
                return self.audit.record(Event { outcome: Err(&denial), ..event });
            }
        };
        let mut content = content?;
        let mut rule = label.encryption(self.policy);
        if !crypto::is_encrypted(&label, &content.file)? {
            label.encrypted_at = rule.map(|rule| rule.at.into());
        } else if let Some(rule) = rule.take().filter(|rule| label.encrypted_at.as_deref() != Some(rule.at)) {
            self.out.note(format_args!(
                "note: {path} is copied as it is, encrypted to other recipients than those of {}",
                rule.at
            ));
        }
        let mut lowered_from = None;
        if let Ok(earlier) = copy.content() {
            let old = copy.own_label(self.policy).and_then(|found| found.label.ok());
            if old.as_ref() == Some(&label) && is_up_to_date(&earlier.metadata, &content.metadata) {
                self.unchanged += 1;
                return Ok(());
            }
            let is_other_tenants = old.as_ref().is_some_and(|old| old.tenant.is_some() && old.tenant != label.tenant);
            let is_replaceable = match earlier.metadata.modified()?.cmp(&content.metadata.modified()?) {
                Ordering::Less => !is_other_tenants,
                Ordering::Equal => true,
                Ordering::Greater => false,
            };
            ensure!(
                is_replaceable,
                "{} is newer, or another tenant's; if --out is right, remove that file",
                copy.text()
            );
            lowered_from = old.filter(|old| label.lowers(self.policy, old)).map(|old| old.line(self.policy));
        }

        self.audit.record(Event { label: Some(&label), lowered_from: lowered_from.as_deref(), ..event })?;
        let draft = Draft::new(copy.folder, copy.name, content.metadata.mode())?;
        crypto::copy(&mut content.file, &draft.file, rule)?;
        draft.file.set_modified(content.metadata.modified()?)?;
        copy.store(self.policy, draft, &label)?;
        self.copied += 1;
        self.progress.add_bytes(content.metadata.len());
        Ok(())
    }
}

/// A program can set a file's time of modification back, but not that of its last change.
fn is_up_to_date(copy: &Metadata, source: &Metadata) -> bool {
    (copy.mtime(), copy.mtime_nsec()) == (source.mtime(), source.mtime_nsec())
        && (copy.ctime(), copy.ctime_nsec()) > (source.ctime(), source.ctime_nsec())
}
