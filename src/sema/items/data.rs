//! Constants as bytes in the data sections.

use std::hash::BuildHasher;

use crate::ir::{Data, DataId, Relocation, Symbol};
use crate::sema::Checker;
use crate::sema::limits::MAX_STORED_BYTES;
use crate::source::Span;
use crate::stack::with_room;
use crate::typed::{Constant, ExprId, ExprKind, Shape, Type, TypeId};

impl Checker<'_> {
    /// Equal constants share one label.
    pub fn intern_data(&mut self, data: Data) -> DataId {
        fn contents(data: &Data) -> (bool, u32, u32, &[u8], &[Relocation]) {
            (data.is_storage, data.size, data.align, &data.bytes, &data.relocations)
        }
        let all = &mut self.program.symbols.data;
        let same_hash =
            self.tables.data.entry(rustc_hash::FxBuildHasher.hash_one(contents(&data))).or_default();
        if let Some(&known) = same_hash.iter().find(|&&known| contents(&all[known]) == contents(&data)) {
            return known;
        }
        let stored = stored_bytes(&data);
        let new = all.push(data);
        same_hash.push(new);
        self.count_stored_bytes(stored);
        new
    }

    /// Text followed by a 0. It is also the storage of a string.
    pub fn c_string(&mut self, name: &str, text: &[u8]) -> DataId {
        let (bytes, size) = (text.to_vec(), text.len() as u32 + 1);
        self.intern_data(Data {
            name: name.into(),
            is_storage: true,
            size,
            align: 8,
            bytes,
            ..Data::default()
        })
    }

    pub fn string_literal(&mut self, text: &[u8], span: Span) -> ExprId {
        let constant =
            Constant::Sequence { storage: self.c_string(Data::STRING, text), length: text.len() as u32 };
        self.push(ExprKind::Constant(constant), TypeId::STRING, span)
    }

    /// The constant made of `parts`, each with its offset and type, in order of offset.
    pub fn compose(
        &mut self,
        ty: TypeId,
        count: u32,
        parts: impl IntoIterator<Item = (u32, Constant, TypeId)>,
    ) -> Constant {
        let types = &self.program.types;
        let is_storage = types.shape(ty) == Shape::Sequence;
        let layout = types.layout(types.element(ty).filter(|_| is_storage).unwrap_or(ty));
        let (name, size) =
            if is_storage { ("array", layout.size * count + 1) } else { ("constant", layout.size) };
        let mut data = Data { name: name.into(), is_storage, size, align: layout.align, ..Data::default() };
        for (offset, part, ty) in parts {
            if !self.write_constant(&mut data, offset, part, ty) {
                break;
            }
        }
        let data = self.intern_data(data);
        if is_storage { Constant::Sequence { storage: data, length: count } } else { Constant::Memory(data) }
    }

    /// Gives a global its first value.
    pub fn fill(&mut self, global: DataId, value: Constant, ty: TypeId) {
        let mut data = std::mem::take(&mut self.program.symbols.data[global]);
        self.write_constant(&mut data, 0, value, ty);
        self.count_stored_bytes(stored_bytes(&data));
        self.program.symbols.data[global] = data;
    }

    /// Says whether it could: past the limit on constant data, nothing more is written.
    fn write_constant(&mut self, data: &mut Data, offset: u32, value: Constant, ty: TypeId) -> bool {
        let is_zero = matches!(value, Constant::Zero | Constant::Scalar(0));
        if self.usage.has_too_much_data || !is_zero && offset as usize > MAX_STORED_BYTES {
            self.report_too_much_data();
            return false;
        }
        let mut write = |offset: u32, bytes: &[u8]| {
            let bytes = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
            if !bytes.is_empty() {
                data.bytes.resize(offset as usize, 0);
                data.bytes.extend_from_slice(bytes);
            }
        };
        match value {
            Constant::Zero => {}
            Constant::Scalar(bits) => {
                write(offset, &bits.to_le_bytes()[..self.program.types.size(ty) as usize])
            }
            Constant::Address(target, addend) => data.relocations.push(Relocation { offset, target, addend }),
            Constant::Sequence { storage, length } => {
                if !matches!(self.kind(ty), Type::Shared(_)) {
                    write(offset + 8, &length.to_le_bytes());
                }
                data.relocations.push(Relocation { offset, target: Symbol::Data(storage), addend: 0 });
            }
            Constant::Memory(source) => {
                let source = &self.program.symbols.data[source];
                write(offset, &source.bytes);
                let moved =
                    source.relocations.iter().map(|&at| Relocation { offset: offset + at.offset, ..at });
                data.relocations.extend(moved);
            }
        }
        true
    }

    /// The part of type `ty` that lies `offset` bytes into a constant's memory or storage.
    pub fn part_of(&mut self, whole: Constant, offset: u32, ty: TypeId) -> Constant {
        let (shape, size) = (self.program.types.shape(ty), self.program.types.size(ty));
        let (Constant::Memory(data) | Constant::Sequence { storage: data, .. }) = whole else {
            return if matches!(shape, Shape::Scalar(_)) { Constant::Scalar(0) } else { Constant::Zero };
        };
        let data = &self.program.symbols.data[data];
        let bytes =
            |start: u32, size: u32| data.bytes.iter().skip(start as usize).take(size as usize).copied();
        let number =
            |start, size| bytes(start, size).rev().fold(0, |number, byte| number << 8 | u64::from(byte));
        let first = data.relocations.partition_point(|at| at.offset < offset);
        let mut inside =
            data.relocations[first..].iter().take_while(|at| at.offset < offset + size).peekable();
        match (shape, inside.peek()) {
            (Shape::Scalar(_), Some(at)) => Constant::Address(at.target, at.addend),
            (Shape::Scalar(_), None) => Constant::Scalar(number(offset, size)),
            (Shape::Sequence, Some(&&Relocation { target: Symbol::Data(storage), .. })) => {
                let is_shared = matches!(self.program.types[ty], Type::Shared(_));
                Constant::Sequence {
                    storage,
                    length: if is_shared { 1 } else { number(offset + 8, 4) as u32 },
                }
            }
            (Shape::Memory, _) => {
                let relocations = inside.map(|&at| Relocation { offset: at.offset - offset, ..at }).collect();
                let (bytes, align) = (bytes(offset, size).collect(), self.program.types.layout(ty).align);
                Constant::Memory(self.intern_data(Data {
                    name: "constant".into(),
                    size,
                    align,
                    bytes,
                    relocations,
                    ..Data::default()
                }))
            }
            _ => Constant::Zero,
        }
    }

    /// The position of the variant that a constant holds. A struct has only the one.
    pub fn variant_of(&mut self, constant: Constant, ty: TypeId) -> u32 {
        match (self.program.types.nullable(ty), self.part_of(constant, 0, TypeId::I32)) {
            (Some([_, full]), Constant::Address(..)) => full,
            (Some([empty, _]), _) => empty,
            (None, Constant::Scalar(tag)) if self.program.types.is_tagged(ty) => tag as u32,
            (None, _) => 0,
        }
    }

    /// What a variable without an initialiser holds: zero, empty, or a union's default variant.
    pub fn default_value(&mut self, ty: TypeId) -> Constant {
        let types = &self.program.types;
        match types[ty] {
            Type::Enum(_) => {
                Constant::Scalar(types.variants(ty).first().map_or(0, |first| u64::from(first.value as u32)))
            }
            _ if matches!(types.shape(ty), Shape::Scalar(_)) => Constant::Scalar(0),
            _ if types.layout(ty).defaults_to_zero => Constant::Zero,
            _ => self.tables.defaults.get(&ty).copied().unwrap_or_else(|| {
                let value = with_room(|| self.composed_default(ty));
                self.tables.defaults.insert(ty, value);
                value
            }),
        }
    }

    fn composed_default(&mut self, ty: TypeId) -> Constant {
        let types = &self.program.types;
        if let Some(element) = types.element(ty) {
            let length = if let Type::FixedArray(_, length) = types[ty] { length } else { 1 };
            let (size, value) = (types.size(element), self.default_value(element));
            return self.compose(ty, 1, (0..length).map(|index| (index * size, value, element)));
        }
        let position = types.nominal(ty).map_or(0, |nominal| types.nominals[nominal].default_variant);
        let fields = types.variants(ty).get(position).map_or(Vec::new(), |variant| variant.fields.clone());
        let tag = (position > 0).then_some((0, Constant::Scalar(position as u64), TypeId::I32));
        let parts: Vec<_> =
            fields.iter().map(|field| (field.offset, self.default_value(field.ty), field.ty)).collect();
        self.compose(ty, 1, tag.into_iter().chain(parts))
    }
}

/// How much of it comes before its last zeros.
fn stored_bytes(data: &Data) -> usize {
    data.bytes.len().max(data.relocations.last().map_or(0, |pointer| pointer.offset as usize + 8))
}
