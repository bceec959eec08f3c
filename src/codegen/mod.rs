//! The one lowering, from the typed tree to the IR.
//!
//! An expression is generated in one of three ways, and its category says which are allowed:
//!
//! | Generator | Yields | Needs |
//! |---|---|---|
//! | `g_eval` | its value | any expression |
//! | `g_loc` | an operand that names its place | an lvalue, or any value that lives in memory |
//! | `g_addr` | its address | an avalue |
//!
//! Every variable gets a stack slot, and nothing is clever: `-O0` shows this code as it is.

mod abi;
mod asm;
mod assign;
mod bit_range;
mod bits;
mod borrow;
mod builder;
mod call;
mod condition;
mod construct;
mod convert;
mod exits;
mod function;
mod g_addr;
mod g_eval;
mod g_loc;
mod in_out;
mod intrinsic;
mod lifetime;
mod loops;
mod map;
mod matching;
mod memory;
mod moves;
mod operator;
mod ownership;
mod pattern;
mod region;
mod sequence;
mod statement;
mod target;
mod trace;
mod view;

use rustc_hash::FxHashMap;

use self::exits::{Owned, SharedReleases};
use self::loops::Loop;
use self::memory::{Operand, Place};

pub use self::trace::{Trace, Yield};
pub use self::{abi::parameters_in_memory, memory::LENGTH_OFFSET};
use crate::id::IdVec;
use crate::ir::{self, BlockId, FunctionId, Origin, Step};
use crate::source::{Sources, Span};
use crate::stack::with_room;
use crate::typed::effects::{Effects, Liveness, Point};
use crate::typed::{Body, ExprId, LocalId, Program, TypeId, Types};

/// All that one lowering of a function can differ in from another.
#[derive(Clone, Copy, Default)]
pub struct Mode {
    /// Trusts no analysis of effects.
    pub is_cautious: bool,
    /// The answer to the runtime's `has_pool()`.
    pub has_pool: bool,
    /// It is for `-O2`, where a variable need not have a slot for a reader or a debugger to find.
    pub optimise: bool,
}

/// Lowers one function, which has been checked without error.
pub fn lower(program: &Program, sources: &Sources, id: FunctionId, mode: Mode) -> ir::Function {
    generate(program, sources, id, mode, None).function
}

/// Lowers it again, with the same values and origins, and tells what each generator call returned.
pub fn trace(program: &Program, sources: &Sources, id: FunctionId, mode: Mode) -> Trace {
    generate(program, sources, id, mode, Some(Trace::default())).trace.unwrap_or_default()
}

fn generate<'a>(
    program: &'a Program,
    sources: &'a Sources,
    id: FunctionId,
    mode: Mode,
    trace: Option<Trace>,
) -> Generator<'a> {
    let body = program.functions[id].body().expect("a function is checked before it is lowered");
    let mut function = ir::Function::new(id);
    let (exprs, stmts) = (body.exprs.len(), body.stmts.len());
    function.insts.reserve(exprs + exprs / 4 + 16);
    function.steps.reserve(exprs + exprs / 2 + stmts + 4);
    function.blocks.reserve(stmts);
    function.layout.reserve(stmts);
    function.slots.reserve(body.locals.len());
    let span = program.name_span(id);
    let origin = function.steps.push(Step { generator: ir::Generator::Function(id), span, parent: None });
    let effects = Effects::new(program, id, mode.is_cautious);
    let mut generator = Generator {
        program,
        types: &program.types,
        sources,
        body,
        mode,
        liveness: Liveness::of(&effects),
        fixed_views: effects.views_of_fixed_arrays(),
        effects,
        function,
        origin,
        block: None,
        is_reached: IdVec::with_capacity(stmts),
        locals: IdVec::filled(None, body.locals.len()),
        owned: Vec::new(),
        live_slots: Vec::new(),
        shared_releases: FxHashMap::default(),
        waiting_results: None,
        loops: Vec::new(),
        result_place: None,
        yield_place: None,
        prepared: FxHashMap::default(),
        subjects: FxHashMap::default(),
        names_borrow: false,
        copied_parameters: Vec::new(),
        update: (Operand::Nothing, Operand::Nothing),
        trace,
    };
    generator.function_body();
    generator
}

struct Generator<'a> {
    program: &'a Program,
    types: &'a Types,
    sources: &'a Sources,
    body: &'a Body,
    mode: Mode,
    effects: Effects<'a>,
    liveness: Liveness,
    /// The types of the parameters whose items may lie in a fixed array.
    fixed_views: Vec<TypeId>,

    function: ir::Function,
    /// The generator call that is running.
    origin: Origin,
    /// Where instructions go. Nothing while the code cannot be reached.
    block: Option<BlockId>,
    is_reached: IdVec<BlockId, bool>,

    locals: IdVec<LocalId, Option<Place>>,
    /// What has to be released or run on the way out of the open scopes, oldest first.
    owned: Vec<Owned>,
    /// The slots whose lifetimes have started in the open statements, oldest first.
    live_slots: Vec<ir::SlotId>,
    shared_releases: SharedReleases,
    /// Where the results stay while shared releases run.
    waiting_results: Option<[Place; 2]>,
    /// Each with how many of `live_slots` outlast its body.
    loops: Vec<(Loop, usize)>,
    /// Where the caller wants a result that is too large for registers.
    result_place: Option<Place>,
    /// Where the value of the innermost `ExprKind::Block` goes.
    yield_place: Option<Place>,
    /// The indices, keys and pointers of places that have yet to be found. See `prepare`.
    prepared: FxHashMap<ExprId, Operand>,
    /// Where the subjects of patterns lie, if they are temporaries that are released early.
    subjects: FxHashMap<ExprId, Place>,
    /// The names of the pattern that is being tested will not be owners. See `expect_names`.
    names_borrow: bool,
    /// The `&` parameters that an `asm` block names, and where each goes back to.
    copied_parameters: Vec<(LocalId, Place)>,
    /// The values of the target and of the right side, while `op=` computes its result.
    update: (Operand, Operand),
    trace: Option<Trace>,
}

impl Generator<'_> {
    /// Runs `generate` as one generator call, which is the origin of whatever it emits.
    #[inline]
    fn step<R>(&mut self, generator: ir::Generator, span: Span, generate: impl FnOnce(&mut Self) -> R) -> R {
        let parent = self.origin;
        self.origin = self.function.steps.push(Step { generator, span, parent: Some(parent) });
        let result = with_room(|| generate(self));
        self.origin = parent;
        result
    }

    /// Runs `generate` as the `g_eval` of `expr`.
    #[inline]
    fn eval_step<R>(&mut self, expr: ExprId, generate: impl FnOnce(&mut Self) -> R) -> R {
        self.step(ir::Generator::Eval(expr.index() as u32), self.body[expr].span, generate)
    }

    /// The same, and notes the value for `explain`.
    #[inline]
    fn value_step(&mut self, expr: ExprId, generate: impl FnOnce(&mut Self) -> Operand) -> Operand {
        self.eval_step(expr, |this| {
            let value = generate(this);
            this.release_dead(Point::Evaluated(expr));
            this.noted(value)
        })
    }
}
