//! The questions that the generators ask about one function.

use std::cell::{OnceCell, RefCell};

use rustc_hash::FxHashMap;

use super::account::Effect;
use super::escape::{Survey, Usage};
use super::path::{Frame, Path, Root, root_of};
use super::summary::{Summaries, Write, WriteSet};
use super::timeline::Timeline;
use crate::id::IdVec;
use crate::ir::{DataId, FunctionId, Linkage};
use crate::stack::with_room;
use crate::typed::{Callee, ExprId, ExprKind, LocalId, Program, Shape, StmtId, TypeId};

/// Past this many effects in a stretch of code, it is quicker to copy than to ask about each.
const MAX_EFFECTS: usize = 4000;

/// How long a value is needed, from the time that it has been evaluated.
#[derive(Clone, Copy, Debug)]
pub enum Stretch {
    /// Until this node has all its operands.
    UpTo(ExprId),
    /// Until this node is done, as a call is when it returns, and a `let` at the end of its names' scope.
    Through(ExprId),
    /// While this statement runs, and only then.
    During(StmtId),
}

/// Which writes through pointers count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pointers {
    All,
    /// Those that Tercet code makes, to values of the pointer's own type.
    Typed,
    /// Those of them that reach the whole value, and not only something in its storage.
    Whole,
}

/// A place whose value is being borrowed.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Borrowed {
    path: Path,
    /// It is read where it lies, behind a pointer, and so perhaps in the storage of some array.
    may_lie_in_storage: bool,
    pointers: Pointers,
}

pub struct Effects<'a> {
    pub(super) program: &'a Program,
    pub(super) function: FunctionId,
    pub(super) frame: Frame<'a>,
    pub(super) is_trusted: bool,
    pub(super) is_cautious: bool,
    /// Many functions borrow nothing that could change, so this is made when first needed.
    timeline: OnceCell<Timeline>,
    holds_statements: OnceCell<IdVec<ExprId, bool>>,
    /// Which of the program's writes may change each place.
    threats: RefCell<FxHashMap<Borrowed, WriteSet>>,
}

impl Program {
    pub(super) fn is_global_exposed(&self, global: DataId) -> bool {
        self.knowledge.escapes.globals.contains(&global)
            || self.symbols.data[global].linkage == Linkage::Imported
    }

    pub(super) fn frame(&self, function: FunctionId) -> Option<Frame<'_>> {
        let (body, Survey { usage, .. }) = self.functions[function].definition.as_ref()?;
        Some(Frame { program: self, body, usage, parameter_count: self.signature(function).parameters.len() })
    }
}

impl<'a> Effects<'a> {
    pub fn new(program: &'a Program, function: FunctionId, is_cautious: bool) -> Self {
        Self {
            program,
            function,
            frame: program.frame(function).expect("only a function with a body has effects"),
            is_trusted: program.layer(function).is_trusted(),
            is_cautious,
            timeline: OnceCell::new(),
            holds_statements: OnceCell::new(),
            threats: RefCell::default(),
        }
    }

    pub fn timeline(&self) -> &Timeline {
        self.timeline.get_or_init(|| Timeline::of(self.program, self.frame.body))
    }

    /// Whether a `return`, `break` or `continue` may come in the middle of `expr`.
    pub fn may_leave(&self, expr: ExprId) -> bool {
        self.holds_statements.get_or_init(|| {
            let mut holds = IdVec::filled(false, self.frame.body.exprs.len());
            for (id, node) in self.frame.body.exprs.entries() {
                holds[id] = matches!(node.kind, ExprKind::Block(_));
                node.kind.for_each_child(|child| holds[id] |= holds[child]);
            }
            holds
        })[expr]
    }

    /// Whether `expr` only computes with variables and constants, and so changes nothing. This needs no timeline.
    pub fn is_arithmetic(&self, expr: ExprId) -> bool {
        let is_arithmetic = |operand| !self.is_cautious && with_room(|| self.is_arithmetic(operand));
        match self.frame.body[expr].kind {
            ExprKind::Local(_) | ExprKind::Constant(_) => true,
            ExprKind::Convert(a) | ExprKind::Unary(_, a) => is_arithmetic(a),
            ExprKind::Binary(_, a, b) => is_arithmetic(a) && is_arithmetic(b),
            _ => false,
        }
    }

    pub fn usage(&self, local: LocalId) -> Usage {
        if self.is_cautious {
            Usage { is_written: true, is_exposed: true, is_lent: true }
        } else {
            self.frame.usage[local]
        }
    }

    /// Whether some code may reach a global through its address: by a raw pointer, or as a `&` parameter.
    pub fn is_global_addressed(&self, global: DataId) -> bool {
        self.program.is_global_exposed(global)
            || self.program.knowledge.escapes.lent_globals.contains(&global)
    }

    /// Whether a pointer may reach the items of a string or array of this type.
    pub fn are_items_exposed(&self, sequence: TypeId) -> bool {
        let escapes = &self.program.knowledge.escapes;
        escapes.has_asm || escapes.items.contains(&sequence)
    }

    /// Whether a pointer to numbers may really reach a string or an array.
    pub fn may_pun_sequences(&self) -> bool {
        self.program.puns().is_none_or(|puns| puns.reach_sequences)
    }

    /// Whether a value of this type is, or holds, a string or an array that a pointer may lead into.
    pub fn may_be_pinned(&self, ty: TypeId) -> bool {
        let pinned = &self.program.knowledge.escapes.pinned;
        !pinned.is_empty()
            && (pinned.contains(&ty) || self.program.types.owns_any(ty, |it| pinned.contains(&it)))
    }

    /// Whether a part of a variable lies in a string or an array that a pointer may lead into.
    pub fn may_lie_in_pinned_storage(&self, place: ExprId) -> bool {
        let path = self.frame.path_of(place);
        self.is_exposed(path.root) && path.sequences(&self.program.types).any(|it| self.may_be_pinned(it))
    }

    /// Whether anything in `stretch` may change the value of `place`, or move it.
    pub fn may_change(&self, place: ExprId, stretch: Stretch) -> bool {
        self.is_cautious || self.is_threatened(place, stretch, Pointers::All)
    }

    /// Whether a copy of `place` that shared its storage would be noticed. A write to `place` would then move it to
    /// new storage, away from a pointer into it, and a write through that pointer would change the copy.
    pub fn cannot_share(&self, place: ExprId, stretch: Stretch, pointers: Pointers) -> bool {
        self.may_be_pinned(self.frame.body[place].ty)
            && self.is_exposed(self.frame.path_of(place).root)
            && self.is_threatened(place, stretch, pointers)
    }

    /// Whether anything after `start`, in `stretch`, may add to or replace the map that `pointer` reaches. It is for
    /// warnings, so a write that can at most change a value in the map does not count.
    pub fn may_restructure(&self, pointer: ExprId, start: ExprId, stretch: Stretch) -> bool {
        let path = self.frame.path_behind(pointer);
        self.is_changed(
            &Borrowed { path, may_lie_in_storage: false, pointers: Pointers::Whole },
            start,
            stretch,
        )
    }

    fn effects_in(&self, start: ExprId, stretch: Stretch) -> &[Effect] {
        let timeline = self.timeline();
        &timeline.effects[match stretch {
            Stretch::UpTo(node) => timeline.after(start)..timeline.after_operands(node),
            Stretch::Through(node) => timeline.after(start)..timeline.after(node),
            Stretch::During(stmt) => timeline.during(stmt),
        }]
    }

    fn is_threatened(&self, place: ExprId, stretch: Stretch, pointers: Pointers) -> bool {
        let types = &self.program.types;
        let is_constant = match root_of(self.frame.body, types, place).0 {
            // An argument, a loop's item or a pattern's name is kept by whatever lent it.
            Root::Local(local) => !self.frame.usage[local].is_written && !self.frame.may_be_aliased(local),
            Root::Global(global) => !self.program.symbols.data[global].is_mutable,
            Root::Pointee(_) => self.is_trusted,
            Root::Value => true,
        };
        if is_constant {
            return false;
        }
        // A string or an array is borrowed as its two words. Anything larger is borrowed where it lies, so if that
        // is in an array's storage, a write to any part of that array may move it.
        let path = self.frame.path_of(place);
        let is_in_place = types.shape(path.ty) == Shape::Memory;
        let container = path.container(types).filter(|_| is_in_place);
        let may_lie_in_storage = is_in_place && container.is_none() && path.is_behind_pointer();
        self.is_changed(
            &Borrowed { path: container.unwrap_or(path), may_lie_in_storage, pointers },
            place,
            stretch,
        )
    }

    fn is_changed(&self, borrowed: &Borrowed, start: ExprId, stretch: Stretch) -> bool {
        let effects = self.effects_in(start, stretch);
        effects.len() > MAX_EFFECTS || effects.iter().any(|&effect| self.changes(effect, borrowed))
    }

    fn changes(&self, effect: Effect, borrowed: &Borrowed) -> bool {
        let root = borrowed.path.root;
        let is_private = matches!(root, Root::Local(_)) && !self.is_exposed(root);
        let is_lent = matches!(root, Root::Local(local) if self.frame.usage[local].is_lent);
        match effect {
            Effect::Write(place) => self.overlaps(&self.frame.path_of(place), borrowed),
            Effect::WriteThrough(pointer) => self.overlaps(&self.frame.path_behind(pointer), borrowed),
            Effect::Lend(place) | Effect::Escape(place) => {
                let path = self.frame.path_of(place);
                path.container(&self.program.types).is_some() && self.overlaps(&path, borrowed)
            }
            Effect::Call { callee, node } => {
                (!is_private || is_lent) && self.call_changes(callee, node, borrowed)
            }
            Effect::AsmVariable { local, .. } => root == Root::Local(local),
            Effect::Asm => !is_private,
            Effect::Read(_) | Effect::EscapeItems(_) | Effect::EscapeSymbol(_) | Effect::Cast { .. } => false,
        }
    }

    fn call_changes(&self, callee: Callee, call: Option<ExprId>, borrowed: &Borrowed) -> bool {
        let Some(summaries) = self.program.summaries() else { return true };
        let summary = summaries.of_callee(self.program, callee);
        if summary.through_parameters.iter().any(|it| self.overlaps(&self.frame.at_call(it, call), borrowed))
        {
            return true;
        }
        self.is_among(&summary.others, borrowed, summaries)
    }

    /// Whether a call may write to an argument of its own by the name of the global.
    pub fn may_write_by_name(&self, call: ExprId, place: ExprId) -> bool {
        let (&ExprKind::Call { callee, .. }, Some(summaries)) =
            (&self.frame.body[call].kind, self.program.summaries())
        else {
            return true;
        };
        let borrowed =
            Borrowed { path: self.frame.path_of(place), may_lie_in_storage: false, pointers: Pointers::All };
        self.is_among(&summaries.of_callee(self.program, callee).others, &borrowed, summaries)
    }

    fn is_among(&self, writes: &WriteSet, borrowed: &Borrowed, summaries: &Summaries) -> bool {
        let mut threats = self.threats.borrow_mut();
        *writes != WriteSet::default()
            && threats
                .entry(borrowed.clone())
                .or_insert_with(|| self.threats_to(borrowed, summaries))
                .meets(writes)
    }

    fn threats_to(&self, borrowed: &Borrowed, summaries: &Summaries) -> WriteSet {
        let mut threats = WriteSet::default();
        for (write, &number) in &summaries.numbers {
            let is_threat = match write {
                Write::To(path) => self.overlaps(path, borrowed),
                Write::Exposed => borrowed.pointers == Pointers::All && self.is_exposed(borrowed.path.root),
                Write::Anything => true,
            };
            if is_threat {
                threats.insert(number);
            }
        }
        threats
    }

    /// Whether a write to `written` may change or move what is borrowed.
    fn overlaps(&self, written: &Path, borrowed: &Borrowed) -> bool {
        let (kept, types) = (&borrowed.path, &self.program.types);
        if !written.is_behind_pointer() && !kept.is_behind_pointer() {
            return written.root == kept.root && written.nests_with(kept);
        }
        if !self.is_exposed(written.root) || !self.is_exposed(kept.root) {
            return false;
        }
        if self.misses_every_sequence(written) && types.shape(kept.ty) == Shape::Sequence {
            return false;
        }
        let is_inside = borrowed.pointers == Pointers::Whole && types.owns(kept.ty, written.base());
        let may_move_storage = || written.sequences(types).any(|sequence| types.owns(sequence, kept.base()));
        borrowed.pointers == Pointers::All && self.may_be_punned(written, kept)
            || written.is_behind_pointer() && kept.may_meet(written, types) && !is_inside
            || kept.is_behind_pointer() && written.may_meet(kept, types)
            || borrowed.may_lie_in_storage && may_move_storage()
    }

    /// Whether it is a number or the like in some caller's variable, as `*seed` is after `next(&seed)`.
    fn misses_every_sequence(&self, written: &Path) -> bool {
        let (Root::Pointee(Some(parameter)), Some(summaries)) = (written.root, self.program.summaries())
        else {
            return false;
        };
        !summaries.may_point_into_storage(self.function, parameter)
            && written.container(&self.program.types).is_none()
            && !self.program.types.is_managed(written.ty)
            && !self.may_pun_sequences()
    }

    fn may_be_punned(&self, a: &Path, b: &Path) -> bool {
        let Some(puns) = self.program.puns() else { return true };
        let may_be_from_c = |path: &Path| path.is_behind_pointer() && puns.from_c.contains(&path.base());
        // In C too, two values of one type are the same or apart.
        let is_pun_by_c = a.base() != b.base() && (may_be_from_c(a) || may_be_from_c(b));
        puns.are_anywhere || self.is_trusted || is_pun_by_c
    }

    pub(super) fn is_exposed(&self, root: Root) -> bool {
        match root {
            Root::Local(local) => self.frame.usage[local].is_exposed,
            Root::Global(global) => self.program.is_global_exposed(global),
            Root::Pointee(_) => true,
            Root::Value => false,
        }
    }
}
