//! Pointers that the optimiser cannot follow, used by turns with the places that they may point to.

use super::Generator;
use super::places::Purpose;
use crate::random::tree::{
    Kind, Node, address, assign, binary, block, cast, field, follow, index, integer, number,
};
use crate::random::types::{I64, Type};

impl Generator {
    /// A pointer that is valid for as long as it is in scope.
    pub(super) fn pointer_variable(&mut self, ty: &Type) -> Option<Node> {
        let places = [self.place_of(ty, Purpose::Address, 0)?, self.place_of(ty, Purpose::Address, 0)?];
        let pointer = self.pointer_to(&places);
        Some(self.local(pointer))
    }

    /// To the first place, or to either.
    fn pointer_to(&mut self, [first, second]: &[Node; 2]) -> Node {
        let ty = Type::pointer(&first.ty);
        match (self.random.u8(..8), &first.kind, &first.children[..]) {
            (0..2, ..) => Kind::Choose
                .of(&ty, [self.input(&Type::Bool), address(first.clone()), address(second.clone())]),
            (2, Kind::Index, [array, at]) => Kind::Offset.of(&ty, [at.clone(), start_of(array)]),
            (3, Kind::Index, [array, at]) => binary(self.hide(address(start_of(array))), "+", at.clone()),
            _ => self.hide(address(first.clone())),
        }
    }

    /// Nothing in it calls a function, which would make the optimiser forget what memory holds, and nothing
    /// copies or resizes an array, so the pointer may lead into one.
    pub(super) fn aliasing(&mut self) -> Option<Node> {
        let first = self.place(Purpose::BriefAddress, 0, &Type::is_number)?;
        let ty = first.ty.clone();
        let places = [first, self.place_of(&ty, Purpose::BriefAddress, 0)?];
        let value = self.pointer_to(&places);
        let global = self.global_pointer.clone().filter(|global| global.ty == value.ty);
        Some(match global {
            Some(global) => {
                let setup = assign(global.clone(), "", value);
                block([vec![setup], self.scoped(|this| this.accesses_by_turns(&places, global))].concat())
            }
            None => self.with_pointer(value, |this, pointer| this.accesses_by_turns(&places, pointer)),
        })
    }

    fn accesses_by_turns(&mut self, places: &[Node; 2], pointer: Node) -> Vec<Node> {
        let mut body = vec![];
        let total = self.local_in(&mut body, number(&places[0].ty, 0));
        let accesses = |this: &mut Self| this.several(3, 6, |this| this.access(places, &pointer, &total));
        if self.chance(35) {
            let rounds = integer(&I64, self.random.i128(1..8));
            body.push(self.counted_loop(integer(&I64, 0), rounds, |this, _| accesses(this)));
        } else {
            body.extend(accesses(self));
        }
        let mut shown = vec![total, places[0].clone(), follow(pointer.clone())];
        if places[0].kind == Kind::Index && places[0] == places[1] {
            shown.push(
                Kind::Binary("-").of(&I64, [pointer.clone(), address(start_of(&places[0].children[0]))]),
            );
        }
        if self.chance(20) {
            let other = if self.chance(80) { address(places[1].clone()) } else { integer(&pointer.ty, 0) };
            shown.push(binary(pointer, "==", other));
        }
        body.push(Kind::Print.statement(shown));
        body
    }

    /// A block that keeps a pointer in a variable, an array, a struct or a union. `body` is given what reads it.
    pub(super) fn with_pointer(
        &mut self,
        pointer: Node,
        mut body: impl FnMut(&mut Self, Node) -> Vec<Node>,
    ) -> Node {
        self.scoped(|this| {
            let value = if this.chance(50) {
                let holder = this.pointer_holder(&follow(pointer.clone()).ty);
                this.holding(&holder, &pointer)
            } else {
                pointer
            };
            let mut statements = vec![];
            let holder = this.local_in(&mut statements, value);
            statements.extend(match &holder.ty {
                Type::Pointer(_) => body(this, holder),
                Type::Struct(..) => body(this, field(holder, 1)),
                Type::Union(..) => vec![this.unpack(holder, |this, mut names| {
                    names.pop().filter(|name| name.ty.is_pointer()).map_or(vec![], |name| body(this, name))
                })],
                _ => body(this, start_of(&holder)),
            });
            block(statements)
        })
    }

    /// A literal of a type from `pointer_holder`, in which each pointer is this one.
    pub(super) fn holding(&mut self, ty: &Type, pointer: &Node) -> Node {
        let member =
            |this: &mut Self, ty: &Type| if *ty == pointer.ty { pointer.clone() } else { this.literal(ty) };
        match ty {
            Type::Union(..) => {
                Kind::Build(1).of(ty, Vec::from_iter(ty.members(1).iter().map(|ty| member(self, ty))))
            }
            _ => self.build(ty, member),
        }
    }

    /// Changes what a pointer inside a union points to.
    pub(super) fn unpack_pointer(&mut self) -> Option<Node> {
        let holder = self
            .place(Purpose::Read, 0, &|ty| matches!(ty, Type::Union(..)) && ty.mentions(Type::is_pointer))?;
        Some(self.unpack(holder, |this, names| {
            let pointers = names.into_iter().filter(|name| name.ty.is_pointer());
            pointers.map(|pointer| this.assignment(follow(pointer), 1)).collect()
        }))
    }

    /// A write, or a read that goes into the total.
    fn access(&mut self, places: &[Node; 2], pointer: &Node, total: &Node) -> Node {
        let ty = &total.ty;
        let place = match self.random.u8(..10) {
            0..4 => places[0].clone(),
            4 => places[1].clone(),
            5 if ty.is_integer() => {
                let width = self.pick(&[8, 16, 32]).min(ty.width());
                let at = integer(&I64, self.random.u32(..ty.width() / width).into());
                Kind::Pun.of(&self.pick(&[Type::Signed(width), Type::Unsigned(width)]), [pointer.clone(), at])
            }
            _ => follow(pointer.clone()),
        };
        if self.chance(45) {
            let scaled = binary(total.clone(), "*", number(ty, 3));
            return assign(total.clone(), "", binary(scaled, "+", cast(ty, place)));
        }
        let value = if self.chance(75) { self.literal(&place.ty) } else { cast(&place.ty, total.clone()) };
        assign(place, self.pick(&["", "", "+", "-"]), value)
    }
}

fn start_of(array: &Node) -> Node {
    index(array.clone(), integer(&I64, 0))
}
