//! Labels that stand past the limits on an object's size.

use crate::support::{Rig, american};
use serde_json::{Value, json};

/// More than the 65,536 values or members that an object may have.
const TOO_MANY: usize = 70_000;

fn assert_withheld(labels: Value, entity: &str) {
    let keys = json!({ "version": 2, "labels": labels, "routes": [{ "filter": { "entities": ["[*]"] } }] });
    let got = Rig::new(keys, american("S")).show(format!("[{entity}]"));
    assert!(got.body == "[]", "{} bytes were delivered, with status {}", got.body.len(), got.status);
}

#[test]
fn a_marking_after_too_many_tags_is_not_passed_over() {
    let tags = r#"{"name":"x"},"#.repeat(TOO_MANY);
    let entity = format!(r#"{{"tags":[{{"name":"U"}},{tags}{{"name":"TS"}}],"t":"HIDDEN"}}"#);
    assert_withheld(json!({ "marking": "tags.name", "ignore": ["x"] }), &entity);
}

#[test]
fn a_marking_after_too_many_values_of_an_inner_object_is_not_passed_over() {
    let values = r#""m":"U","#.repeat(TOO_MANY);
    let entity = format!(r#"{{"m":"U","t":"HIDDEN","security":{{{values}"level":"TS"}}}}"#);
    assert_withheld(json!({ "marking": ["m", "security.level"] }), &entity);
}

#[test]
fn a_labelled_field_after_too_many_members_is_not_delivered() {
    let members = r#""a":0,"#.repeat(TOO_MANY);
    let entity = format!(r#"{{"classification":"U","source.classification":"TS",{members}"source.name":"HIDDEN"}}"#);
    assert_withheld(json!({ "marking": "classification" }), &entity);
}

#[test]
fn compartments_after_too_many_values_of_an_inner_object_are_not_passed_over() {
    let values = r#""m":"U","#.repeat(TOO_MANY);
    let entity = format!(r#"{{"m":"U","t":"HIDDEN","meta":{{{values}"compartments":["TK"]}}}}"#);
    assert_withheld(json!({ "marking": "m", "compartments": "meta.compartments" }), &entity);
}
