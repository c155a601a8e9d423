//! The named things that a marking requires and a subject holds.

use alloc::format;
use alloc::string::String;
use core::fmt;
use smol_str::SmolStr;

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
    name: SmolStr,
}

impl Token {
    #[inline]
    pub(crate) fn new(kind: Kind, name: &str) -> Self {
        let key = name
            .bytes()
            .zip([48, 40, 32, 24, 16, 8, 0])
            .fold((kind as u64) << 56, |key, (byte, shift)| key | u64::from(byte) << shift);
        // For the few bytes that most names have, copying them one by one is quicker than a call to `memcpy`.
        Self { key, name: if name.len() <= KEY_BYTES { SmolStr::new_inline(name) } else { SmolStr::new(name) } }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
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
        [KINDS.get((self.key >> 56) as usize).unwrap_or(&""), ":", &self.name].concat()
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
        sorted.iter().any(|other| other.key == self.key && self.has_same_rest(other))
    }

    #[inline]
    fn has_same_rest(&self, other: &Self) -> bool {
        let length = self.name.len();
        other.name.len() == length && (length <= KEY_BYTES || other.name == self.name)
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.key >> 56, self.name)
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
