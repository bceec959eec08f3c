//! Tokens and the untyped tree.

mod advice;
pub mod ast;
mod builder;
mod contextual;
pub mod dump;
mod lazy;
mod lexer;
mod literal;
mod mnemonic;
mod name;
mod nesting;
mod outline;
mod parser;
mod token;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/tercet.rs"
);

pub use lazy::{LazyItem, parse_lazily};
pub use lexer::{block_comment_length, first_outside_comments, lex};
pub use name::{Name, Names};
pub use parser::{parse, parse_as_text};
pub use token::{Lexeme, Token};
