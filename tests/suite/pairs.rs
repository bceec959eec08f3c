//! What `check` accepts, builds: every operator and built-in, on every pair of kinds of operand.

use std::collections::HashSet;
use std::path::Path;

use libtest_mimic::Trial;

use crate::support::toolchain::{Workshop, at_each_level, tercet_beside};
use crate::support::{Outcome, ensure, process};

const DECLARATIONS: &str = "import std::map; struct S { n: i64, text: string } enum E { A, B } \
    union U { A, B([i64]) } fn nothing() {} fn same<T>(x: T) -> T { return x; } \
    fn set<T>(place: &T, value: T) { place = value; } \
    var byte: u8; var int: i64; var big: u64; var real: f64; var truth: bool; var letter: char; \
    var text: string; var narrow: bits<5>; var wide: bits<100>; var pointer: *i64; var to_array: *[i64]; \
    var function: fn(i64) -> i64; var fixed: [i64; 2]; var array: [i64]; var record: S; var choice: E; \
    var variant: U; var table: map::Map<i64, string>;";

/// A variable of each kind of type, and each kind of expression that takes its type from its context.
const OPERANDS: &str = "byte int big real truth letter text narrow wide pointer to_array function fixed array record \
    choice variant table table[1] 1 0.5 'a' {2} {} null cast(int) Option::None same nothing()";

const BINARY: &str =
    "= @= *= /= %= += -= <<= >>= >>>= &= ^= |= @ || && | nor ^ & nand == != < > <= >= << >> >>> + - * / %";

/// Statements on the operands `A` and `B`.
const OTHERS: [&str; 20] = [
    "println((A)[B]);",
    "(A)[1] = B;",
    "println((A)[B..B]);",
    "println((A)(B));",
    "println([B](A));",
    "println(truth ? A : B);",
    "println(A ? B : B);",
    "println({A, B});",
    "(A) = cast(B);",
    "println(repeat(A, B));",
    "assert(A, B);",
    "eprintln(A, B);",
    "(A) = pop(B);",
    "(A) = pop(&(B));",
    "set(&(A), B);",
    "for (&item in A) { item = B; }",
    "if (let &part = A) { part = B; }",
    "(A) = bits(B);",
    "for (i in A..B) { println(i); }",
    "match (A) { B => {} _ => {} }",
];

const ON_ONE: &str =
    "+A -A ~A !A sxt(A) *A &A A.n length(A) hash(A) bits(A) pop(A) panic(A) exit(A) assert(A) print(A)";

pub fn trials() -> Vec<Trial> {
    let operands = || OPERANDS.split_whitespace();
    let binary = BINARY.split_whitespace().map(|operator| format!("println((A) {operator} B);"));
    let on_pairs = binary.chain(OTHERS.map(String::from)).map(|form| {
        let pairs = operands().flat_map(|a| operands().map(move |b| [a, b]));
        (pairs.map(|pair| filled(&form, pair)).collect(), form)
    });
    let on_one = ON_ONE.split_whitespace().flat_map(|form| {
        operands().flat_map(move |a| {
            let applied = filled(form, [&format!("({a})"), ""]);
            [format!("println({applied});"), format!("({applied});")]
        })
    });
    (on_pairs.chain([(on_one.collect(), "one operand".into())]))
        .map(|(statements, form): (Vec<_>, _)| {
            Trial::test(format!("pairs/{form}"), move || check(&statements))
        })
        .collect()
}

fn filled(form: &str, [a, b]: [&str; 2]) -> String {
    form.chars()
        .map(|letter| match letter {
            'A' => a.into(),
            'B' => b.into(),
            _ => letter.to_string(),
        })
        .collect()
}

/// One error could hide another statement's lack of one, so those that drew none are then compiled by themselves.
fn check(statements: &[String]) -> Outcome {
    let workshop = Workshop::new()?;
    let write = |statements: &[&String]| {
        let functions =
            statements.iter().zip(0..).map(|(it, number)| format!("export fn f{number}() {{ {it} }}\n"));
        workshop.write("pairs.tct", &format!("{DECLARATIONS}\n{}", functions.collect::<String>()))
    };
    let mut accepted = Vec::new();
    // Only so many errors are reported at once.
    for batch in statements.chunks(400) {
        let refused = refused_lines(&write(&Vec::from_iter(batch))?)?;
        accepted.extend(batch.iter().zip(2..).filter(|(_, line)| !refused.contains(line)).map(|(it, _)| it));
    }
    ensure!(!accepted.is_empty(), "no statement of this form is accepted");
    let source = write(&accepted)?;
    at_each_level(|level| workshop.assemble(&workshop.compile(&source, level)?).map(drop))
}

fn refused_lines(source: &Path) -> Outcome<HashSet<u64>> {
    let done =
        process::run(tercet_beside(source).args(["check", "pairs.tct", "--message-format", "json"]), "")?;
    ensure!(
        matches!(done.status.code(), Some(0 | 1)),
        "`check` ended with {}:\n{}",
        done.status,
        done.stderr
    );
    let mut lines = HashSet::new();
    for line in done.stdout.lines().chain(done.stderr.lines()) {
        let report: serde_json::Value = serde_json::from_str(line)?;
        ensure!(report["message"] != "the compiler could not check this", "an error has no reason: {line}");
        if report["severity"] == "error" {
            lines.insert(report["line"].as_u64().ok_or("an error has no line")?);
        }
    }
    Ok(lines)
}
