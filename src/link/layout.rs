//! Where each section goes. An address is the same as an offset in the file, and each change of rights starts a page.
//!
//! ```text
//! headers, the loader's tables, read-only data │ code │ .dynamic, relocated data │ data, zeros
//! ```

use object::elf;
use object::write::elf::{ProgramHeader, Writer};

use super::image::{Class, Image, SectionId};
use super::{glue, unwind};

const PAGE: usize = 4096;
pub const SEGMENTS: u32 = 9;

/// Where the loader's tables lie.
#[derive(Clone, Copy)]
pub struct Tables {
    pub hash: usize,
    pub symbols: usize,
    pub strings: usize,
    pub string_bytes: usize,
    pub versions: usize,
    pub needs: usize,
    pub relocations: usize,
    pub relocation_count: usize,
}

pub struct Layout {
    /// The order in the file.
    pub sections: Vec<SectionId>,
    pub dynamic: usize,
    pub segments: Vec<ProgramHeader>,
}

/// Gives the sections their places, after all that `writer` has reserved.
pub fn lay_out(image: &mut Image, writer: &mut Writer, dynamic_entries: usize) -> Layout {
    let mut sections: Vec<_> = image.sections.ids().collect();
    sections.sort_by_key(|&id| image.sections[id].class);
    let mut place = |writer: &mut Writer, class| {
        let mut end = writer.reserved_len() as u64;
        for section in image.sections.iter_mut().filter(|section| section.class == class) {
            let alignment = if class == Class::Zeros { 1 } else { section.alignment as usize };
            section.file_offset = writer.reserve(section.bytes.len(), alignment) as u64;
            if class != Class::Debug {
                section.address = end.next_multiple_of(section.alignment);
                end = section.address + section.size();
            }
        }
        end
    };
    let next_page = |writer: &mut Writer| writer.reserve(0, PAGE) as u64;

    let read_only_end = place(writer, Class::ReadOnly);
    let code = next_page(writer)..place(writer, Class::Code);
    let relocated_start = next_page(writer);
    let dynamic = writer.reserve_dynamic(dynamic_entries);
    let dynamic_end = writer.reserved_len() as u64;
    place(writer, Class::Relocated);
    let relocated_end = next_page(writer);
    let data_end = place(writer, Class::Writable);
    let end = place(writer, Class::Zeros);
    place(writer, Class::Debug);

    let extent = |name| {
        image.find(name).map_or(0..0, |id| {
            image.sections[id].address..image.sections[id].address + image.sections[id].size()
        })
    };
    let (read, write) = (elf::PF_R, elf::PF_R | elf::PF_W);
    let headers = size_of::<elf::FileHeader64<object::LittleEndian>>() as u64;
    let headers = headers
        ..headers + u64::from(SEGMENTS) * size_of::<elf::ProgramHeader64<object::LittleEndian>>() as u64;
    let segments = vec![
        segment(elf::PT_PHDR, read, headers, 8),
        segment(elf::PT_INTERP, read, extent(glue::INTERPRETER), 1),
        segment(elf::PT_LOAD, read, 0..read_only_end, PAGE),
        segment(elf::PT_LOAD, read | elf::PF_X, code, PAGE),
        ProgramHeader {
            p_memsz: end - relocated_start,
            ..segment(elf::PT_LOAD, write, relocated_start..data_end, PAGE)
        },
        segment(elf::PT_DYNAMIC, write, dynamic as u64..dynamic_end, 8),
        segment(elf::PT_GNU_EH_FRAME, read, extent(unwind::INDEX), 4),
        // Without this one, the stack would be executable.
        segment(elf::PT_GNU_STACK, write, 0..0, 16),
        segment(elf::PT_GNU_RELRO, read, relocated_start..relocated_end, 1),
    ];
    Layout { sections, dynamic, segments }
}

fn segment(p_type: u32, p_flags: u32, range: std::ops::Range<u64>, alignment: usize) -> ProgramHeader {
    let (start, size) = (range.start, range.end - range.start);
    ProgramHeader {
        p_type,
        p_flags,
        p_offset: start,
        p_vaddr: start,
        p_paddr: start,
        p_filesz: size,
        p_memsz: size,
        p_align: alignment as u64,
    }
}
