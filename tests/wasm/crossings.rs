//! How often a request crosses between Envoy and the filter. Envoy's side of that is most of what the gate costs.

use crate::host::{Conditions, Crossings, Message, Plugin, Seen};
use crate::{get, plugin};
use serde_json::{Value, json};

fn busy() -> Conditions {
    Conditions { is_busy: true, may_leave_old_bytes: true, ..Conditions::default() }
}

/// The body comes as it does from an HTTP/1.1 upstream: whole, and then an empty last chunk.
fn fetch(plugin: &mut Plugin, content_type: &str, body: &str) -> Seen {
    let length = body.len().to_string();
    let headers = [(":status", "200"), ("content-type", content_type), ("content-length", &length)];
    get(plugin, "SECRET", Message { headers: &headers, chunks: &[body.as_bytes(), b""], has_trailers: false })
}

/// The first request starts the timer, so this is the second.
fn under_load(route: Value, content_type: &str, body: &str) -> Seen {
    let mut plugin = plugin(route);
    plugin.set(busy());
    fetch(&mut plugin, content_type, body);
    fetch(&mut plugin, content_type, body)
}

#[test]
fn the_gate_takes_seven_callbacks_two_allocations_and_seven_calls() {
    let seen = under_load(json!({ "marking": "SECRET" }), "text/plain", "ok");
    assert_eq!(seen.crossings, Crossings { into_filter: 9, into_host: 7, body_bytes: 0 });
}

#[test]
fn a_filtered_document_is_read_once_and_written_once() {
    let body = r#"[{"classification":"CUI"},{"classification":"TS"}]"#;
    let seen = under_load(json!({ "filter": { "entities": ["[*]"] } }), "application/json", body);
    assert_eq!(seen.crossings, Crossings { into_filter: 10, into_host: 12, body_bytes: body.len() + seen.body.len() });
}

#[test]
fn clean_text_is_read_once_and_never_written() {
    let body = "Nothing is marked here.\n";
    let seen = under_load(json!({ "scan": true }), "text/plain", body);
    assert_eq!(seen.crossings, Crossings { into_filter: 10, into_host: 9, body_bytes: body.len() });
}

#[test]
fn little_of_a_long_page_crosses_if_its_head_is_short() {
    let page = format!("<!doctype html><title>T</title><body>{}", "text ".repeat(20_000));
    let seen = under_load(json!({ "inject": true }), "text/html", &page);
    let Crossings { into_filter, into_host, body_bytes } = seen.crossings;
    assert_eq!((into_filter, into_host), (10, 10));
    assert!(body_bytes < 17 << 10, "{body_bytes} bytes crossed");
}

#[test]
fn a_long_page_gets_the_same_tags_wherever_its_head_ends() {
    let mut plugin = plugin(json!({ "inject": true }));
    plugin.set(busy());
    let tags = String::from_utf8(fetch(&mut plugin, "text/html", "<html>").body).unwrap().replace("<html>", "");
    assert!(tags.contains("<script"), "{tags}");
    for padding in (8150..8200).chain([0, 20_000]) {
        let (head, rest) = (format!("<html><title>{}</title>", "t".repeat(padding)), "text ".repeat(4000));
        let seen = fetch(&mut plugin, "text/html", &format!("{head}<body>{rest}"));
        assert!(seen.body == format!("{head}{tags}<body>{rest}").as_bytes(), "with a title of {padding} bytes");
    }
}

#[test]
fn counts_are_gathered_until_the_timer_ticks() {
    let mut plugin = plugin(json!({}));
    plugin.set(busy());
    for _ in 0..5 {
        fetch(&mut plugin, "text/plain", "ok");
    }
    assert_eq!(plugin.metric("markgate.allowed"), 0);
    plugin.set(Conditions::default());
    fetch(&mut plugin, "text/plain", "ok");
    assert_eq!(plugin.metric("markgate.allowed"), 6);
}

#[test]
fn a_policy_that_is_replaced_sends_what_it_has_gathered() {
    let mut plugin = plugin(json!({}));
    plugin.set(busy());
    fetch(&mut plugin, "text/plain", "ok");
    plugin.retire();
    assert_eq!(plugin.metric("markgate.allowed"), 1);
}
