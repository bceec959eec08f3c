//! Times processes in CPU time, which other work on the machine disturbs less than wall time.

use std::process::{Command, Stdio};

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

use crate::Outcome;

pub struct Measurement {
    /// User and system time together.
    pub seconds: f64,
    pub stdout: Vec<u8>,
}

/// Runs a command that has to succeed. Only one child runs at a time, so the children's total tells its time.
pub fn once(command: &mut Command) -> Outcome<Measurement> {
    let before = seconds_of_children()?;
    let output =
        command.stderr(Stdio::inherit()).output().map_err(|error| format!("{command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?} ended with {}", output.status).into());
    }
    Ok(Measurement { seconds: seconds_of_children()? - before, stdout: output.stdout })
}

/// The best time of each command. They take turns, so a slow spell falls on all alike, and every run
/// has to print the same.
pub fn race<const N: usize>(mut commands: [Command; N], runs: u32) -> Outcome<[f64; N]> {
    let mut best = [f64::INFINITY; N];
    let mut first_output = None;
    for _ in 0..runs {
        for (command, best) in commands.iter_mut().zip(&mut best) {
            let Measurement { seconds, stdout } = once(command)?;
            let expected = first_output.get_or_insert_with(|| stdout.clone());
            if stdout != *expected {
                let [actual, expected] = [&stdout, &*expected].map(|bytes| String::from_utf8_lossy(bytes));
                return Err(
                    format!("{command:?} printed {actual:.200?}, and its peer {expected:.200?}").into()
                );
            }
            *best = best.min(seconds);
        }
    }
    Ok(best)
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

fn seconds_of_children() -> Outcome<f64> {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}
