//! NASM and the linker. They work in a temporary folder, which goes when its `Workshop` does.

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{self, Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::arguments::Inputs;
use super::executable::Product;
use super::failure::Failure;
use super::interrupt::Reprieve;

struct Tool {
    name: &'static str,
    /// It may name another command, with arguments, as it does for `make`.
    variable: &'static str,
    job: &'static str,
    installation: &'static str,
}

const NASM: Tool = Tool {
    name: "nasm",
    variable: "NASM",
    job: "assembles the program",
    installation: "`sudo apt install nasm`, `sudo dnf install nasm` or `sudo pacman -S nasm`",
};

const CC: Tool = Tool {
    name: "cc",
    variable: "CC",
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
        let &Self { name, variable, job, installation } = self;
        let named = command_in(variable);
        let is_named = named.is_some();
        let mut command = named.unwrap_or_else(|| Command::new(name));
        let program = command.get_program().display().to_string();
        // Its own temporary files then go with ours, however it ends.
        command.env("TMPDIR", workshop.folder.path()).stdin(Stdio::null()).stdout(io::stderr());
        match prepare(&mut command).spawn().and_then(|tool| workshop.reprieve.wait_for(tool)) {
            Ok(status) if status.success() => Ok(()),
            Ok(status) => Err(Failure::Tool(program, status)),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound && is_named => {
                Err(Failure::MissingNamedTool { tool: program, variable })
            }
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                Err(Failure::MissingTool { tool: name, job, installation })
            }
            Err(cause) => Err(Failure::Start(program, cause)),
        }
    }
}

/// The words are split at spaces, unless together they are the path of a file.
fn command_in(variable: &str) -> Option<Command> {
    let value = std::env::var_os(variable)?;
    let is_one_word = Path::new(&value).is_file();
    let words = value.as_bytes().split(|byte| byte.is_ascii_whitespace() && !is_one_word);
    let mut words = words.filter(|word| !word.is_empty()).map(OsStr::from_bytes);
    let program = Path::new(words.next()?);
    // The tool may run in another folder.
    let has_folder = program.components().count() > 1;
    let mut command = Command::new(if has_folder { path::absolute(program).ok()? } else { program.into() });
    command.args(words);
    Some(command)
}

/// The variables that name tools, so that they mean the same in another folder.
pub fn settings() -> Vec<(&'static str, OsString)> {
    let setting = |tool: &Tool| {
        let command = command_in(tool.variable)?;
        let words: Vec<_> = [command.get_program()].into_iter().chain(command.get_args()).collect();
        Some((tool.variable, words.join(OsStr::new(" "))))
    };
    [NASM, CC].iter().filter_map(setting).collect()
}

fn read(path: &Path) -> Result<Vec<u8>, Failure> {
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

    pub fn link(
        &self,
        object: &[u8],
        inputs: &Inputs,
        product: Product,
        with_libm: bool,
    ) -> Result<Vec<u8>, Failure> {
        let object = self.write("program.o", object)?;
        let output = self.folder.path().join("program");
        CC.run(self, |cc| {
            cc.args((product == Product::Shared).then_some("-shared"));
            // `./` keeps a name that starts with `-` or `@` from being read as an option.
            cc.arg(object).args(inputs.objects.iter().map(|object| Path::new(".").join(object)));
            for folder in &inputs.library_folders {
                cc.arg("-L").arg(folder);
                if let (Product::ToRun, Ok(folder)) = (product, path::absolute(folder)) {
                    cc.args(["-Xlinker", "-rpath", "-Xlinker"]).arg(folder);
                }
            }
            for library in &inputs.libraries {
                cc.arg("-l").arg(library);
            }
            cc.args(&inputs.link_arguments).args(with_libm.then_some("-lm")).arg("-o").arg(&output)
        })?;
        read(&output)
    }

    /// An open file outlives its name, so the folder can go.
    pub fn into_executable(self, contents: &[u8]) -> Result<File, Failure> {
        let path = self.write("program", contents)?;
        let open =
            fs::set_permissions(&path, fs::Permissions::from_mode(0o700)).and_then(|()| File::open(&path));
        open.map_err(|cause| Failure::Write(path, cause))
    }
}
