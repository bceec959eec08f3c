//! What could be typed next.
//!
//! A made-up name is put at the cursor, and semantic analysis says what it would have looked that up among. The
//! parser drops a statement that is unfinished, so each way of finishing the line is tried until the name survives.

use serde_json::{Value, json};

use super::analysis::Analysis;
use super::client::Client;
use super::document::Document;
use super::project;
use super::workspace::{Draft, Workspace};
use crate::source::{Sources, Span};
use crate::syntax::{self, Names, Token};

const PROBE: &str = "__being_typed";
const KEYWORDS: &str = "asm break cast const continue defer else enum export extern false fn for if import in let match \
                        nand nor null pub return rodata sizeof struct sxt true try union var while";
const KEYWORD_KIND: u64 = 14;

pub fn at(workspace: &Workspace, client: &Client, document: &Document, offset: u32) -> Value {
    let (before, after) = document.file().text.split_at(offset as usize);
    let before = before.trim_end_matches(unicode_ident::is_xid_continue);
    let after = after.trim_start_matches(unicode_ident::is_xid_continue);
    let cursor = before.len() as u32;
    let Some(line) = tokens_before_probe(format!("{before}{PROBE}{after}"), cursor) else { return json!([]) };

    let root = project::root_of(workspace, document);
    let later_lines = after.trim_start_matches(|character| character != '\n');
    let mut endings = [after.to_owned()].into_iter().chain(endings(&line).map(|ending| ending + later_lines));
    let candidates = endings.find_map(|ending| {
        let draft =
            Draft { workspace, texts: vec![(document.path.clone(), format!("{before}{PROBE}{ending}"))] };
        Analysis::new(draft, &root, &document.path, Some(cursor)).index.candidates
    });
    let names =
        candidates.into_iter().flatten().map(|found| (found.name, client.completion_kind(found.kind)));
    let is_member = matches!(line.last(), Some(Token::Dot | Token::ColonColon));
    let keywords =
        KEYWORDS.split(' ').filter(|_| !is_member).map(|keyword| (keyword.to_owned(), KEYWORD_KIND));
    let mut seen = rustc_hash::FxHashSet::from_iter([PROBE.to_owned()]);
    let distinct = names.chain(keywords).filter(|(name, _)| seen.insert(name.clone()));
    distinct.map(|(name, kind)| json!({ "label": name, "kind": kind })).collect()
}

/// The tokens of the probe's line that precede it. Nothing if it is inside a comment or a literal.
fn tokens_before_probe(text: String, cursor: u32) -> Option<Vec<Token>> {
    let mut sources = Sources::default();
    let file = sources.add(String::new(), text);
    let file = &sources.files[file];
    let lexemes = syntax::lex(file, &mut Names::default(), &mut Vec::new());
    let probe = lexemes.iter().position(|lexeme| lexeme.span.start == cursor)?;
    let Span { start, .. } = file.line_span(file.line_of(cursor));
    let line = lexemes[..probe].iter().filter(|lexeme| lexeme.span.start >= start);
    let tokens: Vec<Token> = line.map(|lexeme| lexeme.token).collect();
    // In `1.` the dot starts a fraction.
    let is_fraction = tokens.ends_with(&[Token::Number, Token::Dot])
        && !tokens.ends_with(&[Token::Dot, Token::Number, Token::Dot]);
    (!is_fraction).then_some(tokens)
}

/// Texts that might finish a line: each closes the brackets that it has opened.
fn endings(line: &[Token]) -> impl Iterator<Item = String> {
    let mut open = Vec::new();
    for token in line {
        match token {
            Token::OpenParen => open.push(')'),
            Token::OpenBracket => open.push(']'),
            Token::OpenBrace => open.push('}'),
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace => drop(open.pop()),
            _ => {}
        }
    }
    let all: String = open.iter().rev().collect();
    // A brace opens a block, whose statement has to end first, or else a literal.
    let (inner, outer) = all.split_at(all.find('}').unwrap_or(all.len()));
    let (nested, last) = inner.split_at(inner.len().saturating_sub(1));
    let mut endings = vec![
        format!("{inner};{outer}"),
        format!("{inner} {{}}{outer}"),
        format!("{inner} => {{}}{outer}"),
        format!("{inner}{outer}"),
        // An arm of a `match` that is a value.
        format!("{inner} => 0{outer};"),
        format!("{all};"),
        // A struct literal's field, or the middle of a conditional.
        format!(": 0{all};"),
        // The pattern of a `let`, and the first two parts of a three-part `for`.
        format!(" = 0{inner} {{}}{outer}"),
        format!("{nested};{last} {{}}{outer}"),
        format!("{nested};;{last} {{}}{outer}"),
    ];
    endings.dedup();
    endings.into_iter()
}
