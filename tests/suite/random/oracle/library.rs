//! The functions of `std`, of C and of `prelude.tct` that programs call, as their manuals describe them.

use super::value::{NOTHING, Value};
use super::{Flow, Oracle, Stop};
use crate::random::tree::{Name, Node};
use crate::random::types::Type;

impl<'a> Oracle<'a> {
    pub(super) fn library(&mut self, name: &str, call: &Node, arguments: &[Value]) -> Flow<'a> {
        let ty = &call.children.first().unwrap_or(call).ty;
        let result = match (name, arguments) {
            _ if name.starts_with("map") => return self.map_function(name, &call.ty, arguments),
            ("c_advance", _) => return self.c_advance(),
            ("apply" | "array::map" | "array::filter", [argument, function]) => {
                return self.higher_order(name, argument, function);
            }
            ("array::last", [array]) => array.parts().last().cloned(),
            ("hashes_agree", _) => Some(true.into()),
            ("math::min", [a, b]) => Some(if b.compare("<", a) { b } else { a }.clone()),
            ("math::max", [a, b]) => Some(if b.compare(">", a) { b } else { a }.clone()),
            ("copy_bytes", [Value::Pointer(to), Value::Pointer(from)]) => {
                let value = self.change_through(from)?.clone();
                *self.change_through(to)? = value;
                Some(NOTHING)
            }
            (_, [Value::Pointer(array), rest @ ..]) => {
                rearrange(name, self.change_through(array)?.parts_mut(), rest)
            }
            (_, [Value::Float(x), rest @ ..]) => Some(Value::Float(of_float(name, *x, rest)).convert(ty)),
            (_, [Value::Integer(x), rest @ ..]) => of_integer(name, *x, ty, rest),
            (_, [sequence, rest @ ..]) => {
                // A loop that joins with its last result would fill the memory in a few steps.
                if let ("text::join", [separator]) = (name, rest) {
                    self.spend(sequence.parts().len() * separator.parts().len())?;
                }
                let result = of_sequence(name, sequence, ty, rest);
                self.spend(if call.ty.is_growable() { result.parts().len() } else { 0 })?;
                Some(result)
            }
            (_, []) => None,
        };
        result.ok_or(Stop::Invalid)
    }

    fn c_advance(&mut self) -> Flow<'a> {
        let (number, row) = (self.slot(Name::Extern("c_number"))?, self.slot(Name::Extern("c_row"))?);
        let old = self.at(&[number]).integer();
        let item = self.at(&[row, (old & 3) as usize]);
        *item = Value::Integer(item.integer() ^ 9);
        *self.at(&[number]) = Value::Integer(old ^ 5);
        Ok(Value::Integer(old ^ 5))
    }
}

fn of_float(name: &str, x: f64, rest: &[Value]) -> f64 {
    match (name, rest) {
        ("math::abs", _) => x.abs(),
        ("math::sqrt", _) => x.sqrt(),
        ("math::floor", _) => x.floor(),
        ("math::ceil", _) => x.ceil(),
        ("math::round", _) => x.round(),
        ("fmod" | "fmodf", [Value::Float(y)]) => x % y,
        ("fma", [Value::Float(y), Value::Float(z)]) => x.mul_add(*y, *z),
        _ => unreachable!("`{name}` takes no float"),
    }
}

/// Nothing where C leaves the result undefined.
fn of_integer(name: &str, x: i128, ty: &Type, rest: &[Value]) -> Option<Value> {
    let (model, width) = (ty.model(), ty.width());
    let bits = Type::Unsigned(width).model().wrap(x);
    let rotated = |count: i128| model.wrap((bits << width | bits) >> count.rem_euclid(width.into()));
    Some(Value::Integer(match (name, rest) {
        ("abs" | "labs", _) if x == model.min() => return None,
        ("abs" | "labs" | "math::abs", _) => model.wrap(x.abs()),
        ("math::popcount", _) => bits.count_ones().into(),
        ("math::leading_zeros", _) => (bits.leading_zeros() + width - 128).into(),
        ("math::trailing_zeros", _) => bits.trailing_zeros().min(width).into(),
        ("math::rotate_left", [count]) => rotated(-count.integer()),
        ("math::rotate_right", [count]) => rotated(count.integer()),
        ("text::hex", _) => return Some(Value::text(format!("{bits:x}").as_bytes())),
        ("through_snprintf", _) => return Some(Value::text(x.to_string().as_bytes())),
        _ => unreachable!("`{name}` takes no integer"),
    }))
}

fn of_sequence(name: &str, sequence: &Value, ty: &Type, rest: &[Value]) -> Value {
    let parts = sequence.parts();
    match (name, rest) {
        ("strlen", _) => Value::Integer(printf(sequence).len() as i128),
        ("text::to_upper", _) => Value::text(&sequence.bytes().to_ascii_uppercase()),
        ("text::starts_with", [start]) => parts.starts_with(start.parts()).into(),
        ("text::contains", [needle]) => {
            (0..=parts.len()).any(|at| parts[at..].starts_with(needle.parts())).into()
        }
        ("text::join", [separator]) => {
            let shown: Vec<_> = parts.iter().map(|part| part.show(ty.element().expect("an array"))).collect();
            Value::text(&shown.join(&separator.bytes()[..]))
        }
        ("array::find", [item]) => {
            Value::option(parts.iter().position(|part| part == item).map(|at| Value::Integer(at as i128)))
        }
        ("distinct", _) => {
            let firsts = parts.iter().enumerate().filter(|&(at, part)| !parts[..at].contains(part));
            firsts.map(|(_, part)| part.clone()).collect()
        }
        _ => unreachable!("`{name}` takes no array"),
    }
}

fn rearrange(name: &str, items: &mut Vec<Value>, rest: &[Value]) -> Option<Value> {
    // The trap for a bad index has its place inside `std`, which the oracle does not know.
    let position = |at: &Value, limit| usize::try_from(at.integer()).ok().filter(|&at| at < limit);
    let count = items.len();
    match (name, rest) {
        ("array::reverse", _) => items.reverse(),
        ("array::truncate", [count]) => items.truncate(count.integer().try_into().unwrap_or(0)),
        ("array::insert", [at, item]) => items.insert(position(at, count + 1)?, item.clone()),
        ("array::remove", [at]) => return Some(items.remove(position(at, count)?)),
        ("array::swap", [first, second]) => {
            let (first, second) = (position(first, count)?, position(second, count)?);
            items.swap(first, second);
        }
        // A NaN has no place in an order.
        _ if items.iter().any(|item| item.compare("!=", item)) => return None,
        ("array::sort" | "sort_with_qsort", _) => {
            items.sort_by(|a, b| a.compare(">", b).cmp(&a.compare("<", b)))
        }
        ("sort_descending", _) => items.sort_by(|a, b| a.compare("<", b).cmp(&a.compare(">", b))),
        _ => unreachable!("`{name}` takes no pointer"),
    }
    Some(NOTHING)
}

/// What `%d` and its like, `%.3f` or `%s` writes. C shows the sign of a NaN, so the generator passes none.
pub(super) fn printf(value: &Value) -> Vec<u8> {
    match value {
        Value::Integer(value) => value.to_string().into(),
        Value::Float(value) => format!("{value:.3}").into(),
        _ => value.bytes().into_iter().take_while(|&byte| byte != 0).collect(),
    }
}
