//! Builds the subject of a request from verified claims or from headers.

use super::headers::{Headers, Unreadable};
use super::host::Host;
use super::payload::{Payload, payload};
use super::refusal::Refusal;
use crate::model::decision::Check;
use crate::model::subject::Subject;
use crate::policy::Policy;
use crate::policy::identity::Source;
use crate::policy::token::{Fault, Reading};
use crate::scheme::claims::{Claim, Field};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

/// Who made a request, and what was doubtful in their token.
#[derive(Clone)]
pub(super) struct Caller {
    pub(super) identity: Identity,
    pub(super) hints: Vec<String>,
}

#[derive(Clone)]
pub(super) enum Identity {
    Known(Subject),
    /// There is no token that counts. The refusal is for routes that need one.
    Absent(Refusal),
    /// A fact about the caller cannot be read. The subject has some of the others.
    Unreadable(Subject, Refusal),
}

pub(super) fn identify(policy: &Policy, headers: Headers<'_>, host: &impl Host) -> Caller {
    let Some(tokens) = &policy.identity.tokens else { return by_headers(policy, headers).into() };
    match payload(tokens, &policy.identity.sources, host) {
        Payload::Claims(claims) => policy.read_token(tokens, &claims).into(),
        Payload::Absent => Identity::Absent(Refusal::no_token()).into(),
        Payload::Refused(why) => Identity::Absent(Refusal::invalid_token("identity", why)).into(),
        Payload::Unreadable => {
            Identity::Absent(Refusal::invalid_token("identity", "the proxy's metadata cannot be read".into())).into()
        }
    }
}

impl From<Identity> for Caller {
    fn from(identity: Identity) -> Self {
        Self { identity, hints: Vec::new() }
    }
}

impl From<Reading<'_>> for Caller {
    fn from(reading: Reading<'_>) -> Self {
        let identity = match reading.fault {
            None => Identity::Known(reading.subject),
            Some(Fault::NotOurs(why)) => Identity::Absent(Refusal::invalid_token("identity", why.into())),
            Some(Fault::Unreadable(source)) => Identity::Unreadable(reading.subject, unrecognized(source, "claim")),
        };
        Self { identity, hints: reading.hints }
    }
}

fn by_headers(policy: &Policy, headers: Headers<'_>) -> Identity {
    let mut subject = Subject::anonymous();
    for source in &policy.identity.sources {
        let is_read = header(policy, headers, source).is_ok_and(|claim| {
            let claim = claim.filter(|claim| !claim.is_blank()).map(|claim| match source.field {
                Field::Mfa => Claim::Flag(policy.identity.is_mfa(source, &claim)),
                _ => claim,
            });
            let claim = claim.as_ref().or_else(|| default(headers, source));
            claim.is_none_or(|claim| subject.set(&policy.scheme, &source.field, claim).is_ok())
        });
        if !is_read {
            return Identity::Unreadable(policy.scheme.prepare(subject), unrecognized(source, "header"));
        }
    }
    Identity::Known(policy.scheme.prepare(subject))
}

/// A header that is there and blank grants nothing, as a null claim does. A default that restricts still holds.
fn default<'s>(headers: Headers<'_>, source: &'s Source) -> Option<&'s Claim<'static>> {
    let restricts = matches!(source.field, Field::Suspended | Field::SessionActive | Field::Expires);
    source.default.as_ref().filter(|_| restricts || !source.name.iter().any(|name| headers.has(name)))
}

fn header<'a>(policy: &Policy, headers: Headers<'a>, source: &Source) -> Result<Option<Claim<'a>>, Unreadable> {
    let name = source.name.first().map_or("", String::as_str);
    let text = match headers.agreed(name, Some) {
        // `TS` and `top secret` are one clearance.
        Err(Unreadable) if source.field == Field::Clearance => {
            headers.agreed(name, |text| policy.scheme.clearance(text)).map(|_| headers.text(name))
        }
        other => other,
    };
    Ok(text?.map(|text| Claim::Text(text.into())))
}

fn unrecognized(source: &Source, place: &str) -> Refusal {
    let check = if source.field == Field::Clearance { Check::Clearance.name() } else { "identity" };
    Refusal::new(403, check, format!("unrecognized {} {place} value", source.field.name()))
}
