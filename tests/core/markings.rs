//! Reading, checking and rolling up US markings. Every marking here is an invented example of syntax.

use crate::support::{join, scheme};
use markgate_core::Rule::{self, *};
use markgate_core::Scheme;
use serde_json::json;

#[test]
fn reads_leniently_and_prints_canonically() {
    let us = Scheme::default();
    for (text, banner, portion) in [
        ("ts // si-g wxyz // nf/oc", "TOP SECRET//SI-G WXYZ//ORCON/NOFORN", "(TS//SI-G WXYZ//OC/NF)"),
        ("[NOFORN//TK/SI//top  secret]", "TOP SECRET//SI/TK//NOFORN", "(TS//SI/TK//NF)"),
        ("S//REL JPN,GBR USA", "SECRET//REL TO USA, GBR, JPN", "(S//REL TO USA, GBR, JPN)"),
        ("S//REL TO USA, GBR, FVEY", "SECRET//REL TO USA, GBR, FVEY", "(S//REL TO USA, GBR, FVEY)"),
        ("S//SPECIAL ACCESS REQUIRED-PAPER KITE-7/AB", "SECRET//SAR-AB/PAPER KITE-7", "(S//SAR-AB/PAPER KITE-7)"),
        ("TS//RD-SG 20 14-CNWDI//NF", "TOP SECRET//RD-CNWDI-SIGMA 14 20//NOFORN", "(TS//RD-CNWDI-SG 14 20//NF)"),
        ("TS//KDK-BLUEFISH//NF", "TOP SECRET//TK-BLFH//NOFORN", "(TS//TK-BLFH//NF)"),
        ("S//USA/GBR/CAN EYES", "SECRET//USA/CAN/GBR EYES ONLY", "(S//USA/CAN/GBR EYES ONLY)"),
        ("S//SAR-AB//USA/GBR EYES", "SECRET//SAR-AB//USA/GBR EYES ONLY", "(S//SAR-AB//USA/GBR EYES ONLY)"),
        ("//nr", "//NATO RESTRICTED", "(//NR)"),
        ("//NOR FRA C", "//FRA NOR CONFIDENTIAL", "(//FRA NOR C)"),
        ("//FGI TS", "//FGI TOP SECRET", "(//FGI TS)"),
        (
            "//JOINT TS USA JPN//REL TO USA, JPN",
            "//JOINT TOP SECRET JPN USA//REL TO USA, JPN",
            "(//JOINT TS JPN USA//REL TO USA, JPN)",
        ),
        (
            "U//CUI//PRVCY/SP-HLTH//NF/FED ONLY",
            "CUI//SP-HLTH/PRVCY//FED ONLY/NOFORN",
            "(CUI//SP-HLTH/PRVCY//FED ONLY/NF)",
        ),
        ("CONTROLLED//DISPLAY ONLY NOR", "CUI//DISPLAY ONLY USA, NOR", "(CUI//DISPLAY ONLY USA, NOR)"),
        ("unclass", "UNCLASSIFIED", "(U)"),
        ("FOUO", "CUI", "(CUI)"),
        ("TOPSECRET", "TOP SECRET", "(TS)"),
        ("ts_sci", "TOP SECRET//SCI", "(TS//SCI)"),
        ("TOP SECRET//HUMINT//NOFORN", "TOP SECRET//HUMINT//NOFORN", "(TS//HUMINT//NF)"),
    ] {
        let marking = join(&us, &[text]);
        assert_eq!((us.banner(&marking).as_str(), us.portion(&marking).as_str()), (banner, portion), "{text}");
    }
}

#[test]
fn errors_point_at_the_word_and_never_guess() {
    for (text, at, suggestion) in [
        ("SECRT//NOFORN", "SECRT", Some("SECRET")),
        ("TPO SECRET", "TPO SECRET", Some("TOP SECRET")),
        ("//TPO SECRET", "TPO SECRET", Some("TOP SECRET")),
        ("SECRET//NOFRON", "NOFRON", Some("NOFORN")),
        ("CUI//NOFORM", "NOFORM", Some("NOFORN")),
        ("SECRET//NF/WHATEVER", "WHATEVER", None),
        ("S//REL TO USA, UK", "UK", None),
        ("S//REL TO USA, GBR NOFORN", "NOFORN", None),
        ("TS//SI-G NOFORN", "NOFORN", None),
        ("C//AB-Y EYES ONLY-Z", "EYES", None),
        ("S//SAR-SAR-A/B", "SAR", None),
        ("CUI//NOFORN/HOUSE", "HOUSE", None),
        ("CUI//PRVCY/\u{b}", "\u{b}", None),
        ("//NU//CUI//PRVCY//FEDCON/NC", "NC", None),
        ("CUI//PRVCY//DL ONLY/AUS", "AUS", None),
        ("S//SAR-AB/BLUE EYES", "BLUE EYES", None),
        ("SECRET//TS", "TS", None),
        ("(S//REL)", "REL", None),
        ("(S//EYES)", "EYES", None),
        ("(//JOINT S)", "JOINT S", None),
        ("RESTRICTED", "RESTRICTED", None),
        ("NOFORN", "NOFORN", None),
        ("SECRET//SÍ", "SÍ", None),
        ("", "", None),
    ] {
        let error = Scheme::default().parse(text).expect_err(text);
        assert_eq!(&text[error.span()], at, "{error}");
        assert!(suggestion.is_none() || error.suggestion() == suggestion, "{text}: {error}");
    }
    assert!(Scheme::default().parse(&"S//A1/".repeat(1000)).unwrap_err().to_string().contains("at most 4096"));
}

#[test]
fn strict_reading_names_every_broken_rule() {
    let cases: &[(&str, &[Rule])] = &[
        ("TOP SECRET//HCS-O-P AB/SI-G WXYZ//SAR-AB//RD//FGI NOR//ORCON/NOFORN//LES", &[]),
        ("SECRET//USA/CAN/GBR EYES ONLY", &[Advice]),
        ("SECRET//RD", &[Advice]),
        ("CUI//PRIVILEGE//Attorney-Client/NOFORN", &[]),
        ("secret", &[Form]),
        ("S//NOFORN", &[Form]),
        ("(SECRET//NOFORN)", &[Form, Form]),
        ("SECRET // NOFORN", &[Form, Form]),
        ("SECRET//NOFORN/", &[Form]),
        ("SECRET//ORCON//NOFORN", &[Form]),
        ("SECRET//SI/NOFORN", &[Form]),
        ("NATO SECRET", &[Form]),
        ("SECRET//REL TO USA CAN", &[Form]),
        ("SECRET//SAR-AB/SAR-CD", &[Form]),
        ("SECRET//NOFORN/ORCON", &[Order]),
        ("SECRET//NOFORN//SI", &[Order]),
        ("SECRET//TK/SI", &[Order]),
        ("TOP SECRET//SI-G WXYZ ABCD//ORCON", &[Order]),
        ("SECRET//REL TO USA, FVEY, JPN", &[Order]),
        ("SECRET//FGI NOR FRA", &[Order]),
        ("SECRET//RD-SIGMA 20 14//NOFORN", &[Order]),
        ("CUI//NOFORN/FEDCON", &[Order]),
        ("SECRET//REL TO USA", &[Requires]),
        ("SECRET//RSV", &[Requires]),
        ("SECRET//CNWDI//NOFORN", &[Requires]),
        ("SECRET//FEDCON", &[Requires]),
        ("CUI//ATTORNEY-WP", &[Requires]),
        ("SECRET//DOE UCNI", &[Level]),
        ("UNCLASSIFIED//SAR-AB", &[Level]),
        ("SECRET//SI-EU", &[Level]),
        ("TOP SECRET//SI-G ABC//ORCON", &[Vocabulary]),
        ("SECRET//RD-SIGMA 7//NOFORN", &[Vocabulary]),
        ("SECRET//RELIDO/DISPLAY ONLY NOR", &[Excludes]),
        ("CONFIDENTIAL//HCS-O//ORCON-USGOV", &[Level, Requires, Requires, Excludes]),
    ];
    for (text, expected) in cases {
        let violations = Scheme::default().violations(text).unwrap();
        assert_eq!(
            violations.iter().map(|violation| violation.rule).collect::<Vec<_>>(),
            *expected,
            "{text}: {violations:?}"
        );
        assert!(violations.iter().all(|violation| !text[violation.span.clone()].is_empty()), "{text}: {violations:?}");
    }
}

#[test]
fn rolls_up_by_the_manuals_rules() {
    let us = Scheme::default();
    let cases: &[(&[&str], &str)] = &[
        (&["S//REL TO USA, FVEY", "C//REL TO USA, ACGU"], "SECRET//REL TO USA, AUS, CAN, GBR"),
        (&["S//REL TO USA, FVEY, NATO", "S//REL TO USA, FVEY, JPN, NATO"], "SECRET//REL TO USA, FVEY, NATO"),
        (&["S//REL TO USA, NOR", "S//REL TO USA, NATO"], "SECRET//NOFORN"),
        (&["S//REL TO USA, FVEY", "S//DISPLAY ONLY FVEY"], "SECRET//DISPLAY ONLY FVEY"),
        (
            &["S//REL TO USA, NOR/DISPLAY ONLY FRA", "S//REL TO USA, FRA, NOR"],
            "SECRET//REL TO USA, NOR/DISPLAY ONLY FRA",
        ),
        (&["S//REL TO USA, NOR/RELIDO", "C//RELIDO"], "SECRET//RELIDO"),
        (&["S//REL TO USA, NOR/RELIDO", "C//REL TO USA, NOR"], "SECRET//REL TO USA, NOR"),
        (&["S//REL TO USA, NOR", "U//FISA"], "SECRET//NOFORN/FISA"),
        (&["S//REL TO USA, NOR", "CUI"], "SECRET//CUI//NOFORN"),
        (&["S//USA/GBR EYES ONLY", "S//REL TO USA, FVEY"], "SECRET//REL TO USA, GBR"),
        (&["S//NF//XD", "C//NF//ND"], "SECRET//NOFORN//NODIS"),
        (&["S//FRD", "S//TFNI"], "SECRET//FRD"),
        (&["S", "U//SBU-NF"], "SECRET//NOFORN"),
        (&["S", "U//FOUO", "U//DS"], "SECRET"),
        (&["U//LES-NF", "U//LES"], "UNCLASSIFIED//LES NOFORN"),
        (&["//NC", "//NS//ATOMAL"], "//NATO SECRET//ATOMAL"),
        (&["//NOR R", "U"], "CONFIDENTIAL//FGI NOR"),
        (&["//NOR S", "//FRA S"], "SECRET//FGI FRA NOR"),
        (&["//JOINT S JPN USA//REL TO USA, JPN", "C//REL TO USA, JPN"], "SECRET//FGI JPN//REL TO USA, JPN"),
        (&["TS/SCI", "S//TK"], "TOP SECRET//TK"),
        (&["S//REL TO USA, NOR", "S"], "SECRET//NOFORN"),
        (&["S//REL TO USA, JPN", "//JOINT U JPN USA"], "SECRET//FGI JPN//NOFORN"),
        (&["CUI//HOUSE//HOUSE"], "CUI//HOUSE//HOUSE"),
        (&["CUI//HOUSE", "CUI//SP-HLTH//HOUSE"], "CUI//SP-HLTH//HOUSE"),
    ];
    for (parts, banner) in cases {
        assert_eq!(us.banner(&join(&us, parts)), *banner, "{parts:?}");
    }
}

#[test]
fn a_policy_can_add_to_the_vocabulary_or_close_it() {
    let dod = scheme(json!({ "preset": "us", "cui": { "style": "dod" } }));
    assert_eq!(dod.banner(&join(&dod, &["CUI//SP-HLTH//FEDCON"])), "CUI//FEDCON");
    assert_eq!(dod.banner(&join(&dod, &["CUI//SP-HLTH", "S"])), "SECRET");

    let closed = scheme(
        json!({ "preset": "us", "closed": true, "read_ins": ["FISH-A1", "SAR-KITE"], "tetragraphs": { "NORD": ["NOR", "SWE"] } }),
    );
    assert_eq!(
        closed.banner(&join(&closed, &["TS//FISH-A1/SI-G//SAR-KITE//REL TO USA, NORD", "S//REL TO USA, SWE"])),
        "TOP SECRET//FISH-A1/SI-G//SAR-KITE//REL TO USA, SWE"
    );
    for text in ["TS//ABC", "TS//SI-ABC", "TS//SAR-AB", "S//REL TO USA, ABCD", "S//REL TO USA, QQQ", "CUI//PRVCY"] {
        assert!(closed.parse(text).is_err() && Scheme::default().parse(text).is_ok(), "{text}");
    }
}

#[test]
fn top_secret_with_any_sci_is_yellow() {
    let us = Scheme::default();
    let color = |text| us.color(&join(&us, &[text])).unwrap();
    assert_eq!([color("TS//TK"), color("TS//XY"), color("TS/SCI")], [[0xfc, 0xe8, 0x3a]; 3]);
    assert_eq!([color("TS//SAR-AB//NF"), color("S//SI")], [[0xff, 0x8c, 0x00], [0xc8, 0x10, 0x2e]]);
}

/// Only a list with a comma and a space between three-letter codes is read by the short way.
#[test]
fn a_release_list_means_the_same_however_its_codes_are_parted() {
    const CODES: [&str; 7] = ["USA", "GBR", "XYZ", "FVEY", "NATO", "G8R", "UK"];
    let us = Scheme::default();
    for codes in CODES.iter().flat_map(|a| CODES.iter().flat_map(move |b| CODES.map(|c| [*a, *b, c]))) {
        let [usual, other] = [", ", ","].map(|gap| us.parse(&format!("S//REL TO {}", codes.join(gap))).ok());
        assert_eq!(usual, other, "{codes:?}");
    }
}

#[test]
fn a_control_with_a_suffix_is_not_taken_for_a_cui_category() {
    let us = Scheme::default();
    let french = markgate_core::Subject::from_json(&us, r#"{"clearance":"SECRET","nationality":"FRA"}"#).unwrap();
    let is_delivered = |text| us.parse(text).is_ok_and(|marking| french.decide(&marking, 0).is_allowed());
    for text in ["CUI//NOFORN-DRAFT", "CUI//NOFORN - DRAFT", "CUI//SP-CTI-NF", "CUI//PRVCY-FEDCON", "CUI//PRVCY/NF-X"] {
        assert!(!is_delivered(text), "{text}");
    }
    assert!(is_delivered("CUI//SP-CTI"));
    assert_eq!(us.banner(&us.parse("CUI//SP-NNPI").unwrap()), "CUI//SP-NNPI");
}
