//! Printing, comparing and hashing by content.
//!
//! The runtime has a function for each kind of scalar, for strings and for arrays. For a struct, an enum or a
//! union, the compiler writes one here, which visits the fields.

use crate::ir::{FunctionId, Layer};
use crate::sema::Checker;
use crate::sema::items::ItemId;
use crate::sema::items::function::FunctionSource;
use crate::source::Span;
use crate::typed::{
    Arm, BinaryOp, Constant, ExprId, ExprKind, Field, LocalId, Pattern, Shape, Signature, StmtId, StmtKind,
    Tail, Type, TypeId, Variant,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Purpose {
    /// To a sink of this type: a file's number, or a `*string`.
    Write(TypeId),
    Equal,
    Hash,
    /// `<` or its like, on tuples.
    Order(BinaryOp),
}

/// Strings and characters are quoted inside other values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quoting {
    Bare,
    Quoted,
}

impl Checker<'_> {
    pub fn write(
        &mut self,
        sink: ExprId,
        values: impl IntoIterator<Item = (ExprId, Quoting)>,
        span: Span,
    ) -> ExprId {
        let values = values
            .into_iter()
            .map(|(value, quoting)| self.writer(value, self.type_of(sink), quoting))
            .collect();
        self.push(ExprKind::Write { sink, values }, TypeId::VOID, span)
    }

    /// The right side of `text + value`.
    pub fn text_tail(&mut self, value: ExprId) -> Tail {
        if self.type_of(value) == TypeId::STRING {
            return Tail::Items(value);
        }
        let sink = self.pointer_to(TypeId::STRING);
        let (value, writer) = self.writer(value, sink, Quoting::Bare);
        Tail::Text(value, writer)
    }

    /// The function that writes a value, and the value as that function takes it.
    fn writer(&mut self, value: ExprId, sink: TypeId, quoting: Quoting) -> (ExprId, FunctionId) {
        let ty = self.type_of(value);
        let (name, taken_as) = match (self.kind(ty), quoting) {
            (Type::Integer { is_signed: true, .. } | Type::Error, _) => ("write_signed", TypeId::I64),
            (Type::Integer { .. }, _) => ("write_unsigned", TypeId::U64),
            (Type::Float { bytes }, _) => (if bytes == 4 { "write_f32" } else { "write_f64" }, ty),
            (Type::Bits(_), _) => return (value, self.runtime_function("write_vector", &[sink, ty])),
            (Type::Bool, _) => ("write_bool", ty),
            (Type::Char, Quoting::Bare) => ("write_char", ty),
            (Type::Char, Quoting::Quoted) => ("write_quoted_char", ty),
            (Type::String, Quoting::Bare) => ("write_string", ty),
            (Type::String, Quoting::Quoted) => ("write_quoted_string", ty),
            (Type::Pointer(_) | Type::Function(_), _) => ("write_pointer", TypeId::U64),
            _ => return (self.lent(value), self.visitor(Purpose::Write(sink), ty)),
        };
        (self.converted(value, taken_as), self.runtime_function(name, &[sink]))
    }

    pub fn equal_by_content(&mut self, left: ExprId, right: ExprId, span: Span) -> ExprId {
        let function = match self.type_of(left) {
            TypeId::STRING => self.runtime_function("equal_strings", &[]),
            ty => self.visitor(Purpose::Equal, ty),
        };
        let arguments = [left, right].map(|operand| self.lent(operand));
        self.direct_call(function, arguments, span)
    }

    pub fn ordered_by_parts(&mut self, op: BinaryOp, operands: [ExprId; 2], span: Span) -> ExprId {
        let function = self.visitor(Purpose::Order(op), self.type_of(operands[0]));
        let arguments = operands.map(|operand| self.lent(operand));
        self.direct_call(function, arguments, span)
    }

    pub fn hashed(&mut self, value: ExprId, span: Span) -> ExprId {
        let ty = self.type_of(value);
        let (function, argument) = match self.program.types.shape(ty) {
            _ if ty == TypeId::STRING => (self.runtime_function("hash_string", &[]), value),
            _ if self.width_of(ty) > Some(64) => (self.runtime_function("hash_vector", &[ty]), value),
            _ if ty.is_float() => {
                (self.runtime_function("hash_float", &[]), self.converted(value, TypeId::F64))
            }
            Shape::Scalar(_) | Shape::Nothing => {
                (self.runtime_function("hash_integer", &[]), self.converted(value, TypeId::U64))
            }
            _ => (self.visitor(Purpose::Hash, ty), self.lent(value)),
        };
        self.direct_call(function, [argument], span)
    }

    /// A value that lives in memory goes to the runtime by its address. `std` gets no such pointer.
    pub(super) fn lent(&mut self, value: ExprId) -> ExprId {
        let ty = self.lent_type(self.type_of(value));
        if ty == self.type_of(value) {
            value
        } else {
            self.push(ExprKind::Borrow(value), ty, self.span_of(value))
        }
    }

    fn lent_type(&mut self, ty: TypeId) -> TypeId {
        let is_lent =
            self.program.types.shape(ty) == Shape::Memory && self.own_visitor("equal", ty).is_none();
        if is_lent { self.pointer_to(ty) } else { ty }
    }

    /// A type in `std` may bring all three of its own, as `Map` does with `equal_Map` and the others.
    pub(super) fn own_visitor(&self, verb: &str, ty: TypeId) -> Option<ItemId> {
        let item = self.items[self.item_of(ty)?];
        let is_in_std = self.layer_of(item.module) == Layer::Library;
        is_in_std
            .then(|| self.find_in_module(item.module, &format!("{verb}_{}", self.text(item.ast.name))))?
    }

    /// The function that serves `purpose` for an array, a struct, an enum or a union.
    fn visitor(&mut self, purpose: Purpose, ty: TypeId) -> FunctionId {
        let lent = self.lent_type(ty);
        let (verb, sink, parameters, result) = match purpose {
            Purpose::Write(sink) => ("write", Some(sink), vec![sink, lent], TypeId::VOID),
            Purpose::Equal => ("equal", None, vec![lent, lent], TypeId::BOOL),
            Purpose::Hash => ("hash", None, vec![lent], TypeId::U64),
            Purpose::Order(_) => ("order", None, vec![lent, lent], TypeId::BOOL),
        };
        let with_sink = |types: &[TypeId]| sink.iter().chain(types).copied().collect::<Vec<_>>();
        let name = match (self.kind(ty), self.item_of(ty)) {
            (Type::Array(element), _) => {
                return self.runtime_function(&format!("{verb}_array"), &with_sink(&[element]));
            }
            (Type::FixedArray(element, _), _) => {
                return self.runtime_function(&format!("{verb}_fixed"), &with_sink(&[ty, element]));
            }
            (_, item) => item.map(|item| self.items[item].ast.name),
        };
        if let Some(name) = name.filter(|_| self.tables.being_laid_out.contains(&ty)) {
            self.report_cycle(name, name.span);
        }
        if let Some(own) = self.own_visitor(verb, ty) {
            let function = self.builtin_function(own, &with_sink(&self.arguments_of(ty)));
            self.program.functions[function].is_operator = true;
            return function;
        }

        if sink.is_none() && self.program.types.owns(ty, ty) {
            return self.runtime_function(&format!("{verb}_deep"), &[ty]);
        }
        let name = self.program.types.instance_name(&format!("runtime::{verb}"), &with_sink(&[ty]));
        self.derived(purpose, ty, name, Signature { parameters: parameters.into(), result })
    }

    /// The function that the compiler writes for a struct, an enum or a union.
    pub(super) fn derived(
        &mut self,
        purpose: Purpose,
        ty: TypeId,
        name: String,
        signature: Signature,
    ) -> FunctionId {
        if let Some(&known) = self.tables.derived.get(&(purpose, ty)) {
            return known;
        }
        let span =
            self.items[self.item_of(ty).unwrap_or_else(|| self.runtime_item("combine_hashes"))].ast.name.span;
        let function = self.add_made_up_function(name, signature, span, FunctionSource::Derived(purpose, ty));
        self.tables.derived.insert((purpose, ty), function);
        function
    }

    pub fn derived_body(&mut self, function: FunctionId, purpose: Purpose, ty: TypeId) {
        let span = self.program.name_span(function);
        let parameters = self.program.signature(function).parameters.clone();
        let mut locals: Vec<_> =
            parameters.iter().map(|&parameter| self.new_local(parameter, span)).collect();
        let has_walk = !matches!(purpose, Purpose::Write(_)) && self.program.types.owns(ty, ty);
        let walk = locals.pop_if(|_| has_walk);
        let mut derivation =
            Derivation { checker: self, ty, subject: locals[locals.len() - 1], other: locals[0], walk, span };
        derivation.body(purpose);
    }
}

/// Builds one derived function.
struct Derivation<'c, 'a> {
    checker: &'c mut Checker<'a>,
    ty: TypeId,
    subject: LocalId,
    /// The first parameter: the sink, or the value to compare with.
    other: LocalId,
    /// The last parameter, if the type holds itself.
    walk: Option<LocalId>,
    span: Span,
}

impl Derivation<'_, '_> {
    fn body(&mut self, purpose: Purpose) {
        let mut variants = self.checker.program.types.variants(self.ty).to_vec();
        let mut seen = rustc_hash::FxHashSet::default();
        variants.retain(|variant| seen.insert(variant.value));
        let is_struct = matches!(self.checker.kind(self.ty), Type::Struct(_));
        let mut arms = Vec::new();
        for variant in &variants {
            let value = match purpose {
                Purpose::Write(_) => self.write(variant),
                Purpose::Equal => self.equal(variant, is_struct),
                Purpose::Hash => self.hash(variant),
                Purpose::Order(op) => self.order(variant, op),
            };
            arms.push(Arm::new(self.pattern_for(variant), self.returning(value)));
        }
        if let (Type::Enum(_), Purpose::Write(_)) = (self.checker.kind(self.ty), purpose) {
            // C may hand over a value that has no name.
            let (sink, value) = (self.local(self.other), self.whole(self.subject));
            let number = self.checker.converted(value, TypeId::I32);
            let write = self.checker.write(sink, [(number, Quoting::Bare)], self.span);
            arms.push(Arm::new(Pattern::Any, self.returning(write)));
        }
        if !is_struct {
            let value = self.whole(self.subject);
            self.checker.push_statement(StmtKind::Match { value, arms: arms.into() }, self.span);
        }
    }

    fn write(&mut self, variant: &Variant) -> ExprId {
        let types = &self.checker.program.types;
        let name = types.nominal(self.ty).map_or("", |nominal| &types.nominals[nominal].name);
        let is_tuple = types.tuple_parts(self.ty).is_some();
        let (mut text, end) = match (types[self.ty], variant.fields.is_empty()) {
            _ if is_tuple => ("(".into(), ")"),
            (Type::Struct(_), true) => (format!("{name} {{"), "}"),
            (Type::Struct(_), false) => (format!("{name} {{ "), " }"),
            (_, true) => (format!("{name}::{}", variant.name), ""),
            (_, false) => (format!("{name}::{}(", variant.name), ")"),
        };
        let mut values = Vec::new();
        for (position, field) in
            self.checker.program.types.declared_fields(variant).to_vec().iter().enumerate()
        {
            text += if position > 0 { ", " } else { "" };
            if !field.name.is_empty() && !is_tuple {
                text += &format!("{}: ", field.name);
            }
            values.push((
                self.checker.string_literal(std::mem::take(&mut text).as_bytes(), self.span),
                Quoting::Bare,
            ));
            let whole = self.whole(self.subject);
            values.push((
                self.checker.declared_field(whole, variant.value as usize, position, self.span),
                Quoting::Quoted,
            ));
        }
        values.push((self.checker.string_literal((text + end).as_bytes(), self.span), Quoting::Bare));
        let sink = self.local(self.other);
        self.checker.write(sink, values, self.span)
    }

    fn equal(&mut self, variant: &Variant, is_struct: bool) -> ExprId {
        let (mut tests, span) = (Vec::new(), self.span);
        if !is_struct {
            let (pattern, value) = (Box::new(self.pattern_for(variant)), self.whole(self.other));
            self.checker.frame.body.has_let = true;
            tests.push(self.checker.push(ExprKind::Let { pattern, value, scope: span }, TypeId::BOOL, span));
        }
        for field in &variant.fields {
            let pair = [self.other, self.subject].map(|value| self.field(value, field));
            tests.push(
                self.within_walk(Purpose::Equal, &pair)
                    .unwrap_or_else(|| self.checker.comparison(BinaryOp::Equal, pair, span)),
            );
        }
        let checker = &mut *self.checker;
        let all = tests
            .into_iter()
            .reduce(|a, b| checker.push(ExprKind::Binary(BinaryOp::LogicalAnd, a, b), TypeId::BOOL, span));
        all.unwrap_or_else(|| checker.scalar(1, TypeId::BOOL, span))
    }

    fn hash(&mut self, variant: &Variant) -> ExprId {
        let combine = self.checker.runtime_function("combine_hashes", &[]);
        let mut hash = self.checker.scalar(variant.value as u64, TypeId::U64, self.span);
        for field in &variant.fields {
            let field = self.field(self.subject, field);
            let field = match self.within_walk(Purpose::Hash, &[field]) {
                Some(hash) => hash,
                // Combining mixes an integer well enough.
                None if self.checker.type_of(field).is_integer() => {
                    self.checker.converted(field, TypeId::U64)
                }
                None => self.checker.hashed(field, self.span),
            };
            hash = self.checker.direct_call(combine, [hash, field], self.span);
        }
        hash
    }

    /// The first parts that differ decide, or else the last.
    fn order(&mut self, variant: &Variant, op: BinaryOp) -> ExprId {
        let compare = |this: &mut Self, op, field| {
            let pair = [this.other, this.subject].map(|value| this.field(value, field));
            this.checker.comparison(op, pair, this.span)
        };
        let Some((last, earlier)) = variant.fields.split_last() else {
            let holds = matches!(op, BinaryOp::LessOrEqual | BinaryOp::GreaterOrEqual);
            return self.checker.scalar(holds.into(), TypeId::BOOL, self.span);
        };
        earlier.iter().rfold(compare(self, op, last), |otherwise, field| {
            let [test, then] = [BinaryOp::NotEqual, op].map(|op| compare(self, op, field));
            self.checker.push(ExprKind::Conditional { test, then, otherwise }, TypeId::BOOL, self.span)
        })
    }

    /// Visits fields that lead back to the type, as a part of the same walk.
    fn within_walk(&mut self, purpose: Purpose, fields: &[ExprId]) -> Option<ExprId> {
        let walk = self
            .walk
            .filter(|_| self.checker.program.types.owns(self.checker.type_of(fields[0]), self.ty))?;
        let walk = self.local(walk);
        Some(self.checker.visited_within(purpose, fields, walk, self.span))
    }

    fn returning(&mut self, value: ExprId) -> StmtId {
        self.checker.push_statement(StmtKind::Return(Some(value)), self.span)
    }

    fn local(&mut self, local: LocalId) -> ExprId {
        self.checker.push(ExprKind::Local(local), self.checker.frame.body.locals[local].ty, self.span)
    }

    fn pattern_for(&self, variant: &Variant) -> Pattern {
        if let Type::Enum(_) = self.checker.kind(self.ty) {
            return Pattern::Equal(Constant::Scalar(u64::from(variant.value as u32)));
        }
        let count = self.checker.program.types.declared_fields(variant).len();
        Pattern::Fields { variant: variant.value as u32, fields: vec![Pattern::Any; count].into() }
    }

    /// An enum comes as it is, and anything else by its address.
    fn whole(&mut self, parameter: LocalId) -> ExprId {
        let value = self.local(parameter);
        if self.checker.type_of(value) == self.ty {
            value
        } else {
            self.checker.push(ExprKind::Deref(value), self.ty, self.span)
        }
    }

    fn field(&mut self, pointer: LocalId, field: &Field) -> ExprId {
        let base = self.whole(pointer);
        self.checker.push(ExprKind::Field { base, offset: field.offset }, field.ty, self.span)
    }
}
