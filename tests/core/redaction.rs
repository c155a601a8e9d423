//! Fields, portions and counts.

use crate::support::{Rig, american};
use serde_json::{Value, json};

fn redacting(rules: Value, clearance: &str) -> Rig {
    Rig::route(json!({ "filter": { "entities": [], "redact": rules } }), american(clearance))
}

fn portions(text: &str, clearance: &str) -> (String, String) {
    let got = Rig::route(json!({ "filter": { "entities": [], "portions": ["text"] } }), american(clearance))
        .show(json!({ "text": text }));
    (got.json()["text"].as_str().unwrap().into(), got.banner().into())
}

#[test]
fn a_path_that_meets_the_wrong_shape_still_redacts() {
    let rig = redacting(
        json!([{ "path": "tags[*]", "marking": "S" }, { "path": "people[*].email", "marking": "S" }, { "path": "owner.email", "marking": "S" }, { "path": "keys.*", "marking": "S" }]),
        "U",
    );
    for (body, expected) in [
        (json!({ "tags": ["a", { "b": 1 }] }), json!({ "tags": ["[REDACTED]", "[REDACTED]"] })),
        (json!({ "tags": { "a": "x" } }), json!({ "tags": "[REDACTED]" })),
        (json!({ "tags": "x" }), json!({ "tags": "[REDACTED]" })),
        (json!({ "tags": null }), json!({ "tags": null })),
        (json!({ "people": { "email": "x" } }), json!({ "people": "[REDACTED]" })),
        (
            json!({ "Owner": [{ "EMAIL": "x", "name": "n" }] }),
            json!({ "Owner": [{ "EMAIL": "[REDACTED]", "name": "n" }] }),
        ),
        (
            json!({ "keys": { "a": 1 }, "other": { "owner": { "email": "e" } } }),
            json!({ "keys": { "a": "[REDACTED]" }, "other": { "owner": { "email": "e" } } }),
        ),
    ] {
        assert_eq!(rig.show(&body).json(), expected);
    }
}

#[test]
fn masks_fit_whatever_the_length_of_the_value() {
    let rig = redacting(json!([{ "path": "a", "marking": "S" }]), "U");
    for value in ["1".into(), format!("\"{}\"", "x".repeat(5000))] {
        let got = rig.show(format!("{{\"a\":{value}}}"));
        assert_eq!((got.body.as_str(), got.headers["content-length"].as_str()), (r#"{"a":"[REDACTED]"}"#, "18"));
        assert_eq!((got.withheld, &got.record["withheld"]["fields"]), (vec!["field a".into()], &json!(1)));
    }
}

#[test]
fn the_strongest_denied_action_wins_and_delivered_fields_raise_the_banner() {
    let rules = json!([
        { "path": "a", "marking": "TS", "action": "truncate", "length": 3 },
        { "path": "a", "marking": "C", "action": "remove" },
        { "path": "a", "marking": "S", "action": "mask" },
    ]);
    let seen = |clearance, value: Value| {
        let got = redacting(rules.clone(), clearance).show(json!({ "a": value }));
        (got.json()["a"].clone(), got.banner().to_owned())
    };
    assert_eq!(seen("TS", json!("ab\"défgh")), (json!("ab\"défgh"), "TOP SECRET".into()));
    assert_eq!(seen("C", json!("ab\"défgh")), (json!("[REDACTED]"), "UNCLASSIFIED".into()));
    assert_eq!(seen("U", json!("ab\"défgh")), (json!(null), "UNCLASSIFIED".into()));

    let truncated = |value: Value| redacting(json!([rules[0]]), "U").show(json!({ "a": value })).json()["a"].clone();
    assert_eq!(
        [json!("é\"cdefgh"), json!("abc"), json!(12_345_678)].map(truncated),
        [json!("é\"c..."), json!("a..."), json!("[REDACTED]")]
    );
    let both =
        Rig::route(json!({ "filter": { "entities": [], "redact": [rules[0]], "portions": ["a"] } }), american("U"));
    assert_eq!(both.show(json!({ "a": "(S) a secret" })).json(), json!({ "a": "[REDACTED]" }));
}

#[test]
fn each_paragraph_is_judged_by_its_own_mark() {
    let text = "(U) One.\n\n(S//NF) Two.\nStill two.\n\n- (C) Three.\n(TS) Four.";
    assert_eq!(portions(text, "TS"), (text.into(), "TOP SECRET//NOFORN".into()));
    assert_eq!(portions(text, "C"), ("(U) One.\n\n- (C) Three.".into(), "CONFIDENTIAL".into()));
    assert_eq!(portions(text, "U"), ("(U) One.".into(), "UNCLASSIFIED".into()));
    assert_eq!(portions("(S) One.\r\n(U) Two.\n", "U").0, "(U) Two.\n");
    assert_eq!(portions("(S) One.", "U").0, "");
}

#[test]
fn a_doubtful_mark_can_raise_a_portion_but_not_lower_it() {
    for (text, expected) in [
        ("(U) One. (S) Two.\nMore.\n(U) Three.", "(U) One. (U) Three."),
        ("(U) One (TS//SI) two.", "(U) One"),
        ("(U) One (TS) two.", "(U) One"),
        ("(S) One. (U) Two.", ""),
        ("(TS) Steps:\n(c) third\n(u) last", ""),
        ("(U) One. (TS) Two.\n(u) last", "(U) One."),
        ("(U) One.\n(ts) two", "(U) One."),
        ("(u) One.\n(s//nf) two\n(u//fouo) three", "(u) One.\n(u//fouo) three"),
        ("(U) One.\n(TS//NOFRON) two", "(U) One."),
        ("(U) One.\n(U//FOUO DRAFT//NF) Two.", "(U) One."),
        ("(U) One.\n(U//FOUO Draft//NF) Two.", "(U) One.\n(U//FOUO Draft"),
        ("(U) One.\n(SECRT) two", "(U) One."),
        ("(U) One.\n(S//NF two", "(U) One."),
        ("(U) One.\n\u{200b}（Ｓ） two", "(U) One."),
        ("(S) One.\\n(U) Two.\n(U Three.", ""),
        ("No mark.\n(U) Two.", "(U) Two."),
        ("No mark.\n(u) two", ""),
        ("(S) One.\n(unclassified) Two.", "(unclassified) Two."),
        ("(TS) The source handles\r\n(U) files.\n(U) Open.", "(U) Open."),
        ("(TS) Buy more of these\n- (U) Open", "- (U) Open"),
        ("(TS) He wrote:\n\u{201c}(U) is the mark\u{201d} of it.", ""),
        ("(TS) Marks are\n\n(U), (C) and so on.", ""),
        ("(TS) (U) Both.", ""),
        ("(S) Its name is marked\n\u{c}\n(U) in error.", ""),
        ("(S) Its name is marked\n\n12\n\n(U) in error.", ""),
        ("(S) Marked as follows:\n(U) in the annex, e.g.\n(U) in error.", ""),
        ("(U) Copyright law applies (C) Here.", "(U) Copyright law applies"),
        ("(U) The test site (TS) was here.", "(U) The test site"),
        ("(U) It is (top secret) here.", "(U) It is"),
        ("(TS) Steps:\n(T) twenty\n(U) one more", ""),
        ("(U) List:\n(A) (S) a.\n(B) (U) b.\n(C) (U) c.", "(U) List:\n(B) (U) b.\n(C) (U) c."),
        ("(U) One.\nSECRET//NOFORN\nTwo.\n\nUNCLASSIFIED\nThree.", "(U) One."),
        ("(U) The source is (S) here.", "(U) The source is"),
        ("(U) One.\n(III) Two.", "(U) One.\n(III) Two."),
        ("(U) One.\n(II) Two.", "(U) One.\n(II) Two."),
    ] {
        assert_eq!(portions(text, "U").0, expected, "{text}");
    }
    assert_eq!(portions("(TS//SI) One.\n(ts) two", "TS").0, "");
    let prose =
        "(U) See file(s) at (https://a.example), item (a), vitamin (C) and (NASA).\n(1) First.\n(see above) More.";
    assert_eq!(portions(prose, "U").0, prose);
}

#[test]
fn portions_are_found_in_any_shape_and_can_leave_a_mask() {
    let rig = Rig::route(
        json!({ "filter": { "entities": [], "portions": ["text", "notes[*].body"], "denied": "stub", "unlabeled": "U" } }),
        american("U"),
    );
    let got = rig.show(
        json!({ "text": ["Intro.\n(S) a\n(U) b", { "x": "(S) c" }], "notes": { "k": "(S) d" }, "other": "(S) e" }),
    );
    assert_eq!(
        got.json(),
        json!({ "text": ["Intro.\n[REDACTED]\n(U) b", { "x": "[REDACTED]" }], "notes": { "k": "[REDACTED]" }, "other": "(S) e" })
    );
    assert_eq!((got.headers["x-portion-markings"].as_str(), &got.record["withheld"]["portions"]), ("\"U\"", &json!(3)));
}

#[test]
fn counts_match_what_was_delivered() {
    let counts = json!([
        { "path": "numberReturned", "of": "features" },
        { "path": "context.returned", "of": "features[*]" },
        { "path": "context.matched" },
        { "path": "pages[*].n", "of": "pages[*].rows" },
        { "path": "size", "of": "byId" },
    ]);
    let rig = Rig::route(json!({ "filter": { "entities": [], "counts": counts } }), american("U"));
    let (u, s) = (json!({ "classification": "U" }), json!({ "classification": "S" }));
    let twelve = vec![u.clone(); 12];
    let got = rig.show(json!({
        "numberReturned": 13, "features": ([twelve.clone(), vec![s.clone()]].concat()), "context": { "matched": 99, "returned": "13" },
        "pages": [{ "n": 2, "rows": [s, u] }, { "rows": [u, u], "n": 2 }, { "n": 5 }], "byId": { "a": s, "b": u, "c": u }, "size": 3,
    }));
    let expected = json!({
        "numberReturned": 12, "features": twelve, "context": { "returned": 12 },
        "pages": [{ "n": 1, "rows": [u] }, { "rows": [u, u], "n": 2 }, { "n": 0 }], "byId": { "b": u, "c": u }, "size": 2,
    });
    assert_eq!(got.json(), expected);
}

#[test]
fn a_readable_redaction_does_not_rescue_a_withheld_entity() {
    let got = redacting(json!([{ "path": "a", "marking": "U" }]), "U").show(json!({ "a": { "classification": "S" } }));
    assert_eq!(got.body, "{}");
}

#[test]
fn labels_and_counts_keep_their_place_through_nested_stubs() {
    let filter = json!({ "entities": [], "denied": "stub", "keep": ["a.a.b", "a.b", "n", "rows"], "counts": [{ "path": "x.n", "of": "x.rows" }] });
    let rig = Rig::route(json!({ "filter": filter }), american("C"));
    let padding = "padding that the stub leaves out";
    let inner = json!({ "padding": padding, "classification": "S", "a": { "b": [0, { "classification": "C" }] } });
    let got = rig.show(json!({ "padding": padding, "x": { "padding": padding, "classification": "S", "a": inner, "rows": [1, 2], "n": 7 } }));
    let stub =
        json!({ "a": { "a": { "b": [0, { "classification": "C" }] } }, "rows": [1, 2], "n": 2, "redacted": true });
    assert_eq!((&got.json()["x"], got.banner()), (&stub, "CONFIDENTIAL"));
}
