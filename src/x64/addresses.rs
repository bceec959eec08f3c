//! Which addresses the loader settles.
//!
//! A program that is not position-independent takes its own PLT entry for the address of a library's function, and
//! the loader gives that address to every other object. So even the library that defines the function has to ask.
//!
//! NASM cannot refer to the GOT entry of a function that it is assembling. So the object has entries of its own for
//! those, which the loader fills in the same way.

use iced_x86::Code;

use super::nasm::Names;
use crate::asm::{self, Address, Base, Operand};
use crate::ir::{Linkage, Relocation, Symbol, Symbols};

pub const OWN_GOT_SECTION: &str = ".data.rel.ro.exports";

/// The object's own entries, given the symbols whose addresses its code loads.
pub fn own_got(names: &Names, loaded: impl Iterator<Item = Symbol>) -> Vec<Symbol> {
    let mut entries: Vec<Symbol> = loaded.filter(|&symbol| !names.is_external(symbol)).collect();
    entries.sort_unstable_by_key(|&symbol| names.of(symbol));
    entries.dedup_by_key(|&mut symbol| names.of(symbol));
    entries
}

pub fn is_in_got(symbols: &Symbols, symbol: Symbol) -> bool {
    match symbol {
        Symbol::Function(id) => symbols.functions[id].linkage != Linkage::Private,
        Symbol::Data(id) => symbols.data[id].linkage == Linkage::Imported,
    }
}

/// Whether a pointer in data is relocated by its target's name, and not by the section that has the target.
pub fn is_by_name(symbols: &Symbols, pointer: &Relocation) -> bool {
    // NASM finds the name from the address, so that has to be the symbol's own.
    pointer.addend == 0 && is_in_got(symbols, pointer.target)
}

/// The load from the GOT that stands for an `asm` block's `lea rax, f`, in as many bytes, and `f`.
pub fn load_in_place_of(
    symbols: &Symbols,
    instruction: &asm::Instruction,
) -> Option<(asm::Instruction, Symbol)> {
    let [_, Operand::Memory(Address { base: Some(Base::Symbol(symbol)), offset: 0, .. }, _)] =
        instruction.operands[..]
    else {
        return None;
    };
    (instruction.code == Code::Lea_r64_m && is_in_got(symbols, symbol))
        .then(|| (asm::Instruction { code: Code::Mov_r64_rm64, ..instruction.clone() }, symbol))
}
