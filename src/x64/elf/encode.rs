//! The machine code of one function. Every jump already has its size, so one pass places everything.

use std::ops::Range;

use iced_x86::{Encoder, OpKind};

use super::form;
use crate::asm::{self, LineKind};
use crate::ir::{FunctionId, Symbol, Symbols};
use crate::x64::call_sites::CallSite;
use crate::x64::instruction::{Area, AsmCopy, Base, Instruction, Item, Operand, Static};
use crate::x64::sections::Constant;
use crate::x64::unwind;
use crate::x64::{Function, addresses};

/// The no-op of each length, as the processors' manuals recommend.
const NO_OPS: [&[u8]; 8] = [
    &[0x90],
    &[0x66, 0x90],
    &[0x0F, 0x1F, 0x00],
    &[0x0F, 0x1F, 0x40, 0x00],
    &[0x0F, 0x1F, 0x44, 0x00, 0x00],
    &[0x66, 0x0F, 0x1F, 0x44, 0x00, 0x00],
    &[0x0F, 0x1F, 0x80, 0x00, 0x00, 0x00, 0x00],
    &[0x0F, 0x1F, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
];

/// A function's bytes, complete but for its references to what lies outside it.
///
/// They are made of pieces: one for each of the function's items in order, but that an `asm` block has one
/// for each of its lines.
pub struct MachineCode {
    pub id: FunctionId,
    pub alignment: u8,
    pub bytes: Vec<u8>,
    /// Where each piece starts, and then where the last one ends.
    bounds: Vec<u32>,
    pub references: Vec<Reference<Target>>,
    /// With its distances filled in.
    pub unwind_entry: unwind::Entry,
    /// Each with the offset that it returns to.
    pub call_sites: Vec<(u32, CallSite)>,
}

impl MachineCode {
    pub fn piece(&self, index: u32) -> Range<usize> {
        self.bounds[index as usize] as usize..self.bounds[index as usize + 1] as usize
    }
}

/// A field that is to hold the distance from the end of its piece to `target + offset`.
pub struct Reference<T> {
    pub piece: u32,
    /// Where the field lies within the piece.
    pub field: Range<u8>,
    pub target: T,
    pub offset: i32,
}

#[derive(Clone, Copy)]
pub enum Target {
    Symbol(Symbol),
    Got(Symbol),
    Constant(Constant),
}

enum Destination {
    /// An index into `Writer::labels`.
    Label(usize),
    Outside(Target),
}

struct Writer {
    encoder: Encoder,
    position: u32,
    bounds: Vec<u32>,
    /// The offsets of the function's labels, and then those of each `asm` block's.
    labels: Vec<u32>,
    to_labels: Vec<Reference<usize>>,
    references: Vec<Reference<Target>>,
}

pub fn encode(id: FunctionId, function: &Function, symbols: &Symbols) -> MachineCode {
    let mut writer = Writer {
        encoder: Encoder::new(64),
        position: 0,
        bounds: Vec::with_capacity(function.items.len() + 1),
        labels: vec![0; function.labels.len()],
        to_labels: Vec::new(),
        references: Vec::new(),
    };
    writer.encoder.set_buffer(Vec::with_capacity(5 * function.items.len()));
    let mut item_starts = Vec::with_capacity(function.items.len() + 1);
    for item in &function.items {
        item_starts.push(writer.position);
        match *item {
            Item::Instruction(ref instruction) => writer.instruction(instruction),
            Item::Asm { copy, .. } => writer.asm(&function.asm[copy], function, symbols),
            Item::Label(label) => writer.label(label.index()),
            Item::Align(bytes) => writer.raw(padding(writer.position as usize, bytes)),
            Item::TableEntry { table, target } => {
                // The table's label has been passed, so its distance from this entry's end is known.
                let offset = (writer.position + 4 - writer.labels[table.index()]) as i32;
                writer.refer(0..4, Destination::Label(target.index()), offset);
                writer.raw([0; 4]);
            }
        }
    }
    let Writer { mut encoder, position, mut bounds, labels, to_labels, references } = writer;
    bounds.push(position);
    item_starts.push(position);
    let mut code = MachineCode {
        id,
        alignment: function.alignment,
        bytes: encoder.take_buffer(),
        bounds,
        references,
        unwind_entry: unwind_entry(function, &item_starts),
        call_sites: function.call_sites.iter().map(|&site| (item_starts[site.item], site)).collect(),
    };
    for Reference { piece, field, target, offset } in to_labels {
        let piece = code.piece(piece);
        let distance = i64::from(labels[target]) + i64::from(offset) - piece.end as i64;
        assert!(field.len() == 4 || i8::try_from(distance).is_ok(), "a short jump does not reach");
        code.bytes[piece][field.start.into()..field.end.into()]
            .copy_from_slice(&distance.to_le_bytes()[..field.len()]);
    }
    code
}

fn unwind_entry(function: &Function, item_starts: &[u32]) -> unwind::Entry {
    let (mut entry, mut previous) = (unwind::Entry::new(function), 0);
    for advance in &entry.advances {
        let start = item_starts[advance.item];
        let distance = (start - std::mem::replace(&mut previous, start)).to_le_bytes();
        entry.bytes[advance.field.clone()].iter_mut().zip(distance).for_each(|(byte, part)| *byte += part);
    }
    entry
}

/// The fewest no-ops that lead from `position` to a multiple of `alignment`.
pub fn padding(position: usize, alignment: u8) -> impl Iterator<Item = u8> {
    let length = position.next_multiple_of(alignment.into()) - position;
    let lengths = (0..length).step_by(NO_OPS.len()).map(move |done| (length - done).min(NO_OPS.len()));
    lengths.flat_map(|length| NO_OPS[length - 1]).copied()
}

impl Writer {
    fn raw(&mut self, bytes: impl IntoIterator<Item = u8>) {
        self.bounds.push(self.position);
        for byte in bytes {
            self.encoder.write_u8(byte);
            self.position += 1;
        }
    }

    fn label(&mut self, index: usize) {
        self.labels[index] = self.position;
        self.raw([]);
    }

    /// Notes a field of the next piece.
    fn refer(&mut self, field: Range<u8>, destination: Destination, offset: i32) {
        let piece = self.bounds.len() as u32;
        match destination {
            Destination::Label(target) => self.to_labels.push(Reference { piece, field, target, offset }),
            Destination::Outside(target) => self.references.push(Reference { piece, field, target, offset }),
        }
    }

    /// `reference` is what its target or its address stands for, with an offset from there.
    fn machine(&mut self, mut machine: iced_x86::Instruction, reference: Option<(Destination, i32)>) {
        form::abbreviate(&mut machine);
        let size = self.encoder.encode(&machine, 0).expect("a chosen form has an encoding");
        if let Some((destination, offset)) = reference {
            let fields = self.encoder.get_constant_offsets();
            let (start, length) = match machine.op0_kind() {
                OpKind::NearBranch64 => (fields.immediate_offset(), fields.immediate_size()),
                _ => (fields.displacement_offset(), fields.displacement_size()),
            };
            self.refer(start as u8..(start + length) as u8, destination, offset);
        }
        self.bounds.push(self.position);
        self.position += size as u32;
    }

    fn instruction(&mut self, instruction: &Instruction) {
        let reference = instruction.operands.iter().find_map(|operand| match *operand {
            Operand::Label(label, _) => Some((Destination::Label(label.index()), 0)),
            Operand::Function(id) => Some((Destination::Outside(Target::Symbol(Symbol::Function(id))), 0)),
            Operand::Memory(memory) => {
                let Base::Static(place) = memory.base else { return None };
                let destination = match place {
                    Static::Label(label) => Destination::Label(label.index()),
                    Static::Symbol(symbol) => Destination::Outside(Target::Symbol(symbol)),
                    Static::Got(symbol) => Destination::Outside(Target::Got(symbol)),
                    Static::Constant(bits) => Destination::Outside(Target::Constant((memory.width, bits))),
                };
                Some((destination, memory.offset))
            }
            Operand::None | Operand::Register(..) | Operand::Immediate(..) => None,
        });
        self.machine(form::to_machine(instruction), reference);
    }

    fn asm(&mut self, copy: &AsmCopy, function: &Function, symbols: &Symbols) {
        let block = &symbols.asm_blocks[copy.block];
        let first_label = self.labels.len();
        self.labels.resize(first_label + block.labels.len(), 0);
        let locate = |base| match base {
            asm::Base::Variable(id) => function.frame.locate(Area::Slot(copy.variables[id.index()])).1.into(),
            _ => 0,
        };
        let reference = |operand: &asm::Operand, target: fn(Symbol) -> Target| {
            let destination = match operand.base()? {
                asm::Base::Label(label) => Destination::Label(first_label + label.index()),
                asm::Base::Symbol(symbol) => Destination::Outside(target(symbol)),
                asm::Base::Register(_) | asm::Base::Variable(_) => return None,
            };
            Some((
                destination,
                if let asm::Operand::Memory(address, _) = operand { address.offset } else { 0 },
            ))
        };
        for line in &block.lines {
            match &line.kind {
                LineKind::Label(label) => self.label(first_label + label.index()),
                LineKind::Bytes(bytes) => self.raw(bytes.iter().copied()),
                LineKind::Instruction(written) => {
                    let load = addresses::load_in_place_of(symbols, written).map(|(load, _)| load);
                    let target = if load.is_some() { Target::Got } else { Target::Symbol };
                    let reference = written.operands.iter().find_map(|operand| reference(operand, target));
                    self.machine(load.as_ref().unwrap_or(written).to_machine(locate), reference)
                }
            }
        }
    }
}
