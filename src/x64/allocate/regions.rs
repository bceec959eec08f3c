//! `-O2`: cuts a huge function into regions, which get their registers apart and in parallel.
//!
//! `regalloc2` takes more than linear time: a long live range fills a table with its conflicts, and that table is
//! then cleared for every other range.
//!
//! **The invariant.** Control enters a region only at its first block, and leaves it only for the first block of the
//! next or out of the function. Each value that is live there crosses in a register that both sides have agreed on, so
//! no spill slot is in use across a cut. A function without such places stays whole.

use rayon::prelude::*;
use regalloc2::{Allocation, Inst, Operand as Demand, OperandKind, Output, ProgPoint, VReg};
use rustc_hash::FxHashMap;

use super::intervals::passed;
use crate::x64::abi::CALLER_SAVED;
use crate::x64::code::{Code, Exit};
use crate::x64::instruction::Label;
use crate::x64::register::{Reg, RegSet};

/// In nodes. A cut costs some moves, so a function is left whole while that takes little longer.
/// The tests of random IR have small functions, and cut those.
pub const LARGEST_WHOLE: usize = if cfg!(test) { 200 } else { 50_000 };
const SMALLEST_REGION: usize = if cfg!(test) { 10 } else { 4_000 };

/// A place between two regions.
struct Cut {
    /// The first block of the later region, as an index into the order.
    position: usize,
    crossing: Vec<(VReg, Reg)>,
}

/// Allocates each region with `allocate`, and joins the answers.
pub fn by_regions(code: &Code, allocate: impl Fn(&Code) -> Output + Sync) -> Output {
    let order = reverse_postorder(code);
    let cuts = cuts(code, &order);
    if cuts.len() == 1 {
        return allocate(code);
    }
    let allocate_region = |index: usize| {
        let (region, owners) = extract(code, &order, &cuts[index], cuts.get(index + 1));
        (allocate(&region), owners)
    };
    let regions: Vec<_> = (0..cuts.len()).into_par_iter().map(allocate_region).collect();

    let mut whole = Output { allocs: vec![Allocation::none(); code.demands.len()], ..Output::default() };
    for (region, owners) in regions {
        whole.num_spillslots = whole.num_spillslots.max(region.num_spillslots);
        for (index, &owner) in owners.iter().enumerate() {
            if let Owner::Node(node) = owner {
                whole.allocs[code.demand_range(node)].copy_from_slice(region.inst_allocs(Inst::new(index)));
            }
        }
        whole.edits.extend(region.edits.into_iter().map(|(point, edit)| {
            match owners[point.inst().index()] {
                Owner::Node(node) => (ProgPoint::new(Inst::new(node), point.pos()), edit),
                Owner::CutBefore(node) => (ProgPoint::before(Inst::new(node)), edit),
            }
        }));
    }
    // The sort is stable, so at a cut the moves out of one region stay before those into the next.
    whole.edits.sort_by_key(|&(point, _)| point);
    whole
}

/// A dead end comes straight after the block that leads to it, and a loop's exit after its body.
fn reverse_postorder(code: &Code) -> Vec<usize> {
    let mut order = Vec::with_capacity(code.blocks.len());
    let mut is_seen = vec![false; code.blocks.len()];
    let mut pending = vec![(0, false)];
    while let Some((block, is_done)) = pending.pop() {
        if is_done {
            order.push(block);
        } else if !std::mem::replace(&mut is_seen[block], true) {
            pending.push((block, true));
            let first = pending.len();
            pending.extend(code.successors(block).map(|next| (next, false)));
            pending[first..].sort_by_key(|&(next, _)| (!code.blocks[next].successors.is_empty(), next));
        }
    }
    order.reverse();
    order
}

/// The first is the function's entry, where nothing crosses.
fn cuts(code: &Code, order: &[usize]) -> Vec<Cut> {
    let mut cuts = vec![Cut { position: 0, crossing: Vec::new() }];
    if order.len() < code.blocks.len() {
        return cuts;
    }
    let (is_bridged, lives) = (bridged_positions(code, order), lives(code, order));
    let mut by_start: Vec<&Life> = lives.iter().flatten().filter(|life| life.start < life.end).collect();
    by_start.sort_by_key(|life| std::cmp::Reverse(life.start));
    let (mut live, mut size) = (Vec::<&Life>::new(), 0);
    for (position, &index) in order.iter().enumerate() {
        let block = &code.blocks[index];
        // A move carries a whole 256-bit vector only where its node says so.
        if size >= SMALLEST_REGION && !is_bridged[position] && !code.nodes[block.nodes.start].is_wide {
            live.extend(std::iter::from_fn(|| by_start.pop_if(|life| life.start < position)));
            live.retain(|life| life.end >= position);
            let values = live.iter().map(|life| life.value).chain(block.parameters.iter().copied());
            match in_registers(values) {
                Some(crossing) => {
                    cuts.push(Cut { position, crossing });
                    size = 0;
                }
                // Each try takes time for every live value, so the next waits for as many nodes.
                None => size = SMALLEST_REGION.saturating_sub(live.len()),
            }
        }
        size += block.nodes.len();
    }
    cuts
}

/// Whether an edge jumps over the start of each position, or back to it.
fn bridged_positions(code: &Code, order: &[usize]) -> Vec<bool> {
    let mut positions = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &block)| positions[block] = position);
    let mut changes = vec![0_i32; order.len() + 1];
    for (from, &block) in order.iter().enumerate() {
        for to in code.successors(block).map(|next| positions[next]) {
            let bridged = if to > from { from + 1..to } else { to..from + 1 };
            changes[bridged.start] += 1;
            changes[bridged.end] -= 1;
        }
    }
    let mut bridges = 0;
    let is_bridged = |change| {
        bridges += change;
        bridges > 0
    };
    changes.into_iter().map(is_bridged).collect()
}

/// The positions of a value's definition and of its last use. No cut lies in a loop, so these say which it crosses.
#[derive(Clone, Copy)]
struct Life {
    value: VReg,
    start: usize,
    end: usize,
}

fn lives(code: &Code, order: &[usize]) -> Vec<Option<Life>> {
    let mut lives = vec![None; code.register_count];
    for (position, &index) in order.iter().enumerate() {
        let block = &code.blocks[index];
        let demanded = block.nodes.clone().flat_map(|node| code.demands_of(node)).map(|demand| demand.vreg());
        let arguments = passed(code, index).map(|(argument, _)| argument);
        for value in block.parameters.iter().copied().chain(demanded).chain(arguments) {
            lives[value.vreg()].get_or_insert(Life { value, start: position, end: position }).end = position;
        }
    }
    lives
}

/// Nothing if there are too many. `rbp` may be the frame pointer.
fn in_registers(values: impl Iterator<Item = VReg>) -> Option<Vec<(VReg, Reg)>> {
    let mut taken = RegSet::from(Reg::RBP);
    let take = |value: VReg| {
        let free = RegSet::of_class(value.class()) - taken;
        let register = (free & CALLER_SAVED).first().or(free.first())?;
        taken |= register;
        Some((value, register))
    };
    values.map(take).collect()
}

/// What a region's node stands for in the whole function.
#[derive(Clone, Copy)]
enum Owner {
    Node(usize),
    CutBefore(usize),
}

/// The region between two cuts as a function of its own, with demands and no instructions. Its first node receives
/// what crosses `start`. A last block stands for the next region, and returns what crosses `end`.
fn extract(code: &Code, order: &[usize], start: &Cut, end: Option<&Cut>) -> (Code, Vec<Owner>) {
    let mut blocks = order[start.position..end.map_or(order.len(), |end| end.position)].to_vec();
    blocks[1..].sort_unstable();
    blocks.extend(end.map(|end| order[end.position]));
    let mut region = Region { code: Code::new(0, blocks.len(), code.origin), values: FxHashMap::default() };
    let labels: FxHashMap<usize, Label> = blocks.iter().map(|&it| (it, region.code.new_label(""))).collect();
    let mut owners = Vec::new();
    for (number, &index) in blocks.iter().enumerate() {
        let block = &code.blocks[index];
        let parameters = if number == 0 { &[][..] } else { &block.parameters };
        let parameters = parameters.iter().map(|&parameter| region.own(parameter)).collect();
        region.code.start_block(labels[&index], parameters, block.is_edge);
        region.code.blocks[number].is_rare = block.is_rare;
        if let Some(end) = end.filter(|_| number + 1 == blocks.len()) {
            region.cross(end, OperandKind::Use);
            region.code.end_block(Exit::Return, &[]);
            owners.push(Owner::CutBefore(block.nodes.start));
            break;
        }
        if number == 0 {
            region.cross(start, OperandKind::Def);
            owners.push(Owner::CutBefore(block.nodes.start));
        }
        for node in block.nodes.clone() {
            if number == 0 || node > block.nodes.start {
                region.code.end_node();
            }
            region.copy_node(code, node);
            owners.push(Owner::Node(node));
        }
        let exit = match &block.exit {
            Exit::Jump(arguments) => {
                Exit::Jump(arguments.iter().map(|&argument| region.own(argument)).collect())
            }
            other => other.clone(),
        };
        let successors: Vec<Label> = code.successors(index).map(|next| labels[&next]).collect();
        region.code.end_block(exit, &successors);
    }
    (region.code, owners)
}

struct Region {
    code: Code,
    /// The allocator has a table of all virtual registers, so a region numbers its own.
    values: FxHashMap<VReg, VReg>,
}

impl Region {
    fn own(&mut self, value: VReg) -> VReg {
        *self.values.entry(value).or_insert_with(|| self.code.new_register(value.class()))
    }

    /// Fills the open node.
    fn cross(&mut self, cut: &Cut, kind: OperandKind) {
        self.code.is_wide = false;
        for &(value, register) in &cut.crossing {
            let value = self.own(value);
            match kind {
                OperandKind::Use => self.code.read_in(value, register),
                OperandKind::Def => self.code.write_in(value, register),
            }
        }
    }

    /// Fills the open node.
    fn copy_node(&mut self, whole: &Code, node: usize) {
        for demand in whole.demands_of(node) {
            let value = self.own(demand.vreg());
            self.code.demand(Demand::new(value, demand.constraint(), demand.kind(), demand.pos()));
        }
        self.code.clobber(whole.nodes[node].clobbers);
        self.code.is_wide = whole.nodes[node].is_wide;
    }
}
