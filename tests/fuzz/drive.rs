//! Runs one exchange for a fuzz target.
#![allow(dead_code, reason = "each target uses a part of this")]

use markgate_core::Policy;
use markgate_core::exchange::{Exchange, Flow, Guard, Host, Token};
use std::rc::Rc;

/// A host whose token has these bytes as every claim that is named.
pub struct Claims<'a>(pub &'a str, pub &'a [u8]);

impl Host for Claims<'_> {
    fn now_millis(&self) -> u64 {
        1_800_000_000_000
    }

    fn claim(&self, _: &str, path: &[String]) -> Token {
        if path.iter().all(|name| name == self.0) { Token::Bytes(self.1.into()) } else { Token::Absent }
    }

    fn route_name(&self) -> Option<String> {
        None
    }
}

pub fn guard(from: &str, routes: &str) -> Rc<Guard> {
    let policy = format!(r#"{{"version": 1, "scheme": "us", "identity": {{"from": "{from}"}}, "routes": {routes}}}"#);
    Rc::new(Guard::rehearsal(Policy::from_json(&policy).unwrap()))
}

/// The delivered body and the audit record, which must always be one line of JSON.
pub fn run(
    guard: &Rc<Guard>,
    host: Claims<'_>,
    path: &[u8],
    content_type: &str,
    body: &[u8],
    chunk: usize,
) -> (Vec<u8>, serde_json::Value) {
    let (mut exchange, mut delivered) = (Exchange::new(guard), Vec::new());
    let response = [(":status", &b"200"[..]), ("content-type", content_type.as_bytes())];
    if exchange.request_headers(&[(":path", path)], true, &host).flow == Flow::Continue
        && !matches!(exchange.response_headers(&response, false).flow, Flow::Reply(_))
    {
        for chunk in body.chunks(chunk).chain([&b""[..]]) {
            delivered.extend(exchange.response_body(chunk.into(), chunk.is_empty()).body.unwrap_or_default());
            if exchange.refusal().is_some() {
                break;
            }
        }
    }
    let record = exchange.finish(0, &[], || 0).record.unwrap();
    assert!(record.iter().all(|byte| (b' '..=b'~').contains(byte)));
    (delivered, serde_json::from_slice(&record).unwrap())
}

pub const NO_CLAIMS: Claims<'static> = Claims("", b"");
