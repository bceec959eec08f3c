//! Folds, simplifies and numbers values, in one walk down the dominator tree.
//!
//! An instruction is seen after its operands, which are then already in their simplest form. So a rule looks
//! only a level or two deep, and whatever it emits goes through the rules in turn.
//!
//! Needs: `split`, since it does not follow a value through a variable in memory. It leaves unused instructions for
//! `dead_code`.

mod address;
mod algebra;
mod bits;
mod compare;

use rustc_hash::FxHashMap;

use crate::id::IdVec;
use crate::ir::{
    BinaryOp, BlockId, CallId, Callee, Cfg, Condition, Dominators, Edge, Function, Inst, Linkage, Op, Origin,
    Symbol, Symbols, Terminator, Ty, Value,
};
use crate::opt::Context;
use crate::opt::analysis::{constant_operand, is_pure};
use crate::opt::tools::edit::{Emit, Replacements, refresh_layout, take_terminator};

pub fn run(function: &mut Function, context: &Context) -> bool {
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(function, &cfg);
    let entry = function.entry();
    let mut simplifier = Simplifier {
        symbols: context.symbols,
        dominators: &dominators,
        block: entry,
        origin: function.blocks[entry].origin,
        depth: 0,
        numbered: FxHashMap::with_capacity_and_hasher(
            function.insts.len().min(Simplifier::NUMBERED_AT_FIRST),
            Default::default(),
        ),
        constants: FxHashMap::with_capacity_and_hasher(Simplifier::CONSTANTS_AT_FIRST, Default::default()),
        keys: FxHashMap::default(),
        truths: FxHashMap::default(),
        replacements: Replacements::default(),
        incoming: IdVec::filled(Incoming::Nothing, function.insts.len()),
        entries: IdVec::filled(Entries::None, function.blocks.len()),
        has_lost_edges: false,
        function,
    };
    simplifier.entries[entry] = Entries::Many;
    simplifier.share_constants();
    simplifier.note_back_edges(&cfg);
    dominators.preorder.iter().for_each(|&block| simplifier.visit(block));
    if simplifier.has_lost_edges {
        refresh_layout(function);
    }
    true
}

/// The arguments that a block parameter has been seen to get.
#[derive(Clone, Copy)]
enum Incoming {
    Nothing,
    Only(Value),
    /// A constant, on edges where it is known to equal this other value.
    Either(Value, Value),
    Various,
}

/// The live edges that lead into a block, other than those from blocks that it dominates.
#[derive(Clone, Copy)]
enum Entries {
    None,
    /// One side of a branch on this test.
    Branch(Value, bool),
    /// One case of a switch on this value.
    Case(Value, u64),
    Many,
}

struct Simplifier<'a> {
    function: &'a mut Function,
    symbols: &'a Symbols,
    dominators: &'a Dominators,
    /// The block that new instructions go in, and their origin.
    block: BlockId,
    origin: Origin,
    /// How deeply the rules have called each other.
    depth: u32,
    /// An entry here or in `truths` holds only where its block dominates.
    numbered: FxHashMap<(Op, Ty), (Value, BlockId)>,
    truths: FxHashMap<Value, (bool, BlockId)>,
    /// Likewise, the values that a branch or a switch has found to equal a constant.
    keys: FxHashMap<Value, (u64, BlockId)>,
    constants: FxHashMap<(Op, Ty), Value>,
    replacements: Replacements,
    incoming: IdVec<Value, Incoming>,
    entries: IdVec<BlockId, Entries>,
    has_lost_edges: bool,
}

impl Emit for Simplifier<'_> {
    fn function(&self) -> &Function {
        self.function
    }

    fn emit(&mut self, op: Op, ty: Ty) -> Value {
        let inst = Inst { op, ty, origin: self.origin };
        match op {
            Op::Const(_) | Op::Symbol(_) => {
                *self.constants.entry((op, ty)).or_insert_with(|| self.function.insts.push(inst))
            }
            _ => self.simplest(op, ty, None),
        }
    }
}

impl Simplifier<'_> {
    /// Rules that call on each other stop here, so that one instruction takes bounded time.
    const DEEPEST: u32 = 12;
    const NUMBERED_AT_FIRST: usize = 2048;
    const CONSTANTS_AT_FIRST: usize = 48;

    /// Keeps the table of a huge function within the cache. The walk never returns below a block that it has left.
    fn forget_values_out_of_scope(&mut self) {
        self.numbered.retain(|_, &mut (_, block)| self.dominators.dominates(block, self.block));
        self.numbered.reserve(self.numbered.len());
    }

    fn note_back_edges(&mut self, cfg: &Cfg) {
        for &block in &cfg.order {
            let terminator = take_terminator(self.function, block);
            for edge in terminator.edges().filter(|edge| cfg.position(edge.target) <= cfg.position(block)) {
                self.note_arguments(edge, None);
                if !self.dominators.dominates(edge.target, block) {
                    self.entries[edge.target] = Entries::Many;
                    let parameters = &self.function.blocks[edge.target].parameters;
                    parameters.iter().for_each(|&parameter| self.incoming[parameter] = Incoming::Various);
                }
            }
            self.function.blocks[block].terminator = terminator;
        }
    }

    /// `equality` is a constant, and a value that equals it on this edge.
    fn note_arguments(&mut self, edge: &Edge, equality: Option<(Value, Value)>) {
        for (&parameter, &argument) in
            self.function.blocks[edge.target].parameters.iter().zip(&edge.arguments)
        {
            let argument = self.replacements.resolve(argument);
            let equal = equality.filter(|&(constant, _)| constant == argument).map(|(_, equal)| equal);
            let is_passed =
                |earlier| [Some(argument), equal].contains(&Some(self.replacements.resolve(earlier)));
            self.incoming[parameter] = match self.incoming[parameter] {
                unchanged if argument == parameter => unchanged,
                Incoming::Nothing => {
                    equal.map_or(Incoming::Only(argument), |equal| Incoming::Either(argument, equal))
                }
                Incoming::Only(earlier) | Incoming::Either(earlier, _) | Incoming::Either(_, earlier)
                    if is_passed(earlier) =>
                {
                    Incoming::Only(self.replacements.resolve(earlier))
                }
                _ => Incoming::Various,
            };
        }
    }

    /// The constant and the value that are equal after this way into a block.
    fn equality(&self, entry: Entries) -> Option<(Value, Value)> {
        let Entries::Branch(test, truth) = entry else { return None };
        let Op::Compare(condition, value, constant) = self.function.op(test) else { return None };
        let is_equal = condition == if truth { Condition::Eq } else { Condition::Ne };
        (is_equal && self.function.as_constant(constant).is_some()).then_some((constant, value))
    }

    /// Of equal constants, the first stands for the rest.
    fn share_constants(&mut self) {
        for (value, inst) in self.function.insts.entries() {
            if matches!(inst.op, Op::Const(_) | Op::Symbol(_)) {
                let first = *self.constants.entry((inst.op, inst.ty)).or_insert(value);
                if first != value {
                    self.replacements.insert(value, first);
                }
            }
        }
    }

    fn visit(&mut self, block: BlockId) {
        self.block = block;
        match self.entries[block] {
            Entries::None => return,
            Entries::Branch(test, truth) => self.assume(test, truth),
            Entries::Case(value, key) => _ = self.keys.insert(value, (key, block)),
            Entries::Many => {}
        }
        for &parameter in &self.function.blocks[block].parameters {
            if let Incoming::Only(argument) | Incoming::Either(argument, _) = self.incoming[parameter] {
                self.replacements.insert(parameter, argument);
            }
        }
        let room = Vec::with_capacity(self.function.blocks[block].insts.len());
        let mut terminator = take_terminator(self.function, block);
        for inst in std::mem::replace(&mut self.function.blocks[block].insts, room) {
            if !self.visit_inst(inst) {
                terminator = Terminator::Unreachable;
                self.has_lost_edges = true;
                break;
            }
        }
        self.origin = self.function.blocks[block].origin;
        terminator.map_operands(|value| self.replacements.resolve(value));
        self.simplify_terminator(&mut terminator);
        for (index, edge) in terminator.edges().enumerate() {
            let (way, latest_test) = match terminator {
                Terminator::Branch { test, .. } => {
                    (Entries::Branch(test, index == 0), Entries::Branch(test, index == 0))
                }
                Terminator::Switch { value, ref cases, .. } if index < cases.len() => {
                    (Entries::Case(value, cases[index].0), self.entries[block])
                }
                _ => (Entries::Many, self.entries[block]),
            };
            let is_first = matches!(self.entries[edge.target], Entries::None);
            self.entries[edge.target] = if is_first { way } else { Entries::Many };
            self.note_arguments(edge, self.equality(latest_test));
        }
        self.function.blocks[block].terminator = terminator;
    }

    /// Returns whether execution can get past it.
    fn visit_inst(&mut self, inst: Value) -> bool {
        self.function.map_operands(inst, |operand| self.replacements.resolve(operand));
        let Inst { mut op, ty, origin } = self.function.insts[inst];
        self.origin = origin;
        let mut continues = true;
        match &mut op {
            op if is_pure(*op) => {
                let simplest = self.simplest(*op, ty, Some(inst));
                if simplest != inst {
                    self.replacements.insert(inst, simplest);
                }
                return true;
            }
            Op::Load(address, _) => {
                *address = self.fold_address(*address);
                if let Some(constant) = self.load_constant(*address, ty) {
                    self.replacements.insert(inst, constant);
                    return true;
                }
            }
            Op::Store(address, ..) => *address = self.fold_address(*address),
            Op::Guard { ok, .. } => match self.truth(*ok) {
                Some(true) => return true,
                Some(false) => continues = false,
                None => self.assume(*ok, true),
            },
            Op::Call(call) => {
                if let Callee::Indirect(pointer) = self.function.calls[*call].callee
                    && let Op::Symbol(Symbol::Function(callee)) = self.function.op(pointer)
                {
                    self.function.calls[*call].callee = Callee::Direct(callee);
                }
                op = self.short_copy(*call).unwrap_or(op);
            }
            // `memcpy` gives back its target.
            Op::Result { call, .. } => {
                if let Op::Copy { to, .. } = self.function.op(*call) {
                    self.replacements.insert(inst, to);
                    return true;
                }
            }
            Op::Copy { to, from, size } if to == from || *size == 0 => return true,
            // Null and constant storage have no owners to count.
            Op::Retain { data } | Op::Release { data, .. }
                if matches!(self.function.op(*data), Op::Const(0) | Op::Symbol(_)) =>
            {
                return true;
            }
            _ => {}
        }
        self.function.insts[inst].op = op;
        self.function.blocks[self.block].insts.push(inst);
        continues
    }

    /// A call of `memcpy` for a few bytes, as an instruction.
    fn short_copy(&self, call: CallId) -> Option<Op> {
        const LONGEST: u64 = 64;
        let call = &self.function.calls[call];
        let (&Callee::Direct(callee), &[(to, _), (from, _), (size, _)]) =
            (&call.callee, call.arguments.as_slice())
        else {
            return None;
        };
        let size = self.function.as_constant(size).filter(|size| (1..=LONGEST).contains(size))? as u32;
        let symbol = &self.symbols.functions[callee];
        (symbol.layer.is_trusted() && symbol.linkage == Linkage::Imported && symbol.name == "memcpy")
            .then_some(Op::Copy { to, from, size })
    }

    /// The value of a pure operation. If it has to be computed here, `existing` is the instruction to use.
    fn simplest(&mut self, op: Op, ty: Ty, existing: Option<Value>) -> Value {
        if self.depth < Self::DEEPEST {
            self.depth += 1;
            let simpler = self.apply_rules(op, ty);
            self.depth -= 1;
            if let Some(simpler) = simpler {
                return simpler;
            }
        }
        let key = match op {
            Op::Binary(op, a, b) if b < a && algebra::commutes(op) => Op::Binary(op, b, a),
            Op::Compare(condition, a, b) if b < a => Op::Compare(condition.swapped(), b, a),
            _ => op,
        };
        if self.numbered.len() == self.numbered.capacity() {
            self.forget_values_out_of_scope();
        }
        let entry = self.numbered.entry((key, ty));
        if let std::collections::hash_map::Entry::Occupied(found) = &entry
            && self.dominators.dominates(found.get().1, self.block)
        {
            return found.get().0;
        }
        let value =
            existing.unwrap_or_else(|| self.function.insts.push(Inst { op, ty, origin: self.origin }));
        entry.insert_entry((value, self.block));
        self.function.blocks[self.block].insts.push(value);
        value
    }

    fn assume(&mut self, test: Value, truth: bool) {
        if self.truth(test).is_none() {
            self.truths.insert(test, (truth, self.block));
            if let Some((value, key, is_equality)) = self.as_key_test(test)
                && truth == is_equality
            {
                self.keys.insert(value, (key, self.block));
            }
        }
    }

    fn truth(&self, test: Value) -> Option<bool> {
        if let Some(bits) = self.function.as_constant(test) {
            return Some(bits != 0);
        }
        self.here(self.truths.get(&test)).or_else(|| {
            let (value, key, is_equality) = self.as_key_test(test)?;
            Some((self.here(self.keys.get(&value))? == key) == is_equality)
        })
    }

    fn here<T: Copy>(&self, fact: Option<&(T, BlockId)>) -> Option<T> {
        fact.filter(|&&(_, block)| self.dominators.dominates(block, self.block)).map(|&(fact, _)| fact)
    }

    /// `test` as `value == key`, or with `false` as `value != key`.
    fn as_key_test(&self, test: Value) -> Option<(Value, u64, bool)> {
        let Op::Compare(condition @ (Condition::Eq | Condition::Ne), value, key) = self.function.op(test)
        else {
            return None;
        };
        Some((value, self.function.as_constant(key)?, condition == Condition::Eq))
    }

    /// A `Switch` with only two ways to go is a branch, whose outcome is then known on each side.
    fn as_branch(&mut self, terminator: &Terminator) -> Option<Terminator> {
        let Terminator::Switch { value, cases, default } = terminator else { return None };
        let fallback = &self.function.blocks[default.target];
        // The current block has been emptied for its visit.
        let is_exhaustive = default.target != self.block
            && fallback.insts.is_empty()
            && matches!(fallback.terminator, Terminator::Unreachable);
        let ((key, then), otherwise) = match &cases[..] {
            [only] => (only, default),
            [(_, first), second] if is_exhaustive => (second, first),
            _ => return None,
        };
        self.has_lost_edges |= cases.len() > 1;
        let key = self.constant(self.function.ty(*value), *key);
        let test = self.compare(Condition::Eq, *value, key);
        Some(Terminator::Branch { test, then: then.clone(), otherwise: otherwise.clone() })
    }

    fn simplify_terminator(&mut self, terminator: &mut Terminator) {
        if let Some(branch) = self.as_branch(terminator) {
            *terminator = branch;
        }
        let taken = match terminator {
            Terminator::Branch { test, then, otherwise } => {
                if let Some((opposite, 1)) = constant_operand(self.function, *test, BinaryOp::Xor) {
                    *test = opposite;
                    std::mem::swap(then, otherwise);
                }
                self.truth(*test).map(|truth| if truth { then } else { otherwise })
            }
            Terminator::Switch { value, cases, default } => {
                self.function.as_constant(*value).or_else(|| self.here(self.keys.get(value))).map(|bits| {
                    cases.iter_mut().find(|(key, _)| *key == bits).map_or(default, |(_, edge)| edge)
                })
            }
            _ => None,
        };
        if let Some(edge) = taken {
            *terminator = Terminator::Jump(edge.clone());
            self.has_lost_edges = true;
        }
    }
}
