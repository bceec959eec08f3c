//! Generates the parser, and the tables of embedded Tercet source.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=runtime");
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("runtime.rs"), embed("runtime")?)?;
    fs::write(out.join("std.rs"), embed("runtime/std")?)?;
    lalrpop::Configuration::new().emit_rerun_directives(true).set_in_dir("grammar").process()
}

/// A Rust expression that pairs the name of each `.tct` file in `folder` with its text, in order of name.
fn embed(folder: &str) -> Result<String, Box<dyn Error>> {
    let mut rows = Vec::new();
    if Path::new(folder).exists() {
        for entry in fs::read_dir(folder)? {
            if let Some(name) = entry?.file_name().to_string_lossy().strip_suffix(".tct") {
                let path = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/{folder}/{name}.tct")"#);
                rows.push(format!("({name:?}, include_str!({path}))"));
            }
        }
    }
    rows.sort();
    Ok(format!("&[{}]", rows.join(", ")))
}
