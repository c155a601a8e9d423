//! What a policy says of files.

use super::rules::read_unlabeled;
use crate::config::{Result, Value};
use crate::model::marking::Marking;
use crate::scheme::Scheme;
use alloc::string::String;
use alloc::vec::Vec;

#[derive(Debug, Default)]
pub(crate) struct Files {
    /// The marking of a file that has no label, and no folder with one. Without this, it is withheld.
    /// It is kept as it was written too, since its banner line may say less.
    pub(crate) unlabeled: Option<(Marking, String)>,
    pub(crate) ceiling: Option<Marking>,
    pub(crate) encrypt: Vec<Encrypt>,
}

/// Content at this level and above is encrypted, unless a rule for a higher level takes it.
#[derive(Debug)]
pub(crate) struct Encrypt {
    pub(crate) at: u8,
    pub(crate) recipients: Vec<String>,
}

impl Files {
    pub(super) fn read(value: &Value<'_>, scheme: &Scheme) -> Result<Self> {
        let map = value.map(&["unlabeled", "ceiling", "encrypt"])?;
        let mut files = Self {
            unlabeled: map.or_default("unlabeled", |value| {
                Ok(read_unlabeled(value, scheme)?.zip(Some(value.text()?.trim().into())))
            })?,
            ceiling: map.optional("ceiling", |value| scheme.marking_at(value))?,
            encrypt: Vec::new(),
        };
        for item in map.or_default("encrypt", Value::items)? {
            let rule = item.map(&["at", "recipients"])?;
            let at = scheme.level_at(rule.require("at")?)?;
            if files.encrypt.iter().any(|other| other.at == at) {
                return Err(item.error("this level has a rule already; list all its recipients in one"));
            }
            files.encrypt.push(Encrypt { at, recipients: rule.require("recipients")?.filled_list(read_recipient)? });
        }
        match (&files.ceiling, &files.unlabeled) {
            (Some(ceiling), Some((unlabeled, _))) if !ceiling.bounds(unlabeled) => {
                Err(map.require("ceiling")?.error("the ceiling does not cover `unlabeled`"))
            }
            _ => Ok(files),
        }
    }
}

/// The value is not repeated, in case it is a secret key.
fn read_recipient(value: &Value<'_>) -> Result<String> {
    let recipient = value.string().ok().filter(|text| text.starts_with("age1"));
    recipient.ok_or_else(|| value.error("expected a public key that starts with age1, never a secret one"))
}
