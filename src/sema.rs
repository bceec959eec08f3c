//! Semantic analysis.

use crate::diagnostic::Diagnostic;
use crate::id::IdVec;
use crate::module::{Module, ModuleId};
use crate::source::Sources;
use crate::syntax::Names;
use crate::typed::Program;

pub fn analyse(_: &IdVec<ModuleId, Module>, _: &Names, _: &Sources) -> (Program, Vec<Diagnostic>) {
    Default::default()
}
