//! The `tercet` command itself: its flags, statuses, streams and files.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::Command;

use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::support::process::{self, Finished};
use crate::support::toolchain::compiler;
use crate::support::{Outcome, ensure};

const HELLO: &str = "fn main() { println(\"hello\"); }\n";
const BROKEN: &str = "fn main() {\n    var x = 1\n}\n";

macro_rules! trials {
    ($($test:ident),* $(,)?) => {
        vec![$(Trial::test(concat!("cli::", stringify!($test)), || $test(&Folder::new()?))),*]
    };
}

// These come after the macro, which they use.
mod faults;
mod files;
mod libraries;
mod limits;
mod linker;
mod make;
mod testing;

pub fn trials() -> Vec<Trial> {
    let own = trials![
        names_outputs_after_the_source,
        optimisation_levels_have_aliases,
        dumps_go_to_standard_output,
        a_dash_is_a_standard_stream,
        run_passes_on_arguments_and_status,
        run_is_for_this_processor,
        links_objects_and_libraries,
        imports_are_found_in_order,
        a_library_cannot_run,
        timings_name_each_stage,
        check_writes_nothing,
        check_speaks_json,
        warnings_do_not_stop_a_run,
        every_error_code_is_explained,
        eval_prints_a_constant,
        eval_points_into_the_expression,
        wrong_calls_give_status_2,
        unusable_files_give_status_1,
        libm_is_linked_when_it_may_be_needed,
        a_missing_tool_is_named,
        a_failure_leaves_the_earlier_output,
        never_replaces_a_source,
        completions_and_the_manual_cover_the_options,
    ];
    let others = [
        files::trials,
        limits::trials,
        faults::trials,
        linker::trials,
        make::trials,
        libraries::trials,
        testing::trials,
    ];
    own.into_iter().chain(others.into_iter().flat_map(|trials| trials())).collect()
}

/// A working folder that starts with `hello.tct` and `broken.tct`, and is also the compiler's `TMPDIR`.
struct Folder(TempDir);

impl Folder {
    fn new() -> Outcome<Self> {
        let folder = Self(tempfile::tempdir()?);
        folder.write("hello.tct", HELLO)?;
        folder.write("broken.tct", BROKEN)?;
        Ok(folder)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) -> Outcome {
        Ok(fs::write(self.path(name), text)?)
    }

    fn read(&self, name: &str) -> Outcome<String> {
        Ok(fs::read_to_string(self.path(name))?)
    }

    fn listing(&self) -> Outcome<String> {
        let name =
            |entry: std::io::Result<fs::DirEntry>| entry.map(|entry| entry.file_name().display().to_string());
        let mut names = fs::read_dir(self.0.path())?.map(name).collect::<Result<Vec<_>, _>>()?;
        names.sort();
        Ok(names.join(" "))
    }

    fn command(&self, program: impl Into<PathBuf>, arguments: &str) -> Command {
        let mut command = Command::new(program.into());
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).env("TMPDIR", self.0.path());
        command.env_remove("CC").env_remove("NASM");
        command
    }

    fn tercet(&self, arguments: &str) -> Command {
        self.command(compiler(), arguments)
    }

    /// Starts the compiler from a shell that has first run `setting`, such as a `ulimit`.
    fn tercet_after(&self, setting: &str, arguments: &str) -> Command {
        let mut shell = self.command("sh", "-c");
        shell.args([&format!("{setting}; exec \"$@\""), "sh"]).arg(compiler());
        shell.args(arguments.split_whitespace());
        shell
    }

    /// Returns standard output.
    fn succeeds(&self, arguments: &str) -> Outcome<String> {
        Ok(finish(&mut self.tercet(arguments), "", 0, "")?.stdout)
    }

    fn fails(&self, arguments: &str, status: i32, complaint: &str) -> Outcome {
        assert_eq!(finish(&mut self.tercet(arguments), "", status, complaint)?.stdout, "");
        Ok(())
    }

    fn output_of(&self, executable: &str) -> Outcome<String> {
        Ok(finish(&mut self.command(self.path(executable), ""), "", 0, "")?.stdout)
    }
}

/// Standard error has to hold `complaint`, and to be empty if that is.
fn finish(command: &mut Command, stdin: &str, status: i32, complaint: &str) -> Outcome<Finished> {
    let done = process::run(command, stdin)?;
    ensure!(
        done.status.code() == Some(status)
            && done.stderr.contains(complaint)
            && done.stderr.is_empty() == complaint.is_empty(),
        "{command:?} should give status {status} and {complaint:?}, but ended with {}:\n{}",
        done.status,
        done.stderr
    );
    Ok(done)
}

fn names_outputs_after_the_source(folder: &Folder) -> Outcome {
    for arguments in
        ["hello.tct", "build hello.tct --emit obj", "--emit exe hello.tct", "hello.tct -o other.s"]
    {
        assert_eq!(folder.succeeds(arguments)?, "");
    }
    assert_eq!(folder.listing()?, "broken.tct hello hello.asm hello.o hello.tct other.s");
    assert_eq!(folder.read("hello.asm")?, folder.read("other.s")?);
    assert!(fs::read(folder.path("hello.o"))?.starts_with(b"\x7fELF"));
    assert_eq!(folder.output_of("hello")?, "hello\n");
    Ok(())
}

fn optimisation_levels_have_aliases(folder: &Folder) -> Outcome {
    folder.write("sum.tct", "export fn sum() -> i64 { var a = 20; var b = 22; return a + b; }")?;
    let listing = |level: &str| folder.succeeds(&format!("{level} sum.tct -o -"));
    let (plain, optimised) = (listing("-O0")?, listing("-O2")?);
    assert_ne!(plain, optimised);
    assert_eq!([listing("")?, listing("-O2 -O0")?], [plain.as_str(); 2]);
    assert_eq!([listing("-O")?, listing("-O1")?, listing("-O3")?], [optimised.as_str(); 3]);
    Ok(())
}

fn dumps_go_to_standard_output(folder: &Folder) -> Outcome {
    for kind in ["tokens", "ast", "typed", "ir"] {
        let dump = folder.succeeds(&format!("hello.tct --emit {kind}"))?;
        assert!(dump.contains("main"), "{kind}: {dump}");
    }
    assert_eq!(folder.listing()?, "broken.tct hello.tct");
    Ok(())
}

fn a_dash_is_a_standard_stream(folder: &Folder) -> Outcome {
    assert!(finish(&mut folder.tercet("-"), HELLO, 0, "")?.stdout.contains("main:"));
    assert_eq!(finish(&mut folder.tercet("run -"), HELLO, 0, "")?.stdout, "hello\n");
    finish(&mut folder.tercet("check -"), BROKEN, 1, "<stdin>:2:")?;
    assert_eq!(folder.listing()?, "broken.tct hello.tct");
    Ok(())
}

fn run_passes_on_arguments_and_status(folder: &Folder) -> Outcome {
    let source = "import std::io;
        fn main() -> i32 { var args = io::args(); println(args[1..length(args)], io::read_all()); return 7; }";
    folder.write("echo.tct", source)?;
    let done = finish(&mut folder.tercet("run echo.tct -O2 -- -O --help"), "input", 7, "")?;
    assert_eq!(done.stdout, "{\"-O\", \"--help\"}input\n");
    assert_eq!(folder.listing()?, "broken.tct echo.tct hello.tct");
    Ok(())
}

fn run_is_for_this_processor(folder: &Folder) -> Outcome {
    // It looks for the opcode of `popcnt` in its own code.
    let source = "import std::math;
        export fn count(x: u64) -> i64 { return cast(math::popcount(x)); }
        fn main() {
            var (code, found) = (cast<*u8>(count), false);
            for (i in 0..12) { found |= code[i] == 0x0F && code[i + 1] == 0xB8; }
            print(found);
        }";
    folder.write("own.tct", source)?;
    let has_popcnt = tercet::Cpu::native() >= tercet::Cpu::V2;
    assert_eq!(folder.succeeds("run own.tct -O2")?, has_popcnt.to_string());
    assert_eq!(folder.succeeds("run own.tct -O2 --cpu x86-64")?, "false");
    Ok(())
}

fn links_objects_and_libraries(folder: &Folder) -> Outcome {
    folder.write("answer.c", "int answer(void) { return 42; }")?;
    folder.write("ask.tct", "extern fn answer() -> i32; fn main() { println(answer()); }")?;
    process::run_silently(&mut folder.command("cc", "-c answer.c"))?;
    process::run_silently(&mut folder.command("ar", "rc libanswer.a answer.o"))?;
    assert_eq!(folder.succeeds("run ask.tct answer.o")?, "42\n");
    folder.succeeds("ask.tct --emit exe -L . -l answer")?;
    assert_eq!(folder.output_of("ask")?, "42\n");
    folder.fails("run ask.tct", 1, "`cc` failed")?;
    folder.fails("run ask.tct", 1, "ask.tct:")
}

fn imports_are_found_in_order(folder: &Folder) -> Outcome {
    for place in ["app/parts", "app", "first", "second"] {
        fs::create_dir_all(folder.path(place))?;
        folder.write(&format!("{place}/which.tct"), &format!("pub const PLACE = {place:?};"))?;
    }
    folder.write("app/parts/asker.tct", "import which; pub const PLACE = which::PLACE;")?;
    folder.write("app/main.tct", "import parts::asker as a; fn main() { print(a::PLACE); }")?;
    for place in ["app/parts", "app", "first", "second"] {
        assert_eq!(folder.succeeds("run -I first -Isecond app/main.tct")?, place);
        folder.succeeds("check app/main.tct -I first -I second")?;
        fs::remove_file(folder.path(&format!("{place}/which.tct")))?;
    }
    folder.fails("build -I first app/main.tct", 1, "cannot find the module `which`")
}

fn a_library_cannot_run(folder: &Folder) -> Outcome {
    folder.write("library.tct", "export fn one() -> i32 { return 1; }")?;
    folder.succeeds("library.tct --emit obj")?;
    folder.fails("run library.tct", 1, "has no `main` function")
}

fn timings_name_each_stage(folder: &Folder) -> Outcome {
    let done = finish(&mut folder.tercet("run hello.tct -O2 --timings"), "", 0, "total")?;
    assert_eq!(done.stdout, "hello\n");
    let stages: Vec<_> = done
        .stderr
        .lines()
        .filter(|line| line.ends_with(" ms"))
        .filter_map(|line| line.split(' ').next())
        .collect();
    assert_eq!(stages, ["parse", "analyse", "lower", "optimise", "select", "print", "link", "total"]);
    Ok(())
}

fn check_writes_nothing(folder: &Folder) -> Outcome {
    assert_eq!(folder.succeeds("check hello.tct")?, "");
    folder.fails("check broken.tct", 1, "broken.tct:2:14")?;
    assert_eq!(folder.listing()?, "broken.tct hello.tct");
    Ok(())
}

fn check_speaks_json(folder: &Folder) -> Outcome {
    assert_eq!(folder.succeeds("check hello.tct --message-format json")?, "");
    let done = finish(&mut folder.tercet("check broken.tct --message-format json"), "", 1, "")?;
    let error: serde_json::Value = serde_json::from_str(done.stdout.lines().last().unwrap_or_default())?;
    let fields = ["severity", "code", "file", "line", "column"].map(|field| error[field].to_string());
    assert_eq!(fields.join(" "), r#""error" "E0051" "broken.tct" 2 14"#);
    Ok(())
}

fn completions_and_the_manual_cover_the_options(folder: &Folder) -> Outcome {
    for call in ["completions bash", "completions zsh", "completions fish", "man"] {
        let text = folder.succeeds(call)?;
        assert!(["eval", "assembler", "html"].iter().all(|word| text.contains(word)), "{call}: {text}");
    }
    finish(&mut folder.command("bash", "-n"), &folder.succeeds("completions bash")?, 0, "")?;
    folder.fails("completions dos", 2, "invalid value")
}

fn wrong_calls_give_status_2(folder: &Folder) -> Outcome {
    folder.fails("", 2, "Usage")?;
    folder.fails("hello.tct --fast", 2, "--fast")?;
    folder.fails("hello.tct -O9", 2, "invalid value")?;
    folder.fails("hello.tct --emit elf", 2, "invalid value")?;
    folder.fails("biuld hello.tct", 2, "`biuld` is neither a command nor a file")?;
    folder.fails("hello.tct broken.tct", 2, "second source file")?;
    folder.fails("hello.tct extra.o", 2, "would not be used")?;
    folder.fails("- --emit exe", 2, "name it with `-o`")?;
    assert!(folder.succeeds("--help")?.contains("Usage"));
    assert_eq!(folder.succeeds("--version")?, concat!("tercet ", env!("CARGO_PKG_VERSION"), "\n"));
    Ok(())
}

fn unusable_files_give_status_1(folder: &Folder) -> Outcome {
    fs::create_dir(folder.path("folder.tct"))?;
    folder.fails("absent.tct", 1, "cannot read `absent.tct`: no such file")?;
    folder.fails("folder.tct", 1, "cannot read `folder.tct`: is a directory")?;
    folder.fails("hello.tct -o absent/out.asm", 1, "cannot write `absent/out.asm`: no such file")?;
    folder.fails("run hello.tct argument", 1, "what follows `--`")?;
    folder.fails("run hello.tct absent.o", 1, "cannot read `absent.o`")
}

fn libm_is_linked_when_it_may_be_needed(folder: &Folder) -> Outcome {
    for (program, output) in [
        ("import std::math; fn main() { var x = 0.0; println(math::cos(x)); }", "1.0\n"),
        ("extern fn ilogb(x: f64) -> i32; fn main() { println(ilogb(8)); }", "3\n"),
        ("extern var signgam: i32; fn main() { println(signgam); }", "0\n"),
    ] {
        folder.write("maths.tct", program)?;
        for call in ["run maths.tct", "run maths.tct --assembler nasm"] {
            assert_eq!(finish(&mut folder.tercet(call), "", 0, "")?.stdout, output);
        }
    }
    Ok(())
}

fn a_missing_tool_is_named(folder: &Folder) -> Outcome {
    for (call, tool, package) in [
        ("run hello.tct --assembler nasm", "nasm", "nasm"),
        ("run hello.tct --linker cc", "cc", "build-essential"),
    ] {
        let mut run = folder.tercet(call);
        let stderr =
            finish(run.env("PATH", folder.path("")), "", 1, &format!("cannot find `{tool}`"))?.stderr;
        assert!(stderr.contains(&format!("apt install {package}")));
    }
    finish(folder.tercet("hello.tct --emit obj").env("PATH", folder.path("")), "", 0, "")?;
    assert_eq!(folder.listing()?, "broken.tct hello.o hello.tct");
    Ok(())
}

fn a_failure_leaves_the_earlier_output(folder: &Folder) -> Outcome {
    folder.write("out", "earlier")?;
    folder.fails("broken.tct", 1, "E0051")?;
    folder.fails("broken.tct -o out", 1, "E0051")?;
    folder.fails("hello.tct --emit exe -l absent -o out", 1, "`cc` failed")?;
    assert_eq!(folder.read("out")?, "earlier");
    assert_eq!(folder.listing()?, "broken.tct hello.tct out");
    Ok(())
}

fn never_replaces_a_source(folder: &Folder) -> Outcome {
    folder.write("script", HELLO)?;
    symlink("hello.tct", folder.path("hello.asm"))?;
    fs::hard_link(folder.path("hello.tct"), folder.path("twin"))?;
    for arguments in ["hello.tct -o ./hello.tct", "hello.tct", "hello.tct -o twin", "hello.tct -o broken.tct"]
    {
        folder.fails(arguments, 1, "would replace a source file")?;
    }
    folder.fails("script --emit exe", 1, "would replace a source file")?;
    assert_eq!(
        [folder.read("hello.tct")?, folder.read("script")?, folder.read("broken.tct")?],
        [HELLO, HELLO, BROKEN]
    );
    Ok(())
}

fn warnings_do_not_stop_a_run(folder: &Folder) -> Outcome {
    let program = "fn main() { var idle = 1; println(2); }";
    assert_eq!(finish(&mut folder.tercet("run -"), program, 0, "`idle` is never used")?.stdout, "2\n");
    Ok(())
}

fn every_error_code_is_explained(folder: &Folder) -> Outcome {
    let lines = include_str!("../../src/diagnostic/code.rs").lines();
    let numbers = lines.filter_map(|line| line.strip_suffix(',')?.split_once(" = ")?.1.parse::<u16>().ok());
    let codes: Vec<String> = numbers.map(|number| format!("E{number:04}")).collect();
    assert_eq!(codes.len(), include_str!("../../docs/errors.md").matches("\n## E").count());
    for code in codes {
        let text = folder.succeeds(&format!("explain {code}"))?;
        assert!(text.starts_with(&code) && text.lines().count() > 2 && !text.contains("//~"), "{text}");
    }
    folder.fails("explain E9999", 1, "there is no error code `E9999`")
}

fn eval_prints_a_constant(folder: &Folder) -> Outcome {
    for (expression, value) in [
        ("1 + 2 * 3", "7"),
        ("-7 / 2", "-3"),
        ("--7", "7"),
        ("1 << 62 // a comment", "4611686018427387904"),
        ("1 < 2 ? 'y' : 'n'", "y"),
        ("math::sqrt(2)", "1.4142135623730951"),
        ("\"\"", ""),
        ("\"a\\0é\"", "a\0é"),
        ("{Option::Some(0.1)} @ {Option::None}", "{Option::Some(0.1), Option::None}"),
        ("text::split(\"a,b\", \",\")", "{\"a\", \"b\"}"),
    ] {
        assert_eq!(finish(folder.tercet("eval").arg(expression), "", 0, "")?.stdout, format!("{value}\n"));
    }
    folder.fails("eval", 2, "EXPRESSION")
}

fn eval_points_into_the_expression(folder: &Folder) -> Outcome {
    for (expression, column, message) in [
        ("", 1, "ends too soon"),
        ("(1 +", 5, "ends too soon"),
        ("1) + (2", 2, "`)` cannot stand here"),
        ("1; const B = 2", 2, "`;` cannot stand here"),
        ("1 + nothing", 5, "`nothing`"),
        ("6 / (2 - 2)", 1, "division by zero"),
        ("math::sin(1)", 1, "at compile time"),
    ] {
        let done = finish(folder.tercet("eval").arg(expression), "", 1, message)?;
        assert_eq!(done.stdout, "");
        ensure!(done.stderr.contains(&format!("<expression>:1:{column}")), "a wrong place:\n{}", done.stderr);
    }
    Ok(())
}
