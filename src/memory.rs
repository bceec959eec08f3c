//! The command's allocator. Running out of memory is an error with status 1, where Rust would abort.

use std::alloc::{GlobalAlloc, Layout};
use std::io::{self, ErrorKind, Write};
use std::panic;

use mimalloc::MiMalloc;

/// The compiler makes many small, short-lived allocations on several threads, which glibc's allocator serves slowly.
#[global_allocator]
static ALLOCATOR: Checked = Checked;

struct Checked;

// SAFETY: each method hands its arguments to `MiMalloc`, and returns its answer or ends the process.
#[expect(unsafe_code, reason = "stable Rust has no other way to learn that an allocation failed")]
unsafe impl GlobalAlloc for Checked {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { MiMalloc.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { MiMalloc.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() { give_up() } else { block }
}

/// Stacks are mapped without the allocator, by libraries that panic if the system refuses.
pub fn watch_stacks() {
    let report_bug = panic::take_hook();
    panic::set_hook(Box::new(move |panic| match io::Error::last_os_error().kind() {
        ErrorKind::OutOfMemory => give_up(),
        _ => report_bug(panic),
    }));
}

#[cold]
fn give_up() -> ! {
    // The lock is never released, so only one thread speaks.
    let mut stderr = io::stderr().lock();
    let _ = stderr.write_all(
        b"error: the compiler ran out of memory\n  \
          help: split the largest functions and constants, or allow it more memory\n",
    );
    signal_hook::low_level::exit(1)
}
