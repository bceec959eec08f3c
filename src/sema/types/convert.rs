//! Conversions: implicit ones from weaker to stronger, and casts.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{Constant, ExprId, ExprKind, Tail, Type, TypeId};

impl Checker<'_> {
    /// The weakest type that both convert to.
    pub fn stronger(&self, a: TypeId, b: TypeId) -> Option<TypeId> {
        if a == b {
            return Some(a);
        }
        match (self.kind(a), self.kind(b)) {
            (Type::Bits(a_width), Type::Bits(b_width)) => return Some(if a_width < b_width { b } else { a }),
            (Type::Bits(_), Type::Bool) => return Some(a),
            (Type::Bool, Type::Bits(_)) => return Some(b),
            (Type::Function(_), Type::Function(_)) => {
                return self.program.types.are_called_alike(a, b).then_some(b);
            }
            _ => {}
        }
        let [a, b] = [a, b].map(computed_as);
        if !a.is_number() || !b.is_number() {
            return None;
        }
        if a.is_float() || b.is_float() {
            return Some(a.max(b));
        }
        let range = |ty| self.program.types.range(ty);
        let holds = |wide, narrow| {
            range(wide).contains(range(narrow).start()) && range(wide).contains(range(narrow).end())
        };
        TypeId::INTEGERS.into_iter().find(|&wide| holds(wide, a) && holds(wide, b))
    }

    pub fn converts(&self, from: TypeId, to: TypeId) -> bool {
        self.stronger(from, to) == Some(to) || to == TypeId::BOOL && self.width_of(from) == Some(1)
    }

    /// Converts a value to the type of its target, as an assignment, an argument or a result does.
    #[inline]
    pub fn coerce(&mut self, value: ExprId, to: TypeId) -> ExprId {
        let from = self.type_of(value);
        if from == to {
            value
        } else if self.converts(from, to) {
            self.converted(value, to)
        } else {
            self.report_mismatch(from, to, self.span_of(value))
        }
    }

    /// The same for an argument, where a string also converts to a `*u8`.
    pub fn coerce_argument(&mut self, value: ExprId, to: TypeId) -> ExprId {
        if self.type_of(value) == TypeId::STRING && self.kind(to) == Type::Pointer(TypeId::U8) {
            return self.push(ExprKind::Convert(value), to, self.span_of(value));
        }
        self.coerce(value, to)
    }

    /// An explicit conversion node. A number is converted at once, so that it stays an immediate.
    pub fn converted(&mut self, value: ExprId, to: TypeId) -> ExprId {
        let (from, span) = (self.type_of(value), self.span_of(value));
        if from == to {
            return value;
        }
        let kind = match self.as_constant(value) {
            Some(Constant::Scalar(bits)) if !from.is_float() && to.is_number() => {
                let number = self.program.types.integer_value(from, bits);
                ExprKind::Constant(Constant::Scalar(match to {
                    TypeId::F32 => (number as f32).to_bits().into(),
                    TypeId::F64 => (number as f64).to_bits(),
                    _ => self.program.types.machine(to).truncate(number as u64),
                }))
            }
            _ => ExprKind::Convert(value),
        };
        self.push(kind, to, span)
    }

    /// A type other than an integer that `cast` turns into one, and back.
    pub fn is_integer_like(&self, ty: TypeId) -> bool {
        matches!(self.kind(ty), Type::Bool | Type::Char | Type::Enum(_) | Type::Bits(_))
            || self.is_pointer(ty)
    }

    pub fn is_pointer(&self, ty: TypeId) -> bool {
        self.program.types.is_address(ty)
    }

    pub fn casts(&self, from: TypeId, to: TypeId) -> bool {
        from == to
            || from.is_number() && to.is_number()
            || self.is_pointer(from) && self.is_pointer(to)
            || [from, to].iter().all(|&ty| matches!(self.kind(ty), Type::Bits(_) | Type::Bool))
            || from.is_integer() && self.is_integer_like(to)
            || self.is_integer_like(from) && to.is_integer()
            || self.are_both_bytes(from, to)
    }

    fn are_both_bytes(&self, from: TypeId, to: TypeId) -> bool {
        from != to
            && [from, to].iter().all(|&ty| matches!(self.kind(ty), Type::String | Type::Array(TypeId::U8)))
    }

    pub fn cast(
        &mut self,
        ty: Option<ast::TypeId>,
        operand: ast::ExprId,
        context: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        let to = ty.map(|ty| self.resolve_type(ty)).or(context);
        let is_bytes =
            to == Some(TypeId::STRING) && matches!(self.node(operand).kind, ast::ExprKind::Array(_));
        let bytes = is_bytes.then(|| self.program.types.intern(Type::Array(TypeId::U8)));
        let value = self.check_value(operand, bytes);
        let Some(to) = to else {
            let error = Diagnostic::error(Code::CannotInfer, span, "nothing here says what to cast to");
            return self.fail(
                error.help(format!("name the type: `cast<i64>({})`", self.quoted(self.span_of(value)))),
            );
        };
        let from = self.type_of(value);
        if from == TypeId::ERROR || to == TypeId::ERROR {
            return self.error_at(span);
        }
        if !self.casts(from, to) {
            return self.report_bad_cast(from, to, span);
        }

        self.cast_to(value, to, span)
    }

    /// A cast that is known to be allowed.
    pub fn cast_to(&mut self, value: ExprId, to: TypeId, span: Span) -> ExprId {
        if self.type_of(value) == to {
            return self.as_rvalue(value, span);
        }
        if self.are_both_bytes(self.type_of(value), to) {
            let head = self.push_hidden(ExprKind::Constant(Constant::Zero), to, span);
            return self.push(ExprKind::Concat { head, tail: Tail::Items(value) }, to, span);
        }
        if let Type::Char | Type::Enum(_) = self.kind(to) {
            let operand = self.as_word(value, "this");
            let name = self.c_string(crate::ir::Data::STRING, self.program.types.name(to).as_bytes());
            return self.push(ExprKind::CheckedConvert { operand, name }, to, span);
        }
        let result = self.converted(value, to);
        self.frame.body.exprs[result].span = span;
        result
    }
}

/// A `char` converts to `u32` to compute.
pub fn computed_as(ty: TypeId) -> TypeId {
    if ty == TypeId::CHAR { TypeId::U32 } else { ty }
}
