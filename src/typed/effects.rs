//! Answers one question: may this stretch of code change that place?
//!
//! An operand keeps the value that it had when it was evaluated. The generators leave a string, an array or a
//! struct where it is for as long as they can, and copy it only if the answer here is yes. A wrong no is a
//! miscompile; a needless yes copies a whole table for `table[next(&seed)]`.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{
    Body, Callee, Category, Constant, ExprId, ExprKind, Intrinsic, LocalId, Program, Type, TypeId, Types,
};
use crate::id::IdVec;
use crate::ir::{DataId, FunctionId, Linkage, Symbol};
use crate::source::Span;

/// Where the program's pointers may point.
#[derive(Debug, Default)]
pub struct Exposure {
    /// The globals that `&` is applied to, whole or in part, and those that C defines.
    pub globals: FxHashSet<DataId>,
    /// The types of string and array whose elements have had their address taken.
    pub sequences: FxHashSet<TypeId>,
    /// Some pointer is made by `cast` or `[n]x`, so a pointer's type does not say what it reaches.
    pub has_puns: bool,
}

/// Where a place starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Root {
    Local(LocalId),
    Global(DataId),
    Pointee,
    /// A temporary or a constant, which nothing can change.
    Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Write {
    Global(DataId),
    /// Through a pointer or to an exposed variable: a field, or something inside it.
    Field {
        owner: TypeId,
        field: TypeId,
    },
    /// The same, with no field on the way.
    Whole(TypeId),
    /// Whatever C can reach.
    Exposed,
    /// By an `asm` block.
    Anything,
}

/// The innermost expression of a chain of fields and indices.
pub fn root_of(body: &Body, types: &Types, mut place: ExprId) -> (Root, ExprId) {
    loop {
        place = match body[place].kind {
            ExprKind::Index { base, .. } if matches!(types[body[base].ty], Type::Pointer(_)) => {
                return (Root::Pointee, place);
            }
            ExprKind::Field { base, .. } | ExprKind::Index { base, .. } => base,
            ExprKind::Deref(_) => return (Root::Pointee, place),
            ExprKind::Local(local) => return (Root::Local(local), place),
            ExprKind::Global(global) => return (Root::Global(global), place),
            _ => return (Root::Value, place),
        };
    }
}

/// The places that an assignment to `target` changes: the vectors under its bits and concatenations, or just itself.
pub fn places_in(body: &Body, target: ExprId) -> SmallVec<[ExprId; 2]> {
    let (mut places, mut pending) = (SmallVec::new(), SmallVec::<[_; 2]>::from_slice(&[target]));
    while let Some(part) = pending.pop() {
        match body[part].kind {
            ExprKind::BitRange { base, .. } => pending.push(base),
            ExprKind::Binary(_, high, low) if body[part].category == Category::Assignable => {
                pending.extend([low, high])
            }
            _ => places.push(part),
        }
    }
    places
}

/// The type of the string or `[T]` whose storage holds `place`, if any does.
pub fn innermost_sequence(body: &Body, types: &Types, mut place: ExprId) -> Option<TypeId> {
    loop {
        let (ExprKind::Field { base, .. } | ExprKind::Index { base, .. }) = body[place].kind else {
            return None;
        };
        match types[body[base].ty] {
            Type::String | Type::Array(_) => return Some(body[base].ty),
            Type::Pointer(_) => return None,
            _ => place = base,
        }
    }
}

/// What a pointer could observe of a write to `target`.
fn write_by_type(body: &Body, types: &Types, target: ExprId) -> Write {
    let mut place = target;
    loop {
        place = match body[place].kind {
            ExprKind::Field { base, .. } => {
                return Write::Field { owner: body[base].ty, field: body[place].ty };
            }
            ExprKind::Index { base, .. } if types.element(body[base].ty).is_some() => base,
            _ => return Write::Whole(body[place].ty),
        };
    }
}

/// Something in a function that changes memory.
#[derive(Clone, Copy, Debug)]
enum Effect {
    Write(ExprId),
    /// A write of a whole value through a pointer.
    WriteThrough(TypeId),
    Call(Callee),
    Asm,
}

fn effect_of(body: &Body, types: &Types, expr: ExprId) -> Option<Effect> {
    match body[expr].kind {
        ExprKind::Assign { target, .. }
        | ExprKind::Update { target, .. }
        | ExprKind::Append { target, .. } => Some(Effect::Write(target)),
        // It may move the elements to storage of their own, and leave the old to another owner.
        ExprKind::AddressOf { place, .. } => {
            innermost_sequence(body, types, place).map(|_| Effect::Write(place))
        }
        ExprKind::Intrinsic(Intrinsic::Pop | Intrinsic::Reserve | Intrinsic::Release, ref arguments) => {
            match (&body[arguments[0]].kind, types[body[arguments[0]].ty]) {
                (&ExprKind::AddressOf { place, offset: None }, _) => Some(Effect::Write(place)),
                (_, Type::Pointer(pointee)) => Some(Effect::WriteThrough(pointee)),
                _ => None,
            }
        }
        ExprKind::Write { sink, .. } if body[sink].ty != TypeId::I32 => {
            Some(Effect::WriteThrough(TypeId::STRING))
        }
        ExprKind::Call { callee, .. } => Some(Effect::Call(callee)),
        _ => None,
    }
}

/// A set of `Write`s, by their numbers modulo its size. Two that share a bit only cost a needless copy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct WriteSet([u64; 8]);

impl WriteSet {
    fn insert(&mut self, number: usize) {
        self.0[number / 64 % 8] |= 1 << (number % 64);
    }

    fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    fn meets(self, other: Self) -> bool {
        self.0.iter().zip(other.0).any(|(a, b)| a & b != 0)
    }
}

/// What each function may change outside its own frame, itself or through its callees.
#[derive(Debug)]
pub struct Summaries {
    writes: Vec<Write>,
    /// One more than there are functions. The last stands for C and for function pointers: it may write
    /// whatever is exposed, and call whatever is exported or has had its address taken.
    functions: IdVec<FunctionId, WriteSet>,
}

impl Summaries {
    pub fn of(program: &Program) -> Self {
        let unknown = program.functions.next_id();
        let mut numbers = FxHashMap::from_iter([(Write::Exposed, 0)]);
        let mut sets = IdVec::filled(WriteSet::default(), program.functions.len() + 1);
        let mut callers: IdVec<FunctionId, Vec<FunctionId>> = IdVec::filled(Vec::new(), sets.len());
        sets[unknown].insert(0);

        for relocation in program.symbols.data.iter().flat_map(|data| &data.relocations) {
            if let Symbol::Function(function) = relocation.target {
                callers[function].push(unknown);
            }
        }
        for (id, function) in program.functions.entries() {
            let symbol = &program.symbols.functions[id];
            match symbol.linkage {
                Linkage::Exported if Some(id) != program.main => callers[id].push(unknown),
                // What the runtime and `std` import changes nothing of the user's.
                Linkage::Imported if !symbol.is_runtime => callers[unknown].push(id),
                _ => {}
            }
            let Some(body) = function.body.as_ref().filter(|_| !function.is_privileged) else { continue };
            let mut add = |write| {
                let next = numbers.len();
                sets[id].insert(*numbers.entry(write).or_insert(next));
            };
            for site in &body.asm {
                add(Write::Anything);
                for symbol in program.symbols.asm_blocks[site.block].symbols() {
                    if let Symbol::Function(target) = symbol {
                        callers[target].push(unknown);
                    }
                }
            }
            for (expr, node) in body.exprs.entries() {
                if let ExprKind::Constant(Constant::Address(Symbol::Function(target), _)) = node.kind {
                    callers[target].push(unknown);
                }
                match effect_of(body, &program.types, expr) {
                    Some(Effect::Write(target)) => {
                        for place in places_in(body, target) {
                            match root_of(body, &program.types, place).0 {
                                Root::Global(global) => add(Write::Global(global)),
                                Root::Pointee => add(write_by_type(body, &program.types, place)),
                                Root::Local(_) | Root::Value => {}
                            }
                        }
                    }
                    Some(Effect::WriteThrough(pointee)) => add(Write::Whole(pointee)),
                    Some(Effect::Call(Callee::Direct(callee))) => callers[callee].push(id),
                    Some(Effect::Call(Callee::Indirect(_))) => callers[unknown].push(id),
                    Some(Effect::Asm) | None => {}
                }
            }
        }

        let mut changed: Vec<_> = sets.ids().collect();
        while let Some(callee) = changed.pop() {
            for &caller in &callers[callee] {
                let wider = sets[caller].union(sets[callee]);
                if std::mem::replace(&mut sets[caller], wider) != wider {
                    changed.push(caller);
                }
            }
        }
        let mut writes = vec![Write::Exposed; numbers.len()];
        numbers.into_iter().for_each(|(write, number)| writes[number] = write);
        Self { writes, functions: sets }
    }
}

/// Past this many effects in a stretch of code, it is quicker to copy than to ask about each.
const MAX_EFFECTS: usize = 500;

/// The effects of one function, in source order, which is the order of evaluation.
pub struct Effects<'a> {
    program: &'a Program,
    body: &'a Body,
    /// Many functions borrow nothing that could change, so these are found when first needed.
    sites: Option<Rc<[(Span, Effect)]>>,
    /// The writes that may change a place, by its root if that is a global, and by its type.
    threats: FxHashMap<(Option<DataId>, bool, TypeId), WriteSet>,
}

/// A place whose value an operand is borrowing.
#[derive(Clone, Copy)]
struct Borrowed {
    place: ExprId,
    root: Root,
    ty: TypeId,
    is_exposed: bool,
}

impl<'a> Effects<'a> {
    pub fn new(program: &'a Program, body: &'a Body) -> Self {
        Self { program, body, sites: None, threats: FxHashMap::default() }
    }

    fn sites(&mut self) -> Rc<[(Span, Effect)]> {
        let (body, types) = (self.body, &self.program.types);
        let find = || {
            let site = |expr| Some((body[expr].span, effect_of(body, types, expr)?));
            let mut sites: Vec<_> = body.exprs.ids().filter_map(site).collect();
            sites.extend(body.asm.iter().map(|site| (site.span, Effect::Asm)));
            sites.sort_by_key(|(span, _)| span.start);
            sites.into()
        };
        self.sites.get_or_insert_with(find).clone()
    }

    /// Whether the code within `stretch`, or then a call of `callee`, may change the value of `place`.
    pub fn may_change(&mut self, place: ExprId, stretch: Span, callee: Option<Callee>) -> bool {
        let root = root_of(self.body, &self.program.types, place).0;
        let is_constant = match root {
            Root::Local(local) => !self.body.locals[local].is_written,
            Root::Global(global) => !self.program.symbols.data[global].is_mutable,
            Root::Pointee => false,
            Root::Value => true,
        };
        if is_constant {
            return false;
        }
        let borrowed = Borrowed { place, root, ty: self.body[place].ty, is_exposed: self.is_exposed(root) };
        let sites = self.sites();
        let first = sites.partition_point(|(span, _)| span.start < stretch.start);
        let end = sites.partition_point(|(span, _)| span.start < stretch.end).max(first);
        end - first > MAX_EFFECTS
            || sites[first..end].iter().any(|&(_, effect)| self.changes(effect, borrowed))
            || callee.is_some_and(|callee| self.changes(Effect::Call(callee), borrowed))
    }

    fn is_exposed(&self, root: Root) -> bool {
        match root {
            Root::Local(local) => self.body.locals[local].is_exposed,
            Root::Global(global) => self.program.exposure.globals.contains(&global),
            Root::Pointee => true,
            Root::Value => false,
        }
    }

    fn changes(&mut self, effect: Effect, borrowed: Borrowed) -> bool {
        let types = &self.program.types;
        match effect {
            Effect::Write(whole) => places_in(self.body, whole).into_iter().any(|target| {
                match root_of(self.body, types, target).0 {
                    root if root != Root::Pointee && borrowed.root != Root::Pointee => {
                        root == borrowed.root && !self.part_ways(target, borrowed.place)
                    }
                    root => {
                        self.is_exposed(root)
                            && self.threatens(write_by_type(self.body, types, target), borrowed)
                    }
                }
            }),
            Effect::WriteThrough(pointee) => self.threatens(Write::Whole(pointee), borrowed),
            Effect::Call(_) | Effect::Asm
                if matches!(borrowed.root, Root::Local(_)) && !borrowed.is_exposed =>
            {
                false
            }
            Effect::Asm => true,
            Effect::Call(Callee::Direct(callee)) if self.program.functions[callee].is_privileged => false,
            Effect::Call(callee) => {
                let Some(summaries) = self.program.summaries() else { return true };
                let callee = if let Callee::Direct(callee) = callee {
                    callee
                } else {
                    self.program.functions.next_id()
                };
                summaries.functions[callee].meets(self.threats_to(borrowed, summaries))
            }
        }
    }

    /// Whether two places with one root lie in different fields of it.
    fn part_ways(&self, a: ExprId, b: ExprId) -> bool {
        let first_field = |mut place: ExprId| loop {
            match self.body[place].kind {
                ExprKind::Field { base, offset }
                    if matches!(self.body[base].kind, ExprKind::Local(_) | ExprKind::Global(_)) =>
                {
                    return Some(offset);
                }
                ExprKind::Field { base, .. } | ExprKind::Index { base, .. } => place = base,
                _ => return None,
            }
        };
        matches!((first_field(a), first_field(b)), (Some(a), Some(b)) if a != b)
    }

    fn threats_to(&mut self, borrowed: Borrowed, summaries: &Summaries) -> WriteSet {
        let global = if let Root::Global(global) = borrowed.root { Some(global) } else { None };
        let key = (global, borrowed.root == Root::Pointee, borrowed.ty);
        if let Some(&known) = self.threats.get(&key) {
            return known;
        }
        let mut set = WriteSet::default();
        for (number, &write) in summaries.writes.iter().enumerate() {
            if self.threatens(write, borrowed) {
                set.insert(number);
            }
        }
        self.threats.insert(key, set);
        set
    }

    fn threatens(&self, write: Write, borrowed: Borrowed) -> bool {
        let holds = |outer, inner| outer == inner || self.program.types.owns(outer, inner);
        match write {
            Write::Global(global) => {
                borrowed.root == Root::Global(global)
                    || borrowed.root == Root::Pointee && self.is_exposed(Root::Global(global))
            }
            Write::Anything => true,
            _ if !borrowed.is_exposed => false,
            _ if self.program.exposure.has_puns => true,
            Write::Field { owner, field } => holds(borrowed.ty, owner) || holds(field, borrowed.ty),
            Write::Whole(ty) => holds(borrowed.ty, ty) || holds(ty, borrowed.ty),
            Write::Exposed => true,
        }
    }
}
