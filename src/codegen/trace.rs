//! What each generator call returned. Only `explain` asks, so an ordinary compilation keeps none of it.

use super::Generator;
use super::memory::{Operand, Sequence};
use crate::ir::{Address, Origin, Value};
use crate::source::Span;

#[derive(Clone, Copy)]
pub enum Yield {
    Value(Value),
    Sequence { data: Value, length: Value },
    InMemory(Address),
    Place(Address),
}

#[derive(Default)]
pub struct Trace {
    pub yields: Vec<(Origin, Yield)>,
    /// For each parameter of the IR, the name of the one in the source. The result's address has none.
    pub parameters: Vec<Option<Span>>,
}

impl Generator<'_> {
    /// Notes what the running step returns.
    #[inline]
    pub(super) fn note(&mut self, returned: Yield) {
        if let Some(trace) = &mut self.trace {
            trace.yields.push((self.origin, returned));
        }
    }

    #[inline]
    pub(super) fn noted(&mut self, operand: Operand) -> Operand {
        match operand {
            _ if self.trace.is_none() => {}
            Operand::Nothing => {}
            Operand::Scalar(value) => self.note(Yield::Value(value)),
            Operand::Sequence(Sequence { data, length }) => self.note(Yield::Sequence { data, length }),
            Operand::Memory(place) => self.note(Yield::InMemory(place.address)),
        }
        operand
    }
}
