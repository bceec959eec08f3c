//! Makes a test of each code block marked `tercet` in the README and the manual.

use libtest_mimic::Trial;

use crate::support::toolchain::{Workshop, at_each_level};
use crate::support::{Case, Outcome, files_under, repository, test_name};
use crate::{errors, programs};

pub fn trials() -> Vec<Trial> {
    let mut pages = files_under(&repository().join("docs"), "md");
    pages.push(repository().join("README.md"));
    let mut trials = Vec::new();
    for page in pages {
        let text =
            std::fs::read_to_string(&page).unwrap_or_else(|error| panic!("{}: {error}", page.display()));
        for (line, code) in tercet_blocks(&text) {
            trials.push(Trial::test(format!("{}:{line}", test_name(&page)), move || check(&code)));
        }
    }
    trials
}

/// Each block's code, with the line of its opening fence.
fn tercet_blocks(page: &str) -> Vec<(usize, String)> {
    let mut lines = page.lines().zip(1..);
    let mut blocks = Vec::new();
    while let Some((_, fence)) = lines.find(|(line, _)| line.trim() == "```tercet") {
        let code = lines.by_ref().map(|(line, _)| line).take_while(|line| line.trim() != "```");
        blocks.push((fence, code.flat_map(|line| [line, "\n"]).collect()));
    }
    blocks
}

fn check(code: &str) -> Outcome {
    let workshop = Workshop::new()?;
    let case = Case::read(&workshop.write("example.tct", code)?)?;
    if !case.marks.diagnostics.is_empty() {
        errors::check(&case).map(drop)
    } else if case.text.contains("fn main(") {
        programs::check(&case)
    } else {
        at_each_level(|level| workshop.assemble(&workshop.compile(&case.path, level)?).map(drop))
    }
}
