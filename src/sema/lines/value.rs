//! The five kinds of value in a block, and their operators.

use iced_x86::Register;

use crate::asm::{self, Address, Base};
use crate::diagnostic::{Code, Diagnostic};
use crate::ir::Symbol;
use crate::sema::Checker;
use crate::sema::expr::literal::Typing;
use crate::sema::items::ItemValue;
use crate::sema::items::constant::Known;
use crate::sema::names::Meaning;
use crate::sema::names::scope::Declared;
use crate::sema::stmt::exit::Returns;
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::Name;
use crate::syntax::ast::{self, BinaryOp, ExprKind, Ident, ItemKind};
use crate::typed::{Category, Constant, Shape, Type, TypeId};

/// A variable's own address takes up the rest of a displacement's 32 bits.
const MAX_VARIABLE_OFFSET: i128 = 1 << 30;

pub(super) const INSTRUCTION_POINTER: Base = Base::Register(Register::RIP);

#[derive(Clone, Copy)]
pub enum Value {
    /// A number or a string. It is evaluated once its context is known.
    Constant,
    Register(Register),
    /// A register offset. So are a label, a function, and the address of a variable.
    Offset(Address),
    /// With the type of the variable, if it is one.
    Indirect(Address, Option<TypeId>),
}

impl Value {
    /// Its name, and what it allows.
    pub fn kind(self) -> (&'static str, &'static str) {
        match self {
            Self::Constant => ("a constant", "write the register first, as in `rax + 8`"),
            Self::Register(_) => {
                ("a register", "it takes `+` or `-` a number, `*` 1, 2, 4 or 8, or `+` one other register")
            }
            Self::Offset(_) => {
                ("a register offset", "`+` or `-` a number moves it, and `*` makes it an operand")
            }
            Self::Indirect(..) => ("an indirect value", "`&` gives its address, as in `*(&x + 8)`"),
        }
    }
}

impl Checker<'_> {
    /// Nothing after an error.
    pub(super) fn line_value(&mut self, expr: ast::ExprId) -> Option<Value> {
        let span = self.node(expr).span;
        with_room(|| match self.node(expr).kind {
            ExprKind::Name(name) => self.operand_named(name).or_else(|| self.tercet_name(expr)),
            ExprKind::Path(_) => self.tercet_name(expr),
            ExprKind::Parenthesized(inner) => self.line_value(inner),
            ExprKind::Deref(inner) => Some(Value::Indirect(self.address(inner)?, None)),
            ExprKind::AddressOf { .. } if self.undone_indirection(expr).is_some() => {
                self.line_value(self.undone_indirection(expr)?)
            }
            ExprKind::AddressOf { .. } if self.named_number(expr).is_some() => Some(Value::Constant),
            ExprKind::AddressOf { place, offset } => match (self.line_value(place)?, offset) {
                (Value::Indirect(address, _), Some(offset)) => {
                    self.moved(address, BinaryOp::Add, offset).map(Value::Offset)
                }
                (
                    Value::Indirect(
                        Address { base: Some(Base::Register(register)), index: None, offset: 0 },
                        _,
                    ),
                    _,
                ) if register != Register::RIP => Some(Value::Register(register)),
                (Value::Indirect(address, _), _) => Some(Value::Offset(address)),
                (other, _) => self.refuse(
                    span,
                    format!("`&` does not work on {}", other.kind().0),
                    "it undoes `*`, or takes the address of a variable",
                ),
            },
            ExprKind::Unary(op, operand) => match self.line_value(operand)? {
                Value::Constant => Some(Value::Constant),
                other => self.refuse_operator(op.spelling(), other, span),
            },
            ExprKind::Binary(op, left, right) => self.combined(op, [left, right], span),
            ExprKind::Field { base, field } => {
                self.part(base, span, |this, ty| this.find_field(ty, field).map(|at| this.field_at(ty, at)))
            }
            ExprKind::Part { base, position } => {
                self.part(base, span, |this, ty| this.find_part(ty, position).map(|at| this.field_at(ty, at)))
            }
            ExprKind::Index { base, index } => self.part(base, span, |this, ty| this.element_at(ty, index)),
            _ => Some(Value::Constant),
        })
    }

    /// A register, a label, or a block's name for something that is no number or string.
    fn operand_named(&self, name: Name) -> Option<Value> {
        let register = asm::register_named(&self.names[name]).map(Value::Register);
        // It is not reserved as the other registers are, so a variable of that name comes first.
        let is_rip = || {
            self.frame.returns != Returns::Nowhere
                && &self.names[name] == "rip"
                && self.find_value(name).is_none()
        };
        register
            .or_else(|| self.context.operand_names.get(&name).copied())
            .or_else(|| is_rip().then_some(Value::Offset(Address::at(INSTRUCTION_POINTER))))
    }

    /// Reports such a name where the checker of ordinary expressions meets it, as in `cast<u8>(rax)`.
    pub fn is_misplaced_operand(&mut self, name: Ident) -> bool {
        let Some(value) = self.operand_named(name.name) else { return false };
        let message =
            format!("`{}` is {}, and a number or a string is needed here", self.text(name), value.kind().0);
        self.refuse::<()>(name.span, message, value.kind().1);
        true
    }

    /// The `e` of `&*e`.
    pub fn undone_indirection(&self, expr: ast::ExprId) -> Option<ast::ExprId> {
        let ExprKind::Deref(inner) = self.node(self.addressed_in_lines(expr)?).kind else { return None };
        Some(inner)
    }

    /// The number that `&name` gives, after `name = *number;`.
    pub fn named_number(&self, expr: ast::ExprId) -> Option<Known> {
        let ExprKind::Name(name) = self.node(self.addressed_in_lines(expr)?).kind else { return None };
        self.context.numbers_behind.get(&name).copied()
    }

    fn addressed_in_lines(&self, expr: ast::ExprId) -> Option<ast::ExprId> {
        let ExprKind::AddressOf { place, offset: None } = self.node(expr).kind else { return None };
        self.context.is_in_lines.then(|| self.without_parentheses(place))
    }

    /// The number in `expr`, if that is `*number` or a name for one. Its value is `indirect`.
    pub(super) fn number_behind(&mut self, expr: ast::ExprId, indirect: Value, name: Ident) -> Option<Known> {
        let Value::Indirect(Address { base: None, index: None, offset }, _) = indirect else { return None };
        match self.node(self.without_parentheses(expr)).kind {
            ExprKind::Name(other) => self.context.numbers_behind.get(&other).copied(),
            ExprKind::Deref(number) if self.typing(number) == Typing::Typed => {
                self.named_constant(name, None, number)
            }
            _ => Some(Known::Integer(offset.into())),
        }
    }

    fn tercet_name(&mut self, expr: ast::ExprId) -> Option<Value> {
        let (meaning, span) = (self.meaning(expr)?, self.node(expr).span);
        match meaning {
            // A `rodata` block is in no function, and reads other items as any constant does.
            _ if self.frame.returns == Returns::Nowhere => Some(Value::Constant),
            Meaning::Local { declared: Declared::Variable { ty: TypeId::ERROR, .. }, .. } => None,
            Meaning::Local {
                declared: Declared::Variable { ty, .. } | Declared::Part { ty, .. },
                is_outer: true,
            } => {
                let local = self.capture(self.ident(expr), ty)?;
                Some(Value::Indirect(Address::at(Base::Variable(self.name_variable(local, true))), Some(ty)))
            }
            Meaning::Local { declared: Declared::Variable { local, ty, category }, .. } => {
                if let Some(register) = self.frame.body.locals[local].register {
                    return Some(Value::Register(asm::register_of(register, self.program.types.size(ty))));
                }
                let variable = self.name_variable(local, category < Category::Assignable);
                Some(Value::Indirect(Address::at(Base::Variable(variable)), Some(ty)))
            }
            Meaning::Local { declared: Declared::Part { .. }, .. } => {
                let message =
                    format!("`{}` is found anew at each use, so it has no fixed place", self.quoted(span));
                self.refuse(span, message, "copy it to a variable before the block, and back after it")
            }
            Meaning::Item(item, arguments) if self.function_ast(item).is_some() => {
                let function = self.choose_function(item, arguments, None, None, span)?;
                Some(Value::Offset(Address::at(Base::Symbol(Symbol::Function(function)))))
            }
            Meaning::Item(item, None) if !matches!(self.items[item].ast.kind, ItemKind::Const { .. }) => {
                let ItemValue::Global(global, ty) = self.item_value(item, span)? else { return None };

                Some(Value::Indirect(Address::at(Base::Symbol(Symbol::Data(global))), Some(ty)))
            }
            _ => Some(Value::Constant),
        }
    }

    /// A field or an element of a variable. `find` gives its offset and type.
    fn part(
        &mut self,
        base: ast::ExprId,
        span: Span,
        find: impl FnOnce(&mut Self, TypeId) -> Option<(u32, TypeId)>,
    ) -> Option<Value> {
        match self.line_value(base)? {
            Value::Constant => Some(Value::Constant),
            Value::Indirect(address, Some(ty)) if self.program.types.shape(ty) == Shape::Memory => {
                let (offset, ty) = find(self, ty)?;
                Some(Value::Indirect(self.displaced(address, offset.into(), span)?, Some(ty)))
            }
            _ => self.refuse(
                span,
                "only a struct or a fixed array has parts that an operand can name".into(),
                "put the address in a register, and write `*(register + offset)`",
            ),
        }
    }

    fn field_at(&self, ty: TypeId, position: usize) -> (u32, TypeId) {
        let field = &self.program.types.variants(ty)[0].fields[position];
        (field.offset, field.ty)
    }

    fn element_at(&mut self, ty: TypeId, index: ast::ExprId) -> Option<(u32, TypeId)> {
        let Type::FixedArray(element, length) = self.kind(ty) else {
            let message = format!("{} cannot be indexed", self.shown(ty));
            return self.refuse(self.node(index).span, message, "in an operand, `[i]` works on fixed arrays");
        };
        let index = self.count(index, "an index", 0..=i128::from(length) - 1)?;
        Some((index as u32 * self.program.types.size(element), element))
    }

    /// What `*expr` points to.
    fn address(&mut self, expr: ast::ExprId) -> Option<Address> {
        let span = self.node(expr).span;
        match self.line_value(expr)? {
            Value::Constant => {
                self.moved(Address { base: None, index: None, offset: 0 }, BinaryOp::Add, expr)
            }
            value @ Value::Indirect(..) => {
                let message = format!("`*` does not work on {}", value.kind().0);
                self.refuse(
                    span,
                    message,
                    "one operand reads memory once; load the pointer into a register first",
                )
            }
            value => self.as_address(value, span).and_then(|address| self.encodable(address, span)),
        }
    }

    fn as_address(&mut self, value: Value, span: Span) -> Option<Address> {
        match value {
            Value::Register(register) if register.is_xmm() || register.is_ymm() => {
                Some(Address { base: None, index: Some((register, 1)), offset: 0 })
            }
            Value::Register(register) if register.is_gpr64() || register.is_gpr32() => {
                Some(Address::at(Base::Register(register)))
            }
            Value::Offset(address) => Some(address),
            _ => self.refuse(
                span,
                "this register cannot be part of an address".into(),
                "use a 64-bit register",
            ),
        }
    }

    fn combined(&mut self, op: BinaryOp, [left, right]: [ast::ExprId; 2], span: Span) -> Option<Value> {
        use Value::*;
        let (a, b) = (self.line_value(left), self.line_value(right));
        let address = match (op, a?, b?, left, right) {
            (_, Constant, Constant, ..) => return Some(Constant),
            (_, value @ Indirect(..), ..) | (_, _, value @ Indirect(..), ..) => {
                return self.refuse_operator(op.spelling(), value, span);
            }
            (BinaryOp::Add | BinaryOp::Subtract, value, Constant, _, number)
            | (BinaryOp::Add, Constant, value, number, _) => {
                let address = self.as_address(value, span)?;
                self.moved(address, op, number)?
            }
            (BinaryOp::Multiply, value @ Register(index), Constant, _, scale)
            | (BinaryOp::Multiply, Constant, value @ Register(index), scale, _) => {
                let address = self.as_address(value, span)?;
                match self.number(scale, TypeId::I64)? {
                    1 => address,
                    scale @ (2 | 4 | 8) => {
                        Address { base: None, index: Some((index, scale as u8)), offset: 0 }
                    }
                    other => {
                        return self.refuse(
                            span,
                            format!("a register cannot be scaled by {other}"),
                            "the scale is 1, 2, 4 or 8",
                        );
                    }
                }
            }
            (BinaryOp::Add, a, b, ..) => {
                let (a, b) = (self.as_address(a, span)?, self.as_address(b, span)?);
                let Some(sum) = sum(a, b).or_else(|| sum(b, a)) else {
                    return self.refuse(
                        span,
                        "this register offset has too many parts".into(),
                        "an address has one base, and one register that may be scaled",
                    );
                };
                self.displaced(sum, b.offset as i128 + a.offset as i128, span)?
            }
            (_, Constant, value, ..) | (_, value, ..) => {
                return self.refuse_operator(op.spelling(), value, span);
            }
        };
        Some(Offset(address))
    }

    fn moved(&mut self, address: Address, op: BinaryOp, by: ast::ExprId) -> Option<Address> {
        let distance = self.number(by, TypeId::I64)?;
        self.displaced(
            address,
            if op == BinaryOp::Subtract { -distance } else { distance },
            self.node(by).span,
        )
    }

    fn displaced(&mut self, address: Address, distance: i128, span: Span) -> Option<Address> {
        let total = i128::from(address.offset) + distance;
        let is_plain = matches!(address.base, None | Some(Base::Register(_)))
            && address.base != Some(INSTRUCTION_POINTER);
        let is_in_reach = is_plain || total.abs() <= MAX_VARIABLE_OFFSET;
        let Some(offset) = i32::try_from(total).ok().filter(|_| is_in_reach) else {
            let error = Diagnostic::error(
                Code::DoesNotFit,
                span,
                format!("the displacement {total} does not fit in this operand"),
            );
            self.report(
                error.help("a displacement is a signed 32-bit number; put a larger one in a register"),
            );
            return None;
        };
        Some(Address { offset, ..address })
    }

    /// Checks the registers of an address that is complete.
    pub(super) fn encodable(&mut self, address: Address, span: Span) -> Option<Address> {
        let Some((index, _)) = address.index else { return Some(address) };
        let base_size = match address.base {
            Some(Base::Symbol(_) | Base::Label(_) | INSTRUCTION_POINTER) => {
                return self.refuse(
                    span,
                    "a register cannot be added to an address that is relative to `rip`".into(),
                    "load the address with `lea` first",
                );
            }
            Some(Base::Register(base)) => base.size(),
            Some(Base::Variable(_)) => 8,
            None => index.size(),
        };
        if index.full_register() == Register::RSP {
            self.refuse(
                span,
                "the stack pointer cannot be an index register".into(),
                "copy it to another register",
            )
        } else if index.is_gpr() && index.size() != base_size {
            self.refuse(span, "the registers of an address differ in size".into(), "use 64-bit registers")
        } else {
            Some(address)
        }
    }

    /// Evaluates an integer in a context.
    pub(super) fn number(&mut self, expr: ast::ExprId, context: TypeId) -> Option<i128> {
        match self.evaluate(|this| this.check_value(expr, Some(context)))? {
            (Constant::Scalar(bits), ty) if ty.is_integer() || self.is_integer_like(ty) => {
                Some(self.program.types.integer_value(ty, bits))
            }
            (_, ty) => self.refuse(
                self.node(expr).span,
                format!("an operand needs an integer here, not {}", self.shown(ty)),
                "keep the value in a variable or a `rodata` item, and name that",
            ),
        }
    }

    fn refuse_operator<T>(&mut self, operator: &str, value: Value, span: Span) -> Option<T> {
        let (kind, help) = value.kind();
        self.refuse(span, format!("`{operator}` does not work on {kind} in this way"), help)
    }

    pub(super) fn refuse<T>(&mut self, span: Span, message: String, help: &str) -> Option<T> {
        self.report(Diagnostic::error(Code::BadOperand, span, message).help(help));
        None
    }
}

/// The registers of both, with the base of `a`. The offset is left at zero.
fn sum(a: Address, b: Address) -> Option<Address> {
    let index = match (a.base, a.index, b.base, b.index) {
        (_, index, None, None) | (_, None, None, index) => index,
        (Some(_), None, Some(Base::Register(index)), None)
            if ![Register::RSP, Register::RIP].contains(&index.full_register()) =>
        {
            Some((index, 1))
        }
        _ => return None,
    };
    Some(Address { base: a.base, index, offset: 0 })
}
