//! Places, and their reading and assignment. A place is a path: a variable's slot, then the member to take at each level.

use num_bigint::BigUint;

use super::maps::position_of;
use super::pointers::{LeaseId, Pointer};
use super::value::Value;
use super::{Flow, Oracle, Stop, trap};
use crate::model::vector::ones;
use crate::random::tree::{Kind, Name, Node};
use crate::random::types::Type;

/// A place whose subexpressions are evaluated, but which is not yet found.
#[derive(Clone)]
pub(super) struct Target<'a> {
    ty: &'a Type,
    root: Vec<usize>,
    /// That of the pointer which gave the root, if one did.
    pub lease: Option<LeaseId>,
    steps: Vec<Step<'a>>,
}

#[derive(Clone)]
struct Step<'a> {
    /// What traps if the part is not there.
    node: &'a Node,
    whole: &'a Type,
    part: &'a Type,
    way: Way,
}

/// How a step leads from a whole to its part.
#[derive(Clone)]
pub(super) enum Way {
    /// An index, a field's position or the lowest bit.
    Position(i128),
    Key(Value),
    Payload {
        tag: usize,
        at: usize,
    },
}

/// What a place is found for. A change first inserts the keys that are missing.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Intent {
    Read,
    Change,
}

/// A whole value, or the bits of one from `low` up.
pub(super) struct Place<'a> {
    pub path: Vec<usize>,
    /// How much of the path leads to the innermost string, array, map or union that the target looks into.
    owner: Option<usize>,
    low: Option<u32>,
    ty: &'a Type,
    whole_type: &'a Type,
}

impl<'a> Target<'a> {
    /// The part that `node` takes from it.
    pub fn step(mut self, node: &'a Node, way: Way) -> Self {
        self.steps.push(Step { node, whole: self.ty, part: &node.ty, way });
        Self { ty: &node.ty, ..self }
    }
}

fn check_index(node: &Node, index: i128, length: usize) -> Flow<'_, usize> {
    match usize::try_from(index) {
        Ok(index) if index < length => Ok(index),
        _ if node.children.first().is_some_and(|whole| whole.ty.is_pointer()) => Err(Stop::Invalid),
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
        let places = self.find_all(&targets)?;
        let old = self.read_all(&places);
        let new = self.operate(node, &old, operator, &value)?;
        self.write_all(&places, new.clone())?;
        Ok(new)
    }

    /// An assignment to a tuple, or to a tuple of places. Each is found only when its turn comes.
    pub(super) fn assign_parts(&mut self, target: &'a Node, value: &'a Node) -> Flow<'a> {
        let (targets, value) = (self.tuple_targets(target)?, self.evaluate(value)?);
        for (path, target) in targets {
            self.store(&target, path.iter().fold(&value, |whole, &at| &whole.parts()[at]).clone())?;
        }
        Ok(value)
    }

    /// Each place in a tuple, with the way to its part of the value.
    fn tuple_targets(&mut self, node: &'a Node) -> Flow<'a, Vec<(Vec<usize>, Target<'a>)>> {
        if node.kind != Kind::Record(0) {
            return Ok(vec![(vec![], self.target(node)?)]);
        }
        let mut targets = vec![];
        for (at, part) in node.children.iter().enumerate() {
            let inner = self.tuple_targets(part)?.into_iter();
            targets.extend(inner.map(|(path, target)| ([vec![at], path].concat(), target)));
        }
        Ok(targets)
    }

    pub(super) fn load(&mut self, target: &Target<'a>, intent: Intent) -> Flow<'a> {
        let place = self.find(target, intent)?;
        self.leases.end_within(&place.path);
        Ok(self.read(&place))
    }

    pub(super) fn store(&mut self, target: &Target<'a>, value: Value) -> Flow<'a, ()> {
        let place = self.find(target, Intent::Change)?;
        self.write_all(&[place], value)
    }

    pub(super) fn find_all(&mut self, targets: &[Target<'a>]) -> Flow<'a, Vec<Place<'a>>> {
        targets.iter().map(|target| self.find(target, Intent::Change)).collect()
    }

    /// The value of one place, or of a concatenation.
    pub(super) fn read_all(&mut self, places: &[Place]) -> Value {
        if let [place] = places {
            return self.read(place);
        }
        let join = |high, place: &Place| high << place.ty.width() | self.read(place).bits(place.ty.width());
        Value::Bits(places.iter().fold(BigUint::ZERO, join))
    }

    pub(super) fn write_all(&mut self, places: &[Place], value: Value) -> Flow<'a, ()> {
        if let [place] = places {
            self.spend_on_tree(&value, place.ty)?;
            self.write(place, value);
            return Ok(());
        }
        let mut low: u32 = places.iter().map(|place| place.ty.width()).sum();
        for place in places {
            low -= place.ty.width();
            self.write(place, value.field(low, place.ty));
        }
        // The language does not say which of two parts that overlap is stored last.
        if self.read_all(places) == value { Ok(()) } else { Err(Stop::Invalid) }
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
            (&Kind::Field(at), [record]) => {
                let (record, path) = self.inspect(record)?;
                (record.parts()[at].clone(), inside(path, at))
            }
            (Kind::Index | Kind::Lookup, [whole, at]) if !whole.ty.is_pointer() => {
                let ((array, path), changes) = (self.inspect(whole)?, self.changes);
                let at = self.evaluate(at)?;
                if let Some(path) = path.as_ref().filter(|_| self.changes != changes) {
                    self.leases.weaken_within(path);
                }
                let at = match node.kind {
                    Kind::Lookup => position_of(node, &whole.ty, &array, &at)?,
                    _ => check_index(node, at.integer(), array.parts().len())?,
                };
                (array.parts()[at].clone(), inside(path, at))
            }
            (Kind::Variable(_) | Kind::Index | Kind::Follow | Kind::Pun, _) => {
                let place = self.target(node).and_then(|target| self.find(&target, Intent::Read))?;
                (self.read(&place), Some(place.path))
            }
            _ => (self.evaluate(node)?, None),
        })
    }

    pub(super) fn address(&mut self, place: &'a Node) -> Flow<'a, Pointer> {
        self.target(place).and_then(|target| self.point_to(&target))
    }

    pub(super) fn point_to(&mut self, target: &Target<'a>) -> Flow<'a, Pointer> {
        let (outer, Place { path, owner, .. }) = (target.lease, self.find(target, Intent::Change)?);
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
    pub(super) fn targets(&mut self, node: &'a Node) -> Flow<'a, Vec<Target<'a>>> {
        let (Kind::Binary("@"), [high, low]) = (&node.kind, &node.children[..]) else {
            return Ok(vec![self.target(node)?]);
        };
        let mut targets = self.targets(high)?;
        targets.extend(self.targets(low)?);
        Ok(targets)
    }

    pub(super) fn target(&mut self, node: &'a Node) -> Flow<'a, Target<'a>> {
        let (whole, way) = match (&node.kind, &node.children[..]) {
            (Kind::Variable(name), _) => return Ok(self.variable(node, self.slot(*name)?)),
            (Kind::Field(at), [record]) => (self.target(record)?, Way::Position(*at as i128)),
            (Kind::BitRange(low), [vector]) => (self.target(vector)?, Way::Position(i128::from(*low))),
            (Kind::Lookup, [map, key]) => (self.target(map)?, Way::Key(self.evaluate(key)?)),
            (Kind::Index | Kind::Bit, [whole, at]) if !whole.ty.is_pointer() => {
                (self.target(whole)?, Way::Position(self.evaluate(at)?.integer()))
            }
            (Kind::Index | Kind::Follow | Kind::Pun, [pointer, offset @ ..]) => {
                let Value::Pointer(Pointer { path, lease }) = self.evaluate(pointer)? else {
                    return Err(Stop::Invalid);
                };
                let mut whole = Target { ty: &pointer.ty, root: path, lease: Some(lease), steps: vec![] };
                let Some(offset) = self.evaluate_all(offset)?.pop() else {
                    return Ok(Target { ty: &node.ty, ..whole });
                };
                let start =
                    if node.kind == Kind::Index { whole.root.pop().ok_or(Stop::Invalid)? } else { 0 };
                (whole, Way::Position(start as i128 + offset.integer()))
            }
            _ => return Err(Stop::Invalid),
        };
        Ok(whole.step(node, way))
    }

    /// A `&name` stands for the steps to its part, and any of them traps at this use of the name.
    fn variable(&self, node: &'a Node, slot: usize) -> Target<'a> {
        let Some((_, referent)) = self.referents.iter().find(|referent| referent.0 == slot) else {
            return Target { ty: &node.ty, root: vec![slot], lease: None, steps: vec![] };
        };
        let mut target = referent.clone();
        target.steps.iter_mut().for_each(|step| step.node = node);
        target
    }

    fn find(&mut self, target: &Target<'a>, intent: Intent) -> Flow<'a, Place<'a>> {
        let Target { ty, lease, .. } = *target;
        lease.map_or(Ok(()), |lease| self.leases.check(lease))?;
        let mut place = Place { path: target.root.clone(), owner: None, low: None, ty, whole_type: ty };
        for step in &target.steps {
            let (whole, unit, at) = match (step.whole, &step.way) {
                (vector @ Type::Bits(_), &Way::Position(at)) => (vector, 1, at),
                (Type::Pointer(whole), &Way::Position(at)) if step.node.kind == Kind::Pun => {
                    (&**whole, step.part.width(), at)
                }
                (whole, _) => {
                    if whole.is_growable() || matches!(whole, Type::Union(..)) {
                        place.owner = Some(place.path.len());
                    }
                    let member = self.member(&place.path, step, intent)?;
                    place.path.push(member);
                    continue;
                }
            };
            let low = check_index(step.node, at, (whole.width() / unit) as usize)? as u32 * unit;
            if place.low.is_none() {
                place.whole_type = whole;
            }
            *place.low.get_or_insert(0) += low;
        }
        self.check_loans(&place.path, lease.is_some())?;
        Ok(place)
    }

    /// Which member of the value at `path` a step takes.
    fn member(&mut self, path: &[usize], step: &Step<'a>, intent: Intent) -> Flow<'a, usize> {
        match (&step.way, &step.node.kind) {
            (Way::Position(at), _) => check_index(step.node, *at, self.at(path).parts().len()),
            (Way::Key(key), _) => {
                if intent == Intent::Change {
                    self.insert_default(path, key, step.part)?;
                }
                position_of(step.node, step.whole, self.at(path), key)
            }
            (Way::Payload { tag, at }, Kind::Variable(Name::Local(id))) => match self.at(path) {
                Value::Parts(present, _) if present == tag => Ok(*at),
                _ => Err(trap(step.node, format!("v{id} is no longer there"))),
            },
            (Way::Payload { .. }, _) => unreachable!("only a `&name` leads into a union"),
        }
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
