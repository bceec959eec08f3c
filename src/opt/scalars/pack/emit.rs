//! Puts the instructions of the pairs into their block. The scalars stay, but for the stores.

use rustc_hash::FxHashMap;

use super::pairs::{Kind, Pair, PairId, Pairs};
use crate::ir::{BinaryOp, BlockId, Function, Op, Ty, Value, VectorOp};
use crate::machine::Cpu;
use crate::opt::tools::edit::{Cursor, Emit, Replacements};

/// The first lane of `a`, and the second of `b`.
const ONE_OF_EACH: VectorOp = VectorOp::Shuffle(0b11_10_01_00);
const SWAP: VectorOp = VectorOp::Shuffle(0b01_00_11_10);

/// Whether one instruction does these two operations side by side.
pub fn has_alternating(ops: [BinaryOp; 2], cpu: Cpu) -> bool {
    ops == [BinaryOp::FSub, BinaryOp::FAdd]
        && VectorOp::SubtractAdd.least_cpu(Ty::F64).is_some_and(|least| least <= cpu)
}

/// A preheader has to be rewritten before the blocks of its loop, which add to it.
///
/// Adds to `replacements` the scalars that other blocks should take from lanes.
pub fn rewrite(
    function: &mut Function,
    cpu: Cpu,
    block: BlockId,
    preheader: BlockId,
    pairs: &Pairs,
    replacements: &mut Replacements,
) {
    function.blocks[block].insts.clear();
    let cursor = Cursor { origin: function.blocks[block].origin, function, block };
    let vectors = vec![None; pairs.all.len()];
    let mut emitter = Emitter { cursor, cpu, preheader, pairs, vectors, extracted: FxHashMap::default() };
    for (place, &inst) in pairs.insts.iter().enumerate() {
        let is_paired_store = |pair: &Pair| matches!(pair.kind, Kind::Store(_)) && pair.lanes.contains(&inst);
        if !pairs.all.iter().any(is_paired_store) {
            emitter.cursor.function.blocks[block].insts.push(inst);
        }
        emitter.cursor.origin = emitter.cursor.function.insts[inst].origin;
        (0..pairs.all.len())
            .filter(|&id| pairs.all[id].place == Some(place))
            .for_each(|id| _ = emitter.vector(id));
    }
    let extracted = emitter.extracted;
    // Uses that come before a pair keep its scalars. So each gets a new name for them, and the old means the lane.
    for (scalar, lane) in pairs.insts.iter().filter_map(|inst| Some((*inst, *extracted.get(inst)?))) {
        let own = function.insts.push(function.insts[scalar]);
        for index in 0..function.blocks[block].insts.len() {
            let inst = &mut function.blocks[block].insts[index];
            if *inst == lane {
                break;
            }
            if *inst == scalar {
                *inst = own;
            }
            let inst = *inst;
            function.map_operands(inst, |operand| if operand == scalar { own } else { operand });
        }
        replacements.insert(scalar, lane);
    }
}

struct Emitter<'a> {
    cursor: Cursor<'a>,
    cpu: Cpu,
    preheader: BlockId,
    pairs: &'a Pairs,
    vectors: Vec<Option<Value>>,
    /// Each computed scalar, as taken from its lane.
    extracted: FxHashMap<Value, Value>,
}

impl Emitter<'_> {
    fn operation(&mut self, op: VectorOp, [a, b]: [Value; 2]) -> Value {
        self.cursor
            .emit(Op::Vector(op, Ty::F64, [a, b, a]), if op == VectorOp::First { Ty::F64 } else { Ty::V128 })
    }

    fn vector(&mut self, id: PairId) -> Value {
        if let Some(vector) = self.vectors[id] {
            return vector;
        }
        let Pair { lanes, kind, .. } = self.pairs.all[id];
        let vector = match (kind, self.cursor.function.op(lanes[0])) {
            (Kind::Load, load) => self.cursor.emit(load, Ty::V128),
            (Kind::Store(values), Op::Store(address, _, access)) => {
                let values = self.vector(values);
                self.cursor.emit(Op::Store(address, values, access), Ty::Void)
            }
            (Kind::Store(_), _) => unreachable!("a pair of stores has stores"),
            (Kind::Binary(op, operands), _) => {
                self.compute(lanes, operands, |this, operands| this.operation(VectorOp::Binary(op), operands))
            }
            (Kind::Alternating(ops, operands), _) => self.compute(lanes, operands, |this, operands| {
                if has_alternating(ops, this.cpu) {
                    return this.operation(VectorOp::SubtractAdd, operands);
                }
                // Adding a negation would be shorter, but would change the sign of a NaN.
                let both = ops.map(|op| this.operation(VectorOp::Binary(op), operands));
                this.operation(ONE_OF_EACH, both)
            }),
            (Kind::SquareRoot(operand), _) => {
                self.compute(lanes, [operand; 2], |this, operands| this.operation(VectorOp::Sqrt, operands))
            }
            (Kind::Swapped(other), _) => {
                let other = self.vector(other);
                self.operation(SWAP, [other; 2])
            }
            (Kind::Gathered { is_invariant }, _) => {
                let block = self.cursor.block;
                self.cursor.block = if is_invariant { self.preheader } else { block };
                let op = if lanes[0] == lanes[1] { VectorOp::Splat } else { VectorOp::Pair };
                let vector = self.operation(op, lanes);
                self.cursor.block = block;
                vector
            }
        };
        *self.vectors[id].insert(vector)
    }

    /// Also takes the two scalars out again, for whatever else wants them.
    fn compute(
        &mut self,
        lanes: [Value; 2],
        operands: [PairId; 2],
        make: impl FnOnce(&mut Self, [Value; 2]) -> Value,
    ) -> Value {
        let operands = operands.map(|operand| self.vector(operand));
        let vector = make(self, operands);
        let swapped = self.operation(SWAP, [vector; 2]);
        for (scalar, holder) in lanes.into_iter().zip([vector, swapped]) {
            let lane = self.operation(VectorOp::First, [holder; 2]);
            self.extracted.entry(scalar).or_insert(lane);
        }
        vector
    }
}
