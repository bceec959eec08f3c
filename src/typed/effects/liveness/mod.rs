//! Liveness of the variables that own storage: which copies are moves, and where a variable stops being an owner.
//!
//! **The invariant.** A cell that is not live is not read before it is next assigned, neither by its name nor through
//! anything that borrows from it. So it can be given away or released. It is then left empty, and to release an empty
//! value does nothing: the end of its scope, and an assignment to it, need not know what has happened.
//!
//! A dead cell is released early only if that may spare a copy: if storage of its type may be changed before the cell
//! would have been released anyway.

mod cells;
mod expression;
mod statement;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::cells::{Cell, Holder};
use self::cells::{Cells, Run};
use super::query::Effects;
use crate::typed::{Body, ExprId, StmtId, TypeId};

/// Releases can grow as variables times branches. Past this many for each expression, the rest wait for their scopes.
const RELEASES_PER_EXPRESSION: usize = 2;

/// A moment at which cells may be released.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Point {
    Before(StmtId),
    After(StmtId),
    /// Before an arm of `?:`.
    Chosen(ExprId),
    Evaluated(ExprId),
    /// After a place has been copied.
    Copied(ExprId),
}

#[derive(Default)]
pub struct Liveness {
    /// The places whose copies are moves, with the cells that each leaves empty.
    moves: FxHashMap<ExprId, Vec<Cell>>,
    releases: FxHashMap<Point, Vec<Cell>>,
    released_subjects: FxHashSet<ExprId>,
}

impl Liveness {
    pub fn of(effects: &Effects) -> Self {
        let Some(cells) = Cells::of(effects) else { return Self::default() };
        let (body, none) = (effects.frame.body, FixedBitSet::with_capacity(cells.all.len()));
        let mut walk = Walk {
            effects,
            body,
            state: State { live: cells.outer.clone(), in_the_way: none },
            in_scope: cells.outer.clone(),
            cells,
            loops: Vec::new(),
            deferred: Vec::new(),
            is_trial: false,
            room: RELEASES_PER_EXPRESSION * body.exprs.len(),
            sharers: FxHashMap::default(),
            found: Self::default(),
        };
        walk.function();
        walk.found
    }

    #[inline]
    pub fn moved_by(&self, place: ExprId) -> Option<&[Cell]> {
        if self.moves.is_empty() { None } else { self.moves.get(&place).map(Vec::as_slice) }
    }

    #[inline]
    pub fn released_at(&self, point: Point) -> &[Cell] {
        if self.releases.is_empty() { &[] } else { self.releases.get(&point).map_or(&[], Vec::as_slice) }
    }

    /// Whether the temporary that a pattern looks at is released early, and so needs a place.
    pub fn releases_subject(&self, subject: ExprId) -> bool {
        self.released_subjects.contains(&subject)
    }
}

/// What the code after some point does.
#[derive(Clone)]
struct State {
    live: FixedBitSet,
    /// The cells that could make it copy, by sharing storage with something that it changes.
    in_the_way: FixedBitSet,
}

impl State {
    fn join(&mut self, other: &Self) {
        self.live.union_with(&other.live);
        self.in_the_way.union_with(&other.in_the_way);
    }
}

/// Goes through a body backwards. `state` is about all that has been passed so far.
struct Walk<'a> {
    effects: &'a Effects<'a>,
    body: &'a Body,
    cells: Cells,
    state: State,
    /// The cells that hold a value here, if only an empty one.
    in_scope: FixedBitSet,
    /// Where `continue` and `break` lead, and how many of `deferred` lie outside the loop.
    loops: Vec<([State; 2], usize)>,
    /// What the open blocks have deferred by this point, oldest first.
    deferred: Vec<StmtId>,
    /// The walk only learns what is live: at the head of a loop, or before deferred code, which serves several exits.
    is_trial: bool,
    room: usize,
    /// The cells that may share what a change to a type changes: its own storage, or with `true` any inside it too.
    sharers: FxHashMap<(TypeId, bool), FixedBitSet>,
    found: Liveness,
}

impl Walk<'_> {
    /// Releases those of `cells` that are dead at `point`, and in the way.
    fn may_die(&mut self, point: Point, cells: impl Iterator<Item = usize>) {
        if self.is_trial {
            return;
        }
        let State { live, in_the_way } = &self.state;
        let is_dead = |&cell: &usize| !live[cell] && !self.cells.lasting[cell];
        for cell in
            cells.filter(is_dead).filter(|&cell| in_the_way[cell] && self.in_scope[cell]).take(self.room)
        {
            let (cell, releases) = (self.cells.all[cell], self.found.releases.entry(point).or_default());
            if let Holder::Subject(subject) = cell.holder {
                self.found.released_subjects.insert(subject);
            }
            releases.push(cell);
            self.room -= 1;
        }
    }

    /// Notes a use that lasts until `point`.
    fn use_until(&mut self, point: Point, cells: Run) {
        self.may_die(point, cells.clone());
        self.state.live.insert_range(cells);
    }

    /// Notes that `cells` get new values just before `point`.
    fn define(&mut self, point: Point, cells: Run) {
        self.may_die(point, cells.clone());
        self.kill(cells);
    }

    fn kill(&mut self, cells: Run) {
        self.state.live.remove_range(cells.clone());
        self.state.in_the_way.remove_range(cells);
    }

    /// The state where the function returns, or the program ends.
    fn leave(&mut self) {
        self.state.live.clone_from(&self.cells.outer);
        self.state.in_the_way.clear();
    }
}
