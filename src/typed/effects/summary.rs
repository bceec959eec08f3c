//! What each function may write outside its own frame, itself or through its callees.
//!
//! A write through a parameter stays apart from the rest, so that each call can say where it lands: `next(&seed)`
//! changes `seed`, and not every `u64` that a pointer reaches.

use rustc_hash::{FxHashMap, FxHashSet};

use super::account::Effect;
use super::names::Names;
use super::path::{Path, Root};
use crate::id::IdVec;
use crate::ir::{FunctionId, Layer, Linkage, Symbol};
use crate::typed::{Callee, ExprId, ExprKind, LocalId, Program, Type};

/// A recursion can make paths longer without end. Past these bounds they only grow vaguer.
const MAX_STEPS: usize = 4;
const MAX_PARAMETER_WRITES: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Write {
    /// To a global, or behind some pointer.
    To(Path),
    /// By C, to whatever a pointer can reach.
    Exposed,
    /// By an `asm` block.
    Anything,
}

/// A set of `Write`s, by their numbers modulo its size. Two that share a bit only cost a needless copy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct WriteSet([u64; 32]);

impl WriteSet {
    pub fn insert(&mut self, number: usize) {
        self.0[number / 64 % self.0.len()] |= 1 << (number % 64);
    }

    fn union(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Summary {
    pub through_parameters: Vec<Path>,
    pub others: WriteSet,
}

#[derive(Debug)]
pub(super) struct Summaries {
    pub numbers: FxHashMap<Write, usize>,
    /// One more than there are functions. The last stands for C and for function pointers: it may write
    /// whatever is exposed, and call whatever is exported or has had its address taken.
    functions: IdVec<FunctionId, Summary>,
    /// The pointer parameters that some call may point into the storage of a string or an array.
    into_storage: FxHashSet<(FunctionId, LocalId)>,
    /// The writes that may change storage.
    to_storage: WriteSet,
    pub names: Names,
    /// The functions that C or a pointer may call.
    pub address_taken: Vec<FunctionId>,
}

impl Summaries {
    pub fn of(program: &Program) -> Self {
        let count = program.functions.len() + 1;
        let mut solver = Solver {
            program,
            summaries: Self {
                numbers: FxHashMap::default(),
                functions: IdVec::filled(Summary::default(), count),
                into_storage: FxHashSet::default(),
                to_storage: WriteSet::default(),
                names: Names::default(),
                address_taken: Vec::new(),
            },
            calls: IdVec::filled(Vec::new(), count),
            unpassed: Vec::new(),
        };
        solver.add_unknown_code();
        program.functions.ids().for_each(|function| solver.add_body(function));
        solver.pass_on_parameter_writes();
        solver.pass_on_other_writes();
        solver.find_pointers_into_storage();
        let unknown = program.functions.next_id();
        let is_pointed_to = |&id: &FunctionId| solver.calls[id].iter().any(|&(caller, _)| caller == unknown);
        solver.summaries.address_taken = program.functions.ids().filter(is_pointed_to).collect();
        solver.summaries.names.set_calls(program, solver.calls);
        solver.summaries
    }

    pub fn may_point_into_storage(&self, function: FunctionId, parameter: LocalId) -> bool {
        self.into_storage.contains(&(function, parameter))
    }

    /// Whether a call may change the storage of a string or an array, other than through its `&` parameters.
    pub fn may_move_storage(&self, program: &Program, callee: Callee) -> bool {
        let summary = self.of_callee(program, callee);
        let is_raw = |path: &&Path| path.is_behind_pointer();
        summary.others.meets(&self.to_storage)
            || summary.through_parameters.iter().filter(is_raw).any(|path| path.has_storage(&program.types))
    }

    pub fn of_callee(&self, program: &Program, callee: Callee) -> &Summary {
        &self.functions[node_of(program, callee)]
    }
}

pub(super) fn node_of(program: &Program, callee: Callee) -> FunctionId {
    match callee {
        Callee::Direct(function) => function,
        Callee::Indirect(_) => program.functions.next_id(),
    }
}

struct Solver<'a> {
    program: &'a Program,
    summaries: Summaries,
    /// The calls of each function: who makes them, and with which node.
    calls: IdVec<FunctionId, Vec<(FunctionId, Option<ExprId>)>>,
    /// The writes through parameters that the function's callers have yet to hear of.
    unpassed: Vec<(FunctionId, Path)>,
}

impl Solver<'_> {
    fn add_unknown_code(&mut self) {
        let (program, unknown) = (self.program, self.program.functions.next_id());
        self.add_write(unknown, Write::Exposed);
        for relocation in program.symbols.data.iter().flat_map(|data| &data.relocations) {
            if let Symbol::Function(function) = relocation.target {
                self.calls[function].push((unknown, None));
            }
        }
        // C calls `main` once, before anything is borrowed. Only an import of that name can lead there again.
        let symbols = &program.symbols.functions;
        let imports_main = symbols.iter().any(|it| it.linkage == Linkage::Imported && it.name == "main");
        for (id, symbol) in symbols.entries() {
            match symbol.linkage {
                Linkage::Exported if Some(id) == program.main && !imports_main => {}
                Linkage::Exported => self.calls[id].push((unknown, None)),
                Linkage::Imported if symbol.layer == Layer::Runtime => {}
                Linkage::Imported => self.calls[unknown].push((id, None)),
                Linkage::Private => {}
            }
        }
    }

    fn add_body(&mut self, function: FunctionId) {
        let (program, unknown) = (self.program, self.program.functions.next_id());
        let Some(frame) = program.frame(function) else { return };
        self.summaries.names.add_asm(function, frame);
        for &effect in program.functions[function].outward_effects() {
            if let Effect::Read(place) | Effect::Write(place) | Effect::Lend(place) | Effect::Escape(place) =
                effect
            {
                self.summaries.names.add(function, frame, place);
            }
            match effect {
                Effect::Write(place) => self.add_path(function, frame.path_of(place)),
                Effect::WriteThrough(pointer) => self.add_path(function, frame.path_behind(pointer)),
                Effect::Lend(place) | Effect::Escape(place) => {
                    // It may give the place new storage. What is later written through a pointer counts there, but a
                    // caller does not know that one reaches its argument for a `&T`.
                    let path = frame.path_of(place);
                    if matches!(effect, Effect::Escape(_)) && frame.is_in_out(path.root) {
                        self.add_path(function, path.cut_to(0));
                    } else if path.container(&program.types).is_some() {
                        self.add_path(function, path);
                    }
                }
                Effect::AsmVariable { local, .. } => self.add_path(function, frame.path_of_variable(local)),
                Effect::EscapeSymbol(Symbol::Function(target)) => self.calls[target].push((unknown, None)),
                Effect::Call { callee: Callee::Indirect(pointer), .. }
                    if program.layer(function).is_trusted()
                        && !matches!(frame.body[pointer].kind, ExprKind::Local(_)) => {}
                Effect::Call { callee, node } => self.calls[node_of(program, callee)].push((function, node)),
                Effect::Asm => {
                    self.add_write(function, Write::Anything);
                    self.calls[unknown].push((function, None));
                }
                Effect::Read(_)
                | Effect::EscapeItems(_)
                | Effect::EscapeSymbol(Symbol::Data(_))
                | Effect::Cast { .. } => {}
            }
        }
    }

    fn add_path(&mut self, function: FunctionId, path: Path) {
        // The account of each call of the runtime already has what it writes.
        if self.program.layer(function).is_trusted() {
            return;
        }
        let (path, known) =
            (path.cut_to(MAX_STEPS), &mut self.summaries.functions[function].through_parameters);
        let is_in_out = self.program.frame(function).is_some_and(|frame| frame.is_in_out(path.root));
        let has_room = known.len() < MAX_PARAMETER_WRITES;
        let path = if is_in_out && !has_room { path.cut_to(0) } else { path };
        match path.root {
            Root::Local(_) | Root::Value if !is_in_out => {}
            _ if known.contains(&path) => {}
            Root::Local(_) | Root::Pointee(Some(_)) if has_room || is_in_out => {
                known.push(path.clone());
                self.unpassed.push((function, path));
            }
            Root::Local(_) | Root::Value | Root::Pointee(_) => {
                self.add_write(function, Write::To(path.through_any_pointer()))
            }
            Root::Global(_) => self.add_write(function, Write::To(path)),
        }
    }

    fn add_write(&mut self, function: FunctionId, write: Write) {
        let next = self.summaries.numbers.len();
        let has_storage = matches!(&write, Write::To(path) if path.has_storage(&self.program.types));
        let number = *self.summaries.numbers.entry(write).or_insert(next);
        if has_storage {
            self.summaries.to_storage.insert(number);
        }
        self.summaries.functions[function].others.insert(number);
    }

    fn pass_on_parameter_writes(&mut self) {
        let unknown = self.program.functions.next_id();
        while let Some((callee, write)) = self.unpassed.pop() {
            for index in 0..self.calls[callee].len() {
                let (caller, call) = self.calls[callee][index];
                let is_analysed =
                    |&caller: &FunctionId| caller != unknown && !self.program.layer(caller).is_trusted();
                match Some(caller).filter(is_analysed).and_then(|it| self.program.frame(it)) {
                    Some(frame) => self.add_path(caller, frame.at_call(&write, call)),
                    None => self.add_write(caller, Write::To(write.through_any_pointer())),
                }
            }
        }
    }

    fn pass_on_other_writes(&mut self) {
        let functions = &mut self.summaries.functions;
        let mut changed: Vec<_> = functions.ids().collect();
        while let Some(callee) = changed.pop() {
            for &(caller, _) in &self.calls[callee] {
                let wider = functions[caller].others.union(&functions[callee].others);
                if std::mem::replace(&mut functions[caller].others, wider) != wider {
                    changed.push(caller);
                }
            }
        }
    }

    fn find_pointers_into_storage(&mut self) {
        let (program, types) = (self.program, &self.program.types);
        let (mut pending, mut passed_to) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for callee in program.functions.ids() {
            let parameters = program.signature(callee).parameters.iter().enumerate();
            for (position, _) in
                parameters.filter(|&(_, &ty)| matches!(types[ty], Type::Pointer(_) | Type::InOut(_)))
            {
                let parameter = (callee, LocalId::new(position));
                for &(caller, call) in &self.calls[callee] {
                    let pointee =
                        call.and_then(|call| program.frame(caller)?.behind_argument(call, position));
                    match pointee.filter(|path| path.container(types).is_none()).map(|path| path.root) {
                        Some(root @ Root::Local(own))
                            if program.frame(caller).is_some_and(|it| it.is_in_out(root)) =>
                        {
                            passed_to.entry((caller, own)).or_default().push(parameter)
                        }
                        Some(Root::Local(_) | Root::Global(_)) => {}
                        Some(Root::Pointee(Some(own))) => {
                            passed_to.entry((caller, own)).or_default().push(parameter)
                        }
                        Some(Root::Pointee(None) | Root::Value) | None => pending.push(parameter),
                    }
                }
            }
        }
        while let Some(parameter) = pending.pop() {
            if self.summaries.into_storage.insert(parameter) {
                pending.extend(passed_to.remove(&parameter).unwrap_or_default());
            }
        }
    }
}
