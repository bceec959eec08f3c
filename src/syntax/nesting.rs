//! The limits on nesting. Later stages recurse over the tree, so these bound the memory that their stacks take.

use super::ast::Nodes;
use super::token::{Lexeme, Token};
use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;

/// Some checks take time with the square of this depth.
const MAX_BRACKETS: usize = 2_000;
/// A chain such as `a + b + c` is as deep as it is long.
const MAX_EXPRESSIONS: usize = 100_000;
/// So is a chain of `else if`.
const MAX_STATEMENTS: usize = 50_000;
const MAX_TYPES: usize = 1_000;

/// The error, if an item's brackets nest too deeply.
pub fn check_brackets(lexemes: &[Lexeme]) -> Option<Diagnostic> {
    if lexemes.len() <= MAX_BRACKETS {
        return None;
    }
    let mut depth = 0_usize;
    let excess = lexemes.iter().find(|lexeme| {
        match lexeme.token {
            Token::OpenParen | Token::OpenBracket | Token::OpenBrace => depth += 1,
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth > MAX_BRACKETS
    })?;
    Some(too_deep("brackets", MAX_BRACKETS, excess.span))
}

/// The error, if an item's tree is too deep.
pub fn check_tree(Nodes { exprs, stmts, types }: &Nodes) -> Option<Diagnostic> {
    check_depth("expressions", MAX_EXPRESSIONS, exprs.iter().map(|expr| expr.span))
        .or_else(|| check_depth("statements", MAX_STATEMENTS, stmts.iter().map(|stmt| stmt.span)))
        .or_else(|| check_depth("types", MAX_TYPES, types.iter().map(|ty| ty.span)))
}

/// A node is made after its children and its span covers theirs, so the spans alone give the tree's shape.
fn check_depth(what: &str, limit: usize, spans: impl ExactSizeIterator<Item = Span>) -> Option<Diagnostic> {
    if spans.len() <= limit {
        return None;
    }
    let mut roots: Vec<(Span, usize)> = Vec::new();
    for span in spans {
        let mut height = 1;
        while let Some((_, below)) = roots.pop_if(|(child, _)| span.to(*child) == span) {
            height = height.max(below + 1);
        }
        if height > limit {
            return Some(too_deep(what, limit, span));
        }
        roots.push((span, height));
    }
    None
}

fn too_deep(what: &str, limit: usize, span: Span) -> Diagnostic {
    Diagnostic::error(Code::TooDeep, span, format!("these {what} nest too deeply"))
        .label(format!("the limit is {limit} levels"))
        .help("split this into parts, and give each a name")
}
