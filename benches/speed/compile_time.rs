//! Races the compiler against `tcc -c`, and against itself on a program ten times the size.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use crate::twins::Twins;
use crate::{Options, Outcome, measure};

const LINES: usize = 100_000;
const FUNCTION_LINES: usize = 20;
/// The smaller of the two programs that are one function.
const LONG_FUNCTION_LINES: usize = 5_000;

#[derive(Clone, Copy)]
struct Cost {
    wall: f64,
    cpu: f64,
    peak_mebibytes: f64,
}

pub fn report(options: &Options) -> Outcome {
    let folder = tempfile::tempdir()?;
    let write = |name: &str, lines, function_lines| -> Outcome<PathBuf> {
        let (twins, path) = (Twins::new(lines, function_lines), folder.path().join(name));
        std::fs::write(path.with_extension("c"), twins.c)?;
        std::fs::write(path.with_extension("tct"), twins.tercet)?;
        Ok(path)
    };
    let (tenth, whole) =
        (write("tenth", LINES / 10, FUNCTION_LINES)?, write("whole", LINES, FUNCTION_LINES)?);
    let long = write("long", LONG_FUNCTION_LINES, LONG_FUNCTION_LINES)?;
    let longer = write("longer", 10 * LONG_FUNCTION_LINES, 10 * LONG_FUNCTION_LINES)?;

    println!("Compiling, best of {}", options.runs);
    println!(
        "{:<34} {:>8} {:>8} {:>8}   {:>8} {:>8} {:>8}",
        "", "wall s", "CPU s", "MiB", "wall x", "CPU x", "MiB x"
    );
    for level in ["-O0", "-O2"] {
        let tercet = |source: &Path| {
            vec![env!("CARGO_BIN_EXE_tercet").into(), source.with_extension("tct"), level.into()]
        };
        let tcc = vec![
            "tcc".into(),
            "-c".into(),
            whole.with_extension("c"),
            "-o".into(),
            whole.with_extension("o"),
        ];
        for (name, commands) in [
            ("100,000 lines, over tcc", [tcc, tercet(&whole)]),
            ("ten times the program", [tercet(&tenth), tercet(&whole)]),
            ("ten times one function", [tercet(&long), tercet(&longer)]),
        ] {
            let [base, Cost { wall, cpu, peak_mebibytes: peak }] = race(&commands, options.runs)?;
            let ratios = format!(
                "{:>8.1} {:>8.1} {:>8.1}",
                wall / base.wall,
                cpu / base.cpu,
                peak / base.peak_mebibytes
            );
            println!("{level} {name:<30} {wall:>8.3} {cpu:>8.3} {peak:>8.0}   {ratios}");
        }
    }
    Ok(())
}

/// The least cost of each command. They take turns.
fn race(commands: &[Vec<PathBuf>; 2], runs: u32) -> Outcome<[Cost; 2]> {
    let mut best = [Cost { wall: f64::INFINITY, cpu: f64::INFINITY, peak_mebibytes: 0.0 }; 2];
    for _ in 0..runs {
        for (words, best) in commands.iter().zip(&mut best) {
            let start = Instant::now();
            let cpu = measure::once(Command::new(&words[0]).args(&words[1..]))?.seconds;
            (best.wall, best.cpu) = (best.wall.min(start.elapsed().as_secs_f64()), best.cpu.min(cpu));
        }
    }
    for (words, best) in commands.iter().zip(&mut best) {
        let report = measure::once(Command::new("time").args(["-f", "%M", "-o", "/dev/stdout"]).args(words))?;
        best.peak_mebibytes = String::from_utf8(report.stdout)?.trim().parse::<f64>()? / 1024.0;
    }
    Ok(best)
}
