//! Terminators, and the blocks that carry moves along edges.

use smallvec::SmallVec;

use super::compare::needs_parity;
use super::{Selector, label_of};
use crate::ir::{BlockId, Edge, Op, Terminator, Value};
use crate::x64::code::Exit;
use crate::x64::condition::Cc;
use crate::x64::instruction::Label;

impl<'a> Selector<'a> {
    pub(super) fn count_entries(&mut self) {
        for &block in &self.function.layout {
            if self.returned_by(block).is_none() {
                self.function.successors(block).for_each(|target| self.entries[target] += 1);
            }
        }
    }

    /// What `block` returns. At `-O2`, a jump to a block that only returns is itself a return.
    pub(super) fn returned_by(&self, block: BlockId) -> Option<SmallVec<[Value; 2]>> {
        match &self.function.blocks[block].terminator {
            Terminator::Return(values) => Some(values.clone()),
            Terminator::Jump(edge) if self.optimise => self.returned_along(edge),
            _ => None,
        }
    }

    fn returned_along(&self, edge: &Edge) -> Option<SmallVec<[Value; 2]>> {
        let target = &self.function.blocks[edge.target];
        let (Terminator::Return(values), []) = (&target.terminator, &target.insts[..]) else { return None };
        let passed = |value: &Value| {
            let position = target.parameters.iter().position(|parameter| parameter == value);
            position.map_or(*value, |position| edge.arguments[position])
        };
        Some(values.iter().map(passed).collect())
    }

    pub(super) fn terminator(&mut self, block: BlockId) {
        if let Some(values) = self.returned_by(block) {
            return self.return_values(&values);
        }
        self.leaves_entry = block == self.function.entry();
        match &self.function.blocks[block].terminator {
            Terminator::Jump(edge) => self.jump(edge),
            Terminator::Branch { test, then, otherwise } => self.branch(*test, then, otherwise),
            Terminator::Switch { value, cases, default } => self.switch(*value, cases, default),
            Terminator::Return(_) | Terminator::Unreachable => self.code.end_block(Exit::Unreachable, &[]),
        }
        // The jumps that were selected have been counted, and now stand for these edges.
        self.function.successors(block).for_each(|target| self.entries[target] -= 1);
    }

    /// Ends the block by following `edge`. An early exit gets a return of its own, which may need no frame.
    pub(super) fn jump(&mut self, edge: &Edge) {
        let is_early_exit = self.optimise && self.leaves_entry && self.entries[edge.target] > 1;
        if is_early_exit && let Some(values) = self.returned_along(edge) {
            return self.return_values(&values);
        }
        self.entries[edge.target] += 1;
        let arguments = edge.arguments.iter().map(|&argument| self.register(argument)).collect();
        self.code.end_block(Exit::Jump(arguments), &[label_of(edge.target)]);
    }

    fn branch(&mut self, test: Value, then: &'a Edge, otherwise: &'a Edge) {
        let mut targets = [then, otherwise].map(|edge| {
            // At `-O0` a value has one home, so only arguments need moves.
            let has_no_moves =
                edge.arguments.is_empty() && (!self.optimise || self.entries[edge.target] == 1);
            if !has_no_moves {
                return self.split(edge);
            }
            self.entries[edge.target] += 1;
            label_of(edge.target)
        });
        let exit = match self.deferred(test) {
            Some(Op::Compare(condition, a, b)) if needs_parity(condition) => {
                if self.compare(condition, a, b) == Cc::Equal {
                    targets.reverse();
                }
                Exit::Branch { condition: Cc::NotEqual, or_parity: true }
            }
            _ => Exit::Branch { condition: self.test(test), or_parity: false },
        };
        self.code.end_block(exit, &targets);
        self.select_split_edges();
    }

    /// The label of a new block that will follow `edge`.
    pub(super) fn split(&mut self, edge: &'a Edge) -> Label {
        let label = self.code.new_label("edge");
        self.split_edges.push((label, edge));
        label
    }

    pub(super) fn select_split_edges(&mut self) {
        let mut edges = std::mem::take(&mut self.split_edges);
        // Back edges first: the allocator takes all that lies between a loop's ends to be hot.
        edges.sort_by_key(|(_, edge)| self.code.block_indices[label_of(edge.target)]);
        for (label, edge) in edges.drain(..) {
            self.last_base = None;
            self.code.start_block(label, SmallVec::new(), true);
            self.jump(edge);
        }
        self.split_edges = edges;
    }
}
