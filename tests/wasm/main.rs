//! The built `markgate.wasm`, in wasmtime.

mod buffering;
mod crossings;
mod failures;
mod host;
#[path = "../core/json_model.rs"]
mod json_model;
mod memory;
mod stored;

use fastrand::Rng;
use host::{Conditions, MODULE, Message, Plugin, Seen};
use serde_json::{Value, json};

const JSON: &[(&str, &str)] = &[(":status", "200"), ("content-type", "application/json")];
const TEXT: &[(&str, &str)] = &[(":status", "200"), ("content-type", "text/plain")];

fn plugin(route: Value) -> Plugin {
    let policy = json!({ "version": 1, "scheme": "us-ladder", "identity": { "from": "headers" }, "audit": { "key_env": "MARKGATE_AUDIT_KEY" }, "routes": [route] });
    Plugin::start(&policy.to_string()).unwrap()
}

fn get(plugin: &mut Plugin, clearance: &str, response: Message<'_>) -> Seen {
    let headers = [(":method", "GET"), (":path", "/"), ("x-caller-clearance", clearance)];
    plugin.exchange(Message { headers: &headers, chunks: &[], has_trailers: false }, response)
}

fn cut_up<'a>(rng: &mut Rng, mut bytes: &'a [u8]) -> Vec<&'a [u8]> {
    let longest = rng.choice([1, 7, 100, 10_000]).unwrap().max(bytes.len() / 100);
    std::iter::from_fn(|| bytes.split_off(..rng.usize(1..=longest).min(bytes.len().max(1)))).collect()
}

#[test]
fn imports_only_the_proxy_wasm_abi_and_three_wasi_calls() {
    let is_abi = |import: &wasmtime::ImportType<'_>| {
        import.module() == "env" && import.name().starts_with("proxy_") && import.ty().func().is_some()
    };
    let mut others: Vec<String> = MODULE
        .imports()
        .filter(|import| !is_abi(import))
        .map(|import| format!("{}.{}", import.module(), import.name()))
        .collect();
    others.sort_unstable();
    assert_eq!(
        others,
        ["environ_get", "environ_sizes_get", "random_get"].map(|name| format!("wasi_snapshot_preview1.{name}"))
    );
    assert!(MODULE.get_export("proxy_abi_version_0_2_1").is_some());
}

#[test]
fn a_bad_policy_is_rejected_with_its_place() {
    let log = Plugin::start(r#"{"version": 1, "scheme": "us", "identity": {"form": "headers"}}"#).err().unwrap();
    assert!(log.contains("identity.form: unknown key `form`; did you mean `from`?"), "{log}");
    assert!(Plugin::start("").err().unwrap().contains("empty"));
}

#[test]
fn a_refused_request_stays_here_and_is_counted() {
    let mut plugin = plugin(json!({ "marking": "SECRET" }));
    let refused = get(&mut plugin, "CUI", Message { headers: TEXT, chunks: &[b"hello"], has_trailers: false });
    assert_eq!((refused.status, refused.upstream_body()), (403, None));
    assert_eq!(refused.record["reason"], "caller clearance CUI insufficient for data classification SECRET");
    let allowed = get(&mut plugin, "TS", Message { headers: TEXT, chunks: &[b"hello"], has_trailers: false });
    assert_eq!((allowed.header("x-classification"), allowed.body.as_slice()), (Some("SECRET"), &b"hello"[..]));
    assert_eq!([plugin.metric("markgate.blocked"), plugin.metric("markgate.allowed")], [1, 1]);
    assert_eq!(allowed.record["prev"], refused.record["mac"]);
    assert!(!allowed.record.to_string().contains(host::AUDIT_KEY));
}

#[test]
fn filtering_agrees_with_the_model_whatever_the_chunks() {
    let (mut plugin, mut rng) = (plugin(json_model::route(false)), Rng::with_seed(1));
    for _ in 0..1500 {
        let (document, clearance) = (json_model::document(&mut rng), rng.usize(..json_model::LEVELS.len()));
        let text = json_model::write(&mut rng, &document);
        let chunks = cut_up(&mut rng, text.as_bytes());
        let seen = get(
            &mut plugin,
            json_model::LEVELS[clearance],
            Message { headers: JSON, chunks: &chunks, has_trailers: rng.bool() },
        );
        match json_model::filter(&document, clearance, false) {
            None => assert_eq!(seen.status, 403, "{text}"),
            Some((expected, banner)) => {
                assert_eq!(
                    serde_json::from_slice::<Value>(&seen.body).unwrap().to_string(),
                    expected.to_string(),
                    "{text}"
                );
                assert_eq!(seen.header("x-classification"), Some(banner), "{text}");
                assert_eq!(seen.header("content-length"), Some(seen.body.len().to_string().as_str()));
            }
        }
    }
}

#[test]
fn a_scanned_stream_has_one_verdict_whatever_the_chunks_trailers_and_timing() {
    let (mut plugin, mut rng) = (plugin(json!({ "scan": true })), Rng::with_seed(2));
    for _ in 0..1500 {
        plugin.set(Conditions { pauses: Some(rng.fork()), ..Conditions::default() });
        let clean = "It is the top of the stack (see file(s) at https://a.example/c). ".repeat(rng.usize(1..4));
        let is_spill = rng.bool();
        let text = format!("{clean}{}", if is_spill { "(TS//SI//NF) and more" } else { "TOP SEC" });
        let seen = get(
            &mut plugin,
            "TS",
            Message { headers: TEXT, chunks: &cut_up(&mut rng, text.as_bytes()), has_trailers: rng.bool() },
        );
        if is_spill {
            assert!(seen.status == 502 || (seen.was_reset && clean.as_bytes().starts_with(&seen.body)), "{seen:?}");
        } else {
            assert_eq!((String::from_utf8(seen.body).unwrap(), seen.was_reset), (text, false));
        }
    }
}

#[test]
fn a_write_reaches_the_upstream_whole_or_not_at_all() {
    let (mut plugin, mut rng) = (plugin(json!({ "writes": { "entities": ["$"] } })), Rng::with_seed(3));
    for (label, status) in [("CUI", 200), ("TS", 403), ("SECRT", 400)].repeat(30) {
        let body = format!(r#"{{"text": "a note", "classification": "{label}"}}"#);
        let headers = [
            (":method", "POST"),
            (":path", "/"),
            ("x-caller-clearance", "SECRET"),
            ("content-type", "application/json"),
        ];
        let request =
            Message { headers: &headers, chunks: &cut_up(&mut rng, body.as_bytes()), has_trailers: rng.bool() };
        let seen = plugin.exchange(request, Message { headers: TEXT, chunks: &[], has_trailers: false });
        assert_eq!((seen.status, seen.upstream_body()), (status, (status == 200).then_some(body.as_bytes())));
    }
}
