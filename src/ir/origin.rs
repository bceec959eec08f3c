//! Why each instruction exists. Listings, debug lines and `explain` all read this.

use super::{Function, FunctionId, Symbols};
use crate::id::{IdVec, id};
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

impl Function {
    /// The places for debug information, which has none in `std` and the runtime.
    pub fn places_in_user_code(&self, symbols: &Symbols) -> IdVec<Origin, Option<u32>> {
        if symbols.functions[self.id].layer.is_built_in() { IdVec::default() } else { self.places(symbols) }
    }

    /// Whether a step is the user's code, or was inlined into it. A function of `std` may have inlined a callback.
    pub fn is_under_user_code(&self, origin: Origin, symbols: &Symbols) -> bool {
        let is_users = |id| !symbols.functions[id].layer.is_built_in();
        let mut steps = std::iter::successors(Some(origin), |&step| self.steps[step].parent);
        is_users(self.id)
            || steps.any(|step| matches!(self.steps[step].generator, Generator::Function(id) if is_users(id)))
    }

    /// The offset in the user's source of each step. Inlined runtime code is put down to the call that it replaced.
    pub fn places(&self, symbols: &Symbols) -> IdVec<Origin, Option<u32>> {
        let mut places = IdVec::with_capacity(self.steps.len());
        let mut is_runtime = IdVec::<Origin, bool>::with_capacity(self.steps.len());
        for step in self.steps.iter() {
            let is_hidden = match step.generator {
                Generator::Function(id) => symbols.functions[id].layer.is_built_in(),
                _ => step.parent.is_some_and(|parent| is_runtime[parent]),
            };
            is_runtime.push(is_hidden);
            places.push(if is_hidden {
                step.parent.and_then(|parent| places[parent])
            } else {
                Some(step.span.start)
            });
        }
        places
    }
}
