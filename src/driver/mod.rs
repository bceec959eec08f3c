//! The `tercet` command: flags, files and processes. The only other I/O is in `load::Disk`, `link`, `harness` and `lsp`.

mod arguments;
mod depfile;
mod disk;
mod executable;
mod failure;
mod interrupt;
mod manual;
mod reformat;
mod test;
mod threads;
mod toolchain;

use std::io::{self, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use arguments::{Assembler, Build, Check, Command, Emit, Eval, Explain, Inputs, MessageFormat, Run};
use executable::Product;
use failure::Failure;
use toolchain::Workshop;

use crate::diagnostic::{self, Diagnostic};
use crate::load::{self, Disk};
use crate::source::Sources;
use crate::syntax::{self, Names};
use crate::timings::Stage;
use crate::{Compilation, Options};

/// Does what the `tercet` command does with this process's arguments. For `tercet run`, the process becomes the program.
pub fn command_line() -> ExitCode {
    threads::fit_address_space();
    let outcome = match Command::from_environment() {
        Command::Completions { shell } => manual::completions(shell),
        Command::Man => manual::man(),
        Command::Build(arguments) => build(&arguments),
        Command::Run(mut arguments) => run(&mut arguments),
        Command::Test(arguments) => test::test(&arguments),
        Command::Check(arguments) => check(&arguments),
        Command::Eval(arguments) => eval(arguments),
        Command::Explain(arguments) => explain(&arguments),
        Command::Lsp { search, .. } => serve(&search.folders),
        Command::Fmt(arguments) => reformat::reformat(&arguments),
    };
    let Err(failure) = outcome else { return ExitCode::SUCCESS };
    failure.announce();
    ExitCode::FAILURE
}

fn build(arguments: &Build) -> Result<(), Failure> {
    let (inputs, emit) = (&arguments.inputs, arguments.emit());
    let output = arguments.output().expect("a call with no output has been refused");
    let mut disk = inputs.search.disk();
    let write = |parts: &[&[u8]], disk: &Disk| {
        // First, so that no new output is left with the dependencies of an old one.
        if let Some(depfile) = &arguments.depfile {
            disk.write(depfile, &depfile::rules(&output, &inputs.file, &disk.dependencies)?, false)?;
        }
        disk.write_parts(&output, parts, matches!(emit, Emit::Exe | Emit::Shared))
    };
    if let Emit::Tokens | Emit::Ast = emit {
        return write(&[dump_syntax(&inputs.file, emit, &mut disk)?.as_bytes()], &disk);
    }
    let compilation = compile(&inputs.file, &mut disk)?;
    let write = |parts: &[&[u8]], disk: &Disk| {
        compilation.timings.time(Stage::Write, || write(parts, disk))?;
        show_timings(&compilation, inputs);
        Ok(())
    };
    let contents = match emit {
        Emit::Typed => compilation.dump_typed().into_bytes(),
        Emit::Ir => compilation.dump_ir(&inputs.options()).into_bytes(),
        Emit::Header => {
            compilation.header(&inputs.file.file_stem().unwrap_or_default().to_string_lossy()).into_bytes()
        }
        Emit::Obj => object(&compilation, inputs)?,
        Emit::Exe => executable::link(&compilation, inputs, Product::Executable, &mut disk)?,
        Emit::Shared => executable::link(&compilation, inputs, Product::Shared, &mut disk)?,
        Emit::Asm | Emit::Tokens | Emit::Ast => {
            let listing = ManuallyDrop::new(compilation.listing(&inputs.options()).ok_or(Failure::Reported)?);
            return write(&listing.parts(), &disk);
        }
    };
    write(&[&contents], &disk)
}

fn run(Run { inputs, arguments }: &mut Run) -> Result<(), Failure> {
    inputs.prefer_native_cpu();
    threads::prepare_assembler();
    let mut disk = inputs.search.disk();
    let compilation = compile(&inputs.file, &mut disk)?;
    let program = executable::link(&compilation, inputs, Product::ToRun, &mut disk)?;
    show_timings(&compilation, inputs);
    Err(executable::execute(&program, inputs.file.with_extension("").as_os_str(), arguments))
}

/// The protocol asks for status 1 if the editor leaves without a shutdown.
fn serve(folders: &[PathBuf]) -> Result<(), Failure> {
    let was_shut_down = crate::lsp::serve(folders).map_err(|cause| Failure::Write("-".into(), cause))?;
    if was_shut_down { Ok(()) } else { Err(Failure::Reported) }
}

fn show_timings(compilation: &Compilation, inputs: &Inputs) {
    if inputs.timings {
        complain(&compilation.timings.report());
    }
}

fn check(Check { file, message_format, search }: &Check) -> Result<(), Failure> {
    let mut disk = search.disk();
    if *message_format == MessageFormat::Human {
        return compile(file, &mut disk).map(drop);
    }
    let (name, bytes) = disk.read_root(file)?;
    let compilation = Compilation::new(name, bytes, &mut disk);
    disk.write(Path::new("-"), compilation.report_json().as_bytes(), false)?;
    if compilation.has_errors() { Err(Failure::Reported) } else { Ok(()) }
}

fn eval(Eval { expression }: Eval) -> Result<(), Failure> {
    let mut disk = Disk::default();
    let (compilation, text) = Compilation::evaluate(expression.into_vec(), &mut disk);
    report(&compilation.diagnostics, &compilation.sources)?;
    let mut line = text.ok_or(Failure::Reported)?;
    line.push(b'\n');
    disk.write(Path::new("-"), &line, false)
}

fn explain(Explain { file, generation, function, html, search }: &Explain) -> Result<(), Failure> {
    let mut disk = search.disk();
    if let Some(code) = file.to_str().filter(|word| is_like_a_code(word)) {
        let text = diagnostic::explanation(code).ok_or_else(|| Failure::NoCode(code.into()))?;
        return disk.write(Path::new("-"), text.as_bytes(), false);
    }
    let compilation = compile(file, &mut disk)?;
    let name = function.as_deref();
    if let Some(name) = name.filter(|name| !compilation.has_function(name)) {
        return Err(Failure::NoFunction(file.clone(), name.into()));
    }
    if let Some(output) = html {
        let levels = [false, true]
            .map(|optimise| compilation.explain(&Options { optimise, ..generation.options() }, name));
        return disk.write(
            output,
            crate::explain::page::render(&levels, &compilation.sources).as_bytes(),
            false,
        );
    }
    let explanation = compilation.explain(&generation.options(), name);
    let text = match name {
        Some(name) if explanation.functions.is_empty() => {
            format!(
                "`{name}` has no code of its own: it is `extern`, unused, or inlined wherever it is called.\n"
            )
        }
        _ => crate::explain::terminal::render(&explanation, &compilation.sources, has_colour(&io::stdout())),
    };
    disk.write(Path::new("-"), text.as_bytes(), false)
}

fn is_like_a_code(word: &str) -> bool {
    word.strip_prefix(['E', 'e'])
        .is_some_and(|digits| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Analyses a program and reports on it. The process is about to end, so freeing the result would be wasted time.
fn compile(file: &Path, disk: &mut Disk) -> Result<ManuallyDrop<Compilation>, Failure> {
    let (name, bytes) = disk.read_root(file)?;
    let compilation = ManuallyDrop::new(Compilation::new(name, bytes, disk));
    report(&compilation.diagnostics, &compilation.sources)?;
    Ok(compilation)
}

fn assembly(compilation: &Compilation, inputs: &Inputs) -> Result<String, Failure> {
    compilation.assembly(&inputs.options()).ok_or(Failure::Reported)
}

fn object(compilation: &Compilation, inputs: &Inputs) -> Result<Vec<u8>, Failure> {
    match inputs.assembler {
        Assembler::Builtin => compilation.object(&inputs.options()).ok_or(Failure::Reported),
        Assembler::Nasm => {
            let assembly = assembly(compilation, inputs)?;
            compilation.timings.time(Stage::Assemble, || Workshop::new()?.assemble(&assembly, inputs.debug))
        }
    }
}

/// These dumps need only the one file, and only as many stages as they show.
fn dump_syntax(file: &Path, emit: Emit, disk: &mut Disk) -> Result<String, Failure> {
    let (name, bytes) = disk.read_root(file)?;
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let dump = match load::add_source(name, bytes, &mut sources) {
        Ok(file) if emit == Emit::Tokens => syntax::dump::tokens(file, &sources, &mut diagnostics),
        Ok(file) => {
            let tree = syntax::parse(&sources.files[file], &mut Names::default(), &mut diagnostics);
            syntax::dump::tree(&tree, &sources)
        }
        Err(error) => {
            diagnostics.push(*error);
            String::new()
        }
    };
    diagnostic::put_in_order(&mut diagnostics);
    report(&diagnostics, &sources).map(|()| dump)
}

fn report(diagnostics: &[Diagnostic], sources: &Sources) -> Result<(), Failure> {
    complain(&diagnostic::render(diagnostics, sources, has_colour(&io::stderr())));
    if diagnostics.iter().any(Diagnostic::is_error) { Err(Failure::Reported) } else { Ok(()) }
}

/// If standard error is closed there is nobody to tell, and the status still says what happened.
fn complain(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

fn has_colour(stream: &impl IsTerminal) -> bool {
    let is_set = |variable: &str| std::env::var_os(variable).is_some_and(|value| !value.is_empty());
    let is_dumb = std::env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
    stream.is_terminal() && !is_set("NO_COLOR") && !is_dumb
}
