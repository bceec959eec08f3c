//! A parsed file with its imports resolved: what the loader hands to semantic analysis.

use crate::id::id;
use crate::machine::Layer;
use crate::syntax::{LazyItem, ast};

id!(ModuleId);

impl ModuleId {
    /// The file named on the command line.
    pub const ROOT: ModuleId = ModuleId::new(0);
    /// The files directly under `runtime/`, as one module. Its `pub` items are in scope everywhere.
    pub const RUNTIME: ModuleId = ModuleId::new(1);
}

#[derive(Debug)]
pub struct Module {
    /// As importers write it, such as `std::math`.
    pub name: String,
    pub layer: Layer,
    /// Each import under its alias or its last name. One that failed, and has been reported, leads nowhere.
    pub imports: Vec<(ast::Ident, Option<ModuleId>)>,
    pub items: Vec<LazyItem>,
}
