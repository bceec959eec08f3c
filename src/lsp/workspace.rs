//! The open documents, which hide the files of the same names, and places as the protocol writes them.
//!
//! The compiler drops a byte-order mark and makes every line break `\n`. Neither moves a line, and only the mark
//! moves a column.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::{fs, io};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::source::{SourceFile, Sources, Span};
use crate::{Disk, Files, loader};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub struct Document {
    /// As the editor spells it.
    pub uri: String,
    pub path: PathBuf,
    pub version: Option<i64>,
    pub line_break: &'static str,
    has_mark: bool,
    /// Just this file, so that its spans are those of a program whose root it is.
    sources: Sources,
}

impl Document {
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

fn range(file: &SourceFile, span: Span, has_mark: bool) -> Value {
    let position = |offset| {
        let line = file.line_of(offset);
        let before = file.slice(Span::new(file.line_span(line).start, offset));
        json!({ "line": line - 1, "character": before.encode_utf16().count() + usize::from(line == 1 && has_mark) })
    };
    json!({ "start": position(span.start), "end": position(span.end) })
}

#[derive(Default)]
pub struct Workspace {
    documents: BTreeMap<PathBuf, Document>,
    /// Copies of the files that are built into the compiler, for the editor to show.
    library: OnceCell<Option<TempDir>>,
}

impl Workspace {
    pub fn set(&mut self, uri: &str, text: &str, version: Option<i64>) {
        let (path, mut sources) = (path_of(uri), Sources::default());
        loader::add_source(&path, text.into(), &mut sources).expect("a string is UTF-8");
        let line_break = if text.contains("\r\n") { "\r\n" } else { "\n" };
        let has_mark = text.starts_with('\u{FEFF}');
        self.close(uri);
        self.documents.insert(
            identity(&path),
            Document { uri: uri.into(), path, version, line_break, has_mark, sources },
        );
    }

    pub fn close(&mut self, uri: &str) {
        self.documents.retain(|_, document| document.uri != uri);
    }

    pub fn document(&self, uri: &str) -> Option<&Document> {
        self.documents.values().find(|document| document.uri == uri).or_else(|| self.at(&path_of(uri)))
    }

    fn at(&self, path: &Path) -> Option<&Document> {
        self.documents.get(&identity(path))
    }

    /// Leaves out the copies of built-in files, which use intrinsics that a program cannot.
    pub fn programs(&self) -> impl Iterator<Item = &Document> {
        let library = self.library.get().and_then(Option::as_ref);
        self.documents
            .values()
            .filter(move |document| library.is_none_or(|copies| !document.path.starts_with(copies)))
    }

    /// Nothing if the span is in a built-in file that cannot be copied out.
    pub fn location(&self, sources: &Sources, span: Span) -> Option<Value> {
        let file = &sources.files[sources.file_of(span.start)];
        let mut path = PathBuf::from(&file.name);
        if is_built_in(sources, span) {
            path =
                self.library.get_or_init(|| TempDir::with_prefix("tercet").ok()).as_ref()?.path().join(path);
            fs::create_dir_all(path.parent()?).ok()?;
            if !path.exists() {
                fs::write(&path, &file.text).ok()?;
            }
        }
        let (uri, has_mark) = match self.at(&path) {
            Some(document) => (document.uri.clone(), document.has_mark),
            None => (format!("file://{}", percent_encode(path.as_os_str().as_bytes(), ESCAPED)), false),
        };
        Some(json!({ "uri": uri, "range": range(file, span, has_mark) }))
    }
}

/// Every document has an absolute path, and so has all that it imports from the disk.
pub fn is_built_in(sources: &Sources, span: Span) -> bool {
    !sources.files[sources.file_of(span.start)].name.starts_with('/')
}

impl Files for &Workspace {
    type Identity = PathBuf;

    fn identify(&mut self, path: &Path) -> io::Result<PathBuf> {
        if self.at(path).is_some() { Ok(identity(path)) } else { path.canonicalize() }
    }

    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        self.at(path).map_or_else(|| Disk::default().read(path), |open| Ok(open.file().text.clone().into()))
    }
}

/// Sees through symbolic links, even to the folder of a file that has not been saved yet.
fn identity(path: &Path) -> PathBuf {
    let unsaved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(unsaved).unwrap_or_else(|| path.into())
}

/// A document that is no file, such as `untitled:1`, gets a path with nothing beside it.
fn path_of(uri: &str) -> PathBuf {
    let Some(rest) = uri.strip_prefix("file:") else { return format!("/{uri}/unsaved.tct").into() };
    let path =
        rest.strip_prefix("//").map_or(rest, |rest| rest.trim_start_matches(|character| character != '/'));
    Path::new("/").join(OsString::from_vec(percent_decode_str(path).collect()))
}
