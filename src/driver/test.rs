//! `tercet test`: finds the files, runs them side by side, and reports in the order of their names.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal, Write};
use std::num::NonZero;
use std::path::{self, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use clap::ValueEnum;

use super::arguments::Test;
use super::failure::Failure;
use super::interrupt::{self, Reprieve};
use super::{complain, has_colour, toolchain};
use crate::harness::process::Limits;
use crate::harness::{Case, Harness, Verdict};
use crate::load::sources_and_folders;

const CLEAR_LINE: &str = "\r\x1B[K";

pub fn test(arguments: &Test) -> Result<(), Failure> {
    let harness = harness(arguments)?;
    let cases = files_in(&arguments.paths)?.into_iter().map(|file| (Case::read(&file), file));
    let cases: Vec<_> = cases.filter(|(case, _)| case.as_ref().map_or(true, Case::is_test)).collect();

    // After an interrupt, the running tests are stopped and their files removed before the signal takes effect.
    let _reprieve = Reprieve::new();
    let mut report = Report::new(cases.len());
    let jobs = arguments.jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZero::get);
    let (next, (sender, verdicts)) = (AtomicUsize::new(0), mpsc::channel());
    thread::scope(|scope| {
        for sender in std::iter::repeat_n(sender, jobs.min(cases.len())) {
            let (cases, next, harness) = (&cases, &next, &harness);
            scope.spawn(move || {
                let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for index in indices.take_while(|&index| index < cases.len() && !interrupt::is_pending()) {
                    let verdict =
                        cases[index].0.as_ref().map_err(Clone::clone).and_then(|case| harness.check(case));
                    sender.send((index, verdict)).expect("the report outlasts the tests");
                }
            });
        }
        for (index, verdict) in verdicts.iter().filter(|_| !interrupt::is_pending()) {
            report.add(index, cases[index].1.clone(), verdict);
        }
    });
    report.finish()
}

/// Each once, in the order of `paths`.
fn files_in(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Failure> {
    let (mut pending, mut files): (Vec<_>, _) = (paths.iter().rev().cloned().collect(), Vec::new());
    let mut seen = rustc_hash::FxHashSet::default();
    while let Some(path) = pending.pop() {
        let unreadable = |cause| Failure::Read(path.clone(), cause);
        if path.metadata().map_err(unreadable)?.is_dir() {
            pending.extend(sources_and_folders(&path).map_err(unreadable)?.into_iter().rev());
        } else if seen.insert(path::absolute(&path).map_err(unreadable)?) {
            files.push(path);
        }
    }
    Ok(files)
}

fn harness(arguments: &Test) -> Result<Harness, Failure> {
    let absolute =
        |folder: &PathBuf| path::absolute(folder).map_err(|cause| Failure::Read(folder.clone(), cause));
    let name = |value: Option<clap::builder::PossibleValue>| value.map(|it| it.get_name().to_owned());
    let assembler = name(arguments.assembler.to_possible_value()).map(|it| format!("--assembler={it}"));
    let linker =
        name(arguments.linker.and_then(|it| it.to_possible_value())).map(|it| format!("--linker={it}"));
    Ok(Harness {
        compiler: std::env::current_exe().map_err(|cause| Failure::Start("tercet".into(), cause))?,
        environment: toolchain::settings(),
        import_folders: arguments.search.folders.iter().map(absolute).collect::<Result<_, _>>()?,
        options: assembler.into_iter().chain(linker).map(Into::into).collect(),
        limits: Limits { time: arguments.timeout, is_cancelled: interrupt::is_pending },
    })
}

struct Report {
    total: usize,
    passed: usize,
    failed: usize,
    /// Verdicts that wait for an earlier file's.
    waiting: BTreeMap<usize, (PathBuf, Verdict)>,
    shown: usize,
    shows_progress: bool,
    written: io::Result<()>,
}

impl Report {
    fn new(total: usize) -> Self {
        let shows_progress =
            io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|it| it != "dumb");
        let report = Self {
            total,
            passed: 0,
            failed: 0,
            waiting: BTreeMap::new(),
            shown: 0,
            shows_progress,
            written: Ok(()),
        };
        report.show_progress();
        report
    }

    fn add(&mut self, index: usize, file: PathBuf, verdict: Verdict) {
        *(if verdict.is_ok() { &mut self.passed } else { &mut self.failed }) += 1;
        self.waiting.insert(index, (file, verdict));
        while let Some((file, verdict)) = self.waiting.remove(&self.shown) {
            self.shown += 1;
            if let Err(faults) = verdict {
                let lines: String = faults.lines().map(|line| format!("    {}\n", coloured(line))).collect();
                self.write(&format!("{} {}\n{lines}\n", painted("FAIL", "1;31"), file.display()));
            }
        }
        self.show_progress();
    }

    fn show_progress(&self) {
        if self.shows_progress {
            let Self { total, passed, failed, .. } = self;
            complain(&format!("{CLEAR_LINE}[{}/{total}] {failed} failed", passed + failed));
        }
    }

    fn write(&mut self, text: &str) {
        if self.shows_progress {
            complain(CLEAR_LINE);
        }
        if self.written.is_ok() {
            self.written = io::stdout().write_all(text.as_bytes());
        }
    }

    fn finish(mut self) -> Result<(), Failure> {
        if interrupt::is_pending() {
            self.write("");
            return Err(Failure::Reported);
        }
        if self.total == 0 {
            self.write("");
            Failure::NoTests.announce();
        }
        self.write(&format!("{} passed, {} failed\n", self.passed, self.failed));
        match self.written {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(Failure::Write("-".into(), cause)),
            _ if self.failed > 0 || self.total == 0 => Err(Failure::Reported),
            _ => Ok(()),
        }
    }
}

/// A line of a diff in its usual colour.
fn coloured(line: &str) -> String {
    match line.as_bytes().first() {
        Some(b'-') => painted(line, "31"),
        Some(b'+') => painted(line, "32"),
        _ => line.into(),
    }
}

fn painted(text: &str, style: &str) -> String {
    if has_colour(&io::stdout()) { format!("\x1B[{style}m{text}\x1B[0m") } else { text.into() }
}
