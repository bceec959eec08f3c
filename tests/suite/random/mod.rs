//! Checks whole random programs against an oracle that shares no code with the compiler.
//!
//! A seed makes one program. One that fails is reduced, and left as a file that is ready for `tests/programs`.

mod batch;
mod generate;
mod oracle;
mod print;
mod reduce;
mod self_test;
mod test_file;
mod tree;
mod types;

use std::ops::Range;
use std::path::PathBuf;
use std::slice;

use libtest_mimic::Trial;

use crate::support::seeded::setting;
use crate::support::{Outcome, diff, files_under, read_lossily, repository, test_name};
use batch::{Batch, Configuration, Fault};
use tree::Program;

const DEFAULT_PROGRAMS: u64 = 100;
const PROGRAMS_PER_BATCH: u64 = 50;

pub fn trials() -> Vec<Trial> {
    let first = setting("TERCET_SEED", 1);
    let end = first + setting("TERCET_PROGRAMS", DEFAULT_PROGRAMS);
    let trial = |start: u64| {
        let seeds = start..end.min(start + PROGRAMS_PER_BATCH);
        Trial::test(format!("random_programs/seeds_{start}_to_{}", seeds.end - 1), move || check(seeds))
    };
    let faults = files_under(&repository().join("tests/planted"), "diff").into_iter().map(fault_still_fits);
    (first..end)
        .step_by(PROGRAMS_PER_BATCH as usize)
        .map(trial)
        .chain(faults)
        .chain(self_test::trials())
        .collect()
}

/// `scripts/plant` takes minutes to show that each fault is found. This only keeps it able to plant them.
fn fault_still_fits(path: PathBuf) -> Trial {
    Trial::test(test_name(&path), move || diff::check(&read_lossily(&path)?, &[diff::UNEDITED]))
}

fn fault_of(programs: &[Program], configurations: &[Configuration]) -> Outcome<Option<Fault>> {
    Batch::new(programs).map_or(Ok(None), |batch| batch.check(configurations))
}

/// One pointer makes the compiler cautious about values of its type throughout the executable, and one pun about
/// every type. So the programs that have no pointer get an executable of their own, as do those with no pun.
fn check(seeds: Range<u64>) -> Outcome {
    let round = seeds.start / PROGRAMS_PER_BATCH;
    let is_thorough = round.is_multiple_of(setting("TERCET_THOROUGH_EVERY", 1));
    let configurations = if is_thorough { Configuration::all() } else { Configuration::some(round) };
    let (safe, others): (Vec<_>, Vec<_>) = seeds.map(generate::program).partition(Program::is_safe);
    let (with_puns, without): (Vec<_>, Vec<_>) = others.into_iter().partition(Program::has_puns);
    let groups = [safe, without, with_puns];
    groups
        .iter()
        .filter(|group| !group.is_empty())
        .try_for_each(|group| check_together(group, &configurations))
}

fn check_together(programs: &[Program], configurations: &[Configuration]) -> Outcome {
    let batch = Batch::new(programs).ok_or("the oracle refuses a program that it accepted")?;
    let Some(fault) = batch.check(configurations)? else { return Ok(()) };
    let configuration = [fault.configuration];
    let suspects = fault.culprit.map_or(programs, |culprit| &programs[culprit..=culprit]);
    for suspect in suspects {
        if let Some(alone) = fault_of(slice::from_ref(suspect), &configuration)? {
            return Err(report(suspect, alone)?.into());
        }
    }
    Err(format!("{}: the batch fails, but no program alone\n{}", fault.configuration, fault.report).into())
}

fn report(program: &Program, fault: Fault) -> Outcome<String> {
    let configuration = [fault.configuration];
    let same_fault = |program: &Program| {
        let found = fault_of(slice::from_ref(program), &configuration).ok().flatten();
        found.filter(|found| symptom(found) == symptom(&fault))
    };
    let is_wanted = setting("TERCET_REDUCE", 1) != 0;
    let reduced = reduce::reduce(program.clone(), |program| is_wanted && same_fault(program).is_some());
    let path = test_file::write(&reduced)?;
    let report = same_fault(&reduced).map_or_else(|| fault.report.clone(), |fault| fault.report);
    Ok(format!("seed {} with {}: {}\n{report}", program.seed, fault.configuration, path.display()))
}

/// What a reduction has to keep: that the program runs wrongly, or how the complaint about its build begins.
/// Only an error's code keeps its digits, since lines and the names of values change as a program shrinks.
fn symptom(fault: &Fault) -> Option<String> {
    let lines = fault.report.lines().filter(|line| !line.is_empty());
    let words = lines.take(3).flat_map(str::split_whitespace);
    let is_stable = |word: &&str| word.starts_with("error[") || word.chars().all(char::is_alphabetic);
    fault.culprit.is_none().then(|| words.filter(is_stable).collect())
}
