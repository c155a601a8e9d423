//! Stores the key in a database, and registers what each of its labels asks for.

use super::psql::Session;
use super::quote::{array, copy_line, literal};
use anyhow::{Context, Result, bail, ensure};
use markgate_core::Policy;
use markgate_core::audit::Key;
use markgate_core::rows::{Columns, RowLabel, Signer};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::ffi::OsStringExt;

/// In bytes. An entry of PostgreSQL's index cannot be much longer.
const LONGEST_LABEL: usize = 2000;

/// What a sync did and found.
pub(crate) struct Report {
    pub(crate) key_id: String,
    /// The database had another key under that id.
    pub(crate) has_replaced_key: bool,
    pub(crate) key_ids: Vec<String>,
    pub(crate) labels: usize,
    pub(crate) new_labels: usize,
    pub(crate) unreadable: Vec<Unreadable>,
    pub(crate) warnings: Vec<String>,
}

pub(crate) struct Unreadable {
    pub(crate) label: Option<String>,
    pub(crate) reason: String,
    /// The table, and how many of its rows have the label. An argument has neither.
    pub(crate) found_in: Option<(String, u64)>,
}

/// `given` are labels to register beside those in use, and `retired` the ids of keys to remove.
pub(crate) fn sync(policy: &Policy, url: &str, given: &[String], retired: &[String]) -> Result<Report> {
    let signer = Signer::of(policy).context("the policy has no `forward`, which names the key that signs subjects")?;
    ensure!(!retired.iter().any(|id| id == signer.key_id), "--retire names the policy's own key, {}", signer.key_id);
    let secret = secret(&signer)?;

    let mut session = Session::open(url)?;
    let found = session.run(&format!("\\set longest_label {LONGEST_LABEL}\n{}", include_str!("survey.sql")))?;
    let (mut registry, mut unreadable) = (Registry { policy, labels: BTreeMap::new() }, Vec::new());
    let (mut known, mut warnings) = (BTreeSet::new(), Vec::new());
    let key_ids: Vec<String> = found.iter().filter_map(|row| text(row, "key")).collect();
    if let Some(unknown) = retired.iter().find(|id| !key_ids.contains(id)) {
        bail!("--retire {unknown}: the database has no such key; it has {}", key_ids.join(", "));
    }
    for row in found.iter().filter(|row| row.get("label").is_some()) {
        let label = text(row, "label");
        let result = label.as_deref().map_or(Err("the marking is null".into()), |label| registry.add(label));
        match (text(row, "table").zip(row.get("rows").and_then(Value::as_u64)), result) {
            (None, Ok(())) => known.extend(label),
            (None, Err(reason)) => {
                warnings
                    .extend(label.map(|label| format!("the label {} is no longer registered: {reason}", json!(label))));
            }
            (found_in, Err(reason)) => unreadable.push(Unreadable { label, reason, found_in }),
            (Some(_), Ok(())) => {}
        }
    }
    for label in given {
        if let Err(reason) = registry.add(label) {
            unreadable.push(Unreadable { label: Some(label.clone()), reason, found_in: None });
        }
    }

    let steps = [
        registry.sql(),
        format!("UPDATE markgate.settings SET scheme = {};", literal(signer.scheme)),
        format!("DELETE FROM markgate.keys WHERE id = ANY ({});", array(retired)),
        key_sql(signer.key_id, &secret),
        include_str!("store.sql").into(),
        named_columns_sql(policy),
        include_str!("ways_round.sql").into(),
        "COMMIT;".into(),
    ];
    let rows = session.run(&steps.join("\n"))?;
    let all = |member| rows.iter().filter_map(|row| text(row, member)).collect::<Vec<_>>();
    warnings.extend(all("warning"));
    Ok(Report {
        key_id: signer.key_id.into(),
        has_replaced_key: !all("replaced_key").is_empty(),
        key_ids: all("key"),
        labels: registry.labels.len(),
        new_labels: registry.labels.keys().filter(|label| !known.contains(*label)).count(),
        unreadable,
        warnings,
    })
}

/// The labels that could be read. All are read again each time, since the scheme may have changed.
struct Registry<'a> {
    policy: &'a Policy,
    labels: BTreeMap<String, RowLabel>,
}

impl Registry<'_> {
    fn add(&mut self, label: &str) -> Result<(), String> {
        if label.len() > LONGEST_LABEL {
            return Err(format!("it is longer than {LONGEST_LABEL} bytes"));
        } else if !self.labels.contains_key(label) {
            self.labels.insert(label.into(), RowLabel::read(self.policy, label)?);
        }
        Ok(())
    }

    fn sql(&self) -> String {
        let mut sql = String::from("DELETE FROM markgate.labels;\nCOPY markgate.labels FROM STDIN;\n");
        for (id, (text, label)) in self.labels.iter().enumerate() {
            sql.push_str(&copy_line(&[
                id.to_string(),
                label.level.to_string(),
                label.clearance.to_string(),
                text.clone(),
                json!(label.needs).to_string(),
                json!(label.copy_needs).to_string(),
                json!(label.controls).to_string(),
                label.flags.cast_signed().to_string(),
                label.kept_flags.cast_signed().to_string(),
            ]));
        }
        sql + "\\."
    }
}

fn secret(signer: &Signer<'_>) -> Result<Vec<u8>> {
    let name = signer.described_variable;
    let secret = std::env::var_os(signer.key_variable)
        .with_context(|| format!("forward.key_env: the environment variable {name} is not set"))?
        .into_vec();
    Key::new(signer.key_id, &secret).context("forward.key_env")?;
    Ok(secret)
}

/// The key goes as the data of a `COPY`, since a server may log statements and their parameters.
fn key_sql(id: &str, secret: &[u8]) -> String {
    let line = copy_line(&[id.into(), format!("\\x{}", hex::encode(secret))]);
    format!("CREATE TEMP TABLE new_key (id text, secret bytea) ON COMMIT DROP;\nCOPY new_key FROM STDIN;\n{line}\\.")
}

fn named_columns_sql(policy: &Policy) -> String {
    let columns = Columns::of(policy);
    let audiences = columns.groups.iter().chain(&columns.users).filter(|path| path.len() == 1).flatten();
    format!(
        "CREATE TEMP TABLE named_columns ON COMMIT DROP AS SELECT {} AS names;",
        array(columns.label.iter().chain(audiences))
    )
}

fn text(row: &Value, member: &str) -> Option<String> {
    row.get(member)?.as_str().map(String::from)
}
