//! The benchmarks that run in process. `run.js` starts them.

mod decisions;
mod scaling;

fn main() {
    match std::env::args().nth(1).as_deref() {
        Some("decisions") => decisions::run(),
        Some("scaling") => scaling::run(),
        _ => eprintln!("usage: markgate-bench-native decisions|scaling"),
    }
}
