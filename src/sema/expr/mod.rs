//! Expressions: one case for each kind of node.

mod aggregate;
mod assign;
pub mod builtin;
mod call;
mod choice;
pub mod closure;
mod in_out;
pub mod literal;
mod operator;
mod place;
mod tuple;

use crate::diagnostic::{Code, Diagnostic};
use crate::ir::{FunctionId, Symbol};
use crate::sema::Checker;
use crate::sema::items::ItemValue;
use crate::sema::names::Meaning;
use crate::sema::names::scope::Declared;
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast;
use crate::typed::{Constant, Expr, ExprId, ExprKind, LocalId, Type, TypeId};

impl Checker<'_> {
    /// Checks an expression. `context` gives a type to whatever has none of its own; it converts nothing.
    pub fn check(&mut self, expr: ast::ExprId, context: Option<TypeId>) -> ExprId {
        if !self.frame.prechecked.is_empty()
            && let Some(checked) = self.frame.prechecked.remove(&expr)
            // A bit-vector expression is computed at the size of its target, which was not known then.
            && self.width_of(self.type_of(checked)).is_none_or(|width| context.and_then(|ty| self.width_of(ty)) <= Some(width))
        {
            return checked;
        }
        if self.has_bit_vectors
            && let Some(checked) = with_room(|| self.try_bit_expression(expr, context))
        {
            return checked;
        }
        use ast::ExprKind::*;
        let (node, span) = (self.node(expr), self.node(expr).span);
        with_room(|| match node.kind {
            Error => self.error_at(span),
            Integer(value) => self.integer(value.into(), context, span),
            BitString(ref digits) => self.bit_string(digits, span),
            WideInteger(_) => {
                let error = Diagnostic::error(Code::DoesNotFit, span, "this number does not fit in 64 bits");
                self.fail(error.help("write it as a float, or give it a `bits<N>` type"))
            }
            Float { double, single } => self.float(double, single, context, span),
            Char(value) => self.character(value, context, span),
            String(ref text) => self.string_literal(text, span),
            Bool(value) => self.scalar(value.into(), TypeId::BOOL, span),
            Null => {
                let wanted = context.filter(|&ty| {
                    matches!(self.kind(ty), Type::Pointer(_) | Type::Function(_) | Type::Error)
                });
                let ty = wanted.unwrap_or_else(|| self.pointer_to(TypeId::U8));
                self.scalar(0, ty, span)
            }
            SizeOf(ty) => {
                let ty = self.resolve_type(ty);
                let size = self.layout(ty, span).size;
                self.integer(size.into(), context, span)
            }
            Name(_) | Path(_) => match self.plain_variable(expr) {
                Some((local, ty)) => self.push(ExprKind::Local(local), ty, span),
                None => self.named(expr, context),
            },
            Parenthesized(inner) => self.check(inner, context),
            Variant(name) => self.variant_in_context(name, None, context, span),
            Function(ref function) => self.anonymous_function(expr, function, context),

            Tuple(ref parts) => self.tuple_literal(parts, context, span),
            Array(ref items) => self.array_literal(items, context, span),
            Struct(ref literal) => self.struct_literal(literal, context, span),
            Cast { ty, operand } => self.cast(ty, operand, context, span),
            Call { callee, ref arguments } => self.call(callee, arguments, context, span),

            Index { base, index } => self.index(base, index, span),
            Slice { base, start, end } => self.slice(base, start, end, span),
            Field { base, field } => self.field(base, field, span),
            Part { base, position } => self.part_of_tuple(base, position, span),
            Deref(pointer) => self.dereference(pointer, span),
            AddressOf { place, offset } => match (self.undone_indirection(expr), self.named_number(expr)) {
                (Some(inner), _) => self.check(inner, context),
                (_, Some(number)) => self.known(number, context, span),
                _ => self.address_of(place, offset, span),
            },

            Unary(op, operand) => self.unary(op, operand, context, span),
            Binary(op, left, right) => self.binary(expr, op, [left, right], context),
            Conditional { test, then, otherwise } => self.conditional(expr, test, [then, otherwise], context),
            Match(ref written) => self.match_value(expr, written, context),
            Try(operand) => self.try_expression(operand, span),
            Assign { op: None, target, value } if self.is_tuple(target) => {
                self.tuple_assignment(target, value, true, span)
            }
            Assign { op, target, value } => self.assignment(op, target, value, span),
            Range { start, end, .. } => self.misplaced_range([start, end], span),
            Let { .. } => self.misplaced_let(expr),
        })
    }

    /// Checks an expression that has to have a value.
    pub fn check_value(&mut self, expr: ast::ExprId, context: Option<TypeId>) -> ExprId {
        let value = self.check(expr, context);
        if self.type_of(value) == TypeId::VOID {
            let error = Diagnostic::error(Code::NoValue, self.span_of(value), "this gives no value")
                .label("but a value is needed here")
                .help("a function gives a value only if it declares a result, as in `fn f() -> i64`");
            return self.fail(error);
        }
        value
    }

    /// Checks an expression, and converts it to the type of its target.
    pub fn check_as(&mut self, expr: ast::ExprId, ty: TypeId) -> ExprId {
        let value = self.check(expr, Some(ty));
        self.coerce(value, ty)
    }

    /// Checks an index, a count or a length, which has no context. It becomes an `i64`, or stays a `u64`.
    pub fn check_integer(&mut self, expr: ast::ExprId, what: &str) -> ExprId {
        let value = self.check(expr, None);
        self.as_word(value, what)
    }

    pub fn as_word(&mut self, value: ExprId, what: &str) -> ExprId {
        match self.type_of(value) {
            TypeId::U64 | TypeId::ERROR => value,
            ty if ty.is_integer() => self.converted(value, TypeId::I64),
            ty if self.width_of(ty) > Some(64) => {
                let saturated = self.runtime_function("saturated", &[ty]);
                self.direct_call(saturated, [value], self.span_of(value))
            }
            ty if self.width_of(ty).is_some() => self.converted(value, TypeId::U64),
            _ => self.report_not_integer(value, what),
        }
    }

    fn named(&mut self, expr: ast::ExprId, context: Option<TypeId>) -> ExprId {
        let span = self.node(expr).span;
        let Some(meaning) = self.meaning(expr) else { return self.error_at(span) };
        match meaning {
            Meaning::Local { declared: Declared::Constant(known), .. } => self.known(known, context, span),
            Meaning::Local { .. } => self.use_of_variable(self.ident(expr)),
            Meaning::Variant(owner, name) => self.variant_literal(owner, name, None, context, span),
            Meaning::Builtin(_) => {
                let name = self.quoted(span);
                let error = Diagnostic::error(
                    Code::NoValue,
                    span,
                    format!("`{name}` is built in, and can only be called"),
                );
                self.fail(error.help(format!("write `{name}(…)`, or wrap it in a function of your own")))
            }
            Meaning::Item(item, arguments) if self.function_ast(item).is_some() => {
                match self.choose_function(item, arguments, None, context, span) {
                    Some(function) => self.function_pointer(function, context, span),
                    None => self.error_at(span),
                }
            }
            Meaning::Item(item, arguments) => {
                if let Some(arguments) = arguments {
                    self.resolve_arguments(item, arguments);
                }
                match self.item_value(item, span) {
                    Some(ItemValue::Constant(known)) => self.known(known, context, span),
                    Some(ItemValue::Global(global, ty)) => self.push(ExprKind::Global(global), ty, span),
                    _ => self.error_at(span),
                }
            }
        }
    }

    /// The name of the local that `expr` stands for.
    pub fn ident(&self, expr: ast::ExprId) -> ast::Ident {
        match self.node(expr) {
            &ast::Expr { kind: ast::ExprKind::Name(name), span } => ast::Ident { name, span },
            _ => unreachable!("only a name stands for a local"),
        }
    }

    fn use_of_variable(&mut self, name: ast::Ident) -> ExprId {
        match self.scope.find(name.name) {
            Some((Declared::Variable { local, ty, .. }, false)) => {
                self.push(ExprKind::Local(local), ty, name.span)
            }
            Some((Declared::Part { place, .. }, false)) => self.use_of_part(place, name.span),
            Some((Declared::Variable { ty, category, .. } | Declared::Part { ty, category, .. }, true)) => {
                if let Some(local) = self.capture(name, ty) {
                    return self.push(ExprKind::Local(local), ty, name.span);
                }
                // A constant has no variables. Unless only its length is wanted, `evaluate` reports it.
                self.frame.outer_variables.push(name.span);
                self.push_node(Expr {
                    kind: ExprKind::Constant(Constant::Zero),
                    ty,
                    category,
                    span: name.span,
                })
            }
            Some((Declared::Constant(_), _)) | None => unreachable!("the name is that of a variable"),
        }
    }

    fn misplaced_range(&mut self, bounds: [ast::ExprId; 2], span: Span) -> ExprId {
        let error = Diagnostic::error(Code::NoValue, span, "a range is not a value");
        self.report(error.help("it stands only in a `for`, a slice or a pattern; pass its two bounds"));
        self.abandon(bounds, span)
    }

    fn function_pointer(&mut self, function: FunctionId, context: Option<TypeId>, span: Span) -> ExprId {
        if self.program.functions[function].is_variadic {
            let error = Diagnostic::error(
                Code::NoValue,
                span,
                "no function pointer type can hold a variadic function",
            );
            return self.fail(error.help("wrap the call in a function with fixed parameters"));
        }
        let ty = self.program.types.intern(Type::Function(self.program.functions[function].signature));
        let pointer =
            self.push(ExprKind::Constant(Constant::Address(Symbol::Function(function), 0)), ty, span);
        // `std` took pointers at first, and programs that keep its functions in variables rely on those types.
        if self.program.layer(function).is_built_in() && context != Some(ty) {
            let older = self.with_pointer_parameters(self.program.functions[function].signature);
            return self.converted(pointer, older);
        }
        pointer
    }

    /// Adds a node to the body, and tags it.
    #[inline]
    pub fn push(&mut self, kind: ExprKind, ty: TypeId, span: Span) -> ExprId {
        self.push_node(Expr { category: self.category_of(&kind), kind, ty, span })
    }

    /// The same for a node that the source does not spell, and that an editor should not show.
    pub fn push_hidden(&mut self, kind: ExprKind, ty: TypeId, span: Span) -> ExprId {
        self.require(ty, span);
        self.frame.body.exprs.push(Expr { category: self.category_of(&kind), kind, ty, span })
    }

    pub fn hidden_number(&mut self, value: u64, span: Span) -> ExprId {
        self.push_hidden(ExprKind::Constant(Constant::Scalar(value)), TypeId::I64, span)
    }

    pub fn hidden_use(&mut self, local: LocalId, span: Span) -> ExprId {
        self.push_hidden(ExprKind::Local(local), self.frame.body.locals[local].ty, span)
    }

    #[inline]
    fn push_node(&mut self, node: Expr) -> ExprId {
        self.require(node.ty, node.span);
        if node.ty == TypeId::ERROR {
            self.give_up(node.span);
        }
        self.index_value(&node.kind, node.ty, node.category, node.span);
        self.frame.body.exprs.push(node)
    }

    #[inline]
    pub fn type_of(&self, expr: ExprId) -> TypeId {
        self.frame.body[expr].ty
    }

    #[inline]
    pub fn span_of(&self, expr: ExprId) -> Span {
        self.frame.body[expr].span
    }

    /// Checks operands for their own errors, when the expression around them has failed.
    pub fn abandon(&mut self, operands: impl IntoIterator<Item = ast::ExprId>, span: Span) -> ExprId {
        for operand in operands {
            self.check(operand, Some(TypeId::ERROR));
        }
        self.error_at(span)
    }
}
