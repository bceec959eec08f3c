//! Which calls may reach a global by its name. A raw pointer is no such way.

use std::sync::Mutex;

use rustc_hash::{FxHashMap, FxHashSet};

use super::path::{Frame, Path, Root, root_of};
use super::summary::node_of;
use crate::id::IdVec;
use crate::ir::{DataId, FunctionId, Linkage, Symbol};
use crate::typed::{Callee, ExprId, Program, TypeId};

#[derive(Debug, Default)]
pub(super) struct Names {
    /// Who names which part of each global. C's variables all count as the one root `ANY_OF_C`.
    uses: FxHashMap<Root, FxHashSet<(FunctionId, Path)>>,
    callers: IdVec<FunctionId, Vec<FunctionId>>,
    /// For each part that has been asked about, the functions that may lead to a use.
    reached: Mutex<FxHashMap<Path, FxHashSet<FunctionId>>>,
}

/// C may know one variable by several names.
const ANY_OF_C: Root = Root::Pointee(None);

impl Names {
    pub fn add(&mut self, function: FunctionId, frame: Frame, place: ExprId) {
        if let Root::Global(_) = root_of(frame.body, &frame.program.types, place).0 {
            self.add_path(function, named_part(frame, place));
        }
    }

    pub fn add_asm(&mut self, function: FunctionId, Frame { program, body, .. }: Frame) {
        for symbol in body.asm.iter().flat_map(|site| program.symbols.asm_blocks[site.block].symbols()) {
            if let Symbol::Data(global) = symbol {
                self.add_path(function, whole_global(program, global));
            }
        }
    }

    fn add_path(&mut self, function: FunctionId, path: Path) {
        self.uses.entry(path.root).or_default().insert((function, path));
    }

    /// The last of `calls` stands for C and for function pointers.
    pub fn set_calls(
        &mut self,
        program: &Program,
        calls: IdVec<FunctionId, Vec<(FunctionId, Option<ExprId>)>>,
    ) {
        let unknown = program.functions.next_id();
        self.callers = calls.iter().map(|calls| calls.iter().map(|&(caller, _)| caller).collect()).collect();
        // It runs the handlers that C has been given.
        let exits = program
            .symbols
            .functions
            .entries()
            .filter(|(_, it)| it.linkage == Linkage::Imported && it.name == "exit");
        self.callers[unknown].extend(exits.map(|(id, _)| id));
        self.add_path(unknown, Path::whole(ANY_OF_C, TypeId::VOID));
    }

    pub fn may_name(&self, program: &Program, callee: Callee, part: &Path) -> bool {
        let mut reached = self.reached.lock().expect("no thread has panicked");
        if !reached.contains_key(part) {
            let uses =
                self.uses.get(&part.root).into_iter().flatten().filter(|(_, used)| used.nests_with(part));
            let (mut pending, mut seen): (Vec<_>, _) =
                (uses.map(|&(user, _)| user).collect(), FxHashSet::default());
            while let Some(function) = pending.pop() {
                if seen.insert(function) {
                    pending.extend(&self.callers[function]);
                }
            }
            reached.insert(part.clone(), seen);
        }
        reached[part].contains(&node_of(program, callee))
    }
}

/// The part of a global that `place` counts as. An array is taken whole, since a change to any item may move them all.
pub(super) fn named_part(frame: Frame, place: ExprId) -> Path {
    match frame.path_of(place) {
        Path { root: ANY_OF_C, .. } => Path::whole(ANY_OF_C, TypeId::VOID),
        path => path.in_place_part(&frame.program.types),
    }
}

fn whole_global(program: &Program, global: DataId) -> Path {
    let is_imported = program.symbols.data[global].linkage == Linkage::Imported;
    Path::whole(if is_imported { ANY_OF_C } else { Root::Global(global) }, TypeId::VOID)
}
