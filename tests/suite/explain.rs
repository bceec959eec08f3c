//! `tercet explain` has to show exactly the instructions that `build` writes for the user's functions.

use std::process::Command;

use libtest_mimic::Trial;

use crate::support::toolchain::{Level, Workshop, at_each_level, compiler};
use crate::support::{
    Case, Outcome, assert_snapshot, ensure, file_name, folder_of, process, read_lossily, trial_for_each_file,
};

pub fn trials() -> Vec<Trial> {
    let folders = ["tests/programs", "tests/listings", "examples"];
    let agreeing = folders.into_iter().flat_map(|folder| trial_for_each_file(folder, agrees_with_build));
    agreeing
        .map(|trial| trial.with_kind("explain"))
        .chain(trial_for_each_file("tests/explained", reads_as_before))
        .collect()
}

fn explain(case: &Case, level: Level) -> Outcome<String> {
    let mut tercet = Command::new(compiler());
    tercet.current_dir(folder_of(&case.path)).args(["explain", file_name(&case.path), &level.to_string()]);
    let done = process::run(&mut tercet, "")?;
    ensure!(done.status.success(), "explain failed:\n{}", done.stderr);
    Ok(done.stdout)
}

fn without_comment(line: &str) -> &str {
    line.split(';').next().unwrap_or(line).trim()
}

fn agrees_with_build(case: &Case) -> Outcome {
    at_each_level(|level| {
        let (explained, workshop) = (explain(case, level)?, Workshop::new()?);
        // Only an instruction that has an origin is given this mark.
        let shown =
            explained.lines().filter_map(|line| line.trim_start_matches([' ', '│']).strip_prefix("▸ "));
        let shown: Vec<_> = shown.map(without_comment).collect();

        let listing = read_lossily(&workshop.compile(&case.path, level)?)?;
        let is_users = |line: &&str| {
            !["static runtime.", "static std.", "section "].iter().any(|start| line.starts_with(start))
        };
        let lines = listing.lines().skip_while(|&line| line != "section .text").skip(1).take_while(is_users);
        let indented = lines.filter(|line| line.starts_with("    ")).map(without_comment);
        let written: Vec<_> = indented.filter(|line| !line.is_empty() && !line.starts_with("dd ")).collect();

        let difference = shown.iter().zip(&written).find(|(shown, written)| shown != written);
        ensure!(
            shown == written,
            "explain shows {} instructions and build writes {}: {difference:?}",
            shown.len(),
            written.len()
        );
        Ok(())
    })
}

fn reads_as_before(case: &Case) -> Outcome {
    assert_snapshot(case, &explain(case, Level::O0)?);
    let optimised = explain(case, Level::O2)?;
    for wanted in ["Passes", "Remarks", "inlined at line"] {
        ensure!(optimised.contains(wanted), "at -O2 the explanation lacks {wanted:?}:\n{optimised}");
    }
    Ok(())
}
