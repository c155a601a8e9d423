//! Validates the tokens of RFC 8259 JSON.

use crate::simd::Class;
use alloc::borrow::Cow;
use alloc::string::String;
use core::fmt;

const STRING_STOPS: Class<2> = Class { exact: *b"\"\\", below: Some(0x20) };
const LONGEST_ESCAPE: usize = r"\u0000".len();
/// A key that is read again for each value under it must be no longer than this.
const LONGEST_OUTER_KEY: usize = 256;
pub(super) const KEY_STOPS: Class<3> = Class { exact: *b"\"\\.", below: Some(0x20) };

/// Why a document cannot be inspected. It holds none of the document's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum JsonError {
    Malformed { at: usize },
    TooDeep { limit: usize },
    TooManyLabels { limit: usize },
    LabelsTooLarge { limit: usize },
    TooManyPlaces { limit: usize },
    OutputTooLarge { limit: usize },
}

impl fmt::Display for JsonError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed { at } => write!(f, "the body is not one valid JSON document (at byte {at})"),
            Self::TooDeep { limit } => write!(f, "the body nests deeper than limits.depth, {limit}"),
            Self::TooManyLabels { limit } => write!(f, "the body has more than {limit} distinct labels"),
            Self::LabelsTooLarge { limit } => write!(f, "the body's distinct labels take more than {limit} bytes"),
            Self::TooManyPlaces { limit } => {
                write!(f, "the body has more than {limit} counts and stub fields; raise limits.body_bytes")
            }
            Self::OutputTooLarge { limit } => {
                write!(f, "masks would grow the body past {limit} bytes, twice limits.body_bytes")
            }
        }
    }
}

/// The valid content of a string, as it stands between the quotes.
#[derive(Clone, Copy)]
pub(crate) struct Quoted<'a> {
    pub(crate) raw: &'a [u8],
    pub(crate) has_escapes: bool,
    /// It is a key that is known to have neither escapes nor dots.
    pub(crate) is_plain_key: bool,
}

/// The rare paths take a copy and return the new position. A cursor that is never lent out can stay in registers.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) at: usize,
}

impl<'a> Cursor<'a> {
    /// Starts at the first token of a document, after any byte-order mark.
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        let mut cursor = Self { bytes, at: if bytes.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 } };
        cursor.skip_blanks();
        cursor
    }

    /// The next byte, or 0 at the end.
    #[inline(always)]
    pub(crate) fn peek(&self) -> u8 {
        self.bytes.get(self.at).copied().unwrap_or(0)
    }

    /// Moves to the next token, and returns its first byte.
    #[inline(always)]
    pub(crate) fn skip_blanks(&mut self) -> u8 {
        // Entering a loop has a price in V8, and most documents have no blanks.
        if let byte @ 0x21.. = self.peek() {
            return byte;
        }
        loop {
            match self.peek() {
                b' ' | b'\n' | b'\r' | b'\t' => self.at += 1,
                byte => return byte,
            }
        }
    }

    /// Steps into an array or object, and says whether it has a first item.
    #[inline(always)]
    pub(crate) fn open(&mut self, close: u8) -> bool {
        self.at += 1;
        let is_empty = self.skip_blanks() == close;
        self.at += usize::from(is_empty);
        !is_empty
    }

    /// Whether the array or object that opens here has no items.
    pub(crate) fn opens_empty(&self) -> bool {
        matches!(self.bytes.get(self.at + 1..).unwrap_or_default().trim_ascii_start().first(), Some(b']' | b'}'))
    }

    /// Moves on after an item, and says whether another follows.
    #[inline(always)]
    pub(crate) fn next_item(&mut self, close: u8) -> Result<bool, JsonError> {
        let byte = self.skip_blanks();
        if byte != b',' && byte != close {
            return Err(self.malformed());
        }
        self.at += 1;
        if byte == b',' {
            self.skip_blanks();
        }
        Ok(byte == b',')
    }

    /// Reads a member's name, and moves to its value.
    #[inline(always)]
    pub(crate) fn key(&mut self) -> Result<Quoted<'a>, JsonError> {
        if self.peek() != b'"' {
            return Err(self.malformed());
        }
        let start = self.at + 1;
        let end = KEY_STOPS.find(self.bytes, start);
        let key = if self.bytes.get(end) == Some(&b'"') {
            self.at = end + 1;
            Quoted { raw: self.bytes.get(start..end).unwrap_or_default(), has_escapes: false, is_plain_key: true }
        } else {
            self.string()?
        };
        self.colon().map(|()| key)
    }

    /// Moves from a member's name to its value.
    #[inline(always)]
    pub(super) fn colon(&mut self) -> Result<(), JsonError> {
        if self.skip_blanks() != b':' {
            return Err(self.malformed());
        }
        self.at += 1;
        self.skip_blanks();
        Ok(())
    }

    /// Reads the string that opens here.
    #[inline(always)]
    pub(crate) fn string(&mut self) -> Result<Quoted<'a>, JsonError> {
        let start = self.at + 1;
        self.at = STRING_STOPS.find(self.bytes, start);
        let mut has_escapes = false;
        if self.peek() != b'"' {
            (self.at, has_escapes) = self.end_of_odd_string()?;
        }
        let raw = self.bytes.get(start..self.at).unwrap_or_default();
        self.at += 1;
        Ok(Quoted { raw, has_escapes, is_plain_key: false })
    }

    /// Reads a value that is neither an array nor an object.
    #[inline(always)]
    pub(crate) fn scalar(&mut self) -> Result<(), JsonError> {
        if self.peek() == b'"' { self.string().map(drop) } else { self.word() }
    }

    /// Reads a number, `true`, `false` or `null`.
    #[inline(always)]
    pub(super) fn word(&mut self) -> Result<(), JsonError> {
        match self.peek() {
            b't' => self.literal(b"true"),
            b'f' => self.literal(b"false"),
            b'n' => self.literal(b"null"),
            _ => self.number(),
        }
    }

    /// Reads any value that nests no deeper than `depth`.
    pub(crate) fn skip_value(&mut self, depth: usize) -> Result<(), JsonError> {
        let close = match self.peek() {
            b'{' => b'}',
            b'[' => b']',
            _ => return self.scalar(),
        };
        let depth = depth.checked_sub(1).ok_or(JsonError::TooDeep { limit: 0 })?;
        let mut more = self.open(close);
        while more {
            if close == b'}' {
                self.key()?;
            }
            self.skip_value(depth)?;
            more = self.next_item(close)?;
        }
        Ok(())
    }

    /// Checks that only blanks are left.
    pub(crate) fn finish(&mut self) -> Result<(), JsonError> {
        self.skip_blanks();
        if self.at == self.bytes.len() { Ok(()) } else { Err(self.malformed()) }
    }

    #[inline(always)]
    fn malformed(&self) -> JsonError {
        JsonError::Malformed { at: self.at }
    }

    /// Where the closing quote is, after escapes and non-ASCII text, and whether there were escapes.
    pub(super) fn end_of_odd_string(mut self) -> Result<(usize, bool), JsonError> {
        let mut has_escapes = false;
        loop {
            let rest = self.bytes.get(self.at..).unwrap_or_default();
            let length = match rest {
                [b'"', ..] => return Ok((self.at, has_escapes)),
                [b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't', ..] => 2,
                [b'\\', b'u', a, b, c, d, ..] if [a, b, c, d].iter().all(|digit| digit.is_ascii_hexdigit()) => 6,
                [0x80..=0xff, ..] => {
                    let run = rest.split(u8::is_ascii).next().unwrap_or_default();
                    str::from_utf8(run).map_err(|_| self.malformed())?.len()
                }
                _ => return Err(self.malformed()),
            };
            has_escapes |= self.peek() == b'\\';
            self.at = STRING_STOPS.find(self.bytes, self.at + length);
        }
    }

    #[inline(always)]
    fn literal<const N: usize>(&mut self, word: &[u8; N]) -> Result<(), JsonError> {
        if self.bytes.get(self.at..).and_then(<[u8]>::first_chunk) != Some(word) {
            return Err(self.malformed());
        }
        self.at += N;
        Ok(())
    }

    #[inline(always)]
    fn number(&mut self) -> Result<(), JsonError> {
        self.at += usize::from(self.peek() == b'-');
        if self.peek() == b'0' {
            self.at += 1;
        } else {
            self.digits()?;
        }
        if self.peek() == b'.' {
            self.at += 1;
            self.digits()?;
        }
        if matches!(self.peek(), b'e' | b'E') {
            self.at += 1;
            self.at += usize::from(matches!(self.peek(), b'+' | b'-'));
            self.digits()?;
        }
        Ok(())
    }

    #[inline(always)]
    fn digits(&mut self) -> Result<(), JsonError> {
        let start = self.at;
        while self.peek().is_ascii_digit() {
            self.at += 1;
        }
        if self.at > start { Ok(()) } else { Err(self.malformed()) }
    }
}

impl<'a> Quoted<'a> {
    /// The text, with its escapes read. A lone surrogate reads as U+FFFD.
    pub(crate) fn text(self) -> Cow<'a, str> {
        let mut rest = str::from_utf8(self.raw).unwrap_or_default();
        if !self.has_escapes {
            return rest.into();
        }
        let mut text = String::with_capacity(rest.len());
        while let Some((plain, escape)) = rest.split_once('\\') {
            text.push_str(plain);
            rest = rest.get(plain.len()..).unwrap_or_default();
            if escape.starts_with('u') {
                let units = core::iter::from_fn(|| {
                    let (digits, after) = rest.strip_prefix("\\u")?.split_at_checked(4)?;
                    rest = after;
                    u16::from_str_radix(digits, 16).ok()
                });
                text.extend(char::decode_utf16(units).map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER)));
            } else {
                text.push(match escape.chars().next().unwrap_or_default() {
                    'b' => '\u{8}',
                    'f' => '\u{c}',
                    'n' => '\n',
                    'r' => '\r',
                    't' => '\t',
                    itself => itself,
                });
                rest = escape.get(1..).unwrap_or_default();
            }
        }
        (text + rest).into()
    }

    /// The text of a key that stands above the value being read. One that is too long names nothing.
    pub(crate) fn outer_text(self) -> Cow<'a, str> {
        if self.raw.len() <= LONGEST_OUTER_KEY { self.text() } else { "".into() }
    }

    /// What follows the first `length` bytes, if it has no escapes.
    pub(crate) fn after(self, length: usize) -> Option<Self> {
        Some(Self { raw: self.raw.get(length..)?, ..self }).filter(|_| !self.has_escapes)
    }

    /// Whether this key is `name`, letter for letter.
    #[inline]
    pub(crate) fn is_exactly(self, name: &str) -> bool {
        if self.has_escapes { self.text() == name } else { self.raw == name.as_bytes() }
    }

    /// Whether this key is `name`. Case does not count, because some decoders ignore it.
    #[inline]
    pub(crate) fn is(self, name: &str) -> bool {
        if self.has_escapes {
            self.raw.len() <= LONGEST_ESCAPE * name.len() && self.text().eq_ignore_ascii_case(name)
        } else {
            self.raw.len() == name.len()
                && (is_same(self.raw, name.as_bytes()) || self.raw.eq_ignore_ascii_case(name.as_bytes()))
        }
    }
}

/// A quick yes for two equal words of 8 to 16 bytes, as labels' keys mostly are. Wasm's `memcmp` goes byte by byte.
#[inline(always)]
fn is_same(a: &[u8], b: &[u8]) -> bool {
    let ends = |word: &[u8]| Some((u64::from_ne_bytes(*word.first_chunk()?), u64::from_ne_bytes(*word.last_chunk()?)));
    a.len() <= 16 && ends(a).is_some_and(|ours| ends(b) == Some(ours))
}
