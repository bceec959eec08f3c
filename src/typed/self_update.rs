//! Assignments that make a string or an array from its own old value, and so may change it where it lies.

use smallvec::SmallVec;

use super::{Body, ExprId, ExprKind, Intrinsic, Tail};
use crate::stack::with_room;

/// `place = place[lo..hi] @ a @ b`, also with `+`. Either the slice or the tails may be missing.
pub struct SelfUpdate {
    /// The place as the right side names it.
    pub old: ExprId,
    pub slice: Option<ExprId>,
    pub tails: SmallVec<[Tail; 4]>,
}

impl Body {
    /// What `target = value` is, by its form alone. Its operands may still change the place.
    pub fn self_update(&self, target: ExprId, value: ExprId) -> Option<SelfUpdate> {
        let (mut old, mut tails) = (value, SmallVec::new());
        while let ExprKind::Concat { head, tail } = self[old].kind {
            tails.push(tail);
            old = head;
        }
        tails.reverse();
        let mut slice = None;
        if let ExprKind::Slice { base, .. } = self[old].kind {
            (old, slice) = (base, Some(old));
        }
        (old != value && self.are_same(target, old)).then_some(SelfUpdate { old, slice, tails })
    }

    /// Whether two expressions are spelled alike and change nothing, so that one after the other they are equal.
    fn are_same(&self, a: ExprId, b: ExprId) -> bool {
        use ExprKind::*;
        let has_same_head = match (&self[a].kind, &self[b].kind) {
            (Constant(a), Constant(b)) => a == b,
            (Local(a), Local(b)) => a == b,
            (Global(a), Global(b)) => a == b,
            (Field { offset: a, .. }, Field { offset: b, .. }) => a == b,
            (Variant { tag: a, .. }, Variant { tag: b, .. }) => a == b,
            (Slice { end: a, .. }, Slice { end: b, .. }) => a.map(drop) == b.map(drop),
            (Unary(a, _), Unary(b, _)) => a == b,
            (Binary(a, ..), Binary(b, ..)) => a == b,
            (Aggregate { tag: a, parts: x }, Aggregate { tag: b, parts: y }) => {
                a == b && x.iter().map(|part| part.0).eq(y.iter().map(|part| part.0))
            }
            (Intrinsic(self::Intrinsic::Length, _), Intrinsic(self::Intrinsic::Length, _))
            | (Deref(_), Deref(_))
            | (Index { .. }, Index { .. })
            | (Entry { .. }, Entry { .. })
            | (Concat { .. }, Concat { .. })
            | (Borrow(_), Borrow(_))
            | (Conditional { .. }, Conditional { .. })
            | (Convert(_), Convert(_)) => true,
            _ => false,
        };
        has_same_head
            && self[a].ty == self[b].ty
            && self
                .children(a)
                .into_iter()
                .zip(self.children(b))
                .all(|(a, b)| with_room(|| self.are_same(a, b)))
    }
}
