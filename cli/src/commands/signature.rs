use crate::input;
use crate::output::{Answer, Output};
use anyhow::{Context, Result};
use markgate_core::audit::SignedResponse;
use serde_json::json;
use std::io::{self, Read};
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Check X-Classification-Signature against a response's headers and body
    #[command(after_help = "Save a response with: curl --dump-header headers.txt --output body.json URL")]
    Verify {
        /// A signing key: its id, and the environment variable that holds it
        #[arg(long = "key", value_name = "ID=ENV_NAME", required = true)]
        keys: Vec<String>,
        /// The response's headers, one on each line
        #[arg(long, value_name = "FILE")]
        headers: PathBuf,
        /// The response's body, or - for standard input
        #[arg(default_value = "-")]
        body: PathBuf,
    },
}

impl Command {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        let Self::Verify { keys, headers, body } = self;
        let keys = input::keys(&keys)?;
        let text = io::read_to_string(input::open_text(&headers)?)
            .with_context(|| format!("cannot read {}", headers.display()))?;
        // After a redirect the file holds several responses, and the body is the last one's.
        let from_the_end = text.trim_start_matches('\u{feff}').rsplit(['\r', '\n']);
        let lines: Vec<&str> = from_the_end.take_while(|line| !line.starts_with("HTTP/")).collect();
        // Repeats are joined, as HTTP does, so that an added line cannot go unseen.
        let header = |name: &str| {
            let members = lines.iter().rev().filter_map(|line| line.split_once(':'));
            members
                .filter(|(other, _)| other.trim().eq_ignore_ascii_case(name))
                .map(|(_, value)| value.trim())
                .collect::<Vec<_>>()
                .join(", ")
        };
        let mut bytes = Vec::new();
        input::open_bytes(&body)?.read_to_end(&mut bytes).with_context(|| format!("cannot read {}", body.display()))?;
        let [classification, portions, obligations, request_id, signature] =
            ["x-classification", "x-portion-markings", "x-obligations", "x-request-id", "x-classification-signature"]
                .map(header);
        let mut response = SignedResponse::default();
        response.classification = &classification;
        response.portion_markings = &portions;
        response.obligations = &obligations;
        response.request_id = &request_id;
        response.body = &bytes;
        let is_valid = keys.iter().any(|key| response.verify(key, &signature));
        out.line(match is_valid {
            true => format!("valid: {classification}"),
            false if signature.is_empty() => "invalid: the response has no signature".into(),
            false => "invalid: the signature does not match this response under any given key".into(),
        })?;
        out.json(json!({ "valid": is_valid, "classification": classification, "request_id": request_id }))?;
        Ok(Answer::yes_if(is_valid))
    }
}
