//! NASM and the linker. They work in a temporary folder, which goes when its `Workshop` does.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::arguments::Inputs;
use super::failure::Failure;
use super::interrupt::Reprieve;

struct Tool {
    name: &'static str,
    job: &'static str,
    installation: &'static str,
}

const NASM: Tool = Tool {
    name: "nasm",
    job: "assembles the program",
    installation: "`sudo apt install nasm`, `sudo dnf install nasm` or `sudo pacman -S nasm`",
};

const CC: Tool = Tool {
    name: "cc",
    job: "links the program",
    installation: "`sudo apt install build-essential`, `sudo dnf install gcc` or `sudo pacman -S gcc`",
};

impl Tool {
    /// The tool's own messages go to standard error. Standard input and output are the program's.
    fn run(
        &self,
        workshop: &Workshop,
        prepare: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Result<(), Failure> {
        let &Self { name, job, installation } = self;
        let mut command = Command::new(name);
        // Its own temporary files then go with ours, however it ends.
        command.env("TMPDIR", workshop.folder.path()).stdin(Stdio::null()).stdout(io::stderr());
        match prepare(&mut command).spawn().and_then(|tool| workshop.reprieve.wait_for(tool)) {
            Ok(status) if status.success() => Ok(()),
            Ok(status) => Err(Failure::Tool(name, status)),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                Err(Failure::MissingTool { tool: name, job, installation })
            }
            Err(cause) => Err(Failure::Start(name.into(), cause)),
        }
    }
}

pub fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    fs::read(path).map_err(|cause| Failure::Read(path.into(), cause))
}

pub struct Workshop {
    folder: TempDir,
    /// Last, so that it is dropped after the folder.
    reprieve: Reprieve,
}

impl Workshop {
    pub fn new() -> Result<Self, Failure> {
        let reprieve = Reprieve::new();
        let folder =
            TempDir::with_prefix("tercet").map_err(|cause| Failure::Write(std::env::temp_dir(), cause))?;
        Ok(Self { folder, reprieve })
    }

    fn write(&self, name: &str, contents: &[u8]) -> Result<PathBuf, Failure> {
        let path = self.folder.path().join(name);
        fs::write(&path, contents).map_err(|cause| Failure::Write(path.clone(), cause))?;
        Ok(path)
    }

    /// Returns the object.
    pub fn assemble(&self, assembly: &str, with_lines: bool) -> Result<Vec<u8>, Failure> {
        let folder = self.folder.path();
        self.write("program.asm", assembly.as_bytes())?;
        let lines: &[&str] = if with_lines { &["-g", "-F", "dwarf"] } else { &[] };
        // The object records the name that nasm is given, so that must not hold the folder's random one.
        NASM.run(self, |nasm| {
            nasm.current_dir(folder).args(["-f", "elf64", "program.asm", "-o", "program.o"]).args(lines)
        })?;
        read(&folder.join("program.o"))
    }

    /// Returns the path of the executable.
    pub fn link(&self, object: &[u8], inputs: &Inputs, with_libm: bool) -> Result<PathBuf, Failure> {
        let object = self.write("program.o", object)?;
        let executable = self.folder.path().join("program");
        CC.run(self, |cc| {
            // `./` keeps a name that starts with `-` or `@` from being read as an option.
            cc.arg(object).args(inputs.objects.iter().map(|object| Path::new(".").join(object)));
            for folder in &inputs.library_folders {
                cc.arg("-L").arg(folder);
            }
            for library in &inputs.libraries {
                cc.arg("-l").arg(library);
            }
            cc.args(with_libm.then_some("-lm")).arg("-o").arg(&executable)
        })?;
        Ok(executable)
    }

    /// Turns this process into the program, whose signals and status are then the caller's own to see.
    /// It returns only if that fails.
    pub fn execute(self, executable: &Path, name: &OsStr, arguments: &[OsString]) -> Failure {
        // An open file outlives its name, so the folder can go first.
        let program = File::open(executable);
        drop(self);
        let cause = match program {
            Ok(program) => Command::new(format!("/proc/self/fd/{}", program.as_raw_fd()))
                .arg0(name)
                .args(arguments)
                .exec(),
            Err(cause) => cause,
        };
        Failure::Start(name.to_string_lossy().into_owned(), cause)
    }
}
