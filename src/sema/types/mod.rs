//! From types as they are written to interned types.

pub mod convert;
pub mod derive;
pub mod infer;
mod layout;
pub mod recursion;
mod unify;
mod walk;

use crate::diagnostic::{Code, Diagnostic};
use crate::load::ModuleId;
use crate::sema::items::{Item, ItemId};
use crate::sema::names::TypeName;
use crate::sema::{Checker, TypeArguments};
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast::{self, Ident, ItemKind, TypeKind};
use crate::typed::{Form, Nominal, Signature, SignatureId, Type, TypeId};

/// What a signature in the runtime or `std` can declare, and a program's cannot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LibraryType {
    /// `x: float<T>`: the type `T`, which is inferred as `f64` unless the arguments make it `f32`.
    Float(ast::TypeId),
    /// `x: &emptied<T>`: by any other way, the argument reads as empty during the call. So it is never copied.
    Emptied(ast::TypeId),
}

impl Checker<'_> {
    pub fn resolve_type(&mut self, ty: ast::TypeId) -> TypeId {
        let resolved = with_room(|| self.try_resolve_type(ty)).filter(|&ty| ty != TypeId::ERROR);
        self.checked(resolved, self.context.nodes.types[ty].span).unwrap_or(TypeId::ERROR)
    }

    /// A parameter's type, which alone may be a `&T`.
    pub fn resolve_parameter(&mut self, ty: ast::TypeId) -> TypeId {
        let TypeKind::InOut(target) = self.context.nodes.types[ty].kind else { return self.resolve_type(ty) };
        let target = self.resolve_type(target);
        self.in_out_of(target)
    }

    pub fn in_out_of(&mut self, target: TypeId) -> TypeId {
        if target == TypeId::ERROR { target } else { self.program.types.intern(Type::InOut(target)) }
    }

    /// The type of a function pointer that has `*T` where `signature` has `&T`.
    pub fn with_pointer_parameters(&mut self, signature: SignatureId) -> TypeId {
        let mut signature = self.program.types.signatures[signature].clone();
        for parameter in &mut signature.parameters {
            if let Type::InOut(target) = self.kind(*parameter) {
                *parameter = self.pointer_to(target);
            }
        }
        self.function_type(signature)
    }

    fn try_resolve_type(&mut self, ty: ast::TypeId) -> Option<TypeId> {
        let node = &self.context.nodes.types[ty];
        if let Some(LibraryType::Float(parameter) | LibraryType::Emptied(parameter)) =
            self.library_type(self.context.module, node)
        {
            return self.try_resolve_type(parameter);
        }
        let part =
            |this: &mut Self, part| Some(this.resolve_type(part)).filter(|&part| part != TypeId::ERROR);
        let kind = match node.kind {
            TypeKind::Name(name) => {
                return self.named_type(&[Ident { name, span: node.span }], None, node.span);
            }
            TypeKind::Path(ref path) => {
                return self.named_type(&path.segments, path.arguments.as_ref(), node.span);
            }
            TypeKind::Pointer(pointee) => Type::Pointer(part(self, pointee)?),
            TypeKind::InOut(target) => return self.report_misplaced_in_out(target, node.span),
            TypeKind::Array(element) => Type::Array(part(self, element)?),
            TypeKind::FixedArray(element, length) => {
                let (element, length) =
                    (part(self, element), self.count(length, "an array's length", 0..=i32::MAX.into()));
                Type::FixedArray(element?, length? as u32)
            }
            TypeKind::Function(ref parameters, result) => {
                let parameters = parameters
                    .iter()
                    .map(|&parameter| {
                        Some(self.resolve_parameter(parameter)).filter(|&it| it != TypeId::ERROR)
                    })
                    .collect::<Option<_>>()?;
                let result = result.map_or(Some(TypeId::VOID), |result| part(self, result))?;
                Type::Function(self.program.types.intern_signature(Signature { parameters, result }))
            }
            TypeKind::Tuple(ref parts) => {
                let parts: TypeArguments = parts.iter().map(|&part| self.resolve_type(part)).collect();
                return Some(self.tuple_of(&parts));
            }
            TypeKind::Never => {
                let error = Diagnostic::error(
                    Code::BadSignature,
                    node.span,
                    "a function pointer's type has no `-> !`",
                );
                self.report(error.help(
                    "leave it out: a function that never returns converts to one that returns nothing",
                ));
                return None;
            }
            TypeKind::Width(_) => {
                let error =
                    Diagnostic::error(Code::TypeArguments, node.span, "expected a type, found a number")
                        .help("only `bits` takes a width; other generic items take types");
                self.report(error);
                return None;
            }
        };
        Some(self.program.types.intern(kind))
    }

    pub fn library_type(&self, module: ModuleId, node: &ast::Type) -> Option<LibraryType> {
        let is = |name, word| self.text(Ident { name, span: node.span }) == word;
        match &node.kind {
            _ if !self.layer_of(module).is_built_in() => None,

            TypeKind::Path(path) => match (&*path.segments, &*path.arguments.as_ref()?.types) {
                ([word], &[parameter]) if is(word.name, "float") => Some(LibraryType::Float(parameter)),
                ([word], &[parameter]) if is(word.name, "emptied") => Some(LibraryType::Emptied(parameter)),
                _ => None,
            },
            _ => None,
        }
    }

    fn named_type(
        &mut self,
        segments: &[Ident],
        arguments: Option<&'_ ast::TypeArguments>,
        span: Span,
    ) -> Option<TypeId> {
        if matches!(*segments, [name] if self.text(name) == "bits" && self.find_type(name.name).is_none()) {
            return self.resolve_bits_type(arguments, span);
        }
        let name = self.type_name(segments, None)?;
        match (name, arguments) {
            (TypeName::Known(ty), None) => Some(ty),
            (TypeName::Known(_), Some(arguments)) => self.report_not_generic(segments[0], arguments.span),
            (TypeName::Item(item, _), None) if self.items[item].ast.type_parameters.is_empty() => {
                Some(self.nominal(item, &[], span))
            }
            (TypeName::Item(item, _), None) => self.report_argument_count(item, 0, span),
            (TypeName::Item(item, _), Some(arguments)) => {
                let arguments = self.resolve_arguments(item, arguments)?;
                Some(self.nominal(item, &arguments, span))
            }
        }
    }

    /// The instance of a struct, enum or union that the code at `span` asks for. It is laid out when needed.
    pub fn nominal(&mut self, item: ItemId, arguments: &[TypeId], span: Span) -> TypeId {
        if let Some(&known) = self.tables.nominals.get(&(item, arguments.into())) {
            return known;
        }
        let ast = self.items[item].ast;
        let name = self.text(ast.name);
        let mut instance = None;
        if !arguments.is_empty() {
            instance = self.new_instance(item, arguments, span);
            if instance.is_none() {
                return TypeId::ERROR;
            }
        }
        let nominal = Nominal {
            qualifier: self.qualifier(item),
            ..Nominal::new(name.into(), arguments, Form::Declared)
        };
        let nominal = self.program.types.nominals.push(nominal);
        self.tables.nominal_sources.push(Some((item, instance)));
        let ty = self.program.types.intern(match ast.kind {
            ItemKind::Struct(_) => Type::Struct(nominal),
            ItemKind::Enum(_) => Type::Enum(nominal),
            _ => Type::Union(nominal),
        });
        self.tables.nominals.insert((item, arguments.into()), ty);
        ty
    }

    pub fn tuple_of(&mut self, parts: &[TypeId]) -> TypeId {
        if parts.contains(&TypeId::ERROR) {
            return TypeId::ERROR;
        }
        self.tables.tuples.get(parts).copied().unwrap_or_else(|| {
            let ty = self.undeclared_struct(Nominal::new(String::new(), parts, Form::Tuple));
            self.tables.tuples.insert(parts.into(), ty);
            ty
        })
    }

    pub fn undeclared_struct(&mut self, nominal: Nominal) -> TypeId {
        let nominal = self.program.types.nominals.push(nominal);
        self.tables.nominal_sources.push(None);
        self.program.types.intern(Type::Struct(nominal))
    }

    /// The types of a tuple's parts, if it is one with `count` of them.
    pub fn tuple_with(&self, count: usize, ty: TypeId) -> Option<TypeArguments> {
        self.program.types.tuple_parts(ty).filter(|parts| parts.len() == count).map(Into::into)
    }

    pub fn function_type(&mut self, signature: Signature) -> TypeId {
        let signature = self.program.types.intern_signature(signature);
        self.program.types.intern(Type::Function(signature))
    }

    /// The type after a function's `->`, if it has one that is not `!`.
    pub fn resolve_result(&mut self, result: Option<ast::TypeId>) -> TypeId {
        result.filter(|_| !self.is_never(result)).map_or(TypeId::VOID, |result| self.resolve_type(result))
    }

    pub fn is_never(&self, result: Option<ast::TypeId>) -> bool {
        result.is_some_and(|result| matches!(self.context.nodes.types[result].kind, TypeKind::Never))
    }

    /// What tells a type apart from the others of its name: its module, or if those too have one name, its file.
    fn qualifier(&self, item: ItemId) -> String {
        let Item { module, ast, .. } = self.items[item];
        let owners = self.tables.type_owners.get(&ast.name.name).map_or(&[][..], |owners| owners);
        let name_of = |module: ModuleId| self.modules[module].name.rsplit("::").next().unwrap_or_default();
        let mut others = owners.iter().filter(|&&other| other != module).peekable();
        if module == ModuleId::ROOT || others.peek().is_none() {
            String::new()
        } else if others.any(|&other| other != ModuleId::ROOT && name_of(other) == name_of(module)) {
            format!("({})::", self.sources.files[self.sources.file_of(ast.name.span.start)].name)
        } else {
            format!("{}::", name_of(module))
        }
    }

    /// The item that a struct, enum or union is an instance of.
    pub fn item_of(&self, ty: TypeId) -> Option<ItemId> {
        Some(self.tables.nominal_sources[self.program.types.nominal(ty)?]?.0)
    }

    /// The position of a struct's field, or of an enum's or union's variant.
    pub fn member_position(&self, item: ItemId, name: Ident) -> Option<usize> {
        let positions = self.tables.members[item].get_or_init(|| {
            let members = self.items[item].ast.kind.members().into_iter().enumerate();
            // Of two with one name, the first counts.
            members.rev().map(|(position, member)| (member.name, position)).collect()
        });
        positions.get(&name.name).copied()
    }

    pub fn arguments_of(&self, ty: TypeId) -> TypeArguments {
        let types = &self.program.types;
        types
            .nominal(ty)
            .map_or_else(Default::default, |nominal| types.nominals[nominal].arguments[..].into())
    }

    pub fn pointer_to(&mut self, pointee: TypeId) -> TypeId {
        if pointee == TypeId::ERROR { pointee } else { self.program.types.intern(Type::Pointer(pointee)) }
    }

    #[inline]
    pub fn kind(&self, ty: TypeId) -> Type {
        self.program.types[ty]
    }

    /// Reports a type in an `extern` or `export` signature that holds or mentions a string or `[T]`.
    pub fn check_visible_to_c(&mut self, ty: TypeId, span: Span) {
        let (mut pending, mut seen) = (vec![ty], rustc_hash::FxHashSet::default());
        while let Some(part) = pending.pop() {
            if part.is_number() || !seen.insert(part) {
                continue;
            }
            match self.kind(part) {
                Type::String | Type::Array(_) => {
                    let instead = if part == TypeId::STRING {
                        "`*u8`; a string argument converts to it"
                    } else {
                        "a pointer and a count"
                    };
                    let error = Diagnostic::error(
                        Code::BadSignature,
                        span,
                        format!("C cannot be given {}", self.shown(ty)),
                    )
                    .label(format!(
                        "the layout of {} is private, so it cannot be in an `extern` or `export` signature",
                        self.shown(part)
                    ))
                    .help(format!("use {instead}"));
                    return self.report(error);
                }
                Type::Shared(_) => {
                    let error = Diagnostic::error(
                        Code::BadSignature,
                        span,
                        format!("C cannot be given {}", self.shown(ty)),
                    )
                    .label("a union that holds itself has a private layout")
                    .help("link its nodes with pointers, as C does");
                    return self.report(error);
                }
                Type::Pointer(inner) | Type::InOut(inner) | Type::FixedArray(inner, _) => pending.push(inner),
                Type::Function(signature) => {
                    let signature = &self.program.types.signatures[signature];
                    pending.extend(signature.parameters.iter().chain([&signature.result]));
                }
                _ => {
                    self.layout(part, span);
                    pending.extend(self.program.types.fields(part).map(|field| field.ty));
                }
            }
        }
    }

    pub fn is_map(&self, ty: TypeId) -> bool {
        self.is_built_in_type(ty, "Map")
    }

    pub fn is_option(&self, ty: TypeId) -> bool {
        self.is_built_in_type(ty, "Option")
    }

    pub fn is_result(&self, ty: TypeId) -> bool {
        self.is_built_in_type(ty, "Result")
    }

    pub fn is_built_in_type(&self, ty: TypeId, name: &str) -> bool {
        let item = self.item_of(ty).map(|item| self.items[item]);
        item.is_some_and(|item| self.layer_of(item.module).is_built_in() && self.text(item.ast.name) == name)
    }
}
