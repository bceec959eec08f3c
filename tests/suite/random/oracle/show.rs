//! How values print. A string may hold any bytes, so the result is bytes too.

use std::fmt::LowerExp;
use std::str::FromStr;

use super::value::Value;
use crate::model::vector::digits;
use crate::random::types::Type;

impl Value {
    pub fn show(&self, ty: &Type) -> Vec<u8> {
        match (self, ty) {
            (&Self::Float(value), Type::Float(32)) => show_float(value as f32).into(),
            (&Self::Float(value), _) => show_float(value).into(),
            (Self::Bits(value), _) => digits(value, ty.width().into()).into(),
            (&Self::Integer(value), Type::Bool) => (value != 0).to_string().into(),
            (&Self::Integer(value), Type::Char) => {
                char::from_u32(value as u32).expect("a character").to_string().into()
            }
            (&Self::Integer(value), Type::Enum(shape)) => {
                let variant = shape.variants.iter().find(|variant| variant.value == value);
                format!("{}::{}", shape.name, variant.expect("a variant").name).into()
            }
            (Self::Integer(value), _) => value.to_string().into(),
            (_, Type::Text) => self.bytes(),
            (_, Type::Fixed(element, _) | Type::List(element)) => {
                listed("{", self.parts().iter().map(|part| part.show_inside(element)), "}")
            }
            (Self::Map(map), Type::Map(key_type, value_type)) => {
                let entry = |(key, value): (&Value, &Value)| {
                    [key.show_inside(key_type), value.show_inside(value_type)].join(&b": "[..])
                };
                listed("{", map.entries().map(entry), "}")
            }
            (Self::Parts(tag, parts), _) => show_members(ty, *tag, parts),
            _ => unreachable!("no pointer is printed"),
        }
    }

    pub(super) fn show_inside(&self, ty: &Type) -> Vec<u8> {
        let quote = match ty {
            Type::Text => b'"',
            Type::Char => b'\'',
            _ => return self.show(ty),
        };
        let escaped = self.show(ty).into_iter().flat_map(|byte| match byte {
            0 => b"\\0".to_vec(),
            _ if byte.is_ascii_control() || byte == b'\\' || byte == quote => byte.escape_ascii().collect(),
            _ => vec![byte],
        });
        [quote].into_iter().chain(escaped).chain([quote]).collect()
    }
}

fn listed(before: &str, items: impl Iterator<Item = Vec<u8>>, after: &str) -> Vec<u8> {
    [before.as_bytes(), &items.collect::<Vec<_>>().join(&b", "[..]), after.as_bytes()].concat()
}

fn show_members(ty: &Type, tag: usize, parts: &[Value]) -> Vec<u8> {
    let shape = ty.shape().expect("a struct or union");
    let (name, variant) = (&shape.name, &shape.variants[tag].name);
    let members = parts.iter().zip(ty.members(tag)).map(|(part, ty)| part.show_inside(&ty));
    if ty.is_tuple() {
        listed("(", members, ")")
    } else if let Type::Struct(..) = ty {
        let fields = members.enumerate().map(|(at, text)| [format!("f{at}: ").into(), text].concat());
        listed(&format!("{name} {{ "), fields, " }")
    } else if parts.is_empty() {
        format!("{name}::{variant}").into()
    } else {
        listed(&format!("{name}::{variant}("), members, ")")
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
