//! A compiler from the Tercet language to x86-64 NASM text and ELF objects.
//!
//! ```
//! use std::path::Path;
//! use tercet::{Compilation, Disk, Options};
//!
//! let source = "export fn twice(x: i64) -> i64 { return x + x; }";
//! let compilation = Compilation::new(Path::new("twice.tct"), source, &mut Disk::default());
//! assert_eq!(compilation.report(), "");
//!
//! let mut options = Options::default();
//! options.optimise = true;
//! let assembly = compilation.assembly(&options).expect("the program has no errors");
//! assert!(assembly.contains("twice:"));
//!
//! let object = compilation.object(&options).expect("the program has no errors");
//! assert!(object.starts_with(b"\x7FELF"));
//! ```

#![warn(missing_docs)]

mod asm;
mod codegen;
mod compilation;
mod consteval;
mod debug;
mod diagnostic;
mod driver;
mod explain;
mod format;
mod graph;
#[doc(hidden)]
pub mod harness;
mod header;
mod id;
mod ir;
mod link;
mod load;
mod lsp;
mod machine;
mod opt;
mod pipeline;
mod sema;
mod source;
mod stack;
mod syntax;
mod timings;
mod typed;
mod x64;

pub use compilation::Compilation;
pub use driver::command_line;
pub use load::{Disk, Files};
pub use machine::Cpu;
pub use pipeline::Options;
