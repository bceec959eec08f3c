//! The typed tree of a random program. Items, statements, expressions and patterns are all one kind of node,
//! so the reducer needs to know little about any of them.

use num_bigint::BigUint;

use super::types::{I32, I64, Type};
use crate::model::vector::{Form, Vector, ones};
use crate::model::{COMPARISONS, SHIFTS};

/// Unique in its program, but for a local that shadows another.
#[derive(Clone, Copy, PartialEq)]
pub enum Name {
    Local(u32),
    Item(u32),
    /// An item of the program's module, if it has one. These use no other items.
    Imported(u32),
    /// A variable of C, by the declaration in the file that names it.
    Extern(&'static str),
    /// The same variable, by the module's declaration.
    ImportedExtern(&'static str),
    Main,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    Variable,
    Constant,
    Rodata,
    Register(&'static str),
}

#[derive(Clone, PartialEq)]
pub enum Style {
    Plain,
    Exported,
    /// It is written with `T` in place of this type.
    Generic(Type),
}

/// Each comment lists the node's children.
#[derive(Clone, PartialEq)]
pub enum Kind {
    /// Also a `bool`, a `char`, an enum or `null`.
    Integer(i128),
    Float(f64),
    Text(Vec<u8>),
    BitString(BigUint),
    /// An integer literal as a leaf of a bit-vector expression.
    Numeral(BigUint),
    SizeOf(Type),
    /// The elements or payload of this variant. Also a pattern.
    Build(usize),
    /// The fields, written from this one on and then round. Also a pattern, and for a tuple a target.
    Record(usize),
    /// The lines of a `rodata` item.
    Bytes,
    Variable(Name),
    /// With its type argument, if it is generic.
    Function(Name, Option<Type>),
    Unary(&'static str),
    Binary(&'static str),
    /// Test, then, else.
    Choose,
    Cast,
    /// A conversion that is left implicit where the context allows. It gives a vector its context size.
    Widen,
    /// `bits(e)`
    AsBits,
    /// Hides its child's value from the optimiser.
    Opaque,
    /// Its child, whose value the oracle notes under this number.
    Watch(u32),
    /// Its child, until the generator puts a value that was noted under this number in its place.
    Echo(u32),
    Index,
    /// Map, key.
    Lookup,
    /// Array, start, end.
    Slice,
    /// The end of a slice, a loop's range or a range pattern, after `..=`.
    Inclusive,
    /// The start or end that an open slice leaves out.
    Omitted,
    /// Vector, index.
    Bit,
    /// As many bits as the node's type has, from this one up.
    BitRange(u32),
    /// Pointer, index: part of an integer, through a pointer that is cast to the node's narrower type.
    Pun,
    Field(usize),
    Address,
    /// `&place`, as the argument for a `&T`.
    InOut,
    /// Count, element: `[n]x`, for a number of whole elements.
    Offset,
    Follow,
    Length,
    /// Two values, whose hashes are compared. The language gives the answer only if the values are equal.
    SameHash,
    /// Value, count.
    Repeat,
    /// The array's place.
    Pop,
    /// Target, value. The operator is empty for plain `=`.
    Assign(&'static str),
    /// Callee, arguments.
    Call,
    /// The arguments of a generic function, from which its type argument is inferred.
    InferredCall(Name),
    /// The arguments of a function of `std`, of C or of the prelude.
    Library(&'static str),
    /// Parameters, then a block or an expression.
    Lambda,
    Try,
    /// Pattern, value.
    Let,
    /// Pattern, value: `var (a, b) = e`.
    Destructure,
    /// Start, end: a range as a pattern.
    Between,
    /// Pattern, test.
    Guard,
    /// A pattern, a parameter or a loop's variable.
    Bind(Name),
    /// `&name`, as a pattern or a loop's item.
    Refer(Name),
    Wildcard,
    /// The patterns of one arm.
    Either,
    Block,
    /// The initialiser, if any, of a variable of this type.
    Declare(Name, Storage, Type),
    /// Parameters, body. It has a result type.
    Define(Name, Type, Style),
    /// Test, then, and perhaps else.
    If,
    /// Test, body.
    While,
    /// Counter, start, end, body.
    Range,
    /// Item, array or map, body.
    Each,
    /// Declaration, test, step, body.
    For,
    /// The subject, then each pattern and its block or expression. It is a value if it has a type.
    Match,
    Defer,
    Break,
    Continue,
    Return,
    Print,
    /// The same through C's `printf`.
    Printf,
    /// Test, and perhaps a text.
    Assert,
    Panic,
    Exit(u8),
    /// Target, source: an instruction that acts as this compound assignment.
    Asm(&'static str),
}

/// The type of a part of a bit-vector expression has that part's own size.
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

    /// Part of a bit-vector expression, with the size that the first pass gives it.
    pub fn sized(self, children: impl Into<Vec<Node>>) -> Node {
        let node = self.of(&Type::Bits(1), children);
        Node { ty: Type::Bits(node.size() as u32), ..node }
    }
}

impl Node {
    /// What a place is a field, an element or some bits of.
    pub fn whole(&self) -> Option<&Node> {
        let is_part =
            matches!(self.kind, Kind::Field(_) | Kind::Index | Kind::Lookup | Kind::Bit | Kind::BitRange(_));
        self.children.first().filter(|whole| is_part && !whole.ty.is_pointer())
    }

    /// A place, then each that holds it, out to its variable.
    pub fn holders(&self) -> Vec<Node> {
        std::iter::successors(Some(self), |part| part.whole()).cloned().collect()
    }

    /// Whether its text starts with a name, as what follows `try` or `defer` has to.
    pub fn starts_with_name(&self) -> bool {
        use Kind::*;
        match self.kind {
            Variable(_) | Function(..) | InferredCall(_) | Library(_) | Opaque | Pop | Print => true,
            Field(_) | Index | Lookup | Slice | Bit | BitRange(_) | Call => {
                self.children[0].starts_with_name()
            }
            _ => false,
        }
    }

    /// Whether it, or any node below it, is `sought`.
    pub fn contains(&self, sought: fn(&Node) -> bool) -> bool {
        sought(self) || self.children.iter().any(|child| child.contains(sought))
    }
}

impl Vector for Node {
    fn form(&self) -> Form<'_, Self> {
        match (&self.kind, &self.children[..]) {
            _ if self.ty == Type::Bool => Form::Bool,
            (Kind::Numeral(value), _) => Form::Literal(value),
            (Kind::Unary(operator), [a]) => Form::Prefix(operator, a),
            (Kind::Binary("@"), [high, low]) => Form::Concatenation(high, low),
            (Kind::Binary(operator), [a, _]) if SHIFTS.contains(operator) => Form::Shift(operator, a),
            (Kind::Binary(operator), [a, b]) => Form::Arithmetic(operator, a, b),
            (Kind::Choose, [test, then, otherwise]) => Form::Conditional(test, then, otherwise),
            _ => Form::Vector(self.ty.width().into()),
        }
    }
}

pub fn integer(ty: &Type, value: i128) -> Node {
    match *ty {
        Type::Bits(width) => Kind::BitString(BigUint::from(value as u128) & ones(width.into())).of(ty, []),
        _ => Kind::Integer(ty.model().wrap(value)).of(ty, []),
    }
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

pub fn lookup(map: Node, key: Node) -> Node {
    let Type::Map(_, value) = map.ty.clone() else { unreachable!("a map") };
    Kind::Lookup.of(&value, [map, key])
}

/// Of a string or an array of either kind.
pub fn slice(whole: Node, start: Node, end: Node) -> Node {
    let ty = if let Type::Fixed(element, _) = &whole.ty { Type::list(element) } else { whole.ty.clone() };
    Kind::Slice.of(&ty, [whole, start, end])
}

pub fn length(array: &Node) -> Node {
    Kind::Length.of(&I64, [array.clone()])
}

pub fn address(place: Node) -> Node {
    Kind::Address.of(&Type::pointer(&place.ty), [place])
}

pub fn in_out(place: Node) -> Node {
    Kind::InOut.of(&Type::in_out(&place.ty), [place])
}

pub fn follow(pointer: Node) -> Node {
    let Type::Pointer(target) = pointer.ty.clone() else { unreachable!("a pointer") };
    Kind::Follow.of(&target, [pointer])
}

pub fn field(record: Node, at: usize) -> Node {
    Kind::Field(at).of(&record.ty.members(0)[at], [record])
}

pub fn tuple(parts: Vec<Node>) -> Node {
    Kind::Record(0).of(&Type::tuple(parts.iter().map(|part| part.ty.clone()).collect()), parts)
}

pub fn inclusive(end: Node) -> Node {
    Kind::Inclusive.of(&end.ty.clone(), [end])
}

/// A map with these keys and values.
pub fn map_literal(ty: &Type, keys: Vec<Node>, values: Vec<Node>) -> Node {
    if keys.is_empty() {
        return Kind::Library("map::new").of(ty, []);
    }
    let list = |items: Vec<Node>| Kind::Build(0).of(&Type::list(&items[0].ty), items);
    Kind::Library("map_of").of(ty, [list(keys), list(values)])
}

/// The variables that `tests/programs/opaque.c` defines, with their initialisers.
pub fn c_variables() -> [(&'static str, Node); 2] {
    let row = Kind::Build(0).of(&Type::fixed(&I32, 4), [4, 1, 3, 2].map(|item| integer(&I32, item)));
    [("c_number", integer(&I64, 7)), ("c_row", row)]
}

pub fn assign(target: Node, operator: &'static str, value: Node) -> Node {
    Kind::Assign(operator).of(&target.ty.clone(), [target, value])
}

pub fn block(statements: impl Into<Vec<Node>>) -> Node {
    Kind::Block.statement(statements)
}

#[derive(Clone)]
pub struct Program {
    /// It is part of each item's name, so that many programs can share a file.
    pub seed: u64,
    /// Whether the shapes and the imported items are in a file of their own.
    pub has_module: bool,
    /// An instance of each type that has to be declared.
    pub shapes: Vec<Type>,
    /// A block of declarations and definitions.
    pub items: Node,
}

/// The functions that are C's, or that call C.
const C_FUNCTIONS: [&str; 8] =
    ["abs", "labs", "c_advance", "strlen", "fmod", "fmodf", "fma", "through_snprintf"];

impl Program {
    /// Whether it has no pointer, `extern` or `asm`.
    pub fn is_safe(&self) -> bool {
        !self.items.contains(|node| match &node.kind {
            Kind::Asm(_) | Kind::Printf | Kind::Variable(Name::Extern(_) | Name::ImportedExtern(_)) => true,
            Kind::Library(name) if C_FUNCTIONS.contains(name) => true,
            Kind::Declare(.., ty) => ty.mentions(Type::is_pointer),
            _ => node.ty.mentions(Type::is_pointer),
        })
    }

    /// Whether some pointer's type may not say what it reaches, through a cast, `[n]x` or `asm`.
    pub fn has_puns(&self) -> bool {
        self.items.contains(|node| {
            matches!(
                node.kind,
                Kind::Pun | Kind::Offset | Kind::Asm(_) | Kind::Library("copy_bytes" | "sort_with_qsort")
            )
        })
    }
}
