//! Runs a process with limits on its time and output. It gets a group of its own, so none of its children outlives it.

use std::io::{self, Read, Seek, Write};
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use super::Verdict;
use crate::load::describe;

const MOST_OUTPUT: usize = 16 << 20;
const EXCERPT_LINES: usize = 40;
/// How long a process runs between looks at its limits. Its end is noticed at once.
const PATIENCE: Duration = Duration::from_millis(20);
/// How long the pipes may stay open afterwards, as they do if a child has left the group.
const LINGERING: Duration = Duration::from_secs(2);

#[derive(Clone, Copy)]
pub struct Limits {
    pub time: Duration,
    pub is_cancelled: fn() -> bool,
}

pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
    /// The limit that it passed, such as "ran past 10s".
    pub stopped_for: Option<String>,
}

pub fn run(command: &mut Command, stdin: &str, limits: Limits) -> Verdict<Finished> {
    supervise(command, stdin, limits)
        .map_err(|cause| format!("cannot run {}: {}", command.get_program().display(), describe(&cause)))
}

fn supervise(command: &mut Command, stdin: &str, limits: Limits) -> io::Result<Finished> {
    let mut input = tempfile::tempfile()?;
    input.write_all(stdin.as_bytes())?;
    input.rewind()?;
    let mut child =
        command.stdin(input).stdout(Stdio::piped()).stderr(Stdio::piped()).process_group(0).spawn()?;
    let (start, group) = (Instant::now(), Pid::from_child(&child));
    let (readers, closed) = mpsc::channel::<()>();
    let stdout = capture(child.stdout.take().expect("a pipe"), readers.clone());
    let stderr = capture(child.stderr.take().expect("a pipe"), readers);
    let (bell, ended) = mpsc::channel();
    // It is left unreaped, so that no other process can get the group's number before that is killed.
    thread::spawn(move || {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
        bell.send(rustix::io::retry_on_intr(|| waitid(WaitId::Pid(group), options)).is_ok())
    });

    let overflows =
        || [&stdout, &stderr].iter().any(|it| it.lock().expect("no reader panics").len() > MOST_OUTPUT);
    let mut stopped_for = None;
    while stopped_for.is_none() && ended.recv_timeout(PATIENCE).is_err() && !overflows() {
        if start.elapsed() > limits.time {
            stopped_for = Some(format!("ran past the time limit of {:?}", limits.time));
        } else if (limits.is_cancelled)() {
            stopped_for = Some("was interrupted".into());
        }
    }
    // This fails only if nothing is left to kill.
    let _ = kill_process_group(group, Signal::KILL);
    child.kill()?;
    let status = child.wait()?;
    let _ = closed.recv_timeout(LINGERING);
    if overflows() {
        stopped_for = Some(format!("wrote more than {} MiB", MOST_OUTPUT >> 20));
    }
    let text =
        |bytes: Captured| String::from_utf8_lossy(&bytes.lock().expect("no reader panics")).into_owned();
    Ok(Finished { status, stdout: text(stdout), stderr: text(stderr), stopped_for })
}

/// The start of some output, short enough for a failure's message.
pub fn excerpt(text: &str) -> String {
    let mut lines = text.split_inclusive('\n');
    let start: String = lines.by_ref().take(EXCERPT_LINES).map(shortened).collect();
    start + lines.next().map_or("", |_| "…\n")
}

fn shortened(line: &str) -> String {
    const LONGEST: usize = 400;
    line.char_indices().nth(LONGEST).map_or_else(|| line.into(), |(end, _)| format!("{}…\n", &line[..end]))
}

type Captured = Arc<Mutex<Vec<u8>>>;

/// Drops `token` when the pipe has closed, or has given too much.
fn capture(pipe: impl Read + Send + 'static, token: mpsc::Sender<()>) -> Captured {
    let captured = Captured::default();
    let (bytes, mut pipe) = (captured.clone(), pipe.take(MOST_OUTPUT as u64 + 1));
    thread::spawn(move || {
        let mut piece = [0; 16 << 10];
        loop {
            match pipe.read(&mut piece) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Ok(0) | Err(_) => return drop(token),
                Ok(count) => bytes.lock().expect("no reader panics").extend(&piece[..count]),
            }
        }
    });
    captured
}
