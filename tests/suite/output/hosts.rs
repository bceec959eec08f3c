//! Objects from both assemblers, among C and C++ code and with each C library. The sources are in `tests/hosts/`.

use std::path::{Path, PathBuf};
use std::process::Command;

use libtest_mimic::Trial;
use regex::Regex;

use crate::support::marks::TRAP_STATUS;
use crate::support::process::{self, Finished};
use crate::support::toolchain::{Workshop, at_each_level};
use crate::support::{Outcome, ensure, objects, read_lossily, repository};

const EACH_C_LIBRARY: [&str; 4] = ["cc", "cc -static", "musl-gcc", "musl-gcc -static"];

pub fn trials() -> Vec<Trial> {
    vec![
        Trial::test("output/unwinding_passes_each_kind_of_frame", unwinding_passes_each_kind_of_frame),
        Trial::test("output/trap_in_std_names_the_call", trap_in_std_names_the_call),
        Trial::test("output/trap_does_not_wait_for_a_reader", trap_does_not_wait_for_a_reader),
        Trial::test("output/exported_function_has_one_address", exported_function_has_one_address),
    ]
}

fn source(name: &str) -> PathBuf {
    repository().join("tests/hosts").join(name)
}

/// Runs `check` on the object that each assembler makes at each level.
fn with_each_object(name: &str, mut check: impl FnMut(&Path) -> Outcome) -> Outcome {
    let (workshop, source) = (Workshop::new()?, source(name));
    at_each_level(|level| {
        let by_nasm = workshop.assemble(&workshop.compile(&source, level)?)?;
        let built_in = workshop.encode(&source, level)?;
        objects::ensure_same(&by_nasm, &built_in)?;
        check(&by_nasm).and_then(|()| check(&built_in))
    })
}

/// `command` is a compiler and its options.
fn build(command: &str, inputs: &[&Path], product: PathBuf) -> Outcome<PathBuf> {
    let mut words = command.split(' ');
    let mut compiler = Command::new(words.next().unwrap_or_default());
    process::run_silently(compiler.args(words).args(inputs).arg("-o").arg(&product))?;
    Ok(product)
}

fn run(executable: &Path, input: &str) -> Outcome<Finished> {
    process::run(&mut Command::new(executable), input)
}

fn unwinding_passes_each_kind_of_frame() -> Outcome {
    let folder = tempfile::tempdir()?;
    let host = build("g++ -O2 -c", &[&source("frames.cpp")], folder.path().join("host.o"))?;
    with_each_object("frames.tct", |object| {
        let linker = "g++ -pthread -Wl,--wrap=realloc,--wrap=_exit";
        let done = run(&build(linker, &[&host, object], folder.path().join("program"))?, "")?;
        ensure!(done.stdout == "27 passed\n", "{}:\n{}{}", done.status, done.stdout, done.stderr);
        Ok(())
    })
}

fn trap_in_std_names_the_call() -> Outcome {
    // For each input, all that standard error should have.
    let mut reports = Vec::new();
    let mark = Regex::new(r"// (\w): (\S+)$")?;
    for (line, number) in read_lossily(&source("std_traps.tct"))?.lines().zip(1..) {
        let Some((_, [input, call])) = mark.captures(line).map(|found| found.extract()) else { continue };
        let column = line.find(call).unwrap_or_default() + 1;
        let report =
            format!(r"^std/\w+\.tct:\d+:\d+: .+\nstd_traps\.tct:{number}:{column}: called from here\n$");
        reports.push((input.to_owned(), Regex::new(&report)?));
    }
    ensure!(reports.len() == 7, "found {} marks", reports.len());
    let in_own_code = Regex::new(r"^std_traps\.tct:\d+:\d+: .+\n$")?;
    reports.extend(["x", "y", "z"].map(|input| (input.to_owned(), in_own_code.clone())));

    with_each_object("std_traps.tct", |object| {
        for linker in EACH_C_LIBRARY {
            let executable = build(linker, &[object], object.with_extension("exe"))?;
            for (input, report) in &reports {
                let Finished { status, stderr, .. } = run(&executable, input)?;
                let is_right = status.code() == Some(TRAP_STATUS) && report.is_match(&stderr);
                ensure!(is_right, "{linker}, input {input}: {status}\n{stderr}expected {report}");
            }
        }
        Ok(())
    })
}

fn trap_does_not_wait_for_a_reader() -> Outcome {
    with_each_object("reader.tct", |object| {
        for linker in EACH_C_LIBRARY {
            let executable = build(linker, &[object, &source("reader.c")], object.with_extension("exe"))?;
            let Finished { status, stdout, stderr, .. } = run(&executable, "")?;
            ensure!(
                status.code() == Some(TRAP_STATUS) && stdout == "printed",
                "{linker}: {status}, {stdout:?}"
            );
            ensure!(
                stderr == "in a stream of its own\nreader.tct:11:5: panic: now\n",
                "{linker}: {stderr:?}"
            );
        }
        Ok(())
    })
}

fn exported_function_has_one_address() -> Outcome {
    with_each_object("addresses.tct", |object| {
        let library = build("cc -shared", &[object], object.with_extension("so"))?;
        for linker in ["cc -fno-pie -no-pie", "cc -fpie -pie"] {
            let executable =
                build(linker, &[&source("addresses.c"), &library], object.with_extension("exe"))?;
            let stdout = run(&executable, "")?.stdout;
            ensure!(stdout == "15 15 15 15 ", "{linker}: {stdout:?}");
        }
        Ok(())
    })
}
