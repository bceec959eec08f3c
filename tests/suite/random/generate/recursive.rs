//! Types that hold themselves, by way of a union.

use std::rc::Rc;

use super::Generator;
use crate::random::types::{Shape, Type};

impl Generator {
    pub(super) fn recursive_type(&mut self) -> Type {
        let arguments = Vec::from_iter(self.chance(25).then(|| self.any_type()));
        let is_plain = arguments.is_empty();
        let payload = if is_plain { self.payload() } else { Type::Parameter(0) };
        let first = self.shapes.len();
        let whole = if self.chance(35) {
            let mut fields = self.several(1, 2, |this| this.optional_link(is_plain));
            fields.push(payload);
            self.random.shuffle(&mut fields);
            self.declared(vec![fields], |shape| Type::Struct(shape, arguments))
        } else {
            let mut variants = self.several(1, 2, |this| {
                let mut members = this.several(1, 2, |this| this.link(is_plain));
                members.extend(this.chance(50).then(|| payload.clone()));
                members.extend(this.chance(10).then(|| Type::list(&Type::Itself)));
                this.random.shuffle(&mut members);
                members
            });
            if self.chance(10) {
                // Every variant holds the union, and only this one can end.
                variants = vec![vec![Type::Itself, payload], vec![Type::option(&Type::Itself)]];
            } else {
                variants.extend(
                    self.several(1, 2, |this| Vec::from_iter(this.chance(60).then(|| payload.clone()))),
                );
            }
            self.random.shuffle(&mut variants);
            self.declared(variants, |shape| Type::Union(shape, arguments))
        };
        for ty in &mut self.shapes[first..] {
            *ty = ty.within(&whole);
        }
        match self.random.u8(..10) {
            0 | 1 if matches!(whole, Type::Struct(..)) => Type::option(&whole),
            2 if is_plain => self.shapes[first].clone(),
            _ => whole,
        }
    }

    /// Often one with storage, whose release shows.
    fn payload(&mut self) -> Type {
        match self.random.u8(..4) {
            0 => Type::Text,
            1 => Type::list(&self.number_type()),
            _ => self.any_type(),
        }
    }

    /// A member that holds the type that is being declared.
    fn link(&mut self, is_plain: bool) -> Type {
        match self.random.u8(..10) {
            0 => Type::fixed(&Type::Itself, self.random.usize(1..=2)),
            1 | 2 => {
                let mut fields = vec![Type::Parameter(0), self.payload()];
                self.random.shuffle(&mut fields);
                let (shape, inner) = (self.wrapper(vec![fields], is_plain), vec![Type::Itself]);
                self.shapes.push(Type::Struct(shape.clone(), inner.clone()));
                Type::Struct(shape, inner)
            }
            3 | 4 => self.optional_link(is_plain),
            5 => Type::tuple(vec![self.payload(), Type::Itself]),
            _ => Type::Itself,
        }
    }

    /// The same, but it has a value without that type in it.
    fn optional_link(&mut self, is_plain: bool) -> Type {
        match self.random.u8(..10) {
            0 => Type::fixed(&Type::option(&Type::Itself), 2),
            1 => Type::result(Type::Itself, self.payload()),
            2..4 => {
                let mut variants = vec![vec![Type::Parameter(0)], vec![self.payload()]];
                self.random.shuffle(&mut variants);
                let ty = Type::Union(self.wrapper(variants, is_plain), vec![Type::Itself]);
                self.shapes.push(ty.clone());
                ty
            }
            _ => Type::option(&Type::Itself),
        }
    }

    /// A shape with one type parameter. For a plain type it is mostly written as a plain type too.
    fn wrapper(&mut self, variants: Vec<Vec<Type>>, is_plain: bool) -> Rc<Shape> {
        Rc::new(Shape { hides_arguments: is_plain && self.chance(70), ..self.shape(variants) })
    }
}
