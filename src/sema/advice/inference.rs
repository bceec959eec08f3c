//! Types that cannot be inferred, and how to supply them.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::sema::items::ItemId;
use crate::sema::names::Meaning;
use crate::sema::types::infer::Constraint;
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{ExprId, Type, TypeId};

impl Checker<'_> {
    /// Nothing gave the type parameter of `item` at the position `missing`.
    pub fn report_not_inferred(
        &mut self,
        item: ItemId,
        missing: usize,
        operands: &[Constraint],
        expected: Option<TypeId>,
        span: Span,
    ) {
        if let Some((operand, wanted)) = self.misshapen_operand(operands) {
            match self.kind(wanted) {
                Type::InOut(_) => self.report_in_out(operand, wanted),
                _ => self.report_mismatch(self.type_of(operand), wanted, self.span_of(operand)),
            };
        } else if expected != Some(TypeId::ERROR) {
            let ast = self.items[item].ast;
            let (name, parameter) = (self.text(ast.name), self.text(ast.type_parameters[missing]));
            let message = format!("cannot infer the type `{parameter}` of `{name}`");
            let spelled = vec!["i64"; ast.type_parameters.len()].join(", ");
            let otherwise =
                format!("give the variable a type, or spell the arguments out, as in `{name}::<{spelled}>`");
            let help = self.help_for_operands(operands, missing).unwrap_or(otherwise);
            self.report(Diagnostic::error(Code::CannotInfer, span, message).help(help));
        }
    }

    pub fn report_no_common_type(&mut self, operands: &[Constraint], span: Span) {
        let help = self.help_for_operands(operands, 0);
        let help = help.unwrap_or_else(|| "give it a context, as in `var items: [i64] = {};`".into());
        self.report(Diagnostic::error(Code::CannotInfer, span, "cannot infer the type of this").help(help));
    }

    /// An operand that no type arguments would fit, such as an array where a pointer is wanted.
    fn misshapen_operand(&self, operands: &[Constraint]) -> Option<(ExprId, TypeId)> {
        let checked = |&(operand, wanted): &Constraint| Some((*self.frame.prechecked.get(&operand)?, wanted));
        operands.iter().filter_map(checked).find(|&(operand, wanted)| {
            !matches!(self.kind(wanted), Type::Unknown(_)) && !self.are_alike(wanted, self.type_of(operand))
        })
    }

    /// How the first operand that stands for this unknown could have a type of its own.
    fn help_for_operands(&mut self, operands: &[Constraint], unknown: usize) -> Option<String> {
        let &(operand, _) =
            operands.iter().find(|&&(_, ty)| self.kind(ty) == Type::Unknown(unknown as u32))?;
        let text = self.quoted(self.node(operand).span);
        if let Some((variant, _)) = self.bare_variant(operand) {
            let owner = self.owner_of_variant(variant).unwrap_or("Type");
            return Some(format!("name its type: `{owner}::{}`", text.trim_start_matches('.')));
        }
        matches!(self.node(operand).kind, ast::ExprKind::Name(_) | ast::ExprKind::Path(_)).then_some(())?;
        let Meaning::Item(item, None) = self.meaning(operand)? else { return None };
        self.function_ast(item)
            .map(|_| format!("`{text}` is generic, so spell its arguments out: `{text}::<…>`"))
    }

    /// What a function argument of this instance should look like, if it looks otherwise.
    pub fn help_for_function_argument(&mut self, item: ItemId, arguments: &[TypeId]) -> Option<String> {
        let found: Vec<_> = arguments.iter().copied().map(Some).collect();
        self.defaults_of(item).into_iter().zip(arguments).find_map(|(default, &given)| {
            let wanted = self.substitute(&found, default?)?;
            (self.called_as(given) != wanted)
                .then(|| format!("give it a function of the form {}", self.shown(wanted)))
        })
    }
}
