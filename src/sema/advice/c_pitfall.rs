//! Warnings of declarations that C will not read as their author meant.

use crate::diagnostic::{Code, Diagnostic};
use crate::load::ModuleId;
use crate::sema::Checker;
use crate::source::Span;
use crate::syntax::ast::Ident;
use crate::typed::{Type, TypeId};

pub const ERRNO: &str = "declare `extern fn __errno_location() -> *i32;`, and write `*__errno_location()`";

/// The runtime declares these as `extern`, but they never reach the linker. See `ir::Supplied`.
const SUPPLIED_BY_BACK_END: [&str; 2] = ["call_sites", "return_address_slot"];

impl Checker<'_> {
    /// C's `int ends[2]` declares a pointer.
    pub fn warn_if_array_parameter(&mut self, ty: TypeId, span: Span) {
        if let Type::FixedArray(element, _) = self.kind(ty) {
            let message = "this array goes by value, but an array parameter in C is a pointer";
            let help = format!(
                "declare it as `*{}`, and pass `&array[0]`; for a C struct around an array, declare that struct",
                self.program.types.distinct_name(element)
            );
            self.report(Diagnostic::warning(Code::AtOddsWithC, span, message).help(help));
        }
    }

    /// The linker gives the runtime the program's function in place of the C library's.
    pub fn warn_if_replaces_library(&mut self, name: Ident) {
        if SUPPLIED_BY_BACK_END.contains(&self.text(name)) {
            return;
        }
        let item = self.module_scopes[ModuleId::RUNTIME].values.get(&name.name);
        if item.and_then(|&item| self.function_ast(item)).is_some_and(|function| function.body.is_none()) {
            let message =
                format!("this replaces C's `{}`, also where the runtime and `std` call it", self.text(name));
            let help = "give it another name, or drop `export` if no other object calls it";
            self.report(Diagnostic::warning(Code::AtOddsWithC, name.span, message).help(help));
        }
    }

    pub fn warn_if_errno(&mut self, name: Ident) {
        if self.text(name) == "errno" {
            let message = "C's `errno` is no plain variable, so this will not link: each thread has its own";
            self.report(Diagnostic::warning(Code::AtOddsWithC, name.span, message).help(ERRNO));
        }
    }
}
