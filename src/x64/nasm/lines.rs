//! A function's listing a line at a time, each with what it was printed from.

use super::Printer;
use crate::asm::LineKind;
use crate::ir::{self, Origin};
use crate::x64::Function;
use crate::x64::instruction::Item;

pub struct Line {
    /// Without indentation or comment.
    pub text: String,
    /// Instructions have one.
    pub origin: Option<Origin>,
    /// The piece of `MachineCode` that starts on this line.
    pub piece: Option<u32>,
    pub is_out_of_line: bool,
}

impl Printer<'_> {
    pub fn lines(&self, source: &ir::Function, function: &Function) -> Vec<Line> {
        let (mut writer, mut lines, mut pieces) = (self.writer(source, function), Vec::new(), 0..);
        for (index, item) in function.items.iter().enumerate() {
            // For each piece of the item: its origin, and how many lines it takes.
            let parts = match *item {
                Item::Instruction(instruction) => vec![(Some(instruction.origin), 1)],
                Item::Asm { copy, .. } => {
                    let origin = Some(function.asm[copy].origin);
                    let part = |line: &crate::asm::Line| match &line.kind {
                        LineKind::Label(_) => (None, 1),
                        LineKind::Instruction(_) => (origin, 1),
                        LineKind::Bytes(bytes) => (origin, bytes.len().div_ceil(super::asm::BYTES_PER_LINE)),
                    };
                    self.symbols.asm_blocks[function.asm[copy].block].lines.iter().map(part).collect()
                }
                _ => vec![(None, 1)],
            };
            writer.item(item);
            let printed = String::from_utf8(std::mem::take(&mut writer.out.0)).expect("a listing is text");
            let without_comments = printed.lines().filter_map(|line| line.split(';').next()).map(str::trim);
            let mut texts = without_comments.filter(|text| !text.is_empty() && !text.starts_with('%'));
            for (origin, count) in parts {
                let mut piece = pieces.next();
                for text in texts.by_ref().take(count) {
                    lines.push(Line {
                        text: text.into(),
                        origin,
                        piece: piece.take(),
                        is_out_of_line: index >= function.stubs_start,
                    });
                }
            }
        }
        lines
    }
}
