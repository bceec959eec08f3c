//! Conditions as control flow: `&&`, `||`, `!`, `let` and `?:`.

use super::Generator;
use super::memory::{Operand, Place, Sequence};
use crate::ir::{BlockId, Ty, Value};
use crate::typed::effects::{Point, Stretch};
use crate::typed::{BinaryOp, ExprId, ExprKind, Shape, TypeId, UnaryOp};

/// A block to leave for, and how many values are still owned there.
#[derive(Clone, Copy)]
pub(super) struct Exit {
    pub block: BlockId,
    pub owned: usize,
}

impl Generator<'_> {
    pub(super) fn new_exit(&mut self, label: &'static str) -> Exit {
        Exit { block: self.new_block(label), owned: self.owned.len() }
    }

    pub(super) fn leave_for(&mut self, exit: Exit) {
        self.release_on_way_to(Some(exit.block), exit.owned);
        self.jump(exit.block);
    }

    /// Goes to `then` if `test` holds. What a `let` in it binds is still owned there, but not at `otherwise`.
    pub(super) fn branch_on(&mut self, test: ExprId, then: BlockId, otherwise: Exit) {
        match self.body[test].kind {
            ExprKind::Binary(BinaryOp::LogicalAnd | BinaryOp::LogicalOr, ..)
            | ExprKind::Unary(UnaryOp::Not, _)
            | ExprKind::Let { .. } => {
                self.eval_step(test, |this| this.branch_on_parts(test, then, otherwise))
            }
            _ => {
                let value = self.scoped(|this| this.g_eval(test).scalar());
                self.failing_to(otherwise, |this, fail| this.branch(value, then, fail));
            }
        }
    }

    fn branch_on_parts(&mut self, test: ExprId, then: BlockId, otherwise: Exit) {
        match self.body[test].kind {
            ExprKind::Binary(BinaryOp::LogicalAnd, left, right) => {
                let second = self.new_block("and");
                self.branch_on(left, second, otherwise);
                self.enter(second);
                self.branch_on(right, then, otherwise);
            }
            ExprKind::Binary(_, left, right) => {
                let second = self.new_exit("or");
                self.branch_on(left, then, second);
                self.enter(second.block);
                self.branch_on(right, then, otherwise);
            }
            ExprKind::Unary(_, operand) => self.failing_to(otherwise, |this, fail| {
                this.branch_on(operand, fail, Exit { block: then, owned: this.owned.len() });
            }),
            ExprKind::Let { ref pattern, value, .. } => {
                let (subject, matched) =
                    (self.g_eval_subject(value, [&**pattern]), self.new_block("matched"));
                self.expect_names(std::slice::from_ref(pattern), value, Stretch::Through(test));
                self.failing_to(otherwise, |this, fail| {
                    this.test_pattern(pattern, subject, this.body[value].ty, fail);
                    this.jump(matched);
                });
                self.enter(matched);
                self.keep_bindings(pattern, value, Stretch::Through(test), Some(subject));
                self.jump(then);
            }
            _ => unreachable!("this condition has no parts"),
        }
    }

    /// Gives `generate` a block to fail to, which releases what `exit` does not own and then goes there.
    fn failing_to(&mut self, exit: Exit, generate: impl FnOnce(&mut Self, BlockId)) {
        if self.owned.len() == exit.owned {
            return generate(self, exit.block);
        }
        let fail = self.new_block("unmatched");
        generate(self, fail);
        self.enter(fail);
        self.leave_for(exit);
    }

    /// A condition as 0 or 1.
    pub(super) fn truth_value(&mut self, test: ExprId) -> Value {
        let (holds, fails, end) =
            (self.new_block("true"), self.new_exit("false"), self.new_block("end_test"));
        self.branch_on_parts(test, holds, fails);
        for (block, truth) in [(holds, 1), (fails.block, 0)] {
            self.enter(block);
            let truth = self.constant(Ty::I8, truth);
            self.jump_with(end, &[truth]);
        }
        self.enter(end);
        self.function.add_parameter(end, Ty::I8, self.origin)
    }

    /// `test ? a : b`, into `place` if the value lives in memory. The caller owns the result.
    pub(super) fn conditional(
        &mut self,
        test: ExprId,
        arms: [ExprId; 2],
        ty: TypeId,
        place: Option<Place>,
    ) -> Operand {
        let (then, otherwise) = (self.new_block("then"), self.new_exit("else"));
        let end = self.new_block("end_choice");
        self.branch_on(test, then, otherwise);
        for (block, arm) in [then, otherwise.block].into_iter().zip(arms) {
            self.enter(block);
            self.release_dead(Point::Chosen(arm));
            let value = self.scoped(|this| match place {
                Some(place) => {
                    this.g_eval_into(arm, place);
                    Operand::Nothing
                }
                None => this.g_eval_counted(arm),
            });
            self.jump_with(end, &value.values());
        }
        self.enter(end);
        let mut parameter = |ty| self.function.add_parameter(end, ty, self.origin);
        match self.types.shape(ty) {
            Shape::Scalar(ty) => Operand::Scalar(parameter(ty)),
            Shape::Sequence => {
                Operand::Sequence(Sequence { data: parameter(Ty::I64), length: parameter(Ty::I64) })
            }
            Shape::Nothing | Shape::Memory => place.map_or(Operand::Nothing, Operand::Memory),
        }
    }
}
