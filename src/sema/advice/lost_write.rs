//! Warnings of writes that do not land where their author meant. They read the account of effects, so they come
//! once the whole program is known.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::{Code, Diagnostic};
use crate::ir::{FunctionId, Layer};
use crate::sema::Checker;
use crate::source::Span;
use crate::typed::effects::{Effect, Effects, Root, Stretch, root_of};
use crate::typed::{Body, Callee, ExprId, ExprKind, LocalId, Program, StmtId, StmtKind};

/// A variable that starts as a copy of something that its author can also see.
#[derive(Clone, Copy)]
enum Copy {
    Parameter,
    Item,
    Binding,
}

/// A statement that does nothing but change a variable, or a part of one.
struct Change {
    statement: StmtId,
    place: ExprId,
}

impl Checker<'_> {
    pub fn warn_of_effects(&mut self) {
        if self.diagnostics.error().is_some() {
            return;
        }
        for function in self.program.functions.ids() {
            let declared = &self.program.functions[function];
            let Some(body) = declared.body().filter(|_| self.program.layer(function) == Layer::Program)
            else {
                continue;
            };
            let effects = Effects::new(&self.program, function, false);
            let has = |is_wanted: &dyn Fn(Effect) -> bool| {
                declared.outward_effects().iter().copied().any(is_wanted)
            };
            let mut warnings = Vec::new();
            if has(
                &|it| matches!(it, Effect::Call { callee: Callee::Direct(callee), .. } if self.is_map_entry(callee)),
            ) {
                warnings = self.stale_entries(body, &effects);
            }
            warnings.extend(self.changed_copies(function, body, &effects));
            if has(&|it| matches!(it, Effect::Lend(_))) {
                warnings.extend(self.copied_arguments(body, &effects));
            }
            self.tables.warnings.extend(warnings.into_iter().map(|warning| (declared.span, warning)));
        }
    }

    fn is_map_entry(&self, function: FunctionId) -> bool {
        self.program.symbols.functions[function].name.starts_with("std::map::entry<")
    }

    /// `*map::entry(&m, key) = value` finds its address first, and `value` may then move the entries.
    fn stale_entries(&self, body: &Body, effects: &Effects) -> Vec<Diagnostic> {
        let stale_entry = |assignment: ExprId| {
            let (ExprKind::Assign { target, .. }
            | ExprKind::Update { target, .. }
            | ExprKind::Append { target, .. }) = body[assignment].kind
            else {
                return None;
            };
            let ExprKind::Deref(call) = body[root_of(body, &self.program.types, target).1].kind else {
                return None;
            };
            let (function, arguments) = library_call(&self.program, body, call)?;
            (self.is_map_entry(function) && effects.may_restructure(arguments[0], call, Stretch::UpTo(assignment))).then(|| {
                let message = "the right side may change the map, and leave this address pointing at nothing";
                Diagnostic::warning(Code::LostWrite, body[call].span, message)
                    .label("this is evaluated first")
                    .help("write `m[key] = value`, or `(*m)[key] = value` for a pointer: that finds the element last")
            })
        };
        body.exprs.ids().filter_map(stale_entry).collect()
    }

    /// The last change to a copy is lost if nothing reads the copy afterwards.
    fn changed_copies(&self, function: FunctionId, body: &Body, effects: &Effects) -> Vec<Diagnostic> {
        let is_changed = |local| {
            effects.usage(local).is_written
                && !body.locals[local].is_in_out
                && body.locals[local].name.is_some()
        };
        let mut copies = FxHashMap::default();
        for_each_copy(body, self.program.signature(function).parameters.len(), |local, copy| {
            copies.extend(is_changed(local).then_some((local, copy)))
        });
        if copies.is_empty() {
            return Vec::new();
        }
        let (timeline, last_changes) = (effects.timeline(), self.last_changes(body));
        let uses = self.uses_of(&copies, body, &timeline.effects);
        let repeated = |stmt: StmtId| match body.stmts[stmt].kind {
            StmtKind::Loop { .. } => Some(stmt),
            StmtKind::ForRange { body, .. } | StmtKind::ForEach { body, .. } => Some(body),
            _ => None,
        };
        let loops: Vec<_> = body.stmts.ids().filter_map(repeated).collect();
        let warn = |(local, copy): (LocalId, Copy)| {
            let (&Change { statement, place }, name) = (last_changes.get(&local)?, body.locals[local].name?);
            let own = timeline.during(statement);
            // A loop inside the variable's scope runs its earlier statements again.
            let repeats = |&&stmt: &&StmtId| {
                let span = body.stmts[stmt].span;
                span.start > name.start
                    && span.start <= body[place].span.start
                    && body[place].span.end <= span.end
            };
            let from = loops.iter().filter(repeats).map(|&stmt| timeline.during(stmt).start).min();
            let is_seen = uses.get(&local).is_some_and(|uses| uses.see_change(own, from));
            (!is_seen).then(|| self.changed_copy(copy, name, body[place].span))
        };
        copies.into_iter().filter_map(warn).collect()
    }

    fn last_changes(&self, body: &Body) -> FxHashMap<LocalId, Change> {
        let change = |statement: StmtId| {
            let StmtKind::Expr(expr) = body.stmts[statement].kind else { return None };
            let place = match body[expr].kind {
                ExprKind::Assign { target, .. }
                | ExprKind::Update { target, .. }
                | ExprKind::Append { target, .. } => target,
                // Such as `array::sort(&items);`
                _ => match body[*library_call(&self.program, body, expr)?.1.first()?].kind {
                    ExprKind::AddressOf { place, .. } | ExprKind::InOut(place) => place,
                    _ => return None,
                },
            };
            let Root::Local(local) = root_of(body, &self.program.types, place).0 else { return None };
            Some((local, Change { statement, place }))
        };
        body.stmts.ids().filter_map(change).collect()
    }

    fn uses_of(
        &self,
        copies: &FxHashMap<LocalId, Copy>,
        body: &Body,
        effects: &[Effect],
    ) -> FxHashMap<LocalId, Uses> {
        let variable = |place| match root_of(body, &self.program.types, place).0 {
            Root::Local(local) => Some(local),
            _ => None,
        };
        let statements: FxHashSet<_> = body
            .stmts
            .iter()
            .filter_map(|stmt| if let StmtKind::Expr(expr) = stmt.kind { Some(expr) } else { None })
            .collect();
        // `n -= 1` shows the old value only if something uses its result.
        let shown: FxHashSet<_> = body
            .exprs
            .entries()
            .filter(|(expr, _)| !statements.contains(expr))
            .filter_map(|(_, node)| match node.kind {
                ExprKind::Update { target, .. } | ExprKind::Append { target, .. } => Some(target),
                _ => None,
            })
            .collect();
        let mut all = FxHashMap::<_, Uses>::default();
        for (time, &effect) in effects.iter().enumerate() {
            let local = match effect {
                Effect::Read(place) | Effect::Write(place) | Effect::Lend(place) | Effect::Escape(place) => {
                    variable(place)
                }
                Effect::AsmVariable { local, .. } => Some(local),
                _ => None,
            };
            let Some(local) = local.filter(|local| copies.contains_key(local)) else { continue };
            let uses = all.entry(local).or_default();
            match effect {
                Effect::Read(_) | Effect::Lend(_) => uses.last_read = Some(time),
                Effect::Write(place) if shown.contains(&place) => uses.last_read = Some(time),
                Effect::Write(_) => {}
                _ => _ = uses.first_escape.get_or_insert(time),
            }
            uses.last = time;
        }
        all
    }

    fn changed_copy(&self, copy: Copy, name: Span, place: Span) -> Diagnostic {
        let text = self.quoted(name);
        let (original, help) = match copy {
            Copy::Parameter => {
                ("the argument", "to change the caller's variable, give the parameter a `&` type".into())
            }
            Copy::Item => ("the item", format!("to change the array, write `for (&{text} in …)`")),
            Copy::Binding => ("the matched value", format!("to change that, write `&{text}` in the pattern")),
        };
        Diagnostic::warning(Code::LostWrite, place, format!("this changes only `{text}`, which is a copy"))
            .label("nothing reads it afterwards")
            .note(name, format!("`{text}` holds a copy of {original}"))
            .help(help)
    }
}

/// When a variable is named, as positions in the timeline.
#[derive(Default)]
struct Uses {
    last: usize,
    last_read: Option<usize>,
    first_escape: Option<usize>,
}

impl Uses {
    /// Whether anything may see a change, given the start of the outermost loop that repeats it.
    fn see_change(&self, change: Range<usize>, repeated_from: Option<usize>) -> bool {
        self.last >= change.end
            || self.first_escape.is_some_and(|escape| escape < change.start)
            || repeated_from.is_some_and(|start| self.last_read >= Some(start))
    }
}

fn for_each_copy(body: &Body, parameter_count: usize, mut visit: impl FnMut(LocalId, Copy)) {
    (0..parameter_count).for_each(|at| visit(LocalId::new(at), Copy::Parameter));
    for expr in body.exprs.iter().take_while(|_| body.has_let) {
        if let ExprKind::Let { pattern, .. } = &expr.kind {
            pattern.for_each_binding(&mut |local| visit(local, Copy::Binding));
        }
    }
    for stmt in body.stmts.iter() {
        match &stmt.kind {
            &StmtKind::ForEach { item, .. } => visit(item, Copy::Item),
            StmtKind::Match { arms, .. } => {
                let mut bind = |local| visit(local, Copy::Binding);
                arms.iter().for_each(|arm| arm.patterns[0].for_each_binding(&mut bind));
            }
            _ => {}
        }
    }
}

/// The function of `std` that `expr` calls, and its arguments.
fn library_call<'b>(program: &Program, body: &'b Body, expr: ExprId) -> Option<(FunctionId, &'b [ExprId])> {
    let ExprKind::Call { callee: Callee::Direct(function), ref arguments } = body[expr].kind else {
        return None;
    };
    (program.layer(function) == Layer::Library).then_some((function, arguments))
}
