//! Unions that hold themselves.
//!
//! A variant whose fields lead back to its own union keeps them in shared storage. That depends on the types alone,
//! and not on which of a cycle is laid out first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::graph;
use crate::sema::Checker;
use crate::syntax::ast::{self, ItemKind};
use crate::typed::{Form, Nominal, Type, TypeId};

#[derive(Clone, Default)]
pub struct Recursion {
    /// The variants that lead back to the union, in order.
    pub shared: Vec<usize>,
    pub default_variant: usize,
}

/// A type that has no layout yet.
struct Node {
    ty: TypeId,
    /// For each variant, the nodes that it holds in place. A struct or a fixed array has one.
    variants: Vec<Vec<usize>>,
}

impl Checker<'_> {
    pub fn recursion_of(&mut self, union: TypeId) -> Recursion {
        if !self.tables.recursions.contains_key(&union) {
            let nodes = self.held_by(union);
            for cycle in graph::components(nodes.len(), |node| nodes[node].variants.iter().flatten().copied())
            {
                self.tables.recursions.extend(self.recursions_in(&nodes, &cycle));
            }
        }
        self.tables.recursions[&union].clone()
    }

    /// `root`, and all that it holds in place. A type that is laid out or known cannot lead back to any of these.
    fn held_by(&mut self, root: TypeId) -> Vec<Node> {
        let (mut found, mut numbers) = (vec![root], FxHashMap::from_iter([(root, 0)]));
        let mut nodes = Vec::new();
        while let Some(&ty) = found.get(nodes.len()) {
            let declared = self.declared_parts(ty);
            let is_open = |part: &TypeId| {
                self.program.types.layouts[*part].is_none() && !self.tables.recursions.contains_key(part)
            };
            let mut number = |part| {
                *numbers.entry(part).or_insert_with(|| {
                    found.push(part);
                    found.len() - 1
                })
            };
            let variants = declared
                .into_iter()
                .map(|parts| parts.into_iter().filter(is_open).map(&mut number).collect());
            nodes.push(Node { ty, variants: variants.collect() });
        }
        nodes
    }

    fn declared_parts(&mut self, ty: TypeId) -> Vec<Vec<TypeId>> {
        let Some(nominal) = self.program.types.nominal(ty) else {
            return vec![Vec::from_iter(self.program.types.element(ty))];
        };
        let Some((item, instance)) = self.tables.nominal_sources[nominal] else {
            return vec![self.arguments_of(ty).to_vec()];
        };
        let written: Vec<Vec<ast::TypeId>> = match &self.items[item].ast.kind {
            ItemKind::Struct(fields) => vec![fields.iter().map(|field| field.ty).collect()],
            ItemKind::Union(variants) => variants.iter().map(|(_, types)| types.to_vec()).collect(),
            _ => vec![Vec::new()],
        };
        self.within(item, &self.arguments_of(ty), instance, |this| {
            written
                .into_iter()
                .map(|types| types.into_iter().map(|ty| this.resolve_type(ty)).collect())
                .collect()
        })
    }

    /// Finds each member's shallowest value, from the shallowest up, as Dijkstra's algorithm would. If one has no
    /// finite value nothing is shared, and laying the cycle out reports it.
    fn recursions_in(&self, nodes: &[Node], cycle: &[usize]) -> Vec<(TypeId, Recursion)> {
        let mut users: FxHashMap<usize, Vec<(usize, usize)>> =
            cycle.iter().map(|&node| (node, Vec::new())).collect();
        // How many parts of each variant still lack a value.
        let (mut lacking, mut ready) = (FxHashMap::default(), BinaryHeap::new());
        for &node in cycle {
            for (variant, parts) in nodes[node].variants.iter().enumerate() {
                let inside = parts
                    .iter()
                    .filter_map(|part| users.get_mut(part).map(|users| users.push((node, variant))));
                match inside.count() {
                    0 => ready.push(Reverse((0, variant, node))),
                    count => _ = lacking.insert((node, variant), count),
                }
            }
        }
        let mut defaults = FxHashMap::default();
        while let Some(Reverse((depth, variant, node))) = ready.pop() {
            defaults.entry(node).or_insert(variant);
            for user @ (node, variant) in users.remove(&node).unwrap_or_default() {
                if *lacking.entry(user).and_modify(|count| *count -= 1).or_default() == 0 {
                    let is_union = matches!(self.kind(nodes[node].ty), Type::Union(_));
                    ready.push(Reverse((depth + usize::from(is_union), variant, node)));
                }
            }
        }
        let recursion = |node: usize| match defaults.len() == cycle.len() {
            true => Recursion {
                shared: (0..nodes[node].variants.len())
                    .filter(|&it| lacking.contains_key(&(node, it)))
                    .collect(),
                default_variant: defaults[&node],
            },
            false => Recursion::default(),
        };
        cycle.iter().map(|&node| (nodes[node].ty, recursion(node))).collect()
    }

    /// The type of the one field that stands for all those of a variant. They are laid out later, as a struct.
    pub fn shared_payload_type(&mut self, union: TypeId, variant: usize, name: &str) -> TypeId {
        let types = &mut self.program.types;
        let owner = types.nominal(union).expect("a union is nominal");
        let Nominal { name: union_name, qualifier, arguments, .. } = &types.nominals[owner];
        let payload = Nominal::new(format!("{union_name}::{name}"), arguments, Form::Payload(variant));
        let payload = Nominal { qualifier: qualifier.clone(), ..payload };
        let payload = types.nominals.push(payload);
        self.tables.nominal_sources.push(self.tables.nominal_sources[owner]);
        let payload = self.program.types.intern(Type::Struct(payload));
        self.program.types.intern(Type::Shared(payload))
    }
}
