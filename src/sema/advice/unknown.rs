//! Names that stand for nothing, and what their writer probably meant.

use crate::diagnostic::{Code, Diagnostic};
use crate::load::ModuleId;
use crate::load::library;
use crate::sema::Checker;
use crate::sema::expr::builtin::Builtin;
use crate::sema::items::ItemId;
use crate::sema::names::{Namespace, TypeName};
use crate::syntax::Name;
use crate::syntax::ast::{Ident, ItemKind};
use crate::typed::TypeId;

const MAX_LISTED: usize = 30;

impl Checker<'_> {
    /// Reports the first use of a name in each item, since one fix mends them all.
    pub fn report_unknown<T>(&mut self, ident: Ident, namespace: Namespace) -> Option<T> {
        // The declaration may have been in text that a syntax error cost, or in an import that failed.
        let may_be_lost =
            namespace == Namespace::Values && self.is_damaged() || self.find_import(ident.name) == Some(None);
        if may_be_lost
            || self.is_on_trial()
            || !self.tables.unknown_names.insert((self.context.item, ident.name, namespace))
        {
            return self.checked(None, ident.span);
        }
        let text = self.text(ident);
        let (code, message, help) = match namespace {
            Namespace::Values => {
                (Code::UnknownName, format!("`{text}` is not declared"), self.help_for_value(ident))
            }
            Namespace::Types => (
                Code::UnknownType,
                format!("there is no type or imported module `{text}`"),
                self.help_for_type(ident),
            ),
        };
        self.report(Diagnostic::error(code, ident.span, message).label("not found in this scope").help(help));
        None
    }

    pub fn report_unknown_in<T>(&mut self, module: ModuleId, name: Ident, namespace: Namespace) -> Option<T> {
        let (text, module_name) = (self.text(name), &self.modules[module].name);
        let names = self.module_scopes[module].names(namespace);
        let public = self.modules[module]
            .items
            .iter()
            .filter(|item| item.is_public && names.contains_key(&item.name.name));
        let public: Vec<_> = public.map(|item| self.text(item.name)).collect();
        let noun = if namespace == Namespace::Types { "type" } else { "function, constant or variable" };
        let help = self.similar(text, public.iter().copied()).unwrap_or_else(|| match public.len() {
            1..=MAX_LISTED => format!("it has `{}`", public.join("`, `")),
            _ => format!("see what `{module_name}` declares with `pub`"),
        });
        let message = format!("`{module_name}` has no {noun} `{text}`");
        self.report(Diagnostic::error(Code::UnknownName, name.span, message).help(help));
        None
    }

    fn help_for_type(&self, ident: Ident) -> String {
        let text = self.text(ident);
        if self.text_around(ident.span).0.ends_with("sizeof(") && self.find_value(ident.name).is_some() {
            return format!("`sizeof` takes a type, and `{text}` is a value");
        }
        if text == "str" && self.text_around(ident.span).0.ends_with('&') {
            return "text is a `string`, which is cheap to pass, so drop the `&` too".into();
        }
        let imports = self.modules[self.context.module]
            .imports
            .iter()
            .filter_map(|&(name, module)| Some((self.text(name), &self.modules[module?].name)));
        if let Some((alias, _)) =
            imports.clone().find(|&(alias, path)| alias != text && path.rsplit("::").next() == Some(text))
        {
            return format!("this file imports it as `{alias}`");
        }
        if library::has_module(text) {
            return format!("write `import std::{text};` at the top of the file");
        }
        let imports = imports.map(|(name, _)| name);
        let items = self.visible_items(Namespace::Types).map(|(name, _)| &self.names[name]);
        (foreign_type(text).map(String::from))
            .or_else(|| self.help_from_import(ident, Namespace::Types))
            .or_else(|| self.similar(text, items.chain(imports).chain(TypeId::NAMES)))
            .or_else(|| self.help_from_std(text))
            .unwrap_or_else(|| format!("declare it, or write `import {text};` if it is a module"))
    }

    fn help_for_value(&self, ident: Ident) -> String {
        let text = self.text(ident);
        if let Some(ty) = self.find_type(ident.name) {
            if let TypeName::Item(item, _) = ty
                && let Some(variant) = self.variant_names(item).next()
            {
                return format!("`{text}` is a type; a variant is written `{text}::{}`", self.text(variant));
            }
            if let TypeName::Item(item, _) = ty
                && let ItemKind::Struct(_) = self.items[item].ast.kind
            {
                return format!("`{text}` is a type; a value of it is written `{text} {{ field: value }}`");
            }
            return format!("`{text}` is a type; to convert a value to it, write `cast<{text}>(value)`");
        }
        if self.find_import(ident.name).is_some() {
            return format!("`{text}` is a module; reach into it with `{text}::name`");
        }
        let is_called = self.text_around(ident.span).1.starts_with('(');
        let locals = self.scope.visible_names().map(|name| &self.names[name]);
        let items = self.visible_items(Namespace::Values).map(|(name, _)| &self.names[name]);
        (self.help_for_variant(ident))
            .or_else(|| foreign_value(text).map(String::from))
            .or_else(|| self.help_from_import(ident, Namespace::Values).filter(|_| is_called))
            .or_else(|| self.help_from_std(text).filter(|_| is_called))
            .or_else(|| self.similar(text, locals.chain(items).chain(Builtin::public_names())))
            .or_else(|| self.help_from_import(ident, Namespace::Values))
            .or_else(|| self.help_from_std(text))
            .unwrap_or_else(|| match is_called {
                true => {
                    format!("define `fn {text}`, or declare it with `extern fn` if it is a function of C")
                }
                false => format!("declare it first, as in `var {text} = …;`"),
            })
    }

    fn help_from_import(&self, ident: Ident, namespace: Namespace) -> Option<String> {
        let imports = self.modules[self.context.module].imports.iter();
        let mut items = (imports.filter_map(|&(_, module)| module))
            .filter_map(|module| self.module_scopes[module].names(namespace).get(&ident.name).copied());
        let item = items.find(|&item| self.items[item].ast.is_public)?;
        Some(format!("an imported item follows its module: `{}`", self.path_to(item)))
    }

    /// An item's name as this module has to write it.
    pub fn path_to(&self, item: ItemId) -> String {
        let (item, imports) = (self.items[item], &self.modules[self.context.module].imports);
        match imports.iter().find(|&&(_, module)| module == Some(item.module)) {
            Some(&(module, _)) => format!("{}::{}", self.text(module), self.text(item.ast.name)),
            None => self.text(item.ast.name).into(),
        }
    }

    fn help_for_variant(&self, ident: Ident) -> Option<String> {
        let (owner, text) = (self.owner_of_variant(ident)?, self.text(ident));
        Some(format!("a variant follows a dot or its type: `.{text}` or `{owner}::{text}`"))
    }

    pub(super) fn owner_of_variant(&self, ident: Ident) -> Option<&str> {
        if !self.has_room_for_suggestions() {
            return None;
        }
        let owners = (self.visible_items(Namespace::Types))
            .filter(|&(_, item)| self.variant_names(item).any(|variant| variant.name == ident.name));
        owners.map(|(name, _)| &self.names[name]).min()
    }

    fn help_from_std(&self, text: &str) -> Option<String> {
        let module = self.has_room_for_suggestions().then(|| library::module_with(text))??;
        Some(format!("`std` has one: write `{module}::{text}`, after `import std::{module};`"))
    }

    fn visible_items(&self, namespace: Namespace) -> impl Iterator<Item = (Name, ItemId)> {
        let items = |module: ModuleId| self.module_scopes[module].names(namespace).iter();
        let built_in = items(ModuleId::RUNTIME).filter(|&(_, &item)| self.items[item].ast.is_public);
        items(self.context.module).chain(built_in).map(|(&name, &item)| (name, item))
    }

    fn variant_names(&self, item: ItemId) -> Box<dyn Iterator<Item = Ident> + '_> {
        match &self.items[item].ast.kind {
            ItemKind::Enum(variants) => Box::new(variants.iter().map(|variant| variant.0)),
            ItemKind::Union(variants) => Box::new(variants.iter().map(|variant| variant.0)),
            _ => Box::new(std::iter::empty()),
        }
    }
}

/// What to write for a type of C, Rust or Python.
fn foreign_type(name: &str) -> Option<&'static str> {
    Some(match name {
        "int" | "long" | "short" | "isize" | "int32_t" | "int64_t" => {
            "an integer type names its width, as `i32` and `i64` do"
        }
        "usize" | "size_t" => "lengths and indices are `i64`; the unsigned type of that width is `u64`",
        "unsigned" | "uint" | "byte" | "uint8_t" | "uint32_t" | "uint64_t" => {
            "an unsigned type names its width, as `u8` and `u64` do"
        }
        "float" | "double" => "write `f64`, or `f32`",
        "str" => "write `string`",
        "Box" | "Rc" => "write the type alone: a union may hold itself, and a struct an `Option` of itself",
        "FILE" => "C's `FILE *` is `*u8`",
        "std" => "import the module, and then name it by its last part alone, as in `math::PI`",
        "Vec" | "vector" | "list" | "List" => "a growable array is written `[T]`",
        "HashMap" | "HashSet" | "BTreeMap" | "dict" | "Map" => {
            "write `map::Map<K, V>`, after `import std::map;`"
        }
        "void" => "leave out the `->` of a function that returns nothing; C's `void *` is `*u8`",
        _ => return None,
    })
}

/// What to write for a function or a constant of C, Rust or Python.
fn foreign_value(name: &str) -> Option<&'static str> {
    Some(match name {
        "True" | "TRUE" => "write `true`",
        "False" | "FALSE" => "write `false`",
        "NULL" | "nullptr" | "nil" => "write `null`",
        "printf" | "puts" => {
            "write `println(\"n = \", n)`; to call C's function, declare it with `extern fn`"
        }
        "len" | "strlen" => "write `length(a)`",
        "assert_eq" => "write `assert(a == b)`",
        "INT_MAX" | "LONG_MAX" | "UINT_MAX" => {
            "write the number, such as `0x7FFF_FFFF` for the greatest `i32`"
        }
        "errno" => super::c_pitfall::ERRNO,
        "_" => "`_` stands only in a pattern; to drop a part of a tuple, write `var (a, _) = …;`",
        "defer" => "it is a keyword only before a name: drop the parentheses, or defer a call of a function",
        "try" => {
            "it is a keyword only before a name: drop the parentheses, or store the value in a variable first"
        }
        "pass" => "leave the braces empty",
        "push" | "append" => "append with `a @= {item}`",
        "range" => "a range is written `0..n`, as in `for (i in 0..n)`",
        "str" | "to_string" => "make text with `\"\" + value`",
        "int" | "float" | "double" => "convert with `cast<i64>(value)` or `cast<f64>(value)`",
        "input" | "scanf" => "write `io::read_line()`, after `import std::io;`",
        "self" | "this" => "there are no methods: take the value as a parameter",
        _ => return None,
    })
}
