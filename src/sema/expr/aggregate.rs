//! Literals of arrays, structs, enums and unions.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::index::Among;
use crate::sema::items::ItemId;
use crate::sema::names::{Meaning, TypeName};
use crate::sema::report::counted;
use crate::sema::types::infer::Constraint;
use crate::sema::{Checker, TypeArguments};
use crate::source::Span;
use crate::syntax::ast::{self, Ident, ItemKind};
use crate::typed::{Constant, ExprId, ExprKind, Field, Type, TypeId};

/// An array literal with more constant items than this is data, not code.
const MAX_STORED_ITEMS: usize = 4;

/// A literal of a generic struct or union, whose type arguments have yet to be found.
pub struct GenericLiteral {
    pub item: ItemId,
    variant: usize,
    /// Each with the position of its field.
    operands: Vec<(ast::ExprId, usize)>,
}

impl<'a> Checker<'a> {
    pub fn array_literal(&mut self, items: &[ast::ExprId], context: Option<TypeId>, span: Span) -> ExprId {
        let (ty, element) = match context.map(|ty| (ty, self.kind(ty))) {
            Some((ty, Type::Array(element) | Type::FixedArray(element, _))) => (ty, element),
            Some((_, Type::Error)) => return self.abandon(items.iter().copied(), span),
            Some((ty, Type::Struct(_))) if items.is_empty() => {
                let any_array = self.program.types.intern(Type::Array(TypeId::ERROR));
                return self.report_mismatch(any_array, ty, span);
            }
            _ => match self.common_type(items, span) {
                TypeId::ERROR => return self.abandon(items.iter().copied(), span),
                element => (self.program.types.intern(Type::Array(element)), element),
            },
        };
        self.require(ty, span);
        let items: Box<[_]> = items.iter().map(|&item| self.check_as(item, element)).collect();
        if !self.check_item_count(ty, items.len(), span) {
            return self.error_at(span);
        }
        let offsets = (0..).map(|index: u32| index.wrapping_mul(self.program.types.size(element)));
        let parts: Vec<_> = offsets.zip(items.iter().copied()).collect();
        let constants = (parts.len() > MAX_STORED_ITEMS).then(|| self.constant_parts(&parts)).flatten();
        let kind = match (constants, self.kind(ty)) {
            _ if items.is_empty() => ExprKind::Constant(Constant::Zero),
            (Some(constants), _) => ExprKind::Constant(self.compose(ty, items.len() as u32, constants)),
            (None, Type::Array(_)) => ExprKind::Array(items),
            (None, _) => ExprKind::Aggregate { tag: None, parts: parts.into() },
        };
        self.push(kind, ty, span)
    }

    fn constant_parts(&self, parts: &[(u32, ExprId)]) -> Option<Vec<(u32, Constant, TypeId)>> {
        let constant =
            |&(offset, part): &(u32, ExprId)| Some((offset, self.as_constant(part)?, self.type_of(part)));
        parts
            .iter()
            .map(constant)
            .collect::<Option<Vec<_>>>()
            .filter(|_| !self.tables.has_broken_layout && self.frame.error.is_none())
    }

    pub fn check_item_count(&mut self, ty: TypeId, count: usize, span: Span) -> bool {
        match self.kind(ty) {
            Type::FixedArray(_, length) if length as usize != count => {
                let message =
                    format!("{} has {}, not {count}", self.shown(ty), counted(length as usize, "item"));
                let help = "give every item; a variable without an initialiser starts as all zeros";
                self.report(Diagnostic::error(Code::WrongCount, span, message).help(help));
                false
            }
            _ => true,
        }
    }

    pub fn struct_literal(
        &mut self,
        literal: &'a ast::StructLiteral,
        context: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        let values = || literal.fields.iter().map(|&(_, value)| value);
        let owner = self.type_name(&literal.path.segments, literal.path.arguments.as_ref());
        let ty = owner.and_then(|owner| {
            self.literal_type(owner, |this, item| this.generic_struct(item, literal), context, span)
        });
        let Some((ty, fields)) = ty.and_then(|ty| Some((ty, self.named_fields(ty, literal, span)?))) else {
            return self.abandon(values(), span);
        };
        let parts = fields
            .into_iter()
            .zip(values())
            .map(|((_, field), value)| (field.offset, self.check_as(value, field.ty)))
            .collect();
        self.push(ExprKind::Aggregate { tag: None, parts }, ty, span)
    }

    /// The position and field for each name in a struct literal or pattern, which has to name every field once.
    pub fn named_fields(
        &mut self,
        ty: TypeId,
        literal: &ast::StructLiteral,
        span: Span,
    ) -> Option<Vec<(usize, Field)>> {
        if !matches!(self.kind(ty), Type::Struct(_)) {
            let error =
                Diagnostic::error(Code::Mismatch, span, format!("{} is not a struct", self.shown(ty)));
            self.report(error.help("a variant is written `Type::Variant` or `Type::Variant(…)`"));
            return None;
        }
        let positions: Vec<_> = literal.fields.iter().map(|&(name, _)| self.find_field(ty, name)).collect();
        let positions: Vec<_> = positions.into_iter().collect::<Option<_>>()?;
        let fields = &self.program.types.variants(ty).first()?.fields;
        let mut is_named = vec![false; fields.len()];
        positions.iter().for_each(|&position| is_named[position] = true);
        let missing: Vec<_> = fields
            .iter()
            .zip(is_named)
            .filter(|(_, is_named)| !is_named)
            .map(|(field, _)| field.name.as_str())
            .collect();
        if missing.is_empty() && positions.len() == fields.len() {
            return Some(
                positions.into_iter().map(|position| (position, fields[position].clone())).collect(),
            );
        }
        if !missing.is_empty() {
            self.report(self.incomplete_literal(ty, &missing, span));
        }
        self.check_distinct(literal.fields.iter().map(|&(name, _)| name));
        None
    }

    /// The name and operands of a `.Variant` or a `.Variant(…)`.
    pub fn bare_variant(&self, expr: ast::ExprId) -> Option<(Ident, Option<&'a [ast::ExprId]>)> {
        match self.node(expr).kind {
            ast::ExprKind::Variant(name) => Some((name, None)),
            ast::ExprKind::Call { callee, ref arguments } => match self.node(callee).kind {
                ast::ExprKind::Variant(name) => Some((name, Some(arguments))),
                _ => None,
            },
            _ => None,
        }
    }

    pub fn variant_in_context(
        &mut self,
        name: Ident,
        operands: Option<&[ast::ExprId]>,
        context: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        let Some(ty) = context.filter(|&ty| matches!(self.kind(ty), Type::Enum(_) | Type::Union(_))) else {
            self.report_variant_without_type(name, context, span);
            return self.abandon(operands.unwrap_or_default().iter().copied(), span);
        };
        self.index_use(name, Among::Variants(TypeName::Known(ty)));
        self.variant_literal(TypeName::Known(ty), name, operands, context, span)
    }

    /// `Type::Variant`, or with `operands`, `Type::Variant(…)`.
    pub fn variant_literal(
        &mut self,
        owner: TypeName,
        name: Ident,
        operands: Option<&[ast::ExprId]>,
        context: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        let values = operands.unwrap_or_default();
        let ty =
            self.literal_type(owner, |this, item| this.generic_variant(item, name, values), context, span);
        let Some((ty, position)) =
            ty.and_then(|ty| Some((ty, self.find_variant(ty, name, operands.map(<[_]>::len), span)?)))
        else {
            return self.abandon(values.iter().copied(), span);
        };
        let variant = self.program.types.variants(ty)[position].clone();
        if let Type::Enum(_) = self.kind(ty) {
            return self.scalar(u64::from(variant.value as u32), ty, span);
        }
        let fields = self.program.types.declared_fields(&variant).to_vec();
        let values: Vec<_> =
            fields.iter().zip(values).map(|(field, &value)| self.check_as(value, field.ty)).collect();
        let kind = self.variant_node(ty, position, &values, span);
        self.push(kind, ty, span)
    }

    pub fn variant_node(
        &mut self,
        union: TypeId,
        position: usize,
        values: &[ExprId],
        span: Span,
    ) -> ExprKind {
        let variant = &self.program.types.variants(union)[position];
        let offsets = self.program.types.declared_fields(variant).iter().map(|field| field.offset);
        let mut parts = offsets.zip(values.iter().copied()).collect();
        if let Some((&Field { offset, ty, .. }, payload)) = self.program.types.shared_payload(variant) {
            let payload = self.push_hidden(ExprKind::Aggregate { tag: None, parts }, payload, span);
            parts = [(offset, self.push_hidden(ExprKind::Array([payload].into()), ty, span))].into();
        }
        ExprKind::Aggregate { tag: Some(position as u32), parts }
    }

    /// The position of a variant that is written with `count` operands in brackets, or with no brackets.
    pub fn find_variant(
        &mut self,
        ty: TypeId,
        name: Ident,
        count: Option<usize>,
        span: Span,
    ) -> Option<usize> {
        let has_variants = matches!(self.kind(ty), Type::Enum(_) | Type::Union(_));
        let position =
            self.item_of(ty).filter(|_| has_variants).and_then(|item| self.member_position(item, name));
        // While an enum's values are worked out, it has only the variants before the current one.
        match position.and_then(|position| self.program.types.variants(ty).get(position)) {
            Some(variant) if self.program.types.declared_fields(variant).len() == count.unwrap_or(0) => {
                return position;
            }
            Some(variant) => self.report(self.wrong_payload(variant, count.unwrap_or(0), span)),
            None => self.report_missing_variant(ty, name),
        }
        None
    }

    /// The type of a literal, laid out. `generic` is asked only if its arguments have to be inferred.
    pub fn literal_type(
        &mut self,
        owner: TypeName,
        generic: impl FnOnce(&mut Self, ItemId) -> GenericLiteral,
        context: Option<TypeId>,
        span: Span,
    ) -> Option<TypeId> {
        let ty = match owner {
            TypeName::Known(ty) => ty,
            TypeName::Item(item, Some(arguments)) => {
                let arguments = self.resolve_arguments(item, arguments)?;
                self.nominal(item, &arguments, span)
            }
            TypeName::Item(item, None) => match context {
                Some(ty) if self.item_of(ty) == Some(item) => ty,
                _ if self.items[item].ast.type_parameters.is_empty() => self.nominal(item, &[], span),
                _ => {
                    let (literal, unknowns) = (generic(self, item), self.unknowns_for(item));
                    let constraints = self.constraints_of(&literal, &unknowns);
                    let arguments = self.infer(item, &[], &constraints, TypeId::VOID, context, span)?;
                    self.nominal(item, &arguments, span)
                }
            },
        };
        self.require(ty, span);
        (ty != TypeId::ERROR).then_some(ty)
    }

    /// A `.Variant` belongs to the type that is `wanted`.
    pub fn generic_literal(
        &mut self,
        literal: ast::ExprId,
        wanted: Option<TypeId>,
    ) -> Option<GenericLiteral> {
        if let Some((name, operands)) = self.bare_variant(literal) {
            return Some(self.generic_variant(self.item_of(wanted?)?, name, operands.unwrap_or_default()));
        }
        let (path, operands) = match self.node(literal).kind {
            ast::ExprKind::Struct(ref literal) => {
                let TypeName::Item(item, _) = self.type_name(&literal.path.segments, None)? else {
                    return None;
                };
                return Some(self.generic_struct(item, literal));
            }
            ast::ExprKind::Call { callee, ref arguments } => (callee, &arguments[..]),
            _ => (literal, &[][..]),
        };
        let Meaning::Variant(TypeName::Item(item, _), name) = self.meaning(path)? else { return None };
        Some(self.generic_variant(item, name, operands))
    }

    pub fn generic_struct(&self, item: ItemId, literal: &ast::StructLiteral) -> GenericLiteral {
        let operand = |&(name, value): &(Ident, _)| Some((value, self.member_position(item, name)?));
        GenericLiteral { item, variant: 0, operands: literal.fields.iter().filter_map(operand).collect() }
    }

    pub fn generic_variant(&self, item: ItemId, name: Ident, operands: &[ast::ExprId]) -> GenericLiteral {
        let variant = self.member_position(item, name).unwrap_or(0);
        GenericLiteral { item, variant, operands: operands.iter().copied().zip(0..).collect() }
    }

    pub fn constraints_of(&mut self, literal: &GenericLiteral, arguments: &[TypeId]) -> Vec<Constraint> {
        let types = self.field_types(literal.item, literal.variant, arguments);
        literal
            .operands
            .iter()
            .filter_map(|&(operand, position)| Some((operand, *types.get(position)?)))
            .collect()
    }

    /// The types of a variant's fields, for arguments that may be unknowns. Nothing is laid out.
    pub fn field_types(&mut self, item: ItemId, variant: usize, arguments: &[TypeId]) -> TypeArguments {
        let written: Vec<_> = match &self.items[item].ast.kind {
            ItemKind::Struct(fields) => fields.iter().map(|field| field.ty).collect(),
            ItemKind::Union(variants) => {
                variants.get(variant).map_or(Vec::new(), |(_, types)| types.to_vec())
            }
            _ => Vec::new(),
        };
        self.within(item, arguments, None, |this| {
            written.into_iter().map(|ty| this.resolve_type(ty)).collect()
        })
    }
}
