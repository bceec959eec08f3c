//! Removes the instructions and block parameters that no effect depends on.
//!
//! Every terminator counts as an effect, so a loop that may never end stays.
//!
//! Needs: the effects of the callees, to remove a call. They are known once a callee has been through the early
//! passes.

use crate::id::IdVec;
use crate::ir::{Function, Groups, Op, Terminator, Value};
use crate::opt::Context;
use crate::opt::tools::edit::take_terminator;
use crate::opt::tools::lifetimes;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let is_live = find_live(function, context);
    let mut changed = false;
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        let insts = &mut function.blocks[block].insts;
        let count = insts.len();
        insts.retain(|&inst| is_live[inst]);
        changed |= insts.len() != count;
        if function.blocks[block].terminator.edges().all(|edge| edge.arguments.is_empty()) {
            continue;
        }
        let mut terminator = take_terminator(function, block);
        for edge in terminator.edges_mut() {
            let mut parameters = function.blocks[edge.target].parameters.iter();
            edge.arguments.retain(|_| parameters.next().is_some_and(|&parameter| is_live[parameter]));
        }
        function.blocks[block].terminator = terminator;
    }
    for &block in &function.layout[1..] {
        function.blocks[block].parameters.retain(|parameter| is_live[*parameter]);
    }
    lifetimes::remove_needless(function);
    changed
}

fn find_live(function: &Function, context: &Context) -> IdVec<Value, bool> {
    let arguments = arguments_by_parameter(function);
    let mut is_live = IdVec::filled(false, function.insts.len());
    let mut pending = Vec::with_capacity(64);
    // Each block's effects are followed at once. They mostly lead to code just before, which is still in the cache.
    for block in function.layout.iter().map(|&block| &function.blocks[block]) {
        pending.extend(block.insts.iter().copied().filter(|&inst| context.has_effect(function, inst)));
        match &block.terminator {
            Terminator::Branch { test: value, .. } | Terminator::Switch { value, .. } => pending.push(*value),
            Terminator::Return(values) => pending.extend_from_slice(values),
            Terminator::Jump(_) | Terminator::Unreachable => {}
        }
        while let Some(value) = pending.pop() {
            if std::mem::replace(&mut is_live[value], true) {
                continue;
            }
            match function.op(value) {
                Op::Parameter => pending.extend_from_slice(arguments.get(value.index())),
                _ => function.for_each_operand(value, |operand| pending.push(operand)),
            }
        }
    }
    is_live
}

fn arguments_by_parameter(function: &Function) -> Groups<Value> {
    let mut arguments = Vec::with_capacity(2 * function.layout.len());
    for &block in &function.layout {
        for edge in function.blocks[block].terminator.edges() {
            let parameters =
                function.blocks[edge.target].parameters.iter().map(|parameter| parameter.index());
            arguments.extend(parameters.zip(edge.arguments.iter().copied()));
        }
    }
    Groups::new(function.insts.len(), &arguments)
}
