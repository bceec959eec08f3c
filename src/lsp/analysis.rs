//! A document analysed as the root of a program, with an index of its names and values.

use super::document::Document;
use super::workspace::Workspace;
use crate::id::IdVec;
use crate::load::{self, Loaded};
use crate::load::{Module, ModuleId};
use crate::sema::{self, index::Index};
use crate::source::{Sources, Span};
use crate::typed::Program;

pub struct Analysis {
    pub modules: IdVec<ModuleId, Module>,
    pub sources: Sources,
    pub program: Program,
    pub index: Index,
}

impl Analysis {
    pub fn of(workspace: &Workspace, document: &Document) -> Self {
        Self::of_text(workspace, document, document.file().text.clone(), None)
    }

    /// As if the document held `text`, with a name being typed at `cursor`.
    pub fn of_text(
        mut workspace: &Workspace,
        document: &Document,
        text: String,
        cursor: Option<u32>,
    ) -> Self {
        let Loaded { modules, names, sources, .. } = load::load(&document.path, text.into(), &mut workspace);
        let (program, index) = sema::survey(&modules, &names, &sources, cursor);
        Self { modules, sources, program, index }
    }

    /// The name that an offset is in or just after, and its definition.
    pub fn reference_at(&self, offset: u32) -> Option<(Span, Span)> {
        self.index.references.iter().copied().find(|(name, _)| (name.start..=name.end).contains(&offset))
    }
}
