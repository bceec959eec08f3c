//! Places and their parts: `a[i]`, `a[lo..hi]`, `a.f`, `*p` and `&x`.

use std::ops::Bound;

use crate::sema::Checker;
use crate::sema::index::Among;
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::typed::{Category, ExprId, ExprKind, Type, TypeId};

impl Checker<'_> {
    pub fn index(&mut self, base: ast::ExprId, index: ast::ExprId, span: Span) -> ExprId {
        let base = self.check_value(base, None);
        let ty = self.type_of(base);
        if self.is_map(ty) {
            return self.map_element(base, index, span);
        }
        // What has an error may have been a map, whose keys have any type.
        let index = match ty {
            TypeId::ERROR => self.check_value(index, Some(ty)),
            _ => self.check_integer(index, "an index"),
        };
        let element = match (self.kind(ty), self.program.types.element(ty)) {
            (Type::Bits(_), _) => return self.bit_range(base, index, 1, span),
            (Type::Pointer(pointee), _) => {
                if self.program.types.element(pointee).is_some() {
                    self.frame.indexed_array_pointer = Some(self.span_of(base));
                    self.warn_if_array_pointer(base, pointee, index, span);
                }
                pointee
            }
            (_, Some(element)) => element,
            _ => return self.report_not_indexable(base),
        };
        self.push(ExprKind::Index { base, index }, element, span)
    }

    fn map_element(&mut self, map: ExprId, key: ast::ExprId, span: Span) -> ExprId {
        let arguments = self.arguments_of(self.type_of(map));
        let key = self.check_as(key, arguments[0]);
        self.make_map_glue(self.type_of(map));
        self.push(ExprKind::Entry { map, key }, arguments[1], span)
    }

    pub fn slice(
        &mut self,
        base: ast::ExprId,
        start: Option<ast::ExprId>,
        end: Bound<ast::ExprId>,
        span: Span,
    ) -> ExprId {
        let base = self.check_value(base, None);
        if let Some(width) = self.width_of(self.type_of(base)) {
            return self.constant_bit_range(base, width, start, end, span);
        }
        let start = match start {
            Some(start) => self.check_integer(start, "a slice's bound"),
            None => self.hidden_number(0, span),
        };
        let end = end.map(|end| self.check_integer(end, "a slice's bound"));
        match self.growable(self.type_of(base)) {
            Some(ty) => self.push(ExprKind::Slice { base, start, end }, ty, span),
            None => self.report_operand(
                base,
                "cannot be sliced",
                "`[lo..hi]` works on arrays, strings and bit vectors",
            ),
        }
    }

    /// The type of a slice of `ty`, or of a concatenation that starts with one.
    pub fn growable(&mut self, ty: TypeId) -> Option<TypeId> {
        match self.kind(ty) {
            Type::String | Type::Array(_) => Some(ty),
            Type::FixedArray(element, _) => Some(self.program.types.intern(Type::Array(element))),
            _ => None,
        }
    }

    pub fn dereference(&mut self, pointer: ast::ExprId, span: Span) -> ExprId {
        let pointer = self.check_value(pointer, None);
        match self.kind(self.type_of(pointer)) {
            Type::Pointer(pointee) => self.push(ExprKind::Deref(pointer), pointee, span),
            _ => self.report_not_pointer(pointer, span),
        }
    }

    pub fn field(&mut self, base: ast::ExprId, name: Ident, span: Span) -> ExprId {
        self.member(base, |this, ty| this.find_field(ty, name), span)
    }

    pub fn part_of_tuple(&mut self, base: ast::ExprId, position: ast::ExprId, span: Span) -> ExprId {
        self.member(base, |this, ty| this.find_part(ty, position), span)
    }

    fn member(
        &mut self,
        base: ast::ExprId,
        find: impl FnOnce(&mut Self, TypeId) -> Option<usize>,
        span: Span,
    ) -> ExprId {
        let mut base = self.check_value(base, None);
        if let Type::Pointer(pointee) = self.kind(self.type_of(base)) {
            base = self.push(ExprKind::Deref(base), pointee, self.span_of(base));
        }
        let Some(position) = find(self, self.type_of(base)) else { return self.error_at(span) };
        let field = &self.program.types.variants(self.type_of(base))[0].fields[position];
        self.push(ExprKind::Field { base, offset: field.offset }, field.ty, span)
    }

    pub fn find_part(&mut self, ty: TypeId, position: ast::ExprId) -> Option<usize> {
        let count = self.program.types.tuple_parts(ty).map_or(0, |_| self.program.types.fields(ty).count());
        match self.node(position).kind {
            ast::ExprKind::Integer(number)
                if number < count as u64 && self.quoted(self.node(position).span) == number.to_string() =>
            {
                return Some(number as usize);
            }
            ast::ExprKind::Error => {}
            _ => self.report_missing_part(ty, self.node(position).span),
        }
        None
    }

    /// The position of a struct's field. One whose name starts with `_` is private to its file.
    pub fn find_field(&mut self, ty: TypeId, name: Ident) -> Option<usize> {
        self.index_use(name, Among::Fields(ty));
        // A struct has no fields until it is laid out.
        let has_fields =
            matches!(self.kind(ty), Type::Struct(_)) && self.program.types.fields(ty).next().is_some();
        let item = self.item_of(ty).filter(|_| has_fields);
        let position = item.and_then(|item| self.member_position(item, name));
        let is_foreign = item.is_some_and(|item| self.items[item].module != self.context.module);
        if position.is_none() {
            self.report_missing_field(ty, name);
        } else if is_foreign && self.text(name).starts_with('_') {
            self.report_private_field(ty, name);
        }
        position
    }

    pub fn address_of(&mut self, place: ast::ExprId, offset: Option<ast::ExprId>, span: Span) -> ExprId {
        let offset = offset.map(|offset| self.check_integer(offset, "an offset"));
        let place = self.check_value(place, None);
        if !self.check_category(place, Category::Addressable, "take the address of") {
            return self.error_at(span);
        }

        let pointer = self.pointer_to(self.type_of(place));
        self.push(ExprKind::AddressOf { place, offset }, pointer, span)
    }
}
