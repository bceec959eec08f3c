//! The oracle's values, with their arithmetic and conversions as `docs/language.md` gives them.

use std::rc::Rc;

use num_bigint::BigUint;

use super::maps::Map;
use super::pointers::Pointer;
use crate::model::{SHIFTS, holds, vector};
use crate::random::types::Type;

#[derive(Clone, PartialEq)]
pub enum Value {
    Integer(i128),
    /// An `f32` is held exactly.
    Float(f64),
    Bits(BigUint),
    /// A variant and its members. Strings, arrays and structs are variant 0.
    Parts(usize, Rc<Vec<Value>>),
    Map(Rc<Map>),
    Pointer(Pointer),
    /// The position among the program's items.
    Function(usize),
    /// The position among the closures that the run has made.
    Closure(usize),
}

/// Also a null pointer and an unset function.
pub const NOTHING: Value = Value::Integer(0);

impl From<bool> for Value {
    fn from(holds: bool) -> Self {
        Self::Integer(holds.into())
    }
}

impl FromIterator<Value> for Value {
    fn from_iter<I: IntoIterator<Item = Value>>(parts: I) -> Self {
        Self::Parts(0, Rc::new(parts.into_iter().collect()))
    }
}

impl Value {
    pub fn text(bytes: &[u8]) -> Self {
        bytes.iter().map(|&byte| Self::Integer(byte.into())).collect()
    }

    pub fn option(payload: Option<Self>) -> Self {
        Self::Parts(payload.is_some().into(), Rc::new(Vec::from_iter(payload)))
    }

    pub fn default_of(ty: &Type) -> Self {
        match ty {
            Type::Float(_) => Self::Float(0.0),
            Type::Bits(_) => Self::Bits(BigUint::ZERO),
            Type::Text | Type::List(_) => Self::text(&[]),
            Type::Fixed(element, count) => vec![Self::default_of(element); *count].into_iter().collect(),
            Type::Map(..) => Self::Map(Rc::default()),
            Type::Enum(shape) => Self::Integer(shape.variants[0].value),
            Type::Struct(..) => ty.members(0).iter().map(Self::default_of).collect(),
            Type::Union(..) => {
                let tag = ty.default_variant();
                Self::Parts(tag, Rc::new(ty.members(tag).iter().map(Self::default_of).collect()))
            }
            _ => NOTHING,
        }
    }

    /// A vector that is too large for an index or a count stays too large.
    pub fn integer(&self) -> i128 {
        match self {
            Self::Integer(value) => *value,
            Self::Bits(value) => value.try_into().unwrap_or(i128::MAX),
            _ => unreachable!("the tree is well typed"),
        }
    }

    pub fn count(&self) -> u64 {
        self.integer().try_into().unwrap_or(u64::MAX)
    }

    /// Truncated, or extended by its sign.
    pub fn bits(&self, width: u32) -> BigUint {
        vector::ones(width.into())
            & match self {
                Self::Bits(value) => value.clone(),
                _ => vector::extend_sign((self.integer() as u128).into(), 128, width.into()),
            }
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.parts().iter().map(|byte| byte.integer() as u8).collect()
    }

    /// Those of a map are its values.
    pub fn parts(&self) -> &[Value] {
        match self {
            Self::Parts(_, parts) => parts,
            Self::Map(map) => &map.values,
            _ => unreachable!("the tree is well typed"),
        }
    }

    pub fn parts_mut(&mut self) -> &mut Vec<Value> {
        match self {
            Self::Parts(_, parts) => Rc::make_mut(parts),
            Self::Map(map) => &mut Rc::make_mut(map).values,
            _ => unreachable!("the tree is well typed"),
        }
    }

    pub fn convert(&self, ty: &Type) -> Self {
        let model = ty.model();
        match (self, ty) {
            (&Self::Integer(value), Type::Float(32)) => Self::Float((value as f32).into()),
            (&Self::Integer(value), Type::Float(_)) => Self::Float(value as f64),
            (&Self::Float(value), Type::Float(32)) => Self::Float((value as f32).into()),
            (&Self::Float(value), Type::Float(_)) => Self::Float(value),
            (&Self::Float(value), _) => Self::Integer((value as i128).clamp(model.min(), model.max())),
            (_, Type::Function(..) | Type::Text | Type::List(_)) => self.clone(),
            (_, Type::Bool) => (self.integer() != 0).into(),
            (_, &Type::Bits(width)) => Self::Bits(self.bits(width)),
            (Self::Bits(_), _) => Self::Integer(model.wrap(Self::Bits(self.bits(64)).integer())),
            _ => Self::Integer(model.wrap(self.integer())),
        }
    }

    /// The bits from `low` up, read as `ty`.
    pub fn field(&self, low: u32, ty: &Type) -> Self {
        Self::Bits(self.bits(low + ty.width()) >> low).convert(ty)
    }

    pub fn compare(&self, operator: &str, other: &Self) -> bool {
        match (self, other) {
            _ if matches!(operator, "==" | "!=") => (self == other) == (operator == "=="),
            (Self::Integer(a), Self::Integer(b)) => holds(operator, a, b),
            (Self::Float(a), Self::Float(b)) => holds(operator, a, b),
            (Self::Bits(a), Self::Bits(b)) => holds(operator, a, b),
            _ => match self.parts().iter().zip(other.parts()).find(|(a, b)| a != b) {
                Some((a, b)) => a.compare(operator, b),
                None => holds(operator, self.parts().len(), other.parts().len()),
            },
        }
    }

    /// The result in `ty`, or nothing for a division by zero.
    pub fn arithmetic(&self, operator: &str, other: &Self, ty: &Type) -> Option<Self> {
        match (self, other) {
            (Self::Float(a), Self::Float(b)) => {
                // An `f64` has over twice the digits of an `f32`, so rounding twice gives the same result as once.
                let result = match operator {
                    "+" => a + b,
                    "-" => a - b,
                    "*" => a * b,
                    _ => a / b,
                };
                Some(Self::Float(result).convert(ty))
            }
            (Self::Bits(a), _) if SHIFTS.contains(&operator) => {
                Some(Self::Bits(vector::shift(operator, a.clone(), other.count(), ty.width().into())))
            }
            (Self::Bits(a), Self::Bits(b)) => {
                vector::arithmetic(operator, a, b, ty.width().into()).map(Self::Bits)
            }
            _ => ty.model().apply(operator, self.integer(), other.integer()).map(Self::Integer),
        }
    }
}
