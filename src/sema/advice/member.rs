//! Fields and variants that a type does not have, or that a literal leaves out.

use crate::diagnostic::{Code, Diagnostic};
use crate::load::library;
use crate::sema::Checker;
use crate::sema::report::counted;
use crate::source::Span;
use crate::syntax::ast::Ident;
use crate::typed::Variant;
use crate::typed::{Type, TypeId};

impl Checker<'_> {
    pub fn report_missing_field(&mut self, ty: TypeId, name: Ident) {
        if ty == TypeId::ERROR || self.is_damaged_type(ty) {
            return;
        }
        let text = self.text(name);
        let help = self.help_for_method(ty, text).unwrap_or_else(|| self.help_for_field(ty, name));
        let message = format!("{} has no field `{text}`", self.shown(ty));
        self.report(Diagnostic::error(Code::UnknownMember, name.span, message).help(help));
    }

    /// The `0` of `t.0`.
    pub fn report_missing_part(&mut self, ty: TypeId, position: Span) {
        let text = self.quoted(position);
        let help = match (self.kind(ty), self.program.types.tuple_parts(ty)) {
            (Type::Error, _) => return,
            (_, Some([])) => "the empty tuple has none".into(),
            (_, Some(parts)) => format!("its parts are numbered from 0 to {}", parts.len() - 1),
            (Type::String | Type::Array(_) | Type::FixedArray(..), _) => {
                format!("an item is written `[{text}]`")
            }
            (Type::Union(_), _) => "reach inside a union with `match` or `if (let …)`".into(),
            _ => "only tuples have numbered parts".into(),
        };
        let message = format!("{} has no part `{text}`", self.shown(ty));
        self.report(Diagnostic::error(Code::UnknownMember, position, message).help(help));
    }

    /// A `.Variant` whose context is no enum or union.
    pub fn report_variant_without_type(&mut self, name: Ident, context: Option<TypeId>, span: Span) {
        let (text, owner) = (self.text(name), self.owner_of_variant(name).unwrap_or("Type"));
        let error = match context {
            Some(TypeId::ERROR) => return,
            Some(ty) => Diagnostic::error(Code::Mismatch, span, format!("expected {}, found the variant `.{text}`", self.shown(ty)))
                .help(format!("only an enum or a union has variants; if this is one of another type, write `{owner}::{text}`")),
            None => Diagnostic::error(Code::CannotInfer, span, format!("nothing here says which type `.{text}` belongs to"))
                .help(format!("name it, as in `{owner}::{text}`, or give the variable a type")),
        };
        self.report(error);
    }

    fn help_for_field(&self, ty: TypeId, name: Ident) -> String {
        let text = self.text(name);
        let fields = || self.program.types.fields(ty).map(|field| field.name.as_str());
        let is_called = self.text_around(name.span).1.starts_with('(');
        match self.kind(ty) {
            Type::Struct(_) if self.item_of(ty).is_none() => {
                "a tuple's parts are `.0`, `.1` and so on, and a function has none".into()
            }
            Type::Struct(_) => self.similar(text, fields()).unwrap_or_else(|| match is_called {
                true => format!("there are no methods: write a function, and call it as `{text}(value)`"),
                false => format!("its fields are {}", first_few(fields())),
            }),
            Type::Union(_) => "reach inside a union with `match` or `if (let …)`".into(),
            Type::String | Type::Array(_) | Type::FixedArray(..) => {
                "there are no methods: write `length(a)`, `a @= {item}` or `pop(&a)`".into()
            }
            _ => "only structs have fields".into(),
        }
    }

    /// Names the function of `std` that does what a method of `ty` would.
    fn help_for_method(&self, ty: TypeId, name: &str) -> Option<String> {
        let module = match self.kind(ty) {
            Type::String => "text",
            Type::Array(_) | Type::FixedArray(..) => "array",
            _ if ty.is_number() => "math",
            _ if self.is_map(ty) => "map",
            _ => return None,
        };
        if self.has_room_for_suggestions() && library::declares(module, name) {
            return Some(format!("there are no methods: call `{module}::{name}`, of `std::{module}`"));
        }
        self.is_map(ty).then(|| "there are no methods: call `map::count`, `map::get` and the like".into())
    }

    pub fn report_private_field(&mut self, ty: TypeId, name: Ident) {
        let (text, ty) = (self.text(name), self.shown(ty));
        let message = format!("the field `{text}` is private to the file that declares {ty}");
        let error = Diagnostic::error(Code::Private, name.span, message);
        self.report(error.help("a name that starts with `_` is private; use a function of that file"));
    }

    pub fn incomplete_literal(&self, ty: TypeId, missing: &[&str], span: Span) -> Diagnostic {
        let message = format!("this {} is missing {}", self.shown(ty), first_few(missing.iter().copied()));
        Diagnostic::error(Code::MissingField, span, message)
            .help(format!("name every field, as in `{}: …`", missing[0]))
    }

    pub fn report_missing_variant(&mut self, ty: TypeId, name: Ident) {
        if self.is_damaged_type(ty) {
            return;
        }
        let text = self.text(name);
        let variants = || self.program.types.variants(ty).iter().map(|variant| variant.name.as_str());
        let help = match self.kind(ty) {
            Type::Enum(_) | Type::Union(_) => self
                .similar(text, variants())
                .unwrap_or_else(|| format!("its variants are {}", first_few(variants()))),
            Type::Integer { .. } if matches!(text, "MIN" | "MAX") => {
                let range = self.program.types.range(ty);
                format!("write the number: {}", if text == "MIN" { range.start() } else { range.end() })
            }
            _ => "only enums and unions have variants, and types have no functions of their own".into(),
        };
        let message = format!("{} has no variant `{text}`", self.shown(ty));
        self.report(Diagnostic::error(Code::UnknownMember, name.span, message).help(help));
    }

    pub fn wrong_payload(&self, variant: &Variant, given: usize, span: Span) -> Diagnostic {
        let (name, fields) = (&variant.name, self.program.types.declared_fields(variant));
        let types: Vec<_> = fields.iter().map(|field| self.program.types.distinct_name(field.ty)).collect();
        let form = if fields.is_empty() { name.clone() } else { format!("{name}({})", types.join(", ")) };
        let message = format!("`{name}` holds {}, not {given}", counted(fields.len(), "value"));
        Diagnostic::error(Code::WrongCount, span, message).help(format!("it is declared as `{form}`"))
    }

    /// A syntax error cost its declaration some text, where the member may have been.
    fn is_damaged_type(&self, ty: TypeId) -> bool {
        self.item_of(ty).is_some_and(|item| self.items[item].ast.is_damaged)
    }
}

fn first_few<'n>(names: impl Iterator<Item = &'n str>) -> String {
    format!("`{}`", names.take(8).collect::<Vec<_>>().join("`, `"))
}
