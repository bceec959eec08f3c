//! The Tercet side, whose `main` takes each signature along every route.

use super::model::{MODES, Scalar, Signature, Type, Value, Variable, list};

const PRELUDE: &str = "\
extern fn begin(route: *u8);
extern fn expect(same: bool, what: *u8);
extern fn agreements() -> i64;
";

pub fn program(signatures: &[Signature]) -> String {
    let modes = list(MODES, |(name, value)| format!("{name} = {value}"));
    let items: String = signatures.iter().map(items).collect();
    let calls: String =
        signatures.iter().map(|signature| format!("    routes_{}();\n", signature.id)).collect();
    let agreements: usize = signatures.iter().map(comparisons).sum();
    format!(
        "{PRELUDE}\nenum Mode {{ {modes} }}\n{items}\n\
         fn main() {{\n{calls}    println(agreements());    //> {agreements}\n}}\n"
    )
}

/// How many values are compared on all routes together. The relay has its arguments compared twice.
fn comparisons(Signature { parameters, result, named, .. }: &Signature) -> usize {
    let routes = 4 + usize::from(named.is_some());
    routes * (parameters.len() + usize::from(result.is_some())) + parameters.len()
}

/// The callback is private, and relays values that it cannot know and has to keep across a call.
fn items(signature: &Signature) -> String {
    let Signature { id, parameters, result, .. } = signature;
    let structs: String = signature.structs().into_iter().map(structure).collect();
    let returns = result.as_ref().map_or(String::new(), |result| format!(" -> {}", type_name(&result.ty)));
    let header = format!("({}){returns}", list(parameters, declaration));
    let pointer = format!("fn({}){returns}", list(parameters, |parameter| type_name(&parameter.ty)));
    let variadic = signature.named.map_or(String::new(), |named| {
        format!("extern fn variadic_{id}({}, ...){returns};\n", list(&parameters[..named], declaration))
    });
    let mut body = signature.expectations(parameters, literal);
    body.extend(result.iter().map(|result| format!("    return {};\n", literal(&result.value))));
    let give = if result.is_some() { "return " } else { "" };
    let (arguments, routes) = (signature.arguments(), routes(signature));
    format!(
        "\n{structs}\
         extern fn c_{id}{header};\n\
         {variadic}\
         extern fn pointer_{id}() -> {pointer};\n\
         extern fn call_export_{id}();\n\
         extern fn call_back_{id}(callback: {pointer});\n\
         export fn tercet_{id}{header} {{\n{body}}}\n\
         fn relay_{id}{header} {{\n    tercet_{id}({arguments});\n    {give}c_{id}({arguments});\n}}\n\
         fn routes_{id}() {{\n{routes}}}\n"
    )
}

fn routes(signature: &Signature) -> String {
    let Signature { id, parameters, result, named } = signature;
    let call = |route: &str, callee: String| {
        let keep = if result.is_some() { "result = " } else { "" };
        let (arguments, expectations) = (signature.arguments(), signature.expectations(result, literal));
        format!("    begin(\"{route}\");\n    {keep}{callee}({arguments});\n{expectations}")
    };
    let mut text = String::new();
    text.extend(
        parameters.iter().map(|it| format!("    var {} = {};\n", declaration(it), literal(&it.value))),
    );
    // Each call has a new variable for its result, so that none passes on what an earlier one left there.
    let fresh: String = result.iter().map(|result| format!("    var {};\n", declaration(result))).collect();
    let calls = [
        Some(call("Tercet calls C", format!("c_{id}"))),
        Some(call("Tercet calls a pointer from C", format!("pointer_{id}()"))),
        named.map(|_| call("Tercet calls variadic C", format!("variadic_{id}"))),
    ];
    text.extend(calls.iter().flatten().map(|call| format!("  {{\n{fresh}{call}  }}\n")));
    text += &format!("    begin(\"C calls an export\");\n    call_export_{id}();\n");
    text + &format!("    begin(\"C calls back, and Tercet relays\");\n    call_back_{id}(relay_{id});\n")
}

fn structure((name, fields): (&str, &[Type])) -> String {
    let field = |(index, ty)| format!("f{index}: {}", type_name(ty));
    format!("struct {name} {{ {} }}\n", list(fields.iter().enumerate(), field))
}

fn declaration(variable: &Variable) -> String {
    format!("{}: {}", variable.name, type_name(&variable.ty))
}

fn type_name(ty: &Type) -> String {
    match ty {
        Type::Array(element, length) => format!("[{}; {length}]", type_name(element)),
        Type::Struct(name, _) => name.clone(),
        Type::Scalar(Scalar::Signed(bits)) => format!("i{bits}"),
        Type::Scalar(Scalar::Unsigned(bits)) => format!("u{bits}"),
        Type::Scalar(Scalar::F32) => "f32".to_owned(),
        Type::Scalar(Scalar::F64) => "f64".to_owned(),
        Type::Scalar(Scalar::Bool) => "bool".to_owned(),
        Type::Scalar(Scalar::Char) => "char".to_owned(),
        Type::Scalar(Scalar::Enum) => "Mode".to_owned(),
        Type::Scalar(Scalar::Pointer) => "*u8".to_owned(),
    }
}

fn literal(value: &Value) -> String {
    match value {
        Value::Integer(number) => number.to_string(),
        Value::Float(number) => format!("{number:e}"),
        Value::Bool(truth) => truth.to_string(),
        Value::Char(character) => format!("'{}'", character.escape_unicode()),
        Value::Enum(variant) => format!("Mode::{variant}"),
        Value::Pointer(address) => format!("cast<*u8>({address:#x})"),
        Value::Array(elements) => format!("{{{}}}", list(elements, literal)),
        Value::Struct(name, fields) => {
            let field = |(index, value)| format!("f{index}: {}", literal(value));
            format!("{name} {{ {} }}", list(fields.iter().enumerate(), field))
        }
    }
}
