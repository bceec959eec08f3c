//! Emits code that computes a loop's trip count before it starts, for the passes that put a faster copy beside it.

use crate::ir::BinaryOp::{Sub, UDiv, URem};
use crate::ir::Condition::{self, *};
use crate::ir::{Conversion, Ty, Value};
use crate::opt::analysis::Step;
use crate::opt::tools::edit::Emit;

/// Emits the tests that lead to the faster copy. Where one fails, the original runs.
pub trait Require: Emit {
    fn require(&mut self, condition: Condition, a: Value, b: Value);

    fn require_of_constant(&mut self, condition: Condition, a: Value, bits: u64) {
        let b = self.constant(self.function().ty(a), bits);
        self.require(condition, a, b);
    }

    /// How many steps an induction variable can take from `start`, with `variable condition limit` holding before
    /// and after each. The steps have to lead towards the limit.
    fn steps_within(&mut self, start: Value, step: Step, condition: Condition, limit: Value) -> Value {
        let ty = self.function().ty(limit);
        let is_strict = !matches!(condition, SLe | SGe | ULe | UGe);
        let (is_falling, step_size) = match step {
            Step::Constant(stride) => (stride < 0, Some(stride.unsigned_abs())),
            Step::Unknown(_) => (false, None),
        };
        let distance = |this: &mut Self, from, to| {
            if is_falling { this.binary(Sub, from, to) } else { this.binary(Sub, to, from) }
        };
        self.require(condition, start, limit);
        if !is_strict || step_size != Some(1) {
            let step_size = match step {
                Step::Constant(stride) => self.constant(ty, stride.unsigned_abs()),
                Step::Unknown(step) => step,
            };
            if condition == Ne {
                // The counter must land on the limit.
                let span = distance(self, start, limit);
                let excess = self.binary(URem, span, step_size);
                self.require_of_constant(Eq, excess, 0);
            } else {
                // The step past the limit must not wrap.
                let highest = ty.truncate(u64::MAX) >> u32::from(matches!(condition, SLt | SLe | SGt | SGe));
                let end = self.constant(ty, if is_falling { !highest } else { highest });
                let room = distance(self, limit, end);
                self.require(ULe, step_size, room);
                self.require_of_constant(SGt, step_size, 0);
            }
        }
        let span = distance(self, start, limit);
        let span = self.with_constant(Sub, span, is_strict.into());
        let span = self.resize(Conversion::ZeroExtend, span, Ty::I64);
        self.with_constant(UDiv, span, step_size.unwrap_or(1))
    }
}
