//! Writes a tree as Tercet. Every expression comes out with the type that the tree gives it: a literal is
//! bare only where its context has that type.

mod forms;

use super::tree::{Kind, Name, Node, Program, Storage, Style};
use super::types::Type;

#[derive(Default)]
pub struct Source {
    pub text: String,
    /// The offset at which the sought node starts, if it is in this file.
    pub found: Option<usize>,
}

/// The main file and the module, which it imports by this name. The program starts at `main_SEED`, and
/// `release_SEED` empties its globals.
pub fn program(program: &Program, module: &str, sought: Option<&Node>) -> [Source; 2] {
    let opaque = if program.is_safe() { "veiled" } else { "opaque" };
    let printer = |qualifier: String, visibility| {
        let (source, depth, generic) = Default::default();
        Printer { source, seed: program.seed, qualifier, visibility, opaque, sought, depth, generic }
    };
    let mut main = printer(if program.has_module { format!("{module}::") } else { String::new() }, "");
    let mut imported = printer(String::new(), "pub ");
    let mut releases = String::new();
    // Backward, so that each item is used before it is declared.
    for item in program.items.children.iter().rev() {
        let is_imported =
            matches!(item.kind, Kind::Declare(Name::Imported(_), ..) | Kind::Define(Name::Imported(_), ..));
        let file = if is_imported && program.has_module { &mut imported } else { &mut main };
        file.put(file.visibility);
        file.statement(item);
        if let Kind::Declare(name, Storage::Variable, ty) = &item.kind {
            releases += &format!(" {{ var empty: {}; {} = empty; }}", main.ty(ty), main.name(*name));
        }
    }
    let file = if program.has_module { &mut imported } else { &mut main };
    program.shapes.iter().for_each(|shape| file.shape(shape));
    main.put(&format!("fn release_{}() {{{releases} }}\n", program.seed));
    [main.source, imported.source]
}

struct Printer<'a> {
    source: Source,
    seed: u64,
    /// What goes before a name from the module.
    qualifier: String,
    visibility: &'static str,
    /// The prelude's function that hides a value.
    opaque: &'static str,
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
            Name::Imported(id) => format!("{}g{id}_{}", self.qualifier, self.seed),
            Name::Extern(name) => name.into(),
            Name::ImportedExtern(name) => format!("{}{name}", self.qualifier),
            Name::Main => format!("main_{}", self.seed),
        }
    }

    fn shape_name(&self, ty: &Type) -> String {
        match &*ty.shape().expect("a struct, enum or union").name {
            name @ ("Option" | "Result") => name.into(),
            name => format!("{}{name}", self.qualifier),
        }
    }

    fn types(&self, types: &[Type]) -> String {
        types.iter().map(|ty| self.ty(ty)).collect::<Vec<_>>().join(", ")
    }

    fn ty(&self, ty: &Type) -> String {
        match ty {
            _ if self.generic.as_ref() == Some(ty) => "T".into(),
            Type::Never => "!".into(),
            Type::Struct(_, parts) if ty.is_tuple() => format!("({})", self.types(parts)),
            Type::Bool => "bool".into(),
            Type::Char => "char".into(),
            Type::Signed(_) | Type::Unsigned(_) => ty.model().to_string(),
            Type::Bits(width) => format!("bits<{width}>"),
            Type::Float(width) => format!("f{width}"),
            Type::Text => "string".into(),
            Type::Fixed(element, count) => format!("[{}; {count}]", self.ty(element)),
            Type::List(element) => format!("[{}]", self.ty(element)),
            Type::Map(key, value) => format!("map::Map<{}, {}>", self.ty(key), self.ty(value)),
            Type::Struct(shape, arguments) | Type::Union(shape, arguments)
                if !arguments.is_empty() && !shape.hides_arguments =>
            {
                format!("{}<{}>", self.shape_name(ty), self.types(arguments))
            }
            Type::Enum(_) | Type::Struct(..) | Type::Union(..) => self.shape_name(ty),
            Type::Pointer(target) | Type::Cursor(target) => format!("*{}", self.ty(target)),
            Type::InOut(target) => format!("&{}", self.ty(target)),
            Type::Function(parameters, result) => {
                format!("fn({}){}", self.types(parameters), self.result(result))
            }
            Type::Parameter(at) => format!("P{at}"),
            Type::Unit | Type::Closure(..) | Type::Itself => unreachable!("these are never spelled"),
        }
    }

    fn result(&self, ty: &Type) -> String {
        if *ty == Type::Unit { String::new() } else { format!(" -> {}", self.ty(ty)) }
    }

    fn shape(&mut self, instance: &Type) {
        let mut ty = instance.clone();
        if let Type::Struct(shape, arguments) | Type::Union(shape, arguments) = &mut ty
            && !shape.hides_arguments
        {
            *arguments = (0..arguments.len()).map(Type::Parameter).collect();
        }
        let variants = ty.variants().iter();
        let (keyword, members): (_, Vec<_>) = match ty {
            Type::Struct(..) => {
                let field = |(at, ty)| format!("f{at}: {}", self.ty(ty));
                ("struct", ty.members(0).iter().enumerate().map(field).collect())
            }
            Type::Enum(_) => ("enum", variants.map(|it| format!("{} = {}", it.name, it.value)).collect()),
            _ => {
                let members = |tag| payload(&self.types(&ty.members(tag)));
                (
                    "union",
                    variants.enumerate().map(|(tag, it)| format!("{}{}", it.name, members(tag))).collect(),
                )
            }
        };
        self.put(&format!("{}{keyword} {} {{ {} }}\n", self.visibility, self.ty(&ty), members.join(", ")));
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
        use Kind::*;
        let inner = if node.kind == Widen && has_context { &node.children[0] } else { node };
        let is_loose = matches!(
            inner.kind,
            Unary(_) | Binary(_) | Choose | Assign(_) | Follow | Address | Offset | Try | Match | Lambda
        );
        self.put(if is_loose { "(" } else { "" });
        self.node(node, has_context);
        self.put(if is_loose { ")" } else { "" });
    }

    fn statement(&mut self, node: &Node) {
        self.put(&"    ".repeat(self.depth));
        self.node(node, false);
        let is_braced = matches!(node.kind, Kind::Block | Kind::If | Kind::Match | Kind::Asm(_))
            || node.children.last().is_some_and(|last| matches!(last.kind, Kind::Block | Kind::Bytes));
        self.put(if is_braced { "\n" } else { ";\n" });
    }

    fn braces(&mut self, inside: impl FnOnce(&mut Self)) {
        self.put("{\n");
        self.depth += 1;
        inside(self);
        self.depth -= 1;
        self.put(&format!("{}}}", "    ".repeat(self.depth)));
    }

    fn parameters(&self, parameters: &[Node]) -> String {
        parameters.iter().map(|node| format!("$: {}", self.ty(&node.ty))).collect::<Vec<_>>().join(", ")
    }

    fn arm(&mut self, arm: &[Node], has_context: bool) {
        let body = match arm[1].kind {
            Kind::Block => "$",
            _ if has_context => "$,",
            _ => "¿,",
        };
        self.fill(&format!("{}$ => {body}\n", "    ".repeat(self.depth)), arm);
    }

    fn node(&mut self, node: &Node, has_context: bool) {
        if self.sought.is_some_and(|sought| std::ptr::eq(sought, node)) {
            self.source.found = Some(self.source.text.len());
        }
        let children = &node.children[..];
        match &node.kind {
            Kind::Block | Kind::Bytes => {
                self.braces(|printer| children.iter().for_each(|child| printer.statement(child)));
            }
            Kind::Match => {
                self.fill("match (¿) ", children);
                // Numbers of two types would agree with each other before they met the context.
                let has_context = has_context && node.ty.shape().is_some();
                self.braces(|printer| children[1..].chunks(2).for_each(|arm| printer.arm(arm, has_context)));
            }
            Kind::Lambda => {
                let (Type::Closure(_, result), [parameters @ .., body]) = (&node.ty, children) else {
                    unreachable!("an anonymous function")
                };
                let rest = if body.kind == Kind::Block { self.result(result) } else { " =>".into() };
                self.fill(&format!("fn({}){rest} ¿", self.parameters(parameters)), children);
            }
            Kind::Define(name, result, style) => {
                let (export, generic) = match style {
                    Style::Plain => ("", ""),
                    Style::Exported => ("export ", ""),
                    Style::Generic(ty) => {
                        self.generic = Some(ty.clone());
                        ("", "<T>")
                    }
                };
                let parameters = self.parameters(&children[..children.len() - 1]);
                let (name, result) = (self.name(*name), self.result(result));
                self.fill(&format!("{export}fn {name}{generic}({parameters}){result} $"), children);
                self.generic = None;
            }
            Kind::Field(at) if children[0].kind == Kind::Follow && at % 2 == 0 => {
                self.fill(&self.form(node, has_context), &children[0].children);
            }
            _ => self.fill(&self.form(node, has_context), children),
        }
    }
}

/// What follows the name of a variant with these members.
fn payload(members: &str) -> String {
    if members.is_empty() { String::new() } else { format!("({members})") }
}
