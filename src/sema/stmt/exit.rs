//! The ways out of a block: `return`, `break`, `continue` and `try`, and `defer`, which runs on each of them.

use std::fmt::Display;

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{Arm, ExprId, LocalId, Pattern, StmtKind, TypeId};

/// Deferred code is generated once for each way out, so the code grows as a power of this.
const MAX_DEFERRALS: u32 = 3;

/// What a `return` gives, in the body that is being checked.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Returns {
    /// It is a constant's, and so no function's.
    #[default]
    Nowhere,
    /// `-> !`
    Never,
    /// The expression after `=>` will say. If a `return` or a `try` in it needs to know, it is checked again.
    Unknown {
        is_needed: bool,
    },
    Value(TypeId),
}

impl Checker<'_> {
    pub(super) fn jump(&mut self, kind: StmtKind, keyword: &str, span: Span) -> StmtKind {
        match self.frame.loops.last_mut() {
            Some(has_break) => *has_break |= matches!(kind, StmtKind::Break),
            None if self.frame.deferrals > 0 => self.report_deferred_exit(keyword, span),
            None => {
                let error =
                    Diagnostic::error(Code::MisplacedJump, span, format!("`{keyword}` is outside any loop"));
                if !self.is_damaged() {
                    self.report(error.help("remove it: the arms of a `match` do not fall through, and `return` leaves a function"));
                }
                return kind;
            }
        }
        self.frame.has_left = true;
        kind
    }

    /// The function's result type, for a `return` or a `try`. Nothing if it is not known yet.
    fn result_for(&mut self, keyword: &str, span: Span) -> Option<TypeId> {
        let refusal = |message: &str, help: &str| {
            Diagnostic::error(Code::MisplacedJump, span, format!("`{keyword}` {message}")).help(help)
        };
        match self.frame.returns {
            _ if self.frame.deferrals > 0 => self.report_deferred_exit(keyword, span),
            Returns::Nowhere => self
                .report(refusal("is outside any function", "move this into a function, and call that here")),
            Returns::Never => self.report(refusal(
                "leaves a function that never returns",
                "end it with `panic` or `exit`, or drop its `-> !`",
            )),
            Returns::Unknown { .. } => {
                self.frame.returns = Returns::Unknown { is_needed: true };
                return None;
            }
            Returns::Value(result) => return Some(result),
        }
        Some(TypeId::ERROR)
    }

    fn report_deferred_exit(&mut self, keyword: &str, span: Span) {
        let error =
            Diagnostic::error(Code::MisplacedJump, span, format!("`{keyword}` cannot leave deferred code"))
                .label("this runs when its block is already being left");
        self.report(error.help("handle the case here, or do this at the end of the block without `defer`"));
    }

    pub(super) fn return_statement(&mut self, value: Option<ast::ExprId>, span: Span) -> StmtKind {
        let result = self.result_for("return", span);
        let value = value.zip(result).map(|(value, result)| {
            if result == TypeId::VOID { self.check(value, None) } else { self.check_as(value, result) }
        });
        let found = value.map_or(TypeId::VOID, |value| self.type_of(value));
        if let Some(result) =
            result.filter(|&result| found != result && ![found, result].contains(&TypeId::ERROR))
        {
            self.report_wrong_return(found, result, span);
        }
        self.frame.has_left = true;
        StmtKind::Return(value)
    }

    /// `function` is how a message names it, and `name` where.
    pub fn check_end_of_body(&mut self, function: impl Display, name: Span, body: Span) {
        let (message, label, help) = match self.frame.returns {
            _ if self.frame.has_left || self.is_damaged() => return,
            Returns::Never => (
                format!("{function} may return"),
                "`-> !` says that it never does".into(),
                "end every path with `panic`, `exit` or an endless loop",
            ),
            Returns::Value(result) if ![TypeId::VOID, TypeId::ERROR].contains(&result) => (
                format!("{function} does not return a value on every path"),
                format!("this returns {}", self.shown(result)),
                self.help_for_missing_return(result),
            ),
            _ => return,
        };
        let error = Diagnostic::error(Code::MissingReturn, name, message).label(label);
        self.report(error.note(Span::new(body.end - 1, body.end), "but it can reach its end").help(help));
    }

    /// `try e` is `match (e) { .Ok(value) => value, .Err(error) => { return .Err(error); } }`, and the like for an `Option`.
    pub fn try_expression(&mut self, operand: ast::ExprId, span: Span) -> ExprId {
        let value = self.check_value(operand, None);
        let (ty, keyword) = (self.type_of(value), Span::new(span.start, span.start + "try".len() as u32));
        // The positions of the variants in `runtime/prelude.tct`.
        let (success, failure) = match () {
            _ if self.is_option(ty) => (1, 0),
            _ if self.is_result(ty) => (0, 1),
            _ => {
                return self.report_operand(
                    value,
                    "cannot fail",
                    "`try` works on an `Option` or a `Result`; drop it",
                );
            }
        };
        let locals: Vec<_> =
            self.arguments_of(ty).into_iter().map(|payload| self.new_local(payload, span)).collect();
        let (payload, error) = (self.hidden_use(locals[0], span), locals.get(1).copied());
        let early = match self.result_for("try", span) {
            Some(result) if self.can_pass_on(ty, result) => {
                Some(self.passed_on(error, result, failure, keyword))
            }
            Some(result) => {
                self.report_unfit_try(ty, result, span);
                None
            }
            None => None,
        };
        let bodies = [
            self.yielding(payload, self.type_of(payload)),
            self.push_statement(StmtKind::Return(early), keyword),
        ];
        let arms = [(success, Some(locals[0])), (failure, error)].into_iter().zip(bodies).map(
            |((variant, local), body)| {
                Arm::new(
                    Pattern::Fields {
                        variant: variant as u32,
                        fields: local.map(Pattern::Bind).into_iter().collect(),
                    },
                    body,
                )
            },
        );
        self.block_value(StmtKind::Match { value, arms: arms.collect() }, self.type_of(payload), span)
    }

    fn can_pass_on(&self, failed: TypeId, result: TypeId) -> bool {
        let error = |ty| self.arguments_of(ty).get(1).copied();
        self.item_of(failed) == self.item_of(result)
            && error(failed).zip(error(result)).is_none_or(|(from, to)| self.converts(from, to))
    }

    fn passed_on(&mut self, error: Option<LocalId>, result: TypeId, variant: usize, span: Span) -> ExprId {
        self.require(result, span);
        let error = error.map(|error| {
            let error = self.hidden_use(error, span);
            self.converted(error, self.arguments_of(result)[1])
        });
        let kind = self.variant_node(result, variant, error.as_slice(), span);
        self.push_hidden(kind, result, span)
    }

    pub(super) fn defer(&mut self, effect: ast::ExprId, span: Span) -> StmtKind {
        if self.frame.deferrals == MAX_DEFERRALS {
            let error = Diagnostic::error(Code::TooDeep, span, "this `defer` lies inside too many others")
                .label(format!("the limit is {MAX_DEFERRALS} deep"));
            self.report(error.help("move the deferred code into a function"));
        }
        let loops = std::mem::take(&mut self.frame.loops);
        self.frame.deferrals += 1;
        let effect = self.effect(effect);
        self.frame.deferrals -= 1;
        self.frame.loops = loops;
        StmtKind::Defer(self.push_statement(StmtKind::Expr(effect), span))
    }
}
