//! Reporting: what every message has in common.

use super::Checker;
use crate::diagnostic::{Code, Diagnostic, MAX_DIAGNOSTICS, Severity};
use crate::id::id;
use crate::source::Span;
use crate::typed::{ExprId, ExprKind, TypeId, excerpt};

id!(InstanceId);

const MAX_INSTANCE_NOTES: usize = 4;
/// Looking for a similar name reads every name in scope. Few will read past this many messages.
const MAX_SUGGESTIONS: usize = 100;

/// Who asked for an instance of a generic item.
pub(super) struct Instance {
    pub name: String,
    pub span: Span,
    pub is_in_user_code: bool,
    pub parent: Option<InstanceId>,
    pub depth: u32,
}

impl Checker<'_> {
    pub(super) fn report(&mut self, mut diagnostic: Diagnostic) {
        self.frame.has_errors |= diagnostic.severity == Severity::Error;
        // A limit on the whole program is passed only once, so the check after the trial would not report it.
        if self.context.is_on_trial && !matches!(diagnostic.code, Code::TooDeep | Code::TooLarge) {
            return;
        }
        // Errors have room of their own, so that no number of warnings can hide one.
        if self.diagnostics.len() >= MAX_DIAGNOSTICS * if diagnostic.is_error() { 2 } else { 1 } {
            return;
        }
        if let Some(pointer) = self.frame.indexed_array_pointer
            && matches!(diagnostic.code, Code::Mismatch | Code::BadOperand | Code::UnknownMember)
        {
            let pointer = self.quoted(pointer);
            diagnostic =
                diagnostic.help(format!("`{pointer}[i]` counts whole arrays; an item is `(*{pointer})[i]`"));
        }
        let instances = &self.tables.instances;
        let mut chain =
            std::iter::successors(self.context.instance, |&id| instances[id].parent).map(|id| &instances[id]);
        // The user cannot mend `std`, so the error moves to the call that led there.
        if self.is_builtin()
            && let Some(instance) = chain.find(|instance| instance.is_in_user_code)
        {
            let inside = std::mem::replace(&mut diagnostic.span, instance.span);
            diagnostic
                .notes
                .push((inside, diagnostic.label.take().unwrap_or_else(|| "it is needed here".into())));
            diagnostic.label = Some(format!("`{}` is instantiated here", instance.name));
        }
        let mut last_span = None;
        let chain = chain.filter(|instance| last_span.replace(instance.span) != Some(instance.span));
        for instance in chain.take(MAX_INSTANCE_NOTES) {
            diagnostic.notes.push((instance.span, format!("`{}` is instantiated here", instance.name)));
        }
        if self.reported.insert((diagnostic.code, diagnostic.span)) {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Reports an error, and yields an expression that causes no more of them.
    pub(super) fn fail(&mut self, diagnostic: Diagnostic) -> ExprId {
        let span = diagnostic.span;
        self.report(diagnostic);
        self.error_at(span)
    }

    /// Stands in for an expression whose error has been reported.
    pub(super) fn error_at(&mut self, span: Span) -> ExprId {
        self.rvalue(ExprKind::Error, TypeId::ERROR, span)
    }

    /// A type's name, in backticks.
    pub(super) fn shown(&self, ty: TypeId) -> String {
        if ty == TypeId::VOID { "no value".into() } else { format!("`{}`", self.program.types.name(ty)) }
    }

    /// The start of some source text.
    pub(super) fn quoted(&self, span: Span) -> String {
        excerpt(self.sources, span)
    }

    /// The text of the file before `span`, and after it.
    pub(super) fn text_around(&self, span: Span) -> (&str, &str) {
        let file = &self.sources.files[self.sources.locate(span.start).file];
        let end = file.start + file.text.len() as u32;
        (file.slice(Span::new(file.start, span.start)), file.slice(Span::new(span.end, end)))
    }

    pub(super) fn has_room_for_suggestions(&self) -> bool {
        self.diagnostics.len() <= MAX_SUGGESTIONS
    }

    /// Asks "did you mean", if one of `candidates` is close to what was written.
    pub(super) fn similar<'n>(
        &self,
        written: &str,
        candidates: impl Iterator<Item = &'n str>,
    ) -> Option<String> {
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
}

/// `1 argument`, `2 arguments`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
