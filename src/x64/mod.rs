//! The back end: from the IR to typed x86-64 instructions, and from those to NASM text or an ELF object.
//!
//! `select` chooses instructions over virtual registers, `allocate` gives those their places, `frame` lays
//! out the stack, and `emit` puts the three together. Only the allocator differs between the two levels.

pub mod abi;
mod addresses;
mod allocate;
mod call_sites;
mod code;
mod condition;
pub mod elf;
mod emit;
mod frame;
mod inspect;
mod instruction;
pub mod nasm;
mod overlay;
mod register;
mod sections;
mod select;
#[cfg(test)]
mod tests;
pub mod unwind;
mod vex;

use self::call_sites::CallSite;
pub use self::call_sites::Tracer;
pub use self::frame::Frame;
pub use self::inspect::{FrameRow, Whereabouts};
pub use self::instruction::Item;
use self::instruction::{AsmCopy, AsmCopyId, Label};
pub use self::register::Reg;
pub use self::unwind::number as dwarf_number;
use crate::id::IdVec;
use crate::ir::{self, Symbols};
use crate::machine::Cpu;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub optimise: bool,
    pub cpu: Cpu,
}

/// A finished function. Every register is real, every offset known, and every jump has its size.
pub struct Function {
    pub items: Vec<Item>,
    /// `items[stubs_start..]` are the stubs and jump tables that follow the body.
    pub stubs_start: usize,
    /// Its start is a multiple of this, and so of every `Align` in it: its bytes are the same wherever it lies.
    pub alignment: u8,
    /// The stem of each label's name.
    pub labels: IdVec<Label, &'static str>,
    /// For the label of a block or a stub: whether the prologue has run on the way there.
    pub starts_with_frame: IdVec<Label, Option<bool>>,
    pub asm: IdVec<AsmCopyId, AsmCopy>,
    pub frame: Frame,
    pub call_sites: Vec<CallSite>,
}

/// A program without `std` needs no `tracer`.
pub fn compile(
    function: &ir::Function,
    symbols: &Symbols,
    options: &Options,
    tracer: Option<&Tracer>,
) -> Function {
    let options = &Options { optimise: options.optimise && !function.may_be_resumed, ..*options };
    let code = select::select(function, symbols, options, tracer);
    let allocation = if options.optimise { allocate::backtracking(&code) } else { allocate::linear(&code) };
    let frame = Frame::new(function, &code, &allocation, options);
    let mut machine = emit::emit(code, &allocation, frame, options);
    machine.call_sites = tracer.map(|tracer| tracer.call_sites(function, &machine)).unwrap_or_default();
    machine
}
