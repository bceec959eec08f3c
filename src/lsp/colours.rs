//! Semantic tokens. They cover keywords, literals and comments too, for an editor that has no grammar of the language.

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::analysis::Analysis;
use super::document::Document;
use crate::format::{Piece, cut};
use crate::sema::index::{self, NameKind};
use crate::syntax::Token;
use crate::typed::TypeId;

const TYPES: [&str; 13] = [
    "keyword",
    "comment",
    "string",
    "number",
    "namespace",
    "type",
    "struct",
    "enum",
    "typeParameter",
    "function",
    "variable",
    "property",
    "enumMember",
];
const DECLARATION: u32 = 1;
const READ_ONLY: u32 = 2;

pub fn legend() -> Value {
    json!({ "tokenTypes": TYPES, "tokenModifiers": ["declaration", "readonly"] })
}

pub fn of(document: &Document, analysis: &Analysis) -> Value {
    let kinds: FxHashMap<_, _> = analysis.kinds().collect();
    let mut names: FxHashMap<_, _> = kinds.iter().map(|(span, &kind)| (span.start, (kind, true))).collect();
    for &(name, definition) in &analysis.index.references {
        let unlisted = if definition.start == definition.end { NameKind::Module } else { NameKind::Variable };
        names
            .entry(name.start)
            .or_insert((kinds.get(&definition).copied().unwrap_or(unlisted), name == definition));
    }

    let (file, mut data) = (document.file(), Vec::new());
    let pieces = cut(file);
    // Each token is placed from the one before it. `column` is that of `offset`, in UTF-16.
    let (mut previous, mut offset, mut line, mut column) = ((0, 0), 0, 0, u32::from(document.has_mark));
    for (at, piece) in pieces.iter().enumerate() {
        let Some((name, modifiers)) = colour(
            piece,
            &pieces[..at],
            pieces.get(at + 1),
            names.get(&(analysis.start + piece.start)).copied(),
        ) else {
            continue;
        };
        let kind = TYPES.iter().position(|&it| it == name).expect("the legend has every type") as u32;
        // Few editors take a token of several lines.
        let mut start = piece.start as usize;
        for part in piece.text.split('\n') {
            for character in file.text[offset..start].chars() {
                (line, column) = if character == '\n' {
                    (line + 1, 0)
                } else {
                    (line, column + character.len_utf16() as u32)
                };
            }
            (offset, start) = (start, start + part.len() + 1);
            if !part.is_empty() {
                let across = if line == previous.0 { column - previous.1 } else { column };
                data.extend([line - previous.0, across, part.encode_utf16().count() as u32, kind, modifiers]);
                previous = (line, column);
            }
        }
    }
    json!({ "data": data })
}

fn colour(
    piece: &Piece,
    before: &[Piece],
    next: Option<&Piece>,
    meaning: Option<(NameKind, bool)>,
) -> Option<(&'static str, u32)> {
    let Some((kind, is_definition)) = meaning else {
        let (previous, next) = (before.last().and_then(|it| it.token), next.and_then(|it| it.token));
        let is_import = || {
            before
                .iter()
                .rev()
                .map_while(|it| it.token.filter(|&it| it != Token::Semicolon))
                .take(16)
                .any(|it| it == Token::Import)
        };
        let name = match piece.token {
            None => "comment",
            Some(Token::String | Token::Character | Token::BitString) => "string",
            Some(Token::Number) => "number",
            // What is not resolved is built in, or lies in code with an error.
            Some(Token::Name(_))
                if TypeId::named(piece.text).is_some()
                    || piece.text == "bits" && next == Some(Token::Less) =>
            {
                "type"
            }
            Some(Token::Name(_)) if is_import() => "namespace",
            Some(Token::Name(_)) if previous == Some(Token::Dot) => "property",
            Some(Token::Name(_))
                if next == Some(Token::OpenParen) || index::built_in_parameters(piece.text).is_some() =>
            {
                "function"
            }
            Some(Token::Name(_)) => "variable",
            Some(_) if piece.text.starts_with(char::is_alphabetic) => "keyword",
            Some(_) => return None,
        };
        return Some((name, 0));
    };
    let (name, modifiers) = match kind {
        NameKind::Module => ("namespace", 0),
        NameKind::Function => ("function", 0),
        NameKind::Variable => ("variable", 0),
        NameKind::Constant => ("variable", READ_ONLY),
        NameKind::Struct => ("struct", 0),
        NameKind::Enum => ("enum", 0),
        NameKind::Type => ("typeParameter", 0),
        NameKind::Field => ("property", 0),
        NameKind::Variant => ("enumMember", 0),
    };
    Some((name, modifiers | if is_definition { DECLARATION } else { 0 }))
}
