//! The limits on one evaluation. They count work and not time, so every machine accepts the same programs.

use super::{Failure, Outcome};
use crate::diagnostic::Code;

/// A step is one instruction of the bytecode, or other work that takes about as long.
const MAX_STEPS: u64 = 250_000_000;
/// What failed evaluations may take beyond one whole budget, all together, to find a program's other errors.
const SPARE_STEPS: u64 = MAX_STEPS / 4;
/// Enough for a small constant, whatever has failed before it.
const MIN_STEPS: u64 = 10_000;
const BYTES_PER_STEP: u64 = 8;
const STEPS_PER_MISS: u64 = 48;
const PAGE_BYTES: usize = 4096;
const CACHED_PAGES: usize = 512;
pub const MAX_BYTES: usize = 256 << 20;
pub const MAX_CALL_DEPTH: usize = 100_000;

const RUN_TIME_HELP: &str = "if it really needs that much, compute the value at run time";

pub struct Budget {
    pub steps: u64,
    max_steps: u64,
    bytes: usize,
    /// A model of the processor's cache: scattered accesses take far longer than other instructions.
    recent_pages: [u32; CACHED_PAGES],
}

impl Budget {
    /// A program is refused at its first failure, so the steps `wasted` on failures count against the rest.
    pub fn new(wasted: u64) -> Self {
        let max_steps = (MAX_STEPS + SPARE_STEPS).saturating_sub(wasted).clamp(MIN_STEPS, MAX_STEPS);
        Self { steps: 0, max_steps, bytes: 0, recent_pages: [0; CACHED_PAGES] }
    }

    /// Notes an access at `offset` in some allocation. The next `spend` notices if that passed the limit.
    #[inline(always)]
    pub fn visit(&mut self, allocation: usize, offset: usize) {
        const SCATTER: usize = 0x9E37_79B1;
        let page = allocation * SCATTER + offset / PAGE_BYTES;
        if std::mem::replace(&mut self.recent_pages[page % CACHED_PAGES], page as u32) != page as u32 {
            self.steps += STEPS_PER_MISS;
        }
    }

    #[inline]
    pub fn spend(&mut self, steps: u64) -> Outcome {
        self.steps += steps;
        if self.steps > self.max_steps { Err(out_of_steps(self.steps)) } else { Ok(()) }
    }

    /// Pays for reading or writing that many bytes.
    #[inline]
    pub fn touch(&mut self, bytes: usize) -> Outcome {
        self.spend(bytes as u64 / BYTES_PER_STEP)
    }

    /// Pays for new memory, which the system has to clear before we do.
    #[inline]
    pub fn claim(&mut self, bytes: usize) -> Outcome {
        self.bytes += bytes;
        if self.bytes > MAX_BYTES { Err(out_of_memory()) } else { self.touch(2 * bytes) }
    }

    pub fn give_back(&mut self, bytes: usize) {
        self.bytes -= bytes;
    }
}

#[cold]
fn out_of_steps(steps: u64) -> Box<Failure> {
    if steps <= MAX_STEPS {
        return Failure::reported();
    }
    let message = format!("evaluation passed the limit of {} million steps", MAX_STEPS / 1_000_000);
    Failure::new(Code::StepLimit, message, Some(&format!("look for a loop that never ends; {RUN_TIME_HELP}")))
}

#[cold]
pub fn out_of_memory() -> Box<Failure> {
    let message = format!("evaluation passed the memory limit of {} MiB", MAX_BYTES >> 20);
    Failure::new(Code::MemoryLimit, message, Some(RUN_TIME_HELP))
}

#[cold]
pub fn too_deep() -> Box<Failure> {
    let message = format!("evaluation passed the depth limit of {MAX_CALL_DEPTH} nested calls");
    Failure::new(Code::CallDepthLimit, message, Some("look for a recursion that never ends"))
}
