//! The `tercet` command.

/// The compiler makes many small, short-lived allocations on several threads, which glibc's allocator serves slowly.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tercet::command_line()
}
