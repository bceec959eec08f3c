//! Decides what may be tested before a loop, in place of on every turn.
//!
//! The survey is hopeful: it takes every `Unshare` to find one owner, and every parameter of the loop to stay
//! as it is. Each walk gives up the hopes that it disproves, and only a walk that disproves none is acted on.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{BinaryOp, BlockId, Condition, Conversion, Function, Op, Terminator, Value};
use crate::opt::Context;
use crate::opt::analysis::{
    Aliases, Counted, Exit, Footprint, Location, Shape, can_speculate, is_pure, written_back,
};

const MOST_WALKS: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// The same as that value on every turn, and safe to compute before the loop.
    Fixed(Value),
    /// Changes by the same amount on every turn.
    Affine,
    Varying,
}

pub struct Plan {
    pub counted: Counted,
    /// Of the values that the loop defines.
    pub forms: FxHashMap<Value, Form>,
    /// The guards to test beforehand, in the order that they run.
    pub guards: Vec<Value>,
    /// Each `Unshare` that will find one owner, and whether the first turn is sure to reach it.
    pub unshares: Vec<(Value, bool)>,
}

impl Plan {
    pub fn form(&self, value: Value) -> Form {
        self.forms.get(&value).copied().unwrap_or(Form::Fixed(value))
    }

    pub fn is_fixed(&self, value: Value) -> bool {
        matches!(self.form(value), Form::Fixed(_))
    }

    /// The index and the length that `ok` compares, if only the index moves, and evenly.
    pub fn affine_check(&self, function: &Function, ok: Value) -> Option<(Value, Value)> {
        let (Op::Compare(Condition::ULt, index, length) | Op::Compare(Condition::UGt, length, index)) =
            function.op(ok)
        else {
            return None;
        };
        (self.form(index) == Form::Affine && self.is_fixed(length)).then_some((index, length))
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
        let mut given_up = FxHashSet::default();
        if self.insts().any(|inst| self.context.may_share(function, inst)) {
            given_up.extend(self.insts().filter(|&inst| matches!(function.op(inst), Op::Unshare { .. })));
        }
        let mut can_count = plan.counted.exit.is_some();
        for _ in 0..MOST_WALKS {
            let known = given_up.len();
            self.walk(&mut plan, &mut given_up, can_count);
            if given_up.len() != known {
                continue;
            }
            if can_count && plan.counted.exit.is_some_and(|exit| !plan.is_fixed(exit.limit)) {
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

    fn writes(&self, given_up: &FxHashSet<Value>) -> Footprint {
        let mut writes = Footprint::default();
        for inst in self.insts() {
            if written_back(self.function, inst).is_none_or(|unshare| given_up.contains(&unshare)) {
                self.context
                    .for_each_write(self.function, self.aliases, inst, |location| writes.add(location));
            }
        }
        writes
    }

    fn walk(&self, plan: &mut Plan, given_up: &mut FxHashSet<Value>, can_count: bool) {
        let (function, header, writes) = (self.function, self.blocks[0], self.writes(given_up));
        plan.forms.clear();
        plan.guards.clear();
        plan.unshares.clear();
        for carried in &plan.counted.carried {
            // The turns of a counter with an unknown step are not counted, so nothing else can be related to them.
            let keeps_pace =
                |exit: Exit| exit.stride().is_some() || exit.counter.parameter == carried.parameter;
            let form = match carried.step {
                Some(_) if can_count && plan.counted.exit.is_some_and(keeps_pace) => Form::Affine,
                None if !given_up.contains(&carried.parameter) => Form::Fixed(carried.first),
                _ => Form::Varying,
            };
            plan.forms.insert(carried.parameter, form);
        }
        // Whether the first turn is sure to get this far, once the tests have passed.
        let mut is_reached = true;
        // A check behind `if (i > 0)` is likely to fail on the turns that skip it, so it stays in the loop.
        let mut steered = FxHashSet::default();
        for &block in self.blocks {
            if block != header && self.is_steered(plan, block, &steered) {
                steered.insert(block);
            }
            let is_on_every_turn = self.shape.dominators.dominates(block, plan.counted.latch);
            for &inst in &function.blocks[block].insts {
                let is_sure = is_reached && is_on_every_turn;
                let form = match function.op(inst) {
                    Op::Guard { ok, .. } => {
                        let can_test = plan.is_fixed(ok) || plan.affine_check(function, ok).is_some();
                        match can_test && !steered.contains(&block) {
                            true => plan.guards.push(inst),
                            false => is_reached = false,
                        }
                        continue;
                    }
                    Op::Unshare { data, .. } if plan.is_fixed(data) && !given_up.contains(&inst) => {
                        plan.unshares.push((inst, is_sure));
                        plan.form(data)
                    }
                    Op::Unshare { .. } => {
                        given_up.insert(inst);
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
            if plan.is_fixed(carried.parameter) && plan.form(carried.next) != Form::Fixed(carried.first) {
                given_up.insert(carried.parameter);
            }
        }
    }

    /// Whether the way to a block depends on the counter or on a fixed test, and not just on data.
    fn is_steered(&self, plan: &Plan, block: BlockId, steered: &FxHashSet<BlockId>) -> bool {
        let above = self.shape.dominators.parent(block).expect("the header dominates the loop");
        let is_regular = |test| match self.function.op(test) {
            Op::Compare(_, a, b) => plan.form(a) != Form::Varying && plan.form(b) != Form::Varying,
            _ => plan.is_fixed(test),
        };
        steered.contains(&above)
            || self.shape.cfg.predecessors(block).len() == 1
                && matches!(self.function.blocks[above].terminator, Terminator::Branch { test, .. } if is_regular(test))
    }

    fn form_of(&self, plan: &Plan, inst: Value, writes: &Footprint, is_sure: bool) -> Form {
        use BinaryOp::{Add, Mul, Shl, Sub};
        let function = self.function;
        let (mut fixed, mut varying) = (true, false);
        function.for_each_operand(inst, |operand| {
            fixed &= plan.is_fixed(operand);
            varying |= plan.form(operand) == Form::Varying;
        });
        if fixed {
            let is_steady = |location: Location| !writes.may_overlap(&location);
            let is_same =
                is_pure(function.op(inst)) || self.aliases.loaded(function, inst).is_some_and(is_steady);
            let is_safe = is_sure || can_speculate(function, self.context.symbols, inst);
            return if is_same && is_safe { Form::Fixed(inst) } else { Form::Varying };
        }
        match function.op(inst) {
            _ if varying => Form::Varying,
            Op::Binary(Add | Sub, ..)
            | Op::Convert(Conversion::Truncate | Conversion::SignExtend | Conversion::ZeroExtend, _) => {
                Form::Affine
            }
            Op::Binary(Mul, a, b) if plan.is_fixed(a) || plan.is_fixed(b) => Form::Affine,
            Op::Binary(Shl, _, count) if plan.is_fixed(count) => Form::Affine,
            _ => Form::Varying,
        }
    }
}
