//! Patterns. A plain name gets a copy of its part, and a `&name` the steps that lead to it.

use super::places::{Intent, Target, Way};
use super::value::{NOTHING, Value};
use super::{Flow, Oracle, Stop};
use crate::random::tree::{Kind, Node};
use crate::random::types::Type;

impl<'a> Oracle<'a> {
    /// The value that the patterns are tried on, and its place if they have a `&name`.
    pub(super) fn subject(
        &mut self,
        subject: &'a Node,
        patterns: impl IntoIterator<Item = &'a Node>,
    ) -> Flow<'a, (Value, Option<Target<'a>>)> {
        if !patterns.into_iter().any(refers) {
            return Ok((self.evaluate(subject)?, None));
        }
        let target = self.target(subject)?;
        Ok((self.load(&target, Intent::Read)?, Some(target)))
    }

    /// A `match` of this type. Each pattern sees the subject as it was before any guard.
    pub(super) fn choose_arm(&mut self, ty: &Type, subject: &'a Node, arms: &'a [Node]) -> Flow<'a> {
        let (subject, place) = self.subject(subject, arms.iter().step_by(2))?;
        for arm in arms.chunks(2) {
            let taken = self.scoped(|oracle| {
                oracle.fits(&arm[0], &subject, place.clone())?.then(|| oracle.evaluate(&arm[1])).transpose()
            })?;
            if let Some(value) = taken {
                return if *ty == Type::Unit || *ty == arm[1].ty { Ok(value) } else { Err(Stop::Invalid) };
            }
        }
        Err(Stop::Invalid)
    }

    /// A loop with a `&name` holds no copy of its subject, so its plain names copy what is there now.
    pub(super) fn bind_item(
        &mut self,
        item: &'a Node,
        at_start: &Value,
        place: Option<Target<'a>>,
    ) -> Flow<'a, ()> {
        let now = match &place {
            Some(place) if copies(item) => Some(self.load(place, Intent::Read).map_err(|_| Stop::Invalid)?),
            _ => None,
        };
        self.fits(item, now.as_ref().unwrap_or(at_start), place).map(drop)
    }

    /// Binds the pattern's names on the way.
    pub(super) fn fits(
        &mut self,
        pattern: &'a Node,
        value: &Value,
        place: Option<Target<'a>>,
    ) -> Flow<'a, bool> {
        let patterns = &pattern.children;
        match (&pattern.kind, value) {
            (Kind::Wildcard, _) => Ok(true),
            (Kind::Bind(name), _) => {
                self.slots.push((*name, value.clone()));
                Ok(true)
            }
            (Kind::Refer(name), _) => {
                self.referents.push((self.slots.len(), place.ok_or(Stop::Invalid)?));
                self.slots.push((*name, NOTHING));
                Ok(true)
            }
            (Kind::Guard, _) => Ok(self.fits(&patterns[0], value, place)? && self.test(&patterns[1])?),
            (Kind::Between, _) => {
                let range = self.evaluate(&patterns[0])?.integer()..self.evaluate(&patterns[1])?.integer();
                Ok(range.contains(&value.integer()))
            }
            (Kind::Either, _) => {
                patterns.iter().try_fold(false, |fits, one| Ok(fits || self.fits(one, value, None)?))
            }
            (Kind::Record(first), Value::Parts(_, fields)) => self.all_fit(pattern, *first, 0, fields, place),
            (Kind::Build(wanted), Value::Parts(tag, parts)) => Ok(wanted == tag
                && parts.len() == patterns.len()
                && self.all_fit(pattern, 0, *tag, parts, place)?),
            (Kind::Numeral(wanted), Value::Bits(bits)) => Ok(wanted == bits),
            _ => Ok(self.evaluate(pattern)? == *value),
        }
    }

    /// The pattern's members are for the parts from `first` on, and then round.
    fn all_fit(
        &mut self,
        pattern: &'a Node,
        first: usize,
        tag: usize,
        parts: &[Value],
        place: Option<Target<'a>>,
    ) -> Flow<'a, bool> {
        for (written, member) in pattern.children.iter().enumerate() {
            let at = (first + written) % parts.len();
            let way = match pattern.ty {
                Type::Union(..) => Way::Payload { tag, at },
                _ => Way::Position(at as i128),
            };
            if !self.fits(member, &parts[at], place.clone().map(|whole| whole.step(member, way)))? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// Whether the pattern has a `&name`. One in its guard belongs to another subject.
fn refers(pattern: &Node) -> bool {
    match pattern.kind {
        Kind::Refer(_) => true,
        Kind::Guard => refers(&pattern.children[0]),
        _ => pattern.children.iter().any(refers),
    }
}

fn copies(pattern: &Node) -> bool {
    matches!(pattern.kind, Kind::Bind(_)) || pattern.children.iter().any(copies)
}
