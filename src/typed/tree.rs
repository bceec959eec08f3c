//! The nodes of a checked function.

use std::ops::Bound;

use smallvec::SmallVec;

use super::TypeId;
use crate::diagnostic::Reported;
use crate::id::{IdVec, id};
use crate::ir::{self, DataId, FunctionId, Register, Symbol};
use crate::source::Span;
pub use crate::syntax::ast::{BinaryOp, UnaryOp, bound_of};

id!(ExprId);
id!(StmtId);
id!(LocalId);

#[derive(Debug, Default)]
pub struct Body {
    /// The parameters come first.
    pub locals: IdVec<LocalId, Local>,
    pub exprs: IdVec<ExprId, Expr>,
    /// The last one is the whole body.
    pub stmts: IdVec<StmtId, Stmt>,
    /// For each part of a bit-vector expression. Only dumps read it, since the types say how to compute.
    pub bit_sizes: rustc_hash::FxHashMap<ExprId, BitSizes>,
    pub asm: Vec<AsmUse>,
    /// If not, there is no need to search `exprs` for a `Let`.
    pub has_let: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct BitSizes {
    pub size: u32,
    pub context: u32,
}

/// An `asm` block, and what ties it to its function.
#[derive(Debug)]
pub struct AsmUse {
    pub block: crate::asm::BlockId,
    /// In the order of the block's registers for them.
    pub aliases: Vec<LocalId>,
    pub variables: IdVec<crate::asm::VariableId, LocalId>,
}

impl Body {
    pub fn root(&self) -> StmtId {
        StmtId::new(self.stmts.len() - 1)
    }

    /// The operands, in the order of evaluation.
    pub fn children(&self, expr: ExprId) -> SmallVec<[ExprId; 4]> {
        let mut children = SmallVec::new();
        self[expr].kind.for_each_child(|child| children.push(child));
        children
    }

    /// The values that the statement of an `ExprKind::Block` may yield.
    pub fn yields(&self, block: StmtId) -> Vec<ExprId> {
        let (mut pending, mut values) = (vec![block], Vec::new());
        while let Some(stmt) = pending.pop() {
            match &self.stmts[stmt].kind {
                &StmtKind::Yield(value) => values.push(value),
                StmtKind::Block(stmts) => pending.extend(stmts.last()),
                StmtKind::Match { arms, .. } => pending.extend(arms.iter().map(|arm| arm.body)),
                _ => {}
            }
        }
        values
    }

    /// Whether a variable's slot holds the address of its caller's. An `asm` block needs the value there instead.
    pub fn is_indirect(&self, local: LocalId) -> bool {
        self.locals[local].is_in_out && !self.is_named_in_asm(local)
    }

    pub fn is_named_in_asm(&self, local: LocalId) -> bool {
        self.asm.iter().any(|site| site.variables.contains(&local))
    }
}

impl std::ops::Index<ExprId> for Body {
    type Output = Expr;

    #[inline]
    fn index(&self, expr: ExprId) -> &Expr {
        &self.exprs[expr]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Local {
    /// Nothing if the compiler made it up.
    pub name: Option<Span>,
    pub ty: TypeId,
    pub register: Option<Register>,
    /// The counter of a range, which only its loop changes.
    pub is_counter: bool,
    /// An anonymous function's copy of a variable around it.
    pub is_captured: bool,
    /// A `&T` parameter.
    pub is_in_out: bool,
}

impl Local {
    pub fn plain(ty: TypeId) -> Self {
        Self { name: None, ty, register: None, is_counter: false, is_captured: false, is_in_out: false }
    }
}

/// What may be done with an expression. Each allows all that the ones before it allow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Category {
    /// An rvalue: `g_eval` works on it.
    Evaluatable,
    /// An lvalue: so does `g_loc`.
    Assignable,
    /// An avalue: so does `g_addr`.
    Addressable,
}

impl Category {
    pub fn name(self) -> &'static str {
        match self {
            Self::Evaluatable => "rvalue",
            Self::Assignable => "lvalue",
            Self::Addressable => "avalue",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    pub category: Category,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// It never reaches the generators, since a program with an error is not lowered.
    Error(Reported),
    Constant(Constant),

    Local(LocalId),
    Global(DataId),
    Deref(ExprId),
    /// A field of a struct. On the way to a `&name` and in derived functions, also one of a union's variant.
    Field {
        base: ExprId,
        offset: u32,
    },
    /// `base` is an array of either kind, a string or a pointer. `index` is an `i64` or a `u64`.
    Index {
        base: ExprId,
        index: ExprId,
    },

    /// `map[key]`. To write to it inserts the key first.
    Entry {
        map: ExprId,
        key: ExprId,
    },
    /// The union `base`, on the way to a `&name` in one of its variants. It traps with `name` if it holds another.
    Variant {
        base: ExprId,
        tag: u32,
        name: DataId,
    },

    /// As many bits of `base` as the type has. `start` is an `i64` or a `u64`, and a constant unless it is one bit.
    BitRange {
        base: ExprId,
        start: ExprId,
    },

    /// `[offset]place`, where `offset` is an `i64`.
    AddressOf {
        place: ExprId,
        offset: Option<ExprId>,
    },
    /// The argument for a `&T`: an lvalue.
    InOut(ExprId),
    /// The address of a value that lives in memory, of any category, for the runtime to read during one call.
    Borrow(ExprId),
    /// To the expression's own type, whether the source says `cast` or not. Also a string to `*u8`.
    Convert(ExprId),
    /// An `i64` or `u64` to an enum or `char`, whose name a trap needs.
    CheckedConvert {
        operand: ExprId,
        name: DataId,
    },
    Unary(UnaryOp, ExprId),
    /// On two scalars of one type; or a shift; or a pointer and an `i64`; or bit vectors.
    Binary(BinaryOp, ExprId, ExprId),
    Conditional {
        test: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    /// Statements in an expression, as for a `match` with a value or a `try`. Each way through them ends in a `Yield`,
    /// or leaves.
    Block(StmtId),
    /// `scope` is where the pattern's names are visible.
    Let {
        pattern: Box<Pattern>,
        value: ExprId,
        scope: Span,
    },
    Assign {
        target: ExprId,
        value: ExprId,
    },
    /// `target op= operand`. `result` computes the new value from the nodes `Target` and `Operand`.
    Update {
        target: ExprId,
        operand: ExprId,
        result: ExprId,
    },
    Target,
    Operand,

    /// A struct, union or fixed array. Each part has its offset, and they are in the order of the source.
    Aggregate {
        tag: Option<u32>,
        parts: Box<[(u32, ExprId)]>,
    },
    /// A `[T]`, or a shared payload.
    Array(Box<[ExprId]>),
    /// The bounds are `i64` or `u64`.
    Slice {
        base: ExprId,
        start: ExprId,
        end: Bound<ExprId>,
    },
    /// `head @ tail` or `text + value`.
    Concat {
        head: ExprId,
        tail: Tail,
    },
    /// `target @= tail` or `text += value`.
    Append {
        target: ExprId,
        tail: Tail,
    },

    Call {
        callee: Callee,
        arguments: Box<[ExprId]>,
    },
    /// Evaluates every value, then hands each to its writer along with `sink`.
    Write {
        sink: ExprId,
        values: Box<[(ExprId, FunctionId)]>,
    },
    /// Unless `test` holds, calls `handler` with the place in the source and the text, if any.
    Assert {
        test: ExprId,
        text: Option<ExprId>,
        handler: FunctionId,
    },
    Intrinsic(Intrinsic, Box<[ExprId]>),
}

/// A value known at compile time. Its type says which kind it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// The bits of a scalar, zero above its width.
    Scalar(u64),
    Address(Symbol, i32),
    /// A string or `[T]` in constant storage.
    Sequence {
        storage: DataId,
        length: u32,
    },
    /// A value that lives in memory.
    Memory(DataId),
    /// A sequence or a value in memory, all of whose bytes are zero.
    Zero,
}

#[derive(Clone, Copy, Debug)]
pub enum Callee {
    Direct(FunctionId),
    Indirect(ExprId),
}

#[derive(Clone, Copy, Debug)]
pub enum Tail {
    /// The elements of a string or an array.
    Items(ExprId),
    /// What the function writes for the value.
    Text(ExprId, FunctionId),
}

impl Tail {
    pub fn value(self) -> ExprId {
        let (Self::Items(value) | Self::Text(value, _)) = self;
        value
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intrinsic {
    Length,
    /// Takes an `InOut` of a `[T]`.
    Pop,
    /// The two halves of a trap's place, as the runtime takes them: its line and column, and its file.
    Position,
    FileName,
    /// The address of a sequence's elements.
    Data,
    /// Takes a pointer to a sequence, and a count. Gives it storage of its own for that many, and returns it.
    Reserve,
    /// Counts or drops an owner of each sequence in the value that a pointer reaches.
    Retain,
    /// A second argument is the `Walk` that the release is a part of.
    Release,
    /// Gives each sequence in the value that a pointer reaches storage of its own, if a pointer may lead into it.
    Isolate,
    /// Takes a pointer and a value, and stores a copy there without releasing what was there before.
    Place,
    /// Takes two pointers, and copies the bits of a value from the second to the first. No owner is counted.
    Move,
    /// The same bits, as another type of the same size.
    Reinterpret,
    /// Whether small blocks come from `runtime/pool.tct`. It is a constant by the time of lowering.
    HasPool,
    /// Says that its block seldom runs, so the calls there stay calls and are kept out of the way.
    Rarely,
    /// Says that its function is to be inlined whatever its size.
    AlwaysInline,
    Unary(ir::UnaryOp),
    Binary(ir::BinaryOp),
}

#[derive(Clone, Debug)]
pub enum Pattern {
    Any,
    Bind(LocalId),
    Equal(Constant),
    /// The bits of the least and the greatest integer or character that it matches.
    Range {
        low: u64,
        high: u64,
    },
    /// A struct, or a union's variant: a pattern for each field that it declares.
    Fields {
        variant: u32,
        fields: Box<[Pattern]>,
    },
    /// An array of either kind, of exactly this length.
    Items(Box<[Pattern]>),
}

#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StmtKind {
    Var {
        local: LocalId,
        value: ExprId,
    },
    Expr(ExprId),
    Block(Box<[StmtId]>),
    If {
        test: ExprId,
        then: StmtId,
        otherwise: Option<StmtId>,
    },
    /// A `while`, or a three-part `for` without its first part.
    Loop {
        test: Option<ExprId>,
        step: Option<ExprId>,
        body: StmtId,
    },
    ForRange {
        counter: LocalId,
        start: ExprId,
        end: ExprId,
        is_inclusive: bool,
        body: StmtId,
    },
    ForEach {
        item: LocalId,
        sequence: ExprId,
        body: StmtId,
    },
    /// The arms cover every value.
    Match {
        value: ExprId,
        arms: Box<[Arm]>,
    },
    Break,
    Continue,
    Return(Option<ExprId>),
    /// Gives the innermost `ExprKind::Block` its value. Nothing else in that runs afterwards.
    Yield(ExprId),
    /// Runs a statement when the block around it is left. Control never leaves from inside that.
    Defer(StmtId),
    /// An index into the body's `asm`.
    Asm(usize),
}

#[derive(Debug)]
pub struct Arm {
    /// If there are several, they bind the same locals.
    pub patterns: Box<[Pattern]>,
    /// It is tested once, with the names of the first pattern that matches.
    pub guard: Option<ExprId>,
    pub body: StmtId,
}

impl Arm {
    pub fn new(pattern: Pattern, body: StmtId) -> Self {
        Self { patterns: [pattern].into(), guard: None, body }
    }
}

impl Pattern {
    pub fn for_each_binding(&self, visit: &mut impl FnMut(LocalId)) {
        match self {
            Self::Any | Self::Equal(_) | Self::Range { .. } => {}
            Self::Bind(local) => visit(*local),
            Self::Fields { fields: parts, .. } | Self::Items(parts) => {
                crate::stack::with_room(|| parts.iter().for_each(|part| part.for_each_binding(visit)));
            }
        }
    }
}

impl ExprKind {
    /// Whether it names a value that exists, in a variable or as a part of another value.
    #[inline]
    pub fn is_place(&self) -> bool {
        matches!(
            self,
            Self::Local(_)
                | Self::Global(_)
                | Self::Deref(_)
                | Self::Field { .. }
                | Self::Index { .. }
                | Self::Entry { .. }
                | Self::Variant { .. }
        )
    }

    /// Whether it needs memory of its own for its value.
    pub fn makes_a_value(&self) -> bool {
        !self.is_place() && !matches!(self, Self::Constant(_))
    }

    /// Visits the operands in the order of evaluation. A `Block` has statements instead.
    pub fn for_each_child(&self, mut visit: impl FnMut(ExprId)) {
        match *self {
            Self::Error(_)
            | Self::Constant(_)
            | Self::Local(_)
            | Self::Global(_)
            | Self::Block(_)
            | Self::Target
            | Self::Operand => {}
            Self::Deref(a)
            | Self::Field { base: a, .. }
            | Self::Variant { base: a, .. }
            | Self::InOut(a)
            | Self::Borrow(a)
            | Self::Convert(a)
            | Self::CheckedConvert { operand: a, .. }
            | Self::Unary(_, a)
            | Self::Let { value: a, .. } => visit(a),
            Self::Index { base: a, index: b }
            | Self::Entry { map: a, key: b }
            | Self::BitRange { base: a, start: b }
            | Self::Binary(_, a, b)
            | Self::Assign { target: a, value: b } => {
                [a, b].into_iter().for_each(visit);
            }
            Self::Conditional { test: a, then: b, otherwise: c }
            | Self::Update { target: a, operand: b, result: c } => [a, b, c].into_iter().for_each(visit),
            Self::Slice { base, start, end } => {
                [base, start].into_iter().chain(bound_of(end)).for_each(visit)
            }
            Self::Concat { head: a, tail } | Self::Append { target: a, tail } => {
                [a, tail.value()].into_iter().for_each(visit);
            }
            Self::AddressOf { place, offset } => offset.into_iter().chain([place]).for_each(visit),
            Self::Assert { test, text, .. } => [test].into_iter().chain(text).for_each(visit),
            Self::Aggregate { ref parts, .. } => parts.iter().for_each(|&(_, part)| visit(part)),
            Self::Array(ref items) | Self::Intrinsic(_, ref items) => items.iter().copied().for_each(visit),
            Self::Call { callee, ref arguments } => {
                if let Callee::Indirect(pointer) = callee {
                    visit(pointer);
                }
                arguments.iter().copied().for_each(visit);
            }
            Self::Write { sink, ref values } => {
                visit(sink);
                values.iter().for_each(|&(value, _)| visit(value));
            }
        }
    }
}
