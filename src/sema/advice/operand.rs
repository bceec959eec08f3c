//! Operands that their operator does not take.

use super::mismatch::UNWRAP;
use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::source::Span;
use crate::syntax::ast::BinaryOp;
use crate::typed::{ExprId, Type, TypeId};

const JOINS: &str = "`@` joins two strings, two arrays of one item type, or two bit vectors";

impl Checker<'_> {
    /// Reports that the type of `operand` does not allow something: "`bool` cannot be indexed".
    pub fn report_operand(&mut self, operand: ExprId, problem: &str, help: &str) -> ExprId {
        let (ty, span) = (self.type_of(operand), self.span_of(operand));
        if ty == TypeId::ERROR {
            return operand;
        }
        self.fail(
            Diagnostic::error(Code::BadOperand, span, format!("{} {problem}", self.shown(ty))).help(help),
        )
    }

    pub fn report_not_indexable(&mut self, base: ExprId) -> ExprId {
        let help = match self.program.types.tuple_parts(self.type_of(base)) {
            Some(_) => {
                &format!("a tuple's parts follow a dot: `{}.0`", self.quoted_operand(self.span_of(base)))
            }
            None => "`[i]` works on arrays, strings, maps, pointers and bit vectors",
        };
        self.report_operand(base, "cannot be indexed", help)
    }

    pub fn report_operands(&mut self, op: BinaryOp, operands: [ExprId; 2], span: Span) -> ExprId {
        let [a, b] = operands.map(|operand| self.type_of(operand));
        if a == TypeId::ERROR || b == TypeId::ERROR {
            return self.error_at(span);
        }
        let is_array = |ty| matches!(self.kind(ty), Type::Array(_) | Type::FixedArray(..));
        let help = match op {
            _ if a.is_integer() && b.is_integer() => {
                "no type holds every `u64` and every signed number; `cast` one side"
            }
            BinaryOp::Remainder if a.is_number() && b.is_number() => {
                "floats have no `%`; write `x - y * math::floor(x / y)`"
            }
            _ if op.is_equality() && self.is_option(a) => "compare it with `.None` or `.Some(value)`",
            _ if a != TypeId::STRING && (self.is_option(a) || self.is_option(b)) && !is_array(a) => UNWRAP,
            BinaryOp::Multiply if a == TypeId::STRING => {
                "repeat text with `text::join(repeat(part, count), \"\")`"
            }
            BinaryOp::Multiply if is_array(a) => "write `repeat(item, count)`",
            BinaryOp::Remainder if a == TypeId::STRING => "build text with `+`: `\"n = \" + n`",

            _ if op.is_bitwise() && a.is_integer() && b == TypeId::BOOL => {
                "a comparison binds tighter, so write `(a & b) == c`"
            }
            BinaryOp::Add if is_array(a) => "`@` joins arrays: `a @ {item}`",
            BinaryOp::Add if b == TypeId::STRING => "text is built from the left: `\"\" + value + text`",
            BinaryOp::Concat if a == TypeId::STRING && b.is_integer() => {
                "one byte is written `{byte}`; `+` would append its number as text"
            }
            BinaryOp::Concat if a == TypeId::STRING => "`@` joins two strings; `+` appends any value as text",
            BinaryOp::Concat if is_array(a) && !is_array(b) => {
                "`@` joins two arrays; one item is written `{item}`"
            }
            BinaryOp::Concat if matches!(self.kind(a), Type::Pointer(_)) => {
                "the left side is a pointer; read through it with `*`"
            }
            BinaryOp::Concat => JOINS,
            _ if op.is_comparison() && a == TypeId::BOOL && b.is_number() => {
                "comparisons do not chain; write `a < b && b < c`"
            }
            _ if op.is_comparison() && b == TypeId::STRING && (a.is_integer() || a == TypeId::CHAR) => {
                "a character is written in single quotes"
            }
            _ if op.is_comparison() && a == b => {
                "only numbers, characters, enums, pointers, strings and tuples of these have an order"
            }
            _ if op.is_comparison() => "compare values of one type; `cast` converts",
            _ if op.is_arithmetic() => {
                "it works on numbers; `cast` makes one from a `bool`, an enum or a pointer"
            }
            _ => "it works on integers and bit vectors",
        };
        let message = format!("`{}` does not work on {} and {}", op.spelling(), self.shown(a), self.shown(b));
        self.fail(Diagnostic::error(Code::BadOperand, span, message).help(help))
    }

    /// The left side of `@`.
    pub fn report_no_head(&mut self, head: ExprId) {
        let help = match self.kind(self.type_of(head)) {
            Type::Pointer(_) => {
                format!("it is a pointer; read through it: `*{}`", self.quoted_operand(self.span_of(head)))
            }
            _ => JOINS.into(),
        };
        self.report_operand(head, "is no string or array, so nothing can be joined to it", &help);
    }

    pub fn report_no_length(&mut self, array: ExprId) -> ExprId {
        let text = self.quoted_operand(self.span_of(array));
        let help = match self.kind(self.type_of(array)) {
            Type::Pointer(pointee)
                if self.program.types.element(pointee).is_some() || self.is_map(pointee) =>
            {
                format!("read through the pointer: `length(*{text})`")
            }
            Type::Pointer(TypeId::U8) => {
                format!("for a C string, write `length(text::from_c({text}))`")
            }

            Type::Pointer(_) => "a pointer does not know how many items follow it; pass the count too".into(),

            _ => "`length` works on strings, arrays and maps".into(),
        };
        self.report_operand(array, "has no length", &help)
    }

    /// The operand of the `*` at `span`.
    pub fn report_not_pointer(&mut self, operand: ExprId, span: Span) -> ExprId {
        let help = match self.type_of(operand).is_number() && self.text_around(span).0.ends_with('*') {
            true => "there is no `**` for powers; write `x * x` or `math::pow(x, y)`",
            false => "`*` reads through a pointer; `&x` makes one",
        };
        self.report_operand(operand, "is not a pointer", help)
    }
}
