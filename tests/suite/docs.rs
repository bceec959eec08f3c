//! Keeps the README and the manual true: their programs run, their listings are what the compiler prints,
//! and the files that they name or edit are there.

use std::ops::Range;
use std::path::{Path, PathBuf};

use libtest_mimic::Trial;
use regex::Regex;

use crate::support::toolchain::{Workshop, at_each_level, tercet_beside};
use crate::support::{
    Case, Outcome, diff, ensure, files_under, process, read_lossily, repository, test_name,
};
use crate::{errors, programs};

/// The name that a page's commands give to the program above them.
const EXAMPLE: &str = "example.tct";
const UPDATE: &str = "TERCET_UPDATE_DOCS";

pub fn trials() -> Vec<Trial> {
    let mut paths = files_under(&repository().join("docs"), "md");
    paths.push(repository().join("README.md"));
    paths.into_iter().flat_map(trials_of_page).collect()
}

fn trials_of_page(path: PathBuf) -> Vec<Trial> {
    let page = read_lossily(&path).expect("a readable page");
    let (name, blocks) = (test_name(&path), blocks(&page));
    let mut trials = Vec::new();
    for block in &blocks {
        let check = match block.words[..] {
            ["tercet"] => check_program,
            ["diff"] => check_edit,
            _ => continue,
        };
        let text = page[block.body.clone()].to_owned();
        trials.push(Trial::test(format!("{name}:{}", block.line), move || check(&text)));
    }
    // One test has all the listings of a page, since it may rewrite the page.
    if blocks.iter().any(Block::is_listing) {
        let page = page.clone();
        trials.push(Trial::test(format!("{name}:listings"), move || check_listings(&path, &page)));
    }
    trials.push(Trial::test(format!("{name}:paths"), move || check_paths(&page)));
    trials
}

/// A fenced block of a page.
struct Block<'page> {
    /// The line of the opening fence, and the words after it.
    line: usize,
    words: Vec<&'page str>,
    body: Range<usize>,
}

impl Block<'_> {
    fn is_listing(&self) -> bool {
        self.words.get(1) == Some(&"listing")
    }
}

fn blocks(page: &str) -> Vec<Block<'_>> {
    let fenced = Regex::new(r"(?m)^ *```(.*)\n((?s).*?)^ *```$").expect("a valid pattern");
    let blocks = fenced.captures_iter(page).filter_map(|found| {
        let (words, body) = (found.get(1)?, found.get(2)?.range());
        let line = page[..body.start].lines().count();
        Some(Block { line, words: words.as_str().split_whitespace().collect(), body })
    });
    blocks.collect()
}

fn check_program(code: &str) -> Outcome {
    let workshop = Workshop::new()?;
    let case = Case::read(&workshop.write(EXAMPLE, code)?)?;
    if !case.marks.diagnostics.is_empty() {
        errors::check(&case).map(drop)
    } else if case.text.contains("fn main(") {
        programs::check(&case)
    } else {
        at_each_level(|level| workshop.assemble(&workshop.compile(&case.path, level)?).map(drop))
    }
}

/// A listing is a line `$ tercet …`, and what that prints for the nearest program above.
fn check_listings(path: &Path, page: &str) -> Outcome {
    let (mut program, mut stale) = (None, Vec::new());
    for block in blocks(page) {
        let text = &page[block.body.clone()];
        if block.words == ["tercet"] {
            program = Some(text);
        } else if block.is_listing() {
            let actual = listing(program, text.lines().next().unwrap_or_default(), &block.words[2..])
                .map_err(|error| format!("line {}: {}", block.line, error.message().unwrap_or_default()))?;
            if actual != text {
                stale.push((block, actual));
            }
        }
    }
    let Some((first, actual)) = stale.first() else { return Ok(()) };
    ensure!(
        std::env::var_os(UPDATE).is_some(),
        "the listings at lines {:?} are stale. Rewrite them with `{UPDATE}=1 cargo test --test suite -- :listings`, \
         and reread the text around them. The one at line {} is now:\n{actual}",
        stale.iter().map(|(block, _)| block.line).collect::<Vec<_>>(),
        first.line,
    );
    let mut page = page.to_owned();
    for (block, actual) in stale.into_iter().rev() {
        page.replace_range(block.body, &actual);
    }
    Ok(std::fs::write(path, page)?)
}

fn listing(program: Option<&str>, command: &str, part: &[&str]) -> Outcome<String> {
    let arguments = command.strip_prefix("$ tercet ").ok_or("a listing starts with `$ tercet`")?;
    let workshop = Workshop::new()?;
    let source = workshop.write(EXAMPLE, program.ok_or("a listing needs a program above it")?)?;
    let done = process::run(tercet_beside(&source).args(arguments.split_whitespace()), "")?;
    ensure!(done.status.success(), "`{command}` failed:\n{}", done.stderr);
    let shown = match *part {
        [] => Some(done.stdout.as_str()),
        [name] => function_in(&done.stdout, name),
        ["from", ref words @ ..] => paragraph_in(&done.stdout, &words.join(" ")),
        _ => None,
    };
    let shown = shown.ok_or_else(|| format!("`{command}` prints no {part:?}:\n{}", done.stdout))?;
    Ok(format!("{command}\n{}\n", shown.trim_end()))
}

/// One function of an assembly listing, a typed tree or the IR.
fn function_in<'text>(output: &'text str, name: &str) -> Option<&'text str> {
    let name = regex::escape(name);
    let function = Regex::new(&format!(r"(?ms)^((?:{name}:|fn {name}\().*?)(?:^\.end_0:|^fn |\z)")).ok()?;
    Some(function.captures(output)?.get(1)?.as_str())
}

/// From the first line that has `words` to the next empty line.
fn paragraph_in<'text>(output: &'text str, words: &str) -> Option<&'text str> {
    let start = output[..output.find(words)?].rfind('\n').map_or(0, |end| end + 1);
    output[start..].split("\n\n").next()
}

/// The reader may or may not have made the edit.
fn check_edit(edit: &str) -> Outcome {
    diff::check(edit, &[diff::UNEDITED, diff::EDITED])
}

fn check_paths(page: &str) -> Outcome {
    let paths = Regex::new(r"(?:`|\(\.\./|\()((?:src|grammar|runtime)/[\w./]*)[`)]")?;
    let named = paths.captures_iter(page).map(|found| found.extract::<1>().1[0]);
    let missing: Vec<_> = named.filter(|path| !repository().join(path).exists()).collect();
    ensure!(missing.is_empty(), "the page names {missing:?}, which the repository does not have");
    Ok(())
}
