//! `-g`: DWARF for the built-in assembler. It only reads finished code, so it cannot change any.
//!
//! Each function is described on its own, in offsets from its start, and `unit` joins the descriptions.
//! The runtime is left out: a debugger steps over what has no lines.

mod lines;
mod scopes;
mod types;
mod unit;

use std::path::Path;

use gimli::write::{EndianVec, Sections};
use gimli::{LittleEndian, Register, SectionId};

use crate::ir::{self, DataId, FunctionId};
use crate::source::Sources;
use crate::typed::Program;
use crate::x64::elf::MachineCode;
use crate::x64::elf::debug::Section;
use crate::x64::{self, Function, Item, Reg};

pub struct Describer<'a> {
    pub program: &'a Program,
    pub sources: &'a Sources,
    /// What the names of the source files are relative to.
    pub directory: &'a Path,
    pub is_optimised: bool,
}

/// All that a debugger is told of one function.
pub struct Description {
    id: FunctionId,
    size: u32,
    rows: Vec<lines::Row>,
    /// Parents first. The first is the function itself, and the runtime has none.
    scopes: Vec<scopes::Scope>,
}

impl Describer<'_> {
    /// `function` is what was compiled from `source`, and `code` is its encoding.
    pub fn function(&self, source: &ir::Function, function: &Function, code: &MachineCode) -> Description {
        let (mut rows, mut scopes) = (Vec::new(), Vec::new());
        if !self.program.symbols.functions[source.id].layer.is_built_in() {
            let runs = self.runs(source, function, code, &self.first_pieces(function));
            rows = self.rows(&runs);
            scopes = if self.is_optimised {
                self.inlined_scopes(source, &runs)
            } else {
                self.lexical_scopes(source, &function.frame, &runs)
            };
        }
        Description { id: source.id, size: code.bytes.len() as u32, rows, scopes }
    }

    /// The sections that are not empty. `data` is what the object holds, in order.
    pub fn sections(&self, functions: &[Description], data: &[DataId]) -> Vec<(SectionId, Section)> {
        let mut sections =
            Sections::new(Section { bytes: EndianVec::new(LittleEndian), relocations: Vec::new() });
        let mut written = Vec::new();
        (self.unit(functions, data).write(&mut sections))
            .and_then(|()| {
                sections.for_each(|id, section| {
                    written.extend((!section.bytes.slice().is_empty()).then(|| (id, section.clone())));
                    Ok(())
                })
            })
            .expect("DWARF can say all of this");
        written
    }

    /// For each item, the first of its pieces of machine code.
    fn first_pieces(&self, function: &Function) -> Vec<u32> {
        let mut next = 0;
        let claim = |item: &Item| {
            let count = match *item {
                Item::Asm { copy, .. } => {
                    self.program.symbols.asm_blocks[function.asm[copy].block].lines.len()
                }
                _ => 1,
            };
            next += count as u32;
            next - count as u32
        };
        function.items.iter().map(claim).collect()
    }
}

fn numbered(register: Reg) -> Register {
    Register(x64::dwarf_number(register).into())
}
