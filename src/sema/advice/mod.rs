//! Advice: what the author probably meant, and what to write instead.
//!
//! The rules elsewhere decide what is accepted. The functions here only choose the words for a refusal, or warn of
//! code that is valid but suspect, so a reader who wants the language can skip this folder.

mod c_pitfall;
mod category;
mod exit;
mod in_out;
mod inference;
pub mod instruction;
mod lookalike;
mod lost_write;
mod member;
pub mod mismatch;
mod operand;
mod unknown;
mod unused;

use crate::sema::Checker;
use crate::source::Span;

/// Looking for a similar name reads every name in scope. Few will read past this many messages.
const MAX_SUGGESTIONS: usize = 100;

impl Checker<'_> {
    fn has_room_for_suggestions(&self) -> bool {
        self.diagnostics.len() <= MAX_SUGGESTIONS
    }

    /// Asks "did you mean", if one of `candidates` is close to what was written.
    fn similar<'n>(&self, written: &str, candidates: impl Iterator<Item = &'n str>) -> Option<String> {
        if !self.has_room_for_suggestions() || written.len() > 100 {
            return None;
        }
        let lowered = written.to_lowercase();
        let limit = written.chars().count() / 3;
        let near = candidates.filter(|name| name.len().abs_diff(written.len()) <= limit && *name != written);
        let (distance, name) =
            near.map(|name| (strsim::damerau_levenshtein(&lowered, &name.to_lowercase()), name)).min()?;
        (distance <= limit).then(|| format!("did you mean `{name}`?"))
    }

    /// The start of an expression's text, in parentheses unless a postfix operator can follow it as it is.
    fn quoted_operand(&self, span: Span) -> String {
        let (text, mut depth) = (self.quoted(span), 0);
        let is_loose = |character: char| {
            depth += i32::from("([{".contains(character)) - i32::from(")]}".contains(character));
            depth == 0 && " *&+-~!?@|^/%=".contains(character)
        };
        if !text.starts_with('"') && text.chars().any(is_loose) { format!("({text})") } else { text }
    }
}
