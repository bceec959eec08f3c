//! The limits in `docs/limits.md`. With 2 GiB of address space, what is within them compiles and the rest is refused.

use super::*;

/// The threads are those of a large machine.
const CAP: &str = "ulimit -v 2097152; export RAYON_NUM_THREADS=64";

pub fn trials() -> Vec<Trial> {
    trials![
        endless_source_is_refused,
        deep_nesting_is_refused,
        huge_types_and_constants_are_refused,
        large_programs_compile,
        reports_stay_short,
    ]
}

fn in_main(statements: &str) -> String {
    format!("fn main() {{ var x = 1; {statements} }}")
}

fn nest(open: &str, core: &str, close: &str, depth: usize) -> String {
    [&open.repeat(depth), core, &close.repeat(depth)].concat()
}

fn refuses(folder: &Folder, program: &str, complaint: &str) -> Outcome {
    let stderr = finish(&mut folder.tercet_after(CAP, "-"), program, 1, complaint)?.stderr;
    ensure!(stderr.len() < 64 << 10, "a report of {} bytes", stderr.len());
    Ok(())
}

fn endless_source_is_refused(folder: &Folder) -> Outcome {
    symlink("/dev/zero", folder.path("zero.tct"))?;
    finish(&mut folder.tercet_after(CAP, "check /dev/zero"), "", 1, "at most 32 MiB")?;
    refuses(folder, "import zero;", "at most 32 MiB")
}

fn deep_nesting_is_refused(folder: &Folder) -> Outcome {
    for (statement, what) in [
        (nest("(", "x", ")", 1_000_000), "brackets"),
        (nest("{", "", "}", 1_000_000), "brackets"),
        (nest("(", "", "", 1_000_000), "brackets"),
        (nest("~", "x", "", 1_000_000), "expressions"),
        (nest("", "x", "+x", 100_000), "expressions"),
        (nest("if (x == 0) {} else ", "{} x", "", 50_000), "statements"),
        (format!("var y: {}", nest("*", "u8", "", 1_000_000)), "types"),
        (format!("var y: {}", nest("[", "u8", "]", 1_000)), "types"),
    ] {
        refuses(folder, &in_main(&(statement + ";")), &format!("these {what} nest too deeply"))?;
    }
    Ok(())
}

fn huge_types_and_constants_are_refused(folder: &Folder) -> Outcome {
    refuses(folder, "var a: [[u64; 1000000]; 1000000];", "E0180")?;
    refuses(folder, "fn f<T>(x: T) { f(&x); } fn main() { f(1); }", "keep asking for new instances")?;
    let doubling =
        "fn f() -> string { var s = \"ab\"; while (true) { s = s + s; } return s; } const S = f();";
    refuses(folder, doubling, "evaluation passed the")
}

fn large_programs_compile(folder: &Folder) -> Outcome {
    let arms: String = (2..3_002).map(|n| format!("if (x == {n}) {{ println({n}); }} else ")).collect();
    let global =
        "var big: [u8; 1000000000]; fn main() { big[999999999] = 7; println(big[999999999] + big[5]); }";
    for (program, output) in [
        (in_main(&format!("println({});", nest("", "x", "+x", 49_999))), "50000\n"),
        (in_main(&format!("println({});", nest("(x+", "x", ")", 200))), "201\n"),
        (in_main(&format!("x = 3000; {arms} {{}}")), "3000\n"),
        (global.into(), "7\n"),
    ] {
        for level in ["-O0", "-O2"] {
            finish(
                &mut folder.tercet_after(CAP, &format!("- {level} --emit exe -o large")),
                &program,
                0,
                "",
            )?;
            assert_eq!(folder.output_of("large")?, output);
        }
    }
    Ok(())
}

fn reports_stay_short(folder: &Folder) -> Outcome {
    refuses(folder, &in_main(&format!("{};", "n".repeat(1_000_000))), "nnn…")?;
    let unknown: String = (0..20_000).map(|n| format!("absent{n};")).collect();
    for program in ["€\n".repeat(20_000), "fn;".repeat(200_000), in_main(&unknown)] {
        refuses(folder, &program, "many more, not shown")?;
        let json = finish(&mut folder.tercet("check - --message-format json"), &program, 1, "")?.stdout;
        assert_eq!(json.lines().count(), 1_000);
    }
    Ok(())
}
