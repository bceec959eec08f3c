//! Writes a tree as Tercet. Every expression comes out with the type that the tree gives it: a literal is
//! bare only where its context has that type.

use super::tree::{Kind, Name, Node, Program, SHIFTS, Storage, Type};
use super::value::Value;

/// What programs may use, with the word that shows that one does.
pub const PRELUDE: [(&str, &str); 3] = [
    ("Color", "enum Color { Red, Green, Blue, Grey = 5 }\n"),
    ("typed", "fn typed<T>(value: T) -> T { return value; }\n"),
    (
        "opaque",
        "extern fn memchr(bytes: *u8, byte: i32, count: u64) -> *u8;
fn opaque<T>(value: T) -> T { memchr(cast(&value), 0, 0); return value; }\n",
    ),
];

pub struct Source {
    pub text: String,
    /// The offset at which the sought node starts.
    pub found: usize,
}

/// The program starts at `main_SEED`, and `release_SEED` empties its globals.
pub fn program(program: &Program, sought: Option<&Node>) -> Source {
    let source = Source { text: String::new(), found: 0 };
    let mut printer = Printer { source, seed: program.seed, sought, depth: 0, generic: None };
    program.shapes.iter().for_each(|shape| printer.shape(shape));
    let mut releases = String::new();
    for item in &program.items.children {
        printer.statement(item);
        if let Kind::Declare(name, Storage::Variable, ty) = &item.kind {
            releases += &format!(" {{ var empty: {}; {} = empty; }}", printer.ty(ty), printer.name(*name));
        }
    }
    printer.put(&format!("fn release_{}() {{{releases} }}\n", program.seed));
    printer.source
}

struct Printer<'a> {
    source: Source,
    seed: u64,
    sought: Option<&'a Node>,
    depth: usize,
    /// The type that the current function calls `T`.
    generic: Option<Type>,
}

impl Printer<'_> {
    fn put(&mut self, text: &str) {
        self.source.text += text;
    }

    fn name(&self, name: Name) -> String {
        match name {
            Name::Local(id) => format!("v{id}"),
            Name::Item(id) => format!("g{id}_{}", self.seed),
            Name::Main => format!("main_{}", self.seed),
        }
    }

    fn ty(&self, ty: &Type) -> String {
        match ty {
            _ if self.generic.as_ref() == Some(ty) => "T".into(),
            Type::Bool => "bool".into(),
            Type::Char => "char".into(),
            Type::Enum => "Color".into(),
            Type::Signed(width) => format!("i{width}"),
            Type::Unsigned(width) => format!("u{width}"),
            Type::Bits(width) => format!("bits<{width}>"),
            Type::Float(width) => format!("f{width}"),
            Type::Text => "string".into(),
            Type::Fixed(element, count) => format!("[{}; {count}]", self.ty(element)),
            Type::List(element) => format!("[{}]", self.ty(element)),
            Type::Struct(shape) | Type::Union(shape) => shape.name.clone(),
            Type::Option(inner) => format!("Option<{}>", self.ty(inner)),
            Type::Pointer(target) | Type::Cursor(target) => format!("*{}", self.ty(target)),
            Type::Unit | Type::Function => unreachable!("these are never spelled"),
        }
    }

    fn shape(&mut self, ty: &Type) {
        let spell = |members: &Vec<Type>| members.iter().map(|member| self.ty(member)).collect::<Vec<_>>();
        let variants: Vec<_> = ty.variants().iter().map(spell).collect();
        let (keyword, members): (_, Vec<_>) = if let Type::Struct(_) = ty {
            ("struct", variants[0].iter().enumerate().map(|(at, ty)| format!("f{at}: {ty}")).collect())
        } else {
            let variant =
                |(tag, types): (_, &Vec<_>)| format!("V{tag}({})", types.join(", ")).replace("()", "");
            ("union", variants.iter().enumerate().map(variant).collect())
        };
        self.put(&format!("{keyword} {} {{ {} }}\n", self.ty(ty), members.join(", ")));
    }

    /// Fills the holes of `form` with the nodes in turn. The context gives the node's type at `$` and `§`, and not
    /// at `¿` and `#`. The second of each pair is an operand, which may need parentheses.
    fn fill(&mut self, form: &str, nodes: &[Node]) {
        let mut nodes = nodes.iter();
        for character in form.chars() {
            match character {
                '$' => self.node(nodes.next().expect("a child"), true),
                '#' => self.operand(nodes.next().expect("a child"), false),
                '§' => self.operand(nodes.next().expect("a child"), true),
                '¿' => self.node(nodes.next().expect("a child"), false),
                _ => self.source.text.push(character),
            }
        }
    }

    fn operand(&mut self, node: &Node, has_context: bool) {
        let inner = if node.kind == Kind::Widen && has_context { &node.children[0] } else { node };
        match inner.kind {
            Kind::Unary(_) | Kind::Binary(_) | Kind::Choose | Kind::Assign(_) | Kind::Follow => {
                self.put("(");
                self.node(node, has_context);
                self.put(")");
            }
            _ => self.node(node, has_context),
        }
    }

    fn statement(&mut self, node: &Node) {
        self.put(&"    ".repeat(self.depth));
        self.node(node, false);
        let is_braced = matches!(node.kind, Kind::Block | Kind::Match | Kind::Asm(_))
            || node.children.last().is_some_and(|last| last.kind == Kind::Block);
        self.put(if is_braced { "\n" } else { ";\n" });
    }

    fn braces(&mut self, inside: impl FnOnce(&mut Self)) {
        self.put("{\n");
        self.depth += 1;
        inside(self);
        self.depth -= 1;
        self.put(&format!("{}}}", "    ".repeat(self.depth)));
    }

    fn node(&mut self, node: &Node, has_context: bool) {
        if self.sought.is_some_and(|sought| std::ptr::eq(sought, node)) {
            self.source.found = self.source.text.len();
        }
        let children = &node.children[..];
        match &node.kind {
            Kind::Block => self.braces(|printer| children.iter().for_each(|child| printer.statement(child))),
            Kind::Match => {
                self.fill("match (¿) ", children);
                self.braces(|printer| {
                    let form = "    ".repeat(printer.depth) + "$ => $\n";
                    children[1..].chunks(2).for_each(|arm| printer.fill(&form, arm));
                });
            }
            Kind::Define(name, result, generic) => {
                self.generic.clone_from(generic);
                let parameters = children[..children.len() - 1].iter();
                let parameters: Vec<_> = parameters.map(|node| format!("$: {}", self.ty(&node.ty))).collect();
                let result =
                    if *result == Type::Unit { String::new() } else { format!(" -> {}", self.ty(result)) };
                let (name, generic) = (self.name(*name), if generic.is_some() { "<T>" } else { "" });
                self.fill(&format!("fn {name}{generic}({}){result} $", parameters.join(", ")), children);
                self.generic = None;
            }
            _ => self.fill(&self.form(node, has_context), children),
        }
    }

    fn form(&self, node: &Node, has_context: bool) -> String {
        let (ty, count) = (&node.ty, node.children.len());
        match &node.kind {
            Kind::Integer(_) | Kind::Float(_) if ty.is_number() && !has_context => {
                format!("cast<{}>({})", self.ty(ty), literal(node))
            }
            Kind::Integer(_) | Kind::Float(_) | Kind::Text(_) => literal(node),
            Kind::Build(tag) => self.build(node, *tag, has_context),
            Kind::Variable(name) | Kind::Bind(name) | Kind::Function(name, None) => self.name(*name),
            Kind::Function(name, Some(argument)) => format!("{}::<{}>", self.name(*name), self.ty(argument)),
            Kind::Unary(operator) => format!("{operator}#"),
            Kind::Binary("&&") if node.children[0].kind == Kind::Let => "$ && #".into(),
            Kind::Binary(operator) => format!("# {operator} {}", right_hole(node, operator)),
            Kind::Assign("") => "$ = $".into(),
            Kind::Assign(operator) => format!("$ {operator}= {}", right_hole(node, operator)),
            Kind::Choose => "# ? # : #".into(),
            Kind::Widen if has_context => "¿".into(),
            Kind::Cast | Kind::Widen => format!("cast<{}>(¿)", self.ty(ty)),
            Kind::Opaque if *ty == Type::Function => "opaque($)".into(),
            Kind::Opaque => format!("opaque::<{}>($)", self.ty(ty)),
            Kind::Index if node.children[1].ty == Type::Signed(64) => "#[$]".into(),
            Kind::Index => "#[¿]".into(),
            Kind::Slice => "#[§..§]".into(),
            Kind::BitRange(low) => format!("#[{low}..{}]", low + ty.width()),
            Kind::Field(at) => format!("#.f{at}"),
            Kind::Address => "&#".into(),
            Kind::Follow => "*#".into(),
            Kind::Length => "length(¿)".into(),
            Kind::Repeat => "repeat(¿, $)".into(),
            Kind::Pop => "pop(&#)".into(),
            Kind::Call => format!("#({})", vec!["$"; count - 1].join(", ")),
            Kind::Let => "let $ = #".into(),
            Kind::Wildcard => "_".into(),
            Kind::Declare(name, Storage::Register(register), _) => {
                format!("var {} in {register} = ¿", self.name(*name))
            }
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
            Kind::Assert => "assert($)".into(),
            Kind::Exit(status) => format!("exit({status})"),
            Kind::Asm(operator) => format!("asm {{ {} $, $; }}", mnemonic(operator)),
            Kind::Block | Kind::Match | Kind::Define(..) => unreachable!("these span lines"),
        }
    }

    fn build(&self, node: &Node, tag: usize, has_context: bool) -> String {
        let (ty, count) = (&node.ty, node.children.len());
        let members = vec!["$"; count].join(", ");
        let bare = match ty {
            Type::Fixed(..) | Type::List(_) => format!("{{{members}}}"),
            Type::Struct(shape) => {
                let fields: Vec<_> = (0..count).map(|at| format!("f{at}: $")).collect();
                return format!("{} {{ {} }}", shape.name, fields.join(", "));
            }
            _ if count == 0 => ty.variant_name(tag),
            _ => format!("{}({members})", ty.variant_name(tag)),
        };
        if has_context || matches!(ty, Type::Union(_)) {
            bare
        } else {
            format!("typed::<{}>({bare})", self.ty(ty))
        }
    }
}

/// The left operand gives the right one its type, if they have the same.
fn right_hole(node: &Node, operator: &str) -> char {
    let [left, right] = &node.children[..] else { unreachable!("two operands") };
    let has_context =
        if SHIFTS.contains(&operator) { right.ty == Type::Signed(64) } else { left.ty == right.ty };
    if has_context && right.ty.is_number() { '§' } else { '#' }
}

fn literal(node: &Node) -> String {
    match (&node.kind, &node.ty) {
        (Kind::Float(value), _) if value.is_nan() => "(0.0 / 0.0)".into(),
        (Kind::Float(value), _) if value.is_infinite() => format!("({:?} / 0.0)", value.signum()),
        (Kind::Float(value), _) => format!("{value:?}"),
        (Kind::Text(text), _) => format!("\"{text}\""),
        (Kind::Integer(value), ty) => {
            let shown = Value::Integer(*value).show(ty);
            match ty {
                Type::Char => format!("'{shown}'"),
                Type::Bits(_) => format!("b\"{shown}\""),
                _ => shown,
            }
        }
        _ => unreachable!("a literal"),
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
