//! `m[key]`. A function of `std::map` finds the entry's position, and the rest is an item of an array.

use super::Generator;
use super::borrow::Role;
use super::g_loc::Purpose;
use super::memory::{Operand, Place};
use crate::ir::{Condition, Value};
use crate::typed::effects::{Root, Stretch, root_of};
use crate::typed::{ExprId, TypeId};

impl Generator<'_> {
    pub(super) fn entry_to_read(&mut self, expr: ExprId, map: ExprId, key: ExprId) -> Place {
        let (ty, glue) = (self.body[map].ty, self.program.maps[&self.body[map].ty]);
        let map = self.g_eval_subscripted(map, expr, &[key]);
        let key = self.g_eval_argument(key, glue.find, 1, Stretch::UpTo(expr), Role::Copied);
        let position = self.call_runtime(glue.find, &[map, key]).scalar();
        let (missing, found) = (self.new_block("missing_key"), self.new_block("found_key"));
        let is_missing = self.compare_with(Condition::SLt, position, 0);
        self.branch(is_missing, missing, found);
        self.enter(missing);
        let [line, file] = self.position(self.body[expr].span).map(Operand::Scalar);
        self.call_runtime(glue.trap_missing_key, &[line, file, key]);
        self.enter(found);
        let entries = self.types.map_fields(ty)[0];
        let data = self.load_data(map.place().displaced(entries.offset), entries.ty);
        self.value_of_entry(self.storage(data, entries.ty), position, ty)
    }

    /// Inserts the key if need be.
    pub(super) fn entry_to_write(&mut self, map: ExprId, key: ExprId) -> Place {
        let (ty, place) = (self.body[map].ty, self.locate(map, Purpose::Write));
        let arguments = [Operand::Scalar(self.address_of(place)), self.prepared[&key]];
        let position = self.call_runtime(self.program.maps[&ty].find_or_insert, &arguments).scalar();
        let entries = self.types.map_fields(ty)[0];
        let owner = place.displaced(entries.offset);
        let sequence = self.load(owner, entries.ty).sequence();
        let first = self.own_storage(owner, sequence, entries.ty);
        self.value_of_entry(first, position, ty)
    }

    fn value_of_entry(&mut self, first: Place, position: Value, map: TypeId) -> Place {
        let [entries, value] = self.types.map_fields(map);
        self.indexed(first, position, self.types.size(self.element_type(entries.ty))).displaced(value.offset)
    }

    /// Evaluates a key that has to last until its place has been found for the last time.
    pub(super) fn g_eval_key(&mut self, key: ExprId) -> Operand {
        let is_steady = match root_of(self.body, self.types, key).0 {
            Root::Local(local) => !self.effects.usage(local).is_written && !self.body.locals[local].is_in_out,
            root => root == Root::Value,
        };
        if is_steady {
            return self.g_eval(key);
        }
        let copy = self.g_eval_owned(key);
        self.own(copy, self.body[key].ty)
    }
}
