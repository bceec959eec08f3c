//! Compile-time evaluation: an interpreter for the IR that the generators produce.
//!
//! A constant goes through the same lowering and the same runtime as code that runs later, so it cannot
//! mean anything else. Whatever the program does here, the outcome is a value or an error, and comes soon.

mod budget;
mod bytecode;
mod decode;
mod library;
mod machine;
mod memory;
mod registers;
mod result;
#[cfg(test)]
mod tests;

use crate::diagnostic::Code;
use crate::ir::{self, DataId, FunctionId};
use crate::source::Span;
use crate::stack;
use crate::typed::{Constant, Program, TypeId};
pub use budget::Steps;
use memory::{Memory, Owner};

/// What evaluation needs of semantic analysis, which is still under way. Any of these may evaluate again.
pub trait Host {
    fn program(&mut self) -> &mut Program;
    /// Checks and lowers a function on demand. Nothing if it has errors, which are already reported.
    fn lower(&mut self, function: FunctionId) -> Option<ir::Function>;
    /// Interns immutable data, so that equal strings share one label.
    fn intern(&mut self, data: ir::Data) -> DataId;
    fn steps_so_far(&self) -> Steps;
}

#[derive(Debug)]
pub struct Failure {
    /// Nothing if an error that explains it is already reported.
    pub cause: Option<Cause>,
    /// Innermost first: the span being executed, and the function that it is in. The thunk is last.
    pub calls: Vec<(Span, FunctionId)>,
}

#[derive(Debug)]
pub struct Cause {
    pub code: Code,
    pub message: String,
    pub help: Option<String>,
}

/// The box keeps a result small enough for registers.
type Outcome<T = ()> = Result<T, Box<Failure>>;

/// Runs `thunk`, a `fn(out: *T)`, and returns what it stored and how many steps that took. `ty` is `T`.
pub fn evaluate(host: &mut impl Host, thunk: FunctionId, ty: TypeId) -> (Result<Constant, Failure>, u64) {
    let whole = (host.program().name_span(thunk), thunk);
    let size = host.program().types.size(ty);
    let mut memory = Memory::new(host);
    let outcome = stack::with_room(|| {
        let out = memory.allocate(size, Owner::Frame)?;
        machine::run(&mut memory, thunk, out)?;
        result::extract(&mut memory, out, ty)
    });
    (outcome.map_err(|failure| *failure.during(|| vec![whole])), memory.budget.steps)
}

impl Failure {
    #[cold]
    fn new(code: Code, message: impl Into<String>, help: Option<&str>) -> Box<Self> {
        let (message, help) = (message.into(), help.map(Into::into));
        Box::new(Self { cause: Some(Cause { code, message, help }), calls: Vec::new() })
    }

    fn reported() -> Box<Self> {
        Box::new(Self { cause: None, calls: Vec::new() })
    }

    fn bad_pointer(message: impl Into<String>) -> Box<Self> {
        Self::new(Code::BadConstantPointer, message, None)
    }

    /// `deed` completes "cannot … at compile time".
    fn not_constant(deed: &str) -> Box<Self> {
        let help = "a constant may call any function that touches no global variable, `extern` or `asm`";
        Self::new(Code::NotAtCompileTime, format!("cannot {deed} at compile time"), Some(help))
    }

    /// Says where it happened, unless that is known.
    fn during(mut self: Box<Self>, chain: impl FnOnce() -> Vec<(Span, FunctionId)>) -> Box<Self> {
        if self.calls.is_empty() {
            self.calls = chain();
        }
        self
    }
}
