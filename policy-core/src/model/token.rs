//! The named things that a marking requires and a subject holds.

use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use core::fmt;

/// The namespace of a token, so that the group `SI` is not the read-in `SI`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    ReadIn,
    Nation,
    /// Membership of the audience of a control such as NODIS.
    Control,
    /// `name=VALUE`.
    Attribute,
    Group,
    // No subject holds the kinds below. They record how a marking was written.
    /// A code as it stood in a release list that has a tetragraph.
    Written,
    /// The non-US or JOINT owner of a portion.
    Owner,
    /// A named source of foreign government information.
    Source,
    /// A CUI category.
    Category,
    /// A CUI control that the register does not list.
    CuiControl,
    /// A value of a scheme's own category, after one character that numbers the category.
    Value,
}

/// How much of a token's name is in its key.
const KEY_BYTES: usize = 7;

/// A name in a namespace. Tokens sort by kind, then by name.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Token {
    /// The kind and the first seven bytes of the name, which settle most comparisons.
    key: u64,
    /// The whole name, unless the key has it all. Most names are that short, and so take no allocation.
    long_name: Option<Arc<str>>,
    /// The bytes of the key, for `name` to lend.
    key_bytes: [u8; 8],
}

impl Token {
    #[inline]
    pub(crate) fn new(kind: Kind, name: &str) -> Self {
        let (mut key, mut is_long) = ((kind as u64) << 56, name.len() > KEY_BYTES);
        for (index, byte) in name.bytes().take(KEY_BYTES).enumerate() {
            key |= u64::from(byte) << (48 - 8 * index);
            // In the key, a NUL could not be told from the name's end.
            is_long |= byte == 0;
        }
        Self { key, long_name: is_long.then(|| name.into()), key_bytes: key.to_be_bytes() }
    }

    pub(crate) fn name(&self) -> &str {
        let [_, padded @ ..] = &self.key_bytes;
        let length = KEY_BYTES.saturating_sub(self.key.trailing_zeros() as usize / 8);
        match &self.long_name {
            Some(name) => name,
            None => padded.get(..length).and_then(|name| str::from_utf8(name).ok()).unwrap_or_default(),
        }
    }

    pub(crate) fn is(&self, kind: Kind) -> bool {
        self.key >> 56 == kind as u64
    }

    /// The kind and the name as one text, such as `nation:GBR`, for use outside the core.
    #[cfg(feature = "json")]
    pub(crate) fn full_name(&self) -> String {
        const KINDS: [&str; 11] = [
            "read_in",
            "nation",
            "control",
            "attribute",
            "group",
            "written",
            "owner",
            "source",
            "category",
            "cui_control",
            "value",
        ];
        [KINDS.get((self.key >> 56) as usize).unwrap_or(&""), ":", self.name()].concat()
    }

    pub(crate) fn can_be_held(&self) -> bool {
        self.key >> 56 <= Kind::Group as u64
    }

    /// Whether this token is in `sorted`.
    #[inline]
    pub(crate) fn is_in(&self, sorted: &[Token]) -> bool {
        if sorted.len() > 16 {
            return sorted.binary_search(self).is_ok();
        }
        sorted.iter().any(|other| other.key == self.key && other.long_name == self.long_name)
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.key >> 56, self.name())
    }
}

/// The names of the tokens of one kind.
pub(crate) fn names(tokens: &[Token], kind: Kind) -> impl Iterator<Item = &str> {
    tokens.iter().filter(move |token| token.is(kind)).map(Token::name)
}

pub(crate) fn attribute_token(attribute: &str, value: &str) -> Token {
    Token::new(Kind::Attribute, &format!("{attribute}={}", canonical(value)))
}

/// A name in capitals, with single spaces and none around hyphens.
pub(crate) fn canonical(text: &str) -> String {
    let mut name = String::with_capacity(text.len());
    for word in text.split_whitespace() {
        if !(name.is_empty() || name.ends_with('-') || word.starts_with('-')) {
            name.push(' ');
        }
        name.push_str(word);
    }
    name.make_ascii_uppercase();
    name
}

#[cfg(test)]
mod tests {
    use super::{Kind, Token};

    #[test]
    fn tokens_keep_their_names_and_compare_as_those_do() {
        let names =
            ["", "\0", "A", "A\0", "A\0B", "A@", "ABCDEFG", "ABCDEFG\0", "ABCDEFGH", "ABCDEFGI", "ABCDEFé", "é"];
        for kind in [Kind::ReadIn, Kind::Group] {
            for (name, other) in names.iter().flat_map(|name| names.map(|other| (*name, other))) {
                let (token, others) = (Token::new(kind, name), [Token::new(kind, other)]);
                assert_eq!(token.name(), name);
                assert_eq!(token.cmp(&others[0]), name.cmp(other), "{name:?} and {other:?}");
                assert_eq!(token.is_in(&others), name == other, "{name:?} and {other:?}");
            }
        }
    }
}
