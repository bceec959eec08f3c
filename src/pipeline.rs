//! From the typed program to its output: lower, perhaps optimise, and compile whatever the roots reach.
//!
//! Functions go through in parallel, and come out in an order that depends on the source alone.

use std::path::PathBuf;
use std::sync::Mutex;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{self, DataId, Function, FunctionId, Layer, Linkage, Symbol};
use crate::machine::Cpu;
use crate::source::{FileId, Sources};
use crate::timings::{Stage, Timings};
use crate::typed::Program;
use crate::{codegen, debug, opt, x64};

/// For fewer functions than this, starting threads costs more than it saves.
const FUNCTIONS_WORTH_THREADS: usize = 32;

/// How code is generated. The default is `-O0`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// `-O2`: makes the code fast, where `-O0` makes it follow the source plainly.
    pub optimise: bool,
    /// `--cpu`: the instructions that the code may use.
    pub cpu: Cpu,
    /// Checks the intermediate form after every step, and panics if the compiler has gone wrong.
    pub verify: bool,
    /// Trusts no analysis of effects or aliases, and so copies every operand. It is for testing those analyses.
    pub cautious: bool,
    /// `-g`: describes the program to debuggers, which look for its source files from this folder.
    pub debug: Option<PathBuf>,
}

#[derive(Clone, Copy)]
pub struct Pipeline<'a> {
    pub program: &'a Program,
    pub sources: &'a Sources,
    pub timings: &'a Timings,
    pub options: &'a Options,
    /// How `explain` watches the optimiser.
    pub listener: Option<opt::Listener<'a>>,
    pub observer: Option<opt::Observer<'a>>,
}

/// What the roots reach. The user's functions come first, in source order, and then the runtime's.
pub struct Reached<T> {
    /// What was made of each function that is defined here.
    pub functions: Vec<T>,
    imported_functions: Vec<FunctionId>,
    data: Vec<DataId>,
}

impl Pipeline<'_> {
    pub fn listing(&self) -> x64::nasm::File {
        let (symbols, options) = (&self.program.symbols, self.back_end_options());
        let printer =
            x64::nasm::Printer::new(symbols, self.sources, options).with_lines(self.options.debug.as_deref());
        let reached = self.compile(|function, machine| printer.function(function, machine));
        self.timings.time(Stage::Print, || {
            printer.file(reached.functions, &reached.imported_functions, &reached.data)
        })
    }

    pub fn object(&self) -> Vec<u8> {
        let symbols = &self.program.symbols;
        let describer = self.options.debug.as_deref().map(|directory| debug::Describer {
            program: self.program,
            sources: self.sources,
            directory,
            is_optimised: self.options.optimise,
        });
        let reached = self.compile(|function, machine| {
            let code = x64::elf::encode(function.id, machine, symbols);
            let description = describer.as_ref().map(|it| it.function(function, machine, &code));
            (code, description)
        });
        self.timings.time(Stage::Print, || {
            let (code, descriptions): (Vec<_>, Vec<_>) = reached.functions.into_iter().unzip();
            let descriptions: Vec<_> = descriptions.into_iter().flatten().collect();
            let debug = describer.map(|it| it.sections(&descriptions, &reached.data)).unwrap_or_default();
            let source_name = &self.sources.files[FileId::new(0)].name;
            x64::elf::file(source_name, symbols, &code, &reached.imported_functions, &reached.data, debug)
        })
    }

    pub fn dump_ir(&self) -> String {
        self.generate(|function, _| ir::print(&function, &self.program.symbols, self.sources))
            .functions
            .join("\n")
    }

    pub fn has_main(&self) -> bool {
        let is_main =
            |symbol: &ir::FunctionSymbol| symbol.linkage == Linkage::Exported && symbol.name == "main";
        self.program.symbols.functions.iter().any(is_main)
    }

    pub fn back_end_options(&self) -> x64::Options {
        x64::Options { optimise: self.options.optimise, cpu: self.options.cpu }
    }

    /// `-O0` keeps to `malloc`, so that its listing stays short.
    pub fn lowering_mode(&self) -> codegen::Mode {
        let Options { optimise, cautious, .. } = *self.options;
        codegen::Mode {
            is_cautious: cautious,
            optimise,
            has_pool: optimise && !cautious && self.program.is_self_contained(),
        }
    }

    /// Hands each function and its machine code to `finish`.
    pub fn compile<T: Send>(&self, finish: impl Fn(&Function, &x64::Function) -> T + Sync) -> Reached<T> {
        let (symbols, options) = (&self.program.symbols, self.back_end_options());
        let file_names = Mutex::new(FxHashSet::default());
        let mut reached = self.generate(|function, tracer| {
            let machine =
                self.timings.time(Stage::Machine, || x64::compile(&function, symbols, &options, tracer));
            for place in machine.call_sites.iter().filter_map(|site| site.place) {
                file_names.lock().expect("no thread has panicked").insert(place.file_name);
            }
            self.timings.time(Stage::Print, || finish(&function, &machine))
        });
        reached.data.extend(file_names.into_inner().expect("no thread has panicked"));
        reached.data.sort_unstable();
        reached.data.dedup();
        reached
    }

    /// Hands each function, as the back end should see it, to `finish`.
    fn generate<T: Send>(&self, finish: impl Fn(Function, Option<&x64::Tracer>) -> T + Sync) -> Reached<T> {
        if !self.options.optimise {
            let tracer = self.tracer_before_lowering();
            let finish = |function| finish(function, tracer.as_ref());
            // Each function is finished as soon as it is lowered, so no more than one's IR is kept on a thread.
            return self.reach(&self.program.roots, |id| id, |id| self.lower(id), finish);
        }
        let roots = self.roots_to_keep();
        let lowered = self.reach(&roots, |id| id, |id| self.lower(id), |function| function);

        // A function whose address is in some data can be called from anywhere.
        let symbols = &self.program.symbols;
        let pointers = lowered.data.iter().flat_map(|&data| &symbols.data[data].relocations);
        let in_data: Vec<_> = pointers.filter_map(|pointer| pointer.target.as_function()).collect();
        let entries = roots.iter().filter_map(|root| root.as_function()).chain(in_data.iter().copied());
        let entries = entries.filter(|&id| symbols.functions[id].linkage != Linkage::Imported);
        let options = opt::Options {
            cpu: self.options.cpu,
            verify: self.options.verify,
            cautious: self.options.cautious,
            knows_every_callee: !self.options.cautious && self.program.knows_every_callee(),
            listener: self.listener,
            observer: self.observer,
        };
        let entries: Vec<FunctionId> = entries.collect();
        let optimised = self.timings.time(Stage::Optimise, || {
            opt::optimise(lowered.functions, &entries, &in_data, symbols, &options)
        });
        let tracer = self.tracer_of_optimised(&optimised, &entries);

        let mut optimised: FxHashMap<_, _> =
            optimised.into_iter().map(|function| (function.id, function)).collect();
        let take = |id| optimised.remove(&id).expect("the optimiser keeps every function that is still used");
        self.reach(&roots, take, |function| function, |function| finish(function, tracer.as_ref()))
    }

    /// Lowers `std` ahead of the rest, to see what may trap. What the rest points to is not yet known.
    fn tracer_before_lowering(&self) -> Option<x64::Tracer<'_>> {
        let roots: Vec<Symbol> = self.std_functions().map(Symbol::Function).collect();
        (!roots.is_empty()).then(|| {
            let lowered = self.reach(&roots, |id| id, |id| self.lower(id), |function| function);
            self.tracer(&lowered.functions, |_| true)
        })
    }

    fn tracer_of_optimised(&self, functions: &[Function], entries: &[FunctionId]) -> Option<x64::Tracer<'_>> {
        self.std_functions().next()?;
        let mut pointed_to: FxHashSet<Symbol> = entries.iter().copied().map(Symbol::Function).collect();
        for function in functions {
            function.for_each_use(|value| {
                if let ir::Op::Symbol(symbol @ Symbol::Function(_)) = function.op(value) {
                    pointed_to.insert(symbol);
                }
            });
        }
        Some(self.tracer(functions, |id| pointed_to.contains(&Symbol::Function(id))))
    }

    fn tracer(
        &self,
        functions: &[Function],
        may_be_pointed_to: impl Fn(FunctionId) -> bool,
    ) -> x64::Tracer<'_> {
        let Program { symbols, file_names, .. } = self.program;
        x64::Tracer::new(symbols, self.sources, file_names, functions, may_be_pointed_to)
    }

    fn std_functions(&self) -> impl Iterator<Item = FunctionId> {
        let Program { symbols, functions, .. } = self.program;
        functions
            .ids()
            .filter(|&id| symbols.functions[id].layer == Layer::Library && functions[id].body().is_some())
    }

    /// An optimised program needs only what can be seen from outside. A library shows all its functions.
    fn roots_to_keep(&self) -> Vec<Symbol> {
        let symbols = &self.program.symbols;
        let is_library = !self.has_main();
        let is_visible = |root: Symbol| match root {
            Symbol::Function(id) => {
                symbols.functions[id].linkage == Linkage::Exported
                    || [symbols.constructor, symbols.destructor].contains(&Some(id))
            }
            Symbol::Data(id) => symbols.data[id].linkage == Linkage::Exported,
        };
        self.program.roots.iter().copied().filter(|&root| is_library || is_visible(root)).collect()
    }

    fn lower(&self, id: FunctionId) -> Function {
        let mut function = self
            .timings
            .time(Stage::Lower, || codegen::lower(self.program, self.sources, id, self.lowering_mode()));
        function.may_be_resumed = function.names_function_that_returns_twice(&self.program.symbols);
        if self.options.verify
            && let Err(fault) = ir::verify(&function)
        {
            panic!(
                "lowering made bad IR: {fault}\n{}",
                ir::print(&function, &self.program.symbols, self.sources)
            );
        }
        function
    }

    /// Works outward from `roots` in waves. A function's `claim` runs serially; its `produce` and `finish` in parallel.
    fn reach<Job: Send, T: Send>(
        &self,
        roots: &[Symbol],
        mut claim: impl FnMut(FunctionId) -> Job,
        produce: impl Fn(Job) -> Function + Sync,
        finish: impl Fn(Function) -> T + Sync,
    ) -> Reached<T> {
        let work = |job: Job| {
            let function = produce(job);
            let mut uses = Vec::with_capacity(16);
            function.for_each_symbol(|symbol| uses.push(symbol));
            (function.id, finish(function), uses)
        };
        let symbols = &self.program.symbols;
        let (mut finished, mut imported_functions, mut data) = (Vec::new(), Vec::new(), Vec::new());
        let mut seen = FxHashSet::default();
        let mut pending = roots.to_vec();
        while !pending.is_empty() {
            let mut wave = Vec::new();
            while let Some(symbol) = pending.pop() {
                match symbol {
                    _ if !seen.insert(symbol) => {}
                    Symbol::Function(id) if symbols.functions[id].linkage == Linkage::Imported => {
                        imported_functions.push(id)
                    }
                    Symbol::Function(id) => wave.push(claim(id)),
                    Symbol::Data(id) => {
                        data.push(id);
                        pending.extend(symbols.data[id].relocations.iter().map(|pointer| pointer.target));
                    }
                }
            }
            let results: Vec<_> = if wave.len() < FUNCTIONS_WORTH_THREADS {
                wave.into_iter().map(work).collect()
            } else {
                wave.into_par_iter().map(work).collect()
            };
            for (id, output, uses) in results {
                finished.push((id, output));
                pending.extend(uses);
            }
        }
        finished.sort_by_cached_key(|&(id, _)| {
            (symbols.functions[id].layer.is_built_in(), self.program.name_span(id).start, id)
        });
        imported_functions.sort_unstable();
        data.sort_unstable();
        Reached {
            functions: finished.into_iter().map(|(_, output)| output).collect(),
            imported_functions,
            data,
        }
    }
}
