//! Finds a loop's tests for the borders, guesses their answers in the interior, and computes where those hold.
//!
//! A position is the counter plus a constant. The guess is that it lies above a small constant, and below anything
//! else. The same guess is made of the position in an outer loop, which does not change in this one.

use crate::ir::BinaryOp::{Add, SRem, Sub, URem};
use crate::ir::Condition::{self, *};
use crate::ir::{BlockId, Function, Op, Terminator, Ty, Value, arithmetic};
use crate::opt::analysis::{Exit, constant_operand};
use crate::opt::loops::recurrence::Recurrences;
use crate::opt::tools::edit::{Cursor, Emit};

/// A border is at most this many elements thick.
const THICKEST: i64 = 4;
/// With fewer iterations, a loop is mostly border.
const FEWEST_ITERATIONS: i64 = 12;
/// A shorter one does not repay going from one loop to the other and back, and is left to the original.
const SHORTEST_INTERIOR: u64 = 4;

/// What has to hold of an iteration for it to be in the interior.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    /// `counter + offset >= least`.
    AtLeast { offset: i64, least: i64 },
    /// `counter + offset < bound`.
    Below { offset: i64, bound: Value },
    /// An invariant test has this outcome.
    Outcome(Value, bool),
    /// Twice this invariant does not overflow.
    Moderate(Value),
}

/// What a value of the loop is in the interior.
#[derive(Clone, Copy)]
enum Answer {
    Truth(bool),
    /// The counter plus this.
    Position(i64),
}

pub struct Borders {
    exit: Exit,
    recurrences: Recurrences,
    needs: Vec<Need>,
    answers: Vec<(Value, Answer)>,
    /// The blocks that branch on a test from before the loop, and which way they go.
    branches: Vec<(usize, bool)>,
}

/// The values of the counter in `start..end`. An empty interior starts and ends at the limit.
pub struct Interior {
    pub start: Value,
    pub end: Value,
    pub limit: Value,
}

/// A quick test, which some instruction passes in each loop that is worth splitting.
pub fn may_be_border(function: &Function, inst: Value) -> bool {
    match function.op(inst) {
        Op::Compare(_, a, b) => {
            let arguments = &function.blocks[function.entry()].parameters;
            thin(function, b).is_some()
                && is_position(function, a)
                && !arguments.contains(&displaced(function, a).0)
        }
        Op::Binary(SRem | URem, a, _) => matches!(function.op(a), Op::Binary(Add, ..)),
        _ => false,
    }
}

fn thin(function: &Function, value: Value) -> Option<i64> {
    function.as_constant(value).map(|bits| bits as i64).filter(|constant| is_thin(*constant))
}

fn is_thin(constant: i64) -> bool {
    (-THICKEST..=THICKEST).contains(&constant)
}

/// `value` as something plus a constant, which may be zero.
fn displaced(function: &Function, value: Value) -> (Value, i64) {
    constant_operand(function, value, Add).map_or((value, 0), |(rest, offset)| (rest, offset as i64))
}

fn is_position(function: &Function, value: Value) -> bool {
    let (rest, offset) = displaced(function, value);
    function.ty(value) == Ty::I64 && function.op(rest) == Op::Parameter && is_thin(offset)
}

/// The outcome of `position condition bound` that is expected in the interior.
fn guess(function: &Function, condition: Condition, bound: Value) -> Option<bool> {
    let is_above = thin(function, bound).is_some();
    let (position, bound) = if is_above { (1, 0) } else { (0, 1) };
    // The unsigned comparisons are the checks of indices, which are for `version` to remove.
    matches!(condition, Eq | Ne | SLt | SLe | SGt | SGe)
        .then(|| arithmetic::compare(condition, Ty::I64, position, bound))
}

impl Borders {
    pub fn find(
        function: &Function,
        blocks: &[BlockId],
        exit: Exit,
        recurrences: Recurrences,
    ) -> Option<Self> {
        let ends = function.as_constant(exit.counter.first).zip(function.as_constant(exit.limit));
        let is_short =
            ends.is_some_and(|(first, limit)| (limit.wrapping_sub(first) as i64) < FEWEST_ITERATIONS);
        let counts_up =
            exit.stride() == Some(1) && exit.condition == SLt && function.ty(exit.limit) == Ty::I64;
        if is_short || !counts_up || !recurrences.is_invariant(exit.limit) {
            return None;
        }
        let mut borders =
            Self { exit, recurrences, needs: Vec::new(), answers: Vec::new(), branches: Vec::new() };
        for (place, block) in blocks.iter().map(|&block| &function.blocks[block]).enumerate() {
            for &inst in &block.insts {
                let answer = borders.comparison(function, inst).or_else(|| borders.remainder(function, inst));
                borders.answers.extend(answer.map(|answer| (inst, answer)));
            }
            if let Terminator::Branch { test, .. } = block.terminator {
                let outcome = borders.outer_comparison(function, test);
                borders.branches.extend(outcome.map(|outcome| (place, outcome)));
            }
        }
        borders.needs.iter().any(|need| matches!(need, Need::AtLeast { .. })).then_some(borders)
    }

    pub fn count(&self) -> usize {
        self.answers.len() + self.branches.len()
    }

    fn need(&mut self, need: Need) {
        if !self.needs.contains(&need) {
            self.needs.push(need);
        }
    }

    fn comparison(&mut self, function: &Function, inst: Value) -> Option<Answer> {
        let Op::Compare(condition, position, bound) = function.op(inst) else { return None };
        let (counter, offset) = displaced(function, position);
        if counter != self.exit.counter.parameter || !is_thin(offset) || !self.recurrences.is_invariant(bound)
        {
            return None;
        }
        let outcome = guess(function, condition, bound)?;
        self.need(match thin(function, bound) {
            Some(bound) => {
                Need::AtLeast { offset, least: bound + i64::from(!matches!(condition, SLt | SGe)) }
            }
            None => Need::Below { offset, bound },
        });
        Some(Answer::Truth(outcome))
    }

    fn outer_comparison(&mut self, function: &Function, test: Value) -> Option<bool> {
        let Op::Compare(condition, position, bound) = function.op(test) else { return None };
        if !self.recurrences.is_invariant(test) || !is_position(function, position) {
            return None;
        }
        let outcome = guess(function, condition, bound)?;
        self.need(Need::Outcome(test, outcome));
        Some(outcome)
    }

    /// `(x + 1) % width` is `x + 1` in the interior, and `(x + width - 1) % width` is `x - 1`.
    fn remainder(&mut self, function: &Function, inst: Value) -> Option<Answer> {
        let Op::Binary(SRem | URem, dividend, width) = function.op(inst) else { return None };
        let (mut rest, mut offset) = displaced(function, dividend);
        match (function.op(rest), function.as_constant(width)) {
            (Op::Binary(Add, position, lap) | Op::Binary(Add, lap, position), _) if lap == width => {
                let (counter, inner) = displaced(function, position);
                (rest, offset) = (counter, offset.wrapping_add(inner));
            }
            (_, Some(width)) if !is_thin(offset) => offset = offset.wrapping_sub(width as i64),
            _ => {}
        }
        // With any other divisor the loop may go round many times, and the interior is only the first.
        let is_one_lap = width == self.exit.limit && self.recurrences.is_invariant(width);
        if rest != self.exit.counter.parameter || !is_thin(offset) || !is_one_lap {
            return None;
        }
        self.need(Need::AtLeast { offset, least: 0 });
        self.need(Need::Below { offset, bound: width });
        self.need(Need::Moderate(width));
        Some(Answer::Position(offset))
    }

    /// The cursor is in the preheader. Iterations are counted from the first without a sign, so no count overflows.
    pub fn interior(&mut self, cursor: &mut Cursor) -> Interior {
        let (first, limit) = (self.exit.counter.first, self.recurrences.first(cursor, self.exit.limit));
        // The limit may be a value of another loop that is about to be copied. Only its uses so far will follow that.
        let limit = cursor.with_constant(Add, limit, 0);
        let iterations_below = |cursor: &mut Cursor, offset: i64, bound| {
            let position = cursor.with_constant(Add, first, offset as u64);
            let farther = cursor.extreme(SGt, position, bound);
            cursor.binary(Sub, farther, position)
        };
        let none = cursor.constant(Ty::I64, 0);
        let (mut skipped, mut count) = (none, iterations_below(cursor, 0, limit));
        for &need in &self.needs {
            let most = match need {
                Need::AtLeast { offset, least } => {
                    let [least, highest] = [least, i64::MAX].map(|it| cursor.constant(Ty::I64, it as u64));
                    let too_low = iterations_below(cursor, offset, least);
                    skipped = cursor.extreme(UGt, skipped, too_low);
                    iterations_below(cursor, offset, highest)
                }
                Need::Below { offset, bound } => {
                    let bound = self.recurrences.first(cursor, bound);
                    iterations_below(cursor, offset, bound)
                }
                Need::Outcome(test, outcome) => {
                    let test = self.recurrences.first(cursor, test);
                    if outcome { cursor.select(test, count, none) } else { cursor.select(test, none, count) }
                }
                Need::Moderate(value) => {
                    let value = self.recurrences.first(cursor, value);
                    let largest = cursor.constant(Ty::I64, (i64::MAX / 2) as u64);
                    let test = cursor.compare(SLe, value, largest);
                    cursor.select(test, count, none)
                }
            };
            count = if matches!(need, Need::Outcome(..) | Need::Moderate(_)) {
                most
            } else {
                cursor.extreme(ULt, count, most)
            };
        }
        let least_count = cursor.with_constant(Add, skipped, SHORTEST_INTERIOR);
        let has_interior = cursor.compare(ULe, least_count, count);
        let [start, end] = [skipped, count].map(|iterations| {
            let counter = cursor.binary(Add, first, iterations);
            cursor.select(has_interior, counter, limit)
        });
        Interior { start, end, limit }
    }

    /// Decides the branches of the copy, and returns what stands for each other test there.
    pub fn answers(
        &self,
        function: &mut Function,
        copies: &[BlockId],
        counter: Value,
    ) -> Vec<(Value, Value)> {
        let origin = function.blocks[copies[0]].origin;
        for &(place, outcome) in &self.branches {
            let truth = function.constant(Ty::I8, outcome.into(), origin);
            if let Terminator::Branch { test, .. } = &mut function.blocks[copies[place]].terminator {
                *test = truth;
            }
        }
        let rest = std::mem::take(&mut function.blocks[copies[0]].insts);
        let mut cursor = Cursor { function, block: copies[0], origin };
        let answers = self.answers.iter().map(|&(value, answer)| match answer {
            Answer::Truth(truth) => (value, cursor.constant(Ty::I8, truth.into())),
            Answer::Position(offset) => (value, cursor.with_constant(Add, counter, offset as u64)),
        });
        let answers = answers.collect();
        function.blocks[copies[0]].insts.extend(rest);
        answers
    }
}
