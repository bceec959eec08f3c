//! The System V calling convention, for arguments that `codegen` has already split into scalars.

use super::register::{Reg, RegSet};
use crate::ir::{Parameter, Ty};

pub const INTEGER_ARGUMENTS: [Reg; 6] = [Reg::RDI, Reg::RSI, Reg::RDX, Reg::RCX, Reg::R8, Reg::R9];
const SSE_ARGUMENT_COUNT: u8 = 8;

pub const CALLER_SAVED: RegSet = RegSet::SSE.with(&INTEGER_ARGUMENTS).with(&[Reg::RAX, Reg::R10, Reg::R11]);

/// Free at every call and on entry: no argument travels in it, and no caller expects it back.
pub const SCRATCH: Reg = Reg::R11;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Register(Reg),
    /// This far into the arguments on the stack.
    Stack(i32),
}

/// Gives each argument of one call its place, from left to right.
#[derive(Default)]
pub struct Arguments {
    integer_count: usize,
    pub sse_count: u8,
    pub stack_bytes: u32,
}

impl Arguments {
    pub fn place(&mut self, ty: Ty, passing: Parameter) -> Place {
        let size = match passing {
            Parameter::Memory { size } => size.next_multiple_of(8),
            Parameter::Scalar if ty.is_float() && self.sse_count < SSE_ARGUMENT_COUNT => {
                self.sse_count += 1;
                return Place::Register(Reg::sse(self.sse_count - 1));
            }
            Parameter::Scalar if !ty.is_float() && self.integer_count < INTEGER_ARGUMENTS.len() => {
                self.integer_count += 1;
                return Place::Register(INTEGER_ARGUMENTS[self.integer_count - 1]);
            }
            Parameter::Scalar => 8,
        };
        let offset = self.stack_bytes;
        self.stack_bytes = offset.saturating_add(size);
        Place::Stack(offset as i32)
    }
}

/// The register of `results[index]`.
pub fn result_register(results: &[Ty], index: usize) -> Reg {
    let is_float = results[index].is_float();
    let earlier = results[..index].iter().filter(|ty| ty.is_float() == is_float).count();
    if is_float { Reg::sse(earlier as u8) } else { [Reg::RAX, Reg::RDX][earlier] }
}
