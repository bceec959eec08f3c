//! Tokens that depend on their neighbours. The words among them are ordinary names everywhere else, so none is reserved.

use super::token::{Lexeme, Token};
use crate::source::{SourceFile, Span};

/// Adds a token to those before it.
#[inline]
pub fn push(lexemes: &mut Vec<Lexeme>, mut lexeme: Lexeme, file: &SourceFile) {
    match (lexemes.last().map(|last| last.token), lexeme.token) {
        (Some(Token::Name(_)), Token::Name(_)) => mark_keyword(lexemes, &mut lexeme, file),
        (Some(Token::Less), Token::OpenParen) => mark_width(lexemes, file),
        (Some(Token::Dot), Token::Number) => split_positions(lexemes, &mut lexeme, file),
        _ => {}
    }
    lexemes.push(lexeme);
}

/// Two names in a row make no expression, so one of them may be a keyword.
fn mark_keyword(before: &mut [Lexeme], second: &mut Lexeme, file: &SourceFile) {
    let (first, rest) = before.split_last_mut().expect("a name came before");
    let ends_import = || {
        let mut steps = rest.rchunks(2);
        let start = steps.find(|step| step[step.len() - 1].token != Token::ColonColon);
        start.is_some_and(|step| step[step.len() - 1].token == Token::Import)
    };
    match [first.span, second.span].map(|span| file.slice(span)) {
        [_, "as"] if ends_import() => second.token = Token::As,
        ["defer", _] => first.token = Token::Defer,
        ["try", _] => first.token = Token::Try,
        _ => {}
    }
}

fn mark_width(before: &mut [Lexeme], file: &SourceFile) {
    if let [.., name, less] = before
        && file.slice(name.span) == "bits"
    {
        less.token = Token::LessOfWidth;
    }
}

/// The `0.1` of `t.0.1` is two positions.
fn split_positions(before: &mut Vec<Lexeme>, number: &mut Lexeme, file: &SourceFile) {
    if let Some(offset) = file.slice(number.span).find('.') {
        let dot = number.span.start + offset as u32;
        before.push(Lexeme { token: Token::Number, span: Span::new(number.span.start, dot) });
        before.push(Lexeme { token: Token::Dot, span: Span::new(dot, dot + 1) });
        number.span.start = dot + 1;
    }
}
