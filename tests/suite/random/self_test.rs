//! Tests of the generator, the oracle and the batches themselves. A feature that is lost fails no other test.

use std::process::Command;
use std::{env, fs};

use libtest_mimic::Trial;

use super::oracle::{Behaviour, End};
use super::tree::{
    Kind, Name, Node, Program, Storage, Style, address, assign, block, follow, index, integer, length,
};
use super::types::{I64, Type};
use super::{generate, oracle};
use crate::support::toolchain::{Workshop, compiler};
use crate::support::{Outcome, ensure, process};

pub fn trials() -> Vec<Trial> {
    vec![
        Trial::test("random_programs/have_each_feature", have_each_feature),
        Trial::test("random_programs/pointers_last_as_the_manual_says", pointers_last_as_the_manual_says),
        Trial::test("random_programs/drive_another_compiler", drive_another_compiler),
    ]
}

type Feature = (&'static str, fn(&Node) -> bool);

const FEATURES: &[Feature] = &[
    ("a pointer in a struct", |node| matches!(node.kind, Kind::Field(_)) && node.ty.is_pointer()),
    ("a pointer in an array", |node| node.kind == Kind::Index && node.ty.is_pointer()),
    ("a pointer in a union", |node| matches!(node.ty, Type::Union(..)) && node.ty.mentions(Type::is_pointer)),
    ("a map in an array", |node| node.kind == Kind::Index && node.ty.is_map()),
    ("a hash of a map", |node| node.kind == Kind::SameHash && node.children[0].ty.is_map()),
    ("a sort of a fixed array", |node| sorts(node, |array| matches!(array.ty, Type::Fixed(..)))),
    ("a sort of a string", |node| sorts(node, |array| array.ty == Type::Text)),
    ("a sort of a part", |node| sorts(node, |array| matches!(array.kind, Kind::Index | Kind::Field(_)))),
    ("a module's `extern var`", |node| matches!(node.kind, Kind::Variable(Name::ImportedExtern(_)))),
    ("a loop over a part", |node| node.kind == Kind::Each && matches!(node.children[1].kind, Kind::Field(_))),
    ("a call in an index", |node| node.kind == Kind::Index && node.children[1].kind == Kind::Call),
    ("an in-out argument", |node| passes(node, |_| true)),
    ("an in-out global", |node| passes(node, |place| matches!(place.kind, Kind::Variable(Name::Item(_))))),
    ("an in-out map element", |node| passes(node, |place| place.kind == Kind::Lookup)),
    ("an in-out bit range", |node| passes(node, |place| matches!(place.kind, Kind::BitRange(_)))),
    ("in-out arguments in one variable", |node| {
        let arguments = node.children.iter().filter(|argument| argument.kind == Kind::InOut);
        let roots: Vec<_> = arguments.map(|argument| argument.children[0].holders().pop()).collect();
        roots.windows(2).any(|pair| pair[0] == pair[1])
    }),
    ("a pointer for a `&T`", |node| match (&node.kind, &node.children[..]) {
        (Kind::Call, [Node { ty: Type::Function(parameters, _), .. }, arguments @ ..]) => parameters
            .iter()
            .zip(arguments)
            .any(|(ty, it)| matches!(ty, Type::InOut(_)) && it.ty.is_pointer()),
        _ => false,
    }),
    ("a converted function", |node| node.kind == Kind::Widen && matches!(node.ty, Type::Function(..))),
    ("a `&name` in a union", |node| matches!(node.ty, Type::Union(..)) && node.children.iter().any(refers)),
    ("a `&name` as an item", |node| node.kind == Kind::Each && refers(&node.children[0])),
    ("a map element", |node| node.kind == Kind::Lookup),
    ("a map in a map", |node| node.kind == Kind::Lookup && node.children[0].kind == Kind::Lookup),
    ("a union that holds itself", |node| matches!(node.kind, Kind::Build(_)) && node.ty.mentions_recursion()),
    ("a default that is not the first variant", |node| match &node.kind {
        Kind::Declare(.., ty @ Type::Union(..)) => node.children.is_empty() && ty.default_variant() > 0,
        _ => false,
    }),
    ("`a = f(a)`", |node| updates(node, Kind::Call, 1)),
    ("`a = a @ b`", |node| updates(node, Kind::Binary("@"), 0)),
    ("`a = a[i..j]`", |node| updates(node, Kind::Slice, 0)),
    ("a slice as a key", |node| node.kind == Kind::Lookup && node.children[1].kind == Kind::Slice),
    ("a loop over a slice", |node| node.kind == Kind::Each && node.children[1].kind == Kind::Slice),
    ("a sort that is watched", |node| node.kind == Kind::Library("array::sort_by")),
];

fn passes(node: &Node, is_wanted: fn(&Node) -> bool) -> bool {
    node.kind == Kind::Call
        && node.children.iter().any(|it| it.kind == Kind::InOut && is_wanted(&it.children[0]))
}

fn refers(node: &Node) -> bool {
    matches!(node.kind, Kind::Refer(_))
}

/// Whether it assigns a value of this kind, whose child at this position is the target.
fn updates(node: &Node, kind: Kind, at: usize) -> bool {
    let (Kind::Assign(""), [target, value]) = (&node.kind, &node.children[..]) else { return false };
    value.kind == kind && value.children.get(at) == Some(target)
}

fn sorts(node: &Node, is_wanted: fn(&Node) -> bool) -> bool {
    node.kind == Kind::Library("array::sort") && is_wanted(&node.children[0].children[0])
}

fn have_each_feature() -> Outcome {
    let programs: Vec<_> = (1..=300).map(generate::program).collect();
    for &(name, is_found) in FEATURES {
        ensure!(programs.iter().any(|program| program.items.contains(is_found)), "no program has {name}");
    }
    let runs: Vec<_> = programs.iter().filter_map(oracle::run).collect();
    for words in ["is not in the map", "is no longer there"] {
        let says = |run: &Behaviour| matches!(&run.end, End::Trap(_, message) if message.ends_with(words));
        ensure!(runs.iter().any(says), "no program traps with `{words}`");
    }
    let safe = programs.iter().filter(|program| program.is_safe()).count();
    ensure!((100..200).contains(&safe), "{safe} programs have no pointer, `extern` or `asm`");
    let about_lifetime = runs.iter().filter(|run| run.is_about_pointer_lifetime).count();
    ensure!(
        (1..60).contains(&about_lifetime),
        "{about_lifetime} programs are about how long a pointer lasts"
    );
    let with_puns = programs.iter().filter(|program| program.has_puns()).count();
    ensure!((1..150).contains(&with_puns), "{with_puns} programs have puns");
    Ok(())
}

/// Runs `var a = {1, 2}; var p = &a[0];`, then one statement, then `println(*p);`.
fn pointers_last_as_the_manual_says() -> Outcome {
    let number = |value| integer(&I64, value);
    let items = Kind::Build(0).of(&Type::list(&I64), [number(1), number(2)]);
    let a = Kind::Variable(Name::Local(1)).of(&items.ty, []);
    let p = Kind::Variable(Name::Local(2)).of(&Type::pointer(&I64), []);
    let declare = |id, value: Node| {
        Kind::Declare(Name::Local(id), Storage::Variable, value.ty.clone()).statement([value])
    };
    let store = assign(index(a.clone(), number(1)), "", number(0));
    let (dangles, lasts, is_about_lifetime) = (None, Some(false), Some(true));
    let cases = [
        ("var b = a", declare(3, a.clone()), dangles),
        ("a = {1, 2}", assign(a.clone(), "", items.clone()), dangles),
        ("pop(&a)", Kind::Pop.of(&I64, [a.clone()]), dangles),
        (
            "{ var b = 0; p = &b; }",
            {
                let b = Kind::Variable(Name::Local(3)).of(&I64, []);
                block([declare(3, number(0)), assign(p.clone(), "", address(b))])
            },
            dangles,
        ),
        ("length(a)", length(&a), lasts),
        ("a[1] = 0", store.clone(), lasts),
        ("a[a[1] = 0]", index(a.clone(), store), is_about_lifetime),
    ];
    for (text, statement, expected) in cases {
        let start = [declare(1, items.clone()), declare(2, address(index(a.clone(), number(0))))];
        let body = block([&start[..], &[statement, Kind::Print.statement([follow(p.clone())])]].concat());
        let main = Kind::Define(Name::Main, Type::Unit, Style::Plain).statement([body]);
        let program = Program { seed: 0, has_module: false, shapes: vec![], items: block([main]) };
        let verdict = oracle::run(&program).map(|run| run.is_about_pointer_lifetime);
        ensure!(verdict == expected, "after `{text}`, the oracle says {verdict:?} and not {expected:?}");
    }
    Ok(())
}

/// Runs one program through a script that notes each call of the compiler.
fn drive_another_compiler() -> Outcome {
    let workshop = Workshop::new()?;
    let log = workshop.write("log", "")?;
    let text = "#!/bin/sh\necho \"cautious=$TERCET_CAUTIOUS $*\" >>\"$LOG\"\nexec \"$REAL\" \"$@\"\n";
    let (draft, script) = (workshop.write("draft", text)?, log.with_file_name("script"));
    // A file that this process wrote may still be open in a child of another thread, and then cannot be run.
    process::run_silently(Command::new("install").arg(draft).arg(&script))?;
    let mut suite = Command::new(env::current_exe()?);
    suite.arg("random_programs/seeds").env("TERCET_SEED", "1").env("TERCET_PROGRAMS", "1");
    suite
        .env("TERCET_COMPILER", script)
        .env("REAL", compiler())
        .env("LOG", &log)
        .env_remove("TERCET_CAUTIOUS");
    let done = process::run(&mut suite, "")?;
    ensure!(done.status.success(), "{}", done.stdout);
    let calls = fs::read_to_string(log)?;
    let cautious: Vec<_> = calls.lines().filter(|call| call.starts_with("cautious=1 ")).collect();
    ensure!(
        matches!(cautious[..], [call] if call.contains("-O2 --cpu x86-64 --assembler builtin")),
        "the cautious mode is not built exactly once:\n{calls}"
    );
    Ok(())
}
