//! The text of the runtime and of `std`, which `build.rs` embeds: each file's stem and contents.

pub const RUNTIME: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/runtime.rs"));
pub const STD: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/std.rs"));

pub fn has_module(name: &str) -> bool {
    STD.iter().any(|(stem, _)| *stem == name)
}

/// The module of `std` that offers `name`. It need not be imported, so this goes by its text.
pub fn module_with(name: &str) -> Option<&'static str> {
    STD.iter().map(|&(stem, _)| stem).find(|module| declares(module, name))
}

pub fn declares(module: &str, name: &str) -> bool {
    let declares =
        |line: &str| line.starts_with("pub ") && line.split([' ', '(', '<', ':']).nth(2) == Some(name);
    STD.iter().any(|&(stem, text)| stem == module && text.lines().any(declares))
}
