//! The three generators.

use crate::ir::{Function, FunctionId};
use crate::source::Sources;
use crate::typed::Program;

pub fn lower(_: &Program, _: &Sources, id: FunctionId) -> Function {
    Function::new(id)
}
