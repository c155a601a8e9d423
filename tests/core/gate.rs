//! Routes, identities and requests, where the cases in `tests/faults` cannot reach.

use crate::support::{NOW, Rig, american, read_policy};
use markgate_core::exchange::{Exchange, Flow, Guard, Header, Host, Token};
use serde_json::{Value, json};
use std::rc::Rc;

#[test]
fn an_attribute_has_a_plain_name_of_its_own() {
    for name in ["clearance", "Groups", "site=north"] {
        let error =
            read_policy(json!({ "routes": [{ "need_to_know": { "attributes": { name: ["a"] } } }] })).unwrap_err();
        assert!(error.contains("an attribute's name"), "{error}");
    }
}

#[test]
fn a_name_in_braces_is_one_whole_segment() {
    let error = read_policy(json!({ "routes": [{ "match": { "path": "/files/{name}.{type}" } }] })).unwrap_err();
    assert!(error.contains("one whole segment"), "{error}");
}

struct OnRoute(&'static str);

impl Host for OnRoute {
    fn now_millis(&self) -> u64 {
        NOW * 1000
    }

    fn claim(&self, _: &str, _: &[String]) -> Token {
        Token::Absent
    }

    fn route_name(&self) -> Option<String> {
        Some(self.0.into())
    }
}

#[test]
fn a_route_takes_the_envoy_route_that_it_names_or_else_any() {
    let routes =
        json!([{ "match": { "prefix": "/admin" }, "marking": "TS" }, { "match": { "envoy_route": "public" } }]);
    let guard = Rc::new(Guard::new(read_policy(json!({ "routes": routes })).unwrap(), |_| None, [0; 16]).unwrap());
    let is_admitted = |path: &str, name: &'static str| {
        let headers: [Header<'_>; 2] = [(":method", "GET".as_bytes()), (":path", path.as_bytes())];
        !matches!(Exchange::new(&guard).request_headers(&headers, true, &OnRoute(name)).flow, Flow::Reply(_))
    };
    assert!(is_admitted("/", "public"));
    assert!(!is_admitted("/", "internal"));
    assert!(!is_admitted("/admin", "public"));
}

#[test]
fn a_subject_file_takes_defaults_only_for_what_it_lacks() {
    let policy = read_policy(json!({ "identity": { "from": "jwt", "defaults": { "id": "guest" } } })).unwrap();
    let id = |fields: Value| policy.subject_from_json(&fields.to_string()).unwrap().id().map(String::from);
    assert_eq!(id(json!({ "id": "ada" })).as_deref(), Some("ada"));
    assert_eq!(id(json!({ "clearance": "S" })).as_deref(), Some("guest"));
    assert_eq!(id(json!({ "id": " " })), None);
}

#[test]
fn a_policy_that_signs_asks_for_a_plain_body() {
    let rig = Rig::new(json!({ "sign": { "key_env": "MARKGATE_SIGNING_KEY" } }), american("U"));
    let got = rig.stream(&[b"{}".as_slice()]);
    assert_eq!(got.headers.get("accept-encoding").map(String::as_str), Some("identity"));
}
