//! The wait from source to output for the smallest program: `tercet run` against `tcc -run`, and `gcc -O0` and a run.

use std::process::Command;
use std::time::Instant;

use crate::{Options, Outcome, measure};

const HELLO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/hello.tct");
const HELLO_IN_C: &str = "#include <stdio.h>\nint main(void) { puts(\"Hello, world!\"); }\n";
/// A round is so short that it takes many to find an undisturbed one.
const ROUNDS_PER_RUN: u32 = 10;

pub fn report(options: &Options) -> Outcome {
    let folder = tempfile::tempdir()?;
    let (source, executable) = (folder.path().join("hello.c"), folder.path().join("hello"));
    std::fs::write(&source, HELLO_IN_C)?;
    let (mut tercet, mut gcc) = (Command::new(env!("CARGO_BIN_EXE_tercet")), Command::new("gcc"));
    tercet.args(["run", HELLO]);
    gcc.arg("-O0").arg(&source).arg("-o").arg(&executable);
    let mut tcc = Command::new("tcc");
    tcc.arg("-run").arg(&source);
    let mut routes = [vec![tercet], vec![tcc], vec![gcc, Command::new(&executable)]];

    let rounds = options.runs.saturating_mul(ROUNDS_PER_RUN);
    let mut best = [f64::INFINITY; 3];
    for _ in 0..rounds {
        for (route, best) in routes.iter_mut().zip(&mut best) {
            *best = best.min(milliseconds(route)?);
        }
    }
    let [ours, tcc, gcc] = best;
    println!("\nHello world from source to output, in wall milliseconds, best of {rounds}");
    println!("tercet run {ours:.1}, tcc -run {tcc:.1}, ratio {:.2}", ours / tcc);
    println!("tercet run {ours:.1}, gcc -O0 and a run {gcc:.1}, ratio {:.2}", ours / gcc);
    Ok(())
}

fn milliseconds(route: &mut [Command]) -> Outcome<f64> {
    let (start, mut output) = (Instant::now(), Vec::new());
    for command in route.iter_mut() {
        output.extend(measure::once(command)?.stdout);
    }
    let elapsed = start.elapsed();
    if output != b"Hello, world!\n" {
        return Err(format!("{route:?} printed {:?}", String::from_utf8_lossy(&output)).into());
    }
    Ok(elapsed.as_secs_f64() * 1e3)
}
