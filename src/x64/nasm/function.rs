//! The listing of one function.

use std::sync::{LazyLock, OnceLock};

use iced_x86::Mnemonic;

use super::anchors::Anchors;
use super::text::{Padded, Text};
use super::{Listing, Printer};
use crate::id::IdVec;
use crate::ir::{self, Linkage, Symbol};
use crate::source::Span;
use crate::x64::Function;
use crate::x64::abi::Place;
use crate::x64::instruction::{Area, Base, Instruction, Item, Label, Memory, Operand, Reach, Static, Width};
use crate::x64::register::{Reg, RegSet};
use crate::x64::unwind;

/// Where the name of a variable goes, after an instruction.
const COMMENT_COLUMN: usize = 44;

/// With its indentation. Each is spelled when it is first needed.
#[inline]
fn spelling(mnemonic: Mnemonic) -> &'static Padded<32> {
    static SPELLINGS: LazyLock<Vec<OnceLock<Box<Padded<32>>>>> =
        LazyLock::new(|| vec![OnceLock::new(); Mnemonic::values().len()]);
    SPELLINGS[mnemonic as usize]
        .get_or_init(|| Box::new(Padded::new(&format!("    {mnemonic:?}").to_lowercase())))
}

/// The name of each register at each width.
pub(super) struct RegisterNames([[Padded<8>; 8]; 32]);

impl RegisterNames {
    pub fn new() -> Self {
        use Width::*;
        let mut names = [[Padded::new(""); 8]; 32];
        for register in RegSet::from_bits(u32::MAX).iter() {
            let widest = register.is_sse().then_some(Yword);
            for width in [Byte, Word, Dword, Qword, Oword, Address].into_iter().chain(widest) {
                names[register.index()][width as usize] = Padded::new(register.name(width));
            }
        }
        Self(names)
    }

    #[inline]
    fn of(&self, register: Reg, width: Width) -> &Padded<8> {
        &self.0[register.index()][width as usize]
    }
}

pub(super) struct Writer<'a> {
    pub printer: &'a Printer<'a>,
    pub source: &'a ir::Function,
    pub function: &'a Function,
    pub out: Text,
    /// Counted from 1 in order of appearance; 0 for a label that nothing refers to.
    numbers: IdVec<Label, u32>,
    constants: Vec<(Width, u64)>,
    pub from_got: Vec<Symbol>,
    slot_names: IdVec<ir::SlotId, Option<&'a str>>,
    /// The source line that was quoted last.
    line: Option<Span>,
    line_number: u32,
}

impl Printer<'_> {
    pub(super) fn writer<'a>(&'a self, source: &'a ir::Function, function: &'a Function) -> Writer<'a> {
        Writer {
            printer: self,
            source,
            function,
            out: Text(Vec::with_capacity(48 * function.items.len() + 512)),
            numbers: number_labels(function),
            constants: Vec::new(),
            from_got: Vec::new(),
            slot_names: source.slots.iter().map(|slot| Some(self.sources.text(slot.name?))).collect(),
            line: None,
            line_number: 0,
        }
    }

    /// `function` is what was compiled from `source`.
    pub fn function(&self, source: &ir::Function, function: &Function) -> Listing {
        let mut writer = self.writer(source, function);
        writer.mark_line(source.steps[ir::Origin::new(0)].span.start);
        writer.heading();
        // Only the optimiser puts one function's code into another.
        let places = self.options.optimise.then(|| source.places_in_user_code(self.symbols));
        let is_users = !self.symbols.functions[source.id].layer.is_built_in();
        let place_of = |origin| match &places {
            Some(places) => *places.get(origin)?,
            None => is_users.then(|| source.steps[origin].span.start),
        };
        let entry = unwind::Entry::new(function);
        let wanted = entry
            .advances
            .iter()
            .map(|advance| advance.item)
            .chain(function.call_sites.iter().map(|site| site.item));
        let anchors = Anchors::new(&function.items, wanted.collect(), |label| writer.numbers[label] != 0);
        let mut added = anchors.added.iter().enumerate().peekable();
        for (index, item) in function.items.iter().enumerate() {
            if let Some((label, _)) = added.next_if(|&(_, &before)| before == index) {
                writer.added_label(label).put(":\n");
            }
            if let Item::Instruction(instruction) = item
                && (index < function.stubs_start || self.directory.is_some())
                && let Some(place) = place_of(instruction.origin)
            {
                writer.quote_line(place);
            }
            writer.item(item);
        }
        writer.out.put(".end_0:\n");
        let code_end = writer.out.0.len();
        writer.call_sites(&anchors);
        let call_sites_end = writer.out.0.len();
        writer.unwind_entry(&entry, &anchors);
        Listing {
            id: source.id,
            // The copy has no spare room, and the next function reuses the original.
            text: writer.out.0[..].into(),
            code_end,
            call_sites_end,
            constants: writer.constants,
            from_got: writer.from_got,
        }
    }
}

fn number_labels(function: &Function) -> IdVec<Label, u32> {
    let mut numbers = IdVec::filled(0, function.labels.len());
    for item in &function.items {
        match *item {
            Item::Instruction(Instruction { operands: [Operand::Label(label, _), ..], .. }) => {
                numbers[label] = 1
            }
            Item::TableEntry { table, target } => (numbers[table], numbers[target]) = (1, 1),
            _ => {}
        }
    }
    let mut count = 0;
    for item in &function.items {
        if let Item::Label(label) = *item
            && numbers[label] != 0
        {
            count += 1;
            numbers[label] = count;
        }
    }
    numbers
}

impl Writer<'_> {
    fn heading(&mut self) {
        let (printer, id) = (self.printer, self.source.id);
        let name = printer.names.of(Symbol::Function(id));
        let is_exported = printer.symbols.functions[id].linkage == Linkage::Exported;
        self.out.put(if is_exported { "\nglobal " } else { "\nstatic " }).put(name);
        self.out.put(":function (").put(name).put(".end_0 - ").put(name).put(")\n");
        if self.function.alignment > 1 {
            self.item(&Item::Align(self.function.alignment));
        }
        self.out.put(name).put(":");
        for (index, &place) in self.function.frame.parameters.iter().enumerate() {
            self.out.put(if index == 0 { " ; takes " } else { ", " });
            match place {
                Place::Register(register) => _ = self.out.put(register.name(Width::Qword)),
                Place::Stack(offset) => {
                    let (base, start) = self.function.frame.locate(Area::Incoming);
                    self.memory(&Memory::at(Width::Address, base, start).part(Width::Address, offset));
                }
            }
        }
        self.out.put("\n");
        for slot in self.source.slots.iter().filter(|_| !printer.options.optimise) {
            if let (Some(name), Some(register)) = (slot.name, slot.register) {
                self.out
                    .put("    ; ")
                    .put(register.name())
                    .put(" holds ")
                    .end_comment(printer.sources.text(name));
            }
        }
    }

    #[inline]
    pub(super) fn quote_line(&mut self, offset: u32) {
        if self.line.is_none_or(|line| !(line.start..=line.end).contains(&offset)) {
            self.quote_new_line(offset);
        }
    }

    fn quote_new_line(&mut self, offset: u32) {
        let sources = self.printer.sources;
        let file = &sources.files[sources.file_of(offset)];
        let number = file.line_near(self.line_number, offset);
        self.line_number = number;
        let line = *self.line.insert(file.line_span(number));
        self.out.put("    ; ").number(number).put(": ").end_comment(file.slice(line));
        self.mark_line(offset);
    }

    /// For `-g`. NASM gives every instruction a line, so the runtime gets a file that gdb can be told to skip.
    fn mark_line(&mut self, offset: u32) {
        let Printer { symbols, sources, directory: Some(directory), .. } = self.printer else { return };
        if symbols.functions[self.source.id].layer.is_built_in() {
            self.out.put("%line 1+0 `tercet-runtime`\n");
        } else {
            let file = &sources.files[sources.file_of(offset)];
            self.out.put("%line ").number(file.line_of(offset)).put("+0 ");
            self.out.quoted(directory.join(&file.name).as_os_str().as_encoded_bytes()).put("\n");
        }
    }

    pub(super) fn label(&mut self, label: Label) -> &mut Text {
        self.out.put(".").put(self.function.labels[label]).put("_").number(self.numbers[label])
    }

    #[inline]
    pub(super) fn item(&mut self, item: &Item) {
        match *item {
            Item::Instruction(ref instruction) => self.instruction(instruction),
            Item::Asm { copy, .. } => self.asm(copy),
            Item::Label(label) if self.numbers[label] == 0 => {}
            Item::Label(label) => _ = self.label(label).put(":\n"),
            Item::Align(bytes) => _ = self.out.put("align ").number(bytes).put("\n"),
            Item::TableEntry { table, target } => {
                self.out.put("    dd ");
                self.label(target).put(" - ");
                self.label(table).put("\n");
            }
        }
    }

    fn instruction(&mut self, instruction: &Instruction) {
        let start = self.out.0.len();
        self.out.put_padded(spelling(instruction.mnemonic));
        if instruction.repeats {
            let mnemonic = start + "    ".len();
            self.out.0.splice(mnemonic..mnemonic, *b"rep ");
        }
        for (index, operand) in instruction.operands.iter().enumerate() {
            match (index, operand) {
                (_, Operand::None) => break,
                (0, _) => self.out.put(" "),
                _ => self.out.put(", "),
            };
            if instruction.mnemonic == Mnemonic::Jmp && matches!(operand, Operand::Function(_)) {
                self.out.put("near ");
            }
            self.operand(operand);
        }
        if let Some(name) = instruction.slot.and_then(|slot| self.slot_names[slot]) {
            let padding = COMMENT_COLUMN.saturating_sub(self.out.0.len() - start);
            self.out.put_padded(&Padded::<COMMENT_COLUMN>::spaces(padding)).put(" ; ").put(name);
        }
        self.out.put("\n");
    }

    #[inline(always)]
    fn operand(&mut self, operand: &Operand) {
        match *operand {
            Operand::None => {}
            Operand::Register(register, width) => {
                _ = self.out.put_padded(self.printer.registers.of(register, width))
            }
            Operand::Immediate(value, _) if self.printer.options.optimise => _ = self.out.number(value),
            Operand::Immediate(value, width) => {
                self.out.number(value as u64 & u64::MAX >> (64 - 8 * width.bytes()));
            }
            Operand::Memory(ref memory) => self.memory(memory),
            Operand::Label(label, reach) => {
                self.out.put(if reach == Reach::Short { "short " } else { "near " });
                self.label(label);
            }
            Operand::Function(id) => {
                let (names, symbol) = (&self.printer.names, Symbol::Function(id));
                self.out.put(names.of(symbol));
                if names.is_external(symbol) {
                    self.out.put(" wrt ..plt");
                }
            }
        }
    }

    fn memory(&mut self, memory: &Memory<Reg>) {
        static OPENINGS: [Padded<8>; 7] = [
            Padded::new("byte ["),
            Padded::new("word ["),
            Padded::new("dword ["),
            Padded::new("qword ["),
            Padded::new("oword ["),
            Padded::new("yword ["),
            Padded::new("["),
        ];
        self.out.put_padded(&OPENINGS[memory.width as usize]);
        let Printer { names, registers, .. } = self.printer;
        match memory.base {
            Base::Register(base) => self.out.put_padded(registers.of(base, Width::Qword)),
            Base::Static(Static::Symbol(symbol)) => self.out.put("rel ").put(names.of(symbol)),
            Base::Static(Static::Got(symbol)) => {
                self.from_got.push(symbol);
                self.out.put("rel ").put(names.of(symbol)).put(names.got_suffix(symbol))
            }
            Base::Static(Static::Constant(bits)) => {
                self.constants.push((memory.width, bits));
                self.out.put("rel ").constant_label(memory.width, bits)
            }
            Base::Static(Static::Label(label)) => {
                self.out.put("rel ");
                self.label(label)
            }
            Base::Frame(_) => unreachable!("the frame has been laid out"),
        };
        if let Some(index) = memory.index {
            self.out.put(" + ").put_padded(registers.of(index, Width::Qword));
            if memory.scale > 1 {
                self.out.put(" * ").number(memory.scale);
            }
        }
        self.out.offset(memory.offset).put("]");
    }
}
