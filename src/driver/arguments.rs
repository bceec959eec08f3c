//! The command line's grammar. A wrong call ends here, with status 2.

use std::ffi::{OsStr, OsString};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, ValueEnum};

use crate::{Cpu, Disk, Options};

/// Compiles Tercet to x86-64 NASM text
#[derive(Parser)]
#[command(
    name = "tercet",
    version,
    args_override_self = true,
    override_usage = "tercet <FILE> [OPTIONS]    (the same as `tercet build`)\n       tercet <COMMAND>"
)]
pub enum Command {
    /// Compile a file to assembly, an object or an executable
    Build(Build),
    /// Compile a file and run it
    Run(Run),
    /// Run programs, and hold them to the marks in their comments
    Test(Test),
    /// Report a file's errors, and write nothing
    Check(Check),
    /// Print the value of a constant expression
    Eval(Eval),
    /// Show how each instruction came about, or what an error code means
    Explain(Explain),
    /// Serve an editor, by the Language Server Protocol
    Lsp {
        /// Talk on standard input and output, as it does anyway
        #[arg(long)]
        stdio: bool,
        #[command(flatten)]
        search: Search,
    },
    /// Lay out source files in the one style
    Fmt(Fmt),
    /// Print a script that completes these commands in a shell
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
    /// Print the manual page, as roff
    Man,
}

#[derive(Args)]
pub struct Explain {
    /// The source file, or an error code such as E0051; `-` is standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub generation: Generation,
    #[command(flatten)]
    pub search: Search,
    /// Explain only this function
    #[arg(long, value_name = "NAME")]
    pub function: Option<String>,
    /// Write a page that shows both levels, instead of text
    #[arg(long, value_name = "OUT")]
    pub html: Option<PathBuf>,
}

#[derive(Args)]
pub struct Fmt {
    /// Source files, or folders of them; `-` formats standard input to standard output
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Write nothing, but list the files that would change
    #[arg(long)]
    pub check: bool,
}

#[derive(Args)]
pub struct Eval {
    /// It may use the modules of `std`, as in `math::sqrt(2)`
    #[arg(allow_hyphen_values = true)]
    pub expression: OsString,
}

#[derive(Args)]
pub struct Build {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Where to write; `-` is standard output [default: FILE with the extension of what is made]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// What to make
    #[arg(long, value_name = "KIND", default_value = "asm", overrides_with_all = ["object", "assembly"])]
    emit: Emit,
    /// The same as `--emit obj`
    #[arg(short = 'c', overrides_with = "assembly")]
    object: bool,
    /// The same as `--emit asm`
    #[arg(short = 'S')]
    assembly: bool,
    /// Also write which files the output depends on, as rules for make
    #[arg(long, value_name = "FILE")]
    pub depfile: Option<PathBuf>,
}

#[derive(Args)]
pub struct Test {
    /// Source files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub search: Search,
    /// What makes the objects
    #[arg(long, value_name = "NAME", default_value = "builtin")]
    pub assembler: Assembler,
    /// What makes the executables [default: builtin where it can]
    #[arg(long, value_name = "NAME")]
    pub linker: Option<Linker>,
    /// How long each run of a program may take
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    pub timeout: Duration,
    /// How many files to test at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZero<usize>>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a number of seconds above 0")
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The program's own arguments
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<OsString>,
}

#[derive(Args)]
pub struct Check {
    /// The source file; `-` is standard input
    pub file: PathBuf,
    /// How to write errors and warnings
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Search {
    /// Also look for imports in a folder
    #[arg(short = 'I', value_name = "DIR")]
    pub folders: Vec<PathBuf>,
}

impl Search {
    pub fn disk(&self) -> Disk {
        Disk::searching(self.folders.clone())
    }
}

#[derive(Args)]
pub struct Generation {
    /// -O0 shows the generators plainly; -O2 optimises, as do -O, -O1 and -O3
    #[arg(short = 'O', default_value = "0", value_parser = ["0", "1", "2", "3"], hide_possible_values = true)]
    level: String,
    /// The oldest processor that has to run the program [default: x86-64, and for `run` native]
    #[arg(long, value_name = "CPU")]
    cpu: Option<CpuName>,
}

#[derive(Args)]
pub struct Inputs {
    /// The source file; `-` is standard input
    pub file: PathBuf,
    /// Objects, archives and C files to link into an executable
    #[arg(value_name = "OBJECT")]
    pub objects: Vec<PathBuf>,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    generation: Generation,
    /// Describe the program to debuggers and profilers; the code stays the same
    #[arg(short = 'g')]
    pub debug: bool,
    /// What makes the object, for an object or an executable
    #[arg(long, value_name = "NAME", default_value = "builtin")]
    pub assembler: Assembler,
    /// What makes an executable [default: builtin where it can]
    #[arg(long, value_name = "NAME")]
    pub linker: Option<Linker>,
    /// Write the time of each stage to standard error
    #[arg(long)]
    pub timings: bool,
    /// Link with a library
    #[arg(short = 'l', value_name = "LIB")]
    pub libraries: Vec<OsString>,
    /// Look for libraries in a folder
    #[arg(short = 'L', value_name = "DIR")]
    pub library_folders: Vec<PathBuf>,
    /// Pass an argument to cc when it links
    #[arg(long = "link-arg", value_name = "ARG", allow_hyphen_values = true)]
    pub link_arguments: Vec<OsString>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Emit {
    /// NASM text
    Asm,
    /// An ELF object
    Obj,
    /// An executable
    Exe,
    /// A shared library, linked by cc
    Shared,
    /// The exports, as a header for C and C++
    Header,
    /// The file's tokens
    Tokens,
    /// The file's syntax tree
    Ast,
    /// The tree with its types, categories and conversions
    Typed,
    /// The intermediate form, as it goes to the back end
    Ir,
}

#[derive(Clone, Copy, ValueEnum)]
enum CpuName {
    /// Any: SSE2
    #[value(name = "x86-64")]
    Baseline,
    /// SSE4.2 and popcnt
    #[value(name = "x86-64-v2")]
    V2,
    /// AVX2, BMI1, BMI2 and lzcnt
    #[value(name = "x86-64-v3")]
    V3,
    /// The highest of these that this machine has
    Native,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Assembler {
    /// The compiler's own, which is quicker
    Builtin,
    /// The nasm on PATH or in NASM, given the text of `--emit asm`
    Nasm,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Linker {
    /// The compiler's own, for a program that needs only the C library and has no `extern`
    Builtin,
    /// The cc on PATH, or the command in CC
    Cc,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum MessageFormat {
    /// Reports with the source, on standard error
    Human,
    /// One object on each line of standard output
    Json,
}

fn whole_path(path: Option<PathBuf>) -> Option<PathBuf> {
    std::path::absolute(path?).ok()
}

/// Whether a path stands for standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Command {
    pub fn from_environment() -> Self {
        let mut words: Vec<OsString> = std::env::args_os().collect();
        // Were the level optional, clap would take the next word for it.
        words
            .iter_mut()
            .take_while(|word| *word != "--")
            .filter(|word| *word == "-O")
            .for_each(|word| word.push("2"));
        let is_command = |word: &str| {
            matches!(word, "help" | "-h" | "--help" | "-V" | "--version")
                || <Self as clap::Subcommand>::has_subcommand(word)
        };
        if words.get(1).is_some_and(|first| !first.to_str().is_some_and(is_command)) {
            words.insert(1, "build".into());
        }
        let command = Self::parse_from(words);
        if let Some((name, objection)) = command.objection() {
            let mut grammar = Self::command();
            grammar.build();
            grammar
                .find_subcommand_mut(name)
                .expect("a command")
                .error(ErrorKind::ArgumentConflict, objection)
                .exit();
        }
        command
    }

    /// The command's name and its fault, if the arguments are each fine but make no sense together.
    fn objection(&self) -> Option<(&'static str, String)> {
        let (name, inputs, links) = match self {
            Self::Build(build) if build.output().is_none() => {
                return Some((
                    "build",
                    "standard input has no name to give the output; name it with `-o`".into(),
                ));
            }
            Self::Build(build)
                if build.depfile.is_some() && build.output().is_some_and(|it| is_standard_stream(&it)) =>
            {
                return Some((
                    "build",
                    "`--depfile` needs an output with a name; give it one with `-o`".into(),
                ));
            }
            Self::Build(build)
                if build.depfile.is_some()
                    && whole_path(build.depfile.clone()) == whole_path(build.output()) =>
            {
                return Some(("build", "the output and the `--depfile` are one file".into()));
            }
            Self::Build(build) => ("build", &build.inputs, matches!(build.emit(), Emit::Exe | Emit::Shared)),
            Self::Run(run) => ("run", &run.inputs, true),
            _ => return None,
        };
        let is_source = |path: &Path| path.extension().is_some_and(|extension| extension == "tct");
        let objection = match inputs.objects.iter().find(|object| is_source(object) || !links)? {
            _ if inputs.file.extension().is_none()
                && !inputs.file.exists()
                && !is_standard_stream(&inputs.file) =>
            {
                format!("`{}` is neither a command nor a file", inputs.file.display())
            }
            source if is_source(source) => {
                format!(
                    "`{}` is a second source file; name one, and let it `import` the others",
                    source.display()
                )
            }
            object => {
                format!(
                    "`{}` would not be used; objects are linked only with `--emit exe` or `shared`",
                    object.display()
                )
            }
        };
        Some((name, objection))
    }
}

impl Build {
    pub fn emit(&self) -> Emit {
        if self.object {
            Emit::Obj
        } else if self.assembly {
            Emit::Asm
        } else {
            self.emit
        }
    }

    pub fn output(&self) -> Option<PathBuf> {
        let file = Some(&self.inputs.file).filter(|file| !is_standard_stream(file));
        self.output.clone().or_else(|| match (self.emit(), file) {
            (Emit::Asm, Some(file)) => Some(file.with_extension("asm")),
            (Emit::Obj, _) => Some(file?.with_extension("o")),
            (Emit::Exe, _) => Some(file?.with_extension("")),
            (Emit::Shared, _) => {
                let name = OsString::from_iter([OsStr::new("lib"), file?.file_stem()?, OsStr::new(".so")]);
                Some(file?.with_file_name(name))
            }
            (Emit::Header, Some(file)) => Some(file.with_extension("h")),
            _ => Some("-".into()),
        })
    }
}

impl Inputs {
    /// For a program that will run on this machine and no other.
    pub fn prefer_native_cpu(&mut self) {
        self.generation.cpu.get_or_insert(CpuName::Native);
    }

    pub fn options(&self) -> Options {
        let debug = self.debug.then(|| std::env::current_dir().unwrap_or_default());
        Options { debug, ..self.generation.options() }
    }
}

impl Generation {
    pub fn options(&self) -> Options {
        let verify = cfg!(debug_assertions) || std::env::var_os("TERCET_VERIFY").is_some();
        let cpu = match self.cpu.unwrap_or(CpuName::Baseline) {
            CpuName::Baseline => Cpu::Baseline,
            CpuName::V2 => Cpu::V2,
            CpuName::V3 => Cpu::V3,
            CpuName::Native => Cpu::native(),
        };
        let cautious = std::env::var_os("TERCET_CAUTIOUS").is_some();
        Options { optimise: self.level != "0", cpu, verify, cautious, debug: None }
    }
}
