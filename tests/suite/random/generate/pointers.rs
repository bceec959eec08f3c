//! Pointers that the optimiser cannot follow, used by turns with the places that they may point to.

use super::Generator;
use super::places::Purpose;
use crate::random::tree::{Kind, Node, address, assign, binary, block, cast, index, integer, number};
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
        Some(self.scoped(|this| {
            let global = this.global_pointer.clone().filter(|global| global.ty == value.ty);
            let (setup, pointer) = match global {
                Some(global) => (assign(global.clone(), "", value), global),
                None => (this.local(value), this.newest()),
            };
            let mut body = vec![setup, this.local(number(&ty, 0))];
            let total = this.newest();
            let accesses =
                |this: &mut Self| this.several(3, 6, |this| this.access(&places, &pointer, &total));
            if this.chance(35) {
                let rounds = integer(&I64, this.random.i128(1..8));
                body.push(this.counted_loop(integer(&I64, 0), rounds, |this, _| accesses(this)));
            } else {
                body.extend(accesses(this));
            }
            let mut shown = vec![total, places[0].clone(), Kind::Follow.of(&ty, [pointer.clone()])];
            if places[0].kind == Kind::Index && places[0] == places[1] {
                shown.push(
                    Kind::Binary("-").of(&I64, [pointer.clone(), address(start_of(&places[0].children[0]))]),
                );
            }
            if this.chance(20) {
                let other =
                    if this.chance(80) { address(places[1].clone()) } else { integer(&pointer.ty, 0) };
                shown.push(binary(pointer, "==", other));
            }
            body.push(Kind::Print.statement(shown));
            block(body)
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
            _ => Kind::Follow.of(ty, [pointer.clone()]),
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
