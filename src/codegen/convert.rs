//! Conversions, implicit and cast.

use super::Generator;
use super::memory::Operand;
use crate::ir::{BinaryOp, Condition, Conversion, DataId, Op, Symbol, Ty, Value};
use crate::typed::{ExprId, Hook, TypeId};

/// The runs of Unicode scalar values, on either side of the surrogates.
const CHARACTERS: [(i64, i64); 2] = [(0, 0xD7FF), (0xE000, 0x10_FFFF)];

impl Generator<'_> {
    pub(super) fn convert(&mut self, value: Operand, from: TypeId, to: TypeId) -> Operand {
        let value = match value {
            Operand::Sequence(text) => return Operand::Scalar(self.c_string(text.data)),
            _ if self.is_bit_vector(from) || self.is_bit_vector(to) => {
                return self.convert_bits(value, from, to, self.types.is_signed(from));
            }
            value => value.scalar(),
        };
        let machine = self.types.machine(to);
        Operand::Scalar(match (from.is_float(), to.is_float()) {
            _ if from == to => value,
            (true, true) => self.emit(Op::Convert(Conversion::FloatToFloat, value), machine),
            (true, false) => self.float_to_integer(value, to),
            (false, true) => self.integer_to_float(value, from, machine),
            (false, false) if to == TypeId::BOOL => self.compare_with(Condition::Ne, value, 0),
            (false, false) => self.resize(value, machine, self.types.is_signed(from)),
        })
    }

    /// An empty string may have no storage, but C still needs a 0 to read.
    fn c_string(&mut self, data: Value) -> Value {
        if matches!(self.function.insts[data].op, Op::Symbol(_)) {
            return data;
        }
        let empty = self.symbol(Symbol::Data(self.program.empty_text()));
        let has_storage = self.compare_with(Condition::Ne, data, 0);
        self.select(has_storage, data, empty)
    }

    fn integer_to_float(&mut self, value: Value, from: TypeId, to: Ty) -> Value {
        // The machine converts only signed integers of 32 or 64 bits.
        if from != TypeId::U64 {
            let wide = if self.types.size(from) < 4 || from == TypeId::I32 { Ty::I32 } else { Ty::I64 };
            let value = self.resize(value, wide, self.types.is_signed(from));
            return self.emit(Op::Convert(Conversion::IntToFloat, value), to);
        }
        // From 2^63 up, convert half and double it. The lowest bit is kept, as it decides how a tie rounds.
        let half = self.binary_with(BinaryOp::Shr, value, 1);
        let lowest = self.binary_with(BinaryOp::And, value, 1);
        let half = self.binary(BinaryOp::Or, half, lowest);
        let is_large = self.compare_with(Condition::SLt, value, 0);
        let signed = self.select(is_large, half, value);
        let float = self.emit(Op::Convert(Conversion::IntToFloat, signed), to);
        let doubled = self.binary(BinaryOp::FAdd, float, float);
        self.select(is_large, doubled, float)
    }

    /// The machine gives `i64`'s least value for whatever does not fit. The language saturates, and NaN is 0.
    fn float_to_integer(&mut self, value: Value, to: TypeId) -> Value {
        let range = self.types.range(to);
        let (least, greatest) = (*range.start(), *range.end());
        let truncate =
            |this: &mut Self, value| this.emit(Op::Convert(Conversion::FloatToInt, value), Ty::I64);
        let replace_unless = |this: &mut Self, condition, bound: Value, result, replacement: i128| {
            let (test, replacement) = (this.compare(condition, value, bound), this.word(replacement as u64));
            this.select(test, result, replacement)
        };

        let machine = self.types.machine(to);
        if machine < Ty::I64 {
            // A NaN passes both bounds, and the low bits of what the machine makes of it are 0.
            let clamped = self.clamp(value, least as f64, greatest as f64);
            let result = truncate(self, clamped);
            return self.resize(result, machine, false);
        }
        let mut result = truncate(self, value);
        if to == TypeId::U64 {
            let half = self.float_like(value, (1u64 << 63) as f64);
            let excess = self.binary(BinaryOp::FSub, value, half);
            let excess = truncate(self, excess);
            // From 2^63 up, the first conversion gave just the top bit.
            let large = self.binary(BinaryOp::Or, result, excess);
            let is_small = self.compare(Condition::FLt, value, half);
            result = self.select(is_small, result, large);
        }
        let beyond = self.float_like(value, (greatest + 1) as f64);
        result = replace_unless(self, Condition::FLt, beyond, result, greatest);
        let floor = if to == TypeId::U64 { self.float_like(value, 0.0) } else { value };
        replace_unless(self, Condition::FGe, floor, result, 0)
    }

    /// Widens an `f32` if it cannot hold the upper bound.
    fn clamp(&mut self, mut value: Value, least: f64, greatest: f64) -> Value {
        if self.type_of(value) == Ty::F32 && f64::from(greatest as f32) != greatest {
            value = self.emit(Op::Convert(Conversion::FloatToFloat, value), Ty::F64);
        }
        for (condition, bound) in [(Condition::FLt, least), (Condition::FGt, greatest)] {
            let bound = self.float_like(value, bound);
            let is_beyond = self.compare(condition, value, bound);
            value = self.select(is_beyond, bound, value);
        }
        value
    }

    /// A constant with the type of `model`.
    fn float_like(&mut self, model: Value, number: f64) -> Value {
        match self.type_of(model) {
            Ty::F32 => self.constant(Ty::F32, (number as f32).to_bits().into()),
            _ => self.constant(Ty::F64, number.to_bits()),
        }
    }

    /// A cast to an enum or `char`, which traps unless the number lies in one of the type's runs of values.
    pub(super) fn checked_convert(&mut self, expr: ExprId, operand: ExprId, name: DataId) -> Value {
        let node = &self.body[expr];
        let is_signed = self.types.is_signed(self.body[operand].ty);
        let value = self.g_eval(operand).scalar();
        let name = self.symbol(Symbol::Data(name));
        let hook = if is_signed { Hook::TrapSignedCast } else { Hook::TrapUnsignedCast };
        let mut runs = self.runs_of_values(node.ty, is_signed);
        // With one gap, as in `char`, two plain checks are quicker, and a known range can remove either.
        if let [(first, before_gap), (after_gap, last)] = runs[..] {
            let avoids_gap = self.compare_with_run(Condition::UGt, value, (before_gap + 1, after_gap - 1));
            self.check(avoids_gap, hook, node.span, &[value, name]);
            runs = vec![(first, last)];
        }
        let mut ok = None;
        for run in runs {
            let is_inside = self.compare_with_run(Condition::ULe, value, run);
            ok = Some(ok.map_or(is_inside, |earlier| self.binary(BinaryOp::Or, earlier, is_inside)));
        }
        let ok = ok.unwrap_or_else(|| self.constant(Ty::I8, 0));
        self.check(ok, hook, node.span, &[value, name]);
        self.resize(value, Ty::I32, false)
    }

    /// `ULe` asks whether `value` lies in the run, and `UGt` whether it lies outside.
    fn compare_with_run(&mut self, condition: Condition, value: Value, (first, last): (i64, i64)) -> Value {
        let distance = if first == 0 { value } else { self.binary_with(BinaryOp::Sub, value, first as u64) };
        self.compare_with(condition, distance, (last - first) as u64)
    }

    fn runs_of_values(&self, ty: TypeId, with_negatives: bool) -> Vec<(i64, i64)> {
        if ty == TypeId::CHAR {
            return CHARACTERS.to_vec();
        }
        let values = self.types.variants(ty).iter().map(|variant| i64::from(variant.value));
        let mut values: Vec<_> = values.filter(|&value| with_negatives || value >= 0).collect();
        values.sort_unstable();
        values.chunk_by(|a, b| b - a <= 1).map(|run| (run[0], run[run.len() - 1])).collect()
    }
}
