//! Tokens and the untyped tree.

pub mod ast;
mod name;

pub use name::{Name, Names};
