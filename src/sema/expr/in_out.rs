//! The argument for a `&T`.

use crate::sema::Checker;
use crate::syntax::ast;
use crate::typed::{ExprId, ExprKind, Type, TypeId};

impl Checker<'_> {
    pub fn in_out_argument(&mut self, argument: ast::ExprId, wanted: TypeId) -> ExprId {
        let Type::InOut(target) = self.kind(wanted) else { unreachable!("the parameter is a `&T`") };
        let pointer = self.pointer_to(target);
        let value = self.check_in_out(argument, Some(pointer));
        if self.type_of(value) == wanted { value } else { self.report_in_out(value, wanted) }
    }

    /// Checks it before the `T` is known, and yields its type.
    pub fn precheck_in_out(&mut self, argument: ast::ExprId) -> TypeId {
        let checked = self.check_in_out(argument, None);
        self.frame.prechecked.insert(argument, checked);
        self.type_of(checked)
    }

    /// `&place` needs only an lvalue, and any other pointer stands for what it points to.
    pub fn check_in_out(&mut self, argument: ast::ExprId, context: Option<TypeId>) -> ExprId {
        let span = self.node(argument).span;
        let place = match self.node(argument).kind {
            _ if self.frame.prechecked.contains_key(&argument) => return self.check(argument, None),
            ast::ExprKind::AddressOf { place, offset: None } => {
                let place = self.check_value(place, None);
                if !self.check_assignable(place, "change") {
                    return self.error_at(span);
                }
                place
            }
            _ => {
                let value = self.check_value(argument, context);
                let Type::Pointer(pointee) = self.kind(self.type_of(value)) else { return value };
                self.push(ExprKind::Deref(value), pointee, span)
            }
        };
        let ty = self.in_out_of(self.type_of(place));
        self.push(ExprKind::InOut(place), ty, span)
    }
}
