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
    pub(crate) unlabeled: Option<WrittenMarking>,
    pub(crate) ceiling: Option<Marking>,
    pub(crate) encrypt: Vec<Encrypt>,
}

/// The text is kept, since the marking's banner line may say less.
#[derive(Debug)]
pub(crate) struct WrittenMarking {
    pub(crate) marking: Marking,
    pub(crate) text: String,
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
            unlabeled: map.or_default("unlabeled", |value| read_written(value, scheme))?,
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
            (Some(ceiling), Some(unlabeled)) if !ceiling.bounds(&unlabeled.marking) => {
                Err(map.require("ceiling")?.error("the ceiling does not cover `unlabeled`"))
            }
            _ => Ok(files),
        }
    }
}

fn read_written(value: &Value<'_>, scheme: &Scheme) -> Result<Option<WrittenMarking>> {
    let text = value.text()?.trim().into();
    Ok(read_unlabeled(value, scheme)?.map(|marking| WrittenMarking { marking, text }))
}

/// The value is not repeated, in case it is a secret key.
fn read_recipient(value: &Value<'_>) -> Result<String> {
    let recipient = value.string().ok().filter(|text| text.starts_with("age1"));
    recipient.ok_or_else(|| value.error("expected a public key that starts with age1, never a secret one"))
}
