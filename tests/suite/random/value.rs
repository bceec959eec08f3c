//! The oracle's values: their arithmetic, conversions and printed form, as `docs/language.md` gives them.

use std::cmp::Ordering;
use std::fmt::LowerExp;
use std::rc::Rc;
use std::str::FromStr;

use super::tree::{COLORS, Type};

#[derive(Clone, PartialEq)]
pub enum Value {
    Integer(i128),
    /// An `f32` is held exactly.
    Float(f64),
    /// A variant and its members. Strings, arrays and structs are variant 0.
    Parts(usize, Rc<Vec<Value>>),
    /// A variable's slot, then the member to take at each level.
    Pointer(Vec<usize>),
    /// The position among the program's items.
    Function(usize),
}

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
    pub fn text(text: &str) -> Self {
        text.bytes().map(|byte| Self::Integer(byte.into())).collect()
    }

    pub fn default_of(ty: &Type) -> Self {
        match ty {
            Type::Float(_) => Self::Float(0.0),
            Type::Text | Type::List(_) => Self::text(""),
            Type::Fixed(element, count) => vec![Self::default_of(element); *count].into_iter().collect(),
            _ => ty.variants().first().map_or(NOTHING, |first| first.iter().map(Self::default_of).collect()),
        }
    }

    pub fn integer(&self) -> i128 {
        let Self::Integer(value) = self else { unreachable!("the tree is well typed") };
        *value
    }

    pub fn parts(&self) -> &[Value] {
        let Self::Parts(_, parts) = self else { unreachable!("the tree is well typed") };
        parts
    }

    pub fn parts_mut(&mut self) -> &mut Vec<Value> {
        let Self::Parts(_, parts) = self else { unreachable!("the tree is well typed") };
        Rc::make_mut(parts)
    }

    pub fn convert(&self, ty: &Type) -> Self {
        match (self, ty) {
            (&Self::Integer(value), Type::Float(32)) => Self::Float((value as f32).into()),
            (&Self::Integer(value), Type::Float(_)) => Self::Float(value as f64),
            (&Self::Float(value), Type::Float(32)) => Self::Float((value as f32).into()),
            (&Self::Float(value), Type::Float(_)) => Self::Float(value),
            (&Self::Float(value), _) => Self::Integer((value as i128).clamp(ty.limits().0, ty.limits().1)),
            (_, Type::Bool) => (self.integer() != 0).into(),
            _ => Self::Integer(ty.wrap(self.integer())),
        }
    }

    pub fn compare(&self, operator: &str, other: &Self) -> bool {
        let order = || match (self, other) {
            (Self::Float(a), Self::Float(b)) => a.partial_cmp(b),
            (Self::Integer(a), Self::Integer(b)) => a.partial_cmp(b),
            _ => self.parts().iter().map(Self::integer).partial_cmp(other.parts().iter().map(Self::integer)),
        };
        match operator {
            "==" => self == other,
            "!=" => self != other,
            "<" => order().is_some_and(Ordering::is_lt),
            "<=" => order().is_some_and(Ordering::is_le),
            ">" => order().is_some_and(Ordering::is_gt),
            _ => order().is_some_and(Ordering::is_ge),
        }
    }

    /// The result in `ty`, or nothing for a division by zero.
    pub fn arithmetic(&self, operator: &str, other: &Self, ty: &Type) -> Option<Self> {
        if let (Self::Float(a), Self::Float(b)) = (self, other) {
            // An `f64` has over twice the digits of an `f32`, so rounding twice gives the same result as once.
            let result = match operator {
                "+" => a + b,
                "-" => a - b,
                "*" => a * b,
                _ => a / b,
            };
            return Some(Self::Float(result).convert(ty));
        }
        let (a, b) = (self.integer(), other.integer());
        let width = i128::from(ty.width());
        let count = match ty {
            Type::Bits(_) if (0..width).contains(&b) => b,
            Type::Bits(_) => width,
            _ => b.rem_euclid(width),
        };
        Some(Self::Integer(ty.wrap(match operator {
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
            _ => Type::Signed(ty.width()).wrap(a) >> count,
        })))
    }

    pub fn show(&self, ty: &Type) -> String {
        match (self, ty) {
            (&Self::Float(value), Type::Float(32)) => show_float(value as f32),
            (&Self::Float(value), _) => show_float(value),
            (&Self::Integer(value), Type::Bool) => (value != 0).to_string(),
            (&Self::Integer(value), Type::Char) => char::from(value as u8).to_string(),
            (&Self::Integer(value), Type::Enum) => {
                format!("Color::{}", COLORS.iter().find(|color| color.1 == value).expect("a colour").0)
            }
            (Self::Integer(value), &Type::Bits(width)) => format!("{value:00$b}", width as usize),
            (Self::Integer(value), _) => value.to_string(),
            (_, Type::Text) => self.parts().iter().map(|byte| char::from(byte.integer() as u8)).collect(),
            (_, Type::Fixed(element, _) | Type::List(element)) => {
                let elements: Vec<_> = self.parts().iter().map(|part| part.show_inside(element)).collect();
                format!("{{{}}}", elements.join(", "))
            }
            (Self::Parts(tag, parts), _) => show_members(ty, *tag, parts),
            _ => unreachable!("no pointer is printed"),
        }
    }

    fn show_inside(&self, ty: &Type) -> String {
        match ty {
            Type::Text => format!("\"{}\"", self.show(ty)),
            Type::Char => format!("'{}'", self.show(ty)),
            _ => self.show(ty),
        }
    }
}

fn show_members(ty: &Type, tag: usize, parts: &[Value]) -> String {
    let (name, variants) = (ty.variant_name(tag), ty.variants());
    let members = parts.iter().zip(&variants[tag]).map(|(part, ty)| part.show_inside(ty));
    if let Type::Struct(_) = ty {
        let fields: Vec<_> = members.enumerate().map(|(at, text)| format!("f{at}: {text}")).collect();
        format!("{name} {{ {} }}", fields.join(", "))
    } else if parts.is_empty() {
        name
    } else {
        format!("{name}({})", members.collect::<Vec<_>>().join(", "))
    }
}

fn show_float<F: LowerExp + FromStr + PartialEq>(value: F) -> String {
    let shortest = format!("{value:e}").to_lowercase();
    let Some((mantissa, exponent)) = shortest.split_once('e') else { return shortest };
    // Of two shortest forms that are equally near, Rust takes the larger and Tercet the even one.
    let nearest = format!("{value:.0$e}", mantissa.matches(char::is_numeric).count() - 1);
    let scientific = if nearest.parse().is_ok_and(|read: F| read == value) { &nearest } else { &shortest };
    let Ok(exponent @ -7..21) = exponent.parse::<isize>() else { return scientific.clone() };
    let digits: String = scientific.chars().take_while(|&c| c != 'e').filter(char::is_ascii_digit).collect();
    let point = exponent.max(0).unsigned_abs() + 1;
    let padded = format!("{:0<1$}", "0".repeat(exponent.min(0).unsigned_abs()) + &digits, point + 1);
    format!("{}{}.{}", if mantissa.starts_with('-') { "-" } else { "" }, &padded[..point], &padded[point..])
}
