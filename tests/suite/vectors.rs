//! What the compiler promises about bit vectors beyond their values.

use libtest_mimic::Trial;

use crate::support::toolchain::{self, Workshop, at_each_level};
use crate::support::{Outcome, ensure, read_lossily};

pub fn trials() -> Vec<Trial> {
    vec![
        Trial::test("vectors/the_typed_tree_shows_sizes", the_typed_tree_shows_sizes),
        Trial::test("vectors/code_does_not_grow_with_width", code_does_not_grow_with_width),
    ]
}

fn the_typed_tree_shows_sizes() -> Outcome {
    let workshop = Workshop::new()?;
    let program = "fn f(a: bits<8>, b: bits<4>, c: bits<2>) -> bits<12> { return a * sxt b + (c < 300); }";
    let tree = toolchain::dump(&workshop.write("sizes.tct", program)?, "typed")?;
    for (node, size, context) in [
        ("operator +", 8, 12),
        ("operator *", 8, 12),
        ("local a", 8, 12),
        ("prefix sxt", 4, 12),
        ("local b", 4, 4),
        ("operator <", 1, 12),
        ("local c", 2, 9),
        ("constant 300", 9, 9),
    ] {
        let sizes = format!(" size {size}, context size {context}");
        let is_shown = tree.lines().any(|line| line.contains(node) && line.ends_with(&sizes));
        ensure!(is_shown, "`{node}` should have{sizes}:\n{tree}");
    }
    Ok(())
}

fn code_does_not_grow_with_width() -> Outcome {
    let workshop = Workshop::new()?;
    at_each_level(|level| {
        let instructions = |width: u32| -> Outcome<usize> {
            let program = format!(
                "const N = {width};
                fn mix(a: bits<N>, b: bits<N>, n: i64) -> bits<N> {{
                    a[3..N - 5] @ b[n] += sxt b[9..N];
                    return a < b ? (a * b - ~a) / b % -a : (a << n ^ b >>> n) nand (a[0..N - 9] @ b[0..9]);
                }}
                var mixer = mix;
                fn main() {{ println(mixer(-1, 3, 7)); }}"
            );
            let assembly = workshop.compile(&workshop.write("wide.tct", &program)?, level)?;
            Ok(read_lossily(&assembly)?.lines().filter(|line| is_instruction(line)).count())
        };
        // Only a frame of many pages adds any: a loop that probes the stack, and the entry and exit of a
        // function that is no longer inlined.
        let (narrow, wide) = (instructions(4095)?, instructions(65535)?);
        ensure!(wide <= narrow + 50, "{narrow} instructions became {wide} at 16 times the width");
        Ok(())
    })
}

fn is_instruction(line: &str) -> bool {
    let first_word = line.split_whitespace().next().unwrap_or(";");
    line.starts_with(' ') && !first_word.starts_with(';') && !["db", "dw", "dd", "dq"].contains(&first_word)
}
