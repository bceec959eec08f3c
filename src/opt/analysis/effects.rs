//! What a call or a loop can do to memory.

use super::{Action, Aliases, Footprint, Location, action_of, has_backward_edge};
use crate::id::IdVec;
use crate::ir::{
    CallId, Callee, Function, FunctionSymbol, Linkage, LoopId, Loops, Op, Parameter, Terminator, Value,
};
use crate::opt::Context;

/// A function as its callers see it.
pub struct Effects {
    writes: Footprint,
    /// It cannot trap, end the program or run for ever.
    always_returns: bool,
    /// It may add an owner to some storage.
    shares: bool,
    /// It may remove an owner or read the count of owners, even if only on the way to a panic.
    releases: bool,
    /// It may read memory other than its own locals.
    reads: bool,
}

impl Effects {
    /// What is known without seeing a body.
    pub fn declared(symbol: &FunctionSymbol) -> Option<Self> {
        if symbol.linkage != Linkage::Imported {
            return None;
        }
        let mut writes = Footprint::default();
        match symbol.name.as_str() {
            _ if symbol.is_pure => {}
            "memcmp" | "memchr" | "strlen" | "strcmp" => {}
            _ if !symbol.layer.is_trusted() => return None,
            "malloc" | "realloc" | "free" => writes.add(Location::STORAGE_HEADER),
            // Nothing that the runtime calls in the C library calls the program back.
            _ => writes.add(Location::SHARED),
        }
        let always_returns = writes.locations().is_empty();
        Some(Self { writes, always_returns, shares: false, releases: false, reads: !symbol.is_pure })
    }

    pub(in crate::opt) fn of(function: &Function, context: &Context) -> Self {
        let aliases = Aliases::new(function, context);
        let mut writes = Footprint::default();
        let stops = |&block| matches!(function.blocks[block].terminator, Terminator::Unreachable);
        let mut always_returns = !has_backward_edge(function) && !function.layout.iter().any(stops);
        let (mut shares, mut reads) =
            (false, function.parameters.iter().any(|&passing| passing != Parameter::Scalar));
        // What is written on the way to a panic is never seen by a caller.
        let is_cold = super::cold_blocks(function);
        for &block in function.layout.iter().filter(|&&block| !is_cold[block]) {
            for &inst in &function.blocks[block].insts {
                match action_of(function.op(inst)) {
                    Action::Trap => always_returns = false,
                    Action::Call(call) if function.calls[call].callee == Callee::Direct(function.id) => {
                        always_returns = false;
                        continue;
                    }
                    Action::Call(call) => {
                        always_returns &=
                            context.effects_of(function, call).is_some_and(|callee| callee.always_returns);
                        reads |= context.effects_of(function, call).is_none_or(|callee| callee.reads);
                    }
                    _ => aliases.for_each_read(function, inst, |read| reads |= read.local().is_none()),
                }
                shares |= context.may_share(function, inst);
                context.for_each_write(function, &aliases, inst, |location| {
                    if location.local().is_none() {
                        writes.add(location.widened());
                    }
                });
            }
        }
        let is_self_call = |inst| matches!(function.op(inst), Op::Call(call) if function.calls[call].callee == Callee::Direct(function.id));
        let releases =
            function.placed_insts().any(|inst| !is_self_call(inst) && context.may_release(function, inst));
        Self { writes, always_returns, shares, releases, reads }
    }
}

impl Context<'_> {
    fn effects_of(&self, function: &Function, call: CallId) -> Option<&Effects> {
        match function.calls[call].callee {
            Callee::Direct(callee) => self.effects[callee].as_ref().filter(|_| !self.options.cautious),
            Callee::Indirect(_) | Callee::Asm { .. } => None,
        }
    }

    /// Whether storage that a variable alone owns may have another owner afterwards. `Unshare` and `Reserve`
    /// add owners too, but only to the elements of shared storage, which no variable owns alone.
    pub fn may_share(&self, function: &Function, inst: Value) -> bool {
        match action_of(function.op(inst)) {
            Action::Call(call) => self.effects_of(function, call).is_none_or(|callee| callee.shares),
            action => action == Action::Share,
        }
    }

    pub fn may_release(&self, function: &Function, inst: Value) -> bool {
        match action_of(function.op(inst)) {
            Action::Call(call) => self.effects_of(function, call).is_none_or(|callee| callee.releases),
            action => action == Action::Release,
        }
    }

    /// Whether a call gives the same results for the same arguments, and changes nothing. It may still trap.
    pub fn is_repeatable(&self, function: &Function, call: CallId) -> bool {
        self.effects_of(function, call)
            .is_some_and(|callee| !callee.reads && callee.writes.locations().is_empty())
    }

    /// Whether an instruction must run even if nothing uses its value.
    pub fn has_effect(&self, function: &Function, inst: Value) -> bool {
        match action_of(function.op(inst)) {
            Action::Call(call) => self
                .effects_of(function, call)
                .is_none_or(|callee| !callee.always_returns || !callee.writes.locations().is_empty()),
            Action::Compute | Action::Load => false,
            Action::Mark
            | Action::Discard(_)
            | Action::Store { .. }
            | Action::Fill { .. }
            | Action::Trap
            | Action::Share
            | Action::Release => true,
        }
    }

    #[inline]
    pub fn for_each_write(
        &self,
        function: &Function,
        aliases: &Aliases,
        inst: Value,
        mut visit: impl FnMut(Location),
    ) {
        match action_of(function.op(inst)) {
            Action::Call(call) => match self.effects_of(function, call) {
                Some(callee) => callee.writes.locations().iter().copied().for_each(visit),
                None => visit(Location::SHARED),
            },
            Action::Share | Action::Release => visit(Location::STORAGE_HEADER),
            Action::Store { .. } | Action::Fill { .. } => {
                aliases.stored(function, inst).into_iter().for_each(visit)
            }
            Action::Discard(slot) => visit(aliases.whole_slot(function, slot)),
            // Nothing runs after a trap.
            Action::Compute | Action::Mark | Action::Load | Action::Trap => {}
        }
    }
}

/// What each loop writes, its inner loops included.
pub(in crate::opt) fn loop_writes(
    function: &Function,
    context: &Context,
    aliases: &Aliases,
    loops: &Loops,
) -> IdVec<LoopId, Footprint> {
    let mut writes = IdVec::filled(Footprint::default(), loops.all.len());
    for id in loops.all.ids() {
        let mut own = std::mem::take(&mut writes[id]);
        for &inst in loops.own_blocks(id).flat_map(|block| &function.blocks[block].insts) {
            context.for_each_write(function, aliases, inst, |location| own.add(location));
        }
        if let Some(parent) = loops.all[id].parent {
            own.locations().iter().for_each(|&location| writes[parent].add(location));
        }
        writes[id] = own;
    }
    writes
}
