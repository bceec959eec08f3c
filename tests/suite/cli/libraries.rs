//! `--emit shared` and `--emit header`, used from C, C++ and Python.

use libtest_mimic::Trial;

use super::{Folder, finish};
use crate::support::Outcome;

pub fn trials() -> Vec<Trial> {
    trials![
        c_and_cpp_use_the_header,
        python_uses_the_shared_library,
        a_header_may_be_empty,
        two_headers_may_share_types
    ]
}

const LIBRARY: &str = include_str!("../../libraries/shapes.tct");

const USER: &str = r#"#include <assert.h>
#include "shapes.h"
#include "shapes.h"

static bool is_small(Node *node, int32_t total) { return node->Point_.x < 1 && total < 100; }

int main(void) {
    static Node nodes[2];
    static Shape shape;
    static class_ odd;
    static Gaps gaps;
    static Handle handle;
    Point point = {3, 4};
    Pair_i32 pair = {1, 2};
    array_i32_3 three = {{1, 2, 3}};
    bits_100 wide = {{5, 0}};
    uint8_t row[2] = {8, 9}, name[] = "x";

    assert(length_squared(point) == 25);
    swap(&pair);
    assert(pair.first == 2 && divide(17, 5)._1 == 2);
    assert(circle(7).tag == Shape_Circle && circle(7).as.Circle._0.y == 2 && circle(7).as.Circle._1 == 7);
    shape.tag = Shape_Tinted;
    shape.as.Tinted._0 = Color_Least;
    assert(weigh(shape) == INT32_MIN && Color_Green == 2);
    shape.tag = Shape_int;
    shape.as.int_._0 = 200;
    assert(weigh(shape) == 200);
    nodes[0].next = &nodes[1];
    nodes[0].visit = nodes[1].visit = is_small;
    nodes[0].grid[2][1] = 30;
    nodes[1].grid[2][1] = 12;
    assert(walk(nodes) == 42 && reversed(three).items[0] == 3);
    odd.new_ = 10;
    odd.double_ = 0;
    odd.unix_ = 300;
    assert(double__(odd, -1) == 319 && double_(row) == 9);
    assert(gruF6uDFer(wide).words[1] == 5);
    gaps.b = 4;
    assert(gap(gaps) == 4 + sizeof gaps);
    assert(open_handle(&handle, 0)(9, 2)._0 == 4 && handle._secret.as.Some._0 == 3);
    greet(name, 2);
    return 0;
}
"#;

/// The warning is for its array that goes by value.
fn build(folder: &Folder, options: &str) -> Outcome {
    folder.write("shapes.tct", LIBRARY)?;
    finish(&mut folder.tercet(&format!("shapes.tct {options}")), "", 0, "E0405").map(drop)
}

fn c_and_cpp_use_the_header(folder: &Folder) -> Outcome {
    folder.write("user.c", USER)?;
    build(folder, "--emit header")?;
    for level in ["-O0", "-O2"] {
        build(folder, &format!("--emit shared {level}"))?;
        for (compiler, language) in [
            ("gcc", "-std=c99"),
            ("gcc", "-std=gnu2x"),
            ("g++", "-xc++ -std=gnu++11"),
            ("g++", "-xc++ -std=c++20"),
        ] {
            let flags = "-Wall -Wextra -pedantic user.c -L . -l shapes -Wl,-rpath,$ORIGIN -o user";
            finish(&mut folder.command(compiler, &format!("{language} {flags}")), "", 0, "")?;
            assert_eq!(folder.output_of("user")?, "hello x x\n");
        }
    }
    Ok(())
}

fn python_uses_the_shared_library(folder: &Folder) -> Outcome {
    let script = "from ctypes import *
class Point(Structure): _fields_ = [('x', c_double), ('y', c_double)]
class Halves(Structure): _fields_ = [('whole', c_int64), ('rest', c_int64)]
shapes = CDLL('./libshapes.so')
shapes.length_squared.restype, shapes.divide.restype = c_double, Halves
pair = (c_int32 * 2)(1, 2)
shapes.swap(pair)
print(shapes.length_squared(Point(3, 4)), shapes.divide(c_int64(17), c_int64(5)).rest, list(pair), flush=True)
shapes.greet(b'y', 1)
";
    for level in ["-O0", "-O2"] {
        build(folder, &format!("--emit shared {level}"))?;
        assert_eq!(
            finish(&mut folder.command("python3", "-"), script, 0, "")?.stdout,
            "25.0 2 [2, 1]\nhello y\n"
        );
    }
    Ok(())
}

fn a_header_may_be_empty(folder: &Folder) -> Outcome {
    folder.write("2 b-é.tct", "fn main() {}")?;
    finish(folder.tercet("--emit header -o odd.h").arg("2 b-é.tct"), "", 0, "")?;
    finish(&mut folder.command("gcc", "-Wall -Wextra -pedantic -fsyntax-only -xc odd.h"), "", 0, "").map(drop)
}

fn two_headers_may_share_types(folder: &Folder) -> Outcome {
    folder.write("a.tct", "export fn round(x: i32) -> Option<(i64, i64)> { return .Some((x, 1)); }")?;
    let b = "export fn b(_f: fn([i32; 2], i32) -> (u8, u8)) -> Option<(i64, i64)> { return .None; }";
    folder.write("b.tct", b)?;
    for name in ["a", "b"] {
        folder.succeeds(&format!("{name}.tct --emit header"))?;
    }
    let check = "tuple_u8_u8 f(array_i32_2, int32_t);\nint main(void) { return b(f).tag + round_(1).tag; }\n";
    folder.write("both.c", &format!("#include \"a.h\"\n#include \"b.h\"\n{check}"))?;
    for compiler in ["gcc", "g++"] {
        finish(&mut folder.command(compiler, "-Wall -Wextra -pedantic -fsyntax-only both.c"), "", 0, "")?;
    }
    Ok(())
}
