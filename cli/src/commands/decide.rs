use super::SchemeArg;
use super::caller::{self, Caller, with_token};
use super::mark::report_error;
use crate::input;
use crate::output::{Answer, Output};
use anyhow::{Context, Result};
use markgate_core::{NeedToKnow, Ruling};
use serde_json::json;
use std::path::PathBuf;

/// Decide whether a subject may read a marking, and say why
#[derive(clap::Args)]
#[command(
    after_help = "A subject file: {\"id\": \"ada\", \"clearance\": \"TS\", \"compartments\": [\"SI\"], \"nationality\": \"USA\"}"
)]
pub(crate) struct Args {
    #[command(flatten)]
    scheme: SchemeArg,
    /// Use this policy's scheme, identity defaults and obligations
    #[arg(long, value_name = "P", conflicts_with = "scheme")]
    policy: Option<PathBuf>,
    #[command(flatten)]
    caller: caller::Options,
    /// Need-to-know: the subject must be in one of these groups
    #[arg(long = "group", value_name = "NAME")]
    groups: Vec<String>,
    /// Need-to-know: the subject must be one of these users
    #[arg(long = "user", value_name = "ID")]
    users: Vec<String>,
    /// Need-to-know: the subject must have this attribute, with one of its values
    #[arg(long = "attribute", value_name = "NAME=A,B")]
    attributes: Vec<String>,
    /// The data's marking
    marking: String,
}

impl Args {
    pub(crate) fn run(self, out: Output) -> Result<Answer> {
        let policy = self.policy.as_deref().map(input::policy).transpose()?;
        let scheme = policy.as_ref().map_or_else(|| self.scheme.load(), |policy| Ok(policy.scheme().clone()))?;
        let caller = self.caller.read(policy.as_ref(), &scheme)?;
        let token = caller.show(out);
        let subject = match &caller {
            Caller::Subject(subject) => subject,
            Caller::Token(claims) => match claims.subject(input::now()) {
                Ok(subject) => subject,
                Err(refusal) => {
                    out.line(format_args!("deny: {}", refusal.reason))?;
                    let answer = json!({ "allow": false, "check_name": refusal.check, "reason": refusal.reason, "obligations": [] });
                    out.json(with_token(answer, token))?;
                    return Ok(Answer::No);
                }
            },
        };
        let mut audience = NeedToKnow::default();
        audience.groups = self.groups;
        audience.users = self.users;
        for attribute in &self.attributes {
            let (name, values) = attribute.split_once('=').context("--attribute takes NAME=VALUE")?;
            audience.attributes.push((name.into(), values.split(',').map(String::from).collect()));
        }
        let marking = match scheme.parse(&self.marking) {
            Ok(marking) => marking,
            Err(error) => {
                let errors = [report_error(out, &self.marking, &error)];
                out.line("deny: the marking cannot be read")?;
                out.json(json!({ "allow": false, "check_name": "label", "reason": error.to_string(), "obligations": [], "errors": errors }))?;
                return Ok(Answer::No);
            }
        };
        let ruling = match &policy {
            Some(policy) => policy.decide(subject, &marking, &audience, input::now()),
            None => Ruling::new(&scheme, subject, &marking, &audience, input::now()),
        };
        out.line(format_args!("{}: {}", if ruling.is_allowed { "allow" } else { "deny" }, ruling.reason))?;
        if !ruling.obligations.is_empty() {
            out.line(format_args!("obligations: {}", ruling.obligations.join(", ")))?;
        }
        let answer = json!({
            "allow": ruling.is_allowed,
            "check_name": ruling.failed_check,
            "reason": ruling.reason,
            "obligations": ruling.obligations,
            "marking": scheme.banner(&marking),
        });
        out.json(with_token(answer, token))?;
        Ok(Answer::yes_if(ruling.is_allowed))
    }
}
