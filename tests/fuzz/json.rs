//! The filter accepts just JSON, writes JSON, and leaves no label that an uncleared caller may not read.
#![no_main]

mod drive;

use markgate_core::Scheme;
use serde_json::Value;

const ROUTES: &str = r#"[{"labels": {"marking": "c", "compartments": "k.k", "groups": "g"}, "filter": {
    "entities": ["e[*]"], "denied": "stub", "keep": ["a", "b.a"], "portions": ["p", "e[*].p"], "counts": [{"path": "n", "of": "e"}, {"path": "*.n", "of": "*.a"}],
    "redact": [{"path": "r[*]", "marking": "S"}, {"path": "*.t", "marking": "S", "action": "truncate"}, {"path": "*.x", "marking": "S", "action": "remove"}]}}]"#;

fn is_clean(value: &Value, us: &Scheme) -> bool {
    match value {
        Value::Array(items) => items.iter().all(|item| is_clean(item, us)),
        Value::Object(members) => {
            let is_open = |label: &Value| {
                label.as_str().and_then(|text| us.parse(text).ok()).is_some_and(|marking| us.lowest().covers(&marking))
            };
            members.get("c").is_none_or(is_open) && members.values().all(|member| is_clean(member, us))
        }
        _ => true,
    }
}

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    thread_local!(static GUARD: std::rc::Rc<markgate_core::exchange::Guard> = drive::guard("headers", ROUTES));
    let (delivered, record) =
        GUARD.with(|guard| drive::run(guard, drive::NO_CLAIMS, b"/", "application/json", body, 64));
    let is_json = |bytes: &[u8]| {
        str::from_utf8(bytes).is_ok_and(|text| {
            serde_json::from_str::<serde::de::IgnoredAny>(text.strip_prefix('\u{feff}').unwrap_or(text)).is_ok()
        })
    };
    if !body.is_empty() && !record["reason"].as_str().unwrap().contains("limits.") {
        assert_eq!(record["status"] != 502, is_json(body));
        assert!(record["status"] != 200 || is_json(&delivered));
        assert!(serde_json::from_slice(&delivered).ok().is_none_or(|value| is_clean(&value, &Scheme::default())));
    }
});
