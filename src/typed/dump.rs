//! The typed tree in words, for `--emit typed` and `explain`.

use std::fmt::Write;

use super::{
    Body, Callee, Constant, ExprId, ExprKind, Form, LocalId, Program, StmtId, StmtKind, Type, TypeId,
};
use crate::ir::{FunctionId, Symbol};
use crate::source::{Sources, Span};
use crate::stack::with_room;

/// Indentation stops growing here, or a sum of 50,000 terms would be gigabytes of spaces.
const MAX_INDENT: usize = 60;
const MAX_EXCERPT: usize = 40;

/// A statement or an expression.
pub struct Node {
    pub parent: Option<usize>,
    pub span: Span,
    pub text: String,
    /// An expression's type and category, and its sizes if it is a bit vector.
    pub details: Option<String>,
}

/// Every function of the user's, one node a line.
pub fn dump(program: &Program, sources: &Sources) -> String {
    let mut text = String::new();
    for (id, function) in program.functions.entries() {
        let symbol = &program.symbols.functions[id];
        let Some(body) = function.body().filter(|_| !symbol.layer.is_built_in()) else { continue };
        let (names, signature) =
            (Outline { program, sources, body, nodes: Vec::new() }, program.signature(id));
        let parameters: Vec<_> =
            body.locals.ids().take(signature.parameters.len()).map(|local| names.local(local)).collect();
        let result = match signature.result {
            TypeId::VOID => String::new(),
            result => format!(" -> {}", program.types.name(result)),
        };
        let _ = writeln!(text, "fn {}({}){result}", symbol.name, parameters.join(", "));
        let mut depths = Vec::<usize>::new();
        for node in outline(program, sources, id) {
            let depth = node.parent.map_or(1, |parent| depths[parent] + 1);
            depths.push(depth);
            let details = node.details.map_or(String::new(), |details| format!(": {details}"));
            let _ = writeln!(text, "{:1$}{2}{details}", "", 2 * depth.min(MAX_INDENT), node.text);
        }
    }
    text
}

/// The nodes of a function, parents first. A statement's expressions come before its inner statements.
pub fn outline(program: &Program, sources: &Sources, function: FunctionId) -> Vec<Node> {
    let Some(body) = program.functions[function].body() else { return Vec::new() };
    let mut outline = Outline { program, sources, body, nodes: Vec::new() };
    outline.stmt(body.root(), None);
    outline.nodes
}

/// The start of some source text, on one line.
pub fn excerpt(sources: &Sources, span: Span) -> String {
    let text = sources.text(span);
    let start: String = text.chars().take(MAX_EXCERPT).take_while(|&character| character != '\n').collect();
    if start.len() < text.len() { format!("{}…", start.trim_end()) } else { start }
}

/// A few words for what a node does.
pub fn describe(program: &Program, sources: &Sources, body: &Body, expr: ExprId) -> String {
    let node = &body[expr];
    let function_name = |function| &program.symbols.functions[function].name;
    match node.kind {
        ExprKind::Error(_) => "error".into(),
        ExprKind::Constant(Constant::Scalar(bits)) if node.ty.is_integer() => {
            format!("constant {}", program.types.integer_value(node.ty, bits))
        }
        ExprKind::Constant(Constant::Address(Symbol::Function(function), _)) => {
            format!("function {}", function_name(function))
        }
        ExprKind::Constant(Constant::Zero) => "zero".into(),
        ExprKind::Constant(Constant::Sequence { storage, length }) if node.ty == TypeId::STRING => {
            let bytes = program.symbols.data[storage].bytes.iter().take(MAX_EXCERPT.min(length as usize));
            format!("constant {:?}", String::from_utf8_lossy(&bytes.copied().collect::<Vec<_>>()))
        }
        ExprKind::Constant(_) => format!("constant {}", excerpt(sources, node.span)),
        ExprKind::Local(local) => {
            format!("local {}", body.locals[local].name.map_or("_", |name| sources.text(name)))
        }
        ExprKind::Global(global) => format!("global {}", program.symbols.data[global].name),
        ExprKind::Deref(_) => "dereference".into(),
        ExprKind::Field { offset, .. } => format!("field at offset {offset}"),
        ExprKind::Index { .. } => "index".into(),
        ExprKind::Entry { .. } => "map element".into(),
        ExprKind::Variant { tag, .. } => {
            format!("check for variant {}", program.types.variants(node.ty)[tag as usize].name)
        }
        ExprKind::InOut(_) => "in-out argument".into(),
        ExprKind::BitRange { .. } => "select bits".into(),
        ExprKind::AddressOf { .. } => "address of".into(),
        ExprKind::Borrow(_) => "borrow".into(),
        ExprKind::Convert(operand) => format!("convert from {}", program.types.name(body[operand].ty)),
        ExprKind::CheckedConvert { .. } => "check and convert".into(),
        ExprKind::Unary(op, _) => format!("prefix {}", op.spelling()),
        ExprKind::Binary(op, ..) => format!("operator {}", op.spelling()),
        ExprKind::Conditional { .. } => "conditional".into(),
        ExprKind::Block(_) => "value of statements".into(),
        ExprKind::Let { .. } => "let".into(),
        ExprKind::Assign { .. } => "assign".into(),
        ExprKind::Update { .. } => "update".into(),
        ExprKind::Target => "the target's value".into(),
        ExprKind::Operand => "the right side's value".into(),
        ExprKind::Aggregate { .. } if matches!(program.types[node.ty], Type::Struct(_)) => {
            match program.types.form(node.ty) {
                Some(Form::Tuple) => "tuple".into(),
                Some(Form::Closure(function)) => format!("captures of {}", function_name(function)),
                _ => "struct literal".into(),
            }
        }
        ExprKind::Aggregate { tag: Some(tag), .. } => {
            format!("variant {}", program.types.variants(node.ty)[tag as usize].name)
        }
        ExprKind::Array(_) if matches!(program.types[node.ty], Type::Shared(_)) => "shared payload".into(),
        ExprKind::Aggregate { .. } | ExprKind::Array(_) => "array literal".into(),
        ExprKind::Slice { .. } => "slice".into(),
        ExprKind::Concat { .. } => "concatenate".into(),
        ExprKind::Append { .. } => "append".into(),
        ExprKind::Call { callee: Callee::Direct(function), .. } => {
            format!("call {}", function_name(function))
        }
        ExprKind::Call { .. } => "call through a pointer".into(),
        ExprKind::Write { .. } => "print".into(),
        ExprKind::Assert { .. } => "assert".into(),
        ExprKind::Intrinsic(intrinsic, _) => format!("{intrinsic:?}").to_lowercase(),
    }
}

struct Outline<'a> {
    program: &'a Program,
    sources: &'a Sources,
    body: &'a Body,
    nodes: Vec<Node>,
}

impl Outline<'_> {
    fn add(&mut self, node: Node) -> Option<usize> {
        self.nodes.push(node);
        Some(self.nodes.len() - 1)
    }

    fn local(&self, local: LocalId) -> String {
        let local = &self.body.locals[local];
        let name = local.name.map_or("_", |name| self.sources.text(name));
        let register = local.register.map_or(String::new(), |register| format!(" in {}", register.name()));
        let in_out = if local.is_in_out { "&" } else { "" };
        format!("{name}: {in_out}{}{register}", self.program.types.name(local.ty))
    }

    fn expr(&mut self, expr: ExprId, parent: Option<usize>) {
        let (body, node) = (self.body, &self.body[expr]);
        let what = describe(self.program, self.sources, body, expr);
        let sizes = body
            .bit_sizes
            .get(&expr)
            .map_or(String::new(), |sizes| format!(", size {}, context size {}", sizes.size, sizes.context));
        let details = Some(format!("{}, {}{sizes}", self.program.types.name(node.ty), node.category.name()));
        let here = self.add(Node { parent, span: node.span, text: what, details });
        with_room(|| match node.kind {
            ExprKind::Block(stmt) => self.stmt(stmt, here),
            ref kind => kind.for_each_child(|child| self.expr(child, here)),
        });
    }

    fn stmt(&mut self, stmt: StmtId, parent: Option<usize>) {
        let (title, exprs, stmts): (String, Vec<ExprId>, Vec<StmtId>) = match self.body.stmts[stmt].kind {
            StmtKind::Expr(expr) => ("evaluate".into(), vec![expr], vec![]),
            StmtKind::Var { local, value } => (format!("var {}", self.local(local)), vec![value], vec![]),
            StmtKind::Block(ref stmts) => ("block".into(), vec![], stmts.to_vec()),
            StmtKind::If { test, then, otherwise } => {
                ("if".into(), vec![test], [then].into_iter().chain(otherwise).collect())
            }
            StmtKind::Loop { test, step, body } => {
                ("loop".into(), test.into_iter().chain(step).collect(), vec![body])
            }
            StmtKind::ForRange { counter, start, end, body, .. } => {
                (format!("for {} in a range", self.local(counter)), vec![start, end], vec![body])
            }
            StmtKind::ForEach { item, sequence, body } => {
                (format!("for {}", self.local(item)), vec![sequence], vec![body])
            }
            StmtKind::Match { value, ref arms } => {
                let guards = arms.iter().filter_map(|arm| arm.guard);
                (
                    "match".into(),
                    [value].into_iter().chain(guards).collect(),
                    arms.iter().map(|arm| arm.body).collect(),
                )
            }
            StmtKind::Asm(index) => {
                let site = &self.body.asm[index];
                let locals = site.aliases.iter().chain(site.variables.iter()).map(|&local| self.local(local));
                (format!("asm({})", locals.collect::<Vec<_>>().join(", ")), vec![], vec![])
            }
            StmtKind::Yield(value) => ("yield".into(), vec![value], vec![]),
            StmtKind::Defer(deferred) => ("defer".into(), vec![], vec![deferred]),
            StmtKind::Break => ("break".into(), vec![], vec![]),
            StmtKind::Continue => ("continue".into(), vec![], vec![]),
            StmtKind::Return(value) => ("return".into(), Vec::from_iter(value), vec![]),
        };
        let here = self.add(Node { parent, span: self.body.stmts[stmt].span, text: title, details: None });
        exprs.into_iter().for_each(|expr| self.expr(expr, here));
        with_room(|| stmts.into_iter().for_each(|stmt| self.stmt(stmt, here)));
    }
}
