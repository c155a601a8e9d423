//! Reads JSON in place, so that what is delivered stays byte for byte what the upstream sent.

mod cursor;
mod diagnosis;
mod key_set;
mod keys;
pub(crate) mod operations;
pub(crate) mod patch;
mod path;
mod skim;
mod tree;
mod view;
mod work;

pub(crate) use cursor::{Cursor, JsonError, Quoted};
pub(crate) use diagnosis::diagnose;
pub(crate) use key_set::KeySet;
pub(crate) use keys::{Member, Object, Reach};
pub(crate) use path::{Path, Step};
pub(crate) use view::{Child, View};
pub(crate) use work::{TooMuchWork, Work};
