//! Writes a program as a file for `tests/programs`, with marks for what the oracle says.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

use super::batch::PRELUDE;
use super::oracle::{self, Behaviour, End};
use super::print::{self, Source};
use super::tree::Program;
use crate::support::Outcome;
use crate::support::marks::TRAP_STATUS;

/// A module goes in a second file, beside the one whose path this gives.
pub fn write(program: &Program) -> Outcome<PathBuf> {
    let Behaviour { output, end, .. } =
        oracle::run(program).ok_or("the oracle refuses the reduced program")?;
    let (folder, seed) = (Path::new(env!("CARGO_TARGET_TMPDIR")), program.seed);
    let module = format!("random_module_{seed}");
    let [Source { mut text, found }, imported] = print::program(program, &module, end.trapping_node());
    match (end, found) {
        (End::Return, _) => {}
        (End::Exit(status), _) => text += &format!("//! exit {status}\n"),
        (End::Trap(_, message), None) => text += &format!("//! exit {TRAP_STATUS}\n//! stderr {message}\n"),
        (End::Trap(_, message), Some(found)) => {
            let code = text[found..].lines().next().unwrap_or_default();
            text.insert_str(found + code.len(), &format!(" //! trap {code} => {message}"));
        }
    }
    let mut module_text = String::new();
    if program.has_module {
        let qualified = Regex::new(&format!(r"{module}::\w+")).expect("a valid pattern");
        let wanted: Vec<_> = qualified.find_iter(&text).map(|name| name.as_str()).collect();
        module_text = with_prelude(imported.text, &wanted.join(" "));
        fs::write(folder.join(format!("{module}.tct")), format!("//! part\n{module_text}"))?;
        text.insert_str(0, &format!("import {module};\n"));
    }
    text += &format!("fn main() {{ main_{seed}(); release_{seed}(); }}\n");
    text = with_prelude(text, "");
    if [&text, &module_text].iter().any(|text| text.contains("extern var")) {
        text.insert_str(0, "//! link opaque.c\n");
    }
    let marks: String = output.lines().map(|line| format!("//> {line}\n")).collect();
    let path = folder.join(format!("random_program_{seed}.tct"));
    fs::write(&path, text + &marks)?;
    Ok(path)
}

/// Adds the paragraphs that declare a name in the text or in `wanted`. Each uses only those above it.
fn with_prelude(text: String, wanted: &str) -> String {
    let declaration = Regex::new(r"(?:fn |extern var |std::)(\w+)").expect("a valid pattern");
    PRELUDE.rsplit("\n\n").fold(text, |text, paragraph| {
        let names: Vec<_> =
            declaration.captures_iter(paragraph).map(|found| found.extract::<1>().1[0]).collect();
        let is_gap = |character: char| !character.is_alphanumeric() && character != '_';
        if text.split(is_gap).chain(wanted.split(is_gap)).any(|word| names.contains(&word)) {
            format!("{}\n{text}", paragraph.trim_end())
        } else {
            text
        }
    })
}
