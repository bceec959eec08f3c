//! Random bit-vector expressions and assignments.

use fastrand::Rng;
use num_bigint::BigUint;

use super::vector_tree::{Count, Expr, Integer};
use super::{Sample, compound, pick};
use crate::model::vector::{Vector, digits, sample_value};
use crate::model::{ARITHMETIC, COMPARISONS, SHIFTS};

/// Both sides of each change in representation, and a few far beyond.
const WIDTHS: [u64; 23] =
    [1, 2, 3, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 127, 128, 129, 191, 192, 193, 521, 2000];

pub fn sample(random: &mut Rng) -> Sample {
    loop {
        let mut generator = Generator { random, widths: Vec::new(), values: Vec::new() };
        let depth = generator.random.u32(1..=3);
        let sample =
            if generator.random.bool() { generator.result(depth) } else { generator.assignment(depth - 1) };
        if let Some(sample) = sample {
            return sample;
        }
    }
}

struct Generator<'a> {
    random: &'a mut Rng,
    widths: Vec<u64>,
    values: Vec<BigUint>,
}

impl Generator<'_> {
    fn result(&mut self, depth: u32) -> Option<Sample> {
        let limit = pick(self.random, &WIDTHS);
        let result = self.expr(limit, depth);
        let size = if self.random.bool() { limit } else { result.size() };
        self.finish(None, &result, size, &self.values)
    }

    /// The result is all of the variables, so that a stray store shows.
    fn assignment(&mut self, depth: u32) -> Option<Sample> {
        let mut target = self.target();
        while self.random.u8(..3) == 0 {
            target = Expr::Concatenation([target, self.target()].into());
        }
        let size = target.size();
        let (op, right, value) = match self.random.u8(..5) {
            0 => {
                let (op, count) = (pick(self.random, &SHIFTS), self.count(size + 2, depth));
                (op, count.to_string(), Expr::Shift(op, target.clone().into(), count))
            }
            1 | 2 => {
                let (op, right) = (compound(self.random), self.expr(size, depth));
                (op, right.to_string(), Expr::Arithmetic(op, [target.clone(), right].into()))
            }
            _ => {
                let right = self.expr(size, depth);
                ("", right.to_string(), right)
            }
        };
        let mut after = self.values.clone();
        target.store(value.value(size, &self.values)?, &self.values, &mut after)?;
        let variables = self.widths.iter().enumerate().map(|(index, &width)| Expr::Variable(index, width));
        let all = variables.reduce(|high, low| Expr::Concatenation([high, low].into()))?;
        self.finish(Some(format!("{target} {op}= {right};")), &all, all.size(), &after)
    }

    fn finish(
        &self,
        statement: Option<String>,
        result: &Expr,
        size: u64,
        values: &[BigUint],
    ) -> Option<Sample> {
        let operands = self.widths.iter().zip(&self.values);
        Some(Sample {
            operands: operands
                .map(|(width, value)| (format!("bits<{width}>"), format!("{value:#x}")))
                .collect(),
            statement,
            result: result.to_string(),
            result_type: format!("bits<{size}>"),
            expected: digits(&result.value(size, values)?, size),
        })
    }

    /// Part or all of a new variable, so that no two parts of a concatenation overlap.
    fn target(&mut self) -> Expr {
        let width = pick(self.random, &WIDTHS);
        let mut target = self.new_variable(width);
        while self.random.u8(..5) < 2 {
            target = self.part_of(target, width, 0);
        }
        target
    }

    fn width(&mut self, limit: u64) -> u64 {
        let fitting = WIDTHS.partition_point(|&width| width <= limit);
        if self.random.bool() { limit } else { pick(self.random, &WIDTHS[..fitting]) }
    }

    fn new_variable(&mut self, width: u64) -> Expr {
        let value = sample_value(self.random, width);
        self.values.push(value);
        self.widths.push(width);
        Expr::Variable(self.widths.len() - 1, width)
    }

    fn leaf(&mut self, limit: u64) -> Expr {
        let width = self.width(limit);
        match self.random.u8(..16) {
            0 | 1 => Expr::Literal(sample_value(self.random, width)),
            2 => Expr::BitString(sample_value(self.random, width), width),
            3 => Expr::Bool(self.random.bool()),
            4..10 if !self.widths.is_empty() => {
                let index = self.random.usize(..self.widths.len());
                let variable = Expr::Variable(index, self.widths[index]);
                if variable.size() <= limit { variable } else { self.part_of(variable, limit, 0) }
            }
            _ => self.new_variable(width),
        }
    }

    fn part_of(&mut self, whole: Expr, limit: u64, depth: u32) -> Expr {
        let size = whole.size();
        if self.random.u8(..4) == 0 {
            return Expr::Bit(whole.into(), self.count(size, depth));
        }
        let width = self.width(limit.min(size));
        let start = self.random.u64(0..=size - width);
        Expr::Range(whole.into(), start..start + width)
    }

    /// An expression whose size is at most `limit`.
    fn expr(&mut self, limit: u64, depth: u32) -> Expr {
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(limit) };
        match self.random.u8(..16) {
            0 | 1 => Expr::Prefix(
                pick(self.random, &["-", "~", "+", "sxt", "sxt"]),
                self.expr(limit, depth).into(),
            ),
            2 | 3 if limit > 1 => {
                let room = self.width(limit - 1);
                let high = self.expr(room, depth);
                let low = self.expr(limit - high.size(), depth);
                Expr::Concatenation([high, low].into())
            }
            4 | 5 => {
                let op = pick(self.random, &SHIFTS);
                Expr::Shift(op, self.expr(limit, depth).into(), self.count(limit + 2, depth))
            }
            6 => self.condition(depth),
            7 => Expr::Conditional(
                [self.condition(depth), self.expr(limit, depth), self.expr(limit, depth)].into(),
            ),
            8 => {
                let size = pick(self.random, &WIDTHS);
                let whole = self.vector(size, depth);
                self.part_of(whole, limit, depth)
            }
            9 => {
                let size = pick(self.random, &WIDTHS);
                Expr::Cast(self.width(limit), self.integer(size, depth).into())
            }
            _ => {
                let op = pick(self.random, &ARITHMETIC);
                Expr::Arithmetic(op, [self.expr(limit, depth), self.expr(limit, depth)].into())
            }
        }
    }

    /// The same, for a place that gives no target.
    fn vector(&mut self, limit: u64, depth: u32) -> Expr {
        match self.expr(limit, depth) {
            // Even in `bits`, a comparison alone is a `bool`.
            expr @ Expr::Comparison(..) => Expr::Bits(Expr::Prefix("+", expr.into()).into()),
            expr if expr.has_vector() && self.random.u8(..8) > 0 => expr,
            expr => Expr::Bits(expr.into()),
        }
    }

    fn condition(&mut self, depth: u32) -> Expr {
        match self.random.u8(..8) {
            0 | 1 => self.vector(1, depth),
            2 if depth > 0 => Expr::Prefix("!", self.condition(depth - 1).into()),
            3 if depth > 0 => {
                let op = pick(self.random, &["&&", "||"]);
                Expr::Logical(op, [self.condition(depth - 1), self.condition(depth - 1)].into())
            }
            _ => {
                let limit = pick(self.random, &WIDTHS);
                let mut parts = [self.vector(limit, depth), self.expr(limit, depth)];
                self.random.shuffle(&mut parts);
                Expr::Comparison(pick(self.random, &COMPARISONS), parts.into())
            }
        }
    }

    fn integer(&mut self, limit: u64, depth: u32) -> Integer {
        let ty = (pick(self.random, &['i', 'u']), pick(self.random, &[8, 16, 32, 64]));
        Integer(self.vector(limit, depth), self.random.bool().then_some(ty))
    }

    /// A count that is often below `end`.
    fn count(&mut self, end: u64, depth: u32) -> Count {
        let limit = match self.random.u8(..8) {
            0..3 => return Count::Literal(self.random.u64(..end)),
            3 => pick(self.random, &WIDTHS),
            _ => u64::from(end.ilog2()) + 1,
        };
        Count::Computed(self.integer(limit, depth).into())
    }
}
