//! The place in the source of each run of machine code, and the rows that this makes in the line table.

use std::ops::Range;

use iced_x86::Mnemonic;

use super::Describer;
use crate::ir::{self, Generator, Origin};
use crate::source::FileId;
use crate::x64::Function;
use crate::x64::Item;
use crate::x64::elf::MachineCode;

/// Bytes that have one cause.
pub struct Run {
    pub bytes: Range<u32>,
    pub origin: Origin,
    /// An offset in the user's source.
    pub place: u32,
    pub is_stub: bool,
}

pub struct Row {
    pub offset: u32,
    pub file: FileId,
    pub line: u32,
    /// A breakpoint on the line may go here.
    pub is_statement: bool,
    pub ends_prologue: bool,
}

impl Describer<'_> {
    pub(super) fn runs(
        &self,
        source: &ir::Function,
        function: &Function,
        code: &MachineCode,
        pieces: &[u32],
    ) -> Vec<Run> {
        let symbols = &self.program.symbols;
        let places = source.places_in_user_code(symbols);
        let mut runs: Vec<Run> = Vec::new();
        for (index, (item, &piece)) in function.items.iter().zip(pieces).enumerate() {
            let is_stub = index >= function.stubs_start;
            let bytes = |piece| code.piece(piece).start as u32..code.piece(piece).end as u32;
            match *item {
                Item::Instruction(instruction) => {
                    let (origin, step) = (instruction.origin, source.steps[instruction.origin]);
                    let Some(place) = places[origin] else { continue };
                    // The jump that ends a branch or a loop's body is no reason to show the statement's head again.
                    let closes = |last: &Run| {
                        instruction.mnemonic == Mnemonic::Jmp
                            && step.generator == Generator::Statement
                            && (step.span.start..step.span.end).contains(&last.place)
                    };
                    let continues = |last: &Run| (last.origin, last.place) == (origin, place) || closes(last);
                    match runs.last_mut() {
                        Some(last) if last.is_stub == is_stub && continues(last) => {
                            last.bytes.end = bytes(piece).end
                        }
                        _ => runs.push(Run { bytes: bytes(piece), origin, place, is_stub }),
                    }
                }
                Item::Asm { copy, .. } => {
                    let origin = runs.last().map_or(Origin::new(0), |last| last.origin);
                    let lines = symbols.asm_blocks[function.asm[copy].block].lines.iter().zip(piece..);
                    let run = |(line, piece): (&crate::asm::Line, u32)| Run {
                        bytes: bytes(piece),
                        origin,
                        place: line.span.start,
                        is_stub,
                    };
                    runs.extend(lines.map(run).filter(|run| !run.bytes.is_empty()));
                }
                Item::Label(_) | Item::Align(_) | Item::TableEntry { .. } => {}
            }
        }
        runs
    }

    pub(super) fn rows(&self, runs: &[Run]) -> Vec<Row> {
        // Optimised code has no parameters to put in their places, and may have no prologue on some paths.
        let body = runs.iter().position(|run| self.is_optimised || run.place != runs[0].place);
        let mut rows: Vec<Row> = Vec::new();
        for (index, run) in runs.iter().enumerate() {
            let file = self.sources.file_of(run.place);
            let line = self.sources.files[file].line_of(run.place);
            let ends_prologue = Some(index) == body;
            if ends_prologue || rows.last().is_none_or(|last| (last.file, last.line) != (file, line)) {
                rows.push(Row {
                    offset: run.bytes.start,
                    file,
                    line,
                    is_statement: !run.is_stub,
                    ends_prologue,
                });
            }
        }
        rows
    }
}
