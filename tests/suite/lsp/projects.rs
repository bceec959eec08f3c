//! The features that reach across files, and those that change them.

use std::fs;

use libtest_mimic::Trial;
use serde_json::{Value, json};

use super::{Editor, position, strings};
use crate::support::{Outcome, ensure, files_under, repository};

pub fn trials() -> Vec<Trial> {
    vec![
        Trial::test("lsp/a_module_is_checked_in_its_project", a_module_is_checked_in_its_project),
        Trial::test("lsp/references_and_rename", references_and_rename),
        Trial::test("lsp/a_rename_may_be_refused", a_rename_may_be_refused),
        Trial::test("lsp/every_name_of_an_example_is_resolved", every_name_of_an_example_is_resolved),
        Trial::test("lsp/signature_help", signature_help),
        Trial::test("lsp/quick_fixes", quick_fixes),
        Trial::test("lsp/semantic_tokens", semantic_tokens),
    ]
}

const MAIN: &str = "import shapes::area;\nimport geometry;\nfn main() { println(area::of(geometry::origin()), geometry::origin().x); }\n";
/// Its import is beside the root, and not beside itself.
const AREA: &str = "import geometry;\npub fn of(p: geometry::Point) -> f64 { return p.x * p.größe; }\n";
const OTHER: &str = "import geometry;\nfn main() {\r\n    if (let geometry::Point { x: 0, größe: _ } = geometry::origin()) {}\n}\n";

impl Editor {
    fn save(&self, name: &str, text: &str) -> Outcome {
        let path = self.folder.path().join(format!("a é/{name}.tct"));
        fs::create_dir_all(path.parent().ok_or("no folder")?)?;
        Ok(fs::write(path, text)?)
    }

    /// The whole reply.
    fn ask_in(&mut self, name: &str, method: &str, mut params: Value) -> Outcome<Value> {
        params["textDocument"] = json!({ "uri": self.uri(name) });
        self.request(&format!("textDocument/{method}"), params)
    }

    fn rename(&mut self, name: &str, at: Value, new: &str) -> Outcome<Value> {
        self.ask_in(name, "rename", json!({ "position": at, "newName": new }))
    }
}

fn edited(text: &str, edits: &Value) -> String {
    let offset = |at: &Value| {
        let number = |key| at[key].as_u64().expect("a number") as usize;
        let start: usize = text.split_inclusive('\n').take(number("line")).map(str::len).sum();
        let units: Vec<u16> = text[start..].encode_utf16().take(number("character")).collect();
        start + String::from_utf16_lossy(&units).len()
    };
    let mut text = text.to_owned();
    for edit in edits.as_array().into_iter().flatten().rev() {
        text.replace_range(
            offset(&edit["range"]["start"])..offset(&edit["range"]["end"]),
            edit["newText"].as_str().expect("text"),
        );
    }
    text
}

fn a_module_is_checked_in_its_project() -> Outcome {
    let mut editor = Editor::start("")?;
    editor.save("app", MAIN)?;
    editor.open("shapes/area", AREA)?;
    assert_eq!(editor.errors("shapes/area")?, [] as [Value; 0]);
    let at = json!({ "position": position(AREA, "größe") });
    assert_eq!(
        editor.ask_in("shapes/area", "definition", at.clone())?["result"]["uri"],
        editor.uri("geometry")
    );
    assert_eq!(
        editor.ask_in("shapes/area", "hover", at.clone())?["result"]["range"]["start"],
        position(AREA, "p.größe")
    );
    assert_eq!(strings(&editor.ask_in("shapes/area", "completion", at)?["result"], "label"), ["x", "größe"]);

    let faulty = AREA.replace("p.x", "p.z");
    editor.open("shapes/area", &faulty)?;
    assert_eq!(editor.errors("shapes/area")?, [position(&faulty, "z *")]);
    Ok(())
}

fn references_and_rename() -> Outcome {
    let mut editor = Editor::start(MAIN)?;
    editor.save("geometry", "pub struct Point { x: f64, größe: f64 }\npub fn origin() -> Point { return Point { x: 0, größe: 1 }; }\n")?;
    editor.save("shapes/area", AREA)?;
    editor.save("other", OTHER)?;
    for (with_definition, count) in [(true, 5), (false, 4)] {
        let params = json!({ "position": position(MAIN, "x);"), "context": { "includeDeclaration": with_definition } });
        let found = editor.ask_in("main", "references", params)?;
        assert_eq!(strings(&found["result"], "uri").len(), count, "{found}");
    }
    let changes = editor.rename("main", position(MAIN, "x);"), "left")?["result"]["changes"].take();
    assert_eq!(edited(MAIN, &changes[editor.uri("main")]), MAIN.replace(".x", ".left"));
    assert_eq!(edited(AREA, &changes[editor.uri("shapes/area")]), AREA.replace("p.x", "p.left"));
    assert_eq!(edited(OTHER, &changes[editor.uri("other")]), OTHER.replace("x:", "left:"));

    // An importer may reach the file by a link.
    let folder = editor.folder.path().join("a é");
    std::os::unix::fs::symlink("geometry.tct", folder.join("linked.tct"))?;
    editor.save("by_link", "import linked;\nfn main() { println(linked::origin().x); }\n")?;
    let reply = editor.rename("main", position(MAIN, "x);"), "left")?;
    ensure!(reply["result"]["changes"][editor.uri("by_link")].is_array(), "{reply}");

    let text = "union U { A(i64), B(i64) }
fn id<T>(n: T) -> T { return n; }
fn uncalled<V>(v: V) -> V { return v; }
fn main() {
    var k = 2;
    var f = fn(n: i64) => n * k;
    match (U::A(f(k))) { .A(n), .B(n) => println(id(n), \"n k\") }
}";
    editor.change(text)?;
    for (at, expected) in [
        ("k = 2", text.replace("k = 2", "é = 2").replace("* k", "* é").replace("(k)", "(é)")),
        ("n) =>", text.replace("(n)", "(é)")),
        ("A(n)", text.replace("A(", "é(")),
        ("T>", text.replace('T', "é")),
    ] {
        let reply = editor.rename("main", position(text, at), "é")?;
        assert_eq!(edited(text, &reply["result"]["changes"][editor.uri("main")]), expected, "{reply}");
    }
    Ok(())
}

fn a_rename_may_be_refused() -> Outcome {
    let text = "import std::math;\nvar total = 1;\nexport fn shared() {} struct S { size: i64 } fn of<T>(t: T) -> i64 { return t.size; }\nfn main() { var a = 2; var b = 3; println(a, b, total, math::PI); }\n";
    let mut editor = Editor::start(text)?;
    for (at, new, reason) in [
        ("a = 2", "while", "not a name"),
        ("a = 2", "x y", "not a name"),
        ("a = 2", "b", "would make an error"),
        ("a = 2", "total", "what another name means"),
        ("size:", "extent", "has no instance"),
        ("PI", "TAU", "built in"),
        ("math::PI", "m", "is a module"),
        ("shared", "private", "other objects"),
        ("2;", "two", "no name"),
    ] {
        let reply = editor.rename("main", position(text, at), new)?;
        ensure!(
            reply["error"]["message"].as_str().is_some_and(|it| it.contains(reason)),
            "{at} to {new}: {reply}"
        );
    }
    editor.change(&text.replace("total, math", "total a, math"))?;
    let reply = editor.rename("main", position(text, "total ="), "sum")?;
    ensure!(reply["error"]["message"].as_str().is_some_and(|it| it.contains("main.tct:4")), "{reply}");
    Ok(())
}

/// Each token's line, start, length and type.
fn tokens(editor: &mut Editor, name: &str) -> Outcome<Vec<(u64, u64, u64, &'static str)>> {
    const LEGEND: &str = "keyword comment string number namespace type struct enum typeParameter function variable property enumMember";
    let data: Vec<u64> = serde_json::from_value(
        editor.ask_in(name, "semanticTokens/full", json!({}))?["result"]["data"].take(),
    )?;
    let (mut line, mut start) = (0, 0);
    let token = |row: &[u64]| {
        (line, start) = (line + row[0], if row[0] == 0 { start + row[1] } else { row[1] });
        (line, start, row[2], LEGEND.split(' ').nth(row[3] as usize).unwrap_or_default())
    };
    Ok(data.chunks(5).map(token).collect())
}

fn text_of(text: &str, (line, start, length, _): (u64, u64, u64, &str)) -> String {
    let units = text.lines().nth(line as usize).unwrap_or_default().encode_utf16();
    String::from_utf16_lossy(&units.skip(start as usize).take(length as usize).collect::<Vec<_>>())
}

/// A rename that missed a use would be refused, so this holds the index to a real program.
fn every_name_of_an_example_is_resolved() -> Outcome {
    let (mut editor, folder) = (Editor::start("")?, repository().join("examples/interpreter"));
    let mut files = Vec::new();
    for path in files_under(&folder, "tct") {
        let name = format!("i/{}", path.strip_prefix(&folder)?.with_extension("").display());
        files.push((name, fs::read_to_string(&path)?));
    }
    files.iter().try_for_each(|(name, text)| editor.save(name, text))?;
    let mut renamed = 0;
    for (name, text) in &files {
        editor.open(name, text)?;
        let names = tokens(&mut editor, name)?.into_iter().filter(|it| {
            !"keyword comment string number namespace type".split(' ').any(|other| other == it.3)
        });
        for token in names.step_by(40) {
            let reply = editor.rename(name, json!({ "line": token.0, "character": token.1 }), "renamed_")?;
            let (refusal, word) =
                (reply["error"]["message"].as_str().unwrap_or_default(), text_of(text, token));
            let is_built_in = "print println eprintln length pop repeat panic assert exit main _ 0 1"
                .split(' ')
                .any(|it| it == word);
            ensure!(
                refusal.is_empty() || is_built_in || refusal.contains("built in"),
                "{name}: {word} at {token:?}: {refusal}"
            );
            renamed += usize::from(refusal.is_empty());
        }
        editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri(name) } }))?;
    }
    ensure!(renamed > 20, "only {renamed} names were tried");
    Ok(())
}

fn signature_help() -> Outcome {
    let head = "import std::text;\nunion U { A(i64, string) }\nfn pick<T, K>(a: T, b: [K]) -> T { return a; }\nfn main() {\n    ";
    let pick = "fn pick<T, K>(a: T, b: [K]) -> T";
    let mut editor = Editor::start("")?;
    for (line, label, active) in [
        ("pick(", pick, "a: T"),
        ("pick((1, 2), {3, ", pick, "b: [K]"),
        ("pick::<i64, u8>(pick::<i64, u8>(1, {}), ", pick, "b: [K]"),
        ("pick(1, text::trim(", "fn trim(text: string) -> string", "text: string"),
        ("U::A(1, ", "U::A(i64, string)", "string"),
        ("Option::<u8>::Some(", "Option::Some(T)", "T"),
        ("repeat(\",\", ", "repeat(value, count)", "count"),
        ("println(1, 2, ", "println(…)", "…"),
        ("pick(1, {}); if (", "", ""),
    ] {
        editor.change(&format!("{head}{line}\n}}\n"))?;
        let help = editor.ask("signatureHelp", json!({ "line": 4, "character": 99 }))?;
        let signature = &help["signatures"][0];
        let parameter = &signature["parameters"][help["activeParameter"].as_u64().unwrap_or(0) as usize];
        assert_eq!(
            [&signature["label"], &parameter["label"]].map(|it| it.as_str().unwrap_or_default()),
            [label, active],
            "{line}"
        );
    }
    Ok(())
}

fn quick_fixes() -> Outcome {
    let capabilities = json!({ "textDocument": { "codeAction": { "codeActionLiteralSupport": {} } } });
    let mut editor = Editor::with(capabilities, "")?;
    let arm = "Option::None => { panic(\"not written yet\"); }";
    for (faulty, mended) in [
        (
            "fn main() {\n    println(1)\n    println(2);\n}",
            "fn main() {\n    println(1);\n    println(2);\n}",
        ),
        (
            "fn main() { var total = 1; println(totl, total); }",
            "fn main() { var total = 1; println(total, total); }",
        ),
        ("fn main() { println(math::PI); }", "import std::math;\nfn main() { println(math::PI); }"),
        ("fn main() { println(sqrt(2.0)); }", "import std::math;\nfn main() { println(math::sqrt(2.0)); }"),
        (
            "fn f(n: &i64) { n = 1; }\nfn main() { var é = 0; f(é); }",
            "fn f(n: &i64) { n = 1; }\nfn main() { var é = 0; f(&é); }",
        ),
        ("fn main() { var unused = 1; }", "fn main() { var _unused = 1; }"),
        ("fn f(n: i64) -> u8 { return n; }", "fn f(n: i64) -> u8 { return cast<u8>(n); }"),
        (
            "fn f(o: Option<i64>) {\n    match (o) {\n        .Some(n) => println(n)\n    }\n}",
            &format!(
                "fn f(o: Option<i64>) {{\n    match (o) {{\n        .Some(n) => println(n),\n        {arm}\n    }}\n}}"
            ),
        ),
        // The advice has an example, which is no fix.
        ("fn main() { nothing_like_it = 1; }", "fn main() { nothing_like_it = 1; }"),
    ] {
        editor.change(faulty)?;
        let range = json!({ "start": { "line": 0, "character": 0 }, "end": { "line": 9, "character": 0 } });
        let reply = editor.ask_in(
            "main",
            "codeAction",
            json!({ "range": range, "context": { "diagnostics": [] } }),
        )?;
        assert_eq!(
            edited(faulty, &reply["result"][0]["edit"]["changes"][editor.uri("main")]),
            mended,
            "{reply}"
        );
    }
    Ok(())
}

fn semantic_tokens() -> Outcome {
    let text = "import std::math; /* two\n😀 lines */ struct P<T> { x: T }\nconst N = 1; enum E { A }
fn f(p: P<i64>) -> Option<i64> { println(\"😀\", p.x, N, E::A, math::abs(try f(p))); return .None; }";
    let mut editor = Editor::start(text)?;
    let found: Vec<_> = tokens(&mut editor, "main")?
        .into_iter()
        .map(|it| format!("{}:{}", text_of(text, it), it.3))
        .collect();
    let expected = "import:keyword std:namespace math:namespace /* two:comment 😀 lines */:comment struct:keyword P:struct \
        T:typeParameter x:property T:typeParameter const:keyword N:variable 1:number enum:keyword E:enum A:enumMember \
        fn:keyword f:function p:variable P:struct i64:type Option:enum i64:type println:function \"😀\":string p:variable \
        x:property N:variable E:enum A:enumMember math:namespace abs:function try:keyword f:function p:variable \
        return:keyword None:enumMember";
    assert_eq!(found.join(" "), expected);
    Ok(())
}
