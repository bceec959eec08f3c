//! What is under the pointer: an item's heading, or an expression's type, category and constant value.

use serde_json::{Value, json};

use super::analysis::Analysis;
use super::client::Client;
use super::workspace::Workspace;
use crate::sema::index;
use crate::source::{Sources, Span};
use crate::syntax::ast::{Binding, Ident, Item, ItemKind};
use crate::typed::{self, Constant, Program, Type, TypeId};

/// A longer string is cut.
const MAX_TEXT: usize = 200;

pub fn at(workspace: &Workspace, client: &Client, analysis: &Analysis, offset: u32) -> Option<Value> {
    let Analysis { sources, program, index, start, .. } = analysis;
    let covers = |span: Span| (span.start..span.end).contains(&(start + offset));
    let code = |text: String| if client.prefers_markdown { format!("```tercet\n{text}\n```") } else { text };
    let named =
        analysis.reference_at(offset).filter(|&(name, _)| covers(name)).and_then(|(name, definition)| {
            let item = analysis.items().find(|item| item.name.span == definition)?;
            Some((name, code(heading(item, sources)?)))
        });
    let (span, text) = named.or_else(|| {
        let values = index.values.iter().filter(|value| covers(value.span));
        let value @ &index::Value { span, ty, category, .. } =
            values.min_by_key(|value| value.span.end - value.span.start)?;
        let constant = constant(program, value).map_or(String::new(), |constant| format!(" = {constant}"));
        let (excerpt, ty) = (typed::excerpt(sources, span), program.types.name(ty));
        Some((span, format!("{}\n{}", code(format!("{excerpt}: {ty}{constant}")), category.name())))
    })?;
    let range = &workspace.location(sources, span)?["range"];
    let kind = if client.prefers_markdown { "markdown" } else { "plaintext" };
    Some(json!({ "contents": { "kind": kind, "value": text }, "range": range }))
}

/// How a function or a type is declared.
pub fn heading(item: &Item, sources: &Sources) -> Option<String> {
    let list = |open, parts: Vec<String>, close| format!("{open}{}{close}", parts.join(", "));
    let written = |ty| sources.text(item.nodes.types[ty].span);
    let mut name = sources.text(item.name.span).to_owned();
    if !item.type_parameters.is_empty() {
        let defaults =
            if let ItemKind::Function(function) = &item.kind { &function.defaults[..] } else { &[] };
        let parameter = |(at, name): (usize, &Ident)| match defaults.get(at) {
            Some(&Some(default)) => format!("{} = {}", sources.text(name.span), written(default)),
            _ => sources.text(name.span).into(),
        };
        name += &list("<", item.type_parameters.iter().enumerate().map(parameter).collect(), ">");
    }
    Some(match &item.kind {
        ItemKind::Function(function) => {
            let result = function.result.map_or(String::new(), |result| format!(" -> {}", written(result)));
            format!("fn {name}{}{result}", list("(", parameters(item, sources)?, ")"))
        }
        ItemKind::Struct(fields) => {
            format!(
                "struct {name} {}",
                list("{ ", fields.iter().map(|it| binding(it, item, sources)).collect(), " }")
            )
        }
        ItemKind::Enum(_) => format!("enum {name}"),
        ItemKind::Union(_) => format!("union {name}"),
        _ => return None,
    })
}

/// Nothing unless `item` is a function.
pub fn parameters(item: &Item, sources: &Sources) -> Option<Vec<String>> {
    let ItemKind::Function(function) = &item.kind else { return None };
    let named = function.parameters.iter().map(|it| binding(it, item, sources));
    Some(named.chain(function.is_variadic.then(|| "...".into())).collect())
}

fn binding(binding: &Binding, item: &Item, sources: &Sources) -> String {
    format!("{}: {}", sources.text(binding.name.span), sources.text(item.nodes.types[binding.ty].span))
}

/// The value of a scalar or a string.
fn constant(program: &Program, value: &index::Value) -> Option<String> {
    let (types, ty) = (&program.types, value.ty);
    Some(match (value.constant?, types[ty]) {
        (Constant::Scalar(bits), Type::Bool) => (bits != 0).to_string(),
        (Constant::Scalar(bits), Type::Char) => format!("{:?}", char::from_u32(bits as u32)?),
        (Constant::Scalar(bits), Type::Float { bytes: 4 }) => format!("{:?}", f32::from_bits(bits as u32)),
        (Constant::Scalar(bits), Type::Float { .. }) => format!("{:?}", f64::from_bits(bits)),
        (Constant::Scalar(bits), Type::Bits(width)) => format!("b\"{bits:00$b}\"", width as usize),
        (Constant::Scalar(bits), Type::Integer { .. } | Type::Enum(_)) => {
            types.integer_value(ty, bits).to_string()
        }
        (Constant::Zero, Type::String) => "\"\"".into(),
        (Constant::Sequence { storage, length }, _) if ty == TypeId::STRING => {
            let mut bytes = program.symbols.data[storage].bytes.clone();
            bytes.resize(MAX_TEXT.min(length as usize), 0);
            format!(
                "{:?}{}",
                String::from_utf8_lossy(&bytes),
                if length as usize > MAX_TEXT { "…" } else { "" }
            )
        }
        _ => return None,
    })
}
