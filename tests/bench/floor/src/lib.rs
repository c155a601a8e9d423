//! The least that Envoy can be asked to do for a marked and audited request.
//!
//! This filter makes Markgate's calls to the host with fixed bytes. It parses nothing, decides nothing and allocates
//! nothing. Its configuration lists the steps that it takes, so that each step's cost can be measured.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use std::cell::{Cell, LazyCell};
use std::hint::black_box;

const REQUEST_HEADERS: u32 = 0;
const RESPONSE_HEADERS: u32 = 2;
const RESPONSE_BODY: u32 = 1;
const CONFIGURATION: u32 = 7;
const CONTINUE: u32 = 0;
const HOLD_HEADERS: u32 = 1;
const HOLD_BODY_UNBUFFERED: u32 = 2;

/// As long as Markgate's record of an allowed request. All but the last 74 bytes, which hold the MAC, are sealed.
static RECORD: [u8; 580] = [b'x'; 580];
const SEALED: usize = RECORD.len() - 74;
/// As long as what Markgate leaves of the benchmark's JSON.
static REMAINDER: [u8; 50_761] = [b' '; 50_761];
const REMAINDER_LENGTH: &str = "50761";
/// All that the host hands over is written here.
static mut ROOM: [u8; 1 << 18] = [0; 1 << 18];

#[derive(Clone, Copy, Default)]
struct Steps {
    reads_headers: bool,
    marks: bool,
    records: bool,
    seals: bool,
    copies_body: bool,
    replaces_body: bool,
}

thread_local! {
    static STEPS: Cell<Steps> = Cell::default();
    static KEY: LazyCell<Hmac<Sha256>> = LazyCell::new(|| Hmac::new_from_slice(&[7; 32]).unwrap());
}

#[link(wasm_import_module = "env")]
unsafe extern "C" {
    fn proxy_get_current_time_nanoseconds(time: &mut u64) -> u32;
    fn proxy_get_buffer_bytes(buffer: u32, start: usize, most: usize, data: &mut usize, size: &mut usize) -> u32;
    fn proxy_set_buffer_bytes(buffer: u32, start: usize, replaced: usize, data: *const u8, size: usize) -> u32;
    fn proxy_get_header_map_pairs(map: u32, data: &mut usize, size: &mut usize) -> u32;
    fn proxy_replace_header_map_value(map: u32, name: *const u8, _: usize, value: *const u8, _: usize) -> u32;
    fn proxy_set_property(path: *const u8, _: usize, value: *const u8, _: usize) -> u32;
}

// SAFETY, for each call below: the host reads live slices, and writes local variables or `ROOM`.

fn set_response_header(name: &str, value: &str) {
    unsafe { proxy_replace_header_map_value(RESPONSE_HEADERS, name.as_ptr(), name.len(), value.as_ptr(), value.len()) };
}

#[unsafe(no_mangle)]
extern "C" fn proxy_abi_version_0_2_1() {}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_memory_allocate(_: usize) -> *mut u8 {
    (&raw mut ROOM).cast()
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_context_create(_: u32, _: u32) {}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_configure(_: u32, size: usize) -> bool {
    let (mut data, mut length) = (0, 0);
    let words = unsafe {
        proxy_get_buffer_bytes(CONFIGURATION, 0, size, &mut data, &mut length);
        std::slice::from_raw_parts(data as *const u8, length)
    };
    let has = |step: &str| words.split(|byte| *byte == b' ').any(|word| word == step.as_bytes());
    STEPS.set(Steps {
        reads_headers: has("read"),
        marks: has("mark"),
        records: has("record"),
        seals: has("seal"),
        copies_body: has("copy"),
        replaces_body: has("replace"),
    });
    true
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_request_headers(_: u32, _: usize, _: bool) -> u32 {
    if STEPS.get().reads_headers {
        unsafe { proxy_get_header_map_pairs(REQUEST_HEADERS, &mut 0, &mut 0) };
    }
    CONTINUE
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_response_headers(_: u32, _: usize, _: bool) -> u32 {
    if STEPS.get().reads_headers {
        unsafe { proxy_get_header_map_pairs(RESPONSE_HEADERS, &mut 0, &mut 0) };
    }
    if STEPS.get().marks {
        set_response_header("cache-control", "private");
        set_response_header("server-timing", "classification;desc=\"SECRET\"");
        set_response_header("x-classification", "SECRET");
    }
    if STEPS.get().replaces_body {
        set_response_header("content-length", REMAINDER_LENGTH);
        return HOLD_HEADERS;
    }
    CONTINUE
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_response_body(_: u32, size: usize, is_last: bool) -> u32 {
    if STEPS.get().copies_body && size > 0 {
        unsafe { proxy_get_buffer_bytes(RESPONSE_BODY, 0, size, &mut 0, &mut 0) };
    }
    if !STEPS.get().replaces_body {
        return CONTINUE;
    }
    let (replacement, action) = if is_last { (&REMAINDER[..], CONTINUE) } else { (&[][..], HOLD_BODY_UNBUFFERED) };
    unsafe { proxy_set_buffer_bytes(RESPONSE_BODY, 0, size, replacement.as_ptr(), replacement.len()) };
    action
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_log(_: u32) {
    const NAME: &str = "markgate.audit";
    if STEPS.get().seals {
        black_box(KEY.with(|key| Hmac::clone(key)).chain_update(black_box(&RECORD[..SEALED])).finalize());
    }
    if STEPS.get().records {
        unsafe {
            proxy_get_current_time_nanoseconds(&mut 0);
            proxy_set_property(NAME.as_ptr(), NAME.len(), RECORD.as_ptr(), RECORD.len());
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn proxy_on_delete(_: u32) {}
