//! The comments in which a Tercet file states what is expected of it. `docs/marks.md` lists them.
//! A mark that is not understood fails the test, so that a misspelt one cannot check nothing.

use std::fmt;

use regex_lite::Regex;

use super::Verdict;
use crate::machine::Cpu;

pub const TRAP_STATUS: i32 = 101;

#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    O0,
    O2,
    /// `-O2` with this `--cpu`.
    For(&'static str),
}

impl Level {
    pub const ALL: [Self; 2] = [Self::O0, Self::O2];

    /// One for each processor above the baseline whose code this machine can run.
    pub fn for_later_cpus() -> impl Iterator<Item = Self> {
        let cpus = [(Cpu::V2, "x86-64-v2"), (Cpu::V3, "x86-64-v3")];
        cpus.into_iter().filter(|&(cpu, _)| cpu <= Cpu::native()).map(|(_, name)| Self::For(name))
    }
}

impl fmt::Display for Level {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::O0 => "-O0",
            Self::O2 => "-O2",
            Self::For(cpu) => return write!(formatter, "-O2 --cpu {cpu}"),
        })
    }
}

#[derive(Default)]
pub struct Marks {
    pub has_any: bool,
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
    pub fn parse(file_name: &str, text: &str) -> Verdict<Self> {
        let mut marks = Self::default();
        for (text, line) in text.lines().zip(1..) {
            let Some(start) = ["//>", "//<", "//~", "//!"].iter().filter_map(|sign| text.find(sign)).min()
            else {
                continue;
            };
            marks.has_any = true;
            let (code, mark) = text.split_at(start);
            let (sign, rest) = mark.split_at(3);
            let rest = rest.strip_prefix(' ').unwrap_or(rest);
            match sign {
                "//>" => marks.stdout.push(rest.to_owned()),
                "//<" => marks.stdin.extend([rest, "\n"]),
                "//~" => marks.diagnostics.push(DiagnosticMark { line, words: words(rest) }),
                _ => marks
                    .add_directive(rest, &Site { file_name, line, code })
                    .map_err(|fault| format!("line {line}: {fault}"))?,
            }
        }
        if marks.only_warns && marks.diagnostics.is_empty() {
            return Err("`//! warns` needs a `//~` mark, to say where".into());
        }
        Ok(marks)
    }

    /// Whether running the program can show anything but that it does not crash.
    pub fn expects_something(&self) -> bool {
        self.expects_a_run() || !self.assembly.is_empty()
    }

    pub fn expects_a_run(&self) -> bool {
        !self.stdout.is_empty() || !self.stderr.is_empty() || self.status != 0
    }

    /// Those at which the program is built and run.
    pub fn levels(&self) -> impl Iterator<Item = Level> {
        Level::ALL.into_iter().chain(Level::for_later_cpus().filter(|_| self.runs_on_each_cpu))
    }

    fn add_directive(&mut self, directive: &str, site: &Site) -> Verdict {
        let (name, value) = directive.split_once(' ').unwrap_or((directive, ""));
        match name {
            "exit" => {
                self.status =
                    value.trim().parse::<u8>().or(Err("`//! exit` takes a status from 0 to 255"))?.into()
            }
            "stderr" => self.stderr.push(value.to_owned()),
            "trap" => self.add_trap(value, site)?,
            "args" => self.arguments.extend(words(value)),
            "link" => self.companions.extend(words(value)),
            "asm" => self.add_assembly(Level::O0, value, true)?,
            "no-asm" => self.add_assembly(Level::O0, value, false)?,
            "asm-O2" => self.add_assembly(Level::O2, value, true)?,
            "no-asm-O2" => self.add_assembly(Level::O2, value, false)?,
            "asm-v3" => {
                self.add_assembly(Level::For("x86-64-v3"), value, true)?;
                self.runs_on_each_cpu = true;
            }
            "each-cpu" => self.runs_on_each_cpu = true,
            "warns" => self.only_warns = true,
            "no-valgrind" if !value.is_empty() => self.skips_valgrind = true,
            "no-cautious" if !value.is_empty() => self.skips_cautious = true,
            "part" if value.trim().is_empty() => self.is_part = true,
            _ => return Err(format!("unknown mark `//! {directive}`")),
        }
        Ok(())
    }

    /// The mark quotes the start of the expression instead of giving its column, so it survives reformatting.
    fn add_trap(&mut self, value: &str, &Site { file_name, line, code }: &Site) -> Verdict {
        let malformed = "expected `//! trap CODE => MESSAGE`, with CODE from this line";
        let (expression, message) = value.split_once(" => ").ok_or(malformed)?;
        let column = code[..code.find(expression).ok_or(malformed)?].chars().count() + 1;
        self.stderr.push(format!("{file_name}:{line}:{column}: {message}\n"));
        self.status = TRAP_STATUS;
        Ok(())
    }

    fn add_assembly(&mut self, level: Level, pattern: &str, present: bool) -> Verdict {
        self.assembly.push(AssemblyMark {
            level,
            pattern: Regex::new(pattern).map_err(|fault| format!("/{pattern}/: {fault}"))?,
            present,
        });
        Ok(())
    }
}

fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(str::to_owned).collect()
}
