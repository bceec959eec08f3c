//! What happens on each way out of a scope: values are released and deferred code runs, the latest first.
//!
//! **The invariant.** Whenever control may leave, every value that has been counted is on the `owned` stack, or lies in
//! something that is. That holds in the middle of an expression too, since a `try` or an arm of a `match` may leave.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Generator;
use super::memory::Operand;
use crate::ir::BlockId;
use crate::typed::{LocalId, StmtId, TypeId};

/// A way out with more releases than this shares them with the others, or code would grow as values times exits.
const MAX_RELEASES_IN_LINE: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Owned {
    /// A variable is always `Operand::Memory`, since its value may change.
    Value(Operand, TypeId),
    Deferred(StmtId),
}

/// For each target, or none for a return, the block that ends an entry and the older ones and then goes there.
pub(super) type SharedReleases = FxHashMap<Owned, FxHashMap<Option<BlockId>, BlockId>>;

/// Where the values that an unfinished expression has yet to store or pass lie on the `owned` stack.
#[derive(Default)]
pub(super) struct Held(SmallVec<[usize; 4]>);

impl Generator<'_> {
    /// Runs `generate`, and then releases whatever it came to own.
    pub(super) fn scoped<R>(&mut self, generate: impl FnOnce(&mut Self) -> R) -> R {
        let depth = self.owned.len();
        let result = generate(self);
        self.close_scope(depth);
        result
    }

    pub(super) fn close_scope(&mut self, depth: usize) {
        self.release_down_to(depth);
        self.owned.truncate(depth);
    }

    /// Emits the releases for one way out. Other ways out still own the values.
    pub(super) fn release_down_to(&mut self, depth: usize) {
        (depth..self.owned.len()).rev().for_each(|index| self.end(self.owned[index]));
    }

    fn end(&mut self, owned: Owned) {
        match owned {
            Owned::Value(value, ty) => self.release(value, ty),
            Owned::Deferred(stmt) => self.statement(stmt),
        }
    }

    pub(super) fn shares_releases(&self, depth: usize) -> bool {
        self.owned.len() - depth > MAX_RELEASES_IN_LINE
    }

    /// Like `release_down_to`, on the way to `target`, or with none out of the function. It jumps to the releases
    /// of an earlier way there as soon as that owned the same, and the code that follows is then not reached.
    pub(super) fn release_on_way_to(&mut self, target: Option<BlockId>, depth: usize) {
        if !self.shares_releases(depth) {
            return self.release_down_to(depth);
        }
        for index in (depth..self.owned.len()).rev() {
            let owned = self.owned[index];
            match self.shared_releases.get(&owned).and_then(|blocks| blocks.get(&target)) {
                _ if self.block.is_none() => return,
                Some(&block) => self.jump(block),
                None => {
                    let block = self.new_block("release");
                    self.shared_releases.entry(owned).or_default().insert(target, block);
                    self.enter(block);
                    self.end(owned);
                }
            }
        }
    }

    /// Has the value released when the current scope ends.
    pub(super) fn own(&mut self, value: Operand, ty: TypeId) -> Operand {
        if self.types.is_managed(ty) {
            self.owned.push(Owned::Value(value, ty));
        }
        value
    }

    /// Has the value released only if control leaves before `hand_over`.
    pub(super) fn hold(&mut self, held: &mut Held, value: Operand, ty: TypeId) -> Operand {
        held.0.extend(self.types.is_managed(ty).then_some(self.owned.len()));
        self.own(value, ty)
    }

    pub(super) fn hand_over(&mut self, Held(positions): Held) {
        let Some(&first) = positions.first() else { return };
        for (position, owned) in (first..).zip(self.owned.split_off(first)) {
            // Its shared releases go on to one of the held values.
            self.shared_releases.remove(&owned);
            self.owned.extend(positions.binary_search(&position).is_err().then_some(owned));
        }
    }

    /// Runs `leave` as if `local` owned nothing, and says whether it could. Shared releases leave nothing out, and
    /// deferred code may use the variable.
    pub(super) fn without_owner(&mut self, local: LocalId, leave: impl FnOnce(&mut Self)) -> bool {
        let is_deferred = |owned: &Owned| matches!(owned, Owned::Deferred(_));
        if self.shares_releases(0) || self.body.locals[local].is_in_out || self.owned.iter().any(is_deferred)
        {
            return false;
        }
        let variable = Owned::Value(Operand::Memory(self.declare(local)), self.body.locals[local].ty);
        let Some(position) = self.owned.iter().rposition(|&owned| owned == variable) else { return false };
        self.owned.remove(position);
        leave(self);
        self.owned.insert(position, variable);
        true
    }
}
