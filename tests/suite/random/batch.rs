//! Builds many programs as one executable, and holds each to what the oracle says.

use std::fmt::{self, Write};
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

use tercet::Cpu;

use super::oracle::{self, Behaviour, End};
use super::print;
use super::tree::Program;
use crate::support::marks::TRAP_STATUS;
use crate::support::process::{self, excerpt};
use crate::support::toolchain::{Level, Workshop};
use crate::support::{Outcome, repository};

const DRIVER: &str = include_str!("driver.tct");
pub const PRELUDE: &str = include_str!("prelude.tct");
const C_PART: &str = "tests/programs/opaque.c";
/// The main file, and the module that has the imported items of every program.
const FILE_NAMES: [&str; 2] = ["batch.tct", "imported.tct"];

/// glibc then overwrites what is freed, and its count of the bytes in use is exact.
const STRICT_HEAP: &str = "glibc.malloc.tcache_count=0:glibc.malloc.perturb=165";

#[derive(Clone, Copy)]
pub struct Configuration {
    level: Level,
    cpu: &'static str,
    assembler: &'static str,
    /// The compiler gives the cautious answer to every question about effects and aliasing.
    is_cautious: bool,
    also_through_nasm: bool,
}

impl Configuration {
    /// Each level with each processor whose code this machine can run, and then the cautious mode.
    pub fn all() -> Vec<Self> {
        let plain = |level, cpu| Self {
            level,
            cpu,
            assembler: "builtin",
            is_cautious: false,
            also_through_nasm: true,
        };
        let cpus = [("x86-64", Cpu::Baseline), ("x86-64-v2", Cpu::V2), ("x86-64-v3", Cpu::V3)];
        let cpus = cpus.into_iter().filter(|(_, cpu)| *cpu <= Cpu::native());
        // `native` is another name for the last of those, so the quicker level is enough to try it.
        let others = [
            plain(Level::O0, "native"),
            Self { is_cautious: true, also_through_nasm: false, ..plain(Level::O2, "x86-64") },
        ];
        cpus.flat_map(|(cpu, _)| Level::ALL.map(|level| plain(level, cpu))).chain(others).collect()
    }

    /// Each level with one processor, which changes from `round` to round, and the built-in assembler alone.
    pub fn some(round: u64) -> Vec<Self> {
        let all = Self::all();
        let pairs: Vec<_> =
            all.chunks_exact(Level::ALL.len()).filter(|pair| pair[0].cpu == pair[1].cpu).collect();
        pairs[round as usize % pairs.len()]
            .iter()
            .map(|&it| Self { also_through_nasm: false, ..it })
            .collect()
    }

    fn options(self) -> String {
        format!("{} --cpu {} --assembler {}", self.level, self.cpu, self.assembler)
    }

    fn apply(self, command: &mut Command) -> &mut Command {
        command.args(self.options().split(' ')).envs(self.is_cautious.then_some(("TERCET_CAUTIOUS", "1")))
    }
}

impl fmt::Display for Configuration {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "{}{}",
            self.options(),
            if self.is_cautious { " and TERCET_CAUTIOUS=1" } else { "" }
        )
    }
}

pub struct Fault {
    pub configuration: Configuration,
    /// The program that misbehaved, or nothing if the batch was not built.
    pub culprit: Option<usize>,
    pub report: String,
}

struct Member {
    seed: u64,
    /// Its output and error output, then its wait status.
    expected: String,
    is_about_pointer_lifetime: bool,
}

pub struct Batch {
    /// The two files, without `main`.
    texts: [String; 2],
    members: Vec<Member>,
}

impl Batch {
    /// Nothing, if the oracle refuses a program.
    pub fn new(programs: &[Program]) -> Option<Self> {
        let mut texts = [format!("import imported;\n{PRELUDE}{DRIVER}"), PRELUDE.to_owned()];
        let mut members = vec![];
        for program in programs {
            let Behaviour { mut output, end, is_about_pointer_lifetime, .. } = oracle::run(program)?;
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
            let expected = format!("{output}={}\n", status << 8);
            members.push(Member { seed: program.seed, expected, is_about_pointer_lifetime });
        }
        // Just to declare a function of C's that takes a callback keeps an executable from using its pool.
        if texts.iter().all(|text| text.matches("sort_with_qsort").count() == 1) {
            texts = texts.map(|text| text.replace("extern fn qsort", "// extern fn qsort"));
        }
        Some(Self { texts, members })
    }

    /// The first fault. Code that an earlier configuration gave is not run again, and new code goes through NASM too.
    pub fn check(&self, configurations: &[Configuration]) -> Outcome<Option<Fault>> {
        let workshop = Workshop::new()?;
        workshop.write(FILE_NAMES[1], &self.texts[1])?;
        let c_part = workshop.write_bytes("opaque.o", c_object()?)?;
        let mut seen = vec![];
        for &first in configurations {
            let through_nasm =
                first.also_through_nasm.then_some(Configuration { assembler: "nasm", ..first });
            for configuration in [first].into_iter().chain(through_nasm) {
                let (culprit, report) = match self.run(&workshop, &c_part, configuration, &mut seen) {
                    Err(failure) => (None, failure.message().unwrap_or_default().to_owned()),
                    Ok(None) => break,
                    Ok(Some(outputs)) => {
                        match outputs.iter().find_map(|it| self.first_difference(it, configuration)) {
                            Some((culprit, report)) => (Some(culprit), report),
                            None => continue,
                        }
                    }
                };
                return Ok(Some(Fault { configuration, culprit, report }));
            }
        }
        Ok(None)
    }

    /// The programs that are run, with their positions.
    fn members_for(&self, configuration: Configuration) -> impl Iterator<Item = (usize, &Member)> {
        let members = self.members.iter().enumerate();
        members.filter(move |(_, member)| !(configuration.is_cautious && member.is_about_pointer_lifetime))
    }

    /// The output, unless the object has been seen. One that has a pool runs both without it and with it.
    fn run(
        &self,
        workshop: &Workshop,
        c_part: &Path,
        configuration: Configuration,
        seen: &mut Vec<Vec<u8>>,
    ) -> Outcome<Option<Vec<String>>> {
        let spawn =
            |(_, Member { seed, .. }): (_, &Member)| format!("    spawn(main_{seed}, release_{seed});\n");
        let calls: String = self.members_for(configuration).map(spawn).collect();
        // The first line makes libc allocate its buffer before any program measures the heap.
        let text = format!("{}fn main() {{\n    println(\"=\");\n{calls}}}\n", self.texts[0]);
        let source = workshop.write(FILE_NAMES[0], &text)?;
        let object = workshop.build("obj", &source, |command| configuration.apply(command))?;
        let bytes = std::fs::read(&object)?;
        if seen.contains(&bytes) {
            return Ok(None);
        }
        let has_pool = memchr::memmem::find(&bytes, b"TERCET_MALLOC").is_some();
        seen.push(bytes);
        let executable = workshop.link(&[object, c_part.to_owned()])?;
        let output = |is_watched: bool| {
            let mut command = Command::new(&executable);
            command.env("GLIBC_TUNABLES", STRICT_HEAP).envs(is_watched.then_some(("TERCET_MALLOC", "1")));
            Ok(process::run(&mut command, "")?.stdout)
        };
        [true].into_iter().chain(has_pool.then_some(false)).map(output).collect::<Outcome<_>>().map(Some)
    }

    fn first_difference(&self, output: &str, configuration: Configuration) -> Option<(usize, String)> {
        let mut lines = output.lines().skip(1);
        self.members_for(configuration).find_map(|(program, Member { expected, .. })| {
            let mut pairs = expected.lines().map(|expected| (expected, lines.next().unwrap_or("nothing")));
            let (expected, actual) = pairs.find(|(expected, actual)| expected != actual)?;
            Some((program, format!("      is {}\nexpected {expected}", excerpt(actual))))
        })
    }
}

/// It is compiled once, since a reduction links hundreds of times.
fn c_object() -> Outcome<&'static [u8]> {
    static OBJECT: LazyLock<Outcome<Vec<u8>>> = LazyLock::new(|| {
        let workshop = Workshop::new()?;
        Ok(std::fs::read(workshop.compile_c(&repository().join(C_PART))?)?)
    });
    OBJECT.as_deref().map_err(Clone::clone)
}

/// The place that follows this text, as a trap gives it.
fn place_of(file: &str, before: &str) -> String {
    let (line, column) = (
        before.matches('\n').count() + 1,
        before.bytes().rev().take_while(|&byte| byte != b'\n').count() + 1,
    );
    format!("{file}:{line}:{column}")
}
