//! `-g`: DWARF for the built-in assembler. It only reads finished code, so it cannot change any.
//!
//! Each function is described on its own, in offsets from its start, and `unit` joins the descriptions.
//! The runtime is left out: a debugger steps over what has no lines.

mod lines;
mod scopes;
mod types;
mod unit;

use std::path::Path;

use gimli::write::{Address, EndianVec, RelocateWriter, Relocation, Sections};
use gimli::{LittleEndian, Register, SectionId};

use super::Function;
use super::elf::MachineCode;
use super::instruction::Item;
use super::register::Reg;
use crate::ir::{self, DataId, FunctionId, Symbol};
use crate::source::Sources;
use crate::typed::Program;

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

/// The contents of one section. `symbol` says what a relocation's number stands for.
#[derive(Clone)]
pub struct Section {
    pub bytes: EndianVec<LittleEndian>,
    pub relocations: Vec<Relocation>,
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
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

fn address(symbol: Symbol, offset: u32) -> Address {
    let symbol = match symbol {
        Symbol::Function(id) => 2 * id.index(),
        Symbol::Data(id) => 2 * id.index() + 1,
    };
    Address::Symbol { symbol, addend: offset.into() }
}

/// The symbol that `address` gave this number.
pub fn symbol(number: usize) -> Symbol {
    match number % 2 {
        0 => Symbol::Function(FunctionId::new(number / 2)),
        _ => Symbol::Data(DataId::new(number / 2)),
    }
}

fn numbered(register: Reg) -> Register {
    Register(super::unwind::number(register).into())
}
