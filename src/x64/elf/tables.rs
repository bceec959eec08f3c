//! The tables that describe the code.

use object::write::SectionId;
use object::{SectionKind, elf};

use super::{Builder, MachineCode};
use crate::ir::Symbol;
use crate::x64::unwind;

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

    /// Appends a field that is to hold the distance from itself to `target + offset`.
    fn put_distance(&mut self, section: SectionId, bytes: &mut Vec<u8>, target: Symbol, offset: u32) {
        let (symbol, start) = self.locate(target);
        let addend = start as i64 + i64::from(offset);
        self.relocate(section, bytes.len() as u64, symbol, addend, elf::R_X86_64_PC32);
        bytes.extend([0; 4]);
    }
}
