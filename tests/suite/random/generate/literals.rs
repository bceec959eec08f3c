//! Literals of each type, which favour the values at which arithmetic goes wrong.

use super::Generator;
use super::places::Purpose;
use crate::model::vector::sample_value;
use crate::random::tree::{Kind, Node, address, integer, map_literal};
use crate::random::types::Type;

const SPECIAL_FLOATS: [f64; 10] =
    [0.0, -0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 2147483648.0, -9.3e18, 1.9e19, 1e-40, 16777217.0];
/// Those that are escaped, and those at the ends of each length in UTF-8.
const SPECIAL_CHARACTERS: &str = "\0\t\"'\\\u{7f}\u{80}\u{7ff}\u{800}\u{d7ff}\u{ffff}\u{10000}\u{10ffff}";
/// From this depth on, a literal takes the smallest form that its type has.
pub const MOST_NESTING: u32 = 3;

impl Generator {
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
            Type::Char => u32::from(self.character()).into(),
            Type::Enum(shape) => shape.variants[self.random.usize(..shape.variants.len())].value,
            Type::Signed(_) | Type::Unsigned(_) => match self.random.u8(..10) {
                0..4 => self.random.i128(0..10),
                4 | 5 => self.random.i128(-9..0),
                6 => self.pick(&[ty.model().min(), ty.model().max()]),
                7 => (1 << self.random.u32(..ty.width())) + self.random.i128(-1..=1),
                _ => self.random.i128(..),
            },
            &Type::Bits(width) => {
                return Kind::BitString(sample_value(&mut self.random, width.into())).of(ty, []);
            }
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
                return Kind::Text(String::from_iter(self.several(1, most, Self::character)).into())
                    .of(ty, []);
            }
            Type::Function(..) => {
                if let Some(lambda) = self.chance(15).then(|| self.lambda_pointer(ty)).flatten() {
                    return lambda;
                }
                let callees = self.callable().into_iter().map(|signature| signature.callee);
                return self.pick(&callees.filter(|callee| callee.ty == *ty).collect::<Vec<_>>());
            }
            Type::Pointer(target) => match self.place_of(target, Purpose::Address, 0) {
                Some(place) => return address(place),
                None => 0,
            },
            Type::Map(key, value) => {
                let count = self.pick(&[0, 1, 1, 2, 2, if self.nesting == 0 { 6 } else { 1 }]);
                self.nesting += 1;
                let [mut keys, values] =
                    [key, value].map(|ty| self.several(count, count, |this| this.literal(ty)));
                keys.iter_mut().zip(self.usual_keys(key)).for_each(|(key, usual)| *key = usual);
                self.nesting -= 1;
                return map_literal(ty, keys, values);
            }
            _ => return self.build(ty, Self::literal),
        };
        integer(ty, value)
    }

    /// Each kind of constant that a division is rewritten for.
    pub(super) fn divisor(&mut self, ty: &Type) -> Node {
        let size = match self.random.u8(..6) {
            0..3 => 1 << self.random.u32(1..4),
            3 => 1 << self.random.u32(..ty.width()),
            _ => self.pick(&[3, 5, 7, 10, 14, 100, 641, 1_000_000_007]),
        };
        integer(ty, if self.chance(15) { -size } else { size })
    }

    fn character(&mut self) -> char {
        if self.chance(92) {
            self.random.char('a'..='d')
        } else {
            self.pick(&Vec::from_iter(SPECIAL_CHARACTERS.chars()))
        }
    }

    /// The field that a literal starts with.
    pub(super) fn first_field(&mut self, record: &Type) -> usize {
        if record.is_tuple() { 0 } else { self.random.usize(..record.members(0).len()) }
    }

    /// An array, struct or union, with members from `member`.
    pub(super) fn build(&mut self, ty: &Type, mut member: impl FnMut(&mut Self, &Type) -> Node) -> Node {
        let is_deep = self.nesting >= MOST_NESTING;
        let (kind, members) = match ty {
            Type::Fixed(element, count) => (Kind::Build(0), vec![Type::clone(element); *count]),
            Type::List(element) => {
                let count = if is_deep { 1 } else { self.random.usize(1..=4) };
                (Kind::Build(0), vec![Type::clone(element); count])
            }
            Type::Struct(..) => {
                let mut fields = ty.members(0);
                let first = self.first_field(ty);
                fields.rotate_left(first);
                (Kind::Record(first), fields)
            }
            _ => {
                let tag =
                    if is_deep { ty.default_variant() } else { self.random.usize(..ty.variants().len()) };
                (Kind::Build(tag), ty.members(tag))
            }
        };
        self.nesting += 1;
        let members: Vec<_> = members.iter().map(|ty| member(self, ty)).collect();
        self.nesting -= 1;
        kind.of(ty, members)
    }
}
