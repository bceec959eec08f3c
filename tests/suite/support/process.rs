//! Runs a process with limits on its time and output, so that a miscompiled loop fails one test and no more.

use std::process::Command;
use std::time::Duration;

use tercet::harness::process::Limits;
pub use tercet::harness::process::{Finished, excerpt};

use super::{Outcome, ensure};

pub const LIMITS: Limits = Limits { time: Duration::from_secs(120), is_cancelled: || false };

pub fn run(command: &mut Command, stdin: &str) -> Outcome<Finished> {
    let done = tercet::harness::process::run(command, stdin, LIMITS)?;
    match &done.stopped_for {
        Some(reason) => Err(format!("{} {reason}", command.get_program().display()).into()),
        None => Ok(done),
    }
}

/// Runs a tool that has to succeed without a word, so that a warning fails the test.
pub fn run_silently(command: &mut Command) -> Outcome {
    let Finished { status, stderr, .. } = run(command, "")?;
    let program = command.get_program().display();
    ensure!(status.success() && stderr.is_empty(), "{program} complained ({status}):\n{}", excerpt(&stderr));
    Ok(())
}
