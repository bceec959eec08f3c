//! A bit-vector expression over numbered variables: its value, its effect as a target, and its text.

use std::fmt;
use std::ops::Range;

use num_bigint::BigUint;

use crate::model::vector::{Evaluator, Form, Vector, digits, extend_sign, ones};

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

impl Vector for Expr {
    fn form(&self) -> Form<'_, Self> {
        match self {
            Self::Variable(_, size) | Self::BitString(_, size) | Self::Cast(size, _) => Form::Vector(*size),
            Self::Bits(a) => Form::Vector(a.size()),
            Self::Bit(..) => Form::Vector(1),
            Self::Range(_, range) => Form::Vector(range.end - range.start),
            Self::Literal(value) => Form::Literal(value),
            Self::Bool(_) | Self::Prefix("!", _) | Self::Comparison(..) | Self::Logical(..) => Form::Bool,
            Self::Prefix(op, a) => Form::Prefix(op, a),
            Self::Concatenation(parts) => Form::Concatenation(&parts[0], &parts[1]),
            Self::Arithmetic(op, parts) => Form::Arithmetic(op, &parts[0], &parts[1]),
            Self::Shift(op, a, _) => Form::Shift(op, a),
            Self::Conditional(parts) => Form::Conditional(&parts[0], &parts[1], &parts[2]),
        }
    }
}

struct Variables<'a>(&'a [BigUint]);

struct Trap;

impl<'a> Evaluator<'a, Expr> for Variables<'_> {
    type Stop = Trap;

    fn leaf(&mut self, leaf: &'a Expr) -> Result<BigUint, Trap> {
        Ok(match leaf {
            Expr::Variable(index, _) => self.0[*index].clone(),
            Expr::BitString(value, _) => value.clone(),
            Expr::Bool(value) => (*value).into(),
            Expr::Bits(a) => self.alone(a)?,
            Expr::Bit(a, index) => self.alone(a)?.bit(index.below(a.size(), self.0).ok_or(Trap)?).into(),
            Expr::Range(a, range) => (self.alone(a)? & ones(range.end)) >> range.start,
            Expr::Prefix(_, a) => self.alone(a)? ^ ones(1),
            Expr::Comparison(op, parts) => self.compare(op, &parts[0], &parts[1])?.into(),
            Expr::Logical("&&", parts) => self.alone(&parts[0])? & self.alone(&parts[1])?,
            Expr::Logical(_, parts) => self.alone(&parts[0])? | self.alone(&parts[1])?,
            Expr::Cast(size, integer) => integer.extended(*size, self.0).ok_or(Trap)? & ones(*size),
            _ => unreachable!("`{leaf}` is not a leaf"),
        })
    }

    fn count(&mut self, shift: &'a Expr) -> Result<u64, Trap> {
        let Expr::Shift(.., count) = shift else { unreachable!("`{shift}` is not a shift") };
        count.at_most(u64::MAX, self.0).ok_or(Trap)
    }

    fn division_by_zero(&self, _: &'a Expr, _: &BigUint, _: u64) -> Trap {
        Trap
    }
}

impl Expr {
    fn alone(&self, variables: &[BigUint]) -> Option<BigUint> {
        self.value(self.size(), variables)
    }

    /// Nothing if it would trap.
    pub fn value(&self, context: u64, variables: &[BigUint]) -> Option<BigUint> {
        Variables(variables).within(self, context).ok()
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
            // `bits(…)` does not reach into a guard, so only a test that has no operator may become one.
            Self::Conditional(parts) if matches!(parts[0], Self::Bit(..) | Self::Bool(_)) => {
                write!(out, "match (()) {{ _ if ({}) => {}, _ => {} }}", parts[0], parts[1], parts[2])
            }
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
