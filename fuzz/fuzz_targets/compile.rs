//! Any bytes give errors or a program, never a panic; and a program that is accepted builds at both levels.

#![no_main]

mod mutate;

use std::io;
use std::path::Path;

use fastrand::Rng;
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
        // The two outputs share all but their last step, so each input tries each once.
        let is_built = match optimise == source.len().is_multiple_of(2) {
            true => compilation.assembly(&options).is_some(),
            false => compilation.object(&options).is_some(),
        };
        assert_eq!(is_built, !compilation.has_errors());
    }
});

libfuzzer_sys::fuzz_mutator!(|buffer: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mut random = Rng::with_seed(seed.into());
    let text = str::from_utf8(&buffer[..size]).ok().filter(|_| random.u8(..5) > 0);
    let mutant = text.and_then(|text| mutate::mutated(text, &mut random));
    put(mutant, &mut buffer[..max_size])
        .unwrap_or_else(|| libfuzzer_sys::fuzzer_mutate(buffer, size, max_size))
});

libfuzzer_sys::fuzz_crossover!(|source: &[u8], donor: &[u8], buffer: &mut [u8], seed: u32| {
    let [source, donor] = [source, donor].map(String::from_utf8_lossy);
    put(mutate::crossed(&source, &donor, &mut Rng::with_seed(seed.into())), buffer).unwrap_or(0)
});

/// Yields the mutant's size, if there is one and it fits.
fn put(mutant: Option<String>, buffer: &mut [u8]) -> Option<usize> {
    let mutant = mutant?;
    buffer.get_mut(..mutant.len())?.copy_from_slice(mutant.as_bytes());
    Some(mutant.len())
}
