//! Turns a function's IR into bytecode, once, so that running it looks nothing up.

use rustc_hash::FxHashMap;

use super::bytecode::{Instruction, Place, Register, Routine, Site, Target, Test};
use super::memory::Memory;
use super::registers::Registers;
use crate::id::IdVec;
use crate::ir::{
    Address, Base, BlockId, Callee, Condition, Edge, Function, FunctionId, Op, Parameter, Symbol, Terminator,
    Value,
};
use crate::source::Span;

pub fn decode(function: &Function, memory: &mut Memory) -> Routine {
    let registers = Registers::assign(function);
    let routine = Routine {
        function: function.id,
        code: Vec::new(),
        spans: Vec::new(),
        sites: IdVec::default(),
        tables: IdVec::default(),
        parameter_count: function.parameters.len(),
        first_constant: registers.count,
        constants: Vec::new(),
    };
    let mut decoder = Decoder {
        function,
        registers,
        routine,
        span: memory.host.program().name_span(function.id),
        memory,
        constants: FxHashMap::default(),
        labels: vec![0; function.blocks.len()],
        detours: Vec::new(),
        previous: None,
    };
    decoder.prologue();
    for (index, &block) in function.layout.iter().enumerate() {
        decoder.block(block, function.layout.get(index + 1).copied());
    }
    decoder.finish()
}

struct Decoder<'a, 'host> {
    function: &'a Function,
    memory: &'a mut Memory<'host>,
    registers: Registers,
    routine: Routine,
    constants: FxHashMap<u64, Register>,
    /// Until `finish`, a target is an index into this. The blocks come first.
    labels: Vec<Target>,
    /// Conditional edges with arguments, each with the label of the code that will pass them.
    detours: Vec<(Target, &'a Edge)>,
    /// The instruction before this one in its block.
    previous: Option<Value>,
    span: Span,
}

impl<'a> Decoder<'a, '_> {
    fn prologue(&mut self) {
        let function = self.function;
        for (id, slot) in function.slots.entries() {
            if let Some(to) = self.registers.slots[id] {
                self.emit(Instruction::Allocate { to, size: slot.size });
            }
        }
        let arrivals = function.blocks[function.entry()].parameters.iter().zip(&function.parameters);
        for ((&value, &parameter), source) in arrivals.zip(0..) {
            if let Parameter::Memory { size } = parameter {
                let to = self.register(value);
                self.emit(Instruction::Allocate { to, size });
                self.emit(Instruction::Copy { target: to, source, size });
            }
        }
    }

    fn block(&mut self, id: BlockId, next: Option<BlockId>) {
        let function = self.function;
        let block = &function.blocks[id];
        self.bind(id.index() as Target);
        self.previous = None;
        for &inst in &block.insts {
            self.span = function.steps[function.insts[inst].origin].span;
            self.instruction(inst);
            self.previous = Some(inst);
        }
        self.span = function.steps[block.origin].span;
        self.terminator(&block.terminator, next);
    }

    fn instruction(&mut self, inst: Value) {
        let function = self.function;
        let (op, ty) = (function.op(inst), function.ty(inst));
        let variable = op.address().and_then(|address| self.registers.variable(address));
        // An instruction that has no value ignores this.
        let to = self.registers.values[inst].unwrap_or_default();
        let instruction = match op {
            Op::Vector(..) => unreachable!("only the optimiser makes vectors"),
            Op::Const(_) | Op::Symbol(_) | Op::Parameter => unreachable!("it stands in no block"),
            Op::Unary(op, a) => Instruction::Unary { op, ty, to, a: self.register(a) },
            Op::Binary(op, a, b) => {
                Instruction::Binary { op, ty, to, a: self.register(a), b: self.register(b) }
            }
            Op::Compare(condition, a, b) => {
                let test = Test { condition, ty: function.ty(a), a: self.register(a), b: self.register(b) };
                Instruction::Compare { to, test }
            }
            Op::Convert(conversion, a) => {
                Instruction::Convert { conversion, from_ty: function.ty(a), ty, to, a: self.register(a) }
            }
            Op::Select { test, then, otherwise } => {
                let [test, then, otherwise] = [test, then, otherwise].map(|value| self.register(value));
                Instruction::Select { to, test, then, otherwise }
            }
            Op::Lea(address) => Instruction::Lea { to, place: self.place(address) },
            Op::Load(address, _) => match variable {
                Some(from) => Instruction::Move { to, from },
                None => Instruction::Load { ty, to, place: self.place(address) },
            },
            Op::Store(address, value, _) => match (variable, self.register(value)) {
                (Some(to), from) => Instruction::Move { to, from },
                (None, from) => {
                    Instruction::Store { ty: function.ty(value), from, place: self.place(address) }
                }
            },
            Op::Copy { to, from, size } => {
                Instruction::Copy { target: self.register(to), source: self.register(from), size }
            }
            Op::Zero { to, size } => Instruction::Zero { target: self.register(to), size },
            Op::Lifetime(..) => return,
            Op::Call(call) => {
                let call = &function.calls[call];
                let callee = match call.callee {
                    Callee::Direct(callee) => self.symbol(Symbol::Function(callee)),
                    Callee::Indirect(pointer) => self.register(pointer),
                    Callee::Asm { .. } => return self.emit(Instruction::Asm),
                };
                return self.call_through(callee, call.arguments.iter().map(|&(argument, _)| argument));
            }
            Op::Result { index, .. } => Instruction::Result { to, index },
            Op::Guard { ok, handler, arguments } => {
                let (test, then, otherwise) = (self.test(ok), self.new_label(), self.new_label());
                self.emit(Instruction::Branch { test, then, otherwise });
                self.bind(otherwise);
                self.call(handler, function.list(arguments));
                return self.bind(then);
            }
            Op::Retain { data } => Instruction::Retain { data: self.register(data) },
            Op::Release { data, length, destroy } => {
                let release = Instruction::Release { data: self.register(data) };
                self.emit(release);
                return self.call(destroy, &[data, length]);
            }
            Op::Unshare { data, length, unshare } => {
                let claim = Instruction::Claim { to, data: self.register(data), needed: self.constant(0) };
                self.emit(claim);
                self.call(unshare, &[data, length]);
                Instruction::Result { to, index: 0 }
            }
            Op::Reserve { data, length, needed, grow } => {
                let claim =
                    Instruction::Claim { to, data: self.register(data), needed: self.register(needed) };
                self.emit(claim);
                self.call(grow, &[data, length, needed]);
                Instruction::Result { to, index: 0 }
            }
        };
        self.emit(instruction);
    }

    fn terminator(&mut self, terminator: &'a Terminator, next: Option<BlockId>) {
        let instruction = match terminator {
            Terminator::Jump(edge) => return self.jump(edge, next),
            Terminator::Branch { test, then, otherwise } => Instruction::Branch {
                test: self.test(*test),
                then: self.label(then),
                otherwise: self.label(otherwise),
            },
            Terminator::Switch { value, cases, default } => {
                let mut cases: Vec<_> = cases.iter().map(|(case, edge)| (*case, self.label(edge))).collect();
                cases.sort_unstable();
                let table = self.routine.tables.push(cases);
                Instruction::Switch { value: self.register(*value), table, default: self.label(default) }
            }
            Terminator::Return(values) => {
                Instruction::Return([0, 1].map(|index| self.register_or_zero(values.get(index).copied())))
            }
            Terminator::Unreachable => Instruction::Unreachable,
        };
        self.emit(instruction);
    }

    fn jump(&mut self, edge: &Edge, next: Option<BlockId>) {
        let mut sources: Vec<Register> = edge.arguments.iter().map(|&value| self.register(value)).collect();
        // One argument may be the old value of another's parameter.
        if sources.len() > 1 {
            for (source, to) in sources.iter_mut().zip(self.registers.first_spare..) {
                self.emit(Instruction::Move { to, from: std::mem::replace(source, to) });
            }
        }
        for (&parameter, from) in self.function.blocks[edge.target].parameters.iter().zip(sources) {
            let to = self.register(parameter);
            self.emit(Instruction::Move { to, from });
        }
        if Some(edge.target) != next {
            self.emit(Instruction::Jump(edge.target.index() as Target));
        }
    }

    fn finish(mut self) -> Routine {
        for (label, edge) in std::mem::take(&mut self.detours) {
            self.bind(label);
            self.jump(edge, None);
        }
        let resolve = |target: &mut Target| *target = self.labels[*target as usize];
        for instruction in &mut self.routine.code {
            match instruction {
                Instruction::Jump(target) | Instruction::Switch { default: target, .. } => resolve(target),
                Instruction::Branch { then, otherwise, .. } => {
                    [then, otherwise].into_iter().for_each(resolve)
                }
                _ => {}
            }
        }
        self.routine.tables.iter_mut().flatten().for_each(|(_, target)| resolve(target));
        self.routine
    }

    /// Takes over the comparison just emitted, if nothing else wants its value.
    fn test(&mut self, value: Value) -> Test {
        if self.previous == Some(value)
            && self.registers.uses[value].count == 1
            && matches!(self.function.op(value), Op::Compare(..))
            && let Some(&Instruction::Compare { test, .. }) = self.routine.code.last()
        {
            self.routine.code.pop();
            self.routine.spans.pop();
            return test;
        }
        Test {
            condition: Condition::Ne,
            ty: self.function.ty(value),
            a: self.register(value),
            b: self.constant(0),
        }
    }

    fn call(&mut self, function: FunctionId, arguments: &[Value]) {
        let callee = self.symbol(Symbol::Function(function));
        self.call_through(callee, arguments.iter().copied());
    }

    fn call_through(&mut self, callee: Register, arguments: impl Iterator<Item = Value>) {
        let arguments = arguments.map(|argument| self.register(argument)).collect();
        let site = self.routine.sites.push(Site { callee, arguments });
        self.emit(Instruction::Call(site));
    }

    fn place(&mut self, Address { base, index, scale, offset }: Address) -> Place {
        let base = match base {
            Base::Slot(slot) => self.registers.slots[slot].expect("the slot is in memory"),
            Base::Symbol(symbol) => self.symbol(symbol),
            Base::Value(value) => self.register(value),
        };
        Place { base, index: self.register_or_zero(index), scale, offset }
    }

    fn register(&mut self, value: Value) -> Register {
        match self.function.op(value) {
            Op::Const(bits) => self.constant(bits),
            Op::Symbol(symbol) => self.symbol(symbol),
            _ => self.registers.values[value].expect("an operand has a value"),
        }
    }

    fn register_or_zero(&mut self, value: Option<Value>) -> Register {
        match value {
            Some(value) => self.register(value),
            None => self.constant(0),
        }
    }

    fn symbol(&mut self, symbol: Symbol) -> Register {
        let address = self.memory.address_of(symbol);
        self.constant(address)
    }

    fn constant(&mut self, bits: u64) -> Register {
        let Routine { first_constant, constants, .. } = &mut self.routine;
        *self.constants.entry(bits).or_insert_with(|| {
            constants.push(bits);
            *first_constant + constants.len() as Register - 1
        })
    }

    fn label(&mut self, edge: &'a Edge) -> Target {
        if edge.arguments.is_empty() {
            return edge.target.index() as Target;
        }
        let label = self.new_label();
        self.detours.push((label, edge));
        label
    }

    fn new_label(&mut self) -> Target {
        self.labels.push(0);
        self.labels.len() as Target - 1
    }

    fn bind(&mut self, label: Target) {
        self.labels[label as usize] = self.routine.code.len() as Target;
    }

    fn emit(&mut self, instruction: Instruction) {
        if !matches!(instruction, Instruction::Move { to, from } if to == from) {
            self.routine.code.push(instruction);
            self.routine.spans.push(self.span);
        }
    }
}
