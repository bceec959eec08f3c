//! The items of each module, and the values of constants and globals.

pub mod constant;
mod data;
pub mod function;
mod main;

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use self::constant::Known;
use crate::diagnostic::{Code, Diagnostic};
use crate::id::id;
use crate::ir::{Data, DataId, FunctionId, Linkage, Symbol};
use crate::load::ModuleId;
use crate::sema::Checker;
use crate::syntax::LazyItem;
use crate::syntax::Name;
use crate::syntax::ast::{self, ItemKind};
use crate::typed::TypeId;

id!(ItemId);

#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub module: ModuleId,
    pub ast: &'a LazyItem,
    progress: Progress,
}

#[derive(Clone, Copy)]
enum Progress {
    NotStarted,
    Started,
    Done(Option<ItemValue>),
}

/// What a value item that is not generic stands for.
#[derive(Clone, Copy)]
pub enum ItemValue {
    Function(FunctionId),
    Constant(Known),
    Global(DataId, TypeId),
}

#[derive(Default)]
pub struct ModuleScope {
    pub values: FxHashMap<Name, ItemId>,
    pub types: FxHashMap<Name, ItemId>,
}

impl Checker<'_> {
    pub fn collect_items(&mut self) {
        // Most items are functions.
        let count = self.modules.iter().map(|module| module.items.len()).sum();
        self.items.reserve(count);
        self.tables.members.reserve(count);
        self.tables.function_sources.reserve(count);
        self.program.functions.reserve(count);
        self.program.symbols.functions.reserve(count);
        for (module, contents) in self.modules.entries() {
            let mut scope = ModuleScope::default();
            self.check_distinct(contents.imports.iter().map(|&(name, _)| name));
            for ast in &contents.items {
                let item = self.items.push(Item { module, ast, progress: Progress::NotStarted });
                self.tables.members.push(OnceCell::new());
                if let LazyItem::Function(function) = ast {
                    let earlier = scope.values.insert(function.name.name, item);
                    assert!(earlier.is_none(), "`{}` is built in twice", self.text(function.name));
                    continue;
                }
                let namespace = match ast.kind {
                    ItemKind::Broken => {
                        scope.types.entry(ast.name.name).or_insert(item);
                        scope.values.entry(ast.name.name).or_insert(item);
                        continue;
                    }
                    ItemKind::Struct(_) | ItemKind::Enum(_) | ItemKind::Union(_) => {
                        if ast.is_public || !self.layer_of(module).is_built_in() {
                            self.tables.type_owners.entry(ast.name.name).or_default().push(module);
                        }
                        &mut scope.types
                    }
                    _ => &mut scope.values,
                };
                match namespace.insert(ast.name.name, item).map(|first| self.items[first].ast) {
                    Some(first) if !matches!(first.kind, ItemKind::Broken) => {
                        self.report_duplicate(ast.name, first.name)
                    }
                    _ => {}
                }
            }
            self.module_scopes.push(scope);
        }
    }

    /// Checks all of the user's items, used or not.
    pub fn check_items(&mut self) {
        for item in self.items.ids() {
            let Item { module, ast, .. } = self.items[item];
            if self.layer_of(module).is_built_in() {
                continue;
            }
            self.check_distinct(ast.type_parameters.iter().copied());
            match ast.kind {
                ItemKind::Broken => {}
                _ if !ast.type_parameters.is_empty() => self.check_generic_item(item),
                ItemKind::Struct(_) | ItemKind::Enum(_) | ItemKind::Union(_) => {
                    let ty = self.nominal(item, &[], ast.name.span);
                    self.require(ty, ast.name.span);
                }
                _ => self.check_value_item(item),
            }
            self.check_queued_bodies();
        }
    }

    fn check_value_item(&mut self, item: ItemId) {
        let Item { module, ast, .. } = self.items[item];
        let (symbol, linkage) = match self.item_value(item, ast.name.span) {
            Some(ItemValue::Function(id)) => {
                (Symbol::Function(id), self.program.symbols.functions[id].linkage)
            }
            Some(ItemValue::Global(id, ty)) => {
                if let ItemKind::Global { ty: Some(_), value } = ast.kind {
                    self.within(item, &[], None, |this| this.initialise_global(id, ty, value));
                }
                (Symbol::Data(id), self.program.symbols.data[id].linkage)
            }
            _ => return,
        };
        if linkage == Linkage::Exported || linkage == Linkage::Private && module == ModuleId::ROOT {
            self.program.roots.push(symbol);
        }
    }

    /// Resolves an item that the code at `user` names. Nothing if it has an error.
    pub fn item_value(&mut self, item: ItemId, user: crate::source::Span) -> Option<ItemValue> {
        let ast = self.items[item].ast;
        let progress = self.items[item].progress;
        match progress {
            Progress::Done(value) => value,
            Progress::Started => {
                self.report_cycle(ast.name, user);
                None
            }
            Progress::NotStarted if !self.may_wait_at(user) => None,
            Progress::NotStarted => {
                self.items[item].progress = Progress::Started;
                let value = self.within(item, &[], None, |this| this.resolve_item(item));
                self.items[item].progress = Progress::Done(value);
                value
            }
        }
    }

    pub fn report_cycle(&mut self, name: ast::Ident, user: crate::source::Span) {
        let error = Diagnostic::error(Code::Cycle, user, format!("`{}` depends on itself", self.text(name)))
            .label("this use closes the cycle")
            .note(name.span, "the compiler is still working this out")
            .help("break the cycle, so that one of them can be worked out first");
        self.report(error);
    }

    fn resolve_item(&mut self, item: ItemId) -> Option<ItemValue> {
        let ast = self.items[item].ast;
        Some(match ast.kind {
            ItemKind::Function(_) => ItemValue::Function(self.new_function(item, &[], None)),
            ItemKind::Const { ty, value } => ItemValue::Constant(self.named_constant(ast.name, ty, value)?),
            // With a type, a global can be named before its value is known: `var first: Node = …&last…`.
            ItemKind::Global { ty: Some(ty), value } => {
                let ty = self.resolve_type(ty);
                let global = self.new_global(ast.name, ty, Linkage::Private);
                if self.layer().is_built_in() {
                    self.initialise_global(global, ty, value);
                }
                ItemValue::Global(global, ty)
            }
            ItemKind::Global { ty: None, value } => {
                let value = value.or_else(|| self.report_untyped_variable(ast.name))?;
                let (constant, ty) = self.evaluate(|this| this.check_value(value, None))?;
                let global = self.new_global(ast.name, ty, Linkage::Private);
                self.fill(global, constant, ty);
                ItemValue::Global(global, ty)
            }
            ItemKind::ExternGlobal { ty } => {
                let resolved = self.resolve_type(ty);
                self.check_visible_to_c(resolved, self.context.nodes.types[ty].span);
                let global = self.new_global(ast.name, resolved, Linkage::Imported);
                if !self.layer().is_built_in() {
                    self.warn_if_errno(ast.name);
                    self.program.imported_globals.push(resolved);
                    self.program.may_need_libm = true;
                }
                ItemValue::Global(global, resolved)
            }
            ItemKind::Rodata(ref lines) => self.rodata(ast.name, lines)?,
            ItemKind::Struct(_) | ItemKind::Enum(_) | ItemKind::Union(_) | ItemKind::Broken => return None,
        })
    }

    pub fn report_untyped_variable<T>(&mut self, name: ast::Ident) -> Option<T> {
        let text = self.text(name);
        let error = Diagnostic::error(
            Code::CannotInfer,
            name.span,
            format!("`{text}` has neither a type nor a value"),
        )
        .help(format!("write `var {text}: i64;` or `var {text} = 0;`"));
        self.report(error);
        None
    }

    fn new_global(&mut self, name: ast::Ident, ty: TypeId, linkage: Linkage) -> DataId {
        self.require(ty, name.span);
        let layout = self.program.types.layout(ty);
        let global = self.program.symbols.data.push(Data {
            name: self.qualified_name(name),
            linkage,
            is_mutable: true,
            is_pool: self.layer().is_trusted() && self.text(name) == "pool",
            size: layout.size,
            align: layout.align,
            ..Data::default()
        });
        if linkage == Linkage::Imported {
            self.program.symbols.data[global].name = self.text(name).into();
        } else if !self.layer().is_built_in() {
            self.program.globals.push((global, ty));
            self.count_static_bytes(layout.size, name.span);
        }
        global
    }

    fn initialise_global(&mut self, global: DataId, ty: TypeId, value: Option<ast::ExprId>) {
        let constant = match value {
            Some(value) => self.evaluate(|this| this.check_as(value, ty)).map(|(constant, _)| constant),
            None => Some(self.default_value(ty)),
        };
        constant.into_iter().for_each(|constant| self.fill(global, constant, ty));
    }

    /// The name of one of the current module's items, as the listing shows it.
    pub fn qualified_name(&self, name: ast::Ident) -> String {
        match self.context.module {
            ModuleId::ROOT => self.text(name).into(),
            module => format!("{}::{}", self.modules[module].name, self.text(name)),
        }
    }
}
