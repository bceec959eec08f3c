//! Literals, and the expressions that take their type from their context as a literal does.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::sema::items::ItemValue;
use crate::sema::items::constant::Known;
use crate::sema::names::scope::Declared;
use crate::sema::names::{Meaning, TypeName};
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast::{self, ItemKind, UnaryOp};
use crate::typed::{ExprId, ExprKind, TypeId};

/// How much an expression's type depends on its context, least first. Of two operands, the lesser is checked
/// first, and is the context of the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Typing {
    Typed,
    /// A character literal, which is a `char` unless its context is an integer type.
    Character,
    Float,
    Integer {
        /// How many bits the widest of its literals needs, apart from a sign.
        bits: u8,
        is_signed: bool,
    },
    /// A `.Variant`, or a literal of an array, a tuple or a generic type.
    Composite,
    /// `null`, `cast(e)` or a generic function.
    Contextual,
}

impl Typing {
    /// The typing of a number made from two others.
    pub fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Integer { bits: a, is_signed: x }, Self::Integer { bits: b, is_signed: y }) => {
                Self::Integer { bits: a.max(b), is_signed: x || y }
            }
            (Self::Integer { .. } | Self::Float, Self::Integer { .. } | Self::Float) => Self::Float,
            _ => Self::Typed,
        }
    }

    /// The typing of a choice between two expressions.
    pub fn either(self, other: Self) -> Self {
        match (self, other) {
            (Self::Character, Self::Character) => Self::Character,
            _ if self.min(other) >= Self::Composite => Self::Composite,
            _ => self.join(other),
        }
    }

    /// Whether a type can be the context of such an expression.
    pub fn accepts(self, ty: TypeId) -> bool {
        match self {
            Self::Typed => false,
            Self::Character | Self::Integer { .. } => ty.is_integer(),
            Self::Float => ty.is_float(),
            Self::Composite | Self::Contextual => true,
        }
    }

    /// The type of a literal in this context.
    pub fn settled(self, context: Option<TypeId>) -> Option<TypeId> {
        context.filter(|&ty| self.accepts(ty)).or(match self {
            Self::Character => Some(TypeId::CHAR),
            Self::Float => Some(TypeId::F64),
            Self::Integer { bits: ..32, is_signed: true } => Some(TypeId::I32),
            Self::Integer { bits: ..64, is_signed: true } => Some(TypeId::I64),
            Self::Integer { bits: ..=32, is_signed: false } => Some(TypeId::U32),
            Self::Integer { .. } => Some(TypeId::U64),
            _ => context,
        })
    }
}

impl Checker<'_> {
    /// With no context an integer is an `i64` if it fits, but in `rodata` and `asm` it starts at `u32`.
    pub fn integer_typing(&self, value: i128) -> Typing {
        let bits = (i128::BITS - value.max(!value).leading_zeros()) as u8;
        if self.context.is_in_lines {
            Typing::Integer { bits, is_signed: value < 0 }
        } else {
            Typing::Integer { bits: if value > i64::MAX.into() { 64 } else { 63 }, is_signed: true }
        }
    }

    #[inline]
    pub fn typing(&mut self, expr: ast::ExprId) -> Typing {
        use ast::ExprKind::*;
        match self.node(expr).kind {
            Integer(value) => self.integer_typing(value.into()),
            WideInteger(_) | SizeOf(_) => self.integer_typing(0),
            Float { .. } => Typing::Float,
            Char(_) => Typing::Character,
            Array(_) | Tuple(_) | Variant(_) => Typing::Composite,
            Call { callee, .. } if matches!(self.node(callee).kind, Variant(_)) => Typing::Composite,
            Null | Cast { ty: None, .. } => Typing::Contextual,
            Name(_) if self.plain_variable(expr).is_some() => Typing::Typed,
            Name(_) | Path(_) => self.typing_of_name(expr),
            Call { callee, .. } if matches!(self.node(callee).kind, Path(_)) => {
                match self.typing_of_name(callee) {
                    Typing::Composite => Typing::Composite,
                    _ => Typing::Typed,
                }
            }
            Struct(ref literal) => {
                match self.type_name(&literal.path.segments, literal.path.arguments.as_ref()) {
                    Some(owner) if self.is_left_to_inference(owner) => Typing::Composite,
                    _ => Typing::Typed,
                }
            }
            AddressOf { .. } => match (self.undone_indirection(expr), self.named_number(expr)) {
                (Some(inner), _) => with_room(|| self.typing(inner)),
                (_, Some(Known::Integer(number))) => self.integer_typing(number),
                _ => Typing::Typed,
            },
            Parenthesized(_) | Unary(..) | Binary(..) | Conditional { .. } | Match(_) => {
                self.remembered_typing(expr)
            }
            _ => Typing::Typed,
        }
    }

    /// Each operator of a long chain asks about the whole chain below it.
    fn remembered_typing(&mut self, expr: ast::ExprId) -> Typing {
        if self.context.typings.is_empty() {
            self.context.typings = vec![None; self.context.nodes.exprs.len()];
        }
        if let Some(known) = self.context.typings[expr.index()] {
            return known;
        }
        let typing = with_room(|| self.typing_of_operator(expr));
        *self.context.typings[expr.index()].insert(typing)
    }

    fn typing_of_operator(&mut self, expr: ast::ExprId) -> Typing {
        use ast::ExprKind::*;
        let as_number = |typing: Typing| typing.join(typing);
        match self.node(expr).kind {
            Parenthesized(inner) => self.typing(inner),
            Unary(UnaryOp::Not, _) => Typing::Typed,
            Unary(op, operand) => match self.node(operand).kind {
                Integer(value) if op == UnaryOp::Negate => self.integer_typing(-i128::from(value)),
                _ => as_number(self.typing(operand)),
            },
            Binary(op, left, _) if op.is_shift() => as_number(self.typing(left)),
            Binary(op, left, right) if op.is_arithmetic() || op.is_bitwise() => match self.typing(right) {
                Typing::Typed => Typing::Typed,
                right => right.join(self.typing(left)),
            },
            Conditional { then, otherwise, .. } => self.typing(then).either(self.typing(otherwise)),
            Match(ref written) => self.typing_of_arms(&written.arms),
            _ => Typing::Typed,
        }
    }

    fn typing_of_name(&mut self, expr: ast::ExprId) -> Typing {
        match self.meaning(expr) {
            Some(Meaning::Variant(owner, _)) if self.is_left_to_inference(owner) => Typing::Composite,
            Some(Meaning::Item(item, _)) if self.is_float_function(item) => Typing::Typed,
            Some(Meaning::Item(item, None)) if !self.items[item].ast.type_parameters.is_empty() => {
                Typing::Contextual
            }
            Some(meaning) => match self.known_value(meaning, self.node(expr).span) {
                Some(Known::Integer(value)) => self.integer_typing(value),
                Some(Known::Float(_)) => Typing::Float,
                _ => Typing::Typed,
            },
            None => Typing::Typed,
        }
    }

    fn is_left_to_inference(&self, name: TypeName) -> bool {
        matches!(name, TypeName::Item(item, None) if !self.items[item].ast.type_parameters.is_empty())
    }

    /// The value of a name, if it is a constant.
    #[inline]
    pub fn known_value(&mut self, meaning: Meaning, span: Span) -> Option<Known> {
        match meaning {
            Meaning::Local { declared: Declared::Constant(known), .. } => Some(known),
            Meaning::Item(item, _) if matches!(self.items[item].ast.kind, ItemKind::Const { .. }) => {
                let value = self.item_value(item, span);
                Some(if let Some(ItemValue::Constant(known)) = value { known } else { Known::ERROR })
            }
            _ => None,
        }
    }

    pub fn known(&mut self, known: Known, context: Option<TypeId>, span: Span) -> ExprId {
        match known {
            Known::Typed(constant, ty) => self.push(ExprKind::Constant(constant), ty, span),
            Known::Integer(value) => self.integer(value, context, span),
            Known::Float(value) if value.is_finite() => self.float(value, value as f32, context, span),
            Known::Float(value) if context == Some(TypeId::F32) => {
                self.scalar((value as f32).to_bits().into(), TypeId::F32, span)
            }
            Known::Float(value) => self.scalar(value.to_bits(), TypeId::F64, span),
        }
    }

    pub fn integer(&mut self, value: i128, context: Option<TypeId>, span: Span) -> ExprId {
        let ty = self.integer_typing(value).settled(context).unwrap_or(TypeId::I64);
        if !self.program.types.range(ty).contains(&value) {
            return self.report_does_not_fit(value, ty, span);
        }
        self.scalar(self.program.types.machine(ty).truncate(value as u64), ty, span)
    }

    pub fn float(&mut self, double: f64, single: f32, context: Option<TypeId>, span: Span) -> ExprId {
        let (ty, bits, is_finite) = match context {
            Some(TypeId::F32) => (TypeId::F32, single.to_bits().into(), single.is_finite()),
            _ => (TypeId::F64, double.to_bits(), double.is_finite()),
        };
        if !is_finite {
            let error = Diagnostic::error(
                Code::DoesNotFit,
                span,
                format!("`{}` does not fit in {}", self.quoted(span), self.shown(ty)),
            );
            return self.fail(error.help("for infinity, write `1.0 / 0.0`"));
        }
        self.scalar(bits, ty, span)
    }

    pub fn character(&mut self, value: char, context: Option<TypeId>, span: Span) -> ExprId {
        match context {
            Some(ty) if ty.is_integer() => self.integer(u32::from(value).into(), context, span),
            _ => self.scalar(u32::from(value).into(), TypeId::CHAR, span),
        }
    }

    /// `-128` is one literal, which fits `i8` although `128` does not.
    pub fn negated_literal(
        &mut self,
        operand: ast::ExprId,
        context: Option<TypeId>,
        span: Span,
    ) -> Option<ExprId> {
        let known = match self.node(operand).kind {
            ast::ExprKind::Integer(value) => Known::Integer(value.into()),
            ast::ExprKind::Float { double, single } => {
                return Some(self.float(-double, -single, context, span));
            }
            _ => self.meaning(operand).and_then(|meaning| self.known_value(meaning, span))?,
        };
        match known {
            Known::Integer(value) => Some(self.integer(-value, context, span)),
            Known::Float(value) => Some(self.known(Known::Float(-value), context, span)),
            Known::Typed(..) => None,
        }
    }
}

impl Known {
    pub const ERROR: Known = Known::Typed(crate::typed::Constant::Zero, TypeId::ERROR);
}
