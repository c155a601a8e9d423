use crate::support::{Rig, american, read_policy};
use markgate_core::Policy;
use serde_json::{Value, json};

#[test]
fn a_mistake_is_refused_with_its_place() {
    let route = |route: Value| json!({ "routes": [{}, route] });
    for (keys, message) in [
        (json!({ "version": 3 }), "version: `3` is not one of 1, 2"),
        (json!({ "identity": {} }), "identity: `from` is required"),
        (json!({ "rotues": [] }), "rotues: unknown key `rotues`; did you mean `routes`?"),
        (
            route(json!({ "ceiling": "TOP SECERT" })),
            "routes[1].ceiling: `TOP SECERT` is not a level; did you mean `TOP SECRET`?",
        ),
        (route(json!({ "ceiling": "SECRET//NOFRON" })), "did you mean `NOFORN`?"),
        (route(json!({ "ceiling": null })), "routes[1].ceiling: expected text, found no value"),
        (route(json!({ "ceiling": "C", "marking": "S" })), "does not cover the route's own marking"),
        (route(json!({ "banner": "ceiling" })), "needs a `ceiling`"),
        (route(json!({ "filter": {} })), "routes[1].filter: `entities` is required"),
        (route(json!({ "filter": { "entities": ["a[-1]"] } })), "routes[1].filter.entities[0]: `a[-1]` is not a path"),
        (route(json!({ "match": { "prefix": "/a/*" } })), "no wildcard"),
        (route(json!({ "need_to_know": { "groups": [] } })), "this list is empty"),
        (json!({ "obligations": [{ "at": "S//NF", "require": ["mfa"] }] }), "obligations[0].at"),
        (json!({ "audit": { "key_id": "k" } }), "`key_env` is required"),
        (json!({ "limits": { "depth": 100_000 } }), "limits.depth: expected a whole number from 1 to 512"),
    ] {
        let error = read_policy(keys).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
    assert!(!read_policy(json!({ "sign": { "key_env": "a pasted secret" } })).unwrap_err().contains("pasted"));
}

#[test]
fn a_struct_and_loose_typing_give_the_same_policy() {
    let plain = r#"{"version": 1, "scheme": "us", "identity": {"from": "jwt"}, "limits": {"depth": 9}}"#;
    let from_struct = r#"{"limits": {"depth": 9.0}, "identity": {"from": "jwt"}, "scheme": "us", "version": 1.0}"#;
    let fingerprint = |json: &str| Policy::from_json(json).unwrap().fingerprint().to_owned();
    assert_eq!(fingerprint(plain), fingerprint(from_struct));
    assert_ne!(fingerprint(plain), fingerprint(&plain.replace('9', "8")));
    Policy::from_json("\u{feff}{\"Version\": \"1\", \"scheme\": \" US \", \"Identity\": {\"From\": \"JWT\", \"metadata-key\": \"a\"}}").unwrap();
}

#[test]
fn risky_policies_are_warned_of() {
    let places = |keys| {
        read_policy(keys).unwrap().warnings().iter().map(|warning| warning.place().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(places(json!({})), ["identity.from", "audit"]);
    let routes = json!([
        { "match": { "prefix": "/a", "methods": ["GET"] } },
        { "match": { "prefix": "/a/b" } },
        { "match": { "prefix": "/a/b/c", "host": "x.example" } },
        { "match": { "prefix": "/ab" } },
    ]);
    assert_eq!(
        places(json!({ "identity": { "from": "jwt" }, "audit": { "key_env": "KEY" }, "routes": routes })),
        ["routes[2]"]
    );
}

#[test]
fn a_path_that_a_url_parser_reads_as_a_host_and_a_guarded_path_is_ambiguous() {
    let routes = json!([{ "match": { "prefix": "/secret" }, "marking": "S" }, {}]);
    for (path, status) in [("//x/secret", 400), ("/\\x/secret", 400), ("///x/secret", 400), ("//x/y/secret", 200)] {
        let mut rig = Rig::new(json!({ "routes": routes }), american("U"));
        rig.request = vec![(":method", "GET"), (":path", path)];
        assert_eq!(rig.show("{}").status, status, "{path}");
    }
}
