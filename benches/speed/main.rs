//! The speed suite. Every figure is a ratio to a peer that was measured in the same run;
//! `docs/performance.md` gives the method.

mod compile_time;
mod measure;
mod run_time;
mod start_up;
mod twins;
mod values;

use std::process::ExitCode;

use clap::Parser;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Measures Tercet's code against gcc's.
#[derive(Parser)]
#[command(bin_name = "cargo bench --")]
struct Options {
    /// Measure only the programs whose names contain one of these; `values` alone measures strings, arrays and maps,
    /// `compile-time` the compiler, and `start-up` the wait for `tercet run`
    filters: Vec<String>,
    /// How often to run each executable; the best time counts
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Race `--cpu native` against `gcc -O3 -march=native`
    #[arg(long)]
    native: bool,
    /// Cargo passes this to every benchmark.
    #[arg(long, hide = true)]
    bench: bool,
}

impl Options {
    fn selects(&self, name: &str) -> bool {
        self.filters.is_empty() || self.filters.iter().any(|filter| name.contains(filter))
    }
}

fn report(options: &Options) -> Outcome {
    if options.filters == ["values"] {
        return values::report(options);
    }
    if options.filters == ["compile-time"] {
        return compile_time::report(options);
    }
    if options.filters == ["start-up"] {
        return start_up::report(options);
    }
    run_time::report(options)?;
    if options.filters.is_empty() {
        compile_time::report(options)?;
        values::report(options)?;
        start_up::report(options)?;
    }
    Ok(())
}

fn main() -> ExitCode {
    match report(&Options::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
