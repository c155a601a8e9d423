//! What a database is told of labels and callers. `tests/postgres` shows that its SQL then decides as the filter does.

use crate::replay::replay;
use crate::support::{NOW, read_policy};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use markgate_core::rows::{Columns, RowLabel, Signer};
use serde_json::{Value, json};

fn read(text: &str) -> Result<RowLabel, String> {
    let keys = json!({ "labels": { "compartments": "sci" } });
    RowLabel::read(&read_policy(keys).unwrap(), text)
}

/// The claims of `X-Markgate-Subject` for Ada, who is cleared to SECRET, with these keys added to the policy.
fn claims(mut keys: Value, caller: Value) -> Value {
    keys["forward"]["key_env"] = json!("KEY");
    let mut case = json!({ "policy": keys, "caller": { "id": "ada", "clearance": "S", "nationality": "USA" } });
    case["caller"].as_object_mut().unwrap().extend(caller.as_object().unwrap().clone());
    let request = replay(&case).forwarded.unwrap();
    let payload = request.header("x-markgate-subject").unwrap().split('.').nth(1).unwrap();
    serde_json::from_slice(&URL_SAFE_NO_PAD.decode(payload).unwrap()).unwrap()
}

fn claims_on(route: Value) -> Value {
    claims(json!({ "routes": [route] }), json!({}))
}

#[test]
fn a_label_needs_each_read_in_and_one_nation_of_each_list() {
    let label = read("S//SI//REL TO USA, CAN/DISPLAY ONLY GBR").unwrap();
    assert_eq!(json!(label.needs), json!([["read_in:SI"], ["nation:CAN", "nation:GBR", "nation:USA"]]));
    assert_eq!(json!(label.copy_needs), json!([["nation:CAN", "nation:USA"]]));
    assert!(label.clearance > label.level);
}

#[test]
fn a_label_keeps_the_flags_that_it_has_and_no_others() {
    let [plain, controlled] = ["S", "S//OC"].map(|text| read(text).unwrap());
    assert_eq!(controlled.flags & !controlled.kept_flags, 0);
    assert_ne!(controlled.flags & !plain.kept_flags, 0);
}

#[test]
fn other_columns_add_to_a_label_and_never_stand_for_a_marking() {
    assert_eq!(json!(read(r#"["S", {"sci": ["TK"]}]"#).unwrap().needs), json!([["read_in:TK"], ["nation:USA"]]));
    assert_eq!(read(r#"[null, {"classification": "S"}]"#).unwrap().level, read("S").unwrap().level);
    for unreadable in [r#"[null, {"sci": ["TK"]}]"#, r#"["S", {"sci": "TK", "sci": []}]"#, r#"["S", ["TK"]]"#] {
        assert!(read(unreadable).is_err(), "{unreadable}");
    }
}

#[test]
fn a_caller_is_described_by_what_they_hold() {
    let got = claims(json!({ "labels": { "groups": "teams" } }), json!({ "compartments": "SI", "groups": "desk" }));
    assert_eq!(got["sub"], "ada");
    assert_eq!(got["holds"], json!(["read_in:SI", "nation:USA"]));
    assert_eq!(got["groups"], json!(["desk"]));
    assert_eq!(got["read"], json!({ "clearance": 4, "levels": 6, "limits": [], "display_only": true }));
}

#[test]
fn claims_expire_with_the_callers_session_if_that_is_sooner() {
    assert_eq!(claims(json!({ "forward": { "seconds": 30 } }), json!({}))["exp"], NOW + 30);
    assert_eq!(claims(json!({ "forward": { "seconds": 30 } }), json!({ "expires": NOW + 5 }))["exp"], NOW + 5);
}

#[test]
fn a_fixed_banner_limits_reads_and_a_ceiling_limits_writes() {
    let limited = json!({ "clearance": 3, "levels": 4, "limits": [[["nation:USA"]]] });
    for (side, route) in [
        ("read", json!({ "marking": "C" })),
        ("read", json!({ "ceiling": "C", "banner": "ceiling" })),
        ("write", json!({ "ceiling": "C" })),
    ] {
        let got = claims_on(route.clone());
        for key in ["clearance", "levels", "limits"] {
            assert_eq!(got[side][key], limited[key], "{key} of {route}");
        }
    }
    assert_eq!(claims_on(json!({ "marking": "C" }))["read"]["display_only"], false);
}

#[test]
fn a_filtered_route_is_not_limited_by_its_marking() {
    assert_eq!(claims_on(json!({ "marking": "C", "filter": { "entities": ["[*]"] } }))["read"]["limits"], json!([]));
}

#[test]
fn levels_end_at_the_first_obligation_that_is_not_met() {
    let obliged = |name| json!({ "obligations": [{ "at": "C", "require": [name] }] });
    assert_eq!(claims(obliged("mfa"), json!({}))["read"]["levels"], 3);
    assert_eq!(claims(obliged("mfa"), json!({ "mfa": "true" }))["read"]["levels"], 6);
    assert_eq!(claims(obliged("named_grant"), json!({}))["named_from"], 3);
    assert_eq!(claims(json!({}), json!({}))["named_from"], 6);
}

#[test]
fn only_the_named_audience_may_downgrade() {
    let audience = json!({ "groups": ["release"] });
    let by_route = json!({ "routes": [{ "writes": { "entities": ["$"], "stored": true, "downgrade": audience } }] });
    for keys in [by_route, json!({ "forward": { "downgrade": audience } })] {
        assert_eq!(claims(keys.clone(), json!({ "groups": "release" }))["may_downgrade"], true, "{keys}");
        assert_eq!(claims(keys.clone(), json!({ "groups": "desk" }))["may_downgrade"], false, "{keys}");
    }
}

#[test]
fn ism_attributes_are_label_columns_and_common_words_are_not() {
    let columns = Columns::of(&read_policy(json!({ "routes": [{ "filter": { "entities": ["$"] } }] })).unwrap());
    let has = |name: &str| columns.label.iter().any(|column| column == name);
    assert!(["ism", "disseminationcontrols", "releasableto", "scicontrols"].into_iter().all(has));
    assert!(!has("share") && !has("banner"));
}

#[test]
fn a_policy_that_forwards_names_the_key_that_signs() {
    let policy = read_policy(json!({ "forward": { "key_env": "KEY" } })).unwrap();
    assert_eq!(Signer::of(&policy).map(|signer| signer.key_variable), Some("KEY"));
    assert!(Signer::of(&read_policy(json!({})).unwrap()).is_none());
}
