//! Patterns, in `let` and `match`. They are parsed as expressions.

use super::part::{Operands, Step};
use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::sema::category::category_of_variable;
use crate::sema::names::Meaning;
use crate::sema::names::scope::Declared;
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast::{self, BinaryOp, Ident, ItemKind};
use crate::typed::{Arm, Constant, ExprId, ExprKind, LocalId, Pattern, StmtKind, Type, TypeId};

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
struct Subject {
    value: ExprId,
    /// Set by the first `&name`. Nothing inside if the subject cannot have one.
    operands: Option<Option<Operands>>,
}

impl Checker<'_> {
    /// The test of an `if` or `while`. Its `let`s declare names that are visible up to the offset `end`.
    pub fn test(&mut self, expr: ast::ExprId, end: u32) -> ExprId {
        let node = self.node(expr);
        let kind = match node.kind {
            ast::ExprKind::Parenthesized(inner) => return with_room(|| self.test(inner, end)),
            ast::ExprKind::Binary(op @ BinaryOp::LogicalAnd, left, right) => {
                let [left, right] = [left, right].map(|operand| with_room(|| self.test(operand, end)));
                ExprKind::Binary(op, left, right)
            }
            ast::ExprKind::Let { pattern, value } => return self.let_test(pattern, value, node.span, end),
            ast::ExprKind::Assign { op: None, .. } => return self.assignment_as_test(expr),
            _ => return self.check_as(expr, TypeId::BOOL),
        };
        self.push(kind, TypeId::BOOL, node.span)
    }

    fn let_test(&mut self, pattern: ast::ExprId, value: ast::ExprId, span: Span, end: u32) -> ExprId {
        let (value, scope) = (self.check_value(value, None), Span::new(span.end, end));
        let mut subject = Subject { value, operands: None };
        let pattern = Box::new(self.alternatives(&[pattern], &mut subject).remove(0));
        let test = self.push(ExprKind::Let { pattern, value, scope }, TypeId::BOOL, span);
        // A hidden variable of the subject is bound by a `let` that always matches.
        subject.operands.flatten().unwrap_or_default().into_iter().rfold(test, |rest, (local, value)| {
            let hold = ExprKind::Let { pattern: Box::new(Pattern::Bind(local)), value, scope };
            let hold = self.push_hidden(hold, TypeId::BOOL, span);
            self.push_hidden(ExprKind::Binary(BinaryOp::LogicalAnd, hold, rest), TypeId::BOOL, span)
        })
    }

    fn assignment_as_test(&mut self, expr: ast::ExprId) -> ExprId {
        let stored = self.check(expr, Some(TypeId::BOOL));
        let ty = self.type_of(stored);
        if ty == TypeId::BOOL || ty == TypeId::ERROR || self.width_of(ty) == Some(1) {
            return self.coerce(stored, TypeId::BOOL);
        }
        let message = format!("expected `bool`, found an assignment of {}", self.shown(ty));
        let error = Diagnostic::error(Code::Mismatch, self.node(expr).span, message);
        self.fail(error.help("`=` assigns; to compare, write `==`"))
    }

    pub fn misplaced_let(&mut self, expr: ast::ExprId) -> ExprId {
        let span = self.node(expr).span;
        // Its names are declared all the same, so that their uses are not reported too.
        self.test(expr, span.end);
        let error = Diagnostic::error(
            Code::MisplacedLet,
            span,
            "`let` stands only in the test of an `if` or `while`, alone or joined by `&&`",
        );
        self.fail(error.help("to declare a variable, write `var` instead"))
    }

    pub fn match_statement(&mut self, value: ast::ExprId, written: &[ast::Arm], span: Span) -> StmtKind {
        let value = self.check_value(value, None);
        let (ty, had_left) = (self.type_of(value), self.frame.has_left);
        let (mut arms, mut all_leave, mut is_sound) = (Vec::new(), true, ty != TypeId::ERROR);
        let (mut is_misread, mut subject) = (false, Subject { value, operands: None });
        for arm in written {
            self.frame.has_left = had_left;
            arms.push(self.in_block(|this| {
                let earlier_error = this.frame.error.take();
                let warnings = this.frame.warnings.len();
                let patterns = this.alternatives(&arm.patterns, &mut subject).into();
                is_misread |= this.frame.warnings.len() > warnings;
                is_sound &= this.frame.error.is_none();
                this.frame.error = this.frame.error.or(earlier_error);
                Arm { patterns, body: this.statement(arm.body) }
            }));
            all_leave &= self.frame.has_left;
        }
        self.frame.has_left = all_leave;
        if is_sound && !self.is_damaged() {
            let spans = written
                .iter()
                .flat_map(|arm| &arm.patterns)
                // A pattern that has had a warning is the cause of any that it makes unreachable.
                .filter(|_| !is_misread)
                .map(|&pattern| self.node(pattern).span)
                .collect();
            self.check_coverage(&arms, spans, ty, Span::new(span.start, self.span_of(value).end + 1));
        }
        self.after_operands(
            subject.operands.flatten().unwrap_or_default(),
            StmtKind::Match { value, arms: arms.into() },
            span,
        )
    }

    /// Checks the patterns of one arm, and declares their names.
    fn alternatives(&mut self, written: &[ast::ExprId], subject: &mut Subject) -> Vec<Pattern> {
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
        self.declare_bindings(&shared);
        for (name, steps) in parts {
            let is_lvalue =
                subject.operands.get_or_insert_with(|| self.hold_operands(subject.value)).is_some();
            self.declare_part(
                name,
                (is_lvalue && steps.is_some()).then_some(subject.value),
                &steps.unwrap_or_default(),
            );
        }
        patterns
    }

    fn declare_bindings(&mut self, bindings: &[(Ident, LocalId)]) {
        for &(name, local) in bindings {
            let variable = &self.frame.body.locals[local];
            let declared =
                Declared::Variable { local, ty: variable.ty, category: category_of_variable(variable) };
            self.declare(name, declared, None);
        }
    }

    fn pattern(&mut self, expr: ast::ExprId, ty: TypeId, bindings: &mut Bindings) -> Pattern {
        let pattern = with_room(|| self.try_pattern(expr, ty, bindings));
        pattern.unwrap_or_else(|| {
            self.give_up(self.node(expr).span);
            // The names in it are still bound, so that their uses are not reported too.
            let parts = match &self.node(expr).kind {
                ast::ExprKind::Array(parts) | ast::ExprKind::Call { arguments: parts, .. } => parts.to_vec(),
                ast::ExprKind::Struct(literal) => literal.fields.iter().map(|&(_, part)| part).collect(),
                _ => Vec::new(),
            };
            parts.into_iter().for_each(|part| drop(self.pattern(part, TypeId::ERROR, bindings)));
            Pattern::Any
        })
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
        let (path, operands) = match node.kind {
            // An operator makes a constant, which keeps its parentheses.
            ast::ExprKind::Parenthesized(inner)
                if !matches!(self.node(inner).kind, ast::ExprKind::Binary(..)) =>
            {
                return Some(self.pattern(inner, ty, bindings));
            }
            ast::ExprKind::Name(name) if &self.names[name] == "_" => return Some(Pattern::Any),
            ast::ExprKind::Name(name)
                if self.find_value(name).and_then(|meaning| self.known_value(meaning, span)).is_none() =>
            {
                self.warn_if_variant(Ident { name, span }, ty);
                return Some(Pattern::Bind(self.bind(Ident { name, span }, ty, bindings)));
            }
            _ if ty == TypeId::ERROR => return None,
            ast::ExprKind::Array(ref items) => {
                let element = self.program.types.element(ty).filter(|_| ty != TypeId::STRING);
                let element = element.or_else(|| self.report_pattern(ty, "an array", span))?;
                self.check_item_count(ty, items.len(), span).then_some(())?;
                return Some(Pattern::Items(
                    items
                        .iter()
                        .enumerate()
                        .map(|(at, &item)| self.part_pattern(Step::Item(at), item, element, bindings))
                        .collect(),
                ));
            }
            ast::ExprKind::Struct(ref literal) => {
                let owner = self.type_name(&literal.path.segments, literal.path.arguments.as_ref())?;
                self.check_pattern_type(owner, ty, span)?;
                let named = self.named_fields(ty, literal, span)?;
                let mut fields = vec![Pattern::Any; named.len()];
                for ((position, field), &(_, part)) in named.into_iter().zip(&literal.fields) {
                    fields[position] =
                        self.part_pattern(Step::Field { variant: 0, position }, part, field.ty, bindings);
                }
                return Some(Pattern::Fields { variant: 0, fields: fields.into() });
            }
            ast::ExprKind::Call { callee, ref arguments } => (callee, Some(&arguments[..])),
            _ => (expr, None),
        };
        let is_named = matches!(self.node(path).kind, ast::ExprKind::Name(_) | ast::ExprKind::Path(_));
        let meaning = if is_named { Some(self.meaning(path)?) } else { None };
        let Some(Meaning::Variant(owner, name)) = meaning else { return self.constant_pattern(expr, ty) };
        self.check_pattern_type(owner, ty, span)?;
        let position = self.find_variant(ty, name, operands.map(<[_]>::len), span)?;
        let variant = self.program.types.variants(ty)[position].clone();
        if let Type::Enum(_) = self.kind(ty) {
            return Some(Pattern::Equal(Constant::Scalar(u64::from(variant.value as u32))));
        }
        let declared = self.program.types.declared_fields(&variant).to_vec();
        let fields =
            declared.iter().zip(operands.unwrap_or_default()).enumerate().map(|(at, (field, &part))| {
                self.part_pattern(Step::Field { variant: position, position: at }, part, field.ty, bindings)
            });
        Some(Pattern::Fields { variant: position as u32, fields: fields.collect() })
    }

    fn bind(&mut self, name: Ident, ty: TypeId, bindings: &mut Bindings) -> LocalId {
        let is_same = |&&(other, local): &&(Ident, LocalId)| {
            other.name == name.name && self.frame.body.locals[local].ty == ty
        };
        let local = bindings.shared.iter().find(is_same).map(|&(_, local)| local).unwrap_or_else(|| {
            let local = self.new_local(ty, name.span);
            self.frame.body.locals[local].name = Some(name.span);
            local
        });
        bindings.bound.push((name, local));
        local
    }

    fn check_pattern_type(
        &mut self,
        owner: crate::sema::names::TypeName,
        ty: TypeId,
        span: Span,
    ) -> Option<()> {
        if let crate::sema::names::TypeName::Item(item, _) = owner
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
