//! `--depfile`: what an output was made from, as rules for `make`.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::failure::Failure;

/// Each input but the `root` also gets an empty rule, so that `make` goes on when an import has been removed.
pub fn rules(output: &Path, root: &Path, inputs: &[PathBuf]) -> Result<Vec<u8>, Failure> {
    let mut text = escaped(output, true)?;
    // `&:` would make a group of targets.
    text.extend(if text.ends_with(b"&") { &b" :"[..] } else { b":" });
    for input in inputs {
        text.push(b' ');
        text.extend(escaped(input, false)?);
    }
    text.push(b'\n');
    for input in inputs.iter().filter(|&input| input != root) {
        text.extend(escaped(input, true)?);
        text.extend(b":\n");
    }
    Ok(text)
}

fn escaped(path: &Path, is_target: bool) -> Result<Vec<u8>, Failure> {
    let bytes = path.as_os_str().as_bytes();
    let is_archive_member = bytes.ends_with(b")") && bytes.contains(&b'(');
    let has_escape_in_pattern = bytes.contains(&b'\\') && bytes.iter().any(|byte| b"*?[".contains(byte));
    if is_archive_member
        || has_escape_in_pattern
        || bytes.ends_with(b"\\")
        || bytes.iter().any(|byte| b"\n\r\t;".contains(byte))
    {
        return Err(Failure::NotForMake(path.into()));
    }
    let mut text = Vec::from(if bytes.starts_with(b"~") { &b"./"[..] } else { b"" });
    for (at, &byte) in bytes.iter().enumerate() {
        match byte {
            b'$' => text.extend(b"$$"),
            // No escape keeps this from making the line an assignment, but `make` looks before it expands.
            b'=' => text.extend(b"$(strip =)"),
            b' ' | b'#' | b':' | b'*' | b'?' | b'[' | b'%' | b'|'
                if byte != if is_target { b'|' } else { b'%' } =>
            {
                // Backslashes mean themselves, except just before an escaped character.
                let backslashes = bytes[..at].iter().rev().take_while(|&&earlier| earlier == b'\\').count();
                text.extend(std::iter::repeat_n(b'\\', backslashes + 1).chain([byte]));
            }
            _ => text.push(byte),
        }
    }
    Ok(text)
}
