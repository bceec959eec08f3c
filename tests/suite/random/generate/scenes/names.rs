//! Patterns in a scene, whose names join it while their subject changes.

use super::{Scene, Supply};
use crate::random::generate::{Access, Generator};
use crate::random::tree::{Kind, Node, assign, binary, block, integer};
use crate::random::types::{I64, Type};

impl Generator {
    /// A `match`, an `if (let …)` or a `while (let …)` on `place`, or on any part.
    pub(super) fn take_apart(
        &mut self,
        scene: &Scene,
        place: Option<Node>,
        mut body: impl FnMut(&mut Self, &mut Scene) -> Vec<Node>,
    ) -> Node {
        let is_union = |ty: &Type| matches!(ty, Type::Union(..));
        let place = place.or_else(|| self.chance(75).then(|| self.scene_part(scene, &is_union)).flatten());
        let place = place.unwrap_or_else(|| self.any_part(scene));
        let is_in_place = self.chance(65);
        let is_sliced = !is_in_place && place.ty.element().is_some() && self.chance(60);
        let subject = if is_sliced { self.some_slice(place.clone()) } else { place.clone() };
        let ty = subject.ty.clone();
        let mut arm = |this: &mut Self, tag, has_guard: bool| {
            this.scoped(|this| {
                let first = this.variables.len();
                let mut pattern = this.scene_pattern(&ty, tag);
                if is_in_place {
                    this.name_in_place(&mut pattern, &place);
                }
                let names = this.names_from(first);
                let guarded = has_guard.then(|| {
                    this.guarded(&Supply::of(&scene.with(names.clone())), pattern.clone(), Some(&place))
                });
                let mut statements =
                    this.with_names(scene.with(names.clone()), names.len(), &place, &mut body);
                if ty == place.ty && this.chance(if is_in_place { 10 } else { 60 }) {
                    statements.push(assign(place.clone(), "", this.reassembled(&pattern)));
                }
                [guarded.unwrap_or(pattern), block(statements)]
            })
        };
        let usual = if is_union(&ty) { self.full_variant(&ty) } else { 0 };
        let test = |pattern| Kind::Let.of(&Type::Bool, [pattern, subject.clone()]);
        match self.random.u8(..10) {
            0..3 => {
                let [pattern, then] = arm(self, usual, false);
                let is_guarded = self.chance(25);
                let test = if is_guarded {
                    binary(test(pattern), "&&", self.scene_test(scene, 1))
                } else {
                    test(pattern)
                };
                Kind::If.statement([test, then])
            }
            3 | 4 => self.scoped(|this| {
                let declaration = this.local(integer(&I64, 2));
                let fuel = this.variables.pop().expect("the fuel").node;
                let goes_on = binary(assign(fuel, "-", integer(&I64, 1)), ">=", integer(&I64, 0));
                let repeated = this.in_loop(|this| {
                    let [pattern, round] = arm(this, usual, false);
                    Kind::While.statement([binary(test(pattern), "&&", goes_on), round])
                });
                block([declaration, repeated])
            }),
            _ => {
                let tags = (0..ty.variants().len().max(1)).filter(|&tag| tag == usual || self.chance(60));
                let mut tags: Vec<_> = tags.map(|tag| (tag, false)).collect();
                if self.chance(40) {
                    tags.insert(0, (usual, true));
                }
                let arms: Vec<_> =
                    tags.into_iter().flat_map(|(tag, has_guard)| arm(self, tag, has_guard)).collect();
                Kind::Match
                    .statement([vec![subject], arms, vec![Kind::Wildcard.of(&ty, []), block([])]].concat())
            }
        }
    }

    /// The statements under a pattern or a loop's item, whose names are the last `count` roots. Often the
    /// subject gets a second owner first, or it or something that holds it changes before a name is used.
    pub(super) fn with_names(
        &mut self,
        mut scene: Scene,
        count: usize,
        subject: &Node,
        body: impl FnOnce(&mut Self, &mut Scene) -> Vec<Node>,
    ) -> Vec<Node> {
        let (first, mut statements) = (scene.roots.len() - count, vec![]);
        let names = scene.roots[first..].to_vec();
        let holders = subject.holders();
        let copy = self.chance(25).then(|| {
            let holder = self.pick(&holders);
            self.local_in(&mut statements, holder)
        });
        for _ in 0..self.random.u8(1..=2) {
            if self.chance(25) {
                let holder = self.pick(&holders);
                statements.extend(self.resize(&scene, holder));
            }
            if let Some(name) = self.pick_any(&names).filter(|_| self.chance(70)) {
                let changed = self.part_within(&scene, name, &|_| true);
                statements.push(self.scene_store(&scene, changed, 0));
            }
        }
        statements.extend(body(self, &mut scene));
        statements.extend(self.show_some(&scene.roots[first..], 40));
        statements.extend(self.show(Vec::from_iter(copy)));
        statements
    }

    /// One that names the members of this variant, or of the two items that most arrays have, or else the whole.
    fn scene_pattern(&mut self, ty: &Type, tag: usize) -> Node {
        let member = |this: &mut Self, ty: &Type| match this.random.u8(..10) {
            0 => Kind::Wildcard.of(ty, []),
            1 | 2 if matches!(ty, Type::Union(..)) => this.scene_pattern(ty, this.full_variant(ty)),
            1 | 2 => this.scene_pattern(ty, 0),
            _ => this.bind(ty, Access::Memory),
        };
        match ty {
            Type::Union(..) => {
                Kind::Build(tag).of(ty, Vec::from_iter(ty.members(tag).iter().map(|it| member(self, it))))
            }
            _ if self.chance(20) => self.bind(ty, Access::Memory),
            Type::List(element) => Kind::Build(0).of(ty, [member(self, element), member(self, element)]),
            Type::Struct(..) | Type::Fixed(..) => self.build(ty, member),
            _ => self.bind(ty, Access::Memory),
        }
    }

    /// The value that a pattern's names make.
    fn reassembled(&mut self, pattern: &Node) -> Node {
        match pattern.kind {
            Kind::Bind(name) | Kind::Refer(name) => Kind::Variable(name).of(&pattern.ty, []),
            Kind::Wildcard => self.ample(&pattern.ty),
            _ => Node {
                children: pattern.children.iter().map(|it| self.reassembled(it)).collect(),
                ..pattern.clone()
            },
        }
    }
}
