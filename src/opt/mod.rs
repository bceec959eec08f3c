//! The optimiser. `passes.rs` lists what it does, in order. The passes lie in folders by what they work on, and the
//! top of each says what it needs from earlier ones.
//!
//! The early passes go up the call graph, so a function is small and clean by the time that a caller weighs
//! inlining it. The late passes see only the functions that are still needed after that.
//!
//! Between passes every block of the layout is reachable, and comes after the blocks that dominate it.

mod analysis;
mod calls;
mod control_flow;
mod loops;
mod memory;
mod needed;
mod owners;
mod passes;
mod purposes;
mod remark;
mod scalars;
mod tools;

use rayon::prelude::*;

use self::analysis::{CallGraph, Effects};
use self::calls::inline::Candidate;
use self::calls::{by_address, tail_cycles};
use self::needed::Uses;
pub use self::purposes::purpose_of;
pub use self::remark::{Listener, Observer, Remark};
use crate::id::IdVec;
use crate::ir::{Function, FunctionId, Symbols};
use crate::machine::Cpu;

/// For fewer instructions than this, handing work to other threads costs more than it saves.
const INSTRUCTIONS_WORTH_THREADS: usize = 4000;

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    pub cpu: Cpu,
    /// Runs the verifier after every pass, and panics at the first fault.
    pub verify: bool,
    /// Assumes that any two accesses may alias, and that any call may do anything.
    pub cautious: bool,
    /// A function pointer that is set leads to a function whose address this program takes.
    pub knows_every_callee: bool,
    pub listener: Option<Listener<'a>>,
    pub observer: Option<Observer<'a>>,
}

/// What a pass may know of the program around its function.
struct Context<'a> {
    symbols: &'a Symbols,
    options: &'a Options<'a>,
    graph: CallGraph,
    /// These two are filled in as functions come out of the early passes.
    effects: IdVec<FunctionId, Option<Effects>>,
    candidates: IdVec<FunctionId, Option<Box<Candidate>>>,
    /// For the late passes: the functions that a pointer may lead to, in order.
    pointed_to: Vec<FunctionId>,
}

/// Improves `functions`, and returns those that `roots` still reach, in the same order. Data points to the
/// roots `in_data`.
pub fn optimise(
    functions: Vec<Function>,
    roots: &[FunctionId],
    in_data: &[FunctionId],
    symbols: &Symbols,
    options: &Options,
) -> Vec<Function> {
    let order: Vec<FunctionId> = functions.iter().map(|function| function.id).collect();
    if let Some(observer) = options.observer {
        functions.iter().for_each(|function| observer(purposes::LOWERING, function));
    }
    let (graph, waves) = CallGraph::new(functions, roots, symbols);
    let mut context = Context {
        symbols,
        options,
        graph,
        effects: symbols.functions.iter().map(Effects::declared).collect(),
        candidates: symbols.functions.iter().map(|_| None).collect(),
        pointed_to: Vec::new(),
    };
    let mut uses = IdVec::filled(Uses::default(), symbols.functions.len());
    for wave in waves {
        let improved = map_functions(wave, |mut function| {
            if function.may_be_resumed {
                let text = || "did not optimise this function: it has a call that may return twice".into();
                context.remark(&function, function.blocks[function.entry()].origin, text);
            }
            passes::run(passes::EARLY, &mut function, &context);
            (Effects::of(&function, &context), Uses::of(&function), Box::new(Candidate::new(function)))
        });
        for (effects, used, candidate) in improved {
            let id = candidate.body.id;
            context.effects[id] = Some(effects).filter(|_| !symbols.functions[id].is_opaque);
            context.candidates[id] = Some(candidate);
            uses[id] = used;
        }
    }

    let mut needed = needed::take(&mut context, &uses, roots, in_data);
    let mut functions =
        map_functions(order.iter().filter_map(|&id| needed[id].take()).collect(), |mut function| {
            passes::run(passes::LATE, &mut function, &context);
            function
        });
    by_address::run(&mut functions, roots, &context);
    tail_cycles::run(&mut functions, symbols);
    functions
}

fn map_functions<T: Send>(functions: Vec<Function>, work: impl Fn(Function) -> T + Sync + Send) -> Vec<T> {
    let size: usize = functions.iter().map(|function| function.insts.len()).sum();
    if functions.len() == 1 || size < INSTRUCTIONS_WORTH_THREADS {
        functions.into_iter().map(work).collect()
    } else {
        functions.into_par_iter().map(work).collect()
    }
}
