//! Races each program in `benches/programs` against its C twin.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Options, Outcome, measure};

const PROGRAMS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/programs");
const TERCET_FLAGS: &[&str] = &["-O2"];
const GCC_FLAGS: &[&str] = &["-O2"];

pub fn report(options: &Options) -> Outcome {
    let mut names = program_names()?;
    names.retain(|name| options.selects(name));
    if names.is_empty() {
        return Err(format!("no program in {PROGRAMS} has such a name").into());
    }
    let folder = tempfile::tempdir()?;
    println!("CPU seconds, best of {}", options.runs);
    let (tercet, gcc) =
        (format!("tercet {}", TERCET_FLAGS.join(" ")), format!("gcc {}", GCC_FLAGS.join(" ")));
    println!("{:<20} {tercet:>12} {gcc:>12} {:>8}", "program", "ratio");
    let mut ratios = Vec::new();
    for name in &names {
        let source = |extension| Path::new(PROGRAMS).join(name).with_extension(extension);
        let executables =
            [build_c(&source("c"), folder.path())?, build_tercet(&source("tct"), folder.path())?];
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

pub fn build_tercet(source: &Path, folder: &Path) -> Outcome<PathBuf> {
    let executable = folder.join("tercet-program");
    let mut tercet = Command::new(env!("CARGO_BIN_EXE_tercet"));
    tercet.arg("build").arg(source).args(TERCET_FLAGS);
    measure::once(tercet.args(["--emit", "exe", "-o"]).arg(&executable))?;
    Ok(executable)
}

pub fn build_c(source: &Path, folder: &Path) -> Outcome<PathBuf> {
    let executable = folder.join("gcc-program");
    let mut gcc = Command::new("gcc");
    gcc.arg(source).args(GCC_FLAGS);
    measure::once(gcc.args(["-lm", "-o"]).arg(&executable))?;
    Ok(executable)
}
