//! Removes a call that repeats an earlier one, of a function whose results depend on its arguments alone.
//!
//! Needs: the effects of the callees, and `simplify`, which gives equal arguments one value.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ir::{BlockId, Callee, Cfg, Dominators, Function, Op, Value};
use crate::opt::Context;
use crate::opt::tools::edit::{self, Replacements};

pub fn run(function: &mut Function, context: &Context) -> bool {
    let is_repeatable =
        |&inst: &Value| matches!(function.op(inst), Op::Call(call) if context.is_repeatable(function, call));
    if function.placed_insts().filter(is_repeatable).nth(1).is_none() {
        return false;
    }
    let dominators = Dominators::new(function, &Cfg::new(function));
    let mut earlier = FxHashMap::<_, (BlockId, SmallVec<[Value; 2]>)>::default();
    let mut replacements = Replacements::default();
    for &block in &dominators.preorder {
        let insts = function.blocks[block].insts.clone();
        let mut repeated = Vec::new();
        for (index, &inst) in insts.iter().enumerate() {
            let Op::Call(id) = function.op(inst) else { continue };
            let call = &function.calls[id];
            let Callee::Direct(callee) = call.callee else { continue };
            // The results follow in order, unless some were dead.
            let is_result = |value: &Value| matches!(function.op(*value), Op::Result { .. });
            let results: SmallVec<_> = insts[index + 1..].iter().copied().take_while(is_result).collect();
            if !context.is_repeatable(function, id) || results.len() != call.results.len() {
                continue;
            }
            let arguments: SmallVec<[Value; 4]> =
                call.arguments.iter().map(|&(value, _)| replacements.resolve(value)).collect();
            let key = (callee, arguments, call.results.clone());
            match earlier.get(&key).filter(|(home, _)| dominators.dominates(*home, block)) {
                Some((_, known)) => {
                    context.remark(function, function.insts[inst].origin, || {
                        "reused the result of an earlier call: it depends on the arguments alone".into()
                    });
                    results
                        .iter()
                        .zip(known)
                        .for_each(|(&result, &known)| replacements.insert(result, known));
                    repeated.extend([inst].into_iter().chain(results));
                }
                None => _ = earlier.insert(key, (block, results)),
            }
        }
        let mut repeated = repeated.into_iter().peekable();
        edit::rewrite_block(function, block, |_, inst| repeated.next_if_eq(&inst).is_none());
    }
    replacements.apply(function);
    !replacements.is_empty()
}
