//! The C side: the functions that Tercet calls, the calls of Tercet's, and the tally.

use super::model::{MODES, Scalar, Signature, Type, Value, Variable, list};

const PRELUDE: &str = r#"#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

static const char *route;
static long agreed;

void begin(const char *name) { route = name; }
long agreements(void) { return agreed; }

void expect(bool same, const char *what) {
    if (same) agreed++;
    else fprintf(stderr, "%s: %s differs\n", route, what);
}
"#;

pub fn program(signatures: &[Signature]) -> String {
    let modes = list(MODES, |(name, value)| format!("{name} = {value}"));
    let items: String = signatures.iter().map(items).collect();
    format!("{PRELUDE}\ntypedef enum {{ {modes} }} Mode;\n{items}")
}

fn items(signature: &Signature) -> String {
    let Signature { id, parameters, result, .. } = signature;
    let structs: String = signature.structs().into_iter().map(structure).collect();
    let returns = result.as_ref().map_or("void".to_owned(), |result| declaration(&result.ty, ""));
    let takes = if parameters.is_empty() { "void".to_owned() } else { parameter_list(parameters) };
    let mut body = signature.expectations(parameters, literal);
    body.extend(result.iter().map(|result| format!("{}    return result;\n", definition(result))));
    let variadic = signature.named.map_or(String::new(), |named| {
        let (named, rest) = parameters.split_at(named);
        format!(
            "{returns} variadic_{id}({}, ...) {{\n{}{body}}}\n",
            parameter_list(named),
            fetch(named, rest)
        )
    });
    let (call_export, call_back) = (call(signature, &format!("tercet_{id}")), call(signature, "callback"));
    format!(
        "\n{structs}\
         typedef {returns} Function{id}({takes});\n\
         Function{id} tercet_{id};\n\
         {returns} c_{id}({takes}) {{\n{body}}}\n\
         {variadic}\
         Function{id} *pointer_{id}(void) {{ return c_{id}; }}\n\
         void call_export_{id}(void) {{\n{call_export}}}\n\
         void call_back_{id}(Function{id} *callback) {{\n{call_back}}}\n"
    )
}

fn call(signature: &Signature, callee: &str) -> String {
    let arguments: String = signature.parameters.iter().map(definition).collect();
    let keep = signature.result.as_ref().map_or(String::new(), |it| declaration(&it.ty, &it.name) + " = ");
    let expectations = signature.expectations(&signature.result, literal);
    format!("{arguments}    {keep}{callee}({});\n{expectations}", signature.arguments())
}

/// Keeps each variadic argument in its promoted type, so that a wrong promotion shows.
fn fetch(named: &[Variable], rest: &[Variable]) -> String {
    let mut text = format!("    va_list rest;\n    va_start(rest, {});\n", named[named.len() - 1].name);
    for Variable { name, ty, .. } in rest {
        let promoted = match ty {
            Type::Scalar(Scalar::Signed(..32) | Scalar::Unsigned(..32) | Scalar::Bool) => "int".to_owned(),
            Type::Scalar(Scalar::F32) => "double".to_owned(),
            _ => declaration(ty, ""),
        };
        text += &format!("    {promoted} {name} = va_arg(rest, {promoted});\n");
    }
    text + "    va_end(rest);\n"
}

fn structure((name, fields): (&str, &[Type])) -> String {
    let field = |(index, ty)| format!("{}; ", declaration(ty, &format!("f{index}")));
    format!("typedef struct {{ {}}} {name};\n", fields.iter().enumerate().map(field).collect::<String>())
}

fn parameter_list(parameters: &[Variable]) -> String {
    list(parameters, |parameter| declaration(&parameter.ty, &parameter.name))
}

fn definition(Variable { name, ty, value }: &Variable) -> String {
    format!("    {} = {};\n", declaration(ty, name), literal(value))
}

fn declaration(ty: &Type, declarator: &str) -> String {
    let specifier = match ty {
        Type::Array(element, length) => return declaration(element, &format!("{declarator}[{length}]")),
        Type::Struct(name, _) => name,
        Type::Scalar(Scalar::Signed(bits)) => &format!("int{bits}_t"),
        Type::Scalar(Scalar::Unsigned(bits)) => &format!("uint{bits}_t"),
        Type::Scalar(Scalar::F32) => "float",
        Type::Scalar(Scalar::F64) => "double",
        Type::Scalar(Scalar::Bool) => "bool",
        Type::Scalar(Scalar::Char) => "uint32_t",
        Type::Scalar(Scalar::Enum) => "Mode",
        Type::Scalar(Scalar::Pointer) => "uint8_t *",
    };
    format!("{specifier} {declarator}").trim_end().to_owned()
}

fn literal(value: &Value) -> String {
    match value {
        Value::Integer(number) if *number > i64::MAX.into() => format!("{number}u"),
        Value::Integer(number) => number.to_string(),
        Value::Float(number) => format!("{number:e}"),
        Value::Bool(truth) => truth.to_string(),
        Value::Char(character) => u32::from(*character).to_string(),
        Value::Enum(variant) => (*variant).to_owned(),
        Value::Pointer(address) => format!("(uint8_t *){address:#x}ul"),
        Value::Array(parts) | Value::Struct(_, parts) => format!("{{{}}}", list(parts, literal)),
    }
}
