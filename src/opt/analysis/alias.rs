//! Alias analysis: which accesses to memory may touch the same bytes.
//!
//! Three things tell two accesses apart: the variables that they lie in, their `Access`, and different offsets from
//! one address. As in C, arithmetic never takes a pointer from one variable to another.

use super::{Action, action_of, possible_bits};
use crate::id::IdVec;
use crate::ir::{
    Access, Address, Base, BinaryOp, Content, DataId, Function, Linkage, Op, Parameter, Region, SlotId,
    Symbol, Symbols, Value,
};
use crate::opt::Context;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Object {
    /// A slot, or a parameter that came in memory. It is captured if its address escapes to where we cannot track
    /// it.
    Local {
        number: u32,
        is_captured: bool,
    },
    Global(DataId),
    /// Some variable of C's. One may have several names, and be declared more than once.
    Foreign,
    /// Anything but a local that is not captured.
    Unknown,
}

impl Object {
    fn named(symbol: Symbol, symbols: &Symbols) -> Self {
        match symbol {
            Symbol::Data(data) if symbols.data[data].linkage == Linkage::Imported => Self::Foreign,
            Symbol::Data(data) => Self::Global(data),
            Symbol::Function(_) => Self::Unknown,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Location {
    object: Object,
    access: Access,
    /// The exact bytes, where they are known.
    pub extent: Option<(Address, u32)>,
    /// The most that the extent's index can add to its address, if that is known.
    reach: Option<u32>,
    /// The extent's index adds a multiple of two to this power.
    alignment: u8,
    /// Touched as a run of bytes, and not as one value.
    pub is_bulk: bool,
    /// It may alias every other location.
    aliases_everything: bool,
}

impl Location {
    /// All that another function can reach.
    pub const SHARED: Self = Self {
        object: Object::Unknown,
        access: Access::ANY,
        extent: None,
        reach: None,
        alignment: 0,
        is_bulk: true,
        aliases_everything: false,
    };
    const ANYTHING: Self = Self { aliases_everything: true, ..Self::SHARED };
    pub const STORAGE_HEADER: Self = Self { access: Self::HEADER_ACCESS, ..Self::SHARED };
    pub const HEADER_ACCESS: Access = Access::new(Region::STORAGE_HEADER, Content::Any);

    /// The number of the local that it lies in.
    pub fn local(&self) -> Option<usize> {
        match self.object {
            Object::Local { number, .. } => Some(number as usize),
            _ => None,
        }
    }

    pub fn is_private(&self) -> bool {
        matches!(self.object, Object::Local { is_captured: false, .. })
    }

    /// Forgets the address, which means nothing in another function.
    pub fn widened(self) -> Self {
        Self { extent: None, reach: None, alignment: 0, is_bulk: true, ..self }
    }

    #[inline]
    pub fn may_overlap(&self, other: &Self) -> bool {
        if self.aliases_everything || other.aliases_everything {
            return true;
        }
        let may_share_object = match (self.object, other.object) {
            (Object::Unknown, _) | (_, Object::Unknown) => {
                !self.is_private() && !other.is_private() && self.access.may_overlap(other.access)
            }
            (a, b) => a == b,
        };
        may_share_object
            && self
                .distance_to(other)
                .is_none_or(|(distance, size, other_size)| -other_size < distance && distance < size)
            && !self.ends_before(other)
            && !other.ends_before(self)
            && !self.is_other_field(other)
    }

    /// Whether they are different fields of whichever elements they lie in, as `a[i].x` and `a[j].y` are. Only a size
    /// that is a power of two shows that, since an index may have wrapped.
    #[inline]
    fn is_other_field(&self, other: &Self) -> bool {
        let (Some((a, size)), Some((b, other_size))) = (self.extent, other.extent) else { return false };
        let period = 1i64 << self.alignment.min(other.alignment);
        let distance = (i64::from(b.offset) - i64::from(a.offset)) & (period - 1);
        a.base == b.base && i64::from(size) <= distance && distance + i64::from(other_size) <= period
    }

    /// Whether it lies below `other` whatever their indices are, as a field does below an array in its struct.
    #[inline]
    fn ends_before(&self, other: &Self) -> bool {
        let (Some((a, size)), Some(reach), Some((b, _)), Some(_)) =
            (self.extent, self.reach, other.extent, other.reach)
        else {
            return false;
        };
        a.base == b.base && i64::from(a.offset) + i64::from(reach) + i64::from(size) <= i64::from(b.offset)
    }

    pub fn covers(&self, other: &Self) -> bool {
        self.distance_to(other)
            .is_some_and(|(distance, size, other_size)| 0 <= distance && distance + other_size <= size)
    }

    /// How far after this one `other` starts, and the two sizes.
    #[inline]
    fn distance_to(&self, other: &Self) -> Option<(i64, i64, i64)> {
        let ((a, size), (b, other_size)) = (self.extent?, other.extent?);
        ((a.base, a.index, a.scale) == (b.base, b.index, b.scale))
            .then(|| (i64::from(b.offset) - i64::from(a.offset), size.into(), other_size.into()))
    }
}

/// A set of locations. When it grows too large, it replaces them with fewer and less precise ones.
#[derive(Clone, Default)]
pub struct Footprint(Vec<Location>);

impl Footprint {
    const LIMIT: usize = 48;

    pub fn locations(&self) -> &[Location] {
        &self.0
    }

    pub fn add(&mut self, location: Location) {
        let is_implied = |known: &Location| {
            *known == location || *known == location.widened() || *known == Location::ANYTHING
        };
        if self.0.iter().any(is_implied) {
            return;
        }
        self.0.push(location);
        if self.0.len() > Self::LIMIT {
            let mut widened = Vec::new();
            for location in self.0.iter().map(|location| location.widened()) {
                if !widened.contains(&location) {
                    widened.push(location);
                }
            }

            self.0 = if widened.len() > Self::LIMIT / 2 { vec![Location::ANYTHING] } else { widened };
        }
    }

    pub fn may_overlap(&self, location: &Location) -> bool {
        self.0.iter().any(|known| known.may_overlap(location))
    }
}

pub struct Aliases<'a> {
    symbols: &'a Symbols,
    /// What each value points into. The locals here are not yet marked as captured.
    objects: IdVec<Value, Object>,
    is_captured: Vec<bool>,
    is_cautious: bool,
}

impl<'a> Aliases<'a> {
    pub(in crate::opt) fn new(function: &Function, context: &Context<'a>) -> Self {
        let (symbols, is_cautious) = (context.symbols, context.options.cautious);
        let object =
            |op| if let Op::Symbol(symbol) = op { Object::named(symbol, symbols) } else { Object::Unknown };
        let mut aliases = Self {
            symbols,
            objects: function.insts.iter().map(|inst| object(inst.op)).collect(),
            is_captured: vec![is_cautious; function.slots.len()],
            is_cautious,
        };
        for (&value, passing) in function.blocks[function.entry()].parameters.iter().zip(&function.parameters)
        {
            if let Parameter::Memory { .. } = passing {
                aliases.objects[value] =
                    Object::Local { number: aliases.local_count() as u32, is_captured: false };
                aliases.is_captured.push(is_cautious);
            }
        }
        for &block in &function.layout {
            function.blocks[block].insts.iter().for_each(|&inst| aliases.follow(function, inst));
            function.blocks[block].terminator.for_each_operand(|value| aliases.capture(value));
        }
        aliases
    }

    pub fn local_count(&self) -> usize {
        self.is_captured.len()
    }

    pub fn is_any_captured(&self) -> bool {
        self.is_captured.contains(&true)
    }

    /// What a load reads.
    pub fn loaded(&self, function: &Function, inst: Value) -> Option<Location> {
        let Op::Load(address, access) = function.op(inst) else { return None };
        Some(self.locate(function, address, function.ty(inst).bytes(), access))
    }

    /// What a store, `Copy` or `Zero` writes.
    pub fn stored(&self, function: &Function, inst: Value) -> Option<Location> {
        match action_of(function.op(inst)) {
            Action::Store { address, value, access } => {
                Some(self.locate(function, address, function.ty(value).bytes(), access))
            }
            Action::Fill { to, size, .. } => Some(self.behind(function, to, size)),
            Action::Compute
            | Action::Mark
            | Action::Load
            | Action::Discard(_)
            | Action::Call(_)
            | Action::Trap
            | Action::Share
            | Action::Release => None,
        }
    }

    pub fn for_each_read(&self, function: &Function, inst: Value, mut visit: impl FnMut(Location)) {
        match action_of(function.op(inst)) {
            Action::Load => self.loaded(function, inst).into_iter().for_each(visit),
            Action::Fill { from: Some(from), size, .. } => visit(self.behind(function, from, size)),
            Action::Call(call) => {
                for &(argument, passing) in &function.calls[call].arguments {
                    if let Parameter::Memory { size } = passing {
                        visit(self.behind(function, argument, size));
                    }
                }
                visit(Location::SHARED);
            }
            // A trap flushes output, and the operations on storage read its items.
            Action::Trap | Action::Share | Action::Release => visit(Location::SHARED),
            Action::Compute
            | Action::Mark
            | Action::Discard(_)
            | Action::Store { .. }
            | Action::Fill { from: None, .. } => {}
        }
    }

    /// The number of the local that `pointer` points into.
    pub fn local_at(&self, pointer: Value) -> Option<usize> {
        Location { object: self.objects[pointer], ..Location::SHARED }.local()
    }

    /// The `size` bytes that `pointer` points to.
    pub fn behind(&self, function: &Function, pointer: Value, size: u32) -> Location {
        let address = match function.op(pointer) {
            Op::Lea(address) => address,
            Op::Symbol(symbol) => Address::at(Base::Symbol(symbol)),
            _ => Address::at(Base::Value(pointer)),
        };
        Location { is_bulk: true, ..self.locate(function, address, size, Access::ANY) }
    }

    pub fn whole_slot(&self, function: &Function, slot: SlotId) -> Location {
        let (address, size) = (Address::at(Base::Slot(slot)), function.slots[slot].size);
        Location { is_bulk: true, ..self.locate(function, address, size, Access::ANY) }
    }

    fn locate(&self, function: &Function, address: Address, size: u32, access: Access) -> Location {
        let mut access = Access::new(access.region, access.content);
        let mut object = self.object_at(address);
        if let Object::Local { number, is_captured } = &mut object {
            *is_captured = self.is_captured.get(*number as usize) == Some(&true);
        }
        if let Object::Global(data) = object
            && self.symbols.data[data].is_pool
        {
            access.region = Region::STORAGE_HEADER;
        } else if object != Object::Unknown && access.region == Region::Any {
            access.region = Region::Variable { is_exposed: true };
        }
        let largest_index = address.index.map_or(0, |index| possible_bits(function, index));
        let reach = largest_index.saturating_mul(address.scale.into()).try_into().ok();
        Location {
            object,
            access,
            extent: Some((address, size)),
            reach,
            alignment: (largest_index.trailing_zeros() + address.scale.ilog2()).min(32) as u8,
            is_bulk: false,
            aliases_everything: self.is_cautious,
        }
    }

    fn object_at(&self, address: Address) -> Object {
        match address.base {
            Base::Slot(slot) => Object::Local { number: slot.index() as u32, is_captured: false },
            Base::Symbol(symbol) => Object::named(symbol, self.symbols),
            // A value that was made after the analysis replaces a load, so whatever it points to is captured.
            Base::Value(pointer) => self.objects.get(pointer).copied().unwrap_or(Object::Unknown),
        }
    }

    fn follow(&mut self, function: &Function, inst: Value) {
        let op = function.op(inst);
        if let Some(Address { index: Some(index), .. }) = op.address() {
            self.capture(index);
        }
        match op {
            Op::Lea(address) => self.objects[inst] = self.object_at(address),
            Op::Binary(BinaryOp::Add, pointer, offset) if function.as_constant(offset).is_some() => {
                self.objects[inst] = self.objects[pointer];
            }
            Op::Load(..) | Op::Copy { .. } | Op::Zero { .. } => {}
            Op::Store(_, value, _) => self.capture(value),
            Op::Call(call) => {
                let scalars =
                    function.calls[call].arguments.iter().filter(|(_, how)| *how == Parameter::Scalar);
                scalars.for_each(|&(argument, _)| self.capture(argument));
            }
            _ => function.for_each_operand(inst, |operand| self.capture(operand)),
        }
    }

    fn capture(&mut self, value: Value) {
        if let Object::Local { number, .. } = self.objects[value] {
            self.is_captured[number as usize] = true;
        }
    }
}
