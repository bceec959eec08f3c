//! Makes a well-typed tree from a seed. Nothing here proves that a program ends or that its pointers stay in
//! bounds: the oracle runs each one, and a program that it refuses is replaced by the seed's next.

mod expressions;
mod loops;
mod statements;
mod types;

use std::rc::Rc;

use fastrand::Rng;

use super::oracle::{self, End};
use super::tree::{I64, Kind, Name, Node, Program, Storage, Type, binary, integer};

const REGISTERS: [&str; 10] = ["rax", "rbx", "rcx", "rdx", "rsi", "rdi", "r8", "r11", "r12", "r15"];
const FLOAT_REGISTERS: [&str; 4] = ["xmm0", "xmm1", "xmm7", "xmm15"];

pub fn program(seed: u64) -> Program {
    let mut random = Rng::with_seed(seed);
    // Chosen once, so that the style whose programs are refused less often does not crowd out the other.
    let has_kernels = random.bool();
    loop {
        let program = Generator::new(random.fork(), seed).program(has_kernels);
        let is_kept = oracle::run(&program).is_some_and(|run| {
            matches!(run.end, End::Return) || random.u8(..8) < if run.output.is_empty() { 1 } else { 5 }
        });
        if is_kept {
            return program;
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Read,
    Register,
    Memory,
}

#[derive(Clone)]
struct Variable {
    node: Node,
    access: Access,
}

#[derive(Clone)]
struct Signature {
    callee: Node,
    parameters: Vec<Type>,
    result: Type,
    is_pure: bool,
    /// Its first parameter counts down.
    is_recursive: bool,
}

/// What is known of the function being made.
#[derive(Default)]
struct Frame {
    result: Option<Type>,
    /// The code may run at compile time.
    is_pure: bool,
    /// The function itself, and the depth to call it with.
    recursion: Option<(Signature, Node)>,
    is_in_loop: bool,
    registers_taken: Vec<&'static str>,
}

struct Generator {
    random: Rng,
    seed: u64,
    names: u32,
    /// The few types that most values have, so that they meet often. The first is a number.
    palette: Vec<Type>,
    shapes: Vec<Type>,
    /// About how long the arrays are that element-wise loops work on.
    span: usize,
    variables: Vec<Variable>,
    functions: Vec<Signature>,
    frame: Frame,
}

impl Generator {
    fn new(mut random: Rng, seed: u64) -> Self {
        let longest = [8, 20, 40, 72, 72, 150][random.usize(..6)];
        let span = random.usize(longest / 3..longest) + 2;
        let (palette, shapes, variables, functions) = Default::default();
        Self { random, seed, names: 0, palette, shapes, span, variables, functions, frame: Frame::default() }
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.random.u32(..100) < percent
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        self.pick_any(choices).expect("a choice")
    }

    fn pick_any<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        self.random.choice(choices).cloned()
    }

    fn several<T>(&mut self, least: usize, most: usize, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.random.usize(least..=most)).map(|_| make(self)).collect()
    }

    fn fresh(&mut self, role: fn(u32) -> Name) -> Name {
        self.names += 1;
        role(self.names)
    }

    fn scoped<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.variables.len();
        let made = make(self);
        self.variables.truncate(outer);
        made
    }

    fn introduce(&mut self, name: Name, ty: &Type, access: Access) {
        self.variables.push(Variable { node: Kind::Variable(name).of(ty, []), access });
    }

    fn newest(&self) -> Node {
        self.variables.last().expect("a variable").node.clone()
    }

    fn bind(&mut self, ty: &Type, access: Access) -> Node {
        let name = self.fresh(Name::Local);
        self.introduce(name, ty, if ty.is_pointer() { Access::Read } else { access });
        Kind::Bind(name).of(ty, [])
    }

    fn declare(&mut self, role: fn(u32) -> Name, storage: Storage, value: Node) -> Node {
        let name = self.fresh(role);
        let access = match storage {
            Storage::Variable if !value.ty.is_pointer() => Access::Memory,
            Storage::Register(_) => Access::Register,
            _ => Access::Read,
        };
        self.introduce(name, &value.ty, access);
        Kind::Declare(name, storage, value.ty.clone()).statement([value])
    }

    fn local(&mut self, value: Node) -> Node {
        let registers = if value.ty.is_integer() { &REGISTERS[..] } else { &FLOAT_REGISTERS };
        let register = self.pick(registers);
        let is_free = !self.frame.registers_taken.contains(&register);
        if value.ty.is_number() && is_free && self.chance(8) {
            self.frame.registers_taken.push(register);
            return self.declare(Name::Local, Storage::Register(register), value);
        }
        self.declare(Name::Local, Storage::Variable, value)
    }

    fn program(mut self, has_kernels: bool) -> Program {
        self.choose_palette(has_kernels);
        let mut items = if has_kernels { self.kernel_items() } else { self.general_items() };
        self.frame = Frame::default();
        let mut body = if has_kernels { self.kernel_calls() } else { self.general_main() };
        let variables = self.variables.iter().filter(|variable| variable.access != Access::Read);
        body.push(Kind::Print.statement(variables.map(|variable| variable.node.clone()).collect::<Vec<_>>()));
        items.push(Kind::Define(Name::Main, Type::Unit, None).statement([Kind::Block.statement(body)]));
        Program { seed: self.seed, shapes: self.shapes, items: Kind::Block.statement(items) }
    }

    /// Pure functions and constants come before any global variable is in scope.
    fn general_items(&mut self) -> Vec<Node> {
        let mut items = vec![];
        if self.chance(30) {
            items.push(self.function(true));
            let signature = self.functions[0].clone();
            let value = self.call_of(&signature, 1).expect("no pointer is needed");
            items.push(self.declare(Name::Item, Storage::Constant, value));
        }
        items.extend(self.several(0, 2, |this| {
            let ty = this.any_type();
            let value = this.literal(&ty);
            this.declare(Name::Item, Storage::Variable, value)
        }));
        let least = usize::from(self.functions.is_empty());
        items.extend(self.several(least, least + 1, |this| this.function(false)));
        items
    }

    fn general_main(&mut self) -> Vec<Node> {
        let mut body = vec![];
        for ty in self.palette.clone() {
            let value = self.input(&ty);
            body.push(self.local(value));
        }
        body.extend(self.statements(3, 2));
        for signature in self.functions.clone() {
            body.extend(self.call_of(&signature, 1).map(|call| Kind::Print.statement([call])));
        }
        body
    }

    fn function(&mut self, is_pure: bool) -> Node {
        let is_recursive = self.chance(25);
        let most = if self.chance(10) { 9 } else { 3 };
        let mut parameters = self.several(1, most, |this| match this.any_type() {
            ty if !is_pure && this.chance(25) => Type::Pointer(Rc::new(ty)),
            ty => ty,
        });
        if is_recursive {
            parameters.insert(0, I64);
        }
        let result = self.any_type();
        self.define(parameters, result.clone(), is_pure, is_recursive, |this| {
            let mut body = this.statements(3, 2);
            let recursion = this.frame.recursion.is_some().then(|| this.recursive_call(1)).flatten();
            let value = match recursion {
                Some(call) if result.is_number() && this.chance(50) => {
                    binary(this.expression(&result, 1), this.pick(&["+", "*", "-"]), call)
                }
                Some(call) => call,
                None => this.expression(&result, 2),
            };
            body.push(Kind::Return.statement([value]));
            body
        })
    }

    fn define(
        &mut self,
        parameters: Vec<Type>,
        result: Type,
        is_pure: bool,
        is_recursive: bool,
        body: impl FnOnce(&mut Self) -> Vec<Node>,
    ) -> Node {
        let name = self.fresh(Name::Item);
        let generic = self.chance(20).then(|| parameters[0].element().unwrap_or(&parameters[0]).clone());
        let callee = Kind::Function(name, generic.clone()).of(&Type::Function, []);
        let signature = Signature { callee, parameters, result: result.clone(), is_pure, is_recursive };
        self.frame = Frame { result: Some(result.clone()), is_pure, ..Frame::default() };
        let children = self.scoped(|this| {
            let first = this.variables.len();
            let mut children: Vec<_> =
                signature.parameters.iter().map(|ty| this.bind(ty, Access::Memory)).collect();
            let mut statements = vec![];
            if is_recursive {
                this.variables[first].access = Access::Read;
                let depth = this.variables[first].node.clone();
                let stop = Kind::Block.statement([Kind::Return.statement([this.expression(&result, 1)])]);
                statements.push(Kind::If.statement([binary(depth.clone(), "<=", integer(&I64, 0)), stop]));
                this.frame.recursion = Some((signature.clone(), binary(depth, "-", integer(&I64, 1))));
            }
            statements.extend(body(this));
            children.push(Kind::Block.statement(statements));
            children
        });
        self.frame.recursion = None;
        self.functions.push(signature);
        Kind::Define(name, result, generic).statement(children)
    }
}
