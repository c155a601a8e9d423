//! One HTTP stream: hands each of Envoy's callbacks to the core, and carries out its answer.

use crate::calls::{self, Direction, Failed, Level, Map};
use crate::envoy::{self, Envoy, Intervention};
use crate::header_map;
use crate::instance::Instance;
use crate::pipe::{EndLost, Event, Move, Pipe, Status, Then, Trailers, Wish};
use crate::timer::Deadline;
use markgate_core::exchange::{Exchange, Failure, FailureKind, Flow, Header, Needs, Reply, Reservation, Step};
use std::rc::Rc;

const LEFT_WAITING: &str = "markgate: headers were held for a body that never came. If that happens on every such request, \
    set `allow_on_headers_stop_iteration: true` in the plugin's configuration (Envoy 1.35 or later), or use `banner: ceiling`";

const STORED_TIMEOUT_MILLIS: u32 = 5000;
/// The head of most pages ends within this many bytes.
const USUAL_PAGE_HEAD: usize = 8 << 10;

pub(crate) struct Stream {
    id: u32,
    instance: Rc<Instance>,
    exchange: Exchange,
    request: Pipe,
    response: Pipe,
    upstream: Upstream,
    alarm: Option<(Alarm, Deadline)>,
    /// For what the response's pipe has queued.
    reservation: Reservation,
}

/// How far the upstream's response has come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Upstream {
    Silent,
    Sending(Trailers),
    /// It has sent its last byte, and Envoy has not said so. A filter in between still holds some of the body, as the
    /// bandwidth limit does, or has turned the end into trailers that never follow a stopped chunk, as the decompressor
    /// does. Envoy would end the response as soon as a stopped stream went on.
    Ahead,
    Ended,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Alarm {
    /// A response that may never end stops waiting for its signature.
    ReleaseUnsigned,
    /// No chunk has followed the one at which the upstream was found to be ahead, so that was the last.
    PresumeEnd,
    /// A stream's last event has had time to leave, and the upstream has not ended it.
    Close,
}

/// What is left to do of a callback.
pub(crate) enum Order {
    Done(Status),
    /// Write the body, and then call [`Stream::after_write`].
    Write {
        direction: Direction,
        replaced: usize,
        bytes: Vec<u8>,
        then: Then,
    },
}

/// A stream fails closed on any of these.
struct Fault(FailureKind);

type Result<T> = std::result::Result<T, Fault>;

impl Stream {
    pub(crate) fn new(id: u32, instance: Rc<Instance>) -> Self {
        Self {
            id,
            exchange: Exchange::new(&instance.guard),
            request: Pipe::new(),
            response: Pipe::new(),
            upstream: Upstream::Silent,
            alarm: None,
            reservation: instance.guard.reserve(),
            instance,
        }
    }

    pub(crate) fn request_headers(&mut self, is_end: bool) -> Status {
        self.try_request_headers(is_end).unwrap_or_else(|fault| self.fail(fault).for_headers())
    }

    pub(crate) fn request_body(&mut self, event: Event, is_end: bool) -> Order {
        self.try_request_body(event, is_end).unwrap_or_else(|fault| Order::Done(self.fail(fault)))
    }

    pub(crate) fn response_headers(&mut self, is_end: bool) -> Status {
        self.try_response_headers(is_end).unwrap_or_else(|fault| self.fail(fault).for_headers())
    }

    pub(crate) fn response_body(&mut self, event: Event, is_end: bool) -> Order {
        self.try_response_body(event, is_end).unwrap_or_else(|fault| Order::Done(self.fail(fault)))
    }

    /// `body_size` is `None` if the upstream did not answer.
    pub(crate) fn stored_response(&mut self, body_size: Option<usize>) -> Order {
        self.try_stored_response(body_size).unwrap_or_else(|fault| Order::Done(self.fail(fault)))
    }

    pub(crate) fn tick(&mut self) -> Order {
        self.try_tick().unwrap_or_else(|fault| Order::Done(self.fail(fault)))
    }

    pub(crate) fn after_write(&mut self, written: calls::Result, direction: Direction, then: Then) -> Status {
        written.and_then(|()| self.follow(direction, then)).unwrap_or_else(|failed| self.fail(failed.into()))
    }

    /// Leaves the stream's record.
    pub(crate) fn finish(mut self) {
        if self.request.has_buffered() || self.response.has_buffered() || self.exchange.may_lack_upstream() {
            self.note_intervention();
        }
        if self.exchange.was_left_waiting() {
            calls::log(Level::Warn, LEFT_WAITING);
        }
        let logged = if self.exchange.has_request() { Vec::new() } else { envoy::logged_request() };
        let request: Vec<_> = logged.iter().map(|(name, value)| (*name, value.as_slice())).collect();
        let now = envoy::now_millis().unwrap_or(0);
        self.instance.report(&self.exchange.finish(now, &request, envoy::sent_status));
    }

    fn try_request_headers(&mut self, is_end: bool) -> Result<Status> {
        let (map, host) = (calls::header_map(Map::RequestHeaders)?, Envoy::default());
        let step = self.exchange.request_headers(&header_map::decode(&map)?, is_end, &host);
        host.result()?;
        let status = self.answer_headers(Direction::Request, step)?;
        if self.exchange.needs_stored() && !self.ask_for_stored()? {
            let step = self.exchange.stored_response(&[], Vec::new());
            return self.answer_headers(Direction::Request, step);
        }
        Ok(status)
    }

    /// Sends the GET to the cluster that the write is for. Returns whether there was any upstream to send it to.
    fn ask_for_stored(&mut self) -> Result<bool> {
        let map = calls::header_map(Map::RequestHeaders)?;
        let headers = header_map::encode(&self.exchange.stored_request(&header_map::decode(&map)?));
        let Some(cluster) = calls::property(&["xds", "cluster_name"])? else { return Ok(false) };
        let Ok(token) = calls::http_call(&cluster, &headers, STORED_TIMEOUT_MILLIS) else { return Ok(false) };
        self.instance.note_lookup(token, self.id);
        Ok(true)
    }

    fn try_stored_response(&mut self, body_size: Option<usize>) -> Result<Order> {
        if self.request.is_closed() {
            return Ok(Order::Done(Status::Discard));
        }
        let (map, body) = match body_size {
            Some(size) => {
                let size = size.min(self.exchange.longest_stored() + 1);
                (calls::header_map(Map::CallResponseHeaders)?, calls::call_response_body(size)?)
            }
            None => (Vec::new(), Vec::new()),
        };
        let step = self.exchange.stored_response(&header_map::decode(&map)?, body);
        self.answer_request(Event::Tick, step)
    }

    fn try_request_body(&mut self, event: Event, is_end: bool) -> Result<Order> {
        if self.request.is_closed() {
            return Ok(Order::Done(Status::Discard));
        } else if !self.exchange.reads_request_body() {
            return Ok(Order::Done(Status::Continue));
        }
        let step = self.exchange.request_body(read(Direction::Request, event)?, is_end);
        self.answer_request(event, step)
    }

    fn answer_request(&mut self, event: Event, step: Step) -> Result<Order> {
        let wish = match step.flow {
            Flow::Hold if step.body.as_ref().is_some_and(|body| !body.is_empty()) => Wish::Park,
            Flow::Hold if self.exchange.knows_request_length() => Wish::Hold,
            Flow::Hold => Wish::HoldAndStayWritable,
            _ => Wish::Send,
        };
        self.answer_body(Direction::Request, event, step, wish)
    }

    fn try_response_headers(&mut self, is_end: bool) -> Result<Status> {
        if self.response.is_closed() {
            return Ok(Status::Buffer);
        } else if !self.exchange.reads_response() {
            return Ok(self.response.send_headers());
        }
        self.upstream = Upstream::Sending(Trailers::Possible);
        let map = calls::header_map(Map::ResponseHeaders)?;
        let headers = header_map::decode(&map)?;
        self.upstream = Upstream::Sending(expected_trailers(&headers));
        let step = self.exchange.response_headers(&headers, is_end);
        if self.exchange.holds_to_sign() {
            self.set_alarm(Alarm::ReleaseUnsigned)?;
        }
        self.answer_headers(Direction::Response, step)
    }

    fn try_response_body(&mut self, event: Event, is_end: bool) -> Result<Order> {
        if self.response.is_closed() {
            return Ok(Order::Done(Status::Discard));
        } else if event == Event::Trailers {
            let map = calls::header_map(Map::ResponseTrailers)?;
            header_map::apply(Map::ResponseTrailers, &self.exchange.response_trailers(&header_map::decode(&map)?))?;
        }
        if is_end {
            self.upstream = Upstream::Ended;
        }
        if is_end || matches!(self.alarm, Some((Alarm::PresumeEnd, _))) {
            self.alarm = None;
        }
        if let Event::Chunk { size } = event
            && size > USUAL_PAGE_HEAD
            && self.exchange.reads_only_page_head()
            && self.response.is_flowing()
        {
            return self.inject_into_long_chunk(size, is_end);
        }
        let is_read = self.exchange.reads_response_body();
        let chunk = if is_read { read(Direction::Response, event)? } else { Vec::new() };
        let mut step = self.exchange.response_body(chunk, is_end);
        // A chunk that the core leaves alone must still take its turn behind what the pipe has stopped.
        if step.body.is_none() && step.flow == Flow::Continue && !self.response.is_flowing() {
            step.body = Some(read(Direction::Response, event)?);
        }
        self.answer_response(event, step)
    }

    /// If the page's head ends early in the chunk, the rest of that is neither read nor written.
    ///
    /// The headers have left, and nothing is inspected. So a step has no edits and never stops the stream, and the
    /// first one always has a body.
    fn inject_into_long_chunk(&mut self, size: usize, is_end: bool) -> Result<Order> {
        let start = calls::body(Direction::Response, 0..USUAL_PAGE_HEAD)?;
        let mut output = self.exchange.response_body(start, false).body.unwrap_or_default();
        let read = if self.exchange.reads_response_body() { size } else { USUAL_PAGE_HEAD };
        let mut step = self.exchange.response_body(calls::body(Direction::Response, USUAL_PAGE_HEAD..read)?, is_end);
        output.extend(step.body.unwrap_or_default());
        step.body = Some(output);
        self.answer_response(Event::Chunk { size: read }, step)
    }

    fn try_tick(&mut self) -> Result<Order> {
        let mut step = Step { body: Some(Vec::new()), ..Step::default() };
        if self.request.waits_for_tick() {
            // The response may have something to wait for too.
            self.instance.timer.wake(self.id)?;
            return self.answer_request(Event::Tick, step);
        }
        match self.alarm {
            Some((alarm, deadline)) if deadline.has_passed(envoy::now_millis()?) => {
                self.alarm = None;
                match alarm {
                    Alarm::ReleaseUnsigned => step = self.exchange.release_unsigned(),
                    Alarm::PresumeEnd => return self.try_response_body(Event::Tick, true),
                    Alarm::Close => step = Flow::Reset.into(),
                }
            }
            Some(_) => self.instance.timer.wake(self.id)?,
            None => {}
        }
        if step.flow == Flow::Continue && step.edits.is_empty() && !self.response.waits_for_tick() {
            return Ok(Order::Done(Status::Continue));
        }
        step.body.get_or_insert_default();
        self.answer_response(Event::Tick, step)
    }

    fn answer_headers(&mut self, direction: Direction, step: Step) -> Result<Status> {
        header_map::apply(headers_of(direction), &step.edits)?;
        Ok(match step.flow {
            Flow::Continue | Flow::ContinueWithTail => self.pipe(direction).send_headers(),
            Flow::Hold => self.pipe(direction).hold_headers(),
            Flow::Reply(_) | Flow::Close | Flow::Reset => self.stop(step.flow).for_headers(),
        })
    }

    fn answer_response(&mut self, event: Event, step: Step) -> Result<Order> {
        if step.flow == Flow::Close && self.upstream != Upstream::Ended {
            self.set_alarm(Alarm::Close)?;
        }
        self.look_upstream(event, &step.flow)?;
        let wish = self.wish_for_response(&step.flow);
        let order = self.answer_body(Direction::Response, event, step, wish)?;
        // The last of a body waits for one tick at most.
        let queued = if self.exchange.delivers_more() { self.response.queued() } else { 0 };
        if !self.reservation.resize(queued) {
            return Err(Fault(FailureKind::OverBudget));
        }
        Ok(order)
    }

    fn wish_for_response(&self, flow: &Flow) -> Wish {
        let hold = if self.exchange.knows_response_length() { Wish::Hold } else { Wish::HoldAndStayWritable };
        match (self.upstream, flow) {
            _ if self.needs_no_stop(flow) => Wish::Send,
            (Upstream::Ahead, _) | (_, Flow::Hold) => hold,
            (Upstream::Sending(trailers), Flow::ContinueWithTail) => Wish::SendAndStayWritable(trailers),
            _ => Wish::Send,
        }
    }

    /// Whether the response flows on as it did, or has nothing more to lose by ending.
    fn needs_no_stop(&self, flow: &Flow) -> bool {
        (*flow == Flow::Continue && self.response.is_flowing()) || !self.exchange.delivers_more()
    }

    /// Finds out whether the upstream is [ahead](Upstream::Ahead), if that matters to this flow.
    fn look_upstream(&mut self, event: Event, flow: &Flow) -> Result<()> {
        let Upstream::Sending(trailers) = self.upstream else { return Ok(()) };
        // With a declared length, the last chunk shows itself.
        let is_length_known = self.exchange.knows_response_length();
        if self.needs_no_stop(flow) || (*flow == Flow::Hold && is_length_known) || !envoy::has_upstream_ended()? {
            return Ok(());
        }
        self.upstream = Upstream::Ahead;
        // An HTTP/1.1 body always ends in an empty chunk.
        let may_be_last = matches!(event, Event::Chunk { size } if size == 0 || trailers == Trailers::Possible);
        if may_be_last && !is_length_known {
            self.set_alarm(Alarm::PresumeEnd)?;
        }
        Ok(())
    }

    fn answer_body(&mut self, direction: Direction, event: Event, step: Step, wish: Wish) -> Result<Order> {
        if matches!(step.flow, Flow::Reply(_) | Flow::Reset) {
            return Ok(Order::Done(self.stop(step.flow)));
        }
        let Some(output) = step.body else { return Ok(Order::Done(Status::Continue)) };
        header_map::apply(headers_of(direction), &step.edits)?;
        let pipe = self.pipe(direction);
        let is_in_place = step.is_unchanged && pipe.queued() == 0;
        let Move { write, then } = pipe.advance(event, output, wish).map_err(|EndLost| Fault(FailureKind::EndLost))?;
        let replaced = if let Event::Chunk { size } = event { size } else { 0 };
        let is_needless = |bytes: &[u8]| bytes.len() == replaced && (is_in_place || bytes.is_empty());
        Ok(match write {
            Some(bytes) if !is_needless(&bytes) => Order::Write { direction, replaced, bytes, then },
            _ => Order::Done(self.follow(direction, then)?),
        })
    }

    fn follow(&mut self, direction: Direction, then: Then) -> calls::Result<Status> {
        let status = match then {
            Then::Answer(status) => status,
            Then::SendSoon => self.instance.timer.wake(self.id).map(|()| Status::Buffer)?,
            Then::Resume => calls::resume(direction).map(|()| Status::Continue)?,
        };
        self.pipe(direction).confirm(then);
        Ok(status)
    }

    fn set_alarm(&mut self, alarm: Alarm) -> calls::Result {
        let millis = match alarm {
            Alarm::ReleaseUnsigned => 1000,
            Alarm::PresumeEnd => 250,
            Alarm::Close => 100,
        };
        self.alarm = Some((alarm, Deadline::new(envoy::now_millis()?, millis)));
        self.instance.timer.wake(self.id)
    }

    /// Replies, or resets the stream. Only a reply to a request comes back through the response's callbacks.
    fn stop(&mut self, flow: Flow) -> Status {
        self.alarm = None;
        self.request.close();
        let reply = match flow {
            Flow::Reply(reply) if !self.response.has_sent_headers() => Some(reply),
            _ => None,
        };
        if self.upstream != Upstream::Silent {
            self.response.close();
        }
        let send =
            |Reply { status, headers, body }| calls::reply(status, &header_map::encode(&headers), body.as_bytes());
        if reply.is_none_or(|reply| send(reply).is_err()) && calls::reset().is_err() {
            calls::log(Level::Critical, "markgate: a stream could be neither answered nor reset, and is left stopped");
        }
        Status::Discard
    }

    fn fail(&mut self, Fault(kind): Fault) -> Status {
        let step = self.exchange.fail(Failure { kind, has_response_started: self.response.has_sent_headers() });
        if let Some(refusal) = self.exchange.refusal() {
            calls::log(Level::Warn, &format!("markgate: an exchange failed: {}", refusal.reason));
        }
        // Shadow mode changes nothing, even now.
        if step.flow == Flow::Continue { Status::Continue } else { self.stop(step.flow) }
    }

    /// Tells the exchange if it was Envoy that ended the stream.
    fn note_intervention(&mut self) {
        let has_response_started = match envoy::intervention() {
            Some(Intervention::NoUpstream(why)) if self.exchange.may_lack_upstream() => {
                return self.exchange.note_no_upstream(why);
            }
            Some(Intervention::UpstreamBrokeOff) => return self.exchange.note_upstream_broke_off(),
            Some(Intervention::RequestTooLarge) if self.request.has_buffered() => false,
            Some(Intervention::ResponseTooLarge) if self.response.has_buffered() => envoy::sent_status() != 500,
            _ => return,
        };
        // Envoy has already replied, so the step has nothing to add.
        let _ = self.exchange.fail(Failure { kind: FailureKind::BufferFull, has_response_started });
        let bytes = Needs::of(self.instance.guard.policy()).buffer_bytes;
        let advice = format!(
            "markgate: a body did not fit Envoy's buffer. Raise the listener's per_connection_buffer_limit_bytes and \
            HTTP/2's initial_stream_window_size to {bytes}. On Envoy Gateway, that is a ClientTrafficPolicy's bufferLimit"
        );
        calls::log(Level::Warn, &advice);
    }

    fn pipe(&mut self, direction: Direction) -> &mut Pipe {
        match direction {
            Direction::Request => &mut self.request,
            Direction::Response => &mut self.response,
        }
    }
}

impl From<Failed> for Fault {
    fn from(Failed(call): Failed) -> Self {
        Self(FailureKind::Call(call))
    }
}

fn read(direction: Direction, event: Event) -> calls::Result<Vec<u8>> {
    match event {
        Event::Chunk { size } => calls::body(direction, 0..size),
        Event::Trailers | Event::Tick => Ok(Vec::new()),
    }
}

fn headers_of(direction: Direction) -> Map {
    match direction {
        Direction::Request => Map::RequestHeaders,
        Direction::Response => Map::ResponseHeaders,
    }
}

fn expected_trailers(headers: &[Header<'_>]) -> Trailers {
    let has = |wanted| headers.iter().any(|(name, _)| *name == wanted);
    if has("transfer-encoding") && !has("trailer") { Trailers::Unlikely } else { Trailers::Possible }
}
