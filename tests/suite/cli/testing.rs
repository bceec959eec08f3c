//! `tercet test`, as a teacher would use it.

use std::fs;

use libtest_mimic::Trial;

use super::{Folder, finish};
use crate::support::{Outcome, ensure};

pub fn trials() -> Vec<Trial> {
    trials![
        test_knows_each_mark,
        test_says_what_went_wrong,
        test_stops_what_does_not_end,
        test_fails_if_it_finds_nothing,
        test_can_go_through_nasm,
        test_shows_progress_on_a_terminal,
        an_interrupted_test_leaves_nothing,
    ]
}

fn write_all(folder: &Folder, files: &[(&str, &str)]) -> Outcome {
    fs::create_dir_all(folder.path("t/inner"))?;
    files.iter().try_for_each(|(name, text)| folder.write(&format!("t/{name}"), text))
}

fn has_all(report: &str, pieces: &[&str]) -> Outcome {
    let missing: Vec<_> = pieces.iter().filter(|piece| !report.contains(**piece)).collect();
    ensure!(missing.is_empty(), "no {missing:?} in\n{report}");
    Ok(())
}

fn test_knows_each_mark(folder: &Folder) -> Outcome {
    let echo = "import std::io;\nfn main() -> i32 { print(io::args()[1..], io::read_all()); eprint(\"bye\"); return 3; }
        //! args a b\n//< in\n//> {\"a\", \"b\"}in\n//! exit 3\n//! stderr bye\n//! asm call\n";
    write_all(
        folder,
        &[
            ("echo.tct", echo),
            ("windows.tct", "\u{FEFF}fn main() { println(1); }\r\n//> 1\r\n"),
            (
                "trap.tct",
                "fn main() { var a = {1}; println(a[1]); } //! trap a[1] => index 1 is out of bounds for length 1\n",
            ),
            ("refused.tct", "fn main() { x = 1; } //~ declared\n"),
            ("fails.tct", "fn main() { assert(hash(1) == hash(2)); } //! exit 101\n"),
            ("warned.tct", "fn main() { var x = 1; } //~ never used\n//! warns\n"),
            ("-asserts.tct", "import module; fn main() { assert(module::N == 1); }"),
            ("module.tct", "pub const N = 1; // fn main() is elsewhere"),
            (
                "inner/linked.tct",
                "extern fn one() -> i32; extern fn two() -> i32; fn main() { println(one() + two()); }\n//> 3\n//! link one.c two.tct\n",
            ),
            ("inner/one.c", "int one(void) { return 1; }"),
            ("inner/two.tct", "export fn two() -> i32 { return 2; }\n//! part\n"),
            ("inner/library.tct", "export fn f(x: i64) -> i64 { return x * 8; }\n//! asm-O2 shl|lea\n"),
        ],
    )?;
    assert_eq!(folder.succeeds("test t t/echo.tct")?, "9 passed, 0 failed\n");
    assert_eq!(folder.listing()?, "broken.tct hello.tct t");
    Ok(())
}

fn test_says_what_went_wrong(folder: &Folder) -> Outcome {
    write_all(
        folder,
        &[
            ("a_output.tct", "fn main() { println(1); println(5); println(3); }\n//> 1\n//> 2\n//> 3\n"),
            ("b_status.tct", "fn main() -> i32 { return 4; }\n//! exit 2\n"),
            ("c_crash.tct", "var p: *i64; fn main() { println(*p); }\n//> 0\n"),
            ("d_trap.tct", "fn main() { assert(false); }"),
            ("e_broken.tct", "fn main() { var }\n//> 1\n"),
            ("f_accepted.tct", "fn main() {} //~ anything\n"),
            ("g_mark.tct", "fn main() {}\n//! exot 1\n"),
            ("h_echo.tct", "fn main() { var x: i32 = true; } //~ zebra\n"),
            ("i_misspelt.tct", "fn mian() {}\n//! exit 0\n"),
            (
                "j_long.tct",
                &format!("fn main() {{ for (_ in 0..50) {{ println(7); }} }}\n{}", "//> 8\n".repeat(50)),
            ),
            ("k_fine.tct", "fn main() { println(); }\n//>\n"),
        ],
    )?;
    let report = finish(&mut folder.tercet("test t"), "", 1, "")?.stdout;
    has_all(
        &report,
        &[
            "FAIL t/a_output.tct\n    at -O0 and -O2: its output differs\n",
            "     1\n    -2\n    +5\n     3\n",
            "it ended with status 4, and should with 2",
            "it crashed with signal 11 (SIGSEGV)",
            "d_trap.tct:1:13: assertion failed",
            "it does not build\n    error[E0050]",
            "it is accepted, and should be refused",
            "line 2: unknown mark `//! exot 1`",
            "lacks \"zebra\"",
            "has no `main`",
            "-8\n    … and 38 more\n    +7",
        ],
    )?;
    let failed: Vec<_> = report.lines().filter_map(|line| line.strip_prefix("FAIL t/")?.get(..1)).collect();
    assert_eq!(failed.concat(), "abcdefghij");
    assert_eq!(report.lines().last(), Some("1 passed, 10 failed"));
    Ok(())
}

fn test_stops_what_does_not_end(folder: &Folder) -> Outcome {
    write_all(
        folder,
        &[
            ("silent.tct", "fn main() { while (true) {} }"),
            ("loud.tct", "fn main() { while (true) { println(\"y\"); } }"),
        ],
    )?;
    let report = finish(&mut folder.tercet("test t/silent.tct --timeout 0.3"), "", 1, "")?.stdout;
    has_all(&report, &["at -O0 and -O2: it ran past the time limit of 300ms", "0 passed, 1 failed"])?;
    let report = finish(&mut folder.tercet("test t/loud.tct --timeout 100"), "", 1, "")?.stdout;
    ensure!(report.lines().count() < 100, "the report is too long");
    has_all(&report, &["it wrote more than 16 MiB", "0 passed, 1 failed"])
}

fn test_fails_if_it_finds_nothing(folder: &Folder) -> Outcome {
    write_all(folder, &[("module.tct", "pub const N = 1;"), ("part.tct", "fn main() {}\n//! part\n")])?;
    assert_eq!(finish(&mut folder.tercet("test t"), "", 1, "found no test")?.stdout, "0 passed, 0 failed\n");
    folder.fails("test absent", 1, "cannot read `absent`")?;
    folder.fails("test t --timeout 0", 2, "above 0")
}

fn test_can_go_through_nasm(folder: &Folder) -> Outcome {
    write_all(folder, &[("one.tct", "fn main() { println(1); }\n//> 1\n")])?;
    assert_eq!(folder.succeeds("test t --assembler nasm --linker cc")?, "1 passed, 0 failed\n");
    assert_eq!(finish(folder.tercet("test t").env("PATH", ""), "", 0, "")?.stdout, "1 passed, 0 failed\n");
    has_all(
        &finish(folder.tercet("test t --assembler nasm").env("PATH", ""), "", 1, "")?.stdout,
        &["cannot find `nasm`"],
    )
}

fn test_shows_progress_on_a_terminal(folder: &Folder) -> Outcome {
    write_all(folder, &[("one.tct", "fn main() {}"), ("two.tct", "fn main() {}")])?;
    let mut python = folder.command("python3", "-c");
    python.arg("import pty, sys; pty.spawn(sys.argv[1:])").arg(super::compiler()).args(["test", "t"]);
    let screen = finish(python.env("TERM", "xterm"), "", 0, "")?.stdout;
    has_all(&screen, &["[0/2] 0 failed", "[2/2] 0 failed\r\x1B[K2 passed, 0 failed"])
}

fn an_interrupted_test_leaves_nothing(folder: &Folder) -> Outcome {
    // Its parent is the harness.
    let text = "extern fn getppid() -> i32; extern fn kill(process: i32, signal: i32) -> i32;
        fn main() { kill(getppid(), 15); while (true) {} }";
    write_all(folder, &[("stop.tct", text)])?;
    let done = crate::support::process::run(&mut folder.tercet("test t --timeout 1000"), "")?;
    ensure!(done.status.code().is_none() && done.stdout.is_empty(), "{}: {}", done.status, done.stdout);
    assert_eq!(folder.listing()?, "broken.tct hello.tct t");
    Ok(())
}
