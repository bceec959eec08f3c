//! Where each piece of data goes. The listing and the object both follow this layout.

use super::instruction::Width;
use crate::ir::{Data, DataId, FunctionId, Linkage, Symbols};

/// Constant zeros beyond this size go to `.bss` too, to keep the object small.
const MAXIMUM_STORED_ZEROS: u32 = 4096;

/// An entry in the pool of floats: these bits, and zeros above them.
pub type Constant = (Width, u64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    ReadOnly,
    /// Read-only once the loader has filled in its addresses.
    Relocated,
    Writable,
    Zeros,
}

impl Kind {
    fn of(data: &Data) -> Kind {
        let is_zero = data.relocations.is_empty() && data.bytes.iter().all(|&byte| byte == 0);
        match data.is_mutable {
            _ if is_zero && (data.is_mutable || data.size > MAXIMUM_STORED_ZEROS) => Kind::Zeros,
            true => Kind::Writable,
            false if data.relocations.is_empty() => Kind::ReadOnly,
            false => Kind::Relocated,
        }
    }

    pub fn name(self) -> &'static str {
        [".rodata", ".data.rel.ro", ".data", ".bss"][self as usize]
    }
}

pub struct Section {
    pub kind: Kind,
    pub alignment: u32,
    /// These come first, with no gaps between them.
    pub pool: Vec<Constant>,
    /// Each with its offset. The gaps hold zeros.
    pub members: Vec<(DataId, u64)>,
    pub size: u64,
}

/// The sections that are not empty. `constants` may have repeats, and `data` imports.
pub fn lay_out(symbols: &Symbols, mut constants: Vec<Constant>, data: &[DataId]) -> Vec<Section> {
    let mut sections = [Kind::ReadOnly, Kind::Relocated, Kind::Writable, Kind::Zeros].map(|kind| Section {
        kind,
        alignment: 16,
        pool: Vec::new(),
        members: Vec::new(),
        size: 0,
    });
    // Widest first, so that each is aligned.
    constants.sort_unstable_by(|a, b| b.cmp(a));
    constants.dedup();
    let read_only = &mut sections[Kind::ReadOnly as usize];
    for (width, _) in &constants {
        read_only.size += u64::from(width.bytes());
        read_only.alignment = read_only.alignment.max(width.bytes());
    }
    read_only.pool = constants;

    for &id in data.iter().filter(|&&id| symbols.data[id].linkage != Linkage::Imported) {
        let data = &symbols.data[id];
        let section = &mut sections[Kind::of(data) as usize];
        let header = if data.is_storage { 8 } else { 0 };
        let start = (section.size + header).next_multiple_of(alignment(data).into());
        section.members.push((id, start));
        section.alignment = section.alignment.max(alignment(data));
        section.size = start + u64::from(data.size);
    }
    sections.into_iter().filter(|section| !section.pool.is_empty() || !section.members.is_empty()).collect()
}

/// The functions that the loader calls, if there are any, each with the section that points to it.
pub fn hooks(symbols: &Symbols) -> [(&'static str, Option<FunctionId>); 2] {
    [("init_array", symbols.constructor), ("fini_array", symbols.destructor)]
}

/// A large array starts a cache line.
fn alignment(data: &Data) -> u32 {
    let least = match data.size {
        _ if data.is_storage => 8,
        256.. => 64,
        _ => 1,
    };
    data.align.max(least)
}
