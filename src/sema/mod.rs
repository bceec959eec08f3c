//! Semantic analysis: names, types, categories and patterns. Every error in a program is found by here.
//!
//! Items may come in any order and constants may call functions, so everything is worked out on demand: an item
//! is resolved when it is first named, and a body is checked from a queue, or at once if a constant needs it.
//! A generic item is checked once for each instance. What the program never names of `std` is never looked at.
//!
//! | Place | Checks |
//! |---|---|
//! | `category.rs` | which expressions can be assigned, and which have an address |
//! | `items/` | functions, constants and globals |
//! | `names/` | what a name or a path stands for |
//! | `types/` | types: their layouts, conversions and inference, and how each is printed and compared |
//! | `expr/` | expressions |
//! | `stmt/` | statements and patterns |
//! | `bits/` | bit vectors |
//! | `lines/` | the lines of `rodata` and `asm` |
//! | `advice/` | nothing: it says what to write instead, once a rule has failed |

mod advice;
mod bits;
mod category;
mod expr;
pub mod index;
mod items;
mod limits;
mod lines;
mod names;
mod report;
mod runtime;
mod stmt;
mod trial;
mod types;

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use self::expr::literal::Typing;
use self::index::Index;
use self::items::function::FunctionSource;
use self::items::{Item, ItemId, ModuleScope};
use self::limits::Usage;
use self::names::scope::Scope;
use self::report::{Instance, InstanceId};
use self::stmt::exit::Returns;
use crate::consteval;
use crate::diagnostic::{Code, Diagnostic, Diagnostics, Reported};
use crate::id::IdVec;
use crate::ir::{DataId, FunctionId, Layer};
use crate::load::{Module, ModuleId};
use crate::source::{Sources, Span};
use crate::syntax::{Name, Names, ast};
use crate::typed::{Body, Constant, ExprId, NominalId, Program, TypeId};

/// Checks a whole program, and adds to the parser's `diagnostics`. It may be lowered only if none is an error.
pub fn analyse(
    modules: &IdVec<ModuleId, Module>,
    names: &Names,
    sources: &Sources,
    diagnostics: Vec<Diagnostic>,
) -> (Program, Vec<Diagnostic>) {
    let (program, diagnostics, _) = check_program(modules, names, sources, diagnostics, None);
    (program, diagnostics)
}

/// Checks a program for an editor. The result cannot be lowered.
pub fn survey(
    modules: &IdVec<ModuleId, Module>,
    names: &Names,
    sources: &Sources,
    cursor: Option<u32>,
) -> (Program, Vec<Diagnostic>, Index) {
    let (program, diagnostics, index) =
        check_program(modules, names, sources, Vec::new(), Some(Index { cursor, ..Index::default() }));
    (program, diagnostics, index.unwrap_or_default())
}

fn check_program(
    modules: &IdVec<ModuleId, Module>,
    names: &Names,
    sources: &Sources,
    diagnostics: Vec<Diagnostic>,
    index: Option<Index>,
) -> (Program, Vec<Diagnostic>, Option<Index>) {
    let no_nodes = ast::Nodes::default();
    let mut checker = Checker {
        modules,
        names,
        sources,
        has_bit_vectors: bits::leaves::mentions_bit_vectors(modules, names),
        program: Program::default(),
        diagnostics: diagnostics.into(),
        reported: FxHashSet::default(),
        index,
        items: IdVec::default(),
        module_scopes: IdVec::default(),
        tables: Tables::default(),
        usage: Usage::default(),
        scope: Scope::new(names),
        context: Context::new(None, ModuleId::ROOT, &no_nodes),
        frame: Frame::default(),
    };
    checker.collect_items();
    checker.link_runtime();
    checker.check_items();
    if checker.index.is_some() {
        // It checks code that a compilation would not, with unknown types, so what it reports does not count.
        let reported = std::mem::take(&mut checker.diagnostics);
        checker.finish_index();
        checker.diagnostics = reported;
    }
    checker.finish_program();
    checker.program.complete();
    checker.warn_of_effects();
    checker.release_warnings();
    (checker.program, checker.diagnostics.into_vec(), checker.index)
}

type TypeArguments = SmallVec<[TypeId; 2]>;

struct Checker<'a> {
    modules: &'a IdVec<ModuleId, Module>,
    names: &'a Names,
    sources: &'a Sources,
    has_bit_vectors: bool,

    program: Program,
    diagnostics: Diagnostics,
    /// Each instance of a generic item would report the same mistake again.
    reported: FxHashSet<(Code, Span)>,
    /// Only for an editor.
    index: Option<Index>,

    items: IdVec<ItemId, Item<'a>>,
    module_scopes: IdVec<ModuleId, ModuleScope>,
    tables: Tables,
    usage: Usage,

    scope: Scope,
    context: Context<'a>,
    frame: Frame,
}

/// What has been made so far, and what is left to do.
#[derive(Default)]
struct Tables {
    functions: FxHashMap<(ItemId, TypeArguments), FunctionId>,
    function_sources: IdVec<FunctionId, FunctionSource>,
    unchecked_bodies: Vec<FunctionId>,
    derived: FxHashMap<(types::derive::Purpose, TypeId), FunctionId>,
    exports: FxHashMap<Name, Span>,

    nominals: FxHashMap<(ItemId, TypeArguments), TypeId>,
    tuples: FxHashMap<TypeArguments, TypeId>,
    /// Nothing for a tuple or a closure.
    nominal_sources: IdVec<NominalId, Option<(ItemId, Option<InstanceId>)>>,
    /// The positions of a type's fields or variants, once one has been asked for.
    members: IdVec<ItemId, OnceCell<FxHashMap<Name, usize>>>,
    /// The modules that declare a type of each name.
    type_owners: FxHashMap<Name, SmallVec<[ModuleId; 1]>>,
    being_laid_out: FxHashSet<TypeId>,
    recursions: FxHashMap<TypeId, types::recursion::Recursion>,
    defaults: FxHashMap<TypeId, Constant>,
    /// Indexed by type: it and its parts have layouts and glue.
    is_ready: Vec<bool>,
    /// Some type has no true layout, so nothing can be lowered, even for a constant.
    has_broken_layout: bool,

    instances: IdVec<InstanceId, Instance>,
    data: FxHashMap<u64, SmallVec<[DataId; 1]>>,
    steps: consteval::Steps,

    unknown_names: FxHashSet<(Option<ItemId>, Name, names::Namespace)>,
    /// Each with the text of its function.
    warnings: Vec<(Span, Diagnostic)>,
}

/// The item whose text is being read.
struct Context<'a> {
    item: Option<ItemId>,
    module: ModuleId,
    nodes: &'a ast::Nodes,
    type_arguments: TypeArguments,
    instance: Option<InstanceId>,
    typings: Vec<Option<Typing>>,
    leaves: FxHashMap<ast::ExprId, bits::leaves::Leaves>,
    anonymous_functions: expr::closure::Memo,
    /// An expression is being checked only to learn its type, so its errors go here and are thrown away with it.
    trial: Option<Diagnostics>,
    /// Inside a `rodata` or `asm` block, where a literal with no context is a `u32`.
    is_in_lines: bool,
    /// The block's labels, and its names for registers and addresses.
    operand_names: FxHashMap<Name, lines::Value>,
    /// For each of those that stands for `*number`, the number.
    numbers_behind: FxHashMap<Name, items::constant::Known>,
}

impl<'a> Context<'a> {
    fn new(item: Option<ItemId>, module: ModuleId, nodes: &'a ast::Nodes) -> Self {
        Self {
            item,
            module,
            nodes,
            type_arguments: SmallVec::new(),
            instance: None,
            typings: Vec::new(),
            leaves: FxHashMap::default(),
            anonymous_functions: FxHashMap::default(),
            trial: None,
            is_in_lines: false,
            operand_names: FxHashMap::default(),
            numbers_behind: FxHashMap::default(),
        }
    }
}

/// The body being built: a function's, or a constant expression's.
#[derive(Default)]
struct Frame {
    body: Body,
    returns: Returns,
    /// Something in it is faulty, so it cannot be lowered.
    error: Option<Reported>,
    warnings: Vec<Diagnostic>,
    /// The last statement cannot complete.
    has_left: bool,
    /// For each open loop, whether a `break` ends it.
    loops: Vec<bool>,
    /// How many `defer`s lie around the code that is being checked.
    deferrals: u32,
    /// In an anonymous function, each use of a variable around it that it has yet to capture.
    uncaptured: Option<Vec<ast::Ident>>,
    /// Operands that inference had to look at before their context was known.
    prechecked: FxHashMap<ast::ExprId, ExprId>,
    /// The `p` of a `p[i]` in this statement that points to a whole array: the likely cause of a wrong type.
    indexed_array_pointer: Option<Span>,
    /// Where a constant expression names a variable of the function around it.
    outer_variables: Vec<Span>,
    /// The variables that the open `asm` block has named, and whether each is read-only.
    asm_variables: IdVec<crate::asm::VariableId, (crate::typed::LocalId, bool)>,
}

impl<'a> Checker<'a> {
    /// Runs `check` in the text of another item, which sees none of the current locals.
    fn within<R>(
        &mut self,
        item: ItemId,
        type_arguments: &[TypeId],
        instance: Option<InstanceId>,
        check: impl FnOnce(&mut Self) -> R,
    ) -> R {
        let Item { module, ast, .. } = self.items[item];
        let context = Context {
            type_arguments: type_arguments.into(),
            instance,
            ..Context::new(Some(item), module, &ast.nodes)
        };
        let (context, floor) = (std::mem::replace(&mut self.context, context), self.scope.hide_all());
        self.usage.waiting_items += 1;
        let result = crate::stack::with_room(|| check(self));
        self.usage.waiting_items -= 1;
        self.scope.show_again(floor);
        self.context = context;
        result
    }

    /// Runs `check` on a new body, and yields that too.
    fn in_new_frame<R>(&mut self, check: impl FnOnce(&mut Self) -> R) -> (R, Frame) {
        let (frame, floor) = (std::mem::take(&mut self.frame), self.scope.start_frame());
        let result = self.in_block(check);
        self.scope.end_frame(floor);
        (result, std::mem::replace(&mut self.frame, frame))
    }

    #[inline]
    fn node(&self, expr: ast::ExprId) -> &'a ast::Expr {
        &self.context.nodes.exprs[expr]
    }

    fn without_parentheses(&self, mut expr: ast::ExprId) -> ast::ExprId {
        while let ast::ExprKind::Parenthesized(inner) = self.node(expr).kind {
            expr = inner;
        }
        expr
    }

    fn text(&self, ident: ast::Ident) -> &'a str {
        &self.names[ident.name]
    }

    /// A syntax error cost the current item some text, so what seems to be missing from it may have been there.
    fn is_damaged(&self) -> bool {
        self.context.item.is_some_and(|item| self.items[item].ast.is_damaged)
    }

    fn is_on_trial(&self) -> bool {
        self.context.trial.is_some()
    }

    /// Whose code is being read.
    fn layer(&self) -> Layer {
        self.layer_of(self.context.module)
    }

    fn layer_of(&self, module: ModuleId) -> Layer {
        self.modules[module].layer
    }
}
