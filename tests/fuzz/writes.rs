//! A write passes only over an item that the caller may read, whatever either body holds.
#![no_main]

mod drive;

use markgate_core::Scheme;
use markgate_core::exchange::{Exchange, Guard};
use serde_json::Value;
use std::rc::Rc;

const ROUTES: &str = r#"[{"labels": {"marking": "c", "compartments": "k.k"},
    "filter": {"entities": ["$", "e[*]"], "portions": ["p"]}, "writes": {"entities": ["$"], "stored": true}}]"#;
const WRITES: [(&str, &str); 3] =
    [("PUT", "application/json"), ("PATCH", "application/merge-patch+json"), ("PATCH", "application/json-patch+json")];

fn passes(guard: &Rc<Guard>, (method, content_type): (&str, &str), stored: &[u8], written: &[u8]) -> bool {
    let mut exchange = Exchange::new(guard);
    let request = [
        (":method", method.as_bytes()),
        (":path", b"/"),
        ("content-type", content_type.as_bytes()),
        ("x-caller-clearance", b"S"),
        ("x-caller-nationality", b"USA"),
    ];
    let _ = exchange.request_headers(&request, false, &drive::NO_CLAIMS);
    let _ = exchange.request_body(written.into(), true);
    let _ = exchange.stored_response(&[(":status", b"200"), ("content-type", b"application/json")], stored.into());
    exchange.refusal().is_none()
}

// The first line is what is stored, and the rest is what is written.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    thread_local!(static GUARD: Rc<Guard> = drive::guard("headers", ROUTES));
    let Some(line_end) = input.iter().position(|byte| *byte == b'\n') else { return };
    let ((stored, written), us) = (input.split_at(line_end), Scheme::default());
    let marking = || us.parse(serde_json::from_slice::<Value>(stored).ok()?.get("c")?.as_str()?).ok();
    for write in WRITES {
        if GUARD.with(|guard| passes(guard, write, stored, written))
            && let Some(old) = marking()
        {
            assert!(us.parse("S//NF").unwrap().covers(&old));
        }
    }
});
