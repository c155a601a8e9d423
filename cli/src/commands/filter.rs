use super::caller::{self, Caller, with_token};
use crate::input;
use crate::output::{Answer, Output};
use anyhow::{Context, Result};
use markgate_core::exchange::{Edit, Exchange, Flow, Guard, Header, Host, Step, Token};
use serde_json::{Map, Value, json};
use std::io::{self, Write};
use std::path::PathBuf;
use std::rc::Rc;

/// Filter a response body as the proxy would: the body goes to stdout, and its banner to stderr
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The policy, as YAML or JSON. A shadow policy is enforced, to show what it would do
    #[arg(long, value_name = "P")]
    policy: PathBuf,
    #[command(flatten)]
    caller: caller::Options,
    /// The request's path, which picks the route
    #[arg(long)]
    path: String,
    /// The request's method
    #[arg(long, default_value = "GET")]
    method: String,
    /// The request's host
    #[arg(long, default_value = "localhost")]
    host: String,
    /// The name of Envoy's route
    #[arg(long, value_name = "NAME")]
    envoy_route: Option<String>,
    /// Another request header, such as 'X-Classification-Limit: SECRET'
    #[arg(long = "header", short = 'H', value_name = "NAME: VALUE")]
    headers: Vec<String>,
    /// The body's type [default: NDJSON for .ndjson and .jsonl files, else JSON]
    #[arg(long, value_name = "TYPE")]
    content_type: Option<String>,
    /// List what was withheld and why, and the rules that matched nothing
    #[arg(long)]
    explain: bool,
    /// The upstream's body, or - for standard input
    #[arg(default_value = "-")]
    file: PathBuf,
}

/// What the client would get.
#[derive(Default)]
struct Delivered {
    headers: Map<String, Value>,
    /// Gathered only for JSON output.
    body: Vec<u8>,
}

impl Args {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        let policy = input::policy(&self.policy)?;
        let caller = self.caller.read(Some(&policy), policy.scheme())?;
        let (source, token) = (input::open_body(&self.file)?, caller.show(out));
        let guard = Rc::new(Guard::rehearsal(policy));
        let mut exchange = match caller {
            Caller::Subject(subject) => Exchange::rehearsal(&guard, subject, self.explain),
            Caller::Token(claims) => Exchange::rehearsal_of_claims(&guard, claims, self.explain),
        };
        let (mut delivered, request) = (Delivered::default(), self.request()?);
        let request: Vec<Header<'_>> = request.iter().map(|(name, value)| (name.as_str(), value.as_bytes())).collect();
        if exchange.request_headers(&request, true, &self).flow == Flow::Continue
            && delivered.take(exchange.response_headers(&self.response(), false), b"", out)?
        {
            input::each_chunk(source, |chunk| {
                delivered.take(exchange.response_body(chunk.to_vec(), chunk.is_empty()), chunk, out)
            })?;
        }

        let header = |name: &str| delivered.headers.get(name).and_then(Value::as_str);
        if let Some(banner) = header("x-classification") {
            out.note(banner);
        }
        if let Some(obligations) = header("x-obligations") {
            out.note(format_args!("obligations: {obligations}"));
        }
        let mut withheld = Vec::new();
        for item in exchange.withheld() {
            out.note(format_args!("withheld {} {}: {}", item.kind, item.path, item.reason));
            withheld.push(json!({ "kind": item.kind, "path": item.path, "reason": item.reason }));
        }
        let mut warnings = Vec::new();
        for (key, path) in exchange.unmatched_rules() {
            let warning = format!("filter.{key}: `{path}` matched nothing in this body");
            out.note(format_args!("warning: {warning}"));
            warnings.push(warning);
        }
        let refusal = exchange.refusal();
        if let Some(refusal) = refusal {
            out.note(format_args!("refused ({}, {}): {}", refusal.status, refusal.check, refusal.reason));
        }
        let answer = json!({
            "status": refusal.map_or(200, |refusal| refusal.status),
            "check_name": refusal.map(|refusal| refusal.check),
            "reason": refusal.map(|refusal| &refusal.reason),
            "banner": header("x-classification"),
            "headers": delivered.headers,
            "withheld": self.explain.then_some(withheld),
            "warnings": warnings,
            "body": String::from_utf8_lossy(&delivered.body),
        });
        out.json(with_token(answer, token))?;
        Ok(Answer::yes_if(refusal.is_none()))
    }

    fn request(&self) -> Result<Vec<(String, &str)>> {
        let mut headers = vec![
            (":method".into(), self.method.as_str()),
            (":authority".into(), &self.host),
            (":path".into(), &self.path),
        ];
        for line in &self.headers {
            let (name, value) = line.split_once(':').context("--header takes 'NAME: VALUE'")?;
            headers.push((name.trim().to_ascii_lowercase(), value));
        }
        Ok(headers)
    }

    fn response(&self) -> [Header<'_>; 2] {
        let guess = if input::is_named_as_lines(&self.file) { "application/x-ndjson" } else { "application/json" };
        [(":status", b"200"), ("content-type", self.content_type.as_deref().unwrap_or(guess).as_bytes())]
    }
}

impl Host for Args {
    fn now_millis(&self) -> u64 {
        input::now().saturating_mul(1000)
    }

    fn claim(&self, _: &str, _: &[String]) -> Token {
        Token::Absent
    }

    fn route_name(&self) -> Option<String> {
        self.envoy_route.clone()
    }
}

impl Delivered {
    /// Carries out a step that answers `chunk`, and says whether the response goes on.
    fn take(&mut self, step: Step, chunk: &[u8], out: Output) -> Result<bool> {
        for edit in step.edits {
            if let Edit::Set(name, value) | Edit::Add(name, value) = edit {
                self.headers.insert(name.into(), value.into());
            }
        }
        match (&step.flow, step.body.as_deref().unwrap_or(chunk)) {
            (Flow::Reply(_), _) => {}
            (_, bytes) if out.is_json => self.body.extend_from_slice(bytes),
            (_, bytes) => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush())?,
        }
        Ok(matches!(step.flow, Flow::Continue | Flow::ContinueWithTail | Flow::Hold))
    }
}
