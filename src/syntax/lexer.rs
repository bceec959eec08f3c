//! Text to a flat array of tokens. Whatever lies between two tokens is white space or comments.

use logos::Logos;

use super::advice::report_flaw;
use super::token::{Lexeme, Token};
use super::{Name, Names, contextual};
use crate::diagnostic::{Diagnostic, MAX_DIAGNOSTICS};
use crate::source::{SourceFile, Span};

type Lexer<'text> = logos::Lexer<'text, Token>;

/// Why some text is not a token.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Flaw {
    #[default]
    StrayCharacter,
    OpenComment,
    OpenString,
    OpenCharacter,
}

pub fn lex(file: &SourceFile, names: &mut Names, diagnostics: &mut Vec<Diagnostic>) -> Vec<Lexeme> {
    let mut lexemes: Vec<Lexeme> = Vec::with_capacity(file.text.len() / 3);
    let mut lexer = start(&file.text, std::mem::take(names));
    let mut flawed_line = 0;
    while let Some(result) = lexer.next() {
        let range = lexer.span();
        let mut span = Span::new(file.start + range.start as u32, file.start + range.end as u32);
        let mut token = result.unwrap_or_else(|flaw| {
            // One report is enough for a line: curly quotes, for one, come in pairs.
            let line = file.line_of(span.start);
            if std::mem::replace(&mut flawed_line, line) != line && diagnostics.len() < MAX_DIAGNOSTICS {
                diagnostics.push(report_flaw(flaw, file.slice(span), lexer.remainder(), span));
            }
            Token::Invalid
        });
        while let Some(rest) = token.after_first_angle() {
            lexemes.push(Lexeme { token, span: Span::new(span.start, span.start + 1) });
            span.start += 1;
            token = rest;
        }
        contextual::push(&mut lexemes, Lexeme { token, span }, file);
    }
    *names = lexer.extras;
    lexemes
}

fn start(text: &str, names: Names) -> Lexer<'_> {
    let mut lexer = Token::lexer_with_extras(text, names);
    if text.starts_with("#!") {
        line_comment(&mut lexer);
    }
    lexer
}

/// The index of the first of these rising offsets that lies in a token.
pub fn first_outside_comments(text: &str, mut offsets: impl Iterator<Item = u32>) -> Option<usize> {
    let tokens =
        start(text, Names::default()).spanned().filter(|(token, _)| *token != Err(Flaw::OpenComment));
    let mut ranges = tokens.map(|(_, range)| range).peekable();
    offsets.position(|offset| {
        while ranges.next_if(|range| range.end <= offset as usize).is_some() {}
        ranges.peek().is_some_and(|range| range.start <= offset as usize)
    })
}

pub(super) fn name(lexer: &mut Lexer) -> Result<Name, Flaw> {
    let text = lexer.slice();
    if !text.is_ascii() && first_outside_name(text).is_some() {
        return Err(Flaw::StrayCharacter);
    }
    Ok(lexer.extras.intern(text))
}

pub(super) fn first_outside_name(text: &str) -> Option<(usize, char)> {
    text.char_indices().find(|&(at, character)| match at {
        0 => character != '_' && !unicode_ident::is_xid_start(character),
        _ => !unicode_ident::is_xid_continue(character),
    })
}

pub(super) fn line_comment(lexer: &mut Lexer) {
    let rest = lexer.remainder().as_bytes();
    lexer.bump(memchr::memchr(b'\n', rest).unwrap_or(rest.len()));
}

pub(super) fn block_comment(lexer: &mut Lexer) -> Result<(), Flaw> {
    let length = block_comment_length(lexer.remainder());
    lexer.bump(length.unwrap_or(lexer.remainder().len()));
    length.map(drop).ok_or(Flaw::OpenComment)
}

/// How much of the text after a `/*` belongs to the comment, if that is ever closed.
pub fn block_comment_length(rest: &str) -> Option<usize> {
    let rest = rest.as_bytes();
    let (mut depth, mut length) = (1, 0);
    while depth > 0 && length < rest.len() {
        let (nesting, step) = match rest[length..] {
            [b'/', b'*', ..] => (1, 2),
            [b'*', b'/', ..] => (-1, 2),
            _ => (0, 1),
        };
        depth += nesting;
        length += step;
    }
    (depth == 0).then_some(length)
}

pub(super) fn string(lexer: &mut Lexer) -> Result<(), Flaw> {
    close_quote(lexer, b'"', Flaw::OpenString)
}

pub(super) fn character(lexer: &mut Lexer) -> Result<(), Flaw> {
    // `'''` is the quote and `'\'` the backslash, though neither is escaped.
    match lexer.remainder().as_bytes() {
        [b'\\', b'\'', b'\'', ..] => lexer.bump(3),
        [b'\\' | b'\'', b'\'', ..] => lexer.bump(2),
        _ => return close_quote(lexer, b'\'', Flaw::OpenCharacter),
    }
    Ok(())
}

/// Takes the text up to the closing quote, or else the rest of the line.
fn close_quote(lexer: &mut Lexer, quote: u8, flaw: Flaw) -> Result<(), Flaw> {
    let rest = lexer.remainder().as_bytes();
    let mut length = 0;
    while let Some(found) = memchr::memchr3(quote, b'\\', b'\n', &rest[length..]) {
        length += found;
        match rest[length..] {
            [b'\n', ..] | [b'\\'] | [b'\\', b'\n', ..] => break,
            [b'\\', ..] => length += 2,
            _ => {
                lexer.bump(length + 1);
                return Ok(());
            }
        }
    }
    line_comment(lexer);
    Err(flaw)
}
