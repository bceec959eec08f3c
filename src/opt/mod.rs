//! The optimiser.

use crate::ir::{Function, FunctionId, Symbols};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Runs the verifier after every pass, and panics at the first fault.
    pub verify: bool,
}

/// Improves `functions`, and returns those that `roots` still reach, in the same order.
pub fn optimise(
    functions: Vec<Function>,
    _roots: &[FunctionId],
    _symbols: &Symbols,
    _options: &Options,
) -> Vec<Function> {
    functions
}
