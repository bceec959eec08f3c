//! Replaces a call with the callee's body, if the body is small compared with the cost of calling it.
//!
//! Needs: the callee to have been through the early passes, so that its size is the real one. `simplify` makes
//! direct calls of those through known pointers.

use crate::ir::{
    Address, Base, BlockId, Boundary, Call, Callee, Edge, Function, Op, Origin, Parameter, Slot, SlotId,
    Terminator, Ty, Value,
};
use crate::opt::Context;
use crate::opt::analysis::{Shape, cold_blocks, is_pure};
use crate::opt::scalars::split;
use crate::opt::tools::duplicate::Transplant;
use crate::opt::tools::edit::{Replacements, append, refresh_layout, take_terminator};
use crate::opt::tools::lifetimes;

// The largest bodies that are inlined, in instructions.
/// About what the call itself takes.
const ALWAYS: usize = 10;
const ORDINARY: usize = 30;
const IN_A_LOOP: usize = 120;
/// The original goes away, so the program does not grow.
const ONLY_CALL: usize = 300;
const INTO_ITSELF: usize = 40;
/// What the limit rises by for each argument that is a constant or the address of a local.
const KNOWN_ARGUMENT: usize = 10;

/// A caller may grow by its own size and this much more, in one round.
const GROWTH: usize = 1500;
/// Inlined slots take room for as long as the caller runs, and a recursion multiplies them. In bytes.
const FRAME_GROWTH: usize = 4096;
const RECURSIVE_FRAME_GROWTH: usize = 128;

/// A function that has been through the early passes.
pub struct Candidate {
    pub body: Function,
    size: usize,
    frame: usize,
}

impl Candidate {
    pub fn new(body: Function) -> Self {
        let frame = body.slots.iter().map(|slot| slot.size as usize).sum::<usize>() + lasting_copies(&body);
        Self { size: size_of(&body), frame, body }
    }

    /// Whether it would be inlined in a loop, if a test showed that a pointer leads to it.
    pub fn is_worth_a_test(&self) -> bool {
        self.size <= IN_A_LOOP && !self.body.may_be_resumed
    }

    /// A cast function pointer or a second declaration can call a function by another signature.
    pub fn fits(&self, caller: &Function, call: &Call) -> bool {
        let body = &self.body;
        let types = body.blocks[body.entry()].parameters.iter().map(|&parameter| body.ty(parameter));
        let arguments = call.arguments.iter().map(|&(argument, passing)| (caller.ty(argument), passing));
        call.results == body.results && arguments.eq(types.zip(body.parameters.iter().copied()))
    }
}

/// How many bytes of the caller's frame the copies of the arguments will keep. Small arguments keep none, since
/// they become scalars. Nor do those of a body that writes nothing, since `copies` makes it read the originals.
fn lasting_copies(body: &Function) -> usize {
    let large = |&passing| match passing {
        Parameter::Memory { size } if size > split::LARGEST => size as usize,
        _ => 0,
    };
    let may_write = |inst| {
        !is_pure(body.op(inst))
            && !matches!(body.op(inst), Op::Load(..) | Op::Guard { .. } | Op::Lifetime(..))
    };
    if body.placed_insts().any(may_write) { body.parameters.iter().map(large).sum() } else { 0 }
}

fn size_of(function: &Function) -> usize {
    let weight = |inst| match function.op(inst) {
        Op::Call(call) => 2 + function.calls[call].arguments.len(),
        Op::Result { .. } | Op::Compare(..) | Op::Lifetime(..) => 0,
        Op::Retain { .. } | Op::Release { .. } | Op::Unshare { .. } | Op::Reserve { .. } => 3,
        _ => 1,
    };
    // Origins are copied too, and a long chain of wrappers would pile them up without end.
    let of_block =
        |&block: &BlockId| function.blocks[block].insts.iter().copied().map(weight).sum::<usize>() + 1;
    function.layout.iter().map(of_block).sum::<usize>() + function.steps.len() / 128
}

pub fn run(function: &mut Function, context: &Context) -> bool {
    let candidate = |call: &Call| match call.callee {
        Callee::Direct(callee) if context.symbols.functions[callee].is_opaque => None,
        Callee::Direct(callee) => context.candidates[callee].as_deref().filter(|it| !it.body.may_be_resumed),
        Callee::Indirect(_) | Callee::Asm { .. } => None,
    };
    let is_inlinable =
        |inst| matches!(function.op(inst), Op::Call(call) if candidate(&function.calls[call]).is_some());
    if !function.placed_insts().any(is_inlinable) {
        return false;
    }
    let (loops, is_cold) = (Shape::new(function).loops, cold_blocks(function));
    let is_recursive = context.graph.is_recursive(function.id);
    let mut room = size_of(function) + GROWTH;
    let mut frame_room = if is_recursive { RECURSIVE_FRAME_GROWTH } else { FRAME_GROWTH };
    inline_calls(function, |function, block, origin, call| {
        let callee = candidate(call).filter(|callee| callee.fits(function, call))?;
        let is_known = |argument| {
            matches!(
                function.op(argument),
                Op::Const(_) | Op::Symbol(_) | Op::Lea(Address { base: Base::Slot(_), .. })
            )
        };
        let bonus =
            KNOWN_ARGUMENT * call.arguments.iter().filter(|&&(argument, _)| is_known(argument)).count();
        let is_in_loop = loops.innermost(block).is_some();
        let limit = match () {
            _ if is_cold[block]
                || function.blocks[block].is_rare
                || context.graph.is_recursive(callee.body.id) =>
            {
                ALWAYS
            }
            _ if callee.body.is_always_inlined => usize::MAX,
            _ if context.pointed_to.binary_search(&callee.body.id).is_ok() => IN_A_LOOP,
            _ if context.graph.is_used_once(callee.body.id) => ONLY_CALL,
            _ if is_in_loop => IN_A_LOOP + bonus,
            // Straight-line code that prints would otherwise fill with copies of the runtime.
            _ if context.symbols.functions[callee.body.id].layer.is_built_in() => {
                if callee.frame > 0 {
                    ALWAYS
                } else {
                    ORDINARY
                }
            }
            _ if is_recursive => 2 * ORDINARY + bonus,
            _ => ORDINARY + bonus,
        };
        let growth = callee.size.saturating_sub(ALWAYS);
        let is_inlined = callee.size <= limit && growth <= room && callee.frame <= frame_room;
        context.remark(function, origin, || {
            let (name, size) = (&context.symbols.functions[callee.body.id].name, callee.size);
            match () {
                _ if is_inlined => {
                    format!("inlined `{name}`: its size is {size}, and the limit here is {limit}")
                }
                _ if size > limit => {
                    format!("did not inline `{name}`: its size is {size}, and the limit here is {limit}")
                }
                _ => format!("did not inline `{name}`: the caller or its frame would grow too much"),
            }
        });
        if !is_inlined {
            return None;
        }
        room -= growth;
        frame_room -= callee.frame;
        Some(&callee.body)
    })
}

/// Unfolds a small recursive function once, which halves its calls.
pub fn into_itself(function: &mut Function, context: &Context) -> bool {
    if !context.graph.is_recursive(function.id)
        || size_of(function) > INTO_ITSELF
        || !function.slots.is_empty()
    {
        return false;
    }
    let itself = Candidate::new(function.clone());
    inline_calls(function, |function, _, _, call| {
        (call.callee == Callee::Direct(function.id) && itself.fits(function, call)).then_some(&itself.body)
    })
}

/// `choose` returns the body to inline, if any. It is given the block that held the call before any inlining.
pub fn inline_calls<'a>(
    function: &mut Function,
    mut choose: impl FnMut(&Function, BlockId, Origin, &Call) -> Option<&'a Function>,
) -> bool {
    let mut replacements = Replacements::default();
    let block_count = function.blocks.len();
    for position in 0..function.layout.len() {
        let block = function.layout[position];
        let (terminator, origin) = (take_terminator(function, block), function.blocks[block].origin);
        let (mut current, mut inlined) = (block, None);
        for inst in std::mem::take(&mut function.blocks[block].insts) {
            if let Op::Call(call) = function.op(inst)
                && let Some(callee) =
                    choose(function, block, function.insts[inst].origin, &function.calls[call])
            {
                let arguments = function.calls[call].arguments.clone();
                current = splice(function, current, inst, &arguments, callee);
                inlined = Some(inst);
            } else if let Op::Result { call, index } = function.op(inst)
                && inlined == Some(call)
            {
                replacements.insert(inst, function.blocks[current].parameters[usize::from(index)]);
            } else {
                function.blocks[current].insts.push(inst);
            }
        }
        (function.blocks[current].terminator, function.blocks[current].origin) = (terminator, origin);
    }
    let changed = function.blocks.len() != block_count;
    if changed {
        refresh_layout(function);
        replacements.apply(function);
    }
    changed
}

/// Ends `block` with a jump into a copy of `callee`. Returns the block that its results arrive in.
fn splice(
    function: &mut Function,
    block: BlockId,
    call: Value,
    arguments: &[(Value, Parameter)],
    callee: &Function,
) -> BlockId {
    let origin = function.insts[call].origin;
    let first_slot = function.slots.len();
    let body = Transplant::new(callee, function, Some(origin)).blocks();
    let after = function.new_block("returned", origin);
    callee.results.iter().for_each(|&ty| _ = function.add_parameter(after, ty, origin));
    if function.blocks[block].is_rare {
        body.iter().chain([&after]).for_each(|&copy| function.blocks[copy].is_rare = true);
    }
    for &copy in &body {
        if let Terminator::Return(results) = &function.blocks[copy].terminator {
            let arguments = results.iter().copied().collect();
            function.blocks[copy].terminator = Terminator::Jump(Edge { target: after, arguments });
        }
    }
    let started = lifetimes::started_in(function, &body);
    for slot in (first_slot..function.slots.len()).map(SlotId::new) {
        confine(function, slot, (!started.contains(&slot)).then_some(block), after, origin);
    }
    let pass = |&(argument, passing): &(Value, Parameter)| {
        let Parameter::Memory { size } = passing else { return argument };
        let slot = function.slots.push(Slot::temporary(size, 8));
        confine(function, slot, Some(block), after, origin);
        let to = append(function, block, Op::Lea(Address::at(Base::Slot(slot))), Ty::I64, origin);
        append(function, block, Op::Copy { to, from: argument, size }, Ty::Void, origin);
        to
    };
    let arguments = arguments.iter().map(pass).collect();
    function.blocks[block].terminator = Terminator::Jump(Edge { target: body[0], arguments });
    function.blocks[block].origin = origin;
    after
}

/// Limits a slot's lifetime to an inlined body. `before` is nothing if the body marks the start itself.
fn confine(function: &mut Function, slot: SlotId, before: Option<BlockId>, after: BlockId, origin: Origin) {
    if function.slots[slot].is_large() {
        before
            .into_iter()
            .for_each(|before| lifetimes::mark(function, before, Boundary::Start, slot, origin));
        lifetimes::mark(function, after, Boundary::End, slot, origin);
    }
}
