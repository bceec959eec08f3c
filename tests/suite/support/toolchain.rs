//! The way from source to an executable: `tercet`, perhaps the real `nasm`, and `cc`. Neither tool may warn.

use std::env;
use std::path::{self, Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use tercet::harness::Harness;
pub use tercet::harness::marks::Level;

use super::process::{self, excerpt};
use super::{Outcome, ensure, file_name, folder_of};

/// The `tercet` of this build, unless `TERCET_COMPILER` names another.
pub fn compiler() -> PathBuf {
    let Some(other) = env::var_os("TERCET_COMPILER") else { return env!("CARGO_BIN_EXE_tercet").into() };
    // Tests call it from other folders.
    path::absolute(other).expect("TERCET_COMPILER is a path")
}

/// Calls the compiler from the source's folder, so that messages hold no path that depends on the checkout.
pub fn tercet_beside(source: &Path) -> Command {
    let mut command = Command::new(compiler());
    command.current_dir(folder_of(source)).env("TERCET_VERIFY", "1").env("NO_COLOR", "1");
    command
}

fn tercet(subcommand: &str, source: &Path) -> Command {
    let mut command = tercet_beside(source);
    command.args([subcommand, file_name(source)]);
    command
}

/// What `tercet test` uses, with the checks of the compiler's own work turned on.
pub fn harness() -> Harness {
    let environment = vec![("TERCET_VERIFY", "1".into()), ("NO_COLOR", "1".into())];
    Harness {
        compiler: compiler(),
        environment,
        import_folders: vec![],
        options: vec![],
        limits: process::LIMITS,
    }
}

pub fn dump(source: &Path, kind: &str) -> Outcome<String> {
    Ok(process::run(tercet("build", source).args(["--emit", kind]), "")?.stdout)
}

/// A temporary folder for the files of one test. Each step returns the path of what it made there.
pub struct Workshop {
    folder: TempDir,
}

impl Workshop {
    pub fn new() -> Outcome<Self> {
        Ok(Self { folder: tempfile::tempdir()? })
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn write(&self, name: &str, text: &str) -> Outcome<PathBuf> {
        self.write_bytes(name, text.as_bytes())
    }

    pub fn write_bytes(&self, name: &str, bytes: &[u8]) -> Outcome<PathBuf> {
        let path = self.folder.path().join(name);
        std::fs::write(&path, bytes)?;
        Ok(path)
    }

    pub fn compile(&self, source: &Path, level: Level) -> Outcome<PathBuf> {
        self.emit("asm", source, level, &[])
    }

    /// Makes an object with the built-in assembler.
    pub fn encode(&self, source: &Path, level: Level) -> Outcome<PathBuf> {
        self.emit("obj", source, level, &[])
    }

    pub fn emit(
        &self,
        kind: &str,
        source: &Path,
        level: Level,
        environment: &[(&str, &str)],
    ) -> Outcome<PathBuf> {
        self.build(kind, source, |command| {
            command.envs(environment.iter().copied()).args(level.to_string().split(' '))
        })
    }

    /// Runs `tercet build` with whatever `configure` adds.
    pub fn build(
        &self,
        kind: &str,
        source: &Path,
        configure: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Outcome<PathBuf> {
        let product = self.product_of(source, kind);
        let mut command = tercet("build", source);
        let done = process::run(configure(&mut command).args(["--emit", kind, "-o"]).arg(&product), "")?;
        // Generated programs have pages of warnings before whatever stopped the build.
        let cause = ["error[", "thread '"].iter().find_map(|start| done.stderr.find(start)).unwrap_or(0);
        ensure!(done.status.success(), "not compiled ({}):\n{}", done.status, excerpt(&done.stderr[cause..]));
        Ok(product)
    }

    pub fn assemble(&self, assembly: &Path) -> Outcome<PathBuf> {
        let object = self.product_of(assembly, "o");
        process::run_silently(
            Command::new("nasm").args(["-f", "elf64"]).arg(assembly).arg("-o").arg(&object),
        )?;
        Ok(object)
    }

    pub fn compile_c(&self, source: &Path) -> Outcome<PathBuf> {
        let object = self.product_of(source, "o");
        process::run_silently(Command::new("cc").args(["-O1", "-c"]).arg(source).arg("-o").arg(&object))?;
        Ok(object)
    }

    pub fn link(&self, objects: &[PathBuf]) -> Outcome<PathBuf> {
        let executable = self.folder.path().join("program");
        process::run_silently(Command::new("cc").args(objects).args(["-lm", "-o"]).arg(&executable))?;
        Ok(executable)
    }

    /// Keeps the input's extension in the name, so that `calls.c` and `calls.tct` make different objects.
    fn product_of(&self, input: &Path, extension: &str) -> PathBuf {
        self.folder.path().join(format!("{}.{extension}", file_name(input)))
    }
}

/// Runs `check` at each level, and says which one failed.
pub fn at_each_level(check: impl FnMut(Level) -> Outcome) -> Outcome {
    at_levels(Level::ALL, check)
}

pub fn at_levels(
    levels: impl IntoIterator<Item = Level>,
    mut check: impl FnMut(Level) -> Outcome,
) -> Outcome {
    levels.into_iter().try_for_each(|level| {
        check(level).map_err(|failure| format!("{level}: {}", failure.message().unwrap_or_default()).into())
    })
}
