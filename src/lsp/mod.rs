//! `tercet lsp`: the Language Server Protocol on standard input and output.
//!
//! The only state is the text of the open documents. Every answer comes from a fresh analysis, so none is stale.

mod analysis;
mod client;
mod colours;
mod completion;
mod diagnostics;
mod document;
mod fixes;
mod hover;
mod outline;
mod project;
mod references;
mod signature;
mod transport;
mod workspace;

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{self, PathBuf};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, json};

use analysis::Analysis;
use client::Client;
use diagnostics::Publisher;
use document::Document;
use references::Uses;
use transport::Incoming;
use workspace::{Workspace, path_of};

use crate::source::Span;

type Answer = Result<Value, (ErrorCode, String)>;

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    #[default]
    Starting,
    Running,
    ShutDown,
}

#[derive(Default)]
struct Server {
    phase: Phase,
    client: Client,
    workspace: Workspace,
    publisher: Publisher,
    has_changes: bool,
}

/// Serves one editor until it leaves, and says whether it asked for a shutdown first.
pub fn serve(import_folders: &[PathBuf]) -> io::Result<bool> {
    let (mut server, inbox) = (Server::default(), transport::listen());
    server.workspace.import_folders = import_folders
        .iter()
        .map(|folder| path::absolute(folder).map(|it| project::real_path(&it)))
        .collect::<Result<_, _>>()?;
    loop {
        // A burst of keystrokes is checked once, at its end.
        let message = match inbox.try_recv() {
            Ok(message) => message,
            Err(_) => {
                server.publish()?;
                let Ok(message) = inbox.recv() else { break };
                message
            }
        };
        match message {
            Incoming::Message { message: Message::Request(request), .. } => {
                server.publish()?;
                transport::send(server.respond(request))?;
            }
            Incoming::Message { message: Message::Notification(note), .. } if note.method == "exit" => break,
            Incoming::Message { message: Message::Notification(note), is_exact } => {
                server.take_note(&note, is_exact);
            }
            Incoming::Message { message: Message::Response(_), .. } => {}
            Incoming::Unreadable { error, may_change_text } => {
                if may_change_text {
                    server.workspace.distrust(None);
                }
                transport::refuse(&error)?;
            }
        }
    }
    Ok(server.phase == Phase::ShutDown)
}

/// A fault in the compiler costs one answer, and not the editor's session.
fn guarded<R>(work: impl FnOnce() -> R) -> Option<R> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

impl Server {
    fn publish(&mut self) -> io::Result<()> {
        if !std::mem::take(&mut self.has_changes) {
            return Ok(());
        }
        self.publisher.check(&self.workspace, &self.client).into_iter().try_for_each(transport::send)
    }

    /// A notification has no reply, so one that makes no sense is dropped.
    fn take_note(&mut self, Notification { method, params }: &Notification, is_exact: bool) {
        if self.phase != Phase::Running {
            return;
        }
        let document = &params["textDocument"];
        let (uri, version) = (document["uri"].as_str(), document["version"].as_i64());
        let has_exact_text = match (method.as_str(), uri) {
            ("textDocument/didOpen", Some(uri)) => {
                let text = document["text"].as_str();
                text.inspect(|text| self.workspace.open(uri, text, version)).is_some() && is_exact
            }
            ("textDocument/didChange", _) if params["contentChanges"] == json!([]) => return,
            ("textDocument/didChange", Some(uri)) => {
                let text = whole_text(&params["contentChanges"]);
                text.inspect(|text| self.workspace.change(uri, text, version)).is_some() && is_exact
            }
            ("textDocument/didChange", None) => false,
            ("textDocument/didClose", Some(uri)) => {
                self.workspace.close(uri);
                true
            }
            ("textDocument/didSave" | "workspace/didChangeWatchedFiles", _) => true,
            _ => return,
        };
        if !has_exact_text {
            self.workspace.distrust(uri);
        }
        self.has_changes = true;
    }

    fn respond(&mut self, Request { id, method, params }: Request) -> Response {
        let fault = || Err((ErrorCode::InternalError, "the compiler failed; see its standard error".into()));
        match guarded(|| self.answer(&method, &params)).unwrap_or_else(fault) {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        }
    }

    fn answer(&mut self, method: &str, params: &Value) -> Answer {
        let (workspace, client) = (&self.workspace, &self.client);
        let document = || {
            let document = params["textDocument"]["uri"].as_str().and_then(|uri| workspace.document(uri));
            document.ok_or((ErrorCode::InvalidParams, "the document is not open".to_owned()))
        };
        let offset = |position| {
            document()?
                .offset(position)
                .ok_or((ErrorCode::InvalidParams, "the position is not valid".to_owned()))
        };
        let place = || Ok((document()?, offset(&params["position"])?));
        let refused = |reason| (ErrorCode::RequestFailed, reason);
        let analysed = || place().map(|(document, offset)| (Analysis::of(workspace, document), offset));
        match (self.phase, method) {
            (Phase::Starting, "initialize") => {
                self.phase = Phase::Running;
                self.client = Client::with(&params["capabilities"]);
                let folders =
                    params["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
                self.workspace.editor_folders =
                    folders.chain([&params["rootUri"]]).filter_map(Value::as_str).map(path_of).collect();
                self.workspace.editor_folders.dedup();
                Ok(introduction(&self.client))
            }
            (Phase::Starting, _) => Err((ErrorCode::ServerNotInitialized, "send `initialize` first".into())),
            (Phase::ShutDown, _) => Err((ErrorCode::InvalidRequest, "the server has shut down".into())),
            (_, "initialize") => Err((ErrorCode::InvalidRequest, "the server is already initialised".into())),
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (_, "textDocument/hover") => {
                analysed().map(|(analysis, at)| hover::at(workspace, client, &analysis, at).into())
            }
            (_, "textDocument/definition") => analysed().map(|(analysis, at)| {
                let reference = analysis.reference_at(at);
                reference.and_then(|(_, definition)| workspace.location(&analysis.sources, definition)).into()
            }),
            (_, "textDocument/completion") => {
                place().map(|(document, at)| completion::at(workspace, client, document, at))
            }
            (_, "textDocument/references") => analysed().map(|(analysis, at)| {
                let with_definition = params["context"]["includeDeclaration"] == true;
                Uses::of(workspace, analysis, at).map(|uses| uses.locations(with_definition)).into()
            }),
            (_, "textDocument/prepareRename") => {
                let (analysis, at) = analysed()?;
                let name = references::renameable(&analysis, at).map_err(refused)?;
                Ok(workspace.location(&analysis.sources, name).map(|mut it| it["range"].take()).into())
            }
            (_, "textDocument/rename") => {
                let ((analysis, at), new) = (analysed()?, params["newName"].as_str().unwrap_or_default());
                references::renameable(&analysis, at).map_err(refused)?;
                Uses::of(workspace, analysis, at)
                    .map_or(Ok(Value::Null), |uses| uses.rename(workspace, new))
                    .map_err(refused)
            }
            (_, "textDocument/signatureHelp") => {
                let (analysis, at) = analysed()?;
                Ok(signature::at(client, document()?, &analysis, at).into())
            }
            (_, "textDocument/codeAction") => {
                let range = Span::new(offset(&params["range"]["start"])?, offset(&params["range"]["end"])?);
                Ok(fixes::within(workspace, client, document()?, range, &params["context"]))
            }
            (_, "textDocument/semanticTokens/full") => {
                document().map(|document| colours::of(document, &Analysis::of(workspace, document)))
            }
            (_, "textDocument/documentSymbol") => document().map(|document| outline::of(document, client)),
            (_, "textDocument/formatting") => document().map(formatting),
            _ => Err((ErrorCode::MethodNotFound, format!("there is no method `{method}`"))),
        }
    }
}

/// The text after some changes, unless the last is to a range, which the server has not asked for.
fn whole_text(changes: &Value) -> Option<&str> {
    changes.as_array()?.last().filter(|change| change["range"].is_null())?["text"].as_str()
}

fn introduction(client: &Client) -> Value {
    const WHOLE_TEXT: u8 = 1;
    json!({
        "serverInfo": { "name": "tercet", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "textDocumentSync": { "openClose": true, "change": WHOLE_TEXT, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "completionProvider": { "triggerCharacters": [".", ":"] },
            "signatureHelpProvider": { "triggerCharacters": ["(", ","] },
            "referencesProvider": true,
            "renameProvider": if client.prepares_renames { json!({ "prepareProvider": true }) } else { json!(true) },
            "codeActionProvider": if client.takes_actions { json!({ "codeActionKinds": ["quickfix"] }) } else { json!(false) },
            "semanticTokensProvider": { "legend": colours::legend(), "full": true },
            "documentSymbolProvider": true,
            "documentFormattingProvider": true,
        },
    })
}

/// One edit that replaces everything, or none if the text is in doubt, has a syntax error or is in shape already.
fn formatting(document: &Document) -> Value {
    let file = document.file();
    let formatted =
        crate::format::format(&file.text).filter(|formatted| document.is_exact && *formatted != file.text);
    let range = document.range(Span::new(0, file.text.len() as u32));
    let edit = |text: String| json!({ "range": range, "newText": text.replace('\n', document.line_break()) });
    formatted.into_iter().map(edit).collect()
}
