//! Lets the tables at the end of the listing name places in the code.
//!
//! Those places lie among instructions whose sizes are fixed, such as a prologue's. So most can be counted from a
//! label that the listing has anyway, and few need one of their own.

use iced_x86::Mnemonic::*;

use crate::x64::instruction::{Base, Instruction, Item, Label, Memory, Operand, Reach, Width};
use crate::x64::register::Reg;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    Start,
    End,
    Label(Label),
    /// An index into `Anchors::added`.
    Added(usize),
}

/// So many bytes after an anchor, or before it.
pub type Position = (Anchor, i32);

pub struct Anchors {
    /// The items that need a label before them, in order.
    pub added: Vec<usize>,
    positions: Vec<(usize, Position)>,
}

impl Anchors {
    /// Finds the start of each item that is `wanted`. The one after the last stands for the function's end.
    pub fn new(items: &[Item], mut wanted: Vec<usize>, is_printed: impl Fn(Label) -> bool) -> Self {
        wanted.sort_unstable();
        let mut anchors = Self { added: Vec::new(), positions: Vec::with_capacity(wanted.len()) };
        let mut previous = (0, (Anchor::Start, 0));
        for index in wanted {
            let (known, (anchor, offset)) = previous;
            let behind = Run::along(items[known..index].iter().rev(), &is_printed);
            let position = match behind.label {
                Some(label) => (Anchor::Label(label), behind.bytes),
                None if behind.count == index - known => (anchor, offset + behind.bytes),
                None => match Run::along(items[index..].iter(), &is_printed) {
                    Run { label: Some(label), bytes, .. } => (Anchor::Label(label), -bytes),
                    Run { count, bytes, .. } if index + count == items.len() => (Anchor::End, -bytes),
                    // A new label goes before a whole prologue or epilogue, and not inside it.
                    _ => {
                        anchors.added.push(index - behind.count);
                        (Anchor::Added(anchors.added.len() - 1), behind.bytes)
                    }
                },
            };
            previous = (index, position);
            anchors.positions.push(previous);
        }
        anchors
    }

    /// `item` is one that was wanted.
    pub fn position(&self, item: usize) -> Position {
        self.positions[self.positions.partition_point(|&(index, _)| index < item)].1
    }
}

/// Neighbouring items of fixed sizes.
struct Run {
    count: usize,
    bytes: i32,
    /// The printed label that ends the run, if one does.
    label: Option<Label>,
}

impl Run {
    fn along<'a>(items: impl Iterator<Item = &'a Item>, is_printed: impl Fn(Label) -> bool) -> Self {
        let mut run = Self { count: 0, bytes: 0, label: None };
        for item in items {
            run.bytes += match *item {
                Item::Label(label) if is_printed(label) => return Self { label: Some(label), ..run },
                Item::Label(_) => 0,
                Item::Instruction(ref instruction) => match fixed_size(instruction) {
                    Some(size) => size,
                    None => break,
                },
                Item::Asm { .. } | Item::Align(_) | Item::TableEntry { .. } => break,
            };
            run.count += 1;
        }
        run
    }
}

/// The size of an instruction that builds a frame, takes it down or leaves it.
fn fixed_size(instruction: &Instruction) -> Option<i32> {
    use Operand::{Function, Immediate, Register};
    let with_number = |number: i64| if i8::try_from(number).is_ok() { 4 } else { 7 };
    Some(match (instruction.mnemonic, &instruction.operands) {
        (Leave | Ret, _) => 1,
        (Push | Pop, [Register(register, _), ..]) => 1 + i32::from(register.is_extended()),
        (Add | Sub, &[Register(Reg::RSP, _), Immediate(bytes, _), ..]) => with_number(bytes),
        (Mov, [Register(Reg::RBP, _), Register(Reg::RSP, _), ..]) => 3,
        (Mov, &[Operand::Memory(to @ Memory { index: None, .. }), Register(_, Width::Qword), ..])
            if to.base == Base::Register(Reg::RBP) && instruction.slot.is_none() =>
        {
            with_number(to.offset.into())
        }
        (Call | Jmp, [Register(register, _), ..]) => 2 + i32::from(register.is_extended()),
        (Jmp, [Operand::Label(_, Reach::Short), ..]) | (Ud2, _) => 2,
        (Call | Jmp, [Function(_) | Operand::Label(_, Reach::Near), ..]) => 5,
        _ => return None,
    })
}
