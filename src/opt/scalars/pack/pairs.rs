//! Finds the pairs of one block, from its stores up through their operands.
//!
//! The earlier access of a pair moves down to the later. It passes nothing that it depends on, judged by where
//! everything first stood, so the moves of several pairs do not disturb each other.

use rustc_hash::FxHashMap;

use crate::ir::BinaryOp::{self, FAdd, FDiv, FMul, FSub};
use crate::ir::{Address, BlockId, Function, Op, Ty, UnaryOp, Value};
use crate::opt::Context;
use crate::opt::analysis::{Aliases, Location};

/// How many instructions an access may move past.
const FARTHEST: usize = 24;
/// How many levels of operands decide which way round to pair those of a sum or a product.
const LOOKAHEAD: u32 = 2;

/// An index into `Pairs::all`.
pub type PairId = usize;

#[derive(Clone, Copy)]
pub enum Kind {
    Load,
    Store(PairId),
    Binary(BinaryOp, [PairId; 2]),
    /// One lane subtracts and the other adds. It has the operation of each.
    Alternating([BinaryOp; 2], [PairId; 2]),
    SquareRoot(PairId),
    /// Another pair, the other way round.
    Swapped(PairId),
    /// Two scalars that have to be brought together, which can be done before the loop if they are invariant.
    Gathered {
        is_invariant: bool,
    },
}

pub struct Pair {
    pub lanes: [Value; 2],
    pub kind: Kind,
    /// The place in the block of the later lane. A pair that only moves values has none, and is made when needed.
    pub place: Option<usize>,
}

pub struct Pairs {
    /// Each comes after its operands.
    pub all: Vec<Pair>,
    pub insts: Vec<Value>,
    pub places: FxHashMap<Value, usize>,
}

/// The stores of `f64`s that are close to each other in `insts` and adjacent in memory, the lower address first.
pub fn neighbouring_stores(function: &Function, insts: &[Value]) -> impl Iterator<Item = [Value; 2]> {
    let stores_float =
        |inst| matches!(function.op(inst), Op::Store(_, value, _) if function.ty(value) == Ty::F64);
    let stores = insts.iter().enumerate().filter(move |&(_, &inst)| stores_float(inst));
    stores.filter_map(move |(place, &low)| {
        let near = &insts[place.saturating_sub(FARTHEST)..insts.len().min(place + FARTHEST)];
        let highs = near.iter().filter(|&&high| stores_float(high) && are_adjacent(function, [low, high]));
        highs.map(|&high| [low, high]).next_back()
    })
}

/// Whether they are two loads or two stores, and the second is of the eight bytes after the first.
fn are_adjacent(function: &Function, [low, high]: [Value; 2]) -> bool {
    match (function.op(low), function.op(high)) {
        (Op::Load(low, low_access), Op::Load(high, high_access))
        | (Op::Store(low, _, low_access), Op::Store(high, _, high_access)) => {
            low_access == high_access
                && low.offset.checked_add(8).is_some_and(|offset| high == Address { offset, ..low })
        }
        _ => false,
    }
}

impl Pairs {
    pub fn find(
        function: &Function,
        context: &Context,
        aliases: &Aliases,
        block: BlockId,
        is_invariant: &dyn Fn(Value) -> bool,
    ) -> Self {
        let insts = function.blocks[block].insts.clone();
        let places = insts.iter().enumerate().map(|(place, &inst)| (inst, place)).collect();
        let pairs = Self { all: Vec::new(), insts, places };
        let mut finder =
            Finder { function, context, aliases, is_invariant, pairs, known: FxHashMap::default() };
        neighbouring_stores(function, &function.blocks[block].insts)
            .for_each(|stores| finder.start_from(stores));
        finder.pairs
    }
}

struct Finder<'a> {
    function: &'a Function,
    context: &'a Context<'a>,
    aliases: &'a Aliases<'a>,
    is_invariant: &'a dyn Fn(Value) -> bool,
    pairs: Pairs,
    known: FxHashMap<[Value; 2], PairId>,
}

impl Finder<'_> {
    fn start_from(&mut self, stores: [Value; 2]) {
        let is_taken = self.pairs.all.iter().any(|pair| pair.lanes.iter().any(|lane| stores.contains(lane)));
        let [Op::Store(_, low, _), Op::Store(_, high, _)] = stores.map(|store| self.function.op(store))
        else {
            unreachable!("only stores are listed")
        };
        if !is_taken && self.likeness([low, high], 0) > 0 && self.can_meet(stores) {
            let values = self.pair([low, high]);
            self.add(stores, Kind::Store(values));
        }
    }

    fn add(&mut self, lanes: [Value; 2], kind: Kind) -> PairId {
        let only_moves = matches!(kind, Kind::Swapped(_) | Kind::Gathered { .. });
        let place = self.span(lanes).filter(|_| !only_moves).map(|(_, later)| later);
        self.known.insert(lanes, self.pairs.all.len());
        self.pairs.all.push(Pair { lanes, kind, place });
        self.pairs.all.len() - 1
    }

    /// The places of the earlier and of the later, if both are in the block.
    fn span(&self, [a, b]: [Value; 2]) -> Option<(usize, usize)> {
        let (&a, &b) = self.pairs.places.get(&a).zip(self.pairs.places.get(&b))?;
        Some((a.min(b), a.max(b)))
    }

    fn pair(&mut self, lanes @ [low, high]: [Value; 2]) -> PairId {
        if let Some(&known) = self.known.get(&lanes) {
            return known;
        }
        let is_here = low != high && self.span(lanes).is_some();
        let kind = match lanes.map(|lane| self.function.op(lane)) {
            _ if is_here && self.can_load(lanes) => Kind::Load,
            _ if is_here && (self.can_load([high, low]) || self.known.contains_key(&[high, low])) => {
                Kind::Swapped(self.pair([high, low]))
            }
            [Op::Unary(UnaryOp::FSqrt, a), Op::Unary(UnaryOp::FSqrt, b)] if is_here => {
                Kind::SquareRoot(self.pair([a, b]))
            }
            _ if is_here && let Some((ops, operands)) = self.arithmetic(lanes, LOOKAHEAD) => {
                let operands = operands.map(|lanes| self.pair(lanes));
                if ops[0] == ops[1] {
                    Kind::Binary(ops[0], operands)
                } else {
                    Kind::Alternating(ops, operands)
                }
            }
            _ => Kind::Gathered { is_invariant: lanes.into_iter().all(self.is_invariant) },
        };
        self.add(lanes, kind)
    }

    /// If two values can be computed together, their operations, and their operands paired in the best way.
    fn arithmetic(&self, lanes: [Value; 2], depth: u32) -> Option<([BinaryOp; 2], [[Value; 2]; 2])> {
        let [Op::Binary(low, a, b), Op::Binary(high, c, d)] = lanes.map(|lane| self.function.op(lane)) else {
            return None;
        };
        let crossed = match (low, high) {
            (FMul, FMul) | (FAdd | FSub, FAdd) => Some([[a, d], [b, c]]),
            (FAdd, FSub) => Some([[b, c], [a, d]]),
            (FSub, FSub) | (FDiv, FDiv) => None,
            _ => return None,
        };
        let score =
            |operands: [[Value; 2]; 2]| operands.map(|it| self.likeness(it, depth)).iter().sum::<u32>();
        let straight = [[a, c], [b, d]];
        Some(([low, high], crossed.filter(|&crossed| score(crossed) > score(straight)).unwrap_or(straight)))
    }

    /// How well two values would do as a pair, looking `depth` levels into their operands.
    fn likeness(&self, lanes @ [low, high]: [Value; 2], depth: u32) -> u32 {
        match lanes.map(|lane| self.function.op(lane)) {
            _ if are_adjacent(self.function, lanes) => 4,
            _ if low == high || are_adjacent(self.function, [high, low]) => 3,
            _ if lanes.into_iter().all(self.is_invariant) => 2,
            [Op::Binary(..), Op::Binary(..)] if let Some(depth) = depth.checked_sub(1) => {
                let below = |(_, operands): (_, [[Value; 2]; 2])| operands.map(|it| self.likeness(it, depth));
                self.arithmetic(lanes, depth).map(below).map_or(0, |[a, b]| 1 + a + b)
            }
            [Op::Binary(a, ..), Op::Binary(b, ..)] => {
                (a == b || matches!((a, b), (FAdd, FSub) | (FSub, FAdd))).into()
            }
            [Op::Unary(UnaryOp::FSqrt, _), Op::Unary(UnaryOp::FSqrt, _)] => 1,
            _ => 0,
        }
    }

    fn can_load(&self, lanes: [Value; 2]) -> bool {
        are_adjacent(self.function, lanes) && self.can_meet(lanes)
    }

    /// Whether the earlier of two accesses can move down to the later.
    fn can_meet(&self, accesses: [Value; 2]) -> bool {
        let Self { function, context, aliases, .. } = *self;
        let Some((earlier, later)) = self.span(accesses).filter(|(a, b)| b - a <= FARTHEST) else {
            return false;
        };
        let moved = self.pairs.insts[earlier];
        let stored = aliases.stored(function, moved);
        let location = stored.or_else(|| aliases.loaded(function, moved)).expect("an access loads or stores");
        let mut is_free = true;
        for &passed in &self.pairs.insts[earlier + 1..later] {
            let mut check = |other: Location| is_free &= !other.may_overlap(&location);
            context.for_each_write(function, aliases, passed, &mut check);
            if stored.is_some() {
                aliases.for_each_read(function, passed, check);
            }
            // These may free the storage that it lies in.
            is_free &= !matches!(function.op(passed), Op::Call(_)) && !context.may_release(function, passed);
        }
        is_free
    }
}
