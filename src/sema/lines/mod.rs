//! `rodata` and `asm` blocks: lines of constant expressions.
//!
//! Numbers and strings are checked and evaluated as anywhere else. Only the type of a literal differs.

mod asm;
mod value;

pub(super) use self::value::Value;
use super::Checker;
use crate::diagnostic::{Code, Diagnostic};
use crate::ir::{Data, Linkage};
use crate::sema::items::ItemValue;
use crate::sema::items::constant::Known;
use crate::sema::names::scope::Declared;
use crate::source::Span;
use crate::syntax::ast::{self, Ident, Line, LineKind};
use crate::typed::{Constant, Type, TypeId};

/// Enough for an aligned AVX load.
const MAX_RODATA_ALIGNMENT: u32 = 32;

impl Checker<'_> {
    pub(super) fn rodata(&mut self, name: Ident, lines: &[Line]) -> Option<ItemValue> {
        let mut bytes = Vec::new();
        let ((), frame) = self.in_new_frame(|this| {
            this.in_lines(|this| {
                for line in lines {
                    let LineKind::Expr(expr) = line.kind else { unreachable!("only `asm` has other lines") };
                    this.expression_line(expr, &mut bytes);
                }
            })
        });
        if frame.error.is_some() || self.is_damaged() {
            return None;
        }
        let size = bytes.len() as u32;
        self.count_static_bytes(size, name.span);
        let data = self.program.symbols.data.push(Data {
            name: self.qualified_name(name),
            linkage: Linkage::Private,
            size,
            align: size.clamp(8, MAX_RODATA_ALIGNMENT).next_power_of_two(),
            bytes,
            ..Data::default()
        });
        Some(ItemValue::Global(data, self.program.types.intern(Type::FixedArray(TypeId::U8, size))))
    }

    fn in_lines<R>(&mut self, check: impl FnOnce(&mut Self) -> R) -> R {
        self.context.is_in_lines = true;
        let result = self.in_block(check);
        self.context.is_in_lines = false;
        self.context.operand_names.clear();
        self.context.numbers_behind.clear();
        result
    }

    /// `name = e;` names a constant, and `e;` adds its value to `bytes`.
    fn expression_line(&mut self, expr: ast::ExprId, bytes: &mut Vec<u8>) {
        if let ast::ExprKind::Assign { op: None, target, value } = self.node(expr).kind
            && let ast::ExprKind::Name(name) = self.node(target).kind
        {
            let name = Ident { name, span: self.node(target).span };
            let known = match self.line_value(value) {
                Some(Value::Constant) => self.named_constant(name, None, value),
                Some(operand) => {
                    let number = self.number_behind(value, operand, name);
                    self.context.numbers_behind.extend(number.map(|number| (name.name, number)));
                    return self.name_operand(name, operand);
                }
                None => None,
            };
            return self.name_constant(name, known.unwrap_or(Known::ERROR));
        }
        let span = self.node(expr).span;
        match self.line_value(expr) {
            Some(Value::Constant) => {
                if let Some((constant, ty)) = self.evaluate(|this| this.check_value(expr, None)) {
                    self.emit_constant(constant, ty, span, bytes);
                }
            }
            Some(other) => self.refuse_to_emit(other.kind().0, span),
            None => _ = self.give_up(span),
        }
    }

    fn name_constant(&mut self, name: Ident, known: Known) {
        if crate::asm::register_named(self.text(name)).is_some() {
            let message = format!("`{}` is a register, so it cannot name anything else", self.text(name));
            self.report(
                Diagnostic::error(Code::BadRegister, name.span, message).help("`mov` assigns a register"),
            );
        }
        self.declare(name, Declared::Constant(known), None);
    }

    /// The scope only notices a second use of the name.
    fn name_operand(&mut self, name: Ident, value: Value) {
        self.name_constant(name, Known::ERROR);
        self.context.operand_names.insert(name.name, value);
    }

    fn refuse_to_emit(&mut self, what: &str, span: Span) {
        self.refuse::<()>(span, format!("{what} cannot be emitted"), "a line emits a number or a string");
    }

    fn emit_constant(&mut self, constant: Constant, ty: TypeId, span: Span, bytes: &mut Vec<u8>) {
        let is_number = ty.is_number() || self.is_integer_like(ty) && !self.is_pointer(ty);
        if !is_number && ty != TypeId::STRING {
            return self.refuse_to_emit(&self.shown(ty), span);
        }
        let size = if is_number { self.program.types.size(ty) } else { 0 };
        let size = if let Constant::Sequence { length, .. } = constant { length } else { size } as usize;
        if !self.count_stored_bytes(size) {
            return;
        }
        let end = bytes.len() + size;
        match constant {
            Constant::Scalar(bits) => bytes.extend(bits.to_le_bytes()),
            Constant::Sequence { storage: data, .. } | Constant::Memory(data) => {
                bytes.extend(&self.program.symbols.data[data].bytes)
            }
            Constant::Zero => {}
            Constant::Address(..) => {
                let error = Diagnostic::error(Code::NotConstant, span, "an address cannot be emitted");
                self.report(error.help("it is known only once the program is loaded"));
            }
        }
        bytes.resize(end, 0);
    }
}
