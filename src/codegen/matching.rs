//! `match`. Each pattern is a *row*, and a `Switch` on the subject's key skips the rows that cannot match.

use rustc_hash::FxHashMap;

use super::Generator;
use super::borrow::Role;
use super::condition::Exit;
use super::memory::Operand;
use crate::ir::{BlockId, Terminator};
use crate::typed::effects::Stretch;
use crate::typed::{Arm, ExprId, Pattern, TypeId};

struct Row<'a> {
    pattern: &'a Pattern,
    /// It is the last of an arm with a guard, or a range. Values of any key may get past it.
    ends_run: bool,
    /// What leads to this row and to the rest of its run, if it starts one.
    dispatch: Option<Dispatch>,
    block: BlockId,
    /// The next row that could match, if this one does not.
    fail: BlockId,
    /// Where the next run starts.
    next_run: BlockId,
}

struct Dispatch {
    /// Nothing for the first, which follows the subject.
    block: Option<BlockId>,
    cases: FxHashMap<u64, BlockId>,
    default: BlockId,
}

impl<'a> Generator<'a> {
    pub(super) fn match_statement(&mut self, value: ExprId, arms: &'a [Arm]) {
        let (subject, ty) = (self.g_eval_matched(value, arms), self.body[value].ty);
        let (no_match, end) = (self.new_block("no_match"), self.new_block("end_match"));
        let mut rows = self.rows(arms, ty, no_match).into_iter();
        for arm in arms {
            let (body, mut next_arm) = (self.new_block("arm"), no_match);
            self.expect_names(
                if arm.guard.is_none() { &arm.patterns } else { &[] },
                value,
                Stretch::During(arm.body),
            );
            for row in rows.by_ref().take(arm.patterns.len()) {
                row.dispatch.into_iter().for_each(|dispatch| self.dispatch(dispatch, subject, ty));
                self.enter(row.block);
                self.test_beyond_key(row.pattern, subject, ty, row.fail);
                self.jump(body);
                next_arm = row.next_run;
            }
            self.enter(body);
            self.arm(arm, value, subject, Exit { block: next_arm, owned: self.owned.len() });
            self.jump(end);
        }
        self.enter(no_match);
        self.terminate(Terminator::Unreachable);
        self.enter(end);
    }

    /// The arms after a guard see the subject as it was before.
    fn g_eval_matched(&mut self, subject: ExprId, arms: &[Arm]) -> Operand {
        match arms.iter().rev().find_map(|arm| arm.guard) {
            Some(guard) if !self.liveness.releases_subject(subject) => {
                self.g_eval_kept(subject, Stretch::Through(guard), Role::Operand)
            }
            _ => self.g_eval_subject(subject, arms.iter().flat_map(|arm| &arm.patterns)),
        }
    }

    fn arm(&mut self, arm: &Arm, subject: ExprId, value: Operand, next_arm: Exit) {
        let is_last_look = arm.guard.is_none() && arm.patterns.len() == 1;
        self.scoped(|this| {
            this.keep_bindings(
                &arm.patterns[0],
                subject,
                Stretch::During(arm.body),
                is_last_look.then_some(value),
            );
            if let Some(guard) = arm.guard {
                let holds = this.new_block("guarded");
                this.branch_on(guard, holds, next_arm);
                this.enter(holds);
            }
            this.statement(arm.body);
        });
    }

    /// Links the rows from the last one up. Within a run, each fails to the next with the same key, or with none.
    fn rows(&mut self, arms: &'a [Arm], ty: TypeId, no_match: BlockId) -> Vec<Row<'a>> {
        let mut rows = Vec::new();
        for arm in arms {
            for (pattern, count) in arm.patterns.iter().zip(1..) {
                let ends_run = matches!(pattern, Pattern::Range { .. })
                    || arm.guard.is_some() && count == arm.patterns.len();
                let block = self.new_block("case");
                rows.push(Row {
                    pattern,
                    ends_run,
                    dispatch: None,
                    block,
                    fail: no_match,
                    next_run: no_match,
                });
            }
        }
        let (mut cases, mut default) = (FxHashMap::default(), no_match);
        for index in (0..rows.len()).rev() {
            if rows[index].ends_run && !cases.is_empty() {
                let block = self.new_block("dispatch");
                let (cases, default) = (std::mem::take(&mut cases), std::mem::replace(&mut default, block));
                rows[index + 1].dispatch = Some(Dispatch { block: Some(block), cases, default });
            }
            let row = &mut rows[index];
            row.next_run = default;
            row.fail = match self.key_of(row.pattern, ty) {
                Some(key) => cases.insert(key, row.block).unwrap_or(default),
                None => {
                    cases.clear();
                    std::mem::replace(&mut default, row.block)
                }
            };
        }
        rows.iter_mut().take(1).for_each(|first| {
            first.dispatch = Some(Dispatch { block: None, cases: std::mem::take(&mut cases), default })
        });
        rows
    }

    fn dispatch(&mut self, Dispatch { block, cases, default }: Dispatch, subject: Operand, ty: TypeId) {
        block.into_iter().for_each(|block| _ = self.enter(block));
        if cases.is_empty() {
            return self.jump(default);
        }
        let mut cases: Vec<_> = cases.into_iter().map(|(key, block)| (key, block.into())).collect();
        cases.sort_unstable_by_key(|&(key, _)| key);
        let value = self.discriminant(subject, ty);
        self.terminate(Terminator::Switch { value, cases, default: default.into() });
    }
}
