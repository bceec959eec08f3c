//! Tests whose program is made from a seed.

use std::path::Path;
use std::{env, fs};

use fastrand::Rng;
use libtest_mimic::Trial;

use super::{Case, Outcome};
use crate::programs;

/// A test program with its marks, and the C that it is linked with.
pub struct Files {
    pub tercet: String,
    pub c: String,
}

/// One test for each of `count` seeds, from `TERCET_SEED` on.
pub fn trials(name: &'static str, count: u64, generate: fn(&mut Rng) -> Files) -> Vec<Trial> {
    let first = setting("TERCET_SEED", 1);
    let trial = |seed| {
        Trial::test(format!("{name}/seed_{seed}"), move || {
            check(&format!("{name}_{seed}"), generate(&mut Rng::with_seed(seed)))
        })
    };
    (first..first + count).map(trial).collect()
}

pub fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|error| panic!("{name}: {error}")))
}

/// The sources of a seed that fails are kept, as a test program that is ready to be cut down.
fn check(name: &str, Files { tercet, c }: Files) -> Outcome {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let source = folder.join("main.tct");
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("other.c"), c)?;
    fs::write(&source, format!("//! link other.c\n{tercet}"))?;
    programs::check(&Case::read(&source)?)
        .map_err(|failure| format!("{}: {}", source.display(), failure.message().unwrap_or_default()))?;
    Ok(fs::remove_dir_all(folder)?)
}
