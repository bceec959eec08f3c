//! Decides, before selection, which values are folded into the instructions that use them.
//!
//! A deferred value gets no code where it stands. Its user folds it if a rule fits, and otherwise has it
//! computed on the spot, so a plan can be wasteful but not wrong. Deferred values nest only a few deep.

use super::extensions::and_not;
use super::vector::takes_memory;
use crate::id::IdVec;
use crate::ir::{
    Address, Base, BinaryOp, Callee, Condition, Conversion, Function, Op, Parameter, SlotId, Terminator, Ty,
    Value, VectorOp,
};
use crate::machine::Cpu;
use crate::x64::Options;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    InPlace,
    Deferred,
    /// A conversion that changes nothing, and shares its operand's register.
    Same(Value),
    /// A load of a register alias that no store overtakes: the register itself.
    Alias(SlotId),
}

#[derive(Clone, Copy)]
struct Facts {
    treatment: Treatment,
    uses: u32,
    /// How many of the uses only test it.
    tests: u32,
    /// Nothing writes memory, and no block starts, between two instructions of one epoch.
    epoch: u32,
    /// The first epoch of its block.
    block: u32,
    /// The epoch of its last use.
    used_in: u32,
    /// Nothing if that is a terminator.
    last_user: Option<Value>,
}

pub struct Plan {
    facts: IdVec<Value, Facts>,
    /// Some pointer leads into the frame, so the frame must outlive every call.
    pub frame_escapes: bool,
}

impl Plan {
    pub fn new(function: &Function, &Options { optimise, cpu }: &Options) -> Self {
        // Whatever stands in no block is a constant.
        let constant = Facts {
            treatment: Treatment::Deferred,
            uses: 0,
            tests: 0,
            epoch: 0,
            block: 0,
            used_in: 0,
            last_user: None,
        };
        let mut plan = Self { facts: IdVec::filled(constant, function.insts.len()), frame_escapes: false };
        plan.count_uses(function);
        if !optimise && function.slots.iter().any(|slot| slot.register.is_some()) {
            plan.find_aliases(function);
        }
        for (&value, passing) in function.blocks[function.entry()].parameters.iter().zip(&function.parameters)
        {
            // Like a slot, it has a fixed place in the frame.
            if optimise && matches!(passing, Parameter::Memory { .. }) {
                plan.facts[value].treatment = Treatment::Deferred;
            }
        }
        for &block in &function.layout {
            for &inst in &function.blocks[block].insts {
                if optimise {
                    plan.fold_eagerly(function, inst)
                } else {
                    plan.fold_plainly(function, inst)
                }
                if cpu >= Cpu::V3
                    && optimise
                    && let Some((inverse, ..)) = and_not(function, inst)
                {
                    plan.defer(inverse);
                }
            }
        }
        plan
    }

    #[inline]
    pub fn treatment(&self, value: Value) -> Treatment {
        self.facts[value].treatment
    }

    pub fn is_used(&self, value: Value) -> bool {
        self.facts[value].uses > 0
    }

    /// Whether no later instruction in the layout uses `value`. A loop may still bring an earlier one round.
    pub fn is_last_use(&self, value: Value, user: Value) -> bool {
        self.facts[value].last_user == Some(user)
    }

    pub fn is_local_to(&self, value: Value, user: Value) -> bool {
        self.facts[value].block == self.facts[user].block
    }

    fn count_uses(&mut self, function: &Function) {
        let mut epoch = 0;
        for &id in &function.layout {
            let block = &function.blocks[id];
            epoch += 1;
            let first_epoch = epoch;
            for &value in block.parameters.iter().chain(&block.insts) {
                self.facts[value].treatment = Treatment::InPlace;
                self.facts[value].epoch = epoch;
                self.facts[value].block = first_epoch;
                function.for_each_operand(value, |operand| self.note_use(operand, Some(value), epoch));
                match function.op(value) {
                    Op::Guard { ok: test, .. } | Op::Select { test, .. } => self.facts[test].tests += 1,
                    Op::Lea(Address { base: Base::Slot(_), .. }) => self.frame_escapes = true,
                    Op::Unshare { .. } | Op::Reserve { .. } => epoch += 1,
                    _ => epoch += u32::from(function.ty(value) == Ty::Void),
                }
            }
            block.terminator.for_each_operand(|operand| self.note_use(operand, None, epoch));
            if let Terminator::Branch { test, .. } = block.terminator {
                self.facts[test].tests += 1;
            }
        }
    }

    #[inline]
    fn note_use(&mut self, value: Value, user: Option<Value>, epoch: u32) {
        let facts = &mut self.facts[value];
        facts.uses += 1;
        facts.used_in = epoch;
        facts.last_user = user;
    }

    /// Walks each block backward, to know the next store to each alias. A value that leaves its block is copied.
    fn find_aliases(&mut self, function: &Function) {
        let mut next_store = IdVec::filled(0, function.slots.len());
        for &block in &function.layout {
            let insts = &function.blocks[block].insts;
            let Some(&last) = insts.last() else { continue };
            let last_epoch = self.facts[last].epoch;
            for &inst in insts.iter().rev() {
                let Some(slot) = function.op(inst).address().and_then(|at| alias_at(function, at)) else {
                    continue;
                };
                let facts = &mut self.facts[inst];
                let limit = if next_store[slot] >= facts.epoch { next_store[slot] } else { last_epoch };
                match function.op(inst) {
                    Op::Store(..) => next_store[slot] = facts.epoch,
                    _ if facts.used_in <= limit => facts.treatment = Treatment::Alias(slot),
                    _ => {}
                }
            }
        }
    }

    /// Whether `value` has one use, and would be the same if it were computed there.
    fn can_move(&self, value: Value) -> bool {
        let facts = &self.facts[value];
        facts.treatment == Treatment::InPlace && facts.uses == 1 && facts.used_in == facts.epoch
    }

    fn defer(&mut self, value: Value) -> bool {
        let can_move = self.can_move(value);
        if can_move {
            self.facts[value].treatment = Treatment::Deferred;
        }
        can_move
    }

    fn defer_load(&mut self, function: &Function, value: Value) -> bool {
        matches!(function.op(value), Op::Load(..)) && self.defer(value)
    }

    /// `-O0` folds only what the source does not spell out.
    fn fold_plainly(&mut self, function: &Function, inst: Value) {
        match function.op(inst) {
            Op::Compare(..) if self.facts[inst].tests == 1 => _ = self.defer(inst),
            Op::Convert(Conversion::Truncate, a) if !matches!(self.treatment(a), Treatment::Alias(_)) => {
                self.facts[inst].treatment = Treatment::Same(a);
            }
            Op::Copy { .. } | Op::Zero { .. } => self.defer_addresses(function, inst),
            // A block names its variables itself, so their addresses are never computed.
            Op::Call(call) if matches!(function.calls[call].callee, Callee::Asm { .. }) => {
                self.defer_addresses(function, inst)
            }
            Op::Store(address, value, _) => {
                if let Some(slot) = alias_at(function, address)
                    && let Op::Binary(op, a, _) = function.op(value)
                    && (updates_in_place(op) || function.ty(value).is_float())
                    && self.treatment(a) == Treatment::Alias(slot)
                {
                    self.defer(value);
                }
            }
            _ => {}
        }
    }

    fn defer_addresses(&mut self, function: &Function, inst: Value) {
        function.for_each_operand(inst, |pointer| {
            if matches!(function.op(pointer), Op::Lea(_)) {
                self.defer(pointer);
            }
        });
    }

    fn fold_eagerly(&mut self, function: &Function, inst: Value) {
        match function.op(inst) {
            // As cheap to work out again as to copy.
            Op::Lea(Address { base: Base::Slot(_), index: None, .. }) => {
                self.facts[inst].treatment = Treatment::Deferred;
            }
            Op::Compare(condition, a, b) => self.fold_comparison(function, inst, condition, a, b),
            Op::Load(..) if self.facts[inst].tests == 1 => _ = self.defer(inst),
            Op::Convert(Conversion::Truncate, a) => self.facts[inst].treatment = Treatment::Same(a),
            Op::Convert(conversion, a) => {
                let is_folded = self.defer_load(function, a);
                if !is_folded && conversion == Conversion::ZeroExtend && is_zero_extended(function, a) {
                    self.facts[inst].treatment = Treatment::Same(a);
                }
            }
            Op::Vector(VectorOp::Splat, Ty::F64, [scalar, ..]) => _ = self.defer_load(function, scalar),
            Op::Vector(op, _, [a, b, _]) if takes_memory(op, function.ty(inst)) => {
                let has_folded = self.defer_load(function, b);
                if !has_folded && matches!(op, VectorOp::Binary(op) if is_commutative(op)) {
                    self.defer_load(function, a);
                }
            }
            Op::Binary(op, a, b) => self.fold_arithmetic(function, op, a, b),
            Op::Store(address, value, _) => {
                let reads_target = |a| matches!(function.op(a), Op::Load(from, _) if from == address);
                if let Op::Binary(op, a, b) = function.op(value)
                    && updates_in_place(op)
                    && let Some(old) = [a, b].into_iter().find(|&operand| reads_target(operand))
                    && self.defer(value)
                {
                    self.defer(old);
                }
            }
            Op::Copy { .. } | Op::Zero { .. } | Op::Call(_) => self.defer_addresses(function, inst),
            _ => {}
        }
    }

    fn fold_comparison(
        &mut self,
        function: &Function,
        inst: Value,
        condition: Condition,
        a: Value,
        b: Value,
    ) {
        let is_only_tested = self.facts[inst].tests == self.facts[inst].uses;
        // Comparing again at each test beats keeping a truth value, but a load cannot follow it there.
        if !is_only_tested || self.can_move(inst) {
            let tests_bits = matches!(condition, Condition::Eq | Condition::Ne)
                && function.as_constant(b) == Some(0)
                && matches!(function.op(a), Op::Binary(BinaryOp::And, ..));
            _ = if tests_bits {
                self.defer(a)
            } else {
                self.defer_load(function, b) || self.defer_load(function, a)
            };
        }
        if is_only_tested {
            self.facts[inst].treatment = Treatment::Deferred;
        }
    }

    fn fold_arithmetic(&mut self, function: &Function, op: BinaryOp, a: Value, b: Value) {
        use BinaryOp::*;
        if op == Add {
            if function.as_constant(b).is_some() {
                // `lea` adds three parts at once.
                if let Op::Binary(Add, x, y) = function.op(a)
                    && [x, y].iter().all(|&part| !matches!(function.op(part), Op::Load(..) | Op::Const(_)))
                {
                    self.defer(a);
                }
                return;
            }
            if [b, a].into_iter().any(|part| scaled(function, part).is_some() && self.defer(part)) {
                return;
            }
        }
        let takes_memory = matches!(op, Add | Sub | Mul | And | Or | Xor | FAdd | FSub | FMul | FDiv);
        if takes_memory && !self.defer_load(function, b) && is_commutative(op) {
            self.defer_load(function, a);
        }
    }
}

pub fn alias_at(function: &Function, address: Address) -> Option<SlotId> {
    match address.base {
        Base::Slot(slot) if function.slots[slot].register.is_some() => Some(slot),
        _ => None,
    }
}

/// `value` as an index and a scale, if an address can say it so.
pub fn scaled(function: &Function, value: Value) -> Option<(Value, u8)> {
    let Op::Binary(op, index, by) = function.op(value) else { return None };
    match (op, function.as_constant(by)?) {
        (BinaryOp::Shl, count @ 1..=3) => Some((index, 1 << count)),
        (BinaryOp::Mul, factor @ (2 | 4 | 8)) => Some((index, factor as u8)),
        _ => None,
    }
}

pub fn is_commutative(op: BinaryOp) -> bool {
    use BinaryOp::*;
    matches!(op, Add | Mul | SMulHigh | UMulHigh | And | Or | Xor | FAdd | FMul)
}

/// Whether one instruction applies `op` to a place, be that memory or a register.
pub fn updates_in_place(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Add | BinaryOp::Sub | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor)
}

/// Whether the code that `-O2` selects for `value` clears the rest of its register.
pub fn is_zero_extended(function: &Function, value: Value) -> bool {
    const DEEPEST_LOOK: u8 = 3;
    has_clear_top(function, value, DEEPEST_LOOK)
}

fn has_clear_top(function: &Function, value: Value, depth: u8) -> bool {
    let ty = function.ty(value);
    let is_clear = |operand| depth > 0 && has_clear_top(function, operand, depth - 1);
    match function.op(value) {
        Op::Load(..) | Op::Compare(..) => true,
        // As an immediate, it is extended by its sign.
        Op::Const(bits) => ty.signed(bits) >= 0,
        Op::Unary(..) | Op::Binary(..) | Op::Select { .. } if ty >= Ty::I32 => ty == Ty::I32,
        Op::Binary(BinaryOp::Shr, ..) => true,
        Op::Binary(BinaryOp::And, a, b) => is_clear(b) || is_clear(a),
        Op::Binary(BinaryOp::Or | BinaryOp::Xor, a, b) | Op::Select { then: a, otherwise: b, .. } => {
            is_clear(a) && is_clear(b)
        }
        Op::Convert(conversion, _) => conversion == Conversion::ZeroExtend,
        _ => false,
    }
}
