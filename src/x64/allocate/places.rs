//! A view of allocated code as steps that read and write places: the registers, and the first spill slots.

use std::ops::Range;

use regalloc2::{Allocation, Edit, Inst, OperandKind, Output, ProgPoint};

use crate::x64::code::Code;
use crate::x64::register::{Reg, RegSet};

/// A bit for each register, and above those for each of the first spill slots.
pub type Places = u64;

const REGISTER_COUNT: usize = 32;
pub const PLACE_COUNT: usize = Places::BITS as usize;

/// Nothing for the later spill slots, about which nothing is assumed.
pub fn index_of(place: Allocation) -> Option<usize> {
    let index = place.as_reg().map_or(REGISTER_COUNT + place.index(), |it| Reg::from(it).index());
    (index < PLACE_COUNT).then_some(index)
}

pub fn only(place: Allocation) -> Places {
    index_of(place).map_or(0, |index| 1 << index)
}

/// The allocator's moves in and around the nodes of a block, in order.
pub fn edits_of<'a>(code: &Code, allocation: &'a Output, block: usize) -> &'a [(ProgPoint, Edit)] {
    &allocation.edits[edit_range(code, allocation, block)]
}

fn edit_range(code: &Code, allocation: &Output, block: usize) -> Range<usize> {
    let nodes = &code.blocks[block].nodes;
    let first_of =
        |node| allocation.edits.partition_point(|(point, _)| *point < ProgPoint::before(Inst::new(node)));
    first_of(nodes.start)..first_of(nodes.end)
}

#[derive(Clone, Copy)]
pub enum Step {
    Move { edit: usize, from: Allocation, to: Allocation },
    Node { node: usize, read: Places, written: Places },
}

pub struct Steps {
    all: Vec<Step>,
    /// Where each block starts, and then the end.
    starts: Vec<usize>,
}

impl Steps {
    pub fn new(code: &Code, allocation: &Output) -> Self {
        let mut all = Vec::with_capacity(code.nodes.len() + allocation.edits.len());
        let mut starts = vec![0];
        let mut edits = allocation.edits.iter().enumerate().peekable();
        let mut add_moves = |all: &mut Vec<Step>, here| {
            while let Some((edit, &(_, Edit::Move { from, to }))) = edits.next_if(|(_, it)| it.0 == here) {
                all.push(Step::Move { edit, from, to });
            }
        };
        for block in &code.blocks {
            for node in block.nodes.clone() {
                let (mut read, mut written) = (0, Places::from(code.nodes[node].clobbers.bits()));
                for index in code.demand_range(node) {
                    let is_read = code.demands[index].kind() == OperandKind::Use;
                    *(if is_read { &mut read } else { &mut written }) |= only(allocation.allocs[index]);
                }
                add_moves(&mut all, ProgPoint::before(Inst::new(node)));
                all.push(Step::Node { node, read, written });
                add_moves(&mut all, ProgPoint::after(Inst::new(node)));
            }
            starts.push(all.len());
        }
        Self { all, starts }
    }

    pub fn of(&self, block: usize) -> &[Step] {
        &self.all[self.starts[block]..self.starts[block + 1]]
    }
}

pub struct Liveness {
    /// For each node, the registers that are live after it and are not its results.
    pub across: Vec<RegSet>,
    /// For each edit, whether anything reads what it moves.
    pub is_needed: Vec<bool>,
}

impl Liveness {
    pub fn new(code: &Code, allocation: &Output) -> Self {
        let steps = Steps::new(code, allocation);
        let mut liveness = Self {
            across: vec![RegSet::EMPTY; code.nodes.len()],
            is_needed: vec![false; allocation.edits.len()],
        };
        let mut on_entry = vec![0; code.blocks.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for block in (0..code.blocks.len()).rev() {
                let on_exit = code.successors(block).fold(0, |live, next| live | on_entry[next]);
                let live = steps.of(block).iter().rfold(on_exit, |live, &step| liveness.before(step, live));
                has_changed |= std::mem::replace(&mut on_entry[block], live) != live;
            }
        }
        liveness
    }

    fn before(&mut self, step: Step, live: Places) -> Places {
        match step {
            Step::Move { to, .. } if only(to) & !live != 0 => live,
            Step::Move { edit, from, to } => {
                self.is_needed[edit] = true;
                live & !only(to) | only(from)
            }
            Step::Node { node, read, written } => {
                self.across[node] = RegSet::from_bits((live & !written) as u32);
                live & !written | read
            }
        }
    }
}
