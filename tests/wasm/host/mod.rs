//! A small proxy-wasm host that runs one stream at a time, as Envoy would.

mod calls;
mod envoy;

use envoy::{Direction, Headers, REQUEST, RESPONSE, Stream};
use fastrand::Rng;
use std::sync::LazyLock;
use wasmtime::{Engine, Instance, Module, Store, Val};

pub const AUDIT_KEY: &str = "an invented key of thirty-two bytes";
const ROOT: u32 = 1;

pub static MODULE: LazyLock<Module> = LazyLock::new(|| {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../dist/markgate.wasm");
    Module::from_file(&Engine::default(), path).expect("`make filter` builds dist/markgate.wasm")
});

/// How the host behaves.
pub struct Conditions {
    pub buffer_limit: usize,
    /// Decides how long the sender pauses after each chunk. Without it, there are no pauses.
    pub pauses: Option<Rng>,
    pub neighbour: Neighbour,
    /// Which of an exchange's host calls fails, counting from 1.
    pub failing_call: Option<usize>,
    pub stored: Stored,
    /// The next request comes before a slow timer can tick.
    pub is_busy: bool,
    /// A write may replace the start of a chunk alone. Anywhere but in a page, that would deliver unread bytes.
    pub may_leave_old_bytes: bool,
}

/// What has crossed between the host and the filter in one exchange.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Crossings {
    /// Callbacks, and the allocations that the host asks for.
    pub into_filter: usize,
    pub into_host: usize,
    /// In either direction.
    pub body_bytes: usize,
}

/// The upstream's answer to the plugin's own GET.
#[derive(Clone, Copy, Default)]
pub struct Stored {
    /// `None` if it does not answer.
    pub body: Option<&'static str>,
    /// It comes after this many chunks of the request, or else after the request's end.
    pub after_chunks: usize,
}

/// The filter between the plugin and the upstream.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Neighbour {
    None,
    /// A bandwidth limit, which still holds this many chunks when the upstream ends.
    Pacer(usize),
    /// It turns the end of the body into trailers, which never follow a stopped chunk.
    Decompressor,
}

impl Default for Conditions {
    fn default() -> Self {
        Self {
            buffer_limit: usize::MAX,
            pauses: None,
            neighbour: Neighbour::None,
            failing_call: None,
            stored: Stored::default(),
            is_busy: false,
            may_leave_old_bytes: false,
        }
    }
}

#[derive(Default)]
struct State {
    conditions: Conditions,
    configuration: Vec<u8>,
    stream: Stream,
    /// The callback that is running is not one of the stream's own.
    is_between_callbacks: bool,
    has_open_get: bool,
    tick_period: u32,
    clock_millis: u64,
    calls: usize,
    crossings: Crossings,
    reentries: usize,
    records: Vec<String>,
    logs: Vec<String>,
    metrics: Vec<(String, i64)>,
}

/// What the client and the upstream saw.
#[derive(Debug)]
pub struct Seen {
    pub status: u32,
    pub headers: Headers,
    pub body: Vec<u8>,
    pub was_reset: bool,
    /// The request, if it reached the upstream.
    pub upstream: Option<(Headers, Vec<u8>)>,
    pub record: serde_json::Value,
    pub logs: Vec<String>,
    /// Those that can be made to fail.
    pub host_calls: usize,
    pub crossings: Crossings,
    /// How often the plugin was entered from inside a host call.
    pub reentries: usize,
}

pub struct Message<'a> {
    pub headers: &'a [(&'a str, &'a str)],
    pub chunks: &'a [&'a [u8]],
    pub has_trailers: bool,
}

pub struct Plugin {
    store: Store<State>,
    instance: Instance,
}

impl Seen {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(other, _)| other == name).map(|(_, value)| str::from_utf8(value).unwrap())
    }

    pub fn upstream_body(&self) -> Option<&[u8]> {
        self.upstream.as_ref().map(|(_, body)| body.as_slice())
    }
}

impl Plugin {
    /// The log is the error if the policy is rejected.
    pub fn start(policy: &str) -> Result<Self, String> {
        let mut store = Store::new(MODULE.engine(), State { configuration: policy.into(), ..State::default() });
        let instance = calls::linker().unwrap().instantiate(&mut store, &MODULE).unwrap();
        let mut plugin = Self { store, instance };
        plugin.call("_initialize", &[]);
        plugin.call("proxy_on_context_create", &[ROOT, 0]);
        match plugin.call("proxy_on_configure", &[ROOT, policy.len() as u32]) {
            0 => Err(plugin.state().logs.join("\n")),
            _ => Ok(plugin),
        }
    }

    pub fn set(&mut self, conditions: Conditions) {
        self.state().conditions = conditions;
    }

    pub fn exchange(&mut self, request: Message<'_>, response: Message<'_>) -> Seen {
        let state = self.state();
        let id = state.stream.id.max(ROOT) + 1;
        state.stream = Stream { id, ..Stream::default() };
        state.calls = 0;
        state.crossings = Crossings::default();
        state.has_open_get = false;
        self.call("proxy_on_context_create", &[id, ROOT]);
        self.pass(REQUEST, request, Neighbour::None);
        if !self.state().stream.is_over() {
            assert!(self.direction(REQUEST).is_complete, "the request was left hanging");
            let neighbour = self.state().conditions.neighbour;
            self.pass(RESPONSE, response, neighbour);
        }
        assert!(self.state().stream.is_over(), "the response was left hanging");
        if !std::mem::replace(&mut self.state().stream.is_logged, true) {
            self.call("proxy_on_log", &[id]);
            self.call("proxy_on_delete", &[id]);
        }
        self.wait(3);
        assert!(self.is_timer_quiet(), "the timer runs on with nothing to do");
        self.seen()
    }

    /// As when another policy takes its place.
    pub fn retire(&mut self) {
        self.call("proxy_on_delete", &[ROOT]);
    }

    pub fn metric(&mut self, name: &str) -> i64 {
        self.state().metrics.iter().find(|(other, _)| other == name).unwrap().1
    }

    pub fn memory_bytes(&mut self) -> usize {
        self.instance.get_memory(&mut self.store, "memory").unwrap().data_size(&self.store)
    }

    fn seen(&mut self) -> Seen {
        let state = self.state();
        let status = state.stream.status();
        let [request, response] = std::mem::take(&mut state.stream.directions);
        let [record] = <[String; 1]>::try_from(std::mem::take(&mut state.records)).expect("one audit record");
        let headers = if response.has_sent_headers { response.headers } else { Vec::new() };
        let (status, headers, body) = state.stream.reply.take().unwrap_or((status, headers, response.sent));
        Seen {
            status,
            headers,
            body,
            was_reset: state.stream.was_reset,
            upstream: request.has_sent_headers.then_some((request.headers, request.sent)),
            record: serde_json::from_str(&record).unwrap(),
            logs: std::mem::take(&mut state.logs),
            host_calls: state.calls,
            crossings: state.crossings,
            reentries: std::mem::take(&mut state.reentries),
        }
    }

    fn pass(&mut self, side: usize, message: Message<'_>, neighbour: Neighbour) {
        let (id, count) = (self.state().stream.id, message.chunks.len());
        let callback = |part: &str| format!("proxy_on_{}_{part}", ["request", "response"][side]);
        let has_trailers = message.has_trailers || (neighbour == Neighbour::Decompressor && count > 0);
        let is_end = count == 0 && !has_trailers;
        let direction = self.direction(side);
        direction.headers =
            message.headers.iter().map(|(name, value)| (name.to_string(), value.as_bytes().into())).collect();
        direction.has_sender_ended = is_end;
        let status = self.call(&callback("headers"), &[id, message.headers.len() as u32, is_end.into()]);
        if self.state().stream.is_over() {
            return;
        }
        self.direction(side).after_headers(status, is_end);

        // The sender has ended by the time that the chunk with this index comes.
        let ended_at = match neighbour {
            Neighbour::Pacer(held) => count.saturating_sub(held),
            Neighbour::None if has_trailers => count,
            _ => count.saturating_sub(1),
        };
        for (index, chunk) in message.chunks.iter().enumerate() {
            if index == self.state().conditions.stored.after_chunks {
                self.answer_get();
            }
            // A pacer learns of the end some time before it lets the next chunk go.
            self.direction(side).has_sender_ended |= index >= ended_at && matches!(neighbour, Neighbour::Pacer(_));
            self.pause();
            self.direction(side).has_sender_ended |= index >= ended_at;
            self.pass_chunk(side, &callback("body"), chunk, index + 1 == count && !has_trailers);
        }
        let are_trailers_lost = neighbour == Neighbour::Decompressor && self.direction(side).is_stopped;
        if has_trailers && !are_trailers_lost {
            self.pause();
            self.pass_trailers(side, &callback("trailers"));
        }
        self.answer_get();
        self.wait(2000);
    }

    fn answer_get(&mut self) {
        let state = self.state();
        if std::mem::take(&mut state.has_open_get) {
            let (headers, size) = state.conditions.stored.body.map_or((0, 0), |body| (1, body.len() as u32));
            state.is_between_callbacks = true;
            self.call("proxy_on_http_call_response", &[ROOT, calls::GET_TOKEN, headers, size, 0]);
            self.state().is_between_callbacks = false;
        }
    }

    fn pass_chunk(&mut self, side: usize, callback: &str, chunk: &[u8], is_end: bool) {
        if self.has_ended() {
            return;
        }
        let (id, size) = (self.state().stream.id, self.direction(side).receive(chunk));
        if self.has_ended() {
            return;
        }
        let status = self.call(callback, &[id, size as u32, is_end.into()]);
        if !self.has_ended() && self.direction(side).after_chunk(status, is_end) && !self.has_ended() {
            self.direction(side).go_on().unwrap();
        }
    }

    fn pass_trailers(&mut self, side: usize, callback: &str) {
        if self.has_ended() || self.direction(side).is_complete {
            return;
        }
        self.direction(side).has_sender_ended = true;
        self.direction(side).trailers = vec![("x-sum".into(), "1".into())];
        let id = self.state().stream.id;
        let status = self.call(callback, &[id, 1]);
        if !self.has_ended() {
            self.direction(side).after_trailers(status).unwrap();
        }
    }

    fn has_ended(&mut self) -> bool {
        let state = self.state();
        state.stream.ends_by_overflow(state.conditions.buffer_limit) || state.stream.is_over()
    }

    fn pause(&mut self) {
        let millis = self.state().conditions.pauses.as_mut().map_or(0, |rng| *rng.choice(&[0, 0, 1, 3]).unwrap());
        self.wait(millis);
    }

    fn wait(&mut self, millis: u32) {
        for _ in 0..millis {
            let (is_quiet, state) = (self.is_timer_quiet(), self.state());
            if is_quiet || (state.stream.is_over() && !state.stream.is_logged) {
                return;
            }
            state.clock_millis += 1;
            state.is_between_callbacks = true;
            self.call("proxy_on_tick", &[ROOT]);
            self.state().is_between_callbacks = false;
        }
    }

    fn is_timer_quiet(&mut self) -> bool {
        let state = self.state();
        state.tick_period == 0 || (state.conditions.is_busy && state.tick_period > 1)
    }

    fn state(&mut self) -> &mut State {
        self.store.data_mut()
    }

    fn direction(&mut self, side: usize) -> &mut Direction {
        &mut self.state().stream.directions[side]
    }

    fn call(&mut self, name: &str, arguments: &[u32]) -> i32 {
        self.state().crossings.into_filter += 1;
        let function = self.instance.get_func(&mut self.store, name).unwrap();
        let mut results = vec![Val::I32(0); function.ty(&self.store).results().len()];
        let arguments: Vec<Val> = arguments.iter().map(|argument| Val::I32(*argument as i32)).collect();
        if let Err(error) = function.call(&mut self.store, &arguments, &mut results) {
            panic!("{name} trapped: {error:?}\n{:?}", self.state().logs);
        }
        results.first().map_or(0, Val::unwrap_i32)
    }
}
