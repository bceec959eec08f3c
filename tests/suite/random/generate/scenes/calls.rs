//! Calls in a scene, each of a new function whose parameters make a scene of their own.

use super::{Scene, Supply};
use crate::random::generate::Generator;
use crate::random::generate::places::{Purpose, leads_to};
use crate::random::tree::{Kind, Node, binary, in_out, integer};
use crate::random::types::{I64, Type};

impl Generator {
    /// Its arguments often overlap. The callee's acts nest to `depth`.
    pub(super) fn scene_call(
        &mut self,
        scene: &Scene,
        result: &Type,
        first: Option<Node>,
        depth: u32,
    ) -> Node {
        let first = first.unwrap_or_else(|| match self.part_typed(scene, result) {
            Some(part) if self.chance(70) => self.passed(part),
            _ => {
                let part = self.any_part(scene);
                self.passed(part)
            }
        });
        let place = if matches!(first.kind, Kind::InOut | Kind::Slice) { &first.children[0] } else { &first };
        let mut arguments = self.several(0, 2, |this| {
            let other = if this.chance(60) { this.overlapping(scene, place) } else { this.any_part(scene) };
            if this.may_leave() && this.chance(25) {
                this.interrupted(scene, &other.ty)
            } else if this.chance(20) {
                this.scene_value(scene, &other.ty, depth.min(1))
            } else {
                this.passed(other)
            }
        });
        let at = if self.chance(70) { 0 } else { arguments.len() };
        arguments.insert(at, first);
        let recurses = self.chance(if arguments[at].ty.mentions_recursion() { 50 } else { 15 });
        if recurses {
            let rounds = integer(&I64, self.random.i128(1..4));
            arguments.insert(0, self.hide(rounds));
        }
        let globals = if self.chance(50) { scene.globals() } else { vec![] };
        let parameters = arguments.iter().map(|argument| argument.ty.clone()).collect();
        let callee = self.helper_that(recurses, parameters, result.clone(), |this, mut own| {
            own.drain(..usize::from(recurses));
            let main = own[at].clone();
            this.callee_body(Scene { roots: [globals, own].concat(), selectors: vec![] }, main, result, depth)
        });
        if self.chance(55) {
            Kind::Call.of(result, [vec![callee.callee], arguments].concat())
        } else {
            self.call_with(&callee, arguments)
        }
    }

    /// In and out, as a slice, or by value.
    fn passed(&mut self, place: Node) -> Node {
        match self.random.u8(..10) {
            0..5 => in_out(place),
            5 | 6 if place.ty.element().is_some() => self.some_slice(place),
            _ => place,
        }
    }

    /// The same place, one that may be the same, something that holds it, or a part of either.
    pub(super) fn overlapping(&mut self, scene: &Scene, place: &Node) -> Node {
        let holder = self.pick(&place.holders());
        match self.random.u8(..10) {
            0 => place.clone(),
            1..5 => self.reselected(scene, place),
            5 | 6 => holder,
            _ => self.part_within(scene, holder, &|_| true),
        }
    }

    /// `main` is the parameter that it works on most, and most often returns.
    fn callee_body(&mut self, mut scene: Scene, main: Node, result: &Type, depth: u32) -> Vec<Node> {
        let mut body = Vec::from_iter(
            self.chance(25).then(|| self.deferred(&Supply::of(&scene.around(&main)))).flatten(),
        );
        // One that only reads its parameters needs no copy of them.
        if self.chance(80) {
            let changed = self.part_within(&scene, main.clone(), &|_| true);
            body.extend(self.chance(70).then(|| self.scene_store(&scene, changed, 0)));
            body.extend(self.acts(&mut scene, 2, depth));
        } else if let Some(global) = self.pick_any(&scene.globals()) {
            body.extend(self.resize(&scene, global));
        }
        body.extend(self.show_some(&scene.roots, 45));
        let mut recursion = None;
        if self.frame.recursion.is_some() && main.ty.has_members() && self.chance(50) {
            body.push(
                self.take_apart(&scene, Some(main.clone()), |this, scene| {
                    Vec::from_iter(this.recursion(scene))
                }),
            );
        } else {
            recursion = self.recursion(&scene);
        }
        if *result == Type::Unit {
            return [body, Vec::from_iter(recursion)].concat();
        }
        let value = match recursion {
            Some(call) => call,
            None if main.ty == *result && result.is_sequence() && self.chance(30) => {
                let (operator, tail) = self.tail(&scene, result, 0);
                binary(main, operator, tail)
            }
            None if main.ty == *result && self.chance(70) => main,
            None => self.scene_value(&scene, result, 0),
        };
        body.push(Kind::Return.statement([value]));
        body
    }

    /// A call of the function itself, if it is recursive. It passes on the newest root that will do, which under a
    /// pattern is a child in a tree, and often appends to an accumulator.
    fn recursion(&mut self, scene: &Scene) -> Option<Node> {
        let (own, remaining) = self.frame.recursion.clone()?;
        let mut children = vec![own.callee.clone(), remaining];
        for parameter in &own.parameters[1..] {
            let ty = if let Type::InOut(target) = parameter { target } else { parameter };
            let is_wanted = |found: &Type| found == ty;
            let newest = scene.roots.iter().rfind(|root| leads_to(&root.ty, Purpose::Write, &is_wanted))?;
            let place = if self.chance(60) {
                self.part_within(scene, newest.clone(), &is_wanted)
            } else {
                self.part_typed(scene, ty)?
            };
            children.push(match parameter {
                Type::InOut(_) => in_out(place),
                _ if ty.is_sequence() && self.chance(20) => self.some_slice(place),
                _ if ty.is_sequence() && self.chance(60) => {
                    let (operator, tail) = self.tail(scene, ty, 0);
                    binary(place, operator, tail)
                }
                _ => place,
            });
        }
        Some(Kind::Call.of(own.result(), children))
    }
}
