//! The lines of an `asm` block.

use super::function::Writer;
use crate::asm::{Base, LineKind, Named};
use crate::ir::Symbol;
use crate::x64::addresses;
use crate::x64::instruction::{Area, AsmCopyId};

pub const BYTES_PER_LINE: usize = 16;
const MAXIMUM_LABEL_CHARACTERS: usize = 60;

impl Writer<'_> {
    pub(super) fn asm(&mut self, id: AsmCopyId) {
        let (printer, function) = (self.printer, self.function);
        let copy = &function.asm[id];
        let block = &printer.symbols.asm_blocks[copy.block];
        let label = |label| {
            let name: String =
                printer.sources.text(block.labels[label]).chars().take(MAXIMUM_LABEL_CHARACTERS).collect();
            format!(".asm{}.{name}_{}", id.index() + 1, crate::asm::LabelId::index(label) + 1)
        };
        let name = |base| match base {
            Base::Variable(variable) => {
                Named::InFrame(function.frame.locate(Area::Slot(copy.variables[variable.index()])).1)
            }
            Base::Label(id) => Named::Label { label: label(id), suffix: "" },
            Base::Symbol(symbol) => {
                let needs_plt = matches!(symbol, Symbol::Function(_)) && printer.names.is_external(symbol);
                Named::Label {
                    label: printer.names.of(symbol).into(),
                    suffix: if needs_plt { " wrt ..plt" } else { "" },
                }
            }
            Base::Register(_) => unreachable!("a register has its own name"),
        };
        for line in &block.lines {
            self.quote_line(line.span.start);
            match &line.kind {
                &LineKind::Label(id) => _ = self.out.put(&label(id)).put(":\n"),
                LineKind::Instruction(instruction) => {
                    let text = match addresses::load_in_place_of(printer.symbols, instruction) {
                        Some((load, symbol)) => {
                            self.from_got.push(symbol);
                            let (label, suffix) =
                                (printer.names.of(symbol), printer.names.got_suffix(symbol));
                            load.text(|_| Named::Label { label: label.into(), suffix })
                        }
                        None => instruction.text(name),
                    };
                    self.out.put("    ").put(&text).put("\n");
                }
                LineKind::Bytes(bytes) => {
                    for row in bytes.chunks(BYTES_PER_LINE) {
                        for (index, &byte) in row.iter().enumerate() {
                            self.out
                                .put(if index == 0 { "    db 0x" } else { ", 0x" })
                                .hexadecimal(byte.into(), 1);
                        }
                        self.out.put("\n");
                    }
                }
            }
        }
    }
}
