//! Folds the many ways to write a character into one, and remembers where each came from.
//!
//! JSON escapes and HTML's numeric references are read. Full-width forms, dashes, bullets and quotes become ASCII, in
//! UTF-8 and in Windows-1252. Invisible characters vanish, and so do NUL bytes, which makes ASCII in UTF-16 readable
//! too. What ends a paragraph becomes a line feed, and what only breaks a line a carriage return. A form feed stays
//! one.

use crate::simd::Class;
use alloc::vec::Vec;

const SPECIAL: Class<3> = Class { exact: *b"\\&\x0b", below: Some(1) };
/// No written form of one character is longer.
const LONGEST_FORM: usize = 10;
/// After this many invisible characters in a row comes a space, which bounds the bytes that a mark can span.
const MOST_INVISIBLE: u8 = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct Folder {
    /// The start of a character that the last chunk cut.
    carry: Vec<u8>,
    /// Bytes read and bytes written, leaving out the carry.
    read: u64,
    written: u64,
    /// Pairs of `written` and `read`, after each change of length.
    shifts: Vec<(u64, u64)>,
    invisible: u8,
    last_invisible_end: u64,
}

enum Form {
    /// So many bytes stand as they are.
    Plain(usize),
    /// So many bytes stand for this character, or for nothing.
    Folded(usize, Option<char>),
    Incomplete,
}

impl Folder {
    pub(crate) fn push(&mut self, chunk: &[u8], is_last: bool, text: &mut Vec<u8>) {
        let joined;
        let bytes = if self.carry.is_empty() {
            chunk
        } else {
            joined = [core::mem::take(&mut self.carry).as_slice(), chunk].concat();
            &joined
        };
        text.reserve(bytes.len());
        let (mut special, mut copied, mut at) = (SPECIAL.search(bytes), 0, 0);
        let end = loop {
            at = special.find(at);
            match bytes.get(at..).filter(|rest| !rest.is_empty()).map(form) {
                None => break bytes.len(),
                Some(Form::Incomplete) if !is_last => break at,
                Some(Form::Incomplete) => at += 1,
                Some(Form::Plain(length)) => at += length,
                Some(Form::Folded(length, character)) => {
                    self.copy(bytes.get(copied..at).unwrap_or_default(), text);
                    self.fold(length, character, text);
                    at += length;
                    copied = at;
                }
            }
        };
        self.copy(bytes.get(copied..end).unwrap_or_default(), text);
        self.carry = bytes.get(end..).unwrap_or_default().to_vec();
    }

    /// Where the folded byte `offset` starts in the source.
    pub(crate) fn source_offset(&self, offset: u64) -> u64 {
        let shift = self
            .shifts
            .partition_point(|(written, _)| *written <= offset)
            .checked_sub(1)
            .and_then(|last| self.shifts.get(last));
        shift.map_or(offset, |(written, read)| read + (offset - written))
    }

    /// Forgets the places before the folded byte `offset`.
    pub(super) fn forget_before(&mut self, offset: u64) {
        self.shifts.drain(..self.shifts.partition_point(|(written, _)| *written <= offset).saturating_sub(1));
    }

    fn copy(&mut self, plain: &[u8], text: &mut Vec<u8>) {
        text.extend_from_slice(plain);
        self.read += plain.len() as u64;
        self.written += plain.len() as u64;
    }

    fn fold(&mut self, length: usize, mut character: Option<char>, text: &mut Vec<u8>) {
        if character.is_none() {
            self.invisible =
                if self.last_invisible_end == self.read { self.invisible % (MOST_INVISIBLE + 1) + 1 } else { 1 };
            self.last_invisible_end = self.read + length as u64;
            character = (self.invisible > MOST_INVISIBLE).then_some(' ');
        }
        if let Some(character) = character {
            text.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            self.written += character.len_utf8() as u64;
        }
        self.read += length as u64;
        self.shifts.pop_if(|(written, _)| *written == self.written);
        self.shifts.push((self.written, self.read));
    }
}

/// Reads the character that `bytes` starts with.
fn form(bytes: &[u8]) -> Form {
    let head = bytes.get(..LONGEST_FORM).unwrap_or(bytes);
    let character =
        |length: usize, code: u32| ascii_for(code).map_or(Form::Plain(length), |ascii| Form::Folded(length, ascii));
    let escaped = |length: usize, code: u32| {
        Form::Folded(
            length,
            ascii_for(code).unwrap_or(Some(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER))),
        )
    };
    let number = |digits: &[u8], radix| {
        digits.iter().try_fold(0, |number: u32, digit| Some(number * radix + char::from(*digit).to_digit(radix)?))
    };
    match head {
        [0, ..] => Form::Folded(1, None),
        [b'\\'] | [b'&'] | [0xc2..=0xf4] | [0xe0..=0xf4, 0x80..=0xbf] => Form::Incomplete,
        [0xf0..=0xf4, 0x80..=0xbf, 0x80..=0xbf] => Form::Incomplete,
        [0x0b, ..] => Form::Folded(1, Some('\r')),
        [b'\\', b'n', ..] => Form::Folded(2, Some('\n')),
        [b'\\', b'r', ..] => Form::Folded(2, Some('\r')),
        [b'\\', b'f', ..] => Form::Folded(2, Some('\x0c')),
        [b'\\', b't' | b'b', ..] => Form::Folded(2, Some(' ')),
        [b'\\', itself @ (b'/' | b'\\' | b'"'), ..] => Form::Folded(2, Some(char::from(*itself))),
        [b'\\', b'u', rest @ ..] => match number(rest.get(..4).unwrap_or(rest), 16) {
            Some(_) if rest.len() < 4 => Form::Incomplete,
            Some(code) => escaped(6, code),
            None => Form::Plain(1),
        },
        [b'&', b'#', rest @ ..] => {
            let (radix, digits) =
                rest.strip_prefix(b"x").or(rest.strip_prefix(b"X")).map_or((10, rest), |digits| (16, digits));
            let closed = digits.iter().position(|byte| *byte == b';');
            match (closed, number(digits.get(..closed.unwrap_or(digits.len())).unwrap_or_default(), radix)) {
                (Some(count @ 1..), Some(code)) => escaped(head.len() - digits.len() + count + 1, code),
                (None, Some(_)) if head.len() < LONGEST_FORM => Form::Incomplete,
                _ => Form::Plain(1),
            }
        }
        _ if head.starts_with(b"&nbsp;") => Form::Folded(6, Some(' ')),
        _ if b"&nbsp;".starts_with(head) => Form::Incomplete,
        [a @ 0xc2..=0xdf, b @ 0x80..=0xbf, ..] => character(2, u32::from(a & 0x1f) << 6 | u32::from(b & 0x3f)),
        [a @ 0xe1..=0xef, b @ 0x80..=0xbf, c @ 0x80..=0xbf, ..] => {
            character(3, u32::from(a & 0xf) << 12 | u32::from(b & 0x3f) << 6 | u32::from(c & 0x3f))
        }
        [0xe0, 0x80..=0xbf, 0x80..=0xbf, ..] => Form::Plain(3),
        [0xf0..=0xf4, 0x80..=0xbf, 0x80..=0xbf, 0x80..=0xbf, ..] => Form::Plain(4),
        // What is left is no UTF-8, and most likely Windows-1252 or Latin-1.
        [0x91 | 0x92, ..] => Form::Folded(1, Some('\'')),
        [0x93 | 0x94, ..] => Form::Folded(1, Some('"')),
        [0x95, ..] => Form::Folded(1, Some('*')),
        [0x96 | 0x97, ..] => Form::Folded(1, Some('-')),
        [latin @ 0xa0..=0xbf, ..] => character(1, u32::from(*latin)),
        _ => Form::Plain(1),
    }
}

/// The ASCII character that a code point folds to, `Some(None)` if it is invisible, or `None` if it stays.
fn ascii_for(code: u32) -> Option<Option<char>> {
    Some(Some(match code {
        0 | 0xad | 0x34f | 0x180e | 0x200b..=0x200f | 0x202a..=0x202e | 0x2060..=0x2069 | 0xfe00..=0xfe0f | 0xfeff => {
            return Some(None);
        }
        0x0b | 0x1c..=0x1e | 0x2028 => '\r',
        0x85 | 0x2029 => '\n',
        // Word ends a table's cell with this.
        0x07 => '|',
        1..=0x7f => char::from(code as u8),
        0xff01..=0xff5e => char::from((code - 0xfee0) as u8),
        0xa0 | 0x2000..=0x200a | 0x202f | 0x205f | 0x3000 => ' ',
        0x2010..=0x2015 | 0x2212 => '-',
        0x2018..=0x201b => '\'',
        0xab | 0xbb | 0x201c..=0x201f => '"',
        0x2044 | 0x2215 => '/',
        // Bullets, arrows, circled numbers, boxes, shapes, dingbats, and Word's symbol fonts.
        0xa7
        | 0xb6
        | 0xb7
        | 0x2022
        | 0x2023
        | 0x2043
        | 0x2219
        | 0x2190..=0x21ff
        | 0x2460..=0x27bf
        | 0xf000..=0xf0ff => '*',
        _ => return None,
    }))
}
