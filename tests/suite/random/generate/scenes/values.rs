//! Expressions in a scene. They mostly copy its parts, and some change a part that another operand holds.

use super::{Scene, Supply};
use crate::random::generate::Generator;
use crate::random::generate::literals::MOST_NESTING;
use crate::random::tree::{Kind, Node, assign, binary, cast, integer, length, map_literal, slice};
use crate::random::types::{I64, Type, U8};

impl Generator {
    /// A value in which each array has the usual indices and each map the usual keys. Much of it has storage that
    /// is freed, which a literal has not.
    pub(super) fn ample(&mut self, ty: &Type) -> Node {
        if self.nesting > MOST_NESTING {
            return self.literal(ty);
        }
        let pair = |this: &mut Self, ty: &Type| {
            this.nesting += 1;
            let values = [this.ample(ty), this.ample(ty)];
            this.nesting -= 1;
            values
        };
        match ty {
            Type::Text => binary(self.literal(ty), "@", self.literal(ty)),
            Type::List(element) if self.chance(30) => {
                Kind::Repeat.of(ty, [self.ample(element), integer(&I64, self.pick(&[2, 2, 3, 5]))])
            }
            Type::List(element) if self.chance(40) => Kind::Build(0).of(ty, pair(self, element)),
            Type::List(element) => {
                let [first, second] = pair(self, element).map(|item| Kind::Build(0).of(ty, [item]));
                binary(first, "@", second)
            }
            Type::Map(key, value) => map_literal(ty, self.usual_keys(key).into(), pair(self, value).into()),
            Type::Union(..) if self.nesting < MOST_NESTING && self.chance(60) => {
                let tag = self.full_variant(ty);
                self.nesting += 1;
                let members: Vec<_> = ty.members(tag).iter().map(|member| self.ample(member)).collect();
                self.nesting -= 1;
                Kind::Build(tag).of(ty, members)
            }
            _ if ty.has_members() => self.build(ty, Self::ample),
            _ => self.literal(ty),
        }
    }

    /// The first of those with the most members, which most values of the union have.
    pub fn full_variant(&self, ty: &Type) -> usize {
        let is_deeper = |tag| tag != ty.default_variant();
        let tags = (0..ty.variants().len()).rev();
        tags.max_by_key(|&tag| (ty.members(tag).len(), is_deeper(tag))).expect("a variant")
    }

    pub(super) fn scene_value(&mut self, scene: &Scene, ty: &Type, depth: u32) -> Node {
        let made = match (self.random.u8(..27), depth.checked_sub(1)) {
            (24, below) if self.may_leave() || below.is_some() => {
                self.leaving_value(&Supply::of(scene), ty, below.unwrap_or(0))
            }
            (25, Some(_)) => self.lambda_value(&Supply::of(scene), ty),
            (26, _) if *ty == Type::Text => {
                Some(cast(ty, cast(&Type::list(&U8), self.scene_value(scene, ty, 0))))
            }
            (26, _) => {
                self.part_typed(scene, &Type::list(ty)).map(|it| Kind::Library("array::last").of(ty, [it]))
            }
            (0..4, _) if ty.is_sequence() => self.slice_typed(scene, ty),
            (4..6, Some(below)) => {
                let [then, otherwise] = [(); 2].map(|()| self.scene_value(scene, ty, below));
                Some(Kind::Choose.of(ty, [self.scene_test(scene, below), then, otherwise]))
            }
            (6, Some(below)) => self.part_typed(scene, ty).map(|part| self.scene_store(scene, part, below)),
            (7 | 8, Some(below)) => Some(self.scene_call(scene, ty, None, below)),
            (9..14, Some(below)) => self.composed(scene, ty, below),
            (14, _) if self.chance(40) => {
                self.part_typed(scene, &Type::list(ty)).map(|it| Kind::Pop.of(ty, [it]))
            }
            (15..18, _) if *ty == I64 => {
                let whole = self.scene_part(scene, &|ty| ty.is_map() || ty.element().is_some());
                whole.map(|whole| length(&whole))
            }
            (15..18, _) if ty.is_number() => Some(self.expression(ty, depth.min(1))),
            (18..21, _) => None,
            _ => self.part_typed(scene, ty),
        };
        made.unwrap_or_else(|| self.ample(ty))
    }

    /// A value that holds temporaries while one of its later operands may leave.
    pub(super) fn interrupted(&mut self, scene: &Scene, ty: &Type) -> Node {
        let operand = |this: &mut Self, ty: &Type| {
            let leaving = this.chance(50).then(|| this.leaving_value(&Supply::of(scene), ty, 0)).flatten();
            leaving.unwrap_or_else(|| this.scene_value(scene, ty, 0))
        };
        match ty {
            _ if ty.is_sequence() && self.chance(70) => {
                let head = self.scene_value(scene, ty, 0);
                self.several(1, 2, |this| operand(this, ty))
                    .into_iter()
                    .fold(head, |head, tail| binary(head, "@", tail))
            }
            _ if ty.has_members() => self.build(ty, operand),
            _ => operand(self, ty),
        }
    }

    /// One that is made of other values.
    pub(super) fn composed(&mut self, scene: &Scene, ty: &Type, depth: u32) -> Option<Node> {
        match ty {
            Type::Text | Type::List(_) => {
                let head = self.scene_value(scene, ty, depth);
                let (operator, tail) = self.tail(scene, ty, depth);
                Some(binary(head, operator, tail))
            }
            _ if ty.has_members() => {
                Some(self.build(ty, |this, member| this.scene_value(scene, member, depth)))
            }
            _ => None,
        }
    }

    /// What to append to a string or an array, and the operator.
    pub(super) fn tail(&mut self, scene: &Scene, ty: &Type, depth: u32) -> (&'static str, Node) {
        match ty {
            Type::Text if self.chance(50) => {
                let shown = if self.chance(70) { ty.clone() } else { self.any_part(scene).ty };
                ("+", self.scene_value(scene, &shown, depth))
            }
            Type::List(element) if self.chance(60) => {
                ("@", Kind::Build(0).of(ty, [self.scene_value(scene, element, depth)]))
            }
            _ => ("@", self.scene_value(scene, ty, depth)),
        }
    }

    fn slice_typed(&mut self, scene: &Scene, ty: &Type) -> Option<Node> {
        let is_like = |other: &Type| match (other, ty) {
            (Type::Fixed(element, _), Type::List(wanted)) => element == wanted,
            _ => other == ty,
        };
        let whole = self.scene_part(scene, &is_like)?;
        Some(self.some_slice(whole))
    }

    /// It seldom has fewer than two items.
    pub(in crate::random::generate) fn some_slice(&mut self, whole: Node) -> Node {
        let (number, end) = (|value| integer(&I64, value), length(&whole));
        let (start, end) = match self.random.u8(..8) {
            _ if matches!(whole.ty, Type::Fixed(_, ..2)) => (number(0), end),
            0..2 => (number(0), number(2)),
            2 => (number(0), self.hide(number(2))),
            3 | 4 => (binary(end.clone(), "-", number(2)), end),
            5 => (number(1), end),
            _ => (number(0), end),
        };
        slice(whole, start, end)
    }

    pub(super) fn scene_test(&mut self, scene: &Scene, depth: u32) -> Node {
        match (self.random.u8(..12), self.pick_any(&scene.selectors)) {
            (0..3, _) => self.input(&Type::Bool),
            (3..5, _) => {
                let (left, operator) = (self.scene_test(scene, depth), self.pick(&["&&", "||"]));
                binary(left, operator, self.scene_test(scene, 0))
            }
            (5, Some(selector)) => {
                let [old, new] = [(); 2].map(|()| self.selector(scene, &selector.ty));
                self.comparison([old, assign(selector, "", new)])
            }
            (6, _) => {
                let ty = self.any_part(scene).ty;
                let operands = [(); 2].map(|()| self.scene_value(scene, &ty, 0));
                Kind::Library("hashes_agree").of(&Type::Bool, operands)
            }
            _ => {
                let ty = self.any_part(scene).ty;
                let operands = [(); 2].map(|()| self.scene_value(scene, &ty, depth));
                if ty == Type::Text && self.chance(30) {
                    return Kind::Library("text::starts_with").of(&Type::Bool, operands);
                }
                self.comparison(operands)
            }
        }
    }
}
