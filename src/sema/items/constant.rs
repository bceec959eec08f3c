//! Expressions that the compiler evaluates. Each becomes a small function, which `consteval` runs.

use std::ops::RangeInclusive;

use super::function::FunctionSource;
use crate::consteval::{self, Cause, Failure};
use crate::diagnostic::{Code, Diagnostic};
use crate::ir::{self, DataId, FunctionId, Layer};
use crate::sema::Checker;
use crate::sema::expr::literal::Typing;
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{Body, Constant, ExprId, ExprKind, Program, Shape, Signature, StmtKind, TypeId};

const MAX_CALL_NOTES: usize = 8;

/// The value of a `const`. One with no type and an untyped initialiser acts as a literal.
#[derive(Clone, Copy)]
pub enum Known {
    Typed(Constant, TypeId),
    Integer(i128),
    Float(f64),
}

impl Checker<'_> {
    pub fn named_constant(
        &mut self,
        name: ast::Ident,
        ty: Option<ast::TypeId>,
        value: ast::ExprId,
    ) -> Option<Known> {
        let ty = ty.map(|ty| self.resolve_type(ty));
        let is_literal = ty.is_none() && matches!(self.typing(value), Typing::Integer { .. } | Typing::Float);
        let (constant, ty) = self.evaluate(|this| match ty {
            Some(ty) => this.check_as(value, ty),
            None => this.check_value(value, None),
        })?;
        Some(match constant {
            Constant::Scalar(bits) if is_literal && ty.is_float() => Known::Float(f64::from_bits(bits)),
            Constant::Scalar(bits) if is_literal => {
                let value = self.program.types.integer_value(ty, bits);
                // A block's constant is emitted in the width that it was computed in.
                let is_altered =
                    self.context.is_in_lines && self.integer_typing(value).settled(None) != Some(ty);
                if is_altered { Known::Typed(constant, ty) } else { Known::Integer(value) }
            }
            Constant::Zero | Constant::Memory(_) if self.program.types.shape(ty) == Shape::Memory => {
                // A table is read in place, so it needs an address even if it is all zeros.
                let table = self.compose(ty, 1, [(0, constant, ty)]);
                self.count_static_bytes(self.program.types.size(ty), name.span);
                if let Constant::Memory(data) = table {
                    self.program.symbols.data[data].name = self.qualified_name(name);
                }
                Known::Typed(table, ty)
            }
            _ => Known::Typed(constant, ty),
        })
    }

    /// An integer constant, such as a length. `what` names it for messages.
    pub fn count(&mut self, expr: ast::ExprId, what: &str, range: RangeInclusive<i128>) -> Option<i128> {
        let (Constant::Scalar(bits), ty) = self.evaluate(|this| this.check_integer(expr, what))? else {
            return None;
        };
        let value = self.program.types.integer_value(ty, bits);
        if !range.contains(&value) {
            let error = Diagnostic::error(
                Code::DoesNotFit,
                self.node(expr).span,
                format!("{value} does not fit {what}"),
            )
            .help(format!("it has to be from {} to {}", range.start(), range.end()));
            self.report(error);
            return None;
        }
        Some(value)
    }

    /// The value and type of the expression that `check` yields. Nothing after an error.
    pub fn evaluate(&mut self, check: impl FnOnce(&mut Self) -> ExprId) -> Option<(Constant, TypeId)> {
        let (value, frame) = self.in_new_frame(|this| {
            let out = this.new_local(TypeId::VOID, Span::default());
            let value = check(this);
            for span in std::mem::take(&mut this.frame.outer_variables) {
                let error = Diagnostic::error(
                    Code::NotConstant,
                    span,
                    format!("`{}` is a variable, not a constant", this.quoted(span)),
                )
                .label("its value is known only when the program runs")
                .help("declare it with `const`; for an array of varying length, write `repeat(0, count)`");
                this.report(error);
            }
            if this.as_constant(value).is_none() {
                this.store_through(out, value);
            }
            value
        });
        let (ty, span) = (frame.body[value].ty, frame.body[value].span);
        let constant = match frame.body[value].kind {
            _ if frame.error.is_some() => None,
            ExprKind::Constant(constant) => Some(constant),
            _ => self.run(frame.body, ty, span),
        };
        Some((self.checked(constant, span)?, ty))
    }

    /// Runs a body that stores a value of type `ty` through its parameter.
    fn run(&mut self, body: Body, ty: TypeId, span: Span) -> Option<Constant> {
        let signature = Signature { parameters: [self.pointer_to(ty)].into(), result: TypeId::VOID };
        let source = FunctionSource::Checked { has_errors: false };
        let thunk = self.add_made_up_function("constant".into(), signature, span, source);
        self.program.symbols.functions[thunk].layer = Layer::Library;
        self.program.define(thunk, body);
        let earlier = self.diagnostics.len();
        // A callee is checked when it is first called, and may make a kind of pointer that its callers were
        // lowered without knowing of.
        let (outcome, steps) = loop {
            let known = self.program.pinned_type_count();
            let attempt = consteval::evaluate(self, thunk, ty);
            if self.program.pinned_type_count() == known {
                break attempt;
            }
        };
        // A trial's errors are thrown away, so the check that follows needs the steps to find this one again.
        match outcome {
            Ok(_) => self.tables.steps.useful += steps,
            Err(_) if self.is_on_trial() => {}
            Err(_) => self.tables.steps.wasted += steps,
        }
        self.program.functions[thunk].forget_body();
        outcome.map_err(|failure| self.report_failure(failure, span, earlier)).ok()
    }

    /// Makes `*out = value;` the whole body.
    fn store_through(&mut self, out: crate::typed::LocalId, value: ExprId) {
        let (ty, span) = (self.type_of(value), self.span_of(value));
        self.check_frame_size(span);
        let pointer = self.pointer_to(ty);
        self.frame.body.locals[out].ty = pointer;
        let pointer = self.push(ExprKind::Local(out), pointer, span);
        let target = self.push(ExprKind::Deref(pointer), ty, span);

        let store = self.push(ExprKind::Assign { target, value }, ty, Span::new(span.end, span.end));
        self.push_statement(StmtKind::Expr(store), span);
    }

    /// `earlier` counts the diagnostics from before the evaluation began.
    fn report_failure(&mut self, Failure { cause, mut calls }: Failure, span: Span, earlier: usize) {
        let symbols = &self.program.symbols.functions;
        calls.retain(|&(_, function)| !symbols[function].layer.is_built_in());
        calls.dedup();
        let call_notes = |first: &'static str| {
            calls.iter().enumerate().take(MAX_CALL_NOTES).map(move |(position, &(span, function))| {
                let what = if position == 0 { first } else { "called from here" };
                (span, format!("{what}, in `{}`", symbols[function].name))
            })
        };
        let label = "while evaluating this at compile time";
        if let Some(Cause { code, message, help }) = cause {
            let notes = call_notes("it stopped here").collect();
            self.report(Diagnostic { help, notes, ..Diagnostic::error(code, span, message).label(label) });
        } else if self.diagnostics[earlier..].last().is_some_and(|error| error.code == Code::Cycle)
            && let Some(notes) = self.diagnostics.last_notes()
        {
            // The cycle closed in a function that was about to be called, so these calls are part of it.
            notes.extend(call_notes("the cycle goes through this call").chain([(span, label.into())]));
        }
    }

    #[inline]
    pub fn as_constant(&self, expr: ExprId) -> Option<Constant> {
        if let ExprKind::Constant(constant) = self.frame.body[expr].kind { Some(constant) } else { None }
    }
}

impl consteval::Host for Checker<'_> {
    fn program(&mut self) -> &mut Program {
        &mut self.program
    }

    fn lower(&mut self, function: FunctionId) -> Option<ir::Function> {
        if let FunctionSource::BeingChecked = self.tables.function_sources[function] {
            let (name, span) =
                (&self.program.symbols.functions[function].name, self.program.name_span(function));
            let error = Diagnostic::error(Code::Cycle, span, format!("`{name}` depends on itself"))
                .label("a constant in this function cannot be evaluated without calling it")
                .help("break the cycle, so that one of them can be worked out first");
            self.report(error);
        }
        let is_sound =
            self.check_body(function) && !self.tables.has_broken_layout && !self.usage.has_too_much_data;
        is_sound.then(|| crate::codegen::lower(&self.program, self.sources, function, Default::default()))
    }

    fn intern(&mut self, data: ir::Data) -> DataId {
        self.intern_data(data)
    }

    fn steps_so_far(&self) -> consteval::Steps {
        self.tables.steps
    }
}
