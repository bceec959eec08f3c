//! Strongly connected components, by Tarjan's algorithm.

use crate::stack::with_room;

/// Groups the nodes `0..count` so that two share a group if each leads to the other. A group comes after all that it
/// leads to.
pub fn components<I: Iterator<Item = usize>>(
    count: usize,
    successors: impl Fn(usize) -> I,
) -> Vec<Vec<usize>> {
    let mut search =
        Search { successors, numbers: vec![UNSEEN; count], open: Vec::new(), closed: Vec::new() };
    (0..count).for_each(|node| _ = search.visit(node));
    search.closed
}

const UNSEEN: usize = 0;
const CLOSED: usize = usize::MAX;

struct Search<F> {
    successors: F,
    /// An open node's place in `open`, from 1.
    numbers: Vec<usize>,
    open: Vec<usize>,
    closed: Vec<Vec<usize>>,
}

impl<I: Iterator<Item = usize>, F: Fn(usize) -> I> Search<F> {
    /// Returns the lowest number of an open node that `node` reaches.
    fn visit(&mut self, node: usize) -> usize {
        if self.numbers[node] != UNSEEN {
            return self.numbers[node];
        }
        self.open.push(node);
        let number = self.open.len();
        self.numbers[node] = number;
        let lowest =
            (self.successors)(node).map(|next| with_room(|| self.visit(next))).min().unwrap_or(CLOSED);
        if lowest >= number {
            let members = self.open.split_off(number - 1);
            members.iter().for_each(|&member| self.numbers[member] = CLOSED);
            self.closed.push(members);
        }
        lowest
    }
}
