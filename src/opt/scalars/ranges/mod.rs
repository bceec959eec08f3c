//! Range analysis: removes the checks and branches whose outcome is certain, and makes divisions cheaper.
//!
//! One walk down the dominator tree gathers facts from definitions, branches and guards. Loops are handled by
//! induction: the walk assumes something of each parameter of a header, such as "never below its first value", and
//! every back edge has to prove it again. If one cannot, the walk is repeated without that assumption. The function
//! is changed only after a walk that proves them all.
//!
//! Needs: `simplify`, which gives equal expressions one value and writes `i - 1` as an addition. It runs before
//! `rotate`, while a loop's test still dominates its body.

mod facts;
mod interval;

use self::facts::Facts;
use self::interval::Interval;
use crate::id::IdVec;
use crate::ir::{BinaryOp, BlockId, Cfg, Dominators, Edge, Function, Op, Symbols, Terminator, Ty, Value};
use crate::opt::Context;
use crate::opt::analysis::{constant_operand, is_division};

/// After this many failed walks, nothing is assumed.
const MOST_WALKS: usize = 4;

/// What is assumed of a loop's parameter, compared with the values that it enters the loop with.
#[derive(Clone, Copy, Default, PartialEq)]
struct Assumptions {
    never_lower: bool,
    never_higher: bool,
    /// No iteration increases it. So it is at most its first value, which says more than that value's interval
    /// does.
    never_increases: bool,
}

#[derive(Clone, Copy)]
enum Finding {
    /// The test of a guard, a selection or a branch.
    Certain(bool),
    /// A signed division of numbers that are not negative.
    Unsigned(BinaryOp),
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let can_gain = |inst| match function.op(inst) {
        Op::Binary(op, ..) => is_division(op),
        op => matches!(op, Op::Guard { .. }),
    };
    if !function.placed_insts().any(can_gain) {
        return false;
    }
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(function, &cfg);
    let mut assumptions = first_assumptions(function, &cfg, &dominators);
    for attempt in 1.. {
        if attempt > MOST_WALKS {
            assumptions.fill(Assumptions::default());
        }
        let mut walk = Walk::new(function, context.symbols, &cfg, &mut assumptions);
        dominators.preorder.iter().for_each(|&block| walk.visit(block, &dominators));
        if walk.is_sound {
            let Walk { findings, branches, .. } = walk;
            for &(inst, finding) in &findings {
                if let (Op::Guard { .. }, Finding::Certain(true)) = (function.op(inst), finding) {
                    let text = || "removed a check: the ranges of its operands prove it".into();
                    context.remark(function, function.insts[inst].origin, text);
                }
            }
            return apply(function, &findings, &branches);
        }
    }
    false
}

/// The assumptions to start from. An induction variable's step rules one out at once, which saves a walk.
fn first_assumptions(function: &Function, cfg: &Cfg, dominators: &Dominators) -> IdVec<Value, Assumptions> {
    let mut assumptions = IdVec::filled(
        Assumptions { never_lower: true, never_higher: true, never_increases: false },
        function.insts.len(),
    );
    for &block in &cfg.order {
        let is_backward = |edge: &&Edge| cfg.position(edge.target) <= cfg.position(block);
        for edge in function.blocks[block].terminator.edges().filter(is_backward) {
            for (&parameter, &argument) in function.blocks[edge.target].parameters.iter().zip(&edge.arguments)
            {
                let ty = function.ty(parameter);
                let assumption = &mut assumptions[parameter];
                match constant_operand(function, argument, BinaryOp::Add) {
                    _ if !ty.is_integer() || !dominators.dominates(edge.target, block) => {
                        *assumption = Assumptions::default()
                    }
                    Some((_, step)) if ty.signed(step) > 0 => assumption.never_higher = false,
                    Some(_) => {
                        (assumption.never_lower, assumption.never_increases) =
                            (false, assumption.never_higher)
                    }
                    None => {}
                }
            }
        }
    }
    assumptions
}

struct Walk<'a> {
    function: &'a Function,
    symbols: &'a Symbols,
    cfg: &'a Cfg,
    facts: Facts<'a>,
    assumptions: &'a mut IdVec<Value, Assumptions>,
    /// The union of what each parameter gets by forward edges, and the last such argument.
    incoming: IdVec<Value, (Interval, Option<Value>)>,
    is_sound: bool,
    findings: Vec<(Value, Finding)>,
    branches: Vec<(BlockId, bool)>,
}

impl<'a> Walk<'a> {
    fn new(
        function: &'a Function,
        symbols: &'a Symbols,
        cfg: &'a Cfg,
        assumptions: &'a mut IdVec<Value, Assumptions>,
    ) -> Self {
        let incoming = IdVec::filled((Interval::EMPTY, None), function.insts.len());
        let facts = Facts::new(function);
        Self {
            function,
            symbols,
            cfg,
            facts,
            assumptions,
            incoming,
            is_sound: true,
            findings: Vec::new(),
            branches: Vec::new(),
        }
    }

    fn visit(&mut self, id: BlockId, dominators: &Dominators) {
        let (function, block) = (self.function, &self.function.blocks[id]);
        self.facts.enter(id, dominators);
        let predecessors = self.cfg.predecessors(id);
        let entries = predecessors.iter().filter(|&&from| !dominators.dominates(id, from)).count();
        if entries == 1
            && let Terminator::Branch { test, then, .. } = &function.blocks[predecessors[0]].terminator
        {
            self.facts.assume(*test, then.target == id);
        }
        for &parameter in &block.parameters {
            let (first, assumptions) = (self.incoming[parameter], self.assumptions[parameter]);
            let low = if assumptions.never_lower { first.0.low } else { i64::MIN };
            let high = if assumptions.never_higher { first.0.high } else { i64::MAX };
            self.facts.narrow(parameter, Interval::new(low, high));
            if let Some(start) = first.1.filter(|_| assumptions.never_increases && entries == 1) {
                self.facts.add_bound(parameter, 0, start);
            }
        }
        block.insts.iter().for_each(|&inst| self.visit_inst(inst));
        if let Terminator::Branch { test, .. } = block.terminator {
            self.branches.extend(self.facts.decide(test).map(|truth| (id, truth)));
        }
        for (index, edge) in
            block.terminator.edges().enumerate().filter(|(_, edge)| !edge.arguments.is_empty())
        {
            let is_backward = self.cfg.position(edge.target) <= self.cfg.position(id);
            self.facts.briefly(|facts| {
                if let Terminator::Branch { test, .. } = block.terminator {
                    facts.assume(test, index == 0);
                }
                for (&parameter, &argument) in
                    function.blocks[edge.target].parameters.iter().zip(&edge.arguments)
                {
                    let (interval, first) = (facts.interval(argument), self.incoming[parameter].0);
                    if !is_backward {
                        self.incoming[parameter] = (first.union(interval), Some(argument));
                        continue;
                    }
                    let assumed = self.assumptions[parameter];
                    self.assumptions[parameter] = Assumptions {
                        never_lower: assumed.never_lower && interval.low >= first.low,
                        never_higher: assumed.never_higher && interval.high <= first.high,
                        never_increases: assumed.never_increases && facts.is_at_most(argument, 0, parameter),
                    };
                    self.is_sound &= self.assumptions[parameter] == assumed;
                }
            });
        }
    }

    fn visit_inst(&mut self, inst: Value) {
        let op = self.function.op(inst);
        // However a length was computed, it is not negative.
        if let Op::Guard { handler, arguments, .. } = op
            && self.symbols.functions[handler].reports_bad_index()
            && let Some(&length) = self.function.list(arguments).last()
        {
            self.facts.narrow(length, Interval::new(0, i64::MAX));
        }
        let finding = match op {
            Op::Guard { ok: test, .. } | Op::Select { test, .. } => {
                self.facts.decide(test).map(Finding::Certain)
            }
            Op::Binary(op @ (BinaryOp::SDiv | BinaryOp::SRem), a, b)
                if self.facts.interval(a).is_non_negative() && self.facts.interval(b).is_non_negative() =>
            {
                Some(Finding::Unsigned(if op == BinaryOp::SDiv { BinaryOp::UDiv } else { BinaryOp::URem }))
            }
            _ => None,
        };
        self.findings.extend(finding.map(|finding| (inst, finding)));
        match op {
            Op::Guard { ok, .. } => self.facts.assume(ok, true),
            _ if self.function.ty(inst).is_integer() => self.facts.define(inst),
            _ => {}
        }
    }
}

/// Puts constants in place of the certain tests, and leaves the rest to `simplify`.
fn apply(function: &mut Function, findings: &[(Value, Finding)], branches: &[(BlockId, bool)]) -> bool {
    for &(inst, finding) in findings {
        let mut op = function.op(inst);
        match (&mut op, finding) {
            (Op::Guard { ok: test, .. } | Op::Select { test, .. }, Finding::Certain(truth)) => {
                *test = function.constant(Ty::I8, truth.into(), function.insts[inst].origin);
            }
            (Op::Binary(op, ..), Finding::Unsigned(unsigned)) => *op = unsigned,
            _ => {}
        }
        function.insts[inst].op = op;
    }
    for &(block, truth) in branches {
        let constant = function.constant(Ty::I8, truth.into(), function.blocks[block].origin);
        if let Terminator::Branch { test, .. } = &mut function.blocks[block].terminator {
            *test = constant;
        }
    }
    !findings.is_empty() || !branches.is_empty()
}
