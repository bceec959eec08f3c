//! The code and tables that `cc` would add. Afterwards a relocation is either a distance within the executable or a
//! whole address.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use object::elf;
use rustc_hash::FxHashMap;

use super::Unlinkable;
use super::image::{Class, Image, Import, Relocation, Section, SectionId, Symbol, Target};

pub const ENTRY: &[u8] = b"_start";
pub const INTERPRETER: &str = ".interp";

pub fn add(image: &mut Image, loader: &Path) -> Result<(), Unlinkable> {
    let path = [loader.as_os_str().as_bytes(), b"\0"].concat();
    let given = image.sections.ids();
    image.sections.push(Section::new(INTERPRETER.as_bytes(), Class::ReadOnly, 1, path));
    let mut glue = Glue {
        got: image.sections.push(Section::new(b".got", Class::Relocated, 8, Vec::new())),
        plt: image.sections.push(Section::new(b".plt", Class::Code, 16, Vec::new())),
        slots: FxHashMap::default(),
        stubs: FxHashMap::default(),
        image,
    };
    glue.entry_point()?;
    for section in given {
        let mut relocations = std::mem::take(&mut glue.image.sections[section].relocations);
        for Relocation { kind, target, .. } in &mut relocations {
            (*kind, *target) = match (*kind, *target) {
                (elf::R_X86_64_PLT32, Target::Imported(_)) => (elf::R_X86_64_PC32, glue.stub(*target)),
                (elf::R_X86_64_PLT32, _) => (elf::R_X86_64_PC32, *target),
                (elf::R_X86_64_GOTPCREL, _) => (elf::R_X86_64_PC32, glue.slot(*target)),
                other => other,
            };
        }
        glue.image.sections[section].relocations = relocations;
    }
    Ok(())
}

struct Glue<'i, 'a> {
    image: &'i mut Image<'a>,
    got: SectionId,
    plt: SectionId,
    slots: FxHashMap<Target, Target>,
    stubs: FxHashMap<Target, Target>,
}

impl Glue<'_, '_> {
    /// A word of the GOT that holds the address of `target`.
    fn slot(&mut self, target: Target) -> Target {
        *self.slots.entry(target).or_insert_with(|| {
            let got = &mut self.image.sections[self.got];
            let offset = got.size();
            got.bytes.extend([0; 8]);
            got.relocations.push(Relocation { offset, kind: elf::R_X86_64_64, target, addend: 0 });
            Target::Defined(self.got, offset)
        })
    }

    /// Code that jumps to an import. The loader binds them all at the start, so that the GOT can be read-only.
    fn stub(&mut self, target: Target) -> Target {
        if let Some(&stub) = self.stubs.get(&target) {
            return stub;
        }
        let stub = Target::Defined(self.plt, self.image.sections[self.plt].size());
        // glibc has `atexit` only in a static archive, as this call with two more arguments.
        if let Target::Imported(import) = target
            && self.image.imports[import].name == b"atexit"
        {
            self.image.imports[import].name = b"__cxa_atexit";
            self.code(self.plt, &[0x31, 0xF6, 0x31, 0xD2], None); // xor esi, esi; xor edx, edx
        }
        let slot = self.slot(target);
        self.code(self.plt, &[0xFF, 0x25], Some(slot)); // jmp [slot]
        self.stubs.insert(target, stub);
        stub
    }

    /// Calls `__libc_start_main(main, argc, argv, constructor, null, the loader's destructor, the stack's end)`.
    fn entry_point(&mut self) -> Result<(), Unlinkable> {
        let is_main = |symbol: &&Symbol| symbol.name == b"main" && !symbol.is_local();
        let main = self.image.symbols.iter().find(is_main).ok_or(Unlinkable::Relocation)?;
        let main = Target::Defined(main.section, main.offset);
        // Before 2.34, glibc runs no constructor but this argument. A C library that does so ignores one of the two.
        let constructors = self.image.find(".init_array").ok_or(Unlinkable::Relocation)?;
        let start = self.image.imports.push(Import { name: b"__libc_start_main", is_weak: false });
        let start = self.slot(Target::Imported(start));

        let text = self.image.sections.push(Section::new(b".text.start", Class::Code, 16, Vec::new()));
        self.code(text, &[0x31, 0xED], None); // xor ebp, ebp
        self.code(text, &[0x49, 0x89, 0xD1], None); // mov r9, rdx
        self.code(text, &[0x5E, 0x48, 0x89, 0xE2], None); // pop rsi; mov rdx, rsp
        self.code(text, &[0x48, 0x83, 0xE4, 0xF0, 0x50, 0x54], None); // and rsp, -16; push rax; push rsp
        self.code(text, &[0x45, 0x31, 0xC0], None); // xor r8d, r8d
        self.code(text, &[0x48, 0x8B, 0x0D], Some(Target::Defined(constructors, 0))); // mov rcx, [.init_array]
        self.code(text, &[0x48, 0x8D, 0x3D], Some(main)); // lea rdi, [main]
        self.code(text, &[0xFF, 0x15], Some(start)); // call [__libc_start_main]
        self.code(text, &[0xF4], None); // hlt
        let (info, size) = (elf::STB_GLOBAL << 4 | elf::STT_FUNC, self.image.sections[text].size());
        self.image.symbols.push(Symbol { name: ENTRY, info, section: text, offset: 0, size });
        Ok(())
    }

    /// Appends machine code, which ends in the distance to `target` if there is one.
    fn code(&mut self, section: SectionId, bytes: &[u8], target: Option<Target>) {
        let section = &mut self.image.sections[section];
        section.bytes.extend(bytes);
        if let Some(target) = target {
            section.relocations.push(Relocation {
                offset: section.size(),
                kind: elf::R_X86_64_PC32,
                target,
                addend: -4,
            });
            section.bytes.extend([0; 4]);
        }
    }
}
