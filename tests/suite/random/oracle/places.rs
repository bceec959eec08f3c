//! Places, and their reading and assignment. A place is a path: a variable's slot, then the member to take at each level.

use num_bigint::BigUint;

use super::pointers::{LeaseId, Pointer};
use super::value::Value;
use super::{Flow, Oracle, Stop, trap};
use crate::model::vector::ones;
use crate::random::tree::{Kind, Name, Node};
use crate::random::types::Type;

/// A target whose subexpressions are evaluated, but whose indices are not yet checked.
pub(super) struct Target<'a> {
    node: &'a Node,
    root: Vec<usize>,
    /// That of the pointer which gave the root, if one did.
    lease: Option<LeaseId>,
    steps: Vec<(&'a Node, i128)>,
}

/// A whole value, or the bits of one from `low` up.
struct Place<'a> {
    path: Vec<usize>,
    /// How much of the path leads to the innermost string or array that the target indexes.
    owner: Option<usize>,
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

    /// The value of a place as a whole, which is a copy.
    pub(super) fn copy(&mut self, node: &'a Node) -> Flow<'a> {
        let (value, path) = self.inspect(node)?;
        path.inspect(|path| self.leases.end_within(path));
        Ok(value)
    }

    /// The value of an operand that is only looked into, and its path if it is a place.
    pub(super) fn inspect(&mut self, node: &'a Node) -> Flow<'a, (Value, Option<Vec<usize>>)> {
        let inside = |path: Option<Vec<usize>>, step| path.map(|path| [&path[..], &[step]].concat());
        Ok(match (&node.kind, &node.children[..]) {
            (Kind::Variable(name), _) => {
                let slot = self.slot(*name)?;
                (self.slots[slot].1.clone(), Some(vec![slot]))
            }
            (&Kind::Field(at), [record]) => {
                let (record, path) = self.inspect(record)?;
                (record.parts()[at].clone(), inside(path, at))
            }
            (Kind::Index, [array, at]) if !array.ty.is_pointer() => {
                let ((array, path), changes) = (self.inspect(array)?, self.changes);
                let at = self.evaluate(at)?.integer();
                if let Some(path) = path.as_ref().filter(|_| self.changes != changes) {
                    self.leases.weaken_within(path);
                }
                (select(node, &array, at)?, inside(path, at as usize))
            }
            (Kind::Index | Kind::Follow | Kind::Pun, _) => {
                let place = self.target(node).and_then(|target| self.find(target))?;
                (self.read(&place), Some(place.path))
            }
            _ => (self.evaluate(node)?, None),
        })
    }

    pub(super) fn address(&mut self, place: &'a Node) -> Flow<'a, Pointer> {
        self.target(place).and_then(|target| self.point_to(target))
    }

    pub(super) fn point_to(&mut self, target: Target<'a>) -> Flow<'a, Pointer> {
        let (outer, Place { path, owner, .. }) = (target.lease, self.find(target)?);
        let lease = match owner {
            Some(owner) => self.leases.on_storage_of(&path[..owner]),
            None => outer.unwrap_or_else(|| self.leases.on_variable(path[0])),
        };
        // Each array on the way gets its own storage.
        self.changes += 1;
        Ok(Pointer { path, lease })
    }

    pub(super) fn slot(&self, name: Name) -> Flow<'a, usize> {
        let name = if let Name::ImportedExtern(name) = name { Name::Extern(name) } else { name };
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

    pub(super) fn target(&mut self, node: &'a Node) -> Flow<'a, Target<'a>> {
        let at = |root, lease| Target { node, root, lease, steps: vec![] };
        let (mut target, step) = match (&node.kind, &node.children[..]) {
            (Kind::Variable(name), _) => (at(vec![self.slot(*name)?], None), None),
            (Kind::Field(at), [record]) => (self.target(record)?, Some(*at as i128)),
            (Kind::BitRange(low), [vector]) => (self.target(vector)?, Some(i128::from(*low))),
            (Kind::Index | Kind::Bit, [whole, at]) if !whole.ty.is_pointer() => {
                (self.target(whole)?, Some(self.evaluate(at)?.integer()))
            }
            (Kind::Index | Kind::Follow | Kind::Pun, [pointer, offset @ ..]) => {
                let Value::Pointer(Pointer { path: mut root, lease }) = self.evaluate(pointer)? else {
                    return Err(Stop::Invalid);
                };
                let mut step = self.evaluate_all(offset)?.pop().map(|offset| offset.integer());
                if node.kind == Kind::Index {
                    step = step.zip(root.pop()).map(|(offset, start)| offset + start as i128);
                }
                (at(root, Some(lease)), step)
            }
            _ => return Err(Stop::Invalid),
        };
        target.steps.extend(step.map(|step| (node, step)));
        Ok(Target { node, ..target })
    }

    fn find(&mut self, Target { node, root, lease, steps }: Target<'a>) -> Flow<'a, Place<'a>> {
        lease.map_or(Ok(()), |lease| self.leases.check(lease))?;
        let mut place = Place { path: root, owner: None, low: None, ty: &node.ty, whole_type: &node.ty };
        for (node, step) in steps {
            let (whole, unit) = match &node.children[0].ty {
                vector @ Type::Bits(_) => (vector, 1),
                Type::Pointer(whole) if node.kind == Kind::Pun => (&**whole, node.ty.width()),
                whole => {
                    if whole.is_growable() {
                        place.owner = Some(place.path.len());
                    }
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
        self.leases.end_within(&place.path);
        self.changes += 1;
        let (whole, width) = (self.at(&place.path), place.ty.width());
        let Some(low) = place.low else { return *whole = value };
        let filled = whole.bits(place.whole_type.width()) | ones(width.into()) << low;
        let zeros = value.bits(width) ^ ones(width.into());
        *whole = Value::Bits(filled ^ zeros << low).convert(place.whole_type);
    }
}
