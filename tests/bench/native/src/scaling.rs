//! Time and peak memory of one exchange, for bodies of 66 KB, 660 KB and 6.6 MB in several shapes.

use markgate_core::Policy;
use markgate_core::exchange::{Exchange, Guard, Host, Token};
use serde_json::json;
use std::alloc::{GlobalAlloc, Layout, System};
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;
/// 1 while a measurement runs. The other benchmarks pay only for reading this.
static IS_COUNTING: AtomicUsize = AtomicUsize::new(0);
static LIVE: AtomicUsize = AtomicUsize::new(1 << 40);
static PEAK: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size(), 0);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(0, layout.size());
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size, layout.size());
        unsafe { System.realloc(pointer, layout, size) }
    }
}

fn count(added: usize, freed: usize) {
    if IS_COUNTING.load(Relaxed) == 1 {
        LIVE.store(LIVE.load(Relaxed) + added - freed, Relaxed);
        PEAK.store(PEAK.load(Relaxed).max(LIVE.load(Relaxed)), Relaxed);
    }
}

struct NoHost;

impl Host for NoHost {
    fn now_millis(&self) -> u64 {
        0
    }

    fn claim(&self, _: &str, _: &[String]) -> Token {
        Token::Absent
    }

    fn route_name(&self) -> Option<String> {
        None
    }
}

/// An item of about 330 bytes, by its number.
type Shape = fn(usize) -> String;

pub fn run() {
    fn entity(label: &str) -> String {
        format!(
            r#"{{"classification":"{label}","text":"{}"}}"#,
            &"Some plain words (see them). ".repeat(11)[..300 - label.len()]
        )
    }
    fn code(n: usize) -> String {
        [n / 676, n / 26, n].map(|digit| char::from(b'A' + (digit % 26) as u8)).iter().collect()
    }
    let plain: Shape = |n| entity(["U", "C", "S", "TS"][n % 4]);
    let shapes: [(&str, &str, usize, Shape); 7] = [
        ("Four labels", "/json", 16_384, plain),
        ("Every label distinct", "/json", 16_384, |n| entity(&format!("TS//SI-{n}"))),
        ("Every release list distinct, all delivered", "/json", 16_384, |n| {
            entity(&format!("S//REL TO USA, GBR, Q{}, Z{}", code(n), code(n / 17_576)))
        }),
        ("Nested 120 deep", "/json", 16_384, |_| {
            format!(
                r#"{{"classification":"U","a":{}{}{}}}"#,
                "[".repeat(117),
                r#"{"classification":"TS","text":"A short note at the bottom of it all"}"#,
                "]".repeat(117)
            )
        }),
        ("Four labels, in one-byte chunks", "/json", 1, plain),
        ("Scanned text", "/text", 16_384, plain),
        ("Scanned text, in one-byte chunks", "/text", 1, plain),
    ];
    let routes = json!([{ "match": { "prefix": "/json" }, "filter": { "entities": ["[*]"] } }, { "scan": true }]);
    let policy = Policy::from_json(
        &json!({ "version": 1, "scheme": "us", "identity": { "from": "headers" }, "routes": routes }).to_string(),
    )
    .unwrap();
    let guard = Rc::new(Guard::rehearsal(policy));
    println!("| Body | ns per byte at 66 KB, 660 KB, 6.6 MB | Peak bytes per byte |\n|---|---|---|");
    for (name, path, chunk, item) in shapes {
        let (times, peaks): (Vec<String>, Vec<String>) = [200, 2_000, 20_000]
            .map(|count| {
                let body = format!("[{}]", (0..count).map(item).collect::<Vec<_>>().join(","));
                let mut runs: Vec<(f64, usize)> =
                    (0..5).map(|_| measure(&guard, path, body.as_bytes(), chunk)).collect();
                runs.sort_by(|a, b| a.0.total_cmp(&b.0));
                (
                    format!("{:.1}", runs[2].0 / body.len() as f64),
                    format!("{:.2}", runs[2].1 as f64 / body.len() as f64),
                )
            })
            .into_iter()
            .unzip();
        println!("| {name} | {} | {} |", times.join(", "), peaks.join(", "));
    }
}

fn measure(guard: &Rc<Guard>, path: &str, body: &[u8], chunk: usize) -> (f64, usize) {
    let (start, before) = (Instant::now(), LIVE.load(Relaxed));
    PEAK.store(before, Relaxed);
    IS_COUNTING.store(1, Relaxed);
    let mut exchange = Exchange::new(guard);
    let _ = exchange.request_headers(
        &[(":path", path.as_bytes()), ("x-caller-clearance", b"S"), ("x-caller-nationality", b"USA")],
        true,
        &NoHost,
    );
    let _ = exchange.response_headers(&[(":status", b"200")], false);
    body.chunks(chunk).for_each(|chunk| drop(exchange.response_body(chunk.to_vec(), false)));
    let _ = exchange.response_body(Vec::new(), true);
    IS_COUNTING.store(0, Relaxed);
    assert_eq!(exchange.refusal(), None);
    (start.elapsed().as_nanos() as f64, PEAK.load(Relaxed) - before)
}
