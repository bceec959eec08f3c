//! Once an induction variable has been stepped, makes addresses use its new value.
//!
//! `simplify` turns `a[i + 1]` into an offset from `a[i]`. In `i += 1; use(a[i])` that keeps the old `i` alive beside
//! the new, which costs a register, and a move on the way round the loop.
//!
//! Needs: to follow `simplify`, which would undo it, and `sink`, which moves steps.

use smallvec::SmallVec;

use crate::id::IdVec;
use crate::ir::{Address, BinaryOp, Function, Op, Value};
use crate::opt::Context;
use crate::opt::analysis::{constant_operand, has_backward_edge};

/// How many of a block's latest steps are remembered.
const MOST_STEPS: usize = 4;

/// `new` is `old + size`.
struct Step {
    old: Value,
    new: Value,
    size: i16,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !has_backward_edge(function) {
        return false;
    }
    let mut is_passed_on = IdVec::filled(false, function.insts.len());
    for edge in function.layout.iter().flat_map(|&block| function.blocks[block].terminator.edges()) {
        edge.arguments.iter().for_each(|&argument| is_passed_on[argument] = true);
    }
    let mut changed = false;
    for &block in &function.layout {
        let mut steps = SmallVec::<[Step; MOST_STEPS]>::new();
        for &inst in &function.blocks[block].insts {
            if is_passed_on[inst]
                && let Some((old, size)) = constant_operand(function, inst, BinaryOp::Add)
                && let (Op::Parameter, Ok(size)) = (function.op(old), i16::try_from(size as i64))
            {
                steps.truncate(MOST_STEPS - 1);
                steps.insert(0, Step { old, new: inst, size });
            } else if let Some(address) = function.insts[inst].op.address_mut()
                && let Some(step) = steps.iter().find(|step| address.index == Some(step.old))
                && let Some(offset) =
                    address.offset.checked_sub(i32::from(step.size) * i32::from(address.scale))
            {
                *address = Address { index: Some(step.new), offset, ..*address };
                changed = true;
                let text = || "indexed by the counter's new value, which frees the old one's register".into();
                context.remark(function, function.insts[inst].origin, text);
            }
        }
    }
    changed
}
