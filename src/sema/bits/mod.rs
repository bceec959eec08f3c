//! Bit-vector expressions. Each part's size is found bottom-up, and then a context size is handed down.

pub mod leaves;
mod range;

use smallvec::SmallVec;

use crate::diagnostic::{Code, Diagnostic};
use crate::id::{IdVec, id};
use crate::sema::Checker;
use crate::sema::expr::literal::Typing;
use crate::sema::stmt::matching::Heads;
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast::{self, BinaryOp, UnaryOp};
use crate::typed::{BitSizes, Constant, ExprId, ExprKind, Type, TypeId};

pub const MAX_WIDTH: u32 = 65_535;

id!(PartId);

/// An expression between the two passes: its size is known, and its context size is not.
struct Part<'a> {
    kind: PartKind<'a>,
    size: u32,
    span: Span,
}

enum PartKind<'a> {
    Leaf(ExprId),
    /// Its words, lowest first.
    Literal(SmallVec<[u64; 1]>),
    Unary(UnaryOp, PartId),
    Binary(BinaryOp, PartId, PartId),
    Shift(BinaryOp, PartId, ExprId),
    Conditional(ExprId, PartId, PartId),
    /// With a part for each arm that is an expression.
    Match(&'a ast::Match, Box<Heads>, Vec<PartId>),
    /// An arm that is a call which never returns.
    Final(ExprId),
}

/// How much of an expression follows the rules for bit vectors, even where it has only literals.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    /// Nothing: it takes a vector among the operands.
    Vectors,
    /// Its comparisons, as when its target is a vector.
    Comparisons,
    /// Also those under `!`, `&&`, `||` and the test of `?:`, as inside `bits(…)`.
    Conditions,
}

struct Parts<'a> {
    all: IdVec<PartId, Part<'a>>,
    /// The context of a leaf such as `cast(n)`.
    leaf_context: Option<TypeId>,
    reach: Reach,
    has_errors: bool,
}

impl Parts<'_> {
    fn largest(&self, parts: &[PartId]) -> u32 {
        parts.iter().map(|&part| self.all[part].size).fold(1, u32::max)
    }
}

impl<'a> Checker<'a> {
    pub fn bits_type(&mut self, width: u32) -> TypeId {
        self.program.types.intern(Type::Bits(width))
    }

    pub fn width_of(&self, ty: TypeId) -> Option<u32> {
        if let Type::Bits(width) = self.kind(ty) { Some(width) } else { None }
    }

    /// Checks `expr` by the rules for bit vectors, if it has one as an operand or as its target.
    pub fn try_bit_expression(&mut self, expr: ast::ExprId, context: Option<TypeId>) -> Option<ExprId> {
        let target = context.filter(|&ty| self.width_of(ty).is_some());
        match self.node(expr).kind {
            ast::ExprKind::Parenthesized(_) => None,
            ast::ExprKind::Binary(op, ..) if op.is_comparison() => {
                self.bit_comparison(expr, if target.is_some() { Reach::Comparisons } else { Reach::Vectors })
            }
            _ if self.is_bit_operator(expr) => (target.is_some() || self.leaves(expr).widest.is_some())
                .then(|| self.bit_expression(expr, target, Reach::Comparisons)),
            _ if target.is_some() && self.is_integer_literal(expr) => {
                Some(self.bit_expression(expr, target, Reach::Comparisons))
            }
            _ => None,
        }
    }

    /// `bits(e)`
    pub fn as_bit_expression(&mut self, expr: ast::ExprId) -> ExprId {
        let expr = self.without_parentheses(expr);
        match self.node(expr).kind {
            ast::ExprKind::Binary(op, ..) if op.is_comparison() => self.condition(expr, Reach::Conditions),
            _ => self.bit_expression(expr, None, Reach::Conditions),
        }
    }

    /// A `bool` within a bit-vector expression.
    fn condition(&mut self, expr: ast::ExprId, reach: Reach) -> ExprId {
        use ast::ExprKind::{Binary, Conditional, Unary};
        let node = self.node(self.without_parentheses(expr));
        let part = |this: &mut Self, part| with_room(|| this.condition(part, reach));
        let kind = match node.kind {
            _ if reach != Reach::Conditions => return self.check_as(expr, TypeId::BOOL),
            Unary(op @ UnaryOp::Not, operand) => ExprKind::Unary(op, part(self, operand)),
            Binary(op @ (BinaryOp::LogicalAnd | BinaryOp::LogicalOr), left, right) => {
                ExprKind::Binary(op, part(self, left), part(self, right))
            }
            Binary(op, ..) if op.is_comparison() => {
                let comparison = self.bit_comparison(self.without_parentheses(expr), reach);
                return comparison.unwrap_or_else(|| self.check(expr, None));
            }
            Conditional { test, then, otherwise }
                if [then, otherwise].iter().all(|&arm| self.is_condition(arm)) =>
            {
                ExprKind::Conditional {
                    test: part(self, test),
                    then: part(self, then),
                    otherwise: part(self, otherwise),
                }
            }
            _ => return self.check_as(expr, TypeId::BOOL),
        };
        self.push(kind, TypeId::BOOL, node.span)
    }

    /// Whether its syntax alone makes it a `bool`.
    fn is_condition(&self, expr: ast::ExprId) -> bool {
        match self.node(self.without_parentheses(expr)).kind {
            ast::ExprKind::Bool(_) | ast::ExprKind::Unary(UnaryOp::Not, _) => true,
            ast::ExprKind::Binary(op, ..) => {
                op.is_comparison() || matches!(op, BinaryOp::LogicalAnd | BinaryOp::LogicalOr)
            }
            _ => false,
        }
    }

    fn is_integer_literal(&mut self, leaf: ast::ExprId) -> bool {
        matches!(self.typing(leaf), Typing::Integer { .. })
    }

    /// A value too wide for its target keeps its own size, and the conversion to the target reports it.
    fn bit_expression(&mut self, expr: ast::ExprId, target: Option<TypeId>, reach: Reach) -> ExprId {
        let mut parts = self.new_parts(&[expr], target, reach);
        let whole = self.size(&mut parts, expr);
        if parts.has_errors {
            return self.error_at(self.node(expr).span);
        }
        let context = target.and_then(|target| self.width_of(target)).unwrap_or(0).max(parts.all[whole].size);
        self.hand_down(&parts, whole, context)
    }

    fn bit_comparison(&mut self, expr: ast::ExprId, reach: Reach) -> Option<ExprId> {
        let node = self.node(expr);
        let ast::ExprKind::Binary(op, left, right) = node.kind else { return None };
        let leaves = self.leaves(left).join(self.leaves(right));
        if leaves.widest.is_none() && (reach == Reach::Vectors || leaves.has_other_types) {
            return None;
        }
        let mut parts = self.new_parts(&[left, right], None, reach);
        let operands = [left, right].map(|operand| self.size(&mut parts, operand));
        if parts.has_errors {
            return Some(self.error_at(node.span));
        }
        let context = parts.largest(&operands);
        let [left, right] = operands.map(|operand| self.hand_down(&parts, operand, context));
        Some(self.push(ExprKind::Binary(op, left, right), TypeId::BOOL, node.span))
    }

    fn new_parts(&mut self, roots: &[ast::ExprId], target: Option<TypeId>, reach: Reach) -> Parts<'a> {
        let widest = roots.iter().filter_map(|&root| self.leaves(root).widest).max();
        let leaf_context = target.or_else(|| widest.map(|width| self.bits_type(width)));
        Parts { all: IdVec::default(), leaf_context, reach, has_errors: false }
    }

    /// The first pass.
    fn size(&mut self, parts: &mut Parts<'a>, expr: ast::ExprId) -> PartId {
        use ast::ExprKind::{Binary, Conditional, Match, Parenthesized, Unary, WideInteger};
        let node = self.node(expr);
        let operand = |this: &mut Self, parts: &mut Parts<'a>, operand| {
            let part = with_room(|| this.size(parts, operand));
            (part, parts.all[part].size)
        };
        let (kind, size) = match node.kind {
            Parenthesized(inner) => return operand(self, parts, inner).0,
            WideInteger(ref words) => literal(words[..].into()),
            _ if !self.is_bit_operator(expr) => return self.leaf(parts, expr),
            Unary(op, inner) => {
                let (inner, size) = operand(self, parts, inner);
                (PartKind::Unary(op, inner), size)
            }
            Binary(op, left, count) if op.is_shift() => {
                let (left, size) = operand(self, parts, left);
                (PartKind::Shift(op, left, self.check_integer(count, "a shift count")), size)
            }
            Binary(op, left, right) => {
                let [(left, left_size), (right, right_size)] =
                    [left, right].map(|side| operand(self, parts, side));
                let size =
                    if op == BinaryOp::Concat { left_size + right_size } else { left_size.max(right_size) };
                (PartKind::Binary(op, left, right), size)
            }
            Conditional { test, then, otherwise } => {
                let test = self.condition(test, parts.reach);
                let [then, otherwise] = [then, otherwise].map(|arm| self.size_of_arm(parts, arm));
                (PartKind::Conditional(test, then, otherwise), parts.largest(&[then, otherwise]))
            }
            Match(ref written) => {
                let heads = self.match_heads(written, node.span);
                let arms = self.values_of_arms(written, &heads).into_iter();
                let arms: Vec<_> = arms
                    .map(|(arm, names)| self.with_names(names, |this| this.size_of_arm(parts, arm)))
                    .collect();
                let size = parts.largest(&arms);
                (PartKind::Match(written, Box::new(heads), arms), size)
            }
            _ => unreachable!("there are no other operators on bit vectors"),
        };
        parts.has_errors |= !parts.has_errors && !self.check_width(size, node.span);
        parts.all.push(Part { kind, size: size.min(MAX_WIDTH), span: node.span })
    }

    fn size_of_arm(&mut self, parts: &mut Parts<'a>, arm: ast::ExprId) -> PartId {
        if !self.is_final_call(arm) {
            return with_room(|| self.size(parts, arm));
        }
        let call = self.check(arm, None);
        parts.all.push(Part { kind: PartKind::Final(call), size: 1, span: self.node(arm).span })
    }

    fn leaf(&mut self, parts: &mut Parts, expr: ast::ExprId) -> PartId {
        let span = self.node(expr).span;
        let is_literal = self.is_integer_literal(expr);
        let is_comparison =
            matches!(self.node(expr).kind, ast::ExprKind::Binary(op, ..) if op.is_comparison());
        // Any bit vector as its context tells a comparison that it is inside a bit-vector expression.
        let context =
            if is_comparison { Some(self.bits_type(1)) } else { parts.leaf_context.filter(|_| !is_literal) };
        let leaf = match parts.reach {
            Reach::Conditions if self.is_condition(expr) => self.condition(expr, parts.reach),
            _ => self.check_value(expr, context),
        };
        let ty = self.type_of(leaf);
        let (kind, size) = match (self.kind(ty), self.as_constant(leaf)) {
            (Type::Bits(width), _) => (PartKind::Leaf(leaf), width),
            (Type::Bool, _) => (PartKind::Leaf(leaf), 1),
            (_, Some(Constant::Scalar(bits))) if is_literal => {
                let value = self.program.types.integer_value(ty, bits);
                let (kind, size) = literal([value.unsigned_abs() as u64].into());
                // A negative constant acts as a literal with a minus before it.
                if value < 0 {
                    (PartKind::Unary(UnaryOp::Negate, parts.all.push(Part { kind, size, span })), size)
                } else {
                    (kind, size)
                }
            }
            _ => {
                let help = format!(
                    "its leaves are bit vectors, `bool`s and integer literals; write `cast<bits<N>>({})`",
                    self.quoted(span)
                );
                self.report_operand(leaf, "cannot be an operand of a bit-vector expression", &help);
                parts.has_errors = true;
                (PartKind::Leaf(leaf), 1)
            }
        };
        parts.all.push(Part { kind, size, span })
    }

    /// The second pass. The result has the type `bits<context>`.
    fn hand_down(&mut self, parts: &Parts, part: PartId, context: u32) -> ExprId {
        let Part { ref kind, size, span } = parts.all[part];
        let ty = self.bits_type(context);
        let in_context = |this: &mut Self, operand| with_room(|| this.hand_down(parts, operand, context));
        let at_own_size =
            |this: &mut Self, operand| with_room(|| this.hand_down(parts, operand, parts.all[operand].size));
        let result = match *kind {
            PartKind::Leaf(leaf) => leaf,
            PartKind::Literal(ref words) => self.bit_constant(words, context, span),
            PartKind::Unary(op, operand) => {
                let operand = if op == UnaryOp::SignExtend {
                    at_own_size(self, operand)
                } else {
                    in_context(self, operand)
                };
                self.push(ExprKind::Unary(op, operand), ty, span)
            }
            PartKind::Binary(op @ BinaryOp::Concat, high, low) => {
                let [high, low] = [high, low].map(|half| at_own_size(self, half));

                let own_type = self.bits_type(size);
                self.push(ExprKind::Binary(op, high, low), own_type, span)
            }
            PartKind::Binary(op, left, right) => {
                let [left, right] = [left, right].map(|operand| in_context(self, operand));
                self.push(ExprKind::Binary(op, left, right), ty, span)
            }
            PartKind::Shift(op, left, count) => {
                let left = in_context(self, left);
                self.push(ExprKind::Binary(op, left, count), ty, span)
            }
            PartKind::Conditional(test, then, otherwise) => {
                let [then, otherwise] = [then, otherwise].map(|arm| in_context(self, arm));
                self.push(ExprKind::Conditional { test, then, otherwise }, ty, span)
            }
            PartKind::Match(written, ref heads, ref arms) => {
                let values = arms.iter().map(|&arm| in_context(self, arm)).collect();
                self.yielding_match(written, Heads::clone(heads), values, ty, span)
            }
            PartKind::Final(call) => return call,
        };
        let extended = self.converted(result, ty);
        self.frame.body.bit_sizes.extend([result, extended].map(|expr| (expr, BitSizes { size, context })));
        extended
    }

    pub fn bit_string(&mut self, digits: &[bool], span: Span) -> ExprId {
        if !self.check_width(digits.len().try_into().unwrap_or(u32::MAX), span) {
            return self.error_at(span);
        }
        let word = |digits: &[bool]| digits.iter().fold(0, |word, &digit| word << 1 | u64::from(digit));
        self.bit_constant(&digits.rchunks(64).map(word).collect::<Vec<_>>(), digits.len() as u32, span)
    }

    fn bit_constant(&mut self, words: &[u64], width: u32, span: Span) -> ExprId {
        let ty = self.bits_type(width);
        if width <= 64 {
            return self.scalar(words[0], ty, span);
        }
        let constant = self.compose(
            ty,
            1,
            words.iter().zip(0..).map(|(&word, index)| (8 * index, Constant::Scalar(word), TypeId::U64)),
        );
        self.push(ExprKind::Constant(constant), ty, span)
    }

    fn check_width(&mut self, size: u32, span: Span) -> bool {
        let fits = (1..=MAX_WIDTH).contains(&size);
        if !fits {
            let error =
                Diagnostic::error(Code::TooWide, span, format!("a bit vector cannot have the size {size}"));
            self.report(error.help(format!("its size is from 1 to {MAX_WIDTH} bits")));
        }
        fits
    }
}

/// A literal's size is that of its shortest binary form.
fn literal(words: SmallVec<[u64; 1]>) -> (PartKind<'static>, u32) {
    let top = words.iter().rposition(|&word| word != 0);
    let size = top.map_or(1, |top| (top as u32).saturating_mul(64).saturating_add(words[top].ilog2() + 1));
    (PartKind::Literal(words), size)
}
