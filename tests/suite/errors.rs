//! Checks that each faulty program gets the diagnostics that its marks ask for, and that they read as before.

use std::sync::LazyLock;

use libtest_mimic::Trial;
use regex::Regex;

use crate::support::{Case, Outcome, assert_snapshot, ensure, folder_of, toolchain, trial_for_each_file};

static HEADING: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(error|warning)\[E\d+\]").expect("a valid pattern"));

pub fn trials() -> Vec<Trial> {
    trial_for_each_file("tests/errors", |case| {
        let report = check(case)?;
        let is_one_mistake = folder_of(&case.path).ends_with("newcomers");
        let count = HEADING.find_iter(&report).count();
        ensure!(!is_one_mistake || count == 1, "one mistake got {count} reports:\n{report}");
        assert_snapshot(case, &report);
        Ok(())
    })
}

/// Returns the diagnostics as the user sees them.
pub fn check(case: &Case) -> Outcome<String> {
    ensure!(!case.marks.diagnostics.is_empty(), "the file has no `//~` mark");
    Ok(toolchain::harness().check_diagnostics(case)?)
}
