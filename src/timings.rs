//! Where the time of one compilation goes, for `--timings`.

use std::fmt::Write;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

#[derive(Clone, Copy)]
pub enum Stage {
    Parse,
    Analyse,
    Lower,
    Optimise,
    Machine,
    Print,
    Assemble,
    Link,
    Write,
}

/// Functions go through the starred stages in parallel, so their times are summed over the threads.
const NAMES: [&str; 9] = [
    "parse",
    "analyse",
    "lower *",
    "optimise",
    "select and allocate *",
    "print or encode *",
    "nasm",
    "link",
    "write",
];

pub struct Timings {
    start: Instant,
    nanoseconds: [AtomicU64; NAMES.len()],
}

impl Timings {
    pub fn start() -> Self {
        Self { start: Instant::now(), nanoseconds: Default::default() }
    }

    pub fn time<R>(&self, stage: Stage, work: impl FnOnce() -> R) -> R {
        let start = Instant::now();
        let result = work();
        self.nanoseconds[stage as usize].fetch_add(start.elapsed().as_nanos() as u64, Ordering::Relaxed);
        result
    }

    /// A line for each stage that ran, and one for the time from the start until now.
    pub fn report(&self) -> String {
        let stages = NAMES.into_iter().zip(self.nanoseconds.iter().map(|time| time.load(Ordering::Relaxed)));
        let mut report = String::new();
        for (name, time) in stages.chain([("total", self.start.elapsed().as_nanos() as u64)]) {
            if time > 0 {
                let _ = writeln!(report, "{name:<22} {:>10.3} ms", time as f64 / 1e6);
            }
        }
        report + "* summed over threads\n"
    }
}
