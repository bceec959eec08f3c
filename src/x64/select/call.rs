//! Parameters, calls and returns.

use iced_x86::Mnemonic::{Call, Lea, Mov};
use regalloc2::VReg;
use smallvec::SmallVec;

use super::Selector;
use crate::id::IdVec;
use crate::ir::{
    BlockId, CallId, Callee, Cfg, Dominators, Function, FunctionId, Loops, Op, Parameter, Supplied, Symbol,
    Value,
};
use crate::x64::abi::{self, Arguments, Place};
use crate::x64::code::{Arg, Exit};
use crate::x64::instruction::{Area, Base, Memory, Operand, Static, Width};
use crate::x64::register::{Reg, RegSet};

/// For each block, whether an iteration of its loop can pass it by. Empty unless there are both calls and floats.
pub fn side_paths(function: &Function) -> IdVec<BlockId, bool> {
    if function.calls.is_empty() || !function.insts.iter().any(|inst| inst.ty.is_float()) {
        return IdVec::default();
    }
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(function, &cfg);
    let loops = Loops::new(function, &cfg, &dominators);
    let last_latch = |block| cfg.predecessors(loops.all[loops.innermost(block)?].header).last().copied();
    let is_aside = |block| last_latch(block).is_some_and(|latch| !dominators.dominates(block, latch));
    function.blocks.ids().map(is_aside).collect()
}

impl Selector<'_> {
    pub(super) fn receive_parameters(&mut self, values: &[Value]) {
        let function = self.function;
        let mut arguments = Arguments::default();
        for (&value, &passing) in values.iter().zip(&function.parameters) {
            let place = arguments.place(function.ty(value), passing);
            self.code.parameters.push(place);
            if let (Place::Register(register), true) = (place, self.plan.is_used(value)) {
                let home = self.home(value);
                self.code.write_in(home, register);
            }
        }
        self.code.end_node();
        for (index, &value) in values.iter().enumerate() {
            let (Place::Stack(offset), true) = (self.code.parameters[index], self.plan.is_used(value)) else {
                continue;
            };
            let (to, ty) = (self.home(value), function.ty(value));
            let at = |width| Arg::Memory(Memory::new(width, Base::Frame(Area::Incoming), offset));
            match function.parameters[index] {
                _ if self.deferred(value).is_some() => {}
                Parameter::Scalar => self.load_from(to, ty, at(ty.into())),
                Parameter::Memory { .. } => {
                    self.code.emit(Lea, [Arg::Write(to, Width::Qword), at(Width::Address)])
                }
            }
        }
    }

    /// Where a parameter that was passed in memory lies among the incoming arguments.
    pub(super) fn incoming_offset(&self, parameter: Value) -> i32 {
        let index =
            self.function.blocks[self.function.entry()].parameters.iter().position(|&it| it == parameter);
        match index.map(|index| self.code.parameters[index]) {
            Some(Place::Stack(offset)) => offset,
            _ => unreachable!("only parameters in memory are deferred"),
        }
    }

    /// Opens a node that has the arguments in their places. Returns the operand to call, and the stack taken.
    fn pass_arguments(&mut self, call: CallId) -> (Operand, u32) {
        let call = &self.function.calls[call];
        let mut arguments = Arguments::default();
        let mut in_registers = SmallVec::<[(Value, Reg); 8]>::new();
        for &(value, passing) in &call.arguments {
            let ty = self.function.ty(value);
            let at = |offset| Memory::new(ty.into(), Base::Frame(Area::Outgoing), offset);
            match (arguments.place(ty, passing), passing) {
                (Place::Register(register), _) => in_registers.push((value, register)),
                (Place::Stack(offset), Parameter::Scalar) => self.store_to(at(offset), value),
                (Place::Stack(offset), Parameter::Memory { size }) => {
                    let from = self.pointee(value);
                    self.copy(at(offset), from, size);
                }
            }
        }
        let target = match call.callee {
            Callee::Direct(callee) => Operand::Function(callee),
            Callee::Indirect(pointer) => {
                in_registers.push((pointer, abi::SCRATCH));
                Operand::qword(abi::SCRATCH)
            }
            Callee::Asm { .. } => unreachable!("a block has a convention of its own"),
        };
        let loaded: SmallVec<[VReg; 8]> =
            in_registers.iter().map(|&(value, _)| self.register(value)).collect();
        for (&value, &(_, register)) in loaded.iter().zip(&in_registers) {
            self.code.read_in(value, register);
        }
        if call.is_variadic {
            // The callee saves its SSE arguments only if `al` says that there are some.
            let count = Operand::number(arguments.sse_count);
            self.code.push(Mov, [Operand::Register(Reg::RAX, Width::Dword), count]);
        }
        (target, arguments.stack_bytes)
    }

    /// Selects an address in place of the call, if the runtime is asking the back end for one.
    pub(super) fn supply(&mut self, call: CallId, rest: &[Value]) -> bool {
        let Callee::Direct(callee) = self.function.calls[call].callee else { return false };
        let (base, offset) = match self.symbols.functions[callee].supplied() {
            Some(Supplied::CallSites) => (Base::Static(Static::Symbol(Symbol::Function(callee))), 0),
            Some(Supplied::ReturnAddressSlot) => (Base::Frame(Area::Incoming), -8),
            None => return false,
        };
        for &inst in rest {
            let Op::Result { .. } = self.function.op(inst) else { break };
            let (to, address) = (self.home(inst), Memory::new(Width::Address, base, offset));
            self.code.emit(Lea, [Arg::Write(to, Width::Qword), Arg::Memory(address)]);
        }
        true
    }

    /// `rest` are the instructions after the call, which begin with its results.
    pub(super) fn call(&mut self, block: BlockId, call: CallId, rest: &[Value]) {
        let function = self.function;
        if let Callee::Asm { block, ref variables } = function.calls[call].callee {
            return self.asm(block, variables, &function.calls[call], rest);
        }
        let (target, stack_bytes) = self.pass_arguments(call);
        let is_rare = self.optimise && stack_bytes == 0 && function.blocks[block].is_rare;
        if !is_rare {
            self.code.outgoing_bytes = self.code.outgoing_bytes.max(Some(stack_bytes));
        }
        let types = &self.function.calls[call].results;
        let mut results: [Option<VReg>; 2] = [None; 2];
        let mut repeats = SmallVec::<[(VReg, VReg); 2]>::new();
        let mut clobbers = abi::CALLER_SAVED;
        for &inst in rest {
            let Op::Result { index, .. } = self.function.op(inst) else { break };
            let (home, register) = (self.home(inst), abi::result_register(types, index.into()));
            match results[usize::from(index)].replace(home) {
                Some(earlier) => repeats.push((home, earlier)),
                None => self.code.write_in(home, register),
            }
            clobbers = clobbers - register;
        }
        self.last_base = None;
        self.code.clobber(clobbers);
        if is_rare {
            // As with a stub, the common path then needs no frame and no saved register for its sake.
            self.code.keep(clobbers);
        } else if stack_bytes == 0 && self.side_paths.get(block) == Some(&true) {
            // No SSE register survives a call, so the allocator would spill a loop's floats in every iteration.
            self.code.keep(RegSet::SSE & clobbers);
        }
        self.code.emit(Call, [Arg::Plain(target)]);
        repeats.into_iter().for_each(|(to, from)| self.copy_register(to, from));
    }

    /// Whether the block does nothing after the call at `index` but return what that gives.
    pub(super) fn is_tail_call(&self, block: BlockId, index: usize) -> bool {
        let function = self.function;
        let (call, rest) = (function.blocks[block].insts[index], &function.blocks[block].insts[index + 1..]);
        if !self.optimise
            || self.plan.frame_escapes
            || !rest.iter().all(|&inst| matches!(function.op(inst), Op::Result { .. }))
        {
            return false;
        }
        let (Some(values), Op::Call(id)) = (self.returned_by(block), function.op(call)) else { return false };
        let mut arguments = Arguments::default();
        for &(value, passing) in &function.calls[id].arguments {
            arguments.place(function.ty(value), passing);
        }
        let callee = match function.calls[id].callee {
            Callee::Direct(callee) => Some(callee),
            Callee::Indirect(_) => None,
            Callee::Asm { .. } => return false,
        };
        arguments.stack_bytes == 0
            && !callee.is_some_and(|callee| self.may_close_cycle(callee))
            && !self
                .tracer
                .is_some_and(|tracer| tracer.forbids_tail_call(function, function.insts[call].origin, callee))
            && values.iter().zip(0..).all(|(&value, index)| function.op(value) == Op::Result { call, index })
    }

    /// An endless recursion should run out of stack, so each cycle of tail calls has to keep one real call. The calls
    /// that do not go to a lower id are kept, since every cycle has one.
    fn may_close_cycle(&self, callee: FunctionId) -> bool {
        self.function.tail_recursive_callees.contains(&callee)
            && callee >= self.function.id
            && !self.symbols.functions[callee].layer.is_built_in()
    }

    pub(super) fn tail_call(&mut self, call: CallId) {
        let (target, _) = self.pass_arguments(call);
        self.code.end_block(Exit::TailCall(target), &[]);
    }

    pub(super) fn return_values(&mut self, values: &[Value]) {
        let registers: SmallVec<[VReg; 2]> = values.iter().map(|&value| self.register(value)).collect();
        for (index, &value) in registers.iter().enumerate() {
            self.code.read_in(value, abi::result_register(&self.function.results, index));
        }
        self.code.end_block(Exit::Return, &[]);
    }
}
