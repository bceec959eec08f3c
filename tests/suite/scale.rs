//! Functions so large that the optimiser's bounds take effect. What they compute must not change.

use std::process::Command;

use libtest_mimic::Trial;

use crate::support::toolchain::{Workshop, at_each_level};
use crate::support::{Outcome, ensure, process};

pub fn trials() -> Vec<Trial> {
    vec![Trial::test("scale/a_variable_for_each_branch", a_variable_for_each_branch)]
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
    let workshop = Workshop::new()?;
    let source = workshop.write("branches.tct", &program)?;
    at_each_level(|level| {
        let object = workshop.assemble(&workshop.compile(&source, level)?)?;
        let run = process::run(&mut Command::new(workshop.link(&[object])?), "")?;
        ensure!(run.stdout == expected, "the sums are wrong:\n{}", run.stdout);
        Ok(())
    })
}
