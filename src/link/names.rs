//! The section headers and the symbol table. They are not loaded, and are for debuggers and other tools.

use object::write::StringId;
use object::write::elf::{SectionHeader, SectionIndex, Sym, Writer};
use object::{Endianness, elf};

use super::image::{Class, Image, Section, SectionId};
use super::layout::{Layout, Tables};
use crate::id::IdVec;

pub fn symbol(
    name: StringId,
    st_info: u8,
    section: Option<SectionIndex>,
    st_value: u64,
    st_size: u64,
) -> Sym {
    Sym { name: Some(name), section, st_info, st_other: elf::STV_DEFAULT, st_shndx: 0, st_value, st_size }
}

pub struct Names {
    relocations: StringId,
    sections: IdVec<SectionId, Option<(SectionIndex, StringId)>>,
    symbols: Vec<StringId>,
    has_versions: bool,
    start: usize,
}

impl Names {
    pub fn reserve<'a>(
        writer: &mut Writer<'a>,
        image: &Image<'a>,
        layout: &Layout,
        has_versions: bool,
    ) -> Self {
        writer.reserve_null_section_index();
        writer.reserve_hash_section_index();
        writer.reserve_dynsym_section_index();
        writer.reserve_dynstr_section_index();
        if has_versions {
            writer.reserve_gnu_versym_section_index();
            writer.reserve_gnu_verneed_section_index();
        }
        writer.reserve_section_index();
        let relocations = writer.add_section_name(b".rela.dyn");
        writer.reserve_dynamic_section_index();
        let mut sections = IdVec::filled(None, image.sections.len());
        for &id in &layout.sections {
            sections[id] =
                Some((writer.reserve_section_index(), writer.add_section_name(image.sections[id].name)));
        }
        writer.reserve_symtab_section_index();
        writer.reserve_strtab_section_index();
        writer.reserve_shstrtab_section_index();
        writer.reserve_null_symbol_index();
        let mut symbols = Vec::new();
        for symbol in &image.symbols {
            writer.reserve_symbol_index(sections[symbol.section].map(|(index, _)| index));
            symbols.push(writer.add_string(symbol.name));
        }
        let start = writer.reserved_len();
        writer.reserve_symtab();
        writer.reserve_strtab();
        writer.reserve_shstrtab();
        writer.reserve_section_headers();
        Self { relocations, sections, symbols, has_versions, start }
    }

    pub fn write(&self, writer: &mut Writer, image: &Image, layout: &Layout, tables: Tables) {
        writer.pad_until(self.start);
        writer.write_null_symbol();
        for (it, &name) in image.symbols.iter().zip(&self.symbols) {
            let (section, address) =
                (self.sections[it.section], image.sections[it.section].address + it.offset);
            writer.write_symbol(&symbol(name, it.info, section.map(|(index, _)| index), address, it.size));
        }
        writer.write_strtab();
        writer.write_shstrtab();

        writer.write_null_section_header();
        writer.write_hash_section_header(tables.hash as u64);
        writer.write_dynsym_section_header(tables.symbols as u64, 1);
        writer.write_dynstr_section_header(tables.strings as u64);
        if self.has_versions {
            writer.write_gnu_versym_section_header(tables.versions as u64);
            writer.write_gnu_verneed_section_header(tables.needs as u64);
        }
        let (start, entry_size) = (tables.relocations as u64, size_of::<elf::Rela64<Endianness>>() as u64);
        let table = Section {
            kind: elf::SHT_RELA,
            address: start,
            file_offset: start,
            ..Section::new(b"", Class::ReadOnly, 8, Vec::new())
        };
        let (sh_size, sh_link) = (tables.relocation_count as u64 * entry_size, writer.dynsym_index().0);
        writer.write_section_header(&SectionHeader {
            sh_size,
            sh_link,
            sh_entsize: entry_size,
            ..header(self.relocations, &table)
        });
        writer.write_dynamic_section_header(layout.dynamic as u64);
        for &id in &layout.sections {
            let (_, name) = self.sections[id].expect("every section is in the layout");
            writer.write_section_header(&header(name, &image.sections[id]));
        }
        writer
            .write_symtab_section_header(1 + image.symbols.iter().filter(|it| it.is_local()).count() as u32);
        writer.write_strtab_section_header();
        writer.write_shstrtab_section_header();
    }
}

fn header(name: StringId, section: &Section) -> SectionHeader {
    let flags = match section.class {
        Class::ReadOnly => elf::SHF_ALLOC,
        Class::Code => elf::SHF_ALLOC | elf::SHF_EXECINSTR,
        Class::Relocated | Class::Writable | Class::Zeros => elf::SHF_ALLOC | elf::SHF_WRITE,
        Class::Debug => 0,
    };
    SectionHeader {
        name: Some(name),
        sh_type: section.kind,
        sh_flags: flags.into(),
        sh_addr: section.address,
        sh_offset: section.file_offset,
        sh_size: section.size(),
        sh_link: 0,
        sh_info: 0,
        sh_addralign: section.alignment,
        sh_entsize: 0,
    }
}
