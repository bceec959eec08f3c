//! Keeps the `-O0` listings of small programs as snapshots. The programs also run, so a listing that is
//! accepted is known to be right.

use libtest_mimic::Trial;

use crate::programs;
use crate::support::toolchain::{Level, Workshop};
use crate::support::{Case, Outcome, read_lossily, trial_for_each_file};

pub fn trials() -> Vec<Trial> {
    trial_for_each_file("tests/listings", check)
}

fn check(case: &Case) -> Outcome {
    programs::check(case)?;
    let workshop = Workshop::new()?;
    case.assert_snapshot(&read_lossily(&workshop.compile(&case.path, Level::O0)?)?);
    Ok(())
}
