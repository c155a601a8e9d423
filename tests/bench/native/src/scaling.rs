//! Time and peak memory for each kind of input, at its usual size and at ten and a hundred times that.

use crate::inputs::INPUTS;
use crate::memory::peak_of;
use std::time::Instant;

const RUNS: usize = 7;

pub fn run() {
    println!("| Input | Usual size | ns per byte at 1×, 10× and 100× | Peak bytes per byte |\n|---|---|---|---|");
    for (name, usual_count, make) in INPUTS {
        let (mut times, mut peaks) = (Vec::new(), Vec::new());
        for count in [usual_count, 10 * usual_count, 100 * usual_count] {
            let job = make(count);
            let time = |_| {
                let start = Instant::now();
                (job.run)();
                start.elapsed()
            };
            let mut runs: Vec<_> = (0..RUNS).map(time).collect();
            runs.sort();
            times.push(format!("{:.1}", runs[RUNS / 2].as_nanos() as f64 / job.bytes as f64));
            peaks.push(format!("{:.1}", peak_of(&job.run) as f64 / job.bytes as f64));
        }
        let kilobytes = make(usual_count).bytes as f64 / 1000.0;
        println!("| {name} | {kilobytes:.1} KB | {} | {} |", times.join(", "), peaks.join(", "));
    }
}
