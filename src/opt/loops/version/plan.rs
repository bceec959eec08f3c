//! Decides which tests can be made once before a loop, instead of in every iteration.
//!
//! The analysis is optimistic. It starts by assuming that every `Unshare` finds one owner, and that every parameter
//! of the header without a step is invariant. A walk over the loop drops the assumptions that it disproves, and the
//! walks repeat until one disproves none.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{BinaryOp, BlockId, Condition, Conversion, Function, Op, Terminator, Value};
use crate::opt::Context;
use crate::opt::analysis::{
    Aliases, Counted, Exit, Footprint, Location, Shape, can_speculate, is_pure, written_back,
};

const MOST_WALKS: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// Equal to that value in every iteration, and safe to compute before the loop.
    Invariant(Value),
    /// Changes by the same amount in every iteration.
    Affine,
    Varying,
}

pub struct Plan {
    pub counted: Counted,
    /// The form of each value that the loop defines.
    pub forms: FxHashMap<Value, Form>,
    /// The guards to test beforehand, in the order that they run.
    pub guards: Vec<Value>,
    /// Each `Unshare` that will find one owner, and whether the first iteration is sure to reach it.
    pub unshares: Vec<(Value, bool)>,
}

impl Plan {
    pub fn form(&self, value: Value) -> Form {
        self.forms.get(&value).copied().unwrap_or(Form::Invariant(value))
    }

    pub fn is_invariant(&self, value: Value) -> bool {
        matches!(self.form(value), Form::Invariant(_))
    }

    /// The index and the length that `ok` compares, if the index is affine and the length is invariant.
    pub fn affine_check(&self, function: &Function, ok: Value) -> Option<(Value, Value)> {
        let (Op::Compare(Condition::ULt, index, length) | Op::Compare(Condition::UGt, length, index)) =
            function.op(ok)
        else {
            return None;
        };
        (self.form(index) == Form::Affine && self.is_invariant(length)).then_some((index, length))
    }
}

pub struct Survey<'a> {
    pub function: &'a Function,
    pub context: &'a Context<'a>,
    pub shape: &'a Shape,
    pub aliases: &'a Aliases<'a>,
    pub blocks: &'a [BlockId],
}

impl Survey<'_> {
    pub fn plan(&self, counted: Counted) -> Option<Plan> {
        let function = self.function;
        let mut plan =
            Plan { counted, forms: FxHashMap::default(), guards: Vec::new(), unshares: Vec::new() };
        let mut disproved = FxHashSet::default();
        if self.insts().any(|inst| self.context.may_share(function, inst)) {
            disproved.extend(self.insts().filter(|&inst| matches!(function.op(inst), Op::Unshare { .. })));
        }
        let mut can_count = plan.counted.exit.is_some();
        for _ in 0..MOST_WALKS {
            let known = disproved.len();
            self.walk(&mut plan, &mut disproved, can_count);
            if disproved.len() != known {
                continue;
            }
            if can_count && plan.counted.exit.is_some_and(|exit| !plan.is_invariant(exit.limit)) {
                can_count = false;
                continue;
            }
            return (!plan.guards.is_empty() || !plan.unshares.is_empty()).then_some(plan);
        }
        None
    }

    fn insts(&self) -> impl Iterator<Item = Value> {
        self.blocks.iter().flat_map(|&block| self.function.blocks[block].insts.iter().copied())
    }

    fn writes(&self, disproved: &FxHashSet<Value>) -> Footprint {
        let mut writes = Footprint::default();
        for inst in self.insts() {
            if written_back(self.function, inst).is_none_or(|unshare| disproved.contains(&unshare)) {
                self.context
                    .for_each_write(self.function, self.aliases, inst, |location| writes.add(location));
            }
        }
        writes
    }

    fn walk(&self, plan: &mut Plan, disproved: &mut FxHashSet<Value>, can_count: bool) {
        let (function, header, writes) = (self.function, self.blocks[0], self.writes(disproved));
        plan.forms.clear();
        plan.guards.clear();
        plan.unshares.clear();
        for carried in &plan.counted.carried {
            // If the counter's step is unknown, so is the trip count, and no other induction variable can be
            // bounded.
            let has_known_range =
                |exit: Exit| exit.stride().is_some() || exit.counter.parameter == carried.parameter;
            let form = match carried.step {
                Some(_) if can_count && plan.counted.exit.is_some_and(has_known_range) => Form::Affine,
                None if !disproved.contains(&carried.parameter) => Form::Invariant(carried.first),
                _ => Form::Varying,
            };
            plan.forms.insert(carried.parameter, form);
        }
        // Whether the first iteration is sure to get this far, once the tests have passed.
        let mut is_reached = true;
        // A check behind `if (i > 0)` would probably fail in the iterations that skip it, so it stays in the loop.
        let mut conditional = FxHashSet::default();
        for &block in self.blocks {
            if block != header && self.is_conditional(plan, block, &conditional) {
                conditional.insert(block);
            }
            let is_in_every_iteration = self.shape.dominators.dominates(block, plan.counted.latch);
            for &inst in &function.blocks[block].insts {
                let is_sure = is_reached && is_in_every_iteration;
                let form = match function.op(inst) {
                    Op::Guard { ok, .. } => {
                        let can_test = plan.is_invariant(ok) || plan.affine_check(function, ok).is_some();
                        match can_test && !conditional.contains(&block) {
                            true => plan.guards.push(inst),
                            false => is_reached = false,
                        }
                        continue;
                    }
                    Op::Unshare { data, .. } if plan.is_invariant(data) && !disproved.contains(&inst) => {
                        plan.unshares.push((inst, is_sure));
                        plan.form(data)
                    }
                    Op::Unshare { .. } => {
                        disproved.insert(inst);
                        Form::Varying
                    }
                    Op::Call(_) => {
                        is_reached &= !self.context.has_effect(function, inst);
                        Form::Varying
                    }
                    _ => self.form_of(plan, inst, &writes, is_sure),
                };
                plan.forms.insert(inst, form);
            }
            for edge in function.blocks[block].terminator.edges() {
                is_reached &= self.shape.loops.innermost(edge.target) == self.shape.loops.innermost(header);
                if edge.target == header || !self.blocks.contains(&edge.target) {
                    continue;
                }
                for (&parameter, &argument) in
                    function.blocks[edge.target].parameters.iter().zip(&edge.arguments)
                {
                    let form = Some(plan.form(argument))
                        .filter(|&form| form != Form::Affine)
                        .unwrap_or(Form::Varying);
                    let known = plan.forms.entry(parameter).or_insert(form);
                    if *known != form {
                        *known = Form::Varying;
                    }
                }
            }
        }
        for carried in &plan.counted.carried {
            if plan.is_invariant(carried.parameter)
                && plan.form(carried.next) != Form::Invariant(carried.first)
            {
                disproved.insert(carried.parameter);
            }
        }
    }

    /// Whether `block` is control dependent on a test of induction variables or invariants, rather than on a test
    /// of data. `conditional` has the earlier blocks that are.
    fn is_conditional(&self, plan: &Plan, block: BlockId, conditional: &FxHashSet<BlockId>) -> bool {
        let above = self.shape.dominators.parent(block).expect("the header dominates the loop");
        let is_affine_test = |test| match self.function.op(test) {
            Op::Compare(_, a, b) => plan.form(a) != Form::Varying && plan.form(b) != Form::Varying,
            _ => plan.is_invariant(test),
        };
        conditional.contains(&above)
            || self.shape.cfg.predecessors(block).len() == 1
                && matches!(self.function.blocks[above].terminator, Terminator::Branch { test, .. } if is_affine_test(test))
    }

    fn form_of(&self, plan: &Plan, inst: Value, writes: &Footprint, is_sure: bool) -> Form {
        use BinaryOp::{Add, Mul, Shl, Sub};
        let function = self.function;
        let (mut invariant, mut varying) = (true, false);
        function.for_each_operand(inst, |operand| {
            invariant &= plan.is_invariant(operand);
            varying |= plan.form(operand) == Form::Varying;
        });
        if invariant {
            let is_unwritten = |location: Location| !writes.may_overlap(&location);
            let is_same =
                is_pure(function.op(inst)) || self.aliases.loaded(function, inst).is_some_and(is_unwritten);
            let is_safe = is_sure || can_speculate(function, self.context.symbols, inst);
            return if is_same && is_safe { Form::Invariant(inst) } else { Form::Varying };
        }
        match function.op(inst) {
            _ if varying => Form::Varying,
            Op::Binary(Add | Sub, ..)
            | Op::Convert(Conversion::Truncate | Conversion::SignExtend | Conversion::ZeroExtend, _) => {
                Form::Affine
            }
            Op::Binary(Mul, a, b) if plan.is_invariant(a) || plan.is_invariant(b) => Form::Affine,
            Op::Binary(Shl, _, count) if plan.is_invariant(count) => Form::Affine,
            _ => Form::Varying,
        }
    }
}
