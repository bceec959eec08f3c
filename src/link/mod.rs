//! The built-in linker: one object that needs only the C library becomes a position-independent executable.
//!
//! | File | Its job |
//! |---|---|
//! | `image.rs` | the object's sections, symbols and relocations |
//! | `glue.rs` | what `cc` would add: the entry point, the GOT and the PLT |
//! | `system.rs` | where the loader is, and which library has each import in which version |
//! | `file.rs`, `layout.rs` | addresses, segments and the loader's tables |
//! | `names.rs` | section headers and symbols |
//! | `unwind.rs` | the index of the unwind tables |

mod file;
mod glue;
mod image;
mod layout;
mod names;
mod system;
mod unwind;

use self::image::Image;
use self::system::System;

/// Why the job has to be left to `cc`.
#[derive(Debug, thiserror::Error)]
pub enum Unlinkable {
    #[error("the system's loader and C library were not found")]
    NoSystem,
    #[error("the C library has no `{0}`")]
    Missing(String),
    #[error("it replaces the C library's `{0}`")]
    Replaces(String),
    #[error("it has a relocation that the built-in linker does not make")]
    Relocation,
    #[error("its code and data span more than 2 GiB")]
    TooLarge,
    #[error("{0}")]
    Read(#[from] object::read::Error),
    #[error("{0}")]
    Write(#[from] object::write::Error),
}

/// `object` is from either assembler, and has a `main`.
pub fn executable(object: &[u8]) -> Result<Vec<u8>, Unlinkable> {
    let system = System::find().ok_or(Unlinkable::NoSystem)?;
    let mut image = Image::read(object)?;
    system.refuse_replacements(&image.symbols)?;
    glue::add(&mut image, &system.loader)?;
    unwind::reserve_index(&mut image);
    let bindings = system.bind(&image.imports)?;
    file::write(image, &bindings)
}
