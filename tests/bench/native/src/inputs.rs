//! An invented input for each parser, made of any number of items.

use crate::traffic::Traffic;
use markgate_core::Policy;
use markgate_core::exchange::Claims;
use markgate_core::files::FileLabel;
use serde_json::{Value, json};

pub struct Job {
    pub bytes: usize,
    pub run: Box<dyn Fn()>,
}

/// A name, the usual number of items, and what makes a job of so many.
pub type Input = (&'static str, usize, fn(usize) -> Job);

pub const INPUTS: [Input; 22] = [
    ("JSON with four labels", 200, |count| listed(count, plain).job()),
    ("The same, in one-byte chunks", 200, |count| Traffic { chunk: 1, ..listed(count, plain) }.job()),
    ("JSON with every label distinct", 200, |count| listed(count, |n| entity(&format!("TS//SI-{n}"))).job()),
    ("JSON with every release list distinct", 200, |count| listed(count, released).job()),
    ("JSON nested 120 deep", 200, |count| listed(count, nested).job()),
    ("JSON with values outside entities", 200, unaccounted),
    ("ISM with labelled fields", 200, |count| labelled("us", "S", "ism", listed(count, ism))),
    ("STIX with granular markings", 200, |count| labelled("tlp", "GREEN", "stix", listed(count, stix))),
    ("FHIR with inline labels", 100, |count| labelled("fhir", "N", "fhir", listed(count, fhir))),
    ("Portions in one text", 200, portions),
    ("NDJSON", 200, records),
    ("A model's event stream", 500, events),
    ("Scanned text", 200, |count| Traffic::on(json!({ "scan": true }), joined(count, "\n", |_| words())).job()),
    ("The same, in one-byte chunks", 200, |count| {
        Traffic { chunk: 1, ..Traffic::on(json!({ "scan": true }), joined(count, "\n", |_| words())) }.job()
    }),
    ("A page whose marks raise its banner", 200, raised_page),
    ("The head of a page", 100, page_head),
    ("A Content-Security-Policy", 20, csp),
    ("A PUT, and what is stored", 100, put),
    ("A JSON Patch, and what is stored", 100, patch),
    ("A path and a query", 10, target),
    ("A token's claims", 20, claims),
    ("A file's label", 10, file_label),
];

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

fn words() -> String {
    "Some plain words (see them). ".repeat(10)
}

fn listed(count: usize, item: impl Fn(usize) -> String) -> Traffic {
    Traffic::on(json!({ "filter": { "entities": ["[*]"] } }), format!("[{}]", joined(count, ",", item)))
}

fn labelled(scheme: &str, clearance: &'static str, format: &str, mut traffic: Traffic) -> Job {
    traffic.keys["scheme"] = json!(scheme);
    traffic.keys["labels"] = json!({ "format": format });
    Traffic { clearance, ..traffic }.job()
}

fn entity(label: &str) -> String {
    json!({ "classification": label, "text": words() }).to_string()
}

fn plain(n: usize) -> String {
    entity(["U", "C", "S", "TS"][n % 4])
}

fn released(n: usize) -> String {
    let code =
        |n: usize| [n / 676, n / 26, n].map(|digit| char::from(b'A' + (digit % 26) as u8)).iter().collect::<String>();
    entity(&format!("S//REL TO USA, GBR, Q{}, Z{}", code(n), code(n / 17_576)))
}

fn nested(_: usize) -> String {
    let innermost = r#"{"classification":"TS","text":"A short note at the bottom of it all"}"#;
    format!(r#"{{"classification":"U","a":{}{innermost}{}}}"#, "[".repeat(117), "]".repeat(117))
}

fn unaccounted(count: usize) -> Job {
    let members = joined(count, ",", |n| format!(r#""facet{n}":{{"next":1,"text":"{}"}}"#, words()));
    Traffic::on(
        json!({ "filter": { "entities": ["rows[*]"], "pass": ["*.next"] } }),
        format!(r#"{{"rows":[],{members}}}"#),
    )
    .job()
}

fn ism(n: usize) -> String {
    let label = |level| json!({ "classification": level, "ownerProducer": ["USA"], "disseminationControls": ["NF"] });
    json!({ "ism": label("C"), "name": &words()[..120], "nameIsm": label(["S", "TS"][n % 2]) }).to_string()
}

fn stix(_: usize) -> String {
    const GREEN: &str = "marking-definition--34098fce-860f-48ae-8e50-ebd3cc5e41da";
    const RED: &str = "marking-definition--e828b379-4e03-4974-9ac4-e53a884c97c1";
    let granular = json!([{ "marking_ref": RED, "selectors": ["name"] }]);
    json!({ "object_marking_refs": [GREEN], "name": &words()[..120], "granular_markings": granular }).to_string()
}

fn fhir(_: usize) -> String {
    const INLINE: &str = "http://hl7.org/fhir/uv/security-label-ds4p/StructureDefinition/extension-inline-sec-label";
    let coding = |code| json!({ "system": "http://terminology.hl7.org/CodeSystem/v3-Confidentiality", "code": code });
    let identifier = json!([{ "value": "1", "extension": [{ "url": INLINE, "valueCoding": coding("R") }] }]);
    json!({ "meta": { "security": [coding("N")] }, "identifier": identifier, "note": words() }).to_string()
}

fn portions(count: usize) -> Job {
    let text = joined(count, "\n", |n| format!("({}) {}", ["U", "TS"][n % 2], words()));
    let route = json!({ "filter": { "entities": ["$"], "portions": ["text"] } });
    Traffic::on(route, json!({ "classification": "U", "text": text }).to_string()).job()
}

fn records(count: usize) -> Job {
    let route = json!({ "filter": { "entities": ["$"] }, "banner": "ceiling", "ceiling": "TS" });
    Traffic { content_type: "application/x-ndjson", ..Traffic::on(route, joined(count, "\n", plain)) }.job()
}

fn events(count: usize) -> Job {
    let event = |n: usize| {
        let word = ["Some ", "plain ", "words ", "at the ", "TOP", " of it. "][n % 6];
        format!("data: {}\n\n", json!({ "id": "chat-1", "choices": [{ "index": 0, "delta": { "content": word } }] }))
    };
    Traffic { content_type: "text/event-stream", ..Traffic::on(json!({ "scan": true }), joined(count, "", event)) }
        .job()
}

fn page(route: Value, html: String) -> Traffic {
    Traffic { content_type: "text/html", ..Traffic::on(route, format!("<!doctype html>{html}")) }
}

fn raised_page(count: usize) -> Job {
    page(json!({ "scan": { "marks": "raise" } }), joined(count, "\n", |_| format!("<p>(S//NF) {}</p>", words()))).job()
}

fn page_head(count: usize) -> Job {
    let tags = |n| format!("<meta name=\"a{n}\" content='b'><!-- c --><script>if (a<b) d('</e>')</script>");
    page(json!({ "inject": true }), joined(count, "\n", tags)).job()
}

fn csp(count: usize) -> Job {
    let csp = format!("script-src {}", joined(count, " ", |n| format!("https://cdn{n}.example")));
    Traffic { csp, ..page(json!({ "inject": true }), String::new()) }.job()
}

fn write(method: &'static str, count: usize) -> Traffic {
    let items = joined(count, ",", |n| format!(r#"{{"id":{n},"classification":"C","text":"{}"}}"#, words()));
    let route = json!({ "filter": { "entities": ["$"] }, "writes": { "entities": ["$"] } });
    Traffic { method, ..Traffic::on(route, format!(r#"{{"classification":"S","items":[{items}]}}"#)) }
}

fn put(count: usize) -> Job {
    let traffic = write("PUT", count);
    Traffic { written: traffic.body.clone(), ..traffic }.job()
}

fn patch(count: usize) -> Job {
    let operations =
        joined(count, ",", |n| json!({ "op": "add", "path": format!("/note{n}"), "value": words() }).to_string());
    Traffic { written: format!("[{operations}]"), content_type: "application/json-patch+json", ..write("PATCH", 1) }
        .job()
}

fn target(count: usize) -> Job {
    let route = json!({ "match": { "prefix": "/a" }, "query": { "allow": ["tag"], "set": { "format": "json" } } });
    let target =
        format!("/a/{}?{}", joined(count, "/", |n| format!("b%20{n}")), joined(count, "&", |n| format!("tag=t%20{n}")));
    Traffic { target, ..Traffic::on(route, String::new()) }.job()
}

fn jwt_policy() -> Policy {
    Policy::from_json(r#"{"version": 2, "scheme": "us", "identity": {"from": "jwt"}}"#).unwrap()
}

fn claims(count: usize) -> Job {
    let names = |start: &str| (0..count).map(|n| format!("{start}{n}")).collect::<Vec<_>>();
    let (policy, token) = (
        jwt_policy(),
        json!({ "clearance": "TS", "groups": names("team-"), "compartments": names("SI-") }).to_string(),
    );
    Job {
        bytes: token.len(),
        run: Box::new(move || assert!(Claims::read(&policy, &token).unwrap().subject(0).is_ok())),
    }
}

fn file_label(count: usize) -> Job {
    let (policy, label) =
        (jwt_policy(), json!({ "marking": (0..count).map(|n| format!("TS//SI-{n}")).collect::<Vec<_>>() }).to_string());
    Job { bytes: label.len(), run: Box::new(move || drop(FileLabel::from_json(&policy, &label).unwrap())) }
}
