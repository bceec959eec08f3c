//! Anonymous functions. Each becomes an ordinary function.
//!
//! One that names variables around it is a *closure*: a struct of copies of them, which the function takes as its
//! first argument. What it captures, and after `=>` its result, are known only from its body. So the body is checked
//! again for as long as that teaches something new.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{FunctionId, FunctionSymbol, Linkage};
use crate::sema::Checker;
use crate::sema::items::function::FunctionSource;
use crate::sema::names::scope::Declared;
use crate::sema::stmt::exit::Returns;
use crate::source::Span;
use crate::syntax::ast::{self, Ident};
use crate::typed::{
    Arm, ExprId, Form, Function, Layout, Local, LocalId, Nominal, Pattern, Signature, StmtId, StmtKind, Type,
    TypeId,
};

/// By expression, expected result and whether it is on trial. So one inside another is checked once, and has one type.
pub type Memo = FxHashMap<(ast::ExprId, Option<TypeId>, bool), Rc<Anonymous>>;

pub struct Anonymous {
    function: FunctionId,
    /// The first use of each captured variable.
    captures: Vec<Ident>,
}

/// What is known before a body is checked.
struct Draft<'a> {
    written: &'a ast::AnonymousFunction,
    keyword: Span,
    parameters: Vec<TypeId>,
    returns: Returns,
    expected: Option<TypeId>,
    captures: Vec<Ident>,
}

const CLOSURE: LocalId = LocalId::new(0);

impl<'a> Checker<'a> {
    pub fn anonymous_function(
        &mut self,
        expr: ast::ExprId,
        written: &'a ast::AnonymousFunction,
        context: Option<TypeId>,
    ) -> ExprId {
        let span = self.node(expr).span;
        let expected = context.and_then(|ty| match self.kind(ty) {
            Type::Function(signature) => Some(self.program.types.signatures[signature].result),
            Type::Error => Some(ty),
            _ => None,
        });
        let key = (expr, expected, self.is_on_trial());
        let known = self.context.anonymous_functions.get(&key).cloned();
        let Some(made) = known.or_else(|| self.make_anonymous(written, expected, span).map(Rc::new)) else {
            return self.error_at(span);
        };
        self.context.anonymous_functions.insert(key, made.clone());
        if made.captures.is_empty() {
            return self.function_pointer(made.function, context, span);
        }
        let ty = self.program.signature(made.function).parameters[0];
        let copies: Vec<_> = made.captures.iter().map(|&name| self.copy_for_closure(name, span)).collect();
        let closure = self.struct_node(ty, &copies, span);
        self.push(closure, ty, span)
    }

    /// The copy is made where the function stands, and a debugger should say so.
    fn copy_for_closure(&mut self, name: Ident, function: Span) -> ExprId {
        match self.scope.find(name.name) {
            Some((Declared::Variable { local, .. }, false)) => self.hidden_use(local, keyword_of(function)),
            _ => self.use_of_variable(name),
        }
    }

    /// Notes that an anonymous function names a variable around it, and yields a stand-in until it is captured.
    pub fn capture(&mut self, name: Ident, ty: TypeId) -> Option<LocalId> {
        self.frame.uncaptured.as_mut()?.push(name);
        Some(self.frame.body.locals.push(Local { is_captured: true, ..Local::plain(ty) }))
    }

    /// The type of a closure's function as its callers see it. Any other type stays.
    pub fn called_as(&mut self, ty: TypeId) -> TypeId {
        let Some(Form::Closure(function)) = self.program.types.form(ty) else { return ty };
        let Signature { parameters, result } = self.program.signature(function);
        self.function_type(Signature { parameters: parameters[1..].into(), result: *result })
    }

    fn make_anonymous(
        &mut self,
        written: &'a ast::AnonymousFunction,
        expected: Option<TypeId>,
        span: Span,
    ) -> Option<Anonymous> {
        let parameters =
            written.parameters.iter().map(|parameter| self.resolve_parameter(parameter.ty)).collect();
        let returns = match self.context.nodes.stmts[written.body].kind {
            ast::StmtKind::Expr(_) => Returns::Unknown { is_needed: false },
            _ if self.is_never(written.result) => Returns::Never,
            _ => Returns::Value(self.resolve_result(written.result)),
        };
        let keyword = keyword_of(span);
        let mut draft = Draft { written, keyword, parameters, returns, expected, captures: Vec::new() };
        loop {
            let (function, frame) = self.in_new_frame(|this| this.try_draft(&mut draft));
            if frame.error.is_some() {
                return None;
            }
            if let Some(function) = function {
                self.program.define(function, frame.body);
                return Some(Anonymous { function, captures: draft.captures });
            }
        }
    }

    /// Checks the body. Nothing if it has an error, or has added to the draft.
    fn try_draft(&mut self, draft: &mut Draft) -> Option<FunctionId> {
        (self.frame.returns, self.frame.uncaptured) = (draft.returns, Some(Vec::new()));
        if !draft.captures.is_empty() {
            self.frame.body.locals.push(Local::plain(TypeId::VOID));
        }
        let declarations: Vec<_> =
            draft.captures.iter().filter_map(|name| self.scope.declaration(name.name)).collect();
        self.declare_parameters(&draft.written.parameters, &draft.parameters, draft.keyword);
        let captured: Vec<_> =
            declarations.into_iter().filter_map(|name| self.declare_captured(name)).collect();
        let (body, result) = self.anonymous_body(draft);

        let mut seen = FxHashSet::default();
        draft
            .captures
            .extend(self.frame.uncaptured.take()?.into_iter().filter(|name| seen.insert(name.name)));
        let lacked_result = self.frame.returns == Returns::Unknown { is_needed: true };
        if lacked_result {
            draft.returns = Returns::Value(result);
        }
        if self.frame.error.is_some() || lacked_result || !seen.is_empty() {
            return None;
        }
        let function = self.add_anonymous(draft, &captured, result);
        if !captured.is_empty() {
            self.unpack_closure(&captured, body);
        }
        self.finish_body(draft.keyword, draft.keyword.to(self.frame.body.stmts[body].span));
        Some(function)
    }

    fn declare_captured(&mut self, name: Ident) -> Option<LocalId> {
        let (Declared::Variable { ty, .. } | Declared::Part { ty, .. }) = self.scope.find(name.name)?.0
        else {
            return None;
        };
        let variable = Local { name: Some(name.span), is_captured: true, ..Local::plain(ty) };
        let local = self.frame.body.locals.push(variable);
        self.scope.bind(name, Declared::variable(local, &variable), None);
        Some(local)
    }

    /// Also yields the result's type.
    fn anonymous_body(&mut self, draft: &Draft) -> (StmtId, TypeId) {
        let node = &self.context.nodes.stmts[draft.written.body];
        let ast::StmtKind::Expr(value) = node.kind else {
            let body = self.statement(draft.written.body);
            self.check_end_of_body("this function", draft.keyword, node.span);
            return (body, if let Returns::Value(result) = draft.returns { result } else { TypeId::VOID });
        };
        let value = self.check(value, draft.expected.filter(|&ty| ty != TypeId::VOID));
        let found = self.type_of(value);
        let is_met = |&ty: &TypeId| ty == TypeId::VOID || self.converts(found, ty) || self.diverges(value);
        let result = draft.expected.filter(is_met).unwrap_or(found);
        let kind = match result == TypeId::VOID || self.diverges(value) {
            true => StmtKind::Expr(value),
            false => StmtKind::Return(Some(self.converted(value, result))),
        };
        (self.push_statement(kind, node.span), result)
    }

    fn add_anonymous(&mut self, draft: &Draft, captured: &[LocalId], result: TypeId) -> FunctionId {
        let mut signature = Signature { parameters: draft.parameters[..].into(), result };
        let closure = (!captured.is_empty()).then(|| {
            let seen_as = self.function_type(signature.clone());
            let form = Form::Closure(self.program.functions.next_id());
            self.undeclared_struct(Nominal::new(self.program.types.name(seen_as), &[], form))
        });
        signature.parameters = closure.into_iter().chain(signature.parameters).collect();

        let outer =
            self.context.item.map_or(String::new(), |item| self.qualified_name(self.items[item].ast.name));
        let symbol = FunctionSymbol::new(format!("{outer}::anonymous"), Linkage::Private, self.layer());
        let mut declared = Function::new(draft.keyword, self.program.types.intern_signature(signature));
        declared.diverges = draft.returns == Returns::Never;
        let function = self.add_function(symbol, declared, FunctionSource::Checked { has_errors: false });
        self.require(result, draft.keyword);
        if let Some(closure) = closure {
            self.lay_out_closure(closure, draft, captured);
        }
        function
    }

    fn lay_out_closure(&mut self, closure: TypeId, draft: &Draft, captured: &[LocalId]) {
        let member = |(&name, &local): (&Ident, &LocalId)| {
            (self.text(name).into(), self.frame.body.locals[local].ty, name.span)
        };
        let layout = self.lay_out_struct(
            closure,
            draft.captures.iter().zip(captured).map(member).collect(),
            draft.keyword,
        );
        self.program.types.layouts[closure] = layout.or(Some(Layout::plain(0, 1)));
        self.require(closure, draft.keyword);
        self.frame.body.locals[CLOSURE].ty = closure;
    }

    /// Makes the whole body a `match` that binds the captured variables to the closure's fields.
    fn unpack_closure(&mut self, captured: &[LocalId], body: StmtId) {
        let span = self.frame.body.stmts[body].span;
        let pattern =
            Pattern::Fields { variant: 0, fields: captured.iter().copied().map(Pattern::Bind).collect() };
        let value = self.hidden_use(CLOSURE, span);
        self.push_statement(StmtKind::Match { value, arms: [Arm::new(pattern, body)].into() }, span);
    }
}

fn keyword_of(function: Span) -> Span {
    Span::new(function.start, function.start + "fn".len() as u32)
}
