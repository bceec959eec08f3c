//! The three categories: the whole rule.
//!
//! | Category | Allows | Generator |
//! |---|---|---|
//! | evaluatable (rvalue) | reading | `g_eval` |
//! | assignable (lvalue) | also `=`, `op=`, and `&x` for a `&T` | also `g_loc` |
//! | addressable (avalue) | also the pointers `&x` and `[n]x` | also `g_addr` |
//!
//! Every node is tagged as it is made, from the tags of its operands.

use super::Checker;
use crate::source::Span;
use crate::typed::Category::{self, Addressable, Assignable, Evaluatable};
use crate::typed::effects::{Root, places_in, root_of};
use crate::typed::{BinaryOp, ExprId, ExprKind, Local, Type, TypeId};

impl Checker<'_> {
    #[inline]
    pub fn category_of(&self, kind: &ExprKind) -> Category {
        let body = &self.frame.body;
        match *kind {
            ExprKind::Local(local) => category_of_variable(&body.locals[local]),
            ExprKind::Global(_) | ExprKind::Deref(_) => Addressable,
            ExprKind::Index { base, .. } if matches!(self.kind(body[base].ty), Type::Pointer(_)) => {
                Addressable
            }
            // A field or an element lies where its whole does.
            ExprKind::Field { base, .. } | ExprKind::Index { base, .. } => body[base].category,
            ExprKind::Variant { base, .. } => body[base].category,
            // A map moves its elements as it grows, so they can be assigned but have no address.
            ExprKind::Entry { map, .. } => body[map].category.min(Assignable),
            // Bits can be assigned if their vectors can, but have no address.
            ExprKind::BitRange { base, .. } => body[base].category.min(Assignable),
            ExprKind::Binary(BinaryOp::Concat, high, low) => {
                body[high].category.min(body[low].category).min(Assignable)
            }
            _ => Evaluatable,
        }
    }

    /// The same value, no longer something that can be assigned: a cast to its own type, or `bits(e)`.
    pub fn as_rvalue(&mut self, value: ExprId, span: Span) -> ExprId {
        let node = &mut self.frame.body.exprs[value];
        node.category = Evaluatable;
        if let ExprKind::Constant(_) = node.kind {
            node.span = span;
        }
        value
    }

    /// Checks that `expr` allows `action`, which needs the category `needed`.
    pub fn check_category(&mut self, expr: ExprId, needed: Category, action: &str) -> bool {
        let node = &self.frame.body[expr];
        let (is_sound, is_allowed) = (node.ty != TypeId::ERROR, node.category >= needed);
        if is_sound && !is_allowed {
            self.report_category(expr, needed, action);
        }
        is_sound && is_allowed
    }

    /// Checks that `target` can be assigned. A `rodata` item cannot, although it has an address.
    pub fn check_assignable(&mut self, target: ExprId, action: &str) -> bool {
        places_in(&self.frame.body, target).into_iter().all(|place| {
            match root_of(&self.frame.body, &self.program.types, place) {
                (Root::Global(global), root) if !self.program.symbols.data[global].is_mutable => {
                    self.report_read_only(place, root, action);
                    false
                }
                _ => self.check_category(place, Assignable, action),
            }
        })
    }
}

pub fn category_of_variable(variable: &Local) -> Category {
    match variable {
        Local { is_counter: true, .. } | Local { is_captured: true, .. } => Evaluatable,
        Local { register: Some(_), .. } => Assignable,
        Local { .. } => Addressable,
    }
}
