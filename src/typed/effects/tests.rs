//! Each case is a function `f` that prints a place and then something else, and says whether that may change it.

use std::path::Path;

use super::{Effects, Pointers, Stretch};
use crate::ir::FunctionId;
use crate::typed::{ExprId, ExprKind, LocalId, Program, TypeId};
use crate::{Disk, load, sema};

const DECLARATIONS: &str = "
    import std::array;
    struct Pos { a: i64, b: i64 }
    struct Item { pos: Pos, name: string, hits: i64 }
    struct World { items: [Item], name: string, fixed: [i64; 3], seed: i64 }
    var world: World;
    var other: World;
    fn hit(w: *World) -> i64 { w.items[0].hits += 1; return 0; }
    fn next(seed: *i64) -> i64 { *seed += 1; return 0; }
    fn reseed(w: *World) -> i64 { return next(&w.seed); }
    fn rename() -> i64 { world.name = \"\"; return 0; }
    fn sorted(a: *[i64; 3]) -> i64 { array::sort(a); return 0; }
";

fn analysed(source: &str) -> (Program, FunctionId) {
    let text = format!("{DECLARATIONS}{source}").into_bytes();
    let loaded = load::load(Path::new("case.tct"), text, &mut Disk::default());
    let (program, diagnostics) =
        sema::analyse(&loaded.modules, &loaded.names, &loaded.sources, loaded.diagnostics);
    assert!(diagnostics.iter().all(|it| !it.is_error()), "{diagnostics:?}");
    let function =
        program.symbols.functions.entries().find(|(_, it)| it.name == "f").expect("there is an `f`").0;
    (program, function)
}

/// Asks about the first operand of the last `print` in `f`.
fn ask(source: &str, question: impl FnOnce(&Effects, ExprId, Stretch) -> bool) -> bool {
    let (program, function) = analysed(source);
    let body = program.functions[function].body().expect("it has a body");
    let print = body.exprs.entries().rev().find_map(|(print, node)| match &node.kind {
        ExprKind::Write { values, .. } => Some((print, values[0].0)),
        _ => None,
    });
    let (print, operand) = print.expect("it prints");
    let place = if let ExprKind::Borrow(place) = body[operand].kind { place } else { operand };
    question(&Effects::new(&program, function, false), place, Stretch::Through(print))
}

fn may_change(source: &str) -> bool {
    ask(source, |effects, place, stretch| effects.may_change(place, stretch))
}

fn may_change_in(operands: &str) -> bool {
    may_change(&format!("fn f(w: *World, item: *Item, n: *i64) {{ var own: World; print({operands}); }}"))
}

#[test]
fn a_write_changes_what_holds_it_and_what_it_holds() {
    for operands in ["own, own.seed = 1", "own.name, own = other", "own.items, own.items[0].hits = 1"] {
        assert!(may_change_in(operands), "{operands}");
    }
    for operands in ["own.name, own.seed = 1", "world, other.seed = 1", "own, rename()", "own, *n = 1"] {
        assert!(!may_change_in(operands), "{operands}");
    }
}

#[test]
fn a_write_to_an_array_moves_every_struct_in_it() {
    for operands in ["own.items[0].pos, own.items[1].hits = 1", "w.items[0].pos, hit(w)", "item.pos, hit(w)"]
    {
        assert!(may_change_in(operands), "{operands}");
    }
    // A string is borrowed as its two words, and every copy of the array owns its bytes.
    assert!(!may_change_in("own.items[0].name, own.items[1].hits = 1"));
}

#[test]
fn a_call_writes_where_its_arguments_point() {
    for operands in
        ["own, reseed(&own)", "own.fixed, next(&own.fixed[1])", "w.fixed, next(n)", "world, rename()"]
    {
        assert!(may_change_in(operands), "{operands}");
    }
    for operands in ["own.fixed, reseed(&own)", "w.fixed, reseed(w)", "world, hit(&other)", "other, rename()"]
    {
        assert!(!may_change_in(operands), "{operands}");
    }
}

#[test]
fn std_is_analysed_like_any_code() {
    assert!(may_change_in("own.fixed, sorted(&own.fixed)"));
    assert!(!may_change_in("own.name, sorted(&own.fixed)"));
}

#[test]
fn a_parameter_that_is_assigned_may_point_anywhere() {
    let moved = "fn moved(p: *i64) -> i64 { p = &world.seed; *p = 1; return 0; }";
    assert!(may_change(&format!("{moved} fn f() {{ var n = 0; print(world, moved(&n)); }}")));
}

#[test]
fn unknown_code_reaches_what_is_exported_or_has_an_address() {
    let f = "extern fn c() -> i64; fn f() { print(world, c()); }";
    assert!(!may_change(f));
    for way in ["export fn g() { rename(); }", "var g = rename;", "var g = &world.seed;"] {
        assert!(may_change(&format!("{f} {way}")), "{way}");
    }
}

#[test]
fn a_cast_or_c_may_disguise_a_pointer() {
    let f = "fn f(w: *World, p: *f32) { print(w.fixed, *p = 1.0); }";
    assert!(!may_change(f));
    for way in
        ["fn g(p: *u8) -> *u16 { return cast(p); }", "extern fn g() -> *f32;", "fn g() { asm { nop; } }"]
    {
        assert!(may_change(&format!("{f} {way}")), "{way}");
    }
}

#[test]
fn two_extern_variables_may_be_one() {
    assert!(may_change("extern var a: Pos; extern var b: f32; fn f() { print(a, b = 1.0); }"));
}

#[test]
fn a_copy_shares_storage_unless_a_pointer_leads_into_it() {
    let cannot_share =
        |source: &str| ask(source, |it, place, stretch| it.cannot_share(place, stretch, Pointers::All));
    let f = "fn f() { print(world.items, hit(&world)); }";
    assert!(!cannot_share(f));
    assert!(cannot_share(&format!("{f} fn g() -> *i64 {{ return &world.items[0].hits; }}")));
}

#[test]
fn an_address_that_is_only_lent_does_not_escape() {
    let (program, function) =
        analysed("fn f(a: [i64], b: [i64], c: [i64]) { pop(&a); repeat(&b, 1); print(c); }");
    let effects = Effects::new(&program, function, false);
    let usage = [0, 1, 2].map(|at| effects.usage(LocalId::new(at))).map(|it| (it.is_written, it.is_exposed));
    assert_eq!(usage, [(true, false), (true, true), (false, false)]);
    assert!(!effects.are_items_exposed(TypeId::STRING));
}

#[test]
fn the_cautious_answer_is_always_yes() {
    let (program, function) = analysed("fn f(a: [i64]) { print(a); }");
    let effects = Effects::new(&program, function, true);
    assert!(effects.may_change(ExprId::new(0), Stretch::UpTo(ExprId::new(0))));
    assert!(effects.usage(LocalId::new(0)).is_exposed);
}
