//! A `return` or a `try` that does not fit its function, and a path that lacks one.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::TypeId;

impl Checker<'_> {
    pub fn report_wrong_return(&mut self, found: TypeId, result: TypeId, span: Span) {
        let body = if self.frame.uncaptured.is_some() { ", with a body in braces" } else { "" };
        let (message, help) = match found {
            TypeId::VOID => (
                format!("this `return` needs a value of type {}", self.shown(result)),
                format!("write `return {};`", if self.is_empty_result(result) { ".Ok(())" } else { "value" }),
            ),
            _ => (
                "this function returns nothing, but here it returns a value".into(),
                format!("declare its result: `-> {}`{body}", self.program.types.distinct_name(found)),
            ),
        };
        self.report(Diagnostic::error(Code::Mismatch, span, message).help(help));
    }

    pub fn help_for_missing_return(&self, result: TypeId) -> &'static str {
        match self.is_empty_result(result) {
            true => "end it with `return .Ok(());`",
            false if self.tuple_with(0, result).is_some() => {
                "`()` is a value; leave out the `->` of a function that returns nothing"
            }
            false => "end every path with `return`, or with `panic` if it cannot happen",
        }
    }

    fn is_empty_result(&self, ty: TypeId) -> bool {
        self.is_result(ty) && self.tuple_with(0, self.arguments_of(ty)[0]).is_some()
    }

    /// `try` on a value of type `failed`, in a function that cannot return its failure.
    pub fn report_unfit_try(&mut self, failed: TypeId, result: TypeId, span: Span) {
        if result == TypeId::ERROR {
            return;
        }
        let name = |ty| self.program.types.distinct_name(ty);
        let value = if result == TypeId::VOID { "()".into() } else { name(result) };
        let error = self.arguments_of(failed).get(1).map(|&error| name(error));
        let help = match (&error, self.is_option(result), self.is_result(result)) {
            (Some(_), _, true) => {
                "convert the error: `match (…) { .Ok(value) => value, .Err(error) => { return .Err(…); } }`"
                    .into()
            }
            (Some(_), true, _) => {
                "drop the error: `match (…) { .Ok(value) => value, .Err(_) => { return .None; } }`".into()
            }
            (None, _, true) => {
                "say what went wrong: `match (…) { .Some(value) => value, .None => { return .Err(…); } }`"
                    .into()
            }
            (Some(error), ..) => {
                format!("declare its result as `-> Result<{value}, {error}>`, or use `match`")
            }
            (None, ..) => format!("declare its result as `-> Option<{value}>`, or use `match`"),
        };
        let failure = error.map_or("`None`".into(), |error| format!("an `Err` of `{error}`"));
        let returns = if result == TypeId::VOID { "nothing".into() } else { self.shown(result) };
        let message = format!("this `try` may return {failure}, but the function returns {returns}");
        self.report(Diagnostic::error(Code::Mismatch, span, message).help(help));
    }

    /// A block among the arms of a `match` with a value.
    pub fn report_arm_without_value(&mut self, block: ast::StmtId) {
        let span = self.context.nodes.stmts[block].span;
        let error =
            Diagnostic::error(Code::NoValue, span, "this arm can reach its end, and then has no value")
                .label("a block gives none, so here it has to leave");
        self.report(error.help("write `pattern => value,` or end the block with `return`; an array is written `({…})`, and a `match` that gives no value `=> { match … }`"));
    }
}
