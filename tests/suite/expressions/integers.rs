//! Random integer expressions.

use fastrand::Rng;

use super::{Sample, compound, pick};
use crate::model::integer::Type;
use crate::model::{ARITHMETIC, COMPARISONS, SHIFTS, holds};

const I64: Type = Type { width: 64, is_signed: true };

/// Source text and its value.
type Term<T = i128> = (String, T);

pub fn sample(random: &mut Rng) -> Sample {
    let mut generator = Generator { random, operands: Vec::new() };
    let (ty, depth) = (generator.any_type(), generator.random.u32(1..=4));
    let (statement, (result, value)) = if generator.random.u8(..5) == 0 {
        let (statement, target) = generator.assignment(ty, depth - 1);
        (Some(statement), target)
    } else {
        (None, generator.typed(ty, depth))
    };
    let operands = generator.operands.iter().map(|(ty, value)| (ty.to_string(), value.to_string())).collect();
    Sample { operands, statement, result, result_type: ty.to_string(), expected: value.to_string() }
}

struct Generator<'a> {
    random: &'a mut Rng,
    operands: Vec<(Type, i128)>,
}

impl Generator<'_> {
    fn any_type(&mut self) -> Type {
        self.type_where(|_| true)
    }

    fn type_where(&mut self, fits: impl Fn(Type) -> bool) -> Type {
        pick(self.random, &Type::all().filter(|&ty| fits(ty)).collect::<Vec<_>>())
    }

    /// Most faults lie beside zero, the ends of the range and the powers of two.
    fn value(&mut self, ty: Type) -> i128 {
        let near = match self.random.u8(..6) {
            0 => 0,
            1 => ty.min(),
            2 => 1 << self.random.u32(..ty.width),
            3 => self.random.i128(..) >> self.random.u32(64..128),
            4 => self.random.i128(0..70),
            _ => self.random.i128(ty.min()..=ty.max()),
        };
        ty.wrap(near + self.random.i128(-1..=1))
    }

    fn operand(&mut self, ty: Type) -> Term {
        let known = self.operands.iter().rposition(|operand| operand.0 == ty).filter(|_| self.random.bool());
        let index = known.unwrap_or_else(|| {
            let value = self.value(ty);
            self.operands.push((ty, value));
            self.operands.len() - 1
        });
        (format!("v{index}"), self.operands[index].1)
    }

    /// An expression that has this type whatever its context.
    fn typed(&mut self, ty: Type, depth: u32) -> Term {
        let Some(depth) = depth.checked_sub(1) else { return self.operand(ty) };
        match self.random.u8(..12) {
            0 => {
                let (text, value) = self.typed(ty, depth);
                let (op, value) = pick(self.random, &[("+", value), ("-", -value), ("~", !value)]);
                (format!("({op}{text})"), ty.wrap(value))
            }
            1 | 2 => {
                let (text, value) = self.separate(depth);
                (format!("cast<{ty}>({text})"), ty.wrap(value))
            }
            3 => {
                let (text, value) = self.condition(depth);
                (format!("cast<{ty}>({text})"), value.into())
            }
            4 => {
                let (test, [then, otherwise]) = (self.condition(depth), self.pair(ty, depth));
                let value = if test.1 { then.1 } else { otherwise.1 };
                (format!("({} ? {} : {})", test.0, then.0, otherwise.0), value)
            }
            5 | 6 => {
                let operands = [self.typed(ty, depth), self.separate(depth)];
                self.operation(ty, &SHIFTS, operands)
            }
            _ => {
                let operands = self.pair(ty, depth);
                self.operation(ty, &ARITHMETIC, operands)
            }
        }
    }

    /// An expression of literals, for a place where its context is `ty`.
    fn untyped(&mut self, ty: Type, depth: u32) -> Term {
        match self.random.u8(..6) {
            0 if depth > 0 => {
                let operands = [self.untyped(ty, depth - 1), self.untyped(ty, depth - 1)];
                self.operation(ty, &ARITHMETIC, operands)
            }
            1 if depth > 0 => {
                let operands = [self.untyped(ty, depth - 1), self.separate(depth - 1)];
                self.operation(ty, &SHIFTS, operands)
            }
            kind => {
                let value = self.value(ty);
                if kind == 2 { (format!("~{value}"), ty.wrap(!value)) } else { (value.to_string(), value) }
            }
        }
    }

    /// An expression for a place with no context: a shift count, or the operand of a cast.
    fn separate(&mut self, depth: u32) -> Term {
        let ty = self.any_type();
        if self.random.u8(..3) == 0 { self.untyped(I64, depth) } else { self.typed(ty, depth) }
    }

    /// Two operands whose stronger type is `ty`.
    fn pair(&mut self, ty: Type, depth: u32) -> [Term; 2] {
        let mut pair = if self.random.u8(..3) == 0 {
            [self.typed(ty, depth), self.untyped(ty, depth)]
        } else {
            let first = self.type_where(|first| ty.holds(first));
            let second = self.type_where(|second| first.stronger(second) == Some(ty));
            [self.typed(first, depth), self.typed(second, depth)]
        };
        self.random.shuffle(&mut pair);
        pair
    }

    fn operation(&mut self, ty: Type, operators: &[&str], [a, b]: [Term; 2]) -> Term {
        loop {
            let op = pick(self.random, operators);
            if let Some(value) = ty.apply(op, a.1, b.1) {
                return (format!("({} {op} {})", a.0, b.0), value);
            }
        }
    }

    fn condition(&mut self, depth: u32) -> Term<bool> {
        let ty = self.any_type();
        match self.random.u8(..8) {
            0 => {
                let (text, value) = self.typed(ty, depth);
                (format!("!cast<bool>({text})"), value == 0)
            }
            1 if depth > 0 => {
                let (a, b) = (self.condition(depth - 1), self.condition(depth - 1));
                let (op, value) = pick(self.random, &[("&&", a.1 && b.1), ("||", a.1 || b.1)]);
                (format!("({} {op} {})", a.0, b.0), value)
            }
            _ => {
                let (op, [a, b]) = (pick(self.random, &COMPARISONS), self.pair(ty, depth));
                (format!("({} {op} {})", a.0, b.0), holds(op, a.1, b.1))
            }
        }
    }

    /// An `op=` statement, and its target afterwards.
    fn assignment(&mut self, ty: Type, depth: u32) -> (String, Term) {
        let (target, before) = self.operand(ty);
        loop {
            let weaker = self.type_where(|weaker| ty.holds(weaker));
            let (op, (text, value)) = match self.random.u8(..4) {
                0 => (pick(self.random, &SHIFTS), self.separate(depth)),
                1 => (compound(self.random), self.untyped(ty, depth)),
                _ => (compound(self.random), self.typed(weaker, depth)),
            };
            if let Some(after) = ty.apply(op, before, value) {
                return (format!("{target} {op}= {text};"), (target, after));
            }
        }
    }
}
