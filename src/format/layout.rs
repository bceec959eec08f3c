//! Writes the pieces line by line. A line's indentation comes from the innermost bracket that is open at its start.

use super::margin::{self, Note};
use super::piece::{Piece, column_after};
use super::role::Role;
use super::spacing::is_spaced;
use crate::syntax::Token;

const STEP: usize = 4;
/// Without a limit, the output would be quadratic in the depth of nesting.
const MAX_INDENT: usize = 160;

/// An open bracket, or the file itself. Its elements are items, statements, arguments and so on.
#[derive(Clone, Copy, Default)]
struct Level {
    /// The indentation of a line that starts with the closing bracket, or with a label.
    outer: usize,
    /// That of a line that starts an element.
    inner: usize,
    /// That of a line that continues one.
    continued: usize,
    /// That of the line on which the current element began, if one has.
    element: Option<usize>,
}

#[derive(Default)]
struct Writer {
    text: String,
    notes: Vec<Note>,
    line: usize,
    indent: usize,
    column: usize,
    level: Level,
    enclosing: Vec<Level>,
}

pub fn write(pieces: &[Piece]) -> String {
    let mut writer = Writer { level: Level { continued: STEP, ..Level::default() }, ..Writer::default() };
    for (at, piece) in pieces.iter().enumerate() {
        let rest = &pieces[at + 1..];
        if let Some(previous) = pieces[..at].last() {
            let is_note = piece.token.is_none() && rest.first().is_none_or(|next| next.breaks > 0);
            writer.separate(previous, piece, is_note);
        }
        for (index, line) in piece.lines().enumerate() {
            writer.push(if index == 0 { "" } else { "\n" });
            writer.push(line);
        }
        writer.follow(piece, rest);
    }
    if !pieces.is_empty() {
        writer.push("\n");
    }
    margin::align(&writer.text, &writer.notes)
}

impl Writer {
    fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.column = column_after(self.column, text);
    }

    /// Writes the white space between two pieces. That before a comment at the end of a line is left to `margin`.
    fn separate(&mut self, previous: &Piece, piece: &Piece, is_note: bool) {
        let breaks = piece.breaks.min(if previous.opens() || piece.closes() { 1 } else { 2 });
        self.push(&"\n\n"[..breaks]);
        self.line += breaks;
        let Piece { column, is_snug, .. } = *piece;
        let note = Note { at: self.text.len(), line: self.line, width: self.column, column, is_snug };
        if is_note && (breaks == 0 || self.notes.last().is_some_and(|above| above.is_aligned_with(&note))) {
            self.notes.push(note);
        } else if breaks > 0 {
            self.indent = self.indent_for(piece).min(MAX_INDENT);
            self.text.extend(std::iter::repeat_n(' ', self.indent));
            self.column = self.indent;
        } else if is_spaced(previous, piece) {
            self.push(" ");
        }
    }

    fn indent_for(&self, first: &Piece) -> usize {
        match self.level.element {
            _ if first.closes() || first.role == Role::Label => self.level.outer,
            Some(indent) if opens_block(first) => indent,
            Some(_) => self.level.continued,
            None => self.level.inner,
        }
    }

    /// Keeps track of brackets and elements, once a piece has been written.
    fn follow(&mut self, piece: &Piece, rest: &[Piece]) {
        let Some(token) = piece.token else { return };
        let element = *self.level.element.get_or_insert(self.indent);
        if piece.opens() {
            let level = self.level_inside(piece, rest, element);
            self.enclosing.push(std::mem::replace(&mut self.level, level));
        } else if piece.closes() {
            self.level = self.enclosing.pop().expect("brackets that parse are balanced");
        }
        if let (Token::Comma | Token::Semicolon | Token::CloseBrace, Role::Plain)
        | (Token::Colon, Role::Label) = (token, piece.role)
        {
            self.level.element = None;
        }
    }

    fn level_inside(&self, bracket: &Piece, rest: &[Piece], element: usize) -> Level {
        let outer = if opens_block(bracket) && bracket.role == Role::Plain { element } else { self.indent };
        let ends_line = rest
            .iter()
            .find(|next| next.breaks > 0 || next.token.is_some())
            .is_some_and(|next| next.breaks > 0);
        if ends_line || opens_block(bracket) {
            return Level { outer, inner: outer + STEP, continued: outer + 2 * STEP, element: None };
        }
        let first = self.column + usize::from(bracket.role == Role::StructBrace);
        Level { outer, inner: first, continued: first, element: None }
    }
}

fn opens_block(piece: &Piece) -> bool {
    piece.token == Some(Token::OpenBrace) && matches!(piece.role, Role::Plain | Role::ValueBrace)
}
