//! Which parameters can take a *view*: a slice that is left in the storage of its array.
//!
//! A view has no header and no closing 0, so its items may be read and nothing else. Every use that is not listed here
//! is taken to keep a copy.

use rustc_hash::{FxHashMap, FxHashSet};

use super::demand::Demand;
use super::path::Frame;
use crate::ir::FunctionId;
use crate::typed::{
    Callee, ExprId, ExprKind, Intrinsic, LocalId, Pattern, Program, Shape, StmtKind, Tail, Type,
};

type Parameter = (FunctionId, LocalId);

#[derive(Debug)]
pub(super) struct Views {
    pub only_read: FxHashSet<Parameter>,
    /// Those of them that may get a view of a fixed array, which lies in no storage.
    pub of_fixed_arrays: FxHashSet<Parameter>,
}

impl Views {
    pub fn of(program: &Program, demand: &Demand) -> Self {
        let mut uses = Uses::default();
        for function in program.functions.ids() {
            program.frame(function).into_iter().for_each(|frame| uses.add_body(function, frame, demand));
        }
        let Uses { mut only_read, passed_on, sliced_on, fixed } = uses;
        let mut givers = FxHashMap::<_, Vec<_>>::default();
        for (&giver, takers) in &passed_on {
            takers.iter().for_each(|&taker| givers.entry(taker).or_default().push(giver));
        }
        let mut keepers: Vec<_> = givers.keys().copied().filter(|taker| !only_read.contains(taker)).collect();
        while let Some(keeper) = keepers.pop() {
            only_read.remove(&keeper);
            keepers.extend(givers.remove(&keeper).unwrap_or_default());
        }
        let (mut pending, mut of_fixed_arrays) = (fixed, FxHashSet::default());
        while let Some(parameter) = pending.pop() {
            if only_read.contains(&parameter) && of_fixed_arrays.insert(parameter) {
                pending.extend(
                    [&passed_on, &sliced_on]
                        .into_iter()
                        .filter_map(|takers| takers.get(&parameter))
                        .flatten(),
                );
            }
        }
        Self { only_read, of_fixed_arrays }
    }
}

#[derive(Default)]
struct Uses {
    /// The parameters that their own functions only read, or pass on.
    only_read: FxHashSet<Parameter>,
    /// Where each parameter goes whole, and where a slice of it goes. That is copied if the taker needs it.
    passed_on: FxHashMap<Parameter, Vec<Parameter>>,
    sliced_on: FxHashMap<Parameter, Vec<Parameter>>,
    /// The parameters that are given a slice of a fixed array.
    fixed: Vec<Parameter>,
}

impl Uses {
    fn add_body(&mut self, function: FunctionId, frame: Frame, demand: &Demand) {
        let (body, types) = (frame.body, &frame.program.types);
        let is_candidate = |local: LocalId| {
            let variable = body.locals[local];
            local.index() < frame.parameter_count
                && types.shape(variable.ty) == Shape::Sequence
                && !variable.is_in_out
                && !frame.usage[local].is_written
                && !demand.has_variable(function, local, variable.ty)
        };
        // Each use adds one, and each harmless use takes it away again.
        let mut balances = vec![0isize; frame.parameter_count];
        let parameter = |expr: ExprId| match body[expr].kind {
            ExprKind::Local(local) if is_candidate(local) => Some(local),
            _ => None,
        };
        let mut add = |expr: ExprId, count: isize| {
            parameter(expr).into_iter().for_each(|it| balances[it.index()] += count)
        };
        let mut pass = |argument: ExprId, callee: FunctionId, position: usize| {
            let (taker, mut whole) = ((callee, LocalId::new(position)), argument);
            while let ExprKind::Slice { base, .. } = body[whole].kind {
                whole = base;
            }
            self.fixed.extend(
                (whole != argument && matches!(types[body[whole].ty], Type::FixedArray(..))).then_some(taker),
            );
            match parameter(whole) {
                Some(giver) if whole == argument => {
                    self.passed_on.entry((function, giver)).or_default().push(taker)
                }
                Some(giver) => self.sliced_on.entry((function, giver)).or_default().push(taker),
                None => {}
            }
            argument
        };
        let is_taken_apart = |pattern: &Pattern| !matches!(pattern, Pattern::Bind(_));
        for (expr, node) in body.exprs.entries() {
            match node.kind {
                ExprKind::Local(_) => add(expr, 1),
                ExprKind::Index { base, .. } | ExprKind::Slice { base, .. } => add(base, -1),
                ExprKind::Let { ref pattern, value, .. } if is_taken_apart(pattern) => add(value, -1),
                ExprKind::Intrinsic(Intrinsic::Length | Intrinsic::Data, ref arguments) => {
                    add(arguments[0], -1)
                }
                ExprKind::Concat { tail, .. } | ExprKind::Append { tail, .. } => match tail {
                    Tail::Items(items) => add(items, -1),
                    Tail::Text(value, writer) => add(pass(value, writer, 1), -1),
                },
                ExprKind::Write { ref values, .. } => {
                    values.iter().for_each(|&(value, writer)| add(pass(value, writer, 1), -1))
                }
                ExprKind::Assert { text: Some(text), handler, .. } => add(pass(text, handler, 2), -1),
                // To insert a key keeps a copy. Whether this does is not known here, so a parameter is taken to be kept.
                ExprKind::Entry { map, key } if matches!(body[key].kind, ExprKind::Slice { .. }) => {
                    _ = pass(key, frame.program.maps[&body[map].ty].find, 1)
                }
                ExprKind::Call { callee: Callee::Direct(callee), ref arguments } => {
                    arguments
                        .iter()
                        .enumerate()
                        .for_each(|(at, &argument)| add(pass(argument, callee, at), -1));
                }
                _ => {}
            }
        }
        for stmt in body.stmts.iter() {
            match stmt.kind {
                StmtKind::ForEach { sequence, .. } => add(sequence, -1),
                StmtKind::Match { value, ref arms }
                    if arms.iter().flat_map(|arm| &arm.patterns).all(is_taken_apart) =>
                {
                    add(value, -1)
                }
                _ => {}
            }
        }
        let parameters = (0..frame.parameter_count).map(LocalId::new);
        self.only_read.extend(
            parameters.filter(|&it| is_candidate(it) && balances[it.index()] == 0).map(|it| (function, it)),
        );
    }
}
