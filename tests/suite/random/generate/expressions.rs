//! Random expressions of a given type, with effects and traps inside their operands.

use std::rc::Rc;

use super::{Access, Generator, Signature};
use crate::random::tree::{
    COMPARISONS, I64, Kind, Name, Node, SHIFTS, Type, U8, assign, binary, cast, index, integer, length,
};

/// What a place is wanted for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Read,
    Write,
    /// A pointer that stays valid for as long as the variable lives.
    Address,
}

impl Generator {
    pub(super) fn expression(&mut self, ty: &Type, depth: u32) -> Node {
        let Some(below) = depth.checked_sub(1) else { return self.leaf(ty) };
        let made = match self.random.u8(..20) {
            0 => {
                let test = self.expression(&Type::Bool, below);
                Some(Kind::Choose.of(ty, [test, self.expression(ty, below), self.expression(ty, below)]))
            }
            1 => self.place_of(ty, Purpose::Write, below).map(|target| self.assignment(target, below)),
            2 | 3 => self.call(ty, below),
            4 if self.chance(30) => {
                let list = self.place_of(&Type::List(Rc::new(ty.clone())), Purpose::Address, 0);
                list.map(|list| Kind::Pop.of(ty, [list]))
            }
            5..8 => self.place_of(ty, Purpose::Read, depth),
            _ => None,
        };
        made.unwrap_or_else(|| self.operation(ty, below))
    }

    fn leaf(&mut self, ty: &Type) -> Node {
        let place = self.chance(85).then(|| self.place_of(ty, Purpose::Read, 0)).flatten();
        place.unwrap_or_else(|| match self.place(Purpose::Read, 0, &Type::is_number) {
            Some(other) if ty.is_number() && self.chance(60) => cast(ty, other),
            _ => self.literal(ty),
        })
    }

    fn operation(&mut self, ty: &Type, depth: u32) -> Node {
        match ty {
            Type::Bool => self.test(depth),
            Type::Signed(_) | Type::Unsigned(_) | Type::Float(_) | Type::Bits(_) => {
                match self.random.u8(..10) {
                    0 => {
                        let operator = if let Type::Float(_) = ty { "-" } else { self.pick(&["-", "~"]) };
                        Kind::Unary(operator).of(ty, [self.expression(ty, depth)])
                    }
                    1 | 2 => self.conversion(ty, depth),
                    _ => {
                        let (left, operator) = (self.expression(ty, depth), self.operator(ty));
                        binary(left, operator, self.right_operand(ty, operator, depth))
                    }
                }
            }
            Type::Enum if !self.frame.is_pure => {
                let mask = integer(&I64, self.pick(&[1, 1, 2, 3]));
                let value = binary(self.expression(&I64, depth), "&", mask);
                cast(ty, Kind::Opaque.of(&I64, [value]))
            }
            Type::Char | Type::Enum => self.leaf(ty),
            Type::Text | Type::List(_) => self.sequence(ty, depth),
            _ => self.build(ty, |this, member| this.expression(member, depth.min(1))),
        }
    }

    pub(super) fn operator(&mut self, ty: &Type) -> &'static str {
        match ty {
            Type::Float(_) => self.pick(&["+", "+", "-", "*", "*", "/"]),
            _ if self.chance(55) => self.pick(&["+", "+", "-", "*", "^"]),
            _ => self.pick(&["/", "%", "&", "&", "|", "<<", ">>", ">>", ">>>", "nand", "nor"]),
        }
    }

    fn right_operand(&mut self, ty: &Type, operator: &str, depth: u32) -> Node {
        if SHIFTS.contains(&operator) {
            let count = self.integer_type();
            return if self.chance(60) { self.shift_count(ty) } else { self.expression(&count, depth) };
        }
        let operand = if self.chance(30) { self.literal(ty) } else { self.expression(ty, depth) };
        match operand.kind {
            _ if !matches!(operator, "/" | "%") || matches!(ty, Type::Float(_)) => operand,
            Kind::Integer(value) if value != 0 => operand,
            Kind::Variable(Name::Local(_)) if ty.is_integer() && self.chance(25) => operand,
            _ => binary(operand, "|", integer(ty, 1)),
        }
    }

    pub(super) fn shift_count(&mut self, ty: &Type) -> Node {
        integer(&I64, self.random.u32(..ty.width() + 2).into())
    }

    fn conversion(&mut self, ty: &Type, depth: u32) -> Node {
        if let Type::Bits(width @ 2..) = *ty
            && self.chance(50)
        {
            let low = self.random.u32(1..width);
            let halves = [width - low, low].map(|width| self.expression(&Type::Bits(width), depth));
            return Kind::Binary("@").of(ty, halves);
        }
        let source = match self.any_type() {
            Type::Text | Type::List(_) if self.chance(70) => {
                let list = self.place(Purpose::Read, 0, &|ty| matches!(ty, Type::Text | Type::List(_)));
                return list.map_or_else(|| self.leaf(ty), |list| cast(ty, length(&list)));
            }
            source @ (Type::Bool | Type::Char | Type::Enum | Type::Bits(_)) if ty.is_integer() => source,
            source if source.is_number() && ty.is_number() => source,
            _ => self.integer_type(),
        };
        let is_weaker = match (&source, ty) {
            (Type::Unsigned(from), Type::Unsigned(to) | Type::Signed(to))
            | (Type::Signed(from), Type::Signed(to))
            | (Type::Float(from), Type::Float(to)) => from < to,
            _ => source.is_integer() && matches!(ty, Type::Float(_)),
        };
        if is_weaker { Kind::Widen } else { Kind::Cast }.of(ty, [self.expression(&source, depth)])
    }

    fn test(&mut self, depth: u32) -> Node {
        let ty = self.any_type();
        match self.random.u8(..10) {
            0 => Kind::Unary("!").of(&Type::Bool, [self.test(depth)]),
            1 | 2 if depth > 0 => {
                binary(self.test(depth - 1), self.pick(&["&&", "||"]), self.test(depth - 1))
            }
            _ => {
                let is_ordered = ty.is_number() || matches!(ty, Type::Text | Type::Char | Type::Bits(_));
                let operator = self.pick(&COMPARISONS[..if is_ordered { 6 } else { 2 }]);
                binary(self.expression(&ty, depth), operator, self.expression(&ty, 0))
            }
        }
    }

    fn sequence(&mut self, ty: &Type, depth: u32) -> Node {
        match (self.random.u8(..6), ty) {
            (0 | 1, _) => binary(self.expression(ty, depth), "@", self.expression(ty, depth)),
            (2, _) => {
                let whole = self.leaf(ty);
                let start = integer(&I64, self.pick(&[0, 0, 1]));
                let end = if self.chance(80) { length(&whole) } else { self.small(depth) };
                Kind::Slice.of(ty, [whole, start, end])
            }
            (3, Type::List(element)) => {
                let count = binary(self.small(0), "+", integer(&I64, self.pick(&[1, 1, 1, 2, 9, -1])));
                Kind::Repeat.of(ty, [self.expression(element, depth), count])
            }
            (_, Type::List(_)) => self.build(ty, |this, element| this.expression(element, depth.min(1))),
            _ => {
                let number = self.number_type();
                binary(self.expression(ty, depth), "+", self.leaf(&number))
            }
        }
    }

    /// An `i64` from 0 to 7.
    pub(super) fn small(&mut self, depth: u32) -> Node {
        binary(self.expression(&I64, depth), "&", integer(&I64, self.pick(&[1, 3, 7])))
    }

    pub(super) fn assignment(&mut self, target: Node, depth: u32) -> Node {
        let ty = target.ty.clone();
        match ty {
            Type::Bits(width @ 2..) if self.chance(40) => {
                let low = self.random.u32(..width - 1);
                let part = Type::Bits(self.random.u32(1..=width - low));
                assign(Kind::BitRange(low).of(&part, [target]), "", self.expression(&part, depth))
            }
            Type::Text | Type::List(_) if self.chance(50) => assign(target, "@", self.expression(&ty, depth)),
            _ if (ty.is_number() || matches!(ty, Type::Bits(_))) && self.chance(60) => {
                let operator = Some(self.operator(&ty)).filter(|name| !name.starts_with('n')).unwrap_or("+");
                assign(target, operator, self.right_operand(&ty, operator, depth))
            }
            _ => assign(target, "", self.expression(&ty, depth)),
        }
    }

    pub(super) fn place_of(&mut self, ty: &Type, purpose: Purpose, depth: u32) -> Option<Node> {
        self.place(purpose, depth, &|found| found == ty)
    }

    /// A variable, or a part of one, of a type that is `wanted`.
    pub(super) fn place(
        &mut self,
        purpose: Purpose,
        depth: u32,
        wanted: &dyn Fn(&Type) -> bool,
    ) -> Option<Node> {
        let allows = |access, ty: &Type| match purpose {
            Purpose::Read => true,
            Purpose::Write => access != Access::Read || ty.is_pointer(),
            Purpose::Address => access == Access::Memory || ty.is_pointer(),
        };
        let roots = self.variables.iter().filter(|variable| allows(variable.access, &variable.node.ty));
        let roots: Vec<_> =
            roots.map(|root| &root.node).filter(|root| leads_to(&root.ty, purpose, wanted)).collect();
        let mut place = Node::clone(self.random.choice(roots)?);
        loop {
            let members = members(&place.ty, purpose).into_iter().enumerate();
            let ways: Vec<_> = members.filter(|(_, member)| leads_to(member, purpose, wanted)).collect();
            if ways.is_empty() || !place.ty.is_pointer() && wanted(&place.ty) && self.chance(40) {
                return Some(place);
            }
            let (at, member) = self.pick(&ways);
            place = match place.ty {
                Type::Pointer(_) => Kind::Follow.of(&member, [place]),
                Type::Struct(_) => Kind::Field(at).of(&member, [place]),
                _ => {
                    let at = self.subscript(&place, depth);
                    index(place, at)
                }
            };
        }
    }

    /// Most often in bounds.
    fn subscript(&mut self, array: &Node, depth: u32) -> Node {
        let last = |array| binary(length(array), "-", integer(&I64, 1));
        let is_plain = matches!(array.kind, Kind::Variable(_));
        match (&array.ty, depth.checked_sub(1)) {
            (&Type::Fixed(_, count), None) => integer(&I64, self.random.usize(..count) as i128),
            (&Type::Fixed(_, count), Some(below)) => {
                let modulus = integer(&U8, count as i128 + i128::from(self.chance(10)));
                binary(self.expression(&U8, below), "%", modulus)
            }
            (_, Some(below)) if is_plain && self.chance(85) => {
                binary(cast(&I64, self.expression(&U8, below)), "%", length(array))
            }
            (_, Some(below)) if self.chance(40) => self.small(below),
            _ if is_plain && self.chance(40) => last(array),
            _ => integer(&I64, 0),
        }
    }

    pub(super) fn call(&mut self, result: &Type, depth: u32) -> Option<Node> {
        if self.frame.recursion.as_ref().is_some_and(|(own, _)| own.result == *result) && self.chance(40) {
            return self.recursive_call(depth);
        }
        let suits = |callee: &&Signature| callee.result == *result && (callee.is_pure || !self.frame.is_pure);
        let callees: Vec<_> = self.functions.iter().filter(suits).cloned().collect();
        let callee = self.pick_any(&callees)?;
        self.call_of(&callee, depth)
    }

    pub(super) fn recursive_call(&mut self, depth: u32) -> Option<Node> {
        let (own, remaining) = self.frame.recursion.clone()?;
        let mut call = self.call_of(&own, depth)?;
        call.children[..2].clone_from_slice(&[own.callee, remaining]);
        Some(call)
    }

    /// Nothing, if there is no variable for a pointer parameter to point to.
    pub(super) fn call_of(&mut self, signature: &Signature, depth: u32) -> Option<Node> {
        let callee = signature.callee.clone();
        let mut children = vec![if self.chance(40) { self.hide(callee) } else { callee }];
        for (at, ty) in signature.parameters.iter().enumerate() {
            children.push(match ty {
                _ if at == 0 && signature.is_recursive => self.small(0),
                Type::Pointer(target) => Kind::Address.of(ty, [self.place_of(target, Purpose::Address, 0)?]),
                Type::Cursor(_) => return None,
                _ => self.expression(ty, depth.min(1)),
            });
        }
        Some(Kind::Call.of(&signature.result, children))
    }
}

/// The types one step inside. A string's bytes are only read, which keeps them printable.
fn members(ty: &Type, purpose: Purpose) -> Vec<Type> {
    match ty {
        Type::Struct(shape) => shape.variants[0].clone(),
        Type::Pointer(inner) | Type::Fixed(inner, _) => vec![Type::clone(inner)],
        Type::List(element) if purpose != Purpose::Address => vec![Type::clone(element)],
        Type::Text if purpose == Purpose::Read => vec![U8],
        _ => vec![],
    }
}

fn leads_to(ty: &Type, purpose: Purpose, wanted: &dyn Fn(&Type) -> bool) -> bool {
    !ty.is_pointer() && wanted(ty)
        || members(ty, purpose).iter().any(|member| leads_to(member, purpose, wanted))
}
