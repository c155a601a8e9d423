use crate::support::{NOW, american, subject};
use markgate_core::{ConfigError, Dataset, Scheme};
use serde_json::{Value, json};

fn derive(graph: Value) -> Result<Vec<Dataset>, ConfigError> {
    Dataset::from_graph(&Scheme::default(), &graph.to_string())
}

#[test]
fn markings_flow_downstream_and_ceilings_block() {
    let datasets = derive(json!({
        "default": "U",
        "workflows": { "nightly": { "default": "C" } },
        "projects": { "fusion": { "entry": "S", "ceiling": "S" }, "vault": {} },
        "datasets": {
            "chart": { "project": "fusion", "inputs": ["tides", "clean"] },
            "tides": {},
            "intercepts": { "marking": "TS//SI" },
            "merged": { "project": "fusion", "inputs": ["chart", "intercepts"] },
            "brief": { "project": "fusion", "inputs": ["merged"] },
            "archive": { "project": "vault", "inputs": ["merged"] },
            "leaflet": { "inputs": ["chart"] },
        },
        "tasks": [{ "name": "clean", "workflow": "nightly" }],
    }))
    .unwrap();
    let us = Scheme::default();
    let named = |name| datasets.iter().find(|dataset| dataset.name == name).unwrap();
    let row =
        |name| (us.banner(&named(name).data_marking), named(name).above_ceiling, named(name).blocked_by.as_deref());
    assert_eq!(row("chart"), ("CONFIDENTIAL".into(), false, None));
    assert_eq!(row("leaflet"), ("CONFIDENTIAL".into(), false, None), "an entry marking is not inherited");
    assert_eq!(row("merged"), ("TOP SECRET//SI".into(), true, None));
    assert_eq!(row("brief"), ("TOP SECRET//SI".into(), true, Some("merged")));
    assert_eq!(row("archive"), ("TOP SECRET//SI".into(), false, None));

    let access = |name, clearance| {
        let subject = subject(&us, &american(clearance));
        (named(name).is_discoverable_by(&subject, NOW), named(name).is_viewable_by(&subject, NOW))
    };
    assert_eq!(
        [access("chart", "C"), access("chart", "S"), access("merged", "S"), access("intercepts", "S")],
        [(false, false), (true, true), (true, false), (false, false)]
    );
}

#[test]
fn mistakes_are_named() {
    for (datasets, message) in [
        (json!({ "raw": {} }), "datasets.raw: `raw` has no inputs and no marking"),
        (
            json!({ "a": { "inputs": ["b"] }, "b": { "inputs": ["c"] }, "c": { "inputs": ["b"] } }),
            "a cycle: `b` -> `c` -> `b`",
        ),
        (json!({ "a": { "inputs": ["a"] } }), "a cycle: `a` -> `a`"),
        (json!({ "tides": { "marking": "U" }, "b": { "inputs": ["tieds"] } }), "did you mean `tides`?"),
        (json!({ "a": { "marking": "U", "project": "p" } }), "there is no project `p`"),
    ] {
        let error = derive(json!({ "datasets": datasets })).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_long_chain_does_not_overflow_the_stack() {
    let link = |n: u32| {
        (
            format!("d{n}"),
            if n == 30_000 { json!({ "marking": "S" }) } else { json!({ "inputs": [format!("d{}", n + 1)] }) },
        )
    };
    let datasets = derive(json!({ "datasets": (0..=30_000).map(link).collect::<Value>() })).unwrap();
    assert_eq!(Scheme::default().banner(&datasets[30_000].data_marking), "SECRET");
}
