//! The typed tree: what semantic analysis yields and the generators read.
//!
//! Generics are instantiated, names are resolved, every conversion is explicit, and whatever the runtime
//! does (printing, comparing, hashing) is a call of one of its functions.

mod dump;
pub mod effects;
mod hook;
mod self_update;
mod spelling;
mod tree;
mod types;

use rustc_hash::FxHashMap;

pub use dump::{Node, dump, excerpt, outline};
pub use hook::{Hook, WideHook};
pub use self_update::SelfUpdate;
pub use tree::*;
pub use types::*;

use crate::id::IdVec;
use crate::ir::{DataId, FunctionId, Layer, Symbol, Symbols};
use crate::source::{FileId, Span};

#[derive(Debug, Default)]
pub struct Program {
    pub types: Types,
    pub functions: IdVec<FunctionId, Function>,
    pub symbols: Symbols,
    /// What the output holds even if nothing refers to it.
    pub roots: Vec<Symbol>,
    /// The variables that the user's files define.
    pub globals: Vec<(DataId, TypeId)>,
    /// The types of their `extern` variables.
    pub imported_globals: Vec<TypeId>,
    pub main: Option<FunctionId>,
    /// The name of each file, as a C string for trap messages.
    pub file_names: IdVec<FileId, DataId>,
    /// What an empty string without storage converts to for C.
    pub empty_text: Option<DataId>,
    /// Indexed by `Hook`.
    pub hooks: Vec<FunctionId>,
    /// Indexed by `WideHook`. Empty until there is a bit vector of more than 64 bits.
    pub wide_hooks: Vec<FunctionId>,
    /// For each type that is an element of a sequence, or holds one.
    pub glue: FxHashMap<TypeId, Glue>,
    /// For each type of map that is indexed.
    pub maps: FxHashMap<TypeId, MapGlue>,
    /// The runtime's `keep_slice`, for each type of string or array that is assigned a slice of itself.
    pub slicers: FxHashMap<TypeId, FunctionId>,
    /// Whether it imports anything but what the runtime takes from libc.
    pub may_need_libm: bool,
    knowledge: effects::Knowledge,
}

#[derive(Debug)]
pub struct Function {
    /// Where the source names it.
    pub span: Span,
    pub signature: SignatureId,
    pub is_variadic: bool,
    /// It traps or exits.
    pub diverges: bool,
    /// Its `&` parameter is an `emptied<T>`.
    pub empties_argument: bool,
    /// It is the `==` or `hash` of a type in `std`.
    pub is_operator: bool,
    /// Nothing if it is `extern`, or not checked yet. `Program::define` sets it.
    definition: Option<(Body, effects::Survey)>,
}

impl Function {
    pub fn new(span: Span, signature: SignatureId) -> Self {
        Self {
            span,
            signature,
            is_variadic: false,
            diverges: false,
            empties_argument: false,
            is_operator: false,
            definition: None,
        }
    }

    pub fn body(&self) -> Option<&Body> {
        self.definition.as_ref().map(|(body, _)| body)
    }

    /// What its body does, apart from reading and writing its own variables.
    pub fn outward_effects(&self) -> &[effects::Effect] {
        self.definition.as_ref().map_or(&[], |(_, survey)| &survey.outward)
    }

    /// For a constant's function, once it has run. What it let escape stays known.
    pub fn forget_body(&mut self) {
        self.definition = None;
    }
}

/// The instances of `runtime/storage.tct` for one type of item.
#[derive(Clone, Copy, Debug)]
pub struct Glue {
    pub retain_items: FunctionId,
    pub release_items: FunctionId,
    pub isolate_items: FunctionId,
    pub copy_items: FunctionId,
    pub destroy: FunctionId,
    pub unshare: FunctionId,
    pub grow: FunctionId,
    /// Only for a type that can hold itself, whose values nest to any depth.
    pub nested: Option<NestedGlue>,
}

/// What `m[key]` calls. Those that find an entry give its position.
#[derive(Clone, Copy, Debug)]
pub struct MapGlue {
    pub find: FunctionId,
    pub find_or_insert: FunctionId,
    pub same_keys: FunctionId,
    pub trap_missing_key: FunctionId,
}

/// The releases that take a `Walk`, which keeps the stack bounded.
#[derive(Clone, Copy, Debug)]
pub struct NestedGlue {
    pub release_items: FunctionId,
    pub release_storage: FunctionId,
}

impl Program {
    pub fn name_span(&self, function: FunctionId) -> Span {
        self.functions[function].span
    }

    pub fn empty_text(&self) -> DataId {
        self.empty_text.expect("it is made before any body is checked")
    }

    pub fn hook(&self, hook: Hook) -> FunctionId {
        self.hooks[hook as usize]
    }

    pub fn wide_hook(&self, hook: WideHook) -> FunctionId {
        self.wide_hooks[hook as usize]
    }

    pub fn layer(&self, function: FunctionId) -> Layer {
        self.symbols.functions[function].layer
    }

    /// Whether the source has an operator or a built-in where it is called.
    pub fn stands_for_operator(&self, function: FunctionId) -> bool {
        self.functions[function].is_operator || self.layer(function).is_trusted()
    }

    pub fn signature(&self, function: FunctionId) -> &Signature {
        &self.types.signatures[self.functions[function].signature]
    }
}
