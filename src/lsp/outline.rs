//! A document's items, with their fields and variants. It needs only the parser.

use serde_json::{Value, json};

use super::workspace::Document;
use crate::sema::index::{NameKind, members};
use crate::source::Span;
use crate::syntax::ast::{Item, Nodes};
use crate::syntax::{self, Names};

pub fn of(document: &Document) -> Value {
    let symbol = |name: Span, kind: NameKind, whole: Span, children: Vec<Value>| {
        json!({
            "name": document.file().slice(name),
            "kind": symbol_kind(kind),
            "range": document.range(whole),
            "selectionRange": document.range(name),
            "children": children,
        })
    };
    let item = |item: &Item| {
        let members = members(&item.kind);
        let Nodes { exprs, stmts, types } = &item.nodes;
        let parts = (exprs.iter().map(|expr| expr.span))
            .chain(stmts.iter().map(|stmt| stmt.span))
            .chain(types.iter().map(|ty| ty.span))
            .chain(members.iter().map(|(name, _)| name.span));
        let children = members.iter().map(|&(name, kind)| symbol(name.span, kind, name.span, Vec::new()));
        symbol(
            item.name.span,
            NameKind::of(&item.kind),
            parts.fold(item.name.span, Span::to),
            children.collect(),
        )
    };
    syntax::parse(document.file(), &mut Names::default(), &mut Vec::new()).items.iter().map(item).collect()
}

/// The protocol's `SymbolKind`.
fn symbol_kind(kind: NameKind) -> u8 {
    match kind {
        NameKind::Module => 2,
        NameKind::Field => 8,
        NameKind::Enum => 10,
        NameKind::Function => 12,
        NameKind::Variable => 13,
        NameKind::Constant => 14,
        NameKind::Variant => 22,
        NameKind::Struct => 23,
        NameKind::Type => 26,
    }
}
