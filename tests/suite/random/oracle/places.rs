//! Places, pointers and assignment. A place is a path: a variable's slot, then the member to take at each level.

use num_bigint::BigUint;

use super::value::Value;
use super::{Flow, Oracle, Stop, trap};
use crate::model::vector::ones;
use crate::random::tree::{Kind, Name, Node};
use crate::random::types::Type;

/// A target whose subexpressions are evaluated, but whose indices are not yet checked.
struct Target<'a> {
    node: &'a Node,
    root: Vec<usize>,
    steps: Vec<(&'a Node, i128)>,
}

/// A whole value, or the bits of one from `low` up.
struct Place<'a> {
    path: Vec<usize>,
    low: Option<u32>,
    ty: &'a Type,
    whole_type: &'a Type,
}

fn check_index(node: &Node, index: i128, length: usize) -> Flow<'_, usize> {
    match usize::try_from(index) {
        Ok(index) if index < length => Ok(index),
        _ if node.children[0].ty.is_pointer() => Err(Stop::Invalid),
        _ => Err(trap(node, format!("index {index} is out of bounds for length {length}"))),
    }
}

/// The element or bit that `node` takes from `whole`.
pub(super) fn select<'a>(node: &'a Node, whole: &Value, index: i128) -> Flow<'a> {
    Ok(match node.children[0].ty {
        Type::Bits(width) => whole.field(check_index(node, index, width as usize)? as u32, &node.ty),
        _ => whole.parts()[check_index(node, index, whole.parts().len())?].clone(),
    })
}

pub(super) fn distance<'a>(start: &[usize], end: &[usize]) -> Flow<'a> {
    match (start, end) {
        ([array @ .., start], [same @ .., end]) if array == same && !array.is_empty() => {
            Ok(Value::Integer(*end as i128 - *start as i128))
        }
        _ => Err(Stop::Invalid),
    }
}

impl<'a> Oracle<'a> {
    pub(super) fn assign(
        &mut self,
        node: &'a Node,
        target: &'a Node,
        operator: &str,
        value: &'a Node,
    ) -> Flow<'a> {
        let (targets, value) = (self.targets(target)?, self.evaluate(value)?);
        let places: Vec<_> = targets.into_iter().map(|target| self.find(target)).collect::<Flow<_>>()?;
        if let [place] = &places[..] {
            let old = self.read(place);
            let new = self.operate(node, &old, operator, &value)?;
            self.write(place, new.clone());
            return Ok(new);
        }
        let joined = |oracle: &mut Self| {
            let join =
                |high, place: &Place| high << place.ty.width() | oracle.read(place).bits(place.ty.width());
            Value::Bits(places.iter().fold(BigUint::ZERO, join))
        };
        let old = joined(self);
        let (new, mut low) = (self.operate(node, &old, operator, &value)?, node.ty.width());
        for place in &places {
            low -= place.ty.width();
            self.write(place, new.field(low, place.ty));
        }
        // The language does not say which of two parts that overlap is stored last.
        if joined(self) == new { Ok(new) } else { Err(Stop::Invalid) }
    }

    pub(super) fn load(&mut self, node: &'a Node) -> Flow<'a> {
        let place = self.target(node).and_then(|target| self.find(target))?;
        Ok(self.read(&place))
    }

    pub(super) fn locate(&mut self, node: &'a Node) -> Flow<'a, Vec<usize>> {
        Ok(self.target(node).and_then(|target| self.find(target))?.path)
    }

    /// A pointer to an element, moved within its array.
    pub(super) fn advance(&mut self, pointer: &Value, count: i128) -> Flow<'a> {
        let Value::Pointer(path) = pointer else { return Err(Stop::Invalid) };
        let [array @ .., start] = &path[..] else { return Err(Stop::Invalid) };
        let end = usize::try_from(*start as i128 + count).ok();
        let end = end.filter(|&end| !array.is_empty() && end < self.at(array).parts().len());
        Ok(Value::Pointer([array, &[end.ok_or(Stop::Invalid)?]].concat()))
    }

    pub(super) fn slot(&self, name: Name) -> Flow<'a, usize> {
        self.slots.iter().rposition(|slot| slot.0 == name).ok_or(Stop::Invalid)
    }

    pub(super) fn at(&mut self, path: &[usize]) -> &mut Value {
        path[1..].iter().fold(&mut self.slots[path[0]].1, |value, &step| &mut value.parts_mut()[step])
    }

    /// The parts of a concatenation, highest first, or else the one target.
    fn targets(&mut self, node: &'a Node) -> Flow<'a, Vec<Target<'a>>> {
        let (Kind::Binary("@"), [high, low]) = (&node.kind, &node.children[..]) else {
            return Ok(vec![self.target(node)?]);
        };
        let mut targets = self.targets(high)?;
        targets.extend(self.targets(low)?);
        Ok(targets)
    }

    fn target(&mut self, node: &'a Node) -> Flow<'a, Target<'a>> {
        let at = |root| Target { node, root, steps: vec![] };
        let (mut target, step) = match (&node.kind, &node.children[..]) {
            (Kind::Variable(name), _) => (at(vec![self.slot(*name)?]), None),
            (Kind::Field(at), [record]) => (self.target(record)?, Some(*at as i128)),
            (Kind::BitRange(low), [vector]) => (self.target(vector)?, Some(i128::from(*low))),
            (Kind::Index | Kind::Bit, [whole, at]) if !whole.ty.is_pointer() => {
                (self.target(whole)?, Some(self.evaluate(at)?.integer()))
            }
            (Kind::Index | Kind::Follow | Kind::Pun, [pointer, offset @ ..]) => {
                let Value::Pointer(mut root) = self.evaluate(pointer)? else { return Err(Stop::Invalid) };
                let mut step = self.evaluate_all(offset)?.pop().map(|offset| offset.integer());
                if node.kind == Kind::Index {
                    step = step.zip(root.pop()).map(|(offset, start)| offset + start as i128);
                }
                (at(root), step)
            }
            _ => return Err(Stop::Invalid),
        };
        target.steps.extend(step.map(|step| (node, step)));
        Ok(Target { node, ..target })
    }

    fn find(&mut self, Target { node, root, steps }: Target<'a>) -> Flow<'a, Place<'a>> {
        let mut place = Place { path: root, low: None, ty: &node.ty, whole_type: &node.ty };
        for (node, step) in steps {
            let (whole, unit) = match &node.children[0].ty {
                vector @ Type::Bits(_) => (vector, 1),
                Type::Pointer(whole) if node.kind == Kind::Pun => (&**whole, node.ty.width()),
                _ => {
                    let length = self.at(&place.path).parts().len();
                    place.path.push(check_index(node, step, length)?);
                    continue;
                }
            };
            let low = check_index(node, step, (whole.width() / unit) as usize)? as u32 * unit;
            if place.low.is_none() {
                place.whole_type = whole;
            }
            *place.low.get_or_insert(0) += low;
        }
        Ok(place)
    }

    fn read(&mut self, place: &Place) -> Value {
        let whole = self.at(&place.path);
        place.low.map_or_else(|| whole.clone(), |low| whole.field(low, place.ty))
    }

    fn write(&mut self, place: &Place, value: Value) {
        let (whole, width) = (self.at(&place.path), place.ty.width());
        let Some(low) = place.low else { return *whole = value };
        let filled = whole.bits(place.whole_type.width()) | ones(width.into()) << low;
        let zeros = value.bits(width) ^ ones(width.into());
        *whole = Value::Bits(filled ^ zeros << low).convert(place.whole_type);
    }
}
