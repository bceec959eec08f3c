//! `--emit header`: a program's exports, and the types that they use, as declarations for C and C++.
//!
//! Each type has the size, the offsets and the way of passing that it has in Tercet. What C has no form for is left
//! out if it has no size, and else wrapped in a struct.

mod names;

use std::fmt::Write;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use self::names::Names;
use crate::ir::{FunctionId, Linkage};
use crate::source::Sources;
use crate::stack::with_room;
use crate::typed::{Field, LocalId, Program, Signature, Type, TypeId, Types, Variant};

/// `stem` is the name of the root file, without its extension.
pub fn write(program: &Program, sources: &Sources, stem: &str) -> String {
    let is_exported = |&id: &FunctionId| {
        program.symbols.functions[id].linkage == Linkage::Exported && Some(id) != program.main
    };
    let mut exports: Vec<_> = program.functions.ids().filter(is_exported).collect();
    exports.sort_by_key(|&id| program.name_span(id).start);

    let mut header = Header {
        types: &program.types,
        names: Names::default(),
        known: FxHashMap::default(),
        order: Vec::new(),
    };
    let spellings =
        header.names.claim_all(exports.iter().map(|&id| program.symbols.functions[id].name.as_str()));
    let guard = header.names.claim_type(&format!("TERCET_{}_H", stem.to_uppercase()));
    exports.iter().for_each(|&id| header.name_types_of(program.signature(id)));
    let (constants, mut defined, mut text) = (header.enumerators(), FxHashSet::default(), String::new());

    text += "/* Written by tercet. A change here is lost when it runs again. */\n";
    _ = writeln!(text, "#ifndef {guard}\n#define {guard}\n\n#include <stdbool.h>\n#include <stdint.h>\n");
    text += "#ifdef __cplusplus\nextern \"C\" {\n#endif\n\n";
    let (enums, structs): (Vec<_>, Vec<_>) = header.order.iter().partition(|&&ty| header.is_enum(ty));
    structs.iter().for_each(|ty| _ = writeln!(text, "struct {};", header.known[ty]));
    text += if structs.is_empty() { "" } else { "\n" };
    enums.into_iter().chain(structs).for_each(|ty| header.define(ty, &constants, &mut defined, &mut text));
    for (&id, name) in exports.iter().zip(spellings) {
        let body = program.functions[id].body().expect("an export has a body");
        let parameter = |at| body.locals[LocalId::new(at)].name.map_or("", |span| sources.text(span));
        let symbol = &program.symbols.functions[id].name;
        let label = if *symbol == name { String::new() } else { format!(" __asm__(\"{symbol}\")") };
        _ = writeln!(text, "{}{label};", header.function(program.signature(id), &name, parameter));
    }
    text + "\n#ifdef __cplusplus\n}\n#endif\n\n#endif\n"
}

struct Header<'a> {
    types: &'a Types,
    names: Names<'static>,
    /// The types that get a `typedef`.
    known: FxHashMap<TypeId, String>,
    order: Vec<TypeId>,
}

impl Header<'_> {
    /// A type that only a pointer or a callback mentions may never have been laid out. It stays incomplete in C.
    fn has_size(&self, ty: TypeId) -> bool {
        match (self.types.layouts[ty], self.types[ty]) {
            (Some(layout), _) => layout.size > 0,
            (None, Type::FixedArray(item, length)) => length > 0 && with_room(|| self.has_size(item)),
            (None, _) => true,
        }
    }

    fn is_complete(&self, ty: TypeId) -> bool {
        self.has_size(ty) && self.types.layouts[self.pointee(ty)].is_some()
    }

    fn is_enum(&self, ty: TypeId) -> bool {
        matches!(self.types[ty], Type::Enum(_))
    }

    /// A `typedef` may come after a pointer to its struct, so declarations use the tag.
    fn spelling(&self, ty: TypeId) -> String {
        let tag = if self.is_enum(ty) { "" } else { "struct " };
        self.known.get(&ty).map_or("void".into(), |name| format!("{tag}{name}"))
    }

    /// What a pointer to `ty` points to in C, where an array stands for its first item.
    fn pointee(&self, mut ty: TypeId) -> TypeId {
        while let Type::FixedArray(item, _) = self.types[ty] {
            ty = item;
        }
        ty
    }

    fn name_types_of(&mut self, signature: &Signature) {
        let passed = signature.parameters.iter().chain([&signature.result]);
        for &ty in passed {
            if self.has_size(ty) {
                self.name_type(ty);
            }
        }
    }

    /// An array gets here only if it is passed by value, which in C takes a struct around it.
    fn name_type(&mut self, ty: TypeId) {
        let types = self.types;
        with_room(|| match types[ty] {
            _ if self.known.contains_key(&ty) => {}
            Type::Pointer(pointee) | Type::InOut(pointee) => self.name_type(self.pointee(pointee)),
            Type::Function(signature) => self.name_types_of(&types.signatures[signature]),
            Type::Struct(_) | Type::Union(_) | Type::Enum(_) | Type::FixedArray(..) | Type::Bits(65..) => {
                let kind = match types[ty] {
                    Type::FixedArray(..) => "array ",
                    _ if types.tuple_parts(ty).is_some() => "tuple ",
                    _ => "",
                };
                self.known.insert(
                    ty,
                    self.names.claim_type(&format!("{kind}{}", types.name(ty).replace('*', " to "))),
                );
                self.order.push(ty);
                for part in types.parts(ty) {
                    if self.has_size(part) {
                        self.name_type(self.pointee(part));
                    }
                }
            }
            _ => {}
        })
    }

    /// The values of enums, and the tags of unions.
    fn enumerators(&mut self) -> FxHashMap<TypeId, String> {
        let mut texts = FxHashMap::default();
        for &ty in &self.order {
            if matches!(self.types[ty], Type::Enum(_) | Type::Union(_)) && self.is_complete(ty) {
                let line = |it: &Variant| {
                    // The digits of the least `int` do not fit in one.
                    let value = if it.value == i32::MIN { "INT32_MIN".into() } else { it.value.to_string() };
                    format!("    {} = {value}", self.names.claim(&format!("{}_{}", self.known[&ty], it.name)))
                };
                let lines: Vec<_> = self.types.variants(ty).iter().map(line).collect();
                texts.insert(ty, format!("enum {{\n{}\n}};\n", lines.join(",\n")));
            }
        }
        texts
    }

    /// Writes `ty`, after the types that it holds. Another header may have the very same text, and then one counts.
    fn define(
        &self,
        ty: TypeId,
        constants: &FxHashMap<TypeId, String>,
        defined: &mut FxHashSet<TypeId>,
        text: &mut String,
    ) {
        let Some(name) = self.known.get(&ty).filter(|_| defined.insert(ty)) else { return };
        self.types
            .parts(ty)
            .for_each(|part| with_room(|| self.define(self.pointee(part), constants, defined, text)));
        let mut own = match () {
            () if self.is_enum(ty) => format!("typedef int32_t {name};\n"),
            () if self.is_complete(ty) => {
                format!("typedef struct {name} {{\n{}}} {name};\n", self.members(ty))
            }
            () => format!("typedef struct {name} {name};\n"),
        };
        own.extend(constants.get(&ty).map(String::as_str));
        let guard = format!("TERCET_{name}_{:08X}", FxBuildHasher.hash_one(&own) as u32);
        _ = writeln!(text, "#ifndef {guard}\n#define {guard}\n{own}#endif\n");
    }

    fn members(&self, ty: TypeId) -> String {
        let variants = self.types.variants(ty);
        match self.types[ty] {
            Type::Bits(width) => {
                format!("    uint64_t words[{}]; /* the lowest first */\n", width.div_ceil(64))
            }
            Type::FixedArray(..) => {
                format!("    {};\n", self.declaration(ty, &self.names.members().claim("items")))
            }
            Type::Union(_) => {
                let (mut names, start) = (self.names.members(), self.types.layout(ty).align.max(4));
                let (tag, payload) = (names.claim("tag"), names.claim("as"));
                let mut names = self.names.members();
                let with_fields =
                    variants.iter().filter(|it| it.fields.iter().any(|field| self.has_size(field.ty)));
                let variant = |it: &Variant| {
                    format!(
                        "        struct {{\n{}        }} {};\n",
                        self.fields(&it.fields, start, 3),
                        names.claim(&it.name)
                    )
                };
                let all: String = with_fields.map(variant).collect();
                let payload = if all.is_empty() {
                    all
                } else {
                    format!("    {}union {{\n{all}    }} {payload};\n", self.stricter(ty))
                };
                format!("    {}int32_t {tag};\n{payload}", self.stricter(ty))
            }
            _ => self.fields(&variants[0].fields, 0, 1).replacen(
                "    ",
                &format!("    {}", self.stricter(ty)),
                1,
            ),
        }
    }

    /// A field of no size is left out, so the alignment that it alone gave its struct has to be asked for.
    fn stricter(&self, ty: TypeId) -> String {
        let sized = self.types.fields(ty).filter(|field| self.has_size(field.ty));
        let natural = sized.map(|field| self.types.layout(field.ty).align).max().unwrap_or(1);
        let (least, wanted) = (if self.types.is_tagged(ty) { 4 } else { 1 }, self.types.layout(ty).align);
        if natural.max(least) < wanted { aligned(wanted) } else { String::new() }
    }

    fn fields(&self, fields: &[Field], start: u32, depth: usize) -> String {
        let (mut names, mut end, mut text) = (self.names.members(), start, String::new());
        for (position, field) in fields.iter().enumerate().filter(|(_, field)| self.has_size(field.ty)) {
            let layout = self.types.layout(field.ty);
            let name = if field.name.is_empty() {
                names.claim(&position.to_string())
            } else {
                names.claim(&field.name)
            };
            let lands = |alignment: &u32| end.next_multiple_of(*alignment) == field.offset;
            let alignment = [layout.align, 2, 4, 8].into_iter().find(lands).filter(|&it| it > layout.align);
            let prefix = alignment.map_or(String::new(), aligned);
            _ = writeln!(text, "{}{prefix}{};", "    ".repeat(depth), self.declaration(field.ty, &name));
            end = field.offset + layout.size;
        }
        text
    }

    fn function<'s>(
        &self,
        signature: &Signature,
        name: &str,
        parameter: impl Fn(usize) -> &'s str,
    ) -> String {
        let mut names = self.names.members();
        let declare = |(at, &ty): (usize, &TypeId)| match parameter(at) {
            "" | "_" => self.passed(ty, ""),
            name => self.passed(ty, &names.claim(name)),
        };
        let all: Vec<_> = signature
            .parameters
            .iter()
            .enumerate()
            .filter(|(_, ty)| self.has_size(**ty))
            .map(declare)
            .collect();
        self.passed(
            signature.result,
            &format!("{name}({})", if all.is_empty() { "void".into() } else { all.join(", ") }),
        )
    }

    /// The declaration of a parameter or a result.
    fn passed(&self, ty: TypeId, name: &str) -> String {
        match self.types[ty] {
            _ if !self.has_size(ty) => format!("void {name}"),
            Type::FixedArray(..) => format!("{} {name}", self.spelling(ty)).trim_end().into(),
            _ => self.declaration(ty, name),
        }
    }

    /// C builds a declaration from the inside out, around its name.
    fn declaration(&self, ty: TypeId, name: &str) -> String {
        let base = match self.types[ty] {
            Type::Pointer(to) | Type::InOut(to) => {
                return with_room(|| self.declaration(self.pointee(to), &format!("*{name}")));
            }
            Type::FixedArray(item, length) => {
                return with_room(|| self.declaration(item, &format!("{name}[{length}]")));
            }
            Type::Function(id) => {
                return with_room(|| {
                    self.function(&self.types.signatures[id], &format!("(*{name})"), |_| "")
                });
            }
            Type::Bool => "bool".into(),
            Type::Integer { bytes, is_signed: true } => format!("int{}_t", 8 * bytes),
            Type::Integer { .. } | Type::Char | Type::Bits(..=64) => {
                format!("uint{}_t", 8 * self.types.size(ty))
            }
            Type::Float { bytes } => if bytes == 4 { "float" } else { "double" }.into(),
            _ => self.spelling(ty),
        };
        format!("{base} {name}").trim_end().into()
    }
}

fn aligned(bytes: u32) -> String {
    format!("__attribute__((aligned({bytes}))) ")
}
