//! Builds and runs each program at every level and through both assemblers, and holds it to its marks.

use std::path::PathBuf;
use std::process::Command;

use libtest_mimic::Trial;

use crate::support::marks::Marks;
use crate::support::process::{self, Finished, excerpt};
use crate::support::toolchain::{Level, Workshop, at_levels};
use crate::support::{Case, Outcome, ensure, folder_of, objects, read_lossily, trial_for_each_file};

const MISMATCHES_SHOWN: usize = 10;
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

    let later_cpus = Level::for_later_cpus().filter(|_| marks.runs_on_each_cpu);
    at_levels(Level::ALL.into_iter().chain(later_cpus), |level| {
        let assembly = workshop.compile(&case.path, level)?;
        let mut by_nasm = vec![workshop.assemble(&assembly)?];
        let mut built_in = vec![workshop.encode(&case.path, level)?];
        for file in &tercet_files {
            by_nasm.push(workshop.assemble(&workshop.compile(file, level)?)?);
            built_in.push(workshop.encode(file, level)?);
        }
        let link = |objects: &[PathBuf]| workshop.link(&[objects, &c_objects].concat());
        let run = |command: &mut Command| {
            check_run(marks, &process::run(command.args(&marks.arguments).current_dir(folder), &marks.stdin)?)
        };
        run(&mut Command::new(link(&by_nasm)?))?;
        by_nasm.iter().zip(&built_in).try_for_each(|(theirs, ours)| objects::ensure_same(theirs, ours))?;
        let executable = link(&built_in)?;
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
    !is_skipped && marks.status == 0 && assembly.contains("malloc")
}

fn check_run(marks: &Marks, run: &Finished) -> Outcome {
    let mut faults = output_mismatches(&marks.stdout, &run.stdout);
    if run.status.code() != Some(marks.status) {
        faults.push(format!("ended with {}, expected status {}", run.status, marks.status));
    }
    if marks.stderr.is_empty() && !run.stderr.is_empty() {
        faults.push("standard error is not empty".to_owned());
    }
    let missing = marks.stderr.iter().filter(|piece| !run.stderr.contains(*piece));
    faults.extend(missing.map(|piece| format!("standard error lacks {piece:?}")));
    ensure!(faults.is_empty(), "{}\n{}", faults.join("\n"), excerpt(&run.stderr));
    Ok(())
}

fn output_mismatches(expected: &[String], stdout: &str) -> Vec<String> {
    let actual: Vec<&str> = stdout.split_terminator('\n').collect();
    let mut mismatches: Vec<String> = (actual.iter().zip(expected).zip(1..))
        .filter(|((actual, expected), _)| *actual != expected)
        .map(|((actual, expected), line)| {
            format!("output line {line}\n       is {actual:?}\n expected {expected:?}")
        })
        .take(MISMATCHES_SHOWN)
        .collect();
    if actual.len() != expected.len() {
        mismatches.push(format!("printed {} lines, expected {}", actual.len(), expected.len()));
    }
    mismatches
}

fn check_assembly(marks: &Marks, level: Level, assembly: &str) -> Outcome {
    for mark in marks.assembly.iter().filter(|mark| mark.level == level) {
        let verb = if mark.present { "lacks" } else { "has" };
        let found = mark.pattern.is_match(&without_comments(assembly));
        ensure!(found == mark.present, "the assembly {verb} /{}/", mark.pattern);
    }
    Ok(())
}

/// One line for each instruction, label or directive, with single spaces between its words.
fn without_comments(assembly: &str) -> String {
    let code = assembly.lines().map(|line| line.split_once(';').map_or(line, |(code, _)| code));
    let lines = code.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
}
