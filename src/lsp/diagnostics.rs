//! Errors and warnings. Each open document is checked as a part of its program, and each finding goes to its own file.

use std::collections::BTreeMap;

use lsp_server::Notification;
use rustc_hash::FxHashSet;
use serde_json::{Value, json};

use super::client::Client;
use super::project;
use super::workspace::{Draft, Workspace, is_built_in};
use crate::Compilation;
use crate::diagnostic::Diagnostic;
use crate::load::Files;
use crate::source::Sources;

#[derive(Default)]
pub struct Publisher {
    /// The files for which the editor is showing something, and has to be told when that is gone.
    marked: Vec<String>,
}

impl Publisher {
    pub fn check(&mut self, workspace: &Workspace, client: &Client) -> Vec<Notification> {
        let mut files: BTreeMap<String, Vec<Value>> =
            self.marked.drain(..).map(|uri| (uri, Vec::new())).collect();
        let (mut said, mut checked) = (FxHashSet::default(), FxHashSet::default());
        for document in workspace.programs() {
            files.entry(document.uri.clone()).or_default();
            let findings = super::guarded(|| {
                let (root, mut files) = (project::root_of(workspace, document), Draft::from(workspace));
                if !checked.insert(root.clone()) {
                    return Vec::new();
                }
                let text = files.read(&root).unwrap_or_default();
                let Compilation { diagnostics, sources, .. } = Compilation::new(&root, text, &mut files);
                diagnostics
                    .iter()
                    .filter_map(|found| translate(workspace, client, &sources, found))
                    .collect::<Vec<_>>()
            });
            for (uri, finding) in findings.into_iter().flatten() {
                if said.insert(format!("{uri} {} {}", finding["range"], finding["message"])) {
                    files.entry(uri).or_default().push(finding);
                }
            }
        }
        self.marked
            .extend(files.iter().filter(|(_, findings)| !findings.is_empty()).map(|(uri, _)| uri.clone()));
        let notification = |(uri, findings): (String, Vec<Value>)| {
            let mut params = json!({ "uri": uri, "diagnostics": findings });
            if client.takes_versions
                && let Some(version) = workspace.document(&uri).and_then(|document| document.version)
            {
                params["version"] = version.into();
            }
            Notification::new("textDocument/publishDiagnostics".into(), params)
        };
        files.into_iter().map(notification).collect()
    }
}

/// A finding, and the URI of its file. One inside `std` is shown where the user's code asked for that instance.
fn translate(
    workspace: &Workspace,
    client: &Client,
    sources: &Sources,
    diagnostic: &Diagnostic,
) -> Option<(String, Value)> {
    let Diagnostic { code, message, span, label, notes, help, .. } = diagnostic;
    let mut places = [*span].into_iter().chain(notes.iter().map(|&(span, _)| span));
    let location =
        workspace.location(sources, places.find(|&span| !is_built_in(sources, span)).unwrap_or_default())?;
    let mut lines: Vec<String> = [message].into_iter().chain(label).cloned().collect();
    if !client.shows_related_places {
        lines.extend(notes.iter().map(|(_, note)| format!("note: {note}")));
    }
    lines.extend(help.iter().map(|help| format!("help: {help}")));
    let mut finding = json!({
        "range": location["range"],
        "severity": if diagnostic.is_error() { 1 } else { 2 },
        "code": code.to_string(),
        "source": "tercet",
        "message": lines.join("\n"),
    });
    if client.shows_related_places {
        let related = notes.iter().filter_map(|(span, note)| {
            Some(json!({ "location": workspace.location(sources, *span)?, "message": note }))
        });
        finding["relatedInformation"] = related.collect();
    }
    Some((location["uri"].as_str()?.into(), finding))
}
