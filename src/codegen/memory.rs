//! Values and places, and the moving of bits between them. Nothing here counts owners.

use smallvec::SmallVec;

use super::Generator;
use crate::ir::{Access, Address, Base, BinaryOp, Condition, Content, Op, Region, Slot, Ty, Value};
use crate::typed::{Shape, Type, TypeId};

/// What `g_eval` yields: one case for each `Shape`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operand {
    Nothing,
    Scalar(Value),
    Sequence(Sequence),
    /// A struct, union or fixed array stays where it is.
    Memory(Place),
}

/// A string or `[T]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Sequence {
    pub data: Value,
    pub length: Value,
}

/// What `g_loc` yields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub address: Address,
    pub region: Region,
    /// The same bytes may be seen as another type, as by the other variants of a union.
    pub has_any_content: bool,
}

pub const LENGTH_OFFSET: u32 = 8;

/// A value with more scalars than this is copied as one block.
const MAX_LEAVES: usize = 8;

/// One scalar inside a larger value.
#[derive(Clone, Copy)]
struct Leaf {
    offset: u32,
    ty: Ty,
    content: Content,
}

type Leaves = SmallVec<[Leaf; MAX_LEAVES]>;

impl Operand {
    pub fn scalar(self) -> Value {
        let Self::Scalar(value) = self else { unreachable!("{self:?} is not a scalar") };
        value
    }

    pub fn sequence(self) -> Sequence {
        let Self::Sequence(sequence) = self else { unreachable!("{self:?} is not a sequence") };
        sequence
    }

    pub fn place(self) -> Place {
        let Self::Memory(place) = self else { unreachable!("{self:?} is not in memory") };
        place
    }

    /// The registers that hold it.
    pub fn values(self) -> SmallVec<[Value; 2]> {
        match self {
            Self::Nothing | Self::Memory(_) => SmallVec::new(),
            Self::Scalar(value) => SmallVec::from_slice(&[value]),
            Self::Sequence(Sequence { data, length }) => SmallVec::from_buf([data, length]),
        }
    }
}

impl Place {
    pub fn new(base: Base, region: Region) -> Self {
        Self { address: Address::at(base), region, has_any_content: false }
    }

    pub fn displaced(mut self, offset: u32) -> Self {
        self.address.offset += offset as i32;
        self
    }

    fn access(self, content: Content) -> Access {
        Access::new(self.region, if self.has_any_content { Content::Any } else { content })
    }
}

pub(super) fn class_of(ty: TypeId) -> u16 {
    ty.index() as u16
}

fn descriptor(ty: TypeId) -> Content {
    Content::Descriptor { class: class_of(ty) }
}

impl Generator<'_> {
    pub(super) fn temporary(&mut self, ty: TypeId) -> Place {
        let layout = self.types.layout(ty);
        self.scratch(layout.size, layout.align)
    }

    pub(super) fn scratch(&mut self, size: u32, align: u32) -> Place {
        let slot = self.function.slots.push(Slot::temporary(size, align));
        self.start_lifetime(Place::new(Base::Slot(slot), Region::Variable { is_exposed: false }))
    }

    /// The place's address in a register: a `lea`, unless it is in one already.
    pub(super) fn address_of(&mut self, place: Place) -> Value {
        match place.address {
            Address { base: Base::Value(pointer), index: None, offset: 0, .. } => pointer,
            address => self.emit(Op::Lea(address), Ty::I64),
        }
    }

    /// The place of a part of a value of type `whole`.
    pub(super) fn part(&self, place: Place, whole: TypeId, offset: u32) -> Place {
        Place {
            has_any_content: place.has_any_content || self.types.is_tagged(whole),
            ..place.displaced(offset)
        }
    }

    /// The place `index` times `size` bytes further on.
    pub(super) fn indexed(&mut self, mut place: Place, index: Value, size: u32) -> Place {
        // A displacement has 32 bits, and has to leave room for the offset of any field.
        let distance = self.function.as_constant(index).map(|index| index.wrapping_mul(size.into()) as i64);
        let moved = distance.and_then(|distance| distance.checked_add(place.address.offset.into()));
        if let Some(offset) = moved.filter(|offset| offset.unsigned_abs() + u64::from(size) < 1 << 31) {
            place.address.offset = offset as i32;
            return place;
        }
        if place.address.index.is_some() || place.address.offset.unsigned_abs() >= (1 << 31) - size {
            place.address = Address::at(Base::Value(self.address_of(place)));
        }
        (place.address.index, place.address.scale) = match size {
            1 | 2 | 4 | 8 => (Some(index), size as u8),
            _ => (Some(self.binary_with(BinaryOp::Mul, index, size.into())), 1),
        };
        place
    }

    pub(super) fn load_scalar(&mut self, place: Place, ty: Ty, content: Content) -> Value {
        self.emit(Op::Load(place.address, place.access(content)), ty)
    }

    pub(super) fn store_scalar(&mut self, place: Place, value: Value, content: Content) {
        self.emit(Op::Store(place.address, value, place.access(content)), Ty::Void);
    }

    pub(super) fn load_data(&mut self, place: Place, ty: TypeId) -> Value {
        self.load_scalar(place, Ty::I64, descriptor(ty))
    }

    pub(super) fn store_data(&mut self, place: Place, data: Value, ty: TypeId) {
        self.store_scalar(place, data, descriptor(ty));
    }

    /// Stores what an `Unshare` made of the address that `place` holds.
    pub(super) fn write_back(&mut self, place: Place, data: Value, ty: TypeId) {
        let access = Access { is_write_back: true, ..place.access(descriptor(ty)) };
        self.emit(Op::Store(place.address, data, access), Ty::Void);
    }

    pub(super) fn store_length(&mut self, place: Place, length: Value, ty: TypeId) {
        if !matches!(self.types[ty], Type::Shared(_)) {
            self.store_data(place.displaced(LENGTH_OFFSET), length, ty);
        }
    }

    pub(super) fn load_length(&mut self, place: Place, ty: TypeId) -> Value {
        match self.types[ty] {
            Type::Shared(_) => self.word(1u64),
            _ => self.load_data(place.displaced(LENGTH_OFFSET), ty),
        }
    }

    pub(super) fn load_tag(&mut self, union: Place, ty: TypeId) -> Value {
        let Some([empty, full]) = self.types.nullable(ty) else {
            return self.load_scalar(union, Ty::I32, Content::Plain);
        };
        let payload = self.load_data(union, self.types.variants(ty)[full as usize].fields[0].ty);
        self.compare_with(if empty == 0 { Condition::Ne } else { Condition::Eq }, payload, 0)
    }

    /// Starts a union as one of its variants, whose fields are stored next.
    pub(super) fn store_tag(&mut self, union: Place, ty: TypeId, tag: u32) {
        match self.types.nullable(ty) {
            Some([empty, _]) if tag == empty => self.zero(union, ty),
            Some(_) => {}
            None => {
                let tag = self.constant(Ty::I32, tag.into());
                self.store_scalar(union, tag, Content::Plain);
            }
        }
    }

    pub(super) fn load(&mut self, place: Place, ty: TypeId) -> Operand {
        match self.types.shape(ty) {
            Shape::Nothing => Operand::Nothing,
            Shape::Scalar(machine) => Operand::Scalar(self.load_scalar(place, machine, Content::Plain)),
            Shape::Sequence => Operand::Sequence(Sequence {
                data: self.load_data(place, ty),
                length: self.load_length(place, ty),
            }),
            Shape::Memory => Operand::Memory(place),
        }
    }

    pub(super) fn store(&mut self, place: Place, value: Operand, ty: TypeId) {
        match value {
            Operand::Nothing => {}
            Operand::Scalar(value) => self.store_scalar(place, value, Content::Plain),
            Operand::Sequence(Sequence { data, length }) => {
                self.store_data(place, data, ty);
                self.store_length(place, length, ty);
            }
            Operand::Memory(from) => self.copy(place, from, ty),
        }
    }

    /// A small value moves a field at a time, so that `-O2` can keep each field in a register.
    fn copy(&mut self, to: Place, from: Place, ty: TypeId) {
        let Some(leaves) = self.leaves(ty) else {
            let (from, to) = (self.address_of(from), self.address_of(to));
            self.emit(Op::Copy { to, from, size: self.types.size(ty) }, Ty::Void);
            return;
        };
        for leaf in leaves {
            let value = self.load_scalar(from.displaced(leaf.offset), leaf.ty, leaf.content);
            self.store_scalar(to.displaced(leaf.offset), value, leaf.content);
        }
    }

    pub(super) fn zero(&mut self, place: Place, ty: TypeId) {
        let Some(leaves) = self.leaves(ty) else {
            let to = self.address_of(place);
            self.emit(Op::Zero { to, size: self.types.size(ty) }, Ty::Void);
            return;
        };
        for leaf in leaves {
            let zero = self.constant(leaf.ty, 0);
            self.store_scalar(place.displaced(leaf.offset), zero, leaf.content);
        }
    }

    /// The scalars that make up a type, if they are few.
    fn leaves(&self, ty: TypeId) -> Option<Leaves> {
        let mut leaves = Leaves::new();
        (self.types.size(ty) as usize <= 8 * MAX_LEAVES).then(|| self.add_leaves(ty, 0, &mut leaves))?;
        (leaves.len() <= MAX_LEAVES).then_some(leaves)
    }

    fn add_leaves(&self, ty: TypeId, offset: u32, leaves: &mut Leaves) {
        let size = self.types.size(ty);
        let run = |start: u32, ty: Ty, content| {
            (start..size).step_by(ty.bytes() as usize).map(move |at| Leaf {
                offset: offset + at,
                ty,
                content,
            })
        };
        match self.types[ty] {
            _ if size == 0 => {}
            Type::String | Type::Array(_) | Type::Shared(_) => leaves.extend(run(0, Ty::I64, descriptor(ty))),
            Type::Bits(65..) => leaves.extend(run(0, Ty::I64, Content::Plain)),
            Type::FixedArray(element, length) => {
                (0..length).for_each(|index| {
                    self.add_leaves(element, offset + index * self.types.size(element), leaves)
                });
            }
            Type::Union(_) if self.types.is_tagged(ty) => {
                let align = self.types.layout(ty).align;
                leaves.push(Leaf { offset, ty: Ty::I32, content: Content::Plain });
                leaves.extend(run(align, Ty::integer(align), Content::Any));
            }
            Type::Struct(_) | Type::Union(_) => {
                self.types
                    .fields(ty)
                    .for_each(|field| self.add_leaves(field.ty, offset + field.offset, leaves));
            }
            _ => leaves.push(Leaf { offset, ty: self.types.machine(ty), content: Content::Plain }),
        }
    }
}
