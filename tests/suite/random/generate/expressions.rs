//! Random expressions of a given type, with effects and traps inside their operands.

use super::Generator;
use super::places::Purpose;
use super::scenes::Supply;
use crate::model::SHIFTS;
use crate::random::tree::{Kind, Name, Node, assign, binary, cast, integer, length};
use crate::random::types::{I64, Type, U8};

impl Generator {
    pub(super) fn expression(&mut self, ty: &Type, depth: u32) -> Node {
        let Some(below) = depth.checked_sub(1) else { return self.leaf(ty) };
        let made = match self.random.u8(..24) {
            0 => {
                let test = self.expression(&Type::Bool, below);
                let otherwise = if !ty.is_vector() && self.chance(4) {
                    if self.chance(50) {
                        self.fatal_call(ty)
                    } else {
                        Kind::Panic.of(ty, [self.literal(&Type::Text)])
                    }
                } else {
                    self.expression(ty, below)
                };
                Some(Kind::Choose.of(ty, [test, self.expression(ty, below), otherwise]))
            }
            1 => self.place_of(ty, Purpose::Write, below).map(|target| self.assignment(target, below)),
            2 | 3 => self.call(ty, below),
            4 => self.place_of(&Type::list(ty), Purpose::Write, 0).map(|list| Kind::Pop.of(ty, [list])),
            5..8 => self.place_of(ty, Purpose::Read, depth),
            8 => self.map_query(ty, below).or_else(|| self.library_call(ty, below)),
            9..12 if !ty.is_number() && !ty.is_vector() && self.chance(50) => self.library_call(ty, below),
            22 if ty.is_printable() => self.leaving_value(&Supply::default(), ty, below),
            23 if self.chance(30) => self.lambda_value(&Supply::default(), ty),
            _ => None,
        };
        made.unwrap_or_else(|| self.operation(ty, below))
    }

    pub(super) fn leaf(&mut self, ty: &Type) -> Node {
        let place = self.chance(85).then(|| self.place_of(ty, Purpose::Read, 0)).flatten();
        place.unwrap_or_else(|| match self.place(Purpose::Read, 0, &Type::is_number) {
            Some(other) if ty.is_number() && self.chance(60) => cast(ty, other),
            _ => self.literal(ty),
        })
    }

    fn operation(&mut self, ty: &Type, depth: u32) -> Node {
        match ty {
            Type::Bool => self.test(depth),
            Type::Signed(_) | Type::Unsigned(_) | Type::Float(_) => match self.random.u8(..10) {
                0 => {
                    let operators = &["-", "-", "+", "~", "~"][..if ty.is_integer() { 5 } else { 3 }];
                    Kind::Unary(self.pick(operators)).of(ty, [self.expression(ty, depth)])
                }
                1 | 2 => self.conversion(ty, depth),
                _ => {
                    let (left, operator) = (self.expression(ty, depth), self.operator(ty));
                    binary(left, operator, self.right_operand(ty, operator, depth))
                }
            },
            &Type::Bits(width) => self.vector(width, depth + 1),
            Type::Char | Type::Enum(_) => self.checked_cast(ty, depth),
            Type::Text | Type::List(_) => self.sequence(ty, depth),
            Type::Function(..) | Type::Pointer(_) | Type::Map(..) => self.leaf(ty),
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
            return self.any_shift_count(ty, depth);
        }
        let operand = match self.random.u8(..20) {
            0..7 => self.constant_operand(ty, operator),
            7 | 8 if ty.is_number() => self.untyped(ty, depth),
            _ => self.expression(ty, depth),
        };
        if matches!(ty, Type::Float(_)) { operand } else { self.seldom_zero(operator, operand) }
    }

    pub(super) fn constant_operand(&mut self, ty: &Type, operator: &str) -> Node {
        match operator {
            _ if SHIFTS.contains(&operator) => self.shift_count(ty),
            "/" | "%" if ty.is_integer() => self.divisor(ty),
            _ => self.literal(ty),
        }
    }

    /// An operation on literals, which takes its type from its context as a whole.
    fn untyped(&mut self, ty: &Type, depth: u32) -> Node {
        let (left, operator) = (self.literal(ty), self.operator(ty));
        let right = if SHIFTS.contains(&operator) {
            self.any_shift_count(ty, depth)
        } else {
            self.constant_operand(ty, operator)
        };
        let whole = binary(left, operator, right);
        if ty.is_integer() && self.chance(30) { Kind::Unary("~").of(ty, [whole]) } else { whole }
    }

    /// Keeps most divisions from trapping.
    pub(super) fn seldom_zero(&mut self, operator: &str, operand: Node) -> Node {
        match operand.kind {
            _ if !matches!(operator, "/" | "%") => operand,
            Kind::Integer(value) if value != 0 => operand,
            Kind::Variable(Name::Local(_)) if self.chance(25) => operand,
            _ if operand.ty.is_integer() => {
                let one = integer(&operand.ty, 1);
                binary(operand, "|", one)
            }
            _ => Kind::Binary("|").sized([operand, integer(&Type::Bits(1), 1)]),
        }
    }

    pub(super) fn shift_count(&mut self, ty: &Type) -> Node {
        integer(&I64, self.random.u32(..ty.width() + 2).into())
    }

    pub(super) fn any_shift_count(&mut self, ty: &Type, depth: u32) -> Node {
        let count = match *ty {
            _ if self.chance(60) => return self.shift_count(ty),
            Type::Bits(width) if self.chance(60) => Type::Bits(width.ilog2() + 1),
            _ => self.integer_type(),
        };
        self.expression(&count, depth)
    }

    fn conversion(&mut self, ty: &Type, depth: u32) -> Node {
        let source = match self.any_type() {
            Type::Text | Type::List(_) if self.chance(70) => {
                let list = self.place(Purpose::Read, 0, &|ty| ty.element().is_some());
                return list.map_or_else(|| self.leaf(ty), |list| cast(ty, length(&list)));
            }
            source @ (Type::Struct(..) | Type::Fixed(..)) if source.layout().is_some() => {
                return cast(ty, Kind::SizeOf(source).of(&I64, []));
            }
            source @ (Type::Bool | Type::Char | Type::Enum(_) | Type::Bits(_)) if ty.is_integer() => source,
            source if source.is_number() => source,
            _ => self.integer_type(),
        };
        let is_weaker = match (&source, ty) {
            (Type::Float(from), Type::Float(to)) => from < to,
            (Type::Char, _) => *ty == Type::Unsigned(32),
            _ => {
                source.is_integer() && source != *ty && (!ty.is_integer() || ty.model().holds(source.model()))
            }
        };
        if is_weaker { Kind::Widen } else { Kind::Cast }.of(ty, [self.expression(&source, depth)])
    }

    /// A cast to a `char` or an enum, of a number at or just past one that it has.
    fn checked_cast(&mut self, ty: &Type, depth: u32) -> Node {
        let source = self.pick(&[I64, I64, Type::Signed(32), Type::Unsigned(32), Type::Unsigned(64)]);
        let value = cast(&source, self.expression(ty, depth));
        let step = if self.chance(35) { cast(&source, self.test(0)) } else { integer(&source, 0) };
        let sum = binary(value, "+", step);
        cast(ty, self.hide(sum))
    }

    fn sequence(&mut self, ty: &Type, depth: u32) -> Node {
        match (self.random.u8(..6), ty) {
            (0 | 1, _) => binary(self.expression(ty, depth), "@", self.expression(ty, depth)),
            (2, _) => {
                let is_like = |other: &Type| {
                    other == ty
                        || *ty != Type::Text && *other != Type::Text && other.element() == ty.element()
                };
                let whole = self.place(Purpose::Read, 0, &is_like).unwrap_or_else(|| self.literal(ty));
                let start = integer(&I64, self.pick(&[0, 0, 1]));
                let end = if self.chance(80) { length(&whole) } else { self.small(depth) };
                Kind::Slice.of(ty, [whole, start, end])
            }
            (3, Type::Text) => cast(ty, self.expression(&Type::list(&U8), depth)),
            (4, Type::List(element)) if **element == U8 => cast(ty, self.expression(&Type::Text, depth)),
            (3, Type::List(element)) => {
                let count = binary(self.small(0), "+", integer(&I64, self.pick(&[1, 1, 1, 2, 9, -1])));
                Kind::Repeat.of(ty, [self.expression(element, depth), count])
            }
            (_, Type::List(_)) => self.build(ty, |this, element| this.expression(element, depth.min(1))),
            _ => {
                let shown = self.any_type();
                binary(self.expression(ty, depth), "+", self.expression(&shown, depth.min(1)))
            }
        }
    }

    /// An `i64` from 0 to 7.
    pub(super) fn small(&mut self, depth: u32) -> Node {
        binary(self.expression(&I64, depth), "&", integer(&I64, self.pick(&[1, 3, 7])))
    }

    /// It has the target's type.
    pub(super) fn assignment(&mut self, target: Node, depth: u32) -> Node {
        let ty = target.ty.clone();
        match ty {
            Type::Text if self.chance(20) => {
                let shown = self.any_type();
                assign(target, "+", self.leaf(&shown))
            }
            Type::Text | Type::List(_) if self.chance(50) => assign(target, "@", self.expression(&ty, depth)),
            Type::Char if self.chance(40) => assign(target, self.pick(&["+", "-"]), cast(&U8, self.small(0))),
            _ if (ty.is_number() || ty.is_vector()) && self.chance(60) => {
                let operator = Some(self.operator(&ty)).filter(|name| !name.starts_with('n')).unwrap_or("+");
                assign(target, operator, self.right_operand(&ty, operator, depth))
            }
            _ => assign(target, "", self.expression(&ty, depth)),
        }
    }
}
