//! Index-set splitting: gives the interior of a loop over a row a copy that does not test for the borders.
//!
//! A stencil asks in every iteration whether `x - 1 >= 0` and `x + 1 < width`, or wraps round with `% width`. For all
//! but a few iterations the answers are the same. Without the questions, the copy can be versioned and vectorised.
//!
//! ```text
//! preheader ─▶ choose ─▶ the interior, up to its end ───────────────────────▶ resume ─▶ exit
//!                ▲  └──▶ the original, up to the interior or to the limit ──▶   │
//!                └──────────────────────────────────────────────────────────────┘
//! ```
//!
//! The iterations run in the same order as before. Which answers hold in the interior is a guess, but its ends are
//! computed so that they do hold there. After a wrong guess it is short or empty.
//!
//! Needs: `rotate`, so that the latch has the exit test, and `unroll`, which makes the neighbours' offsets constants.
//! `divide` comes later, since it hides a remainder.

mod borders;

use self::borders::{Borders, Interior, may_be_border};
use super::recurrence::Recurrences;
use crate::id::IdVec;
use crate::ir::Condition::{SLe, SLt};
use crate::ir::{BinaryOp, BlockId, Edge, Function, Op, Terminator, Value};
use crate::opt::Context;
use crate::opt::analysis::{Counted, Exit, defining_blocks};
use crate::opt::tools::duplicate::{copy_blocks, isolate_regions};
use crate::opt::tools::edit::{Cursor, Emit, Replacements, new_forwarder, refresh_layout, take_terminator};
use crate::opt::tools::preheaders::prepare_loops;
use crate::opt::tools::promote;

/// In instructions and blocks.
const LARGEST_LOOP: usize = 400;
/// What all the copies may add to one function.
const GROWTH: usize = 1500;

struct Split<'a> {
    blocks: &'a [BlockId],
    preheader: BlockId,
    latch: BlockId,
    exit: Exit,
    borders: Borders,
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    if !function.placed_insts().any(|inst| may_be_border(function, inst)) {
        return false;
    }
    let Some((shape, preheaders)) = prepare_loops(function) else { return false };
    let defining_blocks = defining_blocks(function);
    let mut headers = IdVec::filled(None, function.blocks.len());
    let (mut room, mut splits) = (GROWTH, Vec::new());
    for id in shape.innermost_loops() {
        let (blocks, preheader) = (shape.loops.blocks(id), preheaders[id]);
        let size: usize = blocks.iter().map(|&block| function.blocks[block].insts.len() + 1).sum();
        let insts = || blocks.iter().flat_map(|&block| function.blocks[block].insts.iter().copied());
        if size <= LARGEST_LOOP.min(room)
            && insts().any(|inst| may_be_border(function, inst))
            && insts().any(|inst| matches!(function.op(inst), Op::Load(..) | Op::Store(..)))
            && !insts().any(|inst| matches!(function.op(inst), Op::Call(_)))
            && let Some(Counted { latch, carried, exit: Some(exit), .. }) =
                Counted::new(function, &shape, &defining_blocks, id, preheader)
            && let Some(borders) =
                Borders::find(function, blocks, exit, Recurrences::new(function, blocks, &carried))
        {
            context.remark(function, function.blocks[latch].origin, || {
                format!("split the loop: its interior runs without {} tests for the borders", borders.count())
            });
            room -= size;
            blocks.iter().for_each(|&block| headers[block] = Some(blocks[0]));
            splits.push(Split { blocks, preheader, latch, exit, borders });
        }
    }
    if splits.is_empty() {
        return false;
    }
    // These go into the preheaders before `isolate_regions`, as they may use values of another loop that is split.
    let interiors: Vec<_> = splits.iter_mut().map(|split| split.prepare(function)).collect();
    isolate_regions(function, &shape.dominators, |block| headers[block]);
    let mut replacements = Replacements::default();
    for (split, interior) in splits.iter().zip(interiors) {
        split.apply(function, interior, &mut replacements);
    }
    refresh_layout(function);
    replacements.apply(function);
    promote::run(function);
    true
}

impl Split<'_> {
    fn prepare(&mut self, function: &mut Function) -> Interior {
        let origin = function.blocks[self.latch].origin;
        self.borders.interior(&mut Cursor { function, block: self.preheader, origin })
    }

    fn apply(&self, function: &mut Function, interior: Interior, replacements: &mut Replacements) {
        let Interior { start, end, limit } = interior;
        let (header, counter) = (self.blocks[0], self.exit.counter);
        let origin = function.blocks[self.latch].origin;
        let parameters = &function.blocks[header].parameters;
        let position = parameters.iter().position(|&it| it == counter.parameter).expect("it is a parameter");
        let (copies, values) = copy_blocks(function, self.blocks);
        for (value, answer) in self.borders.answers(function, &copies, values[&counter.parameter]) {
            replacements.insert(values[&value], answer);
        }

        let choose = new_forwarder(function, header, "choose");
        function.blocks[self.preheader].terminator.edges_mut().for_each(|edge| edge.target = choose);
        let arguments = function.blocks[choose].parameters.clone();
        let mut cursor = Cursor { function, block: choose, origin };
        let (has_started, is_before_end) =
            (cursor.compare(SLe, start, arguments[position]), cursor.compare(SLt, arguments[position], end));
        let test = cursor.binary(BinaryOp::And, has_started, is_before_end);
        let stop = cursor.select(has_started, limit, start);
        let [then, otherwise] =
            [copies[0], header].map(|target| Edge { target, arguments: arguments.clone() });
        function.blocks[choose].terminator = Terminator::Branch { test, then, otherwise };

        let resume = self.resume(function, choose, position, limit);
        let latch = self.blocks.iter().position(|&block| block == self.latch).expect("it is in its loop");
        for (latch, header, stop) in [(self.latch, header, stop), (copies[latch], copies[0], end)] {
            let (again, leave) = ways_on(&take_terminator(function, latch), header);
            let test =
                Cursor { function, block: latch, origin }.compare(SLt, again.arguments[position], stop);
            let arguments = again.arguments.iter().chain(&leave.arguments).copied().collect();
            function.blocks[latch].terminator =
                Terminator::Branch { test, then: again, otherwise: Edge { target: resume, arguments } };
        }
    }

    /// Makes the block that has the loop's own exit test. It takes the arguments of both of the latch's edges.
    fn resume(&self, function: &mut Function, choose: BlockId, counter: usize, limit: Value) -> BlockId {
        let origin = function.blocks[self.latch].origin;
        let block = function.new_block("resume", origin);
        let (mut again, mut leave) = ways_on(&function.blocks[self.latch].terminator, self.blocks[0]);
        for argument in again.arguments.iter_mut().chain(&mut leave.arguments) {
            *argument = function.add_parameter(block, function.ty(*argument), origin);
        }
        let test = Cursor { function, block, origin }.compare(SLt, again.arguments[counter], limit);
        function.blocks[block].terminator =
            Terminator::Branch { test, then: Edge { target: choose, ..again }, otherwise: leave };
        block
    }
}

/// A latch's edge to the header, and its edge out of the loop.
fn ways_on(latch: &Terminator, header: BlockId) -> (Edge, Edge) {
    let find = |goes_round| latch.edges().find(|edge| (edge.target == header) == goes_round).cloned();
    find(true).zip(find(false)).expect("a counted loop's latch has both")
}
