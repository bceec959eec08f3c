//! Executables that no other tool has touched.

use libtest_mimic::Trial;

use super::{Folder, finish};
use crate::support::{Case, Outcome, ensure, files_under, repository, toolchain};

pub fn trials() -> Vec<Trial> {
    trials![
        examples_run_with_an_empty_path,
        an_executable_is_hardened_and_versioned,
        both_linkers_look_alike_to_gdb_and_valgrind,
        an_unwinder_finds_each_function,
        the_built_in_linker_says_what_it_cannot_do,
    ]
}

/// It needs libm, and a function of which glibc has two versions.
const POWERS: &str = "import std::math;
var names = {\"cube\", \"root\"};
fn cube(x: f64) -> f64 {
    return math::pow(x, 3);
}
fn main() { println(names[0] + \" \" + cube(length(names))); }
";

fn examples_run_with_an_empty_path(folder: &Folder) -> Outcome {
    let mut count = 0;
    for path in files_under(&repository().join("examples"), "tct") {
        let case = Case::read(&path)?;
        if case.is_test() && !case.text.lines().any(|line| line.starts_with("extern ")) {
            let mut run = folder.tercet("run");
            run.arg(path.file_name().ok_or("no name")?).arg("--").env("PATH", "");
            toolchain::harness()
                .run(&case, &mut run)
                .map_err(|fault| format!("{}: {fault}", path.display()))?;
            count += 1;
        }
    }
    ensure!(count >= 10, "only {count} examples ran");
    Ok(())
}

fn an_executable_is_hardened_and_versioned(folder: &Folder) -> Outcome {
    folder.write("powers.tct", POWERS)?;
    let readelf =
        |arguments: &str| finish(folder.command("readelf", arguments).env("LC_ALL", "C"), "", 0, "");
    let words = |text: String| text.split_whitespace().collect::<Vec<_>>().join(" ");
    for options in ["", "-O2 -g", "--assembler nasm -g"] {
        folder.succeeds(&format!("powers.tct --emit exe --linker cc -o theirs {options}"))?;
        let theirs = words(readelf("-W --dyn-syms --segments theirs")?.stdout);
        folder.succeeds(&format!("powers.tct --emit exe --linker builtin {options}"))?;
        assert_eq!(folder.output_of("powers")?, "cube 8.0\n");
        let ours = words(readelf("-W --all --debug-dump=frames powers")?.stdout);
        for wanted in [
            "DYN (Position-Independent",
            "GNU_RELRO",
            "GNU_EH_FRAME",
            "BIND_NOW",
            "libm.so.6",
            "0x000000 RW 0x10",
        ] {
            ensure!(ours.contains(wanted), "{options}: no {wanted} in {ours}");
        }
        ensure!(!ours.contains("RWE") && !ours.contains("TEXTREL"), "{options}: {ours}");
        // The loader and each version are those that the system's linker chooses.
        let chosen = ours.split(' ').filter(|word| word.contains("@GLIBC") || word.contains("/ld-"));
        for word in chosen.clone() {
            ensure!(theirs.split(' ').any(|other| other == word), "{options}: cc does not choose {word}");
        }
        ensure!(chosen.clone().any(|word| word.starts_with("pow@")), "{options}: `pow` has no version");
        finish(&mut folder.command("strip", "powers"), "", 0, "")?;
        assert_eq!(folder.output_of("powers")?, "cube 8.0\n");
    }
    Ok(())
}

fn both_linkers_look_alike_to_gdb_and_valgrind(folder: &Folder) -> Outcome {
    folder.write("powers.tct", POWERS)?;
    folder.write(
        "stale.tct",
        "fn main() {\n    var a = {1} @ {2};\n    var p = &a[0];\n    a = {};\n    println(*p > 0);\n}\n",
    )?;
    for linker in ["builtin", "cc"] {
        folder.succeeds(&format!("powers.tct --emit exe -g --linker {linker}"))?;
        let mut gdb = folder.command("gdb", "-q -nx -batch powers");
        for command in ["break cube", "run", "backtrace", "print names[1]", "step", "finish", "continue"] {
            gdb.args(["-ex", command]);
        }
        let session = crate::support::process::run(&mut gdb, "")?.stdout;
        for wanted in [
            "cube (x=2) at powers.tct:4",
            "in main () at powers.tct:6",
            "\"root\", length = 4",
            "cube 8.0",
            "exited normally",
        ] {
            ensure!(session.contains(wanted), "{linker}: no {wanted:?} in\n{session}");
        }
        folder.succeeds(&format!("stale.tct --emit exe -g --linker {linker}"))?;
        finish(&mut folder.command("valgrind", "--quiet ./stale"), "", 0, "main (stale.tct:5)")?;
    }
    Ok(())
}

/// C's `backtrace` goes by the index of the unwind tables. A stand-in for `pow` calls it.
fn an_unwinder_finds_each_function(folder: &Folder) -> Outcome {
    let spy = "#include <execinfo.h>\n#include <stdio.h>\n\
        double pow(double x, double y) { void *frames[64]; printf(\"%d \", backtrace(frames, 64)); return x * x * y; }";
    folder.write("spy.c", spy)?;
    folder.write("powers.tct", POWERS)?;
    finish(&mut folder.command("cc", "-shared -fPIC spy.c -o spy.so"), "", 0, "")?;
    let mut outputs = Vec::new();
    for linker in ["builtin", "cc"] {
        folder.succeeds(&format!("powers.tct --emit exe --linker {linker}"))?;
        let mut run = folder.command(folder.path("powers"), "");
        outputs.push(finish(run.env("LD_PRELOAD", folder.path("spy.so")), "", 0, "")?.stdout);
    }
    let frames: u32 = outputs[0].split(' ').next().unwrap_or_default().parse()?;
    ensure!(outputs[0] == outputs[1] && frames >= 5, "{outputs:?}");
    Ok(())
}

fn the_built_in_linker_says_what_it_cannot_do(folder: &Folder) -> Outcome {
    folder.write("c.tct", "extern fn abs(x: i32) -> i32; fn main() { println(abs(-2)); }")?;
    assert_eq!(folder.succeeds("run c.tct")?, "2\n");
    folder.fails("run c.tct --linker builtin", 1, "has an `extern`")?;
    folder.write("own.tct", "export fn getpid() -> i32 { return 1; } fn main() {}")?;
    folder.fails("run own.tct --linker builtin", 1, "replaces the C library's `getpid`")?;
    folder.fails("run hello.tct -lm --linker builtin", 1, "no other objects")?;
    folder.fails("hello.tct --emit shared --linker builtin", 1, "no shared library")
}
