//! Checking on trial, only to learn a type. The nodes and the errors that it makes are thrown away.

use super::{Checker, Frame};
use crate::syntax::ast;
use crate::typed::TypeId;

impl Checker<'_> {
    /// The type that `expr` has with no context.
    pub fn trial_type(&mut self, expr: ast::ExprId) -> TypeId {
        self.on_trial(|this| {
            let checked = this.check(expr, None);
            this.type_of(checked)
        })
    }

    pub fn on_trial<R>(&mut self, check: impl FnOnce(&mut Self) -> R) -> R {
        let outer_trial = self.context.trial.replace(Default::default());
        let prechecked = std::mem::take(&mut self.frame.prechecked);
        let bit_sizes = std::mem::take(&mut self.frame.body.bit_sizes);
        let Frame { body, outer_variables, error, .. } = &self.frame;
        let (outer_variables, error) = (outer_variables.len(), *error);
        let (exprs, stmts, locals, asm) =
            (body.exprs.len(), body.stmts.len(), body.locals.len(), body.asm.len());

        let learnt = self.in_block(check);

        let body = &mut self.frame.body;
        body.exprs.truncate(exprs);
        body.stmts.truncate(stmts);
        body.locals.truncate(locals);
        body.asm.truncate(asm);
        self.frame.outer_variables.truncate(outer_variables);
        (self.frame.prechecked, self.frame.body.bit_sizes, self.frame.error) = (prechecked, bit_sizes, error);
        self.context.trial = outer_trial;
        learnt
    }
}
