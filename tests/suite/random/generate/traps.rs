//! Takes out most of the statements that trap. A long program nearly always has one, and the rest of it would not run.

use fastrand::Rng;

use crate::random::oracle::{self, End};
use crate::random::tree::{Kind, Node, Program, Storage};
use crate::random::types::Type;

const MOST_REMOVED: usize = 12;

pub fn thin_out(program: &mut Program, random: &mut Rng) {
    for _ in 0..MOST_REMOVED {
        let Some(End::Trap(node, _)) = oracle::run(program).map(|run| run.end) else { return };
        // A missing key is the commonest by far. At a variable, the part that a `&name` stands for is gone.
        let percent_kept = match node.kind {
            Kind::Lookup => 10,
            Kind::Variable(_) => 60,
            _ => 40,
        };
        if random.u8(..100) < percent_kept {
            return;
        }
        let path = path_to(node, &program.items).expect("a node of the program");
        if !remove(&mut program.items, &path) {
            return;
        }
    }
}

fn path_to(sought: &Node, from: &Node) -> Option<Vec<usize>> {
    if std::ptr::eq(sought, from) {
        return Some(vec![]);
    }
    let mut children = from.children.iter().enumerate();
    children.find_map(|(at, child)| Some([vec![at], path_to(sought, child)?].concat()))
}

/// Removes the innermost statement or initialiser on the path that the program compiles without, if there is one.
fn remove(node: &mut Node, path: &[usize]) -> bool {
    let [at, rest @ ..] = path else { return false };
    let (is_statement, child) = (node.kind == Kind::Block, &mut node.children[*at]);
    if remove(child, rest) {
        return true;
    }
    match &child.kind {
        Kind::Declare(_, Storage::Variable, ty) if is_statement && Type::is_printable(ty) => {
            child.children.clear()
        }
        Kind::Declare(..) | Kind::Destructure | Kind::Define(..) | Kind::Return => return false,
        _ if is_statement => drop(node.children.remove(*at)),
        _ => return false,
    }
    true
}
