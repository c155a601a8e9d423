//! The cases in `tests/faults`, through the core alone. They run through Envoy too, but mutants can meet them only here.

use crate::replay::{Message, Seen, replay};
use serde_json::{Value, json};
use std::path::PathBuf;

/// Headers are written as JSON, as they are where the cases run through Envoy.
fn everything(message: &Message) -> String {
    let headers: Vec<String> =
        message.headers.iter().map(|(name, value)| format!("{}:{}", json!(name), json!(value))).collect();
    format!("{}\n{}", headers.join(","), message.body)
}

fn meets(seen: &Seen, key: &str, expected: &Value) -> bool {
    let mut parts = expected.as_array().into_iter().flatten().filter_map(Value::as_str);
    let (response, request) = (&seen.response, seen.forwarded.clone().unwrap_or_default());
    match key {
        "status" => response.header(":status") == Some(&expected.to_string()),
        "banner" => response.header("x-classification") == expected.as_str(),
        "json" => serde_json::from_str::<Value>(&response.body).is_ok_and(|body| body == *expected),
        "has" => parts.all(|part| everything(response).contains(part)),
        "lacks" => !parts.any(|part| everything(response).contains(part)),
        "forwarded" => *expected == seen.forwarded.is_some(),
        "forwarded_with" => parts.all(|part| everything(&request).contains(part)),
        "forwarded_without" => !parts.any(|part| everything(&request).contains(part)),
        other => panic!("`{other}` is no expectation"),
    }
}

/// `FAULTS` may name one file to run in the place of them all.
fn files() -> Vec<PathBuf> {
    if let Some(file) = std::env::var_os("FAULTS") {
        return vec![file.into()];
    }
    let entries = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/faults")).unwrap();
    entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "jsonl"))
        .collect()
}

#[test]
fn each_case_gets_one_of_its_expected_answers() {
    let mut failures = Vec::new();
    for file in files() {
        for line in std::fs::read_to_string(&file).unwrap().lines() {
            let case: Value = serde_json::from_str(line).unwrap();
            let seen = replay(&case);
            let is_met = |all: &Value| all.as_object().unwrap().iter().all(|(key, value)| meets(&seen, key, value));
            let alternatives = case["expect"].as_array().map_or(std::slice::from_ref(&case["expect"]), Vec::as_slice);
            if !alternatives.iter().any(is_met) {
                failures.push(format!("{}: expected {}, and got {seen:?}", case["name"], case["expect"]));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
