//! Outside cases, drawn from the manuals. They are read from `../shared/cases` where that exists.

use crate::support::{join, may_read, scheme};
use markgate_core::{Rule, Scheme};
use serde_json::{Value, json};
use std::io::Write;

fn run(file: &str, scheme: &Scheme) {
    let Ok(cases) = std::fs::read_to_string(format!("{}/../../shared/cases/{file}", env!("CARGO_MANIFEST_DIR"))) else {
        // Written directly, because the test runner hides what a passing test prints.
        return std::io::stderr()
            .write_all(format!("skipped: ../shared/cases/{file} is not there\n").as_bytes())
            .unwrap();
    };
    assert!(cases.lines().count() > 10);
    // `DISSEM` stands for any control. One case has it beside HCS-P, where only NOFORN is valid.
    let cases = cases
        .replace("DISSEM-A", "FEDCON")
        .replace("DISSEM-C", "NOCON")
        .replace("//DISSEM)", "//NF)")
        .replace("DISSEM", "NOFORN");
    for line in cases.lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        match case["kind"].as_str().unwrap() {
            "parse" => {
                let input = case["input"].as_str().unwrap();
                let violations = scheme.violations(input);
                let is_valid = violations
                    .as_ref()
                    .is_ok_and(|violations| violations.iter().all(|violation| violation.rule == Rule::Advice));
                assert_eq!(is_valid, case["valid"], "{line}\n{violations:?}");
                if let Some(banner) = case["banner"].as_str() {
                    assert_eq!(scheme.banner(&join(scheme, &[input])), banner, "{line}");
                }
                if let Some(level) = case["level"].as_str() {
                    assert_eq!(scheme.level_name(&join(scheme, &[input])), level, "{line}");
                }
            }
            "rollup" => {
                let inputs: Vec<&str> =
                    case["inputs"].as_array().unwrap().iter().map(|input| input.as_str().unwrap()).collect();
                assert_eq!(scheme.banner(&join(scheme, &inputs)), case["banner"], "{line}");
            }
            "access" => assert_eq!(
                may_read(scheme, &case["subject"], &[case["marking"].as_str().unwrap()]),
                case["allow"],
                "{line}"
            ),
            other => panic!("unknown kind {other}"),
        }
    }
}

#[test]
fn us_markings() {
    run("us-markings.jsonl", &Scheme::default());
}

#[test]
fn cui_markings_with_and_without_a_vocabulary() {
    run("cui-markings.jsonl", &Scheme::default());
    let categories = ["AAAA", "BBBB", "CCCC", "BASIC", "SPECIFIED", "SPECIFIED-A", "SPECIFIED-B"];
    run("cui-markings.jsonl", &scheme(json!({ "preset": "us", "closed": true, "cui": { "categories": categories } })));
}
