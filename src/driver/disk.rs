//! The root file and the outputs. An output appears whole or not at all, and only `fmt` replaces a source.

use std::fs::{self, OpenOptions};
use std::io::{self, IoSlice, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::arguments::is_standard_stream;
use super::failure::Failure;
use super::interrupt::Reprieve;
use crate::load::{Disk, Files, read_source};

/// As many symbolic links as Linux follows.
const MAX_LINKS: usize = 40;

impl Disk {
    /// Returns the name that messages give to the root file, and its bytes.
    pub(super) fn read_root<'a>(&mut self, file: &'a Path) -> Result<(&'a Path, Vec<u8>), Failure> {
        let (name, bytes) = if is_standard_stream(file) {
            // It may be redirected from a file. If the system cannot say which, there is nothing to protect.
            let _ = self.protect(Path::new("/dev/stdin"));
            (Path::new("<stdin>"), read_source(io::stdin().lock(), 0))
        } else {
            (file, self.read(file))
        };
        Ok((name, bytes.map_err(|cause| Failure::Read(name.into(), cause))?))
    }

    pub(super) fn write(&self, path: &Path, contents: &[u8], is_executable: bool) -> Result<(), Failure> {
        self.write_parts(path, &[contents], is_executable)
    }

    pub(super) fn write_parts(
        &self,
        path: &Path,
        contents: &[&[u8]],
        is_executable: bool,
    ) -> Result<(), Failure> {
        let written = if is_standard_stream(path) {
            let mut stdout = io::stdout().lock();
            write_all(&mut stdout, contents).and_then(|()| stdout.flush())
        } else {
            let target = follow_links(path);
            let is_source = |existing: &fs::Metadata| {
                self.inputs.contains(&(existing.dev(), existing.ino()))
                    || target.extension().is_some_and(|extension| extension == "tct")
            };
            match fs::metadata(path) {
                Ok(existing) if existing.is_file() && is_source(&existing) => {
                    return Err(Failure::WouldReplaceSource(path.into()));
                }
                // A device, a pipe or an open descriptor must stay what it is.
                Ok(existing) if !existing.is_file() || is_descriptor(&target) => OpenOptions::new()
                    .append(true)
                    .open(path)
                    .and_then(|mut stream| write_all(&mut stream, contents)),
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(cause),
                _ => replace(&target, contents, if is_executable { 0o777 } else { 0o666 }, None),
            }
        };
        match written {
            // A reader such as `head` has had all that it wants.
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => written.map_err(|cause| Failure::Write(path.into(), cause)),
        }
    }
}

/// Replaces a source on purpose, and keeps its permissions.
pub(super) fn rewrite(path: &Path, contents: &[u8]) -> io::Result<()> {
    let (target, original) = (follow_links(path), fs::metadata(path)?);
    if !original.is_file() || is_descriptor(&target) {
        return Err(io::Error::other("it is not a regular file"));
    }
    // A rename would get round a file's being read-only.
    OpenOptions::new().write(true).open(&target)?;
    replace(&target, &[contents], 0o600, Some(&original))
}

/// Hands many parts to the system at once, without joining them first.
fn write_all(stream: &mut impl Write, parts: &[&[u8]]) -> io::Result<()> {
    let mut parts: Vec<_> =
        parts.iter().filter(|part| !part.is_empty()).map(|part| IoSlice::new(part)).collect();
    let mut rest = &mut parts[..];
    while !rest.is_empty() {
        match stream.write_vectored(rest) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(count) => IoSlice::advance_slices(&mut rest, count),
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(())
}

fn is_descriptor(path: &Path) -> bool {
    path.starts_with("/proc") || path.starts_with("/dev/fd")
}

/// Where a write to `path` lands, whether or not there is a file there yet.
fn follow_links(path: &Path) -> PathBuf {
    let step = |path: &PathBuf| {
        Some(path.parent()?.join(fs::read_link(path).ok().filter(|_| !is_descriptor(path))?))
    };
    std::iter::successors(Some(path.to_owned()), step).take(MAX_LINKS + 1).last().expect("the path itself")
}

/// Without this, ext4 finds room for the data during the rename, which then takes as long as the writes.
fn reserve(file: &fs::File, bytes: usize) {
    const WORTH_RESERVING: usize = 1 << 20;
    if bytes >= WORTH_RESERVING {
        // Not every file system can, and the writes report a lack of room.
        let _ = rustix::fs::fallocate(file, rustix::fs::FallocateFlags::KEEP_SIZE, 0, bytes as u64);
    }
}

/// Writes beside the file and then renames, which is atomic.
fn replace(path: &Path, contents: &[&[u8]], mode: u32, like: Option<&fs::Metadata>) -> io::Result<()> {
    let _reprieve = Reprieve::new();
    let folder = path.parent().unwrap_or(Path::new("."));
    let create = |path: &Path| OpenOptions::new().write(true).create_new(true).mode(mode).open(path);
    let mut temporary = tempfile::Builder::new().prefix(".tercet").make_in(folder, create)?;
    reserve(temporary.as_file(), contents.iter().map(|part| part.len()).sum());
    write_all(temporary.as_file_mut(), contents)?;
    if let Some(original) = like {
        // Only root may give a file away, and anyone else keeps what they write.
        let _ = std::os::unix::fs::fchown(temporary.as_file(), Some(original.uid()), Some(original.gid()));
        temporary.as_file().set_permissions(original.permissions())?;
        temporary.as_file().sync_data()?;
    }
    temporary.persist(path)?;
    Ok(())
}
