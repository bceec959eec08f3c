//! What there is to say about each function. The terminal and the page are two views of this.
//!
//! Numbers are positions in the lists of the same function.

use std::ops::Range;

use crate::source::Span;
pub use crate::typed::Node;
pub use crate::x64::FrameRow;

pub struct Explanation {
    pub optimised: bool,
    /// The user's functions, in source order.
    pub functions: Vec<Function>,
}

pub struct Function {
    pub name: String,
    pub span: Span,
    /// Statements and expression trees, parents first.
    pub nodes: Vec<Node>,
    pub steps: Vec<Step>,
    /// The IR as it goes to the back end.
    pub ir: Vec<IrLine>,
    pub lines: Vec<Line>,
    pub blocks: Vec<Block>,
    /// Highest address first.
    pub frame: Vec<FrameRow>,
    pub arguments: Vec<String>,
    /// The IR from the generators, and after each pass that changed it. Empty at `-O0`.
    pub passes: Vec<Pass>,
    pub remarks: Vec<Remark>,
}

/// One call of a generator. Parents come first.
pub struct Step {
    pub parent: Option<usize>,
    /// `function`, `statement`, `scope end`, `g_eval`, `g_addr` or `g_loc`.
    pub generator: &'static str,
    pub span: Span,
    /// The name of the function, if this step is one that was inlined.
    pub inlined: Option<String>,
    /// Known at `-O0`, where each value has one place.
    pub returned: Option<String>,
}

pub struct IrLine {
    pub text: String,
    pub step: Option<usize>,
}

/// A line of assembly. Just the instructions have a step.
pub struct Line {
    pub text: String,
    pub step: Option<usize>,
    pub bytes: Vec<u8>,
    /// It follows the function's body, and runs rarely.
    pub is_out_of_line: bool,
}

pub struct Block {
    pub label: String,
    pub ir: Range<usize>,
    pub successors: Vec<usize>,
}

pub struct Pass {
    pub name: &'static str,
    pub purpose: &'static str,
    pub ir: String,
}

pub struct Remark {
    pub step: usize,
    pub text: String,
}

impl Function {
    /// A step, and then each one that it lies within.
    pub fn ancestry(&self, step: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(step), |&step| self.steps[step].parent)
    }
}
