//! Turns what an evaluation left in memory into data of the program.
//!
//! The type guides the walk, so only bytes that mean something are kept, and equal values give equal data.
//! Storage is written once however many values share it, and after all the storage that it refers to.

use rustc_hash::FxHashMap;

use super::budget;
use super::memory::{Memory, number};
use super::{Failure, Outcome};
use crate::diagnostic::Code;
use crate::ir::{Data, DataId, Linkage, Relocation, Symbol};
use crate::typed::{Constant, Shape, Type, TypeId, Types};

const WORD: usize = 8;
const TAG: usize = 4;

pub fn extract(memory: &mut Memory, address: u64, ty: TypeId) -> Outcome<Constant> {
    let root = Items { address, count: 1, ty, is_string: false };
    let mut image = resolve(memory, root)?;
    let word = |index: usize| image.bytes.chunks(WORD).nth(index).map_or(0, number);
    let types = &memory.host.program().types;
    Ok(match (types.shape(ty), image.relocations.first()) {
        (Shape::Scalar(_), None) => Constant::Scalar(word(0)),
        (Shape::Scalar(_), Some(pointer)) => Constant::Address(pointer.target, pointer.addend),
        (Shape::Sequence, Some(&Relocation { target: Symbol::Data(storage), .. })) => {
            Constant::Sequence { storage, length: word(1) as u32 }
        }
        _ if image.bytes.is_empty() => Constant::Zero,
        _ => {
            let data = image.take_data("constant", types);
            Constant::Memory(memory.host.intern(data))
        }
    })
}

/// Values of one type, side by side.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Items {
    address: u64,
    count: u32,
    ty: TypeId,
    is_string: bool,
}

/// Some items on their way to being data.
struct Image {
    items: Items,
    bytes: Vec<u8>,
    relocations: Vec<Relocation>,
    /// Sequences that have no relocation yet, each with its offset.
    sequences: Vec<(u32, Items)>,
}

/// Returns the image of `root`, with all the storage that it reaches interned.
fn resolve(memory: &mut Memory, root: Items) -> Outcome<Image> {
    // Nothing while the storage is still being written.
    let mut written: FxHashMap<Items, Option<DataId>> = FxHashMap::default();
    let mut waiting = Vec::new();
    let mut image = Image::read(memory, root)?;
    loop {
        if let Some(&(offset, items)) = image.sequences.last() {
            match written.get(&items) {
                Some(&Some(storage)) => {
                    image.sequences.pop();
                    image.relocations.push(Relocation { offset, target: Symbol::Data(storage), addend: 0 });
                }
                Some(None) => {
                    return Err(Failure::bad_pointer("a raw pointer has made the value contain itself"));
                }
                None => {
                    written.insert(items, None);
                    waiting.push(std::mem::replace(&mut image, Image::read(memory, items)?));
                }
            }
        } else if let Some(outer) = waiting.pop() {
            let storage = image.take_storage(&memory.host.program().types);
            written.insert(image.items, Some(memory.host.intern(storage)));
            image = outer;
        } else {
            return Ok(image);
        }
    }
}

impl Image {
    fn read(memory: &mut Memory, items: Items) -> Outcome<Self> {
        let size = memory.host.program().types.size(items.ty) as usize * items.count as usize;
        let source = memory.stored(items.address, size)?.to_vec();
        let word =
            |offset: usize| source.get(offset..).and_then(|rest| rest.chunks(WORD).next()).map_or(0, number);
        let mut image =
            Self { items, bytes: vec![0; source.len()], relocations: Vec::new(), sequences: Vec::new() };

        let mut pending = vec![(items.ty, 0, items.count as usize)];
        while let Some((ty, offset, count)) = pending.pop() {
            let types = &memory.host.program().types;
            let size = types.size(ty) as usize;
            let end = source.len().min(offset + size * count);
            if offset >= end {
                continue;
            }
            match types[ty] {
                Type::FixedArray(element, length) => pending.push((element, offset, count * length as usize)),
                Type::Struct(_) | Type::Union(_) if count > 1 => {
                    pending.extend([(ty, offset + size, count - 1), (ty, offset, 1)]);
                }
                Type::Struct(_) | Type::Union(_) => {
                    let (is_tagged, tag) = (types.is_tagged(ty), word(offset) as i32);
                    let held = types.variants(ty).iter().filter(|variant| !is_tagged || variant.value == tag);
                    let fields = held.flat_map(|variant| &variant.fields);
                    pending.extend(fields.map(|field| (field.ty, offset + field.offset as usize, 1)));
                    if is_tagged {
                        image.put(offset, &tag.to_le_bytes()[..TAG]);
                    }
                }
                Type::String | Type::Array(_) => {
                    for at in (offset..end).step_by(size) {
                        image.add_sequence(memory, at, ty, word(at), word(at + WORD))?;
                    }
                }
                Type::Shared(_) if word(offset) == 0 => {}
                Type::Shared(_) => image.add_sequence(memory, offset, ty, word(offset), 1)?,
                Type::Pointer(_) | Type::Function(_) => {
                    (offset..end).step_by(WORD).try_for_each(|at| image.add_pointer(memory, at, word(at)))?;
                }
                kind => {
                    if matches!(kind, Type::Integer { bytes: 8, .. }) {
                        (offset..end).step_by(WORD).try_for_each(|at| refuse_address(memory, word(at)))?;
                    }
                    image.put(offset, &source[offset..end]);
                }
            }
        }
        let pointers = image
            .relocations
            .iter()
            .map(|pointer| pointer.offset)
            .chain(image.sequences.iter().map(|it| it.0));
        let pointers = pointers.map(|offset| offset as usize + WORD);
        let last_byte = image.bytes.iter().rposition(|&byte| byte != 0);
        image.bytes.resize(pointers.chain(last_byte.map(|last| last + 1)).max().unwrap_or(0), 0);
        Ok(image)
    }

    fn put(&mut self, offset: usize, bytes: &[u8]) {
        self.bytes.resize(self.bytes.len().max(offset + bytes.len()), 0);
        self.bytes[offset..][..bytes.len()].copy_from_slice(bytes);
    }

    fn add_sequence(
        &mut self,
        memory: &mut Memory,
        offset: usize,
        ty: TypeId,
        address: u64,
        length: u64,
    ) -> Outcome {
        if length == 0 {
            return Ok(());
        }
        let count = u32::try_from(length).map_err(|_| budget::out_of_memory())?;
        if !matches!(memory.host.program().types[ty], Type::Shared(_)) {
            self.put(offset + WORD, &length.to_le_bytes());
        }
        if let Some((Symbol::Data(data), 0)) = memory.symbol_at(address)
            && memory.host.program().symbols.data[data].is_storage
        {
            return self.add_pointer(memory, offset, address);
        }
        let element = memory.host.program().types.element(ty).expect("a sequence has elements");
        self.sequences
            .push((offset as u32, Items { address, count, ty: element, is_string: ty == TypeId::STRING }));
        Ok(())
    }

    fn add_pointer(&mut self, memory: &Memory, offset: usize, bits: u64) -> Outcome {
        if let Some((target, addend)) = memory.symbol_at(bits) {
            self.relocations.push(Relocation { offset: offset as u32, target, addend });
        } else if memory.is_pointer(bits) {
            let message = "the value holds a pointer to memory that exists only at compile time";
            let help = "a constant may point to a global, a `rodata` item or a function";
            return Err(Failure::new(Code::BadConstantPointer, message, Some(help)));
        } else {
            self.put(offset, &bits.to_le_bytes());
        }
        Ok(())
    }

    fn take_data(&mut self, name: &str, types: &Types) -> Data {
        let layout = types.layout(self.items.ty);
        self.relocations.sort_unstable_by_key(|pointer| pointer.offset);
        Data {
            is_pool: false,
            name: name.into(),
            linkage: Linkage::Private,
            is_mutable: false,
            is_storage: false,
            size: layout.size * self.items.count,
            align: layout.align,
            bytes: std::mem::take(&mut self.bytes),
            relocations: std::mem::take(&mut self.relocations),
        }
    }

    fn take_storage(&mut self, types: &Types) -> Data {
        let is_string = self.items.is_string;
        let mut data = self.take_data(if is_string { Data::STRING } else { "array" }, types);
        data.size += 1;
        // Whoever wants the text of a constant finds all of it.
        if is_string {
            data.bytes.resize(data.size as usize, 0);
        }
        Data { is_storage: true, align: WORD as u32, ..data }
    }
}

/// The number that evaluation gave to an address is not the one that the linker will.
fn refuse_address(memory: &mut Memory, bits: u64) -> Outcome {
    let is_address = match memory.symbol_at(bits) {
        Some((Symbol::Function(_), offset)) => offset == 0,
        Some((Symbol::Data(data), offset)) => {
            offset.cast_unsigned() <= memory.host.program().symbols.data[data].size
        }
        None => false,
    };
    if is_address {
        let message = "an address is not known as a number at compile time";
        return Err(Failure::new(Code::NotAtCompileTime, message, Some("keep it as a pointer")));
    }
    Ok(())
}
