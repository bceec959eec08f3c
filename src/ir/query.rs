//! Small questions about instructions that several stages ask.

use super::{
    Address, Base, BlockId, Callee, Function, FunctionId, Op, Symbol, Symbols, Terminator, Ty, Value,
};

impl Ty {
    pub fn is_integer(self) -> bool {
        matches!(self, Ty::I8 | Ty::I16 | Ty::I32 | Ty::I64)
    }

    pub fn is_vector(self) -> bool {
        matches!(self, Ty::V128 | Ty::V256)
    }
}

impl Function {
    #[inline]
    pub fn op(&self, value: Value) -> Op {
        self.insts[value].op
    }

    #[inline]
    pub fn ty(&self, value: Value) -> Ty {
        self.insts[value].ty
    }

    /// Once for each edge.
    #[inline]
    pub fn successors(&self, block: BlockId) -> impl DoubleEndedIterator<Item = BlockId> {
        self.blocks[block].terminator.edges().map(|edge| edge.target)
    }

    /// Every instruction that stands in a block, in the order of the layout.
    pub fn placed_insts(&self) -> impl Iterator<Item = Value> {
        self.layout.iter().flat_map(|&block| self.blocks[block].insts.iter().copied())
    }

    /// Visits every operand of every instruction and terminator.
    pub fn for_each_use(&self, mut visit: impl FnMut(Value)) {
        self.placed_insts().for_each(|inst| self.for_each_operand(inst, &mut visit));
        self.layout.iter().for_each(|&block| self.blocks[block].terminator.for_each_operand(&mut visit));
    }

    /// Whether it calls a function that returns twice, or takes the address of one.
    pub fn names_function_that_returns_twice(&self, symbols: &Symbols) -> bool {
        let returns_twice = |id| symbols.functions[id].returns_twice();
        self.calls.iter().any(|call| matches!(call.callee, Callee::Direct(id) if returns_twice(id)))
            || self
                .insts
                .iter()
                .any(|inst| matches!(inst.op, Op::Symbol(Symbol::Function(id)) if returns_twice(id)))
    }

    /// Visits every symbol that the code refers to, perhaps more than once.
    pub fn for_each_symbol(&self, mut visit: impl FnMut(Symbol)) {
        self.for_each_address_taken(&mut visit);
        self.for_each_callee(|callee| visit(Symbol::Function(callee)));
    }

    /// The functions that it calls by name, also from stubs.
    pub fn for_each_callee(&self, mut visit: impl FnMut(FunctionId)) {
        for inst in self.placed_insts() {
            match self.op(inst) {
                Op::Call(call) => {
                    if let Callee::Direct(callee) = self.calls[call].callee {
                        visit(callee);
                    }
                }
                Op::Guard { handler: callee, .. }
                | Op::Release { destroy: callee, .. }
                | Op::Unshare { unshare: callee, .. }
                | Op::Reserve { grow: callee, .. } => visit(callee),
                _ => {}
            }
        }
    }

    /// The symbols whose addresses it uses.
    pub fn for_each_address_taken(&self, mut visit: impl FnMut(Symbol)) {
        self.for_each_use(|value| {
            if let Op::Symbol(symbol) = self.op(value) {
                visit(symbol);
            }
        });
        for inst in self.placed_insts() {
            if let Some(Address { base: Base::Symbol(symbol), .. }) = self.op(inst).address() {
                visit(symbol);
            }
        }
    }
}

impl Op {
    #[inline]
    pub fn address(self) -> Option<Address> {
        match self {
            Op::Lea(address) | Op::Load(address, _) | Op::Store(address, ..) => Some(address),
            _ => None,
        }
    }

    pub fn address_mut(&mut self) -> Option<&mut Address> {
        match self {
            Op::Lea(address) | Op::Load(address, _) | Op::Store(address, ..) => Some(address),
            _ => None,
        }
    }
}

impl Terminator {
    /// Visits what it tests or returns, and the arguments of its edges.
    #[inline]
    pub fn for_each_operand(&self, mut visit: impl FnMut(Value)) {
        match self {
            Self::Branch { test: value, .. } | Self::Switch { value, .. } => visit(*value),
            Self::Return(values) => values.iter().copied().for_each(&mut visit),
            Self::Jump(_) | Self::Unreachable => {}
        }
        self.edges().for_each(|edge| edge.arguments.iter().copied().for_each(&mut visit));
    }

    #[inline]
    pub fn map_operands(&mut self, mut map: impl FnMut(Value) -> Value) {
        let mut update = |value: &mut Value| *value = map(*value);
        match self {
            Self::Branch { test: value, .. } | Self::Switch { value, .. } => update(value),
            Self::Return(values) => values.iter_mut().for_each(&mut update),
            Self::Jump(_) | Self::Unreachable => {}
        }
        self.edges_mut().for_each(|edge| edge.arguments.iter_mut().for_each(&mut update));
    }
}
