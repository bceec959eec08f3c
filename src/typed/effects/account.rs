//! The one account of what each kind of node does, in the order of evaluation.
//!
//! No `match` on a node here has a default arm, so a new kind does not compile until its effects are stated.

use super::path::{maps_on_way_to, places_in};
use crate::ir::{FunctionId, Linkage, Symbol};
use crate::stack::with_room;
use crate::typed::{
    AsmUse, Body, Callee, Constant, ExprId, ExprKind, Intrinsic, LocalId, Program, StmtId, StmtKind, Tail,
    Type, TypeId, bound_of,
};

#[derive(Clone, Copy, Debug)]
pub enum Effect {
    /// Of a place.
    Read(ExprId),
    /// To a place, which it may read first. Each string or array on the way there may get new storage.
    Write(ExprId),
    /// To whatever a pointer reaches.
    WriteThrough(ExprId),
    /// A callee works on a place for one call, and each string or array on the way there may get new storage. What the
    /// callee writes there is a `Write` of its own, or a part of the `Call`.
    Lend(ExprId),
    /// A pointer to a place is made, and may be kept.
    Escape(ExprId),
    /// A pointer reads the items of a string or array of this type, during one call.
    EscapeItems(TypeId),
    /// The address of a function or a global is a constant here.
    EscapeSymbol(Symbol),
    /// A pointer is cast, or moved by bytes, so its type may no longer say what it reaches.
    Cast { from: TypeId, to: TypeId },
    /// `node` has the arguments, unless the compiler supplies them.
    Call { callee: Callee, node: Option<ExprId> },
    /// An `asm` block reads and writes a variable.
    AsmVariable { local: LocalId, is_in_memory: bool },
    /// An `asm` block runs, and may do anything that a function could.
    Asm,
}

/// Hears of a body's effects, and of how far evaluation has got.
pub(super) trait Listener {
    fn effect(&mut self, effect: Effect);
    fn operands_done(&mut self, _: ExprId) {}
    fn expr_done(&mut self, _: ExprId) {}
    fn statement_starts(&mut self, _: StmtId) {}
    fn statement_done(&mut self, _: StmtId) {}
}

impl<F: FnMut(Effect)> Listener for F {
    fn effect(&mut self, effect: Effect) {
        self(effect);
    }
}

pub(super) fn walk(program: &Program, body: &Body, listener: &mut impl Listener) {
    // A constant that needs no code has no statement.
    if !body.stmts.is_empty() {
        Walk { program, body, listener, open_lets: Vec::new() }.statement(body.root());
    }
}

struct Walk<'a, L> {
    program: &'a Program,
    body: &'a Body,
    listener: &'a mut L,
    /// A `let` is done when its names go out of scope.
    open_lets: Vec<ExprId>,
}

impl<L: Listener> Walk<'_, L> {
    fn statement(&mut self, stmt: StmtId) {
        self.listener.statement_starts(stmt);
        with_room(|| match self.body.stmts[stmt].kind {
            StmtKind::Var { local: _, value } | StmtKind::Expr(value) | StmtKind::Yield(value) => {
                self.value(value)
            }
            StmtKind::Block(ref stmts) => self.block(stmts),
            StmtKind::If { test, then, otherwise } => {
                self.guarded([test], [then]);
                otherwise.into_iter().for_each(|otherwise| self.statement(otherwise));
            }
            StmtKind::Loop { test, step, body } => {
                self.guarded(test, [body]);
                self.values(step);
            }
            StmtKind::ForRange { start, end, body, .. } => {
                self.values([start, end]);
                self.statement(body);
            }
            StmtKind::ForEach { item: _, sequence, body } => {
                self.value(sequence);
                self.statement(body);
            }
            // Every guard that is tested comes before the body that runs.
            StmtKind::Match { value, ref arms } => {
                self.value(value);
                self.guarded(arms.iter().filter_map(|arm| arm.guard), arms.iter().map(|arm| arm.body));
            }
            StmtKind::Defer(_) | StmtKind::Break | StmtKind::Continue => {}
            StmtKind::Return(value) => self.values(value),
            StmtKind::Asm(index) => self.asm(&self.body.asm[index]),
        });
        self.listener.statement_done(stmt);
    }

    /// What is deferred may also run earlier, but nothing of the block runs after it then.
    fn block(&mut self, stmts: &[StmtId]) {
        stmts.iter().for_each(|&stmt| self.statement(stmt));
        for &stmt in stmts.iter().rev() {
            if let StmtKind::Defer(deferred) = self.body.stmts[stmt].kind {
                self.statement(deferred);
            }
        }
    }

    fn guarded(&mut self, tests: impl IntoIterator<Item = ExprId>, bodies: impl IntoIterator<Item = StmtId>) {
        let outer = self.open_lets.len();
        self.values(tests);
        bodies.into_iter().for_each(|body| self.statement(body));
        self.open_lets.drain(outer..).for_each(|test| self.listener.expr_done(test));
    }

    fn asm(&mut self, site: &AsmUse) {
        for (locals, is_in_memory) in [(&site.aliases, false), (&*site.variables, true)] {
            locals.iter().for_each(|&local| self.effect(Effect::AsmVariable { local, is_in_memory }));
        }
        for symbol in self.program.symbols.asm_blocks[site.block].symbols() {
            self.effect(Effect::EscapeSymbol(symbol));
        }
        self.effect(Effect::Asm);
    }

    #[inline]
    fn value(&mut self, expr: ExprId) {
        // Half of all nodes are these, so they are spared the general case.
        match self.body[expr].kind {
            ExprKind::Local(_) => {
                self.listener.operands_done(expr);
                self.effect(Effect::Read(expr));
                self.listener.expr_done(expr);
            }
            ExprKind::Constant(Constant::Scalar(_)) => {
                self.listener.operands_done(expr);
                self.listener.expr_done(expr);
            }
            _ => self.any_value(expr),
        }
    }

    fn any_value(&mut self, expr: ExprId) {
        with_room(|| self.operands(expr));
        self.listener.operands_done(expr);
        self.own_effects(expr);
        self.listener.expr_done(expr);
    }

    fn values(&mut self, exprs: impl IntoIterator<Item = ExprId>) {
        exprs.into_iter().for_each(|expr| self.value(expr));
    }

    /// Evaluates what it takes to find a place, which is neither read nor written yet.
    fn place(&mut self, expr: ExprId) {
        if self.body[expr].kind.is_place() {
            with_room(|| self.operands(expr));
            self.listener.operands_done(expr);
            self.listener.expr_done(expr);
        } else {
            self.value(expr);
        }
    }

    /// The same for the left side of an assignment, which may be made of bits of several places.
    fn target(&mut self, expr: ExprId) {
        if let ExprKind::BitRange { base, start } = self.body[expr].kind {
            with_room(|| self.target(base));
            self.value(start);
        } else if let ExprKind::Binary(_, high, low) = self.body[expr].kind {
            [high, low].into_iter().for_each(|half| with_room(|| self.target(half)));
        } else {
            self.place(expr);
        }
    }

    fn operands(&mut self, expr: ExprId) {
        match self.body[expr].kind {
            ExprKind::Error(_)
            | ExprKind::Constant(_)
            | ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Target
            | ExprKind::Operand => {}
            ExprKind::Field { base, offset: _ } | ExprKind::Variant { base, .. } => self.place(base),
            ExprKind::InOut(place) => self.target(place),
            ExprKind::Index { base, index } if self.is_pointer(base) => self.values([base, index]),
            ExprKind::Index { base, index } => {
                self.place(base);
                self.value(index);
            }
            // The search reads the map's table too, which the path to an element does not pass.
            ExprKind::Entry { map, key } => {
                self.place(map);
                self.value(key);
                if self.body[map].kind.is_place() {
                    self.effect(Effect::Read(map));
                }
            }
            ExprKind::AddressOf { place, offset } => {
                self.values(offset);
                self.place(place);
            }
            ExprKind::Deref(a)
            | ExprKind::Borrow(a)
            | ExprKind::Convert(a)
            | ExprKind::CheckedConvert { operand: a, name: _ }
            | ExprKind::Unary(_, a)
            | ExprKind::Let { value: a, .. } => self.value(a),
            ExprKind::BitRange { base: a, start: b } | ExprKind::Binary(_, a, b) => self.values([a, b]),
            ExprKind::Conditional { test, then, otherwise } => self.values([test, then, otherwise]),
            ExprKind::Slice { base, start, end } => {
                self.values([base, start].into_iter().chain(bound_of(end)))
            }
            ExprKind::Block(stmt) => self.statement(stmt),
            ExprKind::Assign { target, value } => {
                self.target(target);
                self.value(value);
            }
            ExprKind::Update { target, operand, result } => {
                self.target(target);
                self.values([operand, result]);
            }
            ExprKind::Concat { head, tail } => self.values([head, tail.value()]),
            ExprKind::Append { target, tail } => {
                self.target(target);
                self.value(tail.value());
            }
            ExprKind::Aggregate { tag: _, ref parts } => self.values(parts.iter().map(|&(_, part)| part)),
            ExprKind::Array(ref items) => self.values(items.iter().copied()),
            ExprKind::Call { callee, ref arguments } => {
                if let Callee::Indirect(pointer) = callee {
                    self.value(pointer);
                }
                self.arguments(arguments, self.keeps_no_pointer(callee));
                self.in_out_arguments(arguments, callee);
            }
            ExprKind::Write { sink, ref values } => {
                self.value(sink);
                self.values(values.iter().map(|&(value, _)| value));
            }
            ExprKind::Assert { test, text, handler: _ } => self.values([test].into_iter().chain(text)),
            // Of all the intrinsics' operands, only the value that `Place` stores is kept.
            ExprKind::Intrinsic(Intrinsic::Place, ref arguments) => {
                self.arguments(&arguments[..1], true);
                self.value(arguments[1]);
            }
            ExprKind::Intrinsic(Intrinsic::Reinterpret | Intrinsic::Pop, ref arguments) => {
                self.value(arguments[0])
            }
            ExprKind::Intrinsic(_, ref arguments) => self.arguments(arguments, true),
        }
    }

    /// `&x` finds its place after the other arguments. If it is only lent, nothing escapes.
    fn arguments(&mut self, arguments: &[ExprId], are_lent: bool) {
        for &argument in arguments {
            match self.address_taken(argument) {
                Some(_) => with_room(|| self.operands(argument)),
                None => self.value(argument),
            }
        }
        for &argument in arguments {
            match self.address_taken(argument) {
                Some((place, None)) if are_lent => self.effect(Effect::Read(place)),
                Some(_) => self.own_effects(argument),
                None => continue,
            }
            self.listener.expr_done(argument);
        }
    }

    /// These too find their places last. The summary of a callee that is analysed says which parts it writes.
    fn in_out_arguments(&mut self, arguments: &[ExprId], callee: Callee) {
        let is_analysed = matches!(callee, Callee::Direct(function) if self.program.symbols.functions[function].linkage != Linkage::Imported)
            && !self.is_trusted(callee);
        for &argument in arguments {
            let ExprKind::InOut(target) = self.body[argument].kind else { continue };
            for place in places_in(self.body, target) {
                self.insert_keys(place);
                self.effect(Effect::Lend(place));
                if !is_analysed || place != target {
                    self.effect(Effect::Write(place));
                }
            }
        }
    }

    /// What a node does once its operands have been evaluated.
    fn own_effects(&mut self, expr: ExprId) {
        let node = &self.body[expr];
        match node.kind {
            ExprKind::Local(_)
            | ExprKind::Global(_)
            | ExprKind::Deref(_)
            | ExprKind::Field { .. }
            | ExprKind::Index { .. }
            | ExprKind::Entry { .. }
            | ExprKind::Variant { .. } => self.effect(Effect::Read(expr)),

            ExprKind::Constant(Constant::Address(symbol, _)) => self.effect(Effect::EscapeSymbol(symbol)),
            ExprKind::AddressOf { place, offset } => {
                if offset.is_some() {
                    self.effect(Effect::Cast { from: node.ty, to: node.ty });
                }
                self.effect(Effect::Escape(place));
            }
            ExprKind::Convert(operand) => self.conversion(operand, node.ty),

            ExprKind::Assign { target, .. } | ExprKind::Update { target, .. } => self.write_to(target),
            ExprKind::Append { target, tail } => {
                self.tail(tail);
                self.write_to(target);
            }
            ExprKind::Concat { head: _, tail } => self.tail(tail),
            ExprKind::Let { .. } => self.open_lets.push(expr),

            ExprKind::Call { callee, ref arguments } => {
                if self.is_trusted(callee) {
                    arguments.iter().for_each(|&argument| self.write_through(argument));
                }
                self.effect(Effect::Call { callee, node: Some(expr) });
            }
            ExprKind::Write { sink, ref values } => {
                self.write_through(sink);
                values.iter().for_each(|&(_, writer)| self.call_of(writer));
            }
            ExprKind::Assert { handler, .. } => self.call_of(handler),
            ExprKind::Intrinsic(intrinsic, ref arguments) => self.intrinsic(intrinsic, arguments, node.ty),

            // What takes it has the effect.
            ExprKind::InOut(_) => {}
            // Only the runtime gets this address, to read from.
            ExprKind::Borrow(_) => {}
            // The pointers inside other constants are relocations, and escaped where the constant was computed.
            ExprKind::Constant(
                Constant::Scalar(_) | Constant::Sequence { .. } | Constant::Memory(_) | Constant::Zero,
            ) => {}
            // These make a new value from their operands, or trap.
            ExprKind::Error(_)
            | ExprKind::BitRange { .. }
            | ExprKind::CheckedConvert { .. }
            | ExprKind::Unary(..)
            | ExprKind::Binary(..)
            | ExprKind::Conditional { .. }
            | ExprKind::Block(_)
            | ExprKind::Target
            | ExprKind::Operand
            | ExprKind::Aggregate { .. }
            | ExprKind::Array(_)
            | ExprKind::Slice { .. } => {}
        }
    }

    fn intrinsic(&mut self, intrinsic: Intrinsic, arguments: &[ExprId], result: TypeId) {
        match intrinsic {
            Intrinsic::Pop => {
                if let ExprKind::InOut(array) = self.body[arguments[0]].kind {
                    self.effect(Effect::Read(array));
                    self.write_to(array);
                }
            }
            Intrinsic::Retain
            | Intrinsic::Release
            | Intrinsic::Isolate
            | Intrinsic::Place
            | Intrinsic::Move => self.write_through(arguments[0]),
            Intrinsic::Reserve => {
                self.write_through(arguments[0]);
                if let Type::Pointer(sequence) = self.program.types[self.body[arguments[0]].ty] {
                    self.effect(Effect::EscapeItems(sequence));
                }
            }
            Intrinsic::Data => self.effect(Effect::EscapeItems(self.body[arguments[0]].ty)),
            Intrinsic::Reinterpret => self.conversion(arguments[0], result),
            Intrinsic::Length
            | Intrinsic::Position
            | Intrinsic::FileName
            | Intrinsic::HasPool
            | Intrinsic::Rarely
            | Intrinsic::AlwaysInline
            | Intrinsic::Unary(_)
            | Intrinsic::Binary(_) => {}
        }
    }

    fn conversion(&mut self, operand: ExprId, to: TypeId) {
        let (from, types) = (self.body[operand].ty, &self.program.types);
        if types.is_address(from) || from != TypeId::STRING && types.is_address(to) {
            self.effect(Effect::Cast { from, to });
        } else if from == TypeId::STRING && !matches!(self.body[operand].kind, ExprKind::Constant(_)) {
            self.effect(Effect::EscapeItems(from));
        }
    }

    fn write_to(&mut self, target: ExprId) {
        for place in places_in(self.body, target) {
            self.insert_keys(place);
            self.effect(Effect::Write(place));
        }
    }

    /// A place is about to change. Each map on the way there may get a new entry, and move all the others.
    fn insert_keys(&mut self, place: ExprId) {
        for map in maps_on_way_to(self.body, place) {
            self.effect(Effect::Lend(map));
            self.effect(Effect::Write(map));
        }
    }

    /// Trusted code may write through an argument, unless that is no pointer or points to something read-only.
    fn write_through(&mut self, argument: ExprId) {
        let kind = &self.body[argument].kind;
        let is_text = matches!(*kind, ExprKind::Convert(text) if self.body[text].ty == TypeId::STRING);
        let is_read_only =
            is_text || matches!(kind, ExprKind::Borrow(_) | ExprKind::Intrinsic(Intrinsic::FileName, _));
        if self.is_pointer(argument) && !is_read_only {
            self.effect(Effect::WriteThrough(argument));
        }
    }

    /// A writer appends to a temporary that nothing else can reach.
    fn tail(&mut self, tail: Tail) {
        match tail {
            Tail::Items(_) => {}
            Tail::Text(_, writer) => self.call_of(writer),
        }
    }

    fn call_of(&mut self, function: FunctionId) {
        self.effect(Effect::Call { callee: Callee::Direct(function), node: None });
    }

    #[inline]
    fn effect(&mut self, effect: Effect) {
        self.listener.effect(effect);
    }

    fn address_taken(&self, argument: ExprId) -> Option<(ExprId, Option<ExprId>)> {
        let ExprKind::AddressOf { place, offset } = self.body[argument].kind else { return None };
        Some((place, offset))
    }

    fn is_pointer(&self, expr: ExprId) -> bool {
        matches!(self.program.types[self.body[expr].ty], Type::Pointer(_))
    }

    fn is_trusted(&self, callee: Callee) -> bool {
        matches!(callee, Callee::Direct(function) if self.program.layer(function).is_trusted())
    }

    fn keeps_no_pointer(&self, callee: Callee) -> bool {
        let Callee::Direct(function) = callee else { return false };
        let result = self.program.signature(function).result;
        let holds_none = result.is_number() || [TypeId::VOID, TypeId::BOOL, TypeId::STRING].contains(&result);
        self.is_trusted(callee) && holds_none
    }
}
