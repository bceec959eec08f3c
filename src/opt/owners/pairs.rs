//! Removes a `Retain` together with the matching `Release` on each path from it.
//!
//! Storage that is retained already has an owner. If nothing between the two can remove that owner, or read the
//! count of owners, then counting the second owner makes no difference.
//!
//! Needs: `split` and `forward`, since the `Retain` and the `Release` have to name the same value.

use rustc_hash::FxHashSet;

use super::webs::Webs;
use crate::id::IdVec;
use crate::ir::{BlockId, Cfg, Function, Op, Terminator, Value};
use crate::opt::Context;

/// How many instructions and blocks one search may visit.
const LONGEST_SEARCH: usize = 1000;
/// How many all the searches together may visit, for each instruction of the function.
const SEARCH_PER_INSTRUCTION: usize = 10;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let mut retains = Vec::new();
    for &block in &function.layout {
        for (index, &inst) in function.blocks[block].insts.iter().enumerate() {
            if let Op::Retain { data } = function.op(inst) {
                retains.push((block, index, data));
            }
        }
    }
    if retains.is_empty()
        || !function.placed_insts().any(|inst| matches!(function.op(inst), Op::Release { .. }))
    {
        return false;
    }
    let mut search = Search {
        function,
        context,
        cfg: Cfg::new(function),
        webs: Webs::new(function),
        is_removed: IdVec::filled(false, function.insts.len()),
        budget: LONGEST_SEARCH + SEARCH_PER_INSTRUCTION * function.insts.len(),
    };
    let mut changed = false;
    // Inner pairs go first, since a `Release` stops the search for another.
    for &(block, index, data) in retains.iter().rev() {
        let Some(releases) = search.releases(block, index, data) else { continue };
        let retain = function.blocks[block].insts[index];
        context.remark(function, function.insts[retain].origin, || {
            "did not count this copy as an owner: the original outlasts it unchanged".into()
        });
        releases.into_iter().chain([retain]).for_each(|inst| search.is_removed[inst] = true);
        changed = true;
    }
    let is_removed = search.is_removed;
    for &block in &function.layout {
        function.blocks[block].insts.retain(|&inst| !is_removed[inst]);
    }
    changed
}

struct Search<'a> {
    function: &'a Function,
    context: &'a Context<'a>,
    cfg: Cfg,
    webs: Webs,
    is_removed: IdVec<Value, bool>,
    budget: usize,
}

impl Search<'_> {
    /// The releases that go with the `Retain` at `index` in `start`, if they may all be removed.
    fn releases(&mut self, start: BlockId, index: usize, data: Value) -> Option<Vec<Value>> {
        let function = self.function;
        let floor = self.budget.saturating_sub(LONGEST_SEARCH);
        let (mut entered, mut crossed) = (FxHashSet::default(), FxHashSet::default());
        let mut releases = Vec::new();
        let mut pending = vec![(start, index + 1)];
        'paths: while let Some((block, first)) = pending.pop() {
            for &inst in &function.blocks[block].insts[first..] {
                self.budget = self.budget.checked_sub(1).filter(|&left| left >= floor)?;
                match function.op(inst) {
                    _ if self.is_removed[inst] => {}
                    Op::Release { data: released, .. } if released == data => {
                        releases.push(inst);
                        continue 'paths;
                    }
                    _ if self.interferes(inst, data) => return None,
                    _ => {}
                }
            }
            if let Terminator::Return(_) = function.blocks[block].terminator {
                return None;
            }
            crossed.insert(block);
            for next in function.successors(block) {
                self.budget = self.budget.checked_sub(1).filter(|&left| left >= floor && next != start)?;
                if entered.insert(next) {
                    pending.push((next, 0));
                }
            }
        }
        let is_sealed =
            |&block: &BlockId| self.cfg.predecessors(block).iter().all(|from| crossed.contains(from));
        entered.iter().all(is_sealed).then_some(releases)
    }

    fn interferes(&self, inst: Value, data: Value) -> bool {
        match self.function.op(inst) {
            Op::Reserve { data: other, .. } if self.function.as_constant(other).is_some() => false,
            // An array that only this function has seen cannot be this storage, though it may hold it as an
            // element.
            Op::Unshare { data: other, .. } | Op::Reserve { data: other, .. } => {
                !self.webs.is_closed(other) || self.webs.leader(other) == self.webs.leader(data)
            }
            _ => self.context.may_release(self.function, inst),
        }
    }
}
