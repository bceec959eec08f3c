//! Places, and the three categories.

use super::Checker;
use super::index::Among;
use crate::diagnostic::{Code, Diagnostic};

use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::typed::effects::{Root, root_of};
use crate::typed::{Category, ExprId, ExprKind, Type, TypeId};

impl Checker<'_> {
    /// A part of a value has an address if the value has. Otherwise it can only be read.
    fn category_of_part(&self, base: ExprId) -> Category {
        match self.frame.body[base].category {
            Category::Addressable => Category::Addressable,
            _ => Category::Evaluatable,
        }
    }

    pub(super) fn index(&mut self, base: ast::ExprId, index: ast::ExprId, span: Span) -> ExprId {
        let base = self.check_value(base, None);
        let ty = self.type_of(base);
        if self.is_map(ty) {
            let help = "write `map::get(m, key)`, `map::insert(&m, key, value)` or `*map::entry(&m, key)`";
            self.report_operand(base, "cannot be indexed", help);
            return self.abandon([index], span);
        }
        let index = self.check_integer(index, "an index");
        let (element, category) = match (self.kind(ty), self.program.types.element(ty)) {
            (Type::Bits(_), _) => return self.bit_range(base, index, 1, span),
            (Type::Pointer(pointee), _) => {
                if self.program.types.element(pointee).is_some() {
                    self.frame.indexed_array_pointer = Some(self.span_of(base));
                    self.warn_if_array_pointer(base, pointee, index, span);
                }
                (pointee, Category::Addressable)
            }
            (_, Some(element)) => (element, self.category_of_part(base)),
            _ => {
                return self.report_operand(
                    base,
                    "cannot be indexed",
                    "`[i]` works on arrays, strings, pointers and bit vectors",
                );
            }
        };
        self.push(ExprKind::Index { base, index }, element, category, span)
    }

    pub(super) fn slice(
        &mut self,
        base: ast::ExprId,
        start: ast::ExprId,
        end: ast::ExprId,
        span: Span,
    ) -> ExprId {
        let base = self.check_value(base, None);
        if let Some(width) = self.width_of(self.type_of(base)) {
            return self.constant_bit_range(base, width, [start, end], span);
        }
        let [start, end] = [start, end].map(|bound| self.check_integer(bound, "a slice's bound"));
        match self.growable(self.type_of(base)) {
            Some(ty) => self.rvalue(ExprKind::Slice { base, start, end }, ty, span),
            None => self.report_operand(
                base,
                "cannot be sliced",
                "`[lo..hi]` works on arrays, strings and bit vectors",
            ),
        }
    }

    /// The type of a slice of `ty`, or of a concatenation that starts with one.
    pub(super) fn growable(&mut self, ty: TypeId) -> Option<TypeId> {
        match self.kind(ty) {
            Type::String | Type::Array(_) => Some(ty),
            Type::FixedArray(element, _) => Some(self.program.types.intern(Type::Array(element))),
            _ => None,
        }
    }

    pub(super) fn dereference(&mut self, pointer: ast::ExprId, span: Span) -> ExprId {
        let pointer = self.check_value(pointer, None);
        match self.kind(self.type_of(pointer)) {
            Type::Pointer(pointee) => {
                self.push(ExprKind::Deref(pointer), pointee, Category::Addressable, span)
            }
            Type::Integer { .. } | Type::Float { .. } if self.text_around(span).0.ends_with('*') => self
                .report_operand(
                    pointer,
                    "is not a pointer",
                    "there is no `**` for powers; write `x * x` or `math::pow(x, y)`",
                ),
            _ => self.report_operand(
                pointer,
                "is not a pointer",
                "`*` reads through a pointer; `&x` makes one",
            ),
        }
    }

    pub(super) fn field(&mut self, base: ast::ExprId, name: Ident, span: Span) -> ExprId {
        let mut base = self.check_value(base, None);
        if let Type::Pointer(pointee) = self.kind(self.type_of(base)) {
            base = self.push(ExprKind::Deref(base), pointee, Category::Addressable, self.span_of(base));
        }
        let Some(position) = self.find_field(self.type_of(base), name) else { return self.error_at(span) };
        let field = &self.program.types.variants(self.type_of(base))[0].fields[position];
        self.push(ExprKind::Field { base, offset: field.offset }, field.ty, self.category_of_part(base), span)
    }

    /// The position of a struct's field.
    pub(super) fn find_field(&mut self, ty: TypeId, name: Ident) -> Option<usize> {
        self.index_use(name, Among::Fields(ty));
        let (text, item) = (self.text(name), self.item_of(ty).map(|item| self.items[item]));
        let fields = || self.program.types.fields(ty).map(|field| field.name.as_str());
        // A struct has no fields until it is laid out.
        let has_fields = matches!(self.kind(ty), Type::Struct(_)) && fields().next().is_some();
        let position =
            self.item_of(ty).filter(|_| has_fields).and_then(|item| self.member_position(item, name));
        let error = match (position, item) {
            (Some(_), Some(item)) if text.starts_with('_') && item.module != self.context.module => {
                Diagnostic::error(
                    Code::Private,
                    name.span,
                    format!("the field `{text}` is private to the file that declares {}", self.shown(ty)),
                )
                .help("a name that starts with `_` is private; use a function of that file")
            }
            (Some(_), _) => return position,
            _ if ty == TypeId::ERROR || item.is_some_and(|item| item.ast.is_damaged) => return None,
            _ => {
                let help = match self.kind(ty) {
                    Type::Struct(_) => self.similar(text, fields()).unwrap_or_else(|| {
                        if self.text_around(name.span).1.starts_with('(') {
                            return format!(
                                "there are no methods: write a function, and call it as `{text}(value)`"
                            );
                        }
                        format!("its fields are `{}`", fields().take(8).collect::<Vec<_>>().join("`, `"))
                    }),
                    Type::Union(_) => "reach inside a union with `match` or `if (let …)`".into(),
                    Type::String | Type::Array(_) | Type::FixedArray(..) => {
                        "there are no methods: write `length(a)`, `a @= {item}` or `pop(&a)`".into()
                    }
                    _ => "only structs have fields".into(),
                };
                Diagnostic::error(
                    Code::UnknownMember,
                    name.span,
                    format!("{} has no field `{text}`", self.shown(ty)),
                )
                .help(self.help_for_method(ty, text).unwrap_or(help))
            }
        };
        self.report(error);
        position
    }

    pub(super) fn address_of(
        &mut self,
        place: ast::ExprId,
        offset: Option<ast::ExprId>,
        span: Span,
    ) -> ExprId {
        let offset = offset.map(|offset| self.check_integer(offset, "an offset"));
        let place = self.check_value(place, None);
        if !self.check_category(place, Category::Addressable) {
            return self.error_at(span);
        }

        let pointer = self.pointer_to(self.type_of(place));
        self.rvalue(ExprKind::AddressOf { place, offset }, pointer, span)
    }

    fn root(&self, place: ExprId) -> (Root, ExprId) {
        root_of(&self.frame.body, &self.program.types, place)
    }

    /// Checks that `target` can be assigned.
    pub(super) fn check_assignable(&mut self, target: ExprId) -> bool {
        let places = crate::typed::effects::places_in(&self.frame.body, target);
        places.into_iter().all(|place| self.check_assignable_place(place))
    }

    fn check_assignable_place(&mut self, target: ExprId) -> bool {
        if let (Root::Global(global), root) = self.root(target)
            && !self.program.symbols.data[global].is_mutable
        {
            let name = self.quoted(self.span_of(root));
            let error = Diagnostic::error(
                Code::ReadOnly,
                self.span_of(target),
                format!("cannot assign to `{name}`: it is read-only"),
            )
            .label("a `rodata` item has an address, but never changes")
            .help(format!("copy it first: `var copy = {name};`"));
            self.report(error);
            return false;
        }

        self.check_category(target, Category::Assignable)
    }

    fn check_category(&mut self, expr: ExprId, needed: Category) -> bool {
        let node = &self.frame.body[expr];
        if node.ty == TypeId::ERROR || node.category >= needed {
            return node.ty != TypeId::ERROR;
        }
        let (action, wanted) = match needed {
            Category::Addressable => ("take the address of", "an addressable expression (avalue)"),
            _ => ("assign to", "an assignable expression (lvalue)"),
        };
        let root = &self.frame.body[self.root(expr).1];
        let store_it = "store the value in a variable first";
        let (why, help) = match root.kind {
            ExprKind::Local(local) if self.frame.body.locals[local].register.is_some() => (
                "a register alias lives in a register, which has no address",
                "declare it without `in` and the register",
            ),
            ExprKind::Local(_) => {
                ("a range's counter can only be read", "copy it, or write `for (var i = 0; i < n; i += 1)`")
            }
            ExprKind::Constant(_) => ("a literal or a constant is a value, not a place", "use a `var`"),
            ExprKind::Call { .. } => ("the result of a call is a temporary value", store_it),
            ExprKind::Slice { .. } => {
                ("a slice is a new value, not a view", "use the elements of the array itself")
            }
            _ if node.category == Category::Assignable => ("bits have no address of their own", store_it),
            _ => ("the result of an operator is a temporary value", store_it),
        };
        let message = format!("cannot {action} an {}: that needs {wanted}", node.category.name());
        self.report(Diagnostic::error(Code::WrongCategory, node.span, message).label(why).help(help));
        false
    }

    /// Reports that the type of `operand` does not allow something: "`bool` cannot be indexed".
    pub(super) fn report_operand(&mut self, operand: ExprId, problem: &str, help: &str) -> ExprId {
        let (ty, span) = (self.type_of(operand), self.span_of(operand));
        if ty == TypeId::ERROR {
            return operand;
        }
        self.fail(
            Diagnostic::error(Code::BadOperand, span, format!("{} {problem}", self.shown(ty))).help(help),
        )
    }
}
