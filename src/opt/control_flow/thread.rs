//! Jump threading: an edge whose arguments decide its target's branch gets its own copy of that block.
//!
//! This is what turns `&&` and `||`, and a `match` on the result of an inlined call, into plain branches.
//!
//! Needs: `split` and `simplify`, so that what decides the branch arrives as a constant block argument.

use crate::id::IdVec;
use crate::ir::{BlockId, Cfg, Dominators, Edge, Function, Op, Terminator, Value};
use crate::opt::Context;
use crate::opt::analysis::count_entries;
use crate::opt::tools::duplicate::{copy_target, isolate};
use crate::opt::tools::edit::{refresh_layout, take_terminator};
use crate::opt::tools::promote;

const LARGEST_BLOCK: usize = 8;
const MOST_PARAMETERS: usize = 16;
/// How many decided blocks one edge is taken through.
const MOST_HOPS: usize = 6;

pub fn run(function: &mut Function, _: &Context) -> bool {
    let entries = count_entries(function);
    let mut is_threaded = IdVec::filled(false, function.blocks.len());
    for edge in function.layout.iter().flat_map(|&block| function.blocks[block].terminator.edges()) {
        let target = &function.blocks[edge.target];
        is_threaded[edge.target] |= entries[edge.target] > 1
            && target.insts.len() <= LARGEST_BLOCK
            && (1..=MOST_PARAMETERS).contains(&target.parameters.len())
            && decide(function, edge).is_some();
    }
    if !is_threaded.contains(&true) {
        return false;
    }
    // A copy of a loop's header would be a second way into the loop.
    let cfg = Cfg::new(function);
    for &block in &cfg.order {
        is_threaded[block] &=
            cfg.predecessors(block).iter().all(|&from| cfg.position(from) < cfg.position(block));
    }
    if !is_threaded.contains(&true) {
        return false;
    }
    isolate(function, &Dominators::new(function, &cfg), &is_threaded);
    for &block in &cfg.order {
        let mut terminator = take_terminator(function, block);
        terminator.edges_mut().for_each(|edge| thread(function, edge, &is_threaded));
        function.blocks[block].terminator = terminator;
    }
    refresh_layout(function);
    promote::run(function);
    true
}

fn thread(function: &mut Function, edge: &mut Edge, is_threaded: &IdVec<BlockId, bool>) {
    let (mut onward, mut previous) = (edge.clone(), None);
    for _ in 0..MOST_HOPS {
        let Some(choice) = is_threaded[onward.target].then(|| decide(function, &onward)).flatten() else {
            return;
        };
        let copy = copy_target(function, &onward);
        match previous.replace(copy) {
            Some(previous) => function.blocks[previous].terminator = Terminator::Jump(copy.into()),
            None => *edge = copy.into(),
        }
        onward = function.blocks[copy]
            .terminator
            .edges()
            .nth(choice)
            .expect("the copy has the same edges")
            .clone();
        function.blocks[copy].terminator = Terminator::Jump(onward.clone());
    }
}

/// Which of its edges the target leaves by, when it is entered by `edge`.
fn decide(function: &Function, edge: &Edge) -> Option<usize> {
    match &function.blocks[edge.target].terminator {
        Terminator::Branch { test, .. } => Some(usize::from(evaluate(function, edge, *test, 3)? == 0)),
        Terminator::Switch { value, cases, .. } => {
            let bits = evaluate(function, edge, *value, 3)?;
            Some(cases.iter().position(|&(key, _)| key == bits).unwrap_or(cases.len()))
        }
        _ => None,
    }
}

fn evaluate(function: &Function, edge: &Edge, value: Value, depth: u32) -> Option<u64> {
    match function.op(value) {
        Op::Parameter => {
            let index =
                function.blocks[edge.target].parameters.iter().position(|&parameter| parameter == value)?;
            function.as_constant(edge.arguments[index])
        }
        op => function
            .fold(op, function.ty(value), |operand| evaluate(function, edge, operand, depth.checked_sub(1)?)),
    }
}
