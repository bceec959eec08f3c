//! The names that are declared inside functions.

use std::cell::Cell;

use crate::diagnostic::{Code, Diagnostic};
use crate::id::IdVec;
use crate::ir::Register;
use crate::sema::Checker;
use crate::sema::category::category_of_variable;
use crate::sema::items::constant::Known;
use crate::syntax::ast::Ident;
use crate::syntax::{Name, Names};
use crate::typed::{Category, ExprId, Local, LocalId, TypeId};

#[derive(Clone, Copy)]
pub enum Declared {
    Variable {
        local: LocalId,
        ty: TypeId,
        category: Category,
    },
    /// A `&name`. Each use is a copy of the nodes of `place`.
    Part {
        place: ExprId,
        ty: TypeId,
        category: Category,
    },
    Constant(Known),
}

impl Declared {
    pub fn variable(local: LocalId, variable: &Local) -> Self {
        Self::Variable { local, ty: variable.ty, category: category_of_variable(variable) }
    }
}

/// Some names with their meanings, to be shown again later.
pub type Visible = Vec<(Ident, Declared)>;

struct Binding {
    ident: Ident,
    declared: Declared,
    register: Option<Register>,
    shadowed: Option<u32>,
    /// It deserves a warning, unless something names it before its block ends.
    awaits_use: Cell<bool>,
}

/// A stack of bindings, with the innermost for each name at hand.
pub struct Scope {
    bindings: Vec<Binding>,
    innermost: IdVec<Name, Option<u32>>,
    /// Where the bindings of the current item, the current body and the current block start.
    item_start: usize,
    frame_start: usize,
    block_start: usize,
}

impl Scope {
    pub fn new(names: &Names) -> Self {
        let innermost = IdVec::filled(None, names.count());
        Self { bindings: Vec::new(), innermost, item_start: 0, frame_start: 0, block_start: 0 }
    }

    /// What a name stands for, and whether it was declared outside the current body. This counts as a use.
    #[inline]
    pub fn find(&self, name: Name) -> Option<(Declared, bool)> {
        let index =
            self.innermost[name].map(|index| index as usize).filter(|&index| index >= self.item_start)?;
        self.bindings[index].awaits_use.set(false);
        Some((self.bindings[index].declared, index < self.frame_start))
    }

    pub fn expect_use(&mut self, name: Name) {
        if let Some(index) = self.innermost[name] {
            self.bindings[index as usize].awaits_use.set(true);
        }
    }

    /// The name in the declaration that `find` finds.
    pub fn declaration(&self, name: Name) -> Option<Ident> {
        self.find(name).and(self.innermost[name]).map(|index| self.bindings[index as usize].ident)
    }

    pub fn visible_names(&self) -> impl Iterator<Item = Name> {
        self.bindings[self.item_start..].iter().map(|binding| binding.ident.name)
    }

    pub fn names_of_block(&self) -> Visible {
        self.bindings[self.block_start..].iter().map(|binding| (binding.ident, binding.declared)).collect()
    }

    /// Binds a name with no check, and tells no editor.
    pub fn bind(&mut self, ident: Ident, declared: Declared, register: Option<Register>) {
        let shadowed = self.innermost[ident.name].replace(self.bindings.len() as u32);
        self.bindings.push(Binding { ident, declared, register, shadowed, awaits_use: Cell::new(false) });
    }

    /// The aliases of the current body that are alive, even if their names are shadowed.
    pub fn live_aliases(&self) -> impl Iterator<Item = (LocalId, Register)> {
        self.bindings[self.frame_start..].iter().filter_map(|binding| match binding.declared {
            Declared::Variable { local, .. } => Some((local, binding.register?)),
            Declared::Part { .. } | Declared::Constant(_) => None,
        })
    }

    pub fn hide_all(&mut self) -> usize {
        std::mem::replace(&mut self.item_start, self.bindings.len())
    }

    pub fn show_again(&mut self, item_start: usize) {
        self.item_start = item_start;
    }

    pub fn start_frame(&mut self) -> usize {
        std::mem::replace(&mut self.frame_start, self.bindings.len())
    }

    pub fn end_frame(&mut self, frame_start: usize) {
        self.frame_start = frame_start;
    }
}

impl Checker<'_> {
    /// Runs `check`, and then forgets the names that it declared.
    pub fn in_block<R>(&mut self, check: impl FnOnce(&mut Self) -> R) -> R {
        let outer_start = std::mem::replace(&mut self.scope.block_start, self.scope.bindings.len());
        let result = check(self);
        let start = std::mem::replace(&mut self.scope.block_start, outer_start);
        while self.scope.bindings.len() > start
            && let Some(binding) = self.scope.bindings.pop()
        {
            self.scope.innermost[binding.ident.name] = binding.shadowed;
            if binding.awaits_use.get() {
                self.warn_of_unused(binding.ident);
            }
        }
        result
    }

    pub fn with_names<R>(&mut self, names: &Visible, check: impl FnOnce(&mut Self) -> R) -> R {
        self.in_block(|this| {
            names.iter().for_each(|&(ident, declared)| this.scope.bind(ident, declared, None));
            check(this)
        })
    }

    pub fn declare(&mut self, ident: Ident, declared: Declared, register: Option<Register>) {
        if self.text(ident) == "_" {
            return;
        }
        self.index_declaration(ident, declared);
        let earlier = self.scope.innermost[ident.name].map(|earlier| earlier as usize);
        if let Some(earlier) = earlier.filter(|&earlier| earlier >= self.scope.block_start) {
            self.report_duplicate(ident, self.scope.bindings[earlier].ident);
        }
        self.scope.bind(ident, declared, register);
    }

    /// Declares a variable that lives in memory, as most do.
    pub fn declare_variable(&mut self, ident: Ident, ty: TypeId) -> LocalId {
        self.declare_local(ident, Local::plain(ty))
    }

    pub fn declare_local(&mut self, ident: Ident, variable: Local) -> LocalId {
        let Local { ty, register, .. } = variable;
        self.require(ty, ident.span);
        let local = self.frame.body.locals.push(Local { name: Some(ident.span), ..variable });
        self.declare(ident, Declared::variable(local, &variable), register);
        local
    }

    pub fn new_local(&mut self, ty: TypeId, span: crate::source::Span) -> LocalId {
        self.require(ty, span);
        self.frame.body.locals.push(Local::plain(ty))
    }

    /// The alias that is alive in a register, even if its name is shadowed.
    pub fn alias_in(&self, register: Register) -> Option<Ident> {
        let bindings = &self.scope.bindings[self.scope.frame_start..];
        bindings.iter().find(|binding| binding.register == Some(register)).map(|binding| binding.ident)
    }

    pub fn report_duplicate(&mut self, again: Ident, first: Ident) {
        let error = Diagnostic::error(
            Code::DuplicateName,
            again.span,
            format!("`{}` is declared twice", self.text(again)),
        )
        .label("declared again here")
        .note(first.span, "first declared here")
        .help("give one of them another name");
        self.report(error);
    }

    pub fn check_distinct(&mut self, idents: impl Iterator<Item = Ident>) {
        let mut seen = rustc_hash::FxHashMap::default();
        for ident in idents {
            if let Some(first) = seen.insert(ident.name, ident) {
                self.report_duplicate(ident, first);
            }
        }
    }
}
