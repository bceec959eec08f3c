//! Everything that has an address at link time.

use crate::id::id;

id!(FunctionId);
id!(DataId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Symbol {
    Function(FunctionId),
    Data(DataId),
}

impl Symbol {
    pub fn as_function(self) -> Option<FunctionId> {
        if let Self::Function(id) = self { Some(id) } else { None }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Linkage {
    /// Seen only in this object. Its name is for readers: it may hold any character and need not be unique.
    #[default]
    Private,
    Exported,
    /// Defined elsewhere. Several symbols may import one name, even a name that this object exports.
    Imported,
}

/// Whose code it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    Program,
    /// `std`, and the function that computes a constant. It is analysed like the program.
    Library,
    /// The files directly under `runtime/`, the C functions that they declare, and what the compiler derives.
    Runtime,
}

impl Layer {
    /// It sees the runtime's private items, and is listed after the program's code, without its source lines.
    pub fn is_built_in(self) -> bool {
        self != Self::Program
    }

    /// It is taken to keep the promises in `typed::effects`, and its pointers to reach anything.
    pub fn is_trusted(self) -> bool {
        self == Self::Runtime
    }
}

#[derive(Clone, Debug)]
pub struct FunctionSymbol {
    pub name: String,
    pub linkage: Linkage,
    pub layer: Layer,
    /// Touches no memory and always returns, like libm's `sin`. Said only of imported functions.
    pub is_pure: bool,
    /// It acts on a count of owners in ways that the optimiser cannot see, so it is neither inlined nor analysed.
    pub is_opaque: bool,
}

/// What the runtime declares as `extern`, and the back end provides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supplied {
    /// The address of the table in `x64/call_sites.rs`.
    CallSites,
    /// Where the running function's return address lies.
    ReturnAddressSlot,
}

impl FunctionSymbol {
    pub fn new(name: String, linkage: Linkage, layer: Layer) -> Self {
        Self { name, linkage, layer, is_pure: false, is_opaque: false }
    }

    pub fn supplied(&self) -> Option<Supplied> {
        if !self.layer.is_trusted() || self.linkage != Linkage::Imported {
            return None;
        }
        match self.name.as_str() {
            "call_sites" => Some(Supplied::CallSites),
            "return_address_slot" => Some(Supplied::ReturnAddressSlot),
            _ => None,
        }
    }

    /// Whether it is the runtime's report of an index out of bounds, whose last argument is the length.
    pub fn reports_bad_index(&self) -> bool {
        matches!(self.name.as_str(), "runtime::trap_signed_index" | "runtime::trap_unsigned_index")
            && self.layer.is_trusted()
    }

    /// Like gcc, this goes by the name. C's headers add underscores to some.
    pub fn returns_twice(&self) -> bool {
        const NAMES: [&str; 6] =
            ["setjmp", "sigsetjmp", "sigsetjmp_cancel", "savectx", "vfork", "getcontext"];
        self.linkage == Linkage::Imported && NAMES.contains(&self.name.trim_start_matches('_'))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Data {
    pub name: String,
    pub linkage: Linkage,
    pub is_mutable: bool,
    /// The constant storage of a string or `[T]`: eight zero bytes, its count of owners, precede the label.
    pub is_storage: bool,
    /// The state of the runtime's allocator, which any operation on storage may change.
    pub is_pool: bool,
    pub size: u32,
    pub align: u32,
    /// The first bytes. The rest, up to `size`, are zero.
    pub bytes: Vec<u8>,
    /// In order of offset.
    pub relocations: Vec<Relocation>,
}

impl Data {
    /// The name that the storage of every string has.
    pub const STRING: &str = "string";

    /// What it says, if it is the storage of a string.
    pub fn text(&self) -> Option<&[u8]> {
        let length = self.bytes.len().min(self.size.saturating_sub(1) as usize);
        (self.is_storage && self.name == Self::STRING).then(|| &self.bytes[..length])
    }
}

/// The eight bytes at `offset` hold the address of `target`, plus `addend`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Relocation {
    pub offset: u32,
    pub target: Symbol,
    pub addend: i32,
}
