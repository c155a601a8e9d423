//! No protobuf from Envoy can panic the filter, as a policy or as a token, or give a group that it does not spell.
#![no_main]

mod drive;

use markgate_core::exchange::{Exchange, Guard, Host, Token, read_policy};
use std::rc::Rc;

struct Metadata(Vec<u8>);

impl Host for Metadata {
    fn now_millis(&self) -> u64 {
        1_800_000_000_000
    }

    fn metadata(&self) -> Option<Vec<u8>> {
        Some(self.0.clone())
    }

    fn claim(&self, _: &str, _: &[String]) -> Token {
        Token::Absent
    }

    fn route_name(&self) -> Option<String> {
        None
    }
}

/// A field with a length, which is always written in two bytes.
fn field(number: u8, bytes: &[u8]) -> Vec<u8> {
    [&[number << 3 | 2, bytes.len() as u8 | 0x80, (bytes.len() >> 7) as u8], bytes].concat()
}

fn entry(key: &str, value: &[u8]) -> Vec<u8> {
    field(1, &[field(1, key.as_bytes()), field(2, value)].concat())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    thread_local!(static GUARD: Rc<Guard> = drive::guard("jwt", r#"[{"need_to_know": {"groups": ["soc"]}}]"#));
    drop(read_policy(bytes));
    let as_token = |claims: &[u8]| entry("envoy.filters.http.jwt_authn", &entry("jwt", &field(5, claims)));
    for metadata in [bytes.into(), as_token(bytes), as_token(&entry("groups", bytes))] {
        let mut exchange = GUARD.with(Exchange::new);
        let _ = exchange.request_headers(&[(":path", b"/")], true, &Metadata(metadata));
        assert!(exchange.refusal().is_some() || bytes.windows(3).any(|three| three == b"soc"));
    }
});
