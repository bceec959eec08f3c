//! Patterns, and the statements that have them.

use super::places::Purpose;
use super::scenes::Supply;
use super::{Access, Generator};
use crate::model::vector::sample_value;
use crate::random::tree::{Kind, Node, assign, binary, block, inclusive, integer};
use crate::random::types::{I64, Type};

impl Generator {
    /// Turns most of the names that a new pattern binds into `&name`s. The subject is assignable.
    pub(super) fn name_in_place(&mut self, pattern: &mut Node, subject: &Node) {
        pattern.children.iter_mut().for_each(|member| self.name_in_place(member, subject));
        let Kind::Bind(name) = pattern.kind else { return };
        if !pattern.ty.is_pointer() && self.chance(80) {
            let access = Access::Part { has_address: self.is_addressable(subject) };
            let variable = self.variables.iter_mut().rfind(|it| it.node.kind == Kind::Variable(name));
            variable.expect("the name").access = access;
            pattern.kind = Kind::Refer(name);
        }
    }

    /// What to match, and the same again if it is a place whose parts get `&name`s.
    fn subject_of(&mut self, ty: &Type) -> (Node, Option<Node>) {
        let place = self.chance(40).then(|| self.place_of(ty, Purpose::Write, 1)).flatten();
        (place.clone().unwrap_or_else(|| self.expression(ty, 1)), place)
    }

    /// `if (let …)` or `while (let …)`.
    pub(super) fn let_statement(&mut self, ty: &Type, depth: u32) -> Option<Node> {
        ty.has_members().then(|| {
            let ((subject, place), is_loop) = (self.subject_of(ty), self.chance(30));
            let otherwise = (!is_loop && self.chance(40)).then(|| self.block(0));
            self.scoped(|this| {
                let fuel = is_loop.then(|| (this.local(integer(&I64, 3)), this.newest()));
                let mut pattern = this.build(ty, Self::pattern);
                place.inspect(|place| this.name_in_place(&mut pattern, place));
                let pattern = Kind::Let.of(&Type::Bool, [pattern, subject]);
                let Some((declaration, fuel)) = fuel else {
                    let test = if this.chance(40) { binary(pattern, "&&", this.test(1)) } else { pattern };
                    return Kind::If
                        .statement([vec![test, this.block(depth)], Vec::from_iter(otherwise)].concat());
                };
                let goes_on = binary(assign(fuel, "-", integer(&I64, 1)), ">=", integer(&I64, 0));
                let body = this.in_loop(|this| this.block(depth));
                block([declaration, Kind::While.statement([binary(pattern, "&&", goes_on), body])])
            })
        })
    }

    fn pattern(&mut self, ty: &Type) -> Node {
        match self.random.u8(..8) {
            0 | 1 => Kind::Wildcard.of(ty, []),
            2 => self.constant_pattern(ty),
            3 | 4 if ty.has_members() => self.build(ty, Self::pattern),
            _ => self.bind(ty, Access::Memory),
        }
    }

    /// One that binds no name.
    fn constant_pattern(&mut self, ty: &Type) -> Node {
        let named = self.constants.iter().map(|constant| &constant.node).find(|constant| constant.ty == *ty);
        match (named.cloned(), ty) {
            (_, Type::Map(..) | Type::Pointer(_)) => Kind::Wildcard.of(ty, []),
            (Some(constant), _) if !ty.has_members() && self.chance(50) => constant,
            (_, &Type::Bits(width)) if self.chance(50) => {
                Kind::Numeral(sample_value(&mut self.random, width.into())).sized([])
            }
            _ if (ty.is_integer() || *ty == Type::Char) && self.chance(40) => self.range_pattern(ty),
            (_, Type::Float(_)) => Kind::Float(self.random.i8(-2..=2).into()).of(ty, []),
            _ if ty.has_members() => self.build(ty, Self::constant_pattern),
            _ => self.literal(ty),
        }
    }

    fn range_pattern(&mut self, ty: &Type) -> Node {
        let mut bounds = [self.literal(ty), self.literal(ty)];
        bounds.sort_by_key(|bound| if let Kind::Integer(value) = bound.kind { value } else { 0 });
        let [start, end] = bounds;
        let end = if start == end || self.chance(50) { inclusive(end) } else { end };
        Kind::Between.of(ty, [start, end])
    }

    /// Ranges that have each value of an integer type once, in any order.
    fn partition(&mut self, ty: &Type) -> Vec<Node> {
        let (least, greatest) = (ty.model().min(), ty.model().max());
        let mut starts = self.several(1, 5, |this| match this.literal(ty).kind {
            Kind::Integer(value) => value,
            _ => least,
        });
        starts.extend([least, greatest + 1]);
        starts.sort();
        starts.dedup();
        let range = |pair: &[i128]| {
            let is_inclusive = pair[1] > greatest || self.chance(50);
            let end = if is_inclusive { inclusive(integer(ty, pair[1] - 1)) } else { integer(ty, pair[1]) };
            Kind::Between.of(ty, [integer(ty, pair[0]), end])
        };
        let mut ranges: Vec<_> = starts.windows(2).map(range).collect();
        self.random.shuffle(&mut ranges);
        ranges
    }

    /// One that many values fit.
    pub(super) fn likely_pattern(&mut self, ty: &Type) -> Node {
        match ty {
            Type::Union(..) if self.chance(70) => self.whole_variant(ty, self.full_variant(ty)),
            Type::Struct(..) if self.chance(60) => self.build(ty, Self::names_for),
            _ if ty.is_integer() && self.chance(50) => self.range_pattern(ty),
            _ => self.pattern(ty),
        }
    }

    /// The guard often changes the subject, if that is a place, or else anything, before it answers.
    pub(super) fn guarded(&mut self, supply: &Supply, pattern: Node, subject: Option<&Node>) -> Node {
        let change = match subject {
            Some(subject) if self.chance(35) => {
                let target = supply.near(self, subject);
                Some(supply.store(self, target))
            }
            _ => self.chance(15).then(|| supply.change(self)).flatten(),
        };
        let test = match change.filter(|change| change.ty.is_printable()) {
            Some(change) => {
                let operands = [supply.value(self, &change.ty, 0), change];
                self.comparison(operands)
            }
            None => supply.test(self),
        };
        Kind::Guard.of(&pattern.ty.clone(), [pattern, test])
    }

    pub(super) fn match_on(&mut self, ty: &Type, depth: u32) -> Node {
        let (mut subject, mut place) = self.subject_of(ty);
        let mut arms = vec![];
        // A `&name` here would need the subject to stay a place.
        if self.chance(35) {
            arms.extend(self.scoped(|this| {
                let pattern = this.likely_pattern(ty);
                [this.guarded(&Supply::default(), pattern, place.as_ref()), this.block(0)]
            }));
        }
        if !matches!(ty, Type::Struct(..)) && ty.shape().is_some() && self.chance(50) {
            arms.extend(
                (0..ty.variants().len())
                    .flat_map(|tag| self.arm(depth, &place, |this| this.whole_variant(ty, tag))),
            );
            return Kind::Match.statement([vec![subject], arms].concat());
        }
        if ty.is_integer() && self.chance(30) {
            for ranges in self.partition(ty).chunks(self.random.usize(1..=2)) {
                arms.extend(self.arm(0, &None, |_| Kind::Either.of(ty, ranges)));
            }
            return Kind::Match.statement([vec![subject], arms].concat());
        }
        if ty.is_integer() && self.chance(60) {
            (subject, place) = (binary(subject, "%", integer(ty, 10)), None);
            let mut cases: Vec<_> =
                (0..9).filter(|_| self.random.u8(..3) > 0).map(|case| integer(ty, case)).collect();
            self.random.shuffle(&mut cases);
            for cases in cases.chunks(self.random.usize(1..=3)) {
                arms.extend(self.arm(0, &None, |_| Kind::Either.of(ty, cases)));
            }
        } else {
            arms.extend(self.several(1, 2, |this| this.arm(0, &place, |this| this.refutable(ty))).concat());
            // Not every float has a literal, and no map has one.
            if place.is_none() && !ty.mentions(|ty| matches!(ty, Type::Float(_) | Type::Map(..))) {
                let (watched, echo) = self.watch(subject);
                subject = watched;
                arms.extend(self.arm(depth, &None, |_| echo));
            }
        }
        arms.extend(self.arm(0, &place, |this| {
            if this.chance(70) { Kind::Wildcard.of(ty, []) } else { this.bind(ty, Access::Memory) }
        }));
        Kind::Match.statement([vec![subject], arms].concat())
    }

    /// A `match` that names the members of each variant, or else the whole. `body` is given the names.
    pub(super) fn unpack(
        &mut self,
        subject: Node,
        mut body: impl FnMut(&mut Self, Vec<Node>) -> Vec<Node>,
    ) -> Node {
        let ty = subject.ty.clone();
        let arms = (0..ty.variants().len().max(1)).flat_map(|tag| {
            self.scoped(|this| {
                let (first, access) = (this.variables.len(), this.pick(&[Access::Read, Access::Memory]));
                let pattern = match ty {
                    Type::Union(..) | Type::Enum(_) => this.whole_variant(&ty, tag),
                    Type::Struct(..) | Type::Fixed(..) if this.chance(70) => {
                        this.build(&ty, |this, member| this.bind(member, access))
                    }
                    _ => this.bind(&ty, access),
                };
                let names = this.variables[first..].iter().map(|name| name.node.clone()).collect();
                [pattern, block(body(this, names))]
            })
        });
        Kind::Match.statement([vec![subject], arms.collect()].concat())
    }

    fn refutable(&mut self, ty: &Type) -> Node {
        if ty.has_members() && self.chance(70) {
            return self.build(ty, Self::pattern);
        }
        Kind::Either.of(ty, self.several(1, 2, |this| this.constant_pattern(ty)))
    }

    fn whole_variant(&mut self, ty: &Type, tag: usize) -> Node {
        if let Type::Enum(shape) = ty {
            return integer(ty, shape.variants[tag].value);
        }
        let names: Vec<_> = ty.members(tag).iter().map(|member| self.bind(member, Access::Memory)).collect();
        Kind::Build(tag).of(ty, names)
    }

    fn arm(
        &mut self,
        depth: u32,
        place: &Option<Node>,
        pattern: impl FnOnce(&mut Self) -> Node,
    ) -> [Node; 2] {
        self.scoped(|this| {
            let (first, mut pattern) = (this.variables.len(), pattern(this));
            place.as_ref().inspect(|place| this.name_in_place(&mut pattern, place));
            let mut body = this.statements(1, depth);
            if !this.frame.is_pure && this.variables.len() > first && this.chance(50) {
                body.push(this.print_variables(first));
            }
            [pattern, block(body)]
        })
    }
}
