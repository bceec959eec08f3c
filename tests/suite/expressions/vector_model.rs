//! The rules of bit vectors, on big integers: sizes go up the tree, and context sizes come down it.

use std::fmt;
use std::ops::Range;

use num_bigint::BigUint;

use super::holds;

#[derive(Clone)]
pub enum Expr {
    /// A variable's number and width.
    Variable(usize, u64),
    Literal(BigUint),
    BitString(BigUint, u64),
    Bool(bool),
    Bits(Box<Expr>),
    Bit(Box<Expr>, Count),
    Range(Box<Expr>, Range<u64>),
    Concatenation(Box<[Expr; 2]>),
    Prefix(&'static str, Box<Expr>),
    Arithmetic(&'static str, Box<[Expr; 2]>),
    Shift(&'static str, Box<Expr>, Count),
    Comparison(&'static str, Box<[Expr; 2]>),
    Logical(&'static str, Box<[Expr; 2]>),
    Conditional(Box<[Expr; 3]>),
    Cast(u64, Box<Integer>),
}

/// A shift count or an index.
#[derive(Clone)]
pub enum Count {
    Literal(u64),
    Computed(Box<Integer>),
}

/// A vector as it is, or cast to an integer type with this letter and width.
#[derive(Clone)]
pub struct Integer(pub Expr, pub Option<(char, u64)>);

pub fn ones(width: u64) -> BigUint {
    (BigUint::from(1u8) << width) - 1u8
}

pub fn digits(value: &BigUint, width: u64) -> String {
    (0..width).rev().map(|bit| if value.bit(bit) { '1' } else { '0' }).collect()
}

fn extend_sign(value: BigUint, from: u64, to: u64) -> BigUint {
    if value.bit(from - 1) { value | (ones(to) >> from << from) } else { value }
}

impl Expr {
    pub fn size(&self) -> u64 {
        match self {
            Self::Variable(_, size) | Self::BitString(_, size) | Self::Cast(size, _) => *size,
            Self::Literal(value) => value.bits().max(1),
            Self::Bool(_) | Self::Bit(..) | Self::Comparison(..) | Self::Logical(..) => 1,
            Self::Bits(a) | Self::Prefix(_, a) | Self::Shift(_, a, _) => a.size(),
            Self::Range(_, range) => range.end - range.start,
            Self::Concatenation(parts) => parts[0].size() + parts[1].size(),
            Self::Arithmetic(_, parts) => parts[0].size().max(parts[1].size()),
            Self::Conditional(parts) => parts[1].size().max(parts[2].size()),
        }
    }

    /// Whether an operand makes it a bit-vector expression, so that it needs no target to be one.
    pub fn has_vector(&self) -> bool {
        match self {
            Self::Literal(_) | Self::Bool(_) | Self::Comparison(..) | Self::Logical(..) => false,
            Self::Prefix(op, a) | Self::Shift(op, a, _) => *op != "!" && a.has_vector(),
            Self::Concatenation(parts) | Self::Arithmetic(_, parts) => parts.iter().any(Self::has_vector),
            Self::Conditional(parts) => parts[1..].iter().any(Self::has_vector),
            _ => true,
        }
    }

    fn alone(&self, variables: &[BigUint]) -> Option<BigUint> {
        self.value(self.size(), variables)
    }

    /// Nothing if any part of it would trap.
    pub fn value(&self, context: u64, variables: &[BigUint]) -> Option<BigUint> {
        let (alone, within) = (|e: &Self| e.alone(variables), |e: &Self| e.value(context, variables));
        let mask = ones(context);
        let exact = match self {
            Self::Variable(index, _) => variables[*index].clone(),
            Self::Literal(value) | Self::BitString(value, _) => value.clone(),
            Self::Bool(value) => (*value).into(),
            Self::Bits(a) => alone(a)?,
            Self::Bit(a, index) => alone(a)?.bit(index.below(a.size(), variables)?).into(),
            Self::Range(a, range) => (alone(a)? & ones(range.end)) >> range.start,
            Self::Concatenation(parts) => alone(&parts[0])? << parts[1].size() | alone(&parts[1])?,
            Self::Prefix("sxt", a) => extend_sign(alone(a)?, a.size(), context),
            Self::Prefix("!", a) => alone(a)? ^ ones(1),
            Self::Prefix("~", a) => within(a)? ^ &mask,
            Self::Prefix("-", a) => &mask + 1u8 - within(a)?,
            Self::Prefix(_, a) => within(a)?,
            Self::Arithmetic(op, parts) => match (*op, within(&parts[0])?, within(&parts[1])?) {
                ("+", a, b) => a + b,
                ("-", a, b) => a + &mask + 1u8 - b,
                ("*", a, b) => a * b,
                ("/" | "%", _, b) if b == BigUint::ZERO => return None,
                ("/", a, b) => a / b,
                ("%", a, b) => a % b,
                ("&", a, b) => a & b,
                ("|", a, b) => a | b,
                ("^", a, b) => a ^ b,
                ("nand", a, b) => (a & b) ^ &mask,
                (_, a, b) => (a | b) ^ &mask,
            },
            Self::Shift(op, a, count) => match (*op, within(a)?, count.at_most(context, variables)?) {
                ("<<", a, count) => a << count,
                (">>", a, count) => a >> count,
                (_, a, count) => extend_sign(a, context, 2 * context) >> count,
            },
            Self::Comparison(op, parts) => {
                let size = parts[0].size().max(parts[1].size());
                holds(op, parts[0].value(size, variables)?, parts[1].value(size, variables)?).into()
            }
            Self::Logical("&&", parts) => alone(&parts[0])? & alone(&parts[1])?,
            Self::Logical(_, parts) => alone(&parts[0])? | alone(&parts[1])?,
            Self::Conditional(parts) => within(&parts[if alone(&parts[0])?.bit(0) { 1 } else { 2 }])?,
            Self::Cast(size, integer) => integer.extended(*size, variables)? & ones(*size),
        };
        Some(exact & mask)
    }

    /// Stores in this target. Its indices are worked out from the variables as they were `before`.
    pub fn store(&self, value: BigUint, before: &[BigUint], after: &mut [BigUint]) -> Option<()> {
        let (whole, start) = match self {
            Self::Variable(index, _) => {
                after[*index] = value;
                return Some(());
            }
            Self::Concatenation(parts) => {
                parts[0].store(&value >> parts[1].size(), before, after)?;
                return parts[1].store(value & ones(parts[1].size()), before, after);
            }
            Self::Bit(whole, index) => (whole, index.below(whole.size(), before)?),
            Self::Range(whole, range) => (whole, range.start),
            _ => unreachable!("`{self}` is not a target"),
        };
        let kept = whole.alone(before)? & (ones(whole.size()) ^ ones(self.size()) << start);
        whole.store(kept | value << start, before, after)
    }
}

impl Integer {
    /// Its bits, with the sign copied as far as `size` if it has one.
    fn extended(&self, size: u64, variables: &[BigUint]) -> Option<BigUint> {
        let value = self.0.alone(variables)?;
        Some(match self.1 {
            Some(('i', width)) => extend_sign(value & ones(width), width, size),
            Some((_, width)) => value & ones(width),
            None => value,
        })
    }
}

impl Count {
    /// A negative count is past every limit.
    fn at_most(&self, limit: u64, variables: &[BigUint]) -> Option<u64> {
        let count = match self {
            Self::Literal(count) => *count,
            Self::Computed(integer) => integer.extended(64, variables)?.try_into().unwrap_or(limit),
        };
        Some(count.min(limit))
    }

    fn below(&self, size: u64, variables: &[BigUint]) -> Option<u64> {
        self.at_most(size, variables).filter(|&index| index < size)
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Variable(index, _) => write!(out, "v{index}"),
            Self::Literal(value) => write!(out, "{value:#x}"),
            Self::BitString(value, size) => write!(out, "b\"{}\"", digits(value, *size)),
            Self::Bool(value) => write!(out, "{value}"),
            Self::Bits(a) => write!(out, "bits({a})"),
            Self::Bit(a, index) => write!(out, "{a}[{index}]"),
            Self::Range(a, range) => write!(out, "{a}[{range:?}]"),
            Self::Concatenation(parts) => write!(out, "({} @ {})", parts[0], parts[1]),
            Self::Prefix(op, a) => write!(out, "({op} {a})"),
            Self::Arithmetic(op, parts) | Self::Comparison(op, parts) | Self::Logical(op, parts) => {
                write!(out, "({} {op} {})", parts[0], parts[1])
            }
            Self::Shift(op, a, count) => write!(out, "({a} {op} {count})"),
            Self::Conditional(parts) => write!(out, "({} ? {} : {})", parts[0], parts[1], parts[2]),
            Self::Cast(size, integer) => write!(out, "cast<bits<{size}>>({integer})"),
        }
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.1 {
            Some((letter, width)) => write!(out, "cast<{letter}{width}>({})", self.0),
            None => self.0.fmt(out),
        }
    }
}

impl fmt::Display for Count {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Literal(count) => count.fmt(out),
            Self::Computed(integer) => integer.fmt(out),
        }
    }
}
