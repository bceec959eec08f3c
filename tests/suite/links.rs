//! A file that links put in two folders means the same whichever path is imported first.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use libtest_mimic::Trial;

use crate::support::process::{self, Finished};
use crate::support::toolchain::tercet_beside;
use crate::support::{Outcome, ensure};

pub fn trials() -> Vec<Trial> {
    vec![
        Trial::test("links/an_import_in_one_folder_is_found", an_import_in_one_folder_is_found),
        Trial::test("links/an_import_in_both_folders_is_an_error", an_import_in_both_folders_is_an_error),
        Trial::test("links/a_cycle_of_folders_ends", a_cycle_of_folders_ends),
    ]
}

/// Runs a program that reaches `real/shared.tct` also as `linked/alias.tct`, by each kind of link and in each order.
fn in_each_order(prepare: impl Fn(&Path) -> Outcome, check: impl Fn(Finished) -> Outcome) -> Outcome {
    for is_symbolic in [true, false] {
        let folder = tempfile::tempdir()?;
        let path = |name| folder.path().join(name);
        ["real", "linked"].into_iter().try_for_each(|name| fs::create_dir(path(name)))?;
        fs::write(path("real/shared.tct"), "import setting;\npub var value = setting::VALUE;\n")?;
        let link = if is_symbolic { symlink } else { fs::hard_link };
        link(path("real/shared.tct"), path("linked/alias.tct"))?;
        prepare(folder.path())?;
        for imports in
            ["import real::shared; import linked::alias;", "import linked::alias; import real::shared;"]
        {
            let main = path("main.tct");
            fs::write(
                &main,
                format!("{imports}\nfn main() {{ shared::value += 10; print(alias::value); }}\n"),
            )?;
            check(process::run(tercet_beside(&main).args(["run", "main.tct"]), "")?)?;
        }
    }
    Ok(())
}

fn prints_eleven(done: Finished) -> Outcome {
    ensure!(done.stdout == "11", "printed {:?}:\n{}", done.stdout, done.stderr);
    Ok(())
}

fn an_import_in_one_folder_is_found() -> Outcome {
    ["real/setting.tct", "linked/setting.tct"].into_iter().try_for_each(|name| {
        in_each_order(|folder| Ok(fs::write(folder.join(name), "pub const VALUE = 1;")?), prints_eleven)
    })
}

fn an_import_in_both_folders_is_an_error() -> Outcome {
    let is_refused = |done: Finished| {
        let names_both = done.stderr.contains("`linked/setting.tct` or `real/setting.tct`");
        ensure!(done.status.code() == Some(1) && names_both, "{}:\n{}", done.status, done.stderr);
        Ok(())
    };
    let two_files = |folder: &Path| {
        fs::write(folder.join("real/setting.tct"), "pub const VALUE = 1;")?;
        Ok(fs::write(folder.join("linked/setting.tct"), "pub const VALUE = 2;")?)
    };
    in_each_order(two_files, is_refused)?;

    // The folders agree on `setting`, which is a link too, and differ only in what that imports.
    let one_step_further = |folder: &Path| {
        fs::write(folder.join("real/setting.tct"), "import deep; pub const VALUE = deep::VALUE;")?;
        symlink("../real/setting.tct", folder.join("linked/setting.tct"))?;
        fs::write(folder.join("real/deep.tct"), "pub const VALUE = 1;")?;
        Ok(fs::write(folder.join("linked/deep.tct"), "pub const VALUE = 2;")?)
    };
    in_each_order(one_step_further, |done| {
        ensure!(done.stderr.contains("`linked/deep.tct` or `real/deep.tct`"), "{}", done.stderr);
        Ok(())
    })
}

fn a_cycle_of_folders_ends() -> Outcome {
    let cycle = |folder: &Path| {
        ["real/left", "real/right"].into_iter().try_for_each(|name| symlink(".", folder.join(name)))?;
        let setting = "import left::setting; import right::shared; pub const VALUE = 1;";
        Ok(fs::write(folder.join("real/setting.tct"), setting)?)
    };
    in_each_order(cycle, prints_eleven)
}
