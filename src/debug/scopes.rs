//! The scopes within a function: those of its variables at `-O0`, and its inlined calls at `-O2`.

use std::cmp::Reverse;
use std::ops::Range;

use gimli::write::Expression;
use rustc_hash::FxHashMap;

use super::lines::Run;
use super::{Describer, numbered};
use crate::codegen;
use crate::id::IdVec;
use crate::ir::{self, FunctionId, Generator, Origin, Parameter};
use crate::source::Span;
use crate::typed::{Body, ExprKind, LocalId, StmtKind, TypeId};
use crate::x64::Frame;
use crate::x64::abi::Place;

/// Writers and readers of DWARF recurse, so a scope that would lie deeper joins its parent.
const MAXIMUM_DEPTH: u32 = 200;

#[derive(Default)]
pub struct Scope {
    pub parent: usize,
    depth: u32,
    pub ranges: Vec<Range<u32>>,
    pub variables: Vec<Variable>,
    /// The function that was inlined here, and the place of its call.
    pub call: Option<(FunctionId, u32)>,
}

pub struct Variable {
    pub name: Span,
    pub ty: TypeId,
    /// Nothing if it has no place of its own.
    pub location: Option<Expression>,
}

fn open(scopes: &mut Vec<Scope>, parent: usize, call: Option<(FunctionId, u32)>) -> usize {
    let depth = scopes[parent].depth + 1;
    if depth > MAXIMUM_DEPTH {
        return parent;
    }
    scopes.push(Scope { parent, depth, call, ..Scope::default() });
    scopes.len() - 1
}

/// Gives `bytes` to a scope and those around it. A range that ends at `joins_from` or later grows to take them in.
fn cover(scopes: &mut [Scope], mut scope: usize, bytes: &Range<u32>, joins_from: u32) {
    while scope != 0 {
        let Scope { parent, ranges, .. } = &mut scopes[scope];
        match ranges.last_mut() {
            Some(last) if last.end >= joins_from => last.end = bytes.end,
            _ => ranges.push(bytes.clone()),
        }
        scope = *parent;
    }
}

impl Describer<'_> {
    pub(super) fn inlined_scopes(&self, source: &ir::Function, runs: &[Run]) -> Vec<Scope> {
        let symbols = &self.program.symbols;
        let places = source.places_in_user_code(symbols);
        let mut scopes = vec![Scope::default()];
        let mut scope_of = IdVec::<Origin, usize>::with_capacity(source.steps.len());
        for step in source.steps.iter() {
            let outer = step.parent.map_or(0, |parent| scope_of[parent]);
            scope_of.push(match (step.generator, step.parent.and_then(|parent| places[parent])) {
                (Generator::Function(id), Some(call)) if !symbols.functions[id].layer.is_built_in() => {
                    open(&mut scopes, outer, Some((id, call)))
                }
                _ => outer,
            });
        }
        runs.iter().for_each(|run| cover(&mut scopes, scope_of[run.origin], &run.bytes, run.bytes.start));
        scopes
    }

    /// Each declaration opens a scope, so a variable is seen only once it has a value.
    pub(super) fn lexical_scopes(&self, source: &ir::Function, frame: &Frame, runs: &[Run]) -> Vec<Scope> {
        let body = self.program.functions[source.id].body().expect("it has been compiled");
        let mut locations = self.locations(source, frame, body);
        let mut variable = |id: LocalId| {
            let (name, ty) = (body.locals[id].name?, body.locals[id].ty);
            let mut location = locations.remove(&name);
            location.iter_mut().filter(|_| body.is_indirect(id)).for_each(Expression::op_deref);
            Some(Variable { name, ty, location })
        };
        let parameters = 0..self.program.signature(source.id).parameters.len();
        let variables = parameters.map(LocalId::new).filter_map(&mut variable).collect();
        let mut scopes = vec![Scope { variables, ..Scope::default() }];
        let mut spans = vec![Span::new(0, u32::MAX)];
        let innermost = |scopes: &[Scope], spans: &[Span], place: u32| {
            let mut scope = spans.partition_point(|span| span.start <= place) - 1;
            while spans[scope].end <= place {
                scope = scopes[scope].parent;
            }
            scope
        };
        for (span, local) in visibility(body) {
            let mut scope = innermost(&scopes, &spans, span.start);
            if spans[scope] != span {
                scope = open(&mut scopes, scope, None);
                spans.resize(scopes.len(), span);
            }
            scopes[scope].variables.extend(variable(local));
        }
        // The code is in source order, so a scope has one range in the body and one among the stubs.
        let stubs = runs.iter().find(|run| run.is_stub).map_or(0, |run| run.bytes.start);
        for run in runs {
            let scope = innermost(&scopes, &spans, run.place);
            cover(&mut scopes, scope, &run.bytes, if run.is_stub { stubs + 1 } else { 0 });
        }
        scopes
    }

    /// Where each variable lies, by its name in the source. The frame base is where the stack arguments begin.
    fn locations(&self, source: &ir::Function, frame: &Frame, body: &Body) -> FxHashMap<Span, Expression> {
        let in_frame = |offset: i64| {
            let mut location = Expression::new();
            location.op_fbreg(offset);
            location
        };
        let arrivals = source.parameters.iter().zip(&frame.parameters).filter_map(|arrival| match arrival {
            (Parameter::Memory { .. }, &Place::Stack(offset)) => Some(in_frame(offset.into())),
            _ => None,
        });
        let in_memory = codegen::parameters_in_memory(&self.program.types, self.program.signature(source.id));
        let mut locations: FxHashMap<_, _> =
            in_memory.zip(arrivals).filter_map(|(id, place)| Some((body.locals[id].name?, place))).collect();
        for (id, slot) in source.slots.entries() {
            let in_register = slot.register.map(|register| {
                let mut location = Expression::new();
                location.op_reg(numbered(register.into()));
                location
            });
            let offset = frame.slots[id].map(|offset| i64::from(offset) - i64::from(frame.incoming));
            locations.extend(slot.name.zip(in_register.or(offset.map(in_frame))));
        }
        locations
    }
}

/// Where in the source each local but the parameters can be named, outermost first.
fn visibility(body: &Body) -> Vec<(Span, LocalId)> {
    let mut visible = Vec::new();
    for stmt in body.stmts.iter() {
        match stmt.kind {
            StmtKind::Block(ref members) => {
                for member in members.iter().map(|&member| &body.stmts[member]) {
                    if let StmtKind::Var { local, .. } = member.kind {
                        visible.push((Span::new(member.span.end, stmt.span.end), local));
                    }
                }
            }
            StmtKind::ForRange { counter: local, body: inside, .. }
            | StmtKind::ForEach { item: local, body: inside, .. } => {
                visible.push((body.stmts[inside].span, local))
            }
            StmtKind::Match { ref arms, .. } => {
                for arm in arms {
                    let span = body.stmts[arm.body].span;
                    let span = arm.guard.map_or(span, |guard| body[guard].span.to(span));
                    arm.patterns[0].for_each_binding(&mut |local| visible.push((span, local)));
                }
            }
            _ => {}
        }
    }
    for expr in body.exprs.iter() {
        if let ExprKind::Let { ref pattern, scope, .. } = expr.kind {
            let span = Span::new(expr.span.end, scope.end);
            pattern.for_each_binding(&mut |local| visible.push((span, local)));
        }
    }
    visible.sort_by_key(|&(span, local)| (span.start, Reverse(span.end), local));
    visible
}
