//! Calls of `std` and of C. `prelude.tct` declares the latter.

use super::Generator;
use super::places::Purpose;
use super::scenes::Supply;
use crate::random::tree::{Kind, Node, address, binary, block, cast, in_out, integer, length};
use crate::random::types::{F64, I32, I64, Type};

/// A function's name and the types of its arguments.
type Candidate = (&'static str, Vec<Type>);

impl Generator {
    pub(super) fn library_call(&mut self, result: &Type, depth: u32) -> Option<Node> {
        let mut candidates = self.in_std(result);
        if self.may_call_c() {
            candidates.extend(in_c(result));
        }
        if result.is_printable() && self.chance(15) {
            candidates.push(("array::last", vec![Type::list(result)]));
        }
        let (name, parameters) = self.pick_any(&candidates)?;
        let arguments: Vec<_> = parameters.iter().map(|ty| self.expression(ty, depth)).collect();
        Some(Kind::Library(name).of(result, arguments))
    }

    pub(super) fn may_call_c(&self) -> bool {
        !self.is_safe && !self.frame.is_pure
    }

    fn in_std(&mut self, result: &Type) -> Vec<Candidate> {
        let (any, integer, same) = (self.any_type(), self.integer_type(), result.clone());
        let each = |names: &[&'static str], parameters: &[&Type]| -> Vec<Candidate> {
            names.iter().map(|&name| (name, parameters.iter().copied().cloned().collect())).collect()
        };
        let special = match result {
            Type::Float(_) => {
                each(&["math::abs", "math::sqrt", "math::floor", "math::ceil", "math::round"], &[&same])
            }
            _ if result.is_integer() => {
                let counts = ["math::popcount", "math::leading_zeros", "math::trailing_zeros"];
                [
                    each(&["math::abs"], &[&same]),
                    each(&["math::rotate_left", "math::rotate_right"], &[&same, &integer]),
                    each(if *result == I64 { &counts } else { &[] }, &[&integer]),
                ]
                .concat()
            }
            Type::Text => [
                each(&["text::hex"], &[&integer]),
                each(&["text::to_upper"], &[&same]),
                each(&["text::join"], &[&Type::list(&any), &same]),
            ]
            .concat(),
            Type::Bool if any == Type::Text => each(&["text::contains", "text::starts_with"], &[&any, &any]),
            Type::Bool => each(&["hashes_agree"], &[&any, &any]),
            Type::List(_) if !result.mentions(Type::is_pointer) => each(&["distinct"], &[&same]),
            _ if *result == Type::option(&I64) => each(&["array::find"], &[&Type::list(&any), &any]),
            _ => vec![],
        };
        [special, each(if result.is_ordered() { &["math::min", "math::max"] } else { &[] }, &[&same, &same])]
            .concat()
    }

    /// A call that changes a variable.
    pub(super) fn library_statement(&mut self) -> Option<Node> {
        let array = self.place(Purpose::Write, 0, &|ty| ty.element().is_some());
        match array {
            Some(array) if array.ty.is_growable() && self.chance(20) => {
                Some(Kind::Library("array::truncate").statement([in_out(array), self.small(0)]))
            }
            Some(array) if self.chance(85) => {
                let last = binary(length(&array), "-", integer(&I64, 1));
                Some(self.rearrangement(array, [integer(&I64, 0), last]))
            }
            _ if !self.may_call_c() => None,
            _ => {
                let to = self.place(Purpose::Address, 0, &|ty| ty.layout().is_some())?;
                let from = self.place_of(&to.ty, Purpose::Address, 0)?;
                Some(Kind::Library("copy_bytes").statement([address(to), address(from)]))
            }
        }
    }

    /// `array::insert` or `array::remove`, at either end or in the middle.
    pub(super) fn insertion_or_removal(&mut self, supply: &Supply) -> Option<Node> {
        let array = supply.place(self, &|ty| matches!(ty, Type::List(_)) && ty.is_printable())?;
        let (item, count) = (array.ty.element()?.clone(), length(&array));
        let last = binary(count.clone(), "-", integer(&I64, 1));
        if self.chance(60) {
            let at = self.pick(&[integer(&I64, 0), binary(count.clone(), "/", integer(&I64, 2)), count]);
            return Some(Kind::Library("array::insert").statement([
                in_out(array),
                at,
                supply.value(self, &item, 0),
            ]));
        }
        let at = self.pick(&[integer(&I64, 0), last]);
        let removal = Kind::Library("array::remove").of(&item, [in_out(array), at]);
        let has_spare = binary(count, ">", integer(&I64, 1));
        Some(Kind::If.statement([has_spare, block(self.show(vec![removal]))]))
    }

    /// A call that puts the items of an array or a string in another order. It may swap those at `positions`.
    pub(super) fn rearrangement(&mut self, array: Node, positions: [Node; 2]) -> Node {
        let (element, is_list) = (array.ty.element().expect("an array"), matches!(array.ty, Type::List(_)));
        let name = match self.random.u8(..12) {
            0 if is_list && element.is_integer() && self.may_call_c() && self.is_addressable(&array) => {
                return Kind::Library("sort_with_qsort").statement([address(array)]);
            }
            0..3 if is_list && element.is_ordered() => "sort_descending",
            0..8 if element.is_ordered() => "array::sort",
            _ if self.chance(50) => "array::reverse",
            _ => {
                return Kind::Library("array::swap")
                    .statement([vec![in_out(array)], positions.into()].concat());
            }
        };
        Kind::Library(name).statement([in_out(array)])
    }

    /// Enough arguments, at times, that some go on the stack.
    pub(super) fn printf(&mut self) -> Node {
        let most = self.pick(&[2, 2, 12]);
        Kind::Printf.statement(self.several(1, most, |this| match this.any_type() {
            // By way of an integer, since the sign of a NaN is not defined.
            ty @ Type::Float(_) => binary(cast(&ty, this.leaf(&I32)), "/", Kind::Float(8.0).of(&ty, [])),
            ty if ty.is_integer() || ty == Type::Text => this.expression(&ty, 1),
            _ => this.leaf(&I64),
        }))
    }
}

fn in_c(result: &Type) -> Vec<Candidate> {
    match result {
        Type::Signed(32) => vec![("abs", vec![I32])],
        Type::Signed(64) => vec![("labs", vec![I64]), ("c_advance", vec![])],
        Type::Unsigned(64) => vec![("strlen", vec![Type::Text])],
        Type::Float(32) => vec![("fmodf", vec![result.clone(); 2])],
        Type::Float(64) => vec![("fmod", vec![F64; 2]), ("fma", vec![F64; 3])],
        Type::Text => vec![("through_snprintf", vec![I64])],
        _ => vec![],
    }
}
