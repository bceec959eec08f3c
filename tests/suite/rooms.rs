//! Imports point one way: in the order that `docs/architecture.md` lists the rooms of `src/`.

use std::fs;

use libtest_mimic::Trial;
use regex::Regex;

use crate::support::{Outcome, ensure, files_under, repository};

pub fn trials() -> Vec<Trial> {
    vec![Trial::test("rooms/imports_point_one_way", imports_point_one_way)]
}

fn imports_point_one_way() -> Outcome {
    let root = repository();
    let page = fs::read_to_string(root.join("docs/architecture.md"))?;
    let table = page.split("\n## ").find(|section| section.starts_with("Rooms")).unwrap_or_default();
    let (room, import) = (Regex::new(r"`src/(\w+)")?, Regex::new(r"crate::(?:\{([^}]*)\}|(\w+))")?);
    let first_cells = table.lines().filter_map(|row| row.split('|').nth(1));
    let order: Vec<_> =
        first_cells.flat_map(|cell| room.captures_iter(cell)).map(|found| found[1].to_owned()).collect();
    let rank = |name: &str| order.iter().position(|room| room == name);

    for file in files_under(&root.join("src"), "rs") {
        let path = file.strip_prefix(root.join("src"))?.to_string_lossy();
        let name = path.split(['/', '.']).next().unwrap_or_default();
        // A unit test may use any stage to make its input.
        if ["lib", "main"].contains(&name) || file.ends_with("tests.rs") {
            continue;
        }
        ensure!(rank(name).is_some(), "docs/architecture.md does not list `src/{name}`");
        for found in import.captures_iter(&fs::read_to_string(&file)?) {
            let names = found.get(1).or(found.get(2)).map_or("", |names| names.as_str());
            for other in names.split(',').filter_map(|path| path.trim().split("::").next()) {
                ensure!(rank(other) <= rank(name), "`src/{path}` imports `{other}`, a later room");
            }
        }
    }
    Ok(())
}
