//! Programs whose input or output is more than marks can state.

use std::path::{Path, PathBuf};
use std::process::Command;

use libtest_mimic::Trial;

use crate::support::toolchain::{Level, Workshop, at_each_level};
use crate::support::{Outcome, ensure, process, repository};

pub fn trials() -> Vec<Trial> {
    vec![
        Trial::test("piped/compiler_example_makes_a_program", compiler_example_makes_a_program),
        Trial::test("piped/json_example_places_faults", json_example_places_faults),
    ]
}

pub fn build(workshop: &Workshop, source: impl AsRef<Path>, level: Level) -> Outcome<PathBuf> {
    workshop.link(&[workshop.assemble(&workshop.compile(&repository().join(source), level)?)?])
}

pub fn output_of(executable: PathBuf, input: &str) -> Outcome<String> {
    let run = process::run(&mut Command::new(executable), input)?;
    ensure!(run.status.success(), "ended with {}:\n{}", run.status, run.stderr);
    Ok(run.stdout)
}

fn compiler_example_makes_a_program() -> Outcome {
    let input = "1 + 2 * 3\n10 - 4 - 3\n-(7 + 10) / 5\n-17 % 5 * 2\n9223372036854775807 - --1\n";
    let workshop = Workshop::new()?;
    at_each_level(|level| {
        let assembly = output_of(build(&workshop, "examples/compiler.tct", level)?, input)?;
        let object = workshop.assemble(&workshop.write("sums.asm", &assembly)?)?;
        let values = output_of(workshop.link(&[object])?, "")?;
        ensure!(values == "7\n3\n-3\n-4\n9223372036854775806\n", "the program printed {values:?}");
        Ok(())
    })
}

fn json_example_places_faults() -> Outcome {
    let deep = "[".repeat(100_000);
    let faults = [
        ("[1,]", "1:4: expected a value"),
        ("{1:2}", "1:2: expected a string"),
        ("{\"a\"\n 2}", "2:2: expected `:`"),
        ("01", "1:2: expected no digit after a leading 0"),
        ("1.e3", "1:3: expected a digit"),
        ("\"open", "1:6: expected a closing quote"),
        (r#""\x""#, "1:3: expected an escape"),
        (r#""\u12g4""#, "1:6: expected a hexadecimal digit"),
        (r#""\ud800""#, "1:8: expected a pair of surrogates"),
        (&deep, "1:501: expected less nesting"),
    ];
    let workshop = Workshop::new()?;
    at_each_level(|level| {
        let formatter = build(&workshop, "examples/json.tct", level)?;
        for (input, message) in faults {
            let run = process::run(&mut Command::new(&formatter), input)?;
            let is_reported = run.status.code() == Some(1) && run.stderr.trim_end() == message;
            ensure!(is_reported, "{input:.20} gave {:?}, expected {message:?}", run.stderr);
        }
        Ok(())
    })
}
