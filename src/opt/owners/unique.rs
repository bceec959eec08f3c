//! Removes each `Unshare` of storage that is sure to have one owner, and the store of its result.
//!
//! The result of an `Unshare` or a `Reserve` has one owner, until an instruction that may add another. A forward
//! data-flow analysis finds the set of such values at each point. It is optimistic: it assumes that a loop keeps
//! the whole set, and walks again if a back edge disproves that.
//!
//! Needs: `split` and `forward`, since it follows the address of storage through values and not through memory. It
//! finds more after `pairs` has removed a `Retain`.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::webs::Webs;
use crate::id::IdVec;
use crate::ir::{BlockId, Function, Op, Value};
use crate::opt::Context;
use crate::opt::analysis::written_back;
use crate::opt::tools::edit::{self, Replacements};

/// When the set is this large, the oldest value is dropped. That keeps the pass linear.
const MOST_VALUES: usize = 32;
const MOST_WALKS: usize = 10;

type Unique = SmallVec<[Value; 8]>;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let unshares: Vec<_> =
        function.placed_insts().filter(|&inst| matches!(function.op(inst), Op::Unshare { .. })).collect();
    if unshares.is_empty() {
        return false;
    }
    edit::refresh_layout(function);
    let webs = Webs::new(function);
    let mut flow = Flow {
        function,
        context,
        tested: unshares.into_iter().map(|inst| webs.leader(inst)).collect(),
        webs,
        entries: IdVec::filled(None, function.blocks.len()),
        needless: FxHashMap::default(),
    };
    flow.entries[function.entry()] = Some(Unique::new());
    if !(0..MOST_WALKS).any(|_| flow.walk()) || flow.needless.is_empty() {
        return false;
    }
    let (needless, mut replacements) = (flow.needless, Replacements::default());
    edit::rewrite(function, |cursor, inst| {
        if let Some(&data) = needless.get(&inst) {
            let text = || "removed a test for sharing: nothing can have added an owner".into();
            context.remark(cursor.function, cursor.origin, text);
            replacements.insert(inst, data);
        }
        !needless.contains_key(&written_back(cursor.function, inst).unwrap_or(inst))
    });
    replacements.apply(function);
    true
}

struct Flow<'a> {
    function: &'a Function,
    context: &'a Context<'a>,
    webs: Webs,
    /// The webs that have an `Unshare`. No others need to be tracked.
    tested: FxHashSet<Value>,
    entries: IdVec<BlockId, Option<Unique>>,
    /// Each `Unshare` that is sure to return its operand, mapped to that operand.
    needless: FxHashMap<Value, Value>,
}

impl Flow<'_> {
    /// Returns whether the analysis has converged: no back edge took a value out of its header's set.
    fn walk(&mut self) -> bool {
        let function = self.function;
        let mut is_settled = true;
        let mut is_passed = IdVec::filled(false, function.blocks.len());
        self.needless.clear();
        for &id in &function.layout {
            is_passed[id] = true;
            let mut unique = self.entries[id].clone().expect("a block comes after one that leads to it");
            function.blocks[id].insts.iter().for_each(|&inst| self.visit(inst, &mut unique));
            for edge in function.blocks[id].terminator.edges() {
                let parameters = &function.blocks[edge.target].parameters;
                let mut passed: Unique =
                    unique.iter().copied().filter(|value| !parameters.contains(value)).collect();
                let pairs = parameters.iter().zip(&edge.arguments);
                let pairs = pairs.filter(|&(_, &argument)| self.holds(&unique, argument));
                pairs.for_each(|(&parameter, _)| self.add(&mut passed, parameter));
                let known = self.entries[edge.target].get_or_insert_with(|| passed.clone());
                let count = known.len();
                known.retain(|value| passed.contains(value));
                is_settled &= known.len() == count || !is_passed[edge.target];
            }
        }
        is_settled
    }

    /// Null counts too, since it never reaches an `Unshare`.
    fn holds(&self, unique: &Unique, value: Value) -> bool {
        unique.contains(&value) || self.function.as_constant(value) == Some(0)
    }

    fn add(&self, unique: &mut Unique, value: Value) {
        if self.tested.contains(&self.webs.leader(value)) && !unique.contains(&value) {
            if unique.len() == MOST_VALUES {
                unique.remove(0);
            }
            unique.push(value);
        }
    }

    fn visit(&mut self, inst: Value, unique: &mut Unique) {
        match self.function.op(inst) {
            Op::Unshare { data, .. } | Op::Reserve { data, .. } => {
                if matches!(self.function.op(inst), Op::Unshare { .. }) && unique.contains(&data) {
                    self.needless.insert(inst, data);
                }
                self.add(unique, inst);
            }
            _ if !unique.is_empty() && self.context.may_share(self.function, inst) => {
                unique.retain(|value| !self.webs.is_stored(*value));
                self.function.for_each_operand(inst, |shared| {
                    unique.retain(|value| self.webs.leader(*value) != self.webs.leader(shared));
                });
            }
            _ => {}
        }
    }
}
