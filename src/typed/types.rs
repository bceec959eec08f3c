//! Interned types and their layouts.

use rustc_hash::FxHashMap;

use super::spelling::Spelling;
use crate::id::{IdVec, id};
use crate::ir::{FunctionId, Ty};
use crate::stack::with_room;

id!(
    /// Equal types have equal ids.
    TypeId
);
id!(SignatureId);
id!(
    /// One instance of a struct, enum or union. Tuples and closures are structs too.
    NominalId
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// The type of something already reported. It fits everywhere, so that errors do not cascade.
    Error,
    Void,
    Bool,
    Char,
    Integer {
        bytes: u8,
        is_signed: bool,
    },
    Float {
        bytes: u8,
    },
    String,
    Bits(u32),
    Pointer(TypeId),
    /// `&T`. Only a signature's parameter has this type, and the argument for it.
    InOut(TypeId),
    /// The payload of a variant that holds its own union. It is an array of just one item, and has no word for the length.
    Shared(TypeId),
    FixedArray(TypeId, u32),
    Array(TypeId),
    Function(SignatureId),
    Struct(NominalId),
    Enum(NominalId),
    Union(NominalId),
    /// A type that inference is looking for. No expression has it.
    Unknown(u32),
}

const PRIMITIVES: [Type; 15] = [
    Type::Error,
    Type::Void,
    Type::Bool,
    Type::Char,
    Type::Integer { bytes: 1, is_signed: true },
    Type::Integer { bytes: 2, is_signed: true },
    Type::Integer { bytes: 4, is_signed: true },
    Type::Integer { bytes: 8, is_signed: true },
    Type::Integer { bytes: 1, is_signed: false },
    Type::Integer { bytes: 2, is_signed: false },
    Type::Integer { bytes: 4, is_signed: false },
    Type::Integer { bytes: 8, is_signed: false },
    Type::Float { bytes: 4 },
    Type::Float { bytes: 8 },
    Type::String,
];

impl TypeId {
    pub const ERROR: TypeId = TypeId::new(0);
    pub const VOID: TypeId = TypeId::new(1);
    pub const BOOL: TypeId = TypeId::new(2);
    pub const CHAR: TypeId = TypeId::new(3);
    pub const I8: TypeId = TypeId::new(4);
    pub const I16: TypeId = TypeId::new(5);
    pub const I32: TypeId = TypeId::new(6);
    pub const I64: TypeId = TypeId::new(7);
    pub const U8: TypeId = TypeId::new(8);
    pub const U16: TypeId = TypeId::new(9);
    pub const U32: TypeId = TypeId::new(10);
    pub const U64: TypeId = TypeId::new(11);
    pub const F32: TypeId = TypeId::new(12);
    pub const F64: TypeId = TypeId::new(13);
    pub const STRING: TypeId = TypeId::new(14);

    /// Narrowest first.
    pub const INTEGERS: [TypeId; 8] =
        [Self::U8, Self::I8, Self::U16, Self::I16, Self::U32, Self::I32, Self::U64, Self::I64];

    /// The names of the types from `BOOL` on.
    pub const NAMES: [&str; 13] =
        ["bool", "char", "i8", "i16", "i32", "i64", "u8", "u16", "u32", "u64", "f32", "f64", "string"];

    pub fn named(name: &str) -> Option<TypeId> {
        Self::NAMES
            .iter()
            .position(|&known| known == name)
            .map(|position| TypeId::new(Self::BOOL.index() + position))
    }

    pub fn is_integer(self) -> bool {
        (Self::I8..=Self::U64).contains(&self)
    }

    pub fn is_float(self) -> bool {
        self == Self::F32 || self == Self::F64
    }

    pub fn is_number(self) -> bool {
        self.is_integer() || self.is_float()
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Signature {
    pub parameters: Box<[TypeId]>,
    pub result: TypeId,
}

#[derive(Debug)]
pub struct Nominal {
    pub name: String,
    /// What messages put before the name, if another type has it too.
    pub qualifier: String,
    pub arguments: Box<[TypeId]>,
    /// A struct has exactly one. Empty until the type is laid out.
    pub variants: Vec<Variant>,
    /// The variant that a variable without an initialiser holds.
    pub default_variant: usize,
    /// A union of just an empty variant, its default, and a shared one. It has no tag: the empty one is a null payload.
    pub is_nullable: bool,
    pub form: Form,
}

/// Where a nominal type comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Declared,
    /// The struct inside a `Type::Shared`, with the fields of this variant.
    Payload(usize),
    /// Its arguments are the types of its parts.
    Tuple,
    /// The variables that this function has captured. It takes them as its first argument.
    Closure(FunctionId),
}

impl Nominal {
    /// One that has yet to be laid out.
    pub fn new(name: String, arguments: &[TypeId], form: Form) -> Self {
        Self {
            name,
            qualifier: String::new(),
            arguments: arguments.into(),
            variants: Vec::new(),
            default_variant: 0,
            is_nullable: false,
            form,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Variant {
    pub name: String,
    /// An enum's value, or a union's tag: the `i32` at its start.
    pub value: i32,
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug)]
pub struct Field {
    /// Empty in a union.
    pub name: String,
    pub ty: TypeId,
    pub offset: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub size: u32,
    pub align: u32,
    /// How many strings and arrays it holds in place, in all variants together. It saturates.
    pub sequences: u32,
    /// False if it holds an enum whose first variant is not 0, or a union that starts as another than its first.
    pub defaults_to_zero: bool,
}

impl Layout {
    pub const fn plain(size: u32, align: u32) -> Self {
        Self { size, align, sequences: 0, defaults_to_zero: true }
    }
}

/// How the generators hold a value of some type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Nothing,
    Scalar(Ty),
    /// A string or `[T]`: the address of its elements, which may be null if there are none, and their count.
    Sequence,
    Memory,
}

#[derive(Debug)]
pub struct Types {
    kinds: IdVec<TypeId, Type>,
    /// Nothing until semantic analysis first needs it.
    pub layouts: IdVec<TypeId, Option<Layout>>,
    pub signatures: IdVec<SignatureId, Signature>,
    pub nominals: IdVec<NominalId, Nominal>,
    has_unknowns: IdVec<TypeId, bool>,
    ids: FxHashMap<Type, TypeId>,
    signature_ids: FxHashMap<Signature, SignatureId>,
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Self {
            kinds: IdVec::default(),
            layouts: IdVec::default(),
            signatures: IdVec::default(),
            nominals: IdVec::default(),
            has_unknowns: IdVec::default(),
            ids: FxHashMap::default(),
            signature_ids: FxHashMap::default(),
        };
        for kind in PRIMITIVES {
            types.intern(kind);
        }
        types
    }
}

impl std::ops::Index<TypeId> for Types {
    type Output = Type;

    #[inline]
    fn index(&self, ty: TypeId) -> &Type {
        &self.kinds[ty]
    }
}

impl Types {
    pub fn intern(&mut self, kind: Type) -> TypeId {
        *self.ids.entry(kind).or_insert_with(|| {
            let scalar = |bytes| Some(Layout::plain(bytes, bytes));
            self.layouts.push(match kind {
                Type::Error | Type::Void | Type::Unknown(_) => Some(Layout::plain(0, 1)),
                Type::Bool => scalar(1),
                Type::Char => scalar(4),
                Type::Integer { bytes, .. } | Type::Float { bytes } => scalar(bytes.into()),
                Type::Pointer(_) | Type::InOut(_) | Type::Function(_) => scalar(8),
                Type::Shared(_) => {
                    Some(Layout { sequences: 1, defaults_to_zero: false, ..Layout::plain(8, 8) })
                }
                Type::Bits(width @ ..=64) => scalar(Ty::integer(width.div_ceil(8)).bytes()),
                Type::Bits(width) => Some(Layout::plain(width.div_ceil(64) * 8, 8)),
                Type::String | Type::Array(_) => Some(Layout { sequences: 1, ..Layout::plain(16, 8) }),
                Type::FixedArray(..) | Type::Struct(_) | Type::Enum(_) | Type::Union(_) => None,
            });
            let is_open = |part: &TypeId| self.has_unknowns[*part];
            let has_unknowns = match kind {
                Type::Unknown(_) => true,
                Type::Pointer(part) | Type::InOut(part) | Type::Array(part) | Type::FixedArray(part, _) => {
                    is_open(&part)
                }
                Type::Function(id) => {
                    self.signatures[id].parameters.iter().chain([&self.signatures[id].result]).any(is_open)
                }
                Type::Struct(id) | Type::Enum(id) | Type::Union(id) => {
                    self.nominals[id].arguments.iter().any(is_open)
                }
                _ => false,
            };
            self.has_unknowns.push(has_unknowns);
            self.kinds.push(kind)
        })
    }

    pub fn has_unknowns(&self, ty: TypeId) -> bool {
        self.has_unknowns[ty]
    }

    pub fn intern_signature(&mut self, signature: Signature) -> SignatureId {
        *self
            .signature_ids
            .entry(signature)
            .or_insert_with_key(|signature| self.signatures.push(signature.clone()))
    }

    #[inline]
    pub fn layout(&self, ty: TypeId) -> Layout {
        self.layouts[ty].expect("semantic analysis lays out every type that has a value")
    }

    #[inline]
    pub fn size(&self, ty: TypeId) -> u32 {
        self.layout(ty).size
    }

    /// Whether a value of type `outer` may have one of type `inner` somewhere inside it.
    pub fn owns(&self, outer: TypeId, inner: TypeId) -> bool {
        self.owns_any(outer, |part| part == inner)
    }

    pub fn owns_any(&self, outer: TypeId, is_wanted: impl Fn(TypeId) -> bool) -> bool {
        self.owns_through(outer, is_wanted, |_| true)
    }

    /// The same, looking inside only those parts that `may_lead_there`.
    pub fn owns_through(
        &self,
        outer: TypeId,
        is_wanted: impl Fn(TypeId) -> bool,
        may_lead_there: impl Fn(TypeId) -> bool,
    ) -> bool {
        let (mut pending, mut seen) = (vec![outer], rustc_hash::FxHashSet::default());
        while let Some(ty) = pending.pop() {
            for part in self.parts(ty) {
                if is_wanted(part) {
                    return true;
                }
                if may_lead_there(part) && seen.insert(part) {
                    pending.push(part);
                }
            }
        }
        false
    }

    /// The types of its items or fields.
    pub fn parts(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        self.element(ty).into_iter().chain(self.fields(ty).map(|field| field.ty))
    }

    /// The types that it holds, points to, takes or returns.
    pub fn mentioned_by(&self, ty: TypeId) -> Vec<TypeId> {
        match self[ty] {
            Type::Pointer(pointee) | Type::InOut(pointee) => vec![pointee],
            Type::Function(id) => {
                [&self.signatures[id].parameters[..], &[self.signatures[id].result]].concat()
            }
            _ => self.parts(ty).collect(),
        }
    }

    /// Whether it is a pointer, to data or to a function.
    #[inline]
    pub fn is_address(&self, ty: TypeId) -> bool {
        matches!(self[ty], Type::Pointer(_) | Type::Function(_))
    }

    /// Whether copying and dropping it must count owners.
    #[inline]
    pub fn is_managed(&self, ty: TypeId) -> bool {
        self.layout(ty).sequences > 0
    }

    #[inline]
    pub fn shape(&self, ty: TypeId) -> Shape {
        match self[ty] {
            Type::Error | Type::Void | Type::Unknown(_) => Shape::Nothing,
            Type::Bool => Shape::Scalar(Ty::I8),
            Type::Char | Type::Enum(_) => Shape::Scalar(Ty::I32),
            Type::Integer { bytes, .. } => Shape::Scalar(Ty::integer(bytes.into())),
            Type::Float { bytes } => Shape::Scalar(if bytes == 4 { Ty::F32 } else { Ty::F64 }),
            Type::Pointer(_) | Type::InOut(_) | Type::Function(_) => Shape::Scalar(Ty::I64),
            Type::Bits(width @ ..=64) => Shape::Scalar(Ty::integer(width.div_ceil(8))),
            Type::String | Type::Array(_) | Type::Shared(_) => Shape::Sequence,
            Type::Bits(_) | Type::FixedArray(..) | Type::Struct(_) | Type::Union(_) => Shape::Memory,
        }
    }

    /// The machine type of a scalar.
    #[inline]
    pub fn machine(&self, ty: TypeId) -> Ty {
        if let Shape::Scalar(machine) = self.shape(ty) { machine } else { Ty::Void }
    }

    #[inline]
    pub fn is_signed(&self, ty: TypeId) -> bool {
        matches!(self[ty], Type::Integer { is_signed: true, .. } | Type::Enum(_))
    }

    /// The least and greatest values of an integer type.
    pub fn range(&self, ty: TypeId) -> std::ops::RangeInclusive<i128> {
        let count = 1 << self.machine(ty).bits();
        if self.is_signed(ty) { -count / 2..=count / 2 - 1 } else { 0..=count - 1 }
    }

    /// The number that an integer's bits stand for.
    pub fn integer_value(&self, ty: TypeId, bits: u64) -> i128 {
        if self.is_signed(ty) { self.machine(ty).signed(bits).into() } else { bits.into() }
    }

    /// What a string or an array of either kind holds.
    pub fn element(&self, ty: TypeId) -> Option<TypeId> {
        match self[ty] {
            Type::String => Some(TypeId::U8),
            Type::Array(element) | Type::FixedArray(element, _) | Type::Shared(element) => Some(element),
            _ => None,
        }
    }

    pub fn nominal(&self, ty: TypeId) -> Option<NominalId> {
        match self[ty] {
            Type::Struct(id) | Type::Enum(id) | Type::Union(id) => Some(id),
            _ => None,
        }
    }

    pub fn variants(&self, ty: TypeId) -> &[Variant] {
        self.nominal(ty).map_or(&[], |id| &self.nominals[id].variants)
    }

    /// The fields of every variant.
    pub fn fields(&self, ty: TypeId) -> impl Iterator<Item = &Field> {
        self.variants(ty).iter().flat_map(|variant| &variant.fields)
    }

    /// The field that leads to a variant's payload, and the struct there, if that lies in shared storage.
    pub fn shared_payload<'v>(&self, variant: &'v Variant) -> Option<(&'v Field, TypeId)> {
        let field = variant.fields.first()?;
        if let Type::Shared(payload) = self[field.ty] { Some((field, payload)) } else { None }
    }

    /// A variant's fields as the source declares them. Their offsets are within its shared payload, if it has one.
    pub fn declared_fields<'t>(&'t self, variant: &'t Variant) -> &'t [Field] {
        match self.shared_payload(variant) {
            Some((_, payload)) => self.variants(payload).first().map_or(&[], |only| &only.fields),
            None => &variant.fields,
        }
    }

    pub fn form(&self, ty: TypeId) -> Option<Form> {
        self.nominal(ty).map(|nominal| self.nominals[nominal].form)
    }

    pub fn is_payload(&self, ty: TypeId) -> bool {
        matches!(self.form(ty), Some(Form::Payload(_)))
    }

    pub fn tuple_parts(&self, ty: TypeId) -> Option<&[TypeId]> {
        let nominal = &self.nominals[self.nominal(ty)?];
        (nominal.form == Form::Tuple).then_some(&nominal.arguments)
    }

    /// The tags of a nullable union's two variants, the empty one first.
    pub fn nullable(&self, ty: TypeId) -> Option<[u32; 2]> {
        let nominal = &self.nominals[self.nominal(ty)?];
        nominal.is_nullable.then(|| [nominal.default_variant as u32, 1 - nominal.default_variant as u32])
    }

    /// Whether it is a union that starts with an `i32` tag, and whose variants overlap after that.
    pub fn is_tagged(&self, ty: TypeId) -> bool {
        matches!(self[ty], Type::Union(nominal) if !self.nominals[nominal].is_nullable)
    }

    /// A struct's field, for the types of `std` that the compiler knows.
    pub fn field_named(&self, ty: TypeId, name: &str) -> &Field {
        self.fields(ty).find(|field| field.name == name).expect("`std` declares this field")
    }

    /// The array of a map's entries, and the value within one of them.
    pub fn map_fields(&self, map: TypeId) -> [&Field; 2] {
        let entries = self.field_named(map, "_entries");
        [entries, self.field_named(self.element(entries.ty).expect("the entries are an array"), "value")]
    }

    /// Whether two function types differ only in that one has a `&T` where the other has a `*T`.
    pub fn are_called_alike(&self, a: TypeId, b: TypeId) -> bool {
        match (self[a], self[b]) {
            (Type::InOut(a), Type::Pointer(b)) | (Type::Pointer(a), Type::InOut(b)) => a == b,
            (Type::Function(_), Type::Function(_)) if a != b => {
                let [a, b] = [a, b].map(|ty| self.mentioned_by(ty));
                a.len() == b.len()
                    && a.into_iter().zip(b).all(|(a, b)| with_room(|| self.are_called_alike(a, b)))
            }
            _ => a == b,
        }
    }

    /// The type as its own module spells it.
    pub fn name(&self, ty: TypeId) -> String {
        Spelling::new(self, false).of(ty)
    }

    /// The same for a message, which has to tell apart two types of one name.
    pub fn distinct_name(&self, ty: TypeId) -> String {
        Spelling::new(self, true).of(ty)
    }

    /// `name<A, B>`, or `name` alone without arguments.
    pub fn instance_name(&self, name: &str, arguments: &[TypeId]) -> String {
        Spelling::new(self, false).of_instance(name, arguments)
    }
}
