//! The limits on one evaluation. They count work and not time, so every machine accepts the same programs.

use super::{Failure, Outcome};
use crate::diagnostic::Code;

/// A step is one instruction of the bytecode, or other work that takes about as long. A fuzzer writes endless loops all
/// the time, and has better things to wait for.
const MAX_STEPS: u64 = if cfg!(fuzzing) { 2_000_000 } else { 250_000_000 };
const MAX_STEPS_IN_ALL: u64 = 4 * MAX_STEPS;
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

/// What a program's earlier evaluations took.
#[derive(Clone, Copy, Default)]
pub struct Steps {
    pub useful: u64,
    /// By those whose failure has been reported.
    pub wasted: u64,
}

pub struct Budget {
    pub steps: u64,
    max_steps: u64,
    earlier: Steps,
    bytes: usize,
    /// A model of the processor's cache: scattered accesses take far longer than other instructions.
    recent_pages: [u32; CACHED_PAGES],
}

impl Budget {
    /// A program is refused at its first failure, so the steps wasted on failures count against the rest.
    pub fn new(earlier: Steps) -> Self {
        let after_failures = (MAX_STEPS + SPARE_STEPS).saturating_sub(earlier.wasted);
        let left_in_all = MAX_STEPS_IN_ALL.saturating_sub(earlier.useful + earlier.wasted);
        let max_steps = after_failures.min(left_in_all).clamp(MIN_STEPS, MAX_STEPS);
        Self { steps: 0, max_steps, earlier, bytes: 0, recent_pages: [0; CACHED_PAGES] }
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
        if self.steps > self.max_steps { Err(self.out_of_steps()) } else { Ok(()) }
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

    #[cold]
    fn out_of_steps(&self) -> Box<Failure> {
        let (who, limit, help) = if self.steps > MAX_STEPS {
            ("evaluation", MAX_STEPS, format!("look for a loop that never ends; {RUN_TIME_HELP}"))
        } else if self.earlier.wasted == 0 {
            ("all constants together", MAX_STEPS_IN_ALL, "compute some of them at run time".into())
        } else {
            return Failure::reported();
        };
        let message = format!("{who} passed the limit of {} million steps", limit / 1_000_000);
        Failure::new(Code::StepLimit, message, Some(&help))
    }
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

#[test]
fn constants_share_a_limit() {
    let message = |earlier| {
        Budget::new(earlier).spend(MAX_STEPS).err().map(|failure| failure.cause.map(|it| it.message))
    };
    assert_eq!(message(Steps { useful: 3 * MAX_STEPS, wasted: 0 }), None);
    let refusal = "all constants together passed the limit of 1000 million steps";
    assert_eq!(message(Steps { useful: 3 * MAX_STEPS + 1, wasted: 0 }), Some(Some(refusal.into())));
    assert_eq!(message(Steps { useful: 4 * MAX_STEPS, wasted: 1 }), Some(None));
}
