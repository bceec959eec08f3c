//! A table for walks of the dominator tree: an entry holds only below the block that wrote it.

use std::ops::Index;

use crate::id::{Id, IdVec};
use crate::ir::{BlockId, Dominators};

pub struct Scoped<I, T> {
    entries: IdVec<I, T>,
    overwritten: Vec<(I, T)>,
    /// The blocks that dominate the current one, each with the length of `overwritten` on entry.
    path: Vec<(BlockId, usize)>,
}

impl<I: Id, T: Copy> Scoped<I, T> {
    pub fn new(entries: IdVec<I, T>) -> Self {
        Self { entries, overwritten: Vec::new(), path: Vec::new() }
    }

    /// Blocks are entered in the dominator tree's preorder.
    pub fn enter(&mut self, block: BlockId, dominators: &Dominators) {
        while let Some((_, mark)) = self.path.pop_if(|(above, _)| !dominators.dominates(*above, block)) {
            self.undo_to(mark);
        }
        self.path.push((block, self.mark()));
    }

    pub fn set(&mut self, id: I, entry: T) {
        self.overwritten.push((id, std::mem::replace(&mut self.entries[id], entry)));
    }

    pub fn mark(&self) -> usize {
        self.overwritten.len()
    }

    pub fn undo_to(&mut self, mark: usize) {
        self.overwritten.drain(mark..).rev().for_each(|(id, entry)| self.entries[id] = entry);
    }
}

impl<I: Id, T> Index<I> for Scoped<I, T> {
    type Output = T;

    fn index(&self, id: I) -> &T {
        &self.entries[id]
    }
}
