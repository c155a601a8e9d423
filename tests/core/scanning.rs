//! What counts as a mark. Every marking here is an invented example of syntax.

use crate::support::scheme;
use fastrand::Rng;
use markgate_core::{Mark, Scanner, Scheme, Subject};
use serde_json::json;

const MARKS: &[(&str, &[&str])] = &[
    ("(U) Intro. (S) Detail.", &["UNCLASSIFIED", "SECRET"]),
    ("It was TOP SECRET//NOFORN until May.", &["TOP SECRET//NOFORN"]),
    ("see (TS//SI//NF) and (S//REL TO USA, GBR)", &["TOP SECRET//SI//NOFORN", "SECRET//REL TO USA, GBR"]),
    ("SECRET // NOFORN", &["SECRET//NOFORN"]),
    (r"SECRET\/\/NOFORN", &["SECRET//NOFORN"]),
    (r"\u0053ECRET&#x2F;&#47;NOFORN", &["SECRET//NOFORN"]),
    ("text\r\n   TOP SECRET  \r\ntext", &["TOP SECRET"]),
    ("** SECRET **", &["SECRET"]),
    ("====SECRET      \", and then a good deal more text than any level could ever take up", &["SECRET"]),
    (r#"{"a":"TOP SECRET\nText","b":"Text\nSECRET","c":"(C) Text"}"#, &["TOP SECRET", "SECRET", "CONFIDENTIAL"]),
    ("ＴＯＰ　ＳＥＣＲＥＴ／／ＮＯＦＯＲＮ", &["TOP SECRET//NOFORN"]),
    ("(T\u{200b}S/\u{feff}/N\u{ad}F)", &["TOP SECRET//NOFORN"]),
    ("marked secret//noforn and filed", &["SECRET//NOFORN"]),
    ("(ts//si//nf) x", &["TOP SECRET//SI//NOFORN"]),
    ("Top Secret // Noforn", &["TOP SECRET//NOFORN"]),
    ("THIS IS SECRET//NOFORN AND MUST NOT LEAVE THE ROOM AT ANY TIME OF DAY OR NIGHT", &["SECRET//NOFORN"]),
    ("SECRET//REL TO USA, FVEY and so on", &["SECRET//REL TO USA, FVEY"]),
    ("a (S/NF) b (TS) c SECRET/NOFORN", &["SECRET//NOFORN", "TOP SECRET", "SECRET//NOFORN"]),
    ("<p>(S) One</p>\n2. (C) Two\n- **(S)** Three", &["SECRET", "CONFIDENTIAL", "SECRET"]),
    ("(//GBR S) x //COSMIC TOP SECRET//BOHEMIA, y", &["//GBR SECRET", "//COSMIC TOP SECRET//BOHEMIA"]),
    ("TOP_SECRET//NOFORN, TOP-SECRET//NOFORN", &["TOP SECRET//NOFORN", "TOP SECRET//NOFORN"]),
    ("?m=TOP+SECRET//NOFORN&n=TOP%20SECRET//NOFORN", &["TOP SECRET//NOFORN", "TOP SECRET//NOFORN"]),
    ("(TOP_SECRET//SI//NOFORN) a\nTOP_SECRET\n(TOP-SECRET) b", &["TOP SECRET//SI//NOFORN", "TOP SECRET", "TOP SECRET"]),
    ("# TOP\n# SECRET//NOFORN x\n// TOP\n// SECRET//NOFORN x", &["TOP SECRET//NOFORN", "TOP SECRET//NOFORN"]),
    ("/* It is TOP\n * SECRET//NOFORN */", &["TOP SECRET//NOFORN"]),
    ("Back to top\n# SECRET//NOFORN, STOP SECRET//NOFORN", &["SECRET//NOFORN", "SECRET//NOFORN"]),
    ("report_TOP SECRET//NOFORN, pageTOP SECRET//NOFORN", &["TOP SECRET//NOFORN", "TOP SECRET//NOFORN"]),
    (
        "report_SECRET//NOFORN.txt, 2_TS//SI//NF x, a_S//NF",
        &["SECRET//NOFORN", "TOP SECRET//SI//NOFORN", "SECRET//NOFORN"],
    ),
    ("SECRET//NOFORN_final; S//NF_v2; SECRET//NOFORNand", &["SECRET//NOFORN", "SECRET//NOFORN", "SECRET//NOFORN"]),
    ("TOP SECRET//XYZ_final; SECRET//NOFORN_x//SI", &["TOP SECRET//XYZ", "?"]),
    ("Marking://GBR SECRET; text//DEU TOP_SECRET", &["//GBR SECRET", "//DEU TOP SECRET"]),
    (
        "//GBR SECRET- PLAN; //GBR SECRET-- PLAN; //GBR TOP-SECRET_final",
        &["//GBR SECRET", "//GBR SECRET", "//GBR TOP SECRET"],
    ),
    ("SECRET//REL TO USA, GBR CAN_bus.c", &["SECRET//REL TO USA, GBR"]),
    ("SECRET//SI_NOFORN_v2.pdf; SECRET//ORCON_NOFORN_v2", &["?", "?"]),
    ("//GBR SECRET-NOFORN; //GBR SECRET_x//NF; //NATO SECRET_ATOMAL_v2", &["?", "?", "?"]),
    ("TOP__SECRET//NOFORN; TOP - SECRET//NOFORN", &["TOP SECRET//NOFORN", "TOP SECRET//NOFORN"]),
    ("Marking://GBR TOP_SECRET_v2", &["//GBR TOP SECRET"]),
    ("TS//SI-G ABCD_final, SECRET//NOFORN MY_file", &["TOP SECRET//SI-G ABCD", "SECRET//NOFORN"]),
    ("SECRET//REL TO USA, GBR CAN NOT, FOR ANY REASON", &["SECRET//REL TO USA, GBR"]),
    ("(S//REL TO USA, GBR CAN) S//REL TO USA GBR", &["SECRET//REL TO USA, CAN, GBR", "SECRET//REL TO USA, GBR"]),
    ("SECRET//ORCON, PROPIN - NOFORN; (S//OC NF)", &["SECRET//ORCON/NOFORN/PROPIN", "SECRET//ORCON/NOFORN"]),
    ("secret//si noforn; CUI//SP-CTI NOFORN", &["SECRET//SI//NOFORN", "CUI//SP-CTI//NOFORN"]),
    ("<b>TS</b>//SI//OC, NF; SECRET//\nORCON, NOFORN", &["TOP SECRET//SI//ORCON/NOFORN", "SECRET//ORCON/NOFORN"]),
    ("S//NF SAR imagery; S//NF RS-232; S//NF\tFISA; 1,S//NF,NOFORN,2", &["SECRET//NOFORN"; 4]),
    ("UNCLASSIFIED//FOUO FOR OFFICIAL USE ONLY", &["UNCLASSIFIED//FOUO"]),
    ("SECRET//NOFORN_3rd_quarter; SECRET//NOFORN_DRAFT_v2; 1,a_SECRET//NF,john", &["SECRET//NOFORN"; 3]),
    ("//NATO SECRET_PLAN.pdf; report_TS//SI/TK Summary", &["//NATO SECRET", "TOP SECRET//SI/TK"]),
    ("TS//ABC-DEF GHI_x/y; a_S//NF-final", &["?", "?"]),
    ("CUI//SP-CTI, CUI//SP-PRVCY", &["CUI//SP-CTI", "CUI//SP-PRVCY"]),
    ("SECRET//SI_noforn; SECRET//SI_v2-NOFORN; SECRET//SI_NOFORNv2; TS//SI_G_ABCD_v2", &["?", "?", "?", "?"]),
    ("CUI//CTI_fed_only; //NATO SECRET_atomal; TS//SI-G ABCD_final//NOFORN", &["?", "?", "?"]),
    ("//GBR SECRET-PLAN and/or more; //GBR TOP__SECRET_v2", &["//GBR SECRET", "//GBR TOP SECRET"]),
    ("Marking://NS//REL TO USA, NATO", &["//NATO SECRET//REL TO USA, NATO"]),
    ("TOP-\nSECRET//NOFORN; Top - Secret//Noforn", &["TOP SECRET//NOFORN", "TOP SECRET//NOFORN"]),
    ("<a>Back to top</a>\nSECRET//NOFORN; top\nsecret//noforn", &["SECRET//NOFORN", "TOP SECRET//NOFORN"]),
    ("TOP SECRET//SI, TK//NOFORN", &["TOP SECRET//SI/TK//NOFORN"]),
    ("pageSECRET//NOFORNpage; report_SECRET//NOFORN1", &["SECRET//NOFORN", "?"]),
    ("SECRET//REL TO USA, GBR CAN//NOFRON", &["?"]),
    ("(S//REL TO USA, GBR CAN\n\nPage 2, with words in it.", &["?"]),
    ("Back to top - SECRET//NOFORN", &["SECRET//NOFORN"]),
    ("TS//XYZ//R&D; CUI//XYZ//R&D; SECRET//&//NOFORN", &["?", "?", "SECRET", "?"]),
    ("TS//SI GAMMA/TK; SECRET//ORCON DRAFT/REL TO USA, GBR; SECRET//ORCON DRAFT//XYZ", &["?", "?", "?"]),
    ("secret//orcon//special handling//nf; SECRET // SPECIAL HANDLING // NOFORN", &["?", "?"]),
    ("secret//special handling//noforn; S//XYZ ABC//DEF", &["?", "?"]),
    ("SECRET//NOFORN COVERS THE SI/TK PART; S//NF AND/OR LESS; S//NF PAGE 1/2", &["SECRET//NOFORN"; 3]),
    ("S//NF HTTPS://NF.EXAMPLE; S//NF HERE // TODO; (S//NF) a//BC; 1,S//NF,LOW,SI/TK", &["SECRET//NOFORN"; 4]),
    ("S//NF OR TS//SI OR //NATO SECRET", &["SECRET//NOFORN", "TOP SECRET//SI", "//NATO SECRET"]),
    ("S//NF (//GBR S) OR S//OC (S//NF)", &["SECRET//NOFORN", "//GBR SECRET", "SECRET//ORCON", "SECRET//NOFORN"]),
    ("SECRET//NOFORN//\nSECRET//NOFORN//\n", &["SECRET//NOFORN"; 2]),
    ("TS//TK, SI-G ABCD; (TS//SI, SAR-BP)", &["TOP SECRET//SI-G ABCD/TK", "TOP SECRET//SI//SAR-BP"]),
    ("SECRET//NOFORN, ACCM-TEAPOT; CUI//FEDCON SP-CTI", &["SECRET//NOFORN//ACCM-TEAPOT", "CUI//SP-CTI//FEDCON"]),
    ("U//FOUO REL TO USA, GBR CAN NOT", &["UNCLASSIFIED//FOUO/REL TO USA, GBR"]),
    ("SECRET//ORCON REL TO; S//OC NF PR IMC RSEN FISA DSEN RELIDO SI TK", &["?", "?"]),
    ("TS//SI GAMMA; TS//HCS P", &["?", "?"]),
    ("TS//SI MATERIAL; TS//SI A REPORT", &["TOP SECRET//SI"; 2]),
    ("CUI // SP-CTI // NOFRON; SECRET // REL TO USA, FVEY // NOFRON; Unclassified//FOUO//Nofron", &["?"; 3]),
    ("CUI // SP-CTI; CUI // PRVCY; TOP SECRET // XYZ", &["CUI//SP-CTI", "CUI//PRVCY", "TOP SECRET//XYZ"]),
    ("secret//noforn/report.pdf", &["SECRET//NOFORN"]),
    ("(U//FOUO; NF) a (S//REL TO USA, FVEY; NF) b (U//FOUO DRAFT NF) c", &["?"; 3]),
    ("(S//NF when filled in) a (S//NF; SEE ANNEX B) b", &["SECRET//NOFORN"; 2]),
    ("S//OC (draft) //NOFORN", &["SECRET//ORCON", "?"]),
    ("S // OC [draft] // NOFORN", &["SECRET//ORCON", "?"]),
    (
        "SECRET NOFORN\n** TOP SECRET, SI-G, NOFORN **\nSECRET NOFORN PLANS",
        &["SECRET//NOFORN", "TOP SECRET//SI-G//NOFORN"],
    ),
    ("//NATO SECRET SP-CTI; //GBR SECRET REL TO", &["?", "?"]),
    ("//NATO SECRET\n//ATOMAL; //GBR SECRET//\nNOFORN", &["//NATO SECRET//ATOMAL", "//GBR SECRET//NOFORN"]),
    ("//GBR SECRET\n//DEU SECRET\n//NATO SECRET\nPAGE 1/2", &["//GBR SECRET", "//DEU SECRET", "//NATO SECRET"]),
    ("secret//noforn_v2.pdf; Secret//NOFORN_final", &["SECRET//NOFORN"; 2]),
    ("SECRET//ORIGINATOR CONTROLLED/NOFORN; S //OC //NF SECRET", &["SECRET//ORCON/NOFORN"; 2]),
    ("// SECRET//NOFORN\n// TODO: x; SECRET//NOFORN\n\n//SIGNED//\nJOHN DOE; S//NF /var/log", &["SECRET//NOFORN"; 3]),
    ("// CUI\n// SPDX-License-Identifier: MIT\nTOP_SECRET // 4\nSECRET\n// NOFORN", &["SECRET//NOFORN"]),
    ("//GBR SECRET\n\n//SIGNED//\nJOHN; //GBR SECRET\nSAR/GMTI SUMMARY", &["//GBR SECRET"; 2]),
    ("//DEU RESTRICTED\n//DEU RESTRICTED", &["//DEU RESTRICTED"; 2]),
    ("S//SI S//SI", &["SECRET//SI"; 2]),
    ("TS//XYZ", &["TOP SECRET//XYZ"]),
    ("TOP SECRET//", &["TOP SECRET"]),
    (
        "(1) (S) a\n2.1 (C) b\n\u{2013} (S) c\n| x | (S) d\nFigure 1 (S) Title",
        &["SECRET", "CONFIDENTIAL", "SECRET", "SECRET", "SECRET"],
    ),
    ("TS\n//SI//NF x", &["TOP SECRET//SI//NOFORN"]),
    ("<p>(S//<span class=SpellE>NF</span>) a (<b>S</b>) Plan</p>", &["SECRET//NOFORN", "SECRET"]),
    ("<p>TOP <i>SECRET//<b>NOFORN</b></i>, SECRET<span>//NOFORN</span></p>", &["TOP SECRET//NOFORN", "SECRET//NOFORN"]),
    ("<h1>TOP SECRET</h1>\n> SECRET\n", &["TOP SECRET", "SECRET"]),
    ("(A) a\n(B) (C) b", &["CONFIDENTIAL"]),
    ("a\u{c}TOP SECRET\u{b}b\\fSECRET\\u2029c", &["TOP SECRET", "SECRET"]),
    (r"\u4e2d(S) Text\\n(S) text", &["SECRET", "SECRET"]),
    (r"__SECRET//NOFORN__ and \(S\) Two, (**TS**) x", &["SECRET//NOFORN", "SECRET", "TOP SECRET"]),
    ("(TS//SI-G\r\n> ABCD//OC/NF) a (S//NO\nFORN) b", &["TOP SECRET//SI-G ABCD//ORCON/NOFORN", "SECRET//NOFORN"]),
    ("It is TOP\n  SECRET//NOFORN, or SECRET//\nNOFORN too", &["TOP SECRET//NOFORN", "SECRET//NOFORN"]),
    ("SECRET//REL TO USA,\nGBR today", &["SECRET//REL TO USA, GBR"]),
    (
        "TOP SECRET//SI\nSUBJECT\nSECRET//NOFORN\nSECRET//NOFORN",
        &["TOP SECRET//SI", "SECRET//NOFORN", "SECRET//NOFORN"],
    ),
    ("(TS//SI\n\nPage 2, with words in it.", &["?"]),
    ("SECRET//NOFRON. (S//REL) x. TS//SI//NF/WHAT", &["?", "?", "?"]),
];

const PROSE: &[&str] = &[
    "https://CONFIDENTIAL.example and postgres://TOP_SECRET@host",
    "a top-secret plan, let x = CLIENT_SECRET//the old one",
    "///TODO THIS LATER, in file:///TMP/A B and ////////",
    "n = MAX_TS//1000 + START_TS//BUCKET_SIZE; CLIENT_SECRET//TODO fix",
    "${APP_SECRET//[^a-z]/} $AWS_SECRET//$PATH",
    "MAX_C//TODO and aGVsbG8S//NFab and C//SIgnal",
    "file(s), FILE(S) and http(s)",
    "Copyright (C) 2020 Someone\n(C) 1999 Someone Else\nCopyright: (C) Others",
    "2014 (C) Someone",
    "/// add(\n///     1, 2,\n/// )",
    "(a), (b), (c)",
    "(A) One.\n(B) Two.\n(C) Three.",
    "parse(ts); parse(TS); let x: (S) = y;",
    "https://orconsulting.example and s://si and a/c//path",
    "the secret sauce is top secret",
    "Secret\nTOP SECRET plans\nC\nS\n",
    "let a = c // a comment\nb = s // ds\nsed s//x/g\nsecret // rel path",
    "TypeScript (TS), Controlled Unclassified Information (CUI), Raleigh (NC), Intel (R), vitamin (C) pills",
    "needs a TS/SCI clearance and C/C++",
    "SECRET_KEY//NOFORN MYSECRET//NOFORN",
    "aGVsbG8+S//AB+cd",
];

fn scan(scheme: &Scheme, chunks: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Vec<Mark> {
    let (mut scanner, mut marks) = (Scanner::new(scheme), Vec::<Mark>::new());
    for chunk in chunks {
        let settled = scanner.settled();
        let found = scanner.push(chunk.as_ref());
        assert!(found.iter().all(|mark| mark.span.start >= settled), "part of a mark had been let go");
        marks.extend(found);
    }
    marks.extend(scanner.finish());
    marks
}

fn lines(scheme: &Scheme, text: &str) -> Vec<String> {
    scan(scheme, [text]).iter().map(|mark| line(scheme, mark)).collect()
}

/// Its banner line, or `?` if it cannot be read.
fn line(scheme: &Scheme, mark: &Mark) -> String {
    mark.marking.as_ref().map_or("?".into(), |marking| scheme.banner(marking))
}

#[test]
fn finds_marks() {
    for (text, expected) in MARKS {
        assert_eq!(lines(&Scheme::default(), text), *expected, "{text}");
    }
    let utf16: Vec<u8> = "x (S//NF)".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(scan(&Scheme::default(), [utf16])[0].span.start, 4);
}

#[test]
fn passes_prose_and_code() {
    for text in PROSE {
        assert_eq!(lines(&Scheme::default(), text), [""; 0], "{text}");
    }
}

#[test]
fn the_ladder_rounds_us_marks_up() {
    let text = "(U) a. (U//FOUO) b. (C) c. (S//NF) d. (TS) e. (S//SI) f. (S//SAR-AB) g. (//GBR R) h.";
    let expected =
        ["UNCLASSIFIED", "CUI", "SECRET", "SECRET", "TOP SECRET", "TOP SECRET//SCI", "TOP SECRET//SCI", "SECRET"];
    assert_eq!(lines(&Scheme::preset("us-ladder").unwrap(), text), expected);
}

#[test]
fn other_schemes_have_their_own_markers() {
    assert_eq!(
        lines(&Scheme::preset("tlp").unwrap(), "a red (RED) tlp:amber+strict, TLP:RED.\nRED\n"),
        ["TLP:AMBER+STRICT", "TLP:RED"]
    );
    assert_eq!(
        lines(
            &Scheme::preset("tlp").unwrap(),
            "TLP: RED, TLP-Red, <b>TLP:</b> AMBER. **TLP:** green; TLP: AMBER + STRICT; TLP reduces"
        ),
        ["TLP:RED", "TLP:RED", "TLP:AMBER", "TLP:GREEN", "TLP:AMBER+STRICT"]
    );
    assert_eq!(
        lines(&Scheme::preset("corporate").unwrap(), "internal and restricted. Company  Confidential\nRESTRICTED\n"),
        ["Confidential", "Restricted"]
    );
    let own = scheme(
        json!({ "levels": ["LOW", { "name": "HIGH", "markers": ["board only"] }], "categories": [{ "name": "c", "rule": "all", "values": ["OAK"] }] }),
    );
    assert_eq!(lines(&own, "for the Board Only; high//oak; keyboard only; (S//NF)"), ["HIGH", "HIGH//OAK"]);
}

#[test]
fn the_verdict_is_the_same_wherever_chunks_fall() {
    let (us, mut rng) = (Scheme::default(), Rng::with_seed(8));
    let texts: Vec<&str> = MARKS.iter().map(|(text, _)| *text).chain(PROSE.iter().copied()).collect();
    for text in texts.iter().map(|text| format!("{}\n{text}", "Some clean words. ".repeat(30))) {
        let whole = scan(&us, [&text]);
        assert_eq!(scan(&us, text.as_bytes().chunks(1)), whole, "{text}");
        for at in 530..text.len() {
            assert_eq!(scan(&us, <[&[u8]; 2]>::from(text.as_bytes().split_at(at))), whole, "{text} at {at}");
        }
    }
    for _ in 0..1000 {
        let piece = |rng: &mut Rng| {
            let text = rng.choice(&texts).unwrap().as_bytes();
            let start = rng.usize(..text.len());
            text[start..rng.usize(start..=text.len())].to_vec()
        };
        let text: Vec<u8> = (0..12).flat_map(|_| piece(&mut rng)).collect();
        assert_eq!(scan(&us, text.chunks(rng.usize(1..20))), scan(&us, [&text]), "{}", String::from_utf8_lossy(&text));
    }
}

#[test]
fn holds_back_only_what_could_start_a_mark() {
    let held = |text: &str| {
        let mut scanner = Scanner::new(&Scheme::default());
        scanner.push(text.as_bytes());
        text.len() - scanner.settled() as usize
    };
    assert_eq!(
        ["Hello, world.", "a line\n", "it is TOP SEC", "and (", "and (TS//S", "and (see"].map(held),
        [0, 0, 7, 1, 6, 0]
    );
    assert_eq!(["SECRET//NOFORN and", "(S//NF and", "SECRET//NOFORN."].map(held), [0; 3]);
    assert!(held(&format!("SECRET//{}", "AB/".repeat(9000))) <= 512);
}

/// The banner line of each mark, whole and in single bytes.
fn lines_in(bytes: &[u8]) -> Vec<String> {
    let us = Scheme::default();
    let [whole, bytewise] = [bytes.len(), 1]
        .map(|size| scan(&us, bytes.chunks(size)).iter().map(|mark| line(&us, mark)).collect::<Vec<_>>());
    assert_eq!(whole, bytewise, "{}", bytes.escape_ascii());
    whole
}

#[test]
fn marks_are_read_in_windows_1252() {
    assert_eq!(lines_in(b"TOP\xa0SECRET//NOFORN\n"), ["TOP SECRET//NOFORN"], "a no-break space");
    assert_eq!(lines_in(b"TOP SE\xadCRET//NOFORN\n"), ["TOP SECRET//NOFORN"], "a soft hyphen");
    assert_eq!(lines_in(b"(TS//SI\x96G//OC/NF) x"), ["TOP SECRET//SI-G//ORCON/NOFORN"], "a dash");
    assert_eq!(lines_in(b"\x95 (S) x"), ["SECRET"], "a bullet");
}

#[test]
fn no_byte_inside_a_character_of_utf_8_is_read_as_windows_1252() {
    // Each has the byte of a soft hyphen, which would vanish and leave the rest in the way of the level.
    for character in ["\u{e2d}", "\u{1f62d}"] {
        assert_eq!(lines_in(format!("{character}SECRET//NOFORN\n").as_bytes()), ["SECRET//NOFORN"]);
    }
}

#[test]
fn a_wrapped_bracket_in_lower_case_is_a_mark_only_with_two_slashes() {
    assert_eq!(lines_in(b"Ask (s/\t\nhe) first."), [""; 0]);
    assert_eq!(lines_in(b"Ask (s//\nnf) first."), ["SECRET//NOFORN"]);
}

#[test]
fn no_sign_beside_a_mark_hides_it_or_lowers_it() {
    let us = Scheme::default();
    let marks = [
        "TOP SECRET//NOFORN",
        "TS//SI//NF",
        "SECRET//SI",
        "SECRET//REL TO USA, GBR",
        "CUI//SP-PRVCY",
        "//GBR TOP SECRET",
    ];
    let readers = [("U", "USA", ""), ("C", "USA", ""), ("S", "USA", ""), ("TS", "USA", ""), ("TS", "JPN", "SI")].map(
        |(clearance, nation, sci)| {
            let subject = json!({ "clearance": clearance, "nationality": nation, "compartments": sci });
            Subject::from_json(&us, &subject.to_string()).unwrap()
        },
    );
    let mut failures = Vec::new();
    for (mark, sign) in marks
        .into_iter()
        .flat_map(|mark| (' '..='~').filter(|sign| !sign.is_alphanumeric()).map(move |sign| (mark, sign)))
    {
        let marking = us.parse(mark).unwrap();
        let before = ["", "word", "WORD", "12"].map(|word| format!("{word}{sign}{mark}"));
        let after = ["", " x", " PLAN", "word", "Word", "WORD", "12"].map(|word| format!("{mark}{sign}{word}"));
        for text in before.into_iter().chain(after) {
            // One that cannot be read is a spill for everyone.
            let keeps_out_as_many = |found: &Mark| {
                let may_read = |reader: &Subject, marking| reader.decide(marking, 0).is_allowed();
                let is_let_in =
                    |found| readers.iter().any(|reader| may_read(reader, found) && !may_read(reader, &marking));
                found.marking.as_ref().is_none_or(|found| !is_let_in(found))
            };
            if !scan(&us, [&text]).iter().any(keeps_out_as_many) {
                failures.push(format!("{text} gave {:?}", lines(&us, &text)));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn no_mark_is_read_without_the_controls_after_words_that_cannot_be_read() {
    let heads = ["SECRET//ORCON", "TS//SI", "CUI//PRVCY", "UNCLASSIFIED//FOUO", "//GBR SECRET", "SECRET//\nORCON"];
    let unread = [
        " DRAFT",
        " FIRST DRAFT",
        " Draft",
        " in draft",
        " (draft)",
        ", DRAFT 2",
        " R&D",
        " V1.2",
        " ÉTÉ",
        "//SPECIAL HANDLING",
    ];
    for (head, words) in heads.into_iter().flat_map(|head| unread.map(|words| (head, words))) {
        for tail in ["//NOFORN", "//NF", "//REL TO USA, GBR"] {
            for text in [format!("{head}{words}{tail}"), format!("({head}{words}{tail}) Text")] {
                let found = lines_in(text.as_bytes());
                let has_tail = |line: &String| line == "?" || line.contains("NOFORN") || line.contains("REL TO");
                assert!(found.iter().any(has_tail), "{text:?} gave {found:?}");
            }
        }
    }
}

#[test]
fn ordinary_text_after_a_mark_changes_nothing_in_it() {
    let texts = [
        "DATE/TIME: 1200Z",
        "PAGE 1/2",
        "INPUT/OUTPUT",
        "12/24/2026",
        "EO/SAR IMAGERY PLAN",
        "TS/SCI REQUIRED",
        "AUDIO/DISPLAY SETTINGS",
        "GET /API//USERS 200",
        "void draw()//Display the banner",
        "#define BAUD 9600//RS-232 speed",
        "metres() // SI units",
        "- DRAFT",
        "- PAGE 1/2",
        "---\nMEMORANDUM",
        "ISR/SAR TASKING",
    ];
    for mark in ["CUI//NOFORN", "CUI//FEDCON", "SECRET//NOFORN", "UNCLASSIFIED//FOUO"] {
        for text in texts.iter().flat_map(|text| [" ", "\n", "\n\n"].map(|gap| format!("{mark}{gap}{text}"))) {
            assert_eq!(lines_in(text.as_bytes()), [mark], "{text:?}");
        }
    }
}

#[test]
fn no_list_takes_a_nation_from_the_next_cell_or_line() {
    for mark in ["SECRET//REL TO USA, GBR", "SECRET//REL TO USA", "//JOINT SECRET GBR USA"] {
        for after in ["\tFRA\t3", "\nFRA/PR PLAN", "\nFRA/PR", "\nFRA 12/2026", "\n\nISR/SAR TASKING", "\nNATO HQ/J2"] {
            assert_eq!(lines_in(format!("{mark}{after}").as_bytes()), lines_in(mark.as_bytes()), "{mark:?} {after:?}");
        }
    }
    assert_eq!(lines_in(b"1,SECRET//REL TO USA, GBR,FRA,2"), ["SECRET//REL TO USA, GBR"]);
    assert_eq!(lines_in(b"SECRET//REL TO USA,GBR,FRA"), ["SECRET//REL TO USA, FRA, GBR"]);
}

#[test]
fn no_mark_takes_in_the_level_of_the_next() {
    let firsts =
        ["SECRET//NOFORN", "SECRET//SAR-BP", "SECRET//SI-G", "CONFIDENTIAL//REL TO USA", "//DEU SECRET//NOFORN"];
    let seconds = ["TOP SECRET//SI", "TS//TK", "//GBR TOP SECRET", "//COSMIC TOP SECRET", "//CAN GBR TOP SECRET"];
    for (first, second) in firsts.into_iter().flat_map(|first| seconds.map(|second| (first, second))) {
        let apart = [lines_in(first.as_bytes()), lines_in(second.as_bytes())].concat();
        for gap in [" ", ", ", ",", "\t", "\n", ",\n"] {
            assert_eq!(lines_in(format!("{first}{gap}{second}").as_bytes()), apart, "{first:?} {gap:?} {second:?}");
        }
    }
}

#[test]
fn a_line_longer_than_any_mark_is_judged_wherever_the_limit_falls() {
    for piece in ["U//FOUO, ", "S//OC, NF, ", "AB, ", "AB/ ", "AB- ", "REL TO ", "AB,\n"] {
        for offset in 0..piece.len() {
            let text = format!("SECRET//NOFORN {} {}", "A".repeat(offset), piece.repeat(600 / piece.len()));
            let found = lines(&Scheme::default(), &text);
            assert!(found[0] == "?" || found[0].starts_with("SECRET//"), "{text:?} gave {found:?}");
        }
    }
}

#[test]
fn a_mark_reads_the_same_in_a_files_name() {
    let us = Scheme::default();
    let marks = [
        "UNCLASSIFIED//LES NOFORN",
        "UNCLASSIFIED//FOR OFFICIAL USE ONLY",
        "CUI//FED ONLY",
        "CUI//CTI",
        "SECRET//RESTRICTED DATA",
        "SECRET//REL TO USA, GBR",
        "SECRET//REL USA, GBR",
        "SECRET//X1//NOFORN",
        "SECRET//ACCM-FOO",
        "TS//TALENT KEYHOLE",
        "TS//ABC-123//NOFORN",
        "TS//ABC-DEF GHIJ/KLM-NOP QRST/UVW//NOFORN",
        "TOP SECRET//XYZ",
        "//JOINT SECRET USA GBR",
    ];
    for mark in marks {
        for text in [format!("report_{mark}"), format!("{mark}_v2.pdf"), format!("report_{mark}_final")] {
            assert_eq!(lines_in(text.as_bytes()), [us.banner(&us.parse(mark).unwrap())], "{text}");
        }
    }
}

#[test]
fn a_level_is_read_whole_however_its_words_are_parted() {
    for gap in [" ", "-", "_", "+", "%20", "%20%20", "\n", "-\n", "- ", " -", " - ", " + ", "_ ", " _ ", "\n# "] {
        for control in ["NOFORN", "Noforn", "\nNOFORN", "<b>NOFORN</b>"] {
            for before in ["", "report_", "page"] {
                let text = format!("{before}TOP{gap}SECRET//{control}");
                assert_eq!(lines_in(text.as_bytes()), ["TOP SECRET//NOFORN"], "{text:?}");
                let text = format!("{before}SECRET//{control}");
                assert_eq!(lines_in(text.as_bytes()), ["SECRET//NOFORN"], "{text:?}");
            }
        }
    }
}
