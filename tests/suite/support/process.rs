//! Runs a process with limits on its time and output, so that a miscompiled loop fails one test and no more.

use std::io::{Read, Seek, Write};
use std::process::{Command, ExitStatus, Stdio};
use std::thread;
use std::time::Duration;

use wait_timeout::ChildExt;

use super::{Outcome, ensure};

const TIME_LIMIT: Duration = Duration::from_secs(60);
const OUTPUT_LIMIT: u64 = 16 << 20;
const EXCERPT_LINES: usize = 40;

pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command, stdin: &str) -> Outcome<Finished> {
    let program = command.get_program().display().to_string();
    let mut input = tempfile::tempfile()?;
    input.write_all(stdin.as_bytes())?;
    input.rewind()?;
    command.stdin(input).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().map_err(|error| format!("cannot start {program}: {error}"))?;
    let stdout = capture(child.stdout.take().expect("a pipe"));
    let stderr = capture(child.stderr.take().expect("a pipe"));
    let Some(status) = child.wait_timeout(TIME_LIMIT)? else {
        child.kill()?;
        child.wait()?;
        return Err(format!("{program} ran past {TIME_LIMIT:?}").into());
    };
    let text = |reader: Capture| reader.join().expect("the reader does not panic");
    Ok(Finished { status, stdout: text(stdout)?, stderr: text(stderr)? })
}

/// Runs a tool that has to succeed without a word, so that a warning fails the test.
pub fn run_silently(command: &mut Command) -> Outcome {
    let Finished { status, stderr, .. } = run(command, "")?;
    let program = command.get_program().display();
    ensure!(status.success() && stderr.is_empty(), "{program} complained ({status}):\n{}", excerpt(&stderr));
    Ok(())
}

/// The start of some output, short enough for a failure's message.
pub fn excerpt(text: &str) -> String {
    text.split_inclusive('\n').take(EXCERPT_LINES).collect()
}

type Capture = thread::JoinHandle<std::io::Result<String>>;

/// The pipe closes at the limit, which ends a writer that would never stop.
fn capture(pipe: impl Read + Send + 'static) -> Capture {
    thread::spawn(move || {
        let mut bytes = Vec::new();
        pipe.take(OUTPUT_LIMIT).read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    })
}
