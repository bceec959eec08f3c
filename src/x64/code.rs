//! Selected code, before it has registers.
//!
//! The unit of allocation is a *node*: a short run of instructions, with a list of virtual registers and
//! what each must satisfy. The instructions name those by their place in the list. An allocator sees only
//! the lists, and puts its moves between nodes. A move leaves the flags alone, so flags may cross nodes.

use std::ops::Range;

use iced_x86::Mnemonic;
use regalloc2::{Operand as Demand, OperandConstraint, RegClass, VReg};
use smallvec::SmallVec;

use super::abi::Place;
use super::condition::Cc;
use super::instruction::{AsmCopy, AsmCopyId, Instruction, Item, Label, Memory, Operand, Width};
use super::register::{Reg, RegSet};
use crate::id::{IdVec, id};
use crate::ir::{FunctionId, Origin};

id!(StubId);

pub struct Code {
    /// In layout order. No edge leads from a block with several successors to one with several predecessors.
    pub blocks: Vec<Block>,
    pub nodes: Vec<Node>,
    pub demands: Vec<Demand>,
    pub items: Vec<Item>,
    pub stubs: IdVec<StubId, Stub>,
    /// If there are any, `rbp` is the frame pointer.
    pub asm: IdVec<AsmCopyId, AsmCopy>,
    pub labels: IdVec<Label, &'static str>,
    /// The index of the block that a label starts.
    pub block_indices: IdVec<Label, u32>,
    pub register_count: usize,
    /// The register of each value of the IR that has one of its own.
    pub values: IdVec<crate::ir::Value, Option<VReg>>,
    /// Register aliases. Unlike other virtual registers, they are assigned many times.
    pub aliases: Vec<(VReg, Reg)>,
    /// Where each of the function's parameters arrives.
    pub parameters: Vec<Place>,
    /// The most stack that the arguments of one call take; nothing if only stubs make calls.
    pub outgoing_bytes: Option<u32>,
    /// See `ir::Function::may_be_resumed`.
    pub may_be_resumed: bool,
    /// What new instructions are put down to.
    pub origin: Origin,
    /// Whether new nodes stand where 256-bit vectors may be live.
    pub is_wide: bool,
    /// The node being built.
    open: Node,
}

pub struct Block {
    pub label: Label,
    /// The last is where the exit happens.
    pub nodes: Range<usize>,
    pub parameters: SmallVec<[VReg; 4]>,
    pub exit: Exit,
    pub successors: SmallVec<[Label; 2]>,
    /// It is not in the IR, and exists to hold the moves of one edge.
    pub is_edge: bool,
    /// The optimiser expects it not to run.
    pub is_rare: bool,
}

#[derive(Clone)]
pub enum Exit {
    /// With the arguments for its successor's parameters.
    Jump(SmallVec<[VReg; 4]>),
    /// To the first successor if the condition holds, or `or_parity` and that flag is set; else to the second.
    Branch {
        condition: Cc,
        or_parity: bool,
    },
    /// The last node has jumped through this table.
    Table {
        table: Label,
        targets: Vec<Label>,
    },
    Return,
    /// Takes down the frame and jumps to this operand.
    TailCall(Operand),
    Unreachable,
}

#[derive(Clone)]
pub struct Node {
    items: Range<u32>,
    demands: Range<u32>,
    /// What it overwrites besides its results.
    pub clobbers: RegSet,
    /// The registers that its demands name.
    pub fixed: RegSet,
    /// It makes a call, yet hides that from these registers: those that are live are saved around it.
    pub kept: RegSet,
    /// The moves around it must carry whole `ymm` registers. Anywhere else that would slow down SSE code.
    pub is_wide: bool,
    pub stub: Option<StubId>,
    pub origin: Origin,
}

/// Rarely run code that a node jumps to. Its operands belong to that node.
pub struct Stub {
    pub label: Label,
    pub action: Action,
}

/// An argument that is a `Width::Address` operand stands for that address.
pub type StubArguments = SmallVec<[Operand; 4]>;

pub enum Action {
    Trap {
        handler: FunctionId,
        arguments: StubArguments,
    },
    /// Calls a function, and keeps every live register.
    Call {
        callee: FunctionId,
        arguments: StubArguments,
        result: Option<Reg>,
        resume: Label,
    },
    /// Divides `rax` by -1, for which `idiv` would fault on the most negative number.
    Negate {
        width: Width,
        resume: Label,
    },
}

/// An operand over virtual registers.
#[derive(Clone, Copy)]
pub enum Arg {
    Read(VReg, Width),
    /// Like `Read`, but a spill slot will do as well.
    ReadAnywhere(VReg, Width),
    Write(VReg, Width),
    /// The first operand of a two-address instruction: `from` goes in, and `to` comes out.
    Update {
        to: VReg,
        from: VReg,
        width: Width,
    },
    Memory(Memory<VReg>),
    Plain(Operand),
}

impl Code {
    /// Makes room for about `size` instructions, in about `block_count` blocks.
    pub fn new(size: usize, block_count: usize, origin: Origin) -> Self {
        let empty = RegSet::EMPTY;
        Self {
            blocks: Vec::with_capacity(block_count),
            nodes: Vec::with_capacity(size),
            demands: Vec::with_capacity(size * 2),
            items: Vec::with_capacity(size),
            stubs: IdVec::default(),
            asm: IdVec::default(),
            labels: IdVec::with_capacity(2 * block_count),
            block_indices: IdVec::with_capacity(2 * block_count),
            register_count: 0,
            values: IdVec::default(),
            aliases: Vec::new(),
            parameters: Vec::new(),
            outgoing_bytes: None,
            may_be_resumed: false,
            origin,
            is_wide: false,
            open: Node {
                items: 0..0,
                demands: 0..0,
                clobbers: empty,
                fixed: empty,
                kept: empty,
                is_wide: false,
                stub: None,
                origin,
            },
        }
    }

    #[inline]
    pub fn demand_range(&self, node: usize) -> Range<usize> {
        let demands = &self.nodes[node].demands;
        demands.start as usize..demands.end as usize
    }

    #[inline]
    pub fn demands_of(&self, node: usize) -> &[Demand] {
        &self.demands[self.demand_range(node)]
    }

    #[inline]
    pub fn items_of(&self, node: usize) -> &[Item] {
        let items = &self.nodes[node].items;
        &self.items[items.start as usize..items.end as usize]
    }

    pub fn block_index(&self, label: Label) -> usize {
        self.block_indices[label] as usize
    }

    pub fn successors(&self, block: usize) -> impl Iterator<Item = usize> {
        self.blocks[block].successors.iter().map(|&label| self.block_index(label))
    }

    pub fn new_register(&mut self, class: RegClass) -> VReg {
        self.register_count += 1;
        VReg::new(self.register_count - 1, class)
    }

    pub fn new_label(&mut self, stem: &'static str) -> Label {
        self.block_indices.push(u32::MAX);
        self.labels.push(stem)
    }

    /// Adds a node of one instruction.
    #[inline]
    pub fn emit<const N: usize>(&mut self, mnemonic: Mnemonic, args: [Arg; N]) {
        // An instruction is large, so its operands are written where they will stay.
        self.push(mnemonic, []);
        for (index, &arg) in args.iter().enumerate() {
            let operand = self.bind(arg);
            if let Some(Item::Instruction(instruction)) = self.items.last_mut() {
                instruction.operands[index] = operand;
            }
        }
        self.end_node();
    }

    /// Makes `arg` an operand of the open node.
    #[inline(always)]
    pub fn bind(&mut self, arg: Arg) -> Operand {
        match arg {
            Arg::Read(register, width) => Operand::Register(self.demand(Demand::reg_use(register)), width),
            Arg::ReadAnywhere(register, width) => {
                Operand::Register(self.demand(Demand::any_use(register)), width)
            }
            Arg::Write(register, width) => Operand::Register(self.demand(Demand::reg_def(register)), width),
            Arg::Update { to, from, width } => Operand::Register(self.update(to, from), width),
            Arg::Memory(memory) => Operand::Memory(memory.map(|part| self.demand(Demand::reg_use(part)))),
            Arg::Plain(operand) => operand,
        }
    }

    /// The register that `from` enters the open node in, and `to` leaves it in.
    #[inline]
    pub fn update(&mut self, to: VReg, from: VReg) -> Reg {
        let input = self.demands.len() - self.open.demands.start as usize;
        self.demand(Demand::reg_use(from));
        self.demand(Demand::reg_reuse_def(to, input))
    }

    /// Adds a demand to the open node, and returns what its instructions should call the register.
    #[inline]
    pub fn demand(&mut self, demand: Demand) -> Reg {
        self.demands.push(demand);
        if let OperandConstraint::FixedReg(register) = demand.constraint() {
            self.open.fixed |= Reg::from(register);
            return register.into();
        }
        Reg::placeholder(self.demands.len() - 1 - self.open.demands.start as usize)
    }

    pub fn read_in(&mut self, value: VReg, register: Reg) {
        self.demand(Demand::reg_fixed_use(value, register.into()));
    }

    pub fn write_in(&mut self, value: VReg, register: Reg) {
        self.demand(Demand::reg_fixed_def(value, register.into()));
    }

    pub fn clobber(&mut self, registers: impl Into<RegSet>) {
        self.open.clobbers |= registers;
    }

    pub fn keep(&mut self, registers: RegSet) {
        self.open.clobbers = self.open.clobbers - registers;
        self.open.kept = registers;
    }

    /// Adds an instruction to the open node.
    #[inline]
    pub fn push<const N: usize>(&mut self, mnemonic: Mnemonic, operands: [Operand; N]) {
        self.items.push(Item::Instruction(Instruction::new(mnemonic, operands, self.origin)));
    }

    pub fn push_jump(&mut self, condition: Cc, target: Label) {
        self.push(condition.jump(), [Operand::target(target)]);
    }

    pub fn push_label(&mut self, label: Label) {
        self.items.push(Item::Label(label));
    }

    /// Gives the open node its stub, and returns the label to jump to.
    pub fn attach_stub(&mut self, stem: &'static str, action: Action) -> Label {
        let label = self.new_label(stem);
        self.open.stub = Some(self.stubs.push(Stub { label, action }));
        label
    }

    #[inline]
    pub fn end_node(&mut self) {
        let (items, demands) = (self.items.len() as u32, self.demands.len() as u32);
        let open = &mut self.open;
        self.nodes.push(Node {
            items: std::mem::replace(&mut open.items.start, items)..items,
            demands: std::mem::replace(&mut open.demands.start, demands)..demands,
            clobbers: std::mem::take(&mut open.clobbers),
            fixed: std::mem::take(&mut open.fixed),
            kept: std::mem::take(&mut open.kept),
            is_wide: self.is_wide,
            stub: open.stub.take(),
            origin: self.origin,
        });
    }

    pub fn start_block(&mut self, label: Label, parameters: SmallVec<[VReg; 4]>, is_edge: bool) {
        self.block_indices[label] = self.blocks.len() as u32;
        let (nodes, successors) = (self.nodes.len()..self.nodes.len(), SmallVec::new());
        self.blocks.push(Block {
            label,
            nodes,
            parameters,
            exit: Exit::Unreachable,
            successors,
            is_edge,
            is_rare: false,
        });
    }

    /// Ends the open node, which may be empty, and with it the block.
    pub fn end_block(&mut self, exit: Exit, successors: &[Label]) {
        self.end_node();
        let block = self.blocks.last_mut().expect("a block was started");
        block.nodes.end = self.nodes.len();
        block.exit = exit;
        block.successors = SmallVec::from_slice(successors);
    }
}
