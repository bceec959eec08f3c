//! Where the program's pointers may point, and whether their types can be believed.

use rustc_hash::{FxHashMap, FxHashSet};

use super::account::{Effect, walk};
use super::path::{Path, Root, root_of};
use crate::id::IdVec;
use crate::ir::{DataId, FunctionId, Layer, Linkage, Symbol};
use crate::typed::{Body, Callee, ExprKind, LocalId, Program, Shape, Type, TypeId, Types};

/// What a function does with one of its variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    /// Something may change it after its initialisation. If not, it can borrow its value.
    pub is_written: bool,
    /// A pointer may reach it, or a part of it.
    pub is_exposed: bool,
    /// It, or a part of it, is the argument for some `&T`.
    pub is_lent: bool,
}

/// What the one walk of a new body finds. The analyses of the whole program read this, and not the tree.
#[derive(Debug)]
pub struct Survey {
    pub(super) usage: IdVec<LocalId, Usage>,
    /// Its effects, in order, without those that `is_private` lists.
    pub outward: Vec<Effect>,
}

/// Whether an effect can matter to no other function: it writes a variable that is no `&` parameter, or reads
/// anything but a global.
#[inline]
fn is_private(effect: Effect, body: &Body, types: &Types) -> bool {
    match effect {
        Effect::Read(place) => !matches!(root_of(body, types, place).0, Root::Global(_)),
        Effect::Write(place) => {
            matches!(root_of(body, types, place).0, Root::Local(local) if !body.locals[local].is_in_out)
        }
        _ => false,
    }
}

#[derive(Debug, Default)]
pub(super) struct Escapes {
    pub globals: FxHashSet<DataId>,
    /// The types of string and array whose items a pointer may reach.
    pub items: FxHashSet<TypeId>,
    /// The types of string and array whose storage a pointer may rely on to stay: all on the way to an `&x`.
    pub pinned: FxHashSet<TypeId>,
    /// The types on either side of each cast of a pointer.
    pub cast_types: FxHashSet<TypeId>,
    /// The types of the fields that pointers are made to, in structs that also hold a string or an array.
    beside_sequences: FxHashSet<TypeId>,
    /// For the type of each field that has had its address taken or lent, the structs that it lies in.
    pub around: FxHashMap<TypeId, FxHashSet<TypeId>>,
    /// The types of the arguments that C takes without declaring them.
    pub variadic_types: FxHashSet<TypeId>,
    pub lent_globals: FxHashSet<DataId>,
    /// The type of each argument for a `&T`, with what it is a part of.
    loans: FxHashSet<(Lender, TypeId)>,
    makes_pointers: bool,
    pub has_asm: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Lender {
    /// Something that a raw pointer reaches.
    Exposed,
    Global(DataId),
    InOut(TypeId),
}

impl Escapes {
    /// Takes in what a body lets escape, and says what it does with its own variables.
    pub fn add(&mut self, program: &Program, function: FunctionId, body: &Body) -> Survey {
        let (types, mut usage) = (&program.types, IdVec::filled(Usage::default(), body.locals.len()));
        let mut note = |root, is_exposed| {
            if let Root::Local(local) = root {
                usage[local].is_written = true;
                usage[local].is_exposed |= is_exposed;
            }
        };
        let (mut loans, mut outward) = (Vec::new(), Vec::with_capacity(16));
        walk(program, body, &mut |effect| {
            match effect {
                Effect::Write(place) => note(root_of(body, types, place).0, false),
                Effect::WriteThrough(pointer) => {
                    if let ExprKind::AddressOf { place, .. } = body[pointer].kind {
                        note(root_of(body, types, place).0, false);
                    }
                }
                Effect::Lend(place) => loans.push(place),
                Effect::Escape(place) => note(root_of(body, types, place).0, true),
                Effect::AsmVariable { local, is_in_memory } => note(Root::Local(local), is_in_memory),
                Effect::Read(_)
                | Effect::EscapeItems(_)
                | Effect::EscapeSymbol(_)
                | Effect::Cast { .. }
                | Effect::Call { .. }
                | Effect::Asm => {}
            }
            if !is_private(effect, body, types) {
                outward.push(effect);
            }
        });
        // The optimiser takes the runtime's pointers to reach everything, and the program never gets one.
        if !program.layer(function).is_trusted() {
            outward.iter().for_each(|&effect| self.add_effect(effect, body, program));
        }
        for place in loans {
            let lender = match root_of(body, types, place).0 {
                Root::Local(local) => {
                    usage[local] = Usage { is_written: true, is_lent: true, ..usage[local] };
                    let variable = body.locals[local];
                    if usage[local].is_exposed {
                        Some(Lender::Exposed)
                    } else {
                        variable.is_in_out.then_some(Lender::InOut(variable.ty))
                    }
                }
                Root::Global(global) => {
                    self.lent_globals.insert(global);
                    Some(Lender::Global(global))
                }
                Root::Pointee(_) | Root::Value => Some(Lender::Exposed),
            };
            self.loans.extend(lender.map(|lender| (lender, body[place].ty)));
        }
        Survey { usage, outward }
    }

    fn add_surroundings(&mut self, path: &Path, types: &Types) {
        if let Some(whole) =
            path.wholes().rev().take_while(|&whole| types.shape(whole) == Shape::Memory).last()
        {
            self.around.entry(path.ty).or_default().insert(whole);
        }
    }

    fn add_effect(&mut self, effect: Effect, body: &Body, program: &Program) {
        let types = &program.types;
        match effect {
            Effect::Escape(place) => {
                if let Root::Global(global) = root_of(body, types, place).0 {
                    self.globals.insert(global);
                }
                let path = Path::in_any_root(body, types, place);
                self.items.extend(path.sequences(types).next_back());
                self.pinned.extend(path.sequences(types));
                let mut in_place =
                    path.wholes().rev().take_while(|&whole| types.shape(whole) == Shape::Memory);
                self.beside_sequences
                    .extend(in_place.any(|whole| types.is_managed(whole)).then_some(path.ty));
                self.add_surroundings(&path, types);
            }
            Effect::Lend(place) => {
                let path = Path::in_any_root(body, types, place);
                self.items.extend(path.sequences(types).next_back());
                self.add_surroundings(&path, types);
            }
            Effect::EscapeItems(sequence) => _ = self.items.insert(sequence),
            Effect::EscapeSymbol(Symbol::Data(global)) => _ = self.globals.insert(global),
            Effect::Cast { from, to } => {
                self.cast_types.extend([from, to]);
                self.makes_pointers |=
                    types.is_address(to) && (from == to || !types.are_called_alike(from, to));
            }
            Effect::Call { callee: Callee::Direct(callee), node: Some(call) }
                if program.functions[callee].is_variadic =>
            {
                body[call].kind.for_each_child(|argument| _ = self.variadic_types.insert(body[argument].ty));
            }
            Effect::Asm => self.has_asm = true,
            Effect::Read(_)
            | Effect::Write(_)
            | Effect::WriteThrough(_)
            | Effect::EscapeSymbol(Symbol::Function(_))
            | Effect::Call { .. }
            | Effect::AsmVariable { .. } => {}
        }
    }
}

/// The ways in which a pointer may reach a value of another type than its own.
#[derive(Debug)]
pub(super) struct Puns {
    /// The program casts to a pointer, or has `asm`.
    pub are_anywhere: bool,
    /// Such a pointer may reach the two words of a string or an array.
    pub reach_sequences: bool,
    /// The types that C hands over pointers to, with their parts. C may have had them as pointers to others.
    pub from_c: FxHashSet<TypeId>,
    /// Each `T` for which a `&T` may get something that a raw pointer reaches too.
    pub aliased_in_outs: FxHashSet<TypeId>,
}

impl Puns {
    pub fn of(program: &Program) -> Self {
        let (escapes, types) = (&program.knowledge.escapes, &program.types);
        Self {
            are_anywhere: escapes.makes_pointers || escapes.has_asm,
            reach_sequences: escapes.makes_pointers && may_cast_sequences(program) || escapes.has_asm,
            from_c: mentioned(types, pointees_from_c(program)),
            aliased_in_outs: aliased_in_outs(program),
        }
    }
}

/// Whether some cast has a pointer that leads to a string or an array, or to just beside one.
fn may_cast_sequences(program: &Program) -> bool {
    let (escapes, types) = (&program.knowledge.escapes, &program.types);
    let is_sequence = |&ty: &TypeId| types.shape(ty) == Shape::Sequence;
    let points_beside_one = |&ty: &TypeId| matches!(types[ty], Type::Pointer(pointee) if escapes.beside_sequences.contains(&pointee));
    mentioned(types, escapes.cast_types.iter().copied()).iter().any(is_sequence)
        || escapes.cast_types.iter().any(points_beside_one)
}

fn aliased_in_outs(program: &Program) -> FxHashSet<TypeId> {
    let (escapes, types) = (&program.knowledge.escapes, &program.types);
    // C, and whoever has a function as another type, passes plain pointers.
    let shared = program.symbols.functions.entries().filter(|(_, symbol)| symbol.linkage != Linkage::Private);
    let signatures =
        shared.map(|(id, _)| program.signature(id)).flat_map(|it| it.parameters.iter().chain([&it.result]));
    let foreign =
        signatures.chain(&escapes.cast_types).chain(&escapes.variadic_types).chain(&program.imported_globals);
    let target = |ty| if let Type::InOut(target) = types[ty] { Some(target) } else { None };
    let mut pending: Vec<_> = mentioned(types, foreign.copied()).into_iter().filter_map(target).collect();
    let mut passed_on = FxHashMap::<_, Vec<_>>::default();
    for &(lender, ty) in &escapes.loans {
        match lender {
            Lender::InOut(whole) => passed_on.entry(whole).or_default().push(ty),
            Lender::Global(global) if !program.is_global_exposed(global) => {}
            Lender::Global(_) | Lender::Exposed => pending.push(ty),
        }
    }
    let mut aliased = FxHashSet::default();
    while let Some(ty) = pending.pop() {
        aliased.insert(ty);
        pending.extend(passed_on.remove(&ty).unwrap_or_default());
    }
    aliased
}

fn pointees_from_c(program: &Program) -> Vec<TypeId> {
    let types = &program.types;
    let pointee =
        |ty| if let Type::Pointer(pointee) | Type::InOut(pointee) = types[ty] { Some(pointee) } else { None };
    let mut received: Vec<_> =
        program.knowledge.escapes.variadic_types.iter().copied().filter_map(pointee).collect();
    for (id, symbol) in program.symbols.functions.entries() {
        if symbol.linkage == Linkage::Private || symbol.layer != Layer::Program {
            continue;
        }
        let signature = program.signature(id);
        received.push(signature.result);
        // C gets an import's pointer arguments, but may store others behind them.
        received.extend(signature.parameters.iter().map(|&ty| match (types[ty], symbol.linkage) {
            (Type::Pointer(pointee) | Type::InOut(pointee), Linkage::Imported) => pointee,
            _ => ty,
        }));
    }
    let variables = program.imported_globals.iter().copied();
    mentioned(types, received).into_iter().filter_map(pointee).chain(variables).collect()
}

/// These types, and all that they hold, point to, take or return.
fn mentioned(types: &Types, roots: impl IntoIterator<Item = TypeId>) -> FxHashSet<TypeId> {
    let (mut pending, mut seen) = (Vec::from_iter(roots), FxHashSet::default());
    while let Some(ty) = pending.pop() {
        if seen.insert(ty) {
            pending.extend(types.mentioned_by(ty));
        }
    }
    seen
}
