//! Guards and the counting of owners: a quick test in line, and a stub for the rare case.

use iced_x86::Mnemonic::*;
use regalloc2::{Operand as Demand, VReg};
use smallvec::SmallVec;

use super::Selector;
use crate::ir::storage::{CAPACITY_OFFSET, OWNERS_OFFSET};
use crate::ir::{FunctionId, Op, Value};
use crate::x64::code::{Action, Arg, StubArguments};
use crate::x64::condition::Cc;
use crate::x64::instruction::{Label, Memory, Operand, Width};
use crate::x64::register::Reg;

fn header(data: Reg, offset: i32) -> Operand {
    Operand::Memory(Memory::at(Width::Qword, data, offset))
}

impl Selector<'_> {
    /// A constant is left for the stub to load.
    fn stub_argument(&mut self, value: Value) -> Arg {
        match self.function.op(value) {
            Op::Const(bits) => Arg::Plain(Operand::number(bits as i64)),
            Op::Symbol(symbol) => Arg::Memory(self.symbol_operand(symbol)),
            _ => Arg::Read(self.register(value), Width::Qword),
        }
    }

    /// What only a stub reads may as well stay spilled.
    fn bind_for_stub(&mut self, argument: Arg) -> Operand {
        match argument {
            Arg::Read(value, _) => Operand::qword(self.code.demand(Demand::any_use(value))),
            _ => self.code.bind(argument),
        }
    }

    pub(super) fn guard(&mut self, ok: Value, handler: FunctionId, arguments: &[Value]) {
        let arguments: SmallVec<[Arg; 6]> =
            arguments.iter().map(|&value| self.stub_argument(value)).collect();
        let holds = self.test(ok);
        let arguments = arguments.into_iter().map(|argument| self.bind_for_stub(argument)).collect();
        let stub = self.code.attach_stub("trap", Action::Trap { handler, arguments });
        self.code.push_jump(holds.negated(), stub);
        self.code.end_node();
    }

    fn jump_if_null(&mut self, data: Reg, target: Label) {
        self.code.push(Test, [Operand::qword(data); 2]);
        self.code.push_jump(Cc::Equal, target);
    }

    fn jump_on_owners(&mut self, data: Reg, condition: Cc, count: i32, target: Label) {
        self.code.push(Cmp, [header(data, OWNERS_OFFSET), Operand::number(count)]);
        self.code.push_jump(condition, target);
    }

    /// Opens a node that goes to the label unless the storage counts its owners.
    fn skip_uncounted(&mut self, data: Value, stem: &'static str) -> (Reg, Label) {
        let data = self.register(data);
        let (data, done) = (self.code.demand(Demand::reg_use(data)), self.code.new_label(stem));
        self.jump_if_null(data, done);
        self.jump_on_owners(data, Cc::Equal, 0, done);
        (data, done)
    }

    fn end_at(&mut self, label: Label) {
        self.code.push_label(label);
        self.code.end_node();
    }

    pub(super) fn retain(&mut self, data: Value) {
        let (data, done) = self.skip_uncounted(data, "retained");
        self.code.push(Inc, [header(data, OWNERS_OFFSET)]);
        self.end_at(done);
    }

    pub(super) fn release(&mut self, data: Value, length: Value, callee: FunctionId) {
        let length = self.stub_argument(length);
        let (data, resume) = self.skip_uncounted(data, "released");
        let arguments = StubArguments::from_slice(&[Operand::qword(data), self.bind_for_stub(length)]);
        let stub = self.code.attach_stub("destroy", Action::Call { callee, arguments, result: None, resume });
        self.code.push(Dec, [header(data, OWNERS_OFFSET)]);
        self.code.push_jump(Cc::Equal, stub);
        self.end_at(resume);
    }

    pub(super) fn unshare(&mut self, to: VReg, data: Value, length: Value, callee: FunctionId) {
        let (data, length) = (self.register(data), self.stub_argument(length));
        let (data, resume) = (self.code.update(to, data), self.code.new_label("unshared"));
        let arguments = StubArguments::from_slice(&[Operand::qword(data), self.bind_for_stub(length)]);
        let stub =
            self.code.attach_stub("unshare", Action::Call { callee, arguments, result: Some(data), resume });
        self.jump_on_owners(data, Cc::NotEqual, 1, stub);
        self.end_at(resume);
    }

    pub(super) fn reserve(
        &mut self,
        to: VReg,
        data: Value,
        length: Value,
        needed: Value,
        callee: FunctionId,
    ) {
        let is_new = self.function.as_constant(data) == Some(0);
        let (data, length) = (self.register(data), self.stub_argument(length));
        let needed = self.register_or_immediate(needed, Width::Qword);
        let (data, resume) = (self.code.update(to, data), self.code.new_label("reserved"));
        let (length, needed) = (self.bind_for_stub(length), self.code.bind(needed));
        let arguments = StubArguments::from_slice(&[Operand::qword(data), length, needed]);
        let stub =
            self.code.attach_stub("grow", Action::Call { callee, arguments, result: Some(data), resume });
        if is_new && self.optimise {
            self.code.push(Jmp, [Operand::target(stub)]);
            return self.end_at(resume);
        }
        self.jump_if_null(data, stub);
        self.jump_on_owners(data, Cc::NotEqual, 1, stub);
        self.code.push(Cmp, [header(data, CAPACITY_OFFSET), needed]);
        self.code.push_jump(Cc::Below, stub);
        self.end_at(resume);
    }
}
