//! Runs several iterations of an innermost counted loop at once, one in each lane of a vector.
//!
//! The vector loops go before the original loop, behind tests of everything that they assume. The original stays,
//! and runs the iterations that remain. Nothing in a vector loop can trap, and each lane rounds as the scalar code
//! would.
//!
//! Needs: `rotate`, so that the latch has the exit test. `ranges` or `version` has to have removed every check, and
//! `divide` every integer division.

mod assemble;
mod body;
mod induction;
mod lanes;
mod machine;
mod masks;
mod overlap;
mod reduction;

use rustc_hash::FxHashMap;

use self::assemble::{Plan, Vectorised};
use self::body::Body;
use crate::id::IdVec;
use crate::ir::{BlockId, Edge, Function, Loops, Terminator, Value};
use crate::opt::Context;
use crate::opt::analysis::{Aliases, Counted, Shape, defining_blocks};
use crate::opt::control_flow::flow;
use crate::opt::tools::edit::{map_block_operands, refresh_layout};
use crate::opt::tools::preheaders::prepare_loops;

/// Counting and branching, in instructions.
const LOOP_OVERHEAD: usize = 2;
/// A body is repeated, up to four times, while it stays within this many instructions.
const UNROLLED_SIZE: usize = 24;

/// Why a loop stays as it is.
type Refusal = &'static str;
type Attempt<T> = Result<T, Refusal>;

/// Some value would fill less than a vector, so more iterations have to run at once.
const TOO_FEW_LANES: Refusal = "its values do not fill a vector";
const NO_INSTRUCTION: Refusal = "the processor has no vector instruction for one of its operations";
const UNCOUNTED: Refusal = "it is not counted";
const CARRIES_VALUE: Refusal = "an iteration needs a value from the one before";

pub fn run(function: &mut Function, context: &Context) -> bool {
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let Shape { loops, .. } = &shape;
    let (defining_blocks, block_count, mut surroundings) =
        (defining_blocks(function), function.blocks.len(), None);
    let (mut results, mut changed) = (FxHashMap::default(), false);
    for id in shape.innermost_loops() {
        if function.blocks[loops.all[id].header].is_rare {
            continue;
        }
        let counted = Counted::new(function, &shape, &defining_blocks, id, preheaders[id]);
        let outcome = Body::new(function, &shape, id, counted).and_then(|body| {
            let (aliases, escapes) = surroundings.get_or_insert_with(|| {
                (Aliases::new(function, context), escaping(function, loops, &defining_blocks))
            });
            let vectorised = vectorise(function, context, &body, aliases, escapes)?;
            function.blocks[preheaders[id]].terminator = Terminator::Jump(vectorised.entry.into());
            if let Some(exit) = vectorised.exit {
                let finals = body.carried.iter().map(|carried| carried.next);
                let merged = function.blocks[exit].parameters.iter().map(|&merged| (id, merged));
                results.extend(finals.clone().zip(merged));
                let mut edges = function.blocks[body.latch].terminator.edges_mut();
                *edges.find(|edge| edge.target != body.header).expect("the latch leaves the loop") =
                    Edge { target: exit, arguments: finals.collect() };
            }
            Ok(vectorised.lanes)
        });
        changed |= outcome.is_ok();
        context.remark(function, function.blocks[loops.all[id].header].origin, || match outcome {
            Ok(lanes) => format!("vectorised the loop, {lanes} iterations at a time"),
            Err(reason) => format!("did not vectorise the loop: {reason}"),
        });
    }
    if !changed {
        // Remove the preheaders again, since nothing went into them.
        flow::run(function, context);
        return false;
    }
    refresh_layout(function);
    // The code after a loop can now be reached without running it, so it has to use the exit block's parameters.
    for position in (0..function.layout.len()).filter(|_| !results.is_empty()) {
        let block = function.layout[position];
        let around = if block.index() < block_count { loops.innermost(block) } else { None };
        map_block_operands(function, block, |value| match results.get(&value) {
            Some(&(id, merged)) if around != Some(id) => merged,
            _ => value,
        });
    }
    true
}

/// Builds the vector loops, which nothing leads to yet. The cost of a plan is learnt by building it.
fn vectorise(
    function: &mut Function,
    context: &Context,
    body: &Body,
    aliases: &Aliases,
    escapes: &IdVec<Value, bool>,
) -> Attempt<Vectorised> {
    let cpu = context.options.cpu;
    let reductions = reduction::find(function, body)?;
    let conflicts = overlap::conflicts(function, body, aliases)?;
    let narrowest = body.streams().map(|access| access.ty.bytes()).min().unwrap_or(8);
    let mut plan = Plan {
        cpu,
        body,
        reductions: &reductions,
        conflicts: &conflicts,
        lanes: cpu.vector_bytes() / narrowest,
        leaves_last_iteration: body.needs_last_iteration(function, escapes),
    };
    let single = loop {
        match plan.build(function, &[1]) {
            Err(TOO_FEW_LANES) => plan.lanes *= 2,
            outcome => break outcome?,
        }
    };
    // A processor runs about three scalar instructions in the time of two vector ones.
    if 3 * (single.cost + LOOP_OVERHEAD) >= 2 * body.cost * plan.lanes as usize {
        return Err("vectors would be no faster");
    }
    match [4, 2].into_iter().find(|&copies| copies as usize * single.cost <= UNROLLED_SIZE) {
        Some(copies) => plan.build(function, &[copies, 1]),
        None => Ok(single),
    }
}

/// The values that are used outside the innermost loop around them.
fn escaping(
    function: &Function,
    loops: &Loops,
    defining_blocks: &IdVec<Value, Option<BlockId>>,
) -> IdVec<Value, bool> {
    let mut escapes = IdVec::filled(false, defining_blocks.len());
    for &block in &function.layout {
        let mut note = |value: Value| {
            escapes[value] |=
                defining_blocks[value].is_some_and(|home| loops.innermost(home) != loops.innermost(block));
        };
        function.blocks[block].insts.iter().for_each(|&inst| function.for_each_operand(inst, &mut note));
        function.blocks[block].terminator.for_each_operand(note);
    }
    escapes
}
