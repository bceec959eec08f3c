//! Whether code outside the object can run the program's functions, or get at its storage.

use rustc_hash::FxHashSet;

use crate::ir::{FunctionId, Layer, Linkage, Symbol};
use crate::typed::{Program, Shape, Type, TypeId};

impl Program {
    /// The `extern` functions of the user's files.
    pub fn imports(&self) -> impl Iterator<Item = FunctionId> {
        let functions = self.symbols.functions.entries();
        functions
            .filter(|(_, it)| it.linkage == Linkage::Imported && it.layer != Layer::Runtime)
            .map(|(id, _)| id)
    }

    /// Only one thread ever runs its code, with no signal handler, and no other object sees its strings and arrays.
    pub fn is_self_contained(&self) -> bool {
        self.knowledge.is_complete
            && *self.knowledge.is_self_contained.get_or_init(|| is_self_contained(self))
    }

    /// Every function pointer that is set leads to a function whose address the program takes.
    pub fn knows_every_callee(&self) -> bool {
        self.is_self_contained() && self.puns().is_some_and(|puns| !puns.are_anywhere)
    }
}

fn is_self_contained(program: &Program) -> bool {
    let (symbols, escapes) = (&program.symbols, &program.knowledge.escapes);
    let exports = symbols
        .functions
        .entries()
        .any(|(id, it)| it.linkage == Linkage::Exported && Some(id) != program.main)
        || symbols.data.iter().any(|data| data.linkage == Linkage::Exported);
    if program.main.is_none() || exports || escapes.has_asm {
        return false;
    }
    let imports: Vec<_> = program.imports().collect();
    if imports.is_empty() && program.imported_globals.is_empty() {
        return true;
    }
    let signatures = imports.iter().map(|&id| program.signature(id));
    let declared = signatures.flat_map(|it| it.parameters.iter().chain([&it.result]));
    // A cast can hide any type from those signatures, and so can the bytes of `rodata`.
    let crossing =
        declared.chain(&program.imported_globals).chain(&escapes.variadic_types).chain(&escapes.cast_types);
    let mut in_data = symbols.data.iter().flat_map(|data| &data.relocations);
    !leads_to_code_or_storage(program, crossing.copied().collect())
        && !in_data.any(|pointer| matches!(pointer.target, Symbol::Function(_)))
        && imports.iter().all(|&id| symbols.functions[id].name != "main")
}

/// From a pointer to a field, C can find the struct around it.
fn leads_to_code_or_storage(program: &Program, mut pending: Vec<TypeId>) -> bool {
    let (types, mut seen) = (&program.types, FxHashSet::default());
    while let Some(ty) = pending.pop() {
        if matches!(types[ty], Type::Function(_)) || types.shape(ty) == Shape::Sequence {
            return true;
        }
        if seen.insert(ty) {
            pending.extend(types.mentioned_by(ty));
            if let Type::Pointer(pointee) | Type::InOut(pointee) = types[ty] {
                pending.extend(program.knowledge.escapes.around.get(&pointee).into_iter().flatten());
            }
        }
    }
    false
}
