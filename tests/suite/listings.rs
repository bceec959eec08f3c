//! Keeps the `-O0` listings of small programs as snapshots. The programs also run, so a listing that is
//! accepted is known to be right.

use libtest_mimic::Trial;

use crate::programs;
use crate::support::toolchain::{Level, Workshop};
use crate::support::{Case, Outcome, assert_snapshot, read_lossily, trial_for_each_file};

pub fn trials() -> Vec<Trial> {
    trial_for_each_file("tests/listings", check)
}

fn check(case: &Case) -> Outcome {
    programs::check(case)?;
    let workshop = Workshop::new()?;
    let listing = read_lossily(&workshop.compile(&case.path, Level::O0)?)?;
    // The program's own functions come first, and then the runtime's.
    let functions = listing.split_once("section .text\n").ok_or("the listing has no code")?.1;
    assert_snapshot(case, functions.split("static runtime.").next().unwrap_or(functions).trim());
    Ok(())
}
