//! The compilation unit: the line table, the functions with their scopes, and the globals.

use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

use gimli::write::AttributeValue::{self, Exprloc, FileIndex, Flag, Udata, UnitRef};
use gimli::write::{self, DwarfUnit, Expression, LineProgram, LineString, RangeList, UnitEntryId};
use gimli::{DwAt, DwTag, Encoding, Format, LineEncoding};
use rustc_hash::FxHashMap;

use super::types::View;
use super::{Describer, Description};
use crate::ir::{DataId, FunctionId, Linkage, Symbol};
use crate::source::{FileId, Sources};
use crate::typed::{Program, TypeId};
use crate::x64::elf::debug::address;

pub const ENCODING: Encoding = Encoding { format: Format::Dwarf32, version: 4, address_size: 8 };

pub struct Builder<'a> {
    pub program: &'a Program,
    sources: &'a Sources,
    pub dwarf: DwarfUnit,
    files: FxHashMap<FileId, write::FileId>,
    modules: FxHashMap<(UnitEntryId, &'a str), UnitEntryId>,
    /// What the inlined copies of each function refer to.
    inlined: FxHashMap<FunctionId, UnitEntryId>,
    pub types: FxHashMap<(TypeId, View), UnitEntryId>,
    /// The types that have an id but no entry yet.
    pub pending: Vec<(TypeId, View, UnitEntryId)>,
}

/// DWARF ends a path at a zero, and a list of them at an empty one.
fn path(bytes: &[u8]) -> Vec<u8> {
    if bytes.is_empty() || bytes.contains(&0) { b".".into() } else { bytes.into() }
}

pub fn name(text: &str) -> (DwAt, AttributeValue) {
    (gimli::DW_AT_name, AttributeValue::String(text.into()))
}

impl Describer<'_> {
    pub(super) fn unit(&self, functions: &[Description], data: &[DataId]) -> DwarfUnit {
        let directory = path(self.directory.as_os_str().as_bytes());
        let root_file = path(self.sources.files[FileId::new(0)].name.as_bytes());
        let mut dwarf = DwarfUnit::new(ENCODING);
        let [folder, file] = [&directory, &root_file].map(|path| LineString::String(path.clone()));
        dwarf.unit.line_program =
            LineProgram::new(ENCODING, LineEncoding::default(), folder, None, file, None);
        let mut builder = Builder {
            program: self.program,
            sources: self.sources,
            dwarf,
            files: FxHashMap::default(),
            modules: FxHashMap::default(),
            inlined: FxHashMap::default(),
            types: FxHashMap::default(),
            pending: Vec::new(),
        };
        let described = || functions.iter().filter(|function| !function.scopes.is_empty());
        let attributes = [
            (
                gimli::DW_AT_producer,
                AttributeValue::String(concat!("tercet ", env!("CARGO_PKG_VERSION")).into()),
            ),
            // Of the languages that debuggers know, this one reads `a::b`, `p.x`, `a[i]` and `true` as Tercet does.
            (gimli::DW_AT_language, AttributeValue::Language(gimli::DW_LANG_C_plus_plus)),
            (gimli::DW_AT_name, AttributeValue::String(root_file)),
            (gimli::DW_AT_comp_dir, AttributeValue::String(directory)),
            (gimli::DW_AT_low_pc, AttributeValue::Address(write::Address::Constant(0))),
            builder.ranges(described().map(|function| (function.id, 0..function.size))),
        ];
        builder.set(builder.dwarf.unit.root(), attributes);
        for function in described() {
            builder.lines(function);
            builder.function(function);
        }
        for &(global, ty) in self.program.globals.iter().filter(|it| data.binary_search(&it.0).is_ok()) {
            builder.global(global, ty);
        }
        builder.finish_types();
        builder.dwarf
    }
}

impl<'a> Builder<'a> {
    pub fn set(&mut self, entry: UnitEntryId, attributes: impl IntoIterator<Item = (DwAt, AttributeValue)>) {
        let entry = self.dwarf.unit.get_mut(entry);
        attributes.into_iter().for_each(|(name, value)| entry.set(name, value));
    }

    pub fn add(
        &mut self,
        parent: UnitEntryId,
        tag: DwTag,
        attributes: impl IntoIterator<Item = (DwAt, AttributeValue)>,
    ) -> UnitEntryId {
        let entry = self.dwarf.unit.add(parent, tag);
        self.set(entry, attributes);
        entry
    }

    /// Adds `a::b::c<d::e>` as `c<d::e>` within the namespaces `a` and `b`.
    fn add_item(&mut self, tag: DwTag, mut path: &'a str) -> UnitEntryId {
        let mut parent = self.dwarf.unit.root();
        while let Some((module, rest)) = path.split_once("::").filter(|(module, _)| !module.contains('<')) {
            let known = self.modules.get(&(parent, module)).copied();
            let entry = known.unwrap_or_else(|| self.add(parent, gimli::DW_TAG_namespace, [name(module)]));
            self.modules.insert((parent, module), entry);
            (parent, path) = (entry, rest);
        }
        self.add(parent, tag, [name(path)])
    }

    fn file(&mut self, id: FileId) -> write::FileId {
        *self.files.entry(id).or_insert_with(|| {
            let lines = &mut self.dwarf.unit.line_program;
            let name = LineString::String(path(self.sources.files[id].name.as_bytes()));
            lines.add_file(name, lines.default_directory(), None)
        })
    }

    fn place(&mut self, [file, line]: [DwAt; 2], offset: u32) -> [(DwAt, AttributeValue); 2] {
        let id = self.sources.file_of(offset);
        [(file, FileIndex(Some(self.file(id)))), (line, Udata(self.sources.files[id].line_of(offset).into()))]
    }

    fn declared_at(&mut self, entry: UnitEntryId, offset: u32) {
        let place = self.place([gimli::DW_AT_decl_file, gimli::DW_AT_decl_line], offset);
        self.set(entry, place);
    }

    fn ranges(&mut self, code: impl Iterator<Item = (FunctionId, Range<u32>)>) -> (DwAt, AttributeValue) {
        let ranges = code.map(|(id, bytes)| write::Range::StartLength {
            begin: address(Symbol::Function(id), bytes.start),
            length: bytes.len() as u64,
        });
        (
            gimli::DW_AT_ranges,
            AttributeValue::RangeListRef(self.dwarf.unit.ranges.add(RangeList(ranges.collect()))),
        )
    }

    fn lines(&mut self, function: &Description) {
        self.dwarf.unit.line_program.begin_sequence(Some(address(Symbol::Function(function.id), 0)));
        for row in &function.rows {
            let file = self.file(row.file);
            let lines = &mut self.dwarf.unit.line_program;
            let next = lines.row();
            (next.address_offset, next.file, next.line) = (row.offset.into(), file, row.line.into());
            (next.is_statement, next.prologue_end) = (row.is_statement, row.ends_prologue);
            lines.generate_row();
        }
        self.dwarf.unit.line_program.end_sequence(function.size.into());
    }

    fn subprogram(&mut self, id: FunctionId) -> UnitEntryId {
        let symbol = &self.program.symbols.functions[id];
        let entry = self.add_item(gimli::DW_TAG_subprogram, &symbol.name);
        // Without this, gdb would make up a name that holds the parameters' types.
        self.set(entry, [(gimli::DW_AT_linkage_name, name(&symbol.name).1)]);
        self.declared_at(entry, self.program.name_span(id).start);
        self.set(entry, [(gimli::DW_AT_external, Flag(symbol.linkage == Linkage::Exported))]);
        self.set_type(entry, self.program.signature(id).result, View::Stored);
        entry
    }

    fn inlined(&mut self, id: FunctionId) -> UnitEntryId {
        let entry = self.inlined.get(&id).copied().unwrap_or_else(|| self.subprogram(id));
        self.set(entry, [(gimli::DW_AT_inline, AttributeValue::Inline(gimli::DW_INL_inlined))]);
        self.inlined.insert(id, entry);
        entry
    }

    fn function(&mut self, function: &Description) {
        let subprogram = self.subprogram(function.id);
        let mut frame_base = Expression::new();
        frame_base.op(gimli::DW_OP_call_frame_cfa);
        let attributes = [
            (gimli::DW_AT_low_pc, AttributeValue::Address(address(Symbol::Function(function.id), 0))),
            (gimli::DW_AT_high_pc, Udata(function.size.into())),
            (gimli::DW_AT_frame_base, Exprloc(frame_base)),
        ];
        self.set(subprogram, attributes);
        let mut entries = vec![subprogram; function.scopes.len()];
        for (index, scope) in function.scopes.iter().enumerate() {
            if index > 0 {
                if scope.ranges.is_empty() {
                    continue;
                }
                let ranges = self.ranges(scope.ranges.iter().map(|bytes| (function.id, bytes.clone())));
                let tag =
                    scope.call.map_or(gimli::DW_TAG_lexical_block, |_| gimli::DW_TAG_inlined_subroutine);
                entries[index] = self.add(entries[scope.parent], tag, [ranges]);
            }
            if let Some((callee, call)) = scope.call {
                let [file, line] = self.place([gimli::DW_AT_call_file, gimli::DW_AT_call_line], call);
                let origin = (gimli::DW_AT_abstract_origin, UnitRef(self.inlined(callee)));
                self.set(entries[index], [origin, file, line]);
            }
            let tag = if index == 0 { gimli::DW_TAG_formal_parameter } else { gimli::DW_TAG_variable };
            for variable in &scope.variables {
                let entry = self.add(entries[index], tag, [name(self.sources.text(variable.name))]);
                self.declared_at(entry, variable.name.start);
                self.set_type(entry, variable.ty, View::Contents);
                self.set(entry, variable.location.clone().map(|it| (gimli::DW_AT_location, Exprloc(it))));
            }
        }
    }

    fn global(&mut self, id: DataId, ty: TypeId) {
        let entry = self.add_item(gimli::DW_TAG_variable, &self.program.symbols.data[id].name);
        let mut location = Expression::new();
        location.op_addr(address(Symbol::Data(id), 0));
        // A debugger looks through every library's external names before it tries the others.
        self.set(entry, [(gimli::DW_AT_external, Flag(true)), (gimli::DW_AT_location, Exprloc(location))]);
        self.set_type(entry, ty, View::Contents);
    }
}
