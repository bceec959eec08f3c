//! `g_eval`: the value of an expression.

use super::Generator;
use super::memory::{Operand, Place, Sequence};
use crate::ir::{self, Base, Content, Op, Region, Symbol, Ty, Value};
use crate::typed::{BinaryOp, Constant, ExprId, ExprKind, Intrinsic, Shape, Type, TypeId};

impl Generator<'_> {
    /// Yields the value of `expr`.
    ///
    /// A string, an array or a struct is only lent: it is good until its variable changes, or, if it is a
    /// temporary, to the end of the statement. `ownership.rs` has the ways to keep it for longer.
    pub(super) fn g_eval(&mut self, expr: ExprId) -> Operand {
        let node = &self.body[expr];
        let depth = self.owned.len();
        let value = self.value_step(expr, |this| match node.kind {
            ExprKind::Error(_) => unreachable!("a program with errors is not lowered"),
            ExprKind::Constant(constant) => this.materialise(constant, node.ty),

            ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Deref(_)
            | ExprKind::Field { .. }
            | ExprKind::Index { .. } => this.read(expr),
            ExprKind::AddressOf { place, offset } => {
                let offset = this.prepare_address(place, offset);
                Operand::Scalar(this.g_addr(place, offset))
            }
            ExprKind::Borrow(operand) => {
                let value = this.g_eval(operand);
                this.lend(expr, value)
            }

            ExprKind::Convert(operand) => {
                let value = this.g_eval(operand);
                this.convert(value, this.body[operand].ty, node.ty)
            }
            ExprKind::CheckedConvert { operand, name } => {
                Operand::Scalar(this.checked_convert(expr, operand, name))
            }
            ExprKind::Unary(op, operand) => match this.g_eval(operand) {
                value if this.is_bit_vector(node.ty) => {
                    this.bit_unary(op, value, this.body[operand].ty, node.ty)
                }
                value => Operand::Scalar(this.unary(op, value.scalar(), node.ty)),
            },
            ExprKind::Binary(BinaryOp::LogicalAnd | BinaryOp::LogicalOr, ..) | ExprKind::Let { .. } => {
                Operand::Scalar(this.truth_value(expr))
            }
            ExprKind::Binary(op, left, right) if this.is_bit_vector(this.body[left].ty) => {
                this.bit_binary(expr, op, left, right)
            }
            ExprKind::BitRange { base, start } => this.bit_range(expr, base, start),
            ExprKind::Binary(op, left, right) => {
                let operands =
                    [left, right].map(|operand| (this.g_eval(operand).scalar(), this.body[operand].ty));
                Operand::Scalar(this.operator(op, operands, node.span))
            }

            ExprKind::Assign { .. } | ExprKind::Update { .. } | ExprKind::Append { .. } => {
                // The target may change again before this value is used.
                let stored = this.assignment(expr);
                let copy = this.duplicate(stored, node.ty);
                this.own(copy, node.ty)
            }
            ExprKind::Target => this.update.0,
            ExprKind::Operand => this.update.1,

            ExprKind::Aggregate { .. } | ExprKind::Conditional { .. } | ExprKind::Call { .. } => {
                let place = (this.types.shape(node.ty) == Shape::Memory).then(|| this.temporary(node.ty));
                let value = this.construct(expr, place);
                this.own(value, node.ty)
            }
            ExprKind::Array(_) | ExprKind::Slice { .. } | ExprKind::Concat { .. } => {
                let sequence = this.new_sequence(expr);
                this.own(Operand::Sequence(sequence), node.ty)
            }

            ExprKind::Write { sink, ref values } => this.write(expr, sink, values),
            ExprKind::Assert { test, text, handler } => {
                let ok = this.g_eval(test).scalar();
                let text = text.map_or(Operand::Nothing, |text| this.g_eval(text));
                this.guard(ok, handler, node.span, &text.values());
                Operand::Nothing
            }
            ExprKind::Intrinsic(intrinsic, ref arguments) => this.intrinsic(expr, intrinsic, arguments),
        });
        // A number borrows nothing. A temporary that lingered could share storage that is about to change.
        if self.owned.len() > depth
            && matches!(value, Operand::Scalar(_))
            && !matches!(self.types[node.ty], Type::Pointer(_))
        {
            self.close_scope(depth);
        }
        value
    }

    /// Evaluates `expr` into fresh memory, which then owns the value. A struct is built right there.
    pub(super) fn g_eval_into(&mut self, expr: ExprId, place: Place) {
        let node = &self.body[expr];
        let is_in_memory = self.types.shape(node.ty) == Shape::Memory;
        match node.kind {
            ExprKind::Constant(Constant::Zero) => self.eval_step(expr, |this| this.zero(place, node.ty)),
            ExprKind::Aggregate { .. } | ExprKind::Conditional { .. } | ExprKind::Call { .. }
                if is_in_memory =>
            {
                self.value_step(expr, |this| this.construct(expr, Some(place)));
            }
            _ => {
                let value = self.g_eval_counted(expr);
                self.store(place, value, node.ty);
            }
        }
    }

    /// Evaluates `expr` for its effect alone, and releases its temporaries.
    pub(super) fn g_eval_and_drop(&mut self, expr: ExprId) {
        self.scoped(|this| match this.body[expr].kind {
            ExprKind::Assign { .. } | ExprKind::Update { .. } | ExprKind::Append { .. } => {
                this.value_step(expr, |this| this.assignment(expr))
            }
            _ => this.g_eval(expr),
        });
    }

    #[inline]
    pub(super) fn eval_step<R>(&mut self, expr: ExprId, generate: impl FnOnce(&mut Self) -> R) -> R {
        self.step(ir::Generator::Eval(expr.index() as u32), self.body[expr].span, generate)
    }

    #[inline]
    pub(super) fn value_step(
        &mut self,
        expr: ExprId,
        generate: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        self.eval_step(expr, |this| {
            let value = generate(this);
            this.noted(value)
        })
    }

    /// Makes a new value, in `place` if it lives in memory. The caller owns it.
    fn construct(&mut self, expr: ExprId, place: Option<Place>) -> Operand {
        let node = &self.body[expr];
        match (&node.kind, place) {
            (&ExprKind::Aggregate { tag, ref parts }, Some(place)) => {
                if let Some(tag) = tag {
                    let tag = self.constant(Ty::I32, tag.into());
                    self.store_scalar(place, tag, Content::Plain);
                }
                for &(offset, part) in parts {
                    self.g_eval_into(part, place.part(self.types[node.ty], offset));
                }
                Operand::Memory(place)
            }
            (&ExprKind::Conditional { test, then, otherwise }, _) => {
                self.conditional(test, [then, otherwise], node.ty, place)
            }
            (&ExprKind::Call { callee, ref arguments }, _) => self.call(expr, callee, arguments, place),
            _ => unreachable!("{node:?} constructs nothing"),
        }
    }

    pub(super) fn materialise(&mut self, constant: Constant, ty: TypeId) -> Operand {
        let constant_place =
            |symbol| Place::new(Base::Symbol(symbol), Region::Variable { is_exposed: false });
        match constant {
            Constant::Scalar(bits) => Operand::Scalar(self.constant(self.types.machine(ty), bits)),
            Constant::Address(symbol, 0) => Operand::Scalar(self.symbol(symbol)),
            Constant::Address(symbol, offset) => {
                let (start, offset) = (self.symbol(symbol), i64::from(offset) as u64);
                Operand::Scalar(self.binary_with(ir::BinaryOp::Add, start, offset))
            }
            Constant::Sequence { storage, length } => Operand::Sequence(Sequence {
                data: self.symbol(Symbol::Data(storage)),
                length: self.word(length),
            }),
            Constant::Memory(data) => Operand::Memory(constant_place(Symbol::Data(data))),
            Constant::Zero if self.types.shape(ty) == Shape::Sequence => {
                Operand::Sequence(self.empty_sequence())
            }
            Constant::Zero => {
                let place = self.temporary(ty);
                self.zero(place, ty);
                Operand::Memory(place)
            }
        }
    }

    fn intrinsic(&mut self, expr: ExprId, intrinsic: Intrinsic, arguments: &[ExprId]) -> Operand {
        let node = &self.body[expr];
        let machine = self.types.machine(node.ty);
        let scalar = |this: &mut Self, index: usize| this.g_eval(arguments[index]).scalar();
        let value: Value = match intrinsic {
            Intrinsic::Length => self.length(arguments[0]),
            Intrinsic::Pop => return self.pop(expr, arguments[0]),
            Intrinsic::Position => self.position(node.span)[0],
            Intrinsic::FileName => self.position(node.span)[1],
            Intrinsic::Data => self.g_eval(arguments[0]).sequence().data,
            Intrinsic::Reserve => self.reserve_through(arguments[0], arguments[1]),
            Intrinsic::Retain | Intrinsic::Release | Intrinsic::Isolate => {
                return self.count_through(intrinsic, arguments);
            }
            Intrinsic::Place => {
                let place = self.place_behind(arguments[0]).0;
                self.g_eval_into(arguments[1], place);
                return Operand::Nothing;
            }
            Intrinsic::Move => {
                let [(to, _), (from, ty)] = [0, 1].map(|index| self.place_behind(arguments[index]));
                let value = self.load(from, ty);
                self.store(to, value, ty);
                return Operand::Nothing;
            }
            Intrinsic::Reinterpret => match scalar(self, 0) {
                value if self.type_of(value) == machine => value,
                value => self.emit(Op::Convert(ir::Conversion::Bitcast, value), machine),
            },
            Intrinsic::Unary(op) => {
                let operand = scalar(self, 0);
                self.emit(Op::Unary(op, operand), machine)
            }
            Intrinsic::Binary(op) => {
                let (left, right) = (scalar(self, 0), scalar(self, 1));
                self.binary(op, left, right)
            }
        };
        Operand::Scalar(value)
    }
}
