//! *Scenes*: a few variables with many parts, and code that copies, moves, passes and names those parts.
//!
//! A compiler moves a value that it believes is not read again, passes the address of a place that it believes
//! nothing else reaches, and keeps a slice or a `&name` as a pointer while it believes that nothing moves. A scene
//! has so few variables, indices and keys that they meet all the time, and each such belief is tested.

mod calls;
mod names;
mod statements;
mod supply;
mod values;

pub use supply::Supply;

use super::Generator;
use super::items::is_local;
use super::places::{Purpose, leads_to};
use crate::random::tree::{Kind, Node, Storage, assign, binary, block, integer, length, slice};
use crate::random::types::{I64, Type};

#[derive(Clone, Default)]
struct Scene {
    /// Assignable variables: locals, globals, parameters and the names in patterns.
    roots: Vec<Node>,
    /// Variables that hold a usual index or key, which the optimiser cannot see.
    selectors: Vec<Node>,
}

impl Scene {
    fn with(&self, names: Vec<Node>) -> Self {
        Self { roots: [self.roots.clone(), names].concat(), ..self.clone() }
    }

    /// With only the variable that `place` lies in.
    fn around(&self, place: &Node) -> Self {
        Self { roots: Vec::from_iter(place.holders().pop()), ..self.clone() }
    }

    fn globals(&self) -> Vec<Node> {
        self.roots.iter().filter(|root| !is_local(root)).cloned().collect()
    }
}

impl Generator {
    pub(super) fn scene(&mut self, depth: u32) -> Node {
        self.scoped(|this| {
            let (mut body, mut scene) = (vec![], Scene::default());
            let mut ty = this.scene_type(2);
            for _ in 0..this.random.u8(2..=3) {
                scene.roots.push(this.scene_root(&ty, &mut body));
                match this.random.u8(..10) {
                    0..5 => ty = this.any_part(&scene).ty,
                    5 => ty = this.scene_type(1),
                    6 => ty = this.any_type(),
                    7 => ty = Type::Bits(this.width_up_to(u32::MAX)),
                    _ => {}
                }
            }
            for ty in [I64, I64].into_iter().chain(key_type(&scene.roots[0].ty)) {
                let value = this.selector(&Scene::default(), &ty);
                let value = this.hide(value);
                scene.selectors.push(this.local_in(&mut body, value));
            }
            // Other code could give a selector any value.
            this.variables.truncate(this.variables.len() - scene.selectors.len());
            body.extend(this.acts(&mut scene, 2 * depth as usize + 1, depth));
            body.extend(this.show_some(&scene.roots, 75));
            block(body)
        })
    }

    fn scene_type(&mut self, depth: u32) -> Type {
        let Some(below) = depth.checked_sub(1) else {
            return match self.random.u8(..10) {
                0..3 => Type::Text,
                3..6 => Type::list(&self.number_type()),
                6 => Type::Bits(self.width_up_to(u32::MAX)),
                7 => self.number_type(),
                _ => self.any_type(),
            };
        };
        let inner = self.scene_type(below);
        match self.random.u8(..20) {
            0..4 => Type::list(&inner),
            4..8 => {
                let key =
                    [I64, Type::Text, Type::Text, self.scene_type(0), Type::tuple(vec![Type::Text, I64])];
                Type::map(&self.pick(&key), &inner)
            }
            8..12 => {
                let mut fields = vec![inner.clone(), self.scene_type(0)];
                fields.extend(self.chance(50).then_some(inner));
                self.random.shuffle(&mut fields);
                self.record_of(fields)
            }
            12 => Type::fixed(&inner, self.random.usize(2..=3)),
            13 => Type::option(&inner),
            14 => {
                let variants = vec![vec![inner.clone()], vec![self.scene_type(0), inner]];
                self.declared(variants, |shape| Type::Union(shape, vec![]))
            }
            15..18 => self.recursive_type(),
            _ => inner,
        }
    }

    /// A new local or global, with a value.
    fn scene_root(&mut self, ty: &Type, body: &mut Vec<Node>) -> Node {
        let value = self.ample(ty);
        let value = if self.chance(30) { self.hide(value) } else { value };
        if self.frame.is_pure || self.chance(65) {
            body.push(self.local_or_alias(value, 60));
            return self.newest();
        }
        let mut global = self.declare(self.item_role(), Storage::Variable, value);
        body.push(assign(self.newest(), "", global.children.remove(0)));
        self.helpers.push(global);
        self.newest()
    }

    /// One of the two usual indices or keys of this type.
    fn selector(&mut self, scene: &Scene, ty: &Type) -> Node {
        let variables: Vec<_> = scene.selectors.iter().filter(|it| it.ty == *ty).cloned().collect();
        let usual = self.usual_keys(ty)[usize::from(self.chance(35))].clone();
        match (self.random.u8(..20), self.pick_any(&variables)) {
            (0..11, Some(variable)) => variable,
            (8..13, _) => self.hide(usual),
            _ => usual,
        }
    }

    /// `whole` or a part of it. Now and then a key is one that the map does not have.
    fn part_within(&mut self, scene: &Scene, whole: Node, wanted: &dyn Fn(&Type) -> bool) -> Node {
        self.descend(whole, Purpose::Write, wanted, |this, whole| match &whole.ty {
            Type::Map(key, _) if this.chance(15) => this.scene_value(scene, key, 0),
            Type::Map(key, _) => {
                let key = this.selector(scene, key);
                if key.ty.is_sequence() && this.chance(25) { this.sliced_out(key) } else { key }
            }
            _ => {
                let at = this.selector(scene, &I64);
                if this.chance(4) { this.leaving_index(scene, at) } else { at }
            }
        })
    }

    /// The same index, after something that may leave the function or a loop.
    fn leaving_index(&mut self, scene: &Scene, at: Node) -> Node {
        let leaving = self.may_leave().then(|| self.leaving_value(&Supply::of(scene), &I64, 0)).flatten();
        leaving.into_iter().fold(at, |at, leaving| binary(at, "+", binary(leaving, "&", integer(&I64, 0))))
    }

    fn may_leave(&self) -> bool {
        self.frame.is_in_loop || self.frame.result.is_some()
    }

    /// The same string or array, as a slice of a longer one.
    fn sliced_out(&mut self, key: Node) -> Node {
        let longer = binary(key.clone(), "@", self.literal(&key.ty));
        slice(longer, integer(&I64, 0), length(&key))
    }

    /// The newer roots are the likelier.
    fn scene_part(&mut self, scene: &Scene, wanted: &dyn Fn(&Type) -> bool) -> Option<Node> {
        let roots: Vec<_> =
            scene.roots.iter().filter(|it| leads_to(&it.ty, Purpose::Write, wanted)).collect();
        let root = if self.chance(25) { roots.last().copied() } else { self.pick_any(&roots) };
        Some(self.part_within(scene, root?.clone(), wanted))
    }

    fn part_typed(&mut self, scene: &Scene, ty: &Type) -> Option<Node> {
        self.scene_part(scene, &|found| found == ty)
    }

    /// Most often one that owns storage.
    fn any_part(&mut self, scene: &Scene) -> Node {
        let is_large = |ty: &Type| ty.is_growable() || ty.has_members();
        let large = self.chance(70).then(|| self.scene_part(scene, &is_large)).flatten();
        let part = large.or_else(|| self.scene_part(scene, &|_| true)).expect("a root");
        match part.ty {
            Type::Bits(size) if self.chance(60) => {
                let width = self.width_up_to(size);
                Kind::BitRange(self.random.u32(..=size - width)).of(&Type::Bits(width), [part])
            }
            _ => part,
        }
    }

    /// Prints the values, or adds them to the log.
    pub(super) fn show(&mut self, values: Vec<Node>) -> Vec<Node> {
        match &self.frame.log {
            Some(log) => values.into_iter().map(|value| assign(log.clone(), "+", value)).collect(),
            None if self.frame.is_pure || values.is_empty() => vec![],
            None => vec![Kind::Print.statement(values)],
        }
    }

    /// The last use of each variable that is left out lies somewhere before.
    fn show_some(&mut self, roots: &[Node], percent: u32) -> Vec<Node> {
        let shown = roots.iter().filter(|_| self.chance(percent)).cloned().collect();
        self.show(shown)
    }
}

/// That of the outermost map in a value of this type.
fn key_type(ty: &Type) -> Option<Type> {
    match ty {
        Type::Map(key, _) => Some(Type::clone(key)),
        Type::List(element) | Type::Fixed(element, _) => key_type(element),
        Type::Struct(..) => ty.members(0).iter().find_map(key_type),
        _ => None,
    }
}
