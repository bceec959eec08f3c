//! The typed tree of a random program. Items, statements, expressions and patterns are all one kind of node,
//! so the reducer needs to know little about any of them.

use std::rc::Rc;

#[derive(Clone, PartialEq)]
pub enum Type {
    /// What a statement has, and a function without a result.
    Unit,
    Bool,
    Char,
    /// The prelude's `Color`.
    Enum,
    Signed(u32),
    Unsigned(u32),
    Bits(u32),
    Float(u32),
    Text,
    Fixed(Rc<Type>, usize),
    List(Rc<Type>),
    Struct(Rc<Shape>),
    Union(Rc<Shape>),
    Option(Rc<Type>),
    /// A pointer to one value.
    Pointer(Rc<Type>),
    /// A pointer into an array, which is indexed.
    Cursor(Rc<Type>),
    Function,
}

pub const I64: Type = Type::Signed(64);
pub const U8: Type = Type::Unsigned(8);
pub const COLORS: [(&str, i128); 4] = [("Red", 0), ("Green", 1), ("Blue", 2), ("Grey", 5)];

/// A union has the members of each variant, and a struct is a single variant.
#[derive(PartialEq)]
pub struct Shape {
    pub name: String,
    pub variants: Vec<Vec<Type>>,
}

impl Type {
    pub fn is_integer(&self) -> bool {
        matches!(self, Self::Signed(_) | Self::Unsigned(_))
    }

    pub fn is_number(&self) -> bool {
        self.is_integer() || matches!(self, Self::Float(_))
    }

    pub fn is_pointer(&self) -> bool {
        matches!(self, Self::Pointer(_) | Self::Cursor(_))
    }

    pub fn width(&self) -> u32 {
        match *self {
            Self::Signed(width) | Self::Unsigned(width) | Self::Bits(width) | Self::Float(width) => width,
            _ => 32,
        }
    }

    /// The low bits of `value`, read as this type.
    pub fn wrap(&self, value: i128) -> i128 {
        let spare = 128 - self.width();
        match self {
            Self::Signed(_) => value << spare >> spare,
            _ => ((value as u128) << spare >> spare) as i128,
        }
    }

    pub fn limits(&self) -> (i128, i128) {
        let least = if let Self::Signed(width) = self { -1 << (width - 1) } else { 0 };
        (least, self.wrap(least - 1))
    }

    /// What indexing gives.
    pub fn element(&self) -> Option<&Type> {
        match self {
            Self::Fixed(element, _) | Self::List(element) | Self::Cursor(element) => Some(element),
            Self::Text => Some(&U8),
            _ => None,
        }
    }

    pub fn variants(&self) -> Vec<Vec<Type>> {
        match self {
            Self::Struct(shape) | Self::Union(shape) => shape.variants.clone(),
            Self::Option(inner) => vec![vec![], vec![Type::clone(inner)]],
            _ => vec![],
        }
    }

    /// How a value of a struct or union begins, both in the source and when printed.
    pub fn variant_name(&self, tag: usize) -> String {
        match self {
            Self::Struct(shape) => shape.name.clone(),
            Self::Union(shape) => format!("{}::V{tag}", shape.name),
            _ => format!("Option::{}", ["None", "Some"][tag]),
        }
    }
}

/// Unique in its program.
#[derive(Clone, Copy, PartialEq)]
pub enum Name {
    Local(u32),
    Item(u32),
    Main,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    Variable,
    Constant,
    Register(&'static str),
}

/// Each comment lists the node's children.
#[derive(Clone, PartialEq)]
pub enum Kind {
    /// Also a `bool`, a `char`, an enum or a bit vector.
    Integer(i128),
    Float(f64),
    Text(String),
    /// The elements, fields or payload of this variant. Also a pattern.
    Build(usize),
    Variable(Name),
    /// With its type argument, if it is generic.
    Function(Name, Option<Type>),
    Unary(&'static str),
    Binary(&'static str),
    /// Test, then, else.
    Choose,
    Cast,
    /// A cast that is left implicit where the context allows.
    Widen,
    /// Hides its child's value from the optimiser.
    Opaque,
    Index,
    /// Array, start, end.
    Slice,
    /// As many bits as the node's type has, from this one up.
    BitRange(u32),
    Field(usize),
    Address,
    Follow,
    Length,
    /// Value, count.
    Repeat,
    /// The array's place.
    Pop,
    /// Target, value. The operator is empty for plain `=`.
    Assign(&'static str),
    /// Callee, arguments.
    Call,
    /// Pattern, value.
    Let,
    /// A pattern, a parameter or a loop's variable.
    Bind(Name),
    Wildcard,
    Block,
    /// The initialiser, if any, of a variable of this type.
    Declare(Name, Storage, Type),
    /// Parameters, body. It has a result type, and may be written as generic in another type.
    Define(Name, Type, Option<Type>),
    /// Test, then, and perhaps else.
    If,
    /// Test, body.
    While,
    /// Counter, start, end, body.
    Range,
    /// Item, array, body.
    Each,
    /// Declaration, test, step, body.
    For,
    /// The subject, then each pattern and its block.
    Match,
    Break,
    Continue,
    Return,
    Print,
    Assert,
    Exit(u8),
    /// Target, source: an instruction that acts as this compound assignment.
    Asm(&'static str),
}

#[derive(Clone, PartialEq)]
pub struct Node {
    pub kind: Kind,
    pub ty: Type,
    pub children: Vec<Node>,
}

impl Kind {
    pub fn of(self, ty: &Type, children: impl Into<Vec<Node>>) -> Node {
        Node { kind: self, ty: ty.clone(), children: children.into() }
    }

    pub fn statement(self, children: impl Into<Vec<Node>>) -> Node {
        self.of(&Type::Unit, children)
    }
}

pub fn integer(ty: &Type, value: i128) -> Node {
    Kind::Integer(ty.wrap(value)).of(ty, [])
}

/// A number of an integer or float type.
pub fn number(ty: &Type, value: i128) -> Node {
    if let Type::Float(_) = ty { Kind::Float(value as f64).of(ty, []) } else { integer(ty, value) }
}

pub fn binary(left: Node, operator: &'static str, right: Node) -> Node {
    let is_test = COMPARISONS.contains(&operator);
    Kind::Binary(operator).of(&if is_test { Type::Bool } else { left.ty.clone() }, [left, right])
}

pub fn cast(ty: &Type, value: Node) -> Node {
    if value.ty == *ty { value } else { Kind::Cast.of(ty, [value]) }
}

pub fn index(array: Node, at: Node) -> Node {
    Kind::Index.of(&array.ty.element().expect("an array").clone(), [array, at])
}

pub fn length(array: &Node) -> Node {
    Kind::Length.of(&I64, [array.clone()])
}

pub fn assign(target: Node, operator: &'static str, value: Node) -> Node {
    Kind::Assign(operator).of(&target.ty.clone(), [target, value])
}

pub const COMPARISONS: [&str; 6] = ["==", "!=", "<", "<=", ">", ">="];
pub const SHIFTS: [&str; 3] = ["<<", ">>", ">>>"];

#[derive(Clone)]
pub struct Program {
    /// It is part of each item's name, so that many programs can share a file.
    pub seed: u64,
    pub shapes: Vec<Type>,
    /// A block of declarations and definitions.
    pub items: Node,
}
