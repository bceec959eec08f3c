//! Random statements and patterns.

use std::rc::Rc;

use super::expressions::Purpose;
use super::{Access, Generator};
use crate::random::tree::{I64, Kind, Name, Node, Type, binary, cast, index, integer, length};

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

    fn block(&mut self, depth: u32) -> Node {
        self.scoped(|this| Kind::Block.statement(this.statements(2, depth)))
    }

    fn statement(&mut self, depth: u32) -> Option<Node> {
        let ty = self.any_type();
        Some(match self.random.u8(..if depth == 0 { 20 } else { 36 }) {
            0..3 => {
                let value = self.expression(&ty, 2);
                let mut declaration = self.local(value);
                // A default `char` is not printable.
                if matches!(ty, Type::Text | Type::List(_) | Type::Option(_)) && self.chance(10) {
                    declaration.children.clear();
                }
                declaration
            }
            3..12 => {
                let target = self.place(Purpose::Write, 1, &|_| true)?;
                self.assignment(target, 2)
            }
            12 | 13 if !self.frame.is_pure => Kind::Print.statement([self.expression(&ty, 1)]),
            14 => self.call(&ty, 1)?,
            15 => {
                let place = self.place_of(&ty, Purpose::Address, 0)?;
                self.local(Kind::Address.of(&Type::Pointer(Rc::new(ty)), [place]))
            }
            16 if !self.frame.is_pure => self.asm()?,
            17..20 => self.early_exit()?,
            20..23 => {
                let test = self.expression(&Type::Bool, 2);
                let branches = self.several(1, 2, |this| this.block(depth - 1));
                Kind::If.statement([vec![test], branches].concat())
            }
            23 | 24 => self.if_let(&ty, depth - 1)?,
            25..28 => self.match_on(&ty, depth - 1)?,
            28..34 => self.general_loop(depth - 1),
            34 | 35 => self.element_loop()?,
            _ => return None,
        })
    }

    fn early_exit(&mut self) -> Option<Node> {
        let test = self.expression(&Type::Bool, 1);
        let exit = match self.random.u8(..20) {
            0 => return Some(Kind::Assert.statement([test])),
            1 if !self.frame.is_pure => Kind::Exit(self.random.u8(..100)).statement([]),
            2..8 => Kind::Return.statement([self.expression(&self.frame.result.clone()?, 1)]),
            _ if self.frame.is_in_loop => self.pick(&[Kind::Break, Kind::Continue]).statement([]),
            _ => return None,
        };
        Some(Kind::If.statement([test, Kind::Block.statement([exit])]))
    }

    fn asm(&mut self) -> Option<Node> {
        let integers = self.variables.iter().filter(|variable| variable.node.ty.is_integer());
        let integers: Vec<_> = integers.filter(|variable| variable.access != Access::Read).cloned().collect();
        let target = self.pick_any(&integers)?.node;
        let alias =
            integers.into_iter().find(|other| other.access == Access::Register && other.node.ty == target.ty);
        let source = alias.map_or_else(|| integer(&target.ty, self.random.i128(0..100)), |alias| alias.node);
        Some(Kind::Asm(self.pick(&["+", "-", "&", "|", "^", ""])).of(&target.ty.clone(), [target, source]))
    }

    fn general_loop(&mut self, depth: u32) -> Node {
        let was_in_loop = std::mem::replace(&mut self.frame.is_in_loop, true);
        let array = self.place(Purpose::Read, 0, &|ty| ty.element().is_some());
        let made = self.scoped(|this| match array {
            Some(array) if this.chance(30) => {
                let item = this.bind(&array.ty.element().expect("an array").clone(), Access::Memory);
                Kind::Each.statement([item, array, this.block(depth)])
            }
            Some(array) if this.chance(40) => {
                this.counted_loop(integer(&I64, 0), length(&array), |this, at| {
                    let element = this.declare(Name::Local, super::Storage::Variable, index(array, at));
                    [vec![element], this.statements(2, depth)].concat()
                })
            }
            _ => {
                let ty = this.integer_type();
                // A counter near the end of its type shows whether the optimiser allows for wrapping.
                let start = if this.chance(25) { this.literal(&ty) } else { integer(&ty, 0) };
                let count =
                    if this.chance(50) { this.small(1) } else { integer(&I64, this.random.i128(0..12)) };
                let end = binary(cast(&ty, count), "+", start.clone());
                this.counted_loop(start, end, |this, _| this.statements(3, depth))
            }
        });
        self.frame.is_in_loop = was_in_loop;
        made
    }

    fn if_let(&mut self, ty: &Type, depth: u32) -> Option<Node> {
        if ty.variants().is_empty() && !matches!(ty, Type::List(_) | Type::Fixed(..)) {
            return None;
        }
        let subject = self.expression(ty, 1);
        Some(self.scoped(|this| {
            let mut test = Kind::Let.of(&Type::Bool, [this.build(ty, Self::pattern), subject]);
            if this.chance(40) {
                test = binary(test, "&&", this.expression(&Type::Bool, 1));
            }
            Kind::If.statement([test, this.block(depth)])
        }))
    }

    fn pattern(&mut self, ty: &Type) -> Node {
        match self.random.u8(..8) {
            0 => Kind::Wildcard.of(ty, []),
            1 if ty.is_integer() || matches!(ty, Type::Bool | Type::Text) => self.literal(ty),
            2 | 3 if !ty.variants().is_empty() => self.build(ty, Self::pattern),
            _ => self.bind(ty, Access::Memory),
        }
    }

    fn match_on(&mut self, ty: &Type, depth: u32) -> Option<Node> {
        let mut children = vec![self.expression(ty, 1)];
        if let Type::Union(_) | Type::Option(_) = ty {
            for (tag, members) in ty.variants().iter().enumerate() {
                children.extend(self.scoped(|this| {
                    let names: Vec<_> =
                        members.iter().map(|member| this.bind(member, Access::Memory)).collect();
                    [Kind::Build(tag).of(ty, names), this.block(depth)]
                }));
            }
            return Some(Kind::Match.statement(children));
        }
        let mut patterns = vec![];
        if ty.is_integer() {
            children[0] = binary(children[0].clone(), "%", integer(ty, 8));
            patterns.extend((0..7).filter(|_| self.random.bool()).map(|value| integer(ty, value)));
        } else if let Type::Text | Type::Char | Type::Enum = ty {
            patterns.push(self.literal(ty));
        } else {
            return None;
        }
        for pattern in patterns.into_iter().chain([Kind::Wildcard.of(ty, [])]) {
            children.extend([pattern, self.scoped(|this| Kind::Block.statement(this.statements(1, 0)))]);
        }
        Some(Kind::Match.statement(children))
    }
}
