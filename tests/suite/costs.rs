//! Holds loops to their costs, by the bytes that they allocate and copy at two sizes. Time plays no part.
//!
//! A file in `tests/costs` has no `main`. Each `fn GROWTH_name(n: i64)` in it is one loop, and may call
//! `restart_meter()` to leave its preparations out of the count.

use std::process::Command;

use libtest_mimic::Trial;
use regex::Regex;

use crate::support::process::{self, excerpt};
use crate::support::toolchain::{Level, Workshop};
use crate::support::{Case, Outcome, ensure, file_name, folder_of, trial_for_each_file};

const SMALL: u64 = 500;
const LARGE: u64 = 8 * SMALL;
const WRAPPED: &str = "-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=memcpy,--wrap=memmove";

/// Whether the bytes at the two sizes fit the first word of a loop's name.
fn fits(growth: &str, small: u64, large: u64) -> Outcome<bool> {
    // Room that doubles may be up to twice as ample at one size as at the other.
    let is_linear = large <= small * (LARGE / SMALL) * 5 / 2;
    Ok(match growth {
        "free" => small == 0 && large == 0,
        "constant" => large <= small,
        "logarithmic" => large <= 2 * small,
        "linear" => is_linear,
        "quadratic" => !is_linear,
        _ => return Err(format!("unknown growth `{growth}`").into()),
    })
}

pub fn trials() -> Vec<Trial> {
    trial_for_each_file("tests/costs", |case| {
        let faults = Level::ALL.map(|level| faults_at(case, level));
        let faults = faults.into_iter().collect::<Outcome<Vec<_>>>()?.concat();
        ensure!(faults.is_empty(), "{}", faults.join("\n"));
        Ok(())
    })
}

fn faults_at(case: &Case, level: Level) -> Outcome<Vec<String>> {
    let heading = Regex::new(r"(?m)^fn ((free|constant|logarithmic|linear|quadratic)_\w+)\(")?;
    let loops: Vec<[&str; 2]> = heading.captures_iter(&case.text).map(|found| found.extract().1).collect();
    ensure!(!loops.is_empty(), "the file has no loop to measure");
    let bytes = measure(case, loops.iter().map(|[name, _]| *name), level)?;
    ensure!(bytes.len() == 2 * loops.len(), "{level}: {} counts for {} loops", bytes.len(), loops.len());

    let mut faults = Vec::new();
    for (place, [name, growth]) in loops.into_iter().enumerate() {
        let (small, large) = (bytes[2 * place], bytes[2 * place + 1]);
        if !fits(growth, small, large)? {
            faults.push(format!("{level}: {name} takes {small} bytes for {SMALL}, and {large} for {LARGE}"));
        }
    }
    Ok(faults)
}

/// The bytes that each loop takes at the small size and then at the large one.
fn measure<'a>(case: &Case, loops: impl Iterator<Item = &'a str>, level: Level) -> Outcome<Vec<u64>> {
    let runs = loops.flat_map(|name| {
        [SMALL, LARGE].map(|size| format!("restart_meter(); {name}(opaque({size})); report_meter();\n"))
    });
    let program = format!(
        "{}extern fn restart_meter(); extern fn report_meter(); extern fn opaque(x: i64) -> i64;\n\
         fn main() {{\n{}}}\n",
        case.text,
        runs.collect::<String>()
    );
    let workshop = Workshop::new()?;
    let object = workshop.encode(&workshop.write(file_name(&case.path), &program)?, level)?;
    let meter = workshop.compile_c(&folder_of(&case.path).join("meter.c"))?;
    let done = process::run(&mut Command::new(workshop.link(&[object, meter, WRAPPED.into()])?), "")?;
    ensure!(done.status.success(), "{level}: ended with {}:\n{}", done.status, excerpt(&done.stderr));
    Ok(done.stdout.lines().map(str::parse).collect::<Result<_, _>>()?)
}
