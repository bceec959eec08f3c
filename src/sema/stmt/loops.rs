//! Loops. A `for` over a map, or with a pattern as its item, becomes a plainer loop around a `match`.

use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::sema::types::convert::computed_as;
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::typed::{
    BinaryOp, Callee, Constant, ExprId, ExprKind, Field, Intrinsic, Local, LocalId, StmtId, StmtKind, TypeId,
};

impl Checker<'_> {
    pub(super) fn loop_statement(
        &mut self,
        test: Option<ast::ExprId>,
        step: Option<ast::ExprId>,
        body: ast::StmtId,
    ) -> StmtKind {
        let (test, (body, has_break)) =
            self.in_block(|this| (test.map(|test| this.test(test, this.end_of(body))), this.loop_body(body)));
        let step = step.map(|step| self.effect(step));
        let is_endless = test.is_none_or(|test| self.as_constant(test) == Some(Constant::Scalar(1)));
        self.frame.has_left |= is_endless && !has_break;
        StmtKind::Loop { test, step, body }
    }

    /// Also says whether a `break` ends the loop.
    fn loop_body(&mut self, body: ast::StmtId) -> (StmtId, bool) {
        let had_left = self.frame.has_left;
        self.frame.loops.push(false);
        let body = self.statement(body);
        self.frame.has_left = had_left;
        (body, self.frame.loops.pop() == Some(true))
    }

    pub(super) fn for_in(
        &mut self,
        item: ast::ExprId,
        subject: ast::ExprId,
        body: ast::StmtId,
        span: Span,
    ) -> StmtKind {
        if let ast::ExprKind::Range { start, end, is_inclusive } =
            self.node(self.without_parentheses(subject)).kind
        {
            return self.for_range(item, [start, end], is_inclusive, body);
        }
        let subject = self.check_value(subject, None);
        if self.is_map(self.type_of(subject)) {
            return self.for_each_entry(item, subject, body, span);
        }
        let Some(element) = self.program.types.element(self.type_of(subject)) else {
            let help = "`for` takes an array, a string, a map, or a range such as `0..n`";
            self.report_operand(subject, "has no items to loop over", help);
            return self.faulty_loop(item, body);
        };
        if self.has_parts(item) {
            return self.for_each_part(item, subject, body, span);
        }
        let (local, body) = match self.name_of(item) {
            Some(name) => (self.declare_variable(name, element), self.loop_body(body).0),
            None => {
                let local = self.new_local(element, span);
                let value = self.hidden_use(local, self.node(item).span);
                (local, self.taken_apart(item, value, |this| this.loop_body(body).0))
            }
        };
        StmtKind::ForEach { item: local, sequence: subject, body }
    }

    /// Checks the body for its own errors.
    fn faulty_loop(&mut self, item: ast::ExprId, body: ast::StmtId) -> StmtKind {
        let value = self.error_at(self.node(item).span);
        StmtKind::Block([self.taken_apart(item, value, |this| this.loop_body(body).0)].into())
    }

    fn for_range(
        &mut self,
        item: ast::ExprId,
        bounds: [ast::ExprId; 2],
        mut is_inclusive: bool,
        body: ast::StmtId,
    ) -> StmtKind {
        let ([start, mut end], ty) = self.range_bounds(bounds);
        let Some(name) = self.name_of(item) else {
            let error = Diagnostic::error(
                Code::BadPattern,
                self.node(item).span,
                "a range's counter is a plain name",
            );
            self.report(error.help("a range has no items to change or take apart; write `for (i in 0..n)`"));
            return self.faulty_loop(item, body);
        };
        // The optimiser knows most about loops that stop before their end.
        if let Some(Constant::Scalar(last)) =
            self.as_constant(end).filter(|_| is_inclusive && ty.is_integer())
            && self.program.types.integer_value(ty, last) < *self.program.types.range(ty).end()
        {
            let next = Constant::Scalar(self.program.types.machine(ty).truncate(last.wrapping_add(1)));
            (end, is_inclusive) = (self.push_hidden(ExprKind::Constant(next), ty, self.span_of(end)), false);
        }
        let counter = self.declare_counter(name, ty);
        StmtKind::ForRange { counter, start, end, is_inclusive, body: self.loop_body(body).0 }
    }

    fn declare_counter(&mut self, name: Ident, ty: TypeId) -> LocalId {
        self.declare_local(name, Local { is_counter: true, ..Local::plain(ty) })
    }

    fn hidden_counter(&mut self, ty: TypeId) -> LocalId {
        self.frame.body.locals.push(Local { is_counter: true, ..Local::plain(ty) })
    }

    fn range_bounds(&mut self, bounds: [ast::ExprId; 2]) -> ([ExprId; 2], TypeId) {
        let bounds = self.check_pair(bounds, None);
        let [a, b] = bounds.map(|bound| computed_as(self.type_of(bound)));
        let ty = self.stronger(a, b).filter(|ty| ty.is_integer()).unwrap_or(TypeId::ERROR);
        if ty == TypeId::ERROR && a != ty && b != ty {
            let message = format!("a range cannot run from {} to {}", self.shown(a), self.shown(b));
            let error = Diagnostic::error(
                Code::Mismatch,
                self.span_of(bounds[0]).to(self.span_of(bounds[1])),
                message,
            );
            self.report(error.help("its bounds are integers that convert to one type; `cast` one of them"));
        }
        (bounds.map(|bound| self.converted(bound, ty)), ty)
    }

    /// With a `&name` in its item, a loop counts through the positions that there are when it begins.
    fn for_each_part(
        &mut self,
        item: ast::ExprId,
        sequence: ExprId,
        body: ast::StmtId,
        span: Span,
    ) -> StmtKind {
        let Some(operands) = self.hold_operands(sequence, "name a part of") else {
            return self.faulty_loop(item, body);
        };
        let (counter, at) = (self.hidden_counter(TypeId::I64), self.span_of(sequence));
        let start = self.hidden_number(0, at);
        let end =
            self.push_hidden(ExprKind::Intrinsic(Intrinsic::Length, [sequence].into()), TypeId::I64, at);
        let (sequence, index) = (self.copy_of_place(sequence), self.hidden_use(counter, at));
        let element = self.item_at(sequence, index, at);
        let body = self.taken_apart(item, element, |this| this.loop_body(body).0);
        self.after_operands(
            operands,
            StmtKind::ForRange { counter, start, end, is_inclusive: false, body },
            span,
        )
    }

    /// Runs through the array of a map's entries, and skips the removed ones, which have no tag.
    fn for_each_entry(&mut self, item: ast::ExprId, map: ExprId, body: ast::StmtId, span: Span) -> StmtKind {
        let pair = match self.node(item).kind {
            ast::ExprKind::Tuple(ref parts) => <[_; 2]>::try_from(&parts[..]).ok(),
            _ => None,
        };
        match pair {
            Some([key, value]) if !self.has_parts(key) && self.has_parts(value) => {
                return self.for_each_key([key, value], item, map, body, span);
            }
            _ if self.has_parts(item) => {
                let error =
                    Diagnostic::error(Code::BadPattern, self.node(item).span, "a map's keys cannot change");
                self.report(error.help("write `for ((key, &value) in …)`"));
                return self.faulty_loop(item, body);
            }
            _ => {}
        }
        let (sequence, at) = (self.field_called(map, "_entries"), self.node(item).span);
        let entry =
            self.new_local(self.program.types.element(self.type_of(sequence)).unwrap_or(TypeId::ERROR), span);
        let [tag, key, value] = ["tag", "key", "value"].map(|name| {
            let entry = self.hidden_use(entry, at);
            self.field_called(entry, name)
        });
        let zero = self.push_hidden(ExprKind::Constant(Constant::Scalar(0)), self.type_of(tag), at);
        let test = self.push_hidden(ExprKind::Binary(BinaryOp::NotEqual, tag, zero), TypeId::BOOL, at);
        let then = match pair {
            Some(patterns) => self.with_key_and_value(patterns, [key, value], body),
            None => {
                let both = self.hidden_tuple(&[key, value], at);
                self.taken_apart(item, both, |this| this.loop_body(body).0)
            }
        };
        let body = self
            .push_statement(StmtKind::If { test, then, otherwise: None }, self.frame.body.stmts[then].span);
        StmtKind::ForEach { item: entry, sequence, body }
    }

    /// `for ((key, &value) in m)` runs through a copy of the keys, and `value` is `m[key]`.
    fn for_each_key(
        &mut self,
        patterns: [ast::ExprId; 2],
        item: ast::ExprId,
        map: ExprId,
        body: ast::StmtId,
        span: Span,
    ) -> StmtKind {
        let Some(operands) = self.hold_operands(map, "name a part of") else {
            return self.faulty_loop(item, body);
        };
        let (ty, at) = (self.type_of(map), self.span_of(map));
        let (types, keys) = (self.arguments_of(ty), self.map_function(ty, "keys", 2));
        let call = ExprKind::Call { callee: Callee::Direct(keys), arguments: [map].into() };
        let sequence = self.push_hidden(call, self.program.signature(keys).result, at);
        let current = self.hidden_counter(types[0]);
        let [key, index] = [(); 2].map(|()| self.hidden_use(current, at));
        self.make_map_glue(ty);
        let element = ExprKind::Entry { map: self.copy_of_place(map), key: index };
        let value = self.push_hidden(element, types[1], at);
        let body = self.with_key_and_value(patterns, [key, value], body);
        self.after_operands(operands, StmtKind::ForEach { item: current, sequence, body }, span)
    }

    fn with_key_and_value(
        &mut self,
        patterns: [ast::ExprId; 2],
        [key, value]: [ExprId; 2],
        body: ast::StmtId,
    ) -> StmtId {
        self.taken_apart(patterns[0], key, |this| {
            this.taken_apart(patterns[1], value, |this| this.loop_body(body).0)
        })
    }

    pub fn field_called(&mut self, base: ExprId, name: &str) -> ExprId {
        let &Field { offset, ty, .. } = self.program.types.field_named(self.type_of(base), name);
        self.push_hidden(ExprKind::Field { base, offset }, ty, self.span_of(base))
    }
}
