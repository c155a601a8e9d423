//! One HTTP exchange as a state machine with no I/O: admit, check the write, filter, scan, mark, audit.
//!
//! A host feeds it events in order, and carries out the [`Step`] that each one returns.

mod admit;
mod admitted;
mod assets;
mod budget;
mod caching;
mod claims;
mod delivery;
mod destination;
mod failure;
mod format;
mod forward;
mod guard;
mod headers;
mod host;
mod identify;
mod inject;
mod join;
mod length;
mod marks;
mod needs;
mod outcome;
mod payload;
mod problem;
mod record;
mod refusal;
mod request;
mod response;
mod step;
mod stored;
mod write;

pub use crate::body::Withholding;
pub use crate::config::same_key;
pub use crate::policy::Sink;
pub use budget::Reservation;
pub use claims::{Claims, MissingClaim};
pub use failure::{Failure, FailureKind};
pub use guard::{Guard, read_policy};
pub use host::{Host, Token};
pub use needs::{Needs, PageRoute};
pub use outcome::Counter;
pub use payload::failure_key;
pub use record::Ending;
pub use refusal::Refusal;
pub use request::LOGIN_COOKIE_PREFIX;
pub use step::{Edit, Flow, Header, Reply, Step};

use crate::body::Detail;
use crate::model::subject::Subject;
use crate::policy::route::Route;
use admit::{Admission, Rehearsal};
use admitted::Admitted;
use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;
use delivery::Delivery;
use headers::Headers;
use identify::{Caller, Identity};
use outcome::{Conclusion, Outcome, Stop, Withheld};
use record::Facts;
use response::Opened;
use write::{Checked, WriteCheck};

/// The state of one request and its response.
pub struct Exchange {
    guard: Rc<Guard>,
    phase: Phase,
    /// This runs beside the phase, since an upstream may answer before it has the request's body.
    upload: Upload,
    facts: Facts,
}

enum Phase {
    /// The request's headers have not come.
    Admitting(Option<Box<Rehearsal>>),
    /// A CORS preflight has gone to the upstream, with no caller to judge its answer for.
    Preflight(Arc<Route>),
    Awaiting(Admitted),
    Delivering(Box<Delivery>),
    /// The request was refused, and the reply that says so comes back as if it were the response.
    Replying(Refusal),
    /// The request was for one of the filter's own paths. The reply comes back in the same way.
    Serving,
    /// Nothing more of the upstream's response passes.
    Ended(Outcome),
}

/// What happens to the request's body.
enum Upload {
    Passing,
    Checking(Box<WriteCheck>),
    Withheld,
}

impl Exchange {
    /// Starts an exchange.
    pub fn new(guard: &Rc<Guard>) -> Self {
        Self { guard: guard.clone(), phase: Phase::Admitting(None), upload: Upload::Passing, facts: Facts::default() }
    }

    /// Starts an exchange for a given subject. With `lists_withheld`, it keeps a list of all that it withholds.
    pub fn rehearsal(guard: &Rc<Guard>, subject: Subject, lists_withheld: bool) -> Self {
        Self::rehearsal_for(guard, Identity::Known(subject).into(), lists_withheld)
    }

    /// As [`Exchange::rehearsal`], for the bearer of a token.
    pub fn rehearsal_of_claims(guard: &Rc<Guard>, claims: Claims, lists_withheld: bool) -> Self {
        Self::rehearsal_for(guard, claims.caller, lists_withheld)
    }

    fn rehearsal_for(guard: &Rc<Guard>, caller: Caller, lists_withheld: bool) -> Self {
        let detail = if lists_withheld { Detail::List } else { Detail::Counts };
        Self { phase: Phase::Admitting(Some(Box::new(Rehearsal { caller, detail }))), ..Self::new(guard) }
    }

    /// The request's headers, pseudo-headers included.
    pub fn request_headers(&mut self, headers: &[Header<'_>], is_end: bool, host: &impl Host) -> Step {
        let Phase::Admitting(rehearsal) = &mut self.phase else { return Step::default() };
        let (headers, rehearsal) = (Headers(headers), rehearsal.take());
        self.facts.note_request(headers, &self.guard);
        let step = match admit::admit(&self.guard, headers, is_end, host, rehearsal, &mut self.facts) {
            Ok(Admission::Preflight { route, edits }) => {
                self.phase = Phase::Preflight(route);
                Step::editing(edits, Flow::Continue)
            }
            Ok(Admission::Request { admitted, edits, write }) => {
                let flow = write.as_ref().map_or(Flow::Continue, |write| write.flow_of_headers());
                self.phase = Phase::Awaiting(admitted);
                self.upload = write.map_or(Upload::Passing, Upload::Checking);
                Step::editing(edits, flow)
            }
            Ok(Admission::Served(reply)) => {
                self.facts.note_sent(reply.status, None);
                self.phase = Phase::Serving;
                Flow::Reply(reply).into()
            }
            Err(refusal) => self.refuse_request(refusal),
        };
        self.enforced(step)
    }

    /// Whether [`Exchange::request_body`] must be given the request's chunks.
    pub fn reads_request_body(&self) -> bool {
        !matches!(self.upload, Upload::Passing)
    }

    /// Whether the request's length was declared, so that the exchange can tell its last chunk.
    pub fn knows_request_length(&self) -> bool {
        matches!(&self.upload, Upload::Checking(write) if write.knows_length())
    }

    /// The next chunk of the request. Trailers count as an empty last chunk.
    pub fn request_body(&mut self, chunk: Vec<u8>, is_end: bool) -> Step {
        let step = match &mut self.upload {
            Upload::Passing => Step::default(),
            Upload::Withheld => Step::sending(Vec::new(), Flow::Hold),
            Upload::Checking(write) => {
                let checked = write.take_chunk(chunk, is_end, &mut self.facts.tally);
                self.follow_check(checked)
            }
        };
        self.enforced(step)
    }

    /// Whether the write waits for the upstream's answer to a [GET of what is stored](Exchange::stored_request).
    pub fn needs_stored(&self) -> bool {
        matches!(&self.upload, Upload::Checking(write) if write.needs_stored())
    }

    /// The headers of that GET, given those of the write after their edits.
    pub fn stored_request<'h>(&'h self, write: &[Header<'h>]) -> Vec<Header<'h>> {
        let Upload::Checking(check) = &self.upload else { return Vec::new() };
        check.lookup().map(|lookup| lookup.request(write)).unwrap_or_default()
    }

    /// The most of the answer's body that the host need read. With more than this, the write is refused.
    pub fn longest_stored(&self) -> usize {
        self.guard.policy.limits.body_bytes
    }

    /// The upstream's answer to that GET, with no headers if there was none. The step is for the held request.
    pub fn stored_response(&mut self, headers: &[Header<'_>], body: Vec<u8>) -> Step {
        let Upload::Checking(write) = &mut self.upload else { return Flow::Hold.into() };
        let checked = write.take_stored(Headers(headers), body, &mut self.facts.tally);
        self.follow_check(checked)
    }

    /// Whether [`Exchange::response_headers`] has anything to do. It has not for the exchange's own reply.
    pub fn reads_response(&self) -> bool {
        matches!(self.phase, Phase::Preflight(_) | Phase::Awaiting(_) | Phase::Delivering(_))
    }

    /// The response's headers, `:status` included.
    pub fn response_headers(&mut self, headers: &[Header<'_>], is_end: bool) -> Step {
        let headers = Headers(headers);
        let opened = match core::mem::replace(&mut self.phase, Phase::Ended(Outcome::Abandoned)) {
            Phase::Preflight(route) => response::open_preflight(&route, headers, is_end, &mut self.facts),
            Phase::Awaiting(admitted) => response::open(admitted, headers, is_end, &mut self.facts),
            other => {
                self.phase = other;
                return Step::default();
            }
        };
        let step = match opened {
            Opened::Delivering(delivery, step) => {
                self.phase = Phase::Delivering(delivery);
                step
            }
            Opened::Ended(conclusion) => self.end(conclusion),
        };
        self.enforced(step)
    }

    /// Whether [`Exchange::response_body`] needs the bytes of each chunk. If not, it can be given empty ones.
    pub fn reads_response_body(&self) -> bool {
        matches!(&self.phase, Phase::Delivering(delivery) if delivery.reads_body())
    }

    /// Whether bytes are needed only to put the banner into a page's head. Such a body is never held or refused.
    pub fn reads_only_page_head(&self) -> bool {
        let only_injects = matches!(&self.phase, Phase::Delivering(delivery) if delivery.only_injects());
        only_injects && !self.guard.policy.is_shadow
    }

    /// Whether the response's length was declared, so that the exchange can tell its last chunk.
    pub fn knows_response_length(&self) -> bool {
        matches!(&self.phase, Phase::Delivering(delivery) if delivery.length.is_declared())
    }

    /// Whether more of the response's body may yet be delivered.
    pub fn delivers_more(&self) -> bool {
        matches!(&self.phase, Phase::Delivering(delivery) if !delivery.is_finished())
    }

    /// The next chunk of the response. Trailers count as an empty last chunk.
    pub fn response_body(&mut self, chunk: Vec<u8>, is_end: bool) -> Step {
        let step = match &mut self.phase {
            Phase::Admitting(_) | Phase::Replying(_) | Phase::Serving => Step::default(),
            Phase::Delivering(delivery) => match delivery.take(chunk, is_end, &mut self.facts) {
                Ok(step) => step,
                Err(conclusion) => self.end(*conclusion),
            },
            Phase::Preflight(_) | Phase::Awaiting(_) | Phase::Ended(_) => Step::sending(Vec::new(), Flow::Continue),
        };
        self.enforced(step)
    }

    /// Whether the response is held only in the hope of signing it, and may never end.
    pub fn holds_to_sign(&self) -> bool {
        let holds = matches!(&self.phase, Phase::Delivering(delivery) if delivery.holds_to_sign());
        holds && !self.guard.policy.is_shadow
    }

    /// Gives up [holding the response to sign it](Exchange::holds_to_sign). The step's body is all that was held.
    pub fn release_unsigned(&mut self) -> Step {
        match &mut self.phase {
            Phase::Delivering(delivery) => delivery.release_unsigned(&mut self.facts),
            _ => Step::default(),
        }
    }

    /// Removes from the response's trailers what must not pass in its headers.
    pub fn response_trailers(&self, trailers: &[Header<'_>]) -> Vec<Edit> {
        let mut edits = Vec::new();
        match &self.phase {
            _ if self.guard.policy.is_shadow => {}
            Phase::Delivering(delivery) => response::clean(Headers(trailers), delivery.route(), &mut edits),
            _ => Headers(trailers).remove(&mut edits, |_| true),
        }
        edits
    }

    /// Whether headers were held and no body ever came, which is what a host that cannot hold them looks like.
    pub fn was_left_waiting(&self) -> bool {
        let is_request_waiting = matches!(&self.upload, Upload::Checking(write) if write.is_left_waiting());
        let is_response_waiting = matches!(&self.phase, Phase::Delivering(delivery) if delivery.is_left_waiting());
        (is_request_waiting || is_response_waiting) && !self.guard.policy.is_shadow
    }

    /// Ends the exchange because the host could not carry it on. The step is the reply to try.
    pub fn fail(&mut self, failure: Failure) -> Step {
        if !self.has_request() {
            self.facts.note_request(Headers(&[]), &self.guard);
        }
        let refusal = failure.kind.refusal();
        let reply = refusal.reply(&self.facts.addressee(), &self.guard.policy);
        let stop = |withheld| Stop { refusal: refusal.clone(), is_cut: failure.has_response_started, withheld };
        self.phase = match &self.phase {
            Phase::Admitting(_) | Phase::Preflight(_) | Phase::Awaiting(_) | Phase::Replying(_) | Phase::Serving => {
                Phase::Replying(refusal)
            }
            Phase::Delivering(delivery) => Phase::Ended(Outcome::Stopped(stop(delivery.at_stake()))),
            // What cut a stream matters more than what then kept its last words from the client.
            Phase::Ended(outcome) if outcome.is_cut() => Phase::Ended(outcome.clone()),
            Phase::Ended(Outcome::Stopped(Stop { withheld: Withheld::ReplyToWrite, .. })) => {
                Phase::Ended(Outcome::Stopped(stop(Withheld::ReplyToWrite)))
            }
            Phase::Ended(_) => Phase::Ended(Outcome::Stopped(stop(Withheld::Everything))),
        };
        self.upload = Upload::Withheld;
        if !failure.has_response_started {
            self.facts.sent = None;
        }
        self.enforced(Flow::Reply(reply).into())
    }

    /// Whether the upstream may have failed, which only the host can tell.
    pub fn may_lack_upstream(&self) -> bool {
        let was_forwarded = !matches!(self.phase, Phase::Admitting(_) | Phase::Replying(_) | Phase::Serving);
        was_forwarded && (self.delivers_more() || self.facts.sent.as_ref().is_none_or(|sent| sent.status >= 500))
    }

    /// Notes for the record that the response was the proxy's own, as the upstream gave none. `why` is the proxy's word.
    pub fn note_no_upstream(&mut self, why: &str) {
        self.phase = Phase::Ended(Outcome::NoUpstream(why.into()));
    }

    /// Notes for the record that it was the upstream that left in the middle of the response.
    pub fn note_upstream_broke_off(&mut self) {
        if let Phase::Delivering(delivery) = &self.phase
            && matches!(delivery.outcome(), Outcome::Abandoned)
        {
            self.phase = Phase::Ended(Outcome::BrokenOff(delivery.status()));
        }
    }

    /// Why the exchange was stopped, if it was.
    pub fn refusal(&self) -> Option<&Refusal> {
        match &self.phase {
            Phase::Replying(refusal) | Phase::Ended(Outcome::Stopped(Stop { refusal, .. })) => Some(refusal),
            _ => None,
        }
    }

    /// What a rehearsal has withheld.
    pub fn withheld(&self) -> &[Withholding] {
        &self.facts.tally.details
    }

    /// Each rule of a rehearsal's filter that met no value, as its key and its path.
    pub fn unmatched_rules(&self) -> Vec<(&'static str, String)> {
        let Some(rules) = self.facts.route.as_ref().and_then(|route| route.filter.as_ref()) else { return Vec::new() };
        let unmatched = rules.targets.iter().zip(&self.facts.tally.matched).filter(|(_, is_matched)| !**is_matched);
        unmatched.filter_map(|((path, target), _)| Some((target.key()?, path.to_string()))).collect()
    }

    /// Whether the request's headers came. They do not if an earlier filter answered.
    pub fn has_request(&self) -> bool {
        !matches!(self.phase, Phase::Admitting(_))
    }

    /// Ends the exchange. `request` is read only if it [has no request](Exchange::has_request).
    ///
    /// `status` gives the code that the client was sent, or 0, and is called if the exchange cannot know.
    pub fn finish(&mut self, now_millis: u64, request: &[Header<'_>], status: impl FnOnce() -> u16) -> Ending {
        let outcome = match &self.phase {
            Phase::Admitting(_) => {
                self.facts.note_request(Headers(request), &self.guard);
                Outcome::AnsweredEarlier
            }
            Phase::Preflight(_) => Outcome::Preflight,
            Phase::Serving => Outcome::Served,
            Phase::Awaiting(_) => Outcome::Abandoned,
            Phase::Delivering(delivery) => delivery.outcome(),
            Phase::Replying(refusal) => Outcome::Stopped(Stop::refused(refusal.clone())),
            Phase::Ended(outcome) => outcome.clone(),
        };
        let status = match &self.facts.sent {
            Some(sent) if !self.guard.policy.is_shadow => sent.status,
            _ => status(),
        };
        self.facts.seal(&self.guard, &outcome, status, now_millis)
    }

    fn follow_check(&mut self, checked: Result<Checked, Refusal>) -> Step {
        let Checked { step, findings, downgrade, has_passed } = match checked {
            Ok(checked) => checked,
            Err(refusal) => {
                self.upload = Upload::Withheld;
                return self.refuse_request(refusal);
            }
        };
        if let Phase::Awaiting(admitted) = &mut self.phase {
            admitted.note_written(findings);
        }
        if has_passed {
            let scheme = &self.guard.policy.scheme;
            self.facts.downgrade = downgrade.map(|lowered| [scheme.banner(&lowered.from), scheme.banner(&lowered.to)]);
            self.upload = Upload::Passing;
        }
        step
    }

    /// Refuses the request. The upstream has had none of its body, but may already have answered.
    fn refuse_request(&mut self, refusal: Refusal) -> Step {
        let reply = refusal.reply(&self.facts.addressee(), &self.guard.policy);
        let (phase, flow) = match &self.phase {
            Phase::Admitting(_) | Phase::Preflight(_) | Phase::Awaiting(_) | Phase::Replying(_) | Phase::Serving => {
                (Phase::Replying(refusal), Flow::Reply(reply))
            }
            Phase::Delivering(delivery) if !delivery.has_sent_head() => {
                (Phase::Ended(Outcome::Stopped(Stop::refused(refusal))), Flow::Reply(reply))
            }
            Phase::Delivering(_) | Phase::Ended(_) => {
                (Phase::Ended(Outcome::Stopped(Stop { is_cut: true, ..Stop::refused(refusal) })), Flow::Reset)
            }
        };
        if let Flow::Reply(reply) = &flow {
            self.facts.note_sent(reply.status, None);
        }
        self.phase = phase;
        flow.into()
    }

    fn end(&mut self, Conclusion { outcome, step }: Conclusion) -> Step {
        self.phase = Phase::Ended(outcome);
        step
    }

    /// In shadow mode the outcome is kept for the record, and the host is told to change nothing.
    fn enforced(&self, step: Step) -> Step {
        if self.guard.policy.is_shadow { Step::default() } else { step }
    }
}
