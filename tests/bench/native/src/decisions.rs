//! One decision on a level, two compartments and a release list. Prints each engine's nanoseconds, round by round.

use assemblyline_markings::classification::ClassificationParser;
use cedar_policy::{Authorizer, Context, Decision, Entities, PolicySet, Request};
use markgate_core::{Scheme, Subject};
use serde_json::json;
use std::hint::black_box;
use std::time::Instant;

const ROUNDS: usize = 15;
const MARKING: &str = "TS//SI/TK//REL TO USA, CAN, GBR";
/// The first may read the marking, and the second may not.
const NATIONS: [&str; 2] = ["GBR", "JPN"];

type Engine = Box<dyn FnMut(usize) -> bool>;

pub fn run() {
    let mut engines: [(&str, Engine); 5] = [
        ("prepared", prepared()),
        ("cedar", cedar()),
        ("regorus", regorus()),
        ("text", from_text()),
        ("assemblyline", assemblyline()),
    ];
    for _ in 0..ROUNDS {
        let times = engines.iter_mut().map(|(name, decide)| {
            assert!(decide(0) && !decide(1), "{name} gives another answer");
            let (start, mut count) = (Instant::now(), 0);
            while start.elapsed().as_millis() < 60 {
                count += (0..1000).map(|n| black_box(decide(black_box(n & 1)))).fold(0, |count, _| count + 1);
            }
            (name.to_string(), json!(start.elapsed().as_nanos() as f64 / f64::from(count)))
        });
        println!("{}", serde_json::Value::Object(times.collect()));
    }
}

fn subjects(us: &Scheme) -> [Subject; 2] {
    NATIONS.map(|nation| {
        Subject::from_json(
            us,
            &json!({ "clearance": "TS", "compartments": ["HCS", "SI", "TK"], "nationality": nation }).to_string(),
        )
        .unwrap()
    })
}

fn prepared() -> Engine {
    let us = Scheme::default();
    let (marking, subjects) = (us.parse(MARKING).unwrap(), subjects(&us));
    Box::new(move |caller| subjects[caller].decide(black_box(&marking), 0).is_allowed())
}

fn from_text() -> Engine {
    let us = Scheme::default();
    let subjects = subjects(&us);
    Box::new(move |caller| subjects[caller].decide(&us.parse(black_box(MARKING)).unwrap(), 0).is_allowed())
}

fn cedar() -> Engine {
    let policies: PolicySet = "permit(principal, action, resource) when { principal.clearance >= resource.level \
        && principal.compartments.containsAll(resource.compartments) && resource.release.contains(principal.nation) };"
        .parse()
        .unwrap();
    let user = |nation| json!({ "uid": { "type": "User", "id": nation }, "parents": [], "attrs": { "clearance": 4, "compartments": ["HCS", "SI", "TK"], "nation": nation } });
    let data = json!({ "uid": { "type": "Data", "id": "d" }, "parents": [], "attrs": { "level": 4, "compartments": ["SI", "TK"], "release": ["USA", "CAN", "GBR"] } });
    let entities = Entities::from_json_value(json!([user(NATIONS[0]), user(NATIONS[1]), data]), None).unwrap();
    let id = |text: &str| text.parse().unwrap();
    let requests = NATIONS.map(|nation| {
        Request::new(
            id(&format!("User::\"{nation}\"")),
            id("Action::\"read\""),
            id("Data::\"d\""),
            Context::empty(),
            None,
        )
        .unwrap()
    });
    let authorizer = Authorizer::new();
    Box::new(move |caller| {
        authorizer.is_authorized(&requests[caller], &policies, &entities).decision() == Decision::Allow
    })
}

fn regorus() -> Engine {
    let policy = "package bench\ndefault allow := false\nallow if {\n input.clearance >= input.level\n\
        every name in input.needed { name in input.held }\n input.nation in input.release\n}";
    let mut engines = NATIONS.map(|nation| {
        let mut engine = regorus::Engine::new();
        engine.add_policy("bench.rego".into(), policy.into()).unwrap();
        let input = json!({ "clearance": 4, "level": 4, "needed": ["SI", "TK"], "held": ["HCS", "SI", "TK"], "nation": nation, "release": ["USA", "CAN", "GBR"] });
        engine.set_input_json(&input.to_string()).unwrap();
        engine
    });
    Box::new(move |caller| engines[caller].eval_rule("data.bench.allow".into()).unwrap() == regorus::Value::from(true))
}

/// Its only call for a decision takes both sides as text.
fn assemblyline() -> Engine {
    let named = |names: &[&str]| {
        names
            .iter()
            .map(|name| json!({ "name": name, "short_name": name, "aliases": [], "description": "" }))
            .collect::<Vec<_>>()
    };
    let level = |lvl, name, short| json!({ "lvl": lvl, "name": name, "short_name": short, "aliases": [], "description": "", "css": {} });
    let config = json!({
        "enforce": true, "dynamic_groups": false, "dynamic_groups_type": "all", "subgroups": [], "unrestricted": "U", "restricted": "TS",
        "levels": [level(100, "UNCLASSIFIED", "U"), level(200, "SECRET", "S"), level(300, "TOP SECRET", "TS")],
        "required": named(&["HCS", "SI", "TK"]),
        "groups": named(&["USA", "CAN", "GBR", "JPN"]),
    });
    let parser = ClassificationParser::new(serde_json::from_value(config).unwrap()).unwrap();
    let callers = NATIONS.map(|nation| format!("TS//HCS/SI/TK//REL TO {nation}"));
    Box::new(move |caller| parser.is_accessible(&callers[caller], black_box(MARKING)).unwrap())
}
