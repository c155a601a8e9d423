use crate::support::{Clock, NOW, policy};
use markgate_core::Policy;
use markgate_core::audit::BreakKind::{self, *};
use markgate_core::audit::{Key, SignedResponse, Verifier};
use markgate_core::exchange::{Exchange, Guard};
use serde_json::json;
use std::rc::Rc;

const SECRET: &[u8] = b"an invented key of thirty-two bytes";

fn key() -> Key {
    Key::new("k1", SECRET).unwrap()
}

fn chain(id: u8, is_keyed: bool, subject: &str) -> Vec<String> {
    let policy = Policy::from_json(
        &policy(if is_keyed { json!({ "audit": { "key_env": "KEY" } }) } else { json!({}) }).to_string(),
    )
    .unwrap();
    let guard = Rc::new(Guard::new(policy, |_| Some(SECRET.into()), [id; 16]).unwrap());
    let record = |_| {
        let mut exchange = Exchange::new(&guard);
        let _ =
            exchange.request_headers(&[(":path", b"/a?token=1"), ("x-caller-id", subject.as_bytes())], true, &Clock);
        String::from_utf8(exchange.finish(NOW * 1000 + 7, &[], || 0).record.unwrap()).unwrap()
    };
    (0..4).map(record).collect()
}

/// Each break, with its line counted from 1.
fn breaks(verifier: &mut Verifier, lines: &[String]) -> Vec<(usize, BreakKind)> {
    lines
        .iter()
        .zip(1..)
        .filter_map(|(line, number)| Some((number, verifier.check_line(line.as_bytes()).err()?.kind)))
        .collect()
}

#[test]
fn a_record_is_one_harmless_line_whatever_the_name() {
    let name = "a\"b\\\n\u{1b}[2J\u{9b}\u{202e}é😀\",\"mac\":\"";
    let line = &chain(1, true, name)[0];
    assert!(line.bytes().all(|byte| (b' '..=b'~').contains(&byte)) && !line.contains("token"), "{line}");
    let record: serde_json::Value = serde_json::from_str(line).unwrap();
    assert_eq!((&record["subject"], &record["time"]), (&json!(name), &json!("2027-01-15T08:00:00.007Z")));
    assert_eq!(
        breaks(&mut Verifier::new(vec![key()]), &[format!("[warning][wasm] wasm log markgate: {line} trailing")]),
        []
    );
}

#[test]
fn each_kind_of_tampering_is_named_with_its_line() {
    let (good, forged, unkeyed) = (chain(1, true, "ada"), chain(1, true, "bo"), chain(1, false, "ada"));
    let with = |index: usize, line: String| [&good[..index], &[line], &good[index + 1..]].concat();
    let pick = |order: &[usize]| order.iter().map(|index| good[*index].clone()).collect::<Vec<_>>();
    let cases: [(_, &[(usize, BreakKind)]); 10] = [
        (with(1, good[1].replace("ada", "eve")), &[(2, Edited)]),
        (with(1, good[1].replace("\"subject\"", " \"subject\"")), &[(2, Edited)]),
        (pick(&[0, 2, 3]), &[(2, Missing)]),
        (pick(&[1, 2, 3]), &[(1, Missing)]),
        (pick(&[0, 1, 1, 2]), &[(3, Repeated)]),
        (pick(&[0, 2, 1, 3]), &[(2, Missing), (3, Repeated)]),
        (with(3, format!("{}}}", good[3].split(",\"mac\"").next().unwrap())), &[(4, Malformed)]),
        (with(3, good[3].replace(",\"key_id\":\"k1\"", "")), &[(4, Unkeyed)]),
        (with(3, forged[3].clone()), &[(4, Replaced)]),
        (unkeyed[..1].to_vec(), &[(1, Unkeyed)]),
    ];
    for (lines, expected) in cases {
        assert_eq!(breaks(&mut Verifier::new(vec![key()]), &lines), expected, "{lines:#?}");
    }
    assert_eq!(breaks(&mut Verifier::new(Vec::new()), &unkeyed), []);
    assert_eq!(breaks(&mut Verifier::new(Vec::new()), &good[..1]), [(1, UnknownKey)]);
}

#[test]
fn any_changed_byte_is_noticed() {
    let lines = chain(1, true, "ada");
    for at in 0..lines[3].len() {
        let mut last = lines[3].clone().into_bytes();
        last[at] ^= 1;
        let changed = [&lines[..3], &[String::from_utf8(last).unwrap()]].concat();
        assert_eq!(breaks(&mut Verifier::new(vec![key()]), &changed).len(), 1, "{}", changed[3]);
    }
}

#[test]
fn saved_heads_expose_a_cut_tail_and_a_missing_chain() {
    let (first, second) = (chain(1, true, "ada"), chain(2, true, "bo"));
    let mut whole = Verifier::new(vec![key()]);
    let interleaved: Vec<String> = first
        .iter()
        .zip(&second)
        .flat_map(|(a, b)| [a.clone(), "an ordinary line".into(), json!({ "message": b }).to_string()])
        .collect();
    assert_eq!((breaks(&mut whole, &interleaved), whole.records()), (vec![], 8));
    let against_heads = |lines: &[String]| {
        let mut verifier = Verifier::new(vec![key()]);
        whole.heads().iter().for_each(|head| verifier.expect(head));
        let found = breaks(&mut verifier, lines);
        found
            .into_iter()
            .map(|(_, kind)| kind)
            .chain(verifier.unmet_heads().into_iter().map(|unmet| unmet.kind))
            .collect::<Vec<_>>()
    };
    assert_eq!(against_heads(&interleaved), []);
    assert_eq!(against_heads(&first[..3]), [CutTail, MissingChain]);
    assert_eq!(against_heads(&[chain(1, true, "eve"), second].concat()), [Replaced]);
}

#[test]
fn keys_are_long_enough_and_never_shown() {
    assert!(Key::new("k", &SECRET[..31]).is_err());
    assert_eq!(format!("{:?}", key()), "Key { id: \"k1\", .. }");
}

#[test]
fn a_signature_covers_every_part() {
    let mut response = SignedResponse::default();
    (response.classification, response.request_id, response.body) = ("SECRET", "r1", b"{}");
    let signature = response.sign(&key());
    assert!(response.verify(&key(), &signature) && !response.verify(&Key::new("k1", &[0; 32]).unwrap(), &signature));
    let changes: [fn(&mut SignedResponse<'_>); 5] = [
        |r| r.classification = "CUI",
        |r| r.portion_markings = "\"U\"",
        |r| r.obligations = "watermark",
        |r| r.request_id = "r2",
        |r| r.body = b"[]",
    ];
    for change in changes {
        let mut changed = response;
        change(&mut changed);
        assert!(!changed.verify(&key(), &signature));
    }
}
