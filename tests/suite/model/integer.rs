//! Integer types. Each step is computed exactly in `i128`, and then wrapped to its type.

use std::fmt;

#[derive(Clone, Copy, PartialEq)]
pub struct Type {
    pub width: u32,
    pub is_signed: bool,
}

impl Type {
    /// Narrowest first.
    pub fn all() -> impl Iterator<Item = Self> {
        [8, 16, 32, 64].into_iter().flat_map(|width| [false, true].map(|is_signed| Self { width, is_signed }))
    }

    pub fn min(self) -> i128 {
        if self.is_signed { -(1 << (self.width - 1)) } else { 0 }
    }

    pub fn max(self) -> i128 {
        self.min() + (1 << self.width) - 1
    }

    pub fn wrap(self, value: i128) -> i128 {
        value.wrapping_sub(self.min()).rem_euclid(1 << self.width) + self.min()
    }

    pub fn holds(self, other: Self) -> bool {
        self.min() <= other.min() && other.max() <= self.max()
    }

    pub fn stronger(self, other: Self) -> Option<Self> {
        Self::all().find(|ty| ty.holds(self) && ty.holds(other))
    }

    /// Nothing for a division by zero.
    pub fn apply(self, op: &str, a: i128, b: i128) -> Option<i128> {
        let count = b.rem_euclid(self.width.into());
        Some(self.wrap(match op {
            "+" => a + b,
            "-" => a - b,
            "*" => a.wrapping_mul(b),
            "/" => a.checked_div(b)?,
            "%" => a.checked_rem(b)?,
            "&" => a & b,
            "|" => a | b,
            "^" => a ^ b,
            "nand" => !(a & b),
            "nor" => !(a | b),
            "<<" => a << count,
            ">>" => a >> count,
            _ => Self { is_signed: true, ..self }.wrap(a) >> count,
        }))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}{}", if self.is_signed { 'i' } else { 'u' }, self.width)
    }
}
