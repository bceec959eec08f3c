//! Calls.

use crate::diagnostic::{Code, Diagnostic};
use crate::ir::FunctionId;
use crate::sema::Checker;
use crate::sema::advice::mismatch::first_item;
use crate::sema::items::ItemId;
use crate::sema::names::Meaning;
use crate::sema::report::counted;
use crate::source::Span;
use crate::syntax::ast;
use crate::typed::{Callee, ExprId, ExprKind, Form, SignatureId, Type, TypeId};

impl Checker<'_> {
    pub fn call(
        &mut self,
        callee: ast::ExprId,
        arguments: &[ast::ExprId],
        context: Option<TypeId>,
        span: Span,
    ) -> ExprId {
        let (name, mut closure) = (self.node(callee).span, None);
        if let ast::ExprKind::Variant(variant) = self.node(callee).kind {
            return self.variant_in_context(variant, Some(arguments), context, span);
        }
        let target = match self.meaning(callee) {
            Some(Meaning::Builtin(builtin)) => return self.builtin(builtin, arguments, context, span),
            Some(Meaning::Variant(owner, name)) => {
                return self.variant_literal(owner, name, Some(arguments), context, span);
            }
            Some(Meaning::Item(item, spelled)) if self.function_ast(item).is_some() => {
                let function = self.choose_function(item, spelled, Some(arguments), context, span);
                function
                    .map(|function| (Callee::Direct(function), self.program.functions[function].signature))
            }
            _ => {
                let value = self.check_value(callee, None);
                let target = self.callable(value);
                closure = matches!(target, Some((Callee::Direct(_), _))).then_some(value);
                target
            }
        };
        let Some((callee, signature)) = target
            .filter(|&(callee, signature)| self.check_arity(callee, signature, arguments.len(), name, span))
        else {
            return self.abandon(arguments.iter().copied(), span);
        };
        let check_argument =
            |(position, &argument): (usize, &ast::ExprId)| match self.program.types.signatures[signature]
                .parameters
                .get(position)
            {
                Some(&ty) if matches!(self.kind(ty), Type::InOut(_)) => self.in_out_argument(argument, ty),
                Some(&ty) => {
                    let value = self.check(argument, Some(ty));
                    self.coerce_argument(value, ty)
                }
                None => self.variadic_argument(argument),
            };
        let arguments = closure.into_iter().chain(arguments.iter().enumerate().map(check_argument)).collect();
        self.push(ExprKind::Call { callee, arguments }, self.program.types.signatures[signature].result, span)
    }

    /// How to call a function pointer or a closure. The signature has only the arguments that are written.
    fn callable(&mut self, value: ExprId) -> Option<(Callee, SignatureId)> {
        let ty = self.called_as(self.type_of(value));
        match (self.program.types.form(self.type_of(value)), self.kind(ty)) {
            (Some(Form::Closure(function)), Type::Function(signature)) => {
                Some((Callee::Direct(function), signature))
            }
            (_, Type::Function(signature)) => Some((Callee::Indirect(value), signature)),
            _ => {
                self.report_operand(value, "cannot be called", "only functions and function pointers can");
                None
            }
        }
    }

    /// The instance of a function that is called with `arguments`, or without them is taken as a pointer.
    pub fn choose_function(
        &mut self,
        item: ItemId,
        spelled: Option<&ast::TypeArguments>,
        arguments: Option<&[ast::ExprId]>,
        context: Option<TypeId>,
        span: Span,
    ) -> Option<FunctionId> {
        let mut type_arguments =
            spelled.map_or(Some(Default::default()), |it| self.resolve_arguments(item, it))?;
        if type_arguments.len() < self.items[item].ast.type_parameters.len() {
            let (function, mut unknowns) = (self.function_ast(item)?, self.unknowns_for(item));
            unknowns[..type_arguments.len()].copy_from_slice(&type_arguments);
            let signature = self.within(item, &unknowns, None, |this| this.signature_of(function));
            let types = &mut self.program.types;
            let parameters = types.signatures[signature].parameters.iter().copied();
            let operands: Vec<_> = arguments.unwrap_or_default().iter().copied().zip(parameters).collect();
            let result = if arguments.is_some() {
                types.signatures[signature].result
            } else {
                types.intern(Type::Function(signature))
            };
            type_arguments = self.infer(item, &type_arguments, &operands, result, context, span)?;
        }
        self.instantiate(item, &type_arguments, span)
    }

    fn check_arity(
        &mut self,
        callee: Callee,
        signature: SignatureId,
        given: usize,
        name: Span,
        span: Span,
    ) -> bool {
        let declared = if let Callee::Direct(function) = callee {
            Some(&self.program.functions[function])
        } else {
            None
        };
        let is_variadic = declared.is_some_and(|function| function.is_variadic);
        let wanted = self.program.types.signatures[signature].parameters.len();
        if given == wanted || is_variadic && given > wanted {
            return true;
        }
        let wanted = format!("{}{}", if is_variadic { "at least " } else { "" }, counted(wanted, "argument"));
        let mut error = Diagnostic::error(
            Code::WrongCount,
            span,
            format!("`{}` takes {wanted}, not {given}", self.quoted(name)),
        );
        error.notes.extend(declared.map(|function| (function.span, "declared here".into())));
        let ty = self.program.types.intern(Type::Function(signature));
        self.report(error.help(format!("its type is {}", self.shown(ty))));
        false
    }

    /// C promotes an `f32` to `f64` here. Narrow integers are extended in every call.
    fn variadic_argument(&mut self, argument: ast::ExprId) -> ExprId {
        let value = self.check_value(argument, None);
        match self.type_of(value) {
            TypeId::F32 => self.converted(value, TypeId::F64),
            TypeId::STRING => {
                let text = self.pointer_to(TypeId::U8);
                self.coerce_argument(value, text)
            }
            ty if self.program.types.is_managed(ty) && self.program.types.element(ty).is_none() => self
                .report_operand(
                    value,
                    "cannot be given to C",
                    "a type that holds a string, an array or itself has a private layout; pass its parts",
                ),
            ty if self.program.types.is_managed(ty) => self.report_operand(
                value,
                "cannot be given to C",
                &format!("its layout is private; pass `length(a)`, and {}", first_item("a")),
            ),
            _ => value,
        }
    }
}
