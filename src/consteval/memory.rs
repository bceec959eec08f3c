//! The memory of one evaluation: separate allocations, and pointers that say which one they are in.
//!
//! The high half of a pointer is an allocation's key and the low half an offset, so pointer arithmetic is
//! plain arithmetic and every access can still be checked. An allocation stores only its first bytes; the
//! rest are zero, and cost nothing until something else is written there.

use rustc_hash::FxHashMap;

use super::budget::Budget;
use super::{Failure, Host, Outcome};
use crate::ir::storage::OWNERS_OFFSET;
use crate::ir::{DataId, Linkage, Symbol, Ty};

/// Flips bits of every pointer, so that no likely integer looks like one. Its low half puts offset 0 in the
/// middle of the range, so that stepping before an allocation does not change the key.
const DISGUISE: u64 = 0x5A3C_96E1_8000_0000;
/// A key is an index into the table, under a count of that entry's reuses, which exposes stale pointers.
const INDEX_MASK: u32 = (1 << 24) - 1;
const KEY_MASK: u32 = (1 << 29) - 1;
/// What each allocation costs beside its bytes. With the memory limit, it keeps indices within their mask.
const OVERHEAD: usize = 64;
/// An allocation up to this size is stored whole from the start, and its buffer is reused.
const SMALL: usize = 128;

pub struct Memory<'host> {
    pub host: &'host mut dyn Host,
    pub budget: Budget,
    allocations: Vec<Allocation>,
    vacant: Vec<usize>,
    symbols: FxHashMap<Symbol, u64>,
}

struct Allocation {
    key: u32,
    size: u32,
    owner: Owner,
    bytes: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Owner {
    Nobody,
    Frame,
    Heap,
    /// It is empty until it is first read. The symbol's own address is `label` bytes in.
    Program {
        symbol: Symbol,
        label: u8,
        is_loaded: bool,
    },
}

impl Allocation {
    #[inline(always)]
    fn is_writable(&self) -> bool {
        matches!(self.owner, Owner::Frame | Owner::Heap)
    }

    fn stored(&self, start: usize, size: usize) -> &[u8] {
        &self.bytes[start.min(self.bytes.len())..(start + size).min(self.bytes.len())]
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Intent {
    Read,
    Write,
}

/// The key, the index within it, and the offset.
#[inline(always)]
fn split(pointer: u64) -> (u32, usize, usize) {
    let plain = pointer ^ DISGUISE;
    let key = (plain >> 32) as u32;
    (key, (key & INDEX_MASK) as usize, plain as u32 as usize)
}

fn start_of(key: u32) -> u64 {
    u64::from(key) << 32 ^ DISGUISE
}

/// The little-endian number in up to eight bytes.
pub fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte))
}

impl<'host> Memory<'host> {
    pub fn new(host: &'host mut dyn Host) -> Self {
        let budget = Budget::new(host.steps_so_far());
        let (allocations, vacant) = Default::default();
        Self { host, budget, allocations, vacant, symbols: FxHashMap::default() }
    }

    pub fn allocate(&mut self, size: u32, owner: Owner) -> Outcome<u64> {
        let stored = if size as usize <= SMALL { size as usize } else { 0 };
        self.budget.claim(OVERHEAD + stored)?;
        let index = self.vacant.pop().unwrap_or_else(|| self.new_entry(owner));
        let allocation = &mut self.allocations[index];
        (allocation.size, allocation.owner) = (size, owner);
        allocation.bytes.resize(stored, 0);
        Ok(start_of(allocation.key))
    }

    fn new_entry(&mut self, owner: Owner) -> usize {
        let index = self.allocations.len();
        self.allocations.push(Allocation { key: index as u32, size: 0, owner, bytes: Vec::new() });
        index
    }

    /// Ends the live allocation that `pointer` is in.
    pub fn discard(&mut self, pointer: u64) {
        let (key, index, _) = split(pointer);
        let allocation = &mut self.allocations[index];
        self.budget.give_back(OVERHEAD + allocation.bytes.len());
        allocation.key = (key + INDEX_MASK + 1) & KEY_MASK;
        (allocation.size, allocation.owner) = (0, Owner::Nobody);
        allocation.bytes.clear();
        if allocation.bytes.capacity() > SMALL {
            allocation.bytes = Vec::new();
        }
        self.vacant.push(index);
    }

    /// The size of the heap block that starts at `pointer`.
    pub fn heap_size(&self, pointer: u64) -> Outcome<u32> {
        match self.live(pointer) {
            Some((allocation, 0)) if allocation.owner == Owner::Heap => Ok(allocation.size),
            _ => Err(Failure::bad_pointer("released memory that is not allocated")),
        }
    }

    pub fn address_of(&mut self, symbol: Symbol) -> u64 {
        if let Some(&address) = self.symbols.get(&symbol) {
            return address;
        }
        let is_storage =
            matches!(symbol, Symbol::Data(data) if self.host.program().symbols.data[data].is_storage);
        let label = if is_storage { -OWNERS_OFFSET as u8 } else { 0 };
        // Never a vacant entry: a stale pointer must not pass for a symbol.
        let index = self.new_entry(Owner::Program { symbol, label, is_loaded: false });
        let address = start_of(index as u32) + u64::from(label);
        self.symbols.insert(symbol, address);
        address
    }

    /// The symbol that `pointer` was made from, and how far it is from it.
    pub fn symbol_at(&self, pointer: u64) -> Option<(Symbol, i32)> {
        let (allocation, offset) = self.live(pointer)?;
        let Owner::Program { symbol, label, .. } = allocation.owner else { return None };
        Some((symbol, (offset as i32).wrapping_sub(label.into())))
    }

    /// Whether these bits come from the address of an allocation, live or not, and not from an integer.
    pub fn is_pointer(&self, bits: u64) -> bool {
        let (key, index, _) = split(bits);
        key <= KEY_MASK && index < self.allocations.len()
    }

    #[inline(always)]
    fn live(&self, pointer: u64) -> Option<(&Allocation, usize)> {
        let (key, index, offset) = split(pointer);
        match self.allocations.get(index) {
            Some(allocation) if allocation.key == key => Some((allocation, offset)),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn load(&mut self, pointer: u64, ty: Ty) -> Outcome<u64> {
        let stored = self.reach(pointer, Intent::Read);
        let bits = match ty.bytes() {
            1 => stored.first().map(|&byte| byte.into()),
            2 => stored.first_chunk().map(|&bytes| u16::from_le_bytes(bytes).into()),
            4 => stored.first_chunk().map(|&bytes| u32::from_le_bytes(bytes).into()),
            _ => stored.first_chunk().map(|&bytes| u64::from_le_bytes(bytes)),
        };
        bits.map_or_else(|| self.stored(pointer, ty.bytes() as usize).map(number), Ok)
    }

    #[inline(always)]
    pub fn store(&mut self, pointer: u64, ty: Ty, bits: u64) -> Outcome {
        let stored = self.reach(pointer, Intent::Write);
        let done = match ty.bytes() {
            1 => stored.first_mut().map(|byte| *byte = bits as u8),
            2 => stored.first_chunk_mut().map(|bytes| *bytes = (bits as u16).to_le_bytes()),
            4 => stored.first_chunk_mut().map(|bytes| *bytes = (bits as u32).to_le_bytes()),
            _ => stored.first_chunk_mut().map(|bytes| *bytes = bits.to_le_bytes()),
        };
        done.map_or_else(|| self.write(pointer, &bits.to_le_bytes()[..ty.bytes() as usize]), Ok)
    }

    /// The quick way to the stored bytes from `pointer` on. It finds none where `locate` has work to do.
    #[inline(always)]
    fn reach(&mut self, pointer: u64, intent: Intent) -> &mut [u8] {
        let (key, index, offset) = split(pointer);
        self.budget.visit(index, offset);
        match self.allocations.get_mut(index) {
            Some(allocation)
                if allocation.key == key && (intent == Intent::Read || allocation.is_writable()) =>
            {
                allocation.bytes.get_mut(offset..).unwrap_or_default()
            }
            _ => &mut [],
        }
    }

    fn write(&mut self, pointer: u64, bytes: &[u8]) -> Outcome {
        let (index, start) = self.locate(pointer, bytes.len(), Intent::Write)?;
        self.extend(index, start + bytes.len())?;
        self.allocations[index].bytes[start..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }

    /// The first of the `size` bytes at `pointer`. The rest are zero.
    pub fn stored(&mut self, pointer: u64, size: usize) -> Outcome<&[u8]> {
        if size == 0 {
            return Ok(&[]);
        }
        let (index, start) = self.locate(pointer, size, Intent::Read)?;
        Ok(self.allocations[index].stored(start, size))
    }

    /// The ranges may overlap.
    pub fn copy(&mut self, to: u64, from: u64, size: usize) -> Outcome {
        if size == 0 {
            return Ok(());
        }
        let (source, source_start) = self.locate(from, size, Intent::Read)?;
        let (target, start) = self.locate(to, size, Intent::Write)?;
        let stored = self.allocations[source].stored(source_start, size).len();
        if stored > 0 {
            self.budget.touch(stored)?;
            self.extend(target, start + stored)?;
            let range = source_start..source_start + stored;
            match self.allocations.get_disjoint_mut([target, source]) {
                Ok([target, source]) => target.bytes[start..][..stored].copy_from_slice(&source.bytes[range]),
                Err(_) => self.allocations[target].bytes.copy_within(range, start),
            }
        }
        self.set(to + stored as u64, 0, size - stored)
    }

    pub fn set(&mut self, pointer: u64, byte: u8, size: usize) -> Outcome {
        if size == 0 {
            return Ok(());
        }
        let (index, start) = self.locate(pointer, size, Intent::Write)?;
        if byte != 0 {
            self.extend(index, start + size)?;
        }
        let stored = self.allocations[index].stored(start, size).len();
        self.allocations[index].bytes.get_mut(start..start + stored).unwrap_or_default().fill(byte);
        self.budget.touch(stored)
    }

    pub fn compare(&mut self, a: u64, b: u64, size: usize) -> Outcome<std::cmp::Ordering> {
        if size == 0 {
            return Ok(std::cmp::Ordering::Equal);
        }
        let places = [self.locate(a, size, Intent::Read)?, self.locate(b, size, Intent::Read)?];
        places.iter().try_for_each(|&(index, start)| self.extend(index, start + size))?;
        self.budget.touch(size)?;
        let [a, b] = places.map(|(index, start)| self.allocations[index].stored(start, size));
        Ok(a.cmp(b))
    }

    /// How far the first `byte` is from `pointer`, if it is within `limit`.
    pub fn find(&mut self, pointer: u64, byte: u8, limit: usize) -> Outcome<Option<usize>> {
        if limit == 0 {
            return Ok(None);
        }
        let (index, start) = self.locate(pointer, 1, Intent::Read)?;
        let allocation = &self.allocations[index];
        let size = limit.min(allocation.size as usize - start);
        let stored = allocation.stored(start, size);
        let found =
            memchr::memchr(byte, stored).or((byte == 0 && stored.len() < size).then_some(stored.len()));
        self.budget.touch(found.unwrap_or(stored.len()))?;
        if found.is_none() && size < limit {
            self.locate(pointer, size + 1, Intent::Read)?;
        }
        Ok(found)
    }

    /// Checks an access, and returns the allocation's index and the offset in it.
    #[inline]
    fn locate(&mut self, pointer: u64, size: usize, intent: Intent) -> Outcome<(usize, usize)> {
        let Some((allocation, start)) = self.live(pointer) else { return Err(self.wild(pointer)) };
        let (_, index, _) = split(pointer);
        if let Owner::Program { symbol, label, is_loaded } = allocation.owner
            && (!is_loaded || intent == Intent::Write)
        {
            let data = self.permit(symbol, intent)?;
            self.load_data(index, data, label)?;
        }
        self.budget.visit(index, start);
        let whole = self.allocations[index].size;
        if start.saturating_add(size) > whole as usize {
            let start = start as i32;
            let message =
                format!("an access of {size} bytes at offset {start} is out of bounds for {whole} bytes");
            return Err(Failure::bad_pointer(message));
        }
        Ok((index, start))
    }

    #[cold]
    fn wild(&self, pointer: u64) -> Box<Failure> {
        Failure::bad_pointer(match pointer {
            0..4096 => "used a null pointer".into(),
            _ if self.is_pointer(pointer) => "used a pointer to memory that no longer exists".into(),
            _ => format!("there is no memory at {pointer:#x} at compile time"),
        })
    }

    /// Of all that the program defines, evaluation may only read immutable data.
    #[cold]
    fn permit(&mut self, symbol: Symbol, intent: Intent) -> Outcome<DataId> {
        let Symbol::Data(id) = symbol else { return Err(Failure::bad_pointer("used a function as data")) };
        let data = &self.host.program().symbols.data[id];
        let (verb, name) = (if intent == Intent::Read { "read" } else { "change" }, &data.name);
        Err(match data.linkage {
            Linkage::Imported if name == "stdout" => Failure::not_constant("print"),
            Linkage::Imported => Failure::not_constant(&format!("{verb} the `extern` variable `{name}`")),
            _ if data.is_mutable => Failure::not_constant(&format!("{verb} the global variable `{name}`")),
            _ if intent == Intent::Write => Failure::bad_pointer("wrote to read-only memory"),
            _ => return Ok(id),
        })
    }

    #[cold]
    fn load_data(&mut self, index: usize, id: DataId, label: u8) -> Outcome {
        let data = &self.host.program().symbols.data[id];
        let (size, relocations) = (data.size + u32::from(label), data.relocations.clone());
        let mut bytes = [&vec![0; label.into()], &data.bytes[..]].concat();
        for relocation in relocations {
            let address = self.address_of(relocation.target).wrapping_add_signed(relocation.addend.into());
            let start = usize::from(label) + relocation.offset as usize;
            bytes.resize(bytes.len().max(start + 8), 0);
            bytes[start..][..8].copy_from_slice(&address.to_le_bytes());
        }
        self.budget.claim(bytes.len())?;
        let owner = Owner::Program { symbol: Symbol::Data(id), label, is_loaded: true };
        self.allocations[index] = Allocation { key: index as u32, size, owner, bytes };
        Ok(())
    }

    /// Stores at least the first `length` bytes of an allocation.
    #[inline]
    fn extend(&mut self, index: usize, length: usize) -> Outcome {
        let Allocation { size, bytes, .. } = &mut self.allocations[index];
        if length > bytes.len() {
            let length = (length + length / 4 + SMALL).min(*size as usize);
            self.budget.claim(length - bytes.len())?;
            bytes.resize(length, 0);
        }
        Ok(())
    }
}
