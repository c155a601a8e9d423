//! Labels on files, and every decision about them. The CLI does the reading and writing.

mod access;
mod inheritance;
mod label;
mod log;
mod prefixes;
mod retention;

pub use access::{Denial, Encryption, Use};
pub use inheritance::Unlabelled;
pub use label::FileLabel;
pub use log::{Event, Log};
pub use prefixes::{Ladder, Rung};
pub use retention::{Retention, Time};
