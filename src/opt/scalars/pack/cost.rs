//! Weighs a block with its pairs against the block as it is, in instructions.
//!
//! A scalar that is wanted after its pair is taken from its lane. One that is wanted before has to be computed as
//! well, and so have its operands. A loaded scalar is always loaded again, which is no dearer.

use rustc_hash::{FxHashMap, FxHashSet};

use super::emit::has_alternating;
use super::pairs::{Kind, Pair, Pairs};
use crate::id::IdVec;
use crate::ir::{Function, Op, Ty, Value};
use crate::machine::Cpu;
use crate::opt::analysis::is_pure;

/// A pair's load has to wait if two scalar stores have only just written it, so a narrow gain is not worth taking.
const LEAST_SAVING: usize = 2;

/// How many instructions the pairs save, if that is enough.
pub fn saving(function: &Function, pairs: &Pairs, uses: &IdVec<Value, u32>, cpu: Cpu) -> Option<usize> {
    let mut tally = Tally { pairs, computed: FxHashMap::default(), wanted: FxHashSet::default(), cost: 0 };
    let mut paired_stores = FxHashSet::default();
    for pair in &pairs.all {
        tally.cost += cost_of(pair, cpu);
        match (pair.kind, pair.place) {
            (Kind::Store(_), _) => paired_stores.extend(pair.lanes),
            (Kind::Load, _) | (_, None) => {}
            (_, Some(place)) => {
                tally.computed.extend(pair.lanes.map(|lane| (lane, (place, lane == pair.lanes[1]))))
            }
        }
    }
    pairs.all.iter().for_each(|pair| tally.want_gathered_operands(pair));

    let mut local_uses = FxHashMap::<Value, u32>::default();
    for (place, &inst) in pairs.insts.iter().enumerate().rev() {
        if local_uses.get(&inst).copied().unwrap_or(0) < uses[inst] {
            tally.want(inst, pairs.insts.len());
        }
        let op = function.op(inst);
        let can_go = function.ty(inst) == Ty::F64 && (is_pure(op) || matches!(op, Op::Load(..)));
        let stays = if can_go { tally.wanted.contains(&inst) } else { !paired_stores.contains(&inst) };
        tally.cost += usize::from(stays);
        function.for_each_operand(inst, |operand| {
            *local_uses.entry(operand).or_default() += 1;
            if stays {
                tally.want(operand, place);
            }
        });
    }
    pairs.insts.len().checked_sub(tally.cost).filter(|&saving| saving >= LEAST_SAVING)
}

fn cost_of(pair: &Pair, cpu: Cpu) -> usize {
    match pair.kind {
        Kind::Gathered { is_invariant: true } => 0,
        // It makes each lane wait for the other.
        Kind::Gathered { .. } if pair.lanes[0] != pair.lanes[1] => 2,
        Kind::Alternating(ops, _) if !has_alternating(ops, cpu) => 3,
        Kind::Load
        | Kind::Store(_)
        | Kind::Binary(..)
        | Kind::Alternating(..)
        | Kind::SquareRoot(_)
        | Kind::Swapped(_)
        | Kind::Gathered { .. } => 1,
    }
}

struct Tally<'a> {
    pairs: &'a Pairs,
    /// The place of the pair that computes a scalar, and whether the scalar still has to come out of the upper lane.
    computed: FxHashMap<Value, (usize, bool)>,
    /// The scalars whose own instructions stay.
    wanted: FxHashSet<Value>,
    cost: usize,
}

impl Tally<'_> {
    fn want(&mut self, scalar: Value, place: usize) {
        match self.computed.get_mut(&scalar) {
            Some((ready, needs_move)) if *ready < place => {
                self.cost += usize::from(std::mem::take(needs_move))
            }
            _ => _ = self.wanted.insert(scalar),
        }
    }

    fn want_gathered_operands(&mut self, pair: &Pair) {
        let pairs = self.pairs;
        let operands = match &pair.kind {
            Kind::Store(operand) | Kind::SquareRoot(operand) => std::slice::from_ref(operand),
            Kind::Binary(_, operands) | Kind::Alternating(_, operands) => operands,
            Kind::Load | Kind::Swapped(_) | Kind::Gathered { .. } => return,
        };
        for operand in operands.iter().map(|&operand| &pairs.all[operand]) {
            if let Some(place) = pair.place.filter(|_| is_made_of_scalars(pairs, operand)) {
                operand.lanes.into_iter().for_each(|lane| self.want(lane, place));
            }
        }
    }
}

fn is_made_of_scalars(pairs: &Pairs, pair: &Pair) -> bool {
    match pair.kind {
        Kind::Swapped(other) => is_made_of_scalars(pairs, &pairs.all[other]),
        kind => matches!(kind, Kind::Gathered { .. }),
    }
}
