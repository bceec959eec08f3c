//! Checks the calling convention against gcc on random signatures.
//!
//! A seed makes a Tercet file and a C file that pass the same known values to each other by every route.
//! Whoever receives a value compares it, and the program prints how many agreed.

mod c;
mod model;
mod tercet;

use libtest_mimic::Trial;

use crate::support::seeded::{self, Files};
use model::Signature;

const SIGNATURES_PER_SEED: u64 = 25;
const DEFAULT_SIGNATURES: u64 = 100;

pub fn trials() -> Vec<Trial> {
    let seeds = seeded::setting("TERCET_SIGNATURES", DEFAULT_SIGNATURES).div_ceil(SIGNATURES_PER_SEED);
    seeded::trials("signatures", seeds, |random| {
        let signatures: Vec<_> = (0..SIGNATURES_PER_SEED).map(|id| Signature::random(id, random)).collect();
        Files { tercet: tercet::program(&signatures), c: c::program(&signatures) }
    })
}
