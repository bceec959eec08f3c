//! A value of the wrong type, and the way to get the right one.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::source::Span;
use crate::syntax::ast::BinaryOp;
use crate::typed::{ExprId, Form, Type, TypeId};

pub const UNWRAP: &str = "take the value out first, with `try` or `if (let .Some(value) = …) { … }`";

const OWN_TYPE: &str =
    "each anonymous function that captures a variable has a type of its own, which no other value has";

impl Checker<'_> {
    pub fn report_mismatch(&mut self, from: TypeId, to: TypeId, span: Span) -> ExprId {
        if from == TypeId::ERROR || to == TypeId::ERROR {
            return self.error_at(span);
        }
        if let (Type::Bits(size), Type::Bits(_) | Type::Bool) = (self.kind(from), self.kind(to)) {
            return self.report_too_wide(size, to, span);
        }
        if let (Some(Form::Closure(_)), Type::Function(_)) = (self.program.types.form(from), self.kind(to)) {
            return self.report_closure_as_pointer(from, span);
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
            (Type::Pointer(pointee), _) if fits(pointee, to) && text.starts_with('&') => {
                format!("drop the `&`: `{}`", &text[1..])
            }
            (Type::Integer { .. }, Type::Bool) if text == "1" => "write `true`".into(),
            (Type::Integer { .. } | Type::Float { .. }, Type::Bool) => compared(&operand, "0"),
            (Type::Pointer(_) | Type::Function(_), Type::Bool) => compared(&operand, "null"),
            (Type::String | Type::Array(_), Type::Bool) => compared(&format!("length({text})"), "0"),
            _ if text == "null" && self.is_option(to) => "write `.None`".into(),
            _ if self.is_option(to) && self.converts(from, self.arguments_of(to)[0]) => {
                format!("write `.Some({text})`")
            }
            _ if self.is_result(to) && self.converts(from, self.arguments_of(to)[0]) => {
                format!("write `.Ok({text})`")
            }
            _ if self.is_result(to) && self.converts(from, self.arguments_of(to)[1]) => {
                format!("write `.Err({text})`")
            }
            _ if self.is_result(from) && self.converts(self.arguments_of(from)[0], to) => {
                "it may be an error; take the value out first, with `try` or `match`".into()
            }
            _ if matches!(self.program.types.form(to), Some(Form::Closure(_))) => OWN_TYPE.into(),
            _ if self.program.types.tuple_parts(to).is_some() && self.are_alike(from, to) => {
                "a tuple does not convert, but the parts of its literal do: `(t.0, t.1)`".into()
            }
            _ if self.is_option(from) && !self.is_option(to) => UNWRAP.into(),
            _ if self.casts(from, to) && !self.is_pointer(to) => {
                format!("only weaker types convert to stronger ones; write `cast<{name}>({text})`")
            }
            (Type::FixedArray(a, _), Type::Array(b)) if a == b => {
                format!("copy it with a slice: `{operand}[..]`")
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
            (Type::Pointer(pointee), _) if fits(pointee, to) => format!("read through it: `*{operand}`"),
            (Type::Integer { .. } | Type::Pointer(_), Type::Pointer(_)) => {
                format!("write `cast<{name}>({text})`, or `null` for no address")
            }
            (Type::String, Type::Char) => "a character is written in single quotes, as in `'a'`".into(),
            (Type::String, _) if to.is_number() => {
                "`text::parse_int` and `text::parse_float` read a number from a string".into()
            }
            (Type::Array(TypeId::CHAR | TypeId::STRING), Type::String) => {
                format!("join its items: `text::join({text}, \"\")`")
            }
            (_, Type::String) => format!("to get its text, write `\"\" + {operand}`"),
            (_, Type::Array(element)) if self.converts(from, element) => {
                format!("an array of one item is `{{{text}}}`")
            }
            _ => format!("give a value of type `{name}` here"),
        };
        self.fail(self.mismatch(from, to, span).help(help))
    }

    fn report_closure_as_pointer(&mut self, closure: TypeId, span: Span) -> ExprId {
        let name = self.program.types.fields(closure).next().map_or("_", |field| &field.name);
        let error = Diagnostic::error(
            Code::Mismatch,
            span,
            format!("this function captures `{name}`, so it is no function pointer"),
        )
        .label("a pointer has no room for the copy")
        .help(format!(
            "pass `{name}` as an argument, or take the function by a type parameter: `fn apply<F>(f: F)`"
        ));
        self.fail(error)
    }

    pub fn help_for_arms(&self, types: [TypeId; 2]) -> &'static str {
        match types.iter().any(|&ty| matches!(self.program.types.form(ty), Some(Form::Closure(_)))) {
            true => OWN_TYPE,
            false => "convert one of them to the type of the other",
        }
    }

    pub(super) fn mismatch(&self, from: TypeId, to: TypeId, span: Span) -> Diagnostic {
        let message = format!("expected {}, found {}", self.shown(to), self.shown(from));
        Diagnostic::error(Code::Mismatch, span, message)
            .label(format!("this is not of type `{}`", self.program.types.distinct_name(to)))
    }

    fn report_too_wide(&mut self, size: u32, to: TypeId, span: Span) -> ExprId {
        let (target_size, text) = (self.width_of(to).unwrap_or(1), self.quoted(span));
        let (what, help) = match to {
            TypeId::BOOL => ("a condition", format!("compare it: `{text} != 0`")),
            _ => ("its target", format!("widen the target, or keep the low bits with `cast({text})`")),
        };
        let error = Diagnostic::error(
            Code::TooWide,
            span,
            format!("this has size {size}, but {what} has size {target_size}"),
        );
        self.fail(error.label(format!("it does not fit in {}", self.shown(to))).help(help))
    }

    pub fn report_bad_cast(&mut self, from: TypeId, to: TypeId, span: Span) -> ExprId {
        let help = match (from, to) {
            (_, TypeId::STRING) if self.program.types.element(from) == Some(TypeId::U8) => {
                "a fixed array is sliced first: `cast<string>(bytes[..])`"
            }
            (_, TypeId::STRING) => "to get a value's text, write `\"\" + value`",
            (TypeId::STRING, _) if to.is_number() => {
                "`text::parse_int` and `text::parse_float` read a number from a string"
            }
            _ if self.casts(from, TypeId::I64) && self.casts(TypeId::I64, to) => {
                "cast to an integer type first"
            }
            _ => {
                "`cast` works between numbers, between pointers, between `string` and `[u8]`, \
                 and between integers and `bool`, `char`, enums and pointers"
            }
        };
        let message = format!("cannot cast {} to {}", self.shown(from), self.shown(to));
        self.fail(Diagnostic::error(Code::BadCast, span, message).help(help))
    }

    /// `target op= operand` has computed a stronger type than the target's.
    pub fn report_update(
        &mut self,
        op: BinaryOp,
        [target, operand]: [ExprId; 2],
        computed: TypeId,
        span: Span,
    ) -> ExprId {
        let ty = self.type_of(target);
        let (name, text) = (self.program.types.distinct_name(ty), self.quoted(self.span_of(operand)));
        let message = format!(
            "`{}=` gives {}, which does not convert back to `{name}`",
            op.spelling(),
            self.shown(computed)
        );
        let help = if ty.is_integer() && computed.is_float() {
            let target = self.quoted(self.span_of(target));
            format!(
                "make `{target}` a float where it is declared: start it at `0.0`, not `0`, or give it the type `f64`"
            )
        } else if ty.is_number() {
            format!("write `cast<{name}>({text})` on the right")
        } else {
            format!("write the operation out, and `cast<{name}>` its result")
        };
        self.fail(Diagnostic::error(Code::Mismatch, span, message).help(help))
    }

    pub fn report_does_not_fit(&mut self, value: i128, ty: TypeId, span: Span) -> ExprId {
        let range = self.program.types.range(ty);
        let wider =
            TypeId::INTEGERS.into_iter().find(|&wider| self.program.types.range(wider).contains(&value));
        let help = match wider {
            _ if value == range.end() + 1 && self.text_around(span).0.ends_with("..") => {
                format!("include the last value instead: `..={}`", range.end())
            }
            Some(wider) => format!(
                "use {}, or write `cast<{}>({value})` to keep the low bits",
                self.shown(wider),
                self.program.types.distinct_name(ty)
            ),
            None => "no integer type holds it; write it as a float".into(),
        };
        let error =
            Diagnostic::error(Code::DoesNotFit, span, format!("{value} does not fit in {}", self.shown(ty)))
                .label(format!("{} holds {} to {}", self.shown(ty), range.start(), range.end()));
        self.fail(error.help(help))
    }

    pub fn report_not_integer(&mut self, value: ExprId, what: &str) -> ExprId {
        let (ty, span) = (self.type_of(value), self.span_of(value));
        let error = Diagnostic::error(
            Code::Mismatch,
            span,
            format!("{what} has to be an integer, not {}", self.shown(ty)),
        );
        let help = if ty.is_float() || self.is_integer_like(ty) {
            format!("write `cast<i64>({})`", self.quoted(span))
        } else {
            "use a whole number here".into()
        };
        self.fail(error.help(help))
    }
}

/// How to write the address of the items of an array, which may have none.
pub fn first_item(sequence: &str) -> String {
    format!("`length({sequence}) > 0 ? &{sequence}[0] : null`")
}
