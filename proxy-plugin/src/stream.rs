//! One HTTP stream: hands each of Envoy's callbacks to the core, and carries out its answer.

use crate::envoy::{self, Envoy};
use crate::header_map::HeaderMap;
use crate::pipe::{self, Pipe};
use crate::root::Instance;
use markgate_core::exchange::{Counter, Edit, Exchange, Flow, Host, Reply, Sink, Step};
use proxy_wasm::hostcalls;
use proxy_wasm::traits::{Context, HttpContext};
use proxy_wasm::types::{Action, BufferType, LogLevel, MapType};
use std::rc::Rc;

const LEFT_WAITING: &str = "markgate: headers were held for a body that never came. If that happens on every such request, \
    set `allow_on_headers_stop_iteration: true` in the plugin's configuration (Envoy 1.35 or later), or use `banner: ceiling`";

pub(crate) struct Stream {
    instance: Rc<Instance>,
    exchange: Exchange,
    pipe: Pipe,
    /// Nothing more of the upstream's response may pass.
    is_stopped: bool,
    /// A chunk was taken for the last, although Envoy did not say so.
    has_presumed_end: bool,
    has_request_paused: bool,
    is_logged: bool,
}

impl Stream {
    pub(crate) fn new(id: u32, instance: &Rc<Instance>) -> Self {
        let exchange = Exchange::new(&instance.guard);
        Self {
            instance: instance.clone(),
            exchange,
            pipe: Pipe::new(id),
            is_stopped: false,
            has_presumed_end: false,
            has_request_paused: false,
            is_logged: false,
        }
    }

    /// `size` is `None` at the trailers.
    fn request_body(&mut self, size: Option<usize>, is_end: bool) -> Action {
        if !self.exchange.reads_request_body() {
            return Action::Continue;
        }
        let step = self.exchange.request_body(pipe::read(BufferType::HttpRequestBody, 0, size.unwrap_or(0)), is_end);
        if let Some(body) = step.body.filter(|_| size.is_some() || self.has_request_paused) {
            hostcalls::set_buffer(BufferType::HttpRequestBody, 0, size.unwrap_or(0), &body).unwrap_or_default();
        }
        let action = self.follow(step.flow);
        self.has_request_paused = action == Action::Pause;
        action
    }

    /// `size` is `None` at the trailers.
    fn response_body(&mut self, size: Option<usize>, is_end: bool) -> Action {
        if self.is_stopped {
            return Action::Pause;
        }
        let is_read = self.exchange.reads_response_body();
        if self.has_presumed_end && size.is_some_and(|size| !self.pipe.read(size).is_empty()) {
            return self.stop(Flow::Reset);
        }
        // Envoy's decompressor turns the end of a body into trailers. If that last chunk is paused, they never come.
        self.has_presumed_end |=
            is_read && !is_end && !self.exchange.knows_response_length() && envoy::has_upstream_ended();
        let chunk = if is_read { self.pipe.read(size.unwrap_or(0)) } else { Vec::new() };
        let Step { edits, body, is_unchanged, flow } =
            self.exchange.response_body(chunk, is_end || self.has_presumed_end);
        let body = match flow {
            Flow::Reply(_) | Flow::Reset => Some(Vec::new()),
            _ => body,
        };
        let Some(body) = body else { return Action::Continue };
        apply(MapType::HttpResponseHeaders, edits);
        // Bytes that can no longer be written must not look like a complete response.
        let flow = if self.pipe.write(size, body, is_unchanged) { flow } else { Flow::Reset };
        if is_end || self.has_presumed_end {
            self.pipe.cancel_close();
        } else if flow == Flow::Close {
            self.instance.timer.close_soon(self.pipe.errands());
        }
        match flow {
            Flow::Continue | Flow::Close => self.pipe.send(&self.instance.timer, false),
            Flow::ContinueWithTail => self.pipe.send(&self.instance.timer, true),
            Flow::Hold => self.pipe.hold(),
            Flow::Reply(_) | Flow::Reset => self.stop(flow),
        }
    }

    fn follow(&mut self, flow: Flow) -> Action {
        match flow {
            Flow::Continue | Flow::ContinueWithTail => return Action::Continue,
            Flow::Hold => {}
            Flow::Reply(Reply { status, headers, body }) => {
                let headers = headers.iter().map(|(name, value)| (*name, value.as_str())).collect();
                self.send_http_response(status.into(), headers, Some(body.as_bytes()));
            }
            Flow::Close | Flow::Reset => self.reset_http_response(),
        }
        Action::Pause
    }

    /// Ends a response that the upstream has begun. A reply to that passes no filter, so all that follows is its.
    fn stop(&mut self, flow: Flow) -> Action {
        self.is_stopped = true;
        self.pipe.cancel_resume();
        self.follow(flow)
    }

    fn write_record(&mut self) {
        let logged = if self.exchange.has_request() { Vec::new() } else { envoy::logged_request() };
        let request: Vec<_> = logged.iter().map(|(name, value)| (*name, value.as_slice())).collect();
        let ending = self.exchange.finish(Envoy.now_millis(), &request, envoy::sent_status);
        self.instance.count(ending.outcome);
        if ending.has_violation {
            self.instance.count(Counter::CeilingViolations);
        }
        match (ending.record, self.instance.guard.sink()) {
            // Istio's proxies log nothing below a warning.
            (Some(record), Sink::Log) => envoy::log(LogLevel::Warn, str::from_utf8(&record).unwrap_or_default()),
            (Some(record), _) => self.set_property(vec!["markgate.audit"], Some(&record)),
            (None, _) => {}
        }
    }
}

impl Context for Stream {}

impl HttpContext for Stream {
    fn on_http_request_headers(&mut self, _: usize, is_end: bool) -> Action {
        let step =
            self.exchange.request_headers(&HeaderMap::read(MapType::HttpRequestHeaders).headers(), is_end, &Envoy);
        apply(MapType::HttpRequestHeaders, step.edits);
        self.follow(step.flow)
    }

    fn on_http_request_body(&mut self, size: usize, is_end: bool) -> Action {
        self.request_body(Some(size), is_end)
    }

    fn on_http_request_trailers(&mut self, _: usize) -> Action {
        self.request_body(None, true)
    }

    fn on_http_response_headers(&mut self, _: usize, is_end: bool) -> Action {
        if !self.exchange.reads_response() {
            return Action::Continue;
        }
        let step = self.exchange.response_headers(&HeaderMap::read(MapType::HttpResponseHeaders).headers(), is_end);
        apply(MapType::HttpResponseHeaders, step.edits);
        if matches!(step.flow, Flow::Reply(_)) { self.stop(step.flow) } else { self.follow(step.flow) }
    }

    fn on_http_response_body(&mut self, size: usize, is_end: bool) -> Action {
        self.response_body(Some(size), is_end)
    }

    fn on_http_response_trailers(&mut self, _: usize) -> Action {
        apply(
            MapType::HttpResponseTrailers,
            self.exchange.response_trailers(&HeaderMap::read(MapType::HttpResponseTrailers).headers()),
        );
        self.response_body(None, true)
    }

    fn on_log(&mut self) {
        if std::mem::replace(&mut self.is_logged, true) {
            return;
        }
        if self.exchange.was_left_waiting() {
            envoy::log(LogLevel::Warn, LEFT_WAITING);
        }
        self.write_record();
    }
}

fn apply(map: MapType, edits: Vec<Edit>) {
    for edit in edits {
        match edit {
            Edit::Set(name, value) => hostcalls::set_map_value(map, name, Some(&value)),
            Edit::Add(name, value) => hostcalls::add_map_value(map, name, &value),
            Edit::Remove(name) => hostcalls::remove_map_value(map, &name),
        }
        .unwrap_or_default();
    }
}
