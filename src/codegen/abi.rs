//! How the System V convention passes each type. Every function follows it, so C can call any of them.

use smallvec::SmallVec;

use crate::ir::Ty;
use crate::typed::{LocalId, Shape, Signature, Type, TypeId, Types};

const GENERAL_REGISTERS: usize = 6;
const SSE_REGISTERS: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Passing {
    /// A scalar, or the two words of a sequence, or nothing at all.
    Direct,
    /// A struct of up to 16 bytes: a register for each eight, of a type that covers the data in them.
    Pieces(SmallVec<[Ty; 2]>),
    Memory,
}

/// Hands out the argument registers of one call, from left to right.
pub(super) struct Registers {
    general: usize,
    sse: usize,
}

impl Registers {
    /// A result in memory takes the first register for its address.
    pub fn after(result: &Passing) -> Self {
        Self { general: usize::from(*result == Passing::Memory), sse: 0 }
    }

    pub fn pass(&mut self, types: &Types, ty: TypeId) -> Passing {
        let passing = classify(types, ty);
        let (general, sse) = match (&passing, types.shape(ty)) {
            (Passing::Pieces(pieces), _) => {
                let sse = pieces.iter().filter(|piece| piece.is_float()).count();
                let general = pieces.len() - sse;
                // A struct is never split between registers and the stack. What it leaves free is for later ones.
                if general > GENERAL_REGISTERS.saturating_sub(self.general)
                    || sse > SSE_REGISTERS.saturating_sub(self.sse)
                {
                    return Passing::Memory;
                }
                (general, sse)
            }
            (_, Shape::Scalar(scalar)) if scalar.is_float() => (0, 1),
            (_, Shape::Scalar(_)) => (1, 0),
            (_, Shape::Sequence) => (2, 0),
            _ => (0, 0),
        };
        self.general += general;
        self.sse += sse;
        passing
    }
}

/// How a type travels while there are registers left, and as a result.
pub(super) fn classify(types: &Types, ty: TypeId) -> Passing {
    match (types.shape(ty), types.size(ty)) {
        (Shape::Memory, 17..) => Passing::Memory,
        (Shape::Memory, size) => {
            let mut eightbytes = [Eightbyte::default(); 2];
            mark(types, ty, 0, &mut eightbytes);
            Passing::Pieces(eightbytes.iter().take(size.div_ceil(8) as usize).map(Eightbyte::piece).collect())
        }
        _ => Passing::Direct,
    }
}

#[derive(Clone, Copy, Default)]
struct Eightbyte {
    /// Where its data ends and its padding starts.
    extent: u32,
    has_integer: bool,
}

impl Eightbyte {
    fn piece(&self) -> Ty {
        match self.extent {
            _ if self.has_integer => Ty::integer(self.extent),
            ..=4 => Ty::F32,
            _ => Ty::F64,
        }
    }
}

fn mark(types: &Types, ty: TypeId, offset: u32, eightbytes: &mut [Eightbyte; 2]) {
    let size = types.size(ty);
    match types[ty] {
        _ if size == 0 => {}
        Type::FixedArray(element, length) => {
            (0..length)
                .for_each(|index| mark(types, element, offset + index * types.size(element), eightbytes));
        }
        Type::Struct(_) | Type::Union(_) => {
            if types.is_tagged(ty) {
                mark(types, TypeId::I32, offset, eightbytes);
            }
            types.fields(ty).for_each(|field| mark(types, field.ty, offset + field.offset, eightbytes));
        }
        _ => {
            for start in (offset..offset + size).step_by(8) {
                let eightbyte = &mut eightbytes[start as usize / 8];
                eightbyte.extent = eightbyte.extent.max(start % 8 + size.min(8));
                eightbyte.has_integer |= !ty.is_float();
            }
        }
    }
}

/// The parameters that arrive as a `Parameter::Memory`, in order.
pub fn parameters_in_memory(types: &Types, signature: &Signature) -> impl Iterator<Item = LocalId> {
    let mut registers = Registers::after(&classify(types, signature.result));
    let positions = 0..signature.parameters.len();
    positions
        .filter(move |&at| registers.pass(types, signature.parameters[at]) == Passing::Memory)
        .map(LocalId::new)
}
