//! What a name or a path stands for.

pub mod scope;

use self::scope::Declared;
use crate::diagnostic::{Code, Diagnostic};
use crate::load::ModuleId;
use crate::sema::expr::builtin::Builtin;
use crate::sema::index::Among;
use crate::sema::items::{ItemId, ModuleScope};
use crate::sema::{Checker, TypeArguments};
use crate::source::Span;
use crate::syntax::Name;
use crate::syntax::ast::{self, Ident, ItemKind};
use crate::typed::{LocalId, TypeId};

#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    Local { declared: Declared, is_outer: bool },
    Item(ItemId, Option<&'a ast::TypeArguments>),
    Builtin(Builtin),
    Variant(TypeName<'a>, Ident),
}

/// A type as a path names it. The arguments of a generic one may be left to inference.
#[derive(Clone, Copy)]
pub enum TypeName<'a> {
    Known(TypeId),
    Item(ItemId, Option<&'a ast::TypeArguments>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Namespace {
    Values,
    Types,
}

impl ModuleScope {
    pub fn names(&self, namespace: Namespace) -> &rustc_hash::FxHashMap<Name, ItemId> {
        if namespace == Namespace::Values { &self.values } else { &self.types }
    }
}

impl<'a> Checker<'a> {
    /// Resolves an expression that is a name or a path. Nothing if it is neither, or after an error.
    #[inline]
    pub fn meaning(&mut self, expr: ast::ExprId) -> Option<Meaning<'a>> {
        let node = self.node(expr);
        match &node.kind {
            &ast::ExprKind::Name(name)
                if self.context.is_in_lines && self.is_misplaced_operand(Ident { name, span: node.span }) =>
            {
                None
            }
            &ast::ExprKind::Name(name) => self.named_value(Ident { name, span: node.span }),
            ast::ExprKind::Path(path) => self.path_meaning(path),
            _ => None,
        }
    }

    /// What most names stand for: a variable of the current body. It is a short cut past `meaning`, for when no
    /// editor is listening and no operand of `asm` can hide the name.
    #[inline]
    pub fn plain_variable(&self, expr: ast::ExprId) -> Option<(LocalId, TypeId)> {
        match self.node(expr).kind {
            ast::ExprKind::Name(name) if self.index.is_none() && !self.context.is_in_lines => {
                match self.scope.find(name)? {
                    (Declared::Variable { local, ty, .. }, false) => Some((local, ty)),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    #[inline]
    fn named_value(&mut self, name: Ident) -> Option<Meaning<'a>> {
        self.index_use(name, Among::Values);
        self.find_value(name.name).or_else(|| self.report_unknown(name, Namespace::Values))
    }

    #[inline]
    pub fn find_value(&self, name: Name) -> Option<Meaning<'a>> {
        if let Some((declared, is_outer)) = self.scope.find(name) {
            return Some(Meaning::Local { declared, is_outer });
        }
        let builtin = || Builtin::named(&self.names[name], self.layer().is_built_in()).map(Meaning::Builtin);
        let item = |item| Meaning::Item(item, None);
        // The runtime has private functions that are named like the built-in ones that they implement.
        let own = self.module_scopes[self.context.module].values.get(&name).copied().map(item);
        own.or_else(builtin).or_else(|| self.find_item(name, Namespace::Values).map(item))
    }

    fn find_item(&self, name: Name, namespace: Namespace) -> Option<ItemId> {
        let find = |module: ModuleId| self.module_scopes[module].names(namespace).get(&name).copied();
        let is_shown = |item: &ItemId| self.items[*item].ast.is_public || self.layer().is_built_in();
        find(self.context.module).or_else(|| find(ModuleId::RUNTIME).filter(is_shown))
    }

    pub fn path_meaning(&mut self, path: &'a ast::Path) -> Option<Meaning<'a>> {
        let (&last, before) = path.segments.split_last()?;
        let is_variant = match *before {
            [] => false,
            [first] => self.find_type(first.name).is_some() || self.find_import(first.name).is_none(),
            _ => true,
        };
        if is_variant {
            let owner = self.type_name(before, path.arguments.as_ref())?;
            self.index_use(last, Among::Variants(owner));
            return Some(Meaning::Variant(owner, last));
        }
        let arguments = self.arguments_at(path.arguments.as_ref(), before.len())?;
        let meaning = match *before {
            [module] => Meaning::Item(self.imported_item(module, last, Namespace::Values)?, None),
            _ => self.named_value(last)?,
        };
        match (meaning, arguments) {
            (Meaning::Item(item, _), _) => Some(Meaning::Item(item, arguments)),
            (_, Some(arguments)) => self.report_not_generic(last, arguments.span),
            _ => Some(meaning),
        }
    }

    /// Resolves `Type` or `module::Type`.
    pub fn type_name(
        &mut self,
        segments: &[Ident],
        arguments: Option<&'a ast::TypeArguments>,
    ) -> Option<TypeName<'a>> {
        let arguments = self.arguments_at(arguments, segments.len() - 1)?;
        let name = match *segments {
            [name] => {
                self.index_use(name, Among::Types);
                self.find_type(name.name).or_else(|| self.report_unknown(name, Namespace::Types))?
            }
            [module, name] => TypeName::Item(self.imported_item(module, name, Namespace::Types)?, None),
            _ => {
                let error = Diagnostic::error(
                    Code::UnknownName,
                    segments[0].span.to(segments[1].span),
                    "this path is too long",
                )
                .help("import the module, and then name it by its last part alone, as in `math::PI`");
                self.report(error);
                return None;
            }
        };
        match (name, arguments) {
            (TypeName::Item(item, _), _) if matches!(self.items[item].ast.kind, ItemKind::Broken) => None,
            (TypeName::Item(item, _), _) => Some(TypeName::Item(item, arguments)),
            (_, Some(arguments)) => self.report_not_generic(segments[segments.len() - 1], arguments.span),
            _ => Some(name),
        }
    }

    pub fn find_type(&self, name: Name) -> Option<TypeName<'a>> {
        let parameters = self.context.item.map_or(&[][..], |item| &self.items[item].ast.type_parameters);
        if let Some(position) = parameters.iter().position(|parameter| parameter.name == name) {
            return Some(TypeName::Known(
                self.context.type_arguments.get(position).copied().unwrap_or(TypeId::ERROR),
            ));
        }
        let item = self.find_item(name, Namespace::Types).map(|item| TypeName::Item(item, None));
        item.or_else(|| TypeId::named(&self.names[name]).map(TypeName::Known))
    }

    /// The type arguments of a path, which have to follow the segment at `position`.
    fn arguments_at(
        &mut self,
        arguments: Option<&'a ast::TypeArguments>,
        position: usize,
    ) -> Option<Option<&'a ast::TypeArguments>> {
        if let Some(misplaced) = arguments.filter(|arguments| arguments.segment != position) {
            let error = Diagnostic::error(
                Code::TypeArguments,
                misplaced.span,
                "these type arguments are in the wrong place",
            )
            .help("they follow the generic function or type, as in `Option::<u8>::None`");
            self.report(error);
            return None;
        }
        Some(arguments)
    }

    pub fn resolve_arguments(
        &mut self,
        item: ItemId,
        arguments: &ast::TypeArguments,
    ) -> Option<TypeArguments> {
        let ast = self.items[item].ast;
        if ast.type_parameters.is_empty() {
            return self.report_not_generic(ast.name, arguments.span);
        }
        let defaults = self.function_ast(item).map_or(&[][..], |function| &function.defaults);
        let optional = defaults.iter().rev().take_while(|default| default.is_some()).count();
        if !(ast.type_parameters.len() - optional..=ast.type_parameters.len())
            .contains(&arguments.types.len())
        {
            return self.report_argument_count(item, arguments.types.len(), arguments.span);
        }
        let types: TypeArguments = arguments.types.iter().map(|&ty| self.resolve_type(ty)).collect();
        (!types.contains(&TypeId::ERROR)).then_some(types)
    }

    pub fn report_argument_count<T>(&mut self, item: ItemId, given: usize, span: Span) -> Option<T> {
        let ast = self.items[item].ast;
        let (name, wanted) =
            (self.text(ast.name), crate::sema::report::counted(ast.type_parameters.len(), "type argument"));
        let parameters: Vec<_> = ast.type_parameters.iter().map(|&parameter| self.text(parameter)).collect();
        let error =
            Diagnostic::error(Code::TypeArguments, span, format!("`{name}` takes {wanted}, not {given}"))
                .help(format!("it is declared as `{name}<{}>`", parameters.join(", ")));
        self.report(error);
        None
    }

    pub fn report_not_generic<T>(&mut self, name: Ident, arguments: Span) -> Option<T> {
        let message = format!("`{}` takes no type arguments", self.text(name));
        self.report(Diagnostic::error(Code::TypeArguments, arguments, message).help("remove them"));
        None
    }

    pub fn find_import(&self, name: Name) -> Option<Option<ModuleId>> {
        let imports = &self.modules[self.context.module].imports;
        let imported = imports.iter().find(|(ident, _)| ident.name == name).map(|&(_, module)| module);
        imported
            .or((self.layer().is_built_in() && &self.names[name] == "runtime")
                .then_some(Some(ModuleId::RUNTIME)))
    }

    fn imported_item(&mut self, import: Ident, name: Ident, namespace: Namespace) -> Option<ItemId> {
        let module =
            self.find_import(import.name).or_else(|| self.report_unknown(import, Namespace::Types))??;
        let found = self.module_scopes[module].names(namespace).get(&name.name).copied();
        self.index_module(import, module);
        self.index_use(name, Among::Module(module, found));

        let item = found.or_else(|| self.report_unknown_in(module, name, namespace))?;
        let ast = self.items[item].ast;
        if !ast.is_public
            && ![self.context.module, ModuleId::RUNTIME].contains(&module)
            && !matches!(ast.kind, ItemKind::Broken)
        {
            let error = Diagnostic::error(
                Code::Private,
                name.span,
                format!("`{}` is private to `{}`", self.text(name), self.modules[module].name),
            )
            .note(ast.name.span, "declared here")
            .help("write `pub` before its declaration");
            self.report(error);
        }
        Some(item)
    }
}
