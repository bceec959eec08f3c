//! The `tercet` command.

fn main() -> std::process::ExitCode {
    tercet::command_line()
}
