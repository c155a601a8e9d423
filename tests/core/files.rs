//! What may be done with a labelled file.

use crate::support::{NOW, read_policy};
use markgate_core::files::{FileLabel, Time, Use};
use markgate_core::{Policy, Subject};
use serde_json::{Value, json};

fn read(keys: Value) -> Policy {
    read_policy(keys).unwrap()
}

fn label(policy: &Policy, json: Value) -> FileLabel {
    FileLabel::from_json(policy, &json.to_string()).unwrap()
}

fn stored(policy: &Policy, label: &FileLabel) -> FileLabel {
    FileLabel::from_json(policy, &label.to_json()).unwrap()
}

fn subject(policy: &Policy, clearance: &str, nationality: &str) -> Subject {
    policy.subject_from_json(&json!({ "clearance": clearance, "nationality": nationality }).to_string()).unwrap()
}

fn refused_by(policy: &Policy, label: &FileLabel, subject: &Subject, wanted: Use) -> Option<&'static str> {
    label.judge(policy, subject, wanted, Time(NOW)).err().map(|denial| denial.check)
}

#[test]
fn a_file_takes_its_clearance_and_stays_under_the_ceiling() {
    let policy = read(json!({ "files": { "ceiling": "S" } }));
    for (marking, clearance, expected) in
        [("S", "S", None), ("S", "C", Some("classification_gate")), ("TS", "TS", Some("ceiling"))]
    {
        let label = FileLabel::parse(&policy, marking).unwrap();
        let got = refused_by(&policy, &label, &subject(&policy, clearance, "USA"), Use::Copy);
        assert_eq!(got, expected, "{marking} for {clearance}");
    }
}

#[test]
fn display_only_allows_a_look_and_no_copy() {
    let policy = read(json!({}));
    let (label, briton) = (FileLabel::parse(&policy, "S//DISPLAY ONLY GBR").unwrap(), subject(&policy, "S", "GBR"));
    assert_eq!(label.judge(&policy, &briton, Use::Look, Time(NOW)), Ok(vec!["display_only"]));
    assert_eq!(refused_by(&policy, &label, &briton, Use::Copy), Some("obligations"));
}

#[test]
fn a_stored_label_asks_for_what_its_banner_line_hides() {
    const HIDES_NATO: &str = "S//FGI NATO/FGI";
    let policy = read(json!({ "files": { "unlabeled": HIDES_NATO } }));
    let parts = ["S//FGI NATO", "S//FGI"].map(|text| FileLabel::parse(&policy, text).unwrap());
    for (name, label) in [
        ("parsed", FileLabel::parse(&policy, HIDES_NATO).unwrap()),
        ("joined", FileLabel::joined(&policy, parts.iter())),
        ("the default", FileLabel::unlabeled(&policy).unwrap()),
    ] {
        assert_eq!(label.line(&policy), "SECRET//FGI", "{name}");
        assert!(label.lines().iter().any(|line| line.contains("NATO")), "{name}");
        let got = refused_by(&policy, &stored(&policy, &label), &subject(&policy, "S", "USA"), Use::Look);
        assert_eq!(got, Some("compartments"), "{name}");
    }
}

#[test]
fn a_label_lowers_another_if_it_drops_a_level_or_a_control() {
    let policy = read(json!({}));
    let parse = |text| FileLabel::parse(&policy, text).unwrap();
    for (old, new, expected) in [("S", "C", true), ("S//OC", "S", true), ("S", "S", false), ("C", "S//OC", false)] {
        assert_eq!(parse(new).lowers(&policy, &parse(old)), expected, "{old} to {new}");
    }
}

#[test]
fn encryption_follows_the_highest_rule_that_a_label_reaches() {
    let rule = |at| json!({ "at": at, "recipients": ["age1x"] });
    let policy = read(json!({ "files": { "encrypt": [rule("TS"), rule("C")] } }));
    for (marking, expected) in
        [("U", None), ("C", Some("CONFIDENTIAL")), ("S", Some("CONFIDENTIAL")), ("S//SI", Some("TOP SECRET"))]
    {
        let got = FileLabel::parse(&policy, marking).unwrap().encryption(&policy).map(|rule| rule.at);
        assert_eq!(got, expected, "{marking}");
    }
}

#[test]
fn a_covering_label_keeps_only_the_tenant_and_retention_that_both_have() {
    let policy = read(json!({}));
    let with = |marking, tenant, retention| {
        label(&policy, json!({ "marking": marking, "tenant": tenant, "retention": retention }))
    };
    let same = FileLabel::covering(&policy, &with("S", "north", "90d"), &with("C", "north", "90d"));
    assert_eq!(stored(&policy, &same), with("SECRET", "north", "90d"));
    let other = FileLabel::covering(&policy, &with("S", "north", "90d"), &with("C", "south", "1d"));
    assert_eq!(stored(&policy, &other), label(&policy, json!({ "marking": "SECRET" })));
}

#[test]
fn retention_runs_from_the_later_of_the_change_and_the_labelling() {
    const DAY: u64 = 86_400;
    let label = label(&read(json!({})), json!({ "marking": "U", "retention": "1d", "since": "1970-01-11T00:00:00Z" }));
    assert_eq!(label.due(Time(0)), Some(Time(11 * DAY)));
    assert_eq!(label.due(Time(20 * DAY)), Some(Time(21 * DAY)));
}
