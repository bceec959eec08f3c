//! The formatter. It changes only white space, and keeps the author's line breaks.
//!
//! The text is cut into tokens and comments (`piece`), the tree says what each ambiguous token is (`role`), and
//! the pieces are written out again (`layout`, `spacing`, `margin`).

mod layout;
mod margin;
mod piece;
mod role;
mod spacing;

use std::path::Path;

pub use self::piece::{Piece, cut};
use crate::diagnostic::Diagnostic;
use crate::load;
use crate::source::{SourceFile, Sources};
use crate::syntax::{self, Names};

/// The source in the one style, or `None` if it has syntax errors.
pub(crate) fn format(source: &str) -> Option<String> {
    let mut sources = Sources::default();
    let file = load::add_source(Path::new(""), source.into(), &mut sources).ok()?;
    format_file(&sources.files[file], &mut Vec::new())
}

/// Gives `None` after reporting syntax errors, or with no report if the result would differ in more than white space.
pub(crate) fn format_file(file: &SourceFile, diagnostics: &mut Vec<Diagnostic>) -> Option<String> {
    let tree = syntax::parse(file, &mut Names::default(), diagnostics);
    if diagnostics.iter().any(Diagnostic::is_error) {
        return None;
    }
    let mut pieces = piece::cut(file);
    role::assign(&mut pieces, &tree);

    let mut sources = Sources::default();
    let result = sources.add(String::new(), layout::write(&pieces));
    let again = piece::cut(&sources.files[result]);
    let is_same =
        pieces.len() == again.len() && pieces.iter().zip(&again).all(|(a, b)| a.lines().eq(b.lines()));
    is_same.then(|| std::mem::take(&mut sources.files[result].text))
}
