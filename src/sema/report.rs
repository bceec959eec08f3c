//! Reporting: what every message has in common.

use super::Checker;
use crate::diagnostic::{Code, Diagnostic, Reported};
use crate::id::id;
use crate::source::Span;
use crate::typed::{ExprId, ExprKind, TypeId, excerpt};

id!(InstanceId);

const MAX_INSTANCE_NOTES: usize = 4;

/// Who asked for an instance of a generic item.
pub struct Instance {
    pub name: String,
    pub span: Span,
    pub is_in_user_code: bool,
    /// The advice for any error inside, if an argument is the likely cause.
    pub help: Option<String>,
    pub parent: Option<InstanceId>,
    pub depth: u32,
}

impl Checker<'_> {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        let is_error = diagnostic.is_error();
        let reported = match &mut self.context.trial {
            // A limit on the whole program is passed only once, so the check after the trial would not report it.
            Some(trial) if !matches!(diagnostic.code, Code::TooDeep | Code::TooLarge) => {
                trial.push(diagnostic)
            }
            _ => {
                let diagnostic = self.placed_for_user(diagnostic);
                match self.reported.insert((diagnostic.code, diagnostic.span)) {
                    true => self.diagnostics.push(diagnostic),
                    false => self.diagnostics.error(),
                }
            }
        };
        self.frame.error = self.frame.error.or(reported.filter(|_| is_error));
    }

    /// Gives up on the code at `span`, because of an error that has been reported. If none has, this reports one,
    /// so a program that is accepted never holds a gap.
    #[cold]
    pub fn give_up(&mut self, span: Span) -> Reported {
        let known = self.context.trial.as_ref().and_then(|trial| trial.error()).or(self.diagnostics.error());
        let reported = known.unwrap_or_else(|| {
            let error = Diagnostic::error(Code::CannotInfer, span, "the compiler could not check this")
                .help("it should have said why, so please report this program");
            let list = self.context.trial.as_mut().unwrap_or(&mut self.diagnostics);
            list.push(error).expect("an error has just been added")
        });
        *self.frame.error.insert(reported)
    }

    /// Passes on the result of a step that yields nothing only after an error.
    #[inline]
    pub fn checked<T>(&mut self, result: Option<T>, span: Span) -> Option<T> {
        if result.is_none() {
            self.give_up(span);
        }
        result
    }

    /// Adds how the user's code led there.
    fn placed_for_user(&self, mut diagnostic: Diagnostic) -> Diagnostic {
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
        if self.layer().is_built_in()
            && let Some(instance) = chain.find(|instance| instance.is_in_user_code)
        {
            let inside = std::mem::replace(&mut diagnostic.span, instance.span);
            diagnostic
                .notes
                .push((inside, diagnostic.label.take().unwrap_or_else(|| "it is needed here".into())));
            diagnostic.label = Some(format!("`{}` is instantiated here", instance.name));
            diagnostic.help = instance.help.clone().or(diagnostic.help);
        }
        let mut last_span = None;
        let chain = chain.filter(|instance| last_span.replace(instance.span) != Some(instance.span));
        for instance in chain.take(MAX_INSTANCE_NOTES) {
            diagnostic.notes.push((instance.span, format!("`{}` is instantiated here", instance.name)));
        }
        diagnostic
    }

    /// Reports an error, and yields an expression that causes no more of them.
    pub fn fail(&mut self, diagnostic: Diagnostic) -> ExprId {
        let span = diagnostic.span;
        self.report(diagnostic);
        self.error_at(span)
    }

    /// Stands in for an expression whose error has been reported.
    pub fn error_at(&mut self, span: Span) -> ExprId {
        let reported = self.give_up(span);
        self.push(ExprKind::Error(reported), TypeId::ERROR, span)
    }

    /// A type's name, in backticks.
    pub fn shown(&self, ty: TypeId) -> String {
        if ty == TypeId::VOID {
            "no value".into()
        } else {
            format!("`{}`", self.program.types.distinct_name(ty))
        }
    }

    /// The start of some source text.
    pub fn quoted(&self, span: Span) -> String {
        excerpt(self.sources, span)
    }

    /// The text of the file before `span`, and after it.
    pub fn text_around(&self, span: Span) -> (&str, &str) {
        let file = &self.sources.files[self.sources.locate(span.start).file];
        let end = file.start + file.text.len() as u32;
        (file.slice(Span::new(file.start, span.start)), file.slice(Span::new(span.end, end)))
    }
}

/// `1 argument`, `2 arguments`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
