//! The Wasm filters that Markgate is measured beside. The configuration picks one: `nothing`, `copy`, `value` or `deep-value`.

use proxy_wasm::traits::{Context, HttpContext, RootContext};
use proxy_wasm::types::{Action, ContextType};
use serde_json::Value;

const LEVELS: [&str; 4] = ["UNCLASSIFIED", "CONFIDENTIAL", "SECRET", "TOP SECRET"];

proxy_wasm::main! {{
    proxy_wasm::set_root_context(|_| Box::new(Root(Vec::new())));
}}

struct Root(Vec<u8>);
struct Nothing;
struct CopyOut;
struct ValueTree {
    clearance: usize,
    filter: fn(&mut Value, usize) -> usize,
}

impl Context for Root {}
impl Context for Nothing {}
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
            b"copy" => Box::new(CopyOut),
            b"value" => Box::new(ValueTree { clearance: 0, filter: filter_list }),
            b"deep-value" => Box::new(ValueTree { clearance: 0, filter: filter_every_object }),
            _ => Box::new(Nothing),
        })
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
        let highest = (self.filter)(&mut document, self.clearance);
        let body = serde_json::to_vec(&document).unwrap_or_default();
        self.set_http_response_body(0, size, &body);
        self.set_http_response_header("content-length", Some(&body.len().to_string()));
        self.set_http_response_header("x-classification", Some(LEVELS[highest]));
        Action::Continue
    }
}

/// Judges the items of the one list at the top, and nothing inside them. Returns the highest level that is left.
fn filter_list(document: &mut Value, clearance: usize) -> usize {
    let mut highest = 0;
    if let Some(Value::Array(items)) = document.get_mut("incidents") {
        items.retain(|item| is_readable(item, clearance, &mut highest));
    }
    highest
}

/// Judges every object that has a label, at any depth, as Markgate does.
fn filter_every_object(document: &mut Value, clearance: usize) -> usize {
    fn keep(value: &mut Value, clearance: usize, highest: &mut usize) -> bool {
        if !is_readable(value, clearance, highest) {
            return false;
        }
        match value {
            Value::Array(items) => items.retain_mut(|item| keep(item, clearance, highest)),
            Value::Object(members) => members.retain(|_, member| keep(member, clearance, highest)),
            _ => {}
        }
        true
    }
    let mut highest = 0;
    keep(document, clearance, &mut highest);
    highest
}

fn is_readable(value: &Value, clearance: usize, highest: &mut usize) -> bool {
    let Some(label) = value.get("classification") else { return true };
    let level = LEVELS.iter().position(|level| label == level).filter(|level| *level <= clearance);
    *highest = level.unwrap_or(0).max(*highest);
    level.is_some()
}
