//! Random types, and literals of each that favour the values at which arithmetic goes wrong.

use std::rc::Rc;

use super::Generator;
use crate::random::tree::{COLORS, I64, Kind, Node, Shape, Type, integer};

const SPECIAL_FLOATS: [f64; 10] =
    [0.0, -0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 2147483648.0, -9.3e18, 1.9e19, 1e-40, 16777217.0];

impl Generator {
    pub(super) fn choose_palette(&mut self, only_numbers: bool) {
        self.palette = self.several(2, 2, Self::number_type);
        for _ in 0..if only_numbers { 0 } else { self.random.usize(1..=3) } {
            let ty = self.derived_type();
            self.palette.push(ty);
        }
    }

    pub(super) fn integer_type(&mut self) -> Type {
        let width = self.pick(&[8, 16, 32, 32, 64, 64]);
        if self.chance(55) { Type::Signed(width) } else { Type::Unsigned(width) }
    }

    pub(super) fn number_type(&mut self) -> Type {
        if self.chance(22) { Type::Float(self.pick(&[32, 64])) } else { self.integer_type() }
    }

    pub(super) fn any_type(&mut self) -> Type {
        match self.random.u8(..20) {
            0 => Type::Bool,
            1 => I64,
            2 => self.number_type(),
            _ => self.pick(&self.palette.clone()),
        }
    }

    fn derived_type(&mut self) -> Type {
        let inner = Rc::new(if self.chance(50) {
            self.any_type()
        } else {
            self.palette[self.palette.len() - 1].clone()
        });
        let name = format!("T{}_{}", self.shapes.len(), self.seed);
        let ty = match self.random.u8(..20) {
            0..6 => Type::List(inner),
            6..8 => Type::Fixed(inner, self.random.usize(1..=5)),
            8..11 => Type::Text,
            11..15 => {
                Type::Struct(Rc::new(Shape { name, variants: vec![self.several(1, 4, Self::any_type)] }))
            }
            15..17 => {
                let variants = self.several(2, 4, |this| this.several(0, 2, Self::any_type));
                Type::Union(Rc::new(Shape { name, variants }))
            }
            17 => Type::Option(inner),
            18 => Type::Bits(self.pick(&[2, 7, 8, 13, 32, 33, 63, 64, 65, 100])),
            _ => self.pick(&[Type::Char, Type::Enum, Type::Bool]),
        };
        if let Type::Struct(_) | Type::Union(_) = ty {
            self.shapes.push(ty.clone());
        }
        ty
    }

    /// A literal that the optimiser most often cannot see.
    pub(super) fn input(&mut self, ty: &Type) -> Node {
        let literal = self.literal(ty);
        self.hide(literal)
    }

    pub(super) fn hide(&mut self, value: Node) -> Node {
        if self.frame.is_pure || self.chance(20) {
            value
        } else {
            Kind::Opaque.of(&value.ty.clone(), [value])
        }
    }

    pub(super) fn literal(&mut self, ty: &Type) -> Node {
        let value = match ty {
            Type::Bool => self.random.i128(0..2),
            Type::Char => self.random.i128(97..103),
            Type::Enum => self.pick(&COLORS).1,
            Type::Signed(_) | Type::Unsigned(_) | Type::Bits(_) => match self.random.u8(..10) {
                0..5 => self.random.i128(0..10),
                5 => self.random.i128(-9..0),
                6 => self.pick(&[ty.limits().0, ty.limits().1]),
                7 => (1 << self.random.u32(..ty.width())) + self.random.i128(-1..=1),
                _ => self.random.i128(..),
            },
            Type::Float(width) => {
                let value = match self.random.u8(..40) {
                    0 => self.pick(&SPECIAL_FLOATS),
                    1..20 => self.random.i8(-8..=8).into(),
                    _ => f64::from(self.random.i16(..)) / 100.0,
                };
                return Kind::Float(if *width == 32 { (value as f32).into() } else { value }).of(ty, []);
            }
            Type::Text => {
                let most = self.pick(&[2, 5, 20]);
                let letters = self.several(1, most, |this| this.random.char('a'..='d'));
                return Kind::Text(letters.into_iter().collect()).of(ty, []);
            }
            _ => return self.build(ty, Self::literal),
        };
        integer(ty, value)
    }

    /// An array, struct or union, with members from `member`.
    pub(super) fn build(&mut self, ty: &Type, mut member: impl FnMut(&mut Self, &Type) -> Node) -> Node {
        let (tag, members) = match ty {
            Type::Fixed(element, count) => (0, vec![Type::clone(element); *count]),
            Type::List(element) => (0, vec![Type::clone(element); self.random.usize(1..=4)]),
            _ => self.pick(&ty.variants().into_iter().enumerate().collect::<Vec<_>>()),
        };
        Kind::Build(tag).of(ty, members.iter().map(|ty| member(self, ty)).collect::<Vec<_>>())
    }
}
