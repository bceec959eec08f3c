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
