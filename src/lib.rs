//! A compiler from the Tercet language to x86-64.

mod diagnostic;
mod id;
mod ir;
mod module;
mod opt;
mod source;
mod stack;
mod syntax;
mod typed;
