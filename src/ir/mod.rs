//! The one intermediate form: SSA with block parameters, in flat arrays.
//!
//! The three generators produce it with every variable in a stack slot. `-O0` hands that straight to the
//! machine, `-O2` improves it first, and compile-time evaluation interprets it.

mod access;
pub mod arithmetic;
mod cfg;
mod dominators;
mod function;
mod loops;
mod op;
mod origin;
mod print;
mod query;
mod symbols;
mod vector;
mod verify;

pub use access::{Access, Content, Region};
pub use cfg::{Cfg, Groups};
pub use dominators::Dominators;
pub use function::{BlockId, Edge, Function, Inst, List, Slot, SlotId, Terminator, Value};
pub use loops::{LoopId, Loops};
pub use op::{
    Address, Base, BinaryOp, Boundary, Call, CallId, Callee, Condition, Conversion, Op, Parameter, Ty,
    UnaryOp,
};
pub use origin::{Generator, Origin, Step};
pub use print::print;
pub use symbols::Symbols;
pub use vector::VectorOp;
pub use verify::verify;

pub use crate::machine::{
    Data, DataId, FunctionId, FunctionSymbol, Layer, Linkage, Register, Relocation, Supplied, Symbol,
};

/// The storage of a string or `[T]` has two words before its first element.
pub mod storage {
    /// How many values share it. Zero marks constant storage, which is never counted, changed or freed.
    pub const OWNERS_OFFSET: i32 = -8;
    /// How many elements fit. Constant storage lacks this word.
    pub const CAPACITY_OFFSET: i32 = -16;
}
