//! A program analysed for the sake of one of its files, with an index of its names and values.

use std::path::{Path, PathBuf};

use super::document::Document;
use super::project;
use super::workspace::{Draft, Workspace};
use crate::diagnostic::Diagnostic;
use crate::id::IdVec;
use crate::load::{self, Files, Loaded, Module, ModuleId};
use crate::sema;
use crate::sema::index::{self, Index, NameKind};
use crate::source::{FileId, SourceFile, Sources, Span};
use crate::syntax::ast::Item;
use crate::typed::Program;

pub struct Analysis {
    pub root: PathBuf,
    pub modules: IdVec<ModuleId, Module>,
    pub sources: Sources,
    pub real_paths: IdVec<FileId, PathBuf>,
    pub program: Program,
    pub index: Index,
    pub diagnostics: Vec<Diagnostic>,
    /// Where the file that it is for starts. An offset in a document counts from there.
    pub start: u32,
}

impl Analysis {
    pub fn of(workspace: &Workspace, document: &Document) -> Self {
        Self::new(workspace.into(), &project::root_of(workspace, document), &document.path, None)
    }

    /// The program that starts at `root`, with a name being typed at `cursor` in `file`.
    pub fn new(mut files: Draft, root: &Path, file: &Path, cursor: Option<u32>) -> Self {
        let bytes = files.read(root).unwrap_or_default();
        let Loaded { modules, names, sources, diagnostics } = load::load(root, bytes, &mut files);
        let start = project::file_at(&sources, file).map_or(0, |file| file.start);
        let (program, more, index) =
            sema::survey(&modules, &names, &sources, cursor.map(|offset| start + offset));
        let real_paths = sources.files.iter().map(|file| project::real_path(file.name.as_ref())).collect();
        let diagnostics = [diagnostics, more].concat();
        Self { root: root.into(), modules, sources, real_paths, program, index, diagnostics, start }
    }

    /// The name that an offset of the document is in or just after, and its definition.
    pub fn reference_at(&self, offset: u32) -> Option<(Span, Span)> {
        self.index
            .references
            .iter()
            .copied()
            .find(|(name, _)| (name.start..=name.end).contains(&(self.start + offset)))
    }

    pub fn file_of(&self, span: Span) -> &SourceFile {
        &self.sources.files[self.sources.file_of(span.start)]
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.modules.iter().flat_map(|module| &module.items).map(|item| &**item)
    }

    /// The definitions of all but locals and modules.
    pub fn kinds(&self) -> impl Iterator<Item = (Span, NameKind)> {
        self.items().flat_map(|item| {
            let parameters = item.type_parameters.iter().map(|&name| (name, NameKind::Type));
            let names = [(item.name, NameKind::of(&item.kind))].into_iter().chain(index::members(&item.kind));
            names.chain(parameters).map(|(name, kind)| (name.span, kind))
        })
    }
}
