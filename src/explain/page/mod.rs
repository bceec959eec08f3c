//! The page that `tercet explain --html` writes: one file, which loads nothing.
//!
//! The program reaches the page only as JSON, in the shapes that `model.js` declares, and the scripts only make text
//! nodes of it. So nothing in a program can become markup.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::model::{Explanation, Function, Line};
use super::sentence;
use crate::source::{Sources, Span};

/// Each comes after those that it imports.
const SCRIPTS: [&str; 7] = [
    include_str!("model.js"),
    include_str!("dom.js"),
    include_str!("diff.js"),
    include_str!("graph.js"),
    include_str!("panes.js"),
    include_str!("details.js"),
    include_str!("main.js"),
];

/// Takes the explanations at `-O0` and at `-O2`, in that order.
pub fn render(levels: &[Explanation; 2], sources: &Sources) -> String {
    let functions = levels.iter().flat_map(|level| &level.functions);
    let user_files: BTreeSet<_> = functions.map(|function| sources.file_of(function.span.start)).collect();
    let data = json!({
        "files": each(user_files, |id| {
            let file = &sources.files[id];
            json!({ "name": file.name, "start": file.start, "text": file.text })
        }),
        "levels": each(levels, |level| each(&level.functions, function)),
    });
    // Without a `<`, no string can end the element that holds it.
    let data = data.to_string().replace('<', "\\u003c");
    // The modules become one, since a single file has nothing to import from.
    let lines = SCRIPTS.iter().flat_map(|script| script.split_inclusive('\n'));
    let script: String = lines.filter(|line| !line.starts_with("import ")).collect();
    format!(include_str!("page.html"), style = include_str!("page.css"), data = data, script = script)
}

fn function(function: &Function) -> Value {
    json!({
        "name": function.name,
        "span": span(function.span),
        "nodes": each(&function.nodes, |node| json!({
            "parent": node.parent, "span": span(node.span), "text": node.text, "details": node.details,
        })),
        "steps": each(&function.steps, |step| json!({
            "parent": step.parent, "generator": step.generator, "span": span(step.span),
            "inlined": step.inlined, "returned": step.returned,
        })),
        "ir": each(&function.ir, |line| json!({ "text": line.text, "step": line.step })),
        "lines": each(&function.lines, line),
        "blocks": each(&function.blocks, |block| json!({
            "label": block.label, "ir": [block.ir.start, block.ir.end], "successors": block.successors,
        })),
        "frame": each(&function.frame, |row| json!({ "address": row.address, "size": row.size, "holds": row.holds })),
        "arguments": function.arguments,
        "passes": each(&function.passes, |pass| json!({ "name": pass.name, "purpose": pass.purpose, "ir": pass.ir })),
        "remarks": each(&function.remarks, |remark| json!({ "step": remark.step, "text": remark.text })),
    })
}

fn line(line: &Line) -> Value {
    let bytes: Vec<String> = line.bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    let sentence = line.step.map(|_| sentence::describe(&line.text));
    json!({ "text": line.text, "step": line.step, "bytes": bytes.join(" "), "sentence": sentence })
}

fn span(span: Span) -> Value {
    json!([span.start, span.end])
}

fn each<T>(items: impl IntoIterator<Item = T>, convert: impl FnMut(T) -> Value) -> Value {
    items.into_iter().map(convert).collect()
}
