//! Why an expression is not a place, and what to write instead.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::typed::effects::{maps_on_way_to, root_of};
use crate::typed::{Category, ExprId, ExprKind};

impl Checker<'_> {
    pub fn report_category(&mut self, expr: ExprId, needed: Category, action: &str) {
        let body = &self.frame.body;
        let (node, root) = (&body[expr], &body[root_of(body, &self.program.types, expr).1]);
        let wanted = match needed {
            Category::Addressable => "an addressable expression (avalue)",
            _ => "an assignable expression (lvalue)",
        };
        let store_it = "store the value in a variable first";
        let (why, help) = match root.kind {
            _ if node.category == Category::Assignable && maps_on_way_to(body, expr).next().is_some() => (
                "a map moves its elements as it grows, so they have no address",
                "to change it in a function, declare the parameter as `&T`; `map::entry` gives a raw pointer",
            ),
            ExprKind::Local(local) if body.locals[local].register.is_some() => (
                "a register alias lives in a register, which has no address",
                "declare it without `in` and the register",
            ),
            ExprKind::Local(local) if body.locals[local].is_captured => (
                "an anonymous function holds a copy of this variable, and cannot change it",
                "return the new value, or pass the variable for a `&T` parameter",
            ),
            ExprKind::Aggregate { .. } if self.program.types.tuple_parts(root.ty).is_some() => {
                ("a tuple of places can only be the whole left side of `=`", "use each place by itself")
            }
            ExprKind::Local(_) => {
                ("a range's counter can only be read", "copy it, or write `for (var i = 0; i < n; i += 1)`")
            }
            ExprKind::Constant(_) => ("a literal or a constant is a value, not a place", "use a `var`"),
            ExprKind::Call { .. } => ("the result of a call is a temporary value", store_it),
            ExprKind::Slice { .. } => {
                ("a slice is a new value, not a view", "use the elements of the array itself")
            }
            _ if node.category == Category::Assignable => ("bits have no address of their own", store_it),
            _ => ("the result of an operator is a temporary value", store_it),
        };
        let message = format!("cannot {action} an {}: that needs {wanted}", node.category.name());
        self.report(Diagnostic::error(Code::WrongCategory, node.span, message).label(why).help(help));
    }

    /// `target` is a part of the `rodata` item `item`.
    pub fn report_read_only(&mut self, target: ExprId, item: ExprId, action: &str) {
        let name = self.quoted(self.span_of(item));
        let message = format!("cannot {action} `{name}`: it is read-only");
        let error = Diagnostic::error(Code::ReadOnly, self.span_of(target), message)
            .label("a `rodata` item has an address, but never changes")
            .help(format!("copy it first: `var copy = {name};`"));
        self.report(error);
    }
}
