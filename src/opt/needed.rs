//! Which functions are still needed after the early passes, and which of them a late pass may inline.

use rustc_hash::FxHashSet;

use super::Context;
use crate::id::IdVec;
use crate::ir::{Function, FunctionId, Op};

/// The functions that one function refers to.
#[derive(Clone, Default)]
pub struct Uses {
    called: Vec<FunctionId>,
    pointed_to: Vec<FunctionId>,
    /// Those that make its storage.
    allocators: Vec<FunctionId>,
}

impl Uses {
    pub fn of(function: &Function) -> Self {
        let mut uses = Self::default();
        function.for_each_address_taken(|symbol| uses.pointed_to.extend(symbol.as_function()));
        function.for_each_callee(|callee| uses.called.push(callee));
        let grow = |inst| if let Op::Reserve { grow, .. } = function.op(inst) { Some(grow) } else { None };
        uses.allocators.extend(function.placed_insts().filter_map(grow));
        uses
    }
}

/// Takes the functions that `roots` reach out of `context`. One that a late pass may inline leaves a copy there.
pub fn take(
    context: &mut Context,
    uses: &IdVec<FunctionId, Uses>,
    roots: &[FunctionId],
    in_data: &[FunctionId],
) -> IdVec<FunctionId, Option<Function>> {
    let mut is_needed = IdVec::filled(false, uses.len());
    let (mut pending, mut pointed_to, mut allocators) =
        (roots.to_vec(), in_data.to_vec(), FxHashSet::default());
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_needed[id], true) {
            pending.extend(uses[id].called.iter().chain(&uses[id].pointed_to));
            pointed_to.extend(&uses[id].pointed_to);
            allocators.extend(uses[id].allocators.iter().copied());
        }
    }
    pointed_to.sort_unstable();
    pointed_to.dedup();
    let take = |id: FunctionId| match context.candidates[id].take().filter(|_| is_needed[id])? {
        kept if allocators.contains(&id) || pointed_to.binary_search(&id).is_ok() => {
            Some(context.candidates[id].insert(kept).body.clone())
        }
        candidate => Some(candidate.body),
    };
    let needed = is_needed.ids().map(take).collect();
    context.pointed_to = pointed_to;
    needed
}
