//! The order of the passes, and the one place that runs them.

use super::*;
use crate::ir;

/// Makes a function small and plain. Nothing here hides a fact from a caller that inlines the result.
pub const EARLY: &[Pass] = &[
    pass("scalars", scalars::split::run),
    TIDY,
    SCALARS,
    INLINE,
    COPIES,
    THREAD,
    FORWARD,
    PAIRS,
    UNIQUE,
    pass("tail calls", calls::tail_calls::run).then(&[TIDY]),
    COMPACT,
];

/// Makes it fast.
pub const LATE: &[Pass] = &[
    pass("indirect calls", calls::indirect::run).then(&[INLINE, COPIES, THREAD, FORWARD, PAIRS]),
    pass("inline recursion", calls::inline::into_itself).then(&[TIDY, FORWARD]),
    pass("repeated calls", calls::repeats::run).then(&[TIDY]),
    pass("base cases", calls::base_cases::run).then(&[TIDY, THREAD, FORWARD]),
    // While loops still test at the top, their tests dominate their bodies.
    pass("ranges", scalars::ranges::run).then(&[TIDY]),
    pass("switches", control_flow::switches::run),
    SELECTS,
    pass("rotate loops", loops::rotate::run).then(&[TIDY]),
    pass("unroll", loops::unroll::run).then(&[TIDY, SCALARS, FORWARD]).up_to(3),
    HOIST,
    UNIQUE,
    pass("unshare before loops", owners::before_loops::run).then(&[UNIQUE]),
    pass("split loops", loops::split::run).then(&[TIDY, TIDY, FORWARD, HOIST]),
    DIVISIONS,
    pass("version loops", loops::version::run).then(&[TIDY, TIDY, FORWARD, SELECTS, DIVISIONS, HOIST]),
    pass("dead stores", memory::dead_stores::run).then(&[DEAD_CODE]),
    pass("vectorise", loops::vectorise::run).then(&[TIDY]),
    pass("fresh storage", owners::fresh::run).then(&[TIDY, TIDY]),
    // From here on a load may be of a vector, which `forward` would take for a scalar.
    pass("reduce strength", loops::strength::run).then(&[TIDY, pass("hoist", loops::hoist::run), FLOW]),
    pass("pack floats", scalars::pack::run).then(&[DEAD_CODE]),
    pass("hoist symbols", loops::hoist::symbols).then(&[FLOW]),
    pass("sink", scalars::sink::run),
    pass("stepped addresses", loops::steps::run),
    pass("layout", control_flow::layout::run),
    pass("pressure", scalars::pressure::run),
    COMPACT,
];

/// Promoting a pointer can show that the variable it points to is promotable too.
const SCALARS: Pass = pass("scalars", scalars::split::run).then(&[TIDY]).up_to(2);
/// A second round inlines the calls through pointers that the first has made direct.
const INLINE: Pass = pass("inline", calls::inline::run).then(&[TIDY, SCALARS]).up_to(2);
const COPIES: Pass = pass("copies", memory::copies::run).then(&[SIMPLIFY, DEAD_CODE]).up_to(2);
const THREAD: Pass = pass("thread jumps", control_flow::thread::run).then(&[TIDY]).up_to(2);
const PAIRS: Pass = pass("owner pairs", owners::pairs::run).then(&[DEAD_CODE]);
const FORWARD: Pass = pass("forward loads", memory::forward::run).then(&[TIDY]);
const SELECTS: Pass = pass("selects", control_flow::select::run).then(&[TIDY]).up_to(3);
const DIVISIONS: Pass = pass("divisions", scalars::divide::run).then(&[SIMPLIFY]);
const HOIST: Pass = pass("hoist", loops::hoist::run).then(&[TIDY, FORWARD]);
const UNIQUE: Pass = pass("sole owners", owners::unique::run).then(&[TIDY, TIDY, FORWARD]).up_to(2);
const TIDY: Pass = pass("tidy", |_, _| true).then(&[SIMPLIFY, DEAD_CODE, FLOW]);
const SIMPLIFY: Pass = pass("simplify", scalars::simplify::run);
const DEAD_CODE: Pass = pass("dead code", scalars::dead_code::run);
const FLOW: Pass = pass("control flow", control_flow::flow::run);
const COMPACT: Pass = pass("compact", tools::compact::run);

pub struct Pass {
    name: &'static str,
    /// Says whether it changed anything that its follow-ups could profit from.
    run: fn(&mut Function, &Context) -> bool,
    follow_ups: &'static [Pass],
    /// It is repeated, with its follow-ups, until it changes nothing or has run this often.
    rounds: u8,
}

const fn pass(name: &'static str, run: fn(&mut Function, &Context) -> bool) -> Pass {
    Pass { name, run, follow_ups: &[], rounds: 1 }
}

impl Pass {
    const fn then(self, follow_ups: &'static [Pass]) -> Self {
        Self { follow_ups, ..self }
    }

    const fn up_to(self, rounds: u8) -> Self {
        Self { rounds, ..self }
    }
}

pub fn run(passes: &[Pass], function: &mut Function, context: &Context) {
    if function.may_be_resumed {
        return;
    }
    for pass in passes {
        for _ in 0..pass.rounds {
            let changed = (pass.run)(function, context);
            observe(pass, function, context);
            if !changed {
                break;
            }
            run(pass.follow_ups, function, context);
        }
    }
}

/// Sees every function after every pass.
fn observe(pass: &Pass, function: &Function, context: &Context) {
    if let Some(observer) = context.options.observer {
        debug_assert!(!purpose_of(pass.name).is_empty(), "the pass `{}` has no purpose", pass.name);
        observer(pass.name, function);
    }
    if context.options.verify
        && let Err(fault) = ir::verify(function)
    {
        let name = &context.symbols.functions[function.id].name;
        panic!("the pass `{}` made bad IR in `{name}`: {fault}", pass.name);
    }
}
