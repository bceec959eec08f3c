//! Decides whether an expression is a bit-vector expression.
//!
//! One bit vector anywhere among its leaves changes the rules for all of it, and the type of a leaf is known only by
//! checking it. So each leaf is checked once on trial. A program that never mentions bit vectors is spared that.

use crate::id::IdVec;
use crate::load::{Module, ModuleId};
use crate::sema::Checker;
use crate::sema::expr::literal::Typing;
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::Names;
use crate::syntax::ast::{self, BinaryOp, UnaryOp};
use crate::typed::Type;

/// What the leaves of an expression are.
#[derive(Clone, Copy, Default)]
pub struct Leaves {
    /// The size of the widest bit vector among them.
    pub widest: Option<u32>,
    /// Some are neither bit vectors, `bool`s nor integer literals.
    pub has_other_types: bool,
    is_text: bool,
}

impl Leaves {
    pub fn join(self, other: Self) -> Self {
        Self {
            widest: self.widest.max(other.widest),
            has_other_types: self.has_other_types || other.has_other_types,
            ..self
        }
    }
}

pub fn mentions_bit_vectors(modules: &IdVec<ModuleId, Module>, names: &Names) -> bool {
    names.find("bits").is_some()
        || modules
            .iter()
            .filter(|module| !module.layer.is_built_in())
            .flat_map(|module| &module.items)
            .any(|item| item.has_bit_string)
}

impl Checker<'_> {
    /// Whether a node passes sizes up and context sizes down. The others are leaves.
    pub fn is_bit_operator(&self, expr: ast::ExprId) -> bool {
        match self.node(expr).kind {
            ast::ExprKind::Unary(op, _) => op != UnaryOp::Not,
            ast::ExprKind::Binary(op, ..) => {
                op.is_arithmetic() || op.is_bitwise() || op.is_shift() || op == BinaryOp::Concat
            }
            ast::ExprKind::Conditional { .. } | ast::ExprKind::Match(_) => true,
            _ => false,
        }
    }

    pub fn leaves(&mut self, expr: ast::ExprId) -> Leaves {
        if let Some(&known) = self.context.leaves.get(&expr) {
            return known;
        }
        use ast::ExprKind::*;
        let leaves = with_room(|| match self.node(expr).kind {
            Parenthesized(inner) => self.leaves(inner),
            Unary(..) | Binary(..) if !self.is_bit_operator(expr) => Leaves::default(),
            Unary(_, operand) => self.leaves(operand),
            Binary(op, left, right) => match self.leaves(left) {
                // A shift count and the right side of `text + value` are expressions of their own.
                left if op.is_shift() || left.is_text => left,
                left => left.join(self.leaves(right)),
            },
            Conditional { then, otherwise, .. } => self.leaves(then).join(self.leaves(otherwise)),
            Match(ref written) => self.on_trial(|this| this.leaves_of_arms(written, this.node(expr).span)),
            _ => match self.typing(expr) {
                Typing::Integer { .. } | Typing::Contextual => Leaves::default(),
                Typing::Typed => self.typed_leaf(expr),
                _ => Leaves { has_other_types: true, ..Leaves::default() },
            },
        });
        self.context.leaves.insert(expr, leaves);
        leaves
    }

    fn typed_leaf(&mut self, leaf: ast::ExprId) -> Leaves {
        let ty = self.trial_type(leaf);
        match self.kind(ty) {
            Type::Bits(width) => Leaves { widest: Some(width), ..Leaves::default() },
            Type::Bool => Leaves::default(),
            kind => Leaves { widest: None, has_other_types: true, is_text: kind == Type::String },
        }
    }

    fn leaves_of_arms(&mut self, written: &ast::Match, span: Span) -> Leaves {
        let heads = self.match_heads(written, span);
        let arms = self.values_of_arms(written, &heads).into_iter();
        arms.map(|(value, names)| self.with_names(names, |this| this.leaves(value)))
            .reduce(Leaves::join)
            .unwrap_or_default()
    }
}
