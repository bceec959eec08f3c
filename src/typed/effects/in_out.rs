//! How each argument for a `&T` is passed.
//!
//! The language says that its value goes in and comes back. Where nothing else can reach the place during the call,
//! nobody can tell that from passing its address.

use smallvec::SmallVec;

use super::names::named_part;
use super::path::{Root, outwards, places_in, root_of};
use super::query::Effects;
use crate::ir::Linkage;
use crate::typed::{Callee, ExprId, ExprKind};

pub enum Passing {
    Address,
    /// In and out, because of a conflict, or else because it has no address.
    Copied(Option<Conflict>),
    /// The same, but the place is empty meanwhile, so no owner is added.
    Emptied,
    /// Copied if it overlaps another argument, which it does if every pair in one of these lists is equal.
    Tested(Vec<Subscripts>),
}

/// The other way to a place.
#[derive(Clone, Copy)]
pub enum Conflict {
    Argument(ExprId),
    /// The callee may name its global.
    Named,
}

/// Pairs of `Index` or `Entry` nodes.
pub type Subscripts = SmallVec<[[ExprId; 2]; 2]>;

impl Effects<'_> {
    /// The places that a call is given with `&`, in order.
    pub fn in_out_arguments(&self, call: ExprId) -> SmallVec<[(ExprId, Passing); 2]> {
        let body = self.frame.body;
        let ExprKind::Call { callee, ref arguments } = body[call].kind else { return SmallVec::new() };
        let place = |&argument: &ExprId| {
            if let ExprKind::InOut(place) = body[argument].kind { Some(place) } else { None }
        };
        let places: SmallVec<[_; 2]> = arguments.iter().filter_map(place).collect();
        places.iter().map(|&place| (place, self.passing(place, &places, callee))).collect()
    }

    fn passing(&self, place: ExprId, all: &[ExprId], callee: Callee) -> Passing {
        let body = self.frame.body;
        let root = root_of(body, &self.program.types, place).0;
        match root {
            Root::Value => return Passing::Copied(None),
            Root::Local(local) if body.locals[local].register.is_some() => return Passing::Copied(None),
            // A place behind a raw pointer goes unchecked.
            Root::Pointee(_) => return Passing::Address,
            Root::Global(_) if self.may_name(callee, place) => {
                let empties =
                    matches!(callee, Callee::Direct(it) if self.program.functions[it].empties_argument);
                return if empties { Passing::Emptied } else { Passing::Copied(Some(Conflict::Named)) };
            }
            Root::Local(_) | Root::Global(_) => {}
        }
        let mut tests = Vec::new();
        for other in all.iter().filter(|&&other| other != place).flat_map(|&other| places_in(body, other)) {
            match self.overlap(place, other) {
                Some(subscripts) if subscripts.is_empty() => {
                    return Passing::Copied(Some(Conflict::Argument(other)));
                }
                subscripts => tests.extend(subscripts),
            }
        }
        match () {
            () if self.is_cautious && self.can_be_copied_unseen(place, callee) => Passing::Copied(None),
            () if tests.is_empty() => Passing::Address,
            () => Passing::Tested(tests),
        }
    }

    fn may_name(&self, callee: Callee, place: ExprId) -> bool {
        let part = named_part(self.frame, place);
        self.program.summaries().is_none_or(|summaries| summaries.names.may_name(self.program, callee, &part))
    }

    /// What has to be equal for one of two places to hold the other. Nothing if neither can.
    fn overlap(&self, a: ExprId, b: ExprId) -> Option<Subscripts> {
        let (body, types) = (self.frame.body, &self.program.types);
        let roots = [a, b].map(|place| root_of(body, types, place).0);
        let is_of_c = |root| matches!(root, Root::Global(it) if self.program.symbols.data[it].linkage == Linkage::Imported);
        if roots[0] != roots[1] {
            return roots.into_iter().all(is_of_c).then(Subscripts::new);
        }
        self.frame.path_of(a).nests_with(&self.frame.path_of(b)).then_some(())?;
        let [a, b] = [a, b].map(|place| {
            let is_subscripted =
                |&part: &ExprId| matches!(body[part].kind, ExprKind::Index { .. } | ExprKind::Entry { .. });
            outwards(body, types, place).filter(is_subscripted).collect::<SmallVec<[_; 4]>>()
        });
        let constant_index = |part: ExprId| match body[part].kind {
            ExprKind::Index { index, .. } => {
                if let ExprKind::Constant(it) = body[index].kind {
                    Some(it)
                } else {
                    None
                }
            }
            _ => None,
        };
        let mut subscripts = Subscripts::new();
        for (a, b) in a.into_iter().rev().zip(b.into_iter().rev()) {
            match constant_index(a).zip(constant_index(b)) {
                // Parts of two variants, of which one will not be found.
                _ if body[body.children(a)[0]].ty != body[body.children(b)[0]].ty => return None,
                Some((a, b)) if a != b => return None,
                Some(_) => {}
                None => subscripts.push([a, b]),
            }
        }
        Some(subscripts)
    }

    /// For the cautious mode. A raw pointer or C could tell, and `std` would become too slow to test.
    fn can_be_copied_unseen(&self, place: ExprId, callee: Callee) -> bool {
        let is_own = |function| {
            !self.program.layer(function).is_built_in() && self.program.functions[function].body().is_some()
        };
        !self.is_exposed(self.frame.path_of(place).root)
            && !matches!(callee, Callee::Direct(it) if !is_own(it))
    }
}
