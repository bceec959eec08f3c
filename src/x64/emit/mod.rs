//! Puts selected code, its registers and its frame together into the final instructions.

mod align;
mod dispatch;
mod order;
mod peephole;
mod prologue;
mod reach;
mod stub;
mod wrap;

use std::cell::OnceCell;

use iced_x86::Mnemonic::{self, *};
use regalloc2::{Allocation, Edit, Inst, Output, ProgPoint};

use self::order::Order;
pub use self::prologue::{PAGE_BYTES, PROBE_LABEL};
pub use self::reach::greatest_size;
use self::wrap::Framing;
use super::allocate::edits_of;
use super::code::{Code, Exit};
use super::condition::Cc;
use super::frame::Frame;
use super::instruction::{Area, Base, Instruction, Item, Label, Memory, Operand, Width};
use super::register::{Reg, RegSet};
use super::{Function, Options, vex};
use crate::id::IdVec;
use crate::ir::Origin;
use crate::machine::Cpu;

pub const CODE_ALIGNMENT: u8 = 16;

struct Emitter<'a> {
    code: &'a Code,
    allocation: &'a Output,
    frame: &'a Frame,
    order: Order,
    framing: Vec<Framing>,
    /// Whether the prologue has run, at the place being emitted.
    is_in_frame: bool,
    starts_with_frame: IdVec<Label, Option<bool>>,
    /// How much of an SSE register a move carries there.
    sse_width: Width,
    /// The label of the loop that probes a large frame.
    probe: Label,
    /// For each node, the registers that hold something across it. Few functions need to know.
    live_across: OnceCell<Vec<RegSet>>,
    items: Vec<Item>,
    origin: Origin,
}

pub fn emit(mut code: Code, allocation: &Output, frame: Frame, options: &Options) -> Function {
    let probe = code.new_label(PROBE_LABEL);
    let framing = wrap::framing(&code, allocation, &frame);
    let mut emitter = Emitter {
        code: &code,
        allocation,
        frame: &frame,
        order: Order::new(&code, allocation, &framing, options),
        framing,
        is_in_frame: false,
        starts_with_frame: IdVec::filled(None, code.labels.len()),
        sse_width: Width::Oword,
        probe,
        live_across: OnceCell::new(),
        items: Vec::with_capacity(code.items.len() + allocation.edits.len() + 4 * code.blocks.len() + 8),
        origin: Origin::new(0),
    };
    for position in 0..emitter.order.blocks.len() {
        emitter.block(position);
    }
    if options.optimise {
        peephole::improve(&mut emitter.items);
        align::align_loops(&mut emitter.items, code.labels.len());
        dispatch::replicate(&mut emitter.items, &code);
    }
    let stubs_start = emitter.items.len();
    emitter.stubs();
    emitter.tables();
    let Emitter { mut items, starts_with_frame, .. } = emitter;
    if options.optimise && options.cpu >= Cpu::V3 {
        vex::convert(&mut items);
    }
    reach::shorten_jumps(&mut items, code.labels.len());
    let alignment = align::of_function(&items, options);
    Function {
        items,
        stubs_start,
        alignment,
        labels: code.labels,
        starts_with_frame,
        asm: code.asm,
        call_sites: Vec::new(),
        frame,
    }
}

impl Emitter<'_> {
    fn push<const N: usize>(&mut self, mnemonic: Mnemonic, operands: [Operand; N]) {
        self.items.push(Item::Instruction(Instruction::new(mnemonic, operands, self.origin)));
    }

    fn start_at(&mut self, label: Label, has_frame: bool) {
        self.items.push(Item::Label(label));
        self.starts_with_frame[label] = Some(has_frame);
    }

    fn block(&mut self, position: usize) {
        let (code, index) = (self.code, self.order.blocks[position]);
        let block = &code.blocks[index];
        if self.order.is_aligned[index] {
            self.items.push(Item::Align(CODE_ALIGNMENT));
        }
        self.start_at(block.label, self.framing[index] == Framing::Within);
        self.is_in_frame = self.framing[index] != Framing::Without;
        if self.framing[index] == Framing::Builds {
            self.origin = Origin::new(0);
            self.prologue();
        }
        let mut edits = edits_of(code, self.allocation, index);
        for node in block.nodes.clone() {
            self.origin = code.nodes[node].origin;
            self.sse_width = if code.nodes[node].is_wide { Width::Yword } else { Width::Oword };
            self.moves_at(ProgPoint::before(Inst::new(node)), &mut edits);
            self.node_with_saves(node);
            self.moves_at(ProgPoint::after(Inst::new(node)), &mut edits);
        }
        self.exit(index, self.order.blocks.get(position + 1).map(|&next| code.blocks[next].label));
    }

    /// Takes the moves for `here` off the front of `edits`.
    #[inline]
    fn moves_at(&mut self, here: ProgPoint, edits: &mut &[(ProgPoint, Edit)]) {
        while let [(point, Edit::Move { from, to }), rest @ ..] = *edits
            && *point == here
        {
            self.move_between(*from, *to, 0);
            *edits = rest;
        }
    }

    #[inline]
    fn node_with_saves(&mut self, node: usize) {
        let kept = self.code.nodes[node].kept;
        if kept == RegSet::EMPTY {
            return self.node(node);
        }
        self.keeping(self.live_across(node) & kept, |this, _| this.node(node));
    }

    fn node(&mut self, node: usize) {
        let places = self.places(node);
        for item in self.code.items_of(node) {
            self.items.push(*item);
            let Some(Item::Instruction(instruction)) = self.items.last_mut() else { continue };
            for operand in &mut instruction.operands {
                match operand {
                    Operand::None => break,
                    Operand::Register(register, width) => {
                        match register.as_placeholder().map(|demand| places[demand]) {
                            Some(place) if place.is_stack() => {
                                *operand = Operand::Memory(self.frame.spill(place.index()).part(*width, 0))
                            }
                            _ => *register = assigned(*register, places),
                        }
                    }
                    Operand::Memory(memory) => {
                        if let Base::Frame(Area::Slot(slot)) = memory.base {
                            instruction.slot = Some(slot);
                        }
                        resolve(memory, places, self.is_in_frame.then_some(self.frame));
                    }
                    Operand::Immediate(..) | Operand::Label(..) | Operand::Function(_) => {}
                }
            }
            if changes_nothing(instruction) {
                self.items.pop();
            }
        }
    }

    /// `pushed` is how far `rsp` has moved down since the prologue.
    fn move_between(&mut self, from: Allocation, to: Allocation, pushed: i32) {
        let is_sse = [from, to].iter().any(|place| place.as_reg().is_some_and(|it| Reg::from(it).is_sse()));
        let width = if is_sse { self.sse_width } else { Width::Qword };
        let [source, target] = [from, to].map(|place| match place.as_reg() {
            Some(register) => Operand::Register(register.into(), width),
            None => {
                let shift = if self.frame.has_pointer() { 0 } else { pushed };
                Operand::Memory(self.frame.spill(place.index()).part(width, shift))
            }
        });
        match (from.is_reg(), to.is_reg()) {
            _ if from == to => {}
            // Only `-O0` asks for this, and only for a scalar.
            (false, false) => {
                self.push(Push, [source]);
                self.push(Pop, [target]);
            }
            _ if !is_sse => self.push(Mov, [target, source]),
            (true, true) => self.push(Movaps, [target, source]),
            _ => self.push(Movups, [target, source]),
        }
    }

    /// Where a jump to `label` should go, past any empty blocks.
    fn destination(&self, label: Label) -> Label {
        self.code.blocks[self.order.destinations[self.code.block_index(label)]].label
    }

    fn exit(&mut self, block: usize, next: Option<Label>) {
        let block = &self.code.blocks[block];
        let successor = |index: usize| self.destination(block.successors[index]);
        let last_target = match block.exit {
            Exit::Jump(_) => successor(0),
            Exit::Branch { mut condition, or_parity } => {
                let (mut then, mut otherwise) = (successor(0), successor(1));
                if or_parity {
                    self.push(Cc::Parity.jump(), [Operand::target(then)]);
                }
                if Some(then) == next {
                    (condition, then, otherwise) = (condition.negated(), otherwise, then);
                }
                self.push(condition.jump(), [Operand::target(then)]);
                otherwise
            }
            Exit::Table { .. } => return,
            Exit::Return => {
                self.epilogue();
                return self.push(Ret, []);
            }
            Exit::TailCall(target) => {
                self.epilogue();
                return self.push(Jmp, [target]);
            }
            Exit::Unreachable => return self.push(Ud2, []),
        };
        if Some(last_target) != next {
            self.push(Jmp, [Operand::target(last_target)]);
        }
    }

    fn tables(&mut self) {
        for block in &self.code.blocks {
            let Exit::Table { table, ref targets } = block.exit else { continue };
            self.items.extend([Item::Align(4), Item::Label(table)]);
            for &target in targets {
                self.items.push(Item::TableEntry { table, target: self.destination(target) });
            }
        }
    }
}

impl<'a> Emitter<'a> {
    /// What each of a node's demands was given.
    fn places(&self, node: usize) -> &'a [Allocation] {
        &self.allocation.allocs[self.code.demand_range(node)]
    }
}

#[inline]
fn assigned(register: Reg, places: &[Allocation]) -> Reg {
    match register.as_placeholder() {
        Some(demand) => places[demand].as_reg().expect("an instruction's operand is given a register").into(),
        None => register,
    }
}

/// Gives an address its real registers. `frame` is there once it has been built.
#[inline]
fn resolve(memory: &mut Memory<Reg>, places: &[Allocation], frame: Option<&Frame>) {
    memory.index = memory.index.map(|index| assigned(index, places));
    match &mut memory.base {
        Base::Register(base) => *base = assigned(*base, places),
        &mut Base::Frame(area) => {
            // Without a frame, only the return address lies below the arguments.
            let (base, offset) = frame.map_or((Reg::RSP, 8), |frame| frame.locate(area));
            (memory.base, memory.offset) = (Base::Register(base), memory.offset.wrapping_add(offset));
        }
        Base::Static(_) => {}
    }
}

/// A 32-bit move is not one of these: it clears the top of its register.
fn changes_nothing(instruction: &Instruction) -> bool {
    match (instruction.mnemonic, &instruction.operands) {
        (Mov | Movaps, [Operand::Register(to, Width::Qword), Operand::Register(from, _), ..]) => to == from,
        (Lea, &[Operand::Register(to, Width::Qword), Operand::Memory(from), ..]) => {
            from == Memory::at(Width::Address, to, 0)
        }
        _ => false,
    }
}
