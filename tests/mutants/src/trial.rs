//! Runs the tests that reach a mutant, the quickest first.

use anyhow::{Result, ensure};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// A mutant that loops may take memory without end.
const MOST_MEMORY: &str = "--as=2000000000";

pub struct Suite {
    tests: Vec<Test>,
}

struct Test {
    binary: PathBuf,
    name: String,
    time: Duration,
    reached: BTreeSet<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// A test failed, or did not end.
    Caught,
    Missed,
    Unreached,
}

impl Suite {
    /// Runs each test with no mutant on. All must pass.
    pub fn survey(binaries: &[PathBuf]) -> Result<Self> {
        let mut tests = Vec::new();
        for binary in binaries {
            let list = String::from_utf8(Command::new(binary).arg("--list").output()?.stdout)?;
            for name in list.lines().filter_map(|line| line.strip_suffix(": test")) {
                tests.push(Test::survey(binary, name)?);
            }
        }
        tests.sort_by_key(|test| test.time);
        Ok(Self { tests })
    }

    pub fn try_out(&self, mutant: usize) -> Verdict {
        let mut tests = self.tests.iter().filter(|test| test.reached.contains(&mutant)).peekable();
        if tests.peek().is_none() {
            Verdict::Unreached
        } else if tests.all(|test| test.passes(mutant)) {
            Verdict::Missed
        } else {
            Verdict::Caught
        }
    }
}

impl Test {
    fn survey(binary: &Path, name: &str) -> Result<Self> {
        let start = Instant::now();
        let output = Command::new(binary).args(["--exact", name]).output()?;
        ensure!(output.status.success(), "{name} fails with no mutant on");
        let notes = String::from_utf8_lossy(&output.stderr);
        let reached = notes.lines().filter_map(|line| line.strip_prefix("reached ")?.parse().ok()).collect();
        Ok(Self { binary: binary.into(), name: name.into(), time: start.elapsed(), reached })
    }

    fn passes(&self, mutant: usize) -> bool {
        let seconds = 2.0 + 5.0 * self.time.as_secs_f64();
        let mut command = Command::new("timeout");
        command.arg(seconds.to_string()).args(["prlimit", MOST_MEMORY, "--core=0"]).arg(&self.binary);
        command.args(["--exact", &self.name]).env("MUTANT", mutant.to_string()).env("RUST_BACKTRACE", "0");
        command.stdout(Stdio::null()).stderr(Stdio::null()).status().expect("`timeout` is installed").success()
    }
}
