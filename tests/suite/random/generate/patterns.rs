//! Patterns, and the statements that have them.

use super::{Access, Generator};
use crate::model::vector::sample_value;
use crate::random::tree::{Kind, Node, assign, binary, block, integer};
use crate::random::types::{I64, Type};

impl Generator {
    /// `if (let …)` or `while (let …)`.
    pub(super) fn let_statement(&mut self, ty: &Type, depth: u32) -> Option<Node> {
        has_members(ty).then(|| {
            let (subject, is_loop) = (self.expression(ty, 1), self.chance(30));
            let otherwise = (!is_loop && self.chance(40)).then(|| self.block(0));
            self.scoped(|this| {
                let fuel = is_loop.then(|| (this.local(integer(&I64, 3)), this.newest()));
                let pattern = Kind::Let.of(&Type::Bool, [this.build(ty, Self::pattern), subject]);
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
            3 | 4 if has_members(ty) => self.build(ty, Self::pattern),
            _ => self.bind(ty, Access::Memory),
        }
    }

    /// One that binds no name.
    fn constant_pattern(&mut self, ty: &Type) -> Node {
        let named = self.constants.iter().map(|constant| &constant.node).find(|constant| constant.ty == *ty);
        match (named.cloned(), ty) {
            (_, Type::Map(..) | Type::Pointer(_)) => Kind::Wildcard.of(ty, []),
            (Some(constant), _) if !has_members(ty) && self.chance(50) => constant,
            (_, &Type::Bits(width)) if self.chance(50) => {
                Kind::Numeral(sample_value(&mut self.random, width.into())).sized([])
            }
            (_, Type::Float(_)) => Kind::Float(self.random.i8(-2..=2).into()).of(ty, []),
            _ if has_members(ty) => self.build(ty, Self::constant_pattern),
            _ => self.literal(ty),
        }
    }

    pub(super) fn match_on(&mut self, ty: &Type, depth: u32) -> Node {
        let mut subject = self.expression(ty, 1);
        let mut arms = vec![];
        if !matches!(ty, Type::Struct(..)) && ty.shape().is_some() && self.chance(50) {
            arms.extend(
                (0..ty.variants().len()).flat_map(|tag| self.arm(depth, |this| this.whole_variant(ty, tag))),
            );
            return Kind::Match.statement([vec![subject], arms].concat());
        }
        if ty.is_integer() && self.chance(60) {
            subject = binary(subject, "%", integer(ty, 10));
            let mut cases: Vec<_> =
                (0..9).filter(|_| self.random.u8(..3) > 0).map(|case| integer(ty, case)).collect();
            self.random.shuffle(&mut cases);
            for cases in cases.chunks(self.random.usize(1..=3)) {
                arms.extend(self.arm(0, |_| Kind::Either.of(ty, cases)));
            }
        } else {
            arms.extend(self.several(1, 2, |this| this.arm(0, |this| this.refutable(ty))).concat());
            // Not every float has a literal, and no map has one.
            if !ty.mentions(|ty| matches!(ty, Type::Float(_) | Type::Map(..))) {
                let (watched, echo) = self.watch(subject);
                subject = watched;
                arms.extend(self.arm(depth, |_| echo));
            }
        }
        arms.extend(self.arm(0, |this| {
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
        if has_members(ty) && self.chance(70) {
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

    fn arm(&mut self, depth: u32, pattern: impl FnOnce(&mut Self) -> Node) -> [Node; 2] {
        self.scoped(|this| {
            let (first, pattern) = (this.variables.len(), pattern(this));
            let mut body = this.statements(1, depth);
            if !this.frame.is_pure && this.variables.len() > first && this.chance(50) {
                body.push(this.print_variables(first));
            }
            [pattern, block(body)]
        })
    }
}

fn has_members(ty: &Type) -> bool {
    matches!(ty, Type::List(_) | Type::Fixed(..) | Type::Struct(..) | Type::Union(..))
}
