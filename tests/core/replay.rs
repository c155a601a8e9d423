//! Plays one of the cases in `tests/faults` through the core, in the place of Envoy and the upstream.

use markgate_core::Policy;
use markgate_core::exchange::{Edit, Exchange, Flow, Guard, Header, Host, Needs, Step, Token};
use serde_json::{Value, json};
use std::rc::Rc;

const KEY: &[u8] = b"an invented key of thirty-two bytes";

/// A request or a response.
#[derive(Clone, Debug, Default)]
pub struct Message {
    pub headers: Vec<(String, String)>,
    pub body: String,
}

#[derive(Debug)]
pub struct Seen {
    /// The request as the upstream got it, if it did.
    pub forwarded: Option<Message>,
    pub response: Message,
}

/// Has the dynamic metadata that jwt_authn would leave.
struct Envoy(Vec<u8>);

/// The exchange was answered, or its stream was cut.
struct Over(Option<Message>);

pub fn replay(case: &Value) -> Seen {
    let policy = crate::support::read_policy(case["policy"].clone()).unwrap();
    let host = Envoy::new(&policy, &case["token"]);
    let mut exchange = Exchange::new(&Rc::new(Guard::new(policy, |_| Some(KEY.into()), [0; 16]).unwrap()));
    let (mut forwarded, mut response) = (None, Message::default());
    let result = send(&mut exchange, &host, case).and_then(|request| {
        let is_head = request.header(":method") == Some("HEAD");
        forwarded = Some(request);
        receive(&mut exchange, &case["upstream"], is_head, &mut response)
    });
    if let Err(Over(Some(reply))) = result {
        response = reply;
    }
    Seen { forwarded, response }
}

fn send(exchange: &mut Exchange, host: &Envoy, case: &Value) -> Result<Message, Over> {
    let (given, mut request) = (&case["request"], Message::default());
    request.set(":method", given["method"].as_str().unwrap_or("GET"));
    request.set(":path", given["path"].as_str().unwrap_or("/"));
    request.set(":authority", given["headers"]["host"].as_str().unwrap_or("app.example"));
    for (name, value) in case["caller"].as_object().into_iter().flatten() {
        request.set(&format!("x-caller-{}", name.replace('_', "-")), &text(value));
    }
    let body = given.get("body").map(text);
    if let Some(body) = &body {
        request.set("content-type", "application/json");
        request.set("content-length", &body.len().to_string());
    }
    request.set_all(&given["headers"]);

    let step = exchange.request_headers(&request.borrowed(), body.is_none(), host);
    request.follow(step, "")?;
    if let Some(body) = body {
        request.follow(exchange.request_body(body.clone().into(), true), &body)?;
    }
    if exchange.needs_stored() {
        let stored = answer(case.get("stored").unwrap_or(&case["upstream"]));
        request.follow(exchange.stored_response(&stored.0.borrowed(), stored.1.concat().into()), "")?;
    }
    Ok(request)
}

fn receive(exchange: &mut Exchange, upstream: &Value, is_head: bool, response: &mut Message) -> Result<(), Over> {
    let (head, mut chunks) = answer(upstream);
    *response = head;
    if is_head || matches!(response.header(":status"), Some("204" | "304")) {
        chunks.clear();
    }
    let step = exchange.response_headers(&response.borrowed(), chunks.is_empty());
    response.follow(step, "")?;
    for (index, chunk) in chunks.iter().enumerate() {
        response.follow(exchange.response_body(chunk.clone().into(), index + 1 == chunks.len()), chunk)?;
    }
    Ok(())
}

/// The head and the chunks of an upstream's answer.
fn answer(upstream: &Value) -> (Message, Vec<String>) {
    let mut head = Message::default();
    head.set(":status", &upstream["status"].as_u64().unwrap_or(200).to_string());
    head.set("content-type", upstream["type"].as_str().unwrap_or("application/json"));
    head.set_all(&upstream["headers"]);
    let mut chunks: Vec<String> = upstream["chunks"].as_array().into_iter().flatten().map(text).collect();
    chunks.push(upstream.get("body").map(text).unwrap_or_default());
    (head, chunks)
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

impl Message {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(other, _)| other == name).map(|(_, value)| value.as_str())
    }

    fn borrowed(&self) -> Vec<Header<'_>> {
        self.headers.iter().map(|(name, value)| (name.as_str(), value.as_bytes())).collect()
    }

    fn remove(&mut self, name: &str) {
        self.headers.retain(|(other, _)| other != name);
    }

    fn set(&mut self, name: &str, value: &str) {
        self.remove(name);
        self.headers.push((name.into(), value.into()));
    }

    /// A list gives a header several values.
    fn set_all(&mut self, headers: &Value) {
        for (name, value) in headers.as_object().into_iter().flatten() {
            let name = name.to_lowercase();
            self.remove(&name);
            let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            self.headers.extend(values.iter().map(|value| (name.clone(), text(value))));
        }
    }

    fn follow(&mut self, step: Step, chunk: &str) -> Result<(), Over> {
        for edit in step.edits {
            match edit {
                Edit::Set(name, value) => self.set(name, &value),
                Edit::Add(name, value) => self.headers.push((name.into(), value.into())),
                Edit::Remove(name) => self.remove(&name),
            }
        }
        self.body.push_str(&String::from_utf8_lossy(step.body.as_deref().unwrap_or(chunk.as_bytes())));
        match step.flow {
            Flow::Continue | Flow::ContinueWithTail | Flow::Hold => Ok(()),
            Flow::Close | Flow::Reset => Err(Over(None)),
            Flow::Reply(reply) => {
                let headers = reply.headers.into_iter().map(|(name, value)| (name.into(), value)).collect();
                let mut message = Self { headers, body: reply.body };
                message.set(":status", &reply.status.to_string());
                Err(Over(Some(message)))
            }
        }
    }
}

impl Envoy {
    fn new(policy: &Policy, token: &Value) -> Self {
        let mut verified = json!({});
        if let (Some(key), Some(claims)) = (Needs::of(policy).metadata_key, token.as_object()) {
            verified[key] = json!({ "iss": "https://issuer.example", "aud": "app" });
            verified[key].as_object_mut().unwrap().extend(claims.clone());
        }
        Self(map_entry("envoy.filters.http.jwt_authn", &protobuf_struct(&verified)))
    }
}

impl Host for Envoy {
    fn now_millis(&self) -> u64 {
        crate::support::NOW * 1000
    }

    fn metadata(&self) -> Option<Vec<u8>> {
        Some(self.0.clone())
    }

    fn claim(&self, _: &str, _: &[String]) -> Token {
        Token::Absent
    }

    fn route_name(&self) -> Option<String> {
        None
    }
}

fn protobuf_struct(object: &Value) -> Vec<u8> {
    object.as_object().unwrap().iter().flat_map(|(key, value)| map_entry(key, &protobuf_value(value))).collect()
}

fn protobuf_value(value: &Value) -> Vec<u8> {
    match value {
        Value::Null => vec![1 << 3, 0],
        Value::Number(number) => [&[2 << 3 | 1], &number.as_f64().unwrap().to_le_bytes()[..]].concat(),
        Value::String(text) => field(3, text.as_bytes()),
        Value::Bool(flag) => vec![4 << 3, u8::from(*flag)],
        Value::Object(_) => field(5, &protobuf_struct(value)),
        Value::Array(items) => {
            field(6, &items.iter().flat_map(|item| field(1, &protobuf_value(item))).collect::<Vec<_>>())
        }
    }
}

fn map_entry(key: &str, value: &[u8]) -> Vec<u8> {
    field(1, &[field(1, key.as_bytes()), field(2, value)].concat())
}

fn field(number: u8, bytes: &[u8]) -> Vec<u8> {
    let (mut encoded, mut length) = (vec![number << 3 | 2], bytes.len());
    while length > 0x7f {
        encoded.push(length as u8 | 0x80);
        length >>= 7;
    }
    encoded.push(length as u8);
    [&encoded, bytes].concat()
}
