//! The natural loops, and an order of the blocks in which each loop is one run.

use super::{BlockId, Cfg, Dominators, Function, Groups};
use crate::id::{IdVec, id};

id!(
    /// A loop's number is below that of the loop around it.
    LoopId
);

pub struct Loop {
    pub header: BlockId,
    pub parent: Option<LoopId>,
    /// Its blocks, and those of the loops inside it, are `order[start..end]`.
    start: u32,
    end: u32,
}

pub struct Loops {
    pub all: IdVec<LoopId, Loop>,
    /// As near to reverse postorder as keeps each loop together. Only back edges lead backwards.
    pub order: Vec<BlockId>,
    innermost: IdVec<BlockId, Option<LoopId>>,
    positions: IdVec<BlockId, u32>,
}

impl Loops {
    pub fn new(function: &Function, cfg: &Cfg, dominators: &Dominators) -> Self {
        let mut loops = Self {
            all: IdVec::default(),
            order: Vec::with_capacity(cfg.order.len()),
            innermost: IdVec::filled(None, function.blocks.len()),
            positions: IdVec::filled(0, function.blocks.len()),
        };
        loops.discover(cfg, dominators);
        loops.arrange(cfg);
        loops
    }

    pub fn innermost(&self, block: BlockId) -> Option<LoopId> {
        self.innermost[block]
    }

    pub fn headed_by(&self, block: BlockId) -> Option<LoopId> {
        self.innermost[block].filter(|&id| self.all[id].header == block)
    }

    pub fn contains(&self, id: LoopId, block: BlockId) -> bool {
        (self.all[id].start..self.all[id].end).contains(&self.positions[block])
    }

    /// The header first, and with those of inner loops.
    pub fn blocks(&self, id: LoopId) -> &[BlockId] {
        &self.order[self.all[id].start as usize..self.all[id].end as usize]
    }

    /// The blocks that are in no inner loop.
    pub fn own_blocks(&self, id: LoopId) -> impl Iterator<Item = BlockId> {
        let mut rest = self.blocks(id);
        std::iter::from_fn(move || {
            while let Some(inner) = self.innermost[*rest.first()?].filter(|&inner| inner != id) {
                rest = &rest[self.blocks(inner).len()..];
            }
            rest.split_off_first().copied()
        })
    }

    /// Walks back from each header's latches, inner loops first, and steps over the loops already found.
    fn discover(&mut self, cfg: &Cfg, dominators: &Dominators) {
        // Leads from a loop towards the outermost one yet known to hold it.
        let mut outward = IdVec::<LoopId, LoopId>::default();
        let mut pending = Vec::new();
        for &header in cfg.order.iter().rev() {
            pending
                .extend(cfg.predecessors(header).iter().filter(|&&from| dominators.dominates(header, from)));
            if pending.is_empty() {
                continue;
            }
            let id = self.all.push(Loop { header, parent: None, start: 0, end: 0 });
            outward.push(id);
            self.innermost[header] = Some(id);
            while let Some(block) = pending.pop() {
                let Some(mut inner) = self.innermost[block] else {
                    self.innermost[block] = Some(id);
                    pending.extend(cfg.predecessors(block));
                    continue;
                };
                while outward[inner] != inner {
                    inner = std::mem::replace(&mut outward[inner], id);
                }
                if inner != id {
                    outward[inner] = id;
                    self.all[inner].parent = Some(id);
                    pending.extend(cfg.predecessors(self.all[inner].header));
                }
            }
        }
    }

    fn arrange(&mut self, cfg: &Cfg) {
        let group = |id: Option<LoopId>| id.map_or(0, |id| id.index() + 1);
        // A header stands for its whole loop among the members of the loop around it.
        let owner = |block| self.headed_by(block).map_or(self.innermost[block], |id| self.all[id].parent);
        let pairs: Vec<_> = cfg.order.iter().map(|&block| (group(owner(block)), block)).collect();
        let members = Groups::new(self.all.len() + 1, &pairs);
        let mut open = vec![(None, members.get(0).iter())];
        while let Some((current, rest)) = open.last_mut() {
            let position = self.order.len() as u32;
            let Some(&block) = rest.next() else {
                if let Some(id) = *current {
                    self.all[id].end = position;
                }
                open.pop();
                continue;
            };
            self.positions[block] = position;
            self.order.push(block);
            if let Some(id) = self.headed_by(block) {
                self.all[id].start = position;
                open.push((Some(id), members.get(group(Some(id))).iter()));
            }
        }
    }
}
