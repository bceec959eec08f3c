//! A file as a list of tokens and comments. Only white space lies between two pieces.

use super::role::Role;
use crate::source::{SourceFile, Span};
use crate::syntax::{self, Names, Token};

const BLANKS: [char; 4] = [' ', '\t', '\n', '\x0C'];
const TAB_WIDTH: usize = 4;

pub struct Piece<'text> {
    /// `None` for a comment.
    pub token: Option<Token>,
    pub role: Role,
    pub text: &'text str,
    /// The offset, as spans count.
    pub start: u32,
    /// The line breaks between the previous piece and this one.
    pub breaks: usize,
    /// Where the author put it, from 0.
    pub column: usize,
    /// At most one space stood before it.
    pub is_snug: bool,
}

impl Piece<'_> {
    /// The text without trailing white space. Only a block comment has several lines.
    pub fn lines(&self) -> impl Iterator<Item = &str> {
        self.text.split('\n').map(|line| line.trim_end_matches(BLANKS))
    }

    pub fn opens(&self) -> bool {
        matches!(self.token, Some(Token::OpenParen | Token::OpenBracket | Token::OpenBrace))
    }

    pub fn closes(&self) -> bool {
        matches!(self.token, Some(Token::CloseParen | Token::CloseBracket | Token::CloseBrace))
    }
}

pub fn cut(file: &SourceFile) -> Vec<Piece<'_>> {
    let lexemes = syntax::lex(file, &mut Names::default(), &mut Vec::new());
    let mut cutter = Cutter { file, pieces: Vec::with_capacity(lexemes.len()), at: file.start, column: 0 };
    for lexeme in lexemes {
        cutter.comments_before(lexeme.span.start);
        cutter.take(Some(lexeme.token), lexeme.span);
    }
    cutter.comments_before(file.start + file.text.len() as u32);
    cutter.pieces
}

struct Cutter<'text> {
    file: &'text SourceFile,
    pieces: Vec<Piece<'text>>,
    /// The offset and the column at which the last piece ends.
    at: u32,
    column: usize,
}

impl Cutter<'_> {
    fn comments_before(&mut self, end: u32) {
        loop {
            let rest = self.file.slice(Span::new(self.at, end)).trim_start_matches(BLANKS);
            let length = match rest.strip_prefix("/*") {
                _ if rest.is_empty() => return,
                Some(inside) => syntax::block_comment_length(inside).map_or(rest.len(), |length| length + 2),
                None => rest.find('\n').unwrap_or(rest.len()),
            };
            let start = end - rest.len() as u32;
            self.take(None, Span::new(start, start + length as u32));
        }
    }

    fn take(&mut self, token: Option<Token>, span: Span) {
        let (gap, text) = (self.file.slice(Span::new(self.at, span.start)), self.file.slice(span));
        let column = column_after(self.column, gap);
        let (breaks, is_snug) = (gap.matches('\n').count(), matches!(gap, "" | " "));
        self.pieces.push(Piece {
            token,
            role: Role::Plain,
            text,
            start: span.start,
            breaks,
            column,
            is_snug,
        });
        (self.at, self.column) = (span.end, column_after(column, text));
    }
}

pub fn column_after(column: usize, text: &str) -> usize {
    text.chars().fold(column, |column, character| match character {
        '\n' => 0,
        '\t' => (column + 1).next_multiple_of(TAB_WIDTH),
        _ => column + 1,
    })
}
