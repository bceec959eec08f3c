//! Sizes, alignments and offsets. Structs are laid out as C does it, and a union is an `i32` tag and a C union,
//! unless it is nullable.

use super::recursion::Recursion;
use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast::{self, Ident, ItemKind};
use crate::typed::{Field, Form, Layout, NominalId, Shape, Type, TypeId, Variant, WideHook};

/// Any offset into a value, plus the offset of the value, has to fit a displacement.
const MAX_SIZE: u64 = 0x7000_0000;
const TAG: Layout = Layout::plain(4, 4);

/// A field that has no offset yet, with where its type is written.
pub type Member = (String, TypeId, Span);

impl Checker<'_> {
    /// Readies a type for having values: it and all that it owns get layouts, and code to copy and release them.
    #[inline]
    pub fn require(&mut self, ty: TypeId, span: Span) {
        if !self.tables.is_ready.get(ty.index()).is_some_and(|&is_ready| is_ready) {
            with_room(|| self.make_ready(ty, span));
        }
    }

    fn make_ready(&mut self, ty: TypeId, span: Span) {
        let layout = self.layout(ty, span);
        let is_ready = &mut self.tables.is_ready;
        is_ready.resize(is_ready.len().max(ty.index() + 1), false);
        is_ready[ty.index()] = true;
        let types = &self.program.types;
        let (element, shape) = (types.element(ty), types.shape(ty));
        let parts: Vec<_> = element.into_iter().chain(types.fields(ty).map(|field| field.ty)).collect();
        parts.into_iter().for_each(|part| self.require(part, span));
        if self.width_of(ty) > Some(64) && self.program.wide_hooks.is_empty() {
            self.program.wide_hooks =
                WideHook::NAMES.iter().map(|name| self.runtime_function(name, &[])).collect();
        }
        if layout.sequences > 0 {
            element
                .into_iter()
                .chain((shape == Shape::Memory).then_some(ty))
                .for_each(|item| self.make_glue(item));
        }
    }

    pub fn layout(&mut self, ty: TypeId, span: Span) -> Layout {
        if let Some(layout) = self.program.types.layouts[ty] {
            return layout;
        }
        let layout = if !self.may_wait_at(span) {
            None
        } else if self.tables.being_laid_out.insert(ty) {
            let layout = with_room(|| self.lay_out(ty, span));
            self.tables.being_laid_out.remove(&ty);
            layout
        } else {
            let error = Diagnostic::error(Code::Cycle, span, format!("{} contains itself", self.shown(ty)))
                .label("every value of it would need another inside")
                .help(format!(
                    "give it a way to end: hold an `Option<{0}>` or a `[{0}]`{1}",
                    self.program.types.distinct_name(ty),
                    if matches!(self.kind(ty), Type::Union(_)) {
                        ", or add a variant without one"
                    } else {
                        ""
                    }
                ));
            self.report(error);
            None
        };
        self.tables.has_broken_layout |= layout.is_none();
        *self.program.types.layouts[ty].insert(layout.unwrap_or(Layout::plain(0, 1)))
    }

    fn lay_out(&mut self, ty: TypeId, span: Span) -> Option<Layout> {
        if let Type::FixedArray(element, length) = self.kind(ty) {
            let layout = self.layout(element, span);
            let size = self.checked_size(u64::from(layout.size) * u64::from(length), ty, span)?;
            return Some(Layout { size, sequences: layout.sequences.saturating_mul(length), ..layout });
        }
        let nominal = self.program.types.nominal(ty)?;
        let Some((item, instance)) = self.tables.nominal_sources[nominal] else {
            let parts = self.arguments_of(ty).into_iter().enumerate();
            return self.lay_out_struct(
                ty,
                parts.map(|(at, part)| (at.to_string(), part, span)).collect(),
                span,
            );
        };
        let ast = self.items[item].ast;
        self.within(item, &self.arguments_of(ty), instance, |this| this.lay_out_item(ty, nominal, ast))
    }

    fn lay_out_item(&mut self, ty: TypeId, nominal: NominalId, item: &ast::Item) -> Option<Layout> {
        let member = |this: &mut Self, name: &str, written| {
            (name.into(), this.resolve_type(written), this.context.nodes.types[written].span)
        };
        let unnamed =
            |this: &mut Self, types: &[ast::TypeId]| types.iter().map(|&ty| member(this, "", ty)).collect();
        if let (ItemKind::Union(variants), Some(Form::Payload(variant))) =
            (&item.kind, self.program.types.form(ty))
        {
            let members = unnamed(self, &variants[variant].1);
            return self.lay_out_struct(ty, members, variants[variant].0.span);
        }
        self.check_members(item);
        match &item.kind {
            ItemKind::Struct(fields) => {
                let members =
                    fields.iter().map(|field| member(self, self.text(field.name), field.ty)).collect();
                self.lay_out_struct(ty, members, item.name.span)
            }
            ItemKind::Union(variants) => {
                let variants =
                    variants.iter().map(|(name, types)| (self.text(*name), unnamed(self, types))).collect();
                self.lay_out_variants(ty, variants, TAG, item.name.span)
            }
            ItemKind::Enum(variants) => {
                self.number_variants(ty, nominal, variants);
                self.program.types.layouts[ty]
            }
            _ => unreachable!("only structs, enums and unions are nominal"),
        }
    }

    pub fn lay_out_struct(&mut self, ty: TypeId, members: Vec<Member>, span: Span) -> Option<Layout> {
        self.lay_out_variants(ty, vec![("", members)], Layout::plain(0, 1), span)
    }

    fn check_members(&mut self, item: &ast::Item) {
        let names = item.kind.members();
        if names.is_empty() && !item.is_damaged && !matches!(item.kind, ItemKind::Struct(_)) {
            let error = Diagnostic::error(
                Code::NoValue,
                item.name.span,
                format!("`{}` has no variants", self.text(item.name)),
            )
            .help("give it at least one: a variable without an initialiser starts as the first");
            self.report(error);
        }
        self.check_distinct(names.into_iter());
    }

    /// Lays out the fields of each variant after `head`.
    fn lay_out_variants(
        &mut self,
        ty: TypeId,
        written: Vec<(&str, Vec<Member>)>,
        mut head: Layout,
        span: Span,
    ) -> Option<Layout> {
        let mut recursion = Recursion::default();
        if let Type::Union(nominal) = self.kind(ty) {
            recursion = self.recursion_of(ty);
            let nominal = &mut self.program.types.nominals[nominal];
            nominal.default_variant = recursion.default_variant;
            nominal.is_nullable = written.len() == 2
                && recursion.shared.len() == 1
                && written[recursion.default_variant].1.is_empty();
            if nominal.is_nullable {
                head = Layout::plain(0, 1);
            }
        }
        let (mut whole, mut variants, mut payload_size) = (head, Vec::new(), 0);
        whole.defaults_to_zero = recursion.default_variant == 0;
        for (position, (name, written_fields)) in written.into_iter().enumerate() {
            let (mut fields, mut end) = (Vec::new(), 0u64);
            let is_shared = recursion.shared.binary_search(&position).is_ok();
            for (field, field_type, written) in
                written_fields.into_iter().take(if is_shared { 1 } else { usize::MAX })
            {
                let (ty, layout) = match is_shared {
                    true => {
                        let shared = self.shared_payload_type(ty, position, name);
                        (shared, self.program.types.layout(shared))
                    }
                    false => self.lay_out_field(field_type, written),
                };
                end = end.next_multiple_of(layout.align.into());
                fields.push(Field { name: field, ty, offset: end.min(MAX_SIZE) as u32 });
                end += u64::from(layout.size);
                whole.align = whole.align.max(layout.align);
                whole.sequences = whole.sequences.saturating_add(layout.sequences);
                whole.defaults_to_zero &= layout.defaults_to_zero || position > 0;
            }
            payload_size = payload_size.max(end);
            variants.push(Variant { name: name.into(), value: position as i32, fields });
        }
        let start = head.size.next_multiple_of(whole.align);
        variants.iter_mut().flat_map(|variant| &mut variant.fields).for_each(|field| field.offset += start);
        whole.defaults_to_zero |= self.program.types.nullable(ty).is_some();
        let nominal = self.program.types.nominal(ty)?;
        self.program.types.nominals[nominal].variants = variants;
        let size = (u64::from(start) + payload_size).next_multiple_of(whole.align.into());
        Some(Layout { size: self.checked_size(size, ty, span)?, ..whole })
    }

    fn lay_out_field(&mut self, mut ty: TypeId, written: Span) -> (TypeId, Layout) {
        let layout = self.layout(ty, written);
        // Cutting a cycle here keeps every later walk over fields finite.
        if self.tables.being_laid_out.contains(&ty) || self.tables.has_broken_layout && layout.size == 0 {
            ty = TypeId::ERROR;
        }
        self.tables.has_broken_layout |= ty == TypeId::ERROR;
        (ty, layout)
    }

    fn number_variants(&mut self, ty: TypeId, nominal: NominalId, written: &[(Ident, Option<ast::ExprId>)]) {
        let mut next = 0;
        for &(name, value) in written {
            let range = i32::MIN.into()..=i32::MAX.into();
            let value = value.and_then(|value| self.count(value, "an enum's value", range)).unwrap_or(next);
            if value > i32::MAX.into() {
                let message = format!("the value of `{}` does not fit in an `i32`", self.text(name));
                self.report(
                    Diagnostic::error(Code::DoesNotFit, name.span, message)
                        .help(format!("{} is an `i32`, as in C", self.shown(ty))),
                );
            }
            // A later value may be computed from this one.
            let types = &mut self.program.types;
            types.layouts[ty].get_or_insert(Layout { defaults_to_zero: value == 0, ..TAG });
            types.nominals[nominal].variants.push(Variant {
                name: self.names[name.name].into(),
                value: value as i32,
                fields: Vec::new(),
            });
            next = value + 1;
        }
    }

    fn checked_size(&mut self, size: u64, ty: TypeId, span: Span) -> Option<u32> {
        if size > MAX_SIZE {
            let error = Diagnostic::error(Code::TooLarge, span, format!("{} is too large", self.shown(ty)))
                .label(format!("its size is {size} bytes, and the limit is {MAX_SIZE}"))
                .help("keep large data in a growable array, such as `repeat(0, count)`");
            self.report(error);
            return None;
        }
        Some(size as u32)
    }
}
