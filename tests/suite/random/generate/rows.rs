//! Loops over a row whose indices are more than the counter: stencils that mind their borders, records of floats that
//! lie side by side, stores under a condition, and strides.

use std::rc::Rc;

use super::Generator;
use crate::model::COMPARISONS;
use crate::random::tree::{Kind, Node, assign, binary, block, cast, index, integer, length, number};
use crate::random::types::{F64, I64, Type};

/// The source and the target of a loop, which may be one array.
struct Rows {
    from: Node,
    to: Node,
    /// Their length.
    width: Node,
}

fn plus(value: &Node, offset: i128) -> Node {
    binary(value.clone(), if offset < 0 { "-" } else { "+" }, integer(&I64, offset.abs()))
}

impl Generator {
    /// Declares the arrays, runs one such loop a few times, and prints them.
    pub(super) fn row_loop(&mut self) -> Node {
        let (kind, count) = (self.random.u8(..4), self.random.usize(6..45));
        let element = if kind == 0 { F64 } else { self.number_type() };
        self.scoped(|this| {
            let mut body = vec![];
            let from = this.row(&mut body, &element, count);
            let to = if this.chance(55) { from.clone() } else { this.row(&mut body, &element, count) };
            let width = match this.random.u8(..10) {
                0 => plus(&length(&from), this.pick(&[-1, 1])),
                1..4 => integer(&I64, count as i128),
                _ => length(&from),
            };
            let rows = Rows { from, to, width };
            let rounds = this.hide(integer(&I64, 3));
            body.push(this.counted_loop(integer(&I64, 0), rounds, |this, round| {
                vec![match kind {
                    0 => this.float_records(&rows, &round),
                    1 => this.stencil(&rows, &round),
                    2 => this.improvements(&rows, &round),
                    _ => this.strides(&rows, &round),
                }]
            }));
            body.push(Kind::Print.statement([rows.from, rows.to]));
            block(body)
        })
    }

    /// Most of its numbers are small, so that arithmetic on them does not end in infinities.
    fn row(&mut self, body: &mut Vec<Node>, element: &Type, count: usize) -> Node {
        let elements = self.several(count, count, |this| match this.chance(95) {
            true => number(element, this.random.i128(1..30)),
            false => this.literal(element),
        });
        let element = Rc::new(element.clone());
        let ty = if self.chance(25) { Type::Fixed(element, count) } else { Type::List(element) };
        let value = self.hide(Kind::Build(0).of(&ty, elements));
        self.local_in(body, value)
    }

    fn stencil(&mut self, rows: &Rows, round: &Node) -> Node {
        let start = integer(&I64, self.pick(&[0, 0, 0, 0, 1, 5]));
        self.counted_loop(start, rows.width.clone(), |this, x| {
            let terms = this.several(1, 3, |this| this.neighbour(rows, &x, round));
            let sum = terms.into_iter().reduce(|sum, term| binary(sum, "+", term)).expect("a term");
            vec![assign(index(rows.to.clone(), x), this.pick(&["", "+"]), sum)]
        })
    }

    fn neighbour(&mut self, Rows { from, width, .. }: &Rows, x: &Node, round: &Node) -> Node {
        let offset = self.random.i128(-2..3);
        let (at, zero) = (plus(x, offset), integer(&I64, 0));
        let (test, at) = match self.random.u8(..8) {
            0 => {
                return index(
                    from.clone(),
                    binary(plus(&binary(x.clone(), "+", width.clone()), offset), "%", width.clone()),
                );
            }
            1 => return index(from.clone(), binary(plus(x, offset.abs()), "%", width.clone())),
            2 | 3 => {
                (binary(binary(at.clone(), ">=", zero), "&&", binary(at.clone(), "<", width.clone())), at)
            }
            4 => (binary(round.clone(), self.pick(&COMPARISONS), integer(&I64, 1)), x.clone()),
            5 => (binary(at, self.pick(&COMPARISONS), plus(width, self.random.i128(-3..2))), x.clone()),
            _ => (binary(at, self.pick(&COMPARISONS), integer(&I64, self.random.i128(0..5))), x.clone()),
        };
        let inside = index(from.clone(), at);
        let ty = inside.ty.clone();
        Kind::Choose.of(&ty, [test, inside, number(&ty, self.random.i128(0..3))])
    }

    /// Each iteration computes the fields of one record, in much the same way.
    fn float_records(&mut self, rows: &Rows, round: &Node) -> Node {
        let size = self.pick(&[2, 2, 2, 3]);
        let records = binary(plus(&rows.width, -3), "/", integer(&I64, size));
        self.counted_loop(integer(&I64, 0), records, |this, record| {
            let start = binary(record, "*", integer(&I64, size));
            // Only a shift that is not known lets a store meet a load that the compiler has left in place.
            let shift = this.pick(&[integer(&I64, 0), integer(&I64, 1), round.clone(), round.clone()]);
            let (depth, shifted) = (this.random.u32(0..4), binary(start.clone(), "+", shift));
            let mut values = this.twin_values(rows, &start, depth);
            let mut body = vec![];
            if this.chance(50) {
                values = values.map(|value| this.local_in(&mut body, value));
            }
            let stores = [0, 1].map(|field| {
                let target = index(rows.to.clone(), plus(&shifted, field as i128));
                assign(target, "", values[field].clone())
            });
            let mut stores = Vec::from(stores);
            if this.chance(25) {
                stores.reverse();
            }
            if this.chance(30) {
                let target = index(rows.from.clone(), plus(&start, this.random.i128(0..3)));
                stores.insert(this.random.usize(..3), assign(target, "+", this.pick(&values)));
            }
            [body, stores].concat()
        })
    }

    fn twin_values(&mut self, rows: &Rows, start: &Node, depth: u32) -> [Node; 2] {
        let Some(below) = depth.checked_sub(1) else {
            if self.chance(15) {
                return [0, 1].map(|_| number(&F64, self.random.i128(1..5)));
            }
            let array = self.pick(&[&rows.from, &rows.to]);
            let fields = self.pick(&[[0, 1], [0, 1], [0, 1], [0, 1], [0, 1], [1, 0], [1, 2], [0, 0]]);
            return fields.map(|field| index(array.clone(), plus(start, field)));
        };
        let ([a, b], [c, d]) = (self.twin_values(rows, start, below), self.twin_values(rows, start, below));
        let [low, high] =
            self.pick(&[["+", "+"], ["-", "-"], ["*", "*"], ["/", "/"], ["-", "+"], ["+", "-"]]);
        let (b, d) = if self.chance(20) { (d, b) } else { (b, d) };
        [binary(a, low, c), binary(b, high, d)]
    }

    /// As in a knapsack: an element is replaced if one at some distance gives a better value.
    fn improvements(&mut self, rows: &Rows, round: &Node) -> Node {
        let distance = match self.chance(30) {
            true => integer(&I64, self.pick(&[0, 1, 2, 4, 9])),
            false => binary(round.clone(), "*", integer(&I64, self.pick(&[1, 1, 2, 8]))),
        };
        let (start, one) = (integer(&I64, 0), integer(&I64, 1));
        let (end, is_backward) = (binary(rows.width.clone(), "-", distance.clone()), self.chance(50));
        self.counted_loop(start, end.clone(), |this, step| {
            let low = if is_backward { binary(binary(end, "-", one), "-", step) } else { step };
            let mut places = [binary(low.clone(), "+", distance), low];
            this.random.shuffle(&mut places);
            let [to, from] = places;
            let target = index(rows.to.clone(), to);
            let offer = binary(index(rows.from.clone(), from), "+", number(&target.ty, 3));
            let test = binary(offer.clone(), this.pick(&COMPARISONS), target.clone());
            let store = assign(target, "", offer);
            vec![if this.chance(70) { Kind::If.statement([test, block([store])]) } else { store }]
        })
    }

    /// Indices of the form `k * step + offset`, where the step or the offset may be known only at run time.
    fn strides(&mut self, rows: &Rows, round: &Node) -> Node {
        let count = binary(plus(&rows.width, -3), "/", integer(&I64, 3));
        let start = integer(&I64, self.pick(&[0, 0, 1]));
        self.counted_loop(start, count, |this, k| {
            let [to, from] = [&rows.to, &rows.from].map(|array| {
                let step = this.pick(&[integer(&I64, 1), integer(&I64, 3), integer(&I64, 3), round.clone()]);
                let along = binary(k.clone(), "*", step);
                let at = match this.random.u8(..3) {
                    0 => along,
                    1 => binary(plus(&rows.width, -1), "-", along),
                    _ => binary(round.clone(), "+", along),
                };
                index(array.clone(), at)
            });
            let value = binary(from, "+", cast(&to.ty, k));
            vec![assign(to, this.pick(&["", "+"]), value)]
        })
    }
}
