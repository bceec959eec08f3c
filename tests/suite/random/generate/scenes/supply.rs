//! Operands for the forms that appear both in a scene and outside one.

use super::Scene;
use crate::random::generate::Generator;
use crate::random::generate::places::Purpose;
use crate::random::tree::Node;
use crate::random::types::Type;

/// Where operands come from: the few variables of a scene, or else everything in scope.
#[derive(Clone, Default)]
pub struct Supply(Option<Scene>);

impl Supply {
    pub(super) fn of(scene: &Scene) -> Self {
        Self(Some(scene.clone()))
    }

    /// With these assignable variables too.
    pub fn with(&self, names: Vec<Node>) -> Self {
        Self(self.0.as_ref().map(|scene| scene.with(names)))
    }

    /// For an anonymous function, which can assign only to globals and its own variables.
    pub fn inside(&self, own: Vec<Node>) -> Self {
        Self(self.0.as_ref().map(|scene| Scene { roots: [scene.globals(), own].concat(), selectors: vec![] }))
    }

    pub fn value(&self, generator: &mut Generator, ty: &Type, depth: u32) -> Node {
        match &self.0 {
            Some(scene) => generator.scene_value(scene, ty, depth),
            None => generator.expression(ty, depth),
        }
    }

    pub fn test(&self, generator: &mut Generator) -> Node {
        match &self.0 {
            Some(scene) => generator.scene_test(scene, 0),
            None => generator.test(0),
        }
    }

    /// An assignable one.
    pub fn place(&self, generator: &mut Generator, wanted: &dyn Fn(&Type) -> bool) -> Option<Node> {
        match &self.0 {
            Some(scene) => generator.scene_part(scene, wanted),
            None => generator.place(Purpose::Write, 1, wanted),
        }
    }

    /// An assignable place, most often one that owns storage.
    pub fn any_place(&self, generator: &mut Generator) -> Option<Node> {
        match &self.0 {
            Some(scene) => Some(generator.any_part(scene)),
            None => generator.place(Purpose::Write, 1, &Type::is_printable),
        }
    }

    /// A place that may share some of its storage with this one.
    pub fn near(&self, generator: &mut Generator, place: &Node) -> Node {
        match &self.0 {
            Some(scene) => generator.overlapping(scene, place),
            None => generator.pick(&place.holders()),
        }
    }

    pub fn store(&self, generator: &mut Generator, target: Node) -> Node {
        match &self.0 {
            Some(scene) => generator.scene_store(scene, target, 0),
            None => generator.assignment(target, 0),
        }
    }

    /// An assignment to any place.
    pub fn change(&self, generator: &mut Generator) -> Option<Node> {
        self.any_place(generator).map(|target| self.store(generator, target))
    }

    pub fn statements(&self, generator: &mut Generator) -> Vec<Node> {
        match self.0.clone() {
            Some(mut scene) => generator.acts(&mut scene, 2, 0),
            None => generator.statements(2, 0),
        }
    }
}
