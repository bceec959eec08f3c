//! `tercet fmt`: its style, the repository's own sources, and what it does to files.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::Path;
use std::process::Command;

use libtest_mimic::Trial;

use crate::support::process::{self, Finished};
use crate::support::toolchain::compiler;
use crate::support::{Outcome, ensure, files_under, read_lossily, repository, test_name};

const MESSY: &str = "fn main( ){\nprintln(1+2);}";
const TIDY: &str = "fn main() {\n    println(1 + 2); }\n";
const BROKEN: &str = "fn main( ) { var x = 1 }";

pub fn trials() -> Vec<Trial> {
    let mut trials = vec![
        Trial::test("format::white_space", white_space),
        Trial::test("format::deep_nesting", deep_nesting),
        Trial::test("format::files", files),
    ];
    for path in files_under(&repository().join("tests/format"), "messy") {
        trials.push(Trial::test(format!("format::{}", test_name(&path)), move || {
            becomes(&read_lossily(&path)?, &read_lossily(&path.with_extension("tct"))?)
        }));
    }
    for folder in ["benches", "examples", "runtime", "tests"] {
        trials.push(Trial::test(format!("format::sources_in_{folder}"), move || sources_in(folder)));
    }
    trials
}

fn fmt(folder: &Path, arguments: &[&str], stdin: &str) -> Outcome<Finished> {
    process::run(Command::new(compiler()).current_dir(folder).arg("fmt").args(arguments), stdin)
}

fn formatted(text: &str) -> Outcome<String> {
    let Finished { status, stdout, stderr, .. } = fmt(repository(), &["-"], text)?;
    ensure!(status.success(), "{stderr}");
    Ok(stdout)
}

fn becomes(messy: &str, tidy: &str) -> Outcome {
    for text in [messy, tidy] {
        let result = formatted(text)?;
        let difference = result.lines().zip(tidy.lines()).find(|(found, expected)| found != expected);
        ensure!(result == tidy, "the result differs; the first line found and expected: {difference:?}");
    }
    Ok(())
}

/// Each file is a fixed point, and comes back from having its code's indentation spoilt.
fn sources_in(folder: &str) -> Outcome {
    for path in files_under(&repository().join(folder), "tct") {
        if ["syntax", "newcomers"]
            .iter()
            .any(|broken| path.starts_with(repository().join("tests/errors").join(broken)))
        {
            continue;
        }
        let text = read_lossily(&path)?;
        let spoil = |line: &str| match line.contains("//") || text.contains("/*") {
            true => format!("{line} \n"),
            false => format!("\t{}\n", line.trim_start()),
        };
        becomes(&text.lines().map(spoil).collect::<String>(), &text).map_err(|failure| {
            format!("run `tercet fmt {}`: {}", test_name(&path), failure.message().unwrap_or_default())
        })?;
    }
    Ok(())
}

fn white_space() -> Outcome {
    becomes(" \n\n", "")?;
    becomes("#!/usr/bin/env tercet \n// é\t", "#!/usr/bin/env tercet\n// é\n")?;
    becomes("\u{FEFF}var a=\"  // \" ;\r\n\r\n\r\n\x0Cvar b=' ';\r", "var a = \"  // \";\n\nvar b = ' ';\n")
}

fn deep_nesting() -> Outcome {
    const DEPTH: usize = 1_900;
    let result = formatted(&format!("var x = {}1{};", "(\n".repeat(DEPTH), ")".repeat(DEPTH)))?;
    ensure!(result.lines().count() == DEPTH + 1, "the line breaks have changed");
    ensure!(result.len() < 200 * DEPTH, "the indentation has no limit");
    Ok(())
}

fn files() -> Outcome {
    let folder = tempfile::tempdir()?;
    let path = |name: &str| folder.path().join(name);
    fs::create_dir(path("sub"))?;
    let untouched =
        [("broken.tct", BROKEN), ("tidy.tct", TIDY), ("notes.txt", MESSY), (".hidden.tct", MESSY)];
    for (name, text) in untouched.into_iter().chain([("sub/messy.tct", MESSY), ("target.txt", MESSY)]) {
        fs::write(path(name), text)?;
    }
    fs::set_permissions(path("sub/messy.tct"), Permissions::from_mode(0o764))?;
    symlink("target.txt", path("link.tct"))?;
    let inode = fs::metadata(path("tidy.tct"))?.ino();

    let check = fmt(folder.path(), &["--check", "tidy.tct", "sub", "-"], MESSY)?;
    ensure!(check.status.code() == Some(1) && check.stdout == "sub/messy.tct\n<stdin>\n", "{}", check.stdout);
    ensure!(read_lossily(&path("sub/messy.tct"))? == MESSY, "`--check` wrote a file");

    let Finished { status, stderr, .. } = fmt(folder.path(), &["absent.tct", ".", "link.tct"], "")?;
    ensure!(status.code() == Some(1), "{status}");
    ensure!(stderr.contains("broken.tct:1:") && stderr.contains("cannot read `absent.tct`"), "{stderr}");
    for (name, text) in untouched.into_iter().chain([("sub/messy.tct", TIDY), ("target.txt", TIDY)]) {
        ensure!(read_lossily(&path(name))? == text, "{name} has the wrong text");
    }
    ensure!(fs::metadata(path("sub/messy.tct"))?.mode() & 0o777 == 0o764, "the permissions have changed");
    ensure!(fs::metadata(path("tidy.tct"))?.ino() == inode, "an unchanged file was rewritten");
    ensure!(path("link.tct").is_symlink(), "the link was replaced");
    ensure!(fmt(folder.path(), &["--check", "sub"], "")?.status.success(), "the result is not formatted");
    Ok(())
}
