//! Checks the calling convention against gcc on random signatures.
//!
//! A seed makes a Tercet file and a C file that pass the same known values to each other by every route.
//! Whoever receives a value compares it, and the program prints how many agreed.

mod c;
mod model;
mod tercet;

use std::path::Path;
use std::{env, fs};

use libtest_mimic::Trial;

use crate::programs;
use crate::support::{Case, Outcome};
use model::Signature;

const SIGNATURES_PER_SEED: u64 = 25;
const DEFAULT_SIGNATURES: u64 = 100;

pub fn trials() -> Vec<Trial> {
    let first = setting("TERCET_SEED", 1);
    let seeds = setting("TERCET_SIGNATURES", DEFAULT_SIGNATURES).div_ceil(SIGNATURES_PER_SEED);
    let trial = |seed| Trial::test(format!("signatures/seed_{seed}"), move || check(seed));
    (first..first + seeds).map(trial).collect()
}

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|error| panic!("{name}: {error}")))
}

/// The sources of a seed that fails are kept, as a test program that is ready to be cut down.
fn check(seed: u64) -> Outcome {
    let mut random = fastrand::Rng::with_seed(seed);
    let signatures: Vec<_> = (0..SIGNATURES_PER_SEED).map(|id| Signature::random(id, &mut random)).collect();

    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("signatures_{seed}"));
    let source = folder.join("calls.tct");
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("calls.c"), c::program(&signatures))?;
    fs::write(&source, format!("//! link calls.c\n{}", tercet::program(&signatures)))?;
    programs::check(&Case::read(&source)?)
        .map_err(|failure| format!("{}: {}", source.display(), failure.message().unwrap_or_default()))?;
    Ok(fs::remove_dir_all(folder)?)
}
