//! Reductions: integers such as a sum or a maximum, which a loop only accumulates into. The order does not affect
//! them.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::assemble::Builder;
use super::body::Body;
use super::{Attempt, CARRIES_VALUE};
use crate::ir::{BinaryOp, Condition, Function, Op, Ty, Value, VectorOp};
use crate::opt::analysis::{Carried, possible_bits};
use crate::opt::tools::edit::Emit;

const MOST_TERMS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Fold {
    Binary(BinaryOp),
    Extreme(Condition),
}

const SUM: Fold = Fold::Binary(BinaryOp::Add);

#[derive(Clone, PartialEq)]
struct Term {
    fold: Fold,
    value: Value,
    is_subtracted: bool,
    /// The term is included only in the iterations where each of these tests has this outcome.
    conditions: SmallVec<[(Value, bool); 2]>,
}

pub struct Reduction {
    pub carried: Carried,
    ty: Ty,
    fold: Fold,
    terms: Vec<Term>,
}

/// Every loop-carried value has to be an induction variable or a reduction.
pub fn find(function: &Function, body: &Body) -> Attempt<Vec<Reduction>> {
    let reduction = |&carried: &Carried| {
        let ty = function.ty(carried.parameter);
        if ty.is_float() {
            return Err(
                "it carries a float from one iteration to the next, and the order of rounding must stay",
            );
        }
        let terms = terms(body, carried).ok_or(CARRIES_VALUE)?;
        let fold = terms.first().ok_or(CARRIES_VALUE)?.fold;
        let is_uniform = terms.iter().all(|term| term.fold == fold);
        is_uniform.then_some(Reduction { carried, ty, fold, terms }).ok_or(CARRIES_VALUE)
    };
    body.carried.iter().filter(|carried| body.stride(carried.parameter).is_none()).map(reduction).collect()
}

/// The terms that one iteration accumulates. Any other use of the running result is refused later, by `lanes`.
fn terms(body: &Body, carried: Carried) -> Option<Vec<Term>> {
    use BinaryOp::*;
    let mut partial = FxHashMap::from_iter([(carried.parameter, Vec::new())]);
    for &value in &body.values {
        let extended = |fold, so_far, value, is_subtracted| {
            let term = Term { fold, value, is_subtracted, conditions: SmallVec::new() };
            partial.get(&so_far).map(|terms: &Vec<Term>| [terms, &[term][..]].concat())
        };
        let either_way = |fold, a, b| extended(fold, a, b, false).or_else(|| extended(fold, b, a, false));
        let terms = match (body.as_extreme(value), body.op(value)?) {
            (Some((condition, a, b)), _) => either_way(Fold::Extreme(condition), a, b),
            (_, Op::Binary(op @ (Add | And | Or | Xor), a, b)) => either_way(Fold::Binary(op), a, b),
            (_, Op::Binary(Sub, a, b)) => extended(SUM, a, b, true),
            (_, Op::Select { test, then, otherwise }) => partial
                .get(&then)
                .zip(partial.get(&otherwise))
                .map(|(then, otherwise)| chosen(test, then, otherwise)),
            _ => None,
        };
        partial.extend(terms.filter(|terms| terms.len() <= MOST_TERMS).map(|terms| (value, terms)));
    }
    partial.remove(&carried.next)
}

fn chosen(test: Value, then: &[Term], otherwise: &[Term]) -> Vec<Term> {
    let shared = then.iter().zip(otherwise).take_while(|(a, b)| a == b).count();
    let mut terms = then[..shared].to_vec();
    for (side, outcome) in [(then, true), (otherwise, false)] {
        for mut term in side[shared..].iter().cloned() {
            term.conditions.push((test, outcome));
            terms.push(term);
        }
    }
    terms
}

impl Reduction {
    /// The identity element: accumulating it changes nothing.
    fn identity(&self) -> u64 {
        let sign = 1 << (self.ty.bits() - 1);
        match self.fold {
            Fold::Binary(BinaryOp::And) | Fold::Extreme(Condition::ULt) => u64::MAX,
            Fold::Extreme(Condition::SLt) => sign - 1,
            Fold::Extreme(Condition::SGt) => sign,
            _ => 0,
        }
    }
}

impl Builder<'_> {
    pub fn empty_accumulator(&mut self, reduction: &Reduction) -> Value {
        self.splat_bits(reduction.ty, reduction.identity())
    }

    /// Accumulates the terms of the current iterations into `total`, or starts a total if there is none.
    pub fn accumulate(&mut self, reduction: &Reduction, mut total: Option<Value>) -> Attempt<Option<Value>> {
        let Reduction { ty, fold, .. } = *reduction;
        for term in &reduction.terms {
            // Bytes are summed eight at a time, without being widened first.
            let sums_bytes = fold == SUM
                && ty > Ty::I8
                && self.parts(Ty::I8).is_ok()
                && possible_bits(self.function, term.value) <= 0xFF;
            let lane = if sums_bytes { Ty::I8 } else { ty };
            let (mut parts, identity) =
                (self.lanes(term.value, lane)?, self.splat_bits(lane, reduction.identity()));
            for &(test, outcome) in &term.conditions {
                let mask = self.mask(test, lane)?.inverted_if(!outcome);
                parts = self.choose(&mask, lane, &parts, &vec![identity; parts.len()])?;
            }
            for mut part in parts {
                if sums_bytes {
                    part = self.vector(VectorOp::SumDistances, Ty::I8, &[part, identity])?;
                }
                total = Some(match total {
                    _ if term.is_subtracted => {
                        self.arithmetic(BinaryOp::Sub, ty, total.unwrap_or(identity), part)?
                    }
                    Some(total) => self.fold(reduction, total, part)?,
                    None => part,
                });
            }
        }
        Ok(total)
    }

    pub fn fold(&mut self, reduction: &Reduction, a: Value, b: Value) -> Attempt<Value> {
        match reduction.fold {
            Fold::Binary(op) => self.arithmetic(op, reduction.ty, a, b),
            Fold::Extreme(condition) => self.extreme(condition, reduction.ty, a, b),
        }
    }

    /// Folds the lanes together, and then into the value that the loop started with.
    pub fn conclude(&mut self, reduction: &Reduction, mut total: Value) -> Attempt<Value> {
        let (ty, initial) = (reduction.ty, reduction.carried.first);
        let mut bytes = self.ty.bytes() / 2;
        while bytes >= ty.bytes() {
            let op = if bytes == 16 { VectorOp::UpperHalf } else { VectorOp::ShiftBytes(bytes as u8) };
            let upper = self.vector(op, ty, &[total])?;
            total = self.fold(reduction, total, upper)?;
            bytes /= 2;
        }
        let total = self.emit(Op::Vector(VectorOp::First, ty, [total; 3]), ty);
        Ok(match reduction.fold {
            Fold::Binary(op) => self.binary(op, total, initial),
            Fold::Extreme(condition) => {
                let test = self.compare(condition, total, initial);
                self.emit(Op::Select { test, then: total, otherwise: initial }, ty)
            }
        })
    }
}
