//! What every stage may know of the machine and the linker: registers, symbols and kinds of processor.

mod cpu;
mod register;
mod symbol;

pub use cpu::Cpu;
pub use register::Register;
pub use symbol::{Data, DataId, FunctionId, FunctionSymbol, Layer, Linkage, Relocation, Supplied, Symbol};
