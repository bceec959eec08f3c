//! The parameters of the call that is being written. The parser drops an unfinished call, so this goes by tokens.

use serde_json::{Value, json};

use super::analysis::Analysis;
use super::client::Client;
use super::document::Document;
use super::hover;
use crate::load::{Module, ModuleId};
use crate::sema::index;
use crate::source::Span;
use crate::syntax::ast::{Item, ItemKind};
use crate::syntax::{self, Lexeme, Names, Token};

pub fn at(client: &Client, document: &Document, analysis: &Analysis, offset: u32) -> Option<Value> {
    let file = document.file();
    let mut lexemes = syntax::lex(file, &mut Names::default(), &mut Vec::new());
    lexemes.retain(|lexeme| lexeme.span.end <= offset);
    let (before, commas) = open_call(&lexemes)?;
    let (name, qualifier) = match without_type_arguments(before) {
        [.., Lexeme { token: Token::Fn, .. }, _] => return None,
        [path @ .., Lexeme { token: Token::ColonColon, .. }, name] => {
            (name.span, Some(file.slice(without_type_arguments(path).last()?.span)))
        }
        [.., Lexeme { token: Token::Dot, .. }, name] => (name.span, Some("")),
        [.., name] => (name.span, None),
        [] => return None,
    };
    let (label, parameters) = callee(analysis, name, file.slice(name), qualifier)?;
    let is_open_ended = parameters.last().is_some_and(|last| last == "..." || last == "…");
    let active = if is_open_ended { commas.min(parameters.len() - 1) } else { commas };

    let mut rest = label.rfind(&format!("({})", parameters.join(", ")))? + 1;
    let parameter = |text: &String| {
        let start = label[..rest].encode_utf16().count();
        rest += text.len() + ", ".len();
        json!({ "label": if client.takes_label_offsets { json!([start, start + text.encode_utf16().count()]) } else { json!(text) } })
    };
    let parameters: Value = parameters.iter().map(parameter).collect();
    Some(
        json!({ "signatures": [{ "label": label, "parameters": parameters }], "activeSignature": 0, "activeParameter": active }),
    )
}

/// The tokens before the innermost open `(` that follows a name, and how many arguments are finished.
fn open_call(lexemes: &[Lexeme]) -> Option<(&[Lexeme], usize)> {
    let (mut rest, mut depth, mut commas) = (lexemes, 0, 0);
    while let Some((last, before)) = without_type_arguments(rest).split_last() {
        let follows_name =
            || without_type_arguments(before).last().is_some_and(|it| matches!(it.token, Token::Name(_)));
        match last.token {
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace => depth += 1,
            Token::OpenParen | Token::OpenBracket | Token::OpenBrace if depth > 0 => depth -= 1,
            Token::OpenParen if follows_name() => return Some((before, commas)),
            // The commas so far were those of a tuple or an array.
            Token::OpenParen | Token::OpenBracket | Token::OpenBrace => commas = 0,
            Token::Comma if depth == 0 => commas += 1,
            Token::Semicolon if depth == 0 => break,
            _ => {}
        }
        rest = before;
    }
    None
}

/// Drops a `::<…>` from the end.
fn without_type_arguments(lexemes: &[Lexeme]) -> &[Lexeme] {
    if !lexemes
        .last()
        .is_some_and(|last| last.token == Token::Greater || last.token.after_first_angle().is_some())
    {
        return lexemes;
    }
    let mut pairs = lexemes.windows(2).enumerate().rev();
    let stops = |(_, pair): &(usize, &[Lexeme])| {
        [pair[0].token, pair[1].token] == [Token::ColonColon, Token::Less]
            || pair[0].token == Token::Semicolon
    };
    let is_balanced = |list: &[Lexeme]| {
        let closes = |it: &Lexeme| it.token == Token::Greater || it.token.after_first_angle().is_some();
        let width = |it: &Lexeme| (it.span.end - it.span.start) as usize;
        list.iter().filter(|it| closes(it)).map(width).sum::<usize>()
            == list.iter().filter(|it| it.token == Token::Less).count()
    };
    match pairs.find(stops) {
        Some((at, pair)) if pair[0].token == Token::ColonColon && is_balanced(&lexemes[at..]) => {
            &lexemes[..at]
        }
        _ => lexemes,
    }
}

/// The heading of what `text` names, and its parameters. The qualifier of `.Variant` is empty.
fn callee(
    analysis: &Analysis,
    name: Span,
    text: &str,
    qualifier: Option<&str>,
) -> Option<(String, Vec<String>)> {
    let Analysis { modules, sources, .. } = analysis;
    let has_its_items = |module: &&Module| {
        module.items.first().is_some_and(|it| analysis.file_of(it.name.span).start == analysis.start)
    };
    let here = modules.iter().find(has_its_items).unwrap_or(&modules[ModuleId::ROOT]);
    let imported = here
        .imports
        .iter()
        .find(|(name, _)| Some(sources.text(name.span)) == qualifier)
        .and_then(|&(_, it)| it);
    // A name that has been resolved may be a local's, which hides an item.
    let definition = analysis.reference_at(name.start).map(|(_, definition)| definition);
    let is_it = |span: Span| definition.map_or(sources.text(span) == text, |definition| definition == span);
    let built_in = modules[ModuleId::RUNTIME].items.iter().map(|item| &**item).filter(|item| item.is_public);

    let function = |item: &Item| {
        Some((hover::heading(item, sources)?, hover::parameters(item, sources)?))
            .filter(|_| is_it(item.name.span))
    };
    let variant = |item: &Item| {
        let (ItemKind::Union(variants), owner) = (&item.kind, sources.text(item.name.span)) else {
            return None;
        };
        let (_, types) = variants
            .iter()
            .find(|(name, _)| is_it(name.span))
            .filter(|_| [Some(""), Some(owner)].contains(&qualifier))?;
        let types: Vec<String> =
            types.iter().map(|&ty| sources.text(item.nodes.types[ty].span).into()).collect();
        Some((format!("{owner}::{text}({})", types.join(", ")), types))
    };
    match (imported, qualifier) {
        (Some(module), _) => modules[module].items.iter().find_map(|item| function(item)),
        (None, Some(_)) => {
            here.items.iter().map(|item| &**item).chain(built_in).chain(analysis.items()).find_map(variant)
        }
        (None, None) => {
            here.items.iter().map(|item| &**item).chain(built_in).find_map(function).or_else(|| {
                let parameters = index::built_in_parameters(text).filter(|_| definition.is_none())?;
                Some((format!("{text}({parameters})"), parameters.split(", ").map(str::to_owned).collect()))
            })
        }
    }
}
