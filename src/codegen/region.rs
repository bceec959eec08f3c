//! Where places start. Each gets the region that tells the optimiser what else may reach it.

use super::Generator;
use super::memory::{Place, class_of};
use crate::ir::{Base, Content, DataId, Region, Slot, Symbol, Ty, Value};
use crate::typed::{LocalId, TypeId};

impl Generator<'_> {
    /// Gives a local its slot, unless an earlier pattern of the same arm has.
    #[inline]
    pub(super) fn declare(&mut self, id: LocalId) -> Place {
        self.locals[id].unwrap_or_else(|| self.new_variable(id))
    }

    fn new_variable(&mut self, id: LocalId) -> Place {
        let (local, is_indirect) = (self.body.locals[id], self.body.is_indirect(id));
        let layout = self.types.layout(if is_indirect { TypeId::U64 } else { local.ty });
        let slot =
            Slot { size: layout.size, align: layout.align, name: local.name, register: local.register };
        let region = if is_indirect { Region::Variable { is_exposed: false } } else { self.region_of(id) };
        *self.locals[id].insert(Place::new(Base::Slot(self.function.slots.push(slot)), region))
    }

    pub(super) fn region_of(&self, local: LocalId) -> Region {
        let usage = self.effects.usage(local);
        Region::Variable { is_exposed: usage.is_exposed || usage.is_lent }
    }

    /// The place of a local's value. The slot of a `&` parameter holds its address.
    #[inline]
    pub(super) fn variable(&mut self, local: LocalId) -> Place {
        let slot = self.declare(local);
        if !self.body.is_indirect(local) {
            return slot;
        }
        let address = self.load_scalar(slot, Ty::I64, Content::Plain);
        self.pointee(address)
    }

    pub(super) fn global(&self, global: DataId) -> Place {
        let is_exposed = self.effects.is_global_addressed(global);
        Place::new(Base::Symbol(Symbol::Data(global)), Region::Variable { is_exposed })
    }

    pub(super) fn pointee(&self, pointer: Value) -> Place {
        let is_trusted = self.program.layer(self.function.id).is_trusted();
        Place {
            has_any_content: is_trusted || self.effects.may_pun_sequences(),
            ..Place::new(Base::Value(pointer), if is_trusted { Region::Any } else { Region::Pointee })
        }
    }

    /// The place of the first element of a string or `[T]`.
    pub(super) fn storage(&self, data: Value, ty: TypeId) -> Place {
        let is_exposed = self.effects.are_items_exposed(ty);
        let elements = Region::Elements { class: class_of(ty), is_exposed };
        Place::new(Base::Value(data), if self.fixed_views.contains(&ty) { Region::Any } else { elements })
    }
}
