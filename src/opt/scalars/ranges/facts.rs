//! What is known of the integers at one point: an interval for each, and which are at most which others.

use super::interval::Interval;
use crate::id::IdVec;
use crate::ir::{
    Access, BinaryOp, BlockId, Condition, Content, Conversion, Dominators, Function, Op, Ty, UnaryOp, Value,
};
use crate::opt::analysis::{Scoped, constant_operand};

/// How far a proof looks: through how many values, and at how many bounds of each.
const DEPTH: u32 = 3;
const BREADTH: usize = 4;

#[derive(Clone, Copy)]
struct Entry {
    interval: Interval,
    /// The newest of its upper bounds.
    bound: Option<u32>,
}

/// `value + gap <= limit`, in whole numbers that do not wrap.
#[derive(Clone, Copy)]
struct Bound {
    gap: i128,
    limit: Value,
    older: Option<u32>,
}

pub struct Facts<'a> {
    function: &'a Function,
    entries: Scoped<Value, Entry>,
    bounds: Vec<Bound>,
}

impl<'a> Facts<'a> {
    pub fn new(function: &'a Function) -> Self {
        let entries = function.insts.iter().map(|inst| {
            let interval = match inst.op {
                Op::Const(bits) => Interval::new(inst.ty.signed(bits), inst.ty.signed(bits)),
                _ => Interval::full(inst.ty),
            };
            Entry { interval, bound: None }
        });
        Self { function, entries: Scoped::new(entries.collect::<IdVec<_, _>>()), bounds: Vec::new() }
    }

    pub fn enter(&mut self, block: BlockId, dominators: &Dominators) {
        self.entries.enter(block, dominators);
    }

    /// Runs `work`, and then forgets what it assumed.
    pub fn briefly(&mut self, work: impl FnOnce(&mut Self)) {
        let mark = self.entries.mark();
        work(self);
        self.entries.undo_to(mark);
    }

    pub fn interval(&self, value: Value) -> Interval {
        let known = self.entries[value].interval;
        // More may have been learnt of the operand since the value was computed.
        match self.function.op(value) {
            Op::Binary(BinaryOp::Add, ..) | Op::Convert(..) => self
                .compute(value, |operand| self.entries[operand].interval)
                .map_or(known, |fresh| fresh.intersection(known)),
            _ => known,
        }
    }

    fn compute(&self, inst: Value, of: impl Fn(Value) -> Interval) -> Option<Interval> {
        let ty = self.function.ty(inst);
        match self.function.op(inst) {
            Op::Binary(op, a, b) => Interval::binary(op, ty, of(a), of(b)),
            Op::Convert(conversion, a) => of(a).converted(conversion, self.function.ty(a), ty),
            Op::Unary(UnaryOp::Neg, a) => Interval::binary(BinaryOp::Sub, ty, Interval::new(0, 0), of(a)),
            Op::Unary(UnaryOp::Popcount | UnaryOp::LeadingZeros | UnaryOp::TrailingZeros, _) => {
                Some(Interval::new(0, ty.bits().into()))
            }
            Op::Compare(..) => Some(Interval::new(0, 1)),
            Op::Select { then, otherwise, .. } => Some(of(then).union(of(otherwise))),
            Op::Load(_, Access { content: Content::Descriptor { .. }, .. }) if ty == Ty::I64 => {
                Some(Interval::new(0, i64::MAX))
            }
            _ => None,
        }
    }

    pub fn define(&mut self, inst: Value) {
        if let Some(interval) = self.compute(inst, |operand| self.interval(operand)) {
            self.narrow(inst, interval);
        }
        let Op::Binary(op, a, b) = self.function.op(inst) else { return };
        let (left, right) = (self.interval(a), self.interval(b));
        match op {
            BinaryOp::URem | BinaryOp::SRem if right.is_non_negative() => self.add_bound(inst, 1, b),
            BinaryOp::And if right.is_non_negative() => self.add_bound(inst, 0, b),
            BinaryOp::Shr | BinaryOp::Sar if left.is_non_negative() => self.add_bound(inst, 0, a),
            BinaryOp::SDiv | BinaryOp::UDiv if left.is_non_negative() => self.add_bound(inst, 0, a),
            BinaryOp::Sub if Interval::binary(op, self.function.ty(inst), left, right).is_some() => {
                self.add_bound(inst, right.low.into(), a);
                if self.is_at_most(b, 0, a) {
                    self.narrow(inst, Interval::new(i64::from(self.is_at_most(b, 1, a)), i64::MAX));
                }
            }
            _ => {}
        }
    }

    pub fn narrow(&mut self, value: Value, to: Interval) {
        let entry = self.entries[value];
        let interval = entry.interval.intersection(to);
        // A contradiction means that this code cannot run, and then any interval will do.
        if interval != entry.interval && interval.low <= interval.high {
            self.entries.set(value, Entry { interval, ..entry });
        }
    }

    pub fn add_bound(&mut self, value: Value, gap: i128, limit: Value) {
        if self.function.as_constant(value).is_none() && self.function.as_constant(limit).is_none() {
            let entry = self.entries[value];
            self.entries.set(value, Entry { bound: Some(self.bounds.len() as u32), ..entry });
            self.bounds.push(Bound { gap, limit, older: entry.bound });
        }
    }

    pub fn assume(&mut self, test: Value, truth: bool) {
        use Condition::*;
        let Op::Compare(condition, a, b) = self.function.op(test) else { return };
        let Some(condition) = (if truth { Some(condition) } else { condition.negated() }) else { return };
        let (condition, a, b) = ascending(condition, a, b);
        match condition {
            SLt | SLe => self.assume_at_most(a, (condition == SLt).into(), b),
            ULt | ULe if self.interval(b).is_non_negative() => {
                self.narrow_through(a, Interval::new(0, i64::MAX));
                self.assume_at_most(a, (condition == ULt).into(), b);
            }
            Eq => {
                self.assume_at_most(a, 0, b);
                self.assume_at_most(b, 0, a);
            }
            Ne if self.is_at_most(a, 0, b) => self.assume_at_most(a, 1, b),
            Ne if self.is_at_most(b, 0, a) => self.assume_at_most(b, 1, a),
            _ => {}
        }
    }

    fn assume_at_most(&mut self, a: Value, gap: i64, b: Value) {
        let (left, right) = (self.interval(a), self.interval(b));
        self.narrow_through(a, Interval::new(i64::MIN, right.high.saturating_sub(gap)));
        self.narrow_through(b, Interval::new(left.low.saturating_add(gap), i64::MAX));
        self.add_bound(a, gap.into(), b);
        if let Some((x, step)) = self.exact_sum(a) {
            self.add_bound(x, step + i128::from(gap), b);
        }
    }

    /// Narrows a value, and the one that it was made from.
    fn narrow_through(&mut self, value: Value, to: Interval) {
        self.narrow(value, to);
        let (low, high) = self.interval(value).wide();
        let (source, step) = match self.function.op(value) {
            Op::Convert(Conversion::SignExtend | Conversion::ZeroExtend, source) => (source, 0),
            _ => match constant_operand(self.function, value, BinaryOp::Add) {
                Some((source, step)) => (source, self.function.ty(value).signed(step).into()),
                None => return,
            },
        };
        if let Some(interval) = Interval::fitted(self.function.ty(source), low - step, high - step) {
            self.narrow(source, interval);
        }
    }

    /// `value` as `x + step`, if that cannot have wrapped.
    fn exact_sum(&self, value: Value) -> Option<(Value, i128)> {
        let (x, step) = constant_operand(self.function, value, BinaryOp::Add)?;
        let ty = self.function.ty(value);
        let ((low, high), step) = (self.interval(x).wide(), i128::from(ty.signed(step)));
        Interval::fitted(ty, low + step, high + step).map(|_| (x, step))
    }

    /// Whether `a + gap <= b` is sure to hold.
    pub fn is_at_most(&self, a: Value, gap: i128, b: Value) -> bool {
        self.prove(a, gap, b, DEPTH)
    }

    fn prove(&self, a: Value, gap: i128, b: Value, depth: u32) -> bool {
        if a == b {
            return gap <= 0;
        }
        if self.interval(a).wide().1 + gap <= self.interval(b).wide().0 {
            return true;
        }
        let Some(depth) = depth.checked_sub(1) else { return false };
        let older = |bound: &Bound| bound.older.map(|index| self.bounds[index as usize]);
        let mut bounds =
            std::iter::successors(self.entries[a].bound.map(|index| self.bounds[index as usize]), older)
                .take(BREADTH);
        let extended = |value| match self.function.op(value) {
            Op::Convert(Conversion::SignExtend, source) => Some((source, 0)),
            _ => self.exact_sum(value),
        };
        bounds.any(|bound| self.prove(bound.limit, gap - bound.gap, b, depth))
            || extended(a).is_some_and(|(x, step)| self.prove(x, gap + step, b, depth))
            || extended(b).is_some_and(|(y, step)| self.prove(a, gap - step, y, depth))
    }

    /// The result of a comparison, if it is certain.
    pub fn decide(&self, test: Value) -> Option<bool> {
        let Op::Compare(condition, a, b) = self.function.op(test) else { return None };
        [(condition, true), (condition.negated()?, false)]
            .into_iter()
            .find_map(|(condition, truth)| self.holds(condition, a, b).then_some(truth))
    }

    fn holds(&self, condition: Condition, a: Value, b: Value) -> bool {
        use Condition::*;
        let (condition, a, b) = ascending(condition, a, b);
        match condition {
            SLt | SLe => self.is_at_most(a, (condition == SLt).into(), b),
            ULt | ULe => {
                self.interval(a).is_non_negative() && self.is_at_most(a, (condition == ULt).into(), b)
            }
            Ne => self.is_at_most(a, 1, b) || self.is_at_most(b, 1, a),
            _ => false,
        }
    }
}

/// The same comparison, with no "greater" in it.
fn ascending(condition: Condition, a: Value, b: Value) -> (Condition, Value, Value) {
    use Condition::*;
    if matches!(condition, SGt | SGe | UGt | UGe) { (condition.swapped(), b, a) } else { (condition, a, b) }
}
