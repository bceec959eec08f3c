//! Counted loops in every form, and the element-wise ones that an optimiser versions, unrolls and vectorises.
//!
//! A kernel is a function of arrays, a count and a scalar, with such loops. Its callers pass arrays that are
//! separate, shared, identical or overlapping, and now and then too short.

use std::rc::Rc;

use super::places::Purpose;
use super::{Access, Generator, Signature};
use crate::model::{COMPARISONS, SHIFTS};
use crate::random::tree::{
    Kind, Name, Node, Storage, assign, binary, block, cast, in_out, index, integer, length, number,
};
use crate::random::types::{I64, Type};

/// How much longer than the span an array usually is, which leaves room for offsets.
const SLACK: usize = 4;

/// What the body of an element-wise loop works on.
struct Lanes {
    arrays: Vec<Node>,
    counter: Node,
    /// The least and greatest offset from the counter that should be in bounds.
    offsets: (i128, i128),
}

impl Generator {
    /// A loop over about `start..end`, upward or downward.
    pub(super) fn counted_loop(
        &mut self,
        start: Node,
        end: Node,
        body: impl FnOnce(&mut Self, Node) -> Vec<Node>,
    ) -> Node {
        let ty = start.ty.clone();
        let one = integer(&ty, 1);
        let stride = integer(&ty, self.pick(&[1, 1, 1, 1, 1, 2, 3]));
        self.scoped(|this| {
            let form = this.random.u8(..17);
            if form < 9 {
                let counter = this.bind(&ty, Access::Read);
                let body = body(this, this.newest());
                return Kind::Range.statement([counter, start, end, block(body)]);
            }
            let (first, test, limit, step) = match form {
                9 => (binary(end, "-", one.clone()), ">=", start, ("-", stride)),
                10 => (start, "<=", binary(end, "-", one.clone()), ("+", stride)),
                11 => (start, "!=", end, ("+", one.clone())),
                12 => (end, ">", start, ("-", one.clone())),
                _ => (start, "<", end, ("+", stride)),
            };
            let declaration = this.declare(Name::Local, Storage::Variable, first);
            let counter = this.newest();
            if this.chance(90) {
                this.variables.last_mut().expect("the counter").access = Access::Read;
            }
            let (test, step) =
                (binary(counter.clone(), test, limit), assign(counter.clone(), step.0, step.1));
            let body = body(this, counter);
            let body = match form {
                12 => [vec![step], body].concat(),
                13 => [body, vec![step]].concat(),
                14 => {
                    let done = Kind::Unary("!").of(&Type::Bool, [test]);
                    let leave = Kind::If.statement([done, block([Kind::Break.statement([])])]);
                    let body = block([vec![leave], body, vec![step]].concat());
                    return block([declaration, Kind::While.statement([integer(&Type::Bool, 1), body])]);
                }
                _ => return Kind::For.statement([declaration, test, step, block(body)]),
            };
            block([declaration, Kind::While.statement([test, block(body)])])
        })
    }

    fn long_array(&mut self, is_fixed: bool, element: &Type) -> Node {
        let (element, mut count) = (Rc::new(element.clone()), self.span + SLACK);
        if !is_fixed && self.chance(12) {
            count = self.random.usize(count / 2..count + 9);
        }
        let elements = self.several(count, count, |this| this.literal(&element));
        Kind::Build(0).of(&if is_fixed { Type::Fixed(element, count) } else { Type::List(element) }, elements)
    }

    fn lane_type(&mut self) -> Type {
        let at = usize::from(self.chance(15));
        self.palette[at].clone()
    }

    pub(super) fn kernel_items(&mut self) -> Vec<Node> {
        let mut items = self.several(0, 2, |this| {
            let (is_fixed, element) = (this.chance(65), this.lane_type());
            let value =
                if this.chance(80) { this.long_array(is_fixed, &element) } else { this.literal(&element) };
            this.declare(this.item_role(), Storage::Variable, value)
        });
        self.is_in_module &= self.chance(50);
        items.extend(self.several(1, 2, Self::kernel));
        items
    }

    fn kernel(&mut self) -> Node {
        // A cursor into a list would dangle if the kernel could also reach the list through a pointer.
        let has_cursors = !self.is_safe && self.chance(45);
        let mut parameters = self.several(1, 3, |this| {
            let element = Rc::new(this.lane_type());
            let array = if this.chance(20) {
                Type::Fixed(element.clone(), this.span + SLACK)
            } else {
                Type::List(element.clone())
            };
            match (this.chance(55), has_cursors) {
                (true, true) => Type::Cursor(element),
                (true, false) if this.is_safe || this.chance(25) => Type::in_out(&array),
                (true, false) => Type::Pointer(Rc::new(array)),
                (false, _) => array,
            }
        });
        parameters.extend([self.lane_type(), I64]);
        let (result, count) = (self.lane_type(), parameters.len());
        self.define(parameters, result.clone(), false, false, |this| {
            this.variables.last_mut().expect("the count").access = Access::Read;
            let own = &this.variables[this.variables.len() - count..];
            let copies = own.iter().filter(|variable| variable.access == Access::Memory);
            let copies: Vec<_> = copies.map(|variable| variable.node.clone()).collect();
            let first = this.literal(&result);
            let mut body = vec![this.local(first)];
            let total = this.newest();
            let most = this.pick(&[1, 1, 2]);
            body.extend(this.several(1, most, Self::repeated_element_loop).into_iter().flatten());
            body.extend([Kind::Print.statement(copies), Kind::Return.statement([total])]);
            body
        })
    }

    fn repeated_element_loop(&mut self) -> Option<Node> {
        if self.chance(85) {
            return self.element_loop();
        }
        let rounds = integer(&I64, self.random.i128(1..4));
        Some(self.counted_loop(integer(&I64, 0), rounds, |this, _| Vec::from_iter(this.element_loop())))
    }

    pub(super) fn kernel_calls(&mut self) -> Vec<Node> {
        let mut body = vec![];
        for kernel in self.functions.clone() {
            for _ in 0..self.random.u8(1..=2) {
                let call = self.kernel_call(&kernel, &mut body);
                body.push(Kind::Print.statement([call]));
            }
        }
        body.extend(self.several(3, 7, Self::row_loop));
        body
    }

    /// Declares in `body` the arrays that the call needs.
    fn kernel_call(&mut self, kernel: &Signature, body: &mut Vec<Node>) -> Node {
        let callee = kernel.callee.clone();
        let mut children = vec![if self.chance(60) { self.hide(callee) } else { callee }];
        for ty in &kernel.parameters[..kernel.parameters.len() - 1] {
            children.push(match ty {
                Type::Cursor(element) => {
                    let array = self.array_argument(&Type::List(element.clone()), body);
                    Kind::Address.of(ty, [index(array, integer(&I64, self.pick(&[0, 0, 1, 2])))])
                }
                Type::Pointer(array) => Kind::Address.of(ty, [self.array_argument(array, body)]),
                Type::InOut(array) => in_out(self.array_argument(array, body)),
                Type::List(_) | Type::Fixed(..) => self.array_argument(ty, body),
                _ => self.input(ty),
            });
        }
        let count = match self.random.u8(..12) {
            0 => self.random.i128(-1..3),
            1 => (self.span + SLACK) as i128 + self.random.i128(0..40),
            2 | 3 => self.random.usize(..self.span) as i128,
            _ => self.span as i128,
        };
        children.push(self.hide(integer(&I64, count)));
        Kind::Call.of(kernel.result(), children)
    }

    /// A local: one that is there, a new copy that shares its storage, or a new array.
    fn array_argument(&mut self, ty: &Type, body: &mut Vec<Node>) -> Node {
        let known = self.place_of(ty, Purpose::Address, 0);
        let value = match known {
            Some(array) if matches!(array.kind, Kind::Variable(Name::Local(_))) && self.chance(55) => {
                return array;
            }
            Some(array) if self.chance(40) => array,
            _ => {
                let array = self.long_array(matches!(ty, Type::Fixed(..)), ty.element().expect("an array"));
                self.hide(array)
            }
        };
        body.push(self.local(value));
        self.newest()
    }

    pub(super) fn element_loop(&mut self) -> Option<Node> {
        let reach = |node: &Node| match &node.ty {
            Type::Pointer(array) => Kind::Follow.of(array, [node.clone()]),
            _ => node.clone(),
        };
        let is_usable = |node: &Node| node.ty != Type::Text && node.ty.element().is_some_and(Type::is_number);
        let writable =
            self.variables.iter().filter(|it| it.access != Access::Read || it.node.ty.is_pointer());
        let arrays: Vec<_> = writable.map(|variable| reach(&variable.node)).filter(is_usable).collect();
        let first = self.pick_any(&arrays)?;
        let offsets = (-self.pick(&[0, 0, 0, 1, 3]), self.pick(&[0, 0, 1, 2]));
        let count = self.variables.iter().rev().find(|it| it.access == Access::Read && it.node.ty == I64);
        let end = match count.map(|count| count.node.clone()) {
            Some(count) if first.ty.is_pointer() || self.chance(50) => count,
            _ if !first.ty.is_pointer() && self.chance(20) => return Some(self.each_element(first)),
            _ if offsets.1 == 0 => length(&first),
            _ => binary(length(&first), "-", integer(&I64, offsets.1)),
        };
        let ty = if self.chance(80) { I64 } else { self.integer_type() };
        Some(self.counted_loop(integer(&ty, -offsets.0), cast(&ty, end), |this, counter| {
            let lanes = Lanes { arrays, counter, offsets };
            let most = this.pick(&[1, 1, 2, 3]);
            this.several(1, most, |this| this.lane_statement(&lanes))
        }))
    }

    fn each_element(&mut self, array: Node) -> Node {
        self.scoped(|this| {
            let mut item = this.bind(&array.ty.element().expect("an array").clone(), Access::Read);
            let value = this.newest();
            this.name_in_place(&mut item, &array);
            let body = match item.kind {
                Kind::Refer(_) if this.chance(70) => Some(this.assignment(value, 1)),
                _ => this.reduction(|_, ty| cast(ty, value.clone())),
            };
            Kind::Each.statement([item, array, block(Vec::from_iter(body))])
        })
    }

    fn lane_statement(&mut self, lanes: &Lanes) -> Node {
        let depth = self.pick(&[0, 1, 1, 2, 2]);
        let made = match self.random.u8(..24) {
            0..7 => self.reduction(|this, ty| this.lane(lanes, ty, depth)),
            7..10 => {
                let test = self.lane_test(lanes, 0);
                let branch = |this: &mut Self| block([this.scoped(|this| this.lane_statement(lanes))]);
                Some(Kind::If.statement([vec![test], self.several(1, 2, branch)].concat()))
            }
            10 => {
                let exit = self.pick(&[Kind::Break, Kind::Continue]).statement([]);
                Some(Kind::If.statement([self.lane_test(lanes, 0), block([exit])]))
            }
            11 => self.statements(1, 0).pop(),
            _ => None,
        };
        made.unwrap_or_else(|| {
            let target = self.element(lanes);
            let value = self.lane(lanes, &target.ty, depth);
            assign(target, self.pick(&["", "", "", "+", "-", "*"]), value)
        })
    }

    /// Folds values into a scalar: a sum or the like, a minimum or maximum, or a count.
    fn reduction(&mut self, mut value: impl FnMut(&mut Self, &Type) -> Node) -> Option<Node> {
        let totals = self.variables.iter().filter(|it| it.access != Access::Read && it.node.ty.is_number());
        let totals: Vec<_> = totals.map(|variable| variable.node.clone()).collect();
        let total = self.pick_any(&totals)?;
        let (ty, order) = (total.ty.clone(), self.pick(&COMPARISONS[2..]));
        let value = value(self, &ty);
        let test = binary(value.clone(), order, total.clone());
        let guarded = |test, update| Kind::If.statement([test, block([update])]);
        Some(match self.random.u8(..10) {
            0 => guarded(test, assign(total, "", value)),
            1 => assign(total.clone(), "", Kind::Choose.of(&ty, [test, value, total])),
            2 => guarded(self.close_comparison(value), assign(total, "+", number(&ty, 1))),
            3 | 4 if ty.is_integer() => assign(total, self.pick(&["&", "|", "^", "^"]), value),
            _ => assign(total, self.pick(&["+", "+", "+", "+", "-", "*", ""]), value),
        })
    }

    fn element(&mut self, Lanes { arrays, counter, offsets }: &Lanes) -> Node {
        let (array, counter) = (self.pick(arrays), counter.clone());
        let constant = |value| integer(&counter.ty, value);
        let at = match (self.random.u8(..60), self.random.i128(offsets.0..=offsets.1)) {
            (0, _) => constant(1),
            (1, _) => binary(counter.clone(), self.pick(&["*", "/", "+", "-", "&"]), constant(2)),
            (2, _) if !array.ty.is_pointer() => {
                binary(binary(length(&array), "-", integer(&I64, 1)), "-", cast(&I64, counter))
            }
            (3, _) => binary(cast(&I64, counter), "+", self.small(0)),
            (_, offset @ 1..) => binary(counter.clone(), "+", constant(offset)),
            (_, offset @ ..=-1) => binary(counter.clone(), "-", constant(-offset)),
            _ => counter,
        };
        index(array, at)
    }

    fn lane_test(&mut self, lanes: &Lanes, depth: u32) -> Node {
        let left = self.element(lanes);
        if self.chance(30) {
            return self.close_comparison(left);
        }
        let right = self.lane(lanes, &left.ty, depth);
        binary(left, self.pick(&COMPARISONS), right)
    }

    /// An expression without effects, of elements, scalars and the counter.
    fn lane(&mut self, lanes: &Lanes, ty: &Type, depth: u32) -> Node {
        let Some(below) = depth.checked_sub(1) else {
            let scalars: Vec<_> =
                self.variables.iter().map(|it| it.node.clone()).filter(|it| it.ty == *ty).collect();
            return match self.random.u8(..16) {
                0 | 1 => self.literal(ty),
                2 | 3 if !scalars.is_empty() => self.pick(&scalars),
                4 => cast(ty, lanes.counter.clone()),
                _ => cast(ty, self.element(lanes)),
            };
        };
        let (left, right) = (self.lane(lanes, ty, below), self.lane(lanes, ty, below));
        match (self.random.u8(..16), self.operator(ty)) {
            (0, _) => Kind::Choose.of(ty, [self.lane_test(lanes, 0), left, right]),
            (1, _) => {
                let test = binary(left.clone(), self.pick(&COMPARISONS[2..]), right.clone());
                Kind::Choose.of(ty, [test, left, right])
            }
            (2, _) => Kind::Unary(if ty.is_integer() { self.pick(&["-", "~"]) } else { "-" }).of(ty, [left]),
            (3, _) => {
                let other = self.number_type();
                cast(ty, self.lane(lanes, &other, depth))
            }
            (5, _) if self.chance(50) => {
                let name = self.pick(&["math::min", "math::max"]);
                Kind::Library(name).of(ty, [left, right])
            }
            (6, _) if self.chance(30) => {
                let name =
                    if ty.is_integer() { "math::abs" } else { self.pick(&["math::abs", "math::sqrt"]) };
                Kind::Library(name).of(ty, [left])
            }
            (4, _) if ty.is_integer() => cast(ty, self.lane_test(lanes, 0)),
            (..14, operator) if SHIFTS.contains(&operator) => binary(left, operator, self.shift_count(ty)),
            (_, operator @ ("/" | "%")) if ty.is_integer() => {
                let divisor = self.divisor(ty);
                binary(
                    left,
                    operator,
                    if right.kind == Kind::Index && self.chance(30) { right } else { divisor },
                )
            }
            (_, operator) => binary(left, operator, right),
        }
    }
}
