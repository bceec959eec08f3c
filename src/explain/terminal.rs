//! An explanation as text. At `-O0` the instructions stand under the generator calls that emitted them. At `-O2`
//! those calls are long since mixed, so each instruction stands in its place, with its origin beside it.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::{Explanation, Function, Line};
use crate::source::{Sources, Span};
use crate::typed::excerpt;

/// Indentation stops growing here, or a sum of 50,000 terms would be gigabytes of it.
const MAX_DEPTH: usize = 40;
const INSTRUCTION_WIDTH: usize = 44;

/// The parameters of ANSI's "select graphic rendition".
#[derive(Clone, Copy)]
enum Style {
    Heading = 1,
    Faint = 2,
    Instruction = 32,
    Result = 33,
    Generator = 36,
}

pub fn render(explanation: &Explanation, sources: &Sources, has_colour: bool) -> String {
    let mut out = String::new();
    for function in &explanation.functions {
        // A three-part `for` is a block and a loop with one span, and the loop comes later.
        let statements = function.nodes.iter().enumerate().filter(|(_, node)| node.details.is_none());
        let statements = statements.map(|(position, node)| (node.span, position)).collect();
        let mut view = View { function, sources, has_colour, statements, out: &mut out };
        view.heading();
        if explanation.optimised {
            view.optimised()
        } else {
            view.plain()
        }
        out.push('\n');
    }
    out
}

struct View<'a> {
    function: &'a Function,
    sources: &'a Sources,
    has_colour: bool,
    statements: FxHashMap<Span, usize>,
    out: &'a mut String,
}

impl View<'_> {
    fn paint(&self, style: Style, text: &str) -> String {
        if self.has_colour { format!("\x1b[{}m{text}\x1b[0m", style as u8) } else { text.into() }
    }

    /// Source text must not be able to move the cursor.
    fn quote(&self, span: Span) -> String {
        excerpt(self.sources, span).replace(char::is_control, " ")
    }

    fn line_number(&self, span: Span) -> u32 {
        self.sources.files[self.sources.file_of(span.start)].line_of(span.start)
    }

    fn put(&mut self, depth: usize, text: &str) {
        let bars = self.paint(Style::Faint, &"│ ".repeat(depth.min(MAX_DEPTH)));
        let _ = writeln!(self.out, "    {bars}{text}");
    }

    fn section(&mut self, title: &str) {
        let _ = writeln!(self.out, "\n  {}", self.paint(Style::Heading, title));
    }

    fn heading(&mut self) {
        let Function { name, span, arguments, frame, .. } = self.function;
        let file = self.sources.files[self.sources.file_of(span.start)].name.replace(char::is_control, " ");
        let _ = writeln!(
            self.out,
            "{}  {file}:{}",
            self.paint(Style::Heading, &format!("fn {name}")),
            self.line_number(*span)
        );
        if !arguments.is_empty() {
            self.section("Arguments");
            self.put(0, &arguments.join(", "));
        }
        self.section("Frame");
        let cells: Vec<_> = frame
            .iter()
            .map(|row| format!("{} ({} byte{})", row.holds, row.size, if row.size == 1 { "" } else { "s" }))
            .collect();
        let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0).min(80);
        let rule = "─".repeat(width + 2);
        self.put(0, &format!("{:14}┌{rule}┐", ""));
        for (row, cell) in frame.iter().zip(cells) {
            self.put(0, &format!("{:14}│ {cell:width$} │", row.address));
        }
        self.put(0, &format!("{:14}└{rule}┘", ""));
    }

    /// The expression trees of the statement at `position`, without its inner statements.
    fn trees(&mut self, position: usize) {
        let nodes = &self.function.nodes;
        let mut path = vec![position];
        for (position, node) in nodes.iter().enumerate().skip(position + 1) {
            let Some(details) = &node.details else { break };
            while path.pop_if(|&mut open| Some(open) != node.parent).is_some() {}
            let source = self.paint(Style::Faint, &format!("`{}`", self.quote(node.span)));
            let indent = "  ".repeat(path.len().saturating_sub(1).min(MAX_DEPTH));
            self.put(0, &format!("{indent}{}: {details}  {source}", node.text));
            path.push(position);
        }
    }

    fn statement_heading(&mut self, span: Span, suffix: &str) {
        self.section(&format!("{}: {}{suffix}", self.line_number(span), self.quote(span)));
    }

    fn instruction(&mut self, depth: usize, line: &Line, origin: &str) {
        let text = match line.step {
            None => self.paint(Style::Faint, &line.text),
            Some(_) if origin.is_empty() => format!("▸ {}", self.paint(Style::Instruction, &line.text)),
            Some(_) => {
                let text = self.paint(Style::Instruction, &format!("{:INSTRUCTION_WIDTH$}", line.text));
                format!("▸ {text} {}", self.paint(Style::Faint, &format!("; {origin}")))
            }
        };
        self.put(depth, &text);
    }

    /// Says where a step lies, and which calls it was inlined through.
    fn origin(&self, step: usize) -> String {
        let steps = &self.function.steps;
        let here = &steps[step];
        let mut text =
            format!("{} {}, line {}", here.generator, self.quote(here.span), self.line_number(here.span));
        let mut next =
            Some(step).filter(|_| self.function.passes.iter().any(|pass| pass.name.starts_with("inline")));
        for _ in 0..MAX_DEPTH * MAX_DEPTH {
            let Some(step) = next.map(|step| &steps[step]) else { break };
            if let (Some(name), Some(call)) = (&step.inlined, step.parent) {
                let _ = write!(text, ", in {name} inlined at line {}", self.line_number(steps[call].span));
            }
            next = step.parent;
        }
        text
    }

    fn listing<'l>(&mut self, lines: impl Iterator<Item = &'l Line>) {
        for line in lines {
            self.instruction(0, line, &line.step.map_or(String::new(), |step| self.origin(step)));
        }
    }

    fn optimised(&mut self) {
        let function = self.function;
        for (position, pair) in function.nodes.windows(2).enumerate() {
            if pair[0].details.is_none() && pair[1].details.is_some() {
                self.statement_heading(pair[0].span, "");
                self.trees(position);
            }
        }
        self.section("Passes");
        let size = |ir: &str| ir.lines().count();
        for pair in function.passes.windows(2) {
            let (name, change) = (
                format!("{:22}", pair[1].name),
                format!("{:>4} → {:<4} lines", size(&pair[0].ir), size(&pair[1].ir)),
            );
            self.put(0, &format!("{} {change}  {}", self.paint(Style::Generator, &name), pair[1].purpose));
        }
        if !function.remarks.is_empty() {
            self.section("Remarks");
        }
        for remark in &function.remarks {
            self.put(
                0,
                &format!(
                    "{}  {}",
                    remark.text,
                    self.paint(Style::Faint, &format!("({})", self.origin(remark.step)))
                ),
            );
        }
        self.section("Instructions");
        self.listing(function.lines.iter());
    }

    fn plain(&mut self) {
        let function = self.function;
        let mut walk = Walk::new(function);
        for line in function.lines.iter().filter(|line| !line.is_out_of_line) {
            if let Some(step) = line.step {
                while let Some(next) = walk.next_before(step) {
                    self.open(&mut walk, next, false);
                }
                self.open(&mut walk, step, true);
            }
            self.instruction(walk.path.len().saturating_sub(1), line, "");
        }
        if function.lines.iter().any(|line| line.is_out_of_line) {
            self.section("Out of line");
            self.listing(function.lines.iter().filter(|line| line.is_out_of_line));
        }
    }

    /// Makes `step` the innermost one shown. Its statement, and the calls between the two, are shown again if need be.
    fn open(&mut self, walk: &mut Walk, step: usize, is_shown: bool) {
        let steps = &self.function.steps;
        let mut missing = Vec::new();
        for ancestor in self.function.ancestry(step) {
            if let Ok(depth) = walk.path.binary_search(&ancestor) {
                walk.path.truncate(depth + 1);
                break;
            }
            missing.push(ancestor);
            if !steps[ancestor].generator.starts_with("g_") {
                walk.path.clear();
                break;
            }
        }
        for next in missing.into_iter().rev() {
            let (shown, is_new) = (&steps[next], next == step && !is_shown);
            let suffix = if is_new { "" } else { "  (continued)" };
            match (shown.generator, self.statements.get(&shown.span)) {
                ("function", _) => self.section(&format!("Entry{suffix}")),
                ("statement", Some(&position)) if is_new && self.function.nodes[position].text == "block" => {
                }
                ("statement", Some(&position)) if is_new => {
                    self.statement_heading(shown.span, "");
                    self.trees(position);
                }
                ("statement" | "scope end", _) => self.statement_heading(shown.span, suffix),
                (generator, _) => {
                    let returned = shown
                        .returned
                        .as_ref()
                        .map_or(String::new(), |it| format!(" → {}", self.paint(Style::Result, it)));
                    let call = format!(
                        "{} {}{returned}{suffix}",
                        self.paint(Style::Generator, generator),
                        self.quote(shown.span)
                    );
                    self.put(walk.path.len().saturating_sub(1), &call);
                }
            }
            walk.path.push(next);
        }
    }
}

/// Goes through the steps in the order in which they were called, beside the instructions.
struct Walk<'a> {
    function: &'a Function,
    /// Whether a step, or one within it, has an instruction in the body.
    emits: Vec<bool>,
    /// The last step within each.
    ends: Vec<usize>,
    next: usize,
    /// The open statement, and the open calls in it.
    path: Vec<usize>,
}

impl<'a> Walk<'a> {
    fn new(function: &'a Function) -> Self {
        let (mut emits, mut ends) =
            (vec![false; function.steps.len()], Vec::from_iter(0..function.steps.len()));
        function
            .lines
            .iter()
            .filter(|line| !line.is_out_of_line)
            .filter_map(|line| line.step)
            .for_each(|step| emits[step] = true);
        for (position, step) in function.steps.iter().enumerate().rev() {
            if let Some(parent) = step.parent {
                (emits[parent], ends[parent]) =
                    (emits[parent] || emits[position], ends[parent].max(ends[position]));
            }
        }
        Self { function, emits, ends, next: 0, path: Vec::new() }
    }

    /// The next step to show before an instruction of `step`: it was called earlier, or is a silent call within it.
    fn next_before(&mut self, step: usize) -> Option<usize> {
        let is_silent =
            |next: usize| !self.emits[next] && self.function.steps[next].generator.starts_with("g_");
        let is_due = self.next <= step || self.next <= self.ends[step] && is_silent(self.next);
        self.next += usize::from(is_due);
        is_due.then(|| self.next - 1)
    }
}
