//! What a checked write asks of its host, which the cases in `tests/faults` cannot see.

use crate::support::{Clock, read_policy};
use markgate_core::exchange::{Exchange, Flow, Guard, Header};
use serde_json::{Value, json};
use std::rc::Rc;

const FOUND: [Header<'static>; 2] = [(":status", b"200"), ("content-type", b"application/json")];
const SECRET: &[u8] = br#"{"classification":"S"}"#;

fn route(banner: &str) -> Value {
    json!({ "ceiling": "S", "banner": banner, "writes": { "entities": ["$"] } })
}

fn headers(method: &'static str, more: &[(&'static str, &'static str)]) -> Vec<Header<'static>> {
    let usual = [
        (":method", method),
        (":path", "/1"),
        (":authority", "app.example"),
        ("content-type", "application/json"),
        ("x-caller-clearance", "S"),
        ("x-caller-nationality", "USA"),
    ];
    usual.iter().chain(more).map(|&(name, value)| (name, value.as_bytes())).collect()
}

/// An exchange that has had the headers of a write with a body, and what became of them.
fn start(routes: &[Value], headers: &[Header<'_>]) -> (Exchange, Flow) {
    let policy = read_policy(json!({ "version": 2, "routes": routes })).unwrap();
    let mut exchange = Exchange::new(&Rc::new(Guard::new(policy, |_| None, [0; 16]).unwrap()));
    let flow = exchange.request_headers(headers, false, &Clock).flow;
    (exchange, flow)
}

fn values<'h>(headers: &[Header<'h>], name: &str) -> Vec<&'h str> {
    headers.iter().filter(|header| header.0 == name).map(|header| std::str::from_utf8(header.1).unwrap()).collect()
}

#[test]
fn the_get_is_the_callers_own_and_asks_for_all_that_is_stored_now() {
    let partial = [("if-none-match", "\"v1\""), ("range", "bytes=0-9"), ("prefer", "return=minimal")];
    let write = headers("PUT", &[partial.as_slice(), &[("cache-control", "max-stale")]].concat());
    let (exchange, _) = start(&[route("exact")], &write);
    let get = exchange.stored_request(&write);
    for name in ["content-type", "if-none-match", "range", "prefer"] {
        assert!(values(&get, name).is_empty(), "{name}");
    }
    assert_eq!(values(&get, ":method"), ["GET"]);
    assert_eq!(values(&get, ":path"), ["/1"]);
    assert_eq!(values(&get, "x-caller-clearance"), ["S"]);
    assert_eq!(values(&get, "cache-control"), ["no-cache"]);
    assert_eq!(values(&get, "accept"), ["application/json, */*;q=0.5"]);
}

#[test]
fn the_get_has_the_parameters_that_its_own_route_sets() {
    let reads = json!({ "match": { "methods": ["GET"] }, "query": { "set": { "view": "full" } } });
    let write = headers("PUT", &[("accept", "application/fhir+json")]);
    let (exchange, _) = start(&[reads, route("exact")], &write);
    let get = exchange.stored_request(&write);
    assert_eq!(values(&get, ":path"), ["/1?view=full"]);
    assert_eq!(values(&get, "x-caller-clearance"), ["S"]);
    assert_eq!(values(&get, "accept"), ["application/fhir+json"]);
}

#[test]
fn headers_go_early_only_under_a_ceiling_with_nothing_stored_to_judge() {
    for (banner, method, flow) in [
        ("exact", "POST", Flow::Hold),
        ("exact", "PUT", Flow::Hold),
        ("ceiling", "POST", Flow::Continue),
        ("ceiling", "PUT", Flow::Hold),
    ] {
        assert_eq!(start(&[route(banner)], &headers(method, &[])).1, flow, "{banner} {method}");
    }
}

#[test]
fn what_is_stored_releases_headers_only_under_a_ceiling_and_before_the_body() {
    for (banner, has_begun, flow) in [
        ("exact", false, Flow::Hold),
        ("exact", true, Flow::Hold),
        ("ceiling", false, Flow::Continue),
        ("ceiling", true, Flow::Hold),
    ] {
        let (mut exchange, _) = start(&[route(banner)], &headers("PUT", &[]));
        if has_begun {
            assert_eq!(exchange.request_body(b"{".to_vec(), false).flow, Flow::Hold);
        }
        assert_eq!(exchange.stored_response(&FOUND, SECRET.to_vec()).flow, flow, "{banner} {has_begun}");
    }
}

#[test]
fn a_host_is_told_whether_the_last_chunk_can_be_known() {
    assert!(start(&[route("exact")], &headers("POST", &[("content-length", "22")])).0.knows_request_length());
    assert!(!start(&[route("exact")], &headers("POST", &[])).0.knows_request_length());
}

#[test]
fn a_write_is_left_waiting_if_its_headers_are_held_and_no_body_comes() {
    assert!(!start(&[route("ceiling")], &headers("POST", &[])).0.was_left_waiting());
    let (mut exchange, _) = start(&[route("exact")], &headers("POST", &[]));
    assert!(exchange.was_left_waiting());
    assert_eq!(exchange.request_body(b"{".to_vec(), false).flow, Flow::Hold);
    assert!(!exchange.was_left_waiting());
}

#[test]
fn a_long_document_is_not_too_much_to_compare() {
    let document =
        |letter: &str| json!({ "report": { "classification": "S", "t": letter.repeat(50_000) } }).to_string();
    let (mut exchange, _) = start(&[json!({ "writes": { "entities": ["report"] } })], &headers("PUT", &[]));
    assert_eq!(exchange.request_body(document("b").into(), true).flow, Flow::Hold);
    assert_eq!(exchange.stored_response(&FOUND, document("a").into()).flow, Flow::Continue);
}
