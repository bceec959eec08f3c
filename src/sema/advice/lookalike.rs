//! Warnings of code that is valid, but means something else in the language that it looks like.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::sema::names::Meaning;
use crate::source::Span;
use crate::syntax::ast::{self, BinaryOp, Ident, UnaryOp};
use crate::typed::{Constant, ExprId, ExprKind, Type, TypeId};

const MAX_TYPE_NESTING: usize = 8;

impl Checker<'_> {
    fn warn_of_lookalike(&mut self, span: Span, message: String, help: String) {
        self.frame.warnings.push(Diagnostic::warning(Code::Lookalike, span, message).help(help));
    }

    /// `++x` is `+(+x)`.
    pub fn warn_if_increment(&mut self, op: UnaryOp, operand: ast::ExprId, span: Span) {
        let inner = self.node(operand);
        if matches!(op, UnaryOp::Plus | UnaryOp::Negate)
            && let ast::ExprKind::Unary(second, place) = inner.kind
            && second == op
            && inner.span.start == span.start + 1
            && self.typing(place) == crate::sema::expr::literal::Typing::Typed
        {
            let (sign, place) = (op.spelling(), self.quoted(self.node(place).span));
            let message = format!("`{sign}{sign}` is two signs, and does not change `{place}`");
            self.warn_of_lookalike(span, message, format!("write `{place} {sign}= 1`"));
        }
    }

    /// `println("{}", x)` and `println("%d", x)` print their first argument as it is.
    pub fn warn_if_format(&mut self, arguments: &[ast::ExprId]) {
        let &[first, _, ..] = arguments else { return };
        let ast::ExprKind::String(text) = &self.node(first).kind else { return };
        let has = |mark: &&str| {
            let mut ends = memchr::memmem::find_iter(text, mark).map(|at| at + mark.len());
            ends.any(|end| !text.get(end).is_some_and(u8::is_ascii_alphabetic))
        };
        if let Some(mark) = ["{}", "{:?}", "%d", "%ld", "%s", "%f"].into_iter().find(has) {
            let message = format!("`{mark}` is printed as it is: there are no format strings");
            let help = "put each value in its place: `println(\"n = \", n, \"!\")`";
            self.warn_of_lookalike(self.node(first).span, message, help.into());
        }
    }

    /// The pattern `1 | 2` is the constant 3. Most types have no such constant, so there it is an error.
    pub fn check_alternatives(&mut self, pattern: ast::ExprId, ty: TypeId) -> Option<()> {
        use ast::ExprKind::{Binary, Char, Integer, Unary};
        let node = self.node(pattern);
        let Binary(BinaryOp::Or, _, last) = node.kind else { return Some(()) };
        let ends_in_literal =
            matches!(self.node(last).kind, Integer(_) | Char(_) | Unary(UnaryOp::Negate, _));
        let has_bits = ty.is_number() || ty == TypeId::BOOL || self.width_of(ty).is_some();

        let help = "separate an arm's patterns with `,`";
        if !has_bits {
            self.report(
                Diagnostic::error(Code::BadPattern, node.span, "`|` does not join patterns").help(help),
            );
            return None;
        }
        if ends_in_literal {
            self.warn_of_lookalike(
                node.span,
                "this pattern is one value, the bitwise or".into(),
                format!("{help}, or put the constant in parentheses"),
            );
        }
        Some(())
    }

    /// `f<u8>(1)` parses as two comparisons. No function has an order, so that is never what it means.
    pub fn unmarked_type_arguments(&mut self, comparison: ast::ExprId) -> Option<Diagnostic> {
        let left_of = |&expr: &ast::ExprId| match self.node(expr).kind {
            ast::ExprKind::Binary(BinaryOp::Less | BinaryOp::Greater, left, _) => Some(left),
            _ => None,
        };
        let first = std::iter::successors(left_of(&comparison), left_of).take(MAX_TYPE_NESTING).last()?;
        let span = self.node(first).span;
        let Meaning::Item(item, None) = self.meaning(first)? else { return None };
        let is_generic = !self.items[item].ast.type_parameters.is_empty();
        (is_generic && self.text_around(span).1.trim_start().starts_with('<')).then(|| {
            let name = self.quoted(span);
            Diagnostic::error(
                Code::TypeArguments,
                span,
                format!("`{name}` is a generic function, but this `<` compares"),
            )
            .help(format!("type arguments follow `::`, as in `{name}::<…>(…)`"))
        })
    }

    /// `p[i]` is the `i`th whole array after the one that `p` points to.
    pub fn warn_if_array_pointer(&mut self, pointer: ExprId, pointee: TypeId, index: ExprId, span: Span) {
        // Rows of a matrix and lists of names are often reached by a pointer to the first.
        let is_row = self.text_around(span).1.starts_with('[');
        let is_suspect = match self.kind(pointee) {
            Type::Array(_) => true,
            Type::FixedArray(..) | Type::String => !is_row && self.is_parameter(pointer),
            _ => false,
        };
        if is_suspect && self.as_constant(index) != Some(Constant::Scalar(0)) {
            let (pointer, item) =
                (self.quoted_operand(self.span_of(pointer)), self.quoted(self.span_of(index)));
            let several = format!("*({pointer} + {})", self.quoted_operand(self.span_of(index)));
            let several = if is_row { format!("({several})") } else { several };
            let message =
                format!("this counts whole values of {}, not the items of one", self.shown(pointee));
            let help = format!("an item is `(*{pointer})[{item}]`; if there are several, write `{several}`");
            self.warn_of_lookalike(span, message, help);
        }
    }

    fn is_parameter(&self, expr: ExprId) -> bool {
        let count =
            self.context.item.and_then(|item| self.function_ast(item)).map_or(0, |it| it.parameters.len());
        matches!(self.frame.body[expr].kind, ExprKind::Local(local) if local.index() < count)
    }

    /// The pattern `None` is a new variable.
    pub fn warn_if_variant(&mut self, name: Ident, ty: TypeId) {
        let text = self.text(name);
        if matches!(self.kind(ty), Type::Enum(_) | Type::Union(_))
            && let Some(item) = self.item_of(ty)
            && self.member_position(item, name).is_some()
        {
            let message = format!("`{text}` is a new variable here, so it matches every value");
            let help =
                format!("a variant follows a dot or its type: `.{text}` or `{}::{text}`", self.path_to(item));
            self.warn_of_lookalike(name.span, message, help);
        }
    }
}
