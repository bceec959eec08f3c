//! The limits in `docs/limits.md`. With 2 GiB of address space, what is within them compiles and the rest is refused.

use super::*;

/// The threads are those of a large machine.
const CAP: &str = "ulimit -v 2097152; export RAYON_NUM_THREADS=64";

pub fn trials() -> Vec<Trial> {
    trials![
        endless_source_is_refused,
        deep_nesting_is_refused,
        huge_types_and_constants_are_refused,
        small_programs_cannot_ask_for_too_much,
        lack_of_memory_is_an_error,
        large_programs_compile,
        large_types_are_checked,
        reports_stay_short,
        a_large_file_reports_in_order,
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

fn numbered(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

fn small_programs_cannot_ask_for_too_much(folder: &Folder) -> Outcome {
    let doubled = numbered(21, |n| format!("const S{} = S{n} + S{n};", n + 1));
    let text = format!("const S0 = \"12345678\"; {doubled}");
    for program in [
        "enum E { A = 1 } struct S { zeros: [u8; 1000000000], e: E } var s: S;".into(),
        format!("{text} rodata R {{ {} }}", "S21;".repeat(200)),
        format!("{text} {}", numbered(200, |n| format!("const T{n} = S21 + {n};"))),
    ] {
        refuses(folder, &program, "constant data is too large")?;
    }
    // Each level doubles the instances.
    let padding = format!("if (false) {{ {} }}", "0;".repeat(5_000));
    let level = |n| format!("fn f{n}<T>(x: T) {{ f{0}(&x); f{0}({{x}}); {padding} }}", n + 1);
    let program = numbered(14, level) + "fn f14<T>(x: T) {} fn main() { f0(1); }";
    refuses(folder, &program, "keep asking for new instances")?;

    let constants = numbered(100_001, |n| format!("const C{n} = C{};", n + 1)) + "const C100001 = 0;";
    refuses(folder, &constants, "each depend on the next")?;
    let structs = numbered(100_001, |n| format!("struct S{n} {{ a: S{} }}", n + 1)) + "struct S100001 {}";
    refuses(folder, &structs, "each depend on the next")
}

fn lack_of_memory_is_an_error(folder: &Folder) -> Outcome {
    let on_the_heap = "const ONES = repeat(cast<u8>(1), 200000000);".into();
    let on_the_stack = numbered(20, |n| format!("const C{n} = {}C{};", "~".repeat(90_000), n + 1));
    for program in [on_the_heap, on_the_stack] {
        finish(&mut folder.tercet_after("ulimit -v 400000", "check -"), &program, 1, "ran out of memory")?;
    }
    Ok(())
}

/// Looking up each member or part by a search would take minutes.
fn large_types_are_checked(folder: &Folder) -> Outcome {
    let members = |member: fn(usize) -> String| numbered(100_000, member);
    let (fields, values) = (members(|n| format!("f{n}: u8,")), members(|n| format!("f{n}: 1,")));
    let (variants, uses) = (members(|n| format!("V{n},")), members(|n| format!("E::V{n};")));
    for program in [
        format!("struct S {{ {fields} }} fn f() -> S {{ return S {{ {values} }}; }}"),
        format!("enum E {{ {variants} }} fn f() {{ {uses} }}"),
    ] {
        finish(&mut folder.tercet_after(CAP, "check -"), &program, 0, "")?;
    }
    Ok(())
}

fn large_programs_compile(folder: &Folder) -> Outcome {
    let arms = numbered(3_001, |n| format!("if (x == {n}) {{ println({n}); }} else "));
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

/// Its sections are parsed by different threads. Each has errors of the lexer and of the parser, and a comment that
/// looks like the start of an item.
fn a_large_file_reports_in_order(folder: &Folder) -> Outcome {
    let flaws = [(100, "return 1 $ 2;"), (200, "return 1 +;")];
    let flaw_in = |n: usize| flaws.iter().find(|flaw| flaw.0 == n % 500).map(|flaw| flaw.1);
    let function =
        |n| format!("fn f{n}() -> i64 {{ {} }} /* }}\nfn $ */\n", flaw_in(n).unwrap_or("return 1;"));
    let program: String = (0..10_000).map(function).collect();
    let expected: Vec<_> = (0..10_000).filter(|&n| flaw_in(n).is_some()).map(|n| 2 * n as u64 + 1).collect();
    for threads in ["1", "5"] {
        let mut check = folder.tercet("check - --message-format json");
        let report = finish(check.env("RAYON_NUM_THREADS", threads), &program, 1, "")?.stdout;
        let messages: Vec<serde_json::Value> =
            report.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
        let lines: Vec<_> = messages.iter().filter_map(|message| message["line"].as_u64()).collect();
        assert_eq!(lines, expected);
    }
    Ok(())
}

fn reports_stay_short(folder: &Folder) -> Outcome {
    refuses(folder, &in_main(&format!("{};", "n".repeat(1_000_000))), "nnn…")?;
    let unknown = numbered(20_000, |n| format!("absent{n};"));
    for program in ["€\n".repeat(20_000), "fn;".repeat(200_000), in_main(&unknown)] {
        refuses(folder, &program, "many more, not shown")?;
        let json = finish(&mut folder.tercet("check - --message-format json"), &program, 1, "")?.stdout;
        assert_eq!(json.lines().count(), 1_000);
    }
    Ok(())
}
