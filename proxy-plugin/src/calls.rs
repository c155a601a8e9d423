//! The calls that the filter makes to its host, in version 0.2.1 of the proxy-wasm ABI.
//!
//! The proxy-wasm SDK is not used. It panics when a call fails and when Envoy enters the VM from inside a call, and it
//! cannot pause a body without buffering it.
#![expect(unsafe_code, reason = "the ABI passes pointers")]

use std::ops::Range;
use std::ptr::null_mut;

const OK: u32 = 0;
const NOT_FOUND: u32 = 1;
const CALL_RESPONSE_BODY: u32 = 4;
const PLUGIN_CONFIGURATION: u32 = 7;
const COUNTER: u32 = 0;
const NO_GRPC_STATUS: i32 = -1;

/// The name of a call that failed.
#[derive(Clone, Copy)]
pub(crate) struct Failed(pub(crate) &'static str);

pub(crate) type Result<T = ()> = std::result::Result<T, Failed>;

/// The number is that of the direction's stream and of its body's buffer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Request = 0,
    Response = 1,
}

#[derive(Clone, Copy)]
pub(crate) enum Map {
    RequestHeaders = 0,
    ResponseHeaders = 2,
    ResponseTrailers = 3,
    CallResponseHeaders = 6,
}

#[derive(Clone, Copy)]
pub(crate) enum Level {
    Warn = 3,
    Critical = 5,
}

#[link(wasm_import_module = "env")]
unsafe extern "C" {
    fn proxy_log(level: u32, text: *const u8, size: usize) -> u32;
    fn proxy_get_current_time_nanoseconds(time: *mut u64) -> u32;
    safe fn proxy_set_tick_period_milliseconds(period: u32) -> u32;
    safe fn proxy_set_effective_context(context: u32) -> u32;
    safe fn proxy_continue_stream(stream: u32) -> u32;
    safe fn proxy_close_stream(stream: u32) -> u32;
    fn proxy_get_buffer_bytes(buffer: u32, start: usize, most: usize, data: *mut *mut u8, size: *mut usize) -> u32;
    fn proxy_set_buffer_bytes(buffer: u32, start: usize, replaced: usize, data: *const u8, size: usize) -> u32;
    fn proxy_get_header_map_pairs(map: u32, data: *mut *mut u8, size: *mut usize) -> u32;
    fn proxy_replace_header_map_value(map: u32, name: *const u8, _: usize, value: *const u8, _: usize) -> u32;
    fn proxy_add_header_map_value(map: u32, name: *const u8, _: usize, value: *const u8, _: usize) -> u32;
    fn proxy_remove_header_map_value(map: u32, name: *const u8, size: usize) -> u32;
    fn proxy_get_property(path: *const u8, _: usize, data: *mut *mut u8, size: *mut usize) -> u32;
    fn proxy_set_property(path: *const u8, _: usize, value: *const u8, _: usize) -> u32;
    fn proxy_define_metric(kind: u32, name: *const u8, size: usize, id: *mut u32) -> u32;
    safe fn proxy_increment_metric(id: u32, step: i64) -> u32;
    fn proxy_http_call(
        cluster: *const u8,
        cluster_size: usize,
        headers: *const u8,
        headers_size: usize,
        body: *const u8,
        body_size: usize,
        trailers: *const u8,
        trailers_size: usize,
        timeout_millis: u32,
        token: *mut u32,
    ) -> u32;
    fn proxy_send_local_response(
        status: u32,
        details: *const u8,
        details_size: usize,
        body: *const u8,
        body_size: usize,
        headers: *const u8,
        headers_size: usize,
        grpc_status: i32,
    ) -> u32;
}

// SAFETY, for each call below: every pointer and size that goes in is that of a live slice, which the host only reads,
// or that of a local variable, which it writes.

pub(crate) fn log(level: Level, message: &str) {
    // There is nowhere left to report that logging failed.
    unsafe { proxy_log(level as u32, message.as_ptr(), message.len()) };
}

pub(crate) fn now_nanoseconds() -> Result<u64> {
    let mut time = 0;
    check("get_current_time", unsafe { proxy_get_current_time_nanoseconds(&raw mut time) }).map(|()| time)
}

/// A period of 0 stops the ticks.
pub(crate) fn set_tick_period(millis: u32) -> Result {
    check("set_tick_period", proxy_set_tick_period_milliseconds(millis))
}

/// Makes the calls that follow, up to the end of this callback, act on another stream.
pub(crate) fn set_effective_context(context: u32) -> Result {
    check("set_effective_context", proxy_set_effective_context(context))
}

pub(crate) fn resume(direction: Direction) -> Result {
    check("continue_stream", proxy_continue_stream(direction as u32))
}

pub(crate) fn reset() -> Result {
    check("close_stream", proxy_close_stream(Direction::Response as u32))
}

pub(crate) fn configuration(size: usize) -> Result<Vec<u8>> {
    buffer(PLUGIN_CONFIGURATION, 0..size)
}

pub(crate) fn body(direction: Direction, part: Range<usize>) -> Result<Vec<u8>> {
    buffer(direction as u32, part)
}

/// Puts `bytes` in place of the body's first `replaced` bytes.
///
/// If they overflow its buffer, Envoy ends the stream and calls the filter back before this returns.
pub(crate) fn set_body(direction: Direction, replaced: usize, bytes: &[u8]) -> Result {
    check("set_buffer_bytes", unsafe {
        proxy_set_buffer_bytes(direction as u32, 0, replaced, bytes.as_ptr(), bytes.len())
    })
}

/// The whole map, in the ABI's encoding.
pub(crate) fn header_map(map: Map) -> Result<Vec<u8>> {
    const NAME: &str = "get_header_map_pairs";
    receive(NAME, |data, size| unsafe { proxy_get_header_map_pairs(map as u32, data, size) })?.ok_or(Failed(NAME))
}

pub(crate) fn set_header(map: Map, name: &str, value: &str) -> Result {
    check("replace_header_map_value", unsafe {
        proxy_replace_header_map_value(map as u32, name.as_ptr(), name.len(), value.as_ptr(), value.len())
    })
}

pub(crate) fn add_header(map: Map, name: &str, value: &str) -> Result {
    check("add_header_map_value", unsafe {
        proxy_add_header_map_value(map as u32, name.as_ptr(), name.len(), value.as_ptr(), value.len())
    })
}

pub(crate) fn remove_header(map: Map, name: &str) -> Result {
    check("remove_header_map_value", unsafe { proxy_remove_header_map_value(map as u32, name.as_ptr(), name.len()) })
}

/// `None` if the property is absent or empty.
pub(crate) fn property(path: &[&str]) -> Result<Option<Vec<u8>>> {
    Ok(property_or_empty(path)?.filter(|bytes| !bytes.is_empty()))
}

pub(crate) fn property_or_empty(path: &[&str]) -> Result<Option<Vec<u8>>> {
    let path = path.join("\0");
    receive("get_property", |data, size| unsafe { proxy_get_property(path.as_ptr(), path.len(), data, size) })
}

pub(crate) fn set_property(name: &str, value: &[u8]) -> Result {
    check("set_property", unsafe { proxy_set_property(name.as_ptr(), name.len(), value.as_ptr(), value.len()) })
}

pub(crate) fn define_counter(name: &str) -> Result<u32> {
    let mut id = 0;
    check("define_metric", unsafe { proxy_define_metric(COUNTER, name.as_ptr(), name.len(), &raw mut id) }).map(|()| id)
}

pub(crate) fn increment(counter: u32, step: u32) -> Result {
    check("increment_metric", proxy_increment_metric(counter, step.into()))
}

/// `headers` are in the ABI's encoding. If a response has already started, Envoy resets the stream instead.
pub(crate) fn reply(status: u16, headers: &[u8], body: &[u8]) -> Result {
    const DETAILS: &str = "markgate";
    check("send_local_response", unsafe {
        proxy_send_local_response(
            status.into(),
            DETAILS.as_ptr(),
            DETAILS.len(),
            body.as_ptr(),
            body.len(),
            headers.as_ptr(),
            headers.len(),
            NO_GRPC_STATUS,
        )
    })
}

/// Sends a request with no body, and returns the token that its answer will come with.
pub(crate) fn http_call(cluster: &[u8], headers: &[u8], timeout_millis: u32) -> Result<u32> {
    let (mut token, nothing) = (0, b"".as_ptr());
    let status = unsafe {
        proxy_http_call(
            cluster.as_ptr(),
            cluster.len(),
            headers.as_ptr(),
            headers.len(),
            nothing,
            0,
            nothing,
            0,
            timeout_millis,
            &raw mut token,
        )
    };
    check("http_call", status).map(|()| token)
}

pub(crate) fn call_response_body(size: usize) -> Result<Vec<u8>> {
    buffer(CALL_RESPONSE_BODY, 0..size)
}

/// All of a part of a buffer. Fewer bytes would let the rest pass unread.
fn buffer(kind: u32, part: Range<usize>) -> Result<Vec<u8>> {
    const NAME: &str = "get_buffer_bytes";
    let (start, size) = (part.start, part.len());
    if size == 0 {
        return Ok(Vec::new());
    }
    let bytes = receive(NAME, |data, length| unsafe { proxy_get_buffer_bytes(kind, start, size, data, length) })?;
    bytes.filter(|bytes| bytes.len() == size).ok_or(Failed(NAME))
}

/// Makes a call that answers with bytes. `None` if there is no such thing.
fn receive(name: &'static str, call: impl FnOnce(*mut *mut u8, *mut usize) -> u32) -> Result<Option<Vec<u8>>> {
    let (mut data, mut size) = (null_mut(), 0);
    match call(&raw mut data, &raw mut size) {
        NOT_FOUND => Ok(None),
        OK if data.is_null() => Ok(Some(Vec::new())),
        // SAFETY: the host got exactly `size` bytes from `proxy_on_memory_allocate`, filled them, and hands them over.
        OK => Ok(Some(unsafe { Vec::from_raw_parts(data, size, size) })),
        _ => Err(Failed(name)),
    }
}

fn check(name: &'static str, status: u32) -> Result {
    if status == OK { Ok(()) } else { Err(Failed(name)) }
}
