//! What the grammar's actions build the tree with.

use super::ast::*;
use crate::source::Span;

pub enum Parsed {
    Import(Import),
    Item(Item),
}

/// An item without its `pub`.
pub struct Definition {
    name: Ident,
    type_parameters: Box<[Ident]>,
    kind: ItemKind,
}

impl Pending<Definition> {
    pub fn plain(&mut self, name: Ident, kind: ItemKind) {
        self.push(Definition::plain(name, kind));
    }

    pub fn generic(&mut self, name: Ident, type_parameters: Box<[Ident]>, kind: ItemKind) {
        self.push(Definition { name, type_parameters, kind });
    }
}

impl Definition {
    pub fn plain(name: Ident, kind: ItemKind) -> Self {
        Self { name, type_parameters: Box::default(), kind }
    }

    /// Moves the nodes to arrays of just their size, and leaves the roomy ones for the next item.
    pub fn into_item(self, is_public: bool, nodes: &mut Nodes) -> Item {
        let Self { name, type_parameters, kind } = self;
        let nodes = Nodes {
            exprs: nodes.exprs.split_off(0).into(),
            stmts: nodes.stmts.split_off(0).into(),
            types: nodes.types.split_off(0).into(),
        };
        Item { name, is_public, type_parameters, kind, nodes, is_damaged: false, has_bit_string: false }
    }
}

impl Nodes {
    #[inline]
    pub(super) fn expr(&mut self, start: u32, end: u32, kind: ExprKind) -> ExprId {
        self.exprs.push(Expr { kind, span: Span::new(start, end) })
    }

    pub(super) fn stmt(&mut self, start: u32, end: u32, kind: StmtKind) -> StmtId {
        self.stmts.push(Stmt { kind, span: Span::new(start, end) })
    }

    pub(super) fn ty(&mut self, start: u32, end: u32, kind: TypeKind) -> TypeId {
        self.types.push(Type { kind, span: Span::new(start, end) })
    }

    pub(super) fn binary(&mut self, left: ExprId, op: BinaryOp, right: ExprId) -> ExprId {
        self.covering(left, right, ExprKind::Binary(op, left, right))
    }

    pub(super) fn assign(&mut self, op: Option<BinaryOp>, target: ExprId, value: ExprId) -> ExprId {
        self.covering(target, value, ExprKind::Assign { op, target, value })
    }

    pub(super) fn conditional(&mut self, test: ExprId, then: ExprId, otherwise: ExprId) -> ExprId {
        self.covering(test, otherwise, ExprKind::Conditional { test, then, otherwise })
    }

    pub(super) fn range(&mut self, start: ExprId, end: ExprId, is_inclusive: bool) -> ExprId {
        self.covering(start, end, ExprKind::Range { start, end, is_inclusive })
    }

    fn covering(&mut self, first: ExprId, last: ExprId, kind: ExprKind) -> ExprId {
        self.expr(self.exprs[first].span.start, self.exprs[last].span.end, kind)
    }
}

/// The elements of unfinished lists. Lists nest, so the one that ends next is always on top.
pub struct Pending<T>(Vec<T>);

impl<T> Pending<T> {
    pub fn push(&mut self, element: T) {
        self.0.push(element);
    }

    pub fn pop(&mut self) -> T {
        self.0.pop().expect("a rule has left its value here")
    }

    pub fn take(&mut self, count: u32) -> Box<[T]> {
        self.0.split_off(self.0.len() - count as usize).into()
    }
}

impl<T> Default for Pending<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

#[derive(Default)]
pub struct Lists {
    pub parsed: Pending<Parsed>,
    pub definitions: Pending<Definition>,
    pub paths: Pending<Path>,
    pub matches: Pending<Match>,
    pub names: Pending<Ident>,
    pub bindings: Pending<Binding>,
    pub type_parameters: Pending<(Ident, Option<TypeId>)>,
    pub enum_variants: Pending<(Ident, Option<ExprId>)>,
    pub union_variants: Pending<(Ident, Box<[TypeId]>)>,
    pub types: Pending<TypeId>,
    pub stmts: Pending<StmtId>,
    pub arms: Pending<Arm>,
    pub lines: Pending<Line>,
    pub operands: Pending<Operand>,
    pub exprs: Pending<ExprId>,
    pub fields: Pending<(Ident, ExprId)>,
}

impl Lists {
    /// A function's type parameters, and their defaults.
    pub fn defaulted_parameters(&mut self, count: u32) -> (Box<[Ident]>, Box<[Option<TypeId>]>) {
        let (names, defaults): (Vec<_>, Vec<_>) = self.type_parameters.take(count).into_iter().unzip();
        (names.into(), defaults.into())
    }

    pub fn anonymous_function(&mut self, parameters: u32, result: Option<TypeId>, body: StmtId) -> ExprKind {
        ExprKind::Function(Box::new(AnonymousFunction {
            parameters: self.bindings.take(parameters),
            result,
            body,
        }))
    }

    pub fn path(&mut self, segments: u32) {
        self.paths.push(Path { segments: self.names.take(segments), arguments: None })
    }

    /// A path with segments `before` and `after` its type arguments.
    pub fn generic_path(&mut self, before: u32, types: u32, span: Span, after: u32) {
        let arguments = TypeArguments { segment: before as usize - 1, types: self.types.take(types), span };
        self.paths.push(Path { segments: self.names.take(before + after), arguments: Some(arguments) })
    }
}
