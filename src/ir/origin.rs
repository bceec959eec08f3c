//! Why each instruction exists. Listings, debug lines and `explain` all read this.

use super::FunctionId;
use crate::id::id;
use crate::source::Span;

id!(
    /// The generator call that emitted an instruction.
    Origin
);

/// One call of a generator. A function's steps form the tree of those calls, parents first.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub generator: Generator,
    pub span: Span,
    /// Nothing for the function itself. An inlined function's parent is the call that it replaced.
    pub parent: Option<Origin>,
}

/// The numbers index the expressions of the nearest enclosing `Function` step's typed tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generator {
    /// The prologue, and the storing of parameters. Its span is the function's name.
    Function(FunctionId),
    Statement,
    /// Releases and the implicit return at a closing brace.
    ScopeEnd,
    Eval(u32),
    Addr(u32),
    Loc(u32),
}
