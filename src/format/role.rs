//! What the tree knows of a token that its kind does not tell. The nodes lie in flat arrays, so nothing recurses.

use super::piece::Piece;
use crate::source::Span;
use crate::syntax::Token;
use crate::syntax::ast::{Expr, ExprId, ExprKind, File, LineKind, Nodes, StmtKind};

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Among these, `*`, `&` and `-` are prefixes, `<` and `>` are brackets, and braces hold a block or a definition.
    Plain,
    /// An operator between two operands, or a part of one such as `>>=`.
    Infix,
    /// The `[` of an index or the `(` of a call.
    Postfix,
    /// The last token of `&`, `[]` or `[offset]`.
    Address,
    /// The dot of `.Name`, where no operand comes before it.
    Variant,
    ArrayBrace,
    StructBrace,
    /// The braces of a `match` or a function in an expression.
    ValueBrace,
    /// A mnemonic or an operand's size.
    Word,
    /// The comma between an instruction's operands.
    OperandComma,
    /// A label's name or colon.
    Label,
}

pub fn assign(pieces: &mut [Piece], tree: &File) {
    let mut tokens = Tokens(pieces.iter_mut().filter(|piece| piece.token.is_some()).collect());
    for item in &tree.items {
        tokens.mark_expressions(&item.nodes);
        tokens.mark_assembly(&item.nodes);
    }
    // The tree gives only the end of a struct literal, so each opening brace takes after its partner.
    let mut closers = Vec::new();
    for piece in pieces.iter_mut().rev() {
        match piece.token {
            Some(Token::CloseBrace) => closers.push(piece.role),
            Some(Token::OpenBrace) => piece.role = closers.pop().unwrap_or(Role::Plain),
            _ => {}
        }
    }
}

struct Tokens<'a, 'text>(Vec<&'a mut Piece<'text>>);

impl Tokens<'_, '_> {
    fn first_from(&self, offset: u32) -> usize {
        self.0.partition_point(|piece| piece.start < offset)
    }

    fn mark_after(&mut self, offset: u32, role: Role) {
        let at = self.first_from(offset);
        self.0[at].role = role;
    }

    fn mark_before(&mut self, offset: u32, role: Role) {
        let at = self.first_from(offset) - 1;
        self.0[at].role = role;
    }

    fn mark_all(&mut self, span: Span, role: Role) {
        let at = self.first_from(span.start);
        self.0[at..]
            .iter_mut()
            .take_while(|piece| piece.start < span.end)
            .for_each(|piece| piece.role = role);
    }

    fn mark_expressions(&mut self, nodes: &Nodes) {
        let span = |id: ExprId| nodes.exprs[id].span;
        let between = |left, right| Span::new(span(left).end, span(right).start);
        for expr in nodes.exprs.iter() {
            match expr.kind {
                ExprKind::Binary(_, left, right) | ExprKind::Assign { target: left, value: right, .. } => {
                    self.mark_all(between(left, right), Role::Infix);
                }
                ExprKind::Conditional { then, .. } => self.mark_after(span(then).end, Role::Infix),
                ExprKind::Index { base, .. }
                | ExprKind::Slice { base, .. }
                | ExprKind::Call { callee: base, .. } => {
                    self.mark_after(span(base).end, Role::Postfix);
                }
                ExprKind::Variant(_) => self.mark_after(expr.span.start, Role::Variant),
                ExprKind::Match(_) | ExprKind::Function(_) => self.mark_value_body(nodes, expr),
                ExprKind::AddressOf { place, .. } => self.mark_before(span(place).start, Role::Address),
                ExprKind::Array(_) => self.mark_before(expr.span.end, Role::ArrayBrace),
                ExprKind::Struct(_) => self.mark_before(expr.span.end, Role::StructBrace),
                _ => {}
            }
        }
    }

    fn mark_value_body(&mut self, nodes: &Nodes, expr: &Expr) {
        let has_braces = !matches!(&expr.kind, ExprKind::Function(it) if matches!(nodes.stmts[it.body].kind, StmtKind::Expr(_)));
        if has_braces {
            self.mark_before(expr.span.end, Role::ValueBrace);
        }
    }

    fn mark_assembly(&mut self, nodes: &Nodes) {
        for stmt in nodes.stmts.iter() {
            let StmtKind::Asm(lines) = &stmt.kind else { continue };
            for line in lines {
                match &line.kind {
                    LineKind::Expr(_) => {}
                    LineKind::Label(_) => self.mark_all(line.span, Role::Label),
                    LineKind::Instruction { words, operands } => {
                        for word in words.iter().chain(operands.iter().flat_map(|operand| &operand.size)) {
                            self.mark_all(word.span, Role::Word);
                        }
                        for operand in operands.iter().rev().skip(1) {
                            self.mark_after(nodes.exprs[operand.value].span.end, Role::OperandComma);
                        }
                    }
                }
            }
        }
    }
}
