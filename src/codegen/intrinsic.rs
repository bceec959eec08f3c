//! What the language and the runtime write as calls, and the generators do in line.

use super::Generator;
use super::memory::Operand;
use crate::ir::{self, Op, Value};
use crate::typed::{ExprId, Intrinsic};

impl Generator<'_> {
    pub(super) fn intrinsic(&mut self, expr: ExprId, intrinsic: Intrinsic, arguments: &[ExprId]) -> Operand {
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
            Intrinsic::HasPool => self.constant(machine, self.mode.has_pool.into()),
            Intrinsic::Rarely => {
                self.block.into_iter().for_each(|block| self.function.blocks[block].is_rare = true);
                return Operand::Nothing;
            }
            Intrinsic::AlwaysInline => {
                self.function.is_always_inlined = true;
                return Operand::Nothing;
            }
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

    pub(super) fn assert(
        &mut self,
        expr: ExprId,
        test: ExprId,
        text: Option<ExprId>,
        handler: ir::FunctionId,
    ) -> Operand {
        let ok = self.g_eval(test).scalar();
        let text = text.map_or(Operand::Nothing, |text| self.g_eval(text));
        self.guard(ok, handler, self.body[expr].span, &text.values());
        Operand::Nothing
    }
}
