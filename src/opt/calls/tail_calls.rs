//! Turns tail recursion into a loop, and puts a return right after each other tail call, for the back end to see.
//!
//! Needs: `split`, `dead_code` and `flow`, so that nothing stands between the call and the return.

use smallvec::SmallVec;

use crate::ir::{
    BinaryOp, BlockId, Boundary, CallId, Callee, Edge, Function, Op, Parameter, Terminator, Value,
};
use crate::opt::Context;
use crate::opt::analysis::Aliases;
use crate::opt::tools::edit::{Cursor, Emit, new_forwarder, refresh_layout};
use crate::opt::tools::lifetimes;

/// A block that ends by returning what a call gave, or by adding something to it and returning that.
struct TailCall {
    block: BlockId,
    position: usize,
    call: CallId,
    addend: Option<Value>,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let changed = return_after_calls(function);
    (context.graph.is_recursive(function.id) && loop_instead(function, context)) || changed
}

/// If a block ends with a call and jumps to a block that only returns, gives it a return of its own.
fn return_after_calls(function: &mut Function) -> bool {
    let mut changed = false;
    for position in 0..function.layout.len() {
        let id = function.layout[position];
        let block = &function.blocks[id];
        let Terminator::Jump(edge) = &block.terminator else { continue };
        let exit = &function.blocks[edge.target];
        let calls = block.insts.iter().rev().take(3).any(|&inst| matches!(function.op(inst), Op::Call(_)));
        if calls && exit.insts.is_empty() && matches!(exit.terminator, Terminator::Return(_)) {
            let mut terminator = exit.terminator.clone();
            terminator.map_operands(|value| {
                exit.parameters
                    .iter()
                    .position(|&parameter| parameter == value)
                    .map_or(value, |index| edge.arguments[index])
            });
            function.blocks[id].terminator = terminator;
            changed = true;
        }
    }
    if changed {
        refresh_layout(function);
    }
    changed
}

fn loop_instead(function: &mut Function, context: &Context) -> bool {
    let is_self_call = |&inst: &Value| self_call(function, inst).is_some();
    // An endless recursion should still run out of stack. So `return x + f(y)` becomes a loop with an accumulator
    // only if the function has another call of itself.
    let carries_sums = function.placed_insts().filter(is_self_call).count() > 1;
    let returns = |block: &BlockId| matches!(function.blocks[*block].terminator, Terminator::Return(_));
    let mut exits: Vec<BlockId> = function.layout.iter().copied().filter(returns).collect();
    let mut tails = Vec::new();
    exits.retain(|&block| {
        let tail = tail_call(function, block).filter(|tail| carries_sums || tail.addend.is_none());
        tail.map(|tail| tails.push(tail)).is_none()
    });
    // The loop reuses the slots, so no pointer to one may outlive its iteration.
    let is_in_memory = function.parameters.iter().any(|passing| *passing != Parameter::Scalar);
    if tails.is_empty()
        || exits.is_empty()
        || is_in_memory
        || Aliases::new(function, context).is_any_captured()
    {
        return false;
    }

    let started = lifetimes::started_in(function, &function.layout);
    let header = function.entry();
    let origin = function.blocks[header].origin;
    let entry = new_forwarder(function, header, function.blocks[header].label);
    function.blocks[header].label = "again";
    function.layout[0] = entry;
    let sum = tails.iter().find_map(|tail| tail.addend).map(|addend| {
        let zero = function.constant(function.ty(addend), 0, origin);
        function.blocks[entry].terminator.edges_mut().for_each(|edge| edge.arguments.push(zero));
        function.add_parameter(header, function.ty(addend), origin)
    });
    for TailCall { block, position, call, addend } in tails {
        function.blocks[block].insts.truncate(position);
        started.iter().for_each(|&slot| lifetimes::mark(function, block, Boundary::End, slot, origin));
        let mut arguments: SmallVec<_> =
            function.calls[call].arguments.iter().map(|&(value, _)| value).collect();
        arguments.extend(sum.map(|sum| addend.map_or(sum, |addend| add(function, block, sum, addend))));
        function.blocks[block].terminator = Terminator::Jump(Edge { target: header, arguments });
    }
    for block in exits {
        if let (Some(sum), Terminator::Return(results)) = (sum, &function.blocks[block].terminator) {
            let total = add(function, block, sum, results[0]);
            function.blocks[block].terminator = Terminator::Return([total].into_iter().collect());
        }
    }
    refresh_layout(function);
    true
}

fn add(function: &mut Function, block: BlockId, a: Value, b: Value) -> Value {
    Cursor { origin: function.blocks[block].origin, function, block }.binary(BinaryOp::Add, a, b)
}

fn self_call(function: &Function, inst: Value) -> Option<CallId> {
    let Op::Call(id) = function.op(inst) else { return None };
    let call = &function.calls[id];
    let parameters = function.blocks[function.entry()]
        .parameters
        .iter()
        .map(|&value| (function.ty(value), Parameter::Scalar));
    let fits = || call.arguments.iter().map(|&(value, passing)| (function.ty(value), passing)).eq(parameters);
    (call.callee == Callee::Direct(function.id) && call.results == function.results && fits()).then_some(id)
}

fn tail_call(function: &Function, block: BlockId) -> Option<TailCall> {
    let Terminator::Return(returned) = &function.blocks[block].terminator else { return None };
    let mut insts = function.blocks[block].insts.as_slice();
    let is_result = |value: Value| matches!(function.op(value), Op::Result { .. });
    let sum = match (insts, returned.as_slice()) {
        (&[.., result, last], &[only]) if last == only && is_result(result) => match function.op(last) {
            Op::Binary(BinaryOp::Add, a, b) if (a == result) != (b == result) => {
                Some((result, if a == result { b } else { a }))
            }
            _ => None,
        },
        _ => None,
    };
    insts = &insts[..insts.len() - usize::from(sum.is_some())];
    let position = insts.iter().rposition(|&inst| !is_result(inst))?;
    let call = self_call(function, insts[position])?;
    let gives = |(&value, index)| function.op(value) == Op::Result { call: insts[position], index };
    (sum.is_some() || returned.iter().zip(0..).all(gives)).then_some(TailCall {
        block,
        position,
        call,
        addend: sum.map(|(_, addend)| addend),
    })
}
