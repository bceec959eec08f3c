//! Functions so large that the optimiser's bounds take effect. What they compute must not change.

use std::process::Command;

use libtest_mimic::Trial;

use crate::support::toolchain::{Workshop, at_each_level};
use crate::support::{Outcome, ensure, process};

pub fn trials() -> Vec<Trial> {
    vec![
        Trial::test("scale/a_variable_for_each_branch", a_variable_for_each_branch),
        Trial::test("scale/values_that_wait", values_that_wait),
        Trial::test("scale/a_return_after_each_string", a_return_after_each_string),
        Trial::test("scale/registers_by_regions", registers_by_regions),
    ]
}

/// In SSA form this needs the square of its size, so most of the variables have to stay in memory.
fn a_variable_for_each_branch() -> Outcome {
    const COUNT: usize = 600;
    let each = |part: fn(usize) -> String, between| (0..COUNT).map(part).collect::<Vec<_>>().join(between);
    let program = format!(
        "export fn pick(which: i64) -> i64 {{\n{}\n{}\nreturn {};\n}}\n\
         fn main() {{ for (which in 0..{COUNT}) {{ println(pick(which)); }} }}\n",
        each(|id| format!("var v{id} = 1;"), "\n"),
        each(|id| format!("if (which == {id}) {{ v{id} += which * {id}; }}"), "\nelse "),
        each(|id| format!("v{id}"), " + "),
    );
    let expected = each(|id| format!("{}\n", COUNT + id * id), "");
    prints(&program, &expected)
}

/// Every value lives through hundreds of blocks, which is more than the register allocator is given.
fn values_that_wait() -> Outcome {
    const COUNT: usize = 400;
    let steps = (0..COUNT)
        .map(|id| format!("var v{id} = seed * {id} + 1; if (v{id} % 5 == 0) {{ println(v{id}); }}\n"));
    let sum = (0..COUNT).map(|id| format!("v{id}")).collect::<Vec<_>>().join(" + ");
    let program = format!(
        "export fn run(seed: i64) {{\n{}println({sum});\n}}\nfn main() {{ run(3); }}\n",
        steps.collect::<String>()
    );
    let values = (0..COUNT).map(|id| 3 * id + 1);
    let printed = values.clone().filter(|value| value % 5 == 0).chain([values.sum()]);
    prints(&program, &printed.map(|value| format!("{value}\n")).collect::<String>())
}

/// If each `return` released all that it leaves by itself, there would be half a million releases.
fn a_return_after_each_string() -> Outcome {
    const COUNT: usize = 1000;
    let steps = (0..COUNT)
        .map(|id| format!("var s{id} = \"{id}:\" + which; if (which == {id}) {{ return s{id}; }}\n"));
    let program = format!(
        "export fn show(which: i64) {{ println(pick(which)); }}\n\
         fn pick(which: i64) -> string {{\n{}return \"none\";\n}}\n\
         fn main() {{ for (which in {{0, 17, 999, 1000}}) {{ show(which); }} }}\n",
        steps.collect::<String>()
    );
    prints(&program, "0:0\n17:17\n999:999\nnone\n")
}

/// It is allocated in regions. Integers, floats and a string cross each cut, among loops, calls and early returns.
fn registers_by_regions() -> Outcome {
    const COUNT: i64 = 3000;
    let step = |id: i64| {
        format!(
            "for (var i = 0; i < n; i += 1) {{ s = (s * 3 + i + {id}) & 0xFFFF; x += 0.5; }}\n\
             if (s % 7 == 0) {{ t += s; println(s); }} else {{ t ^= s; }}\n\
             if (stop == {id}) {{ return text + t; }}\n"
        )
    };
    let program = format!(
        "fn run(n: i64, stop: i64) -> string {{\n\
         var s = n; var t = 1; var x = 0.0; var text = \"\" + n + \":\";\n{}return text + (t + cast<i64>(x));\n}}\n\
         export fn show(n: i64, stop: i64) {{ println(run(n, stop)); }}\n\
         fn main() {{ show(2, -1); show(4, 2500); }}\n",
        (0..COUNT).map(step).collect::<String>()
    );
    let run = |n: i64, stop: i64| {
        let (mut s, mut t, mut output) = (n, 1, String::new());
        for id in 0..COUNT {
            s = (0..n).fold(s, |s, i| (s * 3 + i + id) & 0xFFFF);
            t = if s % 7 == 0 { t + s } else { t ^ s };
            output.extend((s % 7 == 0).then(|| format!("{s}\n")));
            if id == stop {
                return output + &format!("{n}:{t}\n");
            }
        }
        output + &format!("{n}:{}\n", t + COUNT * n / 2)
    };
    prints(&program, &(run(2, -1) + &run(4, 2500)))
}

fn prints(program: &str, expected: &str) -> Outcome {
    let workshop = Workshop::new()?;
    let source = workshop.write("large.tct", program)?;
    at_each_level(|level| {
        let object = workshop.assemble(&workshop.compile(&source, level)?)?;
        let run = process::run(&mut Command::new(workshop.link(&[object])?), "")?;
        ensure!(run.stdout == expected, "the sums are wrong:\n{}", run.stdout);
        Ok(())
    })
}
