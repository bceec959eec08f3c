//! Compares what happened with what the marks say.

use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

use similar::TextDiff;

use super::marks::{Level, Marks};
use super::process::{Finished, excerpt};
use super::{Case, Verdict};

/// A diff of long texts that have little in common gets rough, and not slow.
const DIFF_TIME: Duration = Duration::from_millis(500);
/// An endless loop can print far more than anybody wants compared.
const MOST_EXTRA_LINES: usize = 100;
const LONGEST_RUN: usize = 12;

pub fn check_run(marks: &Marks, run: &Finished) -> Verdict {
    let mut faults = Vec::new();
    let expected = marks.status;
    match (&run.stopped_for, run.status.code(), run.status.signal()) {
        (Some(reason), ..) => faults.push(format!("it {reason}")),
        (_, _, Some(signal)) => {
            let name = signal_hook::low_level::signal_name(signal).unwrap_or("unknown");
            faults.push(format!(
                "it crashed with signal {signal} ({name}), and should end with status {expected}"
            ));
        }
        (_, Some(status), _) if status != expected => {
            faults.push(format!("it ended with status {status}, and should with {expected}"));
        }
        _ => {}
    }
    if !run.stdout.split_terminator('\n').eq(&marks.stdout) {
        faults.push(format!("its output differs\n{}", difference(&marks.stdout, &run.stdout).trim_end()));
    }
    let missing = marks.stderr.iter().filter(|piece| !run.stderr.contains(*piece));
    faults.extend(missing.map(|piece| format!("standard error lacks {piece:?}")));
    let should_be_silent = marks.stderr.is_empty() && expected == 0;
    if !run.stderr.is_empty() && (should_be_silent || !faults.is_empty()) {
        let remark = if should_be_silent { "should be empty, but has" } else { "has" };
        faults.push(format!("standard error {remark}\n{}", excerpt(&run.stderr)));
    }
    verdict(faults)
}

fn difference(expected: &[String], actual: &str) -> String {
    let actual = actual.split_terminator('\n').take(expected.len() + MOST_EXTRA_LINES);
    // A carriage return or an escape would hide what differs.
    let visible = |line: &str| line.chars().map(visible).chain(["\n".into()]).collect::<String>();
    let expected: String = expected.iter().map(|line| visible(line)).collect();
    let actual: String = actual.map(visible).collect();
    let diff = TextDiff::configure().timeout(DIFF_TIME).diff_lines(&expected, &actual);
    let (text, mut shown) = (diff.unified_diff().header("expected", "printed").to_string(), String::new());
    // Each side of a long change gets its share of the room.
    for run in text.lines().collect::<Vec<_>>().chunk_by(|a, b| a.bytes().next() == b.bytes().next()) {
        run.iter().take(LONGEST_RUN).for_each(|line| shown.extend([line, "\n"]));
        if run.len() > LONGEST_RUN {
            shown += &format!("… and {} more\n", run.len() - LONGEST_RUN);
        }
    }
    excerpt(&shown)
}

fn visible(character: char) -> String {
    if character.is_control() && character != '\t' {
        character.escape_debug().collect()
    } else {
        character.into()
    }
}

/// `done` is a run of `tercet check`.
pub fn check_report(case: &Case, done: &Finished) -> Verdict {
    let (marks, report) = (&case.marks, &done.stderr);
    let mut faults = Vec::new();
    match (done.status.code(), marks.only_warns) {
        (Some(0), true) | (Some(1), false) => {}
        (Some(0), false) => faults.push("it is accepted, and should be refused".into()),
        (Some(1), true) => faults.push("it is refused, and should only get warnings".into()),
        _ => faults.push(format!("the compiler ended with {}", done.status)),
    }
    // The echoed marks and the file's name hold the expected words themselves.
    let without_marks = report.lines().map(|line| line.split("//~").next().unwrap_or(line));
    let words = without_marks.flat_map(|line| line.split_inclusive(' ').chain(["\n"]));
    let prose =
        words.map(|word| word.rsplit(".tct").next().unwrap_or(word)).collect::<String>().to_lowercase();
    let name = case.path.file_name().unwrap_or_default().display();
    for mark in &marks.diagnostics {
        if !report.contains(&format!("{name}:{}:", mark.line)) {
            faults.push(format!("nothing is reported at line {}", mark.line));
            continue;
        }
        let missing = mark.words.iter().filter(|word| !prose.contains(&word.to_lowercase()));
        faults.extend(missing.map(|word| format!("the message for line {} lacks {word:?}", mark.line)));
    }
    verdict(faults).map_err(|faults| format!("{faults}\n{}", excerpt(report)))
}

pub fn check_assembly(marks: &Marks, level: Level, assembly: &str) -> Verdict {
    let code = without_comments(assembly);
    let unmet =
        marks.assembly.iter().filter(|it| it.level == level && it.pattern.is_match(&code) != it.present);
    verdict(
        unmet
            .map(|it| format!("the assembly {} /{}/", if it.present { "lacks" } else { "has" }, it.pattern))
            .collect(),
    )
}

/// One line for each instruction, label or directive, with single spaces between its words.
fn without_comments(assembly: &str) -> String {
    let code = assembly.lines().map(|line| line.split_once(';').map_or(line, |(code, _)| code));
    let lines = code.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
}

fn verdict(faults: Vec<String>) -> Verdict {
    if faults.is_empty() { Ok(()) } else { Err(faults.join("\n")) }
}
