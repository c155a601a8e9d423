use crate::support::{NOW, american, join, may_read, read_policy, scheme, subject};
use markgate_core::{Check, NeedToKnow, Ruling, Scheme, Subject};
use serde_json::{Value, json};

#[test]
fn checks_run_in_order_and_explain_themselves() {
    let (us, mut caller) =
        (Scheme::default(), json!({ "suspended": true, "session_active": false, "expires": NOW, "clearance": "C" }));
    let marking = join(&us, &["S//SI/TK//REL TO USA, GBR//XD"]);
    let steps = [
        (Check::Account, "caller account is suspended", "suspended", json!(false)),
        (Check::Session, "caller session is not active", "session_active", json!(true)),
        (Check::Session, "caller session has expired", "expires", json!(NOW + 1)),
        (
            Check::Clearance,
            "caller clearance CONFIDENTIAL insufficient for data classification SECRET",
            "clearance",
            json!("S"),
        ),
        (
            Check::Clearance,
            "caller clearance SECRET insufficient for SCI, which takes TOP SECRET",
            "clearance",
            json!("TS"),
        ),
        (Check::Compartments, "caller lacks the read-in SI, and TK", "compartments", json!("si, Talent Keyhole")),
        (Check::Release, "caller lacks the nationality USA, and GBR or USA", "nationality", json!("usa")),
        (Check::NeedToKnow, "caller lacks the attribute EXDIS", "controls", json!(["XD"])),
    ];
    for (check, reason, field, remedy) in steps {
        let subject = subject(&us, &caller);
        assert_eq!(
            (subject.decide(&marking, NOW).failed_check(), subject.explain(&us, &marking, NOW).as_str()),
            (Some(check), reason)
        );
        caller[field] = remedy;
    }
    assert!(subject(&us, &caller).decide(&marking, NOW).is_allowed());
}

#[test]
fn each_control_asks_what_the_table_says() {
    let us = scheme(json!({ "preset": "us", "enforce": ["PROPIN"], "tetragraphs": { "NORD": ["NOR", "SWE"] } }));
    let holder =
        |nationality: &str, held: &str| json!({ "clearance": "TS", "nationality": nationality, "compartments": held });
    // The marking, one caller who may read it, and one who may not.
    let cases: [(&str, Value, Value); 24] = [
        ("TS//SI-GAMMA WXYZ", holder("USA", "SI, SI-G, si-gamma wxyz"), holder("USA", "SI-G, SI-G WXYZ")),
        ("TS//LONGNAME1", holder("USA", "LONGNAME1"), holder("USA", "LONGNAME2, LONGNAM")),
        ("TS//SAR-AB/RS", holder("USA", "SAR-AB, SAR-RS"), holder("USA", "SAR-AB, RS")),
        ("TS/SCI", holder("USA", "TK"), holder("USA", "SAR-AB")),
        ("TS/SCI", json!({ "clearance": "TS/SCI", "nationality": "USA" }), american("TS")),
        ("S//RD-CNWDI", holder("USA", "Q, CNWDI"), holder("USA", "CNWDI")),
        ("S//CNWDI", holder("USA", "RD, RD-CNWDI"), holder("USA", "Q")),
        ("S//FRD-SIGMA 14", holder("USA", "SG 14"), holder("USA", "Q, SIGMA 15")),
        ("//NR", holder("USA", "NATO"), holder("USA", "")),
        ("//NS//ATOMAL", holder("NATO", "NATO, ATOMAL"), holder("USA", "ATOMAL")),
        ("//NOR S", holder("NOR", ""), holder("SWE", "")),
        ("//JOINT S NOR SWE", holder("SWE", ""), holder("USA", "")),
        ("//JOINT U NOR SWE", holder("SWE", ""), holder("USA", "")),
        ("S//REL TO USA, NORD", holder("SWE", ""), holder("NORD", "")),
        ("S//REL TO USA, TEYE", holder("GBR, TEYE", ""), holder("GBR", "")),
        ("S//NF/REL TO USA, GBR", holder("USA", ""), holder("GBR", "")),
        ("S//REL TO USA, GBR/REL TO USA, CAN", holder("GBR, CAN", ""), holder("GBR", "")),
        ("U//DSEN", json!({ "nationality": "USA" }), holder("GBR", "")),
        ("U//SAR-AB", holder("USA", "SAR-AB"), holder("GBR", "SAR-AB")),
        ("S//OC/PR", holder("USA", "PROPIN"), holder("USA", "ORCON")),
        ("S//NF//ND", holder("USA", "NODIS"), holder("USA", "EXDIS")),
        ("CUI//FEDCON/NOCON", holder("GBR", "FED ONLY"), holder("USA", "FEDCON")),
        ("CUI//DL ONLY", holder("USA", "DL ONLY"), holder("USA", "FED ONLY")),
        ("CUI//PRVCY//HOUSE", json!({ "clearance": "CUI", "controls": "house" }), holder("USA", "")),
    ];
    for (marking, reader, other) in cases {
        assert!(may_read(&us, &reader, &[marking]) && !may_read(&us, &other, &[marking]), "{marking}");
    }
    assert!(may_read(&us, &json!({}), &["U//FOUO", "//NU", "U//FGI NOR"]));
    let many: Vec<String> = (0..40).map(|n| format!("A{n}")).collect();
    assert!(
        may_read(&us, &holder("USA", &many.join(",")), &["TS//A7/A39"])
            && !may_read(&us, &holder("USA", &many.join(",")), &["TS//A40"])
    );
    assert!(!may_read(&us, &json!({ "clearance": "TS", "nationality": "USA", "groups": ["SI"] }), &["TS//SI"]));
}

#[test]
fn display_only_is_owed_by_those_who_may_only_look() {
    let us = Scheme::default();
    let marking = join(&us, &["S//REL TO USA, NOR/DISPLAY ONLY FRA", "S//REL TO USA, FRA, NOR"]);
    let decide = |nation| subject(&us, &json!({ "clearance": "S", "nationality": nation })).decide(&marking, NOW);
    assert_eq!(
        ["USA", "NOR", "FRA", "SWE"].map(|nation| (decide(nation).is_allowed(), decide(nation).is_display_only())),
        [(true, false), (true, false), (true, true), (false, false)]
    );
    let french = subject(&us, &json!({ "clearance": "S", "nationality": "FRA" }));
    assert_eq!(Ruling::new(&us, &french, &marking, &NeedToKnow::default(), NOW).obligations, ["display_only"]);
}

#[test]
fn need_to_know_comes_before_obligations() {
    let obligations = json!([{ "at": "SECRET", "require": ["mfa", "trusted_device"] }, { "at": "TS", "require": ["named_grant"], "notify": ["watermark"] }]);
    let policy = read_policy(json!({ "obligations": obligations })).unwrap();
    let mut audience = NeedToKnow::default();
    (audience.groups, audience.users) = (vec!["soc".into(), "response".into()], vec!["ada".into()]);
    audience.attributes.push(("Site".into(), vec!["north".into(), "east".into()]));
    let rule = |caller: &Value, marking, audience: &NeedToKnow| {
        policy.decide(&subject(policy.scheme(), caller), &join(policy.scheme(), &[marking]), audience, NOW)
    };
    let mut caller =
        json!({ "id": "bo", "clearance": "TS", "nationality": "USA", "groups": ["SOC"], "trusted_device": "unknown" });
    assert!(rule(&caller, "C", &NeedToKnow::default()).is_allowed);
    for (reason, field, remedy) in [
        ("caller is in none of the groups soc, response", "groups", json!("response")),
        ("caller is not a named user", "id", json!("ada")),
        ("caller lacks the attribute Site=north or east", "attributes", json!({ "site": "East" })),
        ("caller must step up with mfa and trusted_device", "mfa", json!(["pwd", "mfa"])),
        ("caller must step up with trusted_device", "trusted_device", json!(true)),
    ] {
        let ruling = rule(&caller, "TS", &audience);
        assert_eq!((ruling.is_allowed, ruling.reason.as_str()), (false, reason));
        caller[field] = remedy;
    }
    let ruling = rule(&caller, "TS", &audience);
    assert_eq!((ruling.is_allowed, ruling.obligations), (true, vec!["watermark"]));
    assert_eq!(rule(&caller, "TS", &NeedToKnow::default()).obligations, ["named_grant"]);
}

#[test]
fn a_subject_file_with_a_mistake_is_refused() {
    for (json, message) in [
        (r#"{"suspendd": true}"#, "did you mean `suspended`?"),
        (r#"{"suspended": "maybe"}"#, "suspended: expected true or false"),
        (r#"{"clearance": "TS//SI"}"#, "is not a level"),
        (r#"{"clearance": "S", "Clearance": "TS"}"#, "given twice"),
        (r#"{"expires": 1800000000000}"#, "neither seconds since 1970"),
        (r#"{"nationality": null}"#, "found no value"),
    ] {
        let error = Subject::from_json(&Scheme::default(), json).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    assert!(!may_read(&Scheme::default(), &json!({ "expires": "2020-01-01T00:00:00+02:00" }), &["U"]));
    assert!(may_read(&Scheme::default(), &json!({ "expires": "2040-01-01T00:00:00Z" }), &["U"]));
}
