//! The coarse shape of a file, from its brackets and keywords alone: where items and statements start and end.
//!
//! For a correct program the answers are exact. For a wrong one, line breaks and indentation guide the guess.

use std::ops::Range;

use super::token::{Lexeme, Token};
use crate::source::{SourceFile, Span};

/// A run of tokens, with the text that they came from.
#[derive(Clone, Copy)]
pub struct Outline<'a> {
    pub file: &'a SourceFile,
    pub lexemes: &'a [Lexeme],
}

/// A bracket that has not been closed yet.
#[derive(Clone, Copy)]
pub struct Open {
    pub at: usize,
    pub holds: Holds,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Holds {
    /// Statements or lines, of which the latest starts at `current`.
    Statements {
        current: usize,
    },
    Arms,
    /// Expressions, types or fields.
    Parts,
}

/// What has come since the last `{`, as far as that says what the next one opens.
#[derive(Clone, Copy, Default)]
struct Header {
    /// The token before the brackets that closed last.
    keyword: Option<Token>,
    /// An anonymous function has had its `->`.
    has_result: bool,
}

impl<'a> Outline<'a> {
    pub fn token(&self, at: usize) -> Option<Token> {
        self.lexemes.get(at).map(|lexeme| lexeme.token)
    }

    pub fn before(&self, at: usize) -> Option<Token> {
        self.token(at.checked_sub(1)?)
    }

    pub fn text(&self, at: usize) -> &'a str {
        self.lexemes.get(at).map_or("", |lexeme| self.file.slice(lexeme.span))
    }

    /// Whether a line break comes just before this token. The two ends of the run count as breaks.
    pub fn starts_line(&self, at: usize) -> bool {
        let (Some(previous), Some(lexeme)) = (self.lexemes.get(at.wrapping_sub(1)), self.lexemes.get(at))
        else {
            return true;
        };
        self.file.slice(Span::new(previous.span.end, lexeme.span.start)).contains('\n')
    }

    fn is_at_margin(&self, at: usize) -> bool {
        let before = &self.file.text[..(self.lexemes[at].span.start - self.file.start) as usize];
        before.is_empty() || before.ends_with('\n')
    }

    fn indentation(&self, at: usize) -> usize {
        let line = self.file.slice(self.file.line_span(self.file.line_of(self.lexemes[at].span.start)));
        line.len() - line.trim_start().len()
    }

    /// Cuts the tokens before each item.
    pub fn items(&self) -> Vec<&'a [Lexeme]> {
        let mut starts = vec![0];
        let mut depth = 0_u32;
        for (at, lexeme) in self.lexemes.iter().enumerate() {
            match lexeme.token {
                Token::OpenBrace => depth += 1,
                Token::CloseBrace if depth > 0 => depth -= 1,
                // A function has ended too early, so the indented variables since then were its own.
                Token::CloseBrace => {
                    while starts.pop_if(|start| *start > 0 && self.is_indented_variable(*start)).is_some() {}
                }
                token if token.starts_item() && at > 0 && self.starts_item(at, depth) => {
                    starts.push(at);
                    depth = 0;
                }
                _ => {}
            }
        }
        starts.push(self.lexemes.len());
        starts
            .windows(2)
            .map(|ends| &self.lexemes[ends[0]..ends[1]])
            .filter(|item| !item.is_empty())
            .collect()
    }

    fn is_indented_variable(&self, at: usize) -> bool {
        matches!(self.lexemes[at].token, Token::Var | Token::Const) && !self.is_at_margin(at)
    }

    fn starts_item(&self, at: usize, depth: u32) -> bool {
        let (previous, keyword) = (self.lexemes[at - 1].token, self.lexemes[at].token);
        if depth > 0 && matches!(keyword, Token::Var | Token::Const) || previous.is_modifier() {
            return false;
        }
        if depth == 0 && matches!(previous, Token::Semicolon | Token::CloseBrace) {
            return true;
        }
        // The item before lacks its end.
        let is_type = keyword == Token::Fn && self.token(at + 1) == Some(Token::OpenParen);
        let is_name = matches!(self.token(at + 1), Some(Token::Colon | Token::Comma));
        !is_type && !is_name && if depth == 0 { self.starts_line(at) } else { self.is_at_margin(at) }
    }

    /// The brackets that are open at `end`, outermost first. The tokens before it must be the start of an item.
    pub fn open_brackets(&self, end: usize) -> Vec<Open> {
        let (mut open, mut header) = (Vec::<Open>::new(), Header::default());
        for at in 0..end {
            let ends_statement = match self.lexemes[at].token {
                Token::OpenParen | Token::OpenBracket => {
                    open.push(Open { at, holds: Holds::Parts });
                    false
                }
                Token::OpenBrace => {
                    open.push(Open {
                        at,
                        holds: self.brace_holds(at, open.last(), std::mem::take(&mut header)),
                    });
                    false
                }
                Token::CloseParen | Token::CloseBracket | Token::CloseBrace => {
                    let closed = open.pop();
                    header.keyword = closed.and_then(|closed| self.before(closed.at));
                    header.has_result |=
                        header.keyword == Some(Token::Fn) && self.token(at + 1) == Some(Token::Arrow);
                    let was_body = closed.is_some_and(|closed| closed.holds != Holds::Parts);
                    was_body && self.token(at + 1) != Some(Token::Else) && !self.is_in_value(&open)
                }
                Token::Equal => {
                    header.has_result = false;
                    false
                }
                token => matches!(token, Token::Semicolon | Token::Skipped),
            };
            if ends_statement && let Some(Open { holds: Holds::Statements { current }, .. }) = open.last_mut()
            {
                *current = at + 1;
            }
        }
        open
    }

    /// Whether a body that has just closed belongs to an expression, and so does not end the statement.
    pub fn is_in_value(&self, open: &[Open]) -> bool {
        use Token::*;
        matches!(open.last(), Some(&Open { holds: Holds::Statements { current }, .. })
    if !matches!(self.token(current), Some(OpenBrace | If | While | For | Match | Asm)))
    }

    fn brace_holds(&self, at: usize, outer: Option<&Open>, header: Header) -> Holds {
        let holds_statements = match (outer.map(|outer| outer.holds), self.before(at)) {
            (_, Some(Token::CloseParen)) if header.keyword == Some(Token::Match) => return Holds::Arms,
            (_, Some(Token::CloseParen)) if header.keyword == Some(Token::Fn) => true,
            _ if header.has_result => true,
            (None, _) => matches!(self.item_keyword(), Some(Token::Fn | Token::Rodata)),
            (Some(Holds::Statements { current }), _) if current == at => true,
            (outer, Some(Token::FatArrow)) => outer == Some(Holds::Arms),
            (_, before) => matches!(before, Some(Token::CloseParen | Token::Else | Token::Asm)),
        };
        if holds_statements { Holds::Statements { current: at + 1 } } else { Holds::Parts }
    }

    pub fn item_keyword(&self) -> Option<Token> {
        self.lexemes.iter().map(|lexeme| lexeme.token).find(|token| !token.is_modifier())
    }

    /// The innermost statement that holds the token at `error`, given the brackets that are open there.
    pub fn statement_around(&self, error: usize, open: &[Open]) -> Option<Range<usize>> {
        let (level, start) = open.iter().enumerate().rev().find_map(|(level, open)| match open.holds {
            Holds::Statements { current } => Some((level, current)),
            _ => None,
        })?;
        let inside = &open[level + 1..];
        // The grammar takes `loop {` for the start of a struct literal, but no real statement starts with one.
        let is_body =
            |open: &&Open| open.holds == Holds::Arms || open.at == start + 1 && self.is_word_and_brace(start);
        let mut bodies = inside.iter().filter(is_body).count();
        let ends_do = |at| self.text(start) == "do" && self.token(at) == Some(Token::While);
        let mut literals =
            inside.iter().filter(|open| self.token(open.at) == Some(Token::OpenBrace)).count() - bodies;
        let mut brackets = inside.len() - bodies - literals;
        for at in error..self.lexemes.len() {
            let token = self.lexemes[at].token;
            if bodies == 0 && at > start && token.starts_statement() && self.starts_line(at) && !ends_do(at) {
                return Some(start..at);
            }
            match token {
                Token::OpenParen | Token::OpenBracket => brackets += 1,
                Token::CloseParen | Token::CloseBracket => brackets = brackets.saturating_sub(1),
                Token::OpenBrace => bodies += 1,
                Token::CloseBrace if literals > 0 && bodies == 0 => literals -= 1,
                Token::CloseBrace if bodies == 0 => return Some(start..at),
                Token::CloseBrace => bodies -= 1,
                _ => {}
            }
            let could_end = match token {
                Token::Semicolon => {
                    brackets + literals == 0
                        || (self.starts_line(at + 1) && self.token(start) != Some(Token::For))
                }
                Token::CloseBrace => literals == 0 && self.starts_line(at + 1) && !ends_do(at + 1),
                _ => false,
            };
            if could_end && bodies == 0 && self.token(at + 1) != Some(Token::Else) {
                return Some(start..at + 1);
            }
        }
        Some(start..self.lexemes.len())
    }

    fn is_word_and_brace(&self, at: usize) -> bool {
        matches!((self.token(at), self.token(at + 1)), (Some(Token::Name(_)), Some(Token::OpenBrace)))
    }

    /// Where the stray text that starts at `start`, outside any item, ends.
    pub fn end_of_stray_text(&self, start: usize) -> StrayText {
        let (mut depth, mut first_end, mut unmatched) = (0, None, None);
        for (at, lexeme) in self.lexemes.iter().enumerate().skip(start) {
            match lexeme.token {
                Token::OpenBrace => depth += 1,
                Token::CloseBrace if depth == 0 => unmatched = Some(at + 1),
                Token::CloseBrace => depth -= 1,
                _ => {}
            }
            if depth == 0 && matches!(lexeme.token, Token::Semicolon | Token::CloseBrace) {
                // Text at the margin is no stranded part of a function. It takes what is indented under it.
                if self.is_at_margin(start) && (at + 1 == self.lexemes.len() || self.is_at_margin(at + 1)) {
                    return StrayText { end: at + 1, has_unmatched_brace: unmatched.is_some() };
                }
                if !self.is_at_margin(start) {
                    first_end.get_or_insert(at + 1);
                }
            }
        }
        let end = unmatched.or(first_end).unwrap_or(self.lexemes.len());
        StrayText { end, has_unmatched_brace: unmatched.is_some() }
    }

    /// The first `{` whose `}` is indented less than its own line: the likeliest to have lost its partner.
    pub fn misaligned_brace(&self) -> Option<usize> {
        let mut open = Vec::new();
        (0..self.lexemes.len()).find_map(|at| match self.lexemes[at].token {
            Token::OpenBrace => {
                open.push(at);
                None
            }
            Token::CloseBrace => open
                .pop()
                .filter(|&partner| self.starts_line(at) && self.indentation(at) < self.indentation(partner)),
            _ => None,
        })
    }
}

pub struct StrayText {
    pub end: usize,
    pub has_unmatched_brace: bool,
}
