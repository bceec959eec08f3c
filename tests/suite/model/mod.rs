//! What the operators mean, for the tests that make random code. Nothing here is shared with the compiler.

pub mod integer;
pub mod vector;

/// The first eight have an `op=`.
pub const ARITHMETIC: [&str; 10] = ["+", "-", "*", "/", "%", "&", "|", "^", "nand", "nor"];
pub const SHIFTS: [&str; 3] = ["<<", ">>", ">>>"];
/// The first two need no order.
pub const COMPARISONS: [&str; 6] = ["==", "!=", "<", "<=", ">", ">="];

pub fn holds<T: PartialOrd>(comparison: &str, a: T, b: T) -> bool {
    match comparison {
        "==" => a == b,
        "!=" => a != b,
        "<" => a < b,
        "<=" => a <= b,
        ">" => a > b,
        _ => a >= b,
    }
}
