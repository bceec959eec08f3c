//! Who calls whom, and an order that puts callees first.

use crate::graph;
use crate::id::IdVec;
use crate::ir::{Callee, Function, FunctionId, Groups, Op, Symbol, Symbols};

/// Describes the program as it was before any pass.
pub struct CallGraph {
    /// How many places call the function or take its address. A root counts as used more than once.
    uses: IdVec<FunctionId, u32>,
    is_recursive: IdVec<FunctionId, bool>,
}

impl CallGraph {
    /// Also sorts the functions into waves. Each calls only into earlier waves, or into its own cycle.
    pub fn new(
        functions: Vec<Function>,
        roots: &[FunctionId],
        symbols: &Symbols,
    ) -> (Self, Vec<Vec<Function>>) {
        let count = symbols.functions.len();
        let mut edges = Vec::new();
        for function in &functions {
            let mut add = |callee| edges.push((function.id.index(), callee));
            for inst in function.insts.iter() {
                match inst.op {
                    // A function whose address is taken here may come to be called here.
                    Op::Symbol(Symbol::Function(callee)) => add(callee),
                    Op::Call(call) => {
                        if let Callee::Direct(callee) = function.calls[call].callee {
                            add(callee);
                        }
                    }
                    _ => {}
                }
            }
        }
        let mut uses = IdVec::filled(0, count);
        edges.iter().for_each(|&(_, callee)| uses[callee] += 1);
        roots.iter().for_each(|&root| uses[root] += 2);

        let callees = Groups::new(count, &edges);
        let callees_of = |caller| callees.get(caller).iter().map(|callee| callee.index());
        // A function's height is the longest chain of components below its own.
        let (mut heights, mut is_recursive) = (vec![None::<usize>; count], IdVec::filled(false, count));
        for members in graph::components(count, callees_of) {
            let below = || members.iter().flat_map(|&member| callees_of(member));
            let has_cycle = below().any(|callee| heights[callee].is_none());
            let height = below().filter_map(|callee| heights[callee]).max().map_or(0, |most| most + 1);
            for member in members {
                (heights[member], is_recursive[FunctionId::new(member)]) = (Some(height), has_cycle);
            }
        }
        let mut waves: Vec<Vec<Function>> = Vec::new();
        for function in functions {
            let height = heights[function.id.index()].expect("every function is in a component");
            waves.resize_with(waves.len().max(height + 1), Vec::new);
            waves[height].push(function);
        }
        (Self { uses, is_recursive }, waves)
    }

    pub fn is_used_once(&self, id: FunctionId) -> bool {
        self.uses[id] == 1
    }

    pub fn is_recursive(&self, id: FunctionId) -> bool {
        self.is_recursive[id]
    }
}

/// For each of `count` functions, one member of its strongly connected component. Two functions have the same one
/// if each leads to the other. An edge is the index of a caller, and its callee.
pub fn components(count: usize, edges: &[(usize, FunctionId)]) -> IdVec<FunctionId, FunctionId> {
    let callees = Groups::new(count, edges);
    let mut leaders = IdVec::filled(FunctionId::new(0), count);
    for members in graph::components(count, |caller| callees.get(caller).iter().map(|callee| callee.index()))
    {
        members.iter().for_each(|&member| leaders[FunctionId::new(member)] = FunctionId::new(members[0]));
    }
    leaders
}
