//! The table of a program's symbols.

use crate::asm;
use crate::id::IdVec;
use crate::machine::{Data, DataId, FunctionId, FunctionSymbol, Linkage};

/// Every symbol that a compilation knows. Only those that the emitted functions reach are written.
#[derive(Debug, Default)]
pub struct Symbols {
    pub functions: IdVec<FunctionId, FunctionSymbol>,
    pub data: IdVec<DataId, Data>,
    pub asm_blocks: IdVec<asm::BlockId, asm::Block>,
    /// Runs before `main`, from `.init_array`, and takes `argc` and `argv`.
    pub constructor: Option<FunctionId>,
    /// Runs at exit, from `.fini_array`.
    pub destructor: Option<FunctionId>,
}

impl Symbols {
    /// Whether the user's files export or import a symbol of this name.
    pub fn is_shared(&self, name: &str) -> bool {
        let functions =
            self.functions.iter().filter(|it| !it.layer.is_built_in()).map(|it| (&it.name, it.linkage));
        let mut all = functions.chain(self.data.iter().map(|it| (&it.name, it.linkage)));
        all.any(|(other, linkage)| linkage != Linkage::Private && other == name)
    }
}
