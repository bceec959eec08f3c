//! Makes a well-typed tree from a seed. Nothing here proves that a program ends or that its pointers stay in
//! bounds: the oracle runs each one, and a program that it refuses is replaced by the seed's next.

mod calls;
mod changes;
mod closures;
mod comparisons;
mod exits;
mod expressions;
mod interference;
mod items;
mod library;
mod literals;
mod loops;
mod maps;
mod patterns;
mod places;
mod pointers;
mod recursive;
mod rows;
mod scenes;
mod sharing;
mod spellings;
mod statements;
mod traps;
mod tuples;
mod types;
mod vectors;

use fastrand::Rng;

use super::oracle::{self, End};
use super::tree::{Kind, Name, Node, Program, Storage};
use super::types::Type;

const REGISTERS: [&str; 14] =
    ["rax", "rbx", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15"];
const FLOAT_REGISTERS: [&str; 4] = ["xmm0", "xmm1", "xmm7", "xmm15"];

pub fn program(seed: u64) -> Program {
    let mut random = Rng::with_seed(seed);
    // Chosen once, so that the style whose programs are refused less often does not crowd out the others.
    let (has_kernels, is_safe) = (random.u8(..10) < 3, random.u8(..20) < 9);
    loop {
        let mut program = Generator::new(random.fork(), seed, is_safe).program(has_kernels);
        traps::thin_out(&mut program, &mut random);
        let Some(rehearsal) = oracle::run(&program) else { continue };
        let watched = rehearsal.watched;
        comparisons::settle(&mut program.items, &watched, &mut random);
        spellings::vary(&mut program.items, &mut random);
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
    /// A `&name`.
    Part {
        has_address: bool,
    },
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
    is_pure: bool,
    /// Its first parameter counts down.
    is_recursive: bool,
}

impl Signature {
    fn result(&self) -> &Type {
        let Type::Function(_, result) = &self.callee.ty else { unreachable!("a function") };
        result
    }
}

/// What is known of the function being made.
#[derive(Default)]
struct Frame {
    result: Option<Type>,
    /// The code may run at compile time.
    is_pure: bool,
    /// The function itself, and the depth to call it with.
    recursion: Option<(Signature, Node)>,
    /// In pure code: a string that takes the place of the output.
    log: Option<Node>,
    is_in_loop: bool,
    registers_taken: Vec<&'static str>,
}

#[derive(Default)]
struct Generator {
    random: Rng,
    seed: u64,
    /// The program has no pointer, `extern` or `asm`.
    is_safe: bool,
    names: u32,
    /// The few types that most values have, so that they meet often. The first is a number.
    palette: Vec<Type>,
    shapes: Vec<Type>,
    /// For each type of key, the two that most maps have.
    usual_keys: Vec<[Node; 2]>,
    /// About how long the arrays are that element-wise loops work on.
    span: usize,
    /// How many literals of aggregates are open.
    nesting: u32,
    /// Whether items still go to the module.
    is_in_module: bool,
    variables: Vec<Variable>,
    /// The items that code may read at compile time.
    constants: Vec<Variable>,
    /// A global that may point to a value of the palette's first type. Each use sets it first.
    global_pointer: Option<Node>,
    functions: Vec<Signature>,
    /// The functions and globals that were made for a single use, in the middle of a function.
    helpers: Vec<Node>,
    frame: Frame,
}

impl Generator {
    fn new(mut random: Rng, seed: u64, is_safe: bool) -> Self {
        let longest = [8, 20, 40, 72, 72, 150][random.usize(..6)];
        let span = random.usize(longest / 3..longest) + 2;
        Self { random, seed, is_safe, span, ..Self::default() }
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

    fn item_role(&self) -> fn(u32) -> Name {
        if self.is_in_module { Name::Imported } else { Name::Item }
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

    /// The variables that have come into scope, from this position on.
    fn names_from(&self, first: usize) -> Vec<Node> {
        self.variables[first..].iter().map(|variable| variable.node.clone()).collect()
    }

    fn newest(&self) -> Node {
        self.variables.last().expect("a variable").node.clone()
    }

    fn bind(&mut self, ty: &Type, access: Access) -> Node {
        let name = self.fresh(Name::Local);
        let inside = if let Type::InOut(target) = ty { target } else { ty };
        self.introduce(name, inside, if ty.is_pointer() { Access::Read } else { access });
        Kind::Bind(name).of(ty, [])
    }

    fn declare(&mut self, role: fn(u32) -> Name, storage: Storage, value: Node) -> Node {
        let name = self.fresh(role);
        let access = match storage {
            Storage::Variable if !value.ty.is_pointer() && value.kind != Kind::Lambda => Access::Memory,
            Storage::Register(_) => Access::Register,
            _ => Access::Read,
        };
        self.introduce(name, &value.ty, access);
        if matches!(storage, Storage::Constant | Storage::Rodata) {
            self.constants.extend(self.variables.last().cloned());
        }
        Kind::Declare(name, storage, value.ty.clone()).statement([value])
    }

    /// A new variable, whose declaration goes into `body`.
    fn local_in(&mut self, body: &mut Vec<Node>, value: Node) -> Node {
        body.push(self.local(value));
        self.newest()
    }

    fn local(&mut self, value: Node) -> Node {
        self.local_or_alias(value, 8)
    }

    /// A number is in a register about this often.
    fn local_or_alias(&mut self, value: Node, percent: u32) -> Node {
        let registers = if value.ty.is_integer() { &REGISTERS[..] } else { &FLOAT_REGISTERS };
        let register = self.pick(registers);
        let is_free = !self.frame.registers_taken.contains(&register);
        if value.ty.is_number() && is_free && self.chance(percent) {
            self.frame.registers_taken.push(register);
            return self.declare(Name::Local, Storage::Register(register), value);
        }
        self.declare(Name::Local, Storage::Variable, value)
    }
}
