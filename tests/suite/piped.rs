//! Programs whose input or output is more than marks can state.

use std::fmt::{Display, LowerExp, Write};
use std::path::PathBuf;
use std::process::Command;
use std::str::FromStr;

use libtest_mimic::Trial;

use crate::support::toolchain::{Level, Workshop, at_each_level};
use crate::support::{Outcome, ensure, process, repository};

const RANDOM_FLOATS: usize = 3000;

pub fn trials() -> Vec<Trial> {
    vec![
        Trial::test("piped/floats_print_as_in_rust", floats_print_as_in_rust),
        Trial::test("piped/compiler_example_makes_a_program", compiler_example_makes_a_program),
        Trial::test("piped/json_example_places_faults", json_example_places_faults),
    ]
}

fn build(workshop: &Workshop, source: &str, level: Level) -> Outcome<PathBuf> {
    workshop.link(&[workshop.assemble(&workshop.compile(&repository().join(source), level)?)?])
}

fn output_of(executable: PathBuf, input: &str) -> Outcome<String> {
    let run = process::run(&mut Command::new(executable), input)?;
    ensure!(run.status.success(), "ended with {}:\n{}", run.status, run.stderr);
    Ok(run.stdout)
}

/// Rust's shortest digits, in the notation that the language gives a number of that size.
fn spelling<F: Display + LowerExp + FromStr + PartialEq>(value: F) -> String {
    let (plain, scientific) = (value.to_string(), format!("{value:e}"));
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return plain.to_lowercase() };
    let decimals = |text: &str| text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let (rounded, shortest) = match exponent.parse() {
        Ok(-7..21) if decimals(&plain) == 0 => return plain + ".0",
        Ok(-7..21) => (format!("{value:.*}", decimals(&plain)), plain),
        _ => (format!("{value:.*e}", decimals(mantissa)), scientific),
    };
    // Of two that are equally near, Rust's shortest form takes the larger. Tercet takes the even one, as rounding does.
    if rounded.parse().ok() == Some(value) { rounded } else { shortest }
}

/// Every power of two and of ten with its neighbours, which takes in the subnormals and the limits.
fn float_patterns() -> Vec<(u64, u32)> {
    let subnormal = (0..52).map(|bit| (1 << bit, 1 << (bit % 23)));
    let twos = (0..2048).map(|exponent: u32| (u64::from(exponent) << 52, exponent << 23));
    let tens = (-323..=308).map(|exponent| {
        let power: f64 = format!("1e{exponent}").parse().expect("a number");
        (power.to_bits(), (power as f32).to_bits())
    });
    let neighbours = |(wide, narrow): (u64, u32)| {
        [-1, 0, 1].map(|step: i32| (wide.wrapping_add_signed(step.into()), narrow.wrapping_add_signed(step)))
    };
    let mut random = fastrand::Rng::with_seed(1);
    let random = (0..RANDOM_FLOATS).map(|_| (random.u64(..), random.u32(..)));
    subnormal.chain(twos).chain(tens).flat_map(neighbours).chain(random).collect()
}

fn floats_print_as_in_rust() -> Outcome {
    let patterns = float_patterns();
    let mut input = String::new();
    for (wide, narrow) in &patterns {
        writeln!(input, "{wide} {narrow}")?;
    }
    let workshop = Workshop::new()?;
    at_each_level(|level| {
        let output = output_of(build(&workshop, "tests/programs/std/float_patterns.tct", level)?, &input)?;
        ensure!(output.lines().count() == patterns.len(), "some lines are missing");
        for (actual, &(wide, narrow)) in output.lines().zip(&patterns) {
            let expected = format!("{} {}", spelling(f64::from_bits(wide)), spelling(f32::from_bits(narrow)));
            ensure!(actual == expected, "printed {actual}, expected {expected}");
        }
        Ok(())
    })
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
