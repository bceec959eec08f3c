//! The sections of an executable, before they have addresses.

use object::read::elf::{FileHeader, Rela, SectionHeader, Sym};
use object::{LittleEndian as Le, elf};

use super::Unlinkable;
use crate::id::{IdVec, id};

id!(SectionId);
id!(ImportId);

/// What a section may be used for. Sections lie in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    ReadOnly,
    Code,
    /// Read-only once the loader has filled in its addresses.
    Relocated,
    Writable,
    Zeros,
    /// It is not loaded.
    Debug,
}

pub struct Section<'a> {
    pub name: &'a [u8],
    pub class: Class,
    pub kind: u32,
    pub alignment: u64,
    pub bytes: Vec<u8>,
    /// After its bytes.
    pub zeros: u64,
    pub relocations: Vec<Relocation>,
    pub address: u64,
    pub file_offset: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Target {
    /// This far into a section.
    Defined(SectionId, u64),
    Imported(ImportId),
}

#[derive(Clone, Copy)]
pub struct Relocation {
    pub offset: u64,
    pub kind: u32,
    pub target: Target,
    pub addend: i64,
}

pub struct Symbol<'a> {
    pub name: &'a [u8],
    pub info: u8,
    pub section: SectionId,
    pub offset: u64,
    pub size: u64,
}

pub struct Import<'a> {
    pub name: &'a [u8],
    /// Its address is null if no library has it.
    pub is_weak: bool,
}

#[derive(Default)]
pub struct Image<'a> {
    pub sections: IdVec<SectionId, Section<'a>>,
    pub symbols: Vec<Symbol<'a>>,
    pub imports: IdVec<ImportId, Import<'a>>,
}

impl Symbol<'_> {
    pub fn is_local(&self) -> bool {
        self.info >> 4 == elf::STB_LOCAL
    }
}

impl<'a> Section<'a> {
    pub fn new(name: &'a [u8], class: Class, alignment: u64, bytes: Vec<u8>) -> Self {
        let (kind, relocations) = (elf::SHT_PROGBITS, Vec::new());
        Self { name, class, kind, alignment, bytes, zeros: 0, relocations, address: 0, file_offset: 0 }
    }

    pub fn size(&self) -> u64 {
        self.bytes.len() as u64 + self.zeros
    }
}

impl<'a> Image<'a> {
    pub fn read(object: &'a [u8]) -> Result<Self, Unlinkable> {
        let headers = elf::FileHeader64::<Le>::parse(object)?.sections(Le, object)?;
        let mut image = Self::default();
        let mut sections = Vec::new();
        for header in headers.iter() {
            let name = headers.section_name(Le, header)?;
            let Some(class) = class_of(name, header) else {
                sections.push(None);
                continue;
            };
            let section =
                Section::new(name, class, header.sh_addralign(Le).max(1), header.data(Le, object)?.into());
            let zeros = header.sh_size(Le) - section.size();
            sections.push(Some(image.sections.push(Section { kind: header.sh_type(Le), zeros, ..section })));
        }

        let symbols = headers.symbols(Le, object, elf::SHT_SYMTAB)?;
        let mut targets = Vec::new();
        for symbol in symbols.iter() {
            let name = symbols.symbol_name(Le, symbol)?;
            let (offset, size) = (symbol.st_value(Le), symbol.st_size(Le));
            targets.push(match sections.get(usize::from(symbol.st_shndx(Le))) {
                Some(&Some(section)) => {
                    let named = Symbol { name, info: symbol.st_info(), section, offset, size };
                    image.symbols.extend((symbol.st_type() != elf::STT_SECTION).then_some(named));
                    Some(Target::Defined(section, offset))
                }
                _ if symbol.is_undefined(Le) && !name.is_empty() => {
                    Some(Target::Imported(image.imports.push(Import { name, is_weak: symbol.is_weak() })))
                }
                _ => None,
            });
        }

        for header in headers.iter() {
            let Some((relocations, _)) = header.rela(Le, object)? else { continue };
            let Some(&Some(section)) = sections.get(header.sh_info(Le) as usize) else { continue };
            for it in relocations {
                let target = targets.get(it.r_sym(Le, false) as usize).copied().flatten();
                image.sections[section].relocations.push(Relocation {
                    offset: it.r_offset(Le),
                    kind: it.r_type(Le, false),
                    target: target.ok_or(Unlinkable::Relocation)?,
                    addend: it.r_addend(Le),
                });
            }
        }
        Ok(image)
    }

    pub fn find(&self, name: &str) -> Option<SectionId> {
        self.sections.ids().find(|&id| self.sections[id].name == name.as_bytes())
    }

    /// Fills in every field, now that the sections have addresses. Returns what is left for the loader to do.
    pub fn relocate(&mut self) -> Result<Vec<ForLoader>, Unlinkable> {
        let mut for_loader = Vec::new();
        for id in self.sections.ids() {
            for Relocation { offset, kind, target, addend } in
                std::mem::take(&mut self.sections[id].relocations)
            {
                let (import, value) = match target {
                    Target::Defined(section, start) => {
                        (None, (self.sections[section].address + start) as i64 + addend)
                    }
                    Target::Imported(import) => (Some(import), addend),
                };
                let section = &mut self.sections[id];
                let address = section.address + offset;
                let mut put =
                    |field: &[u8]| section.bytes[offset as usize..][..field.len()].copy_from_slice(field);
                let narrow = |value| i32::try_from(value).map(i32::to_le_bytes).or(Err(Unlinkable::TooLarge));
                match (kind, section.class, import) {
                    (elf::R_X86_64_PC32, _, None) => put(&narrow(value - address as i64)?),
                    (elf::R_X86_64_32, Class::Debug, None) => put(&narrow(value)?),
                    (elf::R_X86_64_64, Class::Debug, _) => put(&value.to_le_bytes()),
                    (elf::R_X86_64_64, Class::Relocated | Class::Writable, _) => {
                        // A debugger reads this before the program has started.
                        put(&value.to_le_bytes());
                        for_loader.push(ForLoader { address, import, addend: value });
                    }
                    _ => return Err(Unlinkable::Relocation),
                }
            }
        }
        Ok(for_loader)
    }
}

/// A word that is to hold the address of an import, or else of the executable itself, plus `addend`.
pub struct ForLoader {
    pub address: u64,
    pub import: Option<ImportId>,
    pub addend: i64,
}

/// Nothing for the tables that only serve the linking.
fn class_of(name: &[u8], header: &elf::SectionHeader64<Le>) -> Option<Class> {
    let has = |flag: u32| header.sh_flags(Le) & u64::from(flag) != 0;
    Some(match header.sh_type(Le) {
        _ if name.starts_with(b".debug") => Class::Debug,
        _ if !has(elf::SHF_ALLOC) => return None,
        elf::SHT_NOBITS => Class::Zeros,
        elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY => Class::Relocated,
        _ if name.starts_with(b".data.rel.ro") => Class::Relocated,
        _ if has(elf::SHF_EXECINSTR) => Class::Code,
        _ if has(elf::SHF_WRITE) => Class::Writable,
        _ => Class::ReadOnly,
    })
}
