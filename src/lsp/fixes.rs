//! Quick fixes. The advice of an error quotes the code to write, so each quote is tried in a draft of the file, and
//! offered if the error is then gone. A new piece of advice needs nothing here.

use serde_json::{Value, json};

use super::analysis::Analysis;
use super::client::Client;
use super::document::Document;
use super::workspace::{Draft, Workspace};
use crate::diagnostic::Diagnostic;
use crate::source::{SourceFile, Span};
use crate::syntax::{self, Lexeme, Names, Token};

/// Each try is an analysis of the program.
const MOST_TRIES: usize = 12;

struct Fix {
    title: String,
    /// In order, with offsets in the document.
    edits: Vec<(Span, String)>,
}

pub fn within(
    workspace: &Workspace,
    client: &Client,
    document: &Document,
    range: Span,
    context: &Value,
) -> Value {
    let is_wanted = context["only"].as_array().is_none_or(|kinds| kinds.contains(&json!("quickfix")));
    if !is_wanted || !client.takes_actions || !document.is_exact {
        return json!([]);
    }
    let (analysis, file) = (Analysis::of(workspace, document), document.file());
    let lines = file.line_of(range.start)..=file.line_of(range.end);
    let here = analysis.diagnostics.iter().filter_map(|it| Some((it, in_document(&analysis, it.span)?)));
    let here = here.filter(|(_, span)| {
        file.line_of(span.start) <= *lines.end() && file.line_of(span.end) >= *lines.start()
    });
    let tries = here.flat_map(|(finding, span)| {
        proposals(finding, span, file).into_iter().map(move |fix| (finding, span, fix))
    });
    let mut offered = rustc_hash::FxHashSet::default();
    let distinct = tries.filter(|(_, _, fix)| offered.insert(fix.edits.clone())).take(MOST_TRIES);
    let action = |(finding, span, Fix { title, edits }): (&Diagnostic, Span, Fix)| {
        let edit = |(span, text): &(Span, String)| json!({ "range": document.range(*span), "newText": text.replace('\n', document.line_break()) });
        let is_it =
            |sent: &&Value| sent["range"] == document.range(span) && sent["code"] == finding.code.to_string();
        let mended: Vec<_> = context["diagnostics"].as_array().into_iter().flatten().filter(is_it).collect();
        let changes = json!({ &document.uri: edits.iter().map(edit).collect::<Value>() });
        json!({ "title": title, "kind": "quickfix", "diagnostics": mended, "edit": { "changes": changes } })
    };
    distinct
        .filter(|(finding, _, fix)| helps(workspace, document, &analysis, finding, fix))
        .map(action)
        .collect()
}

fn in_document(analysis: &Analysis, span: Span) -> Option<Span> {
    (analysis.file_of(span).start == analysis.start)
        .then(|| Span::new(span.start - analysis.start, span.end - analysis.start))
}

fn proposals(finding: &Diagnostic, span: Span, file: &SourceFile) -> Vec<Fix> {
    let (advice, faulty) = (finding.help.as_deref().unwrap_or_default(), file.slice(span));
    let quotes: Vec<&str> = advice.split('`').skip(1).step_by(2).collect();
    let import = quotes.iter().find(|quote| quote.starts_with("import std::")).map(|quote| {
        let top = if file.text.starts_with("#!") {
            file.text.find('\n').map_or(0, |end| end as u32 + 1)
        } else {
            0
        };
        (Span::new(top, top), format!("{quote}\n"))
    });
    let mut fixes = Vec::new();
    let mut propose =
        |title, edit| fixes.push(Fix { title, edits: import.clone().into_iter().chain(edit).collect() });
    for quote in quotes {
        let last_name = faulty.trim_end_matches(unicode_ident::is_xid_continue).len() as u32;
        match quote {
            _ if quote.starts_with("import std::") => propose(format!("Add `{quote}`"), None),
            _ if advice.contains(&format!("did you mean `{quote}`")) => {
                propose(
                    format!("Write `{quote}`"),
                    Some((Span::new(span.start + last_name, span.end), quote.into())),
                );
            }
            _ if advice.starts_with(&format!("add `{quote}` here")) => {
                propose(format!("Add `{quote}`"), Some((Span::new(span.start, span.start), quote.into())));
            }
            _ if advice.starts_with(&format!("add an arm `{quote}`")) => {
                let arm = quote.replace('…', "panic(\"not written yet\");");
                propose(
                    format!("Add the arm `{}`", quote.trim_end_matches(" => { … }")),
                    new_arm(file, span, &arm),
                );
            }
            // Any other quote may be just an example, unless it has the faulty code in it.
            _ if is_built_around(quote, faulty) => {
                propose(format!("Write `{quote}`"), Some((span, quote.into())))
            }
            _ => {}
        }
    }
    fixes.retain(|fix| !fix.edits.is_empty());
    fixes
}

fn is_built_around(quote: &str, faulty: &str) -> bool {
    let is_whole = |at: usize| {
        !quote[..at].ends_with(char::is_alphanumeric)
            && !quote[at + faulty.len()..].starts_with(char::is_alphanumeric)
    };
    !faulty.is_empty()
        && quote != faulty
        && !quote.contains('…')
        && quote.match_indices(faulty).any(|(at, _)| is_whole(at))
}

/// Puts `arm` last in the `match` whose head is at `span`.
fn new_arm(file: &SourceFile, span: Span, arm: &str) -> Option<(Span, String)> {
    let lexemes = syntax::lex(file, &mut Names::default(), &mut Vec::new());
    let open = lexemes.iter().position(|it| it.span.start >= span.end && it.token == Token::OpenBrace)?;
    let mut depth = 0;
    let closes = |it: &Lexeme| {
        depth += i32::from(it.token == Token::OpenBrace) - i32::from(it.token == Token::CloseBrace);
        depth == 0
    };
    let close = open + lexemes[open..].iter().position(closes)?;
    let (last, line) = (lexemes[close - 1], file.line_span(file.line_of(lexemes[close].span.start)));
    let comma =
        if matches!(last.token, Token::Comma | Token::OpenBrace | Token::CloseBrace) { "" } else { "," };
    if last.span.end > line.start {
        return Some((Span::new(last.span.end, last.span.end), format!("{comma} {arm}")));
    }
    let (between, margin) =
        (Span::new(last.span.end, line.start), Span::new(line.start, lexemes[close].span.start));
    Some((between, format!("{comma}{}{}    {arm}\n", file.slice(between), file.slice(margin))))
}

/// Whether the finding goes, and no error lies in what the fix has written.
fn helps(
    workspace: &Workspace,
    document: &Document,
    before: &Analysis,
    finding: &Diagnostic,
    fix: &Fix,
) -> bool {
    let (old, mut text, mut written, mut copied) = (&document.file().text, String::new(), Vec::new(), 0);
    for (span, new) in &fix.edits {
        text += &old[copied..span.start as usize];
        written.push(Span::new(text.len() as u32, (text.len() + new.len()) as u32));
        text += new;
        copied = span.end as usize;
    }
    text += &old[copied..];
    let draft = Draft { workspace, texts: vec![(document.path.clone(), text)] };
    let after = Analysis::new(draft, &before.root, &document.path, None);
    let alike =
        |analysis: &Analysis| analysis.diagnostics.iter().filter(|it| it.message == finding.message).count();
    let mut errors =
        after.diagnostics.iter().filter(|it| it.is_error()).filter_map(|it| in_document(&after, it.span));
    alike(&after) < alike(before)
        && !errors.any(|error| written.iter().any(|new| error.start < new.end && new.start < error.end))
}
