//! Conversions: implicit ones from weaker to stronger, and casts.

use super::Checker;
use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{Constant, ExprId, ExprKind, Type, TypeId};

pub(super) const UNWRAP: &str = "take the value out first: `if (let Option::Some(value) = …) { … }`";

impl Checker<'_> {
    /// The weakest type that both convert to.
    pub(super) fn stronger(&self, a: TypeId, b: TypeId) -> Option<TypeId> {
        if a == b {
            return Some(a);
        }
        match (self.kind(a), self.kind(b)) {
            (Type::Bits(a_width), Type::Bits(b_width)) => return Some(if a_width < b_width { b } else { a }),
            (Type::Bits(_), Type::Bool) => return Some(a),
            (Type::Bool, Type::Bits(_)) => return Some(b),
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

    pub(super) fn converts(&self, from: TypeId, to: TypeId) -> bool {
        self.stronger(from, to) == Some(to) || to == TypeId::BOOL && self.width_of(from) == Some(1)
    }

    /// Converts a value to the type of its target, as an assignment, an argument or a result does.
    #[inline]
    pub(super) fn coerce(&mut self, value: ExprId, to: TypeId) -> ExprId {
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
    pub(super) fn coerce_argument(&mut self, value: ExprId, to: TypeId) -> ExprId {
        if self.type_of(value) == TypeId::STRING && self.kind(to) == Type::Pointer(TypeId::U8) {
            return self.rvalue(ExprKind::Convert(value), to, self.span_of(value));
        }
        self.coerce(value, to)
    }

    pub(super) fn report_mismatch(&mut self, from: TypeId, to: TypeId, span: Span) -> ExprId {
        if from == TypeId::ERROR || to == TypeId::ERROR {
            return self.error_at(span);
        }
        if let (Type::Bits(size), Type::Bits(_) | Type::Bool) = (self.kind(from), self.kind(to)) {
            return self.report_too_wide(size, to, span);
        }
        let (text, name) = (self.quoted(span), self.program.types.distinct_name(to));
        let operand = self.quoted_operand(span);
        // A generic function's parameter may still have unknowns in it.
        let fits = |ty, wanted| {
            ty == wanted
                || matches!(self.kind(wanted), Type::Unknown(_))
                || self.program.types.has_unknowns(wanted) && self.are_alike(wanted, ty)
        };
        let compared = |value: &str, zero| match self.text_around(span).0.ends_with('!') {
            true => format!("drop the `!`, and compare it: `{value} == {zero}`"),
            false => format!("compare it: `{value} != {zero}`"),
        };
        let help = match (self.kind(from), self.kind(to)) {
            (Type::Void, _) => {
                "a function gives a value only if it declares a result, as in `fn f() -> i64`".into()
            }
            (Type::Integer { .. }, Type::Bool) if text == "1" => "write `true`".into(),
            (Type::Integer { .. } | Type::Float { .. }, Type::Bool) => compared(&operand, "0"),
            (Type::Pointer(_) | Type::Function(_), Type::Bool) => compared(&operand, "null"),
            (Type::String | Type::Array(_), Type::Bool) => compared(&format!("length({text})"), "0"),
            _ if text == "null" && self.is_option(to) => "write `Option::None`".into(),
            _ if self.is_option(to) && self.converts(from, self.arguments_of(to)[0]) => {
                format!("write `Option::Some({text})`")
            }
            _ if self.is_option(from) && !self.is_option(to) => UNWRAP.into(),
            _ if self.casts(from, to) && !self.is_pointer(to) => {
                format!("only weaker types convert to stronger ones; write `cast<{name}>({text})`")
            }
            (Type::FixedArray(a, length), Type::Array(b)) if a == b => {
                format!("copy it with a slice: `{operand}[0..{length}]`")
            }
            (Type::String, Type::Pointer(TypeId::U8)) => {
                format!(
                    "a string converts to `*u8` only as an argument; for a pointer that lasts, keep `var copy = {operand} @ \"\\0\";` and take `&copy[0]`, since an empty string has no `[0]`"
                )
            }
            (_, Type::Pointer(pointee))
                if fits(from, pointee) && !text.starts_with(|first: char| first.is_ascii_digit()) =>
            {
                format!("take its address: `&{text}`")
            }
            (Type::String, Type::Pointer(TypeId::CHAR)) => {
                "a `char` has 32 bits; C's `char *` is `*u8`".into()
            }
            (Type::Array(item), Type::Pointer(pointee)) if item == pointee => {
                format!("point at its first item: {}", first_item(&operand))
            }
            (Type::FixedArray(item, _), Type::Pointer(pointee)) if item == pointee => {
                format!("point at its first item: `&{operand}[0]`")
            }
            (Type::Array(_), Type::Struct(_)) if self.is_map(to) => "an empty map is `map::new()`".into(),
            (Type::Array(_), Type::Struct(_)) if text.starts_with('{') => {
                format!("name the type and each field: `{name} {{ field: value }}`")
            }
            (Type::Pointer(pointee), _) if fits(pointee, to) => match text.strip_prefix('&') {
                Some(value) => format!("drop the `&`: `{value}`"),
                None => format!("read through it: `*{operand}`"),
            },
            (Type::Integer { .. } | Type::Pointer(_), Type::Pointer(_)) => {
                format!("write `cast<{name}>({text})`, or `null` for no address")
            }
            (Type::String, Type::Char) => "a character is written in single quotes, as in `'a'`".into(),
            (Type::String, _) if to.is_number() => {
                "`text::parse_int` and `text::parse_float` read a number from a string".into()
            }
            (_, Type::String) => format!("to get its text, write `\"\" + {operand}`"),
            (_, Type::Array(element)) if self.converts(from, element) => {
                format!("an array of one item is `{{{text}}}`")
            }
            _ => format!("give a value of type `{name}` here"),
        };
        let message = format!("expected {}, found {}", self.shown(to), self.shown(from));
        self.fail(
            Diagnostic::error(Code::Mismatch, span, message)
                .label(format!("this is not of type `{name}`"))
                .help(help),
        )
    }

    /// An explicit conversion node. A number is converted at once, so that it stays an immediate.
    pub(super) fn converted(&mut self, value: ExprId, to: TypeId) -> ExprId {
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
        self.rvalue(kind, to, span)
    }

    /// A type other than an integer that `cast` turns into one, and back.
    pub(super) fn is_integer_like(&self, ty: TypeId) -> bool {
        matches!(self.kind(ty), Type::Bool | Type::Char | Type::Enum(_) | Type::Bits(_))
            || self.is_pointer(ty)
    }

    pub(super) fn is_pointer(&self, ty: TypeId) -> bool {
        self.program.types.is_address(ty)
    }

    fn casts(&self, from: TypeId, to: TypeId) -> bool {
        from == to
            || from.is_number() && to.is_number()
            || self.is_pointer(from) && self.is_pointer(to)
            || [from, to].iter().all(|&ty| matches!(self.kind(ty), Type::Bits(_) | Type::Bool))
            || from.is_integer() && self.is_integer_like(to)
            || self.is_integer_like(from) && to.is_integer()
    }

    pub(super) fn cast(
        &mut self,
        ty: Option<ast::TypeId>,
        operand: ast::ExprId,
        context: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        let to = ty.map(|ty| self.resolve_type(ty)).or(context);
        let value = self.check_value(operand, None);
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
            let help = match (from, to) {
                (_, TypeId::STRING) => "to get a value's text, write `\"\" + value`",
                (TypeId::STRING, _) if to.is_number() => {
                    "`text::parse_int` and `text::parse_float` read a number from a string"
                }
                _ if self.casts(from, TypeId::I64) && self.casts(TypeId::I64, to) => {
                    "cast to an integer type first"
                }
                _ => {
                    "`cast` works between numbers, between pointers, and between integers and `bool`, `char`, enums and pointers"
                }
            };
            let message = format!("cannot cast {} to {}", self.shown(from), self.shown(to));
            return self.fail(Diagnostic::error(Code::BadCast, span, message).help(help));
        }

        self.cast_to(value, to, span)
    }

    /// A cast that is known to be allowed.
    pub(super) fn cast_to(&mut self, value: ExprId, to: TypeId, span: Span) -> ExprId {
        if self.type_of(value) == to {
            return self.as_rvalue(value, span);
        }
        if let Type::Char | Type::Enum(_) = self.kind(to) {
            let operand = self.as_word(value, "this");
            let name = self.c_string(crate::ir::Data::STRING, self.program.types.name(to).as_bytes());
            return self.rvalue(ExprKind::CheckedConvert { operand, name }, to, span);
        }
        let result = self.converted(value, to);
        self.frame.body.exprs[result].span = span;
        result
    }

    /// The same value, no longer something that can be assigned.
    pub(super) fn as_rvalue(&mut self, value: ExprId, span: Span) -> ExprId {
        let node = &mut self.frame.body.exprs[value];
        node.category = crate::typed::Category::Evaluatable;
        if let ExprKind::Constant(_) = node.kind {
            node.span = span;
        }
        value
    }
}

/// A `char` converts to `u32` to compute.
pub(super) fn computed_as(ty: TypeId) -> TypeId {
    if ty == TypeId::CHAR { TypeId::U32 } else { ty }
}

/// How to write the address of the items of an array, which may have none.
pub(super) fn first_item(sequence: &str) -> String {
    format!("`length({sequence}) > 0 ? &{sequence}[0] : null`")
}
