//! Source files as the file system has them. No other part of a compilation does I/O.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::{Files, MAX_SOURCE_BYTES, too_large};

/// The file system. It remembers each file that it has read, so as to write over none of them.
#[derive(Debug, Default)]
pub struct Disk {
    pub(crate) inputs: Vec<(u64, u64)>,
    /// Those of them that have a name, in order.
    pub(crate) dependencies: Vec<PathBuf>,
    folders: Vec<PathBuf>,
}

impl Files for Disk {
    /// The device and the inode, which see through links of both kinds.
    type Identity = (u64, u64);

    fn identify(&mut self, path: &Path) -> io::Result<(u64, u64)> {
        fs::metadata(path).map(|metadata| (metadata.dev(), metadata.ino()))
    }

    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        self.depend_on(path)?;
        let file = File::open(path)?;
        read_source(&file, file.metadata()?.len() as usize)
    }

    fn folders(&self) -> &[PathBuf] {
        &self.folders
    }
}

pub fn read_source(reader: impl Read, likely_size: usize) -> io::Result<Vec<u8>> {
    if likely_size > MAX_SOURCE_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(likely_size);
    reader.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_SOURCE_BYTES { Err(too_large()) } else { Ok(bytes) }
}

/// What a folder has of each, sorted. Hidden names are left out, and so are links to folders, which may lead in a circle.
pub fn sources_and_folders(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let path = entry.path();
        let is_source = path.extension().is_some_and(|extension| extension == "tct") && path.is_file();
        if (is_source || entry.file_type()?.is_dir())
            && !entry.file_name().as_encoded_bytes().starts_with(b".")
        {
            paths.push(path);
        }
    }
    paths.sort();
    Ok(paths)
}

impl Disk {
    /// One that also looks for imports in these folders, as `-I` asks.
    pub fn searching(folders: Vec<PathBuf>) -> Self {
        Self { folders, ..Self::default() }
    }

    pub(crate) fn depend_on(&mut self, path: &Path) -> io::Result<()> {
        self.protect(path).map(|()| self.dependencies.push(path.into()))
    }

    pub(crate) fn protect(&mut self, path: &Path) -> io::Result<()> {
        let identity = self.identify(path)?;
        self.inputs.push(identity);
        Ok(())
    }
}
