//! The comments in which a Tercet file states what is expected of it. `docs/testing.md` lists them.
//! A mark that is not understood fails the test, so that a misspelt one cannot check nothing.

use regex::Regex;

use super::Outcome;
use super::toolchain::Level;

pub const TRAP_STATUS: i32 = 101;

#[derive(Default)]
pub struct Marks {
    /// The whole of standard output, by lines.
    pub stdout: Vec<String>,
    /// Pieces of standard error. With none, it has to be empty.
    pub stderr: Vec<String>,
    pub status: i32,
    pub stdin: String,
    pub arguments: Vec<String>,
    /// C or Tercet files to link with the program, relative to its folder.
    pub companions: Vec<String>,
    pub assembly: Vec<AssemblyMark>,
    pub diagnostics: Vec<DiagnosticMark>,
    /// The diagnostics are all warnings, so the program is accepted.
    pub only_warns: bool,
    /// Another test imports or links this file, and it is not a test itself.
    pub is_part: bool,
    /// The program gives a reason why valgrind cannot judge it.
    pub skips_valgrind: bool,
    /// The program gives a reason why it cannot run with everything copied.
    pub skips_cautious: bool,
    /// It is also run with each `--cpu` that this machine has.
    pub runs_on_each_cpu: bool,
}

/// A pattern that the assembly at one level has, or lacks.
pub struct AssemblyMark {
    pub level: Level,
    pub pattern: Regex,
    pub present: bool,
}

/// A diagnostic that points at `line` and uses `words`.
pub struct DiagnosticMark {
    pub line: usize,
    pub words: Vec<String>,
}

/// Where a mark stands, and the code before it on that line.
struct Site<'a> {
    file_name: &'a str,
    line: usize,
    code: &'a str,
}

impl Marks {
    pub fn parse(file_name: &str, text: &str) -> Outcome<Self> {
        let mut marks = Self::default();
        for (text, line) in text.lines().zip(1..) {
            let Some(start) = ["//>", "//<", "//~", "//!"].iter().filter_map(|sign| text.find(sign)).min()
            else {
                continue;
            };
            let (code, mark) = text.split_at(start);
            let (sign, rest) = mark.split_at(3);
            let rest = rest.strip_prefix(' ').unwrap_or(rest);
            match sign {
                "//>" => marks.stdout.push(rest.to_owned()),
                "//<" => marks.stdin.extend([rest, "\n"]),
                "//~" => marks.diagnostics.push(DiagnosticMark { line, words: words(rest) }),
                _ => marks.add_directive(rest, &Site { file_name, line, code })?,
            }
        }
        Ok(marks)
    }

    /// Whether running the program can show anything but that it does not crash.
    pub fn expects_something(&self) -> bool {
        !self.stdout.is_empty() || !self.stderr.is_empty() || self.status != 0 || !self.assembly.is_empty()
    }

    fn add_directive(&mut self, directive: &str, site: &Site) -> Outcome {
        let (name, value) = directive.split_once(' ').unwrap_or((directive, ""));
        match name {
            "exit" => self.status = value.trim().parse()?,
            "stderr" => self.stderr.push(value.to_owned()),
            "trap" => self.add_trap(value, site)?,
            "args" => self.arguments.extend(words(value)),
            "link" => self.companions.extend(words(value)),
            "asm" => self.add_assembly(Level::O0, value, true)?,
            "no-asm" => self.add_assembly(Level::O0, value, false)?,
            "asm-O2" => self.add_assembly(Level::O2, value, true)?,
            "no-asm-O2" => self.add_assembly(Level::O2, value, false)?,
            "asm-v3" => self.add_assembly(Level::For("x86-64-v3"), value, true)?,
            "each-cpu" => self.runs_on_each_cpu = true,
            "warns" => self.only_warns = true,
            "no-valgrind" if !value.is_empty() => self.skips_valgrind = true,
            "no-cautious" if !value.is_empty() => self.skips_cautious = true,
            "part" => self.is_part = true,
            _ => return Err(format!("line {}: unknown mark `//! {name}`", site.line).into()),
        }
        Ok(())
    }

    /// The mark quotes the start of the expression instead of giving its column, so it survives reformatting.
    fn add_trap(&mut self, value: &str, &Site { file_name, line, code }: &Site) -> Outcome {
        let malformed =
            || format!("line {line}: expected `//! trap CODE => MESSAGE`, with CODE from this line");
        let (expression, message) = value.split_once(" => ").ok_or_else(malformed)?;
        let column = code[..code.find(expression).ok_or_else(malformed)?].chars().count() + 1;
        self.stderr.push(format!("{file_name}:{line}:{column}: {message}\n"));
        self.status = TRAP_STATUS;
        Ok(())
    }

    fn add_assembly(&mut self, level: Level, pattern: &str, present: bool) -> Outcome {
        self.assembly.push(AssemblyMark { level, pattern: Regex::new(pattern)?, present });
        Ok(())
    }
}

fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(str::to_owned).collect()
}
