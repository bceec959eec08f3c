//! Random statements.

use super::places::Purpose;
use super::scenes::Supply;
use super::{Access, Generator};
use crate::random::tree::{
    Kind, Name, Node, Storage, binary, block, cast, inclusive, index, integer, length,
};
use crate::random::types::{I64, Type};

/// The widest concatenation that is assigned to.
const WIDEST_TARGET: u32 = 400;

impl Generator {
    /// Up to `most` of them, nested to `depth`.
    pub(super) fn statements(&mut self, most: usize, depth: u32) -> Vec<Node> {
        let mut statements = vec![];
        let count = self.random.usize(1..=most);
        while statements.len() < count {
            statements.extend(self.statement(depth));
        }
        statements
    }

    pub(super) fn block(&mut self, depth: u32) -> Node {
        self.scoped(|this| block(this.statements(2, depth)))
    }

    fn statement(&mut self, depth: u32) -> Option<Node> {
        let (ty, may_print) = (self.any_type(), !self.frame.is_pure);
        if self.chance(12) {
            return self.supplied_statement();
        }
        match self.random.u8(..if depth == 0 { 30 } else { 59 }) {
            0..3 => Some(self.declaration(ty)),
            3..6 if self.has_vectors() => {
                self.vector_target(WIDEST_TARGET).map(|target| self.assignment(target, 2))
            }
            3..13 => self.place(Purpose::Write, 1, &|_| true).map(|target| self.assignment(target, 2)),
            13 | 14 if may_print => Some(Kind::Print.statement([self.expression(&ty, 1)])),
            15 => self.call(&ty, 1),
            16 => self.call(&Type::Unit, 1),
            17 if !self.is_safe => self.pointer_variable(&ty),
            18 if self.may_call_c() => self.asm(),
            19..22 => self.early_exit(),
            22 | 26 => self.library_statement(),
            23 if self.may_call_c() && self.chance(50) => Some(self.printf()),
            24 | 49 if may_print && !self.is_safe => self.aliasing(),
            25 if may_print => Some(self.related_tests()),
            27 | 28 => self.map_statement(),
            29 => self.unpack_pointer(),
            30..34 => Some(self.if_statement(depth - 1)),
            34..37 => self.let_statement(&ty, depth - 1),
            37..40 => Some(self.match_on(&ty, depth - 1)),
            40..46 => Some(self.general_loop(depth - 1)),
            46 | 47 => self.element_loop(),
            48 => self.shadowing(depth - 1),
            50 | 51 if may_print => Some(self.related_tests()),
            52..55 if may_print => Some(self.sharing()),
            55 | 56 if may_print => Some(self.interference()),
            57.. if may_print => Some(self.scene(1)),
            _ => None,
        }
    }

    /// One of those that scenes have too.
    fn supplied_statement(&mut self) -> Option<Node> {
        let supply = &Supply::default();
        match self.random.u8(..12) {
            0..4 => self.deferred(supply),
            4..7 => self.tuple_assignment(supply, 1),
            7 | 8 => self.destructuring(supply, 1),
            9 => self.scoped(|this| this.kept_lambda(supply)).map(block),
            10 => self.sort_by_lambda(supply),
            _ => self.insertion_or_removal(supply),
        }
    }

    fn declaration(&mut self, ty: Type) -> Node {
        let ty = self.chance(20).then(|| self.address_holder()).flatten().unwrap_or(ty);
        let value = self.expression(&ty, 2);
        let mut declaration = self.local(value);
        let has_useful_default = !ty.mentions(Type::is_pointer);
        if matches!(declaration.kind, Kind::Declare(_, Storage::Variable, _))
            && has_useful_default
            && self.chance(12)
        {
            declaration.children.clear();
        }
        declaration
    }

    /// A block whose first variable has the name and type of an outer one.
    fn shadowing(&mut self, depth: u32) -> Option<Node> {
        let outer =
            self.pick_any(&self.variables.clone()).filter(|outer| outer.access == Access::Memory)?.node;
        let Kind::Variable(name @ Name::Local(_)) = outer.kind else { return None };
        let value = self.expression(&outer.ty, 1);
        Some(block([Kind::Declare(name, Storage::Variable, outer.ty).statement([value]), self.block(depth)]))
    }

    fn if_statement(&mut self, depth: u32) -> Node {
        let mut children = vec![self.expression(&Type::Bool, 2), self.block(depth)];
        match self.random.u8(..10) {
            0..4 => children.push(self.block(depth)),
            4 | 5 => children.push(self.if_statement(0)),
            _ => {}
        }
        Kind::If.statement(children)
    }

    pub(super) fn return_statement(&mut self, result: &Type) -> Node {
        Kind::Return.statement(Vec::from_iter((*result != Type::Unit).then(|| self.expression(result, 1))))
    }

    fn early_exit(&mut self) -> Option<Node> {
        let test = self.expression(&Type::Bool, 1);
        let exit = match self.random.u8(..40) {
            0 => return Some(Kind::Assert.statement([test])),
            1 => return Some(Kind::Assert.statement([test, self.expression(&Type::Text, 1)])),
            2 => Kind::Panic.statement([self.expression(&Type::Text, 1)]),
            3 if !self.frame.is_pure => Kind::Exit(self.random.u8(..100)).statement([]),
            4 => self.fatal_call(&Type::Unit),
            5..16 => self.return_statement(&self.frame.result.clone()?),
            _ if self.frame.is_in_loop => self.pick(&[Kind::Break, Kind::Continue]).statement([]),
            _ => return None,
        };
        Some(Kind::If.statement([test, block([exit])]))
    }

    fn asm(&mut self) -> Option<Node> {
        let integers = self.variables.iter().filter(|variable| variable.node.ty.is_integer());
        let integers: Vec<_> =
            integers.filter(|it| matches!(it.access, Access::Memory | Access::Register)).cloned().collect();
        let target = self.pick_any(&integers)?.node;
        let alias =
            integers.into_iter().find(|other| other.access == Access::Register && other.node.ty == target.ty);
        let source = alias.map_or_else(|| integer(&target.ty, self.random.i128(0..100)), |alias| alias.node);
        Some(Kind::Asm(self.pick(&["+", "-", "&", "|", "^", ""])).of(&target.ty.clone(), [target, source]))
    }

    pub(super) fn in_loop(&mut self, make: impl FnOnce(&mut Self) -> Node) -> Node {
        let was_in_loop = std::mem::replace(&mut self.frame.is_in_loop, true);
        let made = self.scoped(make);
        self.frame.is_in_loop = was_in_loop;
        made
    }

    fn general_loop(&mut self, depth: u32) -> Node {
        let purpose = self.pick(&[Purpose::Read, Purpose::Write]);
        let array = self.place(purpose, 0, &|ty| ty.element().is_some());
        let map = self.place(Purpose::Write, 0, &Type::is_map);
        // It is made outside the loop, since a `break` in it would not leave this one.
        let count = if self.chance(50) { self.small(1) } else { integer(&I64, self.random.i128(0..12)) };
        if let Some(map) = map.filter(|_| self.chance(50)) {
            return self
                .in_loop(|this| Kind::Each.statement([this.entry_names(&map), map, this.block(depth)]));
        }
        self.in_loop(|this| match array {
            _ if this.chance(12) => {
                let ty = this.integer_type();
                let last = integer(&ty, ty.model().max());
                let start = binary(last.clone(), "-", cast(&ty, count));
                let (last, counter) = (inclusive(this.hide(last)), this.bind(&ty, Access::Read));
                let shown = this.show(vec![this.newest()]);
                Kind::Range.statement([
                    counter,
                    start,
                    last,
                    block([shown, this.statements(2, depth)].concat()),
                ])
            }
            Some(array) if this.chance(40) => {
                let mut item = this.names_for(array.ty.element().expect("an array"));
                if purpose == Purpose::Write {
                    this.name_in_place(&mut item, &array);
                }
                Kind::Each.statement([item, array, this.block(depth)])
            }
            Some(array) if this.chance(40) => {
                this.counted_loop(integer(&I64, 0), length(&array), |this, at| {
                    let element = this.declare(Name::Local, Storage::Variable, index(array, at));
                    [vec![element], this.statements(2, depth)].concat()
                })
            }
            _ => {
                let ty = this.integer_type();
                // A counter near the end of its type shows whether the optimiser allows for wrapping.
                let start = if this.chance(25) { this.literal(&ty) } else { integer(&ty, 0) };
                let end = binary(cast(&ty, count), "+", start.clone());
                this.counted_loop(start, end, |this, _| this.statements(3, depth))
            }
        })
    }
}
