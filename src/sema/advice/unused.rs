//! Warnings of code that does nothing. They are held back until every error is known, because in a function
//! with errors they are mostly echoes.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::source::Span;
use crate::syntax::ast::{self, BinaryOp, Ident};
use crate::typed::{ExprId, Type};

impl Checker<'_> {
    pub fn warn_of_unused(&mut self, variable: Ident) {
        let text = self.text(variable);
        let warning =
            Diagnostic::warning(Code::UnusedVariable, variable.span, format!("`{text}` is never used"))
                .label("unused variable")
                .help(format!("remove it, or call it `_{text}` to keep it"));
        self.frame.warnings.push(warning);
    }

    pub fn warn_of_unreachable(&mut self, statement: Span, exit: Span) {
        let warning =
            Diagnostic::warning(Code::UnreachableStatement, statement, "this statement is unreachable")
                .label("it never runs")
                .note(exit, "control does not get past this")
                .help("remove it, or move it up");
        self.frame.warnings.push(warning);
    }

    /// Checks an expression that is there for its effect.
    pub fn effect(&mut self, expr: ast::ExprId) -> ExprId {
        let earlier = self.frame.warnings.len();
        let node = self.node(expr);
        if let ast::ExprKind::Assign { op: None, target, value } = node.kind
            && self.is_tuple(target)
        {
            return self.tuple_assignment(target, value, false, node.span);
        }
        let checked = self.check(expr, None);
        let help = match (&node.kind, self.kind(self.type_of(checked))) {
            _ if self.frame.warnings.len() > earlier => return checked,
            (ast::ExprKind::Unary(..), _) => "a prefix operator makes a new value; assign it".into(),
            (ast::ExprKind::Binary(BinaryOp::LogicalAnd | BinaryOp::LogicalOr, ..), _) => return checked,
            (ast::ExprKind::Binary(BinaryOp::Equal, ..), _) => "`==` compares; to assign, write `=`".into(),
            (ast::ExprKind::Binary(op, ..), _) if op.is_comparison() => {
                "test it with `if` or `assert`".into()
            }
            (ast::ExprKind::Binary(op, ..), _) => {
                format!("`{}` makes a new value, and changes neither operand; assign it", op.spelling())
            }
            (ast::ExprKind::Name(_) | ast::ExprKind::Path(_), Type::Function(_)) => {
                format!("a call has parentheses: `{}(…)`", self.quoted(node.span)) }
            // Deferred code has no way to pass an error on.
            (ast::ExprKind::Call { .. }, _) if self.is_result(self.type_of(checked)) && self.frame.deferrals == 0 => {
                "it may be an error: pass that on with `try`, look at it with `match`, or drop it with `var _ = …;`".into()
            }
            _ => return checked,
        };
        let warning = Diagnostic::warning(Code::UnusedValue, node.span, "this value is never used");
        self.frame.warnings.push(warning.help(help));
        checked
    }

    /// Sets aside the warnings of the function just checked, whose text is at `function`.
    pub fn hold_warnings(&mut self, function: Span) {
        if self.frame.error.is_none() && !self.layer().is_built_in() {
            self.tables.warnings.extend(self.frame.warnings.drain(..).map(|warning| (function, warning)));
        }
    }

    /// Drops those of functions with a syntax error that was mended, or an error in another instance.
    pub fn release_warnings(&mut self) {
        let errors = self.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
        let mut places: Vec<u32> = errors.map(|error| error.span.start).collect();
        places.sort_unstable();
        for (function, warning) in self.tables.warnings.drain(..) {
            let next_error = places.get(places.partition_point(|&place| place < function.start));
            if next_error.is_none_or(|&place| place >= function.end)
                && self.reported.insert((warning.code, warning.span))
            {
                self.diagnostics.push(warning);
            }
        }
    }
}
