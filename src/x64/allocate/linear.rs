//! `-O0`: one pass, in which each virtual register gets one home for its whole life.
//!
//! So control flow needs no care, beyond the arguments of jumps. A node whose operands are not where it
//! wants them gets moves before and after. If it overwrites a live register, be that an alias or one
//! borrowed because none was free, the register is saved for the length of that node.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use regalloc2::{
    Allocation, Edit, Inst, Operand as Demand, OperandConstraint, OperandKind, OperandPos, Output, ProgPoint,
    RegClass, SpillSlot, VReg,
};

use super::intervals::{Interval, intervals, passed};
use super::moves::{Move, sequence_moves};
use crate::x64::abi::CALLER_SAVED;
use crate::x64::code::Code;
use crate::x64::register::{Reg, RegSet};

pub fn linear(code: &Code) -> Output {
    let mut allocator = Allocator {
        code,
        intervals: intervals(code),
        homes: vec![Allocation::none(); code.register_count],
        live: RegSet::EMPTY,
        live_until: [0; 32],
        spills: Spills { are_reused: !code.may_be_resumed, ..Spills::default() },
        node: 0,
        before: Vec::new(),
        after: Vec::new(),
        output: Output { allocs: vec![Allocation::none(); code.demands.len()], ..Output::default() },
    };
    for &(alias, register) in &code.aliases {
        allocator.homes[alias.vreg()] = in_register(register);
    }
    for (index, block) in code.blocks.iter().enumerate() {
        for &parameter in &block.parameters {
            // Only later blocks jump here.
            if allocator.homes[parameter.vreg()].is_none() {
                allocator.homes[parameter.vreg()] = allocator.spills.take(parameter.class(), 0, u32::MAX);
            }
        }
        for node in block.nodes.clone() {
            allocator.allocate_node(node, node + 1 == block.nodes.end && block.successors.is_empty());
        }
        allocator.pass_arguments(index);
    }
    Output { num_spillslots: allocator.spills.count, ..allocator.output }
}

fn in_register(register: Reg) -> Allocation {
    Allocation::reg(register.into())
}

fn register_of(place: Allocation) -> Option<Reg> {
    place.as_reg().map(Reg::from)
}

/// `rbp` is the frame pointer. A callee-saved register comes last, as it must be saved.
fn first_choice(class: RegClass, taken: RegSet) -> Option<Reg> {
    let free = RegSet::of_class(class) - Reg::RBP - taken;
    (free & CALLER_SAVED).first().or(free.first())
}

#[derive(Default)]
struct Spills {
    /// `longjmp` brings back the registers, but not what a later value has overwritten in the frame.
    are_reused: bool,
    count: usize,
    /// For each class, its slots by the last node that needs them.
    in_use: [BinaryHeap<Reverse<(u32, usize)>>; 2],
}

impl Spills {
    fn take(&mut self, class: RegClass, from: u32, until: u32) -> Allocation {
        let in_use = &mut self.in_use[class as usize];
        let slot = match in_use.peek() {
            Some(&Reverse((end, slot))) if end < from && self.are_reused => {
                in_use.pop();
                slot
            }
            _ => {
                self.count += super::spill_slots(class);
                self.count - super::spill_slots(class)
            }
        };
        in_use.push(Reverse((until, slot)));
        Allocation::stack(SpillSlot::new(slot))
    }
}

struct Allocator<'a> {
    code: &'a Code,
    intervals: Vec<Interval>,
    homes: Vec<Allocation>,
    /// The registers whose values outlive the current node.
    live: RegSet,
    live_until: [u32; 32],
    spills: Spills,
    node: u32,
    before: Vec<Move<RegClass>>,
    after: Vec<Move<RegClass>>,
    output: Output,
}

/// The registers that the current node has claimed so far.
struct Claims {
    /// Fixed or clobbered.
    reserved: RegSet,
    inputs: RegSet,
    /// Inputs that are read after the results are written, and the results.
    outputs: RegSet,
    /// Overwritten by the node or its moves.
    written: RegSet,
}

impl Allocator<'_> {
    fn allocate_node(&mut self, index: usize, leaves_function: bool) {
        self.node = index as u32;
        for register in self.live.iter() {
            if self.live_until[register.index()] <= self.node {
                self.live = self.live - register;
            }
        }
        let (node, demands) = (&self.code.nodes[index], self.code.demands_of(index));
        let first = self.code.demand_range(index).start;
        if node.fixed | node.clobbers == RegSet::EMPTY && self.try_without_moves(demands, first).is_some() {
            return;
        }
        // An interval may span a `return`, where restoring its register would overwrite the result.
        let mut survivors = if leaves_function { RegSet::EMPTY } else { self.live };
        let reserved = node.fixed | node.clobbers;
        let mut claims =
            Claims { reserved, inputs: RegSet::EMPTY, outputs: RegSet::EMPTY, written: reserved };

        // Inputs that can stay where they are go first, so that nothing else is put on top of them.
        let is_updated = |at: usize| {
            demands.get(at + 1).is_some_and(|next| next.constraint() == OperandConstraint::Reuse(at))
        };
        let inputs =
            || (0..demands.len()).filter(|&at| demands[at].kind() == OperandKind::Use && !is_updated(at));
        for at in inputs() {
            self.output.allocs[first + at] = self.input_at_home(demands[at], &mut claims);
        }
        for at in inputs() {
            if self.output.allocs[first + at].is_none() {
                self.output.allocs[first + at] = self.move_input(demands[at], &mut claims);
            }
        }
        for (at, &demand) in
            demands.iter().enumerate().filter(|(_, demand)| demand.kind() == OperandKind::Def)
        {
            let value = demand.vreg().vreg();
            if let (Some(parameter), OperandConstraint::Reg) =
                (self.intervals[value].feeds, demand.constraint())
                && demand.pos() == OperandPos::Late
                && register_of(self.homes[parameter.vreg()]).is_some_and(|home| !reserved.contains(home))
            {
                self.homes[value] = self.homes[parameter.vreg()];
            }
            // An alias or a parameter loses its old value.
            if let Some(home) = register_of(self.homes[value]) {
                survivors = survivors - home;
            }
            let place = self.place_result(demand, demands, &mut claims);
            self.output.allocs[first + at] = place;
            if let OperandConstraint::Reuse(input) = demand.constraint() {
                self.output.allocs[first + input] = place;
            }
        }

        for register in (survivors & claims.written).iter() {
            let (place, class) = (in_register(register), regalloc2::PReg::from(register).class());
            let slot = self.spills.take(class, self.node, self.node);
            self.before.push(Move { from: place, to: slot, detail: class });
            self.after.push(Move { from: slot, to: place, detail: class });
        }
        self.flush_moves();
    }

    /// Most nodes find their inputs in registers, and make one new value. This gives those the places that the general
    /// case would, sooner. If it fails, it has done only what that would do too.
    fn try_without_moves(&mut self, demands: &[Demand], first: usize) -> Option<()> {
        use {OperandConstraint::*, OperandKind::*, OperandPos::*};
        let (mut result, mut updated) = (None, None);
        for (at, demand) in demands.iter().enumerate() {
            match (demand.kind(), demand.pos(), demand.constraint()) {
                (Use, Early, Reg | Any) => {
                    self.output.allocs[first + at] =
                        Some(self.homes[demand.vreg().vreg()]).filter(|it| it.is_reg())?
                }
                (Def, Late, Reg) if result.is_none() => result = Some(at),
                (Def, Late, Reuse(input)) if result.is_none() => (result, updated) = (Some(at), Some(input)),
                _ => return None,
            }
        }
        let Some(result) = result else { return Some(()) };
        let value = demands[result].vreg();
        if self.homes[value.vreg()].is_some() || self.intervals[value.vreg()].feeds.is_some() {
            return None;
        }
        let places = &self.output.allocs[first..first + demands.len()];
        let source = updated.and_then(|input| register_of(places[input]));
        let others = (0..places.len()).filter(|&at| updated.is_some_and(|input| at != input && at != result));
        let taken = others.filter_map(|at| register_of(places[at])).fold(RegSet::EMPTY, |set, it| set | it);
        let home = self.settle(value, source, taken);
        self.output.allocs[first + result] = home;
        register_of(home).filter(|&home| source.is_none_or(|source| source == home)).map(drop)
    }

    /// Nothing if the input has to move.
    fn input_at_home(&self, demand: Demand, claims: &mut Claims) -> Allocation {
        let home = self.homes[demand.vreg().vreg()];
        match (demand.constraint(), register_of(home)) {
            (OperandConstraint::Any, None) => home,
            (OperandConstraint::Any | OperandConstraint::Reg, Some(register))
                if !claims.reserved.contains(register) =>
            {
                claims.read(demand, register);
                home
            }
            _ => Allocation::none(),
        }
    }

    fn move_input(&mut self, demand: Demand, claims: &mut Claims) -> Allocation {
        let register = match demand.constraint() {
            OperandConstraint::FixedReg(register) => register.into(),
            _ => self.borrow(demand.class(), claims.reserved | claims.inputs),
        };
        claims.read(demand, register);
        claims.written |= register;
        let to = in_register(register);
        self.before.push(Move { from: self.homes[demand.vreg().vreg()], to, detail: demand.class() });
        to
    }

    fn place_result(&mut self, demand: Demand, demands: &[Demand], claims: &mut Claims) -> Allocation {
        let (value, class) = (demand.vreg(), demand.class());
        let input = match demand.constraint() {
            OperandConstraint::Reuse(input) => Some(self.homes[demands[input].vreg().vreg()]),
            _ => None,
        };
        let is_early = input.is_some() || demand.pos() == OperandPos::Early;
        let taken = claims.reserved | claims.outputs | if is_early { claims.inputs } else { RegSet::EMPTY };
        let register = if let OperandConstraint::FixedReg(register) = demand.constraint() {
            // Another result may be about to arrive in any other reserved register.
            self.settle(value, Some(register.into()), taken - Reg::from(register));
            register.into()
        } else {
            let home = self.settle(value, input.and_then(register_of), taken);
            register_of(home).unwrap_or_else(|| self.borrow(class, taken))
        };
        claims.outputs |= register;
        claims.written |= register;
        let place = in_register(register);
        if let Some(from) = input.filter(|&from| from != place) {
            self.before.push(Move { from, to: place, detail: class });
        }
        let home = self.homes[value.vreg()];
        if home != place && self.intervals[value.vreg()].end > self.node {
            self.after.push(Move { from: place, to: home, detail: class });
        }
        place
    }

    /// Gives `value` its home, unless it has one, and marks that as live.
    #[inline]
    fn settle(&mut self, value: VReg, source: Option<Reg>, taken: RegSet) -> Allocation {
        let Interval { end, hint, avoid, .. } = self.intervals[value.vreg()];
        let home = &mut self.homes[value.vreg()];
        if home.is_none() {
            let taken = taken | self.live | avoid;
            let is_free = |register: &Reg| !taken.contains(*register);
            let liked = source.filter(is_free).or(hint.filter(is_free));
            *home = match liked.or_else(|| first_choice(value.class(), taken)) {
                Some(register) => in_register(register),
                None => self.spills.take(value.class(), self.node, end),
            };
        }
        if let Some(register) = register_of(*home) {
            self.live |= register;
            self.live_until[register.index()] = end.max(self.live_until[register.index()]);
        }
        *home
    }

    /// A register for the length of one node: a free one if there is any.
    fn borrow(&self, class: RegClass, taken: RegSet) -> Reg {
        first_choice(class, taken | self.live)
            .or_else(|| first_choice(class, taken))
            .expect("no node needs every register")
    }

    fn pass_arguments(&mut self, block: usize) {
        for (argument, parameter) in passed(self.code, block) {
            let from = self.homes[argument.vreg()];
            let to = match self.homes[parameter.vreg()] {
                home if home.is_some() => home,
                _ => self.settle(parameter, register_of(from), RegSet::EMPTY),
            };
            self.before.push(Move { from, to, detail: argument.class() });
        }
        self.flush_moves();
    }

    fn flush_moves(&mut self) {
        let (node, inst) = (self.node, Inst::new(self.node as usize));
        for (moves, point) in
            [(&mut self.before, ProgPoint::before(inst)), (&mut self.after, ProgPoint::after(inst))]
        {
            if !moves.is_empty() {
                let spare = |class| self.spills.take(class, node, node);
                let emit = |Move { from, to, .. }| self.output.edits.push((point, Edit::Move { from, to }));
                sequence_moves(moves, spare, emit);
            }
        }
    }
}

impl Claims {
    fn read(&mut self, demand: Demand, register: Reg) {
        self.inputs |= register;
        if demand.pos() == OperandPos::Late {
            self.outputs |= register;
        }
    }
}
