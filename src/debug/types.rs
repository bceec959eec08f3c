//! Types. Each is given its id when it is first named and its entry later, so nothing recurses.

use gimli::write::AttributeValue::{self, Exprloc, Flag, Sdata, Udata, UnitRef};
use gimli::write::{Expression, UnitEntryId};
use gimli::{DwAt, DwTag};

use super::unit::{Builder, name};
use crate::codegen::LENGTH_OFFSET;
use crate::typed::{Field, Type, TypeId};

/// gdb can follow a type whose shape depends on its value only when that is a whole variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum View {
    /// As it lies in memory: a sequence is its data and length, and a union has all its variants.
    Stored,
    /// A sequence is its elements, and a union is the variant that it holds.
    Contents,
}

fn size(bytes: u32) -> (DwAt, AttributeValue) {
    (gimli::DW_AT_byte_size, Udata(bytes.into()))
}

fn of_type(entry: UnitEntryId) -> (DwAt, AttributeValue) {
    (gimli::DW_AT_type, UnitRef(entry))
}

/// The word at this offset in the value being described.
fn word_at(offset: u32) -> AttributeValue {
    let mut word = Expression::new();
    word.op(gimli::DW_OP_push_object_address);
    word.op_plus_uconst(offset.into());
    word.op_deref();
    Exprloc(word)
}

impl Builder<'_> {
    pub fn set_type(&mut self, entry: UnitEntryId, ty: TypeId, view: View) {
        if ty != TypeId::VOID {
            let ty = self.type_entry(ty, view);
            self.set(entry, [of_type(ty)]);
        }
    }

    fn type_entry(&mut self, ty: TypeId, view: View) -> UnitEntryId {
        let types = &self.program.types;
        let varies = matches!(types[ty], Type::String | Type::Array(_)) || types.is_tagged(ty);
        let view = if varies { view } else { View::Stored };
        *self.types.entry((ty, view)).or_insert_with(|| {
            let entry = self.dwarf.unit.reserve();
            self.pending.push((ty, view, entry));
            entry
        })
    }

    pub fn finish_types(&mut self) {
        while let Some((ty, view, entry)) = self.pending.pop() {
            let tag = self.tag(ty, view);
            self.dwarf.unit.add_reserved(entry, self.dwarf.unit.root(), tag);
            self.define(entry, ty, view, tag);
        }
    }

    fn tag(&self, ty: TypeId, view: View) -> DwTag {
        match self.program.types[ty] {
            // Only a pointer mentions it.
            _ if self.program.types.layouts[ty].is_none() => gimli::DW_TAG_unspecified_type,
            Type::Error | Type::Void | Type::Unknown(_) => gimli::DW_TAG_unspecified_type,
            Type::Bool | Type::Char | Type::Integer { .. } | Type::Float { .. } | Type::Bits(..=64) => {
                gimli::DW_TAG_base_type
            }
            Type::Pointer(_) | Type::InOut(_) | Type::Shared(_) | Type::Function(_) => {
                gimli::DW_TAG_pointer_type
            }
            Type::String | Type::Array(_) if view == View::Contents => gimli::DW_TAG_array_type,
            Type::FixedArray(..) | Type::Bits(_) => gimli::DW_TAG_array_type,
            Type::String | Type::Array(_) | Type::Struct(_) | Type::Union(_) => gimli::DW_TAG_structure_type,
            Type::Enum(_) => gimli::DW_TAG_enumeration_type,
        }
    }

    fn define(&mut self, entry: UnitEntryId, ty: TypeId, view: View, tag: DwTag) {
        let (types, root) = (&self.program.types, self.dwarf.unit.root());
        if tag == gimli::DW_TAG_unspecified_type {
            return self.set(entry, [name(&types.name(ty))]);
        }
        if tag != gimli::DW_TAG_array_type && tag != gimli::DW_TAG_pointer_type {
            // gdb knows a Unicode character by this name alone.
            let text = if ty == TypeId::CHAR { "char32_t".into() } else { types.name(ty) };
            self.set(entry, [name(&text), size(types.size(ty))]);
        }
        let encoding = |encoding| [(gimli::DW_AT_encoding, AttributeValue::Encoding(encoding))];
        match types[ty] {
            Type::Error | Type::Void | Type::Unknown(_) => {}
            Type::Bool => self.set(entry, encoding(gimli::DW_ATE_boolean)),
            Type::Char => self.set(entry, encoding(gimli::DW_ATE_UTF)),
            Type::Float { .. } => self.set(entry, encoding(gimli::DW_ATE_float)),
            Type::Integer { is_signed: true, .. } => self.set(entry, encoding(gimli::DW_ATE_signed)),
            Type::Integer { .. } | Type::Bits(..=64) => self.set(entry, encoding(gimli::DW_ATE_unsigned)),
            Type::Bits(width) => self.array(entry, TypeId::U64, Udata(width.div_ceil(64).into())),
            Type::FixedArray(element, length) => self.array(entry, element, Udata(length.into())),
            Type::Pointer(pointee) | Type::InOut(pointee) | Type::Shared(pointee) => {
                self.set_type(entry, pointee, View::Stored)
            }
            Type::Function(signature) => {
                let function = self.add(root, gimli::DW_TAG_subroutine_type, []);
                self.set_type(function, types.signatures[signature].result, View::Stored);
                for &ty in &types.signatures[signature].parameters {
                    let parameter = self.add(function, gimli::DW_TAG_formal_parameter, []);
                    self.set_type(parameter, ty, View::Stored);
                }
                self.set(entry, [of_type(function)]);
            }
            Type::String => self.sequence(entry, TypeId::U8, view),
            Type::Array(element) => self.sequence(entry, element, view),
            Type::Struct(_) => self.fields(entry, &types.variants(ty)[0].fields),
            Type::Enum(_) => {
                self.set(entry, [(gimli::DW_AT_enum_class, Flag(true))]);
                self.enumerators(entry, ty);
            }
            Type::Union(_) => match types.nullable(ty) {
                Some([_, full]) => {
                    let variant = &types.variants(ty)[full as usize];
                    let payload = self.type_entry(variant.fields[0].ty, View::Stored);
                    self.member(entry, &variant.name, payload, 0);
                }
                None => self.union(entry, ty, view),
            },
        }
    }

    fn array(&mut self, entry: UnitEntryId, element: TypeId, count: AttributeValue) {
        self.set_type(entry, element, View::Stored);
        let range = self.add(entry, gimli::DW_TAG_subrange_type, [(gimli::DW_AT_count, count)]);
        self.set_type(range, TypeId::I64, View::Stored);
    }

    fn sequence(&mut self, entry: UnitEntryId, element: TypeId, view: View) {
        if view == View::Contents {
            self.set(entry, [(gimli::DW_AT_data_location, word_at(0))]);
            return self.array(entry, element, word_at(LENGTH_OFFSET));
        }
        let [element, length] = [element, TypeId::I64].map(|ty| self.type_entry(ty, View::Stored));
        let pointer = self.add(self.dwarf.unit.root(), gimli::DW_TAG_pointer_type, [of_type(element)]);
        self.member(entry, "data", pointer, 0);
        self.member(entry, "length", length, LENGTH_OFFSET);
    }

    fn member(&mut self, parent: UnitEntryId, text: &str, ty: UnitEntryId, offset: u32) -> UnitEntryId {
        let offset = (gimli::DW_AT_data_member_location, Udata(offset.into()));
        self.add(parent, gimli::DW_TAG_member, [name(text), of_type(ty), offset])
    }

    fn fields(&mut self, parent: UnitEntryId, fields: &[Field]) {
        for (index, field) in fields.iter().enumerate() {
            // No expression of gdb's can name a field `0`.
            let text = if field.name.bytes().all(|byte| byte.is_ascii_digit()) {
                &format!("_{index}")
            } else {
                &field.name
            };
            let ty = self.type_entry(field.ty, View::Stored);
            self.member(parent, text, ty, field.offset);
        }
    }

    fn enumerators(&mut self, entry: UnitEntryId, ty: TypeId) {
        self.set_type(entry, TypeId::I32, View::Stored);
        for variant in self.program.types.variants(ty) {
            let value = (gimli::DW_AT_const_value, Sdata(variant.value.into()));
            self.add(entry, gimli::DW_TAG_enumerator, [name(&variant.name), value]);
        }
    }

    fn union(&mut self, entry: UnitEntryId, ty: TypeId, view: View) {
        let (types, root) = (&self.program.types, self.dwarf.unit.root());
        let tags = self.add(root, gimli::DW_TAG_enumeration_type, [size(types.size(TypeId::I32))]);
        self.enumerators(tags, ty);
        let choice = (view == View::Contents).then(|| self.add(entry, gimli::DW_TAG_variant_part, []));
        let tag = self.member(choice.unwrap_or(entry), "tag", tags, 0);
        choice.into_iter().for_each(|choice| self.set(choice, [(gimli::DW_AT_discr, UnitRef(tag))]));
        for variant in types.variants(ty).iter().filter(|variant| !variant.fields.is_empty()) {
            let (payload, offset) = match types.shared_payload(variant) {
                Some((field, _)) => (self.type_entry(field.ty, View::Stored), field.offset),
                None => {
                    let payload = self.add(root, gimli::DW_TAG_structure_type, [size(types.size(ty))]);
                    self.fields(payload, &variant.fields);
                    (payload, 0)
                }
            };
            let value = (gimli::DW_AT_discr_value, Udata(variant.value as u64));
            let parent = choice.map_or(entry, |choice| self.add(choice, gimli::DW_TAG_variant, [value]));
            self.member(parent, &variant.name, payload, offset);
        }
    }
}
