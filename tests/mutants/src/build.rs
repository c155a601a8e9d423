//! Builds the core's tests with all the mutants that compile.

use crate::list::Mutant;
use crate::rewrite::{Rewritten, rewrite};
use anyhow::{Result, ensure};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

const CHECK: [&str; 3] = ["check", "--package=markgate-core", "--all-features"];
const BUILD: [&str; 7] =
    ["test", "--no-run", "-pmarkgate-core", "-pmarkgate-tests", "--no-default-features", "--lib", "--test=core"];

/// Leaves out the mutants that the compiler objects to, until it objects to none. Returns the rest, and the tests.
pub fn all_that_compile(listed: &[Mutant]) -> Result<(Vec<&Mutant>, Vec<PathBuf>)> {
    let mut sources = BTreeMap::new();
    for mutant in listed {
        sources.insert(mutant.file.as_str(), fs::read_to_string(&mutant.file)?);
    }
    let mut mutants: Vec<&Mutant> = listed.iter().collect();
    loop {
        let mut files = BTreeMap::new();
        for (file, source) in &sources {
            let own: Vec<&Mutant> = mutants.iter().copied().filter(|mutant| mutant.file == *file).collect();
            let rewritten = rewrite(source, &own)?;
            fs::write(file, &rewritten.text)?;
            files.insert(*file, rewritten);
        }
        let messages = cargo(&CHECK)?;
        let errors: Vec<&Value> =
            messages.iter().map(|line| &line["message"]).filter(|message| message["level"] == "error").collect();
        let blamed: BTreeSet<usize> = errors.iter().flat_map(|error| blamed_for(error, &files)).collect();
        let placed: BTreeSet<usize> = files.values().flat_map(|file| &file.ranges).map(|(id, _)| *id).collect();
        mutants.retain(|mutant| placed.contains(&mutant.id) && !blamed.contains(&mutant.id));
        let Some(error) = errors.first() else { break };
        ensure!(!blamed.is_empty(), "no mutant is to blame for {}", error["rendered"].as_str().unwrap_or_default());
        eprintln!("{} of {} mutants are left", mutants.len(), listed.len());
    }
    let binaries: Vec<_> =
        cargo(&BUILD)?.iter().filter_map(|line| line["executable"].as_str().map(PathBuf::from)).collect();
    ensure!(binaries.len() == 2, "the tests do not build");
    Ok((mutants, binaries))
}

/// The mutants with the narrowest range that the error is in.
fn blamed_for(error: &Value, files: &BTreeMap<&str, Rewritten>) -> Vec<usize> {
    let mut around = Vec::new();
    for mut span in error["spans"].as_array().into_iter().flatten() {
        while span["expansion"].is_object() {
            span = &span["expansion"]["span"];
        }
        let Some(file) = span["file_name"].as_str().and_then(|name| files.get(name)) else { continue };
        let at = span["byte_start"].as_u64().unwrap_or(0) as usize;
        around.extend(file.ranges.iter().filter(|(_, range)| range.contains(&at)));
    }
    let narrowest = around.iter().map(|(_, range)| range).min_by_key(|range| range.len());
    around.iter().filter(|(_, range)| Some(range) == narrowest).map(|(id, _)| *id).collect()
}

fn cargo(arguments: &[&str]) -> Result<Vec<Value>> {
    let mut command = Command::new("cargo");
    command.args(arguments).args(["--quiet", "--profile=mutants", "--message-format=json"]);
    let output = command.env("RUSTFLAGS", "--cap-lints=allow").stderr(Stdio::null()).output()?;
    Ok(serde_json::Deserializer::from_slice(&output.stdout).into_iter().collect::<Result<_, _>>()?)
}
