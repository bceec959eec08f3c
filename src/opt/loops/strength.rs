//! Strength reduction: takes the arithmetic of indices out of an innermost loop.
//!
//! An x86 operand adds a base and scales an index by up to 8 for free. So two things pay:
//!
//! - An index with a product in it, such as `(start + k) * 16`, becomes an induction variable of its own.
//! - The invariant part of an index such as `row + x` moves into the base.
//!
//! Each costs a register, so it is done only where the old arithmetic has no other use.
//!
//! Needs: `rotate`, for a loop with one latch, and `version`, since a check is another use. It follows `vectorise`,
//! which reads the indices as they were written.

use rustc_hash::FxHashMap;

use super::recurrence::Recurrences;
use crate::id::IdVec;
use crate::ir::BinaryOp::{Add, Mul, Shl, Sub};
use crate::ir::{Address, Base, BlockId, Function, Op, Ty, Value};
use crate::opt::Context;
use crate::opt::analysis::{Counted, count_uses, defining_blocks};
use crate::opt::control_flow::flow;
use crate::opt::tools::edit::{Cursor, Emit};
use crate::opt::tools::preheaders::prepare_loops;

/// In instructions. In a larger loop, a register is worth more than the saving.
const LARGEST_LOOP: usize = 100;
const MOST_NEW_REGISTERS: usize = 5;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let is_computed = |index| matches!(function.op(index), Op::Binary(Add | Sub | Mul | Shl, ..));
    if !function.placed_insts().any(|inst| index_of(function, inst).is_some_and(is_computed)) {
        return false;
    }
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let (defining_blocks, uses) = (defining_blocks(function), count_uses(function));
    let mut chosen = Vec::new();
    for id in shape.innermost_loops() {
        let blocks = shape.loops.blocks(id);
        let insts = || blocks.iter().flat_map(|&block| function.blocks[block].insts.iter().copied());
        if !function.blocks[blocks[0]].is_rare
            && insts().count() <= LARGEST_LOOP
            && !insts().any(|inst| matches!(function.op(inst), Op::Call(_)))
            && let Some(counted) = Counted::new(function, &shape, &defining_blocks, id, preheaders[id])
        {
            let always_runs = |&&block: &&BlockId| shape.dominators.dominates(block, counted.latch);
            let steady = blocks.iter().filter(always_runs).flat_map(|&block| &function.blocks[block].insts);
            chosen.push(Reducer {
                recurrences: Recurrences::new(function, blocks, &counted.carried),
                insts: insts().collect(),
                steady: steady.copied().collect(),
                preheader: preheaders[id],
                header: blocks[0],
                latch: counted.latch,
                uses: &uses,
            });
        }
    }
    let mut changed = false;
    for mut reducer in chosen {
        // The second step knows nothing of the values that the first makes, so each address gets one or the other.
        let (products, sums) = (reducer.products(function), reducer.sums(function));
        let sums: Vec<_> = sums.into_iter().filter(|sum| !products.contains(&sum.index)).collect();
        products.iter().for_each(|&index| reducer.make_induction_variable(function, index));
        let count = products.len() + reducer.move_into_bases(function, &sums, products.len());
        if count > 0 {
            context.remark(function, function.blocks[reducer.latch].origin, || {
                format!("took the arithmetic of {count} of the loop's addresses out of it")
            });
            changed = true;
        }
    }
    if !changed {
        // Remove the preheaders again, since nothing went into them.
        flow::run(function, context);
    }
    changed
}

fn index_of(function: &Function, inst: Value) -> Option<Value> {
    function.op(inst).address()?.index
}

/// An index that is `moving + fixed`, where only the first part changes in the loop.
struct Sum {
    index: Value,
    moving: Value,
    fixed: Value,
}

struct Reducer<'a> {
    recurrences: Recurrences,
    insts: Vec<Value>,
    /// Those that run in every iteration.
    steady: Vec<Value>,
    preheader: BlockId,
    header: BlockId,
    latch: BlockId,
    uses: &'a IdVec<Value, u32>,
}

impl Reducer<'_> {
    /// The affine values that every iteration computes, and that serve only as indices in the loop.
    fn indices(&self, function: &Function) -> impl Iterator<Item = Value> {
        self.steady.iter().copied().filter(move |&value| {
            let users = || self.insts.iter().filter(|&&inst| index_of(function, inst) == Some(value));
            self.recurrences.is_affine(value)
                && self.uses[value] > 0
                && users().count() == self.uses[value] as usize
        })
    }

    /// The indices to make induction variables of. Each then costs an addition, where a shift costs a copy as well.
    fn products(&self, function: &Function) -> Vec<Value> {
        let is_product = |value| {
            self.recurrences.is_affine(value) && matches!(function.op(value), Op::Binary(Mul | Shl, ..))
        };
        let ends_product = |value| {
            let mut has_product = is_product(value);
            function.for_each_operand(value, |term| has_product |= is_product(term) && self.uses[term] == 1);
            has_product
        };
        self.indices(function).filter(|&index| ends_product(index)).take(MOST_NEW_REGISTERS).collect()
    }

    fn sums(&self, function: &Function) -> Vec<Sum> {
        let as_sum = |index| match function.op(index) {
            Op::Binary(Add, fixed, moving) | Op::Binary(Add, moving, fixed)
                if self.recurrences.is_invariant(fixed) =>
            {
                Some(Sum { index, moving, fixed })
            }
            _ => None,
        };
        self.indices(function).filter_map(as_sum).collect()
    }

    fn make_induction_variable(&mut self, function: &mut Function, index: Value) {
        let origin = function.insts[index].origin;
        let mut cursor = Cursor { function, block: self.preheader, origin };
        let first = self.recurrences.first(&mut cursor, index);
        let slope = self.recurrences.slope(&mut cursor, index);
        let variable = function.add_parameter(self.header, Ty::I64, origin);
        let next = Cursor { function, block: self.latch, origin }.binary(Add, variable, slope);
        for (block, argument) in [(self.preheader, first), (self.latch, next)] {
            let edges = function.blocks[block].terminator.edges_mut();
            edges.filter(|edge| edge.target == self.header).for_each(|edge| edge.arguments.push(argument));
        }
        for &inst in &self.insts {
            if let Some(address) = function.insts[inst].op.address_mut()
                && address.index == Some(index)
            {
                address.index = Some(variable);
            }
        }
    }

    /// Returns how many new bases it made.
    fn move_into_bases(&mut self, function: &mut Function, sums: &[Sum], registers_taken: usize) -> usize {
        let mut bases = FxHashMap::default();
        for &inst in &self.insts {
            let Some(address) = function.op(inst).address() else { continue };
            let Some(sum) = sums.iter().find(|sum| address.index == Some(sum.index)) else { continue };
            let mut start = Address { index: Some(sum.fixed), offset: 0, ..address };
            let is_base_fixed =
                !matches!(start.base, Base::Value(base) if !self.recurrences.is_invariant(base));
            let has_room = registers_taken + bases.len() < MOST_NEW_REGISTERS || bases.contains_key(&start);
            if !is_base_fixed || !has_room {
                continue;
            }
            let base = *bases.entry(start).or_insert_with(|| {
                let origin = function.insts[inst].origin;
                let mut cursor = Cursor { function, block: self.preheader, origin };
                start.visit_values(&mut |value| *value = self.recurrences.first(&mut cursor, *value));
                cursor.emit(Op::Lea(start), Ty::I64)
            });
            *function.insts[inst].op.address_mut().expect("it has an address") =
                Address { base: Base::Value(base), index: Some(sum.moving), ..address };
        }
        bases.len()
    }
}
