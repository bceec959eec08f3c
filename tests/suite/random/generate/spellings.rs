//! Rewrites parts of a finished tree in the shorter forms, so that every source of slices, loops and arms has them.

use fastrand::Rng;

use crate::random::tree::{Kind, Node, binary, inclusive, integer, length};
use crate::random::types::{I64, Type};

pub fn vary(node: &mut Node, random: &mut Rng) {
    match (&node.kind, &mut node.children[..]) {
        (Kind::Slice, [whole, start, end]) => {
            if start.kind == Kind::Integer(0) && random.bool() {
                *start = Kind::Omitted.of(&I64, []);
            }
            if *end == length(whole) && random.bool() {
                *end = Kind::Omitted.of(&I64, []);
            } else if start.kind != Kind::Omitted && random.u8(..3) == 0 {
                include(end);
            }
        }
        // One less than an unsigned zero is far away.
        (Kind::Range, [_, _, end, _])
            if matches!(end.ty, Type::Signed(_)) && end.kind != Kind::Inclusive && random.u8(..4) == 0 =>
        {
            include(end)
        }
        (Kind::Match, [_, arms @ ..]) if node.ty == Type::Unit => {
            for body in arms.iter_mut().skip(1).step_by(2) {
                if let [Node { kind: Kind::Assign(_) | Kind::Call | Kind::Library(_) | Kind::Print, .. }] =
                    body.children[..]
                    && random.u8(..3) > 0
                {
                    *body = body.children.remove(0);
                }
            }
        }
        _ => {}
    }
    node.children.iter_mut().for_each(|child| vary(child, random));
}

fn include(end: &mut Node) {
    *end = inclusive(binary(end.clone(), "-", integer(&end.ty, 1)));
}
