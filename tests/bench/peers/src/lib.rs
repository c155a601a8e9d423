//! The Wasm filters that Markgate is measured beside. The configuration picks one: `nothing`, `calls`, `copy` or `value`.

use proxy_wasm::traits::{Context, HttpContext, RootContext};
use proxy_wasm::types::{Action, ContextType};
use serde_json::Value;

const LEVELS: [&str; 4] = ["UNCLASSIFIED", "CONFIDENTIAL", "SECRET", "TOP SECRET"];

proxy_wasm::main! {{
    proxy_wasm::set_root_context(|_| Box::new(Root(Vec::new())));
}}

struct Root(Vec<u8>);
struct Nothing;
/// Makes the host calls that an audited gate needs, and decides nothing.
struct Calls;
struct CopyOut;
struct ValueTree {
    clearance: usize,
}

impl Context for Root {}
impl Context for Nothing {}
impl Context for Calls {}
impl Context for CopyOut {}
impl Context for ValueTree {}
impl HttpContext for Nothing {}

impl RootContext for Root {
    fn on_configure(&mut self, _: usize) -> bool {
        self.0 = self.get_plugin_configuration().unwrap_or_default();
        true
    }

    fn get_type(&self) -> Option<ContextType> {
        Some(ContextType::HttpContext)
    }

    fn create_http_context(&self, _: u32) -> Option<Box<dyn HttpContext>> {
        Some(match self.0.as_slice() {
            b"calls" => Box::new(Calls),
            b"copy" => Box::new(CopyOut),
            b"value" => Box::new(ValueTree { clearance: 0 }),
            _ => Box::new(Nothing),
        })
    }
}

impl HttpContext for Calls {
    fn on_http_request_headers(&mut self, _: usize, _: bool) -> Action {
        std::hint::black_box(self.get_http_request_headers_bytes());
        Action::Continue
    }

    fn on_http_response_headers(&mut self, _: usize, _: bool) -> Action {
        std::hint::black_box(self.get_http_response_headers_bytes());
        for (name, value) in [
            ("cache-control", "private"),
            ("server-timing", "classification;desc=\"SECRET\""),
            ("x-classification", "SECRET"),
        ] {
            self.set_http_response_header(name, Some(value));
        }
        Action::Continue
    }

    fn on_log(&mut self) {
        std::hint::black_box(self.get_current_time());
        self.set_property(vec!["markgate.audit"], Some(&[b'x'; 560]));
    }
}

impl HttpContext for CopyOut {
    fn on_http_response_body(&mut self, size: usize, _: bool) -> Action {
        std::hint::black_box(self.get_http_response_body(0, size));
        Action::Continue
    }
}

impl HttpContext for ValueTree {
    fn on_http_request_headers(&mut self, _: usize, _: bool) -> Action {
        let clearance = self.get_http_request_header("x-caller-clearance");
        self.clearance = LEVELS.iter().position(|level| Some(*level) == clearance.as_deref()).unwrap_or(0);
        Action::Continue
    }

    fn on_http_response_headers(&mut self, _: usize, _: bool) -> Action {
        Action::Pause
    }

    fn on_http_response_body(&mut self, size: usize, is_end: bool) -> Action {
        if !is_end {
            return Action::Pause;
        }
        let mut document =
            serde_json::from_slice(&self.get_http_response_body(0, size).unwrap_or_default()).unwrap_or_default();
        let mut highest = 0;
        keep(&mut document, self.clearance, &mut highest);
        let body = document.to_string();
        self.set_http_response_body(0, size, body.as_bytes());
        self.set_http_response_header("content-length", Some(&body.len().to_string()));
        self.set_http_response_header("x-classification", Some(LEVELS[highest]));
        Action::Continue
    }
}

fn keep(value: &mut Value, clearance: usize, highest: &mut usize) -> bool {
    if let Some(label) = value.get("classification") {
        match LEVELS.iter().position(|level| label == level) {
            Some(level) if level <= clearance => *highest = level.max(*highest),
            _ => return false,
        }
    }
    match value {
        Value::Array(items) => items.retain_mut(|item| keep(item, clearance, highest)),
        Value::Object(members) => members.retain(|_, member| keep(member, clearance, highest)),
        _ => {}
    }
    true
}
