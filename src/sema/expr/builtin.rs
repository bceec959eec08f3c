//! The functions that are always in scope, and the intrinsics that only the runtime and `std` see.

use crate::diagnostic::{Code, Diagnostic};
use crate::ir::{BinaryOp, UnaryOp};
use crate::sema::Checker;
use crate::sema::report::counted;
use crate::sema::types::derive::{Purpose, Quoting};

use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{Constant, ExprId, ExprKind, Intrinsic, Shape, Type, TypeId};

const STANDARD_OUTPUT: u64 = 1;
const STANDARD_ERROR: u64 = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Builtin {
    Print,
    Println,
    Eprint,
    Eprintln,
    Length,
    Repeat,
    Pop,
    Hash,
    Assert,
    Panic,
    Exit,
    Bits,
    /// `write_to(sink, values…)`: `print`, to a file's number or a `*string`.
    WriteTo(Quoting),
    /// `put_bytes(sink, data, count)`
    PutBytes,
    /// `precedes(order, a, b)`: `a < b` if `order` is the runtime's `Ascending`, else `order(a, b)`.
    Precedes,
    /// `is_unset(function)`, which a closure never is.
    IsUnset,
    /// `equal_within(a, b, walk)` and `hash_within(value, walk)`: see `types/walk.rs`.
    Within(Purpose),
    /// Constants for generic code to choose by. Their operand is not evaluated.
    IsFloat,
    IsInteger,
    IsString,
    IsManaged,
    IsPayload,
    WidthOf,
    /// The operand, an integer as a `u64`. For another type they give 0 or `""`, so that a branch not taken checks.
    AsInteger,
    AsString,
    Intrinsic(Intrinsic),
}

/// Each with its parameters, as messages show them.
const PUBLIC: [(&str, Builtin, &str); 12] = [
    ("print", Builtin::Print, "…"),
    ("println", Builtin::Println, "…"),
    ("eprint", Builtin::Eprint, "…"),
    ("eprintln", Builtin::Eprintln, "…"),
    ("length", Builtin::Length, "array"),
    ("repeat", Builtin::Repeat, "value, count"),
    ("pop", Builtin::Pop, "&array"),
    ("hash", Builtin::Hash, "value"),
    ("assert", Builtin::Assert, "condition, text"),
    ("panic", Builtin::Panic, "text"),
    ("exit", Builtin::Exit, "status"),
    ("bits", Builtin::Bits, "expression"),
];

impl Builtin {
    pub fn named(name: &str, with_intrinsics: bool) -> Option<Self> {
        let public = PUBLIC.iter().find(|&&(known, ..)| known == name).map(|&(_, builtin, _)| builtin);
        if public.is_some() || !with_intrinsics {
            return public;
        }
        Some(Self::Intrinsic(match name {
            "write_to" => return Some(Self::WriteTo(Quoting::Bare)),
            "write_quoted_to" => return Some(Self::WriteTo(Quoting::Quoted)),
            "put_bytes" => return Some(Self::PutBytes),
            "precedes" => return Some(Self::Precedes),
            "is_unset" => return Some(Self::IsUnset),
            "is_float" => return Some(Self::IsFloat),
            "is_integer" => return Some(Self::IsInteger),
            "as_integer" => return Some(Self::AsInteger),
            "as_string" => return Some(Self::AsString),
            "is_string" => return Some(Self::IsString),
            "is_managed" => return Some(Self::IsManaged),
            "is_payload" => return Some(Self::IsPayload),
            "equal_within" => return Some(Self::Within(Purpose::Equal)),
            "hash_within" => return Some(Self::Within(Purpose::Hash)),
            "width_of" => return Some(Self::WidthOf),
            "data_of" => Intrinsic::Data,
            "reserve" => Intrinsic::Reserve,
            "retain" => Intrinsic::Retain,
            "release" => Intrinsic::Release,
            "isolate" => Intrinsic::Isolate,
            "move" => Intrinsic::Move,
            "place" => Intrinsic::Place,
            "reinterpret" => Intrinsic::Reinterpret,
            "has_pool" => Intrinsic::HasPool,
            "always_inline" => Intrinsic::AlwaysInline,
            "rarely" => Intrinsic::Rarely,
            "machine_sqrt" => Intrinsic::Unary(UnaryOp::FSqrt),
            "machine_abs" => Intrinsic::Unary(UnaryOp::FAbs),
            "machine_popcount" => Intrinsic::Unary(UnaryOp::Popcount),
            "machine_leading_zeros" => Intrinsic::Unary(UnaryOp::LeadingZeros),
            "machine_trailing_zeros" => Intrinsic::Unary(UnaryOp::TrailingZeros),
            "machine_rotate_left" => Intrinsic::Binary(BinaryOp::Rol),
            "machine_multiply_high" => Intrinsic::Binary(BinaryOp::UMulHigh),
            _ => return None,
        }))
    }

    pub fn public_names<'n>() -> impl Iterator<Item = &'n str> {
        PUBLIC.iter().map(|&(name, ..)| name)
    }

    pub fn parameters_of(name: &str) -> Option<&'static str> {
        PUBLIC.iter().find(|&&(known, ..)| known == name).map(|&(.., parameters)| parameters)
    }
}

impl Checker<'_> {
    pub fn builtin(
        &mut self,
        builtin: Builtin,
        arguments: &[ast::ExprId],
        context: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        match (builtin, arguments) {
            (Builtin::Print | Builtin::Println | Builtin::Eprint | Builtin::Eprintln, _) => {
                self.warn_if_format(arguments);
                let file = if matches!(builtin, Builtin::Eprint | Builtin::Eprintln) {
                    STANDARD_ERROR
                } else {
                    STANDARD_OUTPUT
                };
                let sink = self.scalar(file, TypeId::I32, span);
                let mut values: Vec<_> =
                    arguments.iter().map(|&argument| self.check_value(argument, None)).collect();
                if matches!(builtin, Builtin::Println | Builtin::Eprintln) {
                    values.push(self.string_literal(b"\n", span));
                }
                self.write(sink, values.into_iter().map(|value| (value, Quoting::Bare)), span)
            }
            (Builtin::Length, &[array]) => self.length(array, span),
            (Builtin::Repeat, &[value, count]) => self.repeat(value, count, context, span),
            (Builtin::Pop, &[array]) => self.pop(array, span),
            (Builtin::Hash, &[value]) => {
                let value = self.check_value(value, None);
                self.hashed(value, span)
            }
            (Builtin::Assert, &[test] | &[test, _]) => {
                let test = self.check_as(test, TypeId::BOOL);
                let text = arguments.get(1).map(|&text| self.check_as(text, TypeId::STRING));
                let handler = self.runtime_function(
                    if text.is_some() { "trap_assertion_with_text" } else { "trap_assertion" },
                    &[],
                );
                self.push(ExprKind::Assert { test, text, handler }, TypeId::VOID, span)
            }
            (Builtin::Panic, &[text]) => {
                let (text, [position, file]) =
                    (self.check_as(text, TypeId::STRING), self.position_arguments(span));
                let panic = self.runtime_function("trap_panic", &[]);
                self.direct_call(panic, [position, file, text], span)
            }
            (Builtin::Exit, &[status]) => {
                let status = self.check_integer(status, "an exit status");
                let (status, exit) =
                    (self.converted(status, TypeId::I32), self.runtime_function("exit", &[]));
                self.direct_call(exit, [status], span)
            }
            (Builtin::WriteTo(quoting), &[sink, ref values @ ..]) => {
                let sink = self.check_value(sink, Some(TypeId::I32));
                let values: Vec<_> =
                    values.iter().map(|&value| (self.check_value(value, None), quoting)).collect();
                self.write(sink, values, span)
            }
            (Builtin::PutBytes, _) => {
                let arguments: Box<[_]> =
                    arguments.iter().map(|&argument| self.check_value(argument, None)).collect();
                let put = self.runtime_function(
                    if self.type_of(arguments[0]) == TypeId::I32 { "put_in_file" } else { "put_in_string" },
                    &[],
                );
                self.direct_call(put, arguments, span)
            }
            (Builtin::Within(purpose), &[ref values @ .., walk]) => {
                let values: Vec<_> = values.iter().map(|&value| self.check_value(value, None)).collect();
                let walk = self.check_value(walk, None);
                self.visited_within(purpose, &values, walk, span)
            }
            (
                Builtin::IsFloat
                | Builtin::IsInteger
                | Builtin::IsString
                | Builtin::IsManaged
                | Builtin::IsPayload,
                &[value],
            ) => {
                // A node left behind would count as a use that keeps the value.
                let ty = self.trial_type(value);
                let answer = match builtin {
                    Builtin::IsFloat => ty.is_float(),
                    Builtin::IsInteger => ty.is_integer(),
                    Builtin::IsString => ty == TypeId::STRING,
                    Builtin::IsManaged => self.program.types.is_managed(ty),
                    _ => self.program.types.is_payload(ty),
                };
                self.scalar(answer.into(), TypeId::BOOL, span)
            }
            (Builtin::AsInteger, &[value]) if self.trial_type(value).is_integer() => {
                let value = self.check_value(value, None);
                self.converted(value, TypeId::U64)
            }
            (Builtin::AsInteger, _) => self.scalar(0, TypeId::U64, span),
            (Builtin::AsString, &[value]) if self.trial_type(value) == TypeId::STRING => {
                self.check_value(value, None)
            }
            (Builtin::AsString, _) => self.string_literal(b"", span),
            (Builtin::Precedes, &[order, a, b]) => {
                let ty = self.precheck(order);
                if !self.is_built_in_type(ty, "Ascending") {
                    return self.call(order, &[a, b], None, span);
                }
                let operands = [a, b].map(|operand| self.check_value(operand, None));
                if !self.has_order(self.type_of(operands[0])) {
                    let help = "write `array::sort_by(&items, less)`, where `items` is a `[T]` and `less` says which of two comes first";
                    return self.report_operand(operands[0], "has no order to sort by", help);
                }
                self.comparison(ast::BinaryOp::Less, operands, span)
            }
            (Builtin::IsUnset, &[function]) => {
                let function = self.check_value(function, None);
                if !self.is_pointer(self.type_of(function)) {
                    return self.scalar(0, TypeId::BOOL, span);
                }
                let null = self.scalar(0, self.type_of(function), span);
                self.comparison(ast::BinaryOp::Equal, [function, null], span)
            }
            (Builtin::Bits, &[value]) => {
                let value = self.as_bit_expression(value);
                self.as_rvalue(value, span)
            }
            (Builtin::WidthOf, &[vector]) => {
                let vector = self.check_value(vector, None);
                self.scalar(self.width_of(self.type_of(vector)).unwrap_or(0).into(), TypeId::I64, span)
            }
            (Builtin::Intrinsic(intrinsic), _) => self.intrinsic(intrinsic, arguments, context, span),
            _ => {
                let &(name, _, parameters) =
                    PUBLIC.iter().find(|&&(_, known, _)| known == builtin).unwrap_or(&PUBLIC[0]);
                let message = format!("`{name}` cannot take {}", counted(arguments.len(), "argument"));
                self.report(
                    Diagnostic::error(Code::WrongCount, span, message)
                        .help(format!("write `{name}({parameters})`")),
                );
                self.abandon(arguments.iter().copied(), span)
            }
        }
    }

    fn length(&mut self, array: ast::ExprId, span: Span) -> ExprId {
        let outer_variables = self.frame.outer_variables.len();
        let array = self.check_value(array, None);
        match (self.kind(self.type_of(array)), self.as_constant(array)) {
            (Type::FixedArray(_, length), _) if self.is_inert(array) => {
                self.frame.outer_variables.truncate(outer_variables);
                self.scalar(length.into(), TypeId::I64, span)
            }
            (_, Some(Constant::Sequence { length, .. })) => self.scalar(length.into(), TypeId::I64, span),
            _ if self.is_map(self.type_of(array)) => {
                let offset = self.program.types.field_named(self.type_of(array), "_count").offset;
                let count = self.push_hidden(ExprKind::Field { base: array, offset }, TypeId::I64, span);
                self.as_rvalue(count, span)
            }
            (Type::String | Type::Array(_) | Type::FixedArray(..) | Type::Shared(_), _) => {
                self.push(ExprKind::Intrinsic(Intrinsic::Length, [array].into()), TypeId::I64, span)
            }
            _ => self.report_no_length(array),
        }
    }

    /// Whether finding a place can neither trap nor change anything.
    fn is_inert(&self, mut place: ExprId) -> bool {
        loop {
            place = match self.frame.body[place].kind {
                ExprKind::Error(_) | ExprKind::Constant(_) | ExprKind::Local(_) | ExprKind::Global(_) => {
                    return true;
                }
                ExprKind::Field { base, .. } | ExprKind::Deref(base) => base,
                ExprKind::Index { base, index } => {
                    match (self.kind(self.type_of(base)), self.as_constant(index)) {
                        (Type::FixedArray(_, length), Some(Constant::Scalar(index)))
                            if index < length.into() =>
                        {
                            base
                        }
                        _ => return false,
                    }
                }
                _ => return false,
            };
        }
    }

    fn repeat(
        &mut self,
        value: ast::ExprId,
        count: ast::ExprId,
        context: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        let item = self.runtime_item("repeated");
        let Some(function) = self.choose_function(item, None, Some(&[value]), context, span) else {
            return self.abandon([value, count], span);
        };
        let value = self.check_as(value, self.program.signature(function).parameters[0]);
        let count = self.check_integer(count, "a count");
        let (count, [position, file]) = (self.converted(count, TypeId::I64), self.position_arguments(span));
        self.direct_call(function, [value, count, position, file], span)
    }

    fn pop(&mut self, array: ast::ExprId, span: Span) -> ExprId {
        let pointer = self.check_in_out(array, None);
        match self.kind(self.type_of(pointer)) {
            Type::InOut(ty) if self.program.types.shape(ty) == Shape::Sequence => {
                self.require(ty, span);
                let element = self.program.types.element(ty).unwrap_or(TypeId::ERROR);
                self.push(ExprKind::Intrinsic(Intrinsic::Pop, [pointer].into()), element, span)
            }
            _ => self.report_operand(
                pointer,
                "is not the address of a growable array",
                "`pop` changes its array: write `pop(&array)`",
            ),
        }
    }

    fn intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        written: &[ast::ExprId],
        context: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        let takes_pointer = matches!(
            intrinsic,
            Intrinsic::Reserve
                | Intrinsic::Retain
                | Intrinsic::Release
                | Intrinsic::Isolate
                | Intrinsic::Move
        );
        let arguments: Box<[_]> = written.iter().map(|&argument| self.check_value(argument, None)).collect();
        let Some(&first) = arguments.first() else {
            let result = if intrinsic == Intrinsic::HasPool { TypeId::BOOL } else { TypeId::VOID };
            return self.push(ExprKind::Intrinsic(intrinsic, arguments), result, span);
        };
        let mut ty = self.type_of(first);
        if let (true, Type::Pointer(pointee)) = (takes_pointer, self.kind(ty)) {
            self.require(pointee, span);
            ty = pointee;
        }
        let result = match intrinsic {
            Intrinsic::Data | Intrinsic::Reserve => {
                self.pointer_to(self.program.types.element(ty).unwrap_or(TypeId::ERROR))
            }
            Intrinsic::Reinterpret => context.unwrap_or(TypeId::ERROR),
            Intrinsic::Unary(UnaryOp::FSqrt) if !ty.is_float() => {
                return self.report_operand(first, "is not a float", "`cast` it to `f64`");
            }
            Intrinsic::Binary(_) if !ty.is_integer() => {
                return self.report_operand(first, "is not an integer", "`cast` it to one");
            }
            Intrinsic::Unary(_) | Intrinsic::Binary(_) => ty,
            _ => TypeId::VOID,
        };
        self.push(ExprKind::Intrinsic(intrinsic, arguments), result, span)
    }
}
