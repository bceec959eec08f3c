//! Finds the values of a loop that change by the same amount in every iteration, and computes their starts and
//! slopes before it.
//!
//! Everything is modulo 2^64, so a start and a slope describe a value exactly even if it wraps. Only arithmetic that
//! cannot trap counts, and nothing that is loaded.

use rustc_hash::FxHashMap;

use crate::ir::BinaryOp::{Add, Mul, Shl, Sub};
use crate::ir::{BlockId, Function, Op, Ty, Value};
use crate::opt::analysis::{Carried, is_division, is_pure};
use crate::opt::tools::edit::{Cursor, Emit};

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Invariant,
    Affine,
    Varying,
}

pub struct Recurrences {
    /// Has every value that the loop defines.
    forms: FxHashMap<Value, Form>,
    firsts: FxHashMap<Value, Value>,
    slopes: FxHashMap<Value, Value>,
}

impl Recurrences {
    pub fn new(function: &Function, blocks: &[BlockId], carried: &[Carried]) -> Self {
        let mut found =
            Self { forms: FxHashMap::default(), firsts: FxHashMap::default(), slopes: FxHashMap::default() };
        for &Carried { parameter, first, step, .. } in carried {
            if let Some(step) = step.filter(|_| function.ty(parameter) == Ty::I64) {
                found.firsts.insert(parameter, first);
                found.slopes.insert(parameter, step);
            }
        }
        for block in blocks.iter().map(|&block| &function.blocks[block]) {
            for &value in block.parameters.iter().chain(&block.insts) {
                found.forms.insert(value, found.classify(function, value));
            }
        }
        found
    }

    pub fn is_invariant(&self, value: Value) -> bool {
        self.forms.get(&value).is_none_or(|&form| form == Form::Invariant)
    }

    pub fn is_affine(&self, value: Value) -> bool {
        self.forms.get(&value) == Some(&Form::Affine)
    }

    fn classify(&self, function: &Function, value: Value) -> Form {
        let (mut is_invariant, mut is_affine) = (true, true);
        function.for_each_operand(value, |operand| {
            is_invariant &= self.is_invariant(operand);
            is_affine &= self.is_invariant(operand) || self.is_affine(operand);
        });
        match function.op(value) {
            Op::Parameter if self.slopes.contains_key(&value) => Form::Affine,
            Op::Binary(op, ..) if is_division(op) => Form::Varying,
            op if is_pure(op) && is_invariant => Form::Invariant,
            Op::Binary(Add | Sub, ..) if is_affine => Form::Affine,
            Op::Binary(Mul | Shl, _, b) if is_affine && self.is_invariant(b) => Form::Affine,
            Op::Binary(Mul, a, _) if is_affine && self.is_invariant(a) => Form::Affine,
            _ => Form::Varying,
        }
    }

    /// An invariant or affine value in the first iteration. The cursor is in the preheader.
    pub fn first(&mut self, cursor: &mut Cursor, value: Value) -> Value {
        if !self.forms.contains_key(&value) {
            return value;
        }
        if !self.firsts.contains_key(&value) {
            let mut op = cursor.function.op(value);
            op.visit_inline_operands(&mut |operand| *operand = self.first(cursor, *operand));
            self.firsts.insert(value, cursor.emit(op, cursor.function.ty(value)));
        }
        self.firsts[&value]
    }

    /// What each iteration adds to an invariant or affine value.
    pub fn slope(&mut self, cursor: &mut Cursor, value: Value) -> Value {
        if self.is_invariant(value) {
            return cursor.constant(Ty::I64, 0);
        }
        if !self.slopes.contains_key(&value) {
            let Op::Binary(op, a, b) = cursor.function.op(value) else {
                unreachable!("an induction variable has its step")
            };
            let (a, b) = match op {
                Add | Sub => (self.slope(cursor, a), self.slope(cursor, b)),
                _ if self.is_invariant(b) => (self.slope(cursor, a), self.first(cursor, b)),
                _ => (self.first(cursor, a), self.slope(cursor, b)),
            };
            self.slopes.insert(value, cursor.binary(op, a, b));
        }
        self.slopes[&value]
    }
}
