//! Warnings of code that does nothing. They are held back until every error is known, because in a function
//! with errors they are mostly echoes.

use super::Checker;
use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;
use crate::syntax::ast::Ident;

impl Checker<'_> {
    pub(super) fn warn_of_unused(&mut self, variable: Ident) {
        let text = self.text(variable);
        let warning =
            Diagnostic::warning(Code::UnusedVariable, variable.span, format!("`{text}` is never used"))
                .label("unused variable")
                .help(format!("remove it, or call it `_{text}` to keep it"));
        self.frame.warnings.push(warning);
    }

    pub(super) fn warn_of_unreachable(&mut self, statement: Span, exit: Span) {
        let warning =
            Diagnostic::warning(Code::UnreachableStatement, statement, "this statement is unreachable")
                .label("it never runs")
                .note(exit, "control does not get past this")
                .help("remove it, or move it up");
        self.frame.warnings.push(warning);
    }

    /// Sets aside the warnings of the function just checked, whose text is at `function`.
    pub(super) fn hold_warnings(&mut self, function: Span) {
        if !self.frame.has_errors && !self.is_builtin() {
            self.tables.warnings.extend(self.frame.warnings.drain(..).map(|warning| (function, warning)));
        }
    }

    /// Drops those of functions with a syntax error that was mended, or an error in another instance.
    pub(super) fn release_warnings(&mut self) {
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
