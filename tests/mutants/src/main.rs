//! Tries the mutants that cargo-mutants lists, and prints those that the core's tests miss.
//!
//! cargo-mutants would build each one apart, which takes hours. Here all are built at once, each behind a switch, and
//! each meets only the tests that reach it. `scripts/mutants` runs this in a copy of the checkout, which it rewrites.

mod build;
mod list;
mod rewrite;
mod trial;

use anyhow::Result;
use std::sync::Mutex;
use trial::{Suite, Verdict};

fn main() -> Result<()> {
    let listed = list::read(std::io::stdin())?;
    let (mutants, binaries) = build::all_that_compile(&listed)?;
    let suite = Suite::survey(&binaries)?;

    let (queue, verdicts) = (Mutex::new(mutants.iter()), Mutex::new(Vec::new()));
    let next = || queue.lock().unwrap().next();
    let work = || {
        while let Some(mutant) = next() {
            let verdict = suite.try_out(mutant.id);
            if verdict != Verdict::Caught {
                println!("{verdict:?} {} {}", mutant.id, mutant.name);
            }
            verdicts.lock().unwrap().push(verdict);
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(work);
        }
    });

    let verdicts = verdicts.into_inner()?;
    let count = |wanted| verdicts.iter().filter(|verdict| **verdict == wanted).count();
    println!(
        "{} mutants: {} do not compile, {} are caught, {} are missed and {} are not reached",
        listed.len(),
        listed.len() - mutants.len(),
        count(Verdict::Caught),
        count(Verdict::Missed),
        count(Verdict::Unreached),
    );
    Ok(())
}
