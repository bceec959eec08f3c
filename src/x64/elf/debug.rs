//! Debug sections, as the object file takes them. What they say is up to `debug`.

use gimli::LittleEndian;
use gimli::write::{Address, EndianVec, RelocateWriter, Relocation};

use crate::ir::{DataId, FunctionId, Symbol};

/// The contents of one section. `symbol` says what a relocation's number stands for.
#[derive(Clone)]
pub struct Section {
    pub bytes: EndianVec<LittleEndian>,
    pub relocations: Vec<Relocation>,
}

impl RelocateWriter for Section {
    type Writer = EndianVec<LittleEndian>;

    fn writer(&self) -> &Self::Writer {
        &self.bytes
    }

    fn writer_mut(&mut self) -> &mut Self::Writer {
        &mut self.bytes
    }

    fn relocate(&mut self, relocation: Relocation) {
        self.relocations.push(relocation);
    }
}

/// `gimli` knows a symbol by one number.
pub fn address(symbol: Symbol, offset: u32) -> Address {
    let symbol = match symbol {
        Symbol::Function(id) => 2 * id.index(),
        Symbol::Data(id) => 2 * id.index() + 1,
    };
    Address::Symbol { symbol, addend: offset.into() }
}

/// The symbol that `address` gave this number.
pub(super) fn symbol(number: usize) -> Symbol {
    match number % 2 {
        0 => Symbol::Function(FunctionId::new(number / 2)),
        _ => Symbol::Data(DataId::new(number / 2)),
    }
}
