//! Patterns. They are parsed as expressions.

use super::part::{Operands, Step};
use crate::diagnostic::{Code, Diagnostic};
use crate::sema::index::Among;
use crate::sema::names::scope::Declared;
use crate::sema::names::{Meaning, TypeName};
use crate::sema::{Checker, TypeArguments};
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast::{self, Ident, ItemKind};
use crate::typed::{Constant, ExprId, LocalId, Pattern, Type, TypeId};

/// The names that a pattern binds. They are declared once it is whole, so that none is taken for a constant.
#[derive(Default)]
struct Bindings {
    bound: Vec<(Ident, LocalId)>,
    /// What the arm's first pattern binds, if this is a later one. They share their variables.
    shared: Vec<(Ident, LocalId)>,
    /// Each `&name`, with the way to it from the subject unless an error lies on that.
    parts: Vec<(Ident, Option<Vec<Step>>)>,
    /// The way to the pattern that is being checked.
    steps: Vec<Step>,
}

/// What a `match` or a `let` looks at.
#[derive(Clone)]
pub(super) struct Subject {
    pub value: ExprId,
    /// Set by the first `&name`. Nothing inside if the subject cannot have one.
    pub operands: Option<Option<Operands>>,
}

impl Checker<'_> {
    /// Checks the patterns of one arm, and declares their names.
    pub(super) fn alternatives(&mut self, written: &[ast::ExprId], subject: &mut Subject) -> Vec<Pattern> {
        let (mut patterns, mut shared, mut parts) = (Vec::new(), Vec::new(), Vec::new());
        let ty = self.type_of(subject.value);
        for &pattern in written {
            let mut bindings = Bindings { shared, ..Bindings::default() };
            patterns.push(self.pattern(pattern, ty, &mut bindings));
            let Bindings { bound, shared: first, parts: named, .. } = bindings;
            if let (Some((name, _)), 2..) = (named.first(), written.len()) {
                let error = Diagnostic::error(
                    Code::BadPattern,
                    name.span,
                    "an arm with several patterns cannot have a `&name`",
                );
                self.report(error.help("give this pattern an arm of its own"));
            }
            parts = if patterns.len() == 1 { named } else { parts };
            let lacks = |all: &[(Ident, LocalId)], local| all.iter().all(|&(_, other)| other != local);
            let odd = bound
                .iter()
                .find(|&&(_, local)| lacks(&first, local))
                .or(first.iter().find(|&&(_, local)| lacks(&bound, local)));
            if let Some(&(name, _)) = odd.filter(|_| patterns.len() > 1) {
                let message = format!(
                    "`{}` is not bound, with one type, by every pattern of this arm",
                    self.text(name)
                );
                self.report(
                    Diagnostic::error(Code::BadPattern, self.node(pattern).span, message)
                        .help("give this pattern an arm of its own"),
                );
            }
            shared = if patterns.len() == 1 {
                bound
            } else {
                self.check_distinct(bound.iter().map(|&(name, _)| name));
                first
            };
        }
        for (name, local) in shared {
            self.declare(name, Declared::variable(local, &self.frame.body.locals[local]), None);
        }
        for (name, steps) in parts {
            let is_lvalue = subject
                .operands
                .get_or_insert_with(|| self.hold_operands(subject.value, "name a part of"))
                .is_some();
            self.declare_part(
                name,
                (is_lvalue && steps.is_some()).then_some(subject.value),
                &steps.unwrap_or_default(),
            );
        }
        patterns
    }

    fn pattern(&mut self, expr: ast::ExprId, ty: TypeId, bindings: &mut Bindings) -> Pattern {
        let pattern = with_room(|| self.try_pattern(expr, ty, bindings));
        pattern.unwrap_or_else(|| {
            self.give_up(self.node(expr).span);
            // The names in it are still bound, so that their uses are not reported too.
            self.subpatterns(expr)
                .into_iter()
                .for_each(|part| drop(self.pattern(part, TypeId::ERROR, bindings)));
            Pattern::Any
        })
    }

    pub(super) fn subpatterns(&self, pattern: ast::ExprId) -> Vec<ast::ExprId> {
        use ast::ExprKind::*;
        match &self.node(pattern).kind {
            Array(parts) | Tuple(parts) | Call { arguments: parts, .. } => parts.to_vec(),
            Struct(literal) => literal.fields.iter().map(|&(_, part)| part).collect(),
            &Parenthesized(inner) | &Binary(ast::BinaryOp::Or, inner, _) => vec![inner],
            _ => Vec::new(),
        }
    }

    pub(super) fn is_constant(&mut self, name: Ident) -> bool {
        self.find_value(name.name).and_then(|meaning| self.known_value(meaning, name.span)).is_some()
    }

    fn part_pattern(
        &mut self,
        step: Step,
        expr: ast::ExprId,
        ty: TypeId,
        bindings: &mut Bindings,
    ) -> Pattern {
        bindings.steps.push(step);
        let pattern = self.pattern(expr, ty, bindings);
        bindings.steps.pop();
        pattern
    }

    /// The name in a `&name`. Where a pointer is matched, the address of a global is a constant instead.
    fn part_name(&self, pattern: ast::ExprId, ty: TypeId) -> Option<Ident> {
        let ast::ExprKind::AddressOf { place, offset: None } = self.node(pattern).kind else { return None };
        let &ast::Expr { kind: ast::ExprKind::Name(name), span } = self.node(place) else { return None };
        let is_global = |meaning| {
            matches!(meaning, Meaning::Item(item, _)
    if matches!(self.items[item].ast.kind, ItemKind::Global { .. } | ItemKind::ExternGlobal { .. } | ItemKind::Rodata(_)))
        };
        let is_address =
            matches!(self.kind(ty), Type::Pointer(_)) && self.find_value(name).is_some_and(is_global);
        (!is_address).then_some(Ident { name, span })
    }

    fn try_pattern(&mut self, expr: ast::ExprId, ty: TypeId, bindings: &mut Bindings) -> Option<Pattern> {
        let (node, span) = (self.node(expr), self.node(expr).span);
        if let Some(name) = self.part_name(expr, ty) {
            bindings.parts.push((name, (ty != TypeId::ERROR).then(|| bindings.steps.clone())));
            return Some(Pattern::Any);
        }
        match node.kind {
            // An operator makes a constant, which keeps its parentheses.
            ast::ExprKind::Parenthesized(inner)
                if !matches!(self.node(inner).kind, ast::ExprKind::Binary(..)) =>
            {
                Some(self.pattern(inner, ty, bindings))
            }
            ast::ExprKind::Name(name) if &self.names[name] == "_" => Some(Pattern::Any),
            ast::ExprKind::Name(name) if !self.is_constant(Ident { name, span }) => {
                self.warn_if_variant(Ident { name, span }, ty);
                Some(Pattern::Bind(self.bind(Ident { name, span }, ty, bindings)))
            }
            _ if ty == TypeId::ERROR => None,
            ast::ExprKind::Range { start, end, is_inclusive } => {
                self.range_pattern([start, end], is_inclusive, ty, span)
            }
            ast::ExprKind::Array(ref items) => {
                let element = self.program.types.element(ty).filter(|_| ty != TypeId::STRING);
                let element = element.or_else(|| self.report_pattern(ty, "an array", span))?;
                self.check_item_count(ty, items.len(), span).then_some(())?;
                let item = |(at, &item)| self.part_pattern(Step::Item(at), item, element, bindings);
                Some(Pattern::Items(items.iter().enumerate().map(item).collect()))
            }
            ast::ExprKind::Tuple(ref parts) => {
                self.parts_for_pattern(parts.len(), ty, span)?;
                Some(self.fields_pattern(ty, 0, parts.iter().copied().enumerate(), bindings))
            }
            ast::ExprKind::Struct(ref literal) => {
                let owner = self.type_name(&literal.path.segments, literal.path.arguments.as_ref())?;
                self.check_pattern_type(owner, ty, span)?;
                let positions =
                    self.named_fields(ty, literal, span)?.into_iter().map(|(position, _)| position);
                Some(self.fields_pattern(
                    ty,
                    0,
                    positions.zip(literal.fields.iter().map(|&(_, part)| part)),
                    bindings,
                ))
            }
            ast::ExprKind::Call { callee, ref arguments } => {
                self.variant_pattern(expr, callee, Some(arguments), ty, bindings)
            }
            _ => self.variant_pattern(expr, expr, None, ty, bindings),
        }
    }

    /// `path` with its `operands`, if that names a variant. Otherwise the whole is a constant.
    fn variant_pattern(
        &mut self,
        whole: ast::ExprId,
        path: ast::ExprId,
        operands: Option<&[ast::ExprId]>,
        ty: TypeId,
        bindings: &mut Bindings,
    ) -> Option<Pattern> {
        let span = self.node(whole).span;
        let name = match self.node(path).kind {
            ast::ExprKind::Variant(name) => {
                self.index_use(name, Among::Variants(TypeName::Known(ty)));
                name
            }
            ast::ExprKind::Name(_) | ast::ExprKind::Path(_) => match self.meaning(path)? {
                Meaning::Variant(owner, name) => self.check_pattern_type(owner, ty, span).map(|()| name)?,
                _ => return self.constant_pattern(whole, ty),
            },
            _ => return self.constant_pattern(whole, ty),
        };
        let position = self.find_variant(ty, name, operands.map(<[_]>::len), span)?;
        if let Type::Enum(_) = self.kind(ty) {
            return Some(Pattern::Equal(Constant::Scalar(u64::from(
                self.program.types.variants(ty)[position].value as u32,
            ))));
        }
        Some(self.fields_pattern(
            ty,
            position,
            operands.unwrap_or_default().iter().copied().enumerate(),
            bindings,
        ))
    }

    /// `parts` has a pattern for each field of the variant, with its position.
    fn fields_pattern(
        &mut self,
        ty: TypeId,
        variant: usize,
        parts: impl Iterator<Item = (usize, ast::ExprId)>,
        bindings: &mut Bindings,
    ) -> Pattern {
        let types = &self.program.types;
        let types: Vec<_> =
            types.declared_fields(&types.variants(ty)[variant]).iter().map(|field| field.ty).collect();
        let mut fields = vec![Pattern::Any; types.len()];
        for (position, part) in parts {
            fields[position] =
                self.part_pattern(Step::Field { variant, position }, part, types[position], bindings);
        }
        Pattern::Fields { variant: variant as u32, fields: fields.into() }
    }

    /// The types that a pattern of `count` parts takes from a tuple.
    pub(super) fn parts_for_pattern(
        &mut self,
        count: usize,
        ty: TypeId,
        span: Span,
    ) -> Option<TypeArguments> {
        let parts =
            self.tuple_with(count, ty).filter(|parts| parts.len() == self.program.types.fields(ty).count());
        if parts.is_none() && ty != TypeId::ERROR {
            return self.report_pattern(ty, &format!("a tuple of {count}"), span);
        }
        self.checked(parts, span)
    }

    fn range_pattern(
        &mut self,
        bounds: [ast::ExprId; 2],
        is_inclusive: bool,
        ty: TypeId,
        span: Span,
    ) -> Option<Pattern> {
        if !ty.is_integer() && ty != TypeId::CHAR {
            return self.report_pattern(ty, "integers or characters", span);
        }
        let [Some(Pattern::Equal(Constant::Scalar(low))), Some(Pattern::Equal(Constant::Scalar(end)))] =
            bounds.map(|bound| self.constant_pattern(bound, ty))
        else {
            return None;
        };
        let types = &self.program.types;
        let high = types.integer_value(ty, end) - i128::from(!is_inclusive);
        if high < types.integer_value(ty, low) {
            let error = Diagnostic::error(Code::BadPattern, span, "this range is empty");
            self.report(
                error.help(
                    "the lower bound comes first; `..` leaves out the upper one, and `..=` includes it",
                ),
            );
            return None;
        }
        Some(Pattern::Range { low, high: types.machine(ty).truncate(high as u64) })
    }

    fn bind(&mut self, name: Ident, ty: TypeId, bindings: &mut Bindings) -> LocalId {
        let is_same = |&&(other, local): &&(Ident, LocalId)| {
            other.name == name.name && self.frame.body.locals[local].ty == ty
        };
        let earlier = bindings.shared.iter().find(is_same).copied();
        earlier.into_iter().for_each(|(first, _)| self.index_repeat(name, first));
        let local = earlier.map(|(_, local)| local).unwrap_or_else(|| {
            let local = self.new_local(ty, name.span);
            self.frame.body.locals[local].name = Some(name.span);
            local
        });
        bindings.bound.push((name, local));
        local
    }

    fn check_pattern_type(&mut self, owner: TypeName, ty: TypeId, span: Span) -> Option<()> {
        if let TypeName::Item(item, _) = owner
            && self.item_of(ty) != Some(item)
        {
            return self.report_pattern(ty, &format!("`{}`", self.text(self.items[item].ast.name)), span);
        }
        let named = self.literal_type(
            owner,
            |_, _| unreachable!("the matched value gives the arguments"),
            Some(ty),
            span,
        )?;
        if named == ty { Some(()) } else { self.report_pattern(ty, &self.shown(named), span) }
    }

    fn report_pattern<T>(&mut self, ty: TypeId, found: &str, span: Span) -> Option<T> {
        let error = Diagnostic::error(
            Code::BadPattern,
            span,
            format!("this pattern is for {found}, but the value is {}", self.shown(ty)),
        );
        self.report(error.help("a pattern has the type of the value that it matches"));
        None
    }

    fn constant_pattern(&mut self, expr: ast::ExprId, ty: TypeId) -> Option<Pattern> {
        self.check_alternatives(expr, ty)?;
        let (constant, _) = self.evaluate(|this| {
            let value = this.check(expr, Some(ty));
            let (found, span) = (this.type_of(value), this.span_of(value));
            match this.as_constant(value) {
                // What matters is that the constant's value fits, as it does for a literal.
                Some(Constant::Scalar(bits))
                    if ty.is_integer() && (found.is_integer() || found == TypeId::CHAR) =>
                {
                    this.integer(this.program.types.integer_value(found, bits), Some(ty), span)
                }
                _ => this.coerce(value, ty),
            }
        })?;
        Some(self.spelled_out(constant, ty))
    }

    /// The pattern that matches just this constant, part by part.
    fn spelled_out(&mut self, constant: Constant, ty: TypeId) -> Pattern {
        let part = |this: &mut Self, whole, offset, ty| {
            let part = this.part_of(whole, offset, ty);
            with_room(|| this.spelled_out(part, ty))
        };
        let (element, length) = match (self.kind(ty), constant) {
            (Type::FixedArray(element, length), _)
            | (Type::Array(element), Constant::Sequence { length, .. }) => (element, length),
            (Type::Array(element), _) => (element, 0),
            (Type::Struct(_) | Type::Union(_), _) => {
                let variant = self.variant_of(constant, ty);
                let declared = self.program.types.variants(ty)[variant as usize].clone();
                let payload = match self.program.types.shared_payload(&declared) {
                    Some((field, _)) => self.part_of(constant, field.offset, field.ty),
                    None => constant,
                };
                let fields = self.program.types.declared_fields(&declared).to_vec();
                return Pattern::Fields {
                    variant,
                    fields: fields.iter().map(|field| part(self, payload, field.offset, field.ty)).collect(),
                };
            }
            _ => return Pattern::Equal(constant),
        };
        let size = self.program.types.size(element);
        Pattern::Items((0..length).map(|index| part(self, constant, index * size, element)).collect())
    }
}
