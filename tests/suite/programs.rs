//! Builds and runs each program at every level and through both assemblers, and holds it to its marks.

use std::path::PathBuf;
use std::process::Command;

use libtest_mimic::Trial;
use tercet::harness::check_assembly;

use crate::support::marks::Marks;
use crate::support::toolchain::{self, Level, Workshop, at_levels};
use crate::support::{Case, Outcome, ensure, folder_of, objects, read_lossily, trial_for_each_file};

const VALGRIND_FLAGS: [&str; 6] = [
    "--quiet",
    "--leak-check=full",
    "--show-leak-kinds=all",
    "--errors-for-leak-kinds=all",
    "--error-exitcode=99",
    "--read-inline-info=no",
];

pub fn trials() -> Vec<Trial> {
    ["tests/programs", "examples"].into_iter().flat_map(|folder| trial_for_each_file(folder, check)).collect()
}

pub fn check(case: &Case) -> Outcome {
    let marks = &case.marks;
    ensure!(marks.diagnostics.is_empty(), "a file with `//~` marks belongs in tests/errors");
    ensure!(marks.expects_something(), "the program has no marks, so it would check nothing");
    let folder = folder_of(&case.path);
    let workshop = Workshop::new()?;
    let (c_files, tercet_files): (Vec<PathBuf>, Vec<PathBuf>) = (marks.companions.iter())
        .map(|name| folder.join(name))
        .partition(|path| path.extension().is_some_and(|extension| extension == "c"));
    let c_objects = c_files.iter().map(|file| workshop.compile_c(file)).collect::<Outcome<Vec<_>>>()?;

    let harness = toolchain::harness();
    at_levels(marks.levels(), |level| {
        let assembly = workshop.compile(&case.path, level)?;
        let mut by_nasm = vec![workshop.assemble(&assembly)?];
        let mut built_in = vec![workshop.encode(&case.path, level)?];
        for file in &tercet_files {
            by_nasm.push(workshop.assemble(&workshop.compile(file, level)?)?);
            built_in.push(workshop.encode(file, level)?);
        }
        let link = |objects: &[PathBuf]| workshop.link(&[objects, &c_objects].concat());
        let run = |command: &mut Command| -> Outcome { Ok(harness.run(case, command)?) };
        run(&mut Command::new(link(&by_nasm)?))?;
        by_nasm.iter().zip(&built_in).try_for_each(|(theirs, ours)| objects::ensure_same(theirs, ours))?;
        // This is the built-in linker's, unless the program needs more than the C library.
        let executable = if marks.companions.is_empty() {
            harness.executable(case, level, workshop.folder())?
        } else {
            link(&built_in)?
        };
        run(&mut Command::new(&executable))?;
        if wants_valgrind(marks, &read_lossily(&assembly)?) {
            run(Command::new("valgrind").args(VALGRIND_FLAGS).arg(&executable))?;
        }
        check_assembly(marks, level, &read_lossily(&assembly)?)?;
        if level != Level::O2 || marks.skips_cautious {
            return Ok(());
        }
        let sources = std::iter::once(&case.path).chain(&tercet_files);
        let objects = sources.map(|file| workshop.emit("obj", file, level, &[("TERCET_CAUTIOUS", "1")]));
        run(&mut Command::new(link(&objects.collect::<Outcome<Vec<_>>>()?)?))
            .map_err(|failure| format!("in cautious mode: {}", failure.message().unwrap_or_default()).into())
    })
}

/// A program that never allocates has nothing to leak, and one that stops early leaves its values behind.
fn wants_valgrind(marks: &Marks, assembly: &str) -> bool {
    let is_skipped = marks.skips_valgrind || std::env::var_os("TERCET_SKIP_VALGRIND").is_some();
    !is_skipped && marks.status == 0 && assembly.split_whitespace().any(|word| word == "malloc")
}
