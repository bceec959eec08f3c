//! The names of types.

use super::{Form, Nominal, Signature, Type, TypeId, Types};

/// Longer names are cut: `Pair<T, T>` nested thirty deep would have a billion characters.
const MAX_NAME: usize = 200;

pub(super) struct Spelling<'a> {
    types: &'a Types,
    is_qualified: bool,
    text: String,
}

impl<'a> Spelling<'a> {
    pub fn new(types: &'a Types, is_qualified: bool) -> Self {
        Self { types, is_qualified, text: String::new() }
    }

    pub fn of(mut self, ty: TypeId) -> String {
        self.write(ty);
        self.text
    }

    pub fn of_instance(mut self, name: &str, arguments: &[TypeId]) -> String {
        self.write_instance(name, arguments);
        self.text
    }

    fn write_instance(&mut self, name: &str, arguments: &[TypeId]) {
        self.text += name;
        if !arguments.is_empty() {
            self.write_list("<", arguments, ">");
        }
    }

    fn write_list(&mut self, open: &str, types: &[TypeId], close: &str) {
        self.text += open;
        for (index, &ty) in types.iter().enumerate() {
            self.text += if index > 0 { ", " } else { "" };
            self.write(ty);
        }
        self.text += close;
    }

    fn write(&mut self, ty: TypeId) {
        let types = self.types;
        match types[ty] {
            _ if self.text.len() > MAX_NAME => self.text += "...",
            Type::Error | Type::Unknown(_) => self.text += "_",
            Type::Void => self.text += "nothing",
            Type::Bool | Type::Char | Type::String | Type::Integer { .. } | Type::Float { .. } => {
                self.text += TypeId::NAMES[ty.index() - TypeId::BOOL.index()]
            }
            Type::Bits(width) => self.text += &format!("bits<{width}>"),
            Type::Pointer(pointee) => self.write_list("*", &[pointee], ""),
            Type::InOut(target) => self.write_list("&", &[target], ""),
            Type::Shared(payload) => self.write_list("shared ", &[payload], ""),
            Type::Array(element) => self.write_list("[", &[element], "]"),
            Type::FixedArray(element, length) => self.write_list("[", &[element], &format!("; {length}]")),
            Type::Function(signature) => {
                let Signature { parameters, result } = &types.signatures[signature];
                self.write_list("fn(", parameters, ")");
                if *result != TypeId::VOID {
                    self.write_list(" -> ", &[*result], "");
                }
            }
            Type::Struct(id) if types.nominals[id].form == Form::Tuple => {
                self.write_list("(", &types.nominals[id].arguments, ")")
            }
            Type::Struct(id) if matches!(types.nominals[id].form, Form::Closure(_)) => {
                let captured: Vec<_> = types.fields(ty).map(|field| field.name.as_str()).collect();
                self.text += &format!("{} {{ {} }}", types.nominals[id].name, captured.join(", "));
            }
            Type::Struct(id) | Type::Enum(id) | Type::Union(id) => {
                let Nominal { name, qualifier, arguments, .. } = &types.nominals[id];
                self.text += if self.is_qualified { qualifier } else { "" };
                self.write_instance(name, arguments);
            }
        }
    }
}
