//! The stack frame.
//!
//! Downward from the return address lie `rbp` at `-O0` or the saved registers at `-O2`, then the slots, those
//! that share room, the spills, the saved registers at `-O0`, and the arguments of calls. `rsp` stays put in the body.
//! A function with `asm` has the frame of `-O0` at both levels, so a block can push and still name variables.

use regalloc2::{Edit, Output};

use super::Options;
use super::abi::{CALLER_SAVED, Place};
use super::code::Code;
use super::instruction::{Area, Base, Item, Memory, Operand, Width};
use super::overlay::Overlay;
use super::register::{Reg, RegSet};
use crate::id::IdVec;
use crate::ir::{self, SlotId};

/// An SSE register takes two spill slots, and is kept whole.
const SPILL_BYTES: i32 = 8;
const STACK_ALIGNMENT: i64 = 16;

/// No displacement reaches further. The probes of a frame this large overflow the stack before it is used.
const MAXIMUM_DEPTH: i64 = 0x7FFF_0000;

/// Offsets are from `base`.
pub struct Frame {
    /// `rbp` if there is a frame pointer, else `rsp`.
    pub base: Reg,
    /// Nothing for a register alias, or a slot that no instruction names.
    pub slots: IdVec<SlotId, Option<i32>>,
    /// The callee-saved registers in use, from the highest address down.
    pub saved: Vec<(Reg, i32)>,
    pub spills: i32,
    pub spill_bytes: u32,
    /// Where the arguments on the stack begin.
    pub incoming: i32,
    pub parameters: Vec<Place>,
    /// What the prologue subtracts from `rsp`, after its pushes.
    pub size: i32,
    /// Whether `rsp` is then fit for a call.
    pub is_aligned: bool,
}

impl Frame {
    pub fn new(function: &ir::Function, code: &Code, allocation: &Output, options: &Options) -> Self {
        let is_lean = options.optimise && code.asm.is_empty();
        let saved: Vec<Reg> = (registers_in_use(code, allocation) - CALLER_SAVED).iter().collect();
        // Depths count down from just below the return address, which is aligned, and where `rbp` points.
        let pushed = if is_lean { 8 * saved.len() as i64 - 8 } else { 0 };
        let mut depth = pushed;
        let mut reserve = |size: i64, align: i64| {
            depth = ((depth + size + align - 1) & -align).min(MAXIMUM_DEPTH);
            depth as i32
        };
        let is_named = named_slots(function, code);
        let overlay = Overlay::new(function, &is_named);
        let offset_in_overlay = |id| overlay.as_ref().and_then(|overlay| overlay.offsets[id]);
        let mut slots: IdVec<SlotId, Option<i32>> = (function.slots.entries())
            .map(|(id, slot)| {
                let is_apart = is_named[id] && offset_in_overlay(id).is_none();
                is_apart.then(|| reserve(slot.size.into(), slot.align.max(1).into()))
            })
            .collect();
        if let Some(overlay) = &overlay {
            let start = i64::from(reserve(overlay.size, STACK_ALIGNMENT));
            for (depth, offset) in slots.iter_mut().zip(overlay.offsets.iter()) {
                *depth = depth.or(offset.map(|offset| (start - offset).max(0) as i32));
            }
        }
        let spills = reserve(
            allocation.num_spillslots as i64 * i64::from(SPILL_BYTES),
            if allocation.num_spillslots > 1 { 16 } else { 8 },
        );
        let saved: Vec<(Reg, i32)> = (saved.into_iter().zip(0..))
            .map(|(register, index)| (register, if is_lean { 8 * index } else { reserve(8, 8) }))
            .collect();
        let must_align = code.outgoing_bytes.is_some() || !is_lean;
        let outgoing = code.outgoing_bytes.unwrap_or(0).into();
        let bottom = reserve(outgoing, if must_align { STACK_ALIGNMENT } else { 8 });

        let (base, top) = if is_lean { (Reg::RSP, bottom) } else { (Reg::RBP, 0) };
        Self {
            base,
            slots: slots.iter().map(|depth| depth.map(|depth| top - depth)).collect(),
            saved: saved.into_iter().map(|(register, depth)| (register, top - depth)).collect(),
            spills: top - spills,
            spill_bytes: allocation.num_spillslots as u32 * SPILL_BYTES as u32,
            incoming: top + 16,
            parameters: code.parameters.clone(),
            size: bottom - pushed as i32,
            is_aligned: i64::from(bottom) % STACK_ALIGNMENT == 0,
        }
    }

    pub fn has_pointer(&self) -> bool {
        self.base == Reg::RBP
    }

    /// The register and offset at which `area` starts.
    #[inline]
    pub fn locate(&self, area: Area) -> (Reg, i32) {
        match area {
            Area::Slot(slot) => (self.base, self.slots[slot].expect("a slot that is named has a place")),
            Area::Incoming => (self.base, self.incoming),
            Area::Outgoing => (Reg::RSP, 0),
        }
    }

    pub fn spill(&self, index: usize) -> Memory<Reg> {
        Memory::at(Width::Qword, self.base, self.spills.wrapping_add(index as i32 * SPILL_BYTES))
    }
}

fn registers_in_use(code: &Code, allocation: &Output) -> RegSet {
    let moved_to = allocation.edits.iter().map(|(_, Edit::Move { to, .. })| to);
    let allocated = allocation.allocs.iter().chain(moved_to).filter_map(|place| place.as_reg());
    let clobbered = code.nodes.iter().fold(RegSet::EMPTY, |set, node| set | node.clobbers);
    allocated.fold(clobbered, |set, register| set | Reg::from(register))
}

fn named_slots(function: &ir::Function, code: &Code) -> IdVec<SlotId, bool> {
    let mut is_named = IdVec::filled(false, function.slots.len());
    code.asm.iter().flat_map(|copy| &copy.variables).for_each(|&slot| is_named[slot] = true);
    for item in &code.items {
        let Item::Instruction(instruction) = item else { continue };
        for operand in &instruction.operands {
            if let Operand::Memory(Memory { base: Base::Frame(Area::Slot(slot)), .. }) = operand {
                is_named[*slot] = true;
            }
        }
    }
    is_named
}
