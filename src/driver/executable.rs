//! Makes an executable or a shared library by one of the two linkers, and becomes a program.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::fs::{MemfdFlags, memfd_create};

use super::arguments::{Inputs, Linker};
use super::failure::Failure;
use super::object;
use super::toolchain::Workshop;
use crate::load::Disk;
use crate::timings::Stage;
use crate::{Compilation, link};

#[derive(Clone, Copy, PartialEq)]
pub enum Product {
    Executable,
    /// An executable that runs at once, so it may remember where its libraries are.
    ToRun,
    Shared,
}

pub fn link(
    compilation: &Compilation,
    inputs: &Inputs,
    product: Product,
    disk: &mut Disk,
) -> Result<Vec<u8>, Failure> {
    let stands_alone =
        inputs.objects.is_empty() && inputs.libraries.is_empty() && inputs.link_arguments.is_empty();
    if stands_alone && product != Product::Shared && !compilation.has_main() {
        return Err(Failure::NoMain(inputs.file.clone()));
    }
    for object in &inputs.objects {
        disk.depend_on(object).map_err(|cause| Failure::NoObject(object.clone(), cause))?;
    }
    let object = object(compilation, inputs)?;
    compilation.timings.time(Stage::Link, || {
        let built_in = match () {
            () if inputs.linker == Some(Linker::Cc) => Err(String::new()),
            () if product == Product::Shared => Err("it makes no shared library".into()),
            () if !stands_alone => Err("it takes no other objects, libraries or arguments".into()),
            () if compilation.has_extern() => Err("the program has an `extern`".into()),
            () => link::executable(&object).map_err(|reason| reason.to_string()),
        };
        built_in.or_else(|reason| {
            if inputs.linker == Some(Linker::Builtin) {
                return Err(Failure::BuiltInLinker(reason));
            }
            // Reading libm adds a third to the time of a small link.
            Workshop::new()?.link(&object, inputs, product, !stands_alone || compilation.may_need_libm())
        })
    })
}

/// Turns this process into the program, whose signals and status are then the caller's own to see.
/// It returns only if that fails.
pub fn execute(executable: &[u8], name: &OsStr, arguments: &[OsString]) -> Failure {
    let become_it = |program: File| {
        Command::new(format!("/proc/self/fd/{}", program.as_raw_fd())).arg0(name).args(arguments).exec()
    };
    let in_memory = || -> io::Result<File> {
        let mut file = File::from(memfd_create("tercet", MemfdFlags::CLOEXEC)?);
        file.write_all(executable).map(|()| file)
    };
    // A system may forbid running a file that is only in memory.
    let _ = in_memory().map(become_it);
    match Workshop::new().and_then(|workshop| workshop.into_executable(executable)) {
        Ok(program) => Failure::Start(name.to_string_lossy().into_owned(), become_it(program)),
        Err(failure) => failure,
    }
}
