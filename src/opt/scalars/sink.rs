//! Moves an instruction down to the block that uses it, so that fewer paths run it and its live range is shorter.
//!
//! Needs: nothing. It follows the loop passes, so that it sees the final blocks.

use crate::id::IdVec;
use crate::ir::{BlockId, Function, Value};
use crate::opt::Context;
use crate::opt::analysis::{Shape, is_pure};

#[derive(Clone, Copy, PartialEq)]
enum Users {
    None,
    In(BlockId),
    Scattered,
}

/// An instruction whose users all stand in one later block of the same loop goes to the start of that block.
pub fn run(function: &mut Function, _: &Context) -> bool {
    if function.layout.len() == 1 {
        return false;
    }
    let loops = Shape::new(function).loops;
    let mut users = IdVec::filled(Users::None, function.insts.len());
    let note = |users: &mut IdVec<Value, Users>, value, block| {
        users[value] = if [Users::None, Users::In(block)].contains(&users[value]) {
            Users::In(block)
        } else {
            Users::Scattered
        };
    };
    // Each block's list is built in reverse, so pushing an instruction puts it at the start of the block.
    for &block in loops.order.iter().rev() {
        function.blocks[block].terminator.for_each_operand(|value| note(&mut users, value, block));
        let room = Vec::with_capacity(function.blocks[block].insts.len());
        for inst in std::mem::replace(&mut function.blocks[block].insts, room).into_iter().rev() {
            let home = match users[inst] {
                Users::In(user)
                    if loops.innermost(user) == loops.innermost(block) && is_light(function, inst) =>
                {
                    user
                }
                _ => block,
            };
            function.blocks[home].insts.push(inst);
            function.for_each_operand(inst, |value| note(&mut users, value, home));
        }
    }
    loops.order.iter().for_each(|&block| function.blocks[block].insts.reverse());
    true
}

/// Whether it can move without raising register pressure: it is pure, and has at most one operand that is no
/// constant.
fn is_light(function: &Function, inst: Value) -> bool {
    let mut variables = 0;
    function
        .for_each_operand(inst, |operand| variables += u32::from(function.as_constant(operand).is_none()));
    is_pure(function.op(inst)) && variables <= 1
}
