//! Passes a response's body through its stage, and sends its headers once their marks are known.

use super::admitted::{Admitted, Purpose};
use super::budget::Reservation;
use super::format::Format;
use super::headers::Headers;
use super::inject::Injection;
use super::length::Length;
use super::outcome::{Conclusion, Outcome, Stop, Withheld};
use super::problem;
use super::record::Facts;
use super::refusal::Refusal;
use super::step::{Edit, Flow, Reply, Step};
use crate::body::{Fault, Findings, Gathered, Output, Stage};
use crate::policy::route::Route;
use crate::scheme::text::LONGEST_MARKING;
use alloc::boxed::Box;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

pub(super) struct Delivery {
    pub(super) admitted: Admitted,
    pub(super) length: Length,
    status: u16,
    /// That of a filtered response, for the reason if it is not JSON.
    media_type: String,
    /// The upstream's headers that let another origin read the response.
    cors: Vec<(&'static str, String)>,
    head: Head,
    body: Body,
    /// This takes what the body's stage gives, until the page's head is over.
    injection: Option<Injection>,
    reservation: Reservation,
}

/// Where the response's headers are.
enum Head {
    /// They wait for the first bytes that may be delivered.
    Held,
    /// They wait for the whole body, to sign it. This is as much as may be delivered so far.
    Signing(Gathered),
    Sent,
}

/// What happens to the response's chunks.
pub(super) enum Body {
    Untouched,
    /// The stage gives all of it or nothing, at its end.
    Document(Box<dyn Stage>),
    Stream(Box<dyn Stage>),
    /// A stream to which an error can be added.
    Records(Box<dyn Stage>),
    /// Such a stream, whose client waits for its headers before there is anything to send.
    Events(Box<dyn Stage>),
    /// It is an error's, and this takes the place of its first chunk.
    Replaced(Vec<u8>),
    /// All of it has been delivered.
    Finished,
}

impl Body {
    fn stage(&self) -> Option<&dyn Stage> {
        match self {
            Self::Document(stage) | Self::Stream(stage) | Self::Records(stage) | Self::Events(stage) => {
                Some(stage.as_ref())
            }
            Self::Untouched | Self::Replaced(_) | Self::Finished => None,
        }
    }
}

impl Delivery {
    pub(super) fn new(admitted: Admitted, headers: Headers<'_>) -> Self {
        let mut cors = Vec::new();
        if headers.has("access-control-allow-origin") {
            for name in ["access-control-allow-origin", "access-control-allow-credentials"] {
                cors.extend(headers.text(name).map(|value| (name, value.into())));
            }
        }
        Self {
            length: Length::new(headers.content_length()),
            status: headers.status(),
            media_type: if admitted.viewer.route.filter.is_some() { headers.media_type() } else { String::new() },
            cors,
            head: Head::Held,
            body: Body::Finished,
            injection: None,
            reservation: admitted.guard.reserve(),
            admitted,
        }
    }

    pub(super) fn route(&self) -> &Route {
        &self.admitted.viewer.route
    }

    /// Sends a response that has no body.
    pub(super) fn send_empty(&mut self, facts: &mut Facts) -> Step {
        Step::editing(self.send_head(Some(b""), facts), Flow::Continue)
    }

    /// Sends a response that has no body, and gives it no marks.
    pub(super) fn send_unmarked(&mut self, facts: &mut Facts) -> Step {
        self.head = Head::Sent;
        facts.note_sent(self.status, None);
        Step::default()
    }

    /// Sends the headers of an error, for Markgate's problem document in place of its body.
    pub(super) fn send_problem(&mut self, facts: &mut Facts) -> Step {
        let body = problem::of_upstream(self.status, &facts.addressee()).body.into_bytes();
        let mut edits = self.send_head(Some(&body), facts);
        edits.push(Edit::Set("content-type", facts.addressee().media_type().into()));
        edits.push(Edit::Set("content-length", body.len().to_string().into()));
        edits.push(Edit::Remove("content-encoding".into()));
        self.body = Body::Replaced(if self.admitted.purpose == Purpose::HeadersOfRead { Vec::new() } else { body });
        Step::editing(edits, Flow::Continue)
    }

    /// Lets through whatever follows headers that promised no body, as an upgraded connection's bytes may.
    pub(super) fn pass_the_rest(&mut self) {
        self.body = Body::Untouched;
    }

    /// Holds the headers for the body, or marks them now.
    pub(super) fn start(
        &mut self,
        body: Body,
        injection: Option<Injection>,
        headers: Headers<'_>,
        facts: &mut Facts,
    ) -> Step {
        self.body = body;
        self.injection = injection;
        let mut edits = Vec::new();
        if matches!(self.body, Body::Records(_) | Body::Events(_)) {
            edits.push(Edit::Remove("content-length".into()));
        }
        match &self.body {
            Body::Events(_) => {}
            _ if self.route().announces_ceiling => {}
            Body::Records(_) => return Step::editing(edits, Flow::Hold),
            Body::Document(_) => return Flow::Hold.into(),
            _ => match self.room_to_sign(headers) {
                Some(gathered) => {
                    self.head = Head::Signing(gathered);
                    return Flow::Hold.into();
                }
                None if self.body.stage().is_some() => return Flow::Hold.into(),
                None => {}
            },
        }
        edits.append(&mut self.send_head(None, facts));
        Step::editing(edits, Flow::Continue)
    }

    /// A body is worth holding for its signature if it declares a length that fits, or is JSON and so likely to end.
    fn room_to_sign(&self, headers: Headers<'_>) -> Option<Gathered> {
        self.admitted.guard.signing_key.as_ref()?;
        let is_worth_it = match Format::of(headers) {
            Format::Events | Format::Records => false,
            Format::Json => true,
            Format::Binary | Format::Other => self.length.is_declared(),
        };
        let gathered = Gathered::new(headers.content_length(), self.admitted.viewer.policy.limits.body_bytes).ok();
        gathered.filter(|_| is_worth_it && self.status != 101)
    }

    pub(super) fn reads_body(&self) -> bool {
        self.body.stage().is_some() || self.injection.is_some() || matches!(self.head, Head::Signing(_))
    }

    pub(super) fn only_injects(&self) -> bool {
        self.injection.is_some() && matches!((&self.head, &self.body), (Head::Sent, Body::Untouched))
    }

    pub(super) fn is_finished(&self) -> bool {
        matches!(self.body, Body::Finished)
    }

    pub(super) fn has_sent_head(&self) -> bool {
        matches!(self.head, Head::Sent)
    }

    pub(super) fn is_left_waiting(&self) -> bool {
        !self.has_sent_head() && !self.length.has_begun()
    }

    pub(super) fn holds_to_sign(&self) -> bool {
        matches!(self.head, Head::Signing(_)) && !self.length.is_declared()
    }

    pub(super) fn status(&self) -> u16 {
        self.status
    }

    /// What the caller loses if the response is withheld.
    pub(super) fn at_stake(&self) -> Withheld {
        if self.admitted.has_write_run(self.status) { Withheld::ReplyToWrite } else { Withheld::Everything }
    }

    /// How the exchange comes out if it ends now. An upgraded connection ends whenever either side closes it.
    pub(super) fn outcome(&self) -> Outcome {
        match self.body {
            Body::Replaced(_) => Outcome::ErrorReplaced,
            _ if self.is_finished() || self.status == 101 => Outcome::Delivered,
            _ => Outcome::Abandoned,
        }
    }

    pub(super) fn take(&mut self, chunk: Vec<u8>, is_end: bool, facts: &mut Facts) -> Result<Step, Box<Conclusion>> {
        if let Body::Replaced(problem) = &mut self.body {
            return Ok(Step::sending(core::mem::take(problem), Flow::Continue));
        } else if self.is_finished() {
            return Ok(Step::sending(Vec::new(), Flow::Continue));
        } else if !self.reads_body() {
            if is_end {
                self.body = Body::Finished;
            }
            return Ok(Step::default());
        }
        let (chunk_length, is_last) = (chunk.len(), self.length.completes(&chunk) || is_end);
        // Without a filter, a stage only ever holds bytes back.
        let passes_bytes_on = self.route().filter.is_none()
            && self.injection.is_none()
            && !self.has_tail()
            && !matches!(self.head, Head::Signing(_));
        let mut output = Output::default();
        let result = match &mut self.body {
            Body::Document(stage) | Body::Stream(stage) | Body::Records(stage) | Body::Events(stage) => {
                stage.push(chunk, is_last, &mut output)
            }
            Body::Untouched | Body::Replaced(_) | Body::Finished => {
                output.bytes = chunk;
                Ok(())
            }
        };
        facts.tally.add(core::mem::take(&mut output.findings.tally));
        if let Err(fault) = result {
            let clean = self.injected(output.bytes, false);
            return Err(self.refuse_for(fault, clean, facts).into());
        }
        let is_unchanged = passes_bytes_on && output.bytes.len() == chunk_length;
        if is_last && !self.has_sent_head() {
            self.raise_marks(output.findings).map_err(|refusal| self.refuse(refusal, Vec::new(), facts))?;
        }
        let bytes = self.injected(output.bytes, is_last);
        let mut step = if is_last { self.send_last(bytes, facts) } else { self.send_some(bytes, facts) };
        if self.holds_to_sign() && !self.reservation.resize(self.held()) {
            step = self.release_unsigned(facts);
        }
        if !self.reservation.resize(self.held()) {
            return Err(self.refuse(Refusal::over_budget(), step.body.unwrap_or_default(), facts).into());
        }
        Ok(Step { is_unchanged, ..step })
    }

    /// Sends the headers, and what was gathered to be signed.
    pub(super) fn release_unsigned(&mut self, facts: &mut Facts) -> Step {
        let Head::Signing(gathered) = &mut self.head else { return Step::default() };
        let bytes = gathered.take();
        self.reservation = self.admitted.guard.reserve();
        Step { edits: self.send_head(None, facts), ..Step::sending(bytes, self.flow()) }
    }

    fn injected(&mut self, bytes: Vec<u8>, is_last: bool) -> Vec<u8> {
        let Some(injection) = &mut self.injection else { return bytes };
        let bytes = injection.push(bytes, is_last, &self.admitted);
        self.injection.take_if(|injection| injection.injector.is_done());
        bytes
    }

    fn send_some(&mut self, mut bytes: Vec<u8>, facts: &mut Facts) -> Step {
        match &mut self.head {
            Head::Sent => Step::sending(bytes, self.flow()),
            Head::Held if bytes.is_empty() => Step::sending(bytes, Flow::Hold),
            Head::Held => Step { edits: self.send_head(None, facts), ..Step::sending(bytes, self.flow()) },
            Head::Signing(gathered) => match gathered.push(bytes) {
                Ok(()) => Step::sending(Vec::new(), Flow::Hold),
                Err(too_large) => {
                    bytes = too_large.chunk;
                    let mut step = self.release_unsigned(facts);
                    step.body.get_or_insert_default().append(&mut bytes);
                    step
                }
            },
        }
    }

    fn send_last(&mut self, mut bytes: Vec<u8>, facts: &mut Facts) -> Step {
        let is_whole = match &mut self.head {
            Head::Sent => {
                self.body = Body::Finished;
                return Step::sending(bytes, Flow::Continue);
            }
            Head::Held => matches!(self.body, Body::Document(_)),
            Head::Signing(gathered) => {
                let mut all = gathered.take();
                all.append(&mut bytes);
                bytes = all;
                true
            }
        };
        self.body = Body::Finished;
        let length = bytes.len();
        if self.admitted.purpose == Purpose::HeadersOfRead {
            bytes = Vec::new();
        }
        let mut edits = self.send_head(is_whole.then_some(&bytes), facts);
        if is_whole {
            edits.push(Edit::Set("content-length", length.to_string().into()));
        }
        Step { edits, ..Step::sending(bytes, Flow::Continue) }
    }

    fn raise_marks(&mut self, findings: Findings) -> Result<(), Refusal> {
        let Some(marking) = findings.markings.joined() else { return Ok(()) };
        let (marks, scheme) = (&mut self.admitted.marks, &self.admitted.viewer.policy.scheme);
        // The line goes in two headers, and clients limit the size of those.
        let banner = marks.banner.join(&marking);
        if banner.name_count() > 16 && scheme.banner(&banner).len() > LONGEST_MARKING {
            return Err(Refusal::uninspectable(format!(
                "the banner line would be longer than {LONGEST_MARKING} bytes"
            )));
        }
        marks.banner = banner;
        marks.duties = marks.duties.with(findings.duties);
        marks.portions = findings.portions;
        Ok(())
    }

    /// The edits that mark the headers. They are signed if the whole `body` is given.
    fn send_head(&mut self, body: Option<&[u8]>, facts: &mut Facts) -> Vec<Edit> {
        let mut edits = Vec::new();
        let line = self.admitted.marks.write(&self.admitted.guard, &facts.request_id, body, &mut edits);
        facts.note_sent(self.status, Some(line));
        self.head = Head::Sent;
        edits
    }

    /// The flow of a chunk that is not the last.
    fn flow(&self) -> Flow {
        if self.has_tail() && !self.length.is_declared() { Flow::ContinueWithTail } else { Flow::Continue }
    }

    fn has_tail(&self) -> bool {
        self.body.stage().is_some_and(Stage::has_tail)
            || self.injection.iter().any(|injection| injection.injector.has_tail())
    }

    fn held(&self) -> usize {
        let gathered = if let Head::Signing(gathered) = &self.head { gathered.held() } else { 0 };
        gathered + self.body.stage().map_or(0, Stage::held)
    }

    pub(super) fn refuse_for(&mut self, fault: Fault, clean: Vec<u8>, facts: &mut Facts) -> Conclusion {
        let refusal = Refusal::of_fault(&self.admitted.viewer, self.route().filter.as_ref(), fault, &self.media_type);
        self.refuse(refusal, clean, facts)
    }

    /// Stops the body in the best way that is left. `clean` is what may still be delivered of a stream.
    fn refuse(&mut self, refusal: Refusal, clean: Vec<u8>, facts: &mut Facts) -> Conclusion {
        // An error or a redirect keeps its status and headers and loses its body, unless that shows a hidden item.
        let shows_hidden_item = self.route().hides && refusal.status == 403 && !refusal.is_for_want_of_a_label();
        let keeps_head = self.status >= 300 && !shows_hidden_item;
        let withheld = match self.at_stake() {
            Withheld::Everything if self.status >= 300 && refusal.is_for_want_of_a_label() => Withheld::BodyOfError,
            other => other,
        };
        let stop = Stop { refusal, is_cut: false, withheld };
        match (&self.head, &self.body) {
            (Head::Sent, Body::Document(_)) if self.status >= 300 || withheld == Withheld::ReplyToWrite => {
                stop.by(Step::sending(Vec::new(), Flow::Continue))
            }
            (Head::Sent, _) => Stop { is_cut: true, ..stop }.by(self.cut(clean, &facts.request_id)),
            _ if keeps_head => {
                let mut edits = self.send_head(None, facts);
                edits.push(Edit::Set("content-length", "0".into()));
                edits.extend(["content-encoding", "content-type"].map(|name| Edit::Remove(name.into())));
                stop.by(Step { edits, ..Step::sending(Vec::new(), Flow::Continue) })
            }
            _ => self.replace(stop.refusal, facts),
        }
    }

    fn cut(&self, mut clean: Vec<u8>, request_id: &str) -> Step {
        match self.body.stage().and_then(|stage| stage.abort_notice(request_id)) {
            Some(mut notice) => {
                clean.append(&mut notice);
                Step::sending(clean, Flow::Close)
            }
            None => Step::sending(clean, Flow::Reset),
        }
    }

    /// Answers in the upstream's place, so that none of its headers pass either. A write that ran keeps its status.
    pub(super) fn replace(&mut self, refusal: Refusal, facts: &mut Facts) -> Conclusion {
        let (refusal, withheld) = (refusal.on(self.route()), self.at_stake());
        let mut reply = if withheld == Withheld::ReplyToWrite {
            Reply {
                status: self.status,
                headers: alloc::vec![("cache-control", "no-store".into())],
                body: String::new(),
            }
        } else {
            refusal.reply(&facts.addressee(), &self.admitted.viewer.policy)
        };
        // An upstream may send these for what exists and not for what is absent.
        if !self.cors.is_empty() && reply.status != 404 {
            reply.headers.append(&mut self.cors);
            reply.headers.push(("access-control-expose-headers", "WWW-Authenticate".into()));
        }
        facts.note_sent(reply.status, None);
        Stop { refusal, is_cut: false, withheld }.by(Flow::Reply(reply).into())
    }
}
