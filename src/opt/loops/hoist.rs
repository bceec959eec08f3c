//! Loop-invariant code motion: moves to the preheader what is the same in every iteration, inner loops first.
//!
//! An instruction that can trap or fault moves only if the loop is sure to reach it before any other side effect. A
//! location that the loop both loads and stores is loaded once, and its value is then kept in a register too.
//!
//! Needs: `rotate`, which makes the start of the body the header: only there is an instruction known to run
//! whenever the loop is entered. `symbols` runs after `simplify` has for the last time, since that would fold the
//! address back in.

use rustc_hash::FxHashMap;

use crate::id::IdVec;
use crate::ir::{Address, Base, BlockId, Function, Inst, LoopId, Op, SlotId, Ty, Value};
use crate::opt::Context;
use crate::opt::analysis::{
    Aliases, Footprint, Location, Shape, can_speculate, defining_blocks, is_pure, loop_writes,
};
use crate::opt::tools::edit::{self, Emit, append};
use crate::opt::tools::preheaders::prepare_loops;
use crate::opt::tools::promote;

/// In a loop with more instructions than this, registers are scarce. Only what runs in every iteration is hoisted.
const SMALL_LOOP: usize = 100;
const MOST_CARRIED: usize = 6;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let aliases = Aliases::new(function, context);
    let writes = loop_writes(function, context, &aliases, &shape.loops);
    let mut hoister = Hoister {
        context,
        shape: &shape,
        aliases,
        defining_blocks: defining_blocks(function),
        carried: Vec::new(),
    };
    let slot_count = function.slots.len();
    for id in shape.loops.all.ids() {
        hoister.hoist(function, id, preheaders[id], &writes[id]);
    }
    if function.slots.len() != slot_count {
        promote::run(function);
    }
    true
}

struct Hoister<'a> {
    context: &'a Context<'a>,
    shape: &'a Shape,
    aliases: Aliases<'a>,
    defining_blocks: IdVec<Value, Option<BlockId>>,
    /// The locations whose values the current loop keeps in variables.
    carried: Vec<(Location, Ty, SlotId)>,
}

impl Hoister<'_> {
    fn hoist(&mut self, function: &mut Function, id: LoopId, preheader: BlockId, writes: &Footprint) {
        let Shape { cfg, dominators, loops } = self.shape;
        let header = loops.all[id].header;
        let is_innermost = loops.own_blocks(id).count() == loops.blocks(id).len();
        let size: usize = loops.own_blocks(id).map(|block| function.blocks[block].insts.len()).sum();
        let last_latch = *cfg.predecessors(header).last().expect("a loop has a latch");
        for block in loops
            .own_blocks(id)
            .filter(|&block| size <= SMALL_LOOP || dominators.dominates(block, last_latch))
        {
            let mut is_sure_to_run = block == header;
            let mut insts = std::mem::take(&mut function.blocks[block].insts);
            insts.retain(|&inst| {
                let op = function.op(inst);
                // What `carry` put before an inner loop stays there.
                if self.defining_blocks.get(inst).is_none() {
                    return true;
                }
                let mut can_move = is_sure_to_run
                    || matches!(op, Op::Result { .. })
                    || can_speculate(function, self.context.symbols, inst);
                function.for_each_operand(inst, |operand| {
                    can_move &= self.defining_blocks[operand].is_none_or(|home| !loops.contains(id, home));
                });
                let moves = can_move
                    && match self.aliases.loaded(function, inst) {
                        Some(location) if writes.may_overlap(&location) => {
                            if is_innermost {
                                self.carry(function, inst, location, preheader, writes);
                            }
                            false
                        }
                        Some(_) => true,
                        None => match op {
                            Op::Call(call) => self.context.is_repeatable(function, call),
                            // A result goes wherever its call has gone.
                            _ => is_pure(op) || matches!(op, Op::Guard { .. } | Op::Result { .. }),
                        },
                    };
                if moves {
                    function.blocks[preheader].insts.push(inst);
                    self.defining_blocks[inst] = Some(preheader);
                } else {
                    is_sure_to_run &= !self.context.has_effect(function, inst);
                }
                !moves
            });
            function.blocks[block].insts = insts;
        }
        if !self.carried.is_empty() {
            loops.blocks(id).iter().for_each(|&block| self.use_variables(function, block));
            self.carried.clear();
        }
    }

    /// Keeps the location that `load` reads in a variable, if every write to it in the loop is a store of all of
    /// it.
    fn carry(
        &mut self,
        function: &mut Function,
        load: Value,
        location: Location,
        preheader: BlockId,
        writes: &Footprint,
    ) {
        let is_plain_store = |written: &Location| written.extent == location.extent && !written.is_bulk;
        let is_only_exact = writes
            .locations()
            .iter()
            .all(|written| is_plain_store(written) || !written.may_overlap(&location));
        let is_new = self.carried.iter().all(|(carried, ..)| carried.extent != location.extent);
        if is_only_exact && is_new && self.carried.len() < MOST_CARRIED {
            let Inst { op, ty, origin } = function.insts[load];
            let variable = edit::new_variable(function, ty);
            let first = append(function, preheader, op, ty, origin);
            append(function, preheader, edit::store_variable(variable, first), Ty::Void, origin);
            self.carried.push((location, ty, variable));
        }
    }

    /// Makes loads read the variables, and stores update them. The stores to memory stay too, so memory is up to
    /// date wherever the loop exits or traps.
    fn use_variables(&self, function: &mut Function, block: BlockId) {
        let find = |found: Option<Location>| {
            self.carried
                .iter()
                .find(|(carried, ..)| found.is_some_and(|found| found.extent == carried.extent))
                .copied()
        };
        edit::rewrite_block(function, block, |cursor, inst| {
            if let Some((_, ty, variable)) = find(self.aliases.loaded(cursor.function, inst)) {
                if ty == cursor.function.ty(inst) {
                    cursor.function.insts[inst].op = edit::load_variable(variable);
                }
            } else if let Some((_, ty, variable)) = find(self.aliases.stored(cursor.function, inst))
                && let Op::Store(_, value, _) = cursor.function.op(inst)
            {
                let value = cursor.reinterpret(value, ty);
                cursor.emit(edit::store_variable(variable, value), Ty::Void);
            }
            true
        });
    }
}

/// An x86 operand cannot be both relative to `rip` and indexed, so such an access needs its symbol's address in
/// a register. This loads it before the loop.
pub fn symbols(function: &mut Function, _: &Context) -> bool {
    let indexed_symbol = |function: &Function, inst| match function.op(inst).address()? {
        Address { base: base @ Base::Symbol(_), index: Some(_), .. } => Some(base),
        _ => None,
    };
    if function.placed_insts().all(|inst| indexed_symbol(function, inst).is_none()) {
        return false;
    }
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let mut loaded = FxHashMap::default();
    for &block in &shape.cfg.order {
        let Some(mut id) = shape.loops.innermost(block) else { continue };
        id = shape.loops.all[id].parent.unwrap_or(id);
        for index in 0..function.blocks[block].insts.len() {
            let inst = function.blocks[block].insts[index];
            let Some(base) = indexed_symbol(function, inst) else { continue };
            let origin = function.insts[inst].origin;
            let load = || append(function, preheaders[id], Op::Lea(Address::at(base)), Ty::I64, origin);
            let pointer = *loaded.entry((id, base)).or_insert_with(load);
            if let Op::Lea(address) | Op::Load(address, _) | Op::Store(address, ..) =
                &mut function.insts[inst].op
            {
                address.base = Base::Value(pointer);
            }
        }
    }
    true
}
