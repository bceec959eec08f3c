//! The text of one open document, and places in it as the protocol writes them.
//!
//! The compiler drops a byte-order mark and makes every line break `\n`. Neither moves a line, and only the mark
//! moves a column.

use std::path::PathBuf;

use serde_json::{Value, json};

use crate::load;
use crate::source::{SourceFile, Sources, Span};

pub struct Document {
    /// As the editor spells it.
    pub uri: String,
    pub path: PathBuf,
    pub version: Option<i64>,
    /// As the editor sent it.
    pub text: String,
    /// Whether `file` is known to hold what the editor has. If not, an edit made from it would destroy text.
    pub is_exact: bool,
    pub has_mark: bool,
    /// Just this file, so that its spans are those of a program whose root it is.
    sources: Sources,
}

impl Document {
    pub fn new(uri: String, path: PathBuf, text: &str, version: Option<i64>) -> Self {
        let mut sources = Sources::default();
        // Text that looks like a binary file is refused, and leaves the file empty.
        let is_exact = load::add_source(&path, text.into(), &mut sources).is_ok();
        let has_mark = text.starts_with('\u{FEFF}');
        Self { uri, path, version, text: text.into(), is_exact, has_mark, sources }
    }

    pub fn line_break(&self) -> &'static str {
        if self.text.contains("\r\n") { "\r\n" } else { "\n" }
    }

    pub fn file(&self) -> &SourceFile {
        self.sources.files.first().expect("the document's own text")
    }

    /// A position beyond the end of its line, or of the text, stands for that end.
    pub fn offset(&self, position: &Value) -> Option<u32> {
        let (line, column) = (position["line"].as_u64()?, position["character"].as_u64()?);
        let (file, end) = (self.file(), self.file().text.len() as u32);
        if line >= file.line_of(end).into() {
            return Some(end);
        }
        let span = file.line_span(line as u32 + 1);
        let mut units = u64::from(line == 0 && self.has_mark);
        let found = file.slice(span).char_indices().find(|(_, character)| {
            units += character.len_utf16() as u64;
            units > column
        });
        Some(found.map_or(span.end, |(at, _)| span.start + at as u32))
    }

    pub fn range(&self, span: Span) -> Value {
        range(self.file(), span, self.has_mark)
    }
}

pub fn range(file: &SourceFile, span: Span, has_mark: bool) -> Value {
    let position = |offset| {
        let line = file.line_of(offset);
        let before = file.slice(Span::new(file.line_span(line).start, offset));
        json!({ "line": line - 1, "character": before.encode_utf16().count() + usize::from(line == 1 && has_mark) })
    };
    json!({ "start": position(span.start), "end": position(span.end) })
}
