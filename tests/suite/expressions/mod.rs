//! Checks random expressions against models that share nothing with the compiler.
//!
//! Each sample becomes a function. It is called at compile time, with operands that the optimiser cannot see, and
//! with some that it can. An expression is also evaluated directly on named constants.

mod integers;
mod vector_tree;
mod vectors;

use fastrand::Rng;
use libtest_mimic::Trial;

use crate::model::ARITHMETIC;
use crate::support::seeded::{self, Files};

const SAMPLES_PER_SEED: u64 = 50;
const DEFAULT_SAMPLES: u64 = 200;

const PRELUDE: &str = "//! no-valgrind nothing here allocates but the runtime
extern fn touch(address: *u8);
fn opaque<T>(value: T) -> T { touch(cast(&value)); return value; }
";

/// Code that works on the operands `v0`, `v1`, …, and what its result prints as.
struct Sample {
    /// Each one's type and value.
    operands: Vec<(String, String)>,
    statement: Option<String>,
    result: String,
    result_type: String,
    expected: String,
}

pub fn trials() -> Vec<Trial> {
    let seeds = seeded::setting("TERCET_EXPRESSIONS", DEFAULT_SAMPLES).div_ceil(SAMPLES_PER_SEED);
    let mut trials = seeded::trials("random_integers", seeds, |random| program(random, integers::sample));
    trials.extend(seeded::trials("random_vectors", seeds, |random| program(random, vectors::sample)));
    trials
}

fn program(random: &mut Rng, sample: fn(&mut Rng) -> Sample) -> Files {
    let samples: String = (0..SAMPLES_PER_SEED).map(|id| sample(random).functions(id, random)).collect();
    let calls: String = (0..SAMPLES_PER_SEED).map(|id| format!("    check{id}();\n")).collect();
    let tercet = format!("{PRELUDE}{samples}\nfn main() {{\n{calls}}}\n");
    Files { tercet, c: "void touch(void *address) { (void)address; }\n".into() }
}

impl Sample {
    fn functions(&self, id: u64, random: &mut Rng) -> String {
        let Self { operands, statement, result, result_type, expected } = self;
        let list = |between: &str, item: &mut dyn FnMut(usize, &str, &str) -> String| {
            let items = operands.iter().enumerate().map(|(index, (ty, value))| item(index, ty, value));
            items.collect::<Vec<_>>().join(between)
        };
        let mut call = |opaque_share: f64| {
            let arguments = list(", ", &mut |_, ty, value| {
                if random.f64() < opaque_share { format!("opaque::<{ty}>({value})") } else { value.into() }
            });
            format!("sample{id}({arguments})")
        };
        let (known, mixed, hidden) = (call(0.0), call(0.5), call(1.0));
        let parameters = list(", ", &mut |index, ty, _| format!("v{index}: {ty}"));
        let constants = list(" ", &mut |index, ty, value| format!("const v{index}: {ty} = {value};"));
        let (statement, direct) = statement.as_ref().map_or(("", result), |statement| (statement, &known));
        format!(
            "
fn sample{id}({parameters}) -> {result_type} {{ {statement} return {result}; }}
fn check{id}() {{
    {constants}
    const DIRECT: {result_type} = {direct};
    const CALLED = {known};
    println(\"{id} direct \", DIRECT); //> {id} direct {expected}
    println(\"{id} called \", CALLED); //> {id} called {expected}
    println(\"{id} mixed \", {mixed}); //> {id} mixed {expected}
    println(\"{id} hidden \", {hidden}); //> {id} hidden {expected}
}}
"
        )
    }
}

/// The operators that have an `op=`.
fn compound(random: &mut Rng) -> &'static str {
    pick(random, &ARITHMETIC[..8])
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}
