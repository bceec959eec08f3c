//! The limits on one evaluation. They count work and not time, so every machine accepts the same programs.

use super::{Failure, Outcome};
use crate::diagnostic::Code;

/// A step is one instruction of the bytecode, or other work that takes about as long.
const MAX_STEPS: u64 = 250_000_000;
const BYTES_PER_STEP: u64 = 8;
pub const MAX_BYTES: usize = 256 << 20;
pub const MAX_CALL_DEPTH: usize = 100_000;

const RUN_TIME_HELP: &str = "if it really needs that much, compute the value at run time";

#[derive(Default)]
pub struct Budget {
    steps: u64,
    bytes: usize,
}

impl Budget {
    #[inline]
    pub fn spend(&mut self, steps: u64) -> Outcome {
        self.steps += steps;
        if self.steps > MAX_STEPS { Err(out_of_steps()) } else { Ok(()) }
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
fn out_of_steps() -> Box<Failure> {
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
