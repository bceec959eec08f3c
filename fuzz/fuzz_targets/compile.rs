//! Any bytes give errors or a program, never a panic; and a program that is accepted builds at both levels.

#![no_main]

use std::io;
use std::path::Path;

use tercet::{Compilation, Files, Options};

/// The fuzzer must not read whatever path it makes up.
struct NoFiles;

impl Files for NoFiles {
    type Identity = ();

    fn identify(&mut self, _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::NotFound.into())
    }

    fn read(&mut self, _: &Path) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let compilation = Compilation::new(Path::new("fuzz.tct"), source, &mut NoFiles);
    assert!(!compilation.has_errors() || !compilation.report().is_empty());
    for optimise in [false, true] {
        let mut options = Options::default();
        (options.optimise, options.verify) = (optimise, true);
        assert_eq!(compilation.assembly(&options).is_some(), !compilation.has_errors());
    }
});
