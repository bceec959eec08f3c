//! Writes the executable. `object` wants room reserved for each part, and then the parts in the same order.

use std::collections::{BTreeMap, BTreeSet};

use object::write::elf::{FileHeader, Rel, Vernaux, Verneed, Writer};
use object::{Endianness, elf};

use super::image::{Class, ForLoader, Image, Section};
use super::layout::{self, Tables};
use super::names::{Names, symbol};
use super::system::Bindings;
use super::{Unlinkable, glue, unwind};

/// For each library, the versions that it has to have.
type Needs<'a> = BTreeMap<&'static str, BTreeSet<&'a [u8]>>;

pub fn write(mut image: Image, bindings: &Bindings) -> Result<Vec<u8>, Unlinkable> {
    let mut needs = Needs::new();
    for binding in bindings.iter().flatten() {
        needs.entry(binding.library).or_default().extend(binding.version.as_deref());
    }
    // ELF wants the local symbols first.
    image.symbols.sort_by_key(|symbol| !symbol.is_local());

    let mut bytes = Vec::new();
    let mut writer = Writer::new(Endianness::Little, true, &mut bytes);
    writer.reserve_file_header();
    writer.reserve_program_headers(layout::SEGMENTS);
    let tables = reserve_tables(&mut writer, &image, &needs);
    let entry_count = needs.len() + dynamic_entries(&image, tables, &needs).len();
    let layout = layout::lay_out(&mut image, &mut writer, entry_count);
    let names = Names::reserve(&mut writer, &image, &layout, version_count(&needs) > 0);

    let for_loader = image.relocate()?;
    unwind::fill_index(&mut image);
    let entry =
        image.symbols.iter().rfind(|symbol| symbol.name == glue::ENTRY).expect("the glue has an entry point");
    writer.write_file_header(&FileHeader {
        os_abi: elf::ELFOSABI_SYSV,
        abi_version: 0,
        e_type: elf::ET_DYN,
        e_machine: elf::EM_X86_64,
        e_entry: image.sections[entry.section].address,
        e_flags: 0,
    })?;
    writer.write_align_program_headers();
    layout.segments.iter().for_each(|segment| writer.write_program_header(segment));
    write_tables(&mut writer, &image, bindings, &needs, &for_loader);

    let sections = layout.sections.iter().map(|&id| &image.sections[id]);
    let write_section = |writer: &mut Writer, section: &Section| {
        writer.pad_until(section.file_offset as usize);
        writer.write(&section.bytes);
    };
    sections.clone().filter(|it| it.class < Class::Relocated).for_each(|it| write_section(&mut writer, it));
    writer.pad_until(layout.dynamic);
    for library in needs.keys() {
        writer.write_dynamic_string(elf::DT_NEEDED, writer.get_dynamic_string(library.as_bytes()))?;
    }
    for (tag, value) in dynamic_entries(&image, tables, &needs) {
        writer.write_dynamic(tag, value)?;
    }
    sections.filter(|it| it.class >= Class::Relocated).for_each(|it| write_section(&mut writer, it));
    names.write(&mut writer, &image, &layout, tables);
    Ok(bytes)
}

fn version_count(needs: &Needs) -> usize {
    needs.values().map(BTreeSet::len).sum()
}

fn versioned<'n, 'a>(
    needs: &'n Needs<'a>,
) -> impl Iterator<Item = (&'n &'static str, &'n BTreeSet<&'a [u8]>)> {
    needs.iter().filter(|(_, versions)| !versions.is_empty())
}

fn reserve_tables<'a>(writer: &mut Writer<'a>, image: &Image<'a>, needs: &Needs<'a>) -> Tables {
    writer.reserve_null_dynamic_symbol_index();
    for import in image.imports.iter() {
        writer.reserve_dynamic_symbol_index();
        writer.add_dynamic_string(import.name);
    }
    for (library, versions) in needs {
        versions
            .iter()
            .copied()
            .chain([library.as_bytes()])
            .for_each(|name| _ = writer.add_dynamic_string(name));
    }
    let loaded = image.sections.iter().filter(|section| section.class != Class::Debug);
    let relocation_count =
        loaded.flat_map(|it| &it.relocations).filter(|it| it.kind == elf::R_X86_64_64).count();
    let has_versions = version_count(needs) > 0;
    Tables {
        // Nothing is exported, but the loader wants a table to look in.
        hash: writer.reserve_hash(1, image.imports.len() as u32 + 1),
        symbols: writer.reserve_dynsym(),
        strings: writer.reserve_dynstr(),
        string_bytes: writer.dynstr_len(),
        versions: if has_versions { writer.reserve_gnu_versym() } else { 0 },
        needs: writer.reserve_gnu_verneed(versioned(needs).count(), version_count(needs)),
        relocations: writer.reserve_relocations(relocation_count, true),
        relocation_count,
    }
}

fn write_tables<'a>(
    writer: &mut Writer<'a>,
    image: &Image<'a>,
    bindings: &Bindings,
    needs: &Needs<'a>,
    for_loader: &[ForLoader],
) {
    writer.write_hash(1, image.imports.len() as u32 + 1, |_| None);
    writer.write_null_dynamic_symbol();
    for (import, binding) in image.imports.iter().zip(bindings.iter()) {
        let strength = if import.is_weak { elf::STB_WEAK } else { elf::STB_GLOBAL };
        let info = strength << 4 | binding.as_ref().map_or(elf::STT_NOTYPE, |it| it.kind);
        writer.write_dynamic_symbol(&symbol(writer.get_dynamic_string(import.name), info, None, 0, 0));
    }
    writer.write_dynstr();

    let all_versions =
        || needs.iter().flat_map(|(&library, versions)| versions.iter().map(move |&it| (library, it)));
    let number_of = |wanted| {
        elf::VER_NDX_GLOBAL + all_versions().position(|it| it == wanted).map_or(0, |at| at as u16 + 1)
    };
    if version_count(needs) > 0 {
        writer.write_null_gnu_versym();
        for binding in bindings.iter() {
            let version = binding.as_ref().and_then(|it| Some((it.library, it.version.as_deref()?)));
            writer.write_gnu_versym(version.map_or(elf::VER_NDX_GLOBAL, number_of));
        }
        writer.write_align_gnu_verneed();
    }
    for (&library, versions) in versioned(needs) {
        let file = writer.get_dynamic_string(library.as_bytes());
        writer.write_gnu_verneed(&Verneed {
            version: elf::VER_NEED_CURRENT,
            aux_count: versions.len() as u16,
            file,
        });
        for &version in versions {
            let name = writer.get_dynamic_string(version);
            writer.write_gnu_vernaux(&Vernaux { flags: 0, index: number_of((library, version)), name });
        }
    }

    writer.write_align_relocation();
    for &ForLoader { address, import, addend } in for_loader {
        let (r_sym, r_type) =
            import.map_or((0, elf::R_X86_64_RELATIVE), |id| (id.index() as u32 + 1, elf::R_X86_64_64));
        writer.write_relocation(true, &Rel { r_offset: address, r_sym, r_type, r_addend: addend });
    }
}

/// All but the names of the libraries.
fn dynamic_entries(image: &Image, tables: Tables, needs: &Needs) -> Vec<(i64, u64)> {
    let relocation_size = size_of::<elf::Rela64<Endianness>>();
    let mut entries = vec![
        (elf::DT_HASH, tables.hash),
        (elf::DT_SYMTAB, tables.symbols),
        (elf::DT_SYMENT, size_of::<elf::Sym64<Endianness>>()),
        (elf::DT_STRTAB, tables.strings),
        (elf::DT_STRSZ, tables.string_bytes),
        (elf::DT_RELA, tables.relocations),
        (elf::DT_RELASZ, tables.relocation_count * relocation_size),
        (elf::DT_RELAENT, relocation_size),
        // The loader puts its list of libraries here, for a debugger.
        (elf::DT_DEBUG, 0),
        (elf::DT_FLAGS, elf::DF_BIND_NOW as usize),
        (elf::DT_FLAGS_1, (elf::DF_1_NOW | elf::DF_1_PIE) as usize),
    ];
    if version_count(needs) > 0 {
        let count = versioned(needs).count();
        entries.extend([
            (elf::DT_VERSYM, tables.versions),
            (elf::DT_VERNEED, tables.needs),
            (elf::DT_VERNEEDNUM, count),
        ]);
    }
    let hooks = [
        (".init_array", elf::DT_INIT_ARRAY, elf::DT_INIT_ARRAYSZ),
        (".fini_array", elf::DT_FINI_ARRAY, elf::DT_FINI_ARRAYSZ),
    ];
    for (name, start, size) in hooks {
        if let Some(section) = image.find(name).map(|id| &image.sections[id]) {
            entries.extend([(start, section.address as usize), (size, section.bytes.len())]);
        }
    }
    entries.into_iter().chain([(elf::DT_NULL, 0)]).map(|(tag, value)| (tag, value as u64)).collect()
}
