//! `-O2`: removes the moves that splitting leaves behind.
//!
//! `regalloc2` gives a value one place at a time. So it spills a value again that is still in its slot, and
//! moves one back to a register that never lost it, often in every iteration of a loop.

use regalloc2::{Allocation, OperandConstraint, OperandKind, Output};

use super::places::{Liveness, PLACE_COUNT, Places, Step, Steps, index_of, only};
use crate::x64::code::Code;

pub fn tidy(code: &Code, allocation: &mut Output) {
    if allocation.edits.is_empty() {
        return;
    }
    let steps = Steps::new(code, allocation);
    let mut is_news = vec![true; allocation.edits.len()];
    // What each place was last moved from. It is only a hint, as the layout is not the order of execution.
    let mut sources = [None; PLACE_COUNT];
    for (block, copies) in copies_on_entry(code, &steps).into_iter().enumerate() {
        let Some(mut copies) = copies else { continue };
        for &step in steps.of(block) {
            match step {
                Step::Move { edit, from, to } if copies.are_equal(from, to) => is_news[edit] = false,
                Step::Move { from, to, .. } => {
                    if let Some(index) = index_of(to) {
                        sources[index] = Some(from).filter(|from| from.is_reg());
                    }
                }
                Step::Node { node, written, .. } => {
                    let original = |place| {
                        sources[index_of(place)?]
                            .filter(|&it| copies.are_equal(it, place) && only(it) & written == 0)
                    };
                    read_originals(code, allocation, node, original);
                }
            }
            copies.follow(step);
        }
    }
    keep_edits(allocation, &is_news);
    keep_edits(allocation, &Liveness::new(code, allocation).is_needed);
}

fn keep_edits(allocation: &mut Output, is_kept: &[bool]) {
    let mut is_kept = is_kept.iter();
    allocation.edits.retain(|_| is_kept.next() == Some(&true));
}

/// Has a node read originals where any register will do, which may leave their copies unused.
fn read_originals(
    code: &Code,
    allocation: &mut Output,
    node: usize,
    original: impl Fn(Allocation) -> Option<Allocation>,
) {
    let demands = code.demands_of(node);
    for (index, place) in allocation.allocs[code.demand_range(node)].iter_mut().enumerate() {
        if demands[index].kind() == OperandKind::Use
            && matches!(demands[index].constraint(), OperandConstraint::Reg | OperandConstraint::Any)
            && let Some(original) = original(*place)
            && demands.iter().all(|other| other.constraint() != OperandConstraint::Reuse(index))
        {
            *place = original;
        }
    }
}

/// For each place, the others that are sure to hold the same.
#[derive(Clone, PartialEq)]
struct Copies([Places; PLACE_COUNT]);

fn members(mut places: Places) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (places != 0).then(|| places.trailing_zeros() as usize)?;
        places &= places - 1;
        Some(first)
    })
}

impl Copies {
    fn are_equal(&self, a: Allocation, b: Allocation) -> bool {
        a == b || index_of(a).is_some_and(|a| self.0[a] & only(b) != 0)
    }

    fn forget(&mut self, places: Places) {
        for place in members(places) {
            members(std::mem::take(&mut self.0[place])).for_each(|other| self.0[other] &= !(1 << place));
        }
    }

    fn follow(&mut self, step: Step) {
        match step {
            Step::Node { written, .. } => self.forget(written),
            Step::Move { from, to, .. } if self.are_equal(from, to) => {}
            Step::Move { from, to, .. } => {
                self.forget(only(to));
                if let (Some(from), Some(to)) = (index_of(from), index_of(to)) {
                    self.0[to] = self.0[from] | 1 << from;
                    members(self.0[to]).for_each(|other| self.0[other] |= 1 << to);
                }
            }
        }
    }

    /// Keeps what also holds on another path, and says whether anything was lost.
    fn meet(&mut self, other: &Self) -> bool {
        let mut lost = 0;
        for (own, other) in self.0.iter_mut().zip(other.0) {
            lost |= *own & !other;
            *own &= other;
        }
        lost != 0
    }
}

/// Nothing for a block that is never reached.
fn copies_on_entry(code: &Code, steps: &Steps) -> Vec<Option<Copies>> {
    let mut on_entry = vec![None; code.blocks.len()];
    let mut is_stale = vec![false; code.blocks.len()];
    (on_entry[0], is_stale[0]) = (Some(Copies([0; PLACE_COUNT])), true);
    while is_stale.contains(&true) {
        for block in 0..code.blocks.len() {
            if !std::mem::take(&mut is_stale[block]) {
                continue;
            }
            let mut copies = on_entry[block].clone().expect("only a reached block goes stale");
            steps.of(block).iter().for_each(|&step| copies.follow(step));
            for next in code.successors(block) {
                is_stale[next] |= match &mut on_entry[next] {
                    Some(known) => known.meet(&copies),
                    unreached => unreached.replace(copies.clone()).is_none(),
                };
            }
        }
    }
    on_entry
}
