//! What the editor has said that it understands. It gets nothing else beyond the protocol's first version.

use serde_json::Value;

use crate::sema::index::NameKind;

#[derive(Default)]
pub struct Client {
    pub prefers_markdown: bool,
    pub nests_symbols: bool,
    pub shows_related_places: bool,
    pub takes_versions: bool,
    pub takes_actions: bool,
    pub takes_label_offsets: bool,
    pub prepares_renames: bool,
    symbol_kinds: Vec<u64>,
    completion_kinds: Vec<u64>,
}

impl Client {
    pub fn with(capabilities: &Value) -> Self {
        let text = &capabilities["textDocument"];
        let (symbols, diagnostics) = (&text["documentSymbol"], &text["publishDiagnostics"]);
        let kinds = |kind: &Value| items(&kind["valueSet"]).filter_map(Value::as_u64).collect();
        let mut formats = items(&text["hover"]["contentFormat"]).filter_map(Value::as_str);
        Self {
            prefers_markdown: formats.find(|&it| matches!(it, "markdown" | "plaintext")) == Some("markdown"),
            nests_symbols: symbols["hierarchicalDocumentSymbolSupport"] == true,
            shows_related_places: diagnostics["relatedInformation"] == true,
            takes_versions: diagnostics["versionSupport"] == true,
            takes_actions: text["codeAction"]["codeActionLiteralSupport"].is_object(),
            takes_label_offsets: text["signatureHelp"]["signatureInformation"]["parameterInformation"]["labelOffsetSupport"]
                == true,
            prepares_renames: text["rename"]["prepareSupport"] == true,
            symbol_kinds: kinds(&symbols["symbolKind"]),
            completion_kinds: kinds(&text["completion"]["completionItemKind"]),
        }
    }

    /// The protocol's `SymbolKind`. Every editor knows those up to 18.
    pub fn symbol_kind(&self, kind: NameKind) -> u64 {
        const CLASS: u64 = 5;
        const CONSTANT: u64 = 14;
        let if_known = |kind, otherwise| if self.symbol_kinds.contains(&kind) { kind } else { otherwise };
        match kind {
            NameKind::Module => 2,
            NameKind::Field => 8,
            NameKind::Enum => 10,
            NameKind::Function => 12,
            NameKind::Variable => 13,
            NameKind::Constant => CONSTANT,
            NameKind::Variant => if_known(22, CONSTANT),
            NameKind::Struct => if_known(23, CLASS),
            NameKind::Type => if_known(26, CLASS),
        }
    }

    /// The protocol's `CompletionItemKind`. Every editor knows those up to 18.
    pub fn completion_kind(&self, kind: NameKind) -> u64 {
        const CLASS: u64 = 7;
        const VALUE: u64 = 12;
        let if_known = |kind, otherwise| if self.completion_kinds.contains(&kind) { kind } else { otherwise };
        match kind {
            NameKind::Function => 3,
            NameKind::Field => 5,
            NameKind::Variable => 6,
            NameKind::Module => 9,
            NameKind::Enum => 13,
            NameKind::Variant => if_known(20, VALUE),
            NameKind::Constant => if_known(21, VALUE),
            NameKind::Struct => if_known(22, CLASS),
            NameKind::Type => if_known(25, CLASS),
        }
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}
