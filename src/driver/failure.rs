//! The ways in which a well-formed call can fail. Each gives status 1.

use std::io;
use std::path::PathBuf;
use std::process::ExitStatus;

use crate::load::describe;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("the program has errors")]
    Reported,
    #[error("cannot read `{}`: {}", .0.display(), describe(.1))]
    Read(PathBuf, io::Error),
    #[error("cannot read `{}`: {}\n  help: this is taken as a file to link; `run` passes on what follows `--`", .0.display(), describe(.1))]
    NoObject(PathBuf, io::Error),
    #[error("cannot write `{}`: {}", .0.display(), describe(.1))]
    Write(PathBuf, io::Error),
    #[error("the output `{}` would replace a source file\n  help: name another with `-o`", .0.display())]
    WouldReplaceSource(PathBuf),
    #[error(
        "`{}` has no `main` function\n  help: add `fn main() {{ … }}`, or build a library with `--emit obj`",
        .0.display()
    )]
    NoMain(PathBuf),
    #[error("`{}` has no function `{name}`", .0.display(), name = .1)]
    NoFunction(PathBuf, String),
    #[error(
        "there is no error code `{0}`\n  help: give it as the report does, such as `E0051`; for a file, write `./{0}`"
    )]
    NoCode(String),
    #[error("cannot find `{tool}`, which {job}\n  help: install it with {installation}")]
    MissingTool { tool: &'static str, job: &'static str, installation: &'static str },
    #[error("`{}` is left as it is: formatting would change its tokens, which is a bug in tercet", .0.display())]
    WouldChangeTokens(PathBuf),
    #[error("`{}` is left as it is: a comment in it is not UTF-8\n  help: save the file as UTF-8", .0.display())]
    UnknownEncoding(PathBuf),
    #[error("cannot start `{}`: {}", .0, describe(.1))]
    Start(String, io::Error),
    #[error("`{0}` failed ({1})")]
    Tool(String, ExitStatus),
    #[error("cannot find `{tool}`, which `{variable}` names")]
    MissingNamedTool { tool: String, variable: &'static str },
    #[error("the built-in linker cannot do this: {0}\n  help: leave out `--linker`, and `cc` will")]
    BuiltInLinker(String),
    #[error("`make` has no way to spell the path {0:?}\n  help: rename it, or leave out `--depfile`")]
    NotForMake(PathBuf),
    #[error(
        "found no test\n  help: a test is a `.tct` file with a `main` or with marks such as `//> output`, and no `//! part`"
    )]
    NoTests,
}

impl Failure {
    pub fn announce(&self) {
        if !matches!(self, Self::Reported) {
            super::complain(&format!("error: {self}\n"));
        }
    }
}
