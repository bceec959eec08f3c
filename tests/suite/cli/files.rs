//! A file means the same however an editor has saved it, or else the message names the cause.

use super::*;

const CLEAN: &str = "// café\nfn main() {\n    var zero = 0;\n    print(\"é😀\"); println(1 / zero);\n}\n";

pub fn trials() -> Vec<Trial> {
    trials![every_form_is_the_same_program, a_comment_may_hold_any_byte, what_is_not_source_is_named]
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

fn forms(text: &str) -> [Vec<u8>; 8] {
    let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let (before, after) = text.split_once('é').expect("an accent in the first comment");
    [
        text.into(),
        text.replace('\n', "\r").into(),
        text.replace("    ", "\t\t\t\t").into(),
        text.trim_end().into(),
        [before.as_bytes(), b"\xE9\x92", after.as_bytes()].concat(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        marked.into(),
    ]
}

fn every_form_is_the_same_program(folder: &Folder) -> Outcome {
    let name = "mes données/été 1.tct";
    fs::create_dir(folder.path("mes données"))?;
    let place = format!("{name}:4:26");
    for (sound, broken) in forms(CLEAN).into_iter().zip(forms(&CLEAN.replace("1 / zero", "absent"))) {
        fs::write(folder.path(name), sound)?;
        for call in ["run", "run -O2 --assembler nasm"] {
            assert_eq!(finish(folder.tercet(call).arg(name), "", 101, &place)?.stdout, "é😀");
        }
        fs::write(folder.path(name), broken)?;
        finish(folder.tercet("check").arg(name), "", 1, &place)?;
    }
    Ok(())
}

fn a_comment_may_hold_any_byte(folder: &Folder) -> Outcome {
    fs::write(folder.path("old.tct"), b"#!\xFF\n/* \x80 /* \x81 */ */ pub const A = 7; // \xE9")?;
    folder.write("new.tct", "import old; fn main() { println(old::A); }")?;
    assert_eq!(folder.succeeds("run new.tct")?, "7\n");
    folder.fails("fmt old.tct", 1, "a comment in it is not UTF-8")
}

fn what_is_not_source_is_named(folder: &Folder) -> Outcome {
    let cut_short = [&utf16("\u{FEFF}\nfn", u16::to_le_bytes)[..], b" "].concat();
    for (bytes, place, cause) in [
        (&b"// \xE8\r\nconst A = \"// \xE9\";"[..], "2:15", "the byte 0xe9 is not UTF-8"),
        (b"const caf\xE9 = 1;", "1:10", "the byte 0xe9 is not UTF-8"),
        (b"/* \xE9", "1:1", "comment is unterminated"),
        ("const A = “a”;".as_bytes(), "1:11", "curly quote"),
        ("const\u{A0}A = 1;".as_bytes(), "1:6", "no-break space"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0\xFF", "1:1", "binary file"),
        (b"\xFF\xFE\0\0a\0\0\0", "1:1", "UTF-32"),
        (&utf16(HELLO, u16::to_le_bytes), "1:1", "UTF-16 without a byte-order mark"),
        (&utf16(HELLO, u16::to_be_bytes), "1:1", "UTF-16 without a byte-order mark"),
        (&cut_short, "2:3", "not valid UTF-16"),
    ] {
        fs::write(folder.path("odd.tct"), bytes)?;
        let stderr = finish(&mut folder.tercet("odd.tct"), "", 1, cause)?.stderr;
        ensure!(stderr.contains(&format!("odd.tct:{place}]")), "not at {place}:\n{stderr}");
    }
    Ok(())
}
