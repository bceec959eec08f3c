//! What the kinds of test share: finding files, reading their marks, running tools and keeping snapshots.

pub mod diff;
pub mod objects;
pub mod process;
pub mod seeded;
pub mod toolchain;

use std::fs;
use std::path::{Path, PathBuf};

use libtest_mimic::{Failed, Trial};
pub use tercet::harness::{Case, marks};

pub type Outcome<T = ()> = Result<T, Failed>;

/// Fails the test with a formatted message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err(format!($($message)+).into());
        }
    };
}
pub(crate) use ensure;

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Compares `actual` with the `.snap` file that lies beside the case's.
pub fn assert_snapshot(case: &Case, actual: &str) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(folder_of(&case.path));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(file_name(&case.path).trim_end_matches(".tct"), actual));
}

/// Makes one test of each `.tct` file under `folder`, but for those that are only part of another test.
pub fn trial_for_each_file(folder: &str, check: fn(&Case) -> Outcome) -> Vec<Trial> {
    files_under(&repository().join(folder), "tct")
        .into_iter()
        .filter(|path| !Case::read(path).is_ok_and(|case| case.marks.is_part))
        .map(|path| Trial::test(test_name(&path), move || check(&Case::read(&path)?)))
        .collect()
}

/// The path within the repository, so that a path works as a filter on the command line.
pub fn test_name(path: &Path) -> String {
    path.strip_prefix(repository()).unwrap_or(path).display().to_string()
}

/// The files with this extension at any depth, sorted.
pub fn files_under(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    let mut files = Vec::new();
    for entry in entries {
        let path = entry.expect("a readable folder").path();
        if path.is_dir() {
            files.extend(files_under(&path, extension));
        } else if path.extension().is_some_and(|found| found == extension) {
            files.push(path);
        }
    }
    files.sort();
    files
}

/// Reads text that a test may have made invalid on purpose.
pub fn read_lossily(path: &Path) -> Outcome<String> {
    let bytes = fs::read(path).map_err(|error| format!("{}: {error}", path.display()))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

pub fn file_name(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).expect("a file with a UTF-8 name")
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().expect("a file in a folder")
}
