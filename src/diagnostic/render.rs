//! Diagnostics as people and tools read them. However bad the input, a report stays short.

use std::fmt::{self, Display, Write};

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceCode,
    SourceSpan, SpanContents,
};
use serde_json::{Value, json};

use super::{Diagnostic, MAX_DIAGNOSTICS, Severity};
use crate::source::{Sources, Span};

/// How many diagnostics a report for people shows.
const MAX_SHOWN: usize = 50;
const MAX_NOTES: usize = 12;
/// How many characters of a line are shown on each side of where a span starts.
const MAX_CONTEXT: usize = 120;
/// A message may quote a name or a type, and those can be of any length.
const MAX_PROSE: usize = 600;

pub fn render(diagnostics: &[Diagnostic], sources: &Sources, has_colour: bool) -> String {
    let theme = if has_colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_links(false);
    let mut report = String::new();
    write_report(&mut report, &handler, diagnostics, sources).expect("a string takes any text");
    report
}

/// The first few, in order. Warnings get only the room that errors leave.
fn foremost(diagnostics: &[Diagnostic], room: usize) -> impl Iterator<Item = &Diagnostic> {
    let errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
    let mut room_for_warnings = room.saturating_sub(errors);
    let has_room = move |diagnostic: &&Diagnostic| {
        diagnostic.is_error()
            || room_for_warnings.checked_sub(1).map(|left| room_for_warnings = left).is_some()
    };
    diagnostics.iter().filter(has_room).take(room)
}

fn write_report(
    report: &mut String,
    handler: &GraphicalReportHandler,
    diagnostics: &[Diagnostic],
    sources: &Sources,
) -> fmt::Result {
    for diagnostic in foremost(diagnostics, MAX_SHOWN) {
        if !report.is_empty() {
            report.push('\n');
        }
        let main = Panel {
            severity: if diagnostic.is_error() { miette::Severity::Error } else { miette::Severity::Warning },
            heading: Some(format!("{}[{}]", diagnostic.severity.word(), diagnostic.code)),
            label: diagnostic.label.as_deref().map(shorten),
            help: diagnostic.help.as_deref().map(shorten),
            ..Panel::note(&diagnostic.message, diagnostic.span, sources)
        };
        handler.render_report(report, &main)?;
        for (span, note) in diagnostic.notes.iter().take(MAX_NOTES) {
            handler.render_report(report, &Panel::note(note, *span, sources))?;
        }
        if diagnostic.notes.len() > MAX_NOTES {
            writeln!(report, "  … and {} more notes", diagnostic.notes.len() - MAX_NOTES)?;
        }
    }
    if diagnostics.len() >= MAX_DIAGNOSTICS {
        writeln!(report, "\n… and many more, not shown")?;
    } else if diagnostics.len() > MAX_SHOWN {
        writeln!(report, "\n… and {} more, not shown", diagnostics.len() - MAX_SHOWN)?;
    }
    Ok(())
}

/// One JSON object on a line for each diagnostic.
pub fn render_json(diagnostics: &[Diagnostic], sources: &Sources) -> String {
    let located = |span: Span, message: &str| {
        let (start, end) = (sources.locate(span.start), sources.locate(span.end));
        json!({
            "message": shorten(message),
            "file": sources.files[start.file].name,
            "line": start.line,
            "column": start.column,
            "end_line": end.line,
            "end_column": end.column,
        })
    };
    let line = |diagnostic: &Diagnostic| {
        let mut object = located(diagnostic.span, &diagnostic.message);
        object["severity"] = diagnostic.severity.word().into();
        object["code"] = diagnostic.code.to_string().into();
        object["label"] = diagnostic.label.as_deref().map(shorten).into();
        object["help"] = diagnostic.help.as_deref().map(shorten).into();
        object["notes"] = Value::from_iter(diagnostic.notes.iter().map(|(span, note)| located(*span, note)));
        format!("{object}\n")
    };
    foremost(diagnostics, MAX_DIAGNOSTICS).map(line).collect()
}

impl Severity {
    fn word(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

fn shorten(prose: &str) -> String {
    match prose.char_indices().nth(MAX_PROSE) {
        Some((end, _)) => format!("{}…", &prose[..end]),
        None => prose.into(),
    }
}

/// A sentence, and the line of source that it is about. Each note has its own, and so its own `file:line:column`.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct Panel {
    severity: miette::Severity,
    heading: Option<String>,
    message: String,
    label: Option<String>,
    help: Option<String>,
    excerpt: Excerpt,
}

impl Panel {
    fn note(message: &str, span: Span, sources: &Sources) -> Self {
        let (severity, excerpt) = (miette::Severity::Advice, Excerpt::new(span, sources));
        Self { severity, heading: None, message: shorten(message), label: None, help: None, excerpt }
    }
}

impl miette::Diagnostic for Panel {
    fn code(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(self.heading.as_ref()?))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(self.severity)
    }

    fn help(&self) -> Option<Box<dyn Display + '_>> {
        Some(Box::new(self.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(&self.excerpt)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(std::iter::once(LabeledSpan::new_with_span(self.label.clone(), self.excerpt.marked))))
    }
}

/// The part of a line around the start of a span.
#[derive(Debug)]
struct Excerpt {
    file: String,
    line: usize,
    column: usize,
    text: String,
    marked: SourceSpan,
}

impl Excerpt {
    fn new(span: Span, sources: &Sources) -> Self {
        let location = sources.locate(span.start);
        let file = &sources.files[location.file];
        let line = file.line_span(location.line);
        let (before, after) = (Span::new(line.start, span.start), Span::new(span.start, line.end));
        let (before, after) = (file.slice(before), file.slice(after));

        let cut = before.char_indices().nth_back(MAX_CONTEXT).map(|(at, _)| at);
        let mut text: String =
            cut.map(|_| '…').into_iter().chain(before[cut.unwrap_or(0)..].chars().map(visible)).collect();
        let (start, mut end) = (text.len(), text.len());
        for (at, character) in after.char_indices().take(MAX_CONTEXT) {
            text.push(visible(character));
            if span.start + (at as u32) < span.end {
                end = text.len();
            }
        }
        if after.chars().nth(MAX_CONTEXT).is_some() {
            text.push('…');
        }
        text.push('\n');
        let (line, column) = (location.line as usize, location.column as usize);
        Self { file: file.name.clone(), line, column, text, marked: (start..end).into() }
    }
}

/// Keeps control characters in the source from reaching the terminal.
fn visible(character: char) -> char {
    if character.is_control() && character != '\t' { char::REPLACEMENT_CHARACTER } else { character }
}

impl SourceCode for Excerpt {
    fn read_span(
        &self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'_> + '_>, MietteError> {
        let (bytes, line, column) = (self.text.as_bytes(), self.line - 1, self.column - 1);
        Ok(Box::new(MietteSpanContents::new_named(
            self.file.clone(),
            bytes,
            (0..bytes.len()).into(),
            line,
            column,
            1,
        )))
    }
}
