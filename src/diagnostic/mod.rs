//! Errors and warnings as data. Each message is written beside the check that raises it.

mod code;
mod render;

pub use code::{Code, explanation};
pub use render::{render, render_json};

use crate::source::Span;

/// Past this many, a stage need keep no more: nobody reads them, and they could fill the memory.
pub const MAX_DIAGNOSTICS: usize = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub code: Code,
    pub message: String,
    pub span: Span,
    /// A few words to put under `span`.
    pub label: Option<String>,
    /// Other places that explain this one, perhaps in other files.
    pub notes: Vec<(Span, String)>,
    /// The suggested fix.
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn error(code: Code, span: Span, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { severity: Severity::Error, code, message, span, label: None, notes: Vec::new(), help: None }
    }

    pub fn warning(code: Code, span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, span, message) }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    pub fn note(mut self, span: Span, note: impl Into<String>) -> Self {
        self.notes.push((span, note.into()));
        self
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

/// Proof that an error has been reported, so that the program will not be lowered. Whatever stands in for faulty
/// code needs one, and only `Diagnostics` can make one.
#[derive(Clone, Copy, Debug)]
pub struct Reported(());

/// A list that, once it has been given an error, always holds one.
#[derive(Default)]
pub struct Diagnostics {
    all: Vec<Diagnostic>,
    error: Option<Reported>,
}

impl Diagnostics {
    /// Errors have room of their own, so that no number of warnings can hide one.
    pub fn push(&mut self, diagnostic: Diagnostic) -> Option<Reported> {
        let is_first_error = diagnostic.is_error() && self.error.replace(Reported(())).is_none();
        if is_first_error || self.all.len() < MAX_DIAGNOSTICS * if diagnostic.is_error() { 2 } else { 1 } {
            self.all.push(diagnostic);
        }
        self.error
    }

    pub fn error(&self) -> Option<Reported> {
        self.error
    }

    /// Lets the latest one say more.
    pub fn last_notes(&mut self) -> Option<&mut Vec<(Span, String)>> {
        self.all.last_mut().map(|diagnostic| &mut diagnostic.notes)
    }

    pub fn into_vec(self) -> Vec<Diagnostic> {
        self.all
    }
}

impl From<Vec<Diagnostic>> for Diagnostics {
    fn from(all: Vec<Diagnostic>) -> Self {
        Self { error: all.iter().any(Diagnostic::is_error).then_some(Reported(())), all }
    }
}

impl std::ops::Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.all
    }
}

/// Sorts by place, and keeps one of each thing said there: every instance of a generic item may say it.
pub fn put_in_order(diagnostics: &mut Vec<Diagnostic>) {
    diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
    let mut said = rustc_hash::FxHashSet::default();
    diagnostics.retain(|diagnostic| said.insert((diagnostic.span, diagnostic.message.clone())));
}
