//! The *acts* of a scene: a few statements each, in the shapes that a compiler turns into moves and changes in place.

use super::{Scene, Supply};
use crate::random::generate::Generator;
use crate::random::generate::items::is_local;
use crate::random::generate::maps::entry_types;
use crate::random::tree::{Kind, Node, assign, binary, block, field, in_out, integer, length, lookup, slice};
use crate::random::types::{I64, Type};

impl Generator {
    /// Up to `most` acts, nested to `depth`. The variables that they declare join the scene.
    pub(super) fn acts(&mut self, scene: &mut Scene, most: usize, depth: u32) -> Vec<Node> {
        let act = |this: &mut Self| loop {
            if let Some(statements) = this.act(scene, depth) {
                return statements;
            }
        };
        self.several(most.div_ceil(2), most, act).concat()
    }

    pub(super) fn scene_block(&mut self, scene: &Scene, depth: u32) -> Node {
        self.scoped(|this| {
            let mut inner = scene.clone();
            let mut body = this.acts(&mut inner, 2, depth);
            body.extend(this.show_some(&inner.roots[scene.roots.len()..], 70));
            block(body)
        })
    }

    fn act(&mut self, scene: &mut Scene, depth: u32) -> Option<Vec<Node>> {
        let (part, below) = (self.any_part(scene), depth.saturating_sub(1));
        let (ty, within) = (part.ty.clone(), depth.min(1));
        if self.chance(30) {
            return self.supplied_act(scene, part, depth);
        }
        Some(match self.random.u8(..if depth == 0 { 26 } else { 60 }) {
            0..5 => vec![self.scene_store(scene, part, within)],
            5..9 => vec![self.append(scene, within)?],
            9 | 10 => self.trim(scene)?,
            11..14 => {
                let value = if self.chance(70) { part } else { self.scene_value(scene, &ty, within) };
                let mut declaration = self.local_or_alias(value, 30);
                if ty.mentions_recursion() && self.chance(30) {
                    declaration.children.clear();
                }
                scene.roots.push(self.newest());
                vec![declaration]
            }
            14 | 15 => self.swap(scene, part)?,
            16 | 17 => vec![self.rebuild(scene, within)?],
            18 | 19 => {
                let values = vec![part, self.scene_value(scene, &ty, within)];
                self.show(values)
            }
            20 => self.resize(scene, part),
            21 => {
                let selector = self.pick_any(&scene.selectors)?;
                vec![assign(selector.clone(), "", self.selector(scene, &selector.ty))]
            }
            22 => self.statements(1, 0),
            23 | 24 => vec![self.leave(scene)?],
            25 => self.sort_watched(scene)?,
            26..31 => vec![assign(part.clone(), "", self.scene_call(scene, &ty, Some(part), below))],
            31..39 => {
                let result = if self.chance(60) { Type::Unit } else { self.any_part(scene).ty };
                let call = self.scene_call(scene, &result, Some(in_out(part)), below);
                if result == Type::Unit || self.frame.is_pure { vec![call] } else { self.show(vec![call]) }
            }
            39..47 => vec![self.take_apart(scene, None, |this, scene| this.acts(scene, 2, below))],
            47..52 => vec![self.each_item(scene, below)?],
            52..56 => {
                let test = self.scene_test(scene, 1);
                let branches = self.several(1, 2, |this| this.scene_block(scene, below));
                vec![Kind::If.statement([vec![test], branches].concat())]
            }
            _ => {
                let rounds = integer(&I64, self.random.i128(2..5));
                let rounds = self.hide(rounds);
                let body = |this: &mut Self, _| this.scene_block(scene, below).children;
                vec![self.in_loop(|this| this.counted_loop(integer(&I64, 0), rounds, body))]
            }
        })
    }

    /// An act with tuples, anonymous functions or early ways out.
    fn supplied_act(&mut self, scene: &mut Scene, part: Node, depth: u32) -> Option<Vec<Node>> {
        let (supply, first, within) = (&Supply::of(scene), self.variables.len(), depth.min(1));
        Some(match self.random.u8(..if depth == 0 { 20 } else { 32 }) {
            0..4 => vec![self.deferred(supply)?],
            4..7 => vec![self.tuple_assignment(supply, within)?],
            7 | 8 => {
                let declaration = self.destructuring(supply, within)?;
                scene.roots.extend(self.names_from(first));
                vec![declaration]
            }
            9 => vec![self.sort_by_lambda(supply)?],
            10 => vec![self.insertion_or_removal(supply)?],
            11..20 if !self.may_leave() => return None,
            11..17 => {
                let operator = if part.ty.is_sequence() { self.pick(&["", "@"]) } else { "" };
                vec![assign(part.clone(), operator, self.interrupted(scene, &part.ty))]
            }
            17..20 => {
                let values = self.several(2, 2, |this| this.interrupted(scene, &part.ty));
                self.show(values)
            }
            20..23 => self.kept_lambda(supply)?,
            23..26 => vec![self.each_entry(scene, depth - 1)?],
            _ => {
                let result = self.fallible(part.ty);
                let call = self.scene_call(scene, &result, None, depth - 1);
                self.show(vec![call])
            }
        })
    }

    pub(super) fn scene_store(&mut self, scene: &Scene, target: Node, depth: u32) -> Node {
        let ty = target.ty.clone();
        if ty.is_sequence() && self.chance(40) {
            let (operator, tail) = self.tail(scene, &ty, depth);
            return assign(target, operator, tail);
        }
        let operator = if ty.is_number() { self.pick(&["", "+", "-"]) } else { "" };
        assign(target, operator, self.scene_value(scene, &ty, depth))
    }

    /// `place = place @ a @ b`. Now and then the second place only looks like the first.
    fn append(&mut self, scene: &Scene, depth: u32) -> Option<Node> {
        let target = self.scene_part(scene, &Type::is_sequence)?;
        let mut value = if self.chance(85) { target.clone() } else { self.reselected(scene, &target) };
        let near = scene.around(&target);
        for _ in 0..self.random.u8(1..=3) {
            let scene = if self.chance(50) { &near } else { scene };
            let (operator, tail) = self.tail(scene, &target.ty, depth);
            value = binary(value, operator, tail);
        }
        Some(assign(target, "", value))
    }

    /// The same way down, with other indices and keys, which may well be equal.
    pub(super) fn reselected(&mut self, scene: &Scene, place: &Node) -> Node {
        let mut other = place.clone();
        if let Some(whole) = place.whole() {
            other.children[0] = self.reselected(scene, whole);
            if let Some(at) = other.children.get_mut(1) {
                *at = self.selector(scene, &at.ty);
            }
        }
        other
    }

    /// `place = place[lo..hi]`, and then changes at its end.
    fn trim(&mut self, scene: &Scene) -> Option<Vec<Node>> {
        let place = self.scene_part(scene, &Type::is_sequence)?;
        let (ty, number) = (place.ty.clone(), |value| integer(&I64, value));
        let grow = |this: &mut Self| assign(place.clone(), "@", this.ample(&ty));
        let mut body = Vec::from_iter(self.chance(70).then(|| grow(self)));
        let owner = self.chance(35).then(|| self.scoped(|this| this.local_in(&mut body, place.clone())));
        for _ in 0..self.random.u8(1..=2) {
            let (start, dropped) = self.pick(&[(1, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 0)]);
            let end =
                if dropped == 0 { length(&place) } else { binary(length(&place), "-", number(dropped)) };
            body.push(assign(place.clone(), "", slice(place.clone(), number(start), end)));
            let pop = Kind::Pop.of(ty.element().expect("a sequence"), [place.clone()]);
            match self.random.u8(..5) {
                0 => body.extend([pop, grow(self)]),
                1 => body.extend([grow(self), pop]),
                2 => {}
                _ => body.push(grow(self)),
            }
        }
        body.extend(self.show(Vec::from_iter(owner)));
        if self.chance(25) {
            let rounds = number(self.random.i128(2..12));
            return Some(vec![self.counted_loop(number(0), rounds, |_, _| body)]);
        }
        Some(vec![block(body)])
    }

    /// Through a temporary, and then one of the two changes.
    fn swap(&mut self, scene: &Scene, first: Node) -> Option<Vec<Node>> {
        let second = self.part_typed(scene, &first.ty)?;
        let mut body = vec![];
        let kept = self.scoped(|this| this.local_in(&mut body, first.clone()));
        body.extend([assign(first, "", second.clone()), assign(second.clone(), "", kept)]);
        let changed = self.part_within(scene, second, &|_| true);
        body.push(self.scene_store(scene, changed, 0));
        Some(body)
    }

    /// `s = S { a: s.a @ e, b: s.b }`
    fn rebuild(&mut self, scene: &Scene, depth: u32) -> Option<Node> {
        let record = self.scene_part(scene, &|ty| matches!(ty, Type::Struct(..)))?;
        let (count, near) = (record.ty.members(0).len(), scene.around(&record));
        let first = self.first_field(&record.ty);
        let fields = (0..count).map(|at| {
            let own = field(record.clone(), (first + at) % count);
            match self.random.u8(..10) {
                0..4 if own.ty.is_sequence() => {
                    let (operator, tail) = self.tail(&near, &own.ty, depth);
                    binary(own, operator, tail)
                }
                4..7 => self.scene_value(&near, &own.ty, depth),
                _ => own,
            }
        });
        let value = Kind::Record(first).of(&record.ty, Vec::from_iter(fields));
        Some(assign(record, "", value))
    }

    /// Moves a place's storage, or takes some of its parts away.
    pub(super) fn resize(&mut self, scene: &Scene, place: Node) -> Vec<Node> {
        let ty = place.ty.clone();
        match (self.random.u8(..10), &ty) {
            (0..4, Type::List(element)) => {
                vec![assign(place, "@", Kind::Repeat.of(&ty, [self.literal(element), integer(&I64, 9)]))]
            }
            (4..6, Type::List(_) | Type::Text) => {
                let count = integer(&I64, self.random.i128(0..3));
                vec![Kind::Library("array::truncate").statement([in_out(place), count])]
            }
            (6, Type::List(_) | Type::Fixed(_, 2..)) => {
                let positions = [self.selector(scene, &I64), self.selector(scene, &I64)];
                vec![self.rearrangement(place, positions)]
            }
            (0..4, Type::Map(..)) => {
                let (key, value) = entry_types(&place);
                self.several(3, 5, |this| {
                    assign(lookup(place.clone(), this.literal(&key)), "", this.literal(&value))
                })
            }
            (4..8, Type::Map(key, value)) => {
                let key = self.selector(scene, key);
                vec![Kind::Library("map::remove").of(&Type::option(value), [in_out(place), key])]
            }
            (0..6, Type::Union(..)) => vec![assign(place, "", self.literal(&ty))],
            _ => vec![assign(place, "", self.ample(&ty))],
        }
    }

    /// A branch that ends in `break`, `continue` or `return`.
    fn leave(&mut self, scene: &Scene) -> Option<Node> {
        let exit = match self.frame.result.clone() {
            _ if self.frame.is_in_loop && self.chance(75) => {
                self.pick(&[Kind::Break, Kind::Continue]).statement([])
            }
            Some(Type::Unit) => Kind::Return.statement([]),
            Some(result) => Kind::Return.statement([self.scene_value(scene, &result, 0)]),
            None => return None,
        };
        let (test, part) = (self.scene_test(scene, 0), self.any_part(scene));
        Some(Kind::If.statement([test, block([self.scene_store(scene, part, 0), exit])]))
    }

    /// Sorts a part of a global, in an order that depends on whether that part reads as empty meanwhile.
    fn sort_watched(&mut self, scene: &Scene) -> Option<Vec<Node>> {
        let globals = Scene { roots: scene.globals(), selectors: vec![] };
        let is_sortable =
            |ty: &Type| matches!(ty, Type::List(item) if item.is_integer() || **item == Type::Text);
        let is_unsteady =
            |node: &Node| is_local(node) || matches!(node.kind, Kind::Pop | Kind::Try | Kind::Match);
        let array = self.scene_part(&globals, &is_sortable).filter(|array| !array.contains(is_unsteady))?;
        let item = array.ty.element()?.clone();
        let less = self.helper(vec![item; 2], Type::Bool, |_, pair| {
            let is_empty = binary(length(&array), "==", integer(&I64, 0));
            let [ascending, descending] =
                ["<", ">"].map(|order| binary(pair[0].clone(), order, pair[1].clone()));
            vec![Kind::Return.statement([Kind::Choose.of(&Type::Bool, [is_empty, ascending, descending])])]
        });
        Some(vec![Kind::Library("array::sort_by").statement([in_out(array), less.callee])])
    }

    fn each_entry(&mut self, scene: &Scene, depth: u32) -> Option<Node> {
        let map = self.scene_part(scene, &Type::is_map)?;
        Some(self.in_loop(|this| {
            let first = this.variables.len();
            let (item, names) = (this.entry_names(&map), this.names_from(first));
            let body = this.with_names(scene.with(names.clone()), names.len(), &map, |this, scene| {
                this.acts(scene, 2, depth)
            });
            Kind::Each.statement([item, map, block(body)])
        }))
    }

    /// A loop over a part, over a slice of it, or over its items in place.
    fn each_item(&mut self, scene: &Scene, depth: u32) -> Option<Node> {
        let array = self.scene_part(scene, &|ty| ty.element().is_some())?;
        Some(self.in_loop(|this| {
            let first = this.variables.len();
            let mut item = this.names_for(array.ty.element().expect("an array"));
            let names = this.names_from(first);
            let subject = match this.random.u8(..10) {
                0..6 => {
                    this.name_in_place(&mut item, &array);
                    array.clone()
                }
                6..9 => this.some_slice(array.clone()),
                _ => array.clone(),
            };
            let body = this.with_names(scene.with(names.clone()), names.len(), &array, |this, scene| {
                this.acts(scene, 2, depth)
            });
            Kind::Each.statement([item, subject, block(body)])
        }))
    }
}
