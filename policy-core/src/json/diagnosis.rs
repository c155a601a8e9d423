//! Says what a body is that is not JSON, without quoting any of it.

use alloc::format;
use alloc::string::String;

/// `at` is the byte at which reading `body` as JSON failed.
pub(crate) fn diagnose(body: &[u8], at: usize) -> String {
    let (read, rest) = body.split_at_checked(at).unwrap_or((body, b""));
    let first = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body).trim_ascii_start();
    let is_one_of = |words: &[&str]| words.iter().any(|word| rest.starts_with(word.as_bytes()));
    let first_line = first.split(|byte| *byte == b'\n').next().unwrap_or_default();
    match first {
        [0x1f, 0x8b, ..] => "gzip data".into(),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, _, ..] | [_, 0, ..] => {
            "text in UTF-16, where JSON must be UTF-8".into()
        }
        [b'<', ..] => "HTML or XML".into(),
        [b'/', b'/' | b'*', ..] => "a comment at its start, which JSON does not have".into(),
        [b'{' | b'[' | b'"', ..] => match rest {
            [] => "JSON that breaks off before its end".into(),
            _ if is_one_of(&["NaN", "Infinity"]) => format!("NaN or Infinity at byte {at}, which JSON does not have"),
            _ if is_one_of(&["//", "/*"]) => format!("a comment at byte {at}, which JSON does not have"),
            [0x80..=0xff, ..] if str::from_utf8(rest).is_err() => {
                format!("text that is not UTF-8 at byte {at}, which may be Latin-1")
            }
            [b'{' | b'[', ..] if matches!(read.trim_ascii_end().last(), Some(b'}' | b']')) => {
                format!("a second document at byte {at}, as in NDJSON, which needs that content type")
            }
            _ => format!("JSON with a mistake at byte {at}"),
        },
        _ if first_line.contains(&b',') && first_line.len() < first.len() => "CSV or other text".into(),
        _ => "plain text or other data".into(),
    }
}
