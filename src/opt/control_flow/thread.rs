//! Jump threading: an edge that decides its target's branch gets its own copy of that block.
//!
//! It decides by its arguments, or by a test of the same value on the way to it. This is what turns `&&` and `||`, and a `match` on the result of an inlined call, into plain branches.
//!
//! Needs: `split` and `simplify`, so that what decides the branch arrives as a constant block argument.

use smallvec::{SmallVec, smallvec};

use crate::id::IdVec;
use crate::ir::{BlockId, Cfg, Dominators, Edge, Function, Terminator, Value};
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
    let ways = Ways::new(function, &entries);
    for &block in &function.layout {
        for (index, edge) in function.blocks[block].terminator.edges().enumerate() {
            let target = &function.blocks[edge.target];
            is_threaded[edge.target] |= entries[edge.target] > 1
                && target.insts.len() <= LARGEST_BLOCK
                && target.parameters.len() <= MOST_PARAMETERS
                && decide(function, edge, &|value| ways.known(block, index, value)).is_some();
        }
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
        for (index, edge) in terminator.edges_mut().enumerate() {
            thread(function, edge, &is_threaded, &|value| ways.known(block, index, value));
        }
        function.blocks[block].terminator = terminator;
    }
    refresh_layout(function);
    promote::run(function);
    true
}

fn thread(function: &mut Function, edge: &mut Edge, is_threaded: &IdVec<BlockId, bool>, known: Known) {
    let (mut onward, mut previous) = (edge.clone(), None);
    for _ in 0..MOST_HOPS {
        let Some(choice) = is_threaded[onward.target].then(|| decide(function, &onward, known)).flatten()
        else {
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
fn decide(function: &Function, edge: &Edge, known: Known) -> Option<usize> {
    match &function.blocks[edge.target].terminator {
        Terminator::Branch { test, .. } => Some(usize::from(evaluate(function, edge, *test, known, 3)? == 0)),
        Terminator::Switch { value, cases, .. } => {
            let bits = evaluate(function, edge, *value, known, 3)?;
            Some(cases.iter().position(|&(key, _)| key == bits).unwrap_or(cases.len()))
        }
        _ => None,
    }
}

fn evaluate(function: &Function, edge: &Edge, value: Value, known: Known, depth: u32) -> Option<u64> {
    let target = &function.blocks[edge.target];
    if let Some(index) = target.parameters.iter().position(|&parameter| parameter == value) {
        return function.as_constant(edge.arguments[index]).or_else(|| known(edge.arguments[index]));
    }
    known(value).or_else(|| {
        let operand = |operand| evaluate(function, edge, operand, known, depth.checked_sub(1)?);
        function.fold(function.op(value), function.ty(value), operand)
    })
}

/// The bits that a value is known to have on an edge.
type Known<'a> = &'a dyn Fn(Value) -> Option<u64>;

/// The value that a block branches on, and its bits on each of the first edges.
type Test = (Value, SmallVec<[u64; 2]>);

/// What each edge says about a value, and the one edge into each block that has only one.
struct Ways {
    tests: IdVec<BlockId, Option<Test>>,
    only_entry: IdVec<BlockId, Option<(BlockId, usize)>>,
}

impl Ways {
    fn new(function: &Function, entries: &IdVec<BlockId, u32>) -> Self {
        let count = function.blocks.len();
        let mut ways = Self { tests: IdVec::filled(None, count), only_entry: IdVec::filled(None, count) };
        for &block in &function.layout {
            ways.tests[block] = match &function.blocks[block].terminator {
                Terminator::Branch { test, .. } => Some((*test, smallvec![1, 0])),
                Terminator::Switch { value, cases, .. } => {
                    Some((*value, cases.iter().map(|&(key, _)| key).collect()))
                }
                Terminator::Jump(_) | Terminator::Return(_) | Terminator::Unreachable => None,
            };
            for (index, next) in
                function.successors(block).enumerate().filter(|&(_, next)| entries[next] == 1)
            {
                ways.only_entry[next] = Some((block, index));
            }
        }
        ways
    }

    fn known(&self, block: BlockId, edge: usize, value: Value) -> Option<u64> {
        let edges = std::iter::successors(Some((block, edge)), |&(block, _)| self.only_entry[block]);
        edges.take(MOST_HOPS).find_map(|(block, edge)| {
            let (_, keys) = self.tests[block].as_ref().filter(|(tested, _)| *tested == value)?;
            keys.get(edge).copied()
        })
    }
}
