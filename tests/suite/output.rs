//! What has to hold of the `.asm` file and the object as a whole, beyond what the program prints.

mod hosts;

use std::process::Command;

use libtest_mimic::Trial;
use regex::Regex;

use crate::support::toolchain::{Level, Workshop, at_each_level};
use crate::support::{Outcome, ensure, objects, process, read_lossily, repository};

/// NASM needs this many passes to settle its labels when it has no jump to size.
const PASSES_WITH_SIZED_JUMPS: u32 = 2;

pub fn trials() -> Vec<Trial> {
    let own = [
        Trial::test("output/nasm_sizes_no_jump", nasm_sizes_no_jump),
        Trial::test("output/same_input_same_bytes", same_input_same_bytes),
        Trial::test("output/padding_is_long_no_ops", padding_is_long_no_ops),
        Trial::test("output/odd_file_names_stay_data", odd_file_names_stay_data),
        Trial::test("output/position_independent_with_no_executable_stack", executable_is_hardened),
    ];
    own.into_iter().chain(hosts::trials()).collect()
}

/// Functions with jumps of every length in both directions, and constants, strings and traps of their own.
fn large_program(functions: usize) -> String {
    let mut text = "var table: [i64; 64];\n".to_owned();
    for id in 0..functions {
        let step = |step| format!("        if (n % {} == 1) {{ total += table[i] * {step}; }}\n", step + 2);
        let steps: String = (0..id % 16).map(step).collect();
        text += &format!(
            "export fn work_{id}(n: i64, x: f64) -> i64 {{\n    var total = {id};\n    for (i in 0..n) {{\n\
             {steps}        if (total > n || x < {id}.5) {{ println(\"at {id}: \", x); continue; }}\n\
             \x20       total /= i;\n    }}\n    return total;\n}}\n"
        );
    }
    text
}

/// NASM's time grows with the square of the file when it has to size jumps itself.
fn nasm_sizes_no_jump() -> Outcome {
    let workshop = Workshop::new()?;
    let source = workshop.write("large.tct", &large_program(300))?;
    let unsized_jump = Regex::new(r"(?m)^\s*j[a-z]+\s+[.$]\S+")?;
    let passes = Regex::new(r"required 1\+(\d+)\+\d+ passes")?;
    at_each_level(|level| {
        let assembly = workshop.compile(&source, level)?;
        if let Some(jump) = unsized_jump.find(&read_lossily(&assembly)?) {
            return Err(format!("`{}` has no size", jump.as_str().trim()).into());
        }
        let mut nasm = Command::new("nasm");
        nasm.args(["-f", "elf64", "-Ov"]).arg(&assembly).arg("-o").arg(assembly.with_extension("o"));
        let done = process::run(&mut nasm, "")?;
        let report = done.stdout + &done.stderr;
        ensure!(
            done.status.success() && report.trim_end().lines().count() == 1,
            "nasm complained:\n{report}"
        );
        let count: u32 =
            passes.captures(&report).ok_or_else(|| format!("no count in {report:?}"))?[1].parse()?;
        ensure!(count <= PASSES_WITH_SIZED_JUMPS, "{report}");
        Ok(())
    })
}

/// Neither the folder nor the number of threads shows in the output.
fn same_input_same_bytes() -> Outcome {
    let program = large_program(200);
    at_each_level(|level| {
        let compile = |threads: &str| {
            let workshop = Workshop::new()?;
            let source = workshop.write("large.tct", &program)?;
            let emit = |kind| -> Outcome<Vec<u8>> {
                Ok(std::fs::read(workshop.emit(kind, &source, level, &[("RAYON_NUM_THREADS", threads)])?)?)
            };
            Outcome::Ok([emit("asm")?, emit("obj")?])
        };
        let first = compile("1")?;
        for threads in ["1", "2", "7"] {
            ensure!(compile(threads)? == first, "the output differs on {threads} threads");
        }
        Ok(())
    })
}

/// A loop is entered through its padding, which a run of one-byte no-ops would make slow.
fn padding_is_long_no_ops() -> Outcome {
    let workshop = Workshop::new()?;
    let source = workshop.write("large.tct", &large_program(20))?;
    let object = workshop.assemble(&workshop.compile(&source, Level::O2)?)?;
    objects::ensure_same(&object, &workshop.encode(&source, Level::O2)?)?;
    let code = objects::dump(&object, &["--disassemble"])?;
    ensure!(code.contains("nopl"), "nothing is padded");
    ensure!(!Regex::new(r"\tnop\n.*\tnop\n")?.is_match(&code), "the padding has a run of one-byte no-ops");
    Ok(())
}

/// These names are made here because not every system can check them out.
fn odd_file_names_stay_data() -> Outcome {
    let names = ["quote\"s'and`ticks.tct", "line\n%error break.tct", "back\\\nslash.tct", "%s%n$(x) 😀.tct"];
    for name in names {
        let workshop = Workshop::new()?;
        let source = workshop.write(name, "fn main() { panic(\"here\"); }\n")?;
        at_each_level(|level| {
            // Under a plain name, so that only what the compiler wrote is on trial.
            let assembly = workshop.write("plain.asm", &read_lossily(&workshop.compile(&source, level)?)?)?;
            let run = process::run(&mut Command::new(workshop.link(&[workshop.assemble(&assembly)?])?), "")?;
            let expected = format!("{name}:1:13: panic: here\n");
            ensure!(run.stderr == expected, "wrote {:?}, expected {expected:?}", run.stderr);
            Ok(())
        })?;
    }
    Ok(())
}

fn executable_is_hardened() -> Outcome {
    let workshop = Workshop::new()?;
    let stack = Regex::new(r"GNU_STACK .* RW ")?;
    at_each_level(|level| {
        let source = repository().join("tests/programs/data/globals.tct");
        let objects =
            [workshop.assemble(&workshop.compile(&source, level)?)?, workshop.encode(&source, level)?];
        for object in objects {
            let executable = workshop.link(&[object])?;
            let mut readelf = Command::new("readelf");
            readelf.env("LC_ALL", "C").args(["--wide", "--segments", "--dynamic"]).arg(executable);
            let headers = process::run(&mut readelf, "")?.stdout;
            ensure!(headers.contains("file type is DYN"), "not position-independent:\n{headers}");
            ensure!(!headers.contains("TEXTREL"), "the loader has to patch read-only memory:\n{headers}");
            ensure!(stack.is_match(&headers), "the stack is executable:\n{headers}");
        }
        Ok(())
    })
}
