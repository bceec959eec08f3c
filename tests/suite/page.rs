//! Runs the browser test of `tercet explain --html`, which is in `tests/page`.

use std::process::Command;

use libtest_mimic::Trial;

use crate::support::repository;
use crate::support::toolchain::compiler;

pub fn trials() -> Vec<Trial> {
    vec![Trial::test("page::works_in_chromium", || {
        let output = Command::new("node")
            .args(["--test", "tests/page/page.test.js"])
            .current_dir(repository())
            .env("TERCET", compiler())
            .output()
            .map_err(|error| format!("cannot run node, which scripts/test installs: {error}"))?;
        let report = [output.stdout, output.stderr].concat();
        if output.status.success() { Ok(()) } else { Err(String::from_utf8_lossy(&report).into()) }
    })]
}
