//! Inference of type arguments, and of the item type of an array literal.
//!
//! The types to find are `Type::Unknown`s. Evidence counts in this order: typed operands, of which the strongest
//! wins; the expected type; the shape of composite literals; the defaults of untyped literals; and last the default
//! of the type parameter.

use super::LibraryType;
use crate::diagnostic::{Code, Diagnostic};
use crate::sema::expr::literal::Typing;
use crate::sema::items::ItemId;
use crate::sema::names::Meaning;
use crate::sema::names::scope::Visible;
use crate::sema::{Checker, TypeArguments};
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast;
use crate::typed::{Type, TypeId};

/// An operand, and the type that it has to have.
pub type Constraint = (ast::ExprId, TypeId);

#[derive(Default)]
struct Inference {
    found: Vec<Option<TypeId>>,
    /// The findings that no stronger type can replace. They are the context of a call among the operands.
    fixed: Vec<Option<TypeId>>,
    /// What each type parameter says after `=`, in terms of the earlier ones.
    defaults: Vec<Option<TypeId>>,
    literals: Vec<(TypeId, Typing)>,
    /// Composite literals that stand for a bare unknown. `{…}` may yet turn out to be a fixed array.
    postponed: Vec<Constraint>,
    /// Operands whose types follow from what the others settle, such as generic functions.
    dependents: Vec<Constraint>,
    has_errors: bool,
}

impl Inference {
    fn new(defaults: Vec<Option<TypeId>>) -> Self {
        Self {
            has_errors: defaults.contains(&Some(TypeId::ERROR)),
            found: vec![None; defaults.len()],
            fixed: vec![None; defaults.len()],
            defaults,
            ..Self::default()
        }
    }
}

impl Checker<'_> {
    pub fn unknowns_for(&mut self, item: ItemId) -> TypeArguments {
        let count = self.items[item].ast.type_parameters.len() as u32;
        (0..count).map(|number| self.program.types.intern(Type::Unknown(number))).collect()
    }

    /// The defaults of a function's type parameters, with unknowns for the parameters that they name.
    pub fn defaults_of(&mut self, item: ItemId) -> Vec<Option<TypeId>> {
        let unknowns = self.unknowns_for(item);
        let Some(function) = self.function_ast(item).filter(|it| it.defaults.iter().any(Option::is_some))
        else {
            return vec![None; unknowns.len()];
        };
        let resolve = |this: &mut Self, number, written| {
            let default = this.resolve_type(written);
            if !this.has_unknowns_from(number, default) {
                return Some(default);
            }
            let span = this.context.nodes.types[written].span;
            let error =
                Diagnostic::error(Code::Cycle, span, "a default may name only earlier type parameters");
            this.report(error.help("put this parameter after those that it names"));
            None
        };
        self.within(item, &unknowns, None, |this| {
            (0..).zip(&function.defaults).map(|(number, &written)| resolve(this, number, written?)).collect()
        })
    }

    /// Finds the type arguments of `item` that come after those `spelled`. `result` is its type in terms of the unknowns.
    pub fn infer(
        &mut self,
        item: ItemId,
        spelled: &[TypeId],
        operands: &[Constraint],
        result: TypeId,
        expected: Option<TypeId>,
        span: Span,
    ) -> Option<TypeArguments> {
        let mut inference = Inference::new(self.defaults_of(item));
        for (number, &ty) in spelled.iter().enumerate() {
            (inference.found[number], inference.fixed[number]) = (Some(ty), Some(ty));
        }
        let (mut found, has_errors) =
            self.solve(inference, operands, expected.map(|expected| (result, expected)));
        if self.is_float_function(item) && !has_errors && !found[0].is_float() {
            found[0] = TypeId::F64;
        }
        let Some(missing) = found.iter().position(|&ty| ty == TypeId::ERROR) else { return Some(found) };
        if !has_errors {
            self.report_not_inferred(item, missing, operands, expected, span);
        }
        None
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
        let (found, has_errors) = self.solve(Inference::new(vec![None]), &operands, None);
        if found[0] == TypeId::ERROR && !has_errors {
            self.report_no_common_type(&operands, span);
        }
        found[0]
    }

    /// The same for the arms of a `match`, each of which sees names of its own. `ERROR` if nothing says.
    pub fn common_type_of_arms(&mut self, arms: &[(ast::ExprId, &Visible)]) -> TypeId {
        let (mut inference, unknown) =
            (Inference::new(vec![None]), self.program.types.intern(Type::Unknown(0)));
        let mut arms = arms.to_vec();
        // A literal leaves its parts open, an inner `match` does not, and a `.Variant` suggests no type.
        arms.sort_by_key(|&(value, _)| (self.bare_variant(value).is_some(), self.is_match(value)));
        for (value, names) in arms {
            self.with_names(names, |this| this.gather_from_arm(&mut inference, value, unknown));
        }
        self.solve(inference, &[], None).0[0]
    }

    /// Leaves nothing for later that needs the arm's names. An inner `match` is only tried, as a later arm may widen it.
    fn gather_from_arm(&mut self, inference: &mut Inference, value: ast::ExprId, ty: TypeId) {
        if self.is_final_call(value) {
            return;
        }
        self.gather(inference, value, ty);
        self.shape_postponed(inference);
        for (operand, wanted) in std::mem::take(&mut inference.dependents) {
            if !self.is_match(operand) {
                inference.dependents.push((operand, wanted));
            } else {
                let actual = self.trial_type(operand);
                if actual != TypeId::ERROR {
                    self.unify(&mut inference.found, wanted, actual);
                }
            }
        }
    }

    fn is_match(&self, operand: ast::ExprId) -> bool {
        matches!(self.node(self.without_parentheses(operand)).kind, ast::ExprKind::Match(_))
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
        mut inference: Inference,
        operands: &[Constraint],
        result: Option<(TypeId, TypeId)>,
    ) -> (TypeArguments, bool) {
        let count = inference.defaults.len();
        let result = result.filter(|&(_, expected)| expected != TypeId::ERROR);
        if let Some((result, expected)) = result {
            self.fix(&mut inference, result, expected);
        }
        operands.iter().for_each(|&(operand, ty)| self.gather(&mut inference, operand, ty));
        self.learn_from_defaults(&mut inference);

        if let Some((result, expected)) = result {
            let mut wanted = vec![None; inference.found.len()];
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
        self.shape_postponed(&mut inference);
        self.settle_literals(&mut inference);
        self.learn_from_dependents(&mut inference);
        for (found, &default) in inference.found.iter_mut().zip(&inference.defaults) {
            *found = found.or(default);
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
        let hint = match self.kind(ty) {
            Type::Unknown(number) => inference.defaults.get(number as usize).copied().flatten().unwrap_or(ty),
            _ => ty,
        };
        let written = &self.node(self.without_parentheses(operand)).kind;
        match self.typing(operand) {
            Typing::Typed => {
                use ast::ExprKind::{Call, Function, Match};
                let wants_context = matches!(written, Call { .. } | Function(_) | Match(_));
                let context = wants_context
                    .then(|| {
                        self.substitute(&inference.fixed, ty)
                            .or_else(|| self.substitute(&inference.fixed, hint))
                    })
                    .flatten();
                let actual = match self.kind(ty) {
                    Type::InOut(_) => self.precheck_in_out(operand),
                    _ => self.precheck_in(operand, context),
                };
                inference.has_errors |= actual == TypeId::ERROR;
                self.unify(&mut inference.found, ty, actual);
                self.fix(inference, ty, actual);
            }
            Typing::Contextual => inference.dependents.push((operand, hint)),
            // The parts of its arms cannot be checked without their patterns.
            Typing::Composite if matches!(written, ast::ExprKind::Match(_)) => {
                inference.dependents.push((operand, hint))
            }
            Typing::Composite if matches!(self.kind(hint), Type::Unknown(_)) => {
                inference.postponed.push((operand, hint))
            }
            Typing::Composite => with_room(|| {
                self.parts_of(operand, hint)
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
            ast::ExprKind::Tuple(ref parts) => {
                parts.iter().copied().zip(self.tuple_with(parts.len(), ty).unwrap_or_default()).collect()
            }
            _ => match self.generic_literal(literal, Some(ty)) {
                Some(literal) if self.item_of(ty) == Some(literal.item) => {
                    self.constraints_of(&literal, &self.arguments_of(ty))
                }
                _ => Vec::new(),
            },
        }
    }

    /// A `.Variant` suggests no type, so the other literals go first.
    fn shape_postponed(&mut self, inference: &mut Inference) {
        while !inference.postponed.is_empty() {
            let mut postponed = std::mem::take(&mut inference.postponed);
            postponed.sort_by_key(|&(literal, _)| self.bare_variant(literal).is_some());
            postponed.into_iter().for_each(|(literal, ty)| self.give_shape(inference, literal, ty));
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
            } else if let ast::ExprKind::Tuple(parts) = &self.node(literal).kind {
                let parts: TypeArguments = parts.iter().map(|_| fresh(self)).collect();
                self.tuple_of(&parts)
            } else if let Some(generic) = self.generic_literal(literal, None) {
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

    /// In `map<T, U, F = fn(T) -> U>`, the function that stands for `F` says what `U` is, if nothing else has.
    fn learn_from_defaults(&mut self, inference: &mut Inference) {
        for number in (0..inference.defaults.len()).rev() {
            if let (Some(default), Some(actual)) = (inference.defaults[number], inference.found[number])
                && matches!(self.kind(default), Type::Function(_))
            {
                let (mut suggested, actual) = (vec![None; inference.found.len()], self.called_as(actual));
                self.unify(&mut suggested, default, actual);
                inference.found.iter_mut().zip(suggested).for_each(|(found, it)| *found = found.or(it));
            }
        }
    }

    fn learn_from_dependents(&mut self, inference: &mut Inference) {
        for (operand, wanted) in std::mem::take(&mut inference.dependents) {
            if !self.is_match(operand) {
                self.learn_from_function(inference, operand, wanted);
            } else if self.substitute(&inference.found, wanted).is_none() {
                let actual = self.precheck(operand);
                inference.has_errors |= actual == TypeId::ERROR;
                self.unify(&mut inference.found, wanted, actual);
            }
        }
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

    fn settle_literals(&mut self, inference: &mut Inference) {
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
        for (number, typing) in typings.into_iter().enumerate() {
            inference.found[number] = match (inference.found[number], typing) {
                // An integer type is no context for a float, so `{n, 0.5}` holds floats.
                (Some(ty), Some(Typing::Float)) if ty.is_integer() => Some(TypeId::F64),
                (None, Some(typing)) => {
                    let default = inference.defaults.get(number).copied().flatten();
                    let default = default.and_then(|default| self.substitute(&inference.found, default));
                    typing
                        .settled(default)
                        .map(|own| default.filter(|&it| self.converts(own, it)).unwrap_or(own))
                }
                (found, _) => found,
            };
        }
    }
}
