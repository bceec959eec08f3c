//! For `-O0`: the stretch of nodes over which each virtual register must be kept, and what it would like.
//!
//! The layout is in source order, so a value lives from its definition to its last use, or to the end of
//! any loop that it enters and is used in.

use regalloc2::{OperandConstraint, OperandKind, VReg};

use crate::x64::code::{Code, Exit};
use crate::x64::register::{Reg, RegSet};

#[derive(Clone, Copy)]
pub struct Interval {
    pub start: u32,
    pub end: u32,
    /// The register that a use will want it in.
    pub hint: Option<Reg>,
    /// The parameter that it is made for, just before a forward jump. The two can share a register.
    pub feeds: Option<VReg>,
    /// The registers that some node strictly inside the interval needs for itself.
    pub avoid: RegSet,
}

/// The first and last node of a loop.
type Loop = (u32, u32);

pub fn intervals(code: &Code) -> Vec<Interval> {
    let unseen = Interval { start: u32::MAX, end: 0, hint: None, feeds: None, avoid: RegSet::EMPTY };
    let mut intervals = vec![unseen; code.register_count];
    measure(code, &mut intervals);
    find_preferences(code, &mut intervals);
    intervals
}

/// The arguments of the jump that ends a block, each with its parameter.
#[inline]
pub fn passed(code: &Code, block: usize) -> impl Iterator<Item = (VReg, VReg)> {
    let block = &code.blocks[block];
    let (arguments, parameters): (&[VReg], &[VReg]) = match &block.exit {
        Exit::Jump(arguments) => (arguments, &code.blocks[code.block_index(block.successors[0])].parameters),
        _ => (&[], &[]),
    };
    arguments.iter().copied().zip(parameters.iter().copied())
}

/// Latest first. Where two loops overlap, the earlier is stretched to hold the later.
fn loops(code: &Code) -> Vec<Loop> {
    let mut loops = Vec::new();
    for (index, block) in code.blocks.iter().enumerate() {
        for header in code.successors(index).filter(|&target| target <= index) {
            loops.push((code.blocks[header].nodes.start as u32, block.nodes.end as u32 - 1));
        }
    }
    loops.sort_unstable_by(|a, b| b.cmp(a));
    let mut later: Vec<Loop> = Vec::new();
    for (start, end) in &mut loops {
        while let Some((_, inner_end)) = later.pop_if(|inner| inner.0 <= *end) {
            *end = inner_end.max(*end);
        }
        later.push((*start, *end));
    }
    loops
}

fn measure(code: &Code, intervals: &mut [Interval]) {
    let mut ahead = loops(code);
    let mut around: Vec<Loop> = Vec::new();
    for (index, block) in code.blocks.iter().enumerate() {
        let (first, last) = (block.nodes.start as u32, block.nodes.end as u32 - 1);
        while around.pop_if(|&mut (_, end)| end < first).is_some() {}
        around.extend(std::iter::from_fn(|| ahead.pop_if(|&mut (start, _)| start == first)));
        let mut touch = |register: VReg, node: u32| {
            let interval = &mut intervals[register.vreg()];
            interval.start = interval.start.min(node);
            interval.end = interval.end.max(node);
            if interval.start < first
                && let Some(&(_, end)) =
                    around.get(around.partition_point(|&(start, _)| start <= interval.start))
            {
                interval.end = interval.end.max(end);
            }
        };
        block.parameters.iter().for_each(|&parameter| touch(parameter, first));
        for node in block.nodes.clone() {
            code.demands_of(node).iter().for_each(|demand| touch(demand.vreg(), node as u32));
        }
        for (argument, parameter) in passed(code, index) {
            touch(argument, last);
            touch(parameter, last);
        }
    }
}

/// Walks backward, knowing for each register the next node that needs it.
fn find_preferences(code: &Code, intervals: &mut [Interval]) {
    let mut next_needed = [u32::MAX; 32];
    let mut next_of_any = u32::MAX;
    for (index, block) in code.blocks.iter().enumerate().rev() {
        for node in block.nodes.clone().rev() {
            let open = |interval: &mut Interval| {
                if next_of_any < interval.end {
                    let all = RegSet::GENERAL | RegSet::SSE;
                    let needed = all.iter().filter(|register| next_needed[register.index()] < interval.end);
                    interval.avoid = needed.fold(RegSet::EMPTY, |set, register| set | register);
                }
            };
            if node + 1 == block.nodes.end {
                for (argument, parameter) in passed(code, index) {
                    open(&mut intervals[parameter.vreg()]);
                    intervals[argument.vreg()].hint = intervals[parameter.vreg()].hint;
                    let fed = &mut intervals[argument.vreg()];
                    let is_brief = (fed.start + 1, fed.end) == (node as u32, node as u32);
                    if is_brief && block.nodes.len() > 1 && code.successors(index).all(|next| next > index) {
                        fed.feeds = Some(parameter);
                    }
                }
            }
            let demands = code.demands_of(node);
            for demand in demands {
                let interval = &mut intervals[demand.vreg().vreg()];
                match (demand.kind(), demand.constraint()) {
                    (OperandKind::Use, OperandConstraint::FixedReg(wanted)) => {
                        interval.hint = Some(wanted.into())
                    }
                    (OperandKind::Use, _) => {}
                    (OperandKind::Def, constraint) => {
                        open(interval);
                        if let (OperandConstraint::Reuse(input), Some(hint)) = (constraint, interval.hint) {
                            intervals[demands[input].vreg().vreg()].hint = Some(hint);
                        }
                    }
                }
            }
            for register in (code.nodes[node].clobbers | code.nodes[node].fixed).iter() {
                next_needed[register.index()] = node as u32;
                next_of_any = node as u32;
            }
        }
    }
}
