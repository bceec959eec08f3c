//! The open documents, which hide the files of the same names.
//!
//! Links let one file be open under several paths. Each of those is a document with a text of its own.

use std::cell::OnceCell;
use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::{fs, io};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::document::{Document, range};
use crate::load::{Disk, Files};
use crate::source::{Sources, Span};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

#[derive(Default)]
pub struct Workspace {
    /// The one that changed last is last.
    documents: Vec<Document>,
    /// Copies of the files that are built into the compiler, for the editor to show.
    library: OnceCell<Option<TempDir>>,
    pub import_folders: Vec<PathBuf>,
    /// Those that the editor has open.
    pub editor_folders: Vec<PathBuf>,
}

impl Workspace {
    pub fn open(&mut self, uri: &str, text: &str, version: Option<i64>) {
        self.documents.retain(|document| document.uri != uri);
        self.documents.push(Document::new(uri.into(), path_of(uri), text, version));
    }

    pub fn change(&mut self, uri: &str, text: &str, version: Option<i64>) {
        let uri = self.document(uri).map_or(uri, |document| &document.uri).to_owned();
        self.open(&uri, text, version);
    }

    pub fn close(&mut self, uri: &str) {
        if let Some(index) = self.index_of(uri) {
            self.documents.remove(index);
        }
    }

    /// Notes that the editor's text may differ from ours, until it sends the whole again. With no URI, any may.
    pub fn distrust(&mut self, uri: Option<&str>) {
        let affected = match uri {
            Some(uri) => self.index_of(uri).map_or(0..0, |index| index..index + 1),
            None => 0..self.documents.len(),
        };
        self.documents[affected].iter_mut().for_each(|document| document.is_exact = false);
    }

    pub fn document(&self, uri: &str) -> Option<&Document> {
        self.index_of(uri).map(|index| &self.documents[index])
    }

    /// An editor may escape one URI in several ways.
    fn index_of(&self, uri: &str) -> Option<usize> {
        let (documents, path) = (&self.documents, path_of(uri));
        let as_spelled = documents.iter().position(|document| document.uri == uri);
        as_spelled.or_else(|| documents.iter().rposition(|document| document.path == path))
    }

    /// The document that stands in for a file: the one with that very path, or else the latest to change.
    pub fn at(&self, path: &Path) -> Option<&Document> {
        self.documents.iter().rfind(|document| document.path == path).or_else(|| {
            let file = Identity::of(path);
            self.documents.iter().rfind(|document| Identity::of(&document.path) == file)
        })
    }

    /// Leaves out the copies of built-in files, which use intrinsics that a program cannot.
    pub fn programs(&self) -> impl Iterator<Item = &Document> {
        let library = self.library.get().and_then(Option::as_ref);
        self.documents
            .iter()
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

/// The workspace as it would be if some files held other texts.
pub struct Draft<'a> {
    pub workspace: &'a Workspace,
    pub texts: Vec<(PathBuf, String)>,
}

impl<'a> From<&'a Workspace> for Draft<'a> {
    fn from(workspace: &'a Workspace) -> Self {
        Self { workspace, texts: Vec::new() }
    }
}

impl Files for Draft<'_> {
    type Identity = Identity;

    fn identify(&mut self, path: &Path) -> io::Result<Identity> {
        match Disk::default().identify(path) {
            Err(_) if self.workspace.at(path).is_some() => Ok(Identity::of(path)),
            saved => saved.map(Identity::Saved),
        }
    }

    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        let drafted = self.texts.iter().find(|(drafted, _)| drafted == path).map(|(_, text)| text);
        let text = drafted.or_else(|| Some(&self.workspace.at(path)?.text));
        text.map_or_else(|| Disk::default().read(path), |text| Ok(text.clone().into()))
    }

    fn folders(&self) -> &[PathBuf] {
        &self.workspace.import_folders
    }
}

/// Which file a path leads to. Saving can change that, so it is never kept.
#[derive(PartialEq, Eq, Hash)]
pub enum Identity {
    Saved(<Disk as Files>::Identity),
    /// The path that it will have, without links to folders.
    Unsaved(PathBuf),
}

impl Identity {
    fn of(path: &Path) -> Self {
        let in_real_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
        let unsaved = |_| Self::Unsaved(in_real_folder().unwrap_or_else(|| path.into()));
        Disk::default().identify(path).map_or_else(unsaved, Self::Saved)
    }
}

/// A document that is no file, such as `untitled:1`, gets a path with nothing beside it.
pub fn path_of(uri: &str) -> PathBuf {
    let Some(rest) = uri.strip_prefix("file:") else { return format!("/{uri}/unsaved.tct").into() };
    let path =
        rest.strip_prefix("//").map_or(rest, |rest| rest.trim_start_matches(|character| character != '/'));
    Path::new("/").join(OsString::from_vec(percent_decode_str(path).collect()))
}
