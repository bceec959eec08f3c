//! Checks that a diff still fits the repository, wherever in their files its hunks have moved to.

use regex::Regex;

use super::{Outcome, ensure, read_lossily, repository};

/// A state of a file, as the sign of the lines that it lacks.
pub const UNEDITED: char = '+';
pub const EDITED: char = '-';

/// Each hunk has exactly one place in the file that `--- FILE` names, which is in one of these states.
pub fn check(diff: &str, states: &[char]) -> Outcome {
    let (file_header, hunk_header) = (Regex::new(r"(?m)^--- ")?, Regex::new(r"(?m)^(?:\+\+\+ .*\n)?@@.*\n")?);
    ensure!(file_header.is_match(diff), "a diff has a line `--- FILE`");
    for edit in file_header.split(diff).skip(1) {
        let (path, hunks) = edit.split_once('\n').ok_or("an edit has no lines")?;
        let file = read_lossily(&repository().join(path))?;
        for hunk in hunk_header.split(hunks).filter(|hunk| !hunk.is_empty()) {
            let has_one_place = states.iter().any(|&left_out| {
                let lines = hunk.lines().filter(|line| !line.starts_with(left_out));
                let text: String = lines.flat_map(|line| [line.get(1..).unwrap_or_default(), "\n"]).collect();
                file.matches(&text).count() == 1
            });
            ensure!(has_one_place, "this does not fit exactly one place in {path}:\n{hunk}");
        }
    }
    Ok(())
}
