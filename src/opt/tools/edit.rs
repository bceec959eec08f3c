//! The tools that passes change a function with.

use smallvec::SmallVec;

use crate::id::IdVec;
use crate::ir::{
    Access, Address, Base, BinaryOp, BlockId, Call, Cfg, Condition, Conversion, Edge, Function, Inst, Op,
    Origin, Slot, SlotId, Terminator, Ty, UnaryOp, Value,
};

/// Values to be replaced by others. One sweep at the end of a pass applies them all, so the IR needs no use lists.
#[derive(Default)]
pub struct Replacements(IdVec<Value, Option<Value>>);

impl Replacements {
    pub fn insert(&mut self, old: Value, new: Value) {
        if old.index() >= self.0.len() {
            self.0.resize((2 * old.index() + 1).max(128), None);
        }
        self.0[old] = Some(self.resolve(new));
    }

    #[inline]
    pub fn resolve(&self, mut value: Value) -> Value {
        while let Some(&Some(next)) = self.0.get(value) {
            value = next;
        }
        value
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn apply(&self, function: &mut Function) {
        if self.is_empty() {
            return;
        }
        for position in 0..function.layout.len() {
            map_block_operands(function, function.layout[position], |value| self.resolve(value));
        }
    }
}

pub fn map_block_operands(function: &mut Function, block: BlockId, mut map: impl FnMut(Value) -> Value) {
    for index in 0..function.blocks[block].insts.len() {
        function.map_operands(function.blocks[block].insts[index], &mut map);
    }
    function.blocks[block].terminator.map_operands(map);
}

/// Brings the layout up to date after edges have changed: the reachable blocks, in reverse postorder.
pub fn refresh_layout(function: &mut Function) {
    function.layout = Cfg::new(function).order;
}

/// Takes a block's terminator out, so that it can be changed while the function is.
pub fn take_terminator(function: &mut Function, block: BlockId) -> Terminator {
    std::mem::replace(&mut function.blocks[block].terminator, Terminator::Unreachable)
}

/// Makes a block with parameters like those of `target`, which passes them on to it.
pub fn new_forwarder(function: &mut Function, target: BlockId, label: &'static str) -> BlockId {
    let block = function.new_block(label, function.blocks[target].origin);
    for parameter in function.blocks[target].parameters.clone() {
        let Inst { ty, origin, .. } = function.insts[parameter];
        function.add_parameter(block, ty, origin);
    }
    let arguments = function.blocks[block].parameters.clone();
    function.blocks[block].terminator = Terminator::Jump(Edge { target, arguments });
    block
}

/// Makes a slot that `promote` will turn into values.
pub fn new_variable(function: &mut Function, ty: Ty) -> SlotId {
    function.slots.push(Slot::temporary(ty.bytes(), ty.bytes()))
}

pub fn load_variable(slot: SlotId) -> Op {
    Op::Load(Address::at(Base::Slot(slot)), Access::ANY)
}

pub fn store_variable(slot: SlotId, value: Value) -> Op {
    Op::Store(Address::at(Base::Slot(slot)), value, Access::ANY)
}

/// Puts a new instruction at the end of a block.
pub fn append(function: &mut Function, block: BlockId, op: Op, ty: Ty, origin: Origin) -> Value {
    let value = function.insts.push(Inst { op, ty, origin });
    function.blocks[block].insts.push(value);
    value
}

/// Something that makes instructions.
pub trait Emit {
    fn function(&self) -> &Function;

    fn emit(&mut self, op: Op, ty: Ty) -> Value;

    fn constant(&mut self, ty: Ty, bits: u64) -> Value {
        self.emit(Op::Const(ty.truncate(bits)), ty)
    }

    fn unary(&mut self, op: UnaryOp, a: Value) -> Value {
        self.emit(Op::Unary(op, a), self.function().ty(a))
    }

    fn binary(&mut self, op: BinaryOp, a: Value, b: Value) -> Value {
        self.emit(Op::Binary(op, a, b), self.function().ty(a))
    }

    fn with_constant(&mut self, op: BinaryOp, a: Value, bits: u64) -> Value {
        let b = self.constant(self.function().ty(a), bits);
        self.binary(op, a, b)
    }

    fn compare(&mut self, condition: Condition, a: Value, b: Value) -> Value {
        self.emit(Op::Compare(condition, a, b), Ty::I8)
    }

    fn select(&mut self, test: Value, then: Value, otherwise: Value) -> Value {
        self.emit(Op::Select { test, then, otherwise }, self.function().ty(then))
    }

    /// `a condition b ? a : b`.
    fn extreme(&mut self, condition: Condition, a: Value, b: Value) -> Value {
        let test = self.compare(condition, a, b);
        self.select(test, a, b)
    }

    /// Brings an integer to another width, by `extension` if that is wider.
    fn resize(&mut self, extension: Conversion, value: Value, to: Ty) -> Value {
        match to.cmp(&self.function().ty(value)) {
            std::cmp::Ordering::Less => self.emit(Op::Convert(Conversion::Truncate, value), to),
            std::cmp::Ordering::Equal => value,
            std::cmp::Ordering::Greater => self.emit(Op::Convert(extension, value), to),
        }
    }

    /// The same low bits as another type, with zeros above them.
    fn reinterpret(&mut self, mut value: Value, to: Ty) -> Value {
        let from = self.function().ty(value);
        if from == to {
            return value;
        }
        if from.is_float() {
            value = self.emit(Op::Convert(Conversion::Bitcast, value), Ty::integer(from.bytes()));
        }
        value = self.resize(Conversion::ZeroExtend, value, Ty::integer(to.bytes()));
        if to.is_float() { self.emit(Op::Convert(Conversion::Bitcast, value), to) } else { value }
    }
}

/// Appends instructions to a block, all with the same origin.
pub struct Cursor<'a> {
    pub function: &'a mut Function,
    pub block: BlockId,
    pub origin: Origin,
}

impl Cursor<'_> {
    /// Returns its results.
    pub fn call(&mut self, call: Call) -> SmallVec<[Value; 4]> {
        let types = call.results.clone();
        let op = Op::Call(self.function.calls.push(call));
        let call = self.emit(op, Ty::Void);
        types.into_iter().zip(0..).map(|(ty, index)| self.emit(Op::Result { call, index }, ty)).collect()
    }
}

impl Emit for Cursor<'_> {
    fn function(&self) -> &Function {
        self.function
    }

    fn emit(&mut self, op: Op, ty: Ty) -> Value {
        match op {
            Op::Const(bits) => self.function.constant(ty, bits, self.origin),
            _ => append(self.function, self.block, op, ty, self.origin),
        }
    }
}

/// Calls `keep` on each instruction of a block, and removes the instruction if it returns false. What `keep` emits
/// goes just before that position.
pub fn rewrite_block(
    function: &mut Function,
    block: BlockId,
    mut keep: impl FnMut(&mut Cursor, Value) -> bool,
) {
    let room = Vec::with_capacity(function.blocks[block].insts.len());
    for inst in std::mem::replace(&mut function.blocks[block].insts, room) {
        let origin = function.insts[inst].origin;
        if keep(&mut Cursor { function, block, origin }, inst) {
            function.blocks[block].insts.push(inst);
        }
    }
}

pub fn rewrite(function: &mut Function, mut keep: impl FnMut(&mut Cursor, Value) -> bool) {
    for position in 0..function.layout.len() {
        rewrite_block(function, function.layout[position], &mut keep);
    }
}
