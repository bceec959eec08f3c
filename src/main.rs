//! The `tercet` command.

mod memory;

fn main() -> std::process::ExitCode {
    memory::watch_stacks();
    tercet::command_line()
}
