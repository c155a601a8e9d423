//! The filter against a plain model, and the JSON that it accepts.

use crate::json_model::{self, LEVELS};
use crate::support::{Rig, american};
use fastrand::Rng;
use serde_json::json;

#[test]
fn agrees_with_the_model_dropping_and_stubbing() {
    let mut rng = Rng::with_seed(6);
    for (stubs, clearance) in
        [false, true].into_iter().flat_map(|stubs| (0..LEVELS.len()).map(move |clearance| (stubs, clearance)))
    {
        let rig = Rig::new(
            json!({ "scheme": "us-ladder", "routes": [json_model::route(stubs)] }),
            american(LEVELS[clearance]),
        );
        for _ in 0..400 {
            let document = json_model::document(&mut rng);
            let text = json_model::write(&mut rng, &document);
            let got = rig.show(&text);
            let expected =
                json_model::filter(&document, clearance, stubs).map(|(body, banner)| (body.to_string(), banner));
            assert_eq!((got.status == 200).then(|| (got.json().to_string(), got.banner())), expected, "{text}");
        }
    }
}

#[test]
fn accepts_just_what_is_json() {
    let (rig, mut rng) = (Rig::route(json!({ "filter": { "entities": [] } }), american("TS")), Rng::with_seed(7));
    let (alphabet, mut counts) = (b"{}[]\",:\\/ \n\t0123456789.eE+-utfnbr\x00\x1f\x7f\x80\xc3\xed\xf0\xff", [0, 0]);
    for _ in 0..15_000 {
        let document = json!([json_model::document(&mut rng)["meta"], 10.25e30, "\u{1}\n"]);
        let mut bytes = json_model::write(&mut rng, &document).into_bytes();
        for _ in 0..rng.usize(1..3) {
            let at = rng.usize(..bytes.len());
            bytes.splice(at..at + rng.usize(..2), rng.bool().then(|| *rng.choice(alphabet).unwrap()));
        }
        let is_json =
            str::from_utf8(&bytes).is_ok_and(|text| serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok());
        assert_eq!(rig.stream(&[&bytes]).status != 502, is_json, "{}", String::from_utf8_lossy(&bytes));
        counts[usize::from(is_json)] += 1;
    }
    assert!(counts.iter().all(|count| *count > 2000), "{counts:?}");
}

#[test]
fn what_stays_is_byte_for_byte_what_was_sent() {
    let kept = r#"{ "z":12345678901234567890123, "a" : 1.10,"s":"\ud83d\ude00\ud800\/", "classific\u0061tion":"U" }"#;
    let rig = Rig::route(json!({ "filter": { "entities": ["[*]"] } }), american("U"));
    let secret = r#"{"classification":"S"}"#;
    assert_eq!(
        rig.show(format!("\u{feff}[\n  {secret},\n  {kept},\n  {secret},\n  {kept}\n]\n")).body,
        format!("\u{feff}[\n  {kept},\n  {kept}\n]\n")
    );
}

#[test]
fn limits_are_refused_by_name() {
    let rig = Rig::new(
        json!({ "limits": { "depth": 3, "body_bytes": 40 }, "routes": [{ "filter": { "entities": [], "redact": [{ "path": "[*]", "marking": "S" }] } }] }),
        american("U"),
    );
    assert_eq!(rig.show("[[[1]]]").status, 200);
    assert_eq!(rig.show(format!("{:40}", "[1,1,1]")).status, 200);
    for (body, limit) in [
        ("[[[[1]]]]".into(), "limits.depth, 3"),
        (format!("{:41}", "[]"), "limits.body_bytes, 40"),
        ("[1,1,1,1,1,1,1]".into(), "past 80 bytes"),
    ] {
        let got = rig.show(&body);
        assert!(got.status == 502 && got.record["reason"].as_str().unwrap().contains(limit), "{got:?}");
    }
}
