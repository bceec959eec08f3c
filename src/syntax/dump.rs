//! The text of `--emit tokens` and `--emit ast`. The tree has a statement on each line, and expressions in prefix form.

use std::fmt::Write;
use std::ops::Bound;

use super::ast::*;
use super::token::Token;
use super::{Names, lexer};
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Sources, Span};
use crate::stack;

/// Deeper blocks are indented no further, which keeps the dump's size in step with the file's.
const MAX_INDENTATION: usize = 40;

pub fn tokens(file: FileId, sources: &Sources, diagnostics: &mut Vec<Diagnostic>) -> String {
    let mut dump = String::new();
    let mut lexemes = lexer::lex(&sources.files[file], &mut Names::default(), diagnostics).into_iter();
    while let Some(first) = lexemes.next() {
        let mut last = first;
        while last.token.after_first_angle().is_some() {
            last = lexemes.next().expect("the rest of the operator follows");
        }
        let text = sources.text(first.span.to(last.span));
        let kind = match first.token {
            Token::Name(_) => "name",
            Token::Number => "number",
            Token::Character => "character",
            Token::String => "string",
            Token::BitString => "bit-string",
            _ if text.starts_with(char::is_alphabetic) => "keyword",
            _ => "symbol",
        };
        let location = sources.locate(first.span.start);
        let _ = writeln!(dump, "{}:{}\t{kind}\t{text}", location.line, location.column);
    }
    dump
}

pub fn tree(file: &File, sources: &Sources) -> String {
    let mut dump: String = file.imports.iter().flat_map(|import| [sources.text(import.span), "\n"]).collect();
    for item in &file.items {
        Printer { dump: &mut dump, sources, nodes: &item.nodes, depth: 0 }.item(item);
        dump.push('\n');
    }
    dump
}

struct Printer<'a> {
    dump: &'a mut String,
    sources: &'a Sources,
    nodes: &'a Nodes,
    depth: usize,
}

impl Printer<'_> {
    /// Writes a word, apart from the one before unless that opened a line or a group.
    fn word(&mut self, word: &str) -> &mut Self {
        if !self.dump.is_empty() && !self.dump.ends_with(['\n', ' ', '(']) {
            self.dump.push(' ');
        }
        self.dump.push_str(word);
        self
    }

    fn source(&mut self, span: Span) -> &mut Self {
        self.word(self.sources.text(span))
    }

    fn group(&mut self, head: &str, parts: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        stack::with_room(|| parts(self.word("(").word(head)).dump.push(')'));
        self
    }

    fn each<T>(
        &mut self,
        parts: impl IntoIterator<Item = T>,
        print: impl Fn(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        parts.into_iter().fold(self, print)
    }

    /// Prints each part on an indented line of its own.
    fn lines<T>(
        &mut self,
        parts: impl IntoIterator<Item = T>,
        print: impl Fn(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        self.depth += 1;
        for part in parts {
            self.dump.push('\n');
            self.dump.extend(std::iter::repeat_n("  ", self.depth.min(MAX_INDENTATION)));
            stack::with_room(|| print(self, part));
        }
        self.depth -= 1;
        self
    }

    fn item(&mut self, item: &Item) -> &mut Self {
        let keyword = match &item.kind {
            ItemKind::Function(Function { body: None, .. }) => "extern fn",
            ItemKind::Function(Function { is_exported: true, .. }) => "export fn",
            ItemKind::Function(_) => "fn",
            ItemKind::Const { .. } => "const",
            ItemKind::Global { .. } => "var",
            ItemKind::ExternGlobal { .. } => "extern var",
            ItemKind::Struct(_) => "struct",
            ItemKind::Enum(_) => "enum",
            ItemKind::Union(_) => "union",
            ItemKind::Rodata(_) => "rodata",
            ItemKind::Broken => "error",
        };
        self.each(item.is_public.then_some("pub"), Self::word).word(keyword).source(item.name.span);
        if !item.type_parameters.is_empty() {
            let defaults =
                if let ItemKind::Function(function) = &item.kind { &function.defaults[..] } else { &[] };
            self.group("generic", |out| {
                out.each(item.type_parameters.iter().enumerate(), |out, (at, name)| {
                    out.source(name.span)
                        .each(defaults.get(at).copied().flatten(), |out, ty| out.word("=").ty(ty))
                })
            });
        }
        match &item.kind {
            ItemKind::Function(function) => self
                .parameters(&function.parameters)
                .each(function.is_variadic.then_some("..."), Self::word)
                .each(function.result, |out, result| out.word("->").ty(result))
                .lines(function.body, Self::stmt),
            &ItemKind::Const { ty, value } => self.declaration(ty, Some(value)),
            &ItemKind::Global { ty, value } => self.declaration(ty, value),
            &ItemKind::ExternGlobal { ty } => self.declaration(Some(ty), None),
            ItemKind::Struct(fields) => self.lines(fields, Self::binding),
            ItemKind::Enum(variants) => {
                self.lines(variants, |out, (name, value)| out.source(name.span).declaration(None, *value))
            }
            ItemKind::Union(variants) => {
                self.lines(variants, |out, (name, types)| out.source(name.span).types(types))
            }
            ItemKind::Rodata(lines) => self.lines(lines, Self::line),
            ItemKind::Broken => self,
        }
    }

    fn parameters(&mut self, parameters: &[Binding]) -> &mut Self {
        self.each(parameters, |out, parameter| out.group("", |out| out.binding(parameter)))
    }

    fn binding(&mut self, binding: &Binding) -> &mut Self {
        self.source(binding.name.span).declaration(Some(binding.ty), None)
    }

    fn declaration(&mut self, ty: Option<TypeId>, value: Option<ExprId>) -> &mut Self {
        self.each(ty, |out, ty| out.word(":").ty(ty)).each(value, |out, value| out.word("=").expr(value))
    }

    fn types(&mut self, types: &[TypeId]) -> &mut Self {
        self.each(types.iter().copied(), Self::ty)
    }

    fn ty(&mut self, id: TypeId) -> &mut Self {
        let Type { kind, span } = &self.nodes.types[id];
        match kind {
            TypeKind::Name(_) | TypeKind::Never => self.source(*span),
            TypeKind::Tuple(parts) => self.group("tuple", |out| out.types(parts)),
            TypeKind::Path(path) => self.path(path),
            &TypeKind::Pointer(target) => self.group("pointer", |out| out.ty(target)),
            &TypeKind::InOut(target) => self.group("in-out", |out| out.ty(target)),
            &TypeKind::FixedArray(element, length) => self.group("array", |out| out.ty(element).expr(length)),
            &TypeKind::Array(element) => self.group("array", |out| out.ty(element)),
            TypeKind::Function(parameters, result) => self.group("fn", |out| {
                out.types(parameters).each(*result, |out, result| out.word("->").ty(result))
            }),
            &TypeKind::Width(width) => self.expr(width),
        }
    }

    fn path(&mut self, path: &Path) -> &mut Self {
        let segments: Vec<&str> =
            path.segments.iter().map(|segment| self.sources.text(segment.span)).collect();
        match &path.arguments {
            Some(arguments) => {
                self.group("instance", |out| out.word(&segments.join("::")).types(&arguments.types))
            }
            None => self.word(&segments.join("::")),
        }
    }

    fn stmt(&mut self, id: StmtId) -> &mut Self {
        match &self.nodes.stmts[id].kind {
            StmtKind::Var(var) => self
                .word("var")
                .source(var.name.span)
                .each(var.register, |out, register| out.word("in").source(register.span))
                .declaration(var.ty, var.value),
            &StmtKind::Const { name, ty, value } => {
                self.word("const").source(name.span).declaration(ty, Some(value))
            }
            &StmtKind::Unpack { pattern, ty, value } => {
                self.word("var").expr(pattern).declaration(ty, Some(value))
            }
            &StmtKind::Defer(effect) => self.word("defer").expr(effect),
            &StmtKind::Expr(effect) => self.expr(effect),
            StmtKind::Block(body) => self.word("block").lines(body.iter().copied(), Self::stmt),
            &StmtKind::If { test, then, otherwise } => self
                .word("if")
                .expr(test)
                .lines([then], Self::stmt)
                .lines(otherwise, |out, otherwise| out.word("else").stmt(otherwise)),
            &StmtKind::While { test, body } => self.word("while").expr(test).lines([body], Self::stmt),
            &StmtKind::ForIn { item, subject, body } => {
                self.word("for").expr(item).word("in").expr(subject).lines([body], Self::stmt)
            }
            &StmtKind::For { init, test, step, body } => self
                .word("for")
                .lines(init, |out, init| out.word("init").stmt(init))
                .lines(test, |out, test| out.word("test").expr(test))
                .lines(step, |out, step| out.word("step").expr(step))
                .lines([body], Self::stmt),
            StmtKind::Match(matching) => self.word("match").subject_and_arms(matching),
            StmtKind::Break => self.word("break"),
            StmtKind::Continue => self.word("continue"),
            &StmtKind::Return(value) => self.word("return").each(value, Self::expr),
            StmtKind::Asm(lines) => self.word("asm").lines(lines, Self::line),
            StmtKind::Error => self.word("error"),
        }
    }

    fn subject_and_arms(&mut self, matching: &Match) -> &mut Self {
        self.expr(matching.subject).lines(&matching.arms, |out, arm| {
            out.word("arm")
                .exprs(&arm.patterns)
                .each(arm.guard, |out, guard| out.word("if").expr(guard))
                .lines([arm.body], Self::stmt)
        })
    }

    fn line(&mut self, line: &Line) -> &mut Self {
        match &line.kind {
            &LineKind::Expr(value) => self.expr(value),
            LineKind::Label(label) => self.word("label").source(label.span),
            LineKind::Instruction { words, operands } => self
                .word("instruction")
                .each(words, |out, word| out.source(word.span))
                .each(operands, |out, operand| {
                    out.each(operand.size, |out, size| out.source(size.span)).expr(operand.value)
                }),
        }
    }

    fn exprs(&mut self, exprs: &[ExprId]) -> &mut Self {
        self.each(exprs.iter().copied(), Self::expr)
    }

    fn node(&mut self, head: &str, operands: &[ExprId]) -> &mut Self {
        self.group(head, |out| out.exprs(operands))
    }

    fn expr(&mut self, id: ExprId) -> &mut Self {
        use ExprKind::*;
        let Expr { kind, span } = &self.nodes.exprs[id];
        match *kind {
            Integer(_)
            | WideInteger(_)
            | Float { .. }
            | Char(_)
            | String(_)
            | BitString(_)
            | Bool(_)
            | Null
            | Name(_) => self.source(*span),
            Variant(name) => self.group("variant", |out| out.source(name.span)),
            Tuple(ref parts) => self.node("tuple", parts),
            Path(ref path) => self.path(path),
            Parenthesized(inner) => stack::with_room(|| self.expr(inner)),
            Array(ref elements) => self.node("array", elements),
            Struct(ref literal) => self.group("struct", |out| {
                out.path(&literal.path).each(&literal.fields, |out, &(name, value)| {
                    out.node(out.sources.text(name.span), &[value])
                })
            }),
            Cast { ty, operand } => self.group("cast", |out| out.each(ty, Self::ty).expr(operand)),
            SizeOf(ty) => self.group("sizeof", |out| out.ty(ty)),
            Index { base, index } => self.node("index", &[base, index]),
            Slice { base, start, end } => self.group("slice", |out| {
                out.expr(base)
                    .each([start, bound_of(end)], |out, bound| match bound {
                        Some(bound) => out.expr(bound),
                        None => out.word("_"),
                    })
                    .each(matches!(end, Bound::Included(_)).then_some("inclusive"), Self::word)
            }),
            Range { start, end, is_inclusive } => {
                self.node(if is_inclusive { "..=" } else { ".." }, &[start, end])
            }
            Part { base, position } => self.node("field", &[base, position]),
            Try(operand) => self.node("try", &[operand]),
            Match(ref matching) => self.group("match", |out| out.subject_and_arms(matching)),
            Function(ref function) => self.group("fn", |out| {
                out.parameters(&function.parameters)
                    .each(function.result, |out, result| out.word("->").ty(result))
                    .lines([function.body], Self::stmt)
            }),
            Field { base, field } => self.group("field", |out| out.expr(base).source(field.span)),
            Call { callee, ref arguments } => self.group("call", |out| out.expr(callee).exprs(arguments)),
            Unary(op, operand) => self.node(op.spelling(), &[operand]),
            Deref(pointer) => self.node("deref", &[pointer]),
            AddressOf { place, offset } => {
                self.group("address", |out| out.expr(place).each(offset, Self::expr))
            }
            Let { pattern, value } => self.node("let", &[pattern, value]),
            Binary(op, left, right) => self.node(op.spelling(), &[left, right]),
            Conditional { test, then, otherwise } => self.node("?:", &[test, then, otherwise]),
            Assign { op, target, value } => {
                self.node(&format!("{}=", op.map_or("", BinaryOp::spelling)), &[target, value])
            }
            Error => self.word("error"),
        }
    }
}
