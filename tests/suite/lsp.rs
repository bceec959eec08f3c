//! `tercet lsp`, driven over its standard input and output as an editor would.

mod projects;

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use libtest_mimic::Trial;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::toolchain::compiler;
use crate::support::{Outcome, ensure};

const GEOMETRY: &str = "pub struct Point { x: f64, größe: f64, _id: i64 }
pub fn origin() -> Point { var p: Point; return p; }
fn hidden() {}
";
const MAIN: &str = "import geometry;
import std::math;
const LIMIT = 6 * 7;
enum Color { Red, Green = 5 }
fn unused<T>(item: T, q: *geometry::Point) -> f64 { return q.x; }
fn main() {
    var é = geometry::origin();
    println(\"😀\", é.größe, LIMIT, Color::Green, math::PI);
}
";

pub fn trials() -> Vec<Trial> {
    let own = [
        Trial::test("lsp/errors_follow_the_buffers", errors_follow_the_buffers),
        Trial::test("lsp/hover", hover),
        Trial::test("lsp/definition", definition),
        Trial::test("lsp/completion", completion),
        Trial::test("lsp/brief_forms", brief_forms),
        Trial::test("lsp/outline_and_formatting", outline_and_formatting),
        Trial::test("lsp/outline_covers_whole_items", outline_covers_whole_items),
        Trial::test("lsp/one_file_under_two_paths", one_file_under_two_paths),
        Trial::test("lsp/doubtful_text_is_not_formatted", doubtful_text_is_not_formatted),
        Trial::test("lsp/capabilities", capabilities),
        Trial::test("lsp/bad_input", bad_input),
    ];
    own.into_iter().chain(projects::trials()).collect()
}

struct Editor {
    server: Child,
    inbox: Receiver<Value>,
    folder: TempDir,
    /// The latest diagnostics for each URI.
    diagnostics: Value,
    /// The version that came with the latest of them.
    version: Value,
}

impl Editor {
    /// One that understands all that the server can send.
    fn start(main: &str) -> Outcome<Self> {
        let kinds = json!({ "valueSet": (1..=26).collect::<Value>() });
        let text_document = json!({
            "hover": { "contentFormat": ["markdown", "plaintext"] },
            "completion": { "completionItemKind": kinds },
            "documentSymbol": { "hierarchicalDocumentSymbolSupport": true, "symbolKind": kinds },
            "publishDiagnostics": { "relatedInformation": true, "versionSupport": true },
        });
        Self::with(json!({ "textDocument": text_document }), main)
    }

    /// With `geometry.tct` on the disk, and `main.tct` open but never saved.
    fn with(capabilities: Value, main: &str) -> Outcome<Self> {
        let folder = TempDir::new()?;
        fs::create_dir(folder.path().join("a é"))?;
        fs::write(folder.path().join("a é/geometry.tct"), GEOMETRY)?;
        let mut command = Command::new(compiler());
        command.args(["lsp", "--stdio", "-I", "lib"]).current_dir(&folder).env("TMPDIR", folder.path());
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let mut output = BufReader::new(server.stdout.take().ok_or("no pipe")?);
        let (sender, inbox) = mpsc::channel();
        let mut receive = move || {
            let header = output.by_ref().lines().next()?.ok()?;
            let mut body =
                vec![0; "\r\n".len() + header.strip_prefix("Content-Length: ")?.parse::<usize>().ok()?];
            output.read_exact(&mut body).ok()?;
            sender.send(serde_json::from_slice(&body).ok()?).ok()
        };
        std::thread::spawn(move || while receive().is_some() {});
        let mut editor = Self { server, inbox, folder, diagnostics: json!({}), version: Value::Null };
        editor.request("initialize", json!({ "capabilities": capabilities }))?;
        editor.open("main", main)?;
        Ok(editor)
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}/a%20%C3%A9/{name}.tct", self.folder.path().display())
    }

    fn send(&mut self, body: &str) -> Outcome {
        Ok(write!(
            self.server.stdin.as_ref().ok_or("no pipe")?,
            "Content-Length: {}\r\n\r\n{body}",
            body.len()
        )?)
    }

    fn notify(&mut self, method: &str, params: Value) -> Outcome {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string())
    }

    fn open(&mut self, name: &str, text: &str) -> Outcome {
        self.notify(
            "textDocument/didOpen",
            json!({ "textDocument": { "uri": self.uri(name), "version": 1, "text": text } }),
        )
    }

    fn change(&mut self, text: &str) -> Outcome {
        let params =
            json!({ "textDocument": { "uri": self.uri("main") }, "contentChanges": [{ "text": text }] });
        self.notify("textDocument/didChange", params)
    }

    fn reply(&mut self) -> Outcome<Value> {
        loop {
            let message = self.inbox.recv_timeout(Duration::from_secs(60))?;
            let Some(uri) = message["params"]["uri"].as_str() else { return Ok(message) };
            self.diagnostics[uri] = message["params"]["diagnostics"].clone();
            self.version = message["params"]["version"].clone();
        }
    }

    fn request(&mut self, method: &str, params: Value) -> Outcome<Value> {
        self.send(&json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params }).to_string())?;
        self.reply()
    }

    fn ask(&mut self, method: &str, position: Value) -> Outcome<Value> {
        let params = json!({ "textDocument": { "uri": self.uri("main") }, "position": position });
        let mut reply = self.request(&format!("textDocument/{method}"), params)?;
        ensure!(reply["error"].is_null(), "{method} failed: {reply}");
        Ok(reply["result"].take())
    }

    /// The new text, if there is one.
    fn formatted(&mut self, name: &str) -> Outcome<Value> {
        let params = json!({ "textDocument": { "uri": self.uri(name) } });
        Ok(self.request("textDocument/formatting", params)?["result"][0]["newText"].clone())
    }

    /// Where each error of a file starts. The server publishes before it answers anything.
    fn errors(&mut self, name: &str) -> Outcome<Vec<Value>> {
        self.ask("documentSymbol", Value::Null)?;
        let all = self.diagnostics[self.uri(name)].as_array().ok_or("nothing was published")?;
        Ok(all
            .iter()
            .filter(|found| found["severity"] == 1)
            .map(|found| found["range"]["start"].clone())
            .collect())
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        let _ = self.server.kill().and_then(|()| self.server.wait());
    }
}

/// Where `needle` first starts.
fn position(text: &str, needle: &str) -> Value {
    let before = &text[..text.find(needle).expect("the needle is in the text")];
    let column = before.rsplit('\n').next().unwrap_or_default().encode_utf16().count();
    json!({ "line": before.matches('\n').count(), "character": column })
}

fn strings<'a>(list: &'a Value, key: &str) -> Vec<&'a str> {
    list.as_array().into_iter().flatten().filter_map(|entry| entry[key].as_str()).collect()
}

fn errors_follow_the_buffers() -> Outcome {
    let wrong = "\u{FEFF}import geometry; const A = \"😀\" + nope;\r\nconst B = \"é\" + gone;\r\n";
    let mut editor = Editor::start(wrong)?;
    assert_eq!(editor.errors("main")?, [position(wrong, "nope"), position(wrong, "gone")]);
    editor.change(MAIN)?;
    assert!(editor.errors("main")?.is_empty());

    editor.open("geometry", &GEOMETRY.replace("größe", "size"))?;
    assert_eq!(editor.errors("main")?, [position(MAIN, "größe")]);
    let broken = GEOMETRY.replace("return p", "return q");
    fs::write(editor.folder.path().join("a é/geometry.tct"), &broken)?;
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri("geometry") } }))?;
    assert!(editor.errors("main")?.is_empty());
    assert_eq!(editor.errors("geometry")?, [position(&broken, "q;")]);
    editor.change("")?;
    assert!(editor.errors("geometry")?.is_empty());
    Ok(())
}

fn hover() -> Outcome {
    let mut editor = Editor::start(MAIN)?;
    for (needle, expected) in [
        ("größe", "é.größe: f64\n```\navalue"),
        ("é =", "é: Point\n```\navalue"),
        ("LIMIT,", "LIMIT: i64 = 42\n```\nrvalue"),
        ("LIMIT =", "LIMIT: i64 = 42\n```\nrvalue"),
        ("Green,", "Color::Green: Color = 5\n```\nrvalue"),
        ("PI", "math::PI: f64 = 3.141592653589793\n```\nrvalue"),
        ("origin", "fn origin() -> Point\n```"),
    ] {
        let hover = editor.ask("hover", position(MAIN, needle))?;
        assert_eq!(hover["contents"]["value"], format!("```tercet\n{expected}"));
    }
    Ok(())
}

fn definition() -> Outcome {
    let mut editor = Editor::start(MAIN)?;
    for (needle, file, target) in [
        ("é.", "main", "é ="),
        ("LIMIT,", "main", "LIMIT"),
        ("Color::", "main", "Color"),
        ("Green,", "main", "Green"),
        ("T, q", "main", "T>"),
        ("größe", "geometry", "größe"),
        ("x; }", "geometry", "x:"),
        ("Point", "geometry", "Point"),
        ("origin", "geometry", "origin"),
        ("geometry;", "geometry", "pub"),
    ] {
        let found = editor.ask("definition", position(MAIN, needle))?;
        let start = position(if file == "main" { MAIN } else { GEOMETRY }, target);
        ensure!(
            found["uri"] == editor.uri(file) && found["range"]["start"] == start,
            "`{needle}` leads to {found}"
        );
    }
    let found = editor.ask("definition", position(MAIN, "PI"))?;
    let copy = fs::read_to_string(found["uri"].as_str().ok_or("no URI")?.trim_start_matches("file://"))?;
    assert_eq!(found["range"]["start"]["line"], position(&copy, "const PI")["line"]);
    Ok(())
}

fn completion() -> Outcome {
    let mut editor = Editor::start(MAIN)?;
    let mut complete = |line: &str| -> Outcome<String> {
        let text = MAIN.replace("    println", &format!("    {line}\n    var later = 1;\n    println"));
        editor.change(&text)?;
        Ok(strings(&editor.ask("completion", position(&text, "\n    var later"))?, "label").join(" "))
    };
    for (line, expected) in [
        ("é.", "x größe"),
        ("println(\"😀\", (&é).gr", "x größe"),
        ("if (1 < geometry::origin().", "x größe"),
        ("if (let Option::Some(p) = Option::Some(é)) { p.", "x größe"),
        ("var q = geometry::Point { x: é.", "x größe"),
        ("for (; 1 < (é.", "x größe"),
        ("geometry::", "Point origin"),
        ("var q: geometry::", "Point origin"),
        ("var c = Color::", "Red Green"),
        ("match (Color::Red) { Color::", "Red Green"),
        ("return Option::", "None Some"),
        ("var c: Color = .", "Red Green"),
        ("match (Color::Red) { .", "Red Green"),
        ("var n = match (Option::Some(1)) { .", "None Some"),
        ("var f = fn(n: i64) => é.", "x größe"),
        ("var t = (1, é); t.1.", "x größe"),
        ("// é.", ""),
    ] {
        let offered = complete(line)?;
        ensure!(offered == expected, "after `{line}` it offers `{offered}`");
    }
    let offered = complete("var n = 1 + l")?;
    for name in ["é", "LIMIT", "geometry", "Color", "length", "Option", "while"] {
        ensure!(offered.split(' ').any(|label| label == name), "`{name}` is not in `{offered}`");
    }
    ensure!(!offered.contains("later"), "`later` is not declared yet");
    Ok(())
}

fn brief_forms() -> Outcome {
    let text = "import far as near;
enum Color { Red, Green }
fn apply<F = fn(i64) -> i64>(f: F) -> i64 { return f(1); }
fn main() {
    var (step, color): (i64, Color) = (near::STEP, .Green);
    var pair = (color, 0.5);
    println(apply(fn(x: i64) => x + step), pair.1);
}
";
    let mut editor = Editor::start("")?;
    fs::create_dir(editor.folder.path().join("lib"))?;
    fs::write(editor.folder.path().join("lib/far.tct"), "pub const STEP = 3;")?;
    editor.change(text)?;
    assert!(editor.errors("main")?.is_empty());
    for (needle, expected) in [
        ("color)", "color: Color\n```\navalue"),
        ("pair =", "pair: (Color, f64)\n```\navalue"),
        ("1);\n}", "pair.1: f64\n```\navalue"),
        ("step),", "step: i64\n```\nrvalue"),
        ("apply(", "fn apply<F = fn(i64) -> i64>(f: F) -> i64\n```"),
    ] {
        let hover = editor.ask("hover", position(text, needle))?;
        assert_eq!(hover["contents"]["value"], format!("```tercet\n{expected}"));
    }
    for (needle, target) in [("Green)", "Green }"), ("step),", "step, "), ("x +", "x: i64")] {
        assert_eq!(
            editor.ask("definition", position(text, needle))?["range"]["start"],
            position(text, target)
        );
    }
    Ok(())
}

fn outline_and_formatting() -> Outcome {
    let mut editor = Editor::start(MAIN)?;
    let outline = editor.ask("documentSymbol", Value::Null)?;
    assert_eq!(strings(&outline, "name"), ["LIMIT", "Color", "unused", "main"]);
    assert_eq!(strings(&outline[1]["children"], "name"), ["Red", "Green"]);

    editor.change("const  A=1;\r\nconst É=\"😀\";")?;
    let range = json!({ "start": { "line": 0, "character": 0 }, "end": { "line": 1, "character": 13 } });
    let edit = json!({ "range": range, "newText": "const A = 1;\r\nconst É = \"😀\";\r\n" });
    assert_eq!(editor.ask("formatting", Value::Null)?, json!([edit]));
    Ok(())
}

fn outline_covers_whole_items() -> Outcome {
    let items = [
        "pub struct Pair<T> { both: Result<T, [u8; 2]> /* , */, last: T }",
        "export fn one() -> i32 {\n    return 1;\n}",
        "pub extern fn abs(x: i32) -> i32;",
        "union Shape { Circle(f64, f64), Dot, }",
        "const TABLE: [i64; 2] = {1, 2};",
        "var unfinished = (1 +",
        "rodata BYTES { 1; 2; }",
        "enum Nothing {}",
    ];
    let text = items.join("\n// A comment.\n") + "\nimport geometry;";
    let range = |part: &str| {
        let end = position(&text.replacen(part, &format!("{part}¶"), 1), "¶");
        json!({ "start": position(&text, part), "end": end })
    };
    let ranges = |symbols: &Value| -> Vec<Value> {
        symbols.as_array().into_iter().flatten().map(|symbol| symbol["range"].clone()).collect()
    };
    let outline = Editor::start(&text)?.ask("documentSymbol", Value::Null)?;
    assert_eq!(ranges(&outline), items.map(range));
    assert_eq!(ranges(&outline[0]["children"]), ["both: Result<T, [u8; 2]>", "last: T"].map(range));
    assert_eq!(ranges(&outline[3]["children"]), ["Circle(f64, f64)", "Dot"].map(range));
    Ok(())
}

fn one_file_under_two_paths() -> Outcome {
    let mut editor = Editor::start("import geometry; const A = geometry::LINKED;")?;
    std::os::unix::fs::symlink("geometry.tct", editor.folder.path().join("a é/link.tct"))?;
    editor.open("link", "pub const  LINKED=1;")?;
    assert!(editor.errors("main")?.is_empty());

    editor.open("geometry", "pub const  REAL=2;")?;
    assert_eq!(editor.formatted("link")?, "pub const LINKED = 1;\n");
    assert_eq!(editor.formatted("geometry")?, "pub const REAL = 2;\n");
    assert_eq!(editor.errors("main")?.len(), 1);

    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri("geometry") } }))?;
    assert_eq!(editor.formatted("link")?, "pub const LINKED = 1;\n");
    assert_eq!(editor.formatted("geometry")?, Value::Null);
    Ok(())
}

fn doubtful_text_is_not_formatted() -> Outcome {
    let mut editor = Editor::start("")?;
    let change = |editor: &mut Editor, changes: &str| {
        editor.change("const  OLD=1;")?;
        assert_eq!(editor.formatted("main")?, "const OLD = 1;\n");
        let params =
            format!(r#"{{"textDocument":{{"uri":"{}"}},"contentChanges":{changes}}}"#, editor.uri("main"));
        editor.send(&format!(r#"{{"jsonrpc":"2.0","method":"textDocument/didChange","params":{params}}}"#))
    };
    let range = json!({ "start": position("x", "x"), "end": position("x", "x") });
    for changes in [
        r#"[{"text":"const  NEW=1; // \\\udc00"}]"#,
        r#"[{"text":"const  NEW=1; // \ud83d\ud83d\ude00"}]"#,
        r#"[{"text":"\u0000\u0000\u0000"}]"#,
        r#"[{"text":7}]"#,
        &json!([{ "text": "const  NEW=1;" }, { "range": range, "text": "pub " }]).to_string(),
    ] {
        change(&mut editor, changes)?;
        ensure!(editor.formatted("main")?.is_null(), "it formats after {changes}");
    }
    change(&mut editor, "[{ not JSON")?;
    assert_eq!(editor.reply()?["error"]["code"], -32700);
    assert_eq!(editor.formatted("main")?, Value::Null);

    // Half a character still counts as one column, and neither a whole one nor an escaped backslash is half.
    change(&mut editor, r#"[{"text":"/* \ud83d */ const A = nope;"}]"#)?;
    assert_eq!(editor.errors("main")?, [position("/* ? */ const A = nope;", "nope")]);
    change(&mut editor, r#"[{"text":"const  A=1; // \ud83d\ude00 \\ud83d"}]"#)?;
    let formatted = editor.formatted("main")?;
    ensure!(formatted.as_str().is_some_and(|text| text.ends_with("// 😀 \\ud83d\n")), "it gives {formatted}");
    Ok(())
}

fn capabilities() -> Outcome {
    let text = "struct Point { x: f64 }\nconst A = 1;\nconst A = 2;\nenum E { V }\nconst B = E::V;\n";
    let at_variant = position(text, "V;");

    let mut plain = Editor::with(json!({}), text)?;
    let hover = plain.ask("hover", at_variant.clone())?;
    assert_eq!(hover["contents"], json!({ "kind": "plaintext", "value": "E::V: E = 0\nrvalue" }));
    assert_eq!(plain.ask("completion", at_variant.clone())?, json!([{ "label": "V", "kind": 12 }]));
    let outline = plain.ask("documentSymbol", Value::Null)?;
    assert_eq!(strings(&outline, "name"), ["Point", "x", "A", "A", "E", "V", "B"]);
    assert_eq!(strings(&outline, "containerName"), ["Point", "E"]);
    assert_eq!([&outline[0]["kind"], &outline[0]["location"]["uri"]], [&json!(5), &json!(plain.uri("main"))]);
    let duplicate = &plain.diagnostics[plain.uri("main")][0];
    assert!(duplicate["message"].as_str().is_some_and(|message| message.contains("\nnote: ")));
    assert!(duplicate["relatedInformation"].is_null() && plain.version.is_null());

    let mut rich = Editor::start(text)?;
    assert_eq!(rich.ask("completion", at_variant)?, json!([{ "label": "V", "kind": 20 }]));
    assert_eq!(rich.ask("documentSymbol", Value::Null)?[0]["kind"], 23);
    let related = &rich.diagnostics[rich.uri("main")][0]["relatedInformation"];
    assert_eq!(related[0]["location"]["range"]["start"], position(text, "A = 1"));
    assert_eq!(rich.version, 1);
    Ok(())
}

fn bad_input() -> Outcome {
    let mut editor = Editor::start(MAIN)?;
    assert_eq!(editor.request("no/such", Value::Null)?["error"]["code"], -32601);
    assert_eq!(editor.request("textDocument/hover", json!([1]))?["error"]["code"], -32602);
    editor.notify("textDocument/didOpen", json!(7))?;
    write!(editor.server.stdin.as_ref().ok_or("no pipe")?, "Content-Length: many\r\n\r\n{{}}")?;
    editor.send("{ not JSON")?;
    assert_eq!(editor.reply()?["error"]["code"], -32700);
    assert_eq!(editor.ask("hover", json!({ "line": u64::MAX, "character": u64::MAX }))?, Value::Null);
    editor.request("shutdown", Value::Null)?;
    editor.notify("exit", Value::Null)?;
    assert!(editor.server.wait()?.success());
    Ok(())
}
