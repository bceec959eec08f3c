//! Indirect call promotion: a call through a pointer becomes tests of that pointer, and direct calls that can be inlined.
//!
//! The guesses are the functions whose address the program takes and whose signature fits. Unless those are known to
//! be all, the call through the pointer stays as the last case. So a wrong guess only costs time.
//!
//! Needs: to be a late pass. Before that, inlining may still show the one function that a pointer leads to.

use smallvec::SmallVec;

use crate::ir::{
    BlockId, Call, Callee, Condition, Edge, Function, FunctionId, Inst, Op, Symbol, Terminator, Ty, Value,
};
use crate::opt::Context;
use crate::opt::analysis::{Shape, cold_blocks};
use crate::opt::tools::edit::{Cursor, Emit, Replacements, refresh_layout, take_terminator};

/// With more, as in an interpreter's table, the tests cost more than the jump.
const MOST_GUESSES: usize = 4;
/// Each brings copies of its callees along.
const MOST_CALLS: usize = 16;

pub fn run(function: &mut Function, context: &Context) -> bool {
    let is_indirect = |function: &Function, inst| matches!(function.op(inst), Op::Call(call) if matches!(function.calls[call].callee, Callee::Indirect(_)));
    if context.pointed_to.is_empty() || !function.placed_insts().any(|inst| is_indirect(function, inst)) {
        return false;
    }
    let (loops, is_cold) = (Shape::new(function).loops, cold_blocks(function));
    let mut calls: Vec<_> =
        (function.layout.iter().filter(|&&block| !is_cold[block] && !function.blocks[block].is_rare))
            .flat_map(|&block| function.blocks[block].insts.iter().map(move |&inst| (block, inst)))
            .filter(|&(_, inst)| is_indirect(function, inst))
            .filter_map(|(block, inst)| Some((block, inst, guesses(function, context, inst)?)))
            .collect();
    // From the last, so that each call is still in its block when its turn comes.
    calls.reverse();
    calls.sort_by_key(|&(block, ..)| loops.innermost(block).is_none());
    calls.truncate(MOST_CALLS);
    // A function of C's has no candidate to tell its signature by.
    let are_all = context.options.knows_every_callee
        && context.pointed_to.iter().all(|&id| context.candidates[id].is_some());
    let mut replacements = Replacements::default();
    for (block, call, guesses) in &calls {
        context.remark(function, function.insts[*call].origin, || {
            let names: Vec<_> =
                guesses.iter().map(|&id| format!("`{}`", context.symbols.functions[id].name)).collect();
            format!("made this call direct where its pointer leads to {}", names.join(" or "))
        });
        promote(function, *block, *call, guesses, are_all, &mut replacements);
    }
    refresh_layout(function);
    replacements.apply(function);
    !calls.is_empty()
}

fn guesses(
    function: &Function,
    context: &Context,
    inst: Value,
) -> Option<SmallVec<[FunctionId; MOST_GUESSES]>> {
    let Op::Call(call) = function.op(inst) else { return None };
    let fitting = context.pointed_to.iter().filter_map(|&id| context.candidates[id].as_deref());
    let fitting: SmallVec<[_; MOST_GUESSES]> =
        fitting.filter(|it| it.fits(function, &function.calls[call])).take(MOST_GUESSES + 1).collect();
    (fitting.len() <= MOST_GUESSES && fitting.iter().any(|it| it.is_worth_a_test()))
        .then(|| fitting.iter().map(|it| it.body.id).collect())
}

fn promote(
    function: &mut Function,
    block: BlockId,
    inst: Value,
    guesses: &[FunctionId],
    are_all: bool,
    replacements: &mut Replacements,
) {
    let Op::Call(id) = function.op(inst) else { unreachable!("only calls are promoted") };
    let (call, origin) = (function.calls[id].clone(), function.insts[inst].origin);
    let Callee::Indirect(pointer) = call.callee else { unreachable!("a direct call needs no promotion") };

    let after = function.new_block("called", function.blocks[block].origin);
    function.blocks[after].terminator = take_terminator(function, block);
    let results: SmallVec<[_; 2]> =
        call.results.iter().map(|&ty| function.add_parameter(after, ty, origin)).collect();
    let position =
        function.blocks[block].insts.iter().position(|&it| it == inst).expect("the call is in its block");
    for later in function.blocks[block].insts.split_off(position).into_iter().skip(1) {
        match function.op(later) {
            Op::Result { call, index } if call == inst => {
                replacements.insert(later, results[usize::from(index)])
            }
            _ => function.blocks[after].insts.push(later),
        }
    }

    let call_in = |function: &mut Function, block, callee| {
        let arguments = Cursor { function, block, origin }.call(Call { callee, ..call.clone() });
        function.blocks[block].terminator = Terminator::Jump(Edge { target: after, arguments });
    };
    let (tested, last) = match guesses {
        [tested @ .., last] if are_all => (tested, Callee::Direct(*last)),
        _ => (guesses, Callee::Indirect(pointer)),
    };
    let mut current = block;
    function.blocks[block].origin = origin;
    for &guess in tested {
        let (hit, miss) = (function.new_block("callee", origin), function.new_block("other_callee", origin));
        let mut cursor = Cursor { function, block: current, origin };
        let address =
            cursor.function.insts.push(Inst { op: Op::Symbol(Symbol::Function(guess)), ty: Ty::I64, origin });
        let test = cursor.compare(Condition::Eq, pointer, address);
        function.blocks[current].terminator =
            Terminator::Branch { test, then: hit.into(), otherwise: miss.into() };
        call_in(function, hit, Callee::Direct(guess));
        current = miss;
    }
    call_in(function, current, last);
}
