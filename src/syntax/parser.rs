//! Tokens to items. Each item is parsed alone, so one section of a large file is parsed while the next is lexed.
//!
//! The grammar knows nothing of errors. After one, the item's tokens are mended and it is parsed again: a
//! forgotten `;` is put in, or else the statement is dropped, or else the item is reduced to its name.

use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering};

use lalrpop_util::ParseError;
use rayon::prelude::*;

use super::advice::{Mistake, outside_item};
use super::ast::{BinaryOp, ExprKind, File, Ident, Item, ItemKind, Nodes};
use super::builder::{Definition, Lists, Parsed};
use super::lexer::{Section, Sections};
use super::literal::Literals;
use super::outline::{Holds, Outline};
use super::token::{Lexeme, Token};
use super::{Name, Names, grammar, lexer, mnemonic, nesting};
use crate::diagnostic::{Code, Diagnostic, MAX_DIAGNOSTICS};
use crate::source::{SourceFile, Span};

/// Below this, starting threads costs more than it saves.
const BYTES_WORTH_THREADS: usize = 80_000;
/// Each error costs another parse of its item.
const MAX_ERRORS_PER_ITEM: usize = 20;

pub fn parse(file: &SourceFile, names: &mut Names, diagnostics: &mut Vec<Diagnostic>) -> File {
    let word_in = names.intern("in");
    let mut sections = Sections::new(file, std::mem::take(names));
    // It spares work alone. However far the threads get, the same sections are kept.
    let error_count = AtomicUsize::new(0);
    let numbered =
        sections.by_ref().take_while(|_| error_count.load(Ordering::Relaxed) < MAX_DIAGNOSTICS).enumerate();
    let parse_section = |(number, section)| {
        let (part, errors) = Parser::new(file, word_in).section(section);
        error_count.fetch_add(errors.len(), Ordering::Relaxed);
        (number, part, errors)
    };
    // The threads take turns to lex, so names are numbered in the order of the text.
    let mut parts: Vec<_> = if file.text.len() < BYTES_WORTH_THREADS {
        numbered.map(parse_section).collect()
    } else {
        numbered.par_bridge().map(parse_section).collect()
    };
    *names = sections.into_names();

    parts.sort_unstable_by_key(|&(number, ..)| number);
    let mut tree = File::default();
    tree.items.reserve(parts.iter().map(|(_, part, _)| part.items.len()).sum());
    for (_, part, errors) in parts {
        tree.imports.extend(part.imports);
        tree.broken_imports.extend(part.broken_imports);
        tree.items.extend(part.items);
        diagnostics.extend(errors);
        if diagnostics.len() >= MAX_DIAGNOSTICS {
            break;
        }
    }
    tree
}

/// Parses one item that is known to have no errors.
pub(super) fn parse_correct(file: &SourceFile, lexemes: &[Lexeme], word_in: Name) -> File {
    let mut parser = Parser::new(file, word_in);
    parser.item(lexemes);
    assert!(parser.diagnostics.is_empty(), "{} has a syntax error: {:?}", file.name, parser.diagnostics);
    parser.tree
}

/// Parses a file that holds one expression `e`, as the item `var value = "" + (e);`. Every span lies within `e`.
pub fn parse_as_text(
    file: &SourceFile,
    names: &mut Names,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Item> {
    let [start, end] = [file.start, file.start + file.text.len() as u32].map(|at| Span::new(at, at));
    let head = [Token::Var, Token::Name(names.intern("the value")), Token::Equal];
    let mut lexemes = head.map(|token| Lexeme { token, span: start }).to_vec();
    lexemes.extend(lexer::lex(file, names, diagnostics));
    lexemes.push(Lexeme { token: Token::Semicolon, span: end });

    if let Some(error) = nesting::check_brackets(&lexemes) {
        diagnostics.push(error);
        return None;
    }
    let mut parser = Parser::new(file, names.intern("in"));
    if let Err(Refusal { at, expected }) = parser.attempt(&lexemes, false) {
        // With nothing expected, the text had a `;` of its own.
        let Lexeme { token, span } = lexemes[at - usize::from(expected.is_empty())];
        let message = match file.slice(span) {
            "" => "the expression ends too soon".into(),
            text => format!("`{text}` cannot stand here in an expression"),
        };
        diagnostics.extend(
            (token != Token::Invalid).then(|| Diagnostic::error(Code::UnexpectedToken, span, message)),
        );
        return None;
    }
    diagnostics.append(&mut parser.diagnostics);
    let mut item = parser.tree.items.pop()?;
    if let ItemKind::Global { value: Some(value), .. } = &mut item.kind {
        let empty = item.nodes.expr(start.start, start.end, ExprKind::String(Box::default()));
        *value = item.nodes.binary(empty, BinaryOp::Add, *value);
    }
    Some(item)
}

struct Parser<'a> {
    file: &'a SourceFile,
    /// The keyword is also a mnemonic.
    word_in: Name,
    nodes: Nodes,
    lists: Lists,
    tree: File,
    diagnostics: Vec<Diagnostic>,
}

/// The token that the grammar refused, and the ones that it would have taken.
struct Refusal {
    at: usize,
    expected: Vec<String>,
}

impl<'a> Parser<'a> {
    fn new(file: &'a SourceFile, word_in: Name) -> Self {
        let (nodes, lists, tree) = Default::default();
        Self { file, word_in, nodes, lists, tree, diagnostics: Vec::new() }
    }

    fn section(mut self, Section { lexemes, mut diagnostics }: Section) -> (File, Vec<Diagnostic>) {
        for item in (Outline { file: self.file, lexemes: &lexemes }).items() {
            if self.diagnostics.len() >= MAX_DIAGNOSTICS {
                break;
            }
            self.item_and_rest(item);
        }
        diagnostics.append(&mut self.diagnostics);
        (self.tree, diagnostics)
    }

    /// Parses one piece of the outline. Only after an error can that hold more than one item.
    fn item_and_rest(&mut self, mut lexemes: &[Lexeme]) {
        for _ in 0..MAX_ERRORS_PER_ITEM {
            if lexemes.is_empty() {
                return;
            }
            let starts_item = lexemes[0].token.starts_item();
            let end = if starts_item { self.item(lexemes) } else { self.stray_text(lexemes) };
            lexemes = &lexemes[lexemes.partition_point(|lexeme| lexeme.span.start < end)..];
        }
    }

    /// Parses the item that the tokens start with, and returns the offset up to which they are dealt with.
    fn item(&mut self, original: &[Lexeme]) -> u32 {
        let mut lexemes = Cow::Borrowed(original);
        let mut end = u32::MAX;
        if let Some(error) = nesting::check_brackets(original) {
            self.diagnostics.push(error);
            self.salvage_name(original);
            return end;
        }
        let mut is_damaged = false;
        for _ in 0..MAX_ERRORS_PER_ITEM {
            if lexemes.iter().any(|lexeme| matches!(lexeme.token, Token::Asm)) {
                mnemonic::mark(lexemes.to_mut(), self.file, self.word_in);
            }
            let Err(Refusal { at, expected }) = self.attempt(&lexemes, is_damaged) else { return end };
            let outline = Outline { file: self.file, lexemes: &lexemes };
            if expected.is_empty() {
                // The item is whole, and something follows it.
                let stray = outline.end_of_stray_text(at);
                end = if is_damaged && stray.has_unmatched_brace {
                    lexemes[stray.end - 1].span.end
                } else {
                    lexemes[at - 1].span.end
                };
                is_damaged |= stray.has_unmatched_brace;
                lexemes.to_mut().truncate(at);
                continue;
            }

            let open = outline.open_brackets(at);
            let mistake = Mistake { outline, at, expected: &expected, open: &open };
            let gap = Span::new(lexemes[at - 1].span.end, lexemes[at - 1].span.end);
            let statement = outline.statement_around(at, &open);
            // A dropped statement or a bad token may have taken a bracket with it.
            let is_echo = at == lexemes.len() && is_damaged;
            if !is_echo && outline.token(at) != Some(Token::Invalid) {
                self.diagnostics.push(mistake.report());
            }
            if mistake.is_missing_semicolon() {
                is_damaged |= mistake.is_tail_expression() || mistake.is_in_value_arm();
                lexemes.to_mut().insert(at, Lexeme { token: Token::Semicolon, span: gap });
                continue;
            }

            is_damaged = true;
            let Some(statement) = statement else { break };
            if at == lexemes.len() {
                let level = open.iter().rposition(|open| matches!(open.holds, Holds::Statements { .. }));
                let closers =
                    vec![Lexeme { token: Token::CloseBrace, span: gap }; level.map_or(0, |level| level + 1)];
                lexemes.to_mut().splice(statement, closers);
            } else {
                let span = lexemes[statement.clone()].iter().map(|lexeme| lexeme.span).reduce(Span::to);
                lexemes
                    .to_mut()
                    .splice(statement, [Lexeme { token: Token::Skipped, span: span.unwrap_or(gap) }]);
            }
        }
        self.salvage_name(original);
        end
    }

    fn attempt(&mut self, lexemes: &[Lexeme], is_damaged: bool) -> Result<(), Refusal> {
        let mut literals = Literals { file: self.file, diagnostics: Vec::new(), has_bit_string: false };
        let mut remaining = lexemes.iter();
        let tokens = remaining.by_ref().map(|lexeme| (lexeme.span.start, lexeme.token, lexeme.span.end));
        let result =
            grammar::ItemParser::new().parse(&mut self.nodes, &mut self.lists, &mut literals, tokens);
        let taken = lexemes.len() - remaining.len();
        let refusal = match result {
            Ok(()) => {
                match self.lists.parsed.pop() {
                    Parsed::Import(import) => self.tree.imports.push(import),
                    Parsed::Item(item) => match nesting::check_tree(&item.nodes) {
                        None => self.tree.items.push(Item {
                            is_damaged,
                            has_bit_string: literals.has_bit_string,
                            ..item
                        }),
                        Some(error) => {
                            self.diagnostics.push(error);
                            self.keep_name(item.name);
                        }
                    },
                }
                self.diagnostics.append(&mut literals.diagnostics);
                return Ok(());
            }
            Err(ParseError::UnrecognizedEof { expected, .. }) => Refusal { at: taken, expected },
            Err(ParseError::UnrecognizedToken { expected, .. }) => Refusal { at: taken - 1, expected },
            Err(_) => Refusal { at: taken - 1, expected: Vec::new() },
        };
        (self.nodes, self.lists) = Default::default();
        Err(refusal)
    }

    /// Reports text that stands outside any item, and returns the offset of its end.
    fn stray_text(&mut self, lexemes: &[Lexeme]) -> u32 {
        let outline = Outline { file: self.file, lexemes };
        let stray = outline.end_of_stray_text(0);
        if lexemes[0].token != Token::Invalid {
            self.diagnostics.push(outside_item(outline, stray.has_unmatched_brace));
        }
        // It may be a definition in another language's style, such as `int count = 0;`.
        let text = &lexemes[..stray.end];
        match text {
            [.., name, _] if outline.text(0) == "typedef" => self.salvage_name(&[*name]),
            [_, _, name, ..] if [0, 1].map(|at| outline.text(at)) == ["#", "define"] => {
                self.salvage_name(&[*name])
            }
            [Lexeme { token: Token::Name(_) | Token::Let, .. }, Lexeme { token: Token::Name(_), .. }, ..] => {
                self.salvage_name(&text[1..]);
            }
            _ => {}
        }
        lexemes[stray.end - 1].span.end
    }

    /// Keeps the name of an item that cannot be parsed, so that its uses are not reported too.
    fn salvage_name(&mut self, lexemes: &[Lexeme]) {
        let ident = |lexeme: &Lexeme| match lexeme.token {
            Token::Name(name) => Some(Ident { name, span: lexeme.span }),
            _ => None,
        };
        if (Outline { file: self.file, lexemes }).item_keyword() == Some(Token::Import) {
            self.tree.broken_imports.extend(lexemes.iter().rev().find_map(ident));
            return;
        }
        // Of several words in a row, as in `const int LIMIT`, the last is the name.
        let words = lexemes.iter().skip_while(|lexeme| lexeme.token.starts_item()).map_while(ident);
        if let Some(name) = words.last() {
            self.keep_name(name);
        }
    }

    fn keep_name(&mut self, name: Ident) {
        let item = Definition::plain(name, ItemKind::Broken).into_item(true, &mut Nodes::default());
        self.tree.items.push(Item { is_damaged: true, ..item });
    }
}
