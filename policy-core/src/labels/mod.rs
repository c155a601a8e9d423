//! Finds and reads an entity's label. Each format has one file: `fields`, `ism`, `stix` and `fhir`.

mod audience;
mod comparison;
mod fhir;
mod fields;
mod finder;
mod ism;
mod label;
mod parts;
mod positions;
mod stix;

pub(crate) use comparison::{Comparison, Located};
pub(crate) use finder::{Finder, own_keys};
pub(crate) use ism::restricting_names as ism_names;
pub(crate) use label::{Base, Label};

use crate::json::View;
use crate::model::marking::Marking;
use crate::policy::cause::Cause;
use crate::scheme::spelling::without_accents;
use crate::suggest::quoted;
use alloc::string::String;
use alloc::vec::Vec;

/// What a label says.
pub(crate) struct Reading {
    pub(crate) marking: Marking,
    /// Its portion markings, as they were written.
    pub(crate) portions: Vec<String>,
}

/// Why a label cannot be read.
pub(crate) struct Flaw {
    pub(crate) cause: Cause,
    /// It may quote the body, so it is for `--explain` alone.
    pub(crate) detail: String,
}

type Read<T> = Result<T, Flaw>;

impl Flaw {
    fn new(detail: String) -> Self {
        Self { cause: Cause::Unreadable, detail }
    }

    /// `WHAT TEXT is not understood`.
    fn unknown(what: &str, text: &str) -> Self {
        Self::new([what, " ", &quoted(text), " is not understood"].concat())
    }

    fn misshapen(what: &str, value: View<'_>) -> Self {
        Self::unknown(what, str::from_utf8(value.bytes()).unwrap_or_default())
    }
}

impl From<Cause> for Flaw {
    fn from(cause: Cause) -> Self {
        Self { cause, detail: String::new() }
    }
}

/// A portion marking that was read, fit for a quoted string in a header.
pub(crate) fn header_text(text: &str) -> Option<String> {
    let text = without_accents(&text.split_whitespace().collect::<Vec<_>>().join(" "));
    text.bytes().all(|byte| matches!(byte, b' '..=b'~') && !matches!(byte, b'"' | b'\\')).then_some(text)
}
