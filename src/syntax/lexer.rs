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

/// A section has at least this many tokens, unless it is the last. They are still in the cache when they are parsed.
const SECTION_TOKENS: usize = 8_000;

pub fn lex(file: &SourceFile, names: &mut Names, diagnostics: &mut Vec<Diagnostic>) -> Vec<Lexeme> {
    let mut sections = Sections::new(file, std::mem::take(names));
    let mut lexemes = Vec::new();
    sections.read(usize::MAX, &mut lexemes, diagnostics);
    *names = sections.into_names();
    lexemes
}

/// The tokens of some whole items, and the errors in their text.
pub struct Section {
    pub lexemes: Vec<Lexeme>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Lexes a file a section at a time.
pub struct Sections<'a> {
    file: &'a SourceFile,
    lexer: Lexer<'a>,
    /// The token that starts the next section.
    first: Option<Lexeme>,
    /// One report is enough for a line: curly quotes, for one, come in pairs.
    flawed_line: u32,
}

impl<'a> Sections<'a> {
    pub fn new(file: &'a SourceFile, names: Names) -> Self {
        Self { file, lexer: start(&file.text, names), first: None, flawed_line: 0 }
    }

    pub fn into_names(self) -> Names {
        self.lexer.extras
    }

    /// Adds at least `least` tokens and goes on to the end of their item, unless the file ends first.
    fn read(&mut self, least: usize, lexemes: &mut Vec<Lexeme>, diagnostics: &mut Vec<Diagnostic>) {
        lexemes.reserve(least.saturating_add(least / 4).min(self.lexer.remainder().len() / 2));
        lexemes.extend(self.first.take());
        let mut depth = 0_u32;
        while let Some(result) = self.lexer.next() {
            let range = self.lexer.span();
            let mut span =
                Span::new(self.file.start + range.start as u32, self.file.start + range.end as u32);
            let mut token = result.unwrap_or_else(|flaw| self.invalid(flaw, span, diagnostics));
            if depth == 0 && lexemes.len() >= least && surely_starts_item(lexemes, token) {
                self.first = Some(Lexeme { token, span });
                return;
            }
            depth += u32::from(matches!(token, Token::OpenBrace));
            depth = depth.saturating_sub(matches!(token, Token::CloseBrace).into());
            while let Some(rest) = token.after_first_angle() {
                lexemes.push(Lexeme { token, span: Span::new(span.start, span.start + 1) });
                span.start += 1;
                token = rest;
            }
            contextual::push(lexemes, Lexeme { token, span }, self.file);
        }
    }

    #[cold]
    fn invalid(&mut self, flaw: Flaw, span: Span, diagnostics: &mut Vec<Diagnostic>) -> Token {
        let line = self.file.line_of(span.start);
        if std::mem::replace(&mut self.flawed_line, line) != line && diagnostics.len() < MAX_DIAGNOSTICS {
            diagnostics.push(report_flaw(flaw, self.file.slice(span), self.lexer.remainder(), span));
        }
        Token::Invalid
    }
}

impl Iterator for Sections<'_> {
    type Item = Section;

    fn next(&mut self) -> Option<Section> {
        let (mut lexemes, mut diagnostics) = (Vec::new(), Vec::new());
        self.read(SECTION_TOKENS, &mut lexemes, &mut diagnostics);
        (!lexemes.is_empty()).then_some(Section { lexemes, diagnostics })
    }
}

/// For a token outside all braces. A variable may yet turn out to belong to a function that has ended too early.
fn surely_starts_item(before: &[Lexeme], token: Token) -> bool {
    token.starts_item()
        && !matches!(token, Token::Var | Token::Const)
        && before.last().is_some_and(|last| matches!(last.token, Token::Semicolon | Token::CloseBrace))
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
