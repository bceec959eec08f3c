//! Random types, and the declarations that they need.

use std::rc::Rc;

use super::Generator;
use super::places::Purpose;
use crate::random::types::{I64, Shape, Type, Variant};

/// Both sides of each change in representation.
const WIDTHS: [u32; 18] = [1, 2, 3, 7, 8, 9, 13, 16, 31, 32, 33, 63, 64, 65, 100, 128, 129, 200];

impl Generator {
    pub(super) fn choose_palette(&mut self, only_numbers: bool) {
        self.palette = self.several(2, 2, Self::number_type);
        if only_numbers {
            return;
        }
        if self.chance(33) {
            let vectors = self.several(2, 2, |this| Type::Bits(this.width_up_to(u32::MAX)));
            self.palette.extend(vectors);
        }
        for _ in 0..self.random.usize(1..=3) {
            let ty = self.derived_type();
            self.palette.push(ty);
        }
    }

    pub(super) fn has_vectors(&self) -> bool {
        self.palette.iter().any(Type::is_vector)
    }

    pub(super) fn width_up_to(&mut self, limit: u32) -> u32 {
        self.pick(&WIDTHS[..WIDTHS.partition_point(|&width| width <= limit)])
    }

    pub(super) fn integer_type(&mut self) -> Type {
        let width = self.pick(&[8, 16, 32, 32, 64, 64]);
        if self.chance(55) { Type::Signed(width) } else { Type::Unsigned(width) }
    }

    pub(super) fn number_type(&mut self) -> Type {
        if self.chance(22) { Type::Float(self.pick(&[32, 64])) } else { self.integer_type() }
    }

    /// It can be printed and compared.
    pub(super) fn any_type(&mut self) -> Type {
        match self.random.u8(..20) {
            0 => Type::Bool,
            1 => I64,
            2 => self.number_type(),
            _ => self.pick(&self.palette.clone()),
        }
    }

    fn derived_type(&mut self) -> Type {
        let inner =
            if self.chance(50) { self.any_type() } else { self.palette[self.palette.len() - 1].clone() };
        let instance = self.chance(50).then(|| self.instance(&inner)).flatten();
        instance.unwrap_or_else(|| match self.random.u8(..38) {
            0..6 => Type::list(&inner),
            6..8 => Type::Fixed(Rc::new(inner), self.random.usize(1..=5)),
            8..11 => Type::Text,
            11..15 => self.struct_type(inner),
            15..18 => self.union_type(inner),
            18 => Type::option(if self.chance(50) { &I64 } else { &inner }),
            19 => self.fallible(inner),
            20 | 21 => self.enum_type(),
            22..26 => Type::map(&self.any_type(), &inner),
            26..30 => self.recursive_type(),
            30..36 => {
                let mut parts = [vec![inner], self.several(1, 2, Self::any_type)].concat();
                self.random.shuffle(&mut parts);
                Type::tuple(parts)
            }
            _ => self.pick(&[Type::Char, Type::Char, Type::Bool]),
        })
    }

    /// Another instance of a generic struct or union.
    fn instance(&mut self, argument: &Type) -> Option<Type> {
        let mut ty = self.pick_any(&self.shapes.clone()).filter(|ty| !hides_arguments(ty))?;
        let (Type::Struct(_, arguments) | Type::Union(_, arguments)) = &mut ty else { return None };
        *arguments.first_mut()? = argument.clone();
        Some(ty)
    }

    /// An array of either kind or a string, whose parts often have parts of their own.
    pub(super) fn container_type(&mut self) -> Type {
        match self.random.u8(..20) {
            0 => Type::Text,
            1..3 => Type::fixed(&self.number_type(), self.random.usize(2..=6)),
            3..5 => Type::fixed(&self.part_type(2), self.random.usize(2..=3)),
            5..12 => Type::list(&self.record_of_parts(1)),
            12..15 => Type::list(&self.map_type()),
            _ => Type::list(&self.part_type(2)),
        }
    }

    fn part_type(&mut self, depth: u32) -> Type {
        let Some(below) = depth.checked_sub(1) else { return self.any_type() };
        match self.random.u8(..20) {
            0..6 => self.record_of_parts(below),
            6..9 => self.map_type(),
            9 | 10 => Type::list(&self.part_type(below)),
            11..14 => Type::fixed(&self.part_type(below), self.random.usize(2..=3)),
            14 | 15 => Type::option(&self.part_type(below)),
            16 => Type::Text,
            _ => self.any_type(),
        }
    }

    fn map_type(&mut self) -> Type {
        Type::map(&self.any_type(), &self.any_type())
    }

    fn record_of_parts(&mut self, depth: u32) -> Type {
        let mut fields = self.several(1, 2, |this| this.part_type(depth));
        fields.push(self.number_type());
        self.random.shuffle(&mut fields);
        self.record_of(fields)
    }

    pub(super) fn record_of(&mut self, fields: Vec<Type>) -> Type {
        if self.chance(35) {
            return Type::tuple(fields);
        }
        self.declared(vec![fields], |shape| Type::Struct(shape, vec![]))
    }

    /// A type that cannot be printed, since it is or holds an address.
    pub(super) fn address_holder(&mut self) -> Option<Type> {
        if self.is_safe || self.chance(50) {
            return self.function_holder();
        }
        let target = self.place(Purpose::Address, 0, &Type::is_printable)?.ty;
        Some(self.pointer_holder(&target))
    }

    /// An array, a struct or a union, with a pointer as its last member.
    pub(super) fn pointer_holder(&mut self, target: &Type) -> Type {
        let (pointer, other) = (Type::pointer(target), self.any_type());
        match self.random.u8(..7) {
            0 => Type::list(&pointer),
            1 => Type::fixed(&pointer, 2),
            2 => Type::option(&pointer),
            3 => self.declared(vec![vec![other.clone()], vec![other, pointer]], |shape| {
                Type::Union(shape, vec![])
            }),
            _ => self.record_of(vec![other, pointer]),
        }
    }

    /// The type of some function, or one that holds it.
    pub(super) fn function_holder(&mut self) -> Option<Type> {
        let function = self.pick_any(&self.callable())?.callee.ty;
        Some(match self.random.u8(..8) {
            0 => Type::list(&function),
            1 => Type::Fixed(Rc::new(function), 2),
            2 | 3 => {
                let members = vec![self.any_type(), function];
                self.record_of(members)
            }
            _ => function,
        })
    }

    /// Some members, among which each type parameter is likely to be.
    fn members(&mut self, least: usize, most: usize, parameters: usize) -> Vec<Type> {
        self.several(least, most, |this| {
            if parameters == 0 || this.chance(35) {
                return this.any_type();
            }
            let parameter = Type::Parameter(this.random.usize(..parameters));
            match this.random.u8(..8) {
                0 => Type::list(&parameter),
                1 => Type::Fixed(Rc::new(parameter), 2),
                2 => Type::option(&parameter),
                3 => Type::tuple(vec![this.any_type(), parameter]),
                _ => parameter,
            }
        })
    }

    fn type_arguments(&mut self, first: Type) -> Vec<Type> {
        let all = [first, self.any_type()];
        all[..self.pick(&[0, 0, 0, 1, 1, 2])].to_vec()
    }

    fn struct_type(&mut self, inner: Type) -> Type {
        let arguments = self.type_arguments(inner);
        let fields = self.members(1, 4, arguments.len());
        self.declared(vec![fields], |shape| Type::Struct(shape, arguments))
    }

    /// The first variant never holds the union itself, so a literal can end with it.
    pub(super) fn union_type(&mut self, inner: Type) -> Type {
        let arguments = self.type_arguments(inner);
        let mut variants = self.several(2, 4, |this| this.members(0, 2, arguments.len()));
        if self.chance(30) {
            variants[1].push(Type::list(&Type::Itself));
        }
        self.declared(variants, |shape| Type::Union(shape, arguments))
    }

    fn enum_type(&mut self) -> Type {
        let count = self.random.usize(1..=6);
        self.declared(vec![vec![]; count], Type::Enum)
    }

    pub(super) fn declared(
        &mut self,
        variants: Vec<Vec<Type>>,
        make: impl FnOnce(Rc<Shape>) -> Type,
    ) -> Type {
        let ty = make(Rc::new(self.shape(variants)));
        self.shapes.push(ty.clone());
        ty
    }

    /// It is named for the next place in `shapes`.
    pub(super) fn shape(&mut self, variants: Vec<Vec<Type>>) -> Shape {
        let name = format!("T{}_{}", self.shapes.len(), self.seed);
        let mut value = self.pick(&[-1, -1, -1, 0, -4]);
        let variants = variants.into_iter().enumerate().map(|(tag, members)| {
            value += self.pick(&[1, 1, 1, 1, 1, 2, 70_000]);
            Variant { name: format!("V{tag}"), value, members }
        });
        Shape { name, variants: variants.collect(), hides_arguments: false }
    }
}

fn hides_arguments(ty: &Type) -> bool {
    ty.shape().is_some_and(|shape| shape.hides_arguments)
}
