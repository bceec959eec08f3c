//! Who calls whom, and an order that puts callees first.

use crate::id::IdVec;
use crate::ir::{Callee, Function, FunctionId, Groups, Op, Symbol, Symbols};

/// Describes the program as it was before any pass.
pub struct CallGraph {
    /// How many places call the function or take its address. Being a root counts as many.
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
        let mut search = Search::new(&callees, count);
        let mut waves: Vec<Vec<Function>> = Vec::new();
        for function in functions {
            search.visit(function.id);
            let height = search.heights[function.id].expect("a finished search closes every component");
            waves.resize_with(waves.len().max(height + 1), Vec::new);
            waves[height].push(function);
        }
        (Self { uses, is_recursive: search.is_recursive }, waves)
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
    let mut search = Search::new(&callees, count);
    edges.iter().for_each(|&(_, callee)| _ = search.visit(callee));
    search.leaders
}

/// Tarjan's search for strongly connected components.
struct Search<'a> {
    callees: &'a Groups<FunctionId>,
    /// A function's place in `open`, from 1; and 0 until it is seen.
    numbers: IdVec<FunctionId, usize>,
    open: Vec<FunctionId>,
    /// The longest chain of components below a function's own, once that is closed.
    heights: IdVec<FunctionId, Option<usize>>,
    is_recursive: IdVec<FunctionId, bool>,
    /// The member of each function's component that was seen first.
    leaders: IdVec<FunctionId, FunctionId>,
}

impl<'a> Search<'a> {
    fn new(callees: &'a Groups<FunctionId>, count: usize) -> Self {
        Self {
            callees,
            numbers: IdVec::filled(0, count),
            open: Vec::new(),
            heights: IdVec::filled(None, count),
            is_recursive: IdVec::filled(false, count),
            leaders: (0..count).map(FunctionId::new).collect(),
        }
    }

    /// Returns the lowest number of an open function that `id` reaches.
    fn visit(&mut self, id: FunctionId) -> usize {
        if self.numbers[id] != 0 {
            return if self.heights[id].is_some() { usize::MAX } else { self.numbers[id] };
        }
        self.open.push(id);
        let (number, callees) = (self.open.len(), self.callees);
        self.numbers[id] = number;
        let reached =
            callees.get(id.index()).iter().map(|&callee| crate::stack::with_room(|| self.visit(callee)));
        let lowest = reached.min().unwrap_or(usize::MAX);
        if lowest >= number {
            let members = self.open.split_off(number - 1);
            let below = members.iter().flat_map(|member| callees.get(member.index()));
            let height = below.filter_map(|&callee| self.heights[callee]).max().map_or(0, |most| most + 1);
            for member in members {
                self.heights[member] = Some(height);
                self.is_recursive[member] = lowest == number;
                self.leaders[member] = id;
            }
        }
        lowest
    }
}
