//! The rules of bit vectors, on big integers: sizes go up the tree, and context sizes come down it.
//!
//! Each test has a tree of its own. It says what form a node has, and what the leaves come to.

use fastrand::Rng;
use num_bigint::BigUint;

use super::holds;

pub enum Form<'a, E> {
    /// A leaf of this size.
    Vector(u64),
    Bool,
    Literal(&'a BigUint),
    Prefix(&'static str, &'a E),
    Concatenation(&'a E, &'a E),
    Arithmetic(&'static str, &'a E, &'a E),
    /// The count is a separate expression.
    Shift(&'static str, &'a E),
    Conditional(&'a E, &'a E, &'a E),
}

/// The first pass.
pub trait Vector: Sized {
    fn form(&self) -> Form<'_, Self>;

    fn size(&self) -> u64 {
        match self.form() {
            Form::Vector(size) => size,
            Form::Bool => 1,
            Form::Literal(value) => value.bits().max(1),
            Form::Prefix(_, a) | Form::Shift(_, a) => a.size(),
            Form::Concatenation(a, b) => a.size() + b.size(),
            Form::Arithmetic(_, a, b) | Form::Conditional(_, a, b) => a.size().max(b.size()),
        }
    }

    /// Whether an operand makes it a bit-vector expression, so that it needs no target to be one.
    fn has_vector(&self) -> bool {
        match self.form() {
            Form::Vector(_) => true,
            Form::Bool | Form::Literal(_) => false,
            Form::Prefix(_, a) | Form::Shift(_, a) => a.has_vector(),
            Form::Concatenation(a, b) | Form::Arithmetic(_, a, b) | Form::Conditional(_, a, b) => {
                a.has_vector() || b.has_vector()
            }
        }
    }
}

/// The second pass. It asks for the leaves in the order in which a program evaluates them.
pub trait Evaluator<'a, E: Vector> {
    type Stop;

    fn leaf(&mut self, leaf: &'a E) -> Result<BigUint, Self::Stop>;

    /// A count that is negative or too large comes as `u64::MAX`.
    fn count(&mut self, shift: &'a E) -> Result<u64, Self::Stop>;

    fn division_by_zero(&self, division: &'a E, dividend: &BigUint, context: u64) -> Self::Stop;

    fn alone(&mut self, expr: &'a E) -> Result<BigUint, Self::Stop> {
        self.within(expr, expr.size())
    }

    fn within(&mut self, expr: &'a E, context: u64) -> Result<BigUint, Self::Stop> {
        let exact = match expr.form() {
            Form::Vector(_) | Form::Bool => self.leaf(expr)?,
            Form::Literal(value) => value.clone(),
            Form::Prefix("sxt", a) => extend_sign(self.alone(a)?, a.size(), context),
            Form::Prefix("~", a) => self.within(a, context)? ^ ones(context),
            Form::Prefix("-", a) => ones(context) + 1u8 - self.within(a, context)?,
            Form::Prefix(_, a) => self.within(a, context)?,
            Form::Concatenation(high, low) => self.alone(high)? << low.size() | self.alone(low)?,
            Form::Arithmetic(op, a, b) => {
                let (a, b) = (self.within(a, context)?, self.within(b, context)?);
                arithmetic(op, &a, &b, context).ok_or_else(|| self.division_by_zero(expr, &a, context))?
            }
            Form::Shift(op, a) => shift(op, self.within(a, context)?, self.count(expr)?, context),
            Form::Conditional(test, then, otherwise) => {
                let arm = if self.alone(test)?.bit(0) { then } else { otherwise };
                self.within(arm, context)?
            }
        };
        Ok(exact & ones(context))
    }

    fn compare(&mut self, op: &str, a: &'a E, b: &'a E) -> Result<bool, Self::Stop> {
        let size = a.size().max(b.size());
        Ok(holds(op, self.within(a, size)?, self.within(b, size)?))
    }
}

/// Nothing for a division by zero.
pub fn arithmetic(op: &str, a: &BigUint, b: &BigUint, size: u64) -> Option<BigUint> {
    let mask = ones(size);
    let exact = match op {
        "+" => a + b,
        "-" => a + &mask + 1u8 - b,
        "*" => a * b,
        "/" | "%" if *b == BigUint::ZERO => return None,
        "/" => a / b,
        "%" => a % b,
        "&" => a & b,
        "|" => a | b,
        "^" => a ^ b,
        "nand" => (a & b) ^ &mask,
        _ => (a | b) ^ &mask,
    };
    Some(exact & mask)
}

pub fn shift(op: &str, value: BigUint, count: u64, size: u64) -> BigUint {
    let count = count.min(size);
    ones(size)
        & match op {
            "<<" => value << count,
            ">>" => value >> count,
            _ => extend_sign(value, size, 2 * size) >> count,
        }
}

pub fn ones(width: u64) -> BigUint {
    (BigUint::from(1u8) << width) - 1u8
}

pub fn digits(value: &BigUint, width: u64) -> String {
    (0..width).rev().map(|bit| if value.bit(bit) { '1' } else { '0' }).collect()
}

pub fn extend_sign(value: BigUint, from: u64, to: u64) -> BigUint {
    if value.bit(from - 1) { value | (ones(to) >> from << from) } else { value }
}

/// Runs of zeros and ones make carries and borrows travel.
pub fn sample_value(random: &mut Rng, width: u64) -> BigUint {
    let words = (0..width.div_ceil(32)).map(|_| match random.u8(..8) {
        0 => 0,
        1 => u32::MAX,
        _ => random.u32(..),
    });
    let (noise, length) = (BigUint::new(words.collect()), random.u64(0..=width));
    ones(width)
        & match random.u8(..8) {
            0 => ones(width),
            1 => ones(length),
            2 => ones(length) + 1u8,
            3 => noise & ones(length),
            _ => noise,
        }
}
