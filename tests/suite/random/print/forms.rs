//! The text of each node that takes one line, with the holes that `Printer::fill` describes.

use super::Printer;
use crate::model::SHIFTS;
use crate::model::vector::digits;
use crate::random::tree::{Kind, Node, Storage};
use crate::random::types::{I64, Type};

impl Printer<'_> {
    pub(super) fn form(&self, node: &Node, has_context: bool) -> String {
        let (ty, children, count) = (&node.ty, &node.children, node.children.len());
        let holes = |hole, count| vec![hole; count].join(", ");
        match &node.kind {
            Kind::Integer(_) | Kind::Float(_) | Kind::SizeOf(_) if ty.is_number() && !has_context => {
                format!("cast<{}>({})", self.ty(ty), self.form(node, true))
            }
            Kind::Integer(_) | Kind::Library("map::new")
                if (ty.is_pointer() || ty.is_map()) && !has_context =>
            {
                format!("typed::<{}>({})", self.ty(ty), self.form(node, true))
            }
            Kind::Integer(value) => self.integer(*value, ty, has_context),
            Kind::Float(value) if value.is_nan() => "(0.0 / 0.0)".into(),
            Kind::Float(value) if value.is_infinite() => format!("({:?} / 0.0)", value.signum()),
            Kind::Float(value) => format!("{value:?}"),
            Kind::Text(bytes) => {
                format!("\"{}\"", bytes.iter().map(|&byte| escaped(byte)).collect::<String>())
            }
            Kind::BitString(value) => format!("b\"{}\"", digits(value, ty.width().into())),
            Kind::Numeral(value) => format!("{value:#x}"),
            Kind::SizeOf(of) => format!("sizeof({})", self.ty(of)),
            Kind::Build(_) | Kind::Record(_) => self.build(node, has_context),
            Kind::Variable(name) | Kind::Bind(name) | Kind::Function(name, None) => self.name(*name),
            Kind::Refer(name) => format!("&{}", self.name(*name)),
            Kind::Function(name, Some(argument)) => format!("{}::<{}>", self.name(*name), self.ty(argument)),
            Kind::Unary(operator) if has_context && is_untyped(node) => format!("{operator}§"),
            Kind::Binary(operator) if has_context && is_untyped(node) => {
                format!("§ {operator} {}", right_hole(node, operator))
            }
            Kind::Unary("sxt") => "sxt #".into(),
            Kind::Unary("!") => "!§".into(),
            Kind::Unary(operator) => format!("{operator}#"),
            Kind::Binary("&&") if children[0].kind == Kind::Let => "$ && §".into(),
            Kind::Binary(operator @ ("&&" | "||")) => format!("§ {operator} §"),
            Kind::Binary(operator) => format!("# {operator} {}", right_hole(node, operator)),
            Kind::Assign("") => "$ = $".into(),
            Kind::Assign(operator) => format!("$ {operator}= {}", right_hole(node, operator)),
            Kind::Choose => "§ ? # : #".into(),
            Kind::Widen if has_context => "¿".into(),
            Kind::Widen if !ty.is_number() => format!("typed::<{}>(¿)", self.ty(ty)),
            Kind::Cast if has_context && ty.width() == 16 => "cast(¿)".into(),
            Kind::Cast | Kind::Widen => format!("cast<{}>(¿)", self.ty(ty)),
            Kind::AsBits => "bits(¿)".into(),
            Kind::Opaque => format!("{}::<{}>($)", self.opaque, self.ty(ty)),
            Kind::Index | Kind::Bit if children[1].ty == I64 => "#[$]".into(),
            Kind::Index | Kind::Bit => "#[¿]".into(),
            Kind::Lookup => "#[$]".into(),
            Kind::Slice => "#[§..§]".into(),
            Kind::Inclusive => if has_context { "=§" } else { "=#" }.into(),
            Kind::Omitted => String::new(),
            Kind::BitRange(low) => format!("#[{low}..{}]", low + ty.width()),
            Kind::Pun => format!("cast<*{}>(¿)[$]", self.ty(ty)),
            Kind::Field(at) if children[0].ty.is_tuple() => format!("#.{at}"),
            Kind::Field(at) => format!("#.f{at}"),
            Kind::Address if matches!(children[0].kind, Kind::Field(_)) => "[]#".into(),
            Kind::Address | Kind::InOut => "&#".into(),
            Kind::Offset => format!("[# * sizeof({})]#", self.ty(&children[1].ty)),
            Kind::Follow => "*#".into(),
            Kind::Length => "length(¿)".into(),
            Kind::SameHash => "(hash(¿) == hash(¿))".into(),
            Kind::Repeat => "repeat(¿, $)".into(),
            Kind::Pop => "pop(&#)".into(),
            Kind::Call => format!("#({})", holes("$", count - 1)),
            Kind::InferredCall(name) => format!("{}({})", self.name(*name), holes("¿", count)),
            Kind::Library(name) => format!("{name}({})", holes("¿", count)),
            Kind::Let => "let $ = #".into(),
            Kind::Try if children[0].starts_with_name() => "try ¿".into(),
            Kind::Try => format!("try typed::<{}>($)", self.ty(&children[0].ty)),
            Kind::Defer => "defer ¿".into(),
            Kind::Destructure => "var $ = ¿".into(),
            Kind::Between => "$..$".into(),
            Kind::Guard => "$ if ($)".into(),
            Kind::Wildcard => "_".into(),
            Kind::Either => holes("$", count),
            Kind::Declare(name, Storage::Register(register), _) => {
                format!("var {} in {register} = ¿", self.name(*name))
            }
            Kind::Declare(name, Storage::Rodata, _) => format!("rodata {} $", self.name(*name)),
            Kind::Declare(name, _, Type::Closure(..)) => format!("var {} = ¿", self.name(*name)),
            Kind::Declare(name, storage, ty) => {
                let keyword = if *storage == Storage::Constant { "const" } else { "var" };
                format!("{keyword} {}: {}{}", self.name(*name), self.ty(ty), " = $".repeat(count))
            }
            Kind::If => format!("if ($) ${}", " else $".repeat(count - 2)),
            Kind::While => "while ($) $".into(),
            Kind::Range => "for ($ in §..#) $".into(),
            Kind::Each => "for ($ in ¿) $".into(),
            Kind::For => "for ($; $; $) $".into(),
            Kind::Break => "break".into(),
            Kind::Continue => "continue".into(),
            Kind::Return => format!("return{}", " $".repeat(count)),
            Kind::Print => format!("println({})", vec!["¿"; count].join(", \" \", ")),
            Kind::Printf => {
                let format: Vec<_> = children.iter().map(|child| specifier(&child.ty)).collect();
                format!("printf(\"{}\\n\"{})", format.join(" "), ", ¿".repeat(count))
            }
            Kind::Assert => format!("assert({})", holes("$", count)),
            Kind::Panic => "panic($)".into(),
            Kind::Exit(status) => format!("exit({status})"),
            Kind::Asm(operator) => format!("asm {{ {} $, $; }}", mnemonic(operator)),
            Kind::Block | Kind::Bytes | Kind::Match | Kind::Define(..) | Kind::Lambda => {
                unreachable!("these span lines")
            }
            Kind::Watch(_) | Kind::Echo(_) => unreachable!("the generator takes these out"),
        }
    }

    fn integer(&self, value: i128, ty: &Type, has_context: bool) -> String {
        match ty {
            Type::Pointer(_) => "null".into(),
            Type::Bool => (value != 0).to_string(),
            Type::Char if (97..123).contains(&value) => format!("'{}'", char::from(value as u8)),
            Type::Char => format!("'\\u{{{value:x}}}'"),
            Type::Enum(shape) => {
                let tag = shape.variants.iter().position(|variant| variant.value == value);
                self.variant(ty, tag.expect("a variant"), has_context)
            }
            _ => value.to_string(),
        }
    }

    /// Two programs in three leave the type to the context.
    fn variant(&self, ty: &Type, tag: usize, has_context: bool) -> String {
        let name = &ty.variants()[tag].name;
        if has_context && !self.seed.is_multiple_of(3) {
            format!(".{name}")
        } else {
            format!("{}::{name}", self.shape_name(ty))
        }
    }

    fn build(&self, node: &Node, has_context: bool) -> String {
        let (ty, count) = (&node.ty, node.children.len());
        let members = vec!["$"; count].join(", ");
        let bare = match (&node.kind, ty) {
            _ if ty.is_tuple() => {
                return format!("({})", members.replace('$', if has_context { "$" } else { "¿" }));
            }
            (Kind::Record(first), _) => {
                let fields: Vec<_> = (0..count).map(|at| format!("f{}: $", (first + at) % count)).collect();
                format!("{} {{ {} }}", self.shape_name(ty), fields.join(", "))
            }
            (&Kind::Build(tag), Type::Union(..)) => {
                self.variant(ty, tag, has_context) + &super::payload(&members)
            }
            _ => format!("{{{members}}}"),
        };
        let says_its_type =
            matches!(ty, Type::Struct(_, arguments) | Type::Union(_, arguments) if arguments.is_empty());
        if has_context || says_its_type { bare } else { format!("typed::<{}>({bare})", self.ty(ty)) }
    }
}

/// Whether it can be written with bare literals. A negated one might not fit its type.
fn is_untyped(node: &Node) -> bool {
    node.ty.is_number()
        && match (&node.kind, &node.children[..]) {
            (Kind::Integer(_) | Kind::Float(_), _) => true,
            (Kind::Unary("~" | "+"), [operand]) => is_untyped(operand),
            (Kind::Binary(operator), [left, right]) => {
                is_untyped(left) && (SHIFTS.contains(operator) || is_untyped(right))
            }
            _ => false,
        }
}

/// The left operand gives the right one its type if they have the same, but only a target gives a vector its size.
fn right_hole(node: &Node, operator: &str) -> char {
    let [left, right] = &node.children[..] else { unreachable!("two operands") };
    let is_target = matches!(node.kind, Kind::Assign(_));
    let has_context = if SHIFTS.contains(&operator) {
        right.ty == I64
    } else {
        left.ty == right.ty
            && (right.ty.is_number() || right.ty.is_pointer() || right.ty.is_vector() && is_target)
    };
    if has_context { '§' } else { '#' }
}

fn escaped(byte: u8) -> String {
    if byte.is_ascii_alphanumeric() { char::from(byte).into() } else { format!("\\x{byte:02x}") }
}

fn specifier(ty: &Type) -> &'static str {
    match ty {
        Type::Signed(64) => "%ld",
        Type::Unsigned(64) => "%lu",
        Type::Unsigned(32) => "%u",
        Type::Float(_) => "%.3f",
        Type::Text => "%s",
        _ => "%d",
    }
}

fn mnemonic(operator: &str) -> &'static str {
    match operator {
        "+" => "add",
        "-" => "sub",
        "&" => "and",
        "|" => "or",
        "^" => "xor",
        _ => "mov",
    }
}
