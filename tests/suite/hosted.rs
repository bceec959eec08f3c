//! A program among its surroundings: streams that fail, signals, locales, and both glibc and musl.

use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use libtest_mimic::Trial;
use signal_hook::consts::SIGSEGV;

use crate::support::process::{self, Finished};
use crate::support::toolchain::{Workshop, at_each_level};
use crate::support::{Case, Outcome, ensure, folder_of, repository, trial_for_each_file};

const GLIBC: &str = "cc";
const EACH_LIBC: [&str; 3] = [GLIBC, "musl-gcc", "musl-gcc -static"];
const TRAP: i32 = 101;
const DISK_IS_FULL: &str = "cannot write to standard output: No space left on device\n";

pub fn trials() -> Vec<Trial> {
    let own = [
        Trial::test("hosted/lost_output_is_reported", lost_output_is_reported),
        Trial::test(
            "hosted/a_library_reports_what_its_host_does_not",
            a_library_reports_what_its_host_does_not,
        ),
        Trial::test("hosted/a_replaced_stdout_may_be_closed", a_replaced_stdout_may_be_closed),
        Trial::test("hosted/an_old_error_fails_no_print", an_old_error_fails_no_print),
        Trial::test("hosted/a_library_prints_as_it_is_unloaded", a_library_prints_as_it_is_unloaded),
        Trial::test("hosted/a_trap_waits_for_no_reader", a_trap_waits_for_no_reader),
        Trial::test("hosted/plain_words_are_the_programs_own", plain_words_are_the_programs_own),
        Trial::test("hosted/a_read_error_is_not_the_end", a_read_error_is_not_the_end),
        Trial::test("hosted/numbers_ignore_the_locale", numbers_ignore_the_locale),
        Trial::test("hosted/only_an_overflow_is_called_one", only_an_overflow_is_called_one),
        Trial::test("hosted/address_sanitizer_keeps_its_handler", address_sanitizer_keeps_its_handler),
        Trial::test("hosted/memory_checkers_see_small_blocks", memory_checkers_see_small_blocks),
        Trial::test("hosted/little_room_for_addresses_is_enough", little_room_for_addresses_is_enough),
    ];
    own.into_iter().chain(trial_for_each_file("tests/hosted", runs_with_each_libc)).collect()
}

/// An executable named `program`, in a folder that it may write to.
struct Program(PathBuf);

impl Program {
    fn run(&self, script: &str) -> Outcome<Finished> {
        process::run(Command::new("sh").args(["-c", script]).current_dir(folder_of(&self.0)), "")
    }

    /// Returns standard output.
    fn ends(&self, script: &str, status: i32, stderr: &str) -> Outcome<String> {
        let done = self.run(script)?;
        ensure!(
            done.status.code() == Some(status) && done.stderr == stderr,
            "`{script}` should give status {status} and {stderr:?}, but ended with {} and {:?}",
            done.status,
            done.stderr
        );
        Ok(done.stdout)
    }
}

/// Builds `text` at each level with each of the `linkers`.
fn for_each_build(
    text: &str,
    c_files: &[PathBuf],
    linkers: &[&str],
    check: impl Fn(&Program) -> Outcome,
) -> Outcome {
    let workshop = Workshop::new()?;
    let source = workshop.write("program.tct", text)?;
    let program = Program(source.with_extension(""));
    at_each_level(|level| {
        let object = workshop.assemble(&workshop.compile(&source, level)?)?;
        linkers.iter().try_for_each(|linker| {
            let mut words = linker.split(' ');
            let mut link = Command::new(words.next().ok_or("no linker")?);
            process::run_silently(link.args(words).arg(&object).args(c_files).arg("-o").arg(&program.0))?;
            check(&program)
                .map_err(|failure| format!("{linker}: {}", failure.message().unwrap_or_default()).into())
        })
    })
}

fn companion(name: impl AsRef<Path>) -> PathBuf {
    repository().join("tests/hosted").join(name)
}

fn runs_with_each_libc(Case { text, marks, .. }: &Case) -> Outcome {
    ensure!(!marks.stdout.is_empty(), "the program has no `//>` marks, so it would check nothing");
    let c_files: Vec<_> = marks.companions.iter().map(companion).collect();
    for_each_build(text, &c_files, &EACH_LIBC, |program| {
        let stdout = program.ends(&format!("./program {}", marks.arguments.join(" ")), 0, "")?;
        ensure!(stdout.lines().eq(&marks.stdout), "printed {stdout:?}");
        Ok(())
    })
}

const PRINTER: &str = r#"
import std::io;

extern fn atexit(handler: fn()) -> i32;
extern fn fflush(stream: *u8) -> i32;
extern fn fclose(stream: *u8) -> i32;
extern fn close(file: i32) -> i32;
extern fn clearerr(stream: *u8);
extern fn setvbuf(stream: *u8, buffer: *u8, mode: i32, size: u64) -> i32;
extern var stdout: *u8;

const LINE_BUFFERED = 1;

fn farewell() { print("farewell"); }

fn main() -> i32 {
    match (io::args()[1]) {
        "return" => { print("text"); }
        "exit" => { print("text"); exit(0); }
        "at_exit" => { atexit(farewell); }
        "flush" => { print("text"); fflush(stdout); }
        "recover" => { print("text"); if (fflush(stdout) != 0) { clearerr(stdout); return 3; } }
        "fclose" => { print("text"); fclose(stdout); }
        "after_fclose" => { fclose(stdout); print("text"); }
        "close" => { print("text"); close(1); }
        "bytes" => { while (true) { print("y"); } }
        "words" => { while (true) { print("yes"); } }
        "lines" => { setvbuf(stdout, null, LINE_BUFFERED, 0); while (true) { print("yes\n"); } }
        "error" => { print("text"); eprintln("error"); }
        "errors" => { while (true) { eprintln("error"); } }
        _ => {}
    }
    return 0;
}
"#;

fn lost_output_is_reported() -> Outcome {
    let lost = |reason| format!("cannot write to standard output: {reason}\n");
    // The shell's status is that of the pipe's reader, so the program's is printed.
    let unread = |call| format!("trap '' PIPE; exec 3>&1; {{ ./program {call}; echo $? >&3; }} | true");
    for_each_build(PRINTER, &[], &EACH_LIBC, |program| {
        for way in ["return", "exit", "at_exit", "bytes", "words", "lines"] {
            program.ends(&format!("./program {way} >/dev/full"), TRAP, DISK_IS_FULL)?;
            program.ends(&format!("./program {way} >&-"), TRAP, &lost("Bad file descriptor"))?;
        }
        for way in ["bytes", "words", "lines"] {
            assert_eq!(program.ends(&unread(way), 0, &lost("Broken pipe"))?, "101\n");
        }
        for call in ["flush >/dev/full", "close", "after_fclose"] {
            let done = program.run(&format!("./program {call}"))?;
            let is_reported = done.stderr.starts_with("cannot write to standard output");
            ensure!(is_reported && done.status.code() == Some(TRAP), "`{call}` ended with {}", done.status);
        }
        program.ends("./program nothing >&-", 0, "")?;
        program.ends("./program nothing >/dev/full", 0, "")?;
        program.ends("./program recover >/dev/full", 3, "")?;
        assert_eq!(program.ends("./program fclose", 0, "")?, "text");
        assert_eq!(program.ends("./program at_exit", 0, "")?, "farewell");

        assert_eq!(program.ends("./program error 2>/dev/full", TRAP, "")?, "text");
        assert_eq!(program.ends("./program error 2>&-", 0, "")?, "text");
        assert_eq!(program.ends(&unread("errors 2>&1"), 0, "")?, "101\n");
        Ok(())
    })
}

fn a_library_reports_what_its_host_does_not() -> Outcome {
    let workshop = Workshop::new()?;
    let host = workshop.write(
        "host.c",
        r#"#include <stdio.h>
        void greet(void);
        int main(int count, char **arguments) {
            if (count == 1) return puts("host"), 0;
            greet();
            return *arguments[1] == 'f' && fflush(stdout) != 0 ? 3 : 0;
        }"#,
    )?;
    let library = "import std::io;\nexport fn greet() { print(io::args()); }\n";
    for_each_build(library, &[host], &EACH_LIBC, |program| {
        assert_eq!(program.ends("./program greet", 0, "")?, "{}");
        program.ends("./program greet >/dev/full", TRAP, DISK_IS_FULL)?;
        program.ends("./program flush >/dev/full", 3, "")?;
        program.ends("./program >/dev/full", 0, "").map(drop)
    })
}

const GREETER: &str = r#"export fn greet() { print("hello\n"); }"#;

fn a_replaced_stdout_may_be_closed() -> Outcome {
    let replacer = r#"import std::io;
    extern var stdout: *u8;
    extern fn fopen(path: *u8, mode: *u8) -> *u8;
    extern fn fclose(stream: *u8) -> i32;
    fn main() -> i32 {
        if (io::args()[1] == "print") { print("first "); } else { fclose(stdout); }
        stdout = fopen("log", "w");
        print("logged");
        return fclose(stdout);
    }"#;
    // Linked dynamically, musl keeps `stdout` in memory that cannot be written.
    for_each_build(replacer, &[], &[GLIBC, "cc -static", "musl-gcc -static"], |program| {
        assert_eq!(program.ends("./program print && cat log", 0, "")?, "first logged");
        assert_eq!(program.ends("./program close && cat log", 0, "")?, "logged");
        program.ends("./program print >/dev/full", TRAP, DISK_IS_FULL).map(drop)
    })?;

    let workshop = Workshop::new()?;
    let host = workshop.write(
        "host.c",
        r#"#include <stdio.h>
        void greet(void);
        int main(void) {
            fclose(stdout);
            stdout = fopen("log", "w");
            greet();
            return fclose(stdout);
        }"#,
    )?;
    for_each_build(GREETER, &[host], &[GLIBC], |program| {
        assert_eq!(program.ends("valgrind -q --error-exitcode=99 ./program && cat log", 0, "")?, "hello\n");
        Ok(())
    })
}

fn an_old_error_fails_no_print() -> Outcome {
    let workshop = Workshop::new()?;
    let host = workshop.write(
        "host.c",
        r#"#include <fcntl.h>
        #include <stdio.h>
        #include <unistd.h>
        void greet(void);
        int main(void) {
            int output = dup(1);
            setvbuf(stdout, NULL, _IOLBF, 0);
            dup2(open("/dev/full", O_WRONLY), 1);
            puts("lost");
            dup2(output, 1);
            greet();
            greet();
            return ferror(stdout) ? 0 : 3;
        }"#,
    )?;
    for_each_build(GREETER, &[host], &EACH_LIBC, |program| {
        assert_eq!(program.ends("./program", 0, "")?, "hello\nhello\n");
        program.ends("./program >/dev/full", TRAP, DISK_IS_FULL).map(drop)
    })
}

fn a_library_prints_as_it_is_unloaded() -> Outcome {
    let workshop = Workshop::new()?;
    // With a priority, it runs after the library's handlers from `atexit`.
    let destructor = workshop.write(
        "destructor.c",
        "void greet(void);\n__attribute__((destructor(200))) static void leave(void) { greet(); }\n",
    )?;
    let host = workshop.write(
        "host.c",
        r#"#include <dlfcn.h>
        int main(void) {
            void *library = dlopen("./program", RTLD_NOW);
            ((void (*)(void))dlsym(library, "greet"))();
            return dlclose(library);
        }"#,
    )?;
    let loader = host.with_extension("");
    process::run_silently(Command::new(GLIBC).arg(&host).args(["-ldl", "-o"]).arg(&loader))?;
    for_each_build(GREETER, &[destructor], &["cc -shared -fPIC"], |library| {
        assert_eq!(library.ends(&format!("'{}'", loader.display()), 0, "")?, "hello\nhello\n");
        Ok(())
    })
}

fn a_trap_waits_for_no_reader() -> Outcome {
    let reader = r#"import std::io;
    extern fn pthread_create(thread: *u64, attributes: *u8, work: fn(*u8) -> *u8, state: *u8) -> i32;
    extern fn usleep(microseconds: u32) -> i32;
    fn wait_for_input(state: *u8) -> *u8 {
        match (io::args()[1]) {
            "line" => { print(io::read_line()); }
            "all" => { print(io::read_all()); }
            _ => { print(io::read_file("pipe")); }
        }
        return null;
    }
    fn main() {
        var thread: u64;
        pthread_create(&thread, null, wait_for_input, null);
        usleep(100_000);
        print("before");
        panic("now");
    }"#;
    for_each_build(reader, &[], &EACH_LIBC, |program| {
        for way in ["line", "all", "file"] {
            // The pipe is open for writing too, so it never ends.
            let script = format!("[ -p pipe ] || mkfifo pipe; exec ./program {way} <>pipe");
            assert_eq!(program.ends(&script, TRAP, "program.tct:17:9: panic: now\n")?, "before");
        }
        Ok(())
    })
}

fn plain_words_are_the_programs_own() -> Outcome {
    let mut text = r#"import std::io;
    extern fn getpid() -> i32;
    extern fn kill(process: i32, number: i32) -> i32;
    extern fn getenv(name: *u8) -> *u8;
    fn main() {
        match (io::args()[1]) {
            "null" => { print(*getenv("NO_SUCH_VARIABLE")); }
            "kill" => { kill(getpid(), 11); }
            _ => { print(io::write_file("file", "text"), " ", io::read_file("file")); }
        }
    }
    "#
    .to_owned();
    for name in ["signal", "raise", "open", "creat", "read", "close", "perror"] {
        text += &format!("export fn {name}() {{ exit(3); }}\n");
    }
    for_each_build(&text, &[], &[GLIBC, "musl-gcc"], |program| {
        assert_eq!(program.ends("./program files", 0, "")?, r#"Result::Ok(4) Result::Ok("text")"#);
        program.ends("./program files >/dev/full", TRAP, DISK_IS_FULL)?;
        for way in ["null", "kill"] {
            let status = program.run(&format!("ulimit -c 0; exec ./program {way}"))?.status;
            ensure!(status.signal() == Some(SIGSEGV), "`{way}` ended with {status}");
        }
        Ok(())
    })
}

fn a_read_error_is_not_the_end() -> Outcome {
    let reader = r#"import std::io;
    fn main() {
        print("before");
        if (io::args()[1] == "line") { print(io::read_line()); } else { print(io::read_all()); }
    }"#;
    for_each_build(reader, &[], &EACH_LIBC, |program| {
        for (input, reason) in [("<.", "Is a directory"), ("<&-", "Bad file descriptor")] {
            for way in ["line", "all"] {
                let message = format!("cannot read standard input: {reason}\n");
                assert_eq!(program.ends(&format!("./program {way} {input}"), TRAP, &message)?, "before");
            }
        }
        Ok(())
    })
}

/// C's own `printf` shows that the locale has taken effect, and that it is still in effect afterwards.
fn numbers_ignore_the_locale() -> Outcome {
    let german = r#"import std::text;
    extern fn setlocale(category: i32, name: *u8) -> *u8;
    extern fn printf(format: *u8, ...) -> i32;
    const LC_NUMERIC = 1;
    fn main() {
        assert(setlocale(LC_NUMERIC, "de_DE") != null);
        print(text::parse_float("2.75"), " ", text::parse_float("2,75"), " ", text::fixed(1234.5, 2), " ", 0.25);
        printf(" %.1f", 0.5);
    }"#;
    let locales = tempfile::tempdir()?;
    let mut localedef = Command::new("localedef");
    process::run_silently(
        localedef.args(["-i", "de_DE", "-f", "ISO-8859-1"]).arg(locales.path().join("de_DE")),
    )?;
    for_each_build(german, &[], &[GLIBC], |program| {
        let stdout = program.ends(&format!("LOCPATH='{}' ./program", locales.path().display()), 0, "")?;
        assert_eq!(stdout, "Option::Some(2.75) Option::None 1234.50 0.25 0,5");
        Ok(())
    })
}

const FAULTY: &str = r#"
import std::io;

extern fn fault(name: *u8);

fn descend(depth: i64) -> i64 { return descend(depth + 1) + 1; }

fn main() {
    fault(io::args()[1]);
    if (io::args()[1] == "recurse") { print(descend(0)); }
}
"#;

fn only_an_overflow_is_called_one() -> Outcome {
    for_each_build(FAULTY, &[companion("faults.c")], &EACH_LIBC, |program| {
        for way in ["null", "raise", "kill", "thread", "execute"] {
            let done = program.run(&format!("ulimit -c 0; exec ./program {way}"))?;
            ensure!(
                done.status.signal() == Some(SIGSEGV),
                "`{way}` ended with {}: {}",
                done.status,
                done.stderr
            );
            program.ends(&format!("OWN_HANDLER=1 ./program {way}"), 7, "")?;
        }
        for script in [
            "ulimit -s 8192; ./program recurse",
            "ulimit -s 8192; ./program frame",
            "ulimit -s 8192; OWN_STACK=1 ./program recurse",
            "ulimit -s 140000; ./program recurse",
        ] {
            program.ends(script, TRAP, "stack overflow\n")?;
        }
        Ok(())
    })
}

fn address_sanitizer_keeps_its_handler() -> Outcome {
    for_each_build(FAULTY, &[companion("faults.c")], &["cc -fsanitize=address"], |program| {
        program.ends("ASAN_OPTIONS=detect_leaks=0 ./program nothing", 0, "")?;
        for (way, report) in
            [("null", "AddressSanitizer: SEGV"), ("recurse", "AddressSanitizer: stack-overflow")]
        {
            let done = program.run(&format!("ASAN_OPTIONS=symbolize=0 ./program {way}"))?;
            ensure!(done.stderr.contains(report), "`{way}` ended with {}: {}", done.status, done.stderr);
        }
        Ok(())
    })
}

fn memory_checkers_see_small_blocks() -> Outcome {
    let text = r#"extern fn puts(text: *u8) -> i32;
    fn main() {
        var items = repeat(cast<u8>(65), length("" + hash(1)));
        var first = &items[0];
        items = {};
        puts(first);
    }"#;
    for_each_build(text, &[], &[GLIBC], |program| {
        let report = program.run("valgrind --quiet ./program")?.stderr;
        ensure!(report.contains("Invalid read") && report.contains("free'd"), "valgrind said {report:?}");
        Ok(())
    })?;
    for_each_build(text, &[], &["cc -fsanitize=address"], |program| {
        let report = program.run("ASAN_OPTIONS=symbolize=0 ./program")?.stderr;
        ensure!(report.contains("heap-use-after-free"), "AddressSanitizer said {report:?}");
        Ok(())
    })
}

/// The pool reserves nothing, and says so like `malloc` when the addresses run out.
fn little_room_for_addresses_is_enough() -> Outcome {
    let text = r#"union List { End, Link(i64, List) }
    fn main() {
        var list: List;
        for (i in 0..1 << 40) {
            list = .Link(i, list);
            if (i == 1_000_000) { println("a million"); }
        }
    }"#;
    for_each_build(text, &[], &[GLIBC], |program| {
        let stdout = program.ends("ulimit -v 100000; ./program", TRAP, "out of memory\n")?;
        ensure!(stdout == "a million\n", "it printed {stdout:?}");
        Ok(())
    })
}
