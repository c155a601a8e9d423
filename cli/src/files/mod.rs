//! Reads and writes labelled files. What may be done with them is for the core's `files` to say.

pub(crate) mod audit;
pub(crate) mod crypto;
pub(crate) mod draft;
pub(crate) mod folder;
pub(crate) mod labels;
pub(crate) mod names;
pub(crate) mod parallel;
pub(crate) mod place;
pub(crate) mod progress;
pub(crate) mod shred;
mod strays;
pub(crate) mod tree;
