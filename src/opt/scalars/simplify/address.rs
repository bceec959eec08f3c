//! Gathers as much arithmetic into an address as one x86 operand can do.

use super::Simplifier;
use crate::ir::{Address, Base, BinaryOp, Linkage, Op, Symbol, Ty, Value};
use crate::opt::analysis::constant_operand;
use crate::opt::tools::edit::Emit;

/// The linker and the frame add to an offset, and the sum must still fit 32 bits.
const FARTHEST: i64 = 1 << 24;

fn displaced(address: Address, bytes: u64) -> Option<Address> {
    let offset = i64::from(address.offset).wrapping_add(bytes as i64);
    (-FARTHEST..FARTHEST).contains(&offset).then_some(Address { offset: offset as i32, ..address })
}

impl Simplifier<'_> {
    pub(super) fn fold_address(&mut self, mut address: Address) -> Address {
        for _ in 0..Self::DEEPEST {
            let Some(folded) = self.fold_index(address).or_else(|| self.fold_base(address)) else { break };
            address = folded;
        }
        address
    }

    pub(super) fn lea_rules(&mut self, address: Address) -> Option<Value> {
        match self.fold_address(address) {
            Address { base: Base::Value(base), index: None, offset, .. } => {
                Some(self.with_constant(BinaryOp::Add, base, i64::from(offset) as u64))
            }
            Address { base: Base::Symbol(symbol), index: None, offset: 0, .. } => {
                Some(self.emit(Op::Symbol(symbol), Ty::I64))
            }
            folded => (folded != address).then(|| self.emit(Op::Lea(folded), Ty::I64)),
        }
    }

    /// `pointer + bytes`, where the pointer is into a known variable.
    pub(super) fn offset_pointer(&mut self, pointer: Value, bytes: u64) -> Option<Value> {
        let address = match self.function.op(pointer) {
            Op::Lea(address) => address,
            Op::Symbol(symbol @ Symbol::Data(_)) => Address::at(Base::Symbol(symbol)),
            _ => return None,
        };
        Some(self.emit(Op::Lea(displaced(address, bytes)?), Ty::I64))
    }

    fn fold_base(&mut self, address: Address) -> Option<Address> {
        let Base::Value(base) = address.base else { return None };
        match self.function.op(base) {
            Op::Symbol(symbol @ Symbol::Data(_)) => Some(Address { base: Base::Symbol(symbol), ..address }),
            Op::Lea(inner) if address.index.is_none() => displaced(inner, address.offset as u64),
            Op::Lea(inner) if inner.index.is_none() => {
                displaced(Address { base: inner.base, ..address }, inner.offset as u64)
            }
            Op::Binary(BinaryOp::Add, a, b) => {
                let rest = Address { base: Base::Value(a), ..address };
                match self.function.as_constant(b) {
                    Some(bytes) => displaced(rest, bytes),
                    None => address.index.is_none().then_some(Address { index: Some(b), ..rest }),
                }
            }
            _ => None,
        }
    }

    fn fold_index(&mut self, address: Address) -> Option<Address> {
        let (index, scale) = (address.index?, u64::from(address.scale));
        let Op::Binary(op, inner, operand) = self.function.op(index) else {
            let bytes = self.function.as_constant(index)?.wrapping_mul(scale);
            return displaced(Address { index: None, scale: 1, ..address }, bytes);
        };
        let constant = self.function.as_constant(operand)?;
        let factor = match op {
            BinaryOp::Add => {
                return displaced(Address { index: Some(inner), ..address }, constant.wrapping_mul(scale));
            }
            BinaryOp::Shl if constant <= 3 && scale << constant <= 8 => {
                return Some(Address { index: Some(inner), scale: address.scale << constant, ..address });
            }
            BinaryOp::Shl => 1 << (constant % 64),
            BinaryOp::Mul => constant,
            _ => return None,
        };
        // Neighbouring elements share one product: `(i + 1) * size` is `i * size + size`.
        let (inner, step) = constant_operand(self.function, inner, BinaryOp::Add)?;
        let moved = displaced(address, step.wrapping_mul(factor).wrapping_mul(scale))?;
        Some(Address { index: Some(self.binary(op, inner, operand)), ..moved })
    }

    /// What a load from read-only data gives.
    pub(super) fn load_constant(&mut self, address: Address, ty: Ty) -> Option<Value> {
        let Address { base: Base::Symbol(Symbol::Data(id)), index: None, offset, .. } = address else {
            return None;
        };
        let data = &self.symbols.data[id];
        let start = u32::try_from(offset).ok()?;
        let end = start + ty.bytes();
        if ty.is_vector() || data.is_mutable || data.linkage == Linkage::Imported || end > data.size {
            return None;
        }
        let first = data.relocations.partition_point(|pointer| pointer.offset + 8 <= start);
        if let Some(pointer) = data.relocations.get(first).filter(|pointer| pointer.offset < end) {
            let is_exact = pointer.offset == start && ty == Ty::I64 && pointer.addend == 0;
            return is_exact.then(|| self.emit(Op::Symbol(pointer.target), ty));
        }
        let byte = |at: u32| u64::from(data.bytes.get(at as usize).copied().unwrap_or(0));
        Some(self.constant(ty, (start..end).rev().fold(0, |bits, at| bits << 8 | byte(at))))
    }
}
