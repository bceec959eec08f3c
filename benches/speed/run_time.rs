//! Races each program in `benches/programs` against its twin in C or C++.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Options, Outcome, measure};

const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/programs");

/// What the two compilers are asked for.
pub struct Flags {
    tercet: &'static [&'static str],
    gcc: &'static [&'static str],
}

pub const BASELINE: Flags = Flags { tercet: &["-O2"], gcc: &["-O2"] };
/// Tercet never fuses a multiplication with an addition, and a twin that did would print other digits.
const NATIVE: Flags =
    Flags { tercet: &["-O2", "--cpu", "native"], gcc: &["-O3", "-march=native", "-ffp-contract=off"] };

pub fn report(options: &Options) -> Outcome {
    let mut names = program_names()?;
    names.retain(|name| options.selects(name));
    if names.is_empty() {
        return Err(format!("no program in {PROGRAMS} has such a name").into());
    }
    let folder = tempfile::tempdir()?;
    let flags = if options.native { &NATIVE } else { &BASELINE };
    println!("tercet {} against gcc {}", flags.tercet.join(" "), flags.gcc.join(" "));
    println!("CPU seconds, best of {}", options.runs);
    println!("{:<20} {:>12} {:>12} {:>8}", "program", "tercet", "gcc", "ratio");
    let mut ratios = Vec::new();
    for name in &names {
        let source = |extension| Path::new(PROGRAMS).join(name).with_extension(extension);
        let twin = if source("cpp").exists() { source("cpp") } else { source("c") };
        let executables =
            [build_c(&twin, flags, folder.path())?, build_tercet(&source("tct"), flags, folder.path())?];
        let [theirs, ours] = measure::race(executables.map(Command::new), options.runs)?;
        println!("{name:<20} {ours:>12.3} {theirs:>12.3} {:>8.2}", ours / theirs);
        ratios.push(ours / theirs);
    }
    println!("{:<46} {:>8.2}", "geometric mean", measure::geometric_mean(&ratios));
    Ok(())
}

fn program_names() -> Outcome<Vec<String>> {
    let mut names = Vec::new();
    for entry in std::fs::read_dir(PROGRAMS)? {
        names.extend(entry?.file_name().to_string_lossy().strip_suffix(".tct").map(str::to_owned));
    }
    names.sort();
    Ok(names)
}

pub fn build_tercet(source: &Path, flags: &Flags, folder: &Path) -> Outcome<PathBuf> {
    let executable = folder.join("tercet-program");
    let mut tercet = Command::new(env!("CARGO_BIN_EXE_tercet"));
    tercet.arg("build").arg(source).args(flags.tercet);
    measure::once(tercet.args(["--emit", "exe", "-o"]).arg(&executable))?;
    Ok(executable)
}

pub fn build_c(source: &Path, flags: &Flags, folder: &Path) -> Outcome<PathBuf> {
    let executable = folder.join("gcc-program");
    let is_cpp = source.extension().is_some_and(|extension| extension == "cpp");
    let mut gcc = Command::new(if is_cpp { "g++" } else { "gcc" });
    gcc.arg(source).args(flags.gcc);
    measure::once(gcc.args(["-lm", "-o"]).arg(&executable))?;
    Ok(executable)
}
