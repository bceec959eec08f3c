//! Lets a trap inside `std` name the user's call.
//!
//! A table lists the calls that may lead to such a trap, by their return addresses. For one in `std` or the runtime
//! it gives the way to the next return address, and for one in the user's code its place. `runtime/trap.tct` follows
//! those, and gives up at an address that is not listed. No other code reads the table or does anything for it.
//!
//! A tail call would leave some other call's return address, so the user's code makes none that may lead to a trap
//! in the runtime or `std`.

use rustc_hash::FxHashSet;

use super::Function;
use super::instruction::{Instruction, Item, Operand};
use super::unwind::stack;
use crate::id::IdVec;
use crate::ir::{self, DataId, FunctionId, Generator, Groups, Layer, Origin, Supplied, Symbol, Symbols};
use crate::source::{FileId, Sources};

pub const SECTION: &str = ".rodata.call_sites";

/// A row of the table is five 32-bit fields: the distance to the return address, `depth`, the distance to the file's
/// name, the line and the column. A row of zeros ends it.
pub const ROW_FIELDS: usize = 5;

#[derive(Clone, Copy)]
pub struct CallSite {
    /// The item that the call returns to.
    pub item: usize,
    /// From this call's return address up to that of the function that makes it.
    pub depth: i32,
    /// Nothing in `std` and the runtime.
    pub place: Option<Place>,
}

#[derive(Clone, Copy)]
pub struct Place {
    pub file_name: DataId,
    pub line: u32,
    pub column: u32,
}

/// Knows which calls of a program belong in the table.
pub struct Tracer<'a> {
    symbols: &'a Symbols,
    sources: &'a Sources,
    file_names: &'a IdVec<FileId, DataId>,
    /// The functions of `std` and the runtime that may trap, and those that report the trap.
    may_trap: FxHashSet<FunctionId>,
    /// Whether a function pointer may lead to one of `std`.
    follows_pointers: bool,
}

impl<'a> Tracer<'a> {
    /// `functions` has at least those of `std` and all that they call.
    pub fn new(
        symbols: &'a Symbols,
        sources: &'a Sources,
        file_names: &'a IdVec<FileId, DataId>,
        functions: &[ir::Function],
        may_be_pointed_to: impl Fn(FunctionId) -> bool,
    ) -> Self {
        let mut uses = Vec::new();
        for function in functions.iter().filter(|function| symbols.functions[function.id].layer.is_built_in())
        {
            function.for_each_symbol(|symbol| {
                if let Symbol::Function(used) = symbol {
                    uses.push((used.index(), function.id));
                }
            });
        }
        let users = Groups::new(symbols.functions.len(), &uses);
        let is_table = |&id: &FunctionId| symbols.functions[id].supplied() == Some(Supplied::CallSites);
        let mut pending: Vec<FunctionId> = symbols.functions.ids().filter(is_table).collect();
        let mut may_trap = FxHashSet::default();
        while let Some(id) = pending.pop() {
            pending.extend(users.get(id.index()).iter().filter(|&&user| may_trap.insert(user)));
        }
        let follows_pointers =
            may_trap.iter().any(|&id| symbols.functions[id].layer == Layer::Library && may_be_pointed_to(id));
        Self { symbols, sources, file_names, may_trap, follows_pointers }
    }

    /// `callee` is nothing for a call through a pointer.
    fn may_lead_to_trap(&self, callee: Option<FunctionId>) -> bool {
        callee.map_or(self.follows_pointers, |callee| self.may_trap.contains(&callee))
    }

    pub(super) fn forbids_tail_call(
        &self,
        caller: &ir::Function,
        origin: Origin,
        callee: Option<FunctionId>,
    ) -> bool {
        self.may_lead_to_trap(callee) && caller.is_under_user_code(origin, self.symbols)
    }

    /// `function` is what was compiled from `source`.
    pub(super) fn call_sites(&self, source: &ir::Function, function: &Function) -> Vec<CallSite> {
        let (mut sites, mut inlined_from_std, mut places) = (Vec::new(), None, None);
        for (index, (item, stack)) in stack::before_each_item(function).enumerate() {
            let &Item::Instruction(Instruction {
                mnemonic: iced_x86::Mnemonic::Call,
                ref operands,
                origin,
                ..
            }) = item
            else {
                continue;
            };
            let callee = if let Operand::Function(callee) = operands[0] { Some(callee) } else { None };
            if !self.may_lead_to_trap(callee) {
                continue;
            }
            let site = CallSite { item: index + 1, depth: stack.depth, place: None };
            if !source.is_under_user_code(origin, self.symbols) {
                sites.push(site);
            } else if callee.is_none_or(|callee| self.symbols.functions[callee].layer == Layer::Library)
                || inlined_from_std.get_or_insert_with(|| self.inlined_from_std(source))[origin]
            {
                let offset = places.get_or_insert_with(|| source.places(self.symbols))[origin];
                sites.extend(offset.map(|offset| CallSite { place: Some(self.place(offset)), ..site }));
            }
        }
        sites
    }

    /// For each step, whether a function of `std` lies between it and the user's code.
    fn inlined_from_std(&self, source: &ir::Function) -> IdVec<Origin, bool> {
        let mut is_in_std = IdVec::<Origin, bool>::with_capacity(source.steps.len());
        for step in source.steps.iter() {
            let is_parent_in_std = step.parent.is_some_and(|parent| is_in_std[parent]);
            is_in_std.push(if let Generator::Function(id) = step.generator {
                let symbol = &self.symbols.functions[id];
                symbol.layer == Layer::Library || symbol.layer.is_built_in() && is_parent_in_std
            } else {
                is_parent_in_std
            });
        }
        is_in_std
    }

    fn place(&self, offset: u32) -> Place {
        let location = self.sources.locate(offset);
        Place { file_name: self.file_names[location.file], line: location.line, column: location.column }
    }
}

/// The symbol that the table has, if the runtime asks for it.
pub fn table_symbol(symbols: &Symbols, imports: &[FunctionId]) -> Option<Symbol> {
    let is_table = |&&id: &&FunctionId| symbols.functions[id].supplied() == Some(Supplied::CallSites);
    imports.iter().find(is_table).map(|&id| Symbol::Function(id))
}
