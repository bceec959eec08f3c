//! Decides whether an expression is a bit-vector expression.
//!
//! One bit vector anywhere among its leaves changes the rules for all of it, and the type of a leaf is known only by
//! checking it. So each leaf is checked once on trial. A program that never mentions bit vectors is spared that.

use crate::id::IdVec;
use crate::load::{Module, ModuleId};
use crate::sema::expr::literal::Typing;
use crate::sema::{Checker, Frame};
use crate::stack::with_room;
use crate::syntax::Names;
use crate::syntax::ast::{self, BinaryOp, UnaryOp};
use crate::typed::{Type, TypeId};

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
    let mut exprs = modules.iter().flat_map(|module| &module.items).flat_map(|item| item.nodes.exprs.iter());
    names.find("bits").is_some() || exprs.any(|expr| matches!(expr.kind, ast::ExprKind::BitString(_)))
}

impl Checker<'_> {
    /// Whether a node passes sizes up and context sizes down. The others are leaves.
    pub fn is_bit_operator(&self, expr: ast::ExprId) -> bool {
        match self.node(expr).kind {
            ast::ExprKind::Unary(op, _) => op != UnaryOp::Not,
            ast::ExprKind::Binary(op, ..) => {
                op.is_arithmetic() || op.is_bitwise() || op.is_shift() || op == BinaryOp::Concat
            }
            ast::ExprKind::Conditional { .. } => true,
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

    /// The type that `expr` has with no context. Its nodes and its errors are thrown away.
    fn trial_type(&mut self, expr: ast::ExprId) -> TypeId {
        let outer_trial = self.context.trial.replace(Default::default());
        let prechecked = std::mem::take(&mut self.frame.prechecked);
        let bit_sizes = std::mem::take(&mut self.frame.body.bit_sizes);
        let Frame { body, outer_variables, error, .. } = &self.frame;
        let (outer_variables, error) = (outer_variables.len(), *error);
        let (exprs, stmts, locals, asm) =
            (body.exprs.len(), body.stmts.len(), body.locals.len(), body.asm.len());

        let checked = self.in_block(|this| this.check(expr, None));
        let ty = self.type_of(checked);

        let body = &mut self.frame.body;
        body.exprs.truncate(exprs);
        body.stmts.truncate(stmts);
        body.locals.truncate(locals);
        body.asm.truncate(asm);
        self.frame.outer_variables.truncate(outer_variables);
        (self.frame.prechecked, self.frame.body.bit_sizes, self.frame.error) = (prechecked, bit_sizes, error);
        self.context.trial = outer_trial;
        ty
    }
}
