//! Which variables are worth being the sole owner of their storage.
//!
//! A variable is *in demand* if its storage is changed where it lies, or its value goes on to a variable that is. A
//! parameter in demand is *consumed*: its caller gives it an owner, and so can move one in. Any other is only borrowed.
//! This decides costs alone. Whatever the answers are, they are safe, so long as both sides of a call get the same.

use rustc_hash::{FxHashMap, FxHashSet};

use super::path::{Frame, Root, outwards, root_of};
use crate::ir::FunctionId;
use crate::stack::with_room;
use crate::typed::{
    Callee, ExprId, ExprKind, Intrinsic, LocalId, Pattern, Program, Shape, SignatureId, StmtKind, Type,
    TypeId,
};

/// What a call reaches: one function, or any of those that pointers of one shape may lead to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Target {
    Function(FunctionId),
    /// Function pointers convert to each other, but always keep their count of parameters.
    Pointer {
        parameter_count: usize,
        result: Option<TypeId>,
    },
}

/// Where a value can go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Sink {
    /// The type tells apart the parameters of the pointers that share a `Target`.
    Variable(Target, LocalId, TypeId),
    Result(Target),
    /// Something that is always in demand.
    Changed,
    /// Something that never is, such as an item of an array.
    Stored,
}

#[derive(Debug)]
pub(super) struct Demand(FxHashSet<Sink>);

impl Demand {
    pub fn of(program: &Program, address_taken: &[FunctionId]) -> Self {
        let mut sources = FxHashMap::<Sink, Vec<Sink>>::default();
        for function in program.functions.ids().filter(|&function| !program.layer(function).is_trusted()) {
            if let Some(frame) = program.frame(function) {
                Flows { frame, function, sources: &mut sources }.add_body();
            }
        }
        // All the functions behind one kind of pointer have to agree.
        for &function in address_taken.iter().filter(|&&function| !program.layer(function).is_trusted()) {
            let signature = program.functions[function].signature;
            let (own, any) = (Target::Function(function), pointer_target(program, signature));
            sources.entry(Sink::Result(any)).or_default().push(Sink::Result(own));
            let parameters = program.types.signatures[signature].parameters.iter().enumerate();
            let may_own = |ty| matches!(program.types[ty], Type::InOut(_)) || program.types.is_managed(ty);
            for (position, &ty) in parameters.filter(|&(_, &ty)| may_own(ty)) {
                let [own, any] = [own, any].map(|target| parameter(program, target, position, ty));
                sources.entry(own).or_default().push(any);
                sources.entry(any).or_default().push(own);
            }
        }
        let (mut pending, mut demanded) = (vec![Sink::Changed], FxHashSet::default());
        while let Some(sink) = pending.pop() {
            demanded.insert(sink);
            pending.extend(sources.remove(&sink).unwrap_or_default());
        }
        Self(demanded)
    }

    pub fn has_variable(&self, function: FunctionId, local: LocalId, ty: TypeId) -> bool {
        self.0.contains(&Sink::Variable(Target::Function(function), local, ty))
    }

    /// Whether a call that `frame` makes hands over its argument of type `ty`.
    pub fn is_consumed(&self, frame: Frame, callee: Callee, position: usize, ty: TypeId) -> bool {
        self.0.contains(&Sink::Variable(target_of(frame, callee), LocalId::new(position), ty))
    }
}

fn pointer_target(program: &Program, signature: SignatureId) -> Target {
    let signature = &program.types.signatures[signature];
    let result = Some(signature.result).filter(|&ty| !program.types.is_address(ty));
    Target::Pointer { parameter_count: signature.parameters.len(), result }
}

fn target_of(frame: Frame, callee: Callee) -> Target {
    match callee {
        Callee::Direct(function) => Target::Function(function),
        Callee::Indirect(pointer) => {
            let Type::Function(signature) = frame.program.types[frame.body[pointer].ty] else {
                unreachable!("only a function is called")
            };
            pointer_target(frame.program, signature)
        }
    }
}

fn parameter(program: &Program, target: Target, position: usize, ty: TypeId) -> Sink {
    match (program.types[ty], target) {
        (Type::InOut(ty), Target::Function(_)) => Sink::Variable(target, LocalId::new(position), ty),
        _ => Sink::Variable(target, LocalId::new(position), ty),
    }
}

/// Notes, for each sink in one function, where its values come from.
struct Flows<'a> {
    frame: Frame<'a>,
    function: FunctionId,
    sources: &'a mut FxHashMap<Sink, Vec<Sink>>,
}

impl Flows<'_> {
    fn add_body(&mut self) {
        let (body, types) = (self.frame.body, &self.frame.program.types);
        if !body.locals.iter().any(|local| types.is_managed(local.ty)) {
            return;
        }
        body.exprs.ids().for_each(|expr| self.add_expr(expr));
        for stmt in body.stmts.iter() {
            match stmt.kind {
                StmtKind::Var { local, value } => self.flow(value, self.variable(local)),
                StmtKind::Return(Some(value)) => {
                    self.flow(value, Sink::Result(Target::Function(self.function)))
                }
                StmtKind::Match { value, ref arms } => {
                    arms.iter().for_each(|arm| self.bind(&arm.patterns[0], value))
                }
                _ => {}
            }
        }
    }

    fn add_expr(&mut self, expr: ExprId) {
        let (program, body) = (self.frame.program, self.frame.body);
        match body[expr].kind {
            ExprKind::Assign { target, value } if body.self_update(target, value).is_some() => {
                self.change(target)
            }
            ExprKind::Assign { target, value } => {
                let sink = self.write(target);
                self.flow(value, sink);
            }
            ExprKind::Update { target, .. } => _ = self.write(target),
            ExprKind::Append { target, .. } | ExprKind::AddressOf { place: target, .. } => {
                self.change(target)
            }
            ExprKind::Intrinsic(Intrinsic::Pop, ref arguments) => {
                body[arguments[0]].kind.for_each_child(|it| self.change(it))
            }
            ExprKind::Let { ref pattern, value, .. } => self.bind(pattern, value),
            ExprKind::Call { callee: Callee::Direct(callee), .. }
                if program.layer(callee).is_trusted() || program.functions[callee].diverges => {}
            ExprKind::Call { callee, ref arguments } => {
                for (position, &argument) in arguments.iter().enumerate() {
                    let sink = parameter(program, target_of(self.frame, callee), position, body[argument].ty);
                    if let ExprKind::InOut(place) = body[argument].kind {
                        self.write(place);
                        self.flow(place, sink);
                    } else {
                        self.flow(argument, sink);
                    }
                }
            }
            _ => {}
        }
    }

    fn variable(&self, local: LocalId) -> Sink {
        Sink::Variable(Target::Function(self.function), local, self.frame.body.locals[local].ty)
    }

    fn bind(&mut self, pattern: &Pattern, subject: ExprId) {
        pattern.for_each_binding(&mut |local| self.flow(subject, self.variable(local)));
    }

    /// A write through storage changes that storage. Yields where the value goes.
    fn write(&mut self, target: ExprId) -> Sink {
        let (body, types) = (self.frame.body, &self.frame.program.types);
        let is_item = |part: ExprId| match body[part].kind {
            ExprKind::Index { base, .. } => types.shape(body[base].ty) == Shape::Sequence,
            ref kind => matches!(kind, ExprKind::Entry { .. }),
        };
        match root_of(body, types, target).0 {
            Root::Local(local) if !outwards(body, types, target).any(is_item) => self.variable(local),
            _ => {
                self.change(target);
                Sink::Stored
            }
        }
    }

    fn change(&mut self, place: ExprId) {
        if let Root::Local(local) = root_of(self.frame.body, &self.frame.program.types, place).0 {
            self.add(self.variable(local), Sink::Changed);
        }
    }

    fn flow(&mut self, value: ExprId, sink: Sink) {
        let node = &self.frame.body[value];
        if !self.frame.program.types.is_managed(node.ty) {
            return;
        }
        with_room(|| match node.kind {
            ExprKind::Local(local) => self.add(self.variable(local), sink),
            ExprKind::Field { base, .. } | ExprKind::Variant { base, .. } => self.flow(base, sink),
            ExprKind::Call { callee, .. } => self.add(Sink::Result(target_of(self.frame, callee)), sink),
            ExprKind::Concat { head, .. } => self.flow(head, Sink::Changed),
            ExprKind::Block(stmt) => {
                self.frame.body.yields(stmt).into_iter().for_each(|value| self.flow(value, sink))
            }
            ExprKind::Aggregate { .. } | ExprKind::Array(_) | ExprKind::Conditional { .. } => {
                node.kind.for_each_child(|part| self.flow(part, sink));
            }
            _ => {}
        });
    }

    fn add(&mut self, source: Sink, sink: Sink) {
        self.sources.entry(sink).or_default().push(source);
    }
}
