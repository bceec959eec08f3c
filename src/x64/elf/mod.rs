//! The built-in assembler. Each function is encoded on its own, so that many can be encoded at once, and
//! this module joins them into the object that NASM would make of the listing.

pub mod debug;
mod encode;
mod form;
mod tables;

use gimli::write::RelocationTarget;
use object::write::{self, Object, Relocation, SectionId, SymbolId, SymbolSection};
use object::{
    Architecture, BinaryFormat, Endianness, RelocationFlags, SectionFlags, SectionKind, SymbolFlags,
    SymbolKind, SymbolScope, elf,
};
use rustc_hash::FxHashMap;

pub use self::encode::{MachineCode, encode};
use self::encode::{Target, padding};
pub use self::form::prepare;
use super::emit::CODE_ALIGNMENT;
use super::nasm::{Names, is_weak};
use super::sections::{self, Constant, Kind, Section};
use super::{addresses, call_sites};
use crate::ir::{self, DataId, FunctionId, Linkage, Symbol, Symbols};

struct Builder<'a> {
    symbols: &'a Symbols,
    names: Names,
    object: Object<'static>,
    entries: FxHashMap<Symbol, SymbolId>,
    /// The symbol of each constant's section, and its offset there.
    pool: FxHashMap<Constant, (SymbolId, u64)>,
    /// The same for the entry in the object's own GOT of each function that has one.
    own_got: FxHashMap<SymbolId, (SymbolId, u64)>,
}

/// The whole object, given all the functions, imported functions and data that it refers to.
pub fn file(
    source_name: &str,
    symbols: &Symbols,
    functions: &[MachineCode],
    imports: &[FunctionId],
    data: &[DataId],
    debug: Vec<(gimli::SectionId, debug::Section)>,
) -> Vec<u8> {
    let mut builder = Builder {
        symbols,
        names: Names::new(symbols),
        object: Object::new(BinaryFormat::Elf, Architecture::X86_64, Endianness::Little),
        entries: FxHashMap::default(),
        pool: FxHashMap::default(),
        own_got: FxHashMap::default(),
    };
    // The linker's messages give this name, and else the object's own, which may be a temporary one.
    builder.object.add_file_symbol(source_name.replace('\0', "").into());
    let text = builder.section(".text", SectionKind::Text);
    let (mut code, starts) = builder.join(text, functions);

    let references = functions.iter().flat_map(|function| &function.references);
    let constants =
        references.filter_map(|it| if let Target::Constant(it) = it.target { Some(it) } else { None });
    let layout = sections::lay_out(symbols, constants.collect(), data);
    let data_sections: Vec<SectionId> = layout.iter().map(|section| builder.data_section(section)).collect();

    let imported_data = data.iter().filter(|&&id| symbols.data[id].linkage == Linkage::Imported);
    let imported_functions = imports.iter().filter(|&&id| symbols.functions[id].supplied().is_none());
    imported_functions.for_each(|&id| builder.import(Symbol::Function(id)));
    imported_data.for_each(|&id| builder.import(Symbol::Data(id)));
    builder.own_got(functions);
    if let Some(table) = call_sites::table_symbol(symbols, imports) {
        builder.call_sites(table, functions);
    }

    for (function, start) in functions.iter().zip(starts) {
        builder.resolve(text, &mut code, function, start);
    }
    let alignment = functions.iter().map(|function| function.alignment).fold(CODE_ALIGNMENT, u8::max);
    builder.object.set_section_data(text, code, alignment.into());
    for (section, id) in layout.iter().zip(data_sections) {
        for &(member, start) in &section.members {
            for pointer in &symbols.data[member].relocations {
                builder.pointer(id, start + u64::from(pointer.offset), pointer);
            }
        }
    }
    builder.hooks();
    builder.unwind_tables(functions);
    builder.debug_sections(debug);
    builder.section(".note.GNU-stack", SectionKind::Other);
    builder.object.write().expect("every section and symbol is one that ELF has")
}

impl Builder<'_> {
    fn section(&mut self, name: &str, kind: SectionKind) -> SectionId {
        self.object.add_section(Vec::new(), name.into(), kind)
    }

    fn add_symbol(&mut self, symbol: Symbol, section: SymbolSection, value: u64, size: u64) {
        let (kind, linkage) = match symbol {
            Symbol::Function(id) if self.symbols.functions[id].supplied().is_some() => {
                (SymbolKind::Data, Linkage::Private)
            }
            Symbol::Function(id) => (SymbolKind::Text, self.symbols.functions[id].linkage),
            Symbol::Data(id) => (SymbolKind::Data, self.symbols.data[id].linkage),
        };
        let scope = if linkage == Linkage::Private { SymbolScope::Compilation } else { SymbolScope::Dynamic };
        let weak = linkage == Linkage::Imported && is_weak(self.names.of(symbol));
        let (name, flags) = (self.names.unescaped(symbol).into(), SymbolFlags::None);
        let entry = write::Symbol { name, value, size, kind, scope, weak, section, flags };
        self.entries.insert(symbol, self.object.add_symbol(entry));
    }

    /// The name may be one that is already imported, or one that this object exports.
    fn import(&mut self, symbol: Symbol) {
        match self.object.symbol_id(self.names.unescaped(symbol).as_bytes()) {
            Some(entry) => _ = self.entries.insert(symbol, entry),
            None => self.add_symbol(symbol, SymbolSection::Undefined, 0, 0),
        }
    }

    /// Yields all the code, and where each function starts.
    fn join(&mut self, text: SectionId, functions: &[MachineCode]) -> (Vec<u8>, Vec<usize>) {
        let mut code =
            Vec::with_capacity(functions.iter().map(|it| it.bytes.len() + it.alignment as usize).sum());
        let mut starts = Vec::with_capacity(functions.len());
        for function in functions {
            code.extend(padding(code.len(), function.alignment));
            let (start, size) = (code.len() as u64, function.bytes.len() as u64);
            self.add_symbol(Symbol::Function(function.id), SymbolSection::Section(text), start, size);
            starts.push(code.len());
            code.extend_from_slice(&function.bytes);
        }
        (code, starts)
    }

    fn data_section(&mut self, section: &Section) -> SectionId {
        let kind = match section.kind {
            Kind::ReadOnly => SectionKind::ReadOnlyData,
            Kind::Relocated => SectionKind::ReadOnlyDataWithRel,
            Kind::Writable => SectionKind::Data,
            Kind::Zeros => SectionKind::UninitializedData,
        };
        let (id, symbols) = (self.section(section.kind.name(), kind), self.symbols);
        for &(member, start) in &section.members {
            let size = symbols.data[member].size.into();
            self.add_symbol(Symbol::Data(member), SymbolSection::Section(id), start, size);
        }
        if section.kind == Kind::Zeros {
            self.object.append_section_bss(id, section.size, section.alignment.into());
            return id;
        }
        let mut bytes = Vec::with_capacity(section.size as usize);
        for &(width, bits) in &section.pool {
            let start = bytes.len();
            self.pool.insert((width, bits), (self.object.section_symbol(id), start as u64));
            bytes.extend(bits.to_le_bytes());
            bytes.resize(start + width.bytes() as usize, 0);
        }
        for &(member, start) in &section.members {
            bytes.resize(start as usize, 0);
            bytes.extend_from_slice(&symbols.data[member].bytes);
        }
        bytes.resize(section.size as usize, 0);
        self.object.set_section_data(id, bytes, section.alignment.into());
        id
    }

    /// What this object defines is reached through its section, so no other object can stand in for a callee.
    fn locate(&mut self, symbol: Symbol) -> (SymbolId, u64) {
        let entry = self.entries[&symbol];
        self.object.symbol_section_and_offset(entry).unwrap_or((entry, 0))
    }

    /// Fills in a function's references to other code, and leaves the rest to the linker.
    fn resolve(&mut self, text: SectionId, code: &mut [u8], function: &MachineCode, start: usize) {
        let text_symbol = self.object.section_symbol(text);
        for reference in &function.references {
            let ((symbol, offset), r_type) = match reference.target {
                Target::Symbol(symbol @ Symbol::Function(_)) if self.names.is_external(symbol) => {
                    (self.locate(symbol), elf::R_X86_64_PLT32)
                }
                Target::Symbol(symbol) => (self.locate(symbol), elf::R_X86_64_PC32),
                Target::Got(symbol) if self.names.is_external(symbol) => {
                    (self.locate(symbol), elf::R_X86_64_GOTPCREL)
                }
                Target::Got(symbol) => (self.own_got[&self.entries[&symbol]], elf::R_X86_64_PC32),
                Target::Constant(constant) => (self.pool[&constant], elf::R_X86_64_PC32),
            };
            let piece = function.piece(reference.piece);
            let (field, end) = (start + piece.start + usize::from(reference.field.start), start + piece.end);
            let mut addend = offset as i64 + i64::from(reference.offset) - (end - field) as i64;
            if symbol == text_symbol {
                addend -= field as i64;
            } else {
                self.relocate(text, field as u64, symbol, std::mem::take(&mut addend), r_type);
            }
            code[field..field + 4].copy_from_slice(&(addend as i32).to_le_bytes());
        }
    }

    fn pointer(&mut self, section: SectionId, offset: u64, pointer: &ir::Relocation) {
        let is_by_name = addresses::is_by_name(self.symbols, pointer);
        let (symbol, start) =
            if is_by_name { (self.entries[&pointer.target], 0) } else { self.locate(pointer.target) };
        self.relocate(section, offset, symbol, start as i64 + i64::from(pointer.addend), elf::R_X86_64_64);
    }

    fn relocate(&mut self, section: SectionId, offset: u64, symbol: SymbolId, addend: i64, r_type: u32) {
        let relocation = Relocation { offset, symbol, addend, flags: RelocationFlags::Elf { r_type } };
        self.object.add_relocation(section, relocation).expect("x86-64 has this relocation");
    }

    fn debug_sections(&mut self, sections: Vec<(gimli::SectionId, debug::Section)>) {
        let mut ids = FxHashMap::default();
        for &(name, _) in &sections {
            ids.insert(name, self.section(name.name(), SectionKind::Debug));
        }
        for (name, section) in sections {
            self.object.set_section_data(ids[&name], section.bytes.into_vec(), 1);
            for field in section.relocations {
                let (symbol, start) = match field.target {
                    RelocationTarget::Symbol(number) => self.locate(debug::symbol(number)),
                    RelocationTarget::Section(other) => (self.object.section_symbol(ids[&other]), 0),
                };
                let r_type = if field.size == 4 { elf::R_X86_64_32 } else { elf::R_X86_64_64 };
                self.relocate(ids[&name], field.offset as u64, symbol, start as i64 + field.addend, r_type);
            }
        }
    }

    fn hooks(&mut self) {
        let kinds = [elf::SHT_INIT_ARRAY, elf::SHT_FINI_ARRAY];
        for ((name, hook), kind) in sections::hooks(self.symbols).into_iter().zip(kinds) {
            if let Some(hook) = hook.map(Symbol::Function).filter(|hook| self.entries.contains_key(hook)) {
                let section = self.section(&format!(".{name}"), SectionKind::Elf(kind));
                let sh_flags = (elf::SHF_ALLOC | elf::SHF_WRITE).into();
                *self.object.section_flags_mut(section) = SectionFlags::Elf { sh_flags };
                self.object.append_section_data(section, &[0; 8], 8);
                self.pointer(section, 0, &ir::Relocation { offset: 0, target: hook, addend: 0 });
            }
        }
    }
}
