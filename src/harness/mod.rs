//! Holds programs to the marks in their comments. `tercet test` and the compiler's own suite both run on this.
//!
//! The compiler runs as a process of its own, like the program, so a fault or a hang in either costs one test.

mod judge;
pub mod marks;
pub mod process;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

pub use self::judge::{check_assembly, check_report, check_run};
use self::marks::{Level, Marks};
use self::process::{Finished, Limits, excerpt};
use crate::load;
use crate::source::Sources;
use crate::syntax::{self, Names, Token};

/// What is wrong, in lines for a person to read.
pub type Verdict<T = ()> = Result<T, String>;

/// A time limit is meant for the program, so the compiler gets at least this long.
const LEAST_BUILD_TIME: Duration = Duration::from_secs(60);

/// A Tercet file on disk, with what its comments expect of it.
pub struct Case {
    pub path: PathBuf,
    pub text: String,
    pub marks: Marks,
}

impl Case {
    pub fn read(path: &Path) -> Verdict<Self> {
        let bytes =
            std::fs::read(path).map_err(|cause| format!("cannot read it: {}", load::describe(&cause)))?;
        // A test may be about text that the compiler refuses.
        let mut sources = Sources::default();
        let text = match load::add_source(path, bytes.clone(), &mut sources) {
            Ok(file) => std::mem::take(&mut sources.files[file].text),
            Err(_) => String::from_utf8_lossy(&bytes).into_owned(),
        };
        let marks = Marks::parse(&path.file_name().unwrap_or_default().to_string_lossy(), &text)?;
        Ok(Self { path: path.to_owned(), text, marks })
    }

    /// A file with neither marks nor a `main` is taken to be a module of some other test.
    pub fn is_test(&self) -> bool {
        !self.marks.is_part && (self.marks.has_any || self.has_main())
    }

    fn has_main(&self) -> bool {
        let mut sources = Sources::default();
        let file = sources.add(String::new(), self.text.clone());
        let lexemes = syntax::lex(&sources.files[file], &mut Names::default(), &mut Vec::new());
        lexemes.windows(2).any(|pair| pair[0].token == Token::Fn && sources.text(pair[1].span) == "main")
    }

    fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }
}

#[derive(Clone)]
pub struct Harness {
    pub compiler: PathBuf,
    pub environment: Vec<(&'static str, OsString)>,
    /// For `-I`, as absolute paths.
    pub import_folders: Vec<PathBuf>,
    /// For each `tercet build`, such as `--assembler nasm`.
    pub options: Vec<OsString>,
    pub limits: Limits,
}

impl Harness {
    pub fn check(&self, case: &Case) -> Verdict {
        if !case.marks.diagnostics.is_empty() {
            self.check_diagnostics(case)?;
            if !case.marks.only_warns || !case.marks.expects_something() {
                return Ok(());
            }
        }
        let folder =
            tempfile::tempdir().map_err(|cause| format!("cannot make a temporary folder: {cause}"))?;
        let mut faults: Vec<(Vec<String>, String)> = Vec::new();
        for level in case.marks.levels() {
            let Err(fault) = self.check_at(case, level, folder.path()) else { continue };
            match faults.iter_mut().find(|(_, earlier)| *earlier == fault) {
                Some((levels, _)) => levels.push(level.to_string()),
                None => faults.push((vec![level.to_string()], fault)),
            }
        }
        let described =
            faults.iter().map(|(levels, fault)| format!("at {}: {}", levels.join(" and "), fault.trim_end()));
        if faults.is_empty() { Ok(()) } else { Err(described.collect::<Vec<_>>().join("\n")) }
    }

    /// Returns the errors and warnings as the user sees them.
    pub fn check_diagnostics(&self, case: &Case) -> Verdict<String> {
        let done = self.run_compiler(self.tercet("check", &case.path))?;
        check_report(case, &done).map(|()| done.stderr)
    }

    fn check_at(&self, case: &Case, level: Level, folder: &Path) -> Verdict {
        let marks = &case.marks;
        if marks.assembly.iter().any(|mark| mark.level == level) {
            let listing = self.build(&case.path, level, "asm", &[], folder.join("listing.asm"))?;
            check_assembly(
                marks,
                level,
                &std::fs::read_to_string(listing).map_err(|cause| cause.to_string())?,
            )?;
        }
        let is_library = !case.has_main() && marks.companions.is_empty();
        if is_library && !marks.assembly.is_empty() && !marks.expects_a_run() {
            return self.build(&case.path, level, "obj", &[], folder.join("library.o")).map(drop);
        }
        self.run(case, &mut Command::new(self.executable(case, level, folder)?))
    }

    /// Builds the program and whatever its `link` marks name, in `folder`.
    pub fn executable(&self, case: &Case, level: Level, folder: &Path) -> Verdict<PathBuf> {
        let link = |(index, name): (usize, &String)| match Path::new(name).extension() {
            Some(extension) if extension == "tct" => {
                self.build(&case.folder().join(name), level, "obj", &[], folder.join(format!("{index}.o")))
            }
            _ => Ok(Path::new(".").join(name)),
        };
        let objects = case.marks.companions.iter().enumerate().map(link).collect::<Verdict<Vec<_>>>()?;
        self.build(&case.path, level, "exe", &objects, folder.join("program"))
    }

    /// Runs the program, or a tool around it, as its marks say, and holds it to them.
    pub fn run(&self, case: &Case, command: &mut Command) -> Verdict {
        command.args(&case.marks.arguments).current_dir(case.folder());
        check_run(&case.marks, &process::run(command, &case.marks.stdin, self.limits)?)
    }

    fn build(
        &self,
        source: &Path,
        level: Level,
        kind: &str,
        objects: &[PathBuf],
        output: PathBuf,
    ) -> Verdict<PathBuf> {
        let output = std::path::absolute(output).map_err(|cause| cause.to_string())?;
        let mut command = self.tercet("build", source);
        command.args(objects).args(level.to_string().split(' ')).args(&self.options);
        command.args(["--emit", kind, "-o"]).arg(&output);
        // If it is stopped, its own temporary files go with the test's.
        command.envs(output.parent().map(|folder| ("TMPDIR", folder)));
        let Finished { status, stderr, .. } = self.run_compiler(command)?;
        if status.success() { Ok(output) } else { Err(format!("it does not build\n{}", excerpt(&stderr))) }
    }

    /// It runs in the source's folder, so a trap names the file as a `trap` mark does.
    fn tercet(&self, action: &str, source: &Path) -> Command {
        let (mut command, name) = (Command::new(&self.compiler), source.file_name().unwrap_or_default());
        let folder = source.parent().filter(|folder| !folder.as_os_str().is_empty());
        command.current_dir(folder.unwrap_or(Path::new("."))).envs(self.environment.iter().cloned());
        let looks_like_option = name.as_encoded_bytes().starts_with(b"-");
        command.arg(action).arg(Path::new(if looks_like_option { "." } else { "" }).join(name));
        self.import_folders.iter().for_each(|folder| _ = command.arg("-I").arg(folder));
        command
    }

    fn run_compiler(&self, mut command: Command) -> Verdict<Finished> {
        let limits = Limits { time: self.limits.time.max(LEAST_BUILD_TIME), ..self.limits };
        let done = process::run(&mut command, "", limits)?;
        done.stopped_for.clone().map_or(Ok(done), |reason| Err(format!("the compiler {reason}")))
    }
}
