//! The callbacks of the proxy-wasm ABI, and the contexts that they act on.
//!
//! Envoy may call back from inside a write to a body. So no context is borrowed while that call is made.
#![expect(unsafe_code, reason = "the host finds each callback by its name")]

use crate::calls::{self, Level};
use crate::header_map;
use crate::instance::Instance;
use crate::pipe::{Event, Status};
use crate::stream::{Order, Stream};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::mem::MaybeUninit;
use std::rc::Rc;

thread_local! {
    static INSTANCES: RefCell<BTreeMap<u32, Rc<Instance>>> = const { RefCell::new(BTreeMap::new()) };
    static STREAMS: RefCell<BTreeMap<u32, Box<Stream>>> = const { RefCell::new(BTreeMap::new()) };
}

#[unsafe(no_mangle)]
extern "C" fn proxy_abi_version_0_2_1() {}

#[unsafe(no_mangle)]
extern "C" fn _initialize() {
    std::panic::set_hook(Box::new(|panic| calls::log(Level::Critical, &panic.to_string())));
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_memory_allocate(size: usize) -> *mut MaybeUninit<u8> {
    Box::into_raw(Box::<[u8]>::new_uninit_slice(size)).cast()
}

/// An instance's own context has no parent, and is filled when it is configured.
#[unsafe(no_mangle)]
extern "C" fn proxy_on_context_create(id: u32, parent: u32) {
    if let Some(instance) = instance(parent) {
        STREAMS.with_borrow_mut(|streams| streams.insert(id, Box::new(Stream::new(id, instance))));
    }
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_configure(id: u32, size: usize) -> bool {
    match Instance::new(size) {
        Ok(instance) => {
            INSTANCES.with_borrow_mut(|instances| instances.insert(id, Rc::new(instance)));
            true
        }
        Err(error) => {
            calls::log(Level::Critical, &format!("markgate: the policy is rejected: {error}"));
            false
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_request_headers(id: u32, _: usize, is_end: bool) -> u32 {
    let status = with_stream(id, |stream| stream.request_headers(is_end)).unwrap_or_else(|| {
        // The host sends requests although the policy was rejected.
        if calls::reply(503, &header_map::encode(&[("retry-after", "1")]), b"").is_err() {
            calls::log(Level::Critical, "markgate: a request came with no policy in force, and is left unanswered");
        }
        Status::Buffer
    });
    status as u32
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_request_body(id: u32, size: usize, is_end: bool) -> u32 {
    carry_out(id, |stream| stream.request_body(Event::Chunk { size }, is_end)) as u32
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_request_trailers(id: u32, _: usize) -> u32 {
    carry_out(id, |stream| stream.request_body(Event::Trailers, true)).for_headers() as u32
}

/// With no stream, the response is the 503 above.
#[unsafe(no_mangle)]
extern "C" fn proxy_on_response_headers(id: u32, _: usize, is_end: bool) -> u32 {
    with_stream(id, |stream| stream.response_headers(is_end)).unwrap_or(Status::Continue) as u32
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_response_body(id: u32, size: usize, is_end: bool) -> u32 {
    carry_out(id, |stream| stream.response_body(Event::Chunk { size }, is_end)) as u32
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_response_trailers(id: u32, _: usize) -> u32 {
    carry_out(id, |stream| stream.response_body(Event::Trailers, true)).for_headers() as u32
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_http_call_response(id: u32, token: u32, headers: usize, body_size: usize, _: usize) {
    let Some(stream) = instance(id).and_then(|instance| instance.take_lookup(token)) else { return };
    if calls::set_effective_context(stream).is_ok() {
        carry_out(stream, |stream| stream.stored_response((headers > 0).then_some(body_size)));
    }
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_tick(id: u32) {
    let Some(instance) = instance(id) else { return };
    instance.counters.send();
    for stream in instance.timer.tick() {
        // This fails for a stream that has ended since it asked.
        if calls::set_effective_context(stream).is_ok() {
            carry_out(stream, Stream::tick);
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_log(id: u32) {
    if let Some(stream) = STREAMS.with_borrow_mut(|streams| streams.remove(&id)) {
        stream.finish();
    }
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_delete(id: u32) {
    STREAMS.with_borrow_mut(|streams| streams.remove(&id));
    if let Some(instance) = INSTANCES.with_borrow_mut(|instances| instances.remove(&id)) {
        instance.counters.send();
    }
}

fn instance(id: u32) -> Option<Rc<Instance>> {
    INSTANCES.with_borrow(|instances| instances.get(&id).cloned())
}

fn with_stream<T>(id: u32, act: impl FnOnce(&mut Stream) -> T) -> Option<T> {
    STREAMS.with_borrow_mut(|streams| streams.get_mut(&id).map(|stream| act(stream)))
}

/// Has the stream `decide`, makes its write, and lets it do the rest if it has outlived that.
fn carry_out(id: u32, decide: impl FnOnce(&mut Stream) -> Order) -> Status {
    match with_stream(id, decide) {
        Some(Order::Done(status)) => status,
        Some(Order::Write { direction, replaced, bytes, then }) => {
            let written = calls::set_body(direction, replaced, &bytes);
            with_stream(id, |stream| stream.after_write(written, direction, then)).unwrap_or(Status::Discard)
        }
        None => Status::Discard,
    }
}
