//! What a Makefile expects of a compiler.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, SystemTime};

use libtest_mimic::Trial;

use super::{Folder, finish};
use crate::support::toolchain::compiler;
use crate::support::{Outcome, ensure};

pub fn trials() -> Vec<Trial> {
    trials![
        make_follows_a_changed_import,
        a_depfile_needs_names_that_make_can_read,
        short_flags_choose_what_is_made,
        variables_name_the_tools,
        link_arguments_reach_cc,
        run_finds_a_shared_library,
    ]
}

const MAKEFILE: &str =
    "app: app.tct\n\t\"$(TERCET)\" build $< -I \"$$LIB\" --emit exe --depfile $@.d\n-include app.d\n";

fn make_follows_a_changed_import(folder: &Folder) -> Outcome {
    folder.write("Makefile", MAKEFILE)?;
    for library in ["lib", "a b", "#1 $x", "c:d", "50%", "e=f", "g*[h]?", "i|j", "k\\ l", "m\\n", "é'(o)"] {
        let make = || -> Outcome<bool> {
            let mut make = folder.command("make", "");
            let done =
                finish(make.env("TERCET", compiler()).env("LIB", library).env("LC_ALL", "C"), "", 0, "")?;
            Ok(!done.stdout.contains("up to date"))
        };
        // Times are set, since a file system's clock may not tick between two writes.
        let age = |name: &str, seconds| {
            File::open(folder.path(name))?.set_modified(SystemTime::now() - Duration::from_secs(seconds))
        };
        let (outer, inner) = (format!("{library}/outer.tct"), format!("{library}/inner.tct"));
        fs::create_dir(folder.path(library))?;
        folder.write("app.tct", "import outer; import std::math; fn main() { println(outer::N); }")?;
        folder.write(&outer, "import inner; pub const N = inner::N + 1;")?;
        folder.write(&inner, "pub const N = 1;")?;
        let _ = fs::remove_file(folder.path("app"));
        ensure!(make()? && !make()?, "{library}: it should be made just once");
        assert_eq!(folder.output_of("app")?, "2\n");

        ["app.tct", &outer].into_iter().try_for_each(|name| age(name, 20))?;
        age("app", 10)?;
        folder.write(&inner, "pub const N = 10;")?;
        ensure!(make()?, "{library}: the change was missed\n{}", folder.read("app.d")?);
        assert_eq!(folder.output_of("app")?, "11\n");

        fs::remove_file(folder.path(&inner))?;
        folder.write(&outer, "pub const N = 7;")?;
        ensure!(make()? && !make()?, "{library}: a removed import should cost one build");
        assert_eq!(folder.output_of("app")?, "7\n");
    }
    Ok(())
}

fn a_depfile_needs_names_that_make_can_read(folder: &Folder) -> Outcome {
    folder.succeeds("hello.tct -c --depfile hello.d")?;
    assert_eq!(folder.read("hello.d")?, "hello.o: hello.tct\n");
    folder.fails("hello.tct -o a;b --depfile other.d", 1, "no way to spell")?;
    folder.fails("hello.tct -o - --depfile other.d", 2, "needs an output with a name")?;
    folder.fails("hello.tct -o x --depfile x", 2, "are one file")?;
    folder.fails("hello.tct --depfile hello.tct", 1, "would replace a source")?;
    folder.fails("broken.tct --depfile other.d", 1, "E0051")?;
    assert_eq!(folder.listing()?, "broken.tct hello.d hello.o hello.tct");
    Ok(())
}

fn short_flags_choose_what_is_made(folder: &Folder) -> Outcome {
    for (flags, made) in [
        ("-c", "o"),
        ("-S", "asm"),
        ("--emit exe -c", "o"),
        ("-c -S", "asm"),
        ("-S -c", "o"),
        ("-c --emit header", "h"),
    ] {
        folder.succeeds(&format!("hello.tct {flags}"))?;
        assert_eq!(folder.listing()?, format!("broken.tct hello.{made} hello.tct"), "{flags}");
        fs::remove_file(folder.path(&format!("hello.{made}")))?;
    }
    Ok(())
}

fn variables_name_the_tools(folder: &Folder) -> Outcome {
    folder.write("wrap", "#!/bin/sh\necho \"wrapped $1\" >&2\nexec \"$@\"\n")?;
    fs::set_permissions(folder.path("wrap"), fs::Permissions::from_mode(0o755))?;
    let mut run = folder.tercet("run hello.tct --assembler nasm --linker cc");
    let done =
        finish(run.env("CC", "./wrap  cc").env("NASM", "./wrap nasm"), "", 0, "wrapped nasm\nwrapped cc\n")?;
    assert_eq!(done.stdout, "hello\n");
    finish(run.env("CC", "").env("NASM", " "), "", 0, "")?;
    finish(run.env("CC", "absent-cc -m64"), "", 1, "cannot find `absent-cc`, which `CC` names")?;
    Ok(())
}

fn link_arguments_reach_cc(folder: &Folder) -> Outcome {
    folder.succeeds("hello.tct --emit exe --link-arg -Wl,-Map=hello.map --link-arg=-static")?;
    ensure!(folder.read("hello.map")?.contains("libc.a"), "it is not linked statically");
    assert_eq!(folder.output_of("hello")?, "hello\n");
    Ok(())
}

fn run_finds_a_shared_library(folder: &Folder) -> Outcome {
    fs::create_dir(folder.path("a,b"))?;
    folder.write("a,b/answer.tct", "export fn answer() -> i32 { return 42; }")?;
    folder.write("ask.tct", "extern fn answer() -> i32; fn main() { println(answer()); }")?;
    folder.succeeds("a,b/answer.tct --emit shared")?;
    assert_eq!(folder.succeeds("run ask.tct -L a,b -l answer")?, "42\n");
    Ok(())
}
