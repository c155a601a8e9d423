//! Is added to the mutated copy of the core. `MUTANT` names the mutant that is on.

extern crate std;

use std::io::Write;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static ACTIVE: LazyLock<Option<usize>> = LazyLock::new(|| std::env::var("MUTANT").ok()?.parse().ok());
static IS_REACHED: [AtomicBool; 1 << 14] = [const { AtomicBool::new(false) }; 1 << 14];

/// With no mutant on, each one that is reached is named once on standard error.
#[inline]
pub(crate) fn is_on(mutant: usize) -> bool {
    if ACTIVE.is_none() && !IS_REACHED[mutant].swap(true, Relaxed) {
        writeln!(std::io::stderr(), "\nreached {mutant}").unwrap();
    }
    *ACTIVE == Some(mutant)
}
