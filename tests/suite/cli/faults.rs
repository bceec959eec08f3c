//! Whatever stops a build, the earlier output stays as it was and no temporary file is left.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::*;

pub fn trials() -> Vec<Trial> {
    trials![
        a_full_disk_leaves_nothing,
        a_read_only_folder_is_named,
        a_closed_pipe_is_no_error,
        a_signal_leaves_nothing,
        an_ignored_signal_stays_ignored,
    ]
}

fn a_full_disk_leaves_nothing(folder: &Folder) -> Outcome {
    folder.write("out", "earlier")?;
    finish(&mut folder.tercet_after("exec >/dev/full", "hello.tct -o -"), "", 1, "no space left")?;
    for kind in ["asm", "obj", "exe", "obj --assembler nasm"] {
        let call = format!("hello.tct -o out --emit {kind}");
        finish(&mut folder.tercet_after("ulimit -f 1", &call), "", 1, "file too large")?;
    }
    assert_eq!([folder.read("out")?, folder.listing()?], ["earlier", "broken.tct hello.tct out"]);
    Ok(())
}

/// Permissions do not stop root, but nobody can make a file in `/proc`.
fn a_read_only_folder_is_named(folder: &Folder) -> Outcome {
    folder.fails("hello.tct --emit exe -o /proc/hello", 1, "cannot write `/proc/hello`")?;
    finish(folder.tercet("run hello.tct --linker cc").env("TMPDIR", "/proc"), "", 1, "cannot write `/proc`")?;
    assert_eq!(folder.listing()?, "broken.tct hello.tct");
    Ok(())
}

fn a_closed_pipe_is_no_error(folder: &Folder) -> Outcome {
    for (call, status) in [("hello.tct --emit exe -o -", 0), ("completions bash", 0), ("broken.tct", 1)] {
        let (_, writer) = std::io::pipe()?;
        let ended = folder.tercet(call).stdout(writer.try_clone()?).stderr(writer).status()?;
        assert_eq!(ended.code(), Some(status), "{call}");
    }
    assert_eq!(folder.listing()?, "broken.tct hello.tct");
    Ok(())
}

/// Links with a `cc` that writes half its output and a temporary file, and then runs `script`.
fn link_with(folder: &Folder, setting: &str, script: &str) -> Outcome<Finished> {
    let litter = "for last; do :; done; echo half >\"$last\"; echo >\"$TMPDIR/litter\"";
    folder.write("cc", &format!("#!/bin/sh\n{litter}\n{script}\n"))?;
    fs::set_permissions(folder.path("cc"), fs::Permissions::from_mode(0o755))?;
    let setting = format!("{setting}; PATH=\"$PWD:$PATH\"");
    process::run(&mut folder.tercet_after(&setting, "hello.tct --linker cc --emit exe -o out"), "")
}

fn a_signal_leaves_nothing(folder: &Folder) -> Outcome {
    folder.write("out", "earlier")?;
    for signal in [SIGHUP, SIGINT, SIGTERM] {
        // The tests themselves may have been started with the signal ignored.
        let heed = "set -- env --default-signal \"$@\"";
        let done = link_with(folder, heed, &format!("kill -{signal} $PPID; exec sleep 100"))?;
        assert_eq!((done.status.signal(), done.stderr.as_str()), (Some(signal), ""));
        assert_eq!([folder.read("out")?, folder.listing()?], ["earlier", "broken.tct cc hello.tct out"]);
    }
    Ok(())
}

fn an_ignored_signal_stays_ignored(folder: &Folder) -> Outcome {
    let done = link_with(folder, "trap '' HUP", "kill -HUP $PPID; exit 3")?;
    ensure!(done.stderr.contains("`cc` failed (exit status: 3)"), "{}: {}", done.status, done.stderr);
    assert_eq!(folder.listing()?, "broken.tct cc hello.tct");
    Ok(())
}
