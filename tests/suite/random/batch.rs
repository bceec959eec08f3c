//! Builds many programs as one executable, and holds each to what the oracle says.

use std::fmt::{self, Write};
use std::path::Path;
use std::process::Command;

use tercet::Cpu;

use super::oracle::{self, Behaviour, End};
use super::print;
use super::tree::Program;
use crate::support::Outcome;
use crate::support::marks::TRAP_STATUS;
use crate::support::process::{self, excerpt};
use crate::support::toolchain::{Level, Workshop};

const DRIVER: &str = include_str!("driver.tct");
pub const PRELUDE: &str = include_str!("prelude.tct");
/// The main file, and the module that has the imported items of every program.
const FILE_NAMES: [&str; 2] = ["batch.tct", "imported.tct"];

/// glibc then overwrites what is freed, and its count of the bytes in use is exact.
const STRICT_HEAP: &str = "glibc.malloc.tcache_count=0:glibc.malloc.perturb=165";

#[derive(Clone, Copy)]
pub struct Configuration {
    level: Level,
    cpu: &'static str,
    assembler: &'static str,
}

impl Configuration {
    /// Each level with each processor whose code this machine can run.
    pub fn all() -> Vec<Self> {
        let cpus = [
            ("x86-64", Cpu::Baseline),
            ("x86-64-v2", Cpu::V2),
            ("x86-64-v3", Cpu::V3),
            ("native", Cpu::native()),
        ];
        let cpus = cpus.into_iter().filter(|(_, cpu)| *cpu <= Cpu::native());
        cpus.flat_map(|(cpu, _)| Level::ALL.map(|level| Self { level, cpu, assembler: "builtin" })).collect()
    }
}

impl fmt::Display for Configuration {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} --cpu {} --assembler {}", self.level, self.cpu, self.assembler)
    }
}

pub struct Fault {
    pub configuration: Configuration,
    /// The program that misbehaved, or nothing if the batch was not built.
    pub culprit: Option<usize>,
    pub report: String,
}

pub struct Batch {
    texts: [String; 2],
    /// Each program's output and error output, then its wait status.
    expected: Vec<String>,
}

impl Batch {
    /// Nothing, if the oracle refuses a program.
    pub fn new(programs: &[Program]) -> Option<Self> {
        let mut texts = [format!("import imported;\n{PRELUDE}{DRIVER}"), PRELUDE.to_owned()];
        let (mut calls, mut expected) = (String::new(), vec![]);
        for program in programs {
            let Behaviour { mut output, end, .. } = oracle::run(program)?;
            let sources = print::program(program, "imported", end.trapping_node());
            let mut place = None;
            for ((source, text), name) in sources.iter().zip(&mut texts).zip(FILE_NAMES) {
                let start = source.found.map(|found| text.len() + found);
                *text += &source.text;
                place = place.or(start.map(|start| place_of(name, &text[..start])));
            }
            let status = match end {
                End::Return => 0,
                End::Exit(status) => status.into(),
                End::Trap(_, message) => {
                    writeln!(output, "{}: {message}", place?).ok()?;
                    TRAP_STATUS
                }
            };
            expected.push(format!("{output}={}\n", status << 8));
            writeln!(calls, "    spawn(main_{0}, release_{0});", program.seed).ok()?;
        }
        // The first line makes libc allocate its buffer before any program measures the heap.
        texts[0] += &format!("fn main() {{\n    println(\"=\");\n{calls}}}\n");
        Some(Self { texts, expected })
    }

    /// The first fault. Code that an earlier configuration gave is not run again, and new code goes through NASM too.
    pub fn check(&self, configurations: &[Configuration]) -> Outcome<Option<Fault>> {
        let workshop = Workshop::new()?;
        let source = workshop.write(FILE_NAMES[0], &self.texts[0])?;
        workshop.write(FILE_NAMES[1], &self.texts[1])?;
        let mut seen = vec![];
        for &first in configurations {
            for configuration in [first, Configuration { assembler: "nasm", ..first }] {
                let (culprit, report) = match run(&workshop, &source, configuration, &mut seen) {
                    Err(failure) => (None, failure.message().unwrap_or_default().to_owned()),
                    Ok(None) => break,
                    Ok(Some(output)) => match self.first_difference(&output) {
                        Some((culprit, report)) => (Some(culprit), report),
                        None => continue,
                    },
                };
                return Ok(Some(Fault { configuration, culprit, report }));
            }
        }
        Ok(None)
    }

    fn first_difference(&self, output: &str) -> Option<(usize, String)> {
        let mut lines = output.lines().skip(1);
        self.expected.iter().enumerate().find_map(|(program, expected)| {
            let mut pairs = expected.lines().map(|expected| (expected, lines.next().unwrap_or("nothing")));
            let (expected, actual) = pairs.find(|(expected, actual)| expected != actual)?;
            Some((program, format!("      is {}\nexpected {expected}", excerpt(actual))))
        })
    }
}

/// The output, unless the object has been seen.
fn run(
    workshop: &Workshop,
    source: &Path,
    configuration: Configuration,
    seen: &mut Vec<Vec<u8>>,
) -> Outcome<Option<String>> {
    let object =
        workshop.build("obj", source, |command| command.args(configuration.to_string().split(' ')))?;
    let bytes = std::fs::read(&object)?;
    if seen.contains(&bytes) {
        return Ok(None);
    }
    seen.push(bytes);
    let executable = workshop.link(&[object])?;
    Ok(Some(process::run(Command::new(executable).env("GLIBC_TUNABLES", STRICT_HEAP), "")?.stdout))
}

/// The place that follows this text, as a trap gives it.
fn place_of(file: &str, before: &str) -> String {
    let (line, column) = (
        before.matches('\n').count() + 1,
        before.bytes().rev().take_while(|&byte| byte != b'\n').count() + 1,
    );
    format!("{file}:{line}:{column}")
}
