//! The end-to-end tests. Each drives the `tercet` binary as a user would, and they share one executable
//! because every further one costs a link. `docs/testing.md` says how to add a test.

mod cli;
mod costs;
mod debugger;
mod docs;
mod errors;
mod explain;
mod expressions;
mod floats;
mod format;
mod hosted;
mod links;
mod listings;
mod lsp;
mod model;
mod output;
mod page;
mod pairs;
mod piped;
mod programs;
mod random;
mod rooms;
mod scale;
mod signatures;
mod support;
mod vectors;

use libtest_mimic::Arguments;

fn main() -> std::process::ExitCode {
    let trials = [
        programs::trials(),
        errors::trials(),
        format::trials(),
        listings::trials(),
        explain::trials(),
        docs::trials(),
        cli::trials(),
        costs::trials(),
        debugger::trials(),
        hosted::trials(),
        links::trials(),
        lsp::trials(),
        output::trials(),
        page::trials(),
        pairs::trials(),
        piped::trials(),
        floats::trials(),
        rooms::trials(),
        scale::trials(),
        signatures::trials(),
        expressions::trials(),
        random::trials(),
        vectors::trials(),
    ];
    libtest_mimic::run(&Arguments::from_args(), trials.into_iter().flatten().collect()).exit_code()
}
