//! `tercet fmt`. A file that fails does not stop the others.

use std::path::{Path, PathBuf};

use super::arguments::{Fmt, is_standard_stream};
use super::failure::Failure;
use super::{Disk, disk, report};
use crate::source::Sources;
use crate::{diagnostic, format, load};

pub fn reformat(Fmt { files, check }: &Fmt) -> Result<(), Failure> {
    let mut outcome = Ok(());
    let mut pending: Vec<PathBuf> = files.iter().rev().cloned().collect();
    while let Some(path) = pending.pop() {
        let step = if path.is_dir() && !is_standard_stream(&path) {
            load::sources_and_folders(&path)
                .map(|found| pending.extend(found.into_iter().rev().filter(|it| !it.is_symlink())))
                .map_err(|cause| Failure::Read(path, cause))
        } else {
            reformat_file(&path, *check)
        };
        if let Err(failure) = step {
            failure.announce();
            outcome = Err(Failure::Reported);
        }
    }
    outcome
}

fn reformat_file(path: &Path, only_checks: bool) -> Result<(), Failure> {
    let mut disk = Disk::default();
    let (name, bytes) = disk.read_root(path)?;
    let (mut sources, mut diagnostics) = (Sources::default(), Vec::new());
    let text = match load::add_source(name, bytes.clone(), &mut sources) {
        Ok(file) => format::format_file(&sources.files[file], &mut diagnostics),
        Err(error) => return report(&[*error], &sources),
    };
    diagnostic::put_in_order(&mut diagnostics);
    report(&diagnostics, &sources)?;
    if !crate::load::encoding::is_certain(&bytes) {
        return Err(Failure::UnknownEncoding(name.into()));
    }
    let text = text.ok_or_else(|| Failure::WouldChangeTokens(name.into()))?.into_bytes();
    if is_standard_stream(path) && !only_checks {
        disk.write(path, &text, false)
    } else if text == bytes {
        Ok(())
    } else if only_checks {
        disk.write(Path::new("-"), format!("{}\n", name.display()).as_bytes(), false)?;
        Err(Failure::Reported)
    } else {
        disk::rewrite(path, &text).map_err(|cause| Failure::Write(path.into(), cause))
    }
}
