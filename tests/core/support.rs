use markgate_core::exchange::{Edit, Exchange, Flow, Guard, Host, Step, Token};
use markgate_core::{Marking, Policy, Scheme, Subject};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::rc::Rc;

pub const NOW: u64 = 1_800_000_000;

pub fn scheme(source: Value) -> Scheme {
    Scheme::from_json(&source.to_string()).unwrap()
}

pub fn join(scheme: &Scheme, texts: &[&str]) -> Marking {
    texts.iter().fold(scheme.lowest(), |all, text| {
        all.join(&scheme.parse(text).unwrap_or_else(|error| panic!("{text}: {error}")))
    })
}

pub fn subject(scheme: &Scheme, fields: &Value) -> Subject {
    Subject::from_json(scheme, &fields.to_string()).unwrap()
}

pub fn may_read(scheme: &Scheme, fields: &Value, texts: &[&str]) -> bool {
    subject(scheme, fields).decide(&join(scheme, texts), NOW).is_allowed()
}

/// A `us` policy with these keys added or replaced.
pub fn policy(keys: Value) -> Value {
    let mut policy = json!({ "version": 1, "scheme": "us", "identity": { "from": "headers" } });
    policy.as_object_mut().unwrap().extend(keys.as_object().unwrap().clone());
    policy
}

/// Reads [`policy`] with these keys.
pub fn read_policy(keys: Value) -> Result<Policy, String> {
    Policy::from_json(&policy(keys).to_string()).map_err(|error| error.to_string())
}

pub fn american(clearance: &str) -> Value {
    json!({ "id": "ada", "clearance": clearance, "nationality": "USA" })
}

/// A policy and a caller, to which responses can be shown.
pub struct Rig {
    guard: Rc<Guard>,
    subject: Subject,
    pub request: Vec<(&'static str, &'static str)>,
    pub content_type: &'static str,
}

#[derive(Debug, Default)]
pub struct Got {
    pub status: u16,
    pub headers: HashMap<&'static str, String>,
    pub body: String,
    /// The length of the body after each chunk.
    pub progress: Vec<usize>,
    pub was_cut: bool,
    pub record: Value,
    /// Each as `kind path`.
    pub withheld: Vec<String>,
    pub reasons: Vec<String>,
}

impl Rig {
    pub fn new(keys: Value, caller: Value) -> Self {
        let policy = read_policy(keys).unwrap();
        let subject = policy.subject_from_json(&caller.to_string()).unwrap();
        Self {
            guard: Rc::new(Guard::rehearsal(policy)),
            subject,
            request: vec![(":method", "GET"), (":path", "/")],
            content_type: "application/json",
        }
    }

    pub fn route(route: Value, caller: Value) -> Self {
        Self::new(json!({ "routes": [route] }), caller)
    }

    /// Listing what is withheld must change nothing else.
    pub fn show(&self, body: impl ToString) -> Got {
        let body = body.to_string();
        let [plain, listed] = [false, true].map(|lists| self.run(&[body.as_bytes()], lists));
        assert_eq!(
            (&plain.body, &plain.headers, &plain.record["withheld"]),
            (&listed.body, &listed.headers, &listed.record["withheld"])
        );
        listed
    }

    pub fn stream(&self, chunks: &[&[u8]]) -> Got {
        self.run(chunks, false)
    }

    fn run(&self, chunks: &[&[u8]], lists_withheld: bool) -> Got {
        let headers = |pairs: &[(&'static str, &'static str)]| {
            pairs.iter().map(|(name, value)| (*name, value.as_bytes())).collect::<Vec<_>>()
        };
        let mut exchange = Exchange::rehearsal(&self.guard, self.subject.clone(), lists_withheld);
        let (mut got, mut body) = (Got { status: 200, ..Got::default() }, Vec::new());
        let mut take =
            |step: Step, chunk: &[u8]| {
                got.headers.extend(step.edits.into_iter().filter_map(|edit| {
                    if let Edit::Set(name, value) = edit { Some((name, value.into())) } else { None }
                }));
                assert!(!step.is_unchanged || step.body.as_deref() == Some(chunk));
                body.extend_from_slice(step.body.as_deref().unwrap_or(chunk));
                got.progress.push(body.len());
                got.was_cut = matches!(step.flow, Flow::Close | Flow::Reset);
                if let Flow::Reply(reply) = step.flow {
                    (got.status, body) = (reply.status, Vec::new());
                }
                got.status == 200 && !got.was_cut
            };
        let is_open = take(exchange.request_headers(&headers(&self.request), true, &Clock), b"")
            && take(
                exchange.response_headers(&headers(&[(":status", "200"), ("content-type", self.content_type)]), false),
                b"",
            );
        for (index, chunk) in chunks.iter().enumerate() {
            if !is_open || !take(exchange.response_body(chunk.to_vec(), index + 1 == chunks.len()), chunk) {
                break;
            }
        }
        got.progress.drain(..got.progress.len().min(2));
        got.body = String::from_utf8_lossy(&body).into();
        got.withheld = exchange.withheld().iter().map(|item| format!("{} {}", item.kind, item.path)).collect();
        got.reasons = exchange.withheld().iter().map(|item| item.reason.clone()).collect();
        got.record = serde_json::from_slice(&exchange.finish(NOW * 1000, &[], || 0).record.unwrap()).unwrap();
        got
    }
}

impl Got {
    pub fn banner(&self) -> &str {
        &self.headers["x-classification"]
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

pub struct Clock;

impl Host for Clock {
    fn now_millis(&self) -> u64 {
        NOW * 1000
    }

    fn claim(&self, _: &str, _: &[String]) -> Token {
        Token::Absent
    }

    fn route_name(&self) -> Option<String> {
        None
    }
}
