//! Source text, and places in it.

use crate::id::{IdVec, id};

id!(
    /// A source file.
    FileId
);

/// A range of bytes. All files share one space of offsets, so a span also says which file it is in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: u32, end: u32) -> Self {
        Self { start, end }
    }

    /// The smallest span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span::new(self.start.min(other.start), self.end.max(other.end))
    }
}

/// A place as people count it: from 1, with columns in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub file: FileId,
    pub line: u32,
    pub column: u32,
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    /// The path as messages show it.
    pub name: String,
    pub text: String,
    /// The offset that spans give to the first byte.
    pub start: u32,
    line_starts: Vec<u32>,
    is_ascii: bool,
}

impl SourceFile {
    /// The line, counted from 1, that holds a span's offset.
    pub fn line_of(&self, offset: u32) -> u32 {
        self.line_starts.partition_point(|&start| start <= offset) as u32
    }

    /// The same, but quick if the offset is within a few lines of `previous`, as the next statement mostly is.
    pub fn line_near(&self, previous: u32, offset: u32) -> u32 {
        const REACH: usize = 8;
        let first = (previous as usize).saturating_sub(REACH);
        let near = self.line_starts.get(first..first + 2 * REACH).unwrap_or_default();
        match near.iter().filter(|&&start| start <= offset).count() {
            0 => self.line_of(offset),
            passed if passed == near.len() => self.line_of(offset),
            passed => (first + passed) as u32,
        }
    }

    /// A line without its line break.
    pub fn line_span(&self, line: u32) -> Span {
        let end_of_text = self.start + self.text.len() as u32;
        let end = self.line_starts.get(line as usize).map_or(end_of_text, |next| next - 1);
        Span::new(self.line_starts[line as usize - 1], end)
    }

    pub fn slice(&self, span: Span) -> &str {
        &self.text[(span.start - self.start) as usize..(span.end - self.start) as usize]
    }
}

/// Every file of one compilation.
#[derive(Debug, Default)]
pub struct Sources {
    pub files: IdVec<FileId, SourceFile>,
}

impl Sources {
    /// Adds a file whose lines end in `\n`.
    pub fn add(&mut self, name: String, text: String) -> FileId {
        // The gap keeps one file's end from being the next one's start.
        let start = self.files.last().map_or(0, |last| last.start + last.text.len() as u32 + 1);
        let after_breaks = memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| start + at as u32 + 1);
        let line_starts = std::iter::once(start).chain(after_breaks).collect();
        self.files.push(SourceFile { name, is_ascii: text.is_ascii(), text, start, line_starts })
    }

    pub fn file_of(&self, offset: u32) -> FileId {
        FileId::new(self.files.partition_point(|file| file.start <= offset) - 1)
    }

    pub fn text(&self, span: Span) -> &str {
        self.files[self.file_of(span.start)].slice(span)
    }

    pub fn locate(&self, offset: u32) -> Location {
        let id = self.file_of(offset);
        let file = &self.files[id];
        let line = file.line_of(offset);
        let before = file.slice(Span::new(file.line_span(line).start, offset));
        let width = if file.is_ascii { before.len() } else { before.chars().count() };
        Location { file: id, line, column: width as u32 + 1 }
    }
}
