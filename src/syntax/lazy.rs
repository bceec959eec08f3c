//! Items that are parsed when they are first looked at. A program uses few of the built-in functions, and parsing them
//! all would take longer than compiling a small one.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use super::ast::{Ident, Import, Item};
use super::outline::Outline;
use super::{Lexeme, Name, Names, Token, lex, parser};
use crate::source::SourceFile;

#[derive(Debug)]
pub enum LazyItem {
    Parsed(Item),
    Function(Box<Unparsed>),
}

#[derive(Debug)]
pub struct Unparsed {
    pub name: Ident,
    file: Arc<Lexed>,
    tokens: std::ops::Range<usize>,
    item: OnceLock<Item>,
}

#[derive(Debug)]
struct Lexed {
    source: SourceFile,
    lexemes: Vec<Lexeme>,
    word_in: Name,
}

impl Deref for LazyItem {
    type Target = Item;

    #[inline]
    fn deref(&self) -> &Item {
        match self {
            Self::Parsed(item) => item,
            Self::Function(function) => function.item.get_or_init(|| {
                let Lexed { source, lexemes, word_in } = &*function.file;
                let mut tree = parser::parse_correct(source, &lexemes[function.tokens.clone()], *word_in);
                tree.items.pop().expect("a function is an item")
            }),
        }
    }
}

/// For a file of the compiler's own, which has no errors and no bit strings.
pub fn parse_lazily(file: &SourceFile, names: &mut Names) -> (Vec<Import>, Vec<LazyItem>) {
    let word_in = names.intern("in");
    let lexed = Arc::new(Lexed { lexemes: lex(file, names, &mut Vec::new()), source: file.clone(), word_in });
    let (mut imports, mut items, mut end) = (Vec::new(), Vec::new(), 0);
    for lexemes in (Outline { file, lexemes: &lexed.lexemes }).items() {
        let tokens = end..end + lexemes.len();
        end = tokens.end;
        let modifiers = lexemes.iter().take_while(|it| it.token.is_modifier()).count();
        if let [Lexeme { token: Token::Fn, .. }, Lexeme { token: Token::Name(name), span }, ..] =
            lexemes[modifiers..]
        {
            let function =
                Unparsed { name: Ident { name, span }, file: lexed.clone(), tokens, item: OnceLock::new() };
            items.push(LazyItem::Function(Box::new(function)));
        } else {
            let tree = parser::parse_correct(file, lexemes, word_in);
            imports.extend(tree.imports);
            items.extend(tree.items.into_iter().map(LazyItem::Parsed));
        }
    }
    (imports, items)
}
