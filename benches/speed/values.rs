//! What strings, arrays and maps cost: how time and memory grow with the work, a word counter against C,
//! and `&` parameters against pointers.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::run_time::{BASELINE, build_c, build_tercet};
use crate::{Options, Outcome, measure};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const TEXT_BYTES: usize = 50_000_000;
const VOCABULARY: usize = 50_000;

/// The workloads of `benches/values/workloads.tct`, each with the smaller of its two sizes.
const WORKLOADS: [(&str, usize); 5] = [
    ("array_appends", 4_000_000),
    ("string_appends", 4_000_000),
    ("map_inserts", 1_000_000),
    ("input_bytes", 20_000_000),
    ("dropped_strings", 500_000),
];

pub fn report(options: &Options) -> Outcome {
    let folder = tempfile::tempdir()?;
    report_growth(options, folder.path())?;
    report_word_count(options, folder.path())?;
    report_in_out(options, folder.path())
}

fn report_growth(options: &Options, folder: &Path) -> Outcome {
    let executable = build_tercet(&Path::new(ROOT).join("benches/values/workloads.tct"), &BASELINE, folder)?;
    println!("CPU seconds, best of {}, and peak memory", options.runs);
    println!(
        "{:<20} {:>10} {:>8} {:>8} {:>8} {:>10} {:>10}",
        "workload", "n", "at n", "at 10n", "ratio", "KiB at n", "at 10n"
    );
    let input = folder.join("input");
    for (name, count) in WORKLOADS {
        let mut results = [(f64::INFINITY, 0); 2];
        for _ in 0..options.runs {
            for (count, (best, peak)) in [count, 10 * count].into_iter().zip(&mut results) {
                // A file of holes costs no disk, and reads as zeros.
                fs::File::create(&input)?.set_len(count as u64)?;
                let run = measure::once(reading(&input, &executable).args([name, &count.to_string()]))?;
                let stdout = String::from_utf8(run.stdout)?;
                *peak = stdout.split_whitespace().last().unwrap_or_default().parse::<u64>()?;
                *best = best.min(run.seconds);
            }
        }
        let [(small, small_peak), (large, large_peak)] = results;
        let ratio = large / small;
        println!(
            "{name:<20} {count:>10} {small:>8.3} {large:>8.3} {ratio:>8.1} {small_peak:>10} {large_peak:>10}"
        );
    }
    Ok(())
}

fn report_word_count(options: &Options, folder: &Path) -> Outcome {
    let input = folder.join("text");
    fs::write(&input, generated_text())?;
    let executables: [PathBuf; 2] = [
        build_c(&Path::new(ROOT).join("benches/values/word_count.c"), &BASELINE, folder)?,
        build_tercet(&Path::new(ROOT).join("examples/word_count.tct"), &BASELINE, folder)?,
    ];
    let [theirs, ours] = measure::race(executables.map(|path| reading(&input, &path)), options.runs)?;
    println!("word_count: tercet {ours:.3}, gcc {theirs:.3}, ratio {:.2}", ours / theirs);
    Ok(())
}

fn report_in_out(options: &Options, folder: &Path) -> Outcome {
    let (source, twin) = (Path::new(ROOT).join("benches/values/in_out.tct"), folder.join("pointers.tct"));
    fs::write(&twin, fs::read_to_string(&source)?.replace("self: &", "self: *").replace("&self,", "self,"))?;
    let pointers = twin.with_extension("");
    fs::rename(build_tercet(&twin, &BASELINE, folder)?, &pointers)?;
    let executables = [pointers, build_tercet(&source, &BASELINE, folder)?];
    let [theirs, ours] = measure::race(executables.map(Command::new), options.runs)?;
    println!("in_out: `&` parameters {ours:.3}, pointers {theirs:.3}, ratio {:.2}", ours / theirs);
    Ok(())
}

/// The shell opens the input anew for each run, where a `File` would stay at its end after the first.
fn reading(input: &Path, executable: &Path) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", r#"exec "$@" <"$0""#]).arg(input).arg(executable);
    command
}

/// Sentences of random words. As in prose, a word's frequency is about inverse to its rank.
fn generated_text() -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    let words: Vec<Vec<u8>> = (0..VOCABULARY)
        .map(|_| (0..random.usize(2..=10)).map(|_| random.u8(b'a'..=b'z')).collect())
        .collect();
    let mut text = Vec::new();
    while text.len() < TEXT_BYTES {
        let start = text.len();
        for _ in 0..random.usize(4..20) {
            text.extend(&words[(VOCABULARY as f64).powf(random.f64()) as usize - 1]);
            text.push(b' ');
        }
        text[start].make_ascii_uppercase();
        text.pop();
        text.extend(b".\n");
    }
    text
}
