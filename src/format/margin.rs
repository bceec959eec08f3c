//! Places the comments that end lines. Those that the author aligned stay aligned, in their column if the code leaves room.

/// A comment that ends a line of code, or that stands alone right under such a one.
pub struct Note {
    /// Its offset in the text, where it has no space before it yet.
    pub at: usize,
    pub line: usize,
    /// The width of the code before it.
    pub width: usize,
    /// The author's column.
    pub column: usize,
    /// The author did not pad it.
    pub is_snug: bool,
}

impl Note {
    pub fn is_aligned_with(&self, below: &Note) -> bool {
        self.line + 1 == below.line && self.column == below.column
    }
}

pub fn align(text: &str, notes: &[Note]) -> String {
    let mut aligned = String::with_capacity(text.len());
    let mut copied = 0;
    for run in notes.chunk_by(Note::is_aligned_with) {
        let is_padded = run.iter().any(|note| note.width > 0 && !note.is_snug);
        let wanted = if is_padded { run[0].column } else { 0 };
        let column = run.iter().map(|note| note.width + 1).fold(wanted, usize::max);
        for note in run {
            aligned.push_str(&text[copied..note.at]);
            aligned.extend(std::iter::repeat_n(' ', column - note.width));
            copied = note.at;
        }
    }
    aligned + &text[copied..]
}
