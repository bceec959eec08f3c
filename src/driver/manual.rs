//! Shell completions and the manual page. Both come from the command line's grammar, so neither can go stale.

use std::io;
use std::path::Path;

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use super::arguments::Command;
use super::{Disk, Failure};

pub fn completions(shell: Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "tercet", &mut script);
    Disk::default().write(Path::new("-"), &script, false)
}

pub fn man() -> Result<(), Failure> {
    Disk::default().write(Path::new("-"), &page().expect("memory takes any text"), false)
}

/// One page for everything, with a section for each command.
fn page() -> io::Result<Vec<u8>> {
    let mut grammar = Command::command().disable_help_subcommand(true);
    grammar.build();
    let mut page = Vec::new();
    let whole = Man::new(grammar.clone());
    for part in [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
    ] {
        part(&whole, &mut page)?;
    }
    for command in grammar.get_subcommands() {
        let (man, mut section) = (Man::new(command.clone()), Vec::new());
        for part in
            [Man::render_synopsis_section, Man::render_description_section, Man::render_options_section]
        {
            part(&man, &mut section)?;
        }
        let section = String::from_utf8_lossy(&section).replace("\n.SH ", "\n.SS ");
        page.extend(format!(".SH \"TERCET {}\"\n{section}", command.get_name().to_uppercase()).bytes());
    }
    Ok(page)
}
