//! Tuples: their literals, and assigning to several places at once. Later stages see a struct.

use crate::sema::Checker;
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast;
use crate::typed::{ExprId, ExprKind, LocalId, StmtKind, TypeId};

/// The left side of `(a, (b, c)) = e`.
enum Targets {
    Place(ExprId),
    Tuple(Vec<Targets>),
}

impl Checker<'_> {
    pub fn is_tuple(&self, expr: ast::ExprId) -> bool {
        matches!(self.node(self.without_parentheses(expr)).kind, ast::ExprKind::Tuple(_))
    }

    pub fn tuple_literal(&mut self, parts: &[ast::ExprId], context: Option<TypeId>, span: Span) -> ExprId {
        let parts: Vec<_> = match context.and_then(|ty| self.tuple_with(parts.len(), ty)) {
            Some(types) => parts.iter().zip(types).map(|(&part, ty)| self.check_as(part, ty)).collect(),
            None if context == Some(TypeId::ERROR) => return self.abandon(parts.iter().copied(), span),
            None => parts.iter().map(|&part| self.check_value(part, None)).collect(),
        };
        let (kind, ty) = self.tuple_node(&parts, span);
        self.push(kind, ty, span)
    }

    pub fn tuple_node(&mut self, parts: &[ExprId], span: Span) -> (ExprKind, TypeId) {
        let ty = self.tuple_of(&parts.iter().map(|&part| self.type_of(part)).collect::<Vec<_>>());
        (self.struct_node(ty, parts, span), ty)
    }

    /// `parts` are in the order of the fields.
    pub(super) fn struct_node(&mut self, ty: TypeId, parts: &[ExprId], span: Span) -> ExprKind {
        self.require(ty, span);
        let offsets = self.program.types.fields(ty).map(|field| field.offset);
        ExprKind::Aggregate { tag: None, parts: offsets.zip(parts.iter().copied()).collect() }
    }

    /// The part of a variable at the end of `path`, which has a position for each level of tuples.
    pub fn nested_part(&mut self, whole: LocalId, path: &[usize], span: Span) -> ExprId {
        let whole = self.hidden_use(whole, span);
        path.iter().fold(whole, |tuple, &position| self.declared_field(tuple, 0, position, span))
    }

    /// The targets' operands and the right side go into hidden variables, and then each part is assigned.
    pub fn tuple_assignment(
        &mut self,
        target: ast::ExprId,
        value: ast::ExprId,
        is_used: bool,
        span: Span,
    ) -> ExprId {
        let mut statements = Vec::new();
        let (targets, ty) = self.targets(target, &mut statements);
        let value = self.check(value, Some(ty));
        let whole = self.new_local(self.type_of(value), span);
        statements.push(StmtKind::Var { local: whole, value });
        if !self.fits_targets(&targets, self.type_of(value)) {
            return self.report_mismatch(self.type_of(value), ty, self.span_of(value));
        }
        self.store_parts(&targets, whole, &mut Vec::new(), &mut statements);
        let result = if is_used {
            self.stored_value(&targets, whole, &mut Vec::new(), span)
        } else {
            self.hidden_tuple(&[], span)
        };
        statements.push(StmtKind::Yield(result));
        let block = self.block_of(statements, span);
        self.block_value(block, self.type_of(result), span)
    }

    fn targets(&mut self, target: ast::ExprId, operands: &mut Vec<StmtKind>) -> (Targets, TypeId) {
        if let ast::ExprKind::Tuple(parts) = &self.node(self.without_parentheses(target)).kind {
            let (parts, types): (_, Vec<_>) =
                parts.iter().map(|&part| with_room(|| self.targets(part, operands))).unzip();
            return (Targets::Tuple(parts), self.tuple_of(&types));
        }
        let place = self.check(target, None);
        let Some(held) = self.hold_operands(place, "assign to") else {
            return (Targets::Place(place), TypeId::ERROR);
        };
        operands.extend(held.into_iter().map(|(local, value)| StmtKind::Var { local, value }));
        (Targets::Place(place), self.type_of(place))
    }

    fn fits_targets(&self, targets: &Targets, ty: TypeId) -> bool {
        match targets {
            Targets::Place(place) => self.converts(ty, self.type_of(*place)),
            Targets::Tuple(parts) => self.tuple_with(parts.len(), ty).is_some_and(|types| {
                parts.iter().zip(types).all(|(part, ty)| with_room(|| self.fits_targets(part, ty)))
            }),
        }
    }

    fn store_parts(
        &mut self,
        targets: &Targets,
        whole: LocalId,
        path: &mut Vec<usize>,
        stores: &mut Vec<StmtKind>,
    ) {
        match *targets {
            Targets::Place(target) => {
                let value = self.stored_value(targets, whole, path, self.span_of(target));
                let store = ExprKind::Assign { target, value };
                stores.push(StmtKind::Expr(self.push_hidden(
                    store,
                    self.type_of(target),
                    self.span_of(target),
                )));
            }
            Targets::Tuple(ref parts) => {
                for (position, part) in parts.iter().enumerate() {
                    path.push(position);
                    with_room(|| self.store_parts(part, whole, path, stores));
                    path.pop();
                }
            }
        }
    }

    /// A part of the right side, converted to the types of its targets.
    fn stored_value(
        &mut self,
        targets: &Targets,
        whole: LocalId,
        path: &mut Vec<usize>,
        span: Span,
    ) -> ExprId {
        match *targets {
            Targets::Place(target) => {
                let part = self.nested_part(whole, path, span);
                self.converted(part, self.type_of(target))
            }
            Targets::Tuple(ref parts) => {
                let value = |(position, part)| {
                    path.push(position);
                    let value = with_room(|| self.stored_value(part, whole, path, span));
                    path.pop();
                    value
                };
                let values: Vec<_> = parts.iter().enumerate().map(value).collect();
                self.hidden_tuple(&values, span)
            }
        }
    }

    pub fn hidden_tuple(&mut self, parts: &[ExprId], span: Span) -> ExprId {
        let (kind, ty) = self.tuple_node(parts, span);
        self.push_hidden(kind, ty, span)
    }
}
