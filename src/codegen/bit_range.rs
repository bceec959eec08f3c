//! Takes bits out of vectors, and puts bits in.

use smallvec::SmallVec;

use super::Generator;
use super::bits::ones;
use super::memory::{Operand, Place};
use crate::ir::{BinaryOp, Content, Op, Ty, UnaryOp, Value};
use crate::typed::{ExprId, TypeId, WideHook};

/// The share of a short range that lies in one word of a wide vector.
struct Share {
    word: Place,
    /// Where it starts in the word, and in the range.
    start: Value,
    offset: u32,
    width: u32,
}

impl Generator<'_> {
    pub(super) fn bit_range(&mut self, expr: ExprId, base: ExprId, start: ExprId) -> Operand {
        let vector = self.g_eval_subscripted(base, expr, &[start]);
        let position = self.g_eval(start).scalar();
        self.check_bit_index(expr, base, start, position);
        self.bits_of(vector, position, self.body[expr].ty)
    }

    pub(super) fn check_bit_index(&mut self, expr: ExprId, base: ExprId, start: ExprId, position: Value) {
        let width = self.word(self.width(self.body[base].ty));
        self.check_index(position, self.body[start].ty, width, self.body[expr].span);
    }

    /// `high @ low`
    pub(super) fn joined(&mut self, high: (Operand, TypeId), low: (Operand, TypeId), ty: TypeId) -> Operand {
        let (extended, start) = (self.convert_bits(low.0, low.1, ty, false), self.word(self.width(low.1)));
        let Operand::Scalar(lower) = extended else { return self.with_bits(extended, start, high.0, high.1) };
        let upper = self.resize(high.0.scalar(), self.type_of(lower), false);
        let upper = self.binary(BinaryOp::Shl, upper, start);
        Operand::Scalar(self.binary(BinaryOp::Or, upper, lower))
    }

    /// The bits of `vector` from `start` on that make up a value of type `ty`.
    pub(super) fn bits_of(&mut self, vector: Operand, start: Value, ty: TypeId) -> Operand {
        let width = self.width(ty);
        let shifted = match vector {
            Operand::Scalar(value) => self.shifted(BinaryOp::Shr, value, start),
            _ if width > 64 => {
                let words = self.words(vector);
                return self.wide_result(WideHook::Extract, ty, &[words, start]);
            }
            _ => {
                let mut bits = None;
                for share in self.shares(vector.place(), start, width) {
                    let word = self.load_scalar(share.word, Ty::I64, Content::Plain);
                    let (lowered, offset) =
                        (self.shifted(BinaryOp::Shr, word, share.start), self.word(share.offset));
                    let placed = self.shifted(BinaryOp::Shl, lowered, offset);
                    bits = Some(bits.map_or(placed, |lower| self.binary(BinaryOp::Or, lower, placed)));
                }
                bits.expect("a range has at least one bit")
            }
        };
        let resized = self.resize(shifted, self.types.machine(ty), false);
        Operand::Scalar(self.masked(resized, width))
    }

    /// `vector` with `bits`, of type `ty`, put in from `start` on. A wide vector is changed where it is.
    pub(super) fn with_bits(&mut self, vector: Operand, start: Value, bits: Operand, ty: TypeId) -> Operand {
        let width = self.width(ty);
        match (vector, bits) {
            (Operand::Scalar(value), _) => {
                return Operand::Scalar(self.blended(value, start, bits.scalar(), width));
            }
            (_, Operand::Scalar(bits)) => {
                for share in self.shares(vector.place(), start, width) {
                    let (word, offset) =
                        (self.load_scalar(share.word, Ty::I64, Content::Plain), self.word(share.offset));
                    let part = self.shifted(BinaryOp::Shr, bits, offset);
                    let word = self.blended(word, share.start, part, share.width);
                    self.store_scalar(share.word, word, Content::Plain);
                }
            }
            _ => {
                let arguments = [self.words(vector), start, self.words(bits), self.word(width)];
                self.call_wide(WideHook::Insert, &arguments);
            }
        }
        vector
    }

    fn blended(&mut self, value: Value, start: Value, bits: Value, width: u32) -> Value {
        let machine = self.type_of(value);
        let others = if let Some(start) = self.function.as_constant(start) {
            self.constant(machine, !ones(width).wrapping_shl(start as u32))
        } else {
            let mask = self.constant(machine, ones(width));
            let mask = self.binary(BinaryOp::Shl, mask, start);
            self.emit(Op::Unary(UnaryOp::Not, mask), machine)
        };
        let (kept, bits) = (self.binary(BinaryOp::And, value, others), self.resize(bits, machine, false));
        let placed = self.shifted(BinaryOp::Shl, bits, start);
        self.binary(BinaryOp::Or, kept, placed)
    }

    fn shifted(&mut self, op: BinaryOp, value: Value, count: Value) -> Value {
        if self.function.as_constant(count) == Some(0) { value } else { self.binary(op, value, count) }
    }

    /// A range of up to 64 bits lies in one word or two. Only a single bit has a position that is not constant.
    fn shares(&mut self, vector: Place, start: Value, width: u32) -> SmallVec<[Share; 2]> {
        let Some(position) = self.function.as_constant(start) else {
            let index = self.binary_with(BinaryOp::Shr, start, 6);
            return smallvec::smallvec![Share {
                word: self.indexed(vector, index, 8),
                start,
                offset: 0,
                width
            }];
        };
        // A constant index that is out of bounds has trapped by now, so any word will do for it.
        let (word, start) = (vector.displaced(u32::from(position as u16) / 64 * 8), position as u32 % 64);
        let first = width.min(64 - start);
        let mut shares =
            smallvec::smallvec![Share { word, start: self.word(start), offset: 0, width: first }];
        if first < width {
            SmallVec::push(
                &mut shares,
                Share {
                    word: word.displaced(8),
                    start: self.word(0u32),
                    offset: first,
                    width: width - first,
                },
            );
        }
        shares
    }
}
