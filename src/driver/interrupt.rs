//! While a temporary file exists, a signal to stop is put off. The file goes, and then the signal ends the process.

use std::ffi::c_int;
use std::io::{self, Read};
use std::os::unix::net::UnixStream;
use std::process::{Child, ExitStatus};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::{flag, low_level};

/// How long a tool runs between looks for a signal to stop. Its own end is noticed at once.
const PATIENCE: Duration = Duration::from_millis(50);

static HANDLERS: LazyLock<Handlers> = LazyLock::new(Handlers::install);

struct Handlers {
    may_stop: Arc<AtomicBool>,
    /// The signal that has been put off, or 0.
    pending: Arc<AtomicUsize>,
}

impl Handlers {
    fn install() -> Self {
        let handlers = Self { may_stop: Arc::new(true.into()), pending: Arc::default() };
        let ignored = ignored_signals();
        let is_heeded = |signal: &c_int| ignored & (1 << (signal - 1)) == 0;
        for signal in [SIGHUP, SIGINT, SIGTERM].into_iter().filter(is_heeded) {
            flag::register_usize(signal, handlers.pending.clone(), signal as usize)
                .and_then(|_| flag::register_conditional_default(signal, handlers.may_stop.clone()))
                .expect("a signal that can be caught");
        }
        // With any handler, a write past the limit on a file's size fails instead of ending the process.
        if is_heeded(&SIGXFSZ) {
            flag::register(SIGXFSZ, Arc::default()).expect("a signal that can be caught");
        }
        handlers
    }
}

/// A bit for each. What `nohup` or a shell has ignored must stay so, also for the program that `run` becomes.
fn ignored_signals() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0)
}

/// Whether a signal to stop has been put off.
pub fn is_pending() -> bool {
    HANDLERS.pending.load(SeqCst) != 0
}

/// Puts off signals for as long as it lives. It has to outlive the files that it is for.
pub struct Reprieve {
    is_outermost: bool,
}

impl Reprieve {
    pub fn new() -> Self {
        Self { is_outermost: HANDLERS.may_stop.swap(false, SeqCst) }
    }

    /// Waits for a tool, and ends it early if this process is to stop.
    pub fn wait_for(&self, mut tool: Child) -> io::Result<ExitStatus> {
        let (mut bell, rope) = UnixStream::pair()?;
        bell.set_read_timeout(Some(PATIENCE))?;
        let handler = low_level::pipe::register(SIGCHLD, rope)?;
        while !is_pending() && tool.try_wait()?.is_none() {
            // A ring, a timeout and an interruption all mean the same: look again.
            let _ = bell.read(&mut [0]);
        }
        low_level::unregister(handler);
        // This does nothing to a tool that has ended.
        tool.kill()?;
        tool.wait()
    }
}

impl Drop for Reprieve {
    fn drop(&mut self) {
        HANDLERS.may_stop.store(self.is_outermost, SeqCst);
        let signal = HANDLERS.pending.load(SeqCst);
        if self.is_outermost && signal != 0 {
            low_level::emulate_default_handler(signal as c_int).expect("a known signal");
        }
    }
}
