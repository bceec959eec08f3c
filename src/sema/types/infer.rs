//! Inference of type arguments, and of the item type of an array literal.
//!
//! The types to find are `Type::Unknown`s. Evidence counts in this order: typed operands, of which the strongest
//! wins; the expected type; the shape of composite literals; and last the defaults of untyped literals.

use super::LibraryType;
use crate::diagnostic::{Code, Diagnostic};
use crate::sema::expr::literal::Typing;
use crate::sema::items::ItemId;
use crate::sema::names::Meaning;
use crate::sema::{Checker, TypeArguments};
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast;
use crate::typed::{ExprId, Signature, Type, TypeId};

/// An operand, and the type that it has to have.
pub type Constraint = (ast::ExprId, TypeId);

#[derive(Default)]
struct Inference {
    found: Vec<Option<TypeId>>,
    /// The findings that no stronger type can replace. They are the context of a call among the operands.
    fixed: Vec<Option<TypeId>>,
    literals: Vec<(TypeId, Typing)>,
    /// Composite literals that stand for a bare unknown. `{…}` may yet turn out to be a fixed array.
    postponed: Vec<Constraint>,
    /// Operands that may be generic functions, whose results follow from what the other operands settle.
    functions: Vec<Constraint>,
    has_errors: bool,
}

impl Checker<'_> {
    pub fn unknowns_for(&mut self, item: ItemId) -> TypeArguments {
        let count = self.items[item].ast.type_parameters.len() as u32;
        (0..count).map(|number| self.program.types.intern(Type::Unknown(number))).collect()
    }

    /// Finds the type arguments of `item`. `result` is its type in terms of the unknowns.
    pub fn infer(
        &mut self,
        item: ItemId,
        operands: &[Constraint],
        result: TypeId,
        expected: Option<TypeId>,
        span: Span,
    ) -> Option<TypeArguments> {
        let ast = self.items[item].ast;
        let (mut found, has_errors) =
            self.solve(ast.type_parameters.len(), operands, expected.map(|expected| (result, expected)));
        if self.is_float_function(item) && !has_errors && !found[0].is_float() {
            found[0] = TypeId::F64;
        }
        let Some(missing) = found.iter().position(|&ty| ty == TypeId::ERROR) else { return Some(found) };
        if let Some((operand, wanted)) = self.misshapen_operand(operands).filter(|_| !has_errors) {
            match self.kind(wanted) {
                Type::InOut(_) => self.report_in_out(operand, wanted),
                _ => self.report_mismatch(self.type_of(operand), wanted, self.span_of(operand)),
            };
        } else if !has_errors && expected != Some(TypeId::ERROR) {
            let (name, parameter) = (self.text(ast.name), self.text(ast.type_parameters[missing]));
            let spelled = vec!["i64"; found.len()].join(", ");
            let error = Diagnostic::error(
                Code::CannotInfer,
                span,
                format!("cannot infer the type `{parameter}` of `{name}`"),
            )
            .help(format!(
                "give the variable a type, or spell the arguments out, as in `{name}::<{spelled}>`"
            ));
            self.report(error);
        }
        None
    }

    /// An operand that no type arguments would fit, such as an array where a pointer is wanted.
    fn misshapen_operand(&self, operands: &[Constraint]) -> Option<(ExprId, TypeId)> {
        let checked = |&(operand, wanted): &Constraint| Some((*self.frame.prechecked.get(&operand)?, wanted));
        operands.iter().filter_map(checked).find(|&(operand, wanted)| {
            !matches!(self.kind(wanted), Type::Unknown(_)) && !self.are_alike(wanted, self.type_of(operand))
        })
    }

    /// Whether its first parameter is a `float<T>`.
    pub fn is_float_function(&self, item: ItemId) -> bool {
        let (first, item) =
            (self.function_ast(item).and_then(|ast| ast.parameters.first()), self.items[item]);
        let declared =
            first.and_then(|first| self.library_type(item.module, &item.ast.nodes.types[first.ty]));
        matches!(declared, Some(LibraryType::Float(_)))
    }

    /// The one type that all of `operands` can have.
    pub fn common_type(&mut self, operands: &[ast::ExprId], span: Span) -> TypeId {
        let unknown = self.program.types.intern(Type::Unknown(0));
        let operands: Vec<_> = operands.iter().map(|&operand| (operand, unknown)).collect();
        let (found, has_errors) = self.solve(1, &operands, None);
        if found[0] == TypeId::ERROR && !has_errors {
            let error = Diagnostic::error(Code::CannotInfer, span, "cannot infer the type of this");
            self.report(error.help("give it a context, as in `var items: [i64] = {};`"));
        }
        found[0]
    }

    /// Checks a typed operand before its context is known, and yields its type.
    pub fn precheck(&mut self, operand: ast::ExprId) -> TypeId {
        self.precheck_in(operand, None)
    }

    fn precheck_in(&mut self, operand: ast::ExprId, context: Option<TypeId>) -> TypeId {
        let checked = self.check_value(operand, context);
        self.frame.prechecked.insert(operand, checked);
        self.type_of(checked)
    }

    /// What is not found is `ERROR`. Also says whether an operand had an error.
    fn solve(
        &mut self,
        count: usize,
        operands: &[Constraint],
        result: Option<(TypeId, TypeId)>,
    ) -> (TypeArguments, bool) {
        let mut inference =
            Inference { found: vec![None; count], fixed: vec![None; count], ..Inference::default() };
        let result = result.filter(|&(_, expected)| expected != TypeId::ERROR);
        if let Some((result, expected)) = result {
            self.fix(&mut inference, result, expected);
        }
        operands.iter().for_each(|&(operand, ty)| self.gather(&mut inference, operand, ty));

        if let Some((result, expected)) = result {
            let mut wanted = vec![None; count];
            self.unify(&mut wanted, result, expected);
            // `Option<u8>` does not convert to `Option<i64>`, but its payload does.
            let result_converts = matches!(self.kind(result), Type::Unknown(_));
            for (found, wanted) in inference.found.iter_mut().zip(wanted) {
                if wanted.is_some_and(|wanted| {
                    found.is_none_or(|found| !result_converts && self.converts(found, wanted))
                }) {
                    *found = wanted;
                }
            }
        }
        while !inference.postponed.is_empty() {
            for (operand, ty) in std::mem::take(&mut inference.postponed) {
                self.give_shape(&mut inference, operand, ty);
            }
        }
        self.apply_defaults(&mut inference);
        for (operand, ty) in std::mem::take(&mut inference.functions) {
            self.learn_from_function(&mut inference, operand, ty);
        }
        let unknowns = (0..count as u32)
            .map(|number| self.program.types.intern(Type::Unknown(number)))
            .collect::<Vec<_>>();
        let found = unknowns
            .into_iter()
            .map(|unknown| self.substitute(&inference.found, unknown).unwrap_or(TypeId::ERROR));
        (found.collect(), inference.has_errors)
    }

    fn gather(&mut self, inference: &mut Inference, operand: ast::ExprId, ty: TypeId) {
        if !self.has_unknowns(ty) {
            return;
        }
        match self.typing(operand) {
            Typing::Typed => {
                let context =
                    if self.is_call(operand) { self.substitute(&inference.fixed, ty) } else { None };
                let actual = match self.kind(ty) {
                    Type::InOut(_) => self.precheck_in_out(operand),
                    _ => self.precheck_in(operand, context),
                };
                inference.has_errors |= actual == TypeId::ERROR;
                self.unify(&mut inference.found, ty, actual);
                self.fix(inference, ty, actual);
            }
            Typing::Contextual => inference.functions.push((operand, ty)),
            Typing::Composite if matches!(self.kind(ty), Type::Unknown(_)) => {
                inference.postponed.push((operand, ty))
            }
            Typing::Composite => with_room(|| {
                self.parts_of(operand, ty)
                    .into_iter()
                    .for_each(|(part, ty)| self.gather(inference, part, ty));
            }),
            literal => inference.literals.push((ty, literal)),
        }
    }

    /// A number that stands for a bare unknown may yet be converted. Any other type settles its unknowns.
    fn fix(&mut self, inference: &mut Inference, pattern: TypeId, actual: TypeId) {
        if !((actual.is_number() || self.width_of(actual).is_some())
            && matches!(self.kind(pattern), Type::Unknown(_)))
        {
            self.unify(&mut inference.fixed, pattern, actual);
        }
    }

    pub fn is_call(&self, operand: ast::ExprId) -> bool {
        matches!(self.node(self.without_parentheses(operand)).kind, ast::ExprKind::Call { .. })
    }

    /// The operands of a composite literal, if it can have the type `ty`.
    fn parts_of(&mut self, literal: ast::ExprId, ty: TypeId) -> Vec<Constraint> {
        match self.node(literal).kind {
            ast::ExprKind::Parenthesized(inner) => vec![(inner, ty)],
            ast::ExprKind::Conditional { then, otherwise, .. } => vec![(then, ty), (otherwise, ty)],
            ast::ExprKind::Array(ref items) => self
                .program
                .types
                .element(ty)
                .map_or(Vec::new(), |element| items.iter().map(|&item| (item, element)).collect()),
            _ => match self.generic_literal(literal) {
                Some(literal) if self.item_of(ty) == Some(literal.item) => {
                    self.constraints_of(&literal, &self.arguments_of(ty))
                }
                _ => Vec::new(),
            },
        }
    }

    /// Takes an unknown to be an array or a generic type with unknowns of its own, as its literal suggests.
    fn give_shape(&mut self, inference: &mut Inference, literal: ast::ExprId, unknown: TypeId) {
        let Type::Unknown(number) = self.kind(unknown) else { return };
        if inference.found[number as usize].is_none() {
            let mut fresh = |this: &mut Self| {
                inference.found.push(None);
                inference.fixed.push(None);
                this.program.types.intern(Type::Unknown(inference.found.len() as u32 - 1))
            };
            let shape = if let ast::ExprKind::Array(_) = self.node(literal).kind {
                let element = fresh(self);
                self.program.types.intern(Type::Array(element))
            } else if let Some(generic) = self.generic_literal(literal) {
                let arguments: TypeArguments =
                    self.items[generic.item].ast.type_parameters.iter().map(|_| fresh(self)).collect();
                self.nominal(generic.item, &arguments, self.node(literal).span)
            } else {
                return self
                    .parts_of(literal, unknown)
                    .into_iter()
                    .for_each(|(part, ty)| self.gather(inference, part, ty));
            };
            inference.found[number as usize] = Some(shape);
        }
        self.gather(inference, literal, inference.found[number as usize].unwrap_or(TypeId::ERROR));
    }

    /// In `map(numbers, show)`, the array gives `show` its type arguments, and then its result is known.
    fn learn_from_function(
        &mut self,
        inference: &mut Inference,
        operand: ast::ExprId,
        wanted: TypeId,
    ) -> Option<()> {
        let Meaning::Item(item, None) = self.meaning(operand)? else { return None };
        let (function, unknowns) = (self.function_ast(item)?, self.unknowns_for(item));
        let type_with = |this: &mut Self, arguments: &[TypeId]| {
            let signature = this.within(item, arguments, None, |this| this.signature_of(function));
            this.program.types.intern(Type::Function(signature))
        };
        let (generic, mut own) = (type_with(self, &unknowns), vec![None; unknowns.len()]);
        for (part, wanted_part) in self.components(generic).into_iter().zip(self.components(wanted)) {
            if let Some(known) = self.substitute(&inference.found, wanted_part) {
                self.unify(&mut own, part, known);
            }
        }
        let instance = type_with(self, &own.into_iter().collect::<Option<Vec<_>>>()?);
        self.unify(&mut inference.found, wanted, instance);
        Some(())
    }

    fn apply_defaults(&mut self, inference: &mut Inference) {
        let mut typings: Vec<Option<Typing>> = vec![None; inference.found.len()];
        for &(ty, literal) in &inference.literals {
            if let Type::Unknown(number) = self.kind(ty) {
                let joined =
                    typings[number as usize].map_or(literal, |earlier| match earlier.join(literal) {
                        Typing::Typed => earlier.max(literal),
                        joined => joined,
                    });
                typings[number as usize] = Some(joined);
            }
        }
        for (found, typing) in inference.found.iter_mut().zip(typings) {
            *found = match (*found, typing) {
                // An integer type is no context for a float, so `{n, 0.5}` holds floats.
                (Some(ty), Some(Typing::Float)) if ty.is_integer() => Some(TypeId::F64),
                (None, Some(typing)) => typing.settled(None),
                _ => *found,
            };
        }
    }

    /// The types that `ty` is made of.
    fn components(&self, ty: TypeId) -> TypeArguments {
        match self.kind(ty) {
            Type::Pointer(inner) | Type::InOut(inner) | Type::Array(inner) | Type::FixedArray(inner, _) => {
                TypeArguments::from_slice(&[inner])
            }
            Type::Function(signature) => {
                let Signature { parameters, result } = &self.program.types.signatures[signature];
                parameters.iter().chain([result]).copied().collect()
            }
            _ => self.arguments_of(ty),
        }
    }

    fn has_unknowns(&self, ty: TypeId) -> bool {
        self.program.types.has_unknowns(ty)
    }

    fn unify(&mut self, found: &mut [Option<TypeId>], pattern: TypeId, actual: TypeId) {
        if let Type::Unknown(number) = self.kind(pattern) {
            // No type parameter stands for a `&T`, but a function that takes one also takes a `*T`.
            let actual =
                if let Type::InOut(target) = self.kind(actual) { self.pointer_to(target) } else { actual };
            match found[number as usize] {
                _ if actual == TypeId::VOID => {}
                Some(earlier) if self.has_unknowns(earlier) => self.unify(found, earlier, actual),
                earlier => {
                    let strongest =
                        earlier.map_or(actual, |earlier| self.stronger(earlier, actual).unwrap_or(earlier));
                    found[number as usize] = Some(strongest);
                }
            }
        } else if self.has_unknowns(pattern) && self.are_alike(pattern, actual) {
            for (pattern, actual) in self.components(pattern).into_iter().zip(self.components(actual)) {
                with_room(|| self.unify(found, pattern, actual));
            }
        }
    }

    /// Arrays of both kinds are alike here, so that a wrong kind is reported as that, not as a failure to infer.
    pub fn are_alike(&self, a: TypeId, b: TypeId) -> bool {
        match (self.kind(a), self.kind(b)) {
            (Type::Array(_) | Type::FixedArray(..), Type::Array(_) | Type::FixedArray(..)) => true,
            (Type::Pointer(_) | Type::InOut(_), Type::Pointer(_) | Type::InOut(_)) => true,
            (a_kind, b_kind) => {
                std::mem::discriminant(&a_kind) == std::mem::discriminant(&b_kind)
                    && self.item_of(a) == self.item_of(b)
            }
        }
    }

    fn substitute(&mut self, found: &[Option<TypeId>], ty: TypeId) -> Option<TypeId> {
        if !self.has_unknowns(ty) {
            return (ty != TypeId::ERROR).then_some(ty);
        }
        with_room(|| match self.kind(ty) {
            Type::Unknown(number) => self.substitute(found, found[number as usize]?),
            Type::Array(element) => {
                let element = self.substitute(found, element)?;
                Some(self.program.types.intern(Type::Array(element)))
            }
            Type::Pointer(pointee) => self.substitute(found, pointee).map(|pointee| self.pointer_to(pointee)),
            _ => {
                let arguments: Option<TypeArguments> =
                    self.arguments_of(ty).into_iter().map(|part| self.substitute(found, part)).collect();
                let item = self.item_of(ty)?;
                Some(self.nominal(item, &arguments?, self.items[item].ast.name.span))
            }
        })
    }
}
