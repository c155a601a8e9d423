//! Reads JSON in place, so that what is delivered stays byte for byte what the upstream sent.

mod cursor;
mod path;
mod view;

pub(crate) use cursor::{Cursor, JsonError, Quoted};
pub(crate) use path::{Path, Step};
pub(crate) use view::View;
