//! Removes a load whose value is already known, and a store of the value that memory already holds.
//!
//! A short list of facts, each saying what one location holds, flows forward through the blocks. If the paths into
//! a block know different values for a location, a new block parameter merges them. A loop keeps the facts about
//! the locations that it does not write.
//!
//! Needs: `simplify`, since two accesses match only if their addresses are made of the same values.

use smallvec::SmallVec;

use crate::id::IdVec;
use crate::ir::{BlockId, Function, LoopId, Op, Terminator, Value};
use crate::opt::Context;
use crate::opt::analysis::{Aliases, Footprint, Location, Shape, loop_writes};
use crate::opt::tools::edit::{self, Cursor, Emit, Replacements};

/// With this many facts, the oldest is dropped. That keeps the pass linear.
const MOST_FACTS: usize = 32;
/// Where more paths than this meet, only the values that they agree on survive.
const MOST_MERGED_PATHS: usize = 4;

#[derive(Clone, Copy)]
struct Fact {
    location: Location,
    value: Value,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function.placed_insts().any(|inst| matches!(function.op(inst), Op::Load(..))) {
        return false;
    }
    let (shape, aliases) = (Shape::new(function), Aliases::new(function, context));
    let mut forwarder = Forwarder {
        context,
        writes: loop_writes(function, context, &aliases, &shape.loops),
        aliases,
        shape: &shape,
        exits: IdVec::filled(Vec::new(), function.blocks.len()),
        replacements: Replacements::default(),
        changed: false,
    };
    for &block in &shape.cfg.order {
        let mut facts = forwarder.on_entry(function, block);
        edit::rewrite_block(function, block, |cursor, inst| forwarder.visit(cursor, inst, &mut facts));
        forwarder.exits[block] = facts;
    }
    forwarder.replacements.apply(function);
    forwarder.changed
}

struct Forwarder<'a> {
    context: &'a Context<'a>,
    shape: &'a Shape,
    aliases: Aliases<'a>,
    writes: IdVec<LoopId, Footprint>,
    exits: IdVec<BlockId, Vec<Fact>>,
    replacements: Replacements,
    changed: bool,
}

impl Forwarder<'_> {
    fn on_entry(&mut self, function: &mut Function, block: BlockId) -> Vec<Fact> {
        let Shape { cfg, dominators, loops } = self.shape;
        // A predecessor that has not been visited yet has no facts, which is the safe answer for an irreducible
        // loop.
        let is_entry = |from: &BlockId| !dominators.dominates(block, *from);
        let entries: SmallVec<[BlockId; 4]> =
            cfg.predecessors(block).iter().copied().filter(is_entry).collect();
        let Some(&first) = entries.first() else { return Vec::new() };
        let mut facts = self.exits[first].clone();
        let headed = loops.headed_by(block);
        if let Some(id) = headed {
            facts.retain(|fact| !self.writes[id].may_overlap(&fact.location));
        }
        if entries.len() == 1 {
            return facts;
        }
        let can_merge = headed.is_none()
            && entries.len() <= MOST_MERGED_PATHS
            && entries.windows(2).all(|pair| pair[0] != pair[1])
            && entries
                .iter()
                .all(|&from| !matches!(function.blocks[from].terminator, Terminator::Switch { .. }));
        facts.retain_mut(|fact| {
            let ty = function.ty(fact.value);
            let matches = |other: &&Fact| other.location == fact.location && function.ty(other.value) == ty;
            let values =
                entries.iter().map(|&from| self.exits[from].iter().find(matches).map(|other| other.value));
            let Some(values) = values.collect::<Option<SmallVec<[Value; 4]>>>() else { return false };
            if values.iter().all(|&value| value == fact.value) {
                return true;
            }
            if can_merge {
                fact.value = function.add_parameter(block, ty, function.blocks[block].origin);
                for (&from, value) in entries.iter().zip(values) {
                    let edges = function.blocks[from].terminator.edges_mut();
                    edges.filter(|edge| edge.target == block).for_each(|edge| edge.arguments.push(value));
                }
                self.changed = true;
            }
            can_merge
        });
        facts
    }

    /// Returns whether the instruction stays.
    fn visit(&mut self, cursor: &mut Cursor, inst: Value, facts: &mut Vec<Fact>) -> bool {
        cursor.function.map_operands(inst, |value| self.replacements.resolve(value));
        let function = &*cursor.function;
        let fact = if let Some(location) = self.aliases.loaded(function, inst) {
            let start = |location: Location| location.extent.map(|(address, _)| address);
            let holds_it =
                |fact: &&Fact| start(fact.location) == start(location) && fact.location.covers(&location);
            if let Some(known) = facts.iter().rfind(holds_it) {
                let value = cursor.reinterpret(known.value, function.ty(inst));
                self.replacements.insert(inst, value);
                self.changed = true;
                return false;
            }
            Some(Fact { location, value: inst })
        } else if let Op::Store(_, value, _) = function.op(inst) {
            self.aliases.stored(function, inst).map(|location| Fact { location, value })
        } else {
            None
        };
        if let Some(new) = fact
            && facts.iter().any(|old| old.value == new.value && old.location.extent == new.location.extent)
        {
            self.changed = true;
            return false;
        }
        self.context.for_each_write(function, &self.aliases, inst, |written| {
            facts.retain(|fact| !fact.location.may_overlap(&written));
        });
        facts.extend(fact);
        if facts.len() > MOST_FACTS {
            facts.remove(0);
        }
        true
    }
}
