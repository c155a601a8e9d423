//! One rung of a scheme's ladder.

use super::spelling::{base_letter, loose};
use super::text::push_all;
use crate::config::{Result, Value};
use crate::model::token::canonical;
use crate::suggest::message;
use alloc::borrow::ToOwned;
use alloc::string::String;
use alloc::vec::Vec;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Level {
    /// Used in reasons and audit records.
    pub(crate) name: String,
    pub(crate) banner: String,
    pub(crate) short: String,
    pub(crate) aliases: Vec<String>,
    pub(crate) color: Option<[u8; 3]>,
    /// Phrases that stand for this level anywhere in scanned text.
    pub(crate) markers: Vec<String>,
}

impl Level {
    pub(super) fn new(name: &str, short: &str, color: [u8; 3]) -> Self {
        let (aliases, markers) = (Vec::new(), Vec::new());
        Self { name: name.into(), banner: name.into(), short: short.into(), aliases, color: Some(color), markers }
    }

    /// Reads the ladder, lowest first. A level may be given as its name alone.
    pub(super) fn read_all(value: &Value<'_>) -> Result<Vec<Self>> {
        let mut levels: Vec<Self> = Vec::new();
        for item in value.items()? {
            let level = Self::read(&item)?;
            if let Some(word) =
                level.spellings().into_iter().find(|word| levels.iter().any(|other| other.is_spelled(word)))
            {
                return Err(item.error(message!("`{word}` already names a lower level")));
            }
            levels.push(level);
            if levels.len() > 64 {
                return Err(value.error("a scheme has at most 64 levels"));
            }
        }
        if levels.is_empty() { Err(value.error("a scheme needs at least one level")) } else { Ok(levels) }
    }

    pub(super) fn spellings(&self) -> Vec<&str> {
        let mut words = alloc::vec![self.name.as_str(), &self.banner, &self.short];
        push_all(&mut words, &self.aliases);
        words
    }

    pub(super) fn is_spelled(&self, word: &str) -> bool {
        let is = |spelling: &String| spelling.eq_ignore_ascii_case(word);
        is(&self.name) || is(&self.banner) || is(&self.short) || self.aliases.iter().any(is)
    }

    /// `spelling` is a result of [`loose`].
    pub(super) fn is_loosely_spelled(&self, spelling: &str) -> bool {
        self.spellings().into_iter().any(|word| loose(word) == spelling)
    }

    fn read(value: &Value<'_>) -> Result<Self> {
        if value.text().is_ok() {
            let name = read_word(value)?;
            return Ok(Self { color: None, ..Self::new(&name, &name, [0; 3]) });
        }
        let map = value.map(&["name", "banner", "short", "aliases", "color", "markers"])?;
        let name = read_word(map.require("name")?)?;
        Ok(Self {
            banner: map.optional("banner", read_word)?.unwrap_or_else(|| name.clone()),
            short: map.optional("short", read_word)?.unwrap_or_else(|| name.clone()),
            aliases: map.or_default("aliases", |value| value.list(read_word))?,
            color: map.optional("color", read_color)?,
            markers: map.or_default("markers", |value| value.list(read_word))?,
            name,
        })
    }
}

/// A word of the vocabulary. Without its accents it must be fit for an HTTP header, and it must survive being read back.
pub(super) fn read_word(value: &Value<'_>) -> Result<String> {
    let word = value.text()?;
    let fits = |character: char| match character {
        '"' | '\\' | '(' | ')' | '[' | ']' | ',' => false,
        ' '..='~' => true,
        _ => base_letter(character).is_some(),
    };
    if word.contains(|character| matches!(character, '\u{300}'..='\u{36f}')) {
        return Err(value.error("an accent is stored apart from its letter (NFD); type the name again"));
    } else if word.len() > 64 || !word.chars().all(fits) || canonical(&word).len() != word.len() {
        return Err(value.error(
            "a name is up to 64 bytes of ASCII and accented Latin letters, with no quotes, commas, brackets or extra spaces",
        ));
    }
    Ok(word.as_ref().to_owned())
}

fn read_color(value: &Value<'_>) -> Result<[u8; 3]> {
    let text = value.text().unwrap_or_default();
    let digits = text.strip_prefix('#').filter(|digits| digits.len() == 6 && !digits.starts_with('+'));
    let [_, rgb @ ..] = digits
        .and_then(|digits| u32::from_str_radix(digits, 16).ok())
        .ok_or_else(|| value.error("expected a colour such as \"#c8102e\" (in YAML it needs the quotes)"))?
        .to_be_bytes();
    Ok(rgb)
}
