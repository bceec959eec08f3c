//! The control-flow graph: which blocks can run, in what order, and what leads to each.

use super::{BlockId, Function};
use crate::id::IdVec;

/// Items grouped under small numbers, in two flat arrays.
pub struct Groups<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Groups<T> {
    /// Sorts `pairs` by their keys, which are below `count`. Each group keeps its order.
    pub fn new(count: usize, pairs: &[(usize, T)]) -> Self {
        let mut starts = vec![0u32; count + 1];
        pairs.iter().for_each(|&(key, _)| starts[key] += 1);
        let mut end = 0;
        for start in &mut starts {
            end += *start;
            *start = end;
        }
        let mut items: Vec<T> = pairs.iter().map(|&(_, item)| item).collect();
        for &(key, item) in pairs.iter().rev() {
            starts[key] -= 1;
            items[starts[key] as usize] = item;
        }
        Self { starts, items }
    }

    pub fn get(&self, key: usize) -> &[T] {
        &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
    }
}

/// A snapshot: it is stale once an edge changes.
pub struct Cfg {
    /// The reachable blocks in reverse postorder. A branch's `then` precedes its `otherwise` where it can.
    pub order: Vec<BlockId>,
    /// The same blocks as the search found them, each with the index here of the one that led to it.
    pub(super) search_tree: Vec<(BlockId, u32)>,
    positions: IdVec<BlockId, u32>,
    predecessors: Groups<BlockId>,
}

const UNREACHED: u32 = u32::MAX;

impl Cfg {
    pub fn new(function: &Function) -> Self {
        let mut positions = IdVec::filled(UNREACHED, function.blocks.len());
        let mut order = Vec::with_capacity(function.layout.len());
        let mut search_tree = Vec::with_capacity(function.layout.len());
        // The blocks on the way from the entry, each with its number and the successors that are still to be tried.
        let mut path = Vec::with_capacity(function.layout.len());
        let entry = function.entry();
        positions[entry] = 0;
        search_tree.push((entry, 0));
        path.push((entry, 0, function.successors(entry)));
        while let Some((block, parent, untried)) = path.last_mut() {
            if let Some(next) = untried.rfind(|&next| positions[next] == UNREACHED) {
                positions[next] = search_tree.len() as u32;
                search_tree.push((next, *parent));
                path.push((next, positions[next], function.successors(next)));
            } else {
                order.push(*block);
                path.pop();
            }
        }
        order.reverse();
        let mut edges = Vec::with_capacity(order.len() * 2);
        for (position, &block) in order.iter().enumerate() {
            positions[block] = position as u32;
            for next in function.successors(block) {
                edges.push((next.index(), block));
            }
        }
        Self { order, search_tree, positions, predecessors: Groups::new(function.blocks.len(), &edges) }
    }

    pub fn is_reachable(&self, block: BlockId) -> bool {
        self.positions[block] != UNREACHED
    }

    /// Its index in `order`.
    pub fn position(&self, block: BlockId) -> usize {
        self.positions[block] as usize
    }

    /// The reachable ones, in `order`, and once for each edge.
    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        self.predecessors.get(block.index())
    }
}
