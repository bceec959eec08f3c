//! `-O2`: presents the code to `regalloc2`.

use std::cell::RefCell;

use regalloc2::{
    Block, Ctx, Inst, InstRange, MachineEnv, Operand, Output, PRegSet, RegClass, RegallocOptions, VReg,
};

use super::regions::{LARGEST_WHOLE, by_regions};
use crate::ir::Groups;
use crate::x64::abi::CALLER_SAVED;
use crate::x64::code::{Code, Exit};
use crate::x64::register::{Reg, RegSet};

/// The tables of a function with more nodes would take every later function long to clear.
const LARGEST_TO_KEEP: usize = 10_000;

thread_local! {
    /// Keeps the allocator's many tables from one function to the next.
    static CONTEXT: RefCell<Ctx> = RefCell::default();
}

pub fn backtracking(code: &Code) -> Output {
    let none = PRegSet::empty();
    let general = if code.asm.is_empty() { RegSet::GENERAL } else { RegSet::GENERAL - Reg::RBP };
    let machine = MachineEnv {
        preferred_regs_by_class: [convert(RegSet::GENERAL & CALLER_SAVED), convert(RegSet::SSE), none],
        non_preferred_regs_by_class: [convert(general - CALLER_SAVED), none, none],
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    };
    let allocate = |code: &Code| allocate(code, &machine);
    if code.nodes.len() > LARGEST_WHOLE { by_regions(code, allocate) } else { allocate(code) }
}

fn allocate(code: &Code, machine: &MachineEnv) -> Output {
    let options = RegallocOptions { validate_ssa: cfg!(debug_assertions), ..RegallocOptions::default() };
    let mut allocation = CONTEXT.with_borrow_mut(|context| {
        let allocation = regalloc2::run_with_ctx(&Graph::new(code), machine, &options, context)
            .expect("selection makes demands that can be met")
            .clone();
        if code.nodes.len() > LARGEST_TO_KEEP {
            *context = Ctx::default();
        }
        allocation
    });
    super::tidy::tidy(code, &mut allocation);
    allocation
}

fn convert(registers: RegSet) -> PRegSet {
    registers.iter().fold(PRegSet::empty(), |set, register| set.with(register.into()))
}

struct Graph<'a> {
    code: &'a Code,
    successors: Groups<Block>,
    predecessors: Groups<Block>,
    /// For the last node of each block, whether the block has successors.
    goes_on: Vec<Option<bool>>,
    has_wide_vectors: bool,
}

impl<'a> Graph<'a> {
    fn new(code: &'a Code) -> Self {
        let (mut forward, mut backward) = (Vec::new(), Vec::new());
        let mut goes_on = vec![None; code.nodes.len()];
        for (from, block) in code.blocks.iter().enumerate() {
            goes_on[block.nodes.end - 1] = Some(!block.successors.is_empty());
            for to in code.successors(from) {
                forward.push((from, Block::new(to)));
                backward.push((to, Block::new(from)));
            }
        }
        let count = code.blocks.len();
        Self {
            code,
            successors: Groups::new(count, &forward),
            predecessors: Groups::new(count, &backward),
            goes_on,
            has_wide_vectors: code.nodes.iter().any(|node| node.is_wide),
        }
    }
}

impl regalloc2::Function for Graph<'_> {
    fn num_insts(&self) -> usize {
        self.code.nodes.len()
    }

    fn num_blocks(&self) -> usize {
        self.code.blocks.len()
    }

    fn entry_block(&self) -> Block {
        Block::new(0)
    }

    fn block_insns(&self, block: Block) -> InstRange {
        let nodes = &self.code.blocks[block.index()].nodes;
        InstRange::new(Inst::new(nodes.start), Inst::new(nodes.end))
    }

    fn block_succs(&self, block: Block) -> &[Block] {
        self.successors.get(block.index())
    }

    fn block_preds(&self, block: Block) -> &[Block] {
        self.predecessors.get(block.index())
    }

    fn block_params(&self, block: Block) -> &[VReg] {
        &self.code.blocks[block.index()].parameters
    }

    fn is_ret(&self, node: Inst) -> bool {
        self.goes_on[node.index()] == Some(false)
    }

    fn is_branch(&self, node: Inst) -> bool {
        self.goes_on[node.index()] == Some(true)
    }

    fn branch_blockparams(&self, block: Block, _: Inst, _: usize) -> &[VReg] {
        match &self.code.blocks[block.index()].exit {
            Exit::Jump(arguments) => arguments,
            _ => &[],
        }
    }

    fn inst_operands(&self, node: Inst) -> &[Operand] {
        self.code.demands_of(node.index())
    }

    fn inst_clobbers(&self, node: Inst) -> PRegSet {
        convert(self.code.nodes[node.index()].clobbers)
    }

    fn num_vregs(&self) -> usize {
        self.code.register_count
    }

    fn spillslot_size(&self, class: RegClass) -> usize {
        super::spill_slots(class) << usize::from(self.has_wide_vectors && class == RegClass::Float)
    }

    fn is_block_cold(&self, block: Block) -> bool {
        let block = &self.code.blocks[block.index()];
        block.is_rare || matches!(block.exit, Exit::Unreachable)
    }
}
