//! The untyped tree. Each item owns flat arrays of its nodes, so items can be parsed apart.

use std::ops::Bound;

use super::Name;
use crate::id::{IdVec, id};
use crate::source::Span;

id!(ExprId);
id!(StmtId);
id!(TypeId);

#[derive(Clone, Copy, Debug)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct File {
    pub imports: Vec<Import>,
    /// The last name of each import that has a syntax error.
    pub broken_imports: Vec<Ident>,
    pub items: Vec<Item>,
}

/// `import util::text;` or `import util::text as words;`
#[derive(Debug)]
pub struct Import {
    pub path: Box<[Ident]>,
    pub alias: Option<Ident>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Item {
    pub name: Ident,
    pub is_public: bool,
    pub type_parameters: Box<[Ident]>,
    pub kind: ItemKind,
    pub nodes: Nodes,
    /// A syntax error cost it some text, so what seems to be missing from it is not reported.
    pub is_damaged: bool,
    pub has_bit_string: bool,
}

#[derive(Debug, Default)]
pub struct Nodes {
    pub exprs: IdVec<ExprId, Expr>,
    pub stmts: IdVec<StmtId, Stmt>,
    pub types: IdVec<TypeId, Type>,
}

#[derive(Debug)]
pub enum ItemKind {
    Function(Function),
    Const {
        ty: Option<TypeId>,
        value: ExprId,
    },
    Global {
        ty: Option<TypeId>,
        value: Option<ExprId>,
    },
    ExternGlobal {
        ty: TypeId,
    },
    Struct(Box<[Binding]>),
    Enum(Box<[(Ident, Option<ExprId>)]>),
    Union(Box<[(Ident, Box<[TypeId]>)]>),
    Rodata(Box<[Line]>),
    /// Only the name survived a syntax error. Uses of it are not reported.
    Broken,
}

impl ItemKind {
    /// The names of a type's fields or variants.
    pub fn members(&self) -> Vec<Ident> {
        match self {
            Self::Struct(fields) => fields.iter().map(|field| field.name).collect(),
            Self::Enum(variants) => variants.iter().map(|&(name, _)| name).collect(),
            Self::Union(variants) => variants.iter().map(|&(name, _)| name).collect(),
            _ => Vec::new(),
        }
    }
}

#[derive(Debug)]
pub struct Function {
    /// For each type parameter.
    pub defaults: Box<[Option<TypeId>]>,
    pub parameters: Box<[Binding]>,
    /// The `...` of an `extern` function.
    pub is_variadic: bool,
    pub result: Option<TypeId>,
    pub is_exported: bool,
    /// A block, or nothing if the function is `extern`.
    pub body: Option<StmtId>,
}

/// `name: Type`
#[derive(Clone, Copy, Debug)]
pub struct Binding {
    pub name: Ident,
    pub ty: TypeId,
}

#[derive(Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum TypeKind {
    /// `i64`, without the allocation of a path.
    Name(Name),
    /// `geometry::Point`, `Pair<u8>`, `bits<WIDTH>`
    Path(Box<Path>),
    Pointer(TypeId),
    /// `&T`, which only a parameter may have.
    InOut(TypeId),
    FixedArray(TypeId, ExprId),
    Array(TypeId),
    Tuple(Box<[TypeId]>),
    /// The `!` of `-> !`.
    Never,
    Function(Box<[TypeId]>, Option<TypeId>),
    /// A number or `(e)` between angle brackets. A constant's name there parses as a type's name does.
    Width(ExprId),
}

/// Names joined by `::`, of which one may have type arguments.
#[derive(Debug)]
pub struct Path {
    pub segments: Box<[Ident]>,
    pub arguments: Option<TypeArguments>,
}

#[derive(Debug)]
pub struct TypeArguments {
    /// The index of the segment that they follow.
    pub segment: usize,
    pub types: Box<[TypeId]>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StmtKind {
    Var(Box<Var>),
    /// `var (a, b) = value;`
    Unpack {
        pattern: ExprId,
        ty: Option<TypeId>,
        value: ExprId,
    },
    Const {
        name: Ident,
        ty: Option<TypeId>,
        value: ExprId,
    },
    Expr(ExprId),
    Block(Box<[StmtId]>),
    If {
        test: ExprId,
        then: StmtId,
        otherwise: Option<StmtId>,
    },
    While {
        test: ExprId,
        body: StmtId,
    },
    /// `item` is a pattern, and `subject` may be a range.
    ForIn {
        item: ExprId,
        subject: ExprId,
        body: StmtId,
    },
    For {
        init: Option<StmtId>,
        test: Option<ExprId>,
        step: Option<ExprId>,
        body: StmtId,
    },
    Match(Box<Match>),
    Defer(ExprId),
    Break,
    Continue,
    Return(Option<ExprId>),
    Asm(Box<[Line]>),
    /// Text skipped after a syntax error.
    Error,
}

#[derive(Debug)]
pub struct Var {
    pub name: Ident,
    pub ty: Option<TypeId>,
    pub register: Option<Ident>,
    pub value: Option<ExprId>,
}

#[derive(Debug)]
pub struct Match {
    pub subject: ExprId,
    pub arms: Box<[Arm]>,
}

/// Patterns parse as expressions, with `_` as a name.
#[derive(Debug)]
pub struct Arm {
    pub patterns: Box<[ExprId]>,
    pub guard: Option<ExprId>,
    /// A block, or a `StmtKind::Expr`.
    pub body: StmtId,
}

/// One line of a `rodata` or `asm` block.
#[derive(Debug)]
pub struct Line {
    pub kind: LineKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum LineKind {
    /// `e;` or `name = e;`, which parses as an assignment.
    Expr(ExprId),
    Label(Ident),
    /// `words` holds any prefixes, then the mnemonic.
    Instruction {
        words: Box<[Ident]>,
        operands: Box<[Operand]>,
    },
}

#[derive(Debug)]
pub struct Operand {
    /// `byte`, `word`, `dword`, `qword`, `oword` or `yword`.
    pub size: Option<Ident>,
    pub value: ExprId,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Integer(u64),
    /// An integer beyond 64 bits, which only a bit vector can hold: its words, lowest first.
    WideInteger(Box<[u64]>),
    /// Rounded from the text for each type, because rounding twice can differ. Too large is infinite.
    Float {
        double: f64,
        single: f32,
    },
    Char(char),
    String(Box<[u8]>),
    /// The digits as written, highest first.
    BitString(Box<[bool]>),
    Bool(bool),
    Null,
    Name(Name),
    Path(Box<Path>),
    /// `.Name`, a variant of whichever type is wanted.
    Variant(Ident),
    Parenthesized(ExprId),
    Tuple(Box<[ExprId]>),
    Array(Box<[ExprId]>),
    Struct(Box<StructLiteral>),
    Cast {
        ty: Option<TypeId>,
        operand: ExprId,
    },
    SizeOf(TypeId),
    Index {
        base: ExprId,
        index: ExprId,
    },
    Slice {
        base: ExprId,
        start: Option<ExprId>,
        end: Bound<ExprId>,
    },
    /// Only a loop or a pattern may have one.
    Range {
        start: ExprId,
        end: ExprId,
        is_inclusive: bool,
    },
    /// `tuple.0`
    Part {
        base: ExprId,
        position: ExprId,
    },
    Field {
        base: ExprId,
        field: Ident,
    },
    Call {
        callee: ExprId,
        arguments: Box<[ExprId]>,
    },
    Unary(UnaryOp, ExprId),
    Deref(ExprId),
    Try(ExprId),
    Match(Box<Match>),
    Function(Box<AnonymousFunction>),
    /// `&x`, `[]x` or `[offset]x`
    AddressOf {
        place: ExprId,
        offset: Option<ExprId>,
    },
    Let {
        pattern: ExprId,
        value: ExprId,
    },
    Binary(BinaryOp, ExprId, ExprId),
    Conditional {
        test: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    Assign {
        op: Option<BinaryOp>,
        target: ExprId,
        value: ExprId,
    },
    /// A bad token, already reported.
    Error,
}

#[derive(Debug)]
pub struct AnonymousFunction {
    pub parameters: Box<[Binding]>,
    pub result: Option<TypeId>,
    /// A block, or after `=>` a `StmtKind::Expr`.
    pub body: StmtId,
}

/// The expression at the end of a slice, if it has one.
pub fn bound_of<Id>(end: Bound<Id>) -> Option<Id> {
    match end {
        Bound::Included(end) | Bound::Excluded(end) => Some(end),
        Bound::Unbounded => None,
    }
}

#[derive(Debug)]
pub struct StructLiteral {
    pub path: Path,
    pub fields: Box<[(Ident, ExprId)]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Plus,
    Negate,
    Complement,
    Not,
    SignExtend,
}

impl UnaryOp {
    pub fn spelling(self) -> &'static str {
        match self {
            Self::Plus => "+",
            Self::Negate => "-",
            Self::Complement => "~",
            Self::Not => "!",
            Self::SignExtend => "sxt",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Concat,
    LogicalOr,
    LogicalAnd,
    Or,
    Nor,
    Xor,
    And,
    Nand,
    Equal,
    NotEqual,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
    ShiftLeft,
    /// `>>`: fills as the type's sign says.
    ShiftRight,
    /// `>>>`: always copies the top bit.
    ShiftRightArithmetic,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl BinaryOp {
    pub fn spelling(self) -> &'static str {
        match self {
            Self::Concat => "@",
            Self::LogicalOr => "||",
            Self::LogicalAnd => "&&",
            Self::Or => "|",
            Self::Nor => "nor",
            Self::Xor => "^",
            Self::And => "&",
            Self::Nand => "nand",
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::Greater => ">",
            Self::LessOrEqual => "<=",
            Self::GreaterOrEqual => ">=",
            Self::ShiftLeft => "<<",
            Self::ShiftRight => ">>",
            Self::ShiftRightArithmetic => ">>>",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
        }
    }

    pub fn is_equality(self) -> bool {
        matches!(self, Self::Equal | Self::NotEqual)
    }

    pub fn is_comparison(self) -> bool {
        self.is_equality()
            || matches!(self, Self::Less | Self::Greater | Self::LessOrEqual | Self::GreaterOrEqual)
    }

    pub fn is_shift(self) -> bool {
        matches!(self, Self::ShiftLeft | Self::ShiftRight | Self::ShiftRightArithmetic)
    }

    pub fn is_bitwise(self) -> bool {
        matches!(self, Self::Or | Self::Nor | Self::Xor | Self::And | Self::Nand)
    }

    pub fn is_arithmetic(self) -> bool {
        matches!(self, Self::Add | Self::Subtract | Self::Multiply | Self::Divide | Self::Remainder)
    }
}
