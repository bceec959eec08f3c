//! The tables that describe the code, or serve it.

use object::write::{SectionId, SymbolSection};
use object::{SectionKind, elf};

use super::encode::Target;
use super::{Builder, MachineCode};
use crate::ir::Symbol;
use crate::x64::call_sites::{self, Place};
use crate::x64::{addresses, unwind};

impl Builder<'_> {
    pub(super) fn unwind_tables(&mut self, functions: &[MachineCode]) {
        let section = self.section(unwind::SECTION, SectionKind::ReadOnlyData);
        let mut bytes = unwind::COMMON_ENTRY.to_vec();
        for function in functions {
            let entry = &function.unwind_entry;
            bytes.extend(entry.length().to_le_bytes());
            bytes.extend((bytes.len() as u32).to_le_bytes());
            self.put_distance(section, &mut bytes, Symbol::Function(function.id), 0);
            bytes.extend((function.bytes.len() as u32).to_le_bytes());
            bytes.extend_from_slice(&entry.bytes);
        }
        self.object.set_section_data(section, bytes, unwind::ALIGNMENT as u64);
    }

    pub(super) fn own_got(&mut self, functions: &[MachineCode]) {
        let references = functions.iter().flat_map(|function| &function.references);
        let loaded =
            references.filter_map(|it| if let Target::Got(symbol) = it.target { Some(symbol) } else { None });
        let entries = addresses::own_got(&self.names, loaded);
        if entries.is_empty() {
            return;
        }
        let section = self.section(addresses::OWN_GOT_SECTION, SectionKind::ReadOnlyDataWithRel);
        for symbol in entries {
            let (entry, offset) =
                (self.entries[&symbol], self.object.append_section_data(section, &[0; 8], 8));
            self.own_got.insert(entry, (self.object.section_symbol(section), offset));
            self.relocate(section, offset, entry, 0, elf::R_X86_64_64);
        }
    }

    pub(super) fn call_sites(&mut self, table: Symbol, functions: &[MachineCode]) {
        let section = self.section(call_sites::SECTION, SectionKind::ReadOnlyData);
        let mut bytes = Vec::new();
        for function in functions {
            for &(offset, site) in &function.call_sites {
                self.put_distance(section, &mut bytes, Symbol::Function(function.id), offset);
                bytes.extend(site.depth.to_le_bytes());
                match site.place {
                    Some(Place { file_name, line, column }) => {
                        self.put_distance(section, &mut bytes, Symbol::Data(file_name), 0);
                        bytes.extend([line, column].into_iter().flat_map(u32::to_le_bytes));
                    }
                    None => bytes.extend([0; 12]),
                }
            }
        }
        bytes.extend([0; 4 * call_sites::ROW_FIELDS]);
        self.add_symbol(table, SymbolSection::Section(section), 0, bytes.len() as u64);
        self.object.set_section_data(section, bytes, 4);
    }

    /// Appends a field that is to hold the distance from itself to `target + offset`.
    fn put_distance(&mut self, section: SectionId, bytes: &mut Vec<u8>, target: Symbol, offset: u32) {
        let (symbol, start) = self.locate(target);
        let addend = start as i64 + i64::from(offset);
        self.relocate(section, bytes.len() as u64, symbol, addend, elf::R_X86_64_PC32);
        bytes.extend([0; 4]);
    }
}
