//! The benchmarks that run in process. `run.js` starts them.

mod decisions;
mod inputs;
mod memory;
mod scaling;
mod traffic;

fn main() {
    match std::env::args().nth(1).as_deref() {
        Some("decisions") => decisions::run(),
        Some("scaling") => scaling::run(),
        _ => eprintln!("usage: markgate-bench-native decisions|scaling"),
    }
}
