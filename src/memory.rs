//! The command's allocator. Running out of memory is an error with status 1, where Rust would abort.
//!
//! Each pass makes tables for one function and frees them. `mimalloc` goes through a whole page of blocks before it
//! reuses one, and with a page for each size that is more than the processor's cache holds. So each thread keeps the
//! blocks that it freed last, and hands those out first.
//!
//! **The invariant.** A block whose layout has a `Class` was allocated with the size of that class.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ffi::c_void;
use std::io::{self, ErrorKind, Write};
use std::{panic, ptr};

use libmimalloc_sys::{mi_free, mi_malloc, mi_malloc_aligned, mi_realloc_aligned, mi_zalloc_aligned};

/// The compiler makes many small, short-lived allocations on several threads, which glibc's allocator serves slowly.
#[global_allocator]
static ALLOCATOR: Checked = Checked;

struct Checked;

// SAFETY: every block comes from `mimalloc` with at least the size and alignment asked for: `mi_malloc` aligns to 16
// bytes, as `malloc` does. A block in `RECENT` has been freed, and is taken out before it is used again.
#[expect(
    unsafe_code,
    reason = "stable Rust has no other way to learn that an allocation failed, or to reuse a block"
)]
unsafe impl GlobalAlloc for Checked {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some(class) = Class::of(layout) else {
            return checked(unsafe { mi_malloc_aligned(layout.size(), layout.align()) });
        };
        let recent = RECENT.with(|recent| recent[class.0].pop());
        recent.unwrap_or_else(|| checked(unsafe { mi_malloc(class.size()) }))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if Class::of(layout).is_none() {
            return checked(unsafe { mi_zalloc_aligned(layout.size(), layout.align()) });
        }
        unsafe {
            let block = self.alloc(layout);
            block.write_bytes(0, layout.size());
            block
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // The caller promises that this layout is valid.
        let wanted = unsafe { Layout::from_size_align_unchecked(size, layout.align()) };
        match (Class::of(layout), Class::of(wanted)) {
            (None, None) => checked(unsafe { mi_realloc_aligned(block.cast(), size, layout.align()) }),
            (old, new) if old == new => block,
            _ => unsafe {
                let moved = self.alloc(wanted);
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
                moved
            },
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if !Class::of(layout).is_some_and(|class| RECENT.with(|recent| recent[class.0].push(block))) {
            unsafe { mi_free(block.cast()) }
        }
    }
}

/// Sizes that share blocks. Up to 128 bytes they go in steps of 16, and then in four steps to each doubling.
#[derive(Clone, Copy, PartialEq)]
struct Class(usize);

impl Class {
    const UNIT: usize = 16;
    const LARGEST: usize = 64 << 10;
    const COUNT: usize = Self::of_size(Self::LARGEST).0 + 1;

    #[inline]
    fn of(layout: Layout) -> Option<Self> {
        ((1..=Self::LARGEST).contains(&layout.size()) && layout.align() <= Self::UNIT)
            .then(|| Self::of_size(layout.size()))
    }

    /// Like a float: an exponent, and the two bits after the leading one.
    #[inline]
    const fn of_size(size: usize) -> Self {
        let units = (size - 1) / Self::UNIT;
        let exponent = (units | 4).ilog2() as usize - 2;
        Self(4 * exponent + (units >> exponent))
    }

    fn size(self) -> usize {
        let exponent = (self.0 / 4).saturating_sub(1);
        ((self.0 - 4 * exponent + 1) << exponent) * Self::UNIT
    }
}

thread_local! {
    /// It has no destructor, so it can be used at any time. A thread that ends leaves its few blocks behind.
    static RECENT: [Stack; Class::COUNT] = const { [const { Stack::new() }; Class::COUNT] };
}

/// Freed blocks of one class, with the latest on top.
struct Stack {
    blocks: [Cell<*mut u8>; Self::DEPTH],
    count: Cell<usize>,
}

impl Stack {
    const DEPTH: usize = 31;

    const fn new() -> Self {
        Self { blocks: [const { Cell::new(ptr::null_mut()) }; Self::DEPTH], count: Cell::new(0) }
    }

    /// Says whether there was room.
    #[inline]
    fn push(&self, block: *mut u8) -> bool {
        let Some(place) = self.blocks.get(self.count.get()) else { return false };
        place.set(block);
        self.count.set(self.count.get() + 1);
        true
    }

    #[inline]
    fn pop(&self) -> Option<*mut u8> {
        let top = self.count.get().wrapping_sub(1);
        let block = self.blocks.get(top)?.get();
        self.count.set(top);
        Some(block)
    }
}

#[inline]
fn checked(block: *mut c_void) -> *mut u8 {
    if block.is_null() { give_up() } else { block.cast() }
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

#[test]
fn each_size_has_the_smallest_class_that_holds_it() {
    for size in 1..=Class::LARGEST {
        let class = Class::of_size(size);
        assert!(class.0 < Class::COUNT && class.size() >= size, "{size}");
        assert!(class.0 == 0 || Class(class.0 - 1).size() < size, "{size}");
    }
}
