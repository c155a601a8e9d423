//! One exchange through the core, for an American who is cleared to SECRET.

use crate::inputs::Job;
use markgate_core::Policy;
use markgate_core::exchange::{Exchange, Guard, Header, Host, Token};
use serde_json::{Value, json};
use std::rc::Rc;

pub struct Traffic {
    /// The policy's keys, beside its version and identity.
    pub keys: Value,
    pub clearance: &'static str,
    pub method: &'static str,
    pub target: String,
    /// That of a write's body, and otherwise that of the response.
    pub content_type: &'static str,
    /// The response's Content-Security-Policy.
    pub csp: String,
    pub written: String,
    /// The response, or for a write what is stored.
    pub body: String,
    pub chunk: usize,
}

struct NoHost;

impl Traffic {
    pub fn on(route: Value, body: String) -> Self {
        Self {
            keys: json!({ "scheme": "us", "routes": [route] }),
            clearance: "S",
            method: "GET",
            target: "/".into(),
            content_type: "application/json",
            csp: String::new(),
            written: String::new(),
            body,
            chunk: 16_384,
        }
    }

    pub fn job(mut self) -> Job {
        self.keys["version"] = json!(2);
        self.keys["identity"] = json!({ "from": "headers" });
        let policy = Policy::from_json(&self.keys.to_string()).unwrap();
        let guard = Rc::new(Guard::new(policy, |_| None, [0; 16]).unwrap());
        let bytes = self.target.len() + self.csp.len() + self.written.len() + self.body.len();
        Job { bytes, run: Box::new(move || self.exchange(&guard)) }
    }

    fn exchange(&self, guard: &Rc<Guard>) {
        let mut exchange = Exchange::new(guard);
        let content_type: Header<'_> = ("content-type", self.content_type.as_bytes());
        let request = [
            (":method", self.method.as_bytes()),
            (":path", self.target.as_bytes()),
            ("x-caller-clearance", self.clearance.as_bytes()),
            ("x-caller-nationality", b"USA"),
            content_type,
        ];
        let _ = exchange.request_headers(&request, self.written.is_empty(), &NoHost);
        if self.written.is_empty() {
            let response = [(":status", &b"200"[..]), content_type, ("content-security-policy", self.csp.as_bytes())];
            let _ = exchange.response_headers(&response, false);
            for chunk in self.body.as_bytes().chunks(self.chunk) {
                let _ = exchange.response_body(chunk.into(), false);
            }
            let _ = exchange.response_body(Vec::new(), true);
        } else {
            let _ = exchange.request_body(self.written.as_bytes().into(), true);
            assert!(exchange.needs_stored(), "{:?}", exchange.refusal());
            let stored = [(":status", &b"200"[..]), ("content-type", b"application/json")];
            let _ = exchange.stored_response(&stored, self.body.as_bytes().into());
        }
        assert_eq!(exchange.refusal(), None);
    }
}

impl Host for NoHost {
    fn now_millis(&self) -> u64 {
        0
    }

    fn claim(&self, _: &str, _: &[String]) -> Token {
        Token::Absent
    }

    fn route_name(&self) -> Option<String> {
        None
    }
}
