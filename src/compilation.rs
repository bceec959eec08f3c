//! The library's face: a program that has been analysed, and what can be made from it.

use std::path::Path;

use crate::diagnostic::{self, Diagnostic};
use crate::explain::{self, Explanation};
use crate::ir::{Relocation, Symbol};
use crate::load::{self, Files, Loaded};
use crate::pipeline::{Options, Pipeline};
use crate::source::Sources;
use crate::timings::{Stage, Timings};
use crate::typed::{self, Program};
use crate::x64::nasm;
use crate::{header, sema};

const BYTES_WORTH_FREEING_ASIDE: usize = 256 << 10;

/// A program that has been parsed and checked. Every error in it is known by now.
pub struct Compilation {
    pub(crate) sources: Sources,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) timings: Timings,
    program: Program,
}

impl Compilation {
    /// Analyses the program whose root file holds `source`.
    ///
    /// Messages call that file `path`. Its imports are looked for beside `path`, through `files`.
    pub fn new(path: &Path, source: impl Into<Vec<u8>>, files: &mut impl Files) -> Self {
        Self::analyse(|| load::load(path, source.into(), files))
    }

    /// Evaluates a constant expression. Yields its value as `print` writes it, unless it has errors.
    pub(crate) fn evaluate(expression: Vec<u8>, files: &mut impl Files) -> (Self, Option<Vec<u8>>) {
        let compilation = Self::analyse(|| load::load_expression(expression, files));
        let Program { roots, symbols, .. } = &compilation.program;
        let text = match roots[..] {
            [Symbol::Data(global)] if !compilation.has_errors() => {
                // An empty string has no storage, and any other's ends in a 0.
                let mut text = Vec::new();
                if let [Relocation { target: Symbol::Data(storage), .. }] =
                    symbols.data[global].relocations[..]
                {
                    text.clone_from(&symbols.data[storage].bytes);
                    text.resize(symbols.data[storage].size as usize - 1, 0);
                }
                Some(text)
            }
            _ => None,
        };
        (compilation, text)
    }

    fn analyse(load: impl FnOnce() -> Loaded) -> Self {
        let timings = Timings::start();
        let Loaded { modules, names, sources, diagnostics } = timings.time(Stage::Parse, load);
        let from_parsing = diagnostics.len();
        let (program, mut diagnostics) =
            timings.time(Stage::Analyse, || sema::analyse(&modules, &names, &sources, diagnostics));
        // Freeing the trees takes a while, and makes room for the output.
        if sources.files.iter().map(|file| file.text.len()).sum::<usize>() > BYTES_WORTH_FREEING_ASIDE {
            rayon::spawn(move || drop(modules));
        }
        // With that many the parser may have given up, and the names that it skipped are not really missing.
        if from_parsing >= diagnostic::MAX_DIAGNOSTICS {
            diagnostics.truncate(from_parsing);
        }
        diagnostic::put_in_order(&mut diagnostics);
        Self { sources, diagnostics, timings, program }
    }

    /// Whether the program is refused. Warnings do not count.
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// The errors and warnings for people to read, without colour. It is empty if there are none.
    pub fn report(&self) -> String {
        diagnostic::render(&self.diagnostics, &self.sources, false)
    }

    /// The errors and warnings as `tercet check --message-format json` writes them: an object on each line.
    pub fn report_json(&self) -> String {
        diagnostic::render_json(&self.diagnostics, &self.sources)
    }

    /// The program as text for `nasm -f elf64`, or nothing if it has errors.
    pub fn assembly(&self, options: &Options) -> Option<String> {
        self.listing(options).map(|listing| listing.text())
    }

    pub(crate) fn listing(&self, options: &Options) -> Option<nasm::File> {
        (!self.has_errors()).then(|| self.pipeline(options).listing())
    }

    /// The program as an x86-64 ELF object for `cc` to link, or nothing if it has errors.
    ///
    /// It has the code and data that NASM would make of [`assembly`](Self::assembly).
    pub fn object(&self, options: &Options) -> Option<Vec<u8>> {
        (!self.has_errors()).then(|| self.pipeline(options).object())
    }

    pub(crate) fn has_main(&self) -> bool {
        self.pipeline(&Options::default()).has_main()
    }

    /// The exports as declarations for C and C++. `stem` names the include guard.
    pub(crate) fn header(&self, stem: &str) -> String {
        header::write(&self.program, &self.sources, stem)
    }

    pub(crate) fn has_extern(&self) -> bool {
        self.program.imports().next().is_some() || !self.program.imported_globals.is_empty()
    }

    pub(crate) fn may_need_libm(&self) -> bool {
        self.program.may_need_libm
    }

    pub(crate) fn dump_typed(&self) -> String {
        typed::dump(&self.program, &self.sources)
    }

    pub(crate) fn dump_ir(&self, options: &Options) -> String {
        self.pipeline(options).dump_ir()
    }

    /// Explains the function called `name`, with all its instances if it is generic, or else all of the user's.
    pub(crate) fn explain(&self, options: &Options, name: Option<&str>) -> Explanation {
        explain::explain(self.pipeline(options), |full_name| {
            name.is_none_or(|name| is_called(full_name, name))
        })
    }

    pub(crate) fn has_function(&self, name: &str) -> bool {
        self.program
            .symbols
            .functions
            .iter()
            .any(|function| !function.layer.is_built_in() && is_called(&function.name, name))
    }

    fn pipeline<'a>(&'a self, options: &'a Options) -> Pipeline<'a> {
        Pipeline {
            program: &self.program,
            sources: &self.sources,
            timings: &self.timings,
            options,
            listener: None,
            observer: None,
        }
    }
}

/// `geometry::max<u8>` answers to that, to `geometry::max` and to `max`.
fn is_called(full_name: &str, name: &str) -> bool {
    let path = full_name.split('<').next().unwrap_or(full_name);
    name == full_name || name == path || path.rsplit("::").next() == Some(name)
}
