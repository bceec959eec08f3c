//! Turns a chain of `else if`s that compare one value with constants into a `Switch`.
//!
//! Needs: `simplify`, `dead_code` and `flow`, so that each test is alone in its block, with the same value on the
//! left and a constant on the right.

use rustc_hash::FxHashSet;

use crate::id::IdVec;
use crate::ir::{BlockId, Condition, Edge, Function, Op, Terminator, Value};
use crate::opt::Context;
use crate::opt::analysis::{count_entries, count_uses};
use crate::opt::tools::edit::refresh_layout;

const FEWEST_CASES: usize = 4;

/// A block's branch, as `value == key ? equal : unequal`.
struct Link<'a> {
    test: Value,
    value: Value,
    key: u64,
    equal: &'a Edge,
    unequal: &'a Edge,
}

fn link(function: &Function, block: BlockId) -> Option<Link<'_>> {
    let Terminator::Branch { test, then, otherwise } = &function.blocks[block].terminator else {
        return None;
    };
    let Op::Compare(condition @ (Condition::Eq | Condition::Ne), value, key) = function.op(*test) else {
        return None;
    };
    let (equal, unequal) = if condition == Condition::Eq { (then, otherwise) } else { (otherwise, then) };
    Some(Link { test: *test, value, key: function.as_constant(key)?, equal, unequal })
}

pub fn run(function: &mut Function, _: &Context) -> bool {
    if function.layout.iter().filter_map(|&block| link(function, block)).count() < FEWEST_CASES {
        return false;
    }
    let (entries, uses) = (count_entries(function), count_uses(function));
    let mut is_absorbed = IdVec::filled(false, function.blocks.len());
    let mut changed = false;
    for position in 0..function.layout.len() {
        let head = function.layout[position];
        let Some(mut last) = link(function, head).filter(|_| !is_absorbed[head]) else { continue };
        let mut cases = vec![(last.key, last.equal.clone())];
        while let block = last.unequal.target
            && let Some(next) = link(function, block)
            && next.value == last.value
            && (entries[block], uses[next.test]) == (1, 1)
            && function.blocks[block].parameters.is_empty()
            && function.blocks[block].insts == [next.test]
        {
            is_absorbed[block] = true;
            cases.push((next.key, next.equal.clone()));
            last = next;
        }
        if cases.len() >= FEWEST_CASES {
            let mut keys = FxHashSet::default();
            cases.retain(|&(key, _)| keys.insert(key));
            function.blocks[head].terminator =
                Terminator::Switch { value: last.value, cases, default: last.unequal.clone() };
            changed = true;
        }
    }
    if changed {
        refresh_layout(function);
    }
    changed
}
