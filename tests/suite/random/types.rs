//! The types of a random program.

use std::rc::Rc;

use crate::model::integer;

#[derive(Clone, PartialEq)]
pub enum Type {
    /// What a statement has, and a function without a result.
    Unit,
    /// The result of a function that never returns.
    Never,
    Bool,
    Char,
    Signed(u32),
    Unsigned(u32),
    Bits(u32),
    Float(u32),
    Text,
    Fixed(Rc<Type>, usize),
    List(Rc<Type>),
    /// Its keys and values.
    Map(Rc<Type>, Rc<Type>),
    Enum(Rc<Shape>),
    /// With its type arguments. A tuple is a struct too, with one for each field.
    Struct(Rc<Shape>, Vec<Type>),
    Union(Rc<Shape>, Vec<Type>),
    /// A pointer to one value.
    Pointer(Rc<Type>),
    /// A pointer into an array, which is indexed.
    Cursor(Rc<Type>),
    /// `&T`, as a parameter or an argument.
    InOut(Rc<Type>),
    /// Its parameters and result.
    Function(Vec<Type>, Rc<Type>),
    /// The same for an anonymous function, whose type cannot be written.
    Closure(Vec<Type>, Rc<Type>),
    /// Inside a shape: one of its type parameters.
    Parameter(usize),
    /// Inside a shape: the type that is being declared.
    Itself,
}

pub const I32: Type = Type::Signed(32);
pub const I64: Type = Type::Signed(64);
pub const U8: Type = Type::Unsigned(8);
pub const F64: Type = Type::Float(64);

const TUPLE: &str = "";

/// The declaration of an enum, a union or a struct, which is a single variant.
#[derive(PartialEq)]
pub struct Shape {
    pub name: String,
    pub variants: Vec<Variant>,
    /// It has one instance, and is written without type arguments. That lets two plain types hold each other.
    pub hides_arguments: bool,
}

#[derive(PartialEq)]
pub struct Variant {
    pub name: String,
    /// What an enum's variant casts to.
    pub value: i128,
    pub members: Vec<Type>,
}

impl Type {
    pub fn list(element: &Type) -> Self {
        Self::List(Rc::new(element.clone()))
    }

    pub fn fixed(element: &Type, count: usize) -> Self {
        Self::Fixed(Rc::new(element.clone()), count)
    }

    pub fn map(key: &Type, value: &Type) -> Self {
        Self::Map(Rc::new(key.clone()), Rc::new(value.clone()))
    }

    pub fn pointer(target: &Type) -> Self {
        Self::Pointer(Rc::new(target.clone()))
    }

    pub fn in_out(target: &Type) -> Self {
        Self::InOut(Rc::new(target.clone()))
    }

    pub fn option(inner: &Type) -> Self {
        Self::built_in("Option", [("None", None), ("Some", Some(0))], vec![inner.clone()])
    }

    pub fn result(ok: Type, error: Type) -> Self {
        Self::built_in("Result", [("Ok", Some(0)), ("Err", Some(1))], vec![ok, error])
    }

    pub fn tuple(parts: Vec<Type>) -> Self {
        let members = (0..parts.len()).map(Self::Parameter).collect();
        let variants = vec![Variant { name: TUPLE.into(), value: 0, members }];
        Self::Struct(Rc::new(Shape { name: TUPLE.into(), variants, hides_arguments: false }), parts)
    }

    fn built_in(name: &str, variants: [(&str, Option<usize>); 2], arguments: Vec<Type>) -> Self {
        let variants = variants.map(|(name, payload)| {
            let members = Vec::from_iter(payload.map(Self::Parameter));
            Variant { name: name.into(), value: 0, members }
        });
        let shape = Shape { name: name.into(), variants: variants.into(), hides_arguments: false };
        Self::Union(Rc::new(shape), arguments)
    }

    pub fn is_integer(&self) -> bool {
        matches!(self, Self::Signed(_) | Self::Unsigned(_))
    }

    pub fn is_number(&self) -> bool {
        self.is_integer() || matches!(self, Self::Float(_))
    }

    pub fn is_vector(&self) -> bool {
        matches!(self, Self::Bits(_))
    }

    pub fn is_pointer(&self) -> bool {
        matches!(self, Self::Pointer(_) | Self::Cursor(_))
    }

    pub fn is_tuple(&self) -> bool {
        self.shape().is_some_and(|shape| shape.name == TUPLE)
    }

    /// The variant whose payload `try` gives, if this is an `Option` or a `Result`.
    pub fn success(&self) -> Option<usize> {
        self.variants().iter().position(|variant| variant.name == "Some" || variant.name == "Ok")
    }

    pub fn is_map(&self) -> bool {
        matches!(self, Self::Map(..))
    }

    /// Whether its parts lie in storage that copies share, and that may move.
    pub fn is_growable(&self) -> bool {
        matches!(self, Self::Text | Self::List(_) | Self::Map(..))
    }

    /// Whether `@` joins two of it.
    pub fn is_sequence(&self) -> bool {
        matches!(self, Self::Text | Self::List(_))
    }

    /// Whether a pattern can take it apart.
    pub fn has_members(&self) -> bool {
        matches!(self, Self::List(_) | Self::Fixed(..) | Self::Struct(..) | Self::Union(..))
    }

    pub fn mentions_recursion(&self) -> bool {
        self.mentions(|ty| *ty == Self::Itself)
    }

    pub fn is_ordered(&self) -> bool {
        match self {
            Self::Struct(_, parts) if self.is_tuple() => {
                !parts.is_empty() && parts.iter().all(|part| part.is_ordered() && !part.is_vector())
            }
            _ => self.is_number() || matches!(self, Self::Text | Self::Char | Self::Bits(_)),
        }
    }

    /// Whether it, or the type of anything that a value of it holds or points to, is `sought`.
    pub fn mentions(&self, sought: fn(&Type) -> bool) -> bool {
        sought(self)
            || match self {
                Self::Fixed(inner, _)
                | Self::List(inner)
                | Self::Pointer(inner)
                | Self::Cursor(inner)
                | Self::InOut(inner) => inner.mentions(sought),
                Self::Map(key, value) => key.mentions(sought) || value.mentions(sought),
                Self::Struct(shape, arguments) | Self::Union(shape, arguments) => {
                    let members = shape.variants.iter().flat_map(|variant| &variant.members);
                    members.chain(arguments).any(|ty| ty.mentions(sought))
                }
                _ => false,
            }
    }

    /// An address differs from build to build.
    pub fn is_printable(&self) -> bool {
        !self.mentions(|ty| {
            ty.is_pointer() || matches!(ty, Self::Function(..) | Self::Closure(..) | Self::Unit)
        })
    }

    pub fn width(&self) -> u32 {
        match *self {
            Self::Signed(width) | Self::Unsigned(width) | Self::Bits(width) | Self::Float(width) => width,
            Self::Bool => 1,
            _ => 32,
        }
    }

    /// The integer type that holds it.
    pub fn model(&self) -> integer::Type {
        integer::Type { width: self.width(), is_signed: matches!(self, Self::Signed(_) | Self::Enum(_)) }
    }

    /// What indexing gives.
    pub fn element(&self) -> Option<&Type> {
        match self {
            Self::Fixed(element, _) | Self::List(element) | Self::Cursor(element) => Some(element),
            Self::Text => Some(&U8),
            _ => None,
        }
    }

    pub fn shape(&self) -> Option<&Shape> {
        match self {
            Self::Enum(shape) | Self::Struct(shape, _) | Self::Union(shape, _) => Some(shape),
            _ => None,
        }
    }

    pub fn variants(&self) -> &[Variant] {
        self.shape().map_or(&[], |shape| &shape.variants)
    }

    /// The types of a variant's members in this instance.
    pub fn members(&self, tag: usize) -> Vec<Type> {
        self.variants()[tag].members.iter().map(|member| member.within(self)).collect()
    }

    /// This type, from the declaration of `instance`, as it is in that instance.
    pub fn within(&self, instance: &Type) -> Type {
        let all = |types: &[Type]| types.iter().map(|ty| ty.within(instance)).collect();
        match (self, instance) {
            (Self::Parameter(at), Self::Struct(_, arguments) | Self::Union(_, arguments)) => {
                arguments[*at].clone()
            }
            (Self::Itself, _) => instance.clone(),
            (Self::Fixed(element, count), _) => Self::Fixed(Rc::new(element.within(instance)), *count),
            (Self::List(element), _) => Self::list(&element.within(instance)),
            (Self::Struct(shape, arguments), _) => Self::Struct(shape.clone(), all(arguments)),
            (Self::Union(shape, arguments), _) => Self::Union(shape.clone(), all(arguments)),
            _ => self.clone(),
        }
    }

    /// The first of a union's variants that have the shallowest finite value.
    pub fn default_variant(&self) -> usize {
        let depth = |tag| Some((self.variant_depth(tag, &[])?, tag));
        (0..self.variants().len()).filter_map(depth).min().expect("a finite value").1
    }

    /// Nothing, if each value of the variant has one of the `open` unions in it, or this one.
    fn variant_depth(&self, tag: usize, open: &[Type]) -> Option<u32> {
        let members = self.members(tag);
        if !members.iter().any(|member| member.holds(self, &mut vec![])) {
            return Some(0);
        }
        Some(1 + deepest(&members, &[open, std::slice::from_ref(self)].concat())?)
    }

    /// The types that lie directly in it, and not behind an array, a map or a pointer.
    fn held(&self) -> Vec<Type> {
        match self {
            Self::Fixed(element, _) => vec![Type::clone(element)],
            _ => (0..self.variants().len()).flat_map(|tag| self.members(tag)).collect(),
        }
    }

    fn holds(&self, sought: &Type, seen: &mut Vec<Type>) -> bool {
        if seen.contains(self) {
            return false;
        }
        seen.push(self.clone());
        self == sought || self.held().iter().any(|member| member.holds(sought, seen))
    }

    /// The size and alignment, for the types whose layout is C's.
    pub fn layout(&self) -> Option<(u32, u32)> {
        match self {
            Self::Bool
            | Self::Char
            | Self::Signed(_)
            | Self::Unsigned(_)
            | Self::Float(_)
            | Self::Enum(_) => Some((self.width().div_ceil(8), self.width().div_ceil(8))),
            Self::Fixed(element, count) => {
                element.layout().map(|(size, align)| (size * *count as u32, align))
            }
            Self::Struct(..) if !self.is_tuple() => {
                let (end, align) = self.members(0).iter().try_fold((0u32, 1), |(end, widest), field| {
                    let (size, align) = field.layout()?;
                    Some((end.next_multiple_of(align) + size, align.max(widest)))
                })?;
                Some((end.next_multiple_of(align), align))
            }
            _ => None,
        }
    }
}

/// The greatest depth among the shallowest values of these types.
fn deepest(types: &[Type], open: &[Type]) -> Option<u32> {
    let depth = |ty: &Type| match ty {
        _ if open.contains(ty) => None,
        Type::Union(..) => (0..ty.variants().len()).filter_map(|tag| ty.variant_depth(tag, open)).min(),
        _ => deepest(&ty.held(), open),
    };
    types.iter().try_fold(0, |most, ty| Some(depth(ty)?.max(most)))
}
