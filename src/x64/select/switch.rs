//! `Switch`: a binary search, whose dense parts become jump tables at `-O2`.

use iced_x86::Mnemonic::*;
use regalloc2::VReg;
use rustc_hash::FxHashMap;

use super::Selector;
use super::operand::immediate;
use super::plan::is_zero_extended;
use crate::ir::{Edge, Terminator, Ty, Value};
use crate::x64::code::{Arg, Exit};
use crate::x64::condition::Cc;
use crate::x64::instruction::{Base, Label, Memory, Static, Width};

/// An indirect jump costs more than three comparisons, and far more where the system restricts its prediction.
const MINIMUM_TABLE_CASES: usize = 9;
const MAXIMUM_ENTRIES_PER_CASE: u64 = 8;
/// So few cases are tried one after another.
const MAXIMUM_LINEAR_CASES: usize = 3;

/// The keys from `low` to `high` all lead along one edge.
#[derive(Clone, Copy)]
struct Case<'a> {
    low: u64,
    high: u64,
    edge: &'a Edge,
}

#[derive(Clone, Copy)]
struct Subject<'a> {
    register: VReg,
    ty: Ty,
    is_zero_extended: bool,
    default: &'a Edge,
    /// The cases cover every value that can occur.
    is_exhaustive: bool,
}

impl<'a> Selector<'a> {
    pub(super) fn switch(&mut self, value: Value, cases: &'a [(u64, Edge)], default: &'a Edge) {
        let mut cases: Vec<Case> =
            cases.iter().map(|&(key, ref edge)| Case { low: key, high: key, edge }).collect();
        cases.sort_unstable_by_key(|case| case.low);
        cases.dedup_by(|next, run| {
            let extends = self.optimise && next.low - 1 == run.high && next.edge == run.edge;
            run.high += u64::from(extends);
            extends
        });
        let fallback = &self.function.blocks[default.target];
        let is_exhaustive =
            fallback.insts.is_empty() && matches!(fallback.terminator, Terminator::Unreachable);
        let subject = Subject {
            register: self.register(value),
            ty: self.function.ty(value),
            is_zero_extended: is_zero_extended(self.function, value),
            default,
            is_exhaustive,
        };
        self.search(subject, &cases);
    }

    fn search(&mut self, subject: Subject<'a>, cases: &[Case<'a>]) {
        let (Some(&first), Some(&Case { high: highest, .. })) = (cases.first(), cases.last()) else {
            return self.jump(subject.default);
        };
        let lowest = first.low;
        let is_dense = (highest - lowest) / MAXIMUM_ENTRIES_PER_CASE < cases.len() as u64;
        // A jump through a register leaves `-O0` no place to give back a register that it borrowed.
        if self.optimise && is_dense && cases.len() >= MINIMUM_TABLE_CASES {
            return self.jump_table(subject, cases, lowest, highest);
        }
        if self.optimise && subject.is_exhaustive && cases.len() == 1 {
            return self.jump(first.edge);
        }
        let rest = self.code.new_label("search");
        if cases.len() <= MAXIMUM_LINEAR_CASES {
            let targets = [self.split(first.edge), rest];
            if lowest == first.high {
                self.branch_on_key(subject, lowest, Cc::Equal, targets);
            } else {
                let above = Subject { register: self.distance_from(subject, lowest), ty: Ty::I64, ..subject };
                self.branch_on_key(above, first.high - lowest, Cc::BelowOrEqual, targets);
            }
            return self.search(subject, &cases[1..]);
        }
        let (low, high) = cases.split_at(cases.len() / 2);
        let upper_half = self.code.new_label("search");
        self.branch_on_key(subject, high[0].low, Cc::AboveOrEqual, [upper_half, rest]);
        self.search(subject, low);
        self.code.start_block(upper_half, Default::default(), false);
        self.search(subject, high);
    }

    fn key_operand(&mut self, ty: Ty, key: u64) -> Arg {
        match i32::try_from(ty.signed(key)) {
            Ok(key) => immediate(key.into(), ty.into()),
            Err(_) => Arg::Read(self.new_constant(ty, key), ty.into()),
        }
    }

    /// Ends the block, and starts the second target.
    fn branch_on_key(&mut self, subject: Subject, key: u64, condition: Cc, targets: [Label; 2]) {
        let key = self.key_operand(subject.ty, key);
        self.code.emit(Cmp, [Arg::Read(subject.register, subject.ty.into()), key]);
        self.code.end_block(Exit::Branch { condition, or_parity: false }, &targets);
        self.select_split_edges();
        self.code.start_block(targets[1], Default::default(), false);
    }

    fn jump_table(&mut self, subject: Subject<'a>, cases: &[Case<'a>], lowest: u64, highest: u64) {
        // A few more entries cost less than a subtraction.
        let first = if lowest < MAXIMUM_ENTRIES_PER_CASE { 0 } else { lowest };
        let index = self.distance_from(subject, first);
        if !subject.is_exhaustive {
            let targets = [self.split(subject.default), self.code.new_label("dispatch")];
            let in_table = Subject { register: index, ty: Ty::I64, ..subject };
            self.branch_on_key(in_table, highest - first, Cc::Above, targets);
        }
        let mut successors = vec![self.split(subject.default)];
        let mut targets = vec![successors[0]; (highest - first) as usize + 1];
        let mut shared = FxHashMap::default();
        for &Case { low, high, edge } in cases {
            let label = *shared.entry((edge.target, &edge.arguments)).or_insert_with(|| {
                let label = self.split(edge);
                successors.push(label);
                label
            });
            targets[(low - first) as usize..=(high - first) as usize].fill(label);
        }

        let (table, width) = (self.code.new_label("table"), Width::Qword);
        let (start, from, to) = (self.temporary(), self.temporary(), self.temporary());
        let address = Memory::new(Width::Address, Base::Static(Static::Label(table)), 0);
        let entry = Memory::at(Width::Dword, start, 0).indexed(index, 4);
        self.code.emit(Lea, [Arg::Write(start, width), Arg::Memory(address)]);
        self.code.emit(Movsxd, [Arg::Write(from, width), Arg::Memory(entry)]);
        self.code.emit(Add, [Arg::Update { to, from, width }, Arg::Read(start, width)]);
        let target = self.code.bind(Arg::Read(to, width));
        self.code.push(Jmp, [target]);
        self.code.end_block(Exit::Table { table, targets }, &successors);
        self.select_split_edges();
    }

    /// The subject less `first`, in all 64 bits of a register.
    fn distance_from(&mut self, subject: Subject, first: u64) -> VReg {
        let mut index = subject.register;
        if subject.ty != Ty::I64 && !subject.is_zero_extended {
            index = self.temporary();
            let mnemonic = if subject.ty == Ty::I32 { Mov } else { Movzx };
            self.code.emit(
                mnemonic,
                [Arg::Write(index, Width::Dword), Arg::Read(subject.register, subject.ty.into())],
            );
        }
        if first == 0 {
            return index;
        }
        let (to, first) = (self.temporary(), self.key_operand(Ty::I64, first));
        self.code.emit(Sub, [Arg::Update { to, from: index, width: Width::Qword }, first]);
        to
    }
}
