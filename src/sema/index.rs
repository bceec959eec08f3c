//! What an editor wants to know of the names and values in a program. A compilation records none of it.

use super::Checker;
use super::expr::builtin::Builtin;
use super::items::constant::Known;
use super::items::{ItemId, ItemValue};
use super::names::scope::Declared;
use super::names::{Meaning, TypeName};
use crate::load::ModuleId;
use crate::source::Span;
use crate::syntax::ast::{Ident, ItemKind};
use crate::typed::{Category, Constant, ExprKind, TypeId};

#[derive(Default)]
pub struct Index {
    /// Each use of a name, with the name in its definition. A module's is the empty span that starts its file.
    pub references: Vec<(Span, Span)>,
    /// Operands come before whatever converts them.
    pub values: Vec<Value>,
    /// The start of a name that is being typed.
    pub cursor: Option<u32>,
    /// What could stand at the cursor, innermost first. Nothing if no name was looked up there.
    pub candidates: Option<Vec<Candidate>>,
}

/// An expression, or the name in a declaration.
pub struct Value {
    pub span: Span,
    pub ty: TypeId,
    pub category: Category,
    pub constant: Option<Constant>,
}

pub struct Candidate {
    pub name: String,
    pub kind: NameKind,
}

#[derive(Clone, Copy)]
pub enum NameKind {
    Module,
    Function,
    Variable,
    Constant,
    Struct,
    /// Or a union.
    Enum,
    Type,
    Field,
    Variant,
}

impl NameKind {
    pub fn of(item: &ItemKind) -> Self {
        match item {
            ItemKind::Function(_) | ItemKind::Broken => Self::Function,
            ItemKind::Const { .. } | ItemKind::Rodata(_) => Self::Constant,
            ItemKind::Global { .. } | ItemKind::ExternGlobal { .. } => Self::Variable,
            ItemKind::Struct(_) => Self::Struct,
            ItemKind::Enum(_) | ItemKind::Union(_) => Self::Enum,
        }
    }
}

/// The fields or variants that an item declares.
pub fn members(item: &ItemKind) -> Vec<(Ident, NameKind)> {
    match item {
        ItemKind::Struct(fields) => fields.iter().map(|field| (field.name, NameKind::Field)).collect(),
        ItemKind::Enum(variants) => variants.iter().map(|&(name, _)| (name, NameKind::Variant)).collect(),
        ItemKind::Union(variants) => variants.iter().map(|&(name, _)| (name, NameKind::Variant)).collect(),
        _ => Vec::new(),
    }
}

/// As the manual writes them, if `name` is built in.
pub fn built_in_parameters(name: &str) -> Option<&'static str> {
    Builtin::parameters_of(name)
}

/// Where a name is looked up.
#[derive(Clone, Copy)]
pub enum Among<'a> {
    Values,
    Types,
    /// The items of a module, and the one that was found.
    Module(ModuleId, Option<ItemId>),
    Fields(TypeId),
    Variants(TypeName<'a>),
}

impl Checker<'_> {
    #[inline]
    pub fn index_use(&mut self, name: Ident, among: Among) {
        if self.index.is_some() {
            self.record_use(name, among);
        }
    }

    #[cold]
    fn record_use(&mut self, name: Ident, among: Among) {
        let definition = self.definition(name, among);
        let is_at_cursor = self.index.as_ref().is_some_and(|index| index.cursor == Some(name.span.start));
        let candidates = is_at_cursor.then(|| self.candidates(among));
        let Some(index) = &mut self.index else { return };
        index.references.extend(definition.map(|definition| (name.span, definition)));
        if let Some(candidates) = candidates {
            index.candidates.get_or_insert_default().extend(candidates);
        }
    }

    /// A later pattern of an arm binds a name that the first has declared.
    pub fn index_repeat(&mut self, name: Ident, first: Ident) {
        self.index.iter_mut().for_each(|index| index.references.push((name.span, first.span)));
    }

    pub fn index_module(&mut self, name: Ident, module: ModuleId) {
        if let (Some(index), Some(item)) = (&mut self.index, self.modules[module].items.first()) {
            let start = self.sources.files[self.sources.file_of(item.name.span.start)].start;
            index.references.push((name.span, Span::new(start, start)));
        }
    }

    #[inline]
    pub fn index_value(&mut self, kind: &ExprKind, ty: TypeId, category: Category, span: Span) {
        if let Some(index) = &mut self.index
            && self.context.trial.is_none()
            && ty != TypeId::ERROR
        {
            let constant = if let ExprKind::Constant(constant) = *kind { Some(constant) } else { None };
            index.values.push(Value { span, ty, category, constant });
        }
    }

    pub fn index_declaration(&mut self, name: Ident, declared: Declared) {
        let Some(index) = &mut self.index else { return };
        let constant = |ty, constant| (ty, Category::Evaluatable, Some(constant));
        let (ty, category, constant) = match declared {
            Declared::Variable { ty, category, .. } | Declared::Part { ty, category, .. } => {
                (ty, category, None)
            }
            Declared::Constant(Known::Typed(value, ty)) => constant(ty, value),
            Declared::Constant(Known::Float(value)) => {
                constant(TypeId::F64, Constant::Scalar(value.to_bits()))
            }
            Declared::Constant(Known::Integer(value)) => {
                let ty = if value > i64::MAX.into() { TypeId::U64 } else { TypeId::I64 };
                constant(ty, Constant::Scalar(value as u64))
            }
        };
        index.references.push((name.span, name.span));
        index.values.extend((ty != TypeId::ERROR).then_some(Value {
            span: name.span,
            ty,
            category,
            constant,
        }));
    }

    /// Adds what checking does not pass through: the imports, the items' names and the unused generics of the user's files.
    pub fn finish_index(&mut self) {
        let modules = self.modules;
        let is_users = |module: ModuleId| !modules[module].layer.is_built_in();
        for &(name, module) in modules.ids().filter(|&it| is_users(it)).flat_map(|it| &modules[it].imports) {
            module.into_iter().for_each(|module| self.index_module(name, module));
        }
        let instantiated: rustc_hash::FxHashSet<_> = self.tables.functions.keys().map(|key| key.0).collect();
        for item in self.items.ids() {
            let ast = self.items[item].ast;
            if !is_users(self.items[item].module) {
                continue;
            }
            if ast.type_parameters.is_empty() {
                match self.item_value(item, ast.name.span) {
                    Some(ItemValue::Constant(known)) => {
                        self.index_declaration(ast.name, Declared::Constant(known))
                    }
                    Some(ItemValue::Global(global, ty)) => {
                        self.index_value(&ExprKind::Global(global), ty, Category::Addressable, ast.name.span)
                    }
                    _ => {}
                }
            } else if self.function_ast(item).is_some() && !instantiated.contains(&item) {
                self.instantiate(item, &vec![TypeId::ERROR; ast.type_parameters.len()], ast.name.span);
                self.check_queued_bodies();
            }
            if let Some(index) = &mut self.index {
                let names = [ast.name]
                    .into_iter()
                    .chain(ast.kind.members())
                    .chain(ast.type_parameters.iter().copied());
                index.references.extend(names.map(|name| (name.span, name.span)));
            }
        }
    }

    fn definition(&self, name: Ident, among: Among) -> Option<Span> {
        let is_named = |other: &Ident| other.name == name.name;
        let definition = match among {
            Among::Values => match self.find_value(name.name)? {
                Meaning::Item(item, _) => self.items[item].ast.name,
                _ => self.scope.declaration(name.name)?,
            },
            Among::Types => match self.find_type(name.name)? {
                TypeName::Item(item, _) => self.items[item].ast.name,
                TypeName::Known(_) => self.type_parameters().find(is_named)?,
            },
            Among::Module(_, item) => self.items[item?].ast.name,
            Among::Fields(_) | Among::Variants(_) => {
                self.visible_members(among).into_iter().map(|(member, _)| member).find(is_named)?
            }
        };
        Some(definition.span)
    }

    fn type_parameters(&self) -> impl Iterator<Item = Ident> {
        self.context.item.into_iter().flat_map(|item| self.items[item].ast.type_parameters.iter().copied())
    }

    fn visible_members(&self, among: Among) -> Vec<(Ident, NameKind)> {
        let owner = match among {
            Among::Fields(ty) | Among::Variants(TypeName::Known(ty)) => self.item_of(ty),
            Among::Variants(TypeName::Item(item, _)) => Some(item),
            _ => None,
        };
        let Some(owner) = owner.map(|item| self.items[item]) else { return Vec::new() };
        let mut members = members(&owner.ast.kind);
        members.retain(|&(name, kind)| match (among, kind) {
            (Among::Fields(_), NameKind::Field) => {
                owner.module == self.context.module || !self.text(name).starts_with('_')
            }
            _ => matches!((among, kind), (Among::Variants(_), NameKind::Variant)),
        });
        members
    }

    fn candidates(&self, among: Among) -> Vec<Candidate> {
        let here = self.context.module;
        let items = |module: ModuleId| {
            let visible =
                self.modules[module].items.iter().filter(move |item| item.is_public || module == here);
            visible.map(|item| (self.text(item.name), NameKind::of(&item.kind)))
        };
        let mut found = Vec::new();
        match among {
            Among::Module(module, _) => found.extend(items(module)),
            Among::Fields(_) | Among::Variants(_) => found
                .extend(self.visible_members(among).into_iter().map(|(name, kind)| (self.text(name), kind))),
            Among::Values | Among::Types => {
                found.extend(self.scope.visible_names().map(|name| match self.scope.find(name) {
                    Some((Declared::Constant(_), _)) => (&self.names[name], NameKind::Constant),
                    _ => (&self.names[name], NameKind::Variable),
                }));
                found.extend(self.type_parameters().map(|name| (self.text(name), NameKind::Type)));
                found.extend(items(here));
                found.extend(
                    self.modules[here].imports.iter().map(|&(name, _)| (self.text(name), NameKind::Module)),
                );
                found.extend(Builtin::public_names().map(|name| (name, NameKind::Function)));
                found.extend(items(ModuleId::RUNTIME));
                if let Among::Types = among {
                    found.retain(|(_, kind)| !matches!(kind, NameKind::Function | NameKind::Variable));
                    found.push(("bits", NameKind::Type));
                }
                found.extend(TypeId::NAMES.map(|name| (name, NameKind::Type)));
            }
        }
        found.into_iter().map(|(name, kind)| Candidate { name: name.into(), kind }).collect()
    }
}
