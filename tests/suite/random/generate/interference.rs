//! Code that holds one part of an array while other code changes the array.
//!
//! A compiler leaves an operand where it lies for as long as it believes that nothing can change or move it, and
//! keeps what it has loaded for as long as it believes that no store reaches it. Each use here tests that belief.

use super::changes::{LEAST_LENGTH, Role, Subject};
use super::places::Purpose;
use super::{Access, Generator};
use crate::random::tree::{
    Kind, Name, Node, address, assign, binary, block, cast, field, follow, index, integer,
};
use crate::random::types::{I64, Type};

impl Generator {
    pub(super) fn interference(&mut self) -> Node {
        self.scoped(|this| {
            let mut body = vec![];
            let array = this.filled_array(&mut body);
            let indices = this.several(2, 3, |this| this.subject_index(&mut body));
            let spare = this.chance(30).then(|| this.local_in(&mut body, array.clone()));
            let fields = this.chance(75).then(|| this.two_fields(&array)).flatten();
            let views = [array.clone()].into_iter().chain(other_declaration(&array)).collect();
            let subject = Subject { views, indices, spare: spare.clone(), fields, is_pinned: false };
            if !this.is_safe && this.chance(40) {
                body.push(this.with_pointer(address(array.clone()), |this, pointer| {
                    let views = [&subject.views[..], &[follow(pointer)]].concat();
                    this.uses(&Subject { views, ..subject.clone() })
                }));
            } else {
                body.extend(this.uses(&subject));
            }
            body.push(Kind::Print.statement([vec![array], Vec::from_iter(spare)].concat()));
            block(body)
        })
    }

    /// One that is there already, a new variable, or a field of one.
    fn filled_array(&mut self, body: &mut Vec<Node>) -> Node {
        let is_suitable =
            |ty: &Type| matches!(ty, Type::Text | Type::List(_) | Type::Fixed(_, 2..)) && ty.is_printable();
        if let Some(array) = self.place(Purpose::Address, 0, &is_suitable).filter(|_| self.chance(40)) {
            let value = self.filling(&array.ty);
            body.push(assign(array.clone(), "", value));
            return array;
        }
        let ty = self.container_type();
        let value = self.filling(&ty);
        if self.chance(80) {
            return self.local_in(body, value);
        }
        let other = self.any_type();
        let record =
            Kind::Record(0).of(&self.record_of(vec![other.clone(), ty]), [self.literal(&other), value]);
        field(self.local_in(body, record), 1)
    }

    /// Nothing, unless the elements are structs with several. The first is seldom a number, which is never borrowed.
    fn two_fields(&mut self, array: &Node) -> Option<(usize, usize)> {
        let members = array.ty.element().filter(|ty| matches!(ty, Type::Struct(..)))?.members(0);
        let mut order = Vec::from_iter(0..members.len());
        self.random.shuffle(&mut order);
        if self.chance(80) {
            order.sort_by_key(|&at| members[at].is_number());
        }
        (order.len() > 1).then(|| (order[0], order[order.len() - 1]))
    }

    /// Two that are hidden are often equal, which the optimiser has to allow for.
    fn subject_index(&mut self, body: &mut Vec<Node>) -> Node {
        let at = integer(&I64, if self.chance(70) { 0 } else { LEAST_LENGTH - 1 });
        if self.chance(30) {
            return at;
        }
        let hidden = self.hide(at);
        self.local_in(body, hidden)
    }

    fn uses(&mut self, subject: &Subject) -> Vec<Node> {
        // The other uses often take an element's address, after which the optimiser assumes less.
        if self.chance(if subject.views[0].ty.mentions(Type::is_map) { 35 } else { 5 }) {
            return self.several(1, 3, |this| this.reads_between_stores(subject));
        }
        self.several(1, 3, |this| match this.random.u8(..20) {
            0..6 => this.held_operand(subject),
            6..8 => {
                let argument = this.part_of(subject, Role::Held);
                let argument = this.often_sliced(argument);
                this.changing_call(subject, Some(argument), 1)
            }
            8..10 => this.held_by_match(subject),
            10..14 => this.held_by_loop(subject),
            14..19 => this.reads_between_stores(subject),
            _ if this.is_safe => this.held_operand(subject),
            _ => this.lasting_pointer(subject),
        })
    }

    fn often_sliced(&mut self, held: Node) -> Node {
        if held.ty.element().is_some() && self.chance(40) { self.some_slice(held) } else { held }
    }

    /// An expression that changes the array, and gives an index.
    fn changing_index(&mut self, subject: &Subject) -> Node {
        if self.chance(70) {
            return self.changing_call(subject, None, 1);
        }
        let target = self.part_of(subject, Role::Changed);
        let operands = [self.literal(&target.ty), self.store(subject, target)];
        cast(&I64, self.comparison(operands))
    }

    fn held_operand(&mut self, subject: &Subject) -> Node {
        let large = self.part_where(subject, Role::Held, |ty| !ty.is_number());
        let (held, later) =
            (large.unwrap_or_else(|| self.part_of(subject, Role::Held)), self.changing_index(subject));
        let held = self.often_sliced(held);
        let ty = held.ty.clone();
        let form = self.random.u8(..10);
        if form < 4 {
            return Kind::Print.statement([held, later]);
        }
        if form < 5 {
            return Kind::Print.statement([index(self.pick(&subject.views), later)]);
        }
        let after = Kind::Choose.of(&ty, [cast(&Type::Bool, later), self.literal(&ty), held.clone()]);
        Kind::Print.statement([match ty {
            Type::List(_) | Type::Text if form < 8 => binary(held, "@", after),
            _ if form < 9 => self.comparison([held, after]),
            _ => Kind::Build(0).of(&Type::fixed(&ty, 2), [held, after]),
        }])
    }

    fn held_by_match(&mut self, subject: &Subject) -> Node {
        let held = self.part_of(subject, Role::Held);
        let held = self.often_sliced(held);
        self.unpack(held, |this, names| {
            [this.changes(subject, 1), vec![Kind::Print.statement(names)]].concat()
        })
    }

    fn held_by_loop(&mut self, subject: &Subject) -> Node {
        let inner = self
            .chance(50)
            .then(|| self.part_where(subject, Role::Held, |ty| ty.element().is_some()))
            .flatten();
        let held = inner.unwrap_or_else(|| self.pick(&subject.views));
        let held = self.often_sliced(held);
        self.scoped(|this| {
            let item = this.bind(held.ty.element().expect("an array"), Access::Read);
            let shown = Kind::Print.statement([this.newest()]);
            let mut body = [this.changes(subject, 1), vec![shown]].concat();
            this.random.shuffle(&mut body);
            Kind::Each.statement([item, held, block(body)])
        })
    }

    /// A loop that reads a part and stores to one like it. It seldom calls anything, which would make the
    /// optimiser forget what memory holds.
    fn reads_between_stores(&mut self, subject: &Subject) -> Node {
        let part = self
            .part_where(subject, Role::Held, Type::is_map)
            .unwrap_or_else(|| self.part_of(subject, Role::Held));
        self.scoped(|this| {
            let mut body = vec![];
            let is_whole = subject.views.contains(&part);
            let samples = this.several(2, 2, |this| {
                let value = if is_whole { this.filling(&part.ty) } else { this.literal(&part.ty) };
                this.local_in(&mut body, value)
            });
            let total = this.local_in(&mut body, integer(&I64, 0));
            let text = this.local_in(&mut body, Kind::Text(vec![]).of(&Type::Text, []));
            let rounds = this.hide(integer(&I64, 3));
            body.push(this.counted_loop(integer(&I64, 0), rounds, |this, _| {
                let target =
                    this.part_where(subject, Role::Held, |ty| *ty == part.ty).unwrap_or_else(|| part.clone());
                let stored = this.pick(&samples);
                let sample = if this.chance(70) { stored.clone() } else { this.pick(&samples) };
                let mut steps = vec![this.observation(part.clone(), sample, &total, &text)];
                steps.push(if this.chance(60) {
                    assign(target, "", stored)
                } else {
                    this.store(subject, target)
                });
                if this.chance(20) {
                    steps.extend(this.changes(subject, 0));
                }
                steps
            }));
            body.push(Kind::Print.statement([total, text]));
            block(body)
        })
    }

    /// Compares or hashes `part` into `total`, or writes it to `text` or the output.
    fn observation(&mut self, part: Node, sample: Node, total: &Node, text: &Node) -> Node {
        let test = match self.random.u8(..10) {
            0 => return Kind::Print.statement([part]),
            1 => return assign(text.clone(), "+", part),
            2 | 3 => {
                let differs = binary(part.clone(), "!=", sample.clone());
                binary(differs, "||", Kind::SameHash.of(&Type::Bool, [part, sample]))
            }
            _ => self.comparison([part, sample]),
        };
        let doubled = binary(total.clone(), "*", integer(&I64, 2));
        assign(total.clone(), "", binary(doubled, "+", cast(&I64, test)))
    }

    /// A pointer into the array stays in use across code that changes only the innermost parts.
    fn lasting_pointer(&mut self, subject: &Subject) -> Node {
        let subject = Subject { is_pinned: true, ..subject.clone() };
        let place = self.part_of(&subject, Role::Held);
        self.with_pointer(address(place.clone()), |this, pointer| {
            let later = this.changing_index(&subject);
            let element = index(this.pick(&subject.views), later);
            let shown = Kind::Print.statement([this.inside(&subject, element)]);
            let store = assign(follow(pointer.clone()), "", this.literal(&place.ty));
            vec![shown, store, Kind::Print.statement([follow(pointer), place.clone()])]
        })
    }
}

/// A variable of C, by its other name.
fn other_declaration(variable: &Node) -> Option<Node> {
    let name = match variable.kind {
        Kind::Variable(Name::Extern(name)) => Name::ImportedExtern(name),
        Kind::Variable(Name::ImportedExtern(name)) => Name::Extern(name),
        _ => return None,
    };
    Some(Kind::Variable(name).of(&variable.ty, []))
}
