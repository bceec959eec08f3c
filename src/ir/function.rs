//! A function: blocks of instructions, and the stack slots that they use.

use smallvec::SmallVec;

use super::{Call, CallId, Callee, FunctionId, Op, Origin, Parameter, Register, Step, Ty};
use crate::id::{IdVec, id};
use crate::source::Span;

id!(
    /// An instruction, and the value that it defines.
    Value
);
id!(BlockId);
id!(SlotId);

#[derive(Clone, Debug)]
pub struct Function {
    pub id: FunctionId,
    /// How each of the entry block's parameters arrives.
    pub parameters: Vec<Parameter>,
    pub results: SmallVec<[Ty; 2]>,
    pub insts: IdVec<Value, Inst>,
    pub blocks: IdVec<BlockId, Block>,
    /// The blocks that are part of the function, in the order of the output. The first is the entry, which
    /// nothing jumps to. As the generators leave it, this is source order, every block is reachable, and a
    /// value is defined before it is used. A jump backward closes a loop, or leads to shared releases.
    pub layout: Vec<BlockId>,
    pub slots: IdVec<SlotId, Slot>,
    pub calls: IdVec<CallId, Call>,
    pub steps: IdVec<Origin, Step>,
    /// It names a function such as `setjmp`. Any later call may then lead back to where that returns, along an edge
    /// that no analysis sees. So the function is not optimised or inlined, and nothing in its frame shares a place.
    pub may_be_resumed: bool,
    /// The runtime asks for that, except on rare paths.
    pub is_always_inlined: bool,
    /// The callees that may lead back here by tail calls alone. The optimiser finds them, after its last pass.
    pub tail_recursive_callees: Vec<FunctionId>,
    lists: Vec<Value>,
}

#[derive(Clone, Copy, Debug)]
pub struct Inst {
    pub op: Op,
    pub ty: Ty,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub parameters: SmallVec<[Value; 4]>,
    pub insts: Vec<Value>,
    pub terminator: Terminator,
    /// The terminator's origin.
    pub origin: Origin,
    /// The stem of its label, such as `while` or `end_if`.
    pub label: &'static str,
    /// Expected not to run, like the original of a loop that has a faster copy. It is only a hint.
    pub is_rare: bool,
}

#[derive(Clone, Debug)]
pub enum Terminator {
    Jump(Edge),
    Branch {
        test: Value,
        then: Edge,
        otherwise: Edge,
    },
    /// The cases are distinct constants of the value's type.
    Switch {
        value: Value,
        cases: Vec<(u64, Edge)>,
        default: Edge,
    },
    Return(SmallVec<[Value; 2]>),
    /// Follows a call that never returns, or is the default of a `Switch` whose cases cover everything.
    Unreachable,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    pub target: BlockId,
    pub arguments: SmallVec<[Value; 4]>,
}

#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub size: u32,
    pub align: u32,
    /// Where the source names the variable that it holds; nothing for a temporary.
    pub name: Option<Span>,
    /// A register alias. Only whole loads and stores touch it, a store comes first, and two aliases of
    /// one register never interleave in the layout.
    pub register: Option<Register>,
}

impl Slot {
    pub fn temporary(size: u32, align: u32) -> Self {
        Self { size, align, name: None, register: None }
    }

    /// Only such a slot is worth an `Op::Lifetime`. The optimiser can make scalars of any other.
    pub fn is_large(&self) -> bool {
        self.size > 128
    }
}

/// A run of values in the function's pool. It belongs to one instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct List {
    start: u32,
    end: u32,
}

impl List {
    fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl Function {
    pub fn new(id: FunctionId) -> Self {
        Self {
            id,
            parameters: Vec::new(),
            results: SmallVec::new(),
            insts: IdVec::default(),
            blocks: IdVec::default(),
            layout: Vec::new(),
            slots: IdVec::default(),
            calls: IdVec::default(),
            steps: IdVec::default(),
            may_be_resumed: false,
            is_always_inlined: false,
            tail_recursive_callees: Vec::new(),
            lists: Vec::new(),
        }
    }

    pub fn entry(&self) -> BlockId {
        self.layout[0]
    }

    /// Makes an empty block, which is not yet in the layout.
    pub fn new_block(&mut self, label: &'static str, origin: Origin) -> BlockId {
        let terminator = Terminator::Unreachable;
        self.blocks.push(Block {
            parameters: SmallVec::new(),
            insts: Vec::new(),
            terminator,
            origin,
            label,
            is_rare: false,
        })
    }

    pub fn add_parameter(&mut self, block: BlockId, ty: Ty, origin: Origin) -> Value {
        let parameter = self.insts.push(Inst { op: Op::Parameter, ty, origin });
        self.blocks[block].parameters.push(parameter);
        parameter
    }

    pub fn constant(&mut self, ty: Ty, bits: u64, origin: Origin) -> Value {
        self.insts.push(Inst { op: Op::Const(ty.truncate(bits)), ty, origin })
    }

    pub fn as_constant(&self, value: Value) -> Option<u64> {
        match self.insts[value].op {
            Op::Const(bits) => Some(bits),
            _ => None,
        }
    }

    pub fn new_list(&mut self, values: &[Value]) -> List {
        let start = self.lists.len() as u32;
        self.lists.extend_from_slice(values);
        List { start, end: self.lists.len() as u32 }
    }

    pub fn list(&self, list: List) -> &[Value] {
        &self.lists[list.range()]
    }

    #[inline]
    pub fn for_each_operand(&self, inst: Value, mut visit: impl FnMut(Value)) {
        let mut op = self.insts[inst].op;
        op.visit_inline_operands(&mut |value| visit(*value));
        match op {
            Op::Guard { arguments, .. } => self.list(arguments).iter().copied().for_each(visit),
            Op::Call(call) => {
                let call = &self.calls[call];
                if let Callee::Indirect(pointer) = call.callee {
                    visit(pointer);
                }
                call.arguments.iter().for_each(|&(argument, _)| visit(argument));
            }
            _ => {}
        }
    }

    #[inline]
    pub fn map_operands(&mut self, inst: Value, mut map: impl FnMut(Value) -> Value) {
        let mut update = |value: &mut Value| *value = map(*value);
        let op = &mut self.insts[inst].op;
        op.visit_inline_operands(&mut update);
        match *op {
            Op::Guard { arguments, .. } => self.lists[arguments.range()].iter_mut().for_each(update),
            Op::Call(call) => {
                let call = &mut self.calls[call];
                if let Callee::Indirect(pointer) = &mut call.callee {
                    update(pointer);
                }
                call.arguments.iter_mut().for_each(|(argument, _)| update(argument));
            }
            _ => {}
        }
    }
}

impl From<BlockId> for Edge {
    fn from(target: BlockId) -> Self {
        Self { target, arguments: SmallVec::new() }
    }
}

impl Terminator {
    #[inline]
    pub fn edges(&self) -> impl DoubleEndedIterator<Item = &Edge> {
        let count = match self {
            Self::Return(_) | Self::Unreachable => 0,
            Self::Jump(_) => 1,
            Self::Branch { .. } => 2,
            Self::Switch { cases, .. } => cases.len() + 1,
        };
        (0..count).map(move |index| match self {
            Self::Return(_) | Self::Unreachable => unreachable!("it has no edge"),
            Self::Jump(edge) => edge,
            Self::Branch { then, otherwise, .. } => [then, otherwise][index],
            Self::Switch { cases, default, .. } => cases.get(index).map_or(default, |(_, edge)| edge),
        })
    }

    pub fn edges_mut(&mut self) -> impl Iterator<Item = &mut Edge> {
        let (cases, first, last): (&mut [(u64, Edge)], _, _) = match self {
            Self::Jump(edge) => (&mut [], None, Some(edge)),
            Self::Branch { then, otherwise, .. } => (&mut [], Some(then), Some(otherwise)),
            Self::Switch { cases, default, .. } => (cases, None, Some(default)),
            Self::Return(_) | Self::Unreachable => (&mut [], None, None),
        };
        cases.iter_mut().map(|(_, edge)| edge).chain(first).chain(last)
    }
}
