//! `-g`, as the real gdb sees it.

use std::path::{Path, PathBuf};
use std::process::Command;

use libtest_mimic::Trial;
use regex::Regex;

use crate::support::toolchain::{Level, Workshop, at_each_level};
use crate::support::{Outcome, ensure, process, read_lossily, repository};

pub fn trials() -> Vec<Trial> {
    vec![
        Trial::test("debugger/breaks_steps_and_prints", breaks_steps_and_prints),
        Trial::test("debugger/prints_each_type", prints_each_type),
        Trial::test("debugger/shows_tuples_and_captures", shows_tuples_and_captures),
        Trial::test("debugger/tells_apart_variables_in_one_place", tells_apart_variables_in_one_place),
        Trial::test("debugger/unwinds_at_every_instruction", unwinds_at_every_instruction),
        Trial::test("debugger/shows_inlined_calls", shows_inlined_calls),
        Trial::test(
            "debugger/finds_lines_in_a_file_with_an_odd_name",
            finds_lines_in_a_file_with_an_odd_name,
        ),
        Trial::test("debugger/code_stays_the_same", code_stays_the_same),
    ]
}

fn source(name: &str) -> PathBuf {
    repository().join("tests/debugger").join(name)
}

/// Runs gdb, away from the sources. What each command prints has to match the pattern beside it.
fn debug(source: &Path, options: &[&str], session: &[(&str, &str)]) -> Outcome {
    const SEPARATOR: &str = "<next>";
    let workshop = Workshop::new()?;
    let executable = workshop.build("exe", source, |tercet| tercet.arg("-g").args(options))?;
    let script: String =
        session.iter().map(|(command, _)| format!("{command}\necho {SEPARATOR}\n")).collect();
    let mut gdb = Command::new("gdb");
    gdb.env("LC_ALL", "C.UTF-8").env_remove("DEBUGINFOD_URLS").args(["-nx", "-batch", "-x"]);
    let run = process::run(gdb.arg(workshop.write("script", &script)?).arg(executable), "")?;
    ensure!(run.status.success(), "gdb failed:\n{}{}", process::excerpt(&run.stdout), run.stderr);
    for ((command, pattern), output) in session.iter().zip(run.stdout.split(SEPARATOR)) {
        ensure!(
            Regex::new(pattern)?.is_match(output),
            "`{command}` printed {output:?}, expected {pattern:?}"
        );
    }
    Ok(())
}

fn breaks_steps_and_prints() -> Outcome {
    let session = [
        ("break shapes.tct:29", r"line 29\."),
        ("run", r"main \(\) at shapes.tct:29\n29\s+println\(text"),
        ("step", r"^30\s+numbers @="),
        ("step", r"^31\s"),
        ("step", r"^weigh \(scale=2, box=\.\.\., factor=1.5\) at shapes.tct:10\n"),
        ("info locals", "No locals"),
        ("print box.sides", r"= \{1, 2, 3\}"),
        ("next 3", r"^13\s+counter"),
        ("info locals", "^total = 101\nside = 1\ntotal = 40\n$"),
        ("next", r"^11\s+for"),
        ("break geometry::norm", r"geometry.tct, line 4\."),
        ("continue", r"geometry::norm \(point=\.\.\.\)"),
        ("print point", r"= \{x = 3, y = 4\}"),
        ("backtrace", r"^#0 .*norm.*geometry.tct:4\n#1 .*weigh.*shapes.tct:15\n#2 .*main.*shapes.tct:31\n$"),
        ("print counter", "= 313\n"),
        ("finish", r"Value returned is \$\d+ = 25\n"),
        ("up", "main"),
        ("print kept", "= 42\n"),
    ];
    debug(&source("shapes.tct"), &[], &session)
}

fn prints_each_type() -> Outcome {
    let session = [
        ("break shapes.tct:33", r"line 33\."),
        ("run", "shapes.tct:33"),
        ("print radius", "= 0.5\n"),
        ("print text", "= \"héllo\"\n"),
        ("print numbers", r"= \{10, 20, 30, 40\}"),
        ("print numbers[3]", "= 40\n"),
        ("print words", r#""a", length = 1\}, .*"bc", length = 2\}\}"#),
        ("print color", "= Color::Green\n"),
        ("print shape", r"= \{tag = Circle, Circle = \{_0 = \{x = 1, y = 2\}, _1 = 0.5\}\}"),
        ("print letter", "'é'"),
        ("print *box.items.data@box.items.length", r"= \{10, 20, 30\}"),
        ("print *pointer", "= 313\n"),
        ("print ready", "= true\n"),
    ];
    debug(&source("shapes.tct"), &[], &session)
}

fn shows_tuples_and_captures() -> Outcome {
    let session = [
        ("break 5\nrun", r"anonymous \(x=1\) at closures.tct:5"),
        ("info locals", "^step = 10\n$"),
        ("up", r"main \(\) at closures.tct:8"),
        ("print n", "= 1\n"),
        ("print pair._0", "= 1\n"),
        ("print add", r"= \{step = 10\}"),
        ("break 3\ncontinue", r"main \(\) at closures.tct:3"),
    ];
    debug(&source("closures.tct"), &[], &session)
}

fn tells_apart_variables_in_one_place() -> Outcome {
    let session = [
        ("break 7\nbreak 11\nrun", "shared_room.tct:7"),
        ("info locals", r"^first = \{1, 0 <repeats 99 times>\}\n$"),
        ("set $first = (long) &first\ncontinue", "shared_room.tct:11"),
        ("info locals", r"^second = \{2, 0 <repeats 199 times>\}\n$"),
        ("print $first == (long) &second", "= true"),
    ];
    debug(&source("shared_room.tct"), &[], &session)
}

/// From every instruction under `work`, the runtime's too, gdb has to find `main` with its registers as they were.
fn unwinds_at_every_instruction() -> Outcome {
    let walk = "set $sum = $rbx + $rbp + $r12 + $r13 + $r14 + $r15
        set $top = $rsp
        set $count = 0
        while $rsp <= $top
            select-frame function main
            if $rsp != $top + 8 || $sum != $rbx + $rbp + $r12 + $r13 + $r14 + $r15
                quit 1
            end
            select-frame 0
            stepi
            set $count = $count + 1
        end";
    let session = [("break *work", ""), ("run", "work"), (walk, ""), ("print $count > 100", "= true")];
    at_each_level(|level| debug(&source("frames.tct"), &[&level.to_string()], &session))
}

fn shows_inlined_calls() -> Outcome {
    let session = [
        ("break geometry.tct:4", "Breakpoint 1"),
        ("run", "norm"),
        ("backtrace", r"^#0 .*norm.*geometry.tct:4\n#1 .*weigh.*shapes.tct:15\n#2 .*main.*shapes.tct:31\n$"),
    ];
    debug(&source("shapes.tct"), &["-O2"], &session)
}

fn finds_lines_in_a_file_with_an_odd_name() -> Outcome {
    let workshop = Workshop::new()?;
    workshop.write("geometry.tct", &read_lossily(&source("geometry.tct"))?)?;
    let odd = workshop.write("a `b\" %c;é\n%error d\\.tct", &read_lossily(&source("shapes.tct"))?)?;
    let session = [
        ("break geometry.tct:5", r"line 5\."),
        ("run", r"\n5\s+return point.x"),
        ("up", r#"a `b" %c;é[\n?]%error d\\.tct:15\n"#),
    ];
    ["builtin", "nasm"].into_iter().try_for_each(|name| debug(&odd, &["--assembler", name], &session))
}

fn code_stays_the_same() -> Outcome {
    let (workshop, source) = (Workshop::new()?, source("shapes.tct"));
    let code = |level: Level, options: &[&str]| -> Outcome<String> {
        let object = workshop.build("obj", &source, |tercet| tercet.arg(level.to_string()).args(options))?;
        Ok(process::run(Command::new("readelf").args(["-x", ".text"]).arg(object), "")?.stdout)
    };
    at_each_level(|level| {
        for assembler in ["--assembler=builtin", "--assembler=nasm"] {
            let plain = code(level, &[assembler])?;
            ensure!(!plain.is_empty() && plain == code(level, &[assembler, "-g"])?, "{assembler} differs");
        }
        Ok(())
    })
}
