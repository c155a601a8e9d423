//! Validates, and passes over, the members that a reader has no use for: most of most documents.

use super::cursor::{Cursor, KEY_STOPS};
use super::key_set::KeySet;
use crate::simd::Search;

const DEEPEST: usize = u32::BITS as usize;

/// The objects and lists that are open.
#[derive(Default)]
struct Nesting {
    depth: usize,
    /// One bit for each, the innermost lowest, which is set for an object.
    objects: u32,
}

struct Skim<'a> {
    json: Cursor<'a>,
    stops: &'a KeySet,
    /// Finds quotes, dots, and all that is not plain ASCII in a string.
    search: Search<'a, 3>,
}

impl Cursor<'_> {
    /// Moves from the start of a member to the end of the last dull one in a row, if there is any. A dull member is
    /// valid, nests no deeper than `depth`, and has only plain keys that are not among `stops`.
    ///
    /// Returns how far it has looked. Skimming again before that place would read the same bytes twice.
    #[inline(never)]
    pub(crate) fn skim_members(&mut self, stops: &KeySet, depth: usize) -> usize {
        let mut skim = Skim { json: *self, stops, search: KEY_STOPS.search(self.bytes) };
        while skim.key().is_some() && skim.value(depth.min(DEEPEST)).is_some() {
            self.at = skim.json.at;
            if skim.json.next_item(b'}') != Ok(true) {
                break;
            }
        }
        skim.json.at
    }
}

impl Skim<'_> {
    #[inline(always)]
    fn key(&mut self) -> Option<()> {
        if self.json.peek() != b'"' {
            return None;
        }
        let start = self.json.at + 1;
        let end = self.search.find(start);
        let [key @ .., b'"'] = self.json.bytes.get(start..end + 1)? else { return None };
        self.json.at = end + 1;
        if self.stops.may_have(key) { None } else { self.json.colon().ok() }
    }

    #[inline(always)]
    fn string(&mut self) -> Option<()> {
        self.json.at = self.search.find(self.json.at + 1);
        while self.json.peek() == b'.' {
            self.json.at = self.search.find(self.json.at + 1);
        }
        if self.json.peek() != b'"' {
            (self.json.at, _) = self.json.end_of_odd_string().ok()?;
        }
        self.json.at += 1;
        Some(())
    }

    #[inline(always)]
    fn value(&mut self, depth: usize) -> Option<()> {
        if self.json.peek() == b'"' {
            return self.string();
        }
        let mut open = Nesting::default();
        loop {
            let mut has_item = match self.json.peek() {
                bracket @ (b'{' | b'[') if open.depth < depth => {
                    open.push(bracket);
                    self.json.open(open.closing_bracket())
                }
                first => {
                    if first == b'"' {
                        self.string()?
                    } else {
                        self.json.word().ok()?
                    }
                    if open.depth == 0 {
                        return Some(());
                    }
                    self.json.next_item(open.closing_bracket()).ok()?
                }
            };
            while !has_item {
                open.pop();
                if open.depth == 0 {
                    return Some(());
                }
                has_item = self.json.next_item(open.closing_bracket()).ok()?;
            }
            if open.closing_bracket() == b'}' {
                self.key()?;
            }
        }
    }
}

impl Nesting {
    #[inline(always)]
    fn push(&mut self, bracket: u8) {
        self.depth += 1;
        self.objects = (self.objects << 1) | u32::from(bracket == b'{');
    }

    #[inline(always)]
    fn pop(&mut self) {
        self.depth -= 1;
        self.objects >>= 1;
    }

    #[inline(always)]
    fn closing_bracket(&self) -> u8 {
        if self.objects & 1 == 1 { b'}' } else { b']' }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::format;

    fn stops() -> KeySet {
        let mut stops = KeySet::EMPTY;
        stops.add(b"label");
        stops
    }

    /// The members that are skimmed from the start of `members`.
    fn skimmed(members: &str, depth: usize) -> &str {
        let mut cursor = Cursor { bytes: members.as_bytes(), at: 0 };
        cursor.skim_members(&stops(), depth);
        members.get(..cursor.at).unwrap()
    }

    #[test]
    fn stops_before_the_member_that_has_a_wanted_or_odd_key_at_any_depth() {
        for key in ["label", "LABEL", r"l\u0061bel", "a.b", "é"] {
            for member in [format!(r#""{key}":1"#), format!(r#""b":[1,{{"c":{{"d":[],"{key}":1}}}}]"#)] {
                assert_eq!(skimmed(&format!(r#""a" : [{{}}, "x"] , {member},"z":1}}"#), 9), r#""a" : [{}, "x"]"#);
            }
        }
    }

    #[test]
    fn nests_no_deeper_than_it_is_told_or_can_note() {
        let nested = |depth: usize| format!(r#""a":{{"b":{}{}}}"#, "[".repeat(depth - 1), "]".repeat(depth - 1));
        for (limit, deepest) in [(3, 3), (DEEPEST, DEEPEST), (1000, DEEPEST)] {
            assert_eq!(skimmed(&nested(deepest), limit), nested(deepest));
            assert_eq!(skimmed(&nested(deepest + 1), limit), "");
        }
    }

    #[test]
    fn takes_a_member_with_any_one_byte_changed_only_if_serde_json_does() {
        let member = r#""a": {"b":[1,-2.5e3,[],{},[true,{"c":null}]], "d":"x\n"}"#;
        for at in 0..member.len() {
            for other in ["", "{", "}", "[", "]", ",", ":", "\"", " ", "0", "x"] {
                let changed = [member.get(..at).unwrap(), other, member.get(at + 1..).unwrap()].concat();
                let is_valid = serde_json::from_str::<serde_json::Value>(&format!("{{{changed}}}")).is_ok();
                assert_eq!(skimmed(&changed, 9) == changed.trim_end(), is_valid, "{changed}");
            }
        }
    }
}
