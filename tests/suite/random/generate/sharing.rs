//! Loops in which a few arrays share storage and change by turns, where the optimiser drops owner counts and tests.

use super::Generator;
use super::places::Purpose;
use crate::random::tree::{Kind, Node, assign, binary, block, index, integer};
use crate::random::types::{I64, Type};

/// No array here is shorter.
const LENGTH: i128 = 3;

impl Generator {
    pub(super) fn sharing(&mut self) -> Node {
        self.scoped(|this| {
            let holds_numbers = |ty: &Type| matches!(ty, Type::List(element) if element.is_number());
            // One that is a global, a field or an element lives in memory, and the optimiser only follows it.
            let outer = this.place(Purpose::Write, 0, &holds_numbers);
            let ty = outer.as_ref().map_or_else(|| Type::list(&this.palette[0]), |outer| outer.ty.clone());
            let items = Kind::Build(0).of(&ty, this.several(3, 4, |this| this.input(element_of(&ty))));
            let mut body = vec![match outer.clone() {
                Some(outer) => assign(outer, "", items),
                None => this.local(items),
            }];
            let mut arrays = vec![outer.unwrap_or_else(|| this.newest())];
            if this.chance(50) {
                body.push(this.copy_of_one(&mut arrays));
            }
            let rounds = this.hide(integer(&I64, LENGTH + 1));
            body.push(this.counted_loop(integer(&I64, 0), rounds, |this, counter| {
                let mut arrays = arrays.clone();
                let step = |this: &mut Self| match this.random.u8(..10) {
                    0..3 => this.copy_of_one(&mut arrays),
                    3..5 => {
                        let rare = this.random.i128(0..=LENGTH + 1);
                        let test = binary(counter.clone(), "==", this.hide(integer(&I64, rare)));
                        Kind::If.statement([test, block([this.use_of_one(&arrays)])])
                    }
                    _ => this.use_of_one(&arrays),
                };
                this.several(2, 5, step)
            }));
            // A wrong count shows when a later change reaches two values.
            body.extend([this.copy_of_one(&mut arrays), this.change_to(arrays[0].clone())]);
            body.push(Kind::Print.statement(arrays));
            block(body)
        })
    }

    fn copy_of_one(&mut self, arrays: &mut Vec<Node>) -> Node {
        let original = self.pick(arrays);
        let declaration = self.local(original);
        arrays.push(self.newest());
        declaration
    }

    fn use_of_one(&mut self, arrays: &[Node]) -> Node {
        let (array, other) = (self.pick(arrays), self.pick(arrays));
        match self.random.u8(..10) {
            0 | 1 => assign(array, "", other),
            2 => {
                let item = Kind::Build(0).of(&array.ty, [self.literal(element_of(&array.ty))]);
                assign(array, "@", item)
            }
            3 => Kind::Print.statement([array]),
            _ => self.change_to(array),
        }
    }

    fn change_to(&mut self, array: Node) -> Node {
        let item = index(array, integer(&I64, self.random.i128(0..LENGTH)));
        let value = self.literal(&item.ty);
        assign(item, self.pick(&["", "+"]), value)
    }
}

fn element_of(array: &Type) -> &Type {
    array.element().expect("an array")
}
