//! Holds the built-in assembler's object to NASM's, as `objdump` reads them.

use std::path::Path;
use std::process::Command;

use super::{Outcome, ensure, process};

/// The two have the same bytes, relocations, imports, exports and functions.
pub fn ensure_same(by_nasm: &Path, built_in: &Path) -> Outcome {
    let (theirs, ours) = (describe(by_nasm)?, describe(built_in)?);
    let same = theirs.iter().zip(&ours).take_while(|(theirs, ours)| theirs == ours).count();
    ensure!(
        theirs == ours,
        "the assemblers disagree:\n    nasm: {:?}\n builtin: {:?}",
        theirs.get(same),
        ours.get(same)
    );
    Ok(())
}

pub fn dump(object: &Path, options: &[&str]) -> Outcome<String> {
    let done = process::run(Command::new("objdump").env("LC_ALL", "C").args(options).arg(object), "")?;
    ensure!(done.status.success() && done.stderr.is_empty(), "objdump complained:\n{}", done.stderr);
    Ok(done.stdout)
}

fn describe(object: &Path) -> Outcome<Vec<String>> {
    let text = dump(object, &["--syms", "--reloc", "--full-contents"])?;
    let (_, text) = text.split_once("SYMBOL TABLE:\n").ok_or("objdump shows no symbols")?;
    let (symbols, contents) = text.split_once("\n\n").ok_or("objdump shows no contents")?;
    // Only NASM keeps local labels, and only the built-in assembler gives private data a type and a size.
    let is_shared = |line: &&str| !line[16..].starts_with(" l") || line.contains(" F .text");
    let mut symbols: Vec<&str> = symbols.lines().filter(is_shared).collect();
    symbols.sort_unstable();
    // The contents come last, and are compared first: a wrong length there upsets everything else.
    let (relocations, bytes) = contents.split_at(contents.find("Contents of").unwrap_or(contents.len()));
    Ok(bytes.lines().chain(relocations.lines()).chain(symbols).map(str::to_owned).collect())
}
