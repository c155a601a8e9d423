//! Judges the upstream's headers, and chooses how its body is inspected.

use super::admitted::{Admitted, judge_upstream_marking};
use super::delivery::{Body, Delivery};
use super::format::{Format, readable_charset};
use super::headers::Headers;
use super::inject::Injection;
use super::outcome::{Conclusion, Outcome};
use super::record::Facts;
use super::refusal::Refusal;
use super::step::{Edit, Flow, Step};
use super::{caching, marks, problem};
use crate::body::filter::Scope;
use crate::body::{Charset, Document, Events, Fault, Inspector, Page, Records, Sniffed, Text};
use crate::policy::passed_headers::PassedHeaders;
use crate::policy::route::Route;
use crate::policy::rules::Errors;
use crate::policy::viewer::Transit;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

pub(super) enum Opened {
    Delivering(Box<Delivery>, Step),
    Ended(Conclusion),
}

pub(super) fn open_preflight(route: &Route, headers: Headers<'_>, is_end: bool, facts: &mut Facts) -> Opened {
    let (mut edits, mut status) = (Vec::new(), headers.status());
    clean(headers, route, &mut edits);
    // An upstream may look the item up for a preflight too.
    if route.hides {
        let is_for_cors = |name: &str| name.starts_with("access-control-") || matches!(name, ":status" | "vary");
        headers.remove(&mut edits, |name| !is_for_cors(name));
        edits.push(Edit::Set(":status", "200".into()));
        status = 200;
    }
    if !is_end {
        edits.push(Edit::Set("content-length", "0".into()));
    }
    facts.note_sent(status, None);
    Opened::Ended(Conclusion { outcome: Outcome::Preflight, step: Step::editing(edits, Flow::Continue) })
}

pub(super) fn open(mut admitted: Admitted, headers: Headers<'_>, is_end: bool, facts: &mut Facts) -> Opened {
    let (viewer, status) = (admitted.viewer.clone(), headers.status());
    // What is absent gets the very reply that what is hidden gets.
    if viewer.route.hides && matches!(status, 404 | 410) {
        let reply = Refusal::absent().reply(&facts.addressee(), &viewer.policy);
        facts.note_sent(reply.status, None);
        return Opened::Ended(Conclusion { outcome: Outcome::Delivered, step: Flow::Reply(reply).into() });
    }
    let mut edits = Vec::new();
    clean(headers, &viewer.route, &mut edits);
    // The marks must be readable wherever the response is.
    if let Some(origin) = headers.text("access-control-allow-origin") {
        admitted.marks.is_cross_origin = true;
        edits.push(Edit::Add("timing-allow-origin", String::from(origin).into()));
    }
    let judged = raise_banner(&mut admitted, headers, facts);
    let mut delivery = Box::new(Delivery::new(admitted, headers));
    let is_marked = match judged {
        Ok(is_marked) => is_marked,
        Err(refusal) => return Opened::Ended(delivery.replace(refusal, facts)),
    };
    caching::limit(&viewer, &delivery.admitted.marks.banner, headers, &mut edits);

    let is_empty = is_end || headers.content_length() == Some(0) || matches!(status, 204 | 304);
    let replaces_error =
        status >= 400 && viewer.route.filter.as_ref().is_some_and(|rules| rules.errors == Errors::Replaced);
    let step = if replaces_error && is_empty {
        return reply_to_empty_error(headers, facts);
    } else if replaces_error {
        delivery.send_problem(facts)
    } else if status == 304 && !is_marked {
        // A client keeps the stored headers that a 304 leaves out, and those may hold the upstream's higher marking.
        delivery.send_unmarked(facts)
    } else if is_empty {
        // The answer to a HEAD has the headers that the page would have.
        if headers.content_length() != Some(0) {
            Injection::plan(&delivery.admitted, headers, &mut edits).ok();
        }
        delivery.send_empty(facts)
    } else {
        let body = choose_body(&delivery.admitted, headers);
        match body.and_then(|body| Ok((body, Injection::plan(&delivery.admitted, headers, &mut edits)?))) {
            Ok((body, injection)) => delivery.start(body, injection, headers, facts),
            // Shadow mode could not ask for a plain, whole body, so this says nothing about the policy.
            Err(_) if viewer.policy.is_shadow && (headers.is_encoded() || status == 206) => {
                return Opened::Ended(Conclusion { outcome: Outcome::NotInspected, step: Step::default() });
            }
            Err(fault) => {
                let conclusion = delivery.refuse_for(fault, Vec::new(), facts);
                return Opened::Ended(Conclusion { step: conclusion.step.before_body(edits), ..conclusion });
            }
        }
    };
    if is_empty && !is_end && !viewer.route.inspects_responses() {
        delivery.pass_the_rest();
    }
    Opened::Delivering(delivery, step.before_body(edits))
}

/// Removes those of the upstream's headers or trailers that must not pass.
pub(super) fn clean(headers: Headers<'_>, route: &Route, edits: &mut Vec<Edit>) {
    let passes = |name: &str| route.filter.as_ref().is_none_or(|rules| rules.headers.passes(name));
    headers.remove(edits, |name| marks::is_ours(name) || !passes(name));
    if passes("server-timing") {
        marks::clean_server_timing(headers, edits);
    }
}

/// Joins the upstream's own marking to the banner, and then any ceiling. Returns whether the upstream had one.
fn raise_banner(admitted: &mut Admitted, headers: Headers<'_>, facts: &mut Facts) -> Result<bool, Refusal> {
    let (viewer, marks) = (&admitted.viewer, &mut admitted.marks);
    let found = judge_upstream_marking(viewer, headers, &mut facts.tally)?;
    if let Some((marking, duties)) = &found {
        marks.raise(marking, *duties);
    }
    if let Some((ceiling, duties)) = viewer.announced_ceiling() {
        marks.raise(ceiling, duties);
    }
    Ok(found.is_some())
}

/// Replaces an error that has no body whose place the problem document could take.
fn reply_to_empty_error(headers: Headers<'_>, facts: &mut Facts) -> Opened {
    let mut reply = problem::of_upstream(headers.status(), &facts.addressee());
    let is_the_replys_own = |name: &str| {
        name.starts_with("content-") && !name.starts_with("content-security")
            || matches!(name, ":status" | "cache-control" | "connection" | "date" | "server" | "transfer-encoding")
    };
    for (name, value) in headers.0.iter().filter(|(name, _)| !is_the_replys_own(name)) {
        reply.headers.extend(PassedHeaders::usual(name).zip(str::from_utf8(value).ok().map(String::from)));
    }
    facts.note_sent(reply.status, None);
    Opened::Ended(Conclusion { outcome: Outcome::ErrorReplaced, step: Flow::Reply(reply).into() })
}

fn choose_body(admitted: &Admitted, headers: Headers<'_>) -> Result<Body, Fault> {
    let (route, marks) = (&admitted.viewer.route, &admitted.marks);
    if !route.inspects_responses() {
        return Ok(Body::Untouched);
    }
    let format = Format::of(headers);
    if route.filter.is_none() && format == Format::Binary {
        return Ok(Body::Untouched);
    }
    let charset = readable_charset(headers)?;
    let scope = match route.filter.as_ref().map(|rules| rules.errors) {
        Some(Errors::Passed) if headers.status() >= 400 => Scope::Error,
        _ if headers.status() >= 400 => Scope::Open,
        _ => Scope::Data,
    };
    let inspector = |transit| Inspector::new(&admitted.viewer, &marks.banner, transit, scope, admitted.detail);
    let announced = Transit::Announced(marks.duties);
    // What is too long to hold is scanned as it passes, under the banner that it has.
    let fits = headers.content_length().is_none_or(|length| length <= admitted.viewer.policy.limits.body_bytes);
    let raises = route.scan.as_ref().is_some_and(|scan| scan.raises) && !route.announces_ceiling && fits;
    Ok(match (&route.filter, format) {
        (Some(_), Format::Events | Format::Records) if !route.announces_ceiling => {
            return Err(Fault::Uninspectable(
                "expected one document, and got a stream of records, which takes `banner: ceiling` and a `ceiling`"
                    .into(),
            ));
        }
        (Some(_), _) | (_, Format::Events | Format::Records) if charset != Charset::Plain => {
            return Err(Fault::Uninspectable("JSON and events cannot be read in a two-byte character set".into()));
        }
        (_, Format::Events) => Body::Events(Box::new(Events::new(inspector(announced)))),
        (_, Format::Records) => Body::Records(Box::new(Records::lines(inspector(announced)))),
        (Some(_), _) => {
            let transit = if route.announces_ceiling { announced } else { Transit::Exact };
            Body::Document(Box::new(Document::new(inspector(transit), headers.content_length())?))
        }
        (None, _) if raises => {
            Body::Document(Box::new(Page::new(inspector(Transit::Exact), charset, headers.content_length())?))
        }
        (None, Format::Json) => Body::Stream(Box::new(Sniffed::new(inspector(announced), charset))),
        (None, _) => Body::Stream(Box::new(Text::new(inspector(announced), charset))),
    })
}
