//! Taking a tuple apart, in a `var` or as a loop's item. Such a pattern has only names and tuples, so it cannot fail.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast::{self, Ident};
use crate::typed::{Arm, ExprId, Pattern, StmtId, StmtKind, TypeId};

/// A name, with the position that leads to it at each level of tuples.
struct Leaf {
    name: Ident,
    is_part: bool,
    /// Nothing if an error lies on the way.
    path: Option<Vec<usize>>,
    ty: TypeId,
}

impl Checker<'_> {
    pub(super) fn name_of(&self, pattern: ast::ExprId) -> Option<Ident> {
        matches!(self.node(pattern).kind, ast::ExprKind::Name(_)).then(|| self.ident(pattern))
    }

    /// Whether there is a `&name` in it.
    pub(super) fn has_parts(&self, pattern: ast::ExprId) -> bool {
        match &self.node(pattern).kind {
            ast::ExprKind::Tuple(parts) => parts.iter().any(|&part| with_room(|| self.has_parts(part))),
            kind => matches!(kind, ast::ExprKind::AddressOf { .. }),
        }
    }

    /// `var (a, b) = value;` is a hidden variable, and then one `var` for each name. Those are moves.
    pub(super) fn unpack(
        &mut self,
        pattern: ast::ExprId,
        ty: Option<ast::TypeId>,
        value: ast::ExprId,
        span: Span,
        list: &mut Vec<StmtId>,
    ) {
        let value = match ty.map(|ty| self.resolve_type(ty)) {
            Some(ty) => self.check_as(value, ty),
            None => self.check_value(value, None),
        };
        let whole = self.new_local(self.type_of(value), span);
        list.push(self.push_statement(StmtKind::Var { local: whole, value }, span));
        let mut leaves = Vec::new();
        self.find_leaves(pattern, self.type_of(value), &mut Vec::new(), &mut leaves);
        for Leaf { name, is_part, path, ty } in leaves {
            if is_part {
                let error = Diagnostic::error(
                    Code::BadPattern,
                    name.span,
                    "a `var` holds a copy, so it has no `&name`",
                );
                self.report(error.help("drop the `&`, or write `if (let (&a, &b) = place) { … }`"));
            }
            let value = match path {
                Some(path) => self.nested_part(whole, &path, name.span),
                None => self.error_at(name.span),
            };
            let local = self.declare_variable(name, ty);
            self.expect_use(name);
            list.push(self.push_statement(StmtKind::Var { local, value }, span));
        }
    }

    /// Declares the names that `pattern` takes from `value`, and then checks `body`. If there is a `&name`, `value` is
    /// a place that has no operands left to evaluate.
    pub(super) fn taken_apart(
        &mut self,
        pattern: ast::ExprId,
        value: ExprId,
        body: impl FnOnce(&mut Self) -> StmtId,
    ) -> StmtId {
        let (mut leaves, mut copies) = (Vec::new(), Pattern::Any);
        self.find_leaves(pattern, self.type_of(value), &mut Vec::new(), &mut leaves);
        for Leaf { name, is_part, path, ty } in leaves {
            match path {
                Some(path) if !is_part => {
                    let local = self.declare_variable(name, ty);
                    *self.pattern_at(&mut copies, self.type_of(value), &path) = Pattern::Bind(local);
                }
                Some(path) => {
                    let steps: Vec<_> = path
                        .into_iter()
                        .map(|position| super::part::Step::Field { variant: 0, position })
                        .collect();
                    self.declare_part(name, Some(value), &steps);
                }
                None => self.declare_part(name, None, &[]),
            }
        }
        let body = body(self);
        if let Pattern::Any = copies {
            return body;
        }
        self.push_statement(
            StmtKind::Match { value, arms: [Arm::new(copies, body)].into() },
            self.frame.body.stmts[body].span,
        )
    }

    /// The part of a pattern at the end of `path`. Each `_` on the way becomes a tuple of them.
    fn pattern_at<'p>(
        &self,
        mut pattern: &'p mut Pattern,
        mut ty: TypeId,
        path: &[usize],
    ) -> &'p mut Pattern {
        for &position in path {
            let parts = self.program.types.tuple_parts(ty).unwrap_or_default();
            if let Pattern::Any = pattern {
                *pattern = Pattern::Fields { variant: 0, fields: vec![Pattern::Any; parts.len()].into() };
            }
            let Pattern::Fields { fields, .. } = pattern else { unreachable!("a name has no parts") };
            (pattern, ty) = (&mut fields[position], parts[position]);
        }
        pattern
    }

    fn find_leaves(
        &mut self,
        pattern: ast::ExprId,
        ty: TypeId,
        path: &mut Vec<usize>,
        leaves: &mut Vec<Leaf>,
    ) {
        let node = self.node(pattern);
        let (name, is_part) = match node.kind {
            ast::ExprKind::Tuple(ref parts) => {
                let types = self.parts_for_pattern(parts.len(), ty, node.span);
                for (position, &part) in parts.iter().enumerate() {
                    path.push(position);
                    with_room(|| {
                        self.find_leaves(
                            part,
                            types.as_ref().map_or(TypeId::ERROR, |types| types[position]),
                            path,
                            leaves,
                        )
                    });
                    path.pop();
                }
                return;
            }
            ast::ExprKind::AddressOf { place, offset: None } => (self.name_of(place), true),
            _ => (self.name_of(pattern), false),
        };
        match name {
            Some(name) if self.text(name) == "_" => {}
            Some(name) => {
                leaves.push(Leaf { name, is_part, path: (ty != TypeId::ERROR).then(|| path.clone()), ty })
            }
            None => {
                let error = Diagnostic::error(
                    Code::BadPattern,
                    node.span,
                    "only names, `_` and tuples of these can stand here",
                );
                self.report(
                    error.help("for a pattern that may not match, write `if (let pattern = value) { … }`"),
                );
                let mut names = Vec::new();
                self.find_stand_ins(pattern, &mut names);
                leaves.extend(names.into_iter().map(|(name, _)| Leaf {
                    name,
                    is_part: false,
                    path: None,
                    ty: TypeId::ERROR,
                }));
            }
        }
    }
}
