//! Functions: their signatures, their instances and their bodies.

use super::{ItemId, ItemValue};
use crate::diagnostic::{Code, Diagnostic};
use crate::ir::{FunctionId, FunctionSymbol, Layer, Linkage};
use crate::load::ModuleId;
use crate::sema::report::InstanceId;
use crate::sema::stmt::exit::Returns;
use crate::sema::types::LibraryType;
use crate::sema::{Checker, TypeArguments};
use crate::source::Span;
use crate::syntax::ast::{self, ItemKind};
use crate::typed::{Body, Function, Local, Shape, Signature, SignatureId, Type, TypeId};

/// A frame is addressed by 32-bit displacements. This leaves room for copies and spills.
const MAX_FRAME_BYTES: u64 = 1 << 30;

/// Where a function's body comes from, and how far it has got.
pub enum FunctionSource {
    Written { item: ItemId, arguments: TypeArguments, instance: Option<InstanceId> },
    Derived(crate::sema::types::derive::Purpose, TypeId),
    BeingChecked,
    Checked { has_errors: bool },
}

impl<'a> Checker<'a> {
    pub fn function_ast(&self, item: ItemId) -> Option<&'a ast::Function> {
        if let ItemKind::Function(function) = &self.items[item].ast.kind { Some(function) } else { None }
    }

    /// The instance of a function that the code at `span` asks for.
    pub fn instantiate(&mut self, item: ItemId, arguments: &[TypeId], span: Span) -> Option<FunctionId> {
        if arguments.is_empty() {
            let Some(ItemValue::Function(function)) = self.item_value(item, span) else { return None };
            return Some(function);
        }
        if let Some(&known) = self.tables.functions.get(&(item, arguments.into())) {
            return Some(known);
        }
        let instance = Some(self.new_instance(item, arguments, span)?);
        let function =
            self.within(item, arguments, instance, |this| this.new_function(item, arguments, instance));
        self.tables.functions.insert((item, arguments.into()), function);
        Some(function)
    }

    /// The signature of the current item, with the current type arguments.
    pub fn signature_of(&mut self, function: &ast::Function) -> SignatureId {
        let parameters =
            function.parameters.iter().map(|parameter| self.resolve_parameter(parameter.ty)).collect();
        let result = self.resolve_result(function.result);
        self.program.types.intern_signature(Signature { parameters, result })
    }

    pub fn new_function(
        &mut self,
        item: ItemId,
        arguments: &[TypeId],
        instance: Option<InstanceId>,
    ) -> FunctionId {
        let (name, ast) =
            (self.items[item].ast.name, self.function_ast(item).expect("the item is a function"));
        let (text, signature) = (self.text(name), self.signature_of(ast));
        let is_main = self.context.module == ModuleId::ROOT
            && text == "main"
            && ast.body.is_some()
            && arguments.is_empty();
        let (linkage, symbol_name) = match ast.body {
            None => (Linkage::Imported, text.into()),
            Some(_) if is_main && self.is_result(self.program.types.signatures[signature].result) => {
                (Linkage::Private, text.into())
            }
            Some(_) if is_main || ast.is_exported && arguments.is_empty() => (Linkage::Exported, text.into()),
            Some(_) => {
                (Linkage::Private, self.program.types.instance_name(&self.qualified_name(name), arguments))
            }
        };
        let Signature { parameters, result } = &self.program.types.signatures[signature];
        let layer = self.layer();
        let is_pure = layer.is_trusted()
            && ast.body.is_none()
            && parameters.iter().chain([result]).all(|ty| ty.is_float());
        self.program.may_need_libm |= linkage == Linkage::Imported && (is_pure || !layer.is_built_in());

        let source = match ast.body {
            Some(_) => FunctionSource::Written { item, arguments: arguments.into(), instance },
            None => FunctionSource::Checked { has_errors: false },
        };
        let mut declared = Function::new(name.span, signature);
        (declared.is_variadic, declared.diverges) = (ast.is_variadic, self.is_never(ast.result));
        declared.empties_argument = ast.parameters.iter().any(|parameter| self.is_emptied(parameter.ty));
        let function = self.add_function(
            FunctionSymbol { is_pure, ..FunctionSymbol::new(symbol_name, linkage, layer) },
            declared,
            source,
        );
        if is_main {
            self.check_main(function);
        } else if linkage != Linkage::Private && !layer.is_built_in() {
            self.check_c_signature(function, ast);
            if linkage == Linkage::Exported {
                self.warn_if_replaces_library(name);
            }
        }
        if (linkage == Linkage::Exported || is_main)
            && let Some(first) = self.tables.exports.insert(name.name, name.span)
        {
            self.report_duplicate(name, ast::Ident { span: first, ..name });
        }
        function
    }

    fn is_emptied(&self, parameter: ast::TypeId) -> bool {
        let types = &self.context.nodes.types;
        matches!(types[parameter].kind, ast::TypeKind::InOut(target)
    if matches!(self.library_type(self.context.module, &types[target]), Some(LibraryType::Emptied(_))))
    }

    pub fn add_function(
        &mut self,
        symbol: FunctionSymbol,
        function: Function,
        source: FunctionSource,
    ) -> FunctionId {
        let id = self.program.functions.push(function);
        self.program.symbols.functions.push(symbol);
        self.tables.function_sources.push(source);
        self.tables.unchecked_bodies.push(id);
        id
    }

    /// A function that the compiler writes itself. It counts as part of the runtime.
    pub fn add_made_up_function(
        &mut self,
        name: String,
        signature: Signature,
        span: Span,
        source: FunctionSource,
    ) -> FunctionId {
        let signature = self.program.types.intern_signature(signature);
        let symbol = FunctionSymbol::new(name, Linkage::Private, Layer::Runtime);
        self.add_function(symbol, Function::new(span, signature), source)
    }

    fn check_c_signature(&mut self, function: FunctionId, ast: &ast::Function) {
        let Signature { parameters, result } = self.program.signature(function).clone();
        let written = ast.parameters.iter().map(|parameter| parameter.ty).chain(ast.result);
        for (written, &ty) in written.zip(parameters.iter().chain([&result])) {
            self.check_visible_to_c(ty, self.context.nodes.types[written].span);
        }
        for (parameter, &ty) in ast.parameters.iter().zip(&parameters) {
            self.warn_if_array_parameter(ty, self.context.nodes.types[parameter.ty].span);
        }
    }

    /// What can be said of a generic item without an instance.
    pub fn check_generic_item(&mut self, item: ItemId) {
        let (ast, unknowns) = (self.items[item].ast, self.unknowns_for(item));
        let Some(function) = self.function_ast(item) else {
            let count = if let ItemKind::Union(variants) = &ast.kind { variants.len() } else { 1 };
            return (0..count).for_each(|variant| drop(self.field_types(item, variant, &unknowns)));
        };
        let is_main = self.items[item].module == ModuleId::ROOT && self.text(ast.name) == "main";
        if function.is_exported || function.body.is_none() || is_main {
            let message =
                format!("`{}` cannot be generic, because C knows it by its name", self.text(ast.name));
            let error = Diagnostic::error(Code::BadSignature, ast.name.span, message)
                .help("remove the type parameters");
            self.report(error);
        }
        self.defaults_of(item);
        self.within(item, &unknowns, None, |this| this.signature_of(function));
    }

    /// Newest first, so that instances which nest without end reach the limit before they spread.
    pub fn check_queued_bodies(&mut self) {
        while let Some(function) = self.tables.unchecked_bodies.pop() {
            self.check_body(function);
        }
    }

    /// Makes sure that a function has its body, and says whether that is free of errors.
    pub fn check_body(&mut self, function: FunctionId) -> bool {
        let ((), frame) = match std::mem::replace(
            &mut self.tables.function_sources[function],
            FunctionSource::BeingChecked,
        ) {
            FunctionSource::Written { item, arguments, instance } => {
                self.within(item, &arguments, instance, |this| {
                    this.in_new_frame(|this| this.written_body(item, function))
                })
            }
            FunctionSource::Derived(purpose, ty) => {
                self.in_new_frame(|this| this.derived_body(function, purpose, ty))
            }
            FunctionSource::BeingChecked => return false,
            checked @ FunctionSource::Checked { has_errors } => {
                self.tables.function_sources[function] = checked;
                return !has_errors;
            }
        };
        self.program.define(function, frame.body);
        self.tables.function_sources[function] =
            FunctionSource::Checked { has_errors: frame.error.is_some() };
        frame.error.is_none()
    }

    fn written_body(&mut self, item: ItemId, function: FunctionId) {
        let (whole, ast) = (self.items[item].ast, self.function_ast(item).expect("the item is a function"));
        let Signature { parameters, result } = self.program.signature(function).clone();
        let body = ast.body.expect("an extern function has no body to check");
        self.frame.body.exprs.reserve(whole.nodes.exprs.len() + whole.nodes.exprs.len() / 8);
        self.frame.body.stmts.reserve(whole.nodes.stmts.len());
        self.frame.returns =
            if self.program.functions[function].diverges { Returns::Never } else { Returns::Value(result) };
        self.require(result, whole.name.span);
        self.declare_parameters(&ast.parameters, &parameters, whole.name.span);
        self.statement(body);
        let body = self.context.nodes.stmts[body].span;
        self.check_end_of_body(format_args!("`{}`", self.text(whole.name)), whole.name.span, body);
        self.finish_body(whole.name.span, whole.name.span.to(body));
    }

    pub fn declare_parameters(&mut self, written: &[ast::Binding], types: &[TypeId], function: Span) {
        if self.is_damaged() || types.contains(&TypeId::ERROR) {
            self.give_up(function);
        }
        for (parameter, &ty) in written.iter().zip(types) {
            let variable = match self.kind(ty) {
                Type::InOut(ty) => Local { is_in_out: true, ..Local::plain(ty) },
                _ => Local::plain(ty),
            };
            self.declare_local(parameter.name, variable);
        }
    }

    pub fn finish_body(&mut self, name: Span, whole: Span) {
        self.check_frame_size(name);
        self.hold_warnings(whole);
    }

    pub fn check_frame_size(&mut self, span: Span) {
        let (Body { locals, exprs, .. }, types) = (&self.frame.body, &self.program.types);
        let variables: u64 = locals.iter().map(|local| u64::from(types.size(local.ty))).sum();
        let in_memory = exprs.iter().filter(|expr| types.shape(expr.ty) == Shape::Memory);
        let temporaries =
            in_memory.filter(|expr| expr.kind.makes_a_value()).map(|expr| u64::from(types.size(expr.ty)));
        let bytes = variables + temporaries.sum::<u64>();
        if bytes > MAX_FRAME_BYTES {
            let error = Diagnostic::error(
                Code::TooLarge,
                span,
                "the variables and temporaries here are too large for the stack",
            )
            .label(format!("they need {bytes} bytes, and the limit is {MAX_FRAME_BYTES}"))
            .help("keep large data in a global, or in a growable array such as `repeat(0, count)`");
            self.report(error);
        }
    }
}
