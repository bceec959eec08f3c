//! A document's items, with their fields and variants. The tree has their names, and the tokens their extents.

use serde_json::{Value, json};

use super::client::Client;
use super::document::Document;
use crate::sema::index::{NameKind, members};
use crate::source::Span;
use crate::syntax::ast::{Item, ItemKind};
use crate::syntax::{self, Names, Token};

struct Symbol {
    name: Span,
    kind: NameKind,
    whole: Span,
    members: Vec<Symbol>,
}

pub fn of(document: &Document, client: &Client) -> Value {
    let symbols = symbols(document);
    if client.nests_symbols {
        return symbols.iter().map(|symbol| nested(symbol, document, client)).collect();
    }
    let mut flat = Vec::new();
    for item in &symbols {
        flat.push(listed(item, None, document, client));
        flat.extend(item.members.iter().map(|member| listed(member, Some(item), document, client)));
    }
    flat.into()
}

/// The protocol's `DocumentSymbol`.
fn nested(symbol: &Symbol, document: &Document, client: &Client) -> Value {
    json!({
        "name": document.file().slice(symbol.name),
        "kind": client.symbol_kind(symbol.kind),
        "range": document.range(symbol.whole),
        "selectionRange": document.range(symbol.name),
        "children": symbol.members.iter().map(|member| nested(member, document, client)).collect::<Value>(),
    })
}

/// The protocol's `SymbolInformation`.
fn listed(symbol: &Symbol, container: Option<&Symbol>, document: &Document, client: &Client) -> Value {
    let mut entry = json!({
        "name": document.file().slice(symbol.name),
        "kind": client.symbol_kind(symbol.kind),
        "location": { "uri": document.uri, "range": document.range(symbol.whole) },
    });
    if let Some(container) = container {
        entry["containerName"] = document.file().slice(container.name).into();
    }
    entry
}

fn symbols(document: &Document) -> Vec<Symbol> {
    let lexemes = syntax::lex(document.file(), &mut Names::default(), &mut Vec::new());
    let tokens: Vec<_> = lexemes.iter().map(|lexeme| (lexeme.token, lexeme.span)).collect();
    let items = syntax::parse(document.file(), &mut Names::default(), &mut Vec::new()).items;
    // An item that lacks its end stops where the next one starts.
    let mut rest = &tokens[..];
    let mut symbols = Vec::new();
    for item in items.iter().rev() {
        let name = index_of(item.name.span, rest);
        let keywords = rest[..name].iter().rev().take_while(|(token, _)| token.starts_item()).count();
        let (before, own) = rest.split_at(name - keywords);
        symbols.push(symbol(item, &own[..length_of(item, own)]));
        rest = before;
    }
    symbols.reverse();
    symbols
}

fn symbol(item: &Item, tokens: &[(Token, Span)]) -> Symbol {
    let extent = |name, tokens: &[(Token, Span)]| tokens.iter().map(|&(_, span)| span).fold(name, Span::to);
    let mut rest = without_last(Token::CloseBrace, tokens);
    let mut parts = Vec::new();
    for (name, kind) in members(&item.kind).into_iter().rev() {
        let (before, own) = rest.split_at(index_of(name.span, rest));
        let whole = extent(name.span, without_last(Token::Comma, own));
        parts.push(Symbol { name: name.span, kind, whole, members: Vec::new() });
        rest = before;
    }
    parts.reverse();
    let name = item.name.span;
    Symbol { name, kind: NameKind::of(&item.kind), whole: extent(name, tokens), members: parts }
}

/// How many of the tokens, which start with its first, are the item's own.
fn length_of(item: &Item, tokens: &[(Token, Span)]) -> usize {
    let braces_are_literals = matches!(item.kind, ItemKind::Const { .. } | ItemKind::Global { .. });
    let mut depth = 0;
    let last = tokens.iter().position(|(token, _)| {
        depth += i32::from(matches!(token, Token::OpenBrace | Token::OpenBracket));
        depth -= i32::from(matches!(token, Token::CloseBrace | Token::CloseBracket));
        depth == 0 && (*token == Token::Semicolon || *token == Token::CloseBrace && !braces_are_literals)
    });
    last.map_or(tokens.len(), |last| last + 1)
}

fn index_of(name: Span, tokens: &[(Token, Span)]) -> usize {
    tokens.partition_point(|(_, span)| span.start < name.start)
}

fn without_last(unwanted: Token, tokens: &[(Token, Span)]) -> &[(Token, Span)] {
    match tokens {
        [before @ .., (last, _)] if *last == unwanted => before,
        _ => tokens,
    }
}
