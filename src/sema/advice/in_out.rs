//! Mistakes with `&T`, and arguments for one that have to be copied.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::effects::{Conflict, Effects, Passing};
use crate::typed::{Body, Category, ExprId, ExprKind, Type, TypeId};

impl Checker<'_> {
    pub fn report_misplaced_in_out<T>(&mut self, target: ast::TypeId, span: Span) -> Option<T> {
        let target = self.quoted(self.context.nodes.types[target].span);
        let help = match target.as_str() {
            "str" => "text is a `string`, which is cheap to copy".into(),
            _ => format!(
                "write `{target}` for a value, which is cheap to copy, or `*{target}` for a raw pointer"
            ),
        };
        let error = Diagnostic::error(Code::BadSignature, span, "only a parameter can have a `&` type");
        self.report(error.label("nothing else can stand for another's variable").help(help));
        None
    }

    /// `value` is no argument for a parameter of type `wanted`, a `&T`.
    pub fn report_in_out(&mut self, value: ExprId, wanted: TypeId) -> ExprId {
        let (Type::InOut(target), node) = (self.kind(wanted), &self.frame.body[value]) else {
            unreachable!("a `&T` is wanted")
        };
        let (text, name) = (self.quoted(node.span), self.program.types.distinct_name(target));
        let help = match self.kind(node.ty) {
            Type::Error => return value,
            Type::InOut(given) if self.kind(given) == Type::Pointer(target) => {
                "this is a pointer already; drop the `&`".into()
            }
            Type::InOut(_) => {
                format!("the value comes back, so nothing converts: pass a place of type `{name}`")
            }
            _ if node.category == Category::Evaluatable => {
                "the call changes this argument, so store it in a variable, and pass `&variable`".into()
            }
            _ if matches!(node.kind, ExprKind::Binary(..)) => {
                format!("the call changes this argument, so write `&({text})`")
            }
            _ => format!("the call changes this argument, so write `&{text}`"),
        };
        self.fail(self.mismatch(node.ty, wanted, node.span).help(help))
    }

    /// A copy in and out is worth a word where it is slow, or where it may undo a change.
    pub(super) fn copied_arguments(&self, body: &Body, effects: &Effects) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for call in body.exprs.ids().filter(|&expr| matches!(body[expr].kind, ExprKind::Call { .. })) {
            let mut told = Vec::new();
            for (place, passing) in effects.in_out_arguments(call) {
                let Passing::Copied(Some(conflict)) = passing else { continue };
                if matches!(conflict, Conflict::Argument(other) if told.contains(&other)) {
                    continue;
                }
                told.push(place);
                let (span, text) = (body[place].span, self.quoted(body[place].span));
                let may_undo =
                    matches!(conflict, Conflict::Argument(_)) || effects.may_write_by_name(call, place);
                let label = match may_undo {
                    true => "storing it back may overwrite another change that the call makes",
                    false if self.program.types.is_managed(body[place].ty) => {
                        "so the first change to it copies every item"
                    }
                    false => continue,
                };
                let warning =
                    Diagnostic::warning(Code::CopiedInAndOut, span, format!("`{text}` is copied in and out"))
                        .label(label);
                warnings.push(match conflict {
                    Conflict::Argument(other) => {
let help = match body[other].ty == body[place].ty {
true => "both are the same place; pass a copy in another variable for one of them",
false => "pass the whole alone, with an index for the part",
};
warning.note(body[other].span, "this argument overlaps it").help(help)
}
                    Conflict::Named => warning.help(
"the call may reach this global by its name: use only the parameter there, or pass a local"),
                });
            }
        }
        warnings
    }
}
