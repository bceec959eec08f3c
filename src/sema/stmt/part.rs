//! `&name`: another spelling of a part of a pattern's or a loop's subject.
//!
//! The subject's indices, keys and pointers go into hidden variables. What is left is a place that can be found again
//! and again, so each use of the name becomes the nodes of that place, and later stages see nothing new.

use crate::ir::{Data, DataId};
use crate::sema::Checker;
use crate::sema::names::scope::Declared;
use crate::source::Span;
use crate::stack::with_room;
use crate::syntax::ast::Ident;
use crate::typed::{ExprId, ExprKind, Field, Local, LocalId, StmtKind, Type, TypeId};

/// One step from a value to a part that a pattern takes from it.
#[derive(Clone, Copy)]
pub enum Step {
    Field { variant: usize, position: usize },
    Item(usize),
}

/// The hidden variables of a subject, each with its value, in the order of evaluation.
pub type Operands = Vec<(LocalId, ExprId)>;

impl Checker<'_> {
    /// Readies a place for being found later. Nothing, with an error about `action`, if it is no lvalue.
    pub fn hold_operands(&mut self, subject: ExprId, action: &str) -> Option<Operands> {
        self.check_assignable(subject, action).then(|| {
            let mut operands = Vec::new();
            self.frame.body.exprs[subject].kind = self.with_operands_held(subject, &mut operands);
            operands
        })
    }

    fn with_operands_held(&mut self, place: ExprId, operands: &mut Operands) -> ExprKind {
        self.map_place(place, &mut |this, child, is_place| {
            if is_place {
                this.frame.body.exprs[child].kind = with_room(|| this.with_operands_held(child, operands));
                return child;
            }
            let (ty, span) = (this.type_of(child), this.span_of(child));
            match this.frame.body[child].kind {
                ExprKind::Constant(_) => child,
                ExprKind::Local(local) if this.frame.body.locals[local].is_counter => child,
                _ => {
                    let held = this.frame.body.locals.push(Local::plain(ty));
                    operands.push((held, child));
                    this.push_hidden(ExprKind::Local(held), ty, span)
                }
            }
        })
    }

    /// The node of an lvalue, with each child replaced. `replace` hears whether that is a place or an operand.
    fn map_place(
        &mut self,
        place: ExprId,
        replace: &mut dyn FnMut(&mut Self, ExprId, bool) -> ExprId,
    ) -> ExprKind {
        match self.frame.body[place].kind.clone() {
            ExprKind::Deref(pointer) => ExprKind::Deref(replace(self, pointer, false)),
            ExprKind::Field { base, offset } => ExprKind::Field { base: replace(self, base, true), offset },
            ExprKind::Variant { base, tag, name } => {
                ExprKind::Variant { base: replace(self, base, true), tag, name }
            }
            ExprKind::Index { base, index } => {
                let is_place = !matches!(self.kind(self.type_of(base)), Type::Pointer(_));
                ExprKind::Index { base: replace(self, base, is_place), index: replace(self, index, false) }
            }
            ExprKind::Entry { map, key } => {
                ExprKind::Entry { map: replace(self, map, true), key: replace(self, key, false) }
            }
            ExprKind::BitRange { base, start } => {
                ExprKind::BitRange { base: replace(self, base, true), start: replace(self, start, false) }
            }
            ExprKind::Binary(op, high, low) => {
                ExprKind::Binary(op, replace(self, high, true), replace(self, low, true))
            }
            leaf => leaf,
        }
    }

    /// Declares the part of `subject` that `steps` lead to. Without a subject, it only keeps its uses quiet.
    pub fn declare_part(&mut self, name: Ident, subject: Option<ExprId>, steps: &[Step]) {
        let place = match subject {
            Some(subject) => steps.iter().fold(subject, |whole, &step| self.part_at(whole, step, name)),
            None => self.error_at(name.span),
        };
        let (ty, category) = (self.type_of(place), self.frame.body[place].category);
        self.declare(name, Declared::Part { place, ty, category }, None);
    }

    fn part_at(&mut self, mut whole: ExprId, step: Step, name: Ident) -> ExprId {
        let (ty, span) = (self.type_of(whole), name.span);
        match step {
            Step::Item(position) => {
                let index = self.hidden_number(position as u64, span);
                self.item_at(whole, index, span)
            }
            Step::Field { variant, position } => {
                if let Type::Union(_) = self.kind(ty) {
                    let name = self.name_for_trap(span);
                    whole = self.push_hidden(
                        ExprKind::Variant { base: whole, tag: variant as u32, name },
                        ty,
                        span,
                    );
                }
                self.declared_field(whole, variant, position, span)
            }
        }
    }

    /// A field of a struct or of a variant, through the shared payload if there is one.
    pub fn declared_field(
        &mut self,
        mut whole: ExprId,
        variant: usize,
        position: usize,
        span: Span,
    ) -> ExprId {
        let types = &self.program.types;
        let variant = &types.variants(self.type_of(whole))[variant];
        let Field { offset, ty, .. } = types.declared_fields(variant)[position];
        if let Some((&Field { offset, ty, .. }, _)) = types.shared_payload(variant) {
            let shared = self.push_hidden(ExprKind::Field { base: whole, offset }, ty, span);
            let first = self.hidden_number(0, span);
            whole = self.item_at(shared, first, span);
        }
        self.push_hidden(ExprKind::Field { base: whole, offset }, ty, span)
    }

    pub fn item_at(&mut self, base: ExprId, index: ExprId, span: Span) -> ExprId {
        let element = self.program.types.element(self.type_of(base)).unwrap_or(TypeId::ERROR);
        self.push_hidden(ExprKind::Index { base, index }, element, span)
    }

    fn name_for_trap(&mut self, name: Span) -> DataId {
        self.c_string(Data::STRING, self.sources.text(name).as_bytes())
    }

    /// The `&name` at `span`, as the place that it spells. Any trap on the way there points at the name.
    pub fn use_of_part(&mut self, place: ExprId, span: Span) -> ExprId {
        let kind = self.spelled_at(place, span);
        self.push(kind, self.type_of(place), span)
    }

    pub fn copy_of_place(&mut self, place: ExprId) -> ExprId {
        let kind = self.spelled_at(place, self.span_of(place));
        self.push_hidden(kind, self.type_of(place), self.span_of(place))
    }

    fn spelled_at(&mut self, place: ExprId, span: Span) -> ExprKind {
        let kind = self.map_place(place, &mut |this, child, _| {
            let kind = with_room(|| this.spelled_at(child, span));
            this.push_hidden(kind, this.type_of(child), span)
        });
        match kind {
            ExprKind::Variant { base, tag, .. } => {
                ExprKind::Variant { base, tag, name: self.name_for_trap(span) }
            }
            kind => kind,
        }
    }

    /// `statement`, in a block that first declares the hidden variables of its subject.
    pub fn after_operands(&mut self, operands: Operands, statement: StmtKind, span: Span) -> StmtKind {
        if operands.is_empty() {
            return statement;
        }
        let declarations = operands.into_iter().map(|(local, value)| StmtKind::Var { local, value });
        self.block_of(declarations.chain([statement]), span)
    }
}
