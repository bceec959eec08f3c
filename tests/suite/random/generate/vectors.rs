//! Bit-vector expressions of mixed widths, and the targets that only vectors have.

use super::Generator;
use super::places::Purpose;
use crate::model::SHIFTS;
use crate::model::vector::{Vector, sample_value};
use crate::random::tree::{Kind, Node, binary, integer};
use crate::random::types::{I64, Type, U8};

impl Generator {
    /// An expression that has this size wherever it stands.
    pub(super) fn vector(&mut self, width: u32, depth: u32) -> Node {
        let (ty, part) = (Type::Bits(width), self.part(width, depth));
        match self.random.u8(..4) {
            0 if part.ty == ty => Kind::AsBits.of(&ty, [part]),
            1.. if part.ty == ty && part.has_vector() => part,
            _ => Kind::Widen.of(&ty, [part]),
        }
    }

    pub(super) fn vector_test(&mut self, width: u32, depth: u32) -> Node {
        if self.chance(25) {
            return Kind::Widen.of(&Type::Bool, [self.vector(1, depth + 1)]);
        }
        let other = self.width_up_to(u32::MAX);
        let operands = [self.expression(&Type::Bits(width), depth), self.part(other, depth)];
        self.comparison(operands)
    }

    /// Part of an expression, with a size of at most `limit`. It may be a `bool`.
    fn part(&mut self, limit: u32, depth: u32) -> Node {
        let Some(depth) = depth.checked_sub(1) else { return self.vector_leaf(limit) };
        let width = self.width_near(limit);
        match self.random.u8(..20) {
            0..3 => Kind::Unary(self.pick(&["-", "~", "+", "sxt", "sxt"])).sized([self.part(limit, depth)]),
            3..6 if limit > 1 => {
                let room = self.width_near(limit - 1);
                let high = self.part(room, depth);
                let low = self.part(limit - high.ty.width(), depth);
                Kind::Binary("@").sized([high, low])
            }
            6 => self.test(depth),
            7 => Kind::Choose.sized([self.test(0), self.part(limit, depth), self.part(limit, depth)]),
            8 => {
                let whole = Type::Bits(self.width_up_to(u32::MAX));
                let whole = self.expression(&whole, depth);
                self.some_bits_of(whole, limit, depth)
            }
            9 | 10 => {
                let source =
                    Some(self.any_type()).filter(Type::is_vector).unwrap_or_else(|| self.integer_type());
                Kind::Cast.of(&Type::Bits(width), [self.expression(&source, depth)])
            }
            11 => match self.vector_target(limit) {
                Some(target) => self.assignment(target, depth),
                None => self.vector_leaf(limit),
            },
            _ => {
                let (ty, left) = (Type::Bits(limit), self.part(limit, depth));
                let operator = self.operator(&ty);
                let right = if SHIFTS.contains(&operator) {
                    self.any_shift_count(&ty, depth)
                } else {
                    self.part(limit, depth)
                };
                Kind::Binary(operator).sized([left, self.seldom_zero(operator, right)])
            }
        }
    }

    fn width_near(&mut self, limit: u32) -> u32 {
        if self.chance(50) { limit } else { self.width_up_to(limit) }
    }

    fn vector_leaf(&mut self, limit: u32) -> Node {
        let width = self.width_near(limit);
        match (self.random.u8(..16), self.place(Purpose::Read, 0, &Type::is_vector)) {
            (0..3, _) => Kind::Numeral(sample_value(&mut self.random, width.into())).sized([]),
            (3, _) => self.leaf(&Type::Bool),
            (4, _) | (_, None) => self.literal(&Type::Bits(width)),
            (5.., Some(whole)) if whole.ty.width() <= limit && self.chance(80) => whole,
            (_, Some(whole)) => self.some_bits_of(whole, limit, 0),
        }
    }

    /// A bit or a range. An index is now and then out of bounds.
    fn some_bits_of(&mut self, whole: Node, limit: u32, depth: u32) -> Node {
        let size = whole.ty.width();
        let index = match self.random.u8(..12) {
            0 => integer(&I64, self.random.u32(..size).into()),
            1 if size > 1 => self.expression(&Type::Bits(size.ilog2()), depth),
            2 => {
                let modulus = integer(&U8, (size.min(254) + u32::from(self.chance(20))).into());
                binary(self.expression(&U8, depth), "%", modulus)
            }
            _ => {
                let width = self.width_near(limit.min(size));
                return Kind::BitRange(self.random.u32(..=size - width)).of(&Type::Bits(width), [whole]);
            }
        };
        Kind::Bit.of(&Type::Bits(1), [whole, index])
    }

    /// A vector, some of its bits or a concatenation of those, with a size of at most `limit`.
    pub(super) fn vector_target(&mut self, limit: u32) -> Option<Node> {
        let mut target = self.place(Purpose::Write, 1, &Type::is_vector)?;
        while target.ty.width() > limit || self.chance(40) {
            target = self.some_bits_of(target, limit, 0);
        }
        let room = limit - target.ty.width();
        if room > 0 && self.chance(35) {
            target = Kind::Binary("@").sized([target, self.vector_target(room)?]);
        }
        Some(target)
    }
}
