//! Shrinks a tree while it still fails. A step may break a rule of the language: then the oracle or the
//! compiler refuses the program, which is not the failure that is being kept.

use std::time::{Duration, Instant};

use super::tree::{Kind, Node, Program, number};
use super::types::Type;

const TIME_LIMIT: Duration = Duration::from_secs(60);

pub fn reduce(mut program: Program, still_fails: impl Fn(&Program) -> bool) -> Program {
    let start = Instant::now();
    program.has_module =
        program.has_module && !still_fails(&Program { has_module: false, ..program.clone() });
    loop {
        let mut has_shrunk = false;
        // Breadth first, so that the largest cuts are tried first.
        let mut paths = std::collections::VecDeque::from([vec![]]);
        while let Some(path) = paths.pop_front() {
            let mut tried = 0;
            while let Some(smaller) = simpler(at(&mut program, &path)).into_iter().nth(tried) {
                if start.elapsed() > TIME_LIMIT {
                    return program;
                }
                let original = std::mem::replace(at(&mut program, &path), smaller);
                if still_fails(&program) {
                    has_shrunk = true;
                } else {
                    *at(&mut program, &path) = original;
                    tried += 1;
                }
            }
            let node = at(&mut program, &path);
            if !is_table(node) {
                paths.extend((0..node.children.len()).map(|child| [&path[..], &[child]].concat()));
            }
        }
        for shape in (0..program.shapes.len()).rev() {
            let mut smaller = program.clone();
            smaller.shapes.remove(shape);
            if !has_shrunk && still_fails(&smaller) {
                program = smaller;
            }
        }
        if !has_shrunk {
            return program;
        }
    }
}

fn at<'a>(program: &'a mut Program, path: &[usize]) -> &'a mut Node {
    path.iter().fold(&mut program.items, |node, &child| &mut node.children[child])
}

/// A long literal, whose elements are not worth a build each.
fn is_table(node: &Node) -> bool {
    matches!(node.kind, Kind::Build(_)) && node.children.len() > 5
}

/// What might stand in the node's place, with the same type.
fn simpler(node: &Node) -> Vec<Node> {
    let count = node.children.len();
    let without = |range: std::ops::Range<usize>| {
        let mut smaller = node.clone();
        smaller.children.drain(range);
        smaller
    };
    let each_removed = (0..count).rev().map(|child| without(child..child + 1));
    let alike = node.children.iter().filter(|child| child.ty == node.ty).cloned();
    match (&node.kind, &node.ty) {
        (Kind::Block | Kind::Print | Kind::Printf | Kind::Either, _) => each_removed.collect(),
        (Kind::Match, _) => alike.chain((1..count).step_by(2).map(|arm| without(arm..arm + 2))).collect(),
        (Kind::Build(_), Type::List(_)) if count > 1 => {
            vec![without(count / 2..count), without(count - 1..count)]
        }
        (Kind::Guard, _) => vec![node.children[0].clone()],
        (Kind::If, _) => alike.chain((count == 3).then(|| without(2..3))).collect(),
        (Kind::Define(..) | Kind::Between | Kind::Bind(_) | Kind::Refer(_) | Kind::Wildcard, _) => vec![],
        (Kind::Integer(0 | 1) | Kind::Float(0.0 | 1.0), _) => vec![],
        (Kind::BitString(value), _) if value.bits() <= 1 => vec![],
        (_, ty) if ty.is_number() || ty.is_vector() || *ty == Type::Bool => {
            [number(ty, 1), number(ty, 0)].into_iter().chain(alike).collect()
        }
        _ => alike.collect(),
    }
}
