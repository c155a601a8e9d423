//! A small proxy-wasm host. Where Envoy would fail a call or silently misbehave, this one traps.

use std::collections::HashMap;
use std::sync::LazyLock;
use wasmtime::{Caller, Engine, Instance, Linker, Memory, Module, Result, Store, Val, bail, ensure};

pub type Headers = Vec<(String, Vec<u8>)>;

pub const AUDIT_KEY: &str = "an invented key of thirty-two bytes";
const ROOT: u32 = 1;
const OK: u32 = 0;
const NOT_FOUND: u32 = 1;

pub static MODULE: LazyLock<Module> = LazyLock::new(|| {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../dist/markgate.wasm");
    Module::from_file(&Engine::default(), path).expect("`make filter` builds dist/markgate.wasm")
});

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Phase {
    #[default]
    Idle,
    Configure,
    Headers(usize),
    Body(usize),
    Trailers(usize),
    Log,
}

/// One direction of a stream: 0 is the request, 1 the response.
#[derive(Default)]
struct Direction {
    headers: Headers,
    has_sent_headers: bool,
    buffer: Vec<u8>,
    /// The last body callback paused.
    is_buffering: bool,
    /// Nothing goes on until the plugin says so.
    is_stopped: bool,
    sent: Vec<u8>,
}

#[derive(Default)]
struct State {
    phase: Phase,
    configuration: Vec<u8>,
    directions: [Direction; 2],
    reply: Option<(u32, Headers, Vec<u8>)>,
    was_reset: bool,
    wants_resume: bool,
    tick_period: u32,
    clock_millis: u64,
    records: Vec<String>,
    logs: Vec<String>,
    metric_names: Vec<String>,
    metrics: HashMap<String, i64>,
}

/// What the client and the upstream saw.
#[derive(Debug, Default)]
pub struct Seen {
    pub status: u32,
    pub headers: Headers,
    pub body: Vec<u8>,
    pub was_reset: bool,
    /// The request's body, if the request reached the upstream.
    pub upstream: Option<Vec<u8>>,
    pub record: serde_json::Value,
}

pub struct Message<'a> {
    pub headers: &'a [(&'a str, &'a str)],
    pub chunks: &'a [&'a [u8]],
    pub has_trailers: bool,
}

pub struct Plugin {
    store: Store<State>,
    instance: Instance,
    next_context: u32,
    /// Whether the timer runs between chunks, or only once the stream has come to an end.
    pub ticks_between_chunks: bool,
}

impl Seen {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(other, _)| other == name).map(|(_, value)| str::from_utf8(value).unwrap())
    }
}

impl Plugin {
    /// The log is the error if the policy is rejected.
    pub fn start(policy: &str) -> Result<Self, String> {
        let mut store = Store::new(MODULE.engine(), State { configuration: policy.into(), ..State::default() });
        let instance = linker().unwrap().instantiate(&mut store, &MODULE).unwrap();
        let mut plugin = Self { store, instance, next_context: ROOT + 1, ticks_between_chunks: true };
        plugin.call(Phase::Idle, "_initialize", &[]);
        plugin.call(Phase::Idle, "proxy_on_context_create", &[ROOT, 0]);
        match plugin.call(Phase::Configure, "proxy_on_configure", &[ROOT, policy.len() as u32]) {
            0 => Err(plugin.store.data().logs.join("\n")),
            _ => Ok(plugin),
        }
    }

    pub fn exchange(&mut self, request: Message<'_>, response: Message<'_>) -> Seen {
        let id = self.next_context;
        self.next_context += 1;
        self.call(Phase::Idle, "proxy_on_context_create", &[id, ROOT]);
        self.pass(id, 0, request);
        if self.store.data().reply.is_none() {
            self.pass(id, 1, response);
        }
        for (phase, callback) in
            [(Phase::Log, "proxy_on_log"), (Phase::Idle, "proxy_on_done"), (Phase::Idle, "proxy_on_delete")]
        {
            self.call(phase, callback, &[id]);
        }
        self.tick();
        let state = self.store.data_mut();
        assert_eq!(state.tick_period, 0, "the timer runs on with nothing to do");
        let [request, response] = std::mem::take(&mut state.directions);
        let [record] = <[String; 1]>::try_from(std::mem::take(&mut state.records)).expect("one audit record");
        let was_reset = std::mem::take(&mut state.was_reset);
        assert!(state.reply.is_some() || was_reset || !response.is_stopped, "the response was left hanging");
        let (status, headers, body) = state.reply.take().unwrap_or((200, response.headers, response.sent));
        Seen {
            status,
            headers,
            body,
            was_reset,
            upstream: request.has_sent_headers.then_some(request.sent),
            record: serde_json::from_str(&record).unwrap(),
        }
    }

    pub fn metric(&self, name: &str) -> i64 {
        self.store.data().metrics[name]
    }

    pub fn memory_bytes(&mut self) -> usize {
        self.instance.get_memory(&mut self.store, "memory").unwrap().data_size(&self.store)
    }

    fn pass(&mut self, id: u32, side: usize, message: Message<'_>) {
        let callback = |part: &str| format!("proxy_on_{}_{part}", ["request", "response"][side]);
        let is_over = |plugin: &Self| plugin.store.data().reply.is_some() || plugin.store.data().was_reset;
        self.direction(side).headers =
            message.headers.iter().map(|(name, value)| (name.to_string(), value.as_bytes().into())).collect();
        let is_end = message.chunks.is_empty() && !message.has_trailers;
        let paused =
            self.call(Phase::Headers(side), &callback("headers"), &[id, message.headers.len() as u32, is_end.into()])
                == 1;
        assert!(!(paused && is_end) || is_over(self), "headers that end the stream were paused");
        self.direction(side).is_stopped = paused;
        self.direction(side).has_sent_headers = !paused;
        for (index, chunk) in message.chunks.iter().enumerate() {
            if is_over(self) {
                return;
            }
            let is_end = index + 1 == message.chunks.len() && !message.has_trailers;
            self.direction(side).buffer.extend_from_slice(chunk);
            let size = self.direction(side).buffer.len() as u32;
            let paused = self.call(Phase::Body(side), &callback("body"), &[id, size, is_end.into()]) == 1;
            self.follow(side, paused);
            self.direction(side).is_buffering = paused;
            if self.ticks_between_chunks {
                self.tick();
            }
        }
        if message.has_trailers && !is_over(self) {
            let paused = self.call(Phase::Trailers(side), &callback("trailers"), &[id, 0]) == 1;
            self.follow(side, paused);
        }
        self.tick();
    }

    fn follow(&mut self, side: usize, paused: bool) {
        let direction = self.direction(side);
        if paused {
            direction.is_stopped = true;
        } else {
            // Envoy empties its buffer only when a stopped stream goes on.
            assert!(
                direction.is_stopped || !direction.is_buffering || direction.buffer.is_empty(),
                "bytes were left behind in the buffer"
            );
            direction.flush();
        }
    }

    fn tick(&mut self) {
        if self.store.data().tick_period > 0 {
            self.store.data_mut().clock_millis += 1;
            self.call(Phase::Idle, "proxy_on_tick", &[ROOT]);
        }
        if std::mem::take(&mut self.store.data_mut().wants_resume) {
            assert!(self.direction(1).is_stopped, "a stream that was not paused was resumed");
            self.direction(1).flush();
        }
    }

    fn direction(&mut self, side: usize) -> &mut Direction {
        &mut self.store.data_mut().directions[side]
    }

    fn call(&mut self, phase: Phase, name: &str, arguments: &[u32]) -> i32 {
        self.store.data_mut().phase = phase;
        let function = self.instance.get_func(&mut self.store, name).unwrap();
        let mut results = vec![Val::I32(0); function.ty(&self.store).results().len()];
        let arguments: Vec<Val> = arguments.iter().map(|argument| Val::I32(*argument as i32)).collect();
        function
            .call(&mut self.store, &arguments, &mut results)
            .unwrap_or_else(|error| panic!("{name} trapped: {error:?}"));
        results.first().map_or(0, Val::unwrap_i32)
    }
}

impl Direction {
    fn flush(&mut self) {
        self.sent.append(&mut self.buffer);
        (self.has_sent_headers, self.is_stopped) = (true, false);
    }
}

impl State {
    fn headers(&mut self, map: u32) -> Result<&mut Headers> {
        let side = map as usize / 2;
        let is_current =
            matches!(self.phase, Phase::Headers(now) | Phase::Body(now) | Phase::Trailers(now) if now == side);
        ensure!(
            map.is_multiple_of(2) && is_current && !self.directions[side].has_sent_headers,
            "header map {map} is gone in {:?}",
            self.phase
        );
        Ok(&mut self.directions[side].headers)
    }

    fn buffer(&mut self, kind: u32) -> Result<&mut Vec<u8>> {
        match (self.phase, kind as usize) {
            (Phase::Configure, 7) => Ok(&mut self.configuration),
            (Phase::Body(side), kind) if side == kind => Ok(&mut self.directions[side].buffer),
            (Phase::Trailers(side), kind) if side == kind && self.directions[side].is_buffering => {
                Ok(&mut self.directions[side].buffer)
            }
            (phase, _) => bail!("buffer {kind} is not there in {phase:?}"),
        }
    }
}

type Call<'a> = Caller<'a, State>;

fn memory(caller: &mut Call<'_>) -> Memory {
    caller.get_export("memory").unwrap().into_memory().unwrap()
}

fn read(caller: &mut Call<'_>, at: u32, size: u32) -> Vec<u8> {
    memory(caller).data(&*caller)[at as usize..][..size as usize].to_vec()
}

fn text(caller: &mut Call<'_>, at: u32, size: u32) -> String {
    String::from_utf8(read(caller, at, size)).unwrap()
}

fn write(caller: &mut Call<'_>, at: u32, bytes: &[u8]) -> u32 {
    memory(caller).write(caller, at as usize, bytes).unwrap();
    OK
}

/// Hands bytes to the plugin in memory that it allocates.
fn give(caller: &mut Call<'_>, bytes: &[u8], pointer_at: u32, size_at: u32) -> Result<u32> {
    let allocate = caller.get_export("malloc").unwrap().into_func().unwrap().typed::<u32, u32>(&*caller)?;
    let at = allocate.call(&mut *caller, bytes.len() as u32)?;
    Ok(write(caller, at, bytes)
        | write(caller, pointer_at, &at.to_le_bytes())
        | write(caller, size_at, &(bytes.len() as u32).to_le_bytes()))
}

fn encode(headers: &Headers) -> Vec<u8> {
    let sizes = [headers.len()].into_iter().chain(headers.iter().flat_map(|(name, value)| [name.len(), value.len()]));
    let data = headers.iter().flat_map(|(name, value)| [name.as_bytes(), b"\0", value, b"\0"].concat());
    sizes.flat_map(|size| (size as u32).to_le_bytes()).chain(data).collect()
}

fn decode(bytes: &[u8]) -> Headers {
    let count = u32::from_le_bytes(bytes[..4].try_into().unwrap()) as usize;
    let pieces: Vec<&[u8]> = bytes[4 + 8 * count..].split(|byte| *byte == 0).collect();
    pieces.chunks_exact(2).map(|pair| (String::from_utf8(pair[0].into()).unwrap(), pair[1].into())).collect()
}

fn edit_header(
    caller: &mut Call<'_>,
    map: u32,
    name: (u32, u32),
    value: Option<(u32, u32)>,
    replaces: bool,
) -> Result<u32> {
    let (name, value) = (text(caller, name.0, name.1), value.map(|(at, size)| read(caller, at, size)));
    ensure!(!value.iter().flatten().any(|byte| b"\0\r\n".contains(byte)), "{name} has a line break in it");
    let headers = caller.data_mut().headers(map)?;
    headers.retain(|(other, _)| !replaces || *other != name);
    headers.extend(value.map(|value| (name, value)));
    Ok(OK)
}

fn linker() -> Result<Linker<State>> {
    let mut linker = Linker::new(MODULE.engine());
    let environment = format!("MARKGATE_AUDIT_KEY={AUDIT_KEY}\0");
    let size = environment.len() as u32;
    linker
        .func_wrap("wasi_snapshot_preview1", "environ_sizes_get", move |mut c: Call<'_>, count: u32, bytes: u32| {
            write(&mut c, count, &[1, 0, 0, 0]) | write(&mut c, bytes, &size.to_le_bytes())
        })?
        .func_wrap("wasi_snapshot_preview1", "environ_get", move |mut c: Call<'_>, list: u32, at: u32| {
            write(&mut c, list, &at.to_le_bytes()) | write(&mut c, at, environment.as_bytes())
        })?
        .func_wrap("wasi_snapshot_preview1", "random_get", |mut c: Call<'_>, at: u32, size: u32| {
            write(&mut c, at, &vec![7; size as usize])
        })?
        .func_wrap("env", "proxy_log", |mut c: Call<'_>, _: u32, at: u32, size: u32| {
            let line = text(&mut c, at, size);
            c.data_mut().logs.push(line);
            OK
        })?
        .func_wrap("env", "proxy_get_current_time_nanoseconds", |mut c: Call<'_>, at: u32| {
            let nanoseconds = (1_800_000_000_000 + c.data().clock_millis) * 1_000_000;
            write(&mut c, at, &nanoseconds.to_le_bytes())
        })?
        .func_wrap("env", "proxy_set_tick_period_milliseconds", |mut c: Call<'_>, period: u32| {
            c.data_mut().tick_period = period;
            OK
        })?
        .func_wrap("env", "proxy_set_effective_context", |_: u32| OK)?
        .func_wrap("env", "proxy_get_header_map_pairs", |mut c: Call<'_>, map: u32, pointer: u32, size: u32| {
            let bytes = if map == 3 && c.data().phase == Phase::Trailers(1) {
                encode(&Vec::new())
            } else {
                encode(c.data_mut().headers(map)?)
            };
            give(&mut c, &bytes, pointer, size)
        })?
        .func_wrap(
            "env",
            "proxy_replace_header_map_value",
            |mut c: Call<'_>, map: u32, a: u32, b: u32, at: u32, size: u32| {
                edit_header(&mut c, map, (a, b), Some((at, size)), true)
            },
        )?
        .func_wrap(
            "env",
            "proxy_add_header_map_value",
            |mut c: Call<'_>, map: u32, a: u32, b: u32, at: u32, size: u32| {
                edit_header(&mut c, map, (a, b), Some((at, size)), false)
            },
        )?
        .func_wrap("env", "proxy_remove_header_map_value", |mut c: Call<'_>, map: u32, a: u32, b: u32| {
            edit_header(&mut c, map, (a, b), None, true)
        })?
        .func_wrap(
            "env",
            "proxy_get_buffer_bytes",
            |mut c: Call<'_>, kind: u32, start: u32, most: u32, pointer: u32, size: u32| {
                let rest = &c.data_mut().buffer(kind)?[start as usize..];
                match rest[..rest.len().min(most as usize)].to_vec() {
                    bytes if bytes.is_empty() => Ok(NOT_FOUND),
                    bytes => give(&mut c, &bytes, pointer, size),
                }
            },
        )?
        .func_wrap(
            "env",
            "proxy_set_buffer_bytes",
            |mut c: Call<'_>, kind: u32, start: u32, replaced: u32, at: u32, size: u32| {
                let bytes = read(&mut c, at, size);
                let buffer = c.data_mut().buffer(kind)?;
                ensure!(start == 0 && replaced as usize == buffer.len(), "old bytes were left in the buffer");
                *buffer = bytes;
                Ok(OK)
            },
        )?
        .func_wrap(
            "env",
            "proxy_send_local_response",
            |mut c: Call<'_>,
             status: u32,
             _: u32,
             _: u32,
             body: u32,
             body_size: u32,
             headers: u32,
             size: u32,
             _: i32| {
                let reply = (status, decode(&read(&mut c, headers, size)), read(&mut c, body, body_size));
                ensure!(
                    !c.data().directions[1].has_sent_headers && c.data_mut().reply.replace(reply).is_none(),
                    "a second response was started"
                );
                Ok(OK)
            },
        )?
        .func_wrap("env", "proxy_continue_stream", |mut c: Call<'_>, _: u32| {
            ensure!(c.data().phase == Phase::Idle, "a stream was resumed inside its own callback");
            c.data_mut().wants_resume = true;
            Ok(OK)
        })?
        .func_wrap("env", "proxy_close_stream", |mut c: Call<'_>, _: u32| {
            c.data_mut().was_reset = true;
            OK
        })?
        .func_wrap("env", "proxy_get_property", |_: u32, _: u32, _: u32, _: u32| NOT_FOUND)?
        .func_wrap("env", "proxy_set_property", |mut c: Call<'_>, name: u32, name_size: u32, at: u32, size: u32| {
            ensure!(
                text(&mut c, name, name_size) == "markgate.audit" && c.data().phase == Phase::Log,
                "only the record is set, and only at the end"
            );
            let record = text(&mut c, at, size);
            c.data_mut().records.push(record);
            Ok(OK)
        })?
        .func_wrap("env", "proxy_define_metric", |mut c: Call<'_>, _: u32, at: u32, size: u32, id_at: u32| {
            ensure!(c.data().phase == Phase::Configure, "a metric was defined during a request");
            let (name, id) = (text(&mut c, at, size), c.data().metric_names.len() as u32);
            c.data_mut().metrics.insert(name.clone(), 0);
            c.data_mut().metric_names.push(name);
            Ok(write(&mut c, id_at, &id.to_le_bytes()))
        })?
        .func_wrap("env", "proxy_increment_metric", |mut c: Call<'_>, id: u32, step: i64| {
            ensure!(step > 0, "a counter must go up");
            let state = c.data_mut();
            *state.metrics.get_mut(&state.metric_names[id as usize]).unwrap() += step;
            Ok(OK)
        })?;
    // The SDK imports the whole ABI. Calling out, sharing data and the getters that can panic all trap here.
    linker.define_unknown_imports_as_traps(&MODULE)?;
    Ok(linker)
}
