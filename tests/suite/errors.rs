//! Checks that each faulty program gets the diagnostics that its marks ask for, and that they read as before.

use std::sync::LazyLock;

use libtest_mimic::Trial;
use regex::Regex;

use crate::support::{Case, Outcome, ensure, file_name, folder_of, toolchain, trial_for_each_file};

/// The echoed marks and the file's name hold the expected words themselves.
static ECHOES: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"//~.*|\S*\.tct").expect("a valid pattern"));
static HEADING: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(error|warning)\[E\d+\]").expect("a valid pattern"));

pub fn trials() -> Vec<Trial> {
    trial_for_each_file("tests/errors", |case| {
        let report = check(case)?;
        let is_one_mistake = folder_of(&case.path).ends_with("newcomers");
        let count = HEADING.find_iter(&report).count();
        ensure!(!is_one_mistake || count == 1, "one mistake got {count} reports:\n{report}");
        case.assert_snapshot(&report);
        Ok(())
    })
}

/// Returns the diagnostics as the user sees them.
pub fn check(case: &Case) -> Outcome<String> {
    let marks = &case.marks;
    ensure!(!marks.diagnostics.is_empty(), "the file has no `//~` mark");
    let done = toolchain::check(&case.path)?;
    let report = done.stderr;
    let status = if marks.only_warns { 0 } else { 1 };
    ensure!(
        done.status.code() == Some(status),
        "ended with {}, expected status {status}:\n{report}",
        done.status
    );

    let prose = ECHOES.replace_all(&report, "").to_lowercase();
    let mut faults = Vec::new();
    for mark in &marks.diagnostics {
        if !report.contains(&format!("{}:{}:", file_name(&case.path), mark.line)) {
            faults.push(format!("nothing is reported at line {}", mark.line));
        }
        let missing = mark.words.iter().filter(|word| !prose.contains(&word.to_lowercase()));
        faults.extend(missing.map(|word| format!("the message for line {} lacks {word:?}", mark.line)));
    }
    ensure!(faults.is_empty(), "{}\n{report}", faults.join("\n"));
    Ok(report)
}
