//! Lays out the blocks around the vector loops.
//!
//! ```text
//! checks ─▶ setup ─▶ unrolled vector loop ─▶ vector loop ─▶ finish ─▶ exit
//!    └───────────────────▶ the original loop ◀────────────────┘        ▲
//!                                  └───────────────────────────────────┘
//! ```

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Attempt;
use super::body::Body;
use super::lanes::{Counter, Parts};
use super::masks::Mask;
use super::overlap::Conflict;
use super::reduction::Reduction;
use crate::ir::{
    Address, Base, BinaryOp, BlockId, Condition, Conversion, Edge, Function, Op, Origin, Terminator, Ty,
    UnaryOp, Value, VectorOp,
};
use crate::machine::Cpu;
use crate::opt::loops::trip_count::Require;
use crate::opt::tools::edit::{Cursor, Emit};

/// With fewer iterations than this, entering and leaving the vector loop costs more than it saves.
const FEWEST_ITERATIONS: u32 = 4;

type Values = SmallVec<[Value; 4]>;

#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub cpu: Cpu,
    pub body: &'a Body,
    pub reductions: &'a [Reduction],
    pub conflicts: &'a [Conflict],
    /// How many iterations run at once. The narrowest values fill one vector, and wider ones take several.
    pub lanes: u32,
    pub leaves_last_iteration: bool,
}

pub struct Vectorised {
    pub entry: BlockId,
    /// The new exit block of the original loop. Its parameters are the loop-carried values.
    pub exit: Option<BlockId>,
    pub lanes: u32,
    /// How many instructions `lanes` iterations take.
    pub cost: usize,
}

pub struct Builder<'a> {
    pub function: &'a mut Function,
    pub plan: Plan<'a>,
    /// The type of every vector.
    pub ty: Ty,
    /// Where instructions go.
    block: BlockId,
    origin: Origin,
    /// Holds scalars, and runs whether or not the vector loops do.
    pub checks: BlockId,
    /// Holds the vectors that never change.
    pub setup: BlockId,
    requirements: Vec<(Condition, Value, Value)>,
    /// The first value and the stride of each induction variable that is assumed to fit in 32 bits.
    pub narrow_counters: Vec<(Value, i64, Conversion)>,
    pub firsts: FxHashMap<Value, Value>,
    pub constant_splats: FxHashMap<u64, Value>,
    pub set_up: FxHashMap<Op, Value>,
    pub invariants: FxHashSet<Value>,
    bases: FxHashMap<Address, Value>,
    pub stage: Stage,
    /// These two cache what the current copy of the body has computed.
    pub vectors: FxHashMap<(Value, Ty), Parts>,
    pub masks: FxHashMap<(Value, Ty), Mask>,
}

/// The vector loop that is being built.
pub struct Stage {
    pub before: BlockId,
    pub header: BlockId,
    /// How many iterations have run before it.
    pub start: Value,
    pub counters: Vec<Counter>,
}

impl Emit for Builder<'_> {
    fn function(&self) -> &Function {
        self.function
    }

    fn emit(&mut self, op: Op, ty: Ty) -> Value {
        Cursor { function: self.function, block: self.block, origin: self.origin }.emit(op, ty)
    }
}

impl Require for Builder<'_> {
    fn require(&mut self, condition: Condition, a: Value, b: Value) {
        self.requirements.push((condition, a, b));
    }
}

impl Plan<'_> {
    /// Makes a vector loop for each of `stages`, with that many copies of the body. The last has one.
    pub fn build(self, function: &mut Function, stages: &[u32]) -> Attempt<Vectorised> {
        let origin = function.blocks[self.body.latch].origin;
        let [checks, setup] =
            ["vector_checks", "vector_setup"].map(|label| function.new_block(label, origin));
        let start = function.constant(Ty::I64, 0, origin);
        let builder = Builder {
            function,
            plan: self,
            ty: if self.cpu.vector_bytes() == 32 { Ty::V256 } else { Ty::V128 },
            block: checks,
            origin,
            checks,
            setup,
            requirements: Vec::new(),
            narrow_counters: Vec::new(),
            firsts: FxHashMap::default(),
            constant_splats: FxHashMap::default(),
            set_up: FxHashMap::default(),
            invariants: FxHashSet::default(),
            bases: FxHashMap::default(),
            stage: Stage { before: setup, header: setup, start, counters: Vec::new() },
            vectors: FxHashMap::default(),
            masks: FxHashMap::default(),
        };
        builder.build(stages)
    }
}

impl Builder<'_> {
    pub fn within<T>(&mut self, block: BlockId, emit: impl FnOnce(&mut Self) -> T) -> T {
        let current = std::mem::replace(&mut self.block, block);
        let result = emit(self);
        self.block = current;
        result
    }

    pub fn add_parameter(&mut self, block: BlockId, ty: Ty) -> Value {
        self.function.add_parameter(block, ty, self.origin)
    }

    fn build(mut self, stages: &[u32]) -> Attempt<Vectorised> {
        let Plan { body, reductions, conflicts, lanes, leaves_last_iteration, .. } = self.plan;
        let trip_count = self.trip_count()?;
        let available = self.with_constant(BinaryOp::Sub, trip_count, leaves_last_iteration.into());
        self.require_of_constant(Condition::SGe, available, lanes.max(FEWEST_ITERATIONS).into());
        conflicts.iter().try_for_each(|&conflict| self.require_order(conflict, trip_count))?;

        self.block = self.setup;
        let mut totals: Values = reductions.iter().map(|it| self.empty_accumulator(it)).collect();
        for &copies in stages {
            let end = self.with_constant(BinaryOp::And, available, u64::from(lanes * copies).wrapping_neg());
            totals = self.vector_loop(copies, end, totals)?;
            self.stage.start = end;
        }
        let cost = self.function.blocks[self.stage.header].insts.len() - super::LOOP_OVERHEAD;
        let exit = self.finish(trip_count, &totals)?;

        self.block = self.checks;
        self.require_narrow_counters(trip_count);
        let scalar =
            Edge { target: body.header, arguments: body.carried.iter().map(|it| it.first).collect() };
        for (condition, a, b) in std::mem::take(&mut self.requirements) {
            let next = self.function.new_block("vector_checks", self.origin);
            self.branch((condition, a, b), next.into(), scalar.clone());
            self.block = next;
        }
        self.function.blocks[self.block].terminator = Terminator::Jump(self.setup.into());
        Ok(Vectorised { entry: self.checks, exit, lanes, cost })
    }

    fn branch(&mut self, (condition, a, b): (Condition, Value, Value), then: Edge, otherwise: Edge) {
        let test = self.compare(condition, a, b);
        self.function.blocks[self.block].terminator = Terminator::Branch { test, then, otherwise };
    }

    /// Runs the iterations up to `end`, and returns the accumulators as they are after that.
    fn vector_loop(&mut self, copies: u32, end: Value, totals: Values) -> Attempt<Values> {
        let Plan { reductions, lanes, .. } = self.plan;
        let [header, after] =
            ["vector", "end_vector"].map(|label| self.function.new_block(label, self.origin));
        let (before, start) = (std::mem::replace(&mut self.block, header), self.stage.start);
        self.stage = Stage { before, header, start, counters: Vec::new() };
        let iteration = self.add_parameter(header, Ty::I64);
        let mut running: Values = totals.iter().map(|_| self.add_parameter(header, self.ty)).collect();

        // The copies are combined with each other first, so that only one instruction depends on the previous
        // iteration.
        let mut fresh = vec![None; reductions.len()];
        for copy in 0..copies {
            self.body(iteration, copy * lanes)?;
            for (reduction, fresh) in reductions.iter().zip(&mut fresh) {
                *fresh = self.accumulate(reduction, *fresh)?;
            }
        }
        for ((reduction, total), fresh) in reductions.iter().zip(&mut running).zip(fresh) {
            *total = self.fold(reduction, *total, fresh.expect("a reduction has a term"))?;
        }

        let next = self.with_constant(BinaryOp::Add, iteration, (copies * lanes).into());
        let counters = std::mem::take(&mut self.stage.counters);
        let mut go_on = |block, iteration, totals: Values, counter: fn(&Counter) -> Value| {
            let arguments =
                [iteration].into_iter().chain(totals.clone()).chain(counters.iter().map(counter)).collect();
            let (again, leave) =
                (Edge { target: header, arguments }, Edge { target: after, arguments: totals });
            self.within(block, |this| this.branch((Condition::Ne, iteration, end), again, leave));
        };
        go_on(before, start, totals, |counter| counter.initial);
        go_on(header, next, running, |counter| counter.current);
        self.block = after;
        Ok(reductions.iter().map(|_| self.add_parameter(after, self.ty)).collect())
    }

    /// Emits the loads and stores of `lanes` iterations from `iteration + skipped`, in order, with the values that
    /// they need.
    fn body(&mut self, iteration: Value, skipped: u32) -> Attempt<()> {
        self.vectors.clear();
        self.masks.clear();
        let (body, origin) = (self.plan.body, self.origin);
        // The index and the offset, in elements, of the lowest lane.
        let (index, lowest) = match body.is_backward() {
            true => (self.unary(UnaryOp::Neg, iteration), -((skipped + self.plan.lanes - 1) as i32)),
            false => (iteration, skipped as i32),
        };
        for access in body.streams() {
            self.origin = self.function.insts[access.inst].origin;
            // Nearby accesses share a base. A large offset is added to the base, so that the offsets of the parts
            // still fit.
            let near = i16::try_from(access.address.offset).map_or(0, i32::from);
            let start = Address { offset: access.address.offset - near, ..access.address };
            let base = self.bases.get(&start).copied().unwrap_or_else(|| self.first_address(start));
            self.bases.insert(start, base);
            let (size, vector) = (access.ty.bytes(), self.ty);
            let addresses = (0..self.parts(access.ty)? as u32).map(|part| Address {
                base: Base::Value(base),
                index: Some(index),
                scale: size as u8,
                offset: near + lowest * size as i32 + (part * vector.bytes()) as i32,
            });
            match self.function.op(access.inst) {
                Op::Load(_, kind) => {
                    let parts = addresses.map(|address| self.emit(Op::Load(address, kind), vector)).collect();
                    self.vectors.insert((access.inst, access.ty), parts);
                }
                Op::Store(_, value, kind) => {
                    for (address, part) in addresses.zip(self.lanes(value, access.ty)?) {
                        self.emit(Op::Store(address, part, kind), Ty::Void);
                    }
                }
                _ => unreachable!("an access loads or stores"),
            }
        }
        self.origin = origin;
        Ok(())
    }

    /// Passes the loop-carried values to the original loop or, if no iteration remains, to a new exit block.
    fn finish(&mut self, trip_count: Value, totals: &[Value]) -> Attempt<Option<BlockId>> {
        let (Plan { body, reductions, leaves_last_iteration, .. }, done) = (self.plan, self.stage.start);
        let mut totals = reductions.iter().zip(totals);
        let mut arguments = Values::new();
        for carried in &body.carried {
            arguments.push(match body.stride(carried.parameter) {
                Some(stride) => self.advanced(carried.first, stride, done),
                None => {
                    let (reduction, &total) = totals.next().expect("a value without a stride is a reduction");
                    self.conclude(reduction, total)?
                }
            });
        }
        if self.ty == Ty::V256 {
            self.emit(Op::Vector(VectorOp::End, self.ty, [done; 3]), Ty::Void);
        }
        let rest = Edge { target: body.header, arguments: arguments.clone() };
        if leaves_last_iteration {
            self.function.blocks[self.block].terminator = Terminator::Jump(rest);
            return Ok(None);
        }
        let exit = self.function.new_block("loop_exit", self.origin);
        for &argument in &arguments {
            self.add_parameter(exit, self.function.ty(argument));
        }
        self.function.blocks[exit].terminator = Terminator::Jump(body.exit.clone());
        self.branch((Condition::Ne, done, trip_count), rest, Edge { target: exit, arguments });
        Ok(Some(exit))
    }
}
