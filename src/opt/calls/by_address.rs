//! Passes a large argument by its address, where a private function only reads it.
//!
//! This changes signatures, so it sees the whole program. It comes last: until then a copied argument is the easier
//! to reason about. A caller still makes a copy if the call might change the original.
//!
//! Needs: the effects of every function, and no inlining to follow.

use rustc_hash::FxHashMap;

use crate::id::IdVec;
use crate::ir::{Address, Base, Callee, Function, FunctionId, Op, Parameter, Slot, Ty, Value};
use crate::opt::Context;
use crate::opt::analysis::{Aliases, Location, cold_blocks};
use crate::opt::tools::edit::{self, Emit};

/// For each function that changes, how its parameters arrived and how they will.
type Signatures = IdVec<FunctionId, Option<(Vec<Parameter>, Vec<Parameter>)>>;

pub fn run(functions: &mut [Function], roots: &[FunctionId], context: &Context) {
    let mut signatures = Signatures::filled(None, context.symbols.functions.len());
    for function in functions.iter() {
        signatures[function.id] =
            lighter_parameters(function, context).map(|new| (function.parameters.clone(), new));
    }
    if signatures.iter().all(Option::is_none) {
        return;
    }
    roots.iter().for_each(|&root| signatures[root] = None);
    functions.iter().for_each(|function| keep_exposed(function, &mut signatures));
    for function in functions {
        update_calls(function, context, &signatures);
        if let Some((_, new)) = &signatures[function.id] {
            let text = || "passed a large argument by address: the function only reads it".into();
            context.remark(function, function.blocks[function.entry()].origin, text);
            function.parameters.clone_from(new);
        }
    }
}

fn lighter_parameters(function: &Function, context: &Context) -> Option<Vec<Parameter>> {
    if function.parameters.iter().all(|&passing| passing == Parameter::Scalar) {
        return None;
    }
    let (aliases, is_cold) = (Aliases::new(function, context), cold_blocks(function));
    let mut needs_copy = vec![false; aliases.local_count()];
    let mut refuse =
        |location: Location| location.local().into_iter().for_each(|local| needs_copy[local] = true);
    for &block in &function.layout {
        for &inst in &function.blocks[block].insts {
            aliases.stored(function, inst).into_iter().for_each(&mut refuse);
            // A function's effects leave out what it writes on the way to a panic, so the original may have changed
            // by here.
            if is_cold[block] {
                aliases.for_each_read(function, inst, &mut refuse);
            }
        }
    }
    let lighten = |(&value, &passing): (&Value, &Parameter)| {
        let copy = aliases.behind(function, value, 0);
        let is_only_read = copy.is_private() && copy.local().is_some_and(|local| !needs_copy[local]);
        if is_only_read { Parameter::Scalar } else { passing }
    };
    let parameters = function.blocks[function.entry()].parameters.iter().zip(&function.parameters);
    Some(parameters.map(lighten).collect()).filter(|new| *new != function.parameters)
}

/// A function keeps its signature if its address is taken, or if it is called by another signature.
fn keep_exposed(function: &Function, signatures: &mut Signatures) {
    function.for_each_address_taken(|symbol| {
        symbol.as_function().into_iter().for_each(|id| signatures[id] = None)
    });
    for inst in function.placed_insts() {
        if let Op::Call(call) = function.op(inst)
            && let Callee::Direct(callee) = function.calls[call].callee
        {
            let passings = function.calls[call].arguments.iter().map(|(_, passing)| passing);
            signatures[callee].take_if(|(old, _)| !passings.eq(old.iter()));
        }
    }
}

fn update_calls(function: &mut Function, context: &Context, signatures: &Signatures) {
    let changed_call = |function: &Function, inst| {
        let Op::Call(call) = function.op(inst) else { return None };
        let Callee::Direct(callee) = function.calls[call].callee else { return None };
        signatures[callee].as_ref().map(|(_, new)| (call, new))
    };
    if function.placed_insts().all(|inst| changed_call(function, inst).is_none()) {
        return;
    }
    let aliases = Aliases::new(function, context);
    // A copy is needed only during its call, so all calls share one slot for each argument position.
    let mut copies = FxHashMap::default();
    edit::rewrite(function, |cursor, inst| {
        let Some((call, new)) = changed_call(cursor.function, inst) else { return true };
        for (index, &passing) in new.iter().enumerate() {
            let ((mut from, Parameter::Memory { size }), Parameter::Scalar) =
                (cursor.function.calls[call].arguments[index], passing)
            else {
                continue;
            };
            let (original, mut may_change) = (aliases.behind(cursor.function, from, size), false);
            context.for_each_write(cursor.function, &aliases, inst, |written| {
                may_change |= written.may_overlap(&original)
            });
            if may_change
                && cursor.function.calls[call].unchanged_arguments.unbounded_shr(index as u32) & 1 == 0
            {
                let slots = &mut cursor.function.slots;
                let slot = *copies.entry(index).or_insert_with(|| slots.push(Slot::temporary(size, 8)));
                slots[slot].size = slots[slot].size.max(size);
                let to = cursor.emit(Op::Lea(Address::at(Base::Slot(slot))), Ty::I64);
                cursor.emit(Op::Copy { to, from, size }, Ty::Void);
                from = to;
            }
            cursor.function.calls[call].arguments[index] = (from, passing);
        }
        true
    });
}
