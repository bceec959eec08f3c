//! An `asm` block becomes a call of unknown code, which no pass moves, removes or looks through.
//!
//! The live aliases are its first arguments, and its results. The other arguments are the addresses of all
//! that it names: they keep variables in memory, and functions and data in the program.

use super::Generator;
use super::memory::{Operand, Place};
use crate::ir::{Base, Call, Callee, Condition, Op, Parameter, Ty, Value};
use crate::typed::{AsmUse, LocalId, Type, TypeId};

/// A variable this large is aligned for `movaps`.
const VECTOR_BYTES: u32 = 16;

impl Generator<'_> {
    pub(super) fn asm(&mut self, site: &AsmUse) {
        let mut arguments: Vec<Value> =
            site.aliases.iter().map(|&alias| self.whole_register(alias)).collect();
        let results = arguments.iter().map(|&value| self.type_of(value)).collect();
        let mut variables = Vec::new();
        for &local in site.variables.iter() {
            let place = self.declare(local);
            let Base::Slot(id) = place.address.base else {
                unreachable!("a variable that `asm` names has a slot")
            };
            let slot = &mut self.function.slots[id];
            if slot.size >= VECTOR_BYTES {
                slot.align = slot.align.max(VECTOR_BYTES);
            }
            variables.push(id);
            arguments.push(self.address_of(place));
        }
        let program = self.program;
        arguments.extend(program.symbols.asm_blocks[site.block].symbols().map(|symbol| self.symbol(symbol)));

        let call = self.function.calls.push(Call {
            callee: Callee::Asm { block: site.block, variables: variables.into() },
            arguments: arguments.iter().map(|&value| (value, Parameter::Scalar)).collect(),
            results,
            is_variadic: false,
            unchanged_arguments: 0,
        });
        let call = self.emit(Op::Call(call), Ty::Void);
        let results: Vec<Value> = (0..site.aliases.len())
            .map(|index| self.emit(Op::Result { call, index: index as u8 }, self.type_of(arguments[index])))
            .collect();
        for (&alias, value) in site.aliases.iter().zip(results) {
            let (place, ty) = (self.declare(alias), self.body.locals[alias].ty);
            let value = self.alias_value(value, ty);
            self.store(place, Operand::Scalar(value), ty);
        }
    }

    /// A narrow alias is extended, so that the block sees the same 64 bits at both levels.
    fn whole_register(&mut self, alias: LocalId) -> Value {
        let (place, ty) = (self.declare(alias), self.body.locals[alias].ty);
        let value = self.load(place, ty).scalar();
        if ty.is_float() { value } else { self.resize(value, Ty::I64, self.types.is_signed(ty)) }
    }

    /// What an alias holds after a block has left any bits in its register.
    fn alias_value(&mut self, register: Value, ty: TypeId) -> Value {
        let value = self.resize(register, self.types.machine(ty), false);
        match self.types[ty] {
            Type::Bool => self.compare_with(Condition::Ne, value, 0),
            Type::Bits(width) => self.masked(value, width),
            _ => value,
        }
    }

    /// Where a parameter that came in memory lives. A block can name only a slot, so it may have to move to one.
    pub(super) fn parameter_home(&mut self, local: LocalId, arrival: Place) -> Place {
        if !self.body.is_named_in_asm(local) {
            return arrival;
        }
        let home = self.declare(local);
        self.store(home, Operand::Memory(arrival), self.body.locals[local].ty);
        home
    }
}
