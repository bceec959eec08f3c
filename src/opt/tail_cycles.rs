//! Finds the cycles of tail calls. If the back end made jumps of all the calls in one, an endless recursion would
//! hang instead of overflowing the stack.
//!
//! Needs: every other pass to have finished, since inlining and `simplify` change who calls whom.

use super::call_graph::components;
use crate::ir::{BlockId, Callee, Function, FunctionId, Linkage, Op, Symbol, Symbols, Terminator};

pub fn run(functions: &mut [Function], symbols: &Symbols) {
    // One more node stands for the code that we cannot see: the target of a pointer, or a function of C.
    let unknown = FunctionId::new(symbols.functions.len());
    let mut edges = Vec::new();
    let mut expose = |symbol| {
        if let Symbol::Function(id) = symbol {
            edges.push((unknown.index(), id));
        }
    };
    symbols.data.iter().flat_map(|data| &data.relocations).for_each(|pointer| expose(pointer.target));
    for function in functions.iter() {
        if symbols.functions[function.id].linkage == Linkage::Exported {
            expose(Symbol::Function(function.id));
        }
        function.for_each_use(|value| {
            if let Op::Symbol(symbol) = function.op(value) {
                expose(symbol);
            }
        });
    }

    let tail_callees = |function: &Function| -> Vec<FunctionId> {
        let node = |callee: &Callee| match *callee {
            Callee::Direct(id) if symbols.functions[id].linkage != Linkage::Imported => id,
            Callee::Direct(_) | Callee::Indirect(_) | Callee::Asm { .. } => unknown,
        };
        function.layout.iter().filter_map(|&block| tail_callee(function, block)).map(node).collect()
    };
    let callees: Vec<_> = functions.iter().map(tail_callees).collect();
    for (function, callees) in functions.iter().zip(&callees) {
        edges.extend(callees.iter().map(|&callee| (function.id.index(), callee)));
    }
    let components = components(unknown.index() + 1, &edges);
    for (function, mut callees) in functions.iter_mut().zip(callees) {
        callees.retain(|&callee| callee != unknown && components[callee] == components[function.id]);
        function.tail_recursive_callees = callees;
    }
}

/// What `block` calls just before the function returns. This has to cover every call that the back end makes a jump.
fn tail_callee(function: &Function, block: BlockId) -> Option<&Callee> {
    let block = &function.blocks[block];
    let exit = match &block.terminator {
        Terminator::Jump(edge) if function.blocks[edge.target].insts.is_empty() => {
            &function.blocks[edge.target]
        }
        _ => block,
    };
    let last =
        block.insts.iter().map(|&inst| function.op(inst)).rfind(|op| !matches!(op, Op::Result { .. }))?;
    let (Op::Call(call), Terminator::Return(_)) = (last, &exit.terminator) else { return None };
    Some(&function.calls[call].callee)
}
