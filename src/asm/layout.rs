//! What can be said only of a whole block: the size of each jump, and the registers that change.

use std::collections::BTreeSet;

use iced_x86::InstructionInfoFactory;

use super::{Base, Block, Instruction, LabelId, Line, LineKind, Operand};
use crate::id::IdVec;
use crate::machine::Register;
use crate::source::Span;

/// Each jump that shrinks can bring others into reach. A bound keeps a huge block from taking quadratic time.
const MAX_ROUNDS: usize = 8;

impl Line {
    fn greatest_size(&self) -> i64 {
        match &self.kind {
            LineKind::Label(_) => 0,
            LineKind::Bytes(bytes) => bytes.len() as i64,
            LineKind::Instruction(it) => it.greatest_size().expect("a chosen form has an encoding").into(),
        }
    }

    fn jump(&mut self) -> Option<(&mut Instruction, LabelId)> {
        let LineKind::Instruction(instruction) = &mut self.kind else { return None };
        let [Operand::Target(Base::Label(label))] = instruction.operands[..] else { return None };
        Some((instruction, label))
    }
}

impl Block {
    /// Completes a block that has all its lines. Yields the jumps that exist only as short ones, and fall short.
    pub fn finish(&mut self) -> Vec<Span> {
        self.find_changes();
        let mut sizes: Vec<i64> = self.lines.iter().map(Line::greatest_size).collect();
        for _ in 0..MAX_ROUNDS {
            let mut has_shrunk = false;
            for (index, distance) in self.distances(&sizes) {
                let line = &mut self.lines[index];
                if let Some((jump, _)) = line.jump()
                    && i8::try_from(distance).is_ok()
                    && jump.code.as_short_branch() != jump.code
                {
                    jump.code = jump.code.as_short_branch();
                    (sizes[index], has_shrunk) = (line.greatest_size(), true);
                }
            }
            if !has_shrunk {
                break;
            }
        }
        self.greatest_size = sizes.iter().sum::<i64>().min(i32::MAX.into()) as u32;
        // Only a jump with one byte of distance takes fewer than five.
        let is_out_of_reach =
            |&(index, distance): &(usize, i64)| sizes[index] < 5 && i8::try_from(distance).is_err();
        self.distances(&sizes)
            .into_iter()
            .filter(is_out_of_reach)
            .map(|(index, _)| self.lines[index].span)
            .collect()
    }

    /// The line of each jump to a label, and how far that is from the jump's end.
    fn distances(&mut self, sizes: &[i64]) -> Vec<(usize, i64)> {
        let mut positions = IdVec::<LabelId, i64>::filled(0, self.labels.len());
        let (mut jumps, mut position) = (Vec::new(), 0);
        for (index, line) in self.lines.iter_mut().enumerate() {
            position += sizes[index];
            if let LineKind::Label(label) = line.kind {
                positions[label] = position;
            }
            jumps.extend(line.jump().map(|(_, label)| (index, position, label)));
        }
        jumps.into_iter().map(|(index, end, label)| (index, positions[label] - end)).collect()
    }

    fn find_changes(&mut self) {
        let (mut changes, mut factory) = (BTreeSet::new(), InstructionInfoFactory::new());
        for line in &self.lines {
            match &line.kind {
                LineKind::Label(_) => {}
                LineKind::Bytes(_) => {
                    changes.extend((0..16).flat_map(|it| [Register::general(it), Register::sse(it)]))
                }
                LineKind::Instruction(it) => {
                    it.for_each_change(&mut factory, |register| _ = changes.insert(register))
                }
            }
        }
        self.changes =
            changes.into_iter().filter(|it| ![Register::RSP, Register::RBP].contains(it)).collect();
    }
}
