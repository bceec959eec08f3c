//! Evaluates IR that is built by hand, for what source code cannot show: sharing, padding and exact IR shapes.

use rustc_hash::FxHashMap;

use super::*;
use crate::ir::{
    Access, Address, Base, BinaryOp, BlockId, Call, Callee, Condition, Data, Edge, Function, FunctionSymbol,
    Generator, Inst, Linkage, Op, Origin, Parameter, Relocation, Slot, Step, Symbol, Terminator, Ty, Value,
};
use crate::typed::{self, Field, Layout, Nominal, Signature, Type, Variant};

#[derive(Default)]
struct World {
    program: Program,
    bodies: FxHashMap<FunctionId, Function>,
}

impl Host for World {
    fn program(&mut self) -> &mut Program {
        &mut self.program
    }

    fn lower(&mut self, function: FunctionId) -> Option<Function> {
        self.bodies.get(&function).cloned()
    }

    fn intern(&mut self, data: Data) -> DataId {
        self.program.symbols.data.push(data)
    }

    fn steps_so_far(&self) -> Steps {
        Steps::default()
    }
}

impl World {
    fn declare(&mut self, name: &str, linkage: Linkage) -> FunctionId {
        let signature =
            self.program.types.intern_signature(Signature { parameters: [].into(), result: TypeId::VOID });
        self.program.functions.push(typed::Function::new(Span::default(), signature));
        self.program.symbols.functions.push(FunctionSymbol {
            name: name.into(),
            linkage,
            layer: crate::ir::Layer::Runtime,
            is_pure: false,
            is_opaque: false,
        })
    }

    fn data(&mut self, bytes: &[u8], is_mutable: bool) -> Symbol {
        Symbol::Data(self.intern(Data {
            name: "counter".into(),
            linkage: Linkage::Private,
            is_mutable,
            is_storage: false,
            is_pool: false,
            size: bytes.len() as u32,
            align: 1,
            bytes: bytes.into(),
            relocations: Vec::new(),
        }))
    }

    fn laid_out(&mut self, kind: Type, size: u32) -> TypeId {
        let ty = self.program.types.intern(kind);
        self.program.types.layouts[ty] = Some(Layout::plain(size, 8));
        ty
    }

    fn evaluate(&mut self, ty: TypeId, write: impl FnOnce(&mut Builder, Value)) -> Result<Constant, Failure> {
        let thunk = self.declare("thunk", Linkage::Private);
        let mut function = Function::new(thunk);
        function.steps.push(Step {
            generator: Generator::Function(thunk),
            span: Span::default(),
            parent: None,
        });
        function.parameters.push(Parameter::Scalar);
        let mut builder = Builder { world: self, function, block: BlockId::new(0) };
        let out = builder.start_block(1)[0];
        write(&mut builder, out);
        builder.end(Terminator::Return(Default::default()));
        let function = builder.function;
        self.bodies.insert(thunk, function);
        evaluate(self, thunk, ty).0
    }
}

const ORIGIN: Origin = Origin::new(0);

/// Every number is an `I64`, and blocks are numbered in the order that they start.
struct Builder<'a> {
    world: &'a mut World,
    function: Function,
    block: BlockId,
}

impl Builder<'_> {
    fn start_block(&mut self, parameters: usize) -> Vec<Value> {
        self.block = self.function.new_block("block", ORIGIN);
        self.function.layout.push(self.block);
        (0..parameters).map(|_| self.function.add_parameter(self.block, Ty::I64, ORIGIN)).collect()
    }

    fn end(&mut self, terminator: Terminator) {
        self.function.blocks[self.block].terminator = terminator;
    }

    fn emit(&mut self, ty: Ty, op: Op) -> Value {
        let value = self.function.insts.push(Inst { op, ty, origin: ORIGIN });
        if !matches!(op, Op::Const(_) | Op::Symbol(_)) {
            self.function.blocks[self.block].insts.push(value);
        }
        value
    }

    fn number(&mut self, bits: u64) -> Value {
        self.emit(Ty::I64, Op::Const(bits))
    }

    fn add(&mut self, a: Value, bits: u64) -> Value {
        let b = self.number(bits);
        self.emit(Ty::I64, Op::Binary(BinaryOp::Add, a, b))
    }

    fn variable(&mut self) -> Address {
        Address::at(Base::Slot(self.function.slots.push(Slot {
            size: 8,
            align: 8,
            name: None,
            register: None,
        })))
    }

    fn load(&mut self, address: Address) -> Value {
        self.emit(Ty::I64, Op::Load(address, Access::ANY))
    }

    fn store(&mut self, address: Address, value: Value) {
        self.emit(Ty::Void, Op::Store(address, value, Access::ANY));
    }

    fn store_number(&mut self, address: Address, bits: u64) {
        let value = self.number(bits);
        self.store(address, value);
    }

    fn call(&mut self, callee: FunctionId, arguments: &[Value]) -> Value {
        let arguments = arguments.iter().map(|&argument| (argument, Parameter::Scalar)).collect();
        let results = [Ty::I64].into_iter().collect();
        let call = self.function.calls.push(Call {
            callee: Callee::Direct(callee),
            arguments,
            results,
            is_variadic: false,
            unchanged_arguments: 0,
        });
        let call = self.emit(Ty::Void, Op::Call(call));
        self.emit(Ty::I64, Op::Result { call, index: 0 })
    }

    fn call_c(&mut self, name: &str, arguments: &[Value]) -> Value {
        let callee = self.world.declare(name, Linkage::Imported);
        self.call(callee, arguments)
    }

    fn allocate(&mut self, size: u64) -> Value {
        let size = self.number(size);
        self.call_c("malloc", &[size])
    }
}

fn at(pointer: Value, offset: i32) -> Address {
    Address { offset, ..Address::at(Base::Value(pointer)) }
}

fn edge(block: usize, arguments: &[Value]) -> Edge {
    Edge { target: BlockId::new(block), arguments: arguments.into() }
}

fn failure(write: impl FnOnce(&mut Builder, Value)) -> (Code, String) {
    let mut world = World::default();
    let pointer = world.program.types.intern(Type::Pointer(TypeId::U8));
    match world.evaluate(pointer, write) {
        Err(Failure { cause: Some(Cause { code, message, .. }), calls, .. }) => {
            assert_eq!(calls.last().map(|&(_, function)| function), Some(FunctionId::new(0)));
            (code, message)
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_loaded_value_outlives_a_store_to_its_variable() {
    let value = World::default().evaluate(TypeId::I64, |b, out| {
        let x = b.variable();
        b.store_number(x, 5);
        let old = b.load(x);
        let new = b.add(old, 2);
        b.store(x, new);
        let new = b.load(x);
        let product = b.emit(Ty::I64, Op::Binary(BinaryOp::Mul, old, new));
        b.store(at(out, 0), product);
    });
    assert_eq!(value.unwrap(), Constant::Scalar(35));
}

#[test]
fn the_arguments_of_an_edge_move_all_at_once() {
    let value = World::default().evaluate(TypeId::I64, |b, out| {
        let (zero, one, ninety) = (b.number(0), b.number(1), b.number(90));
        b.end(Terminator::Jump(edge(1, &[one, zero, one])));
        let &[current, previous, index] = &b.start_block(3)[..] else { unreachable!() };
        let sum = b.emit(Ty::I64, Op::Binary(BinaryOp::Add, current, previous));
        let next = b.add(index, 1);
        let test = b.emit(Ty::I8, Op::Compare(Condition::SLt, index, ninety));
        b.end(Terminator::Branch { test, then: edge(1, &[sum, current, next]), otherwise: edge(2, &[]) });
        b.start_block(0);
        b.store(at(out, 0), current);
    });
    assert_eq!(value.unwrap(), Constant::Scalar(2_880_067_194_370_816_120), "the 90th Fibonacci number");
}

#[test]
fn shared_storage_is_written_once() {
    let mut world = World::default();
    let ty = world.laid_out(Type::FixedArray(TypeId::STRING, 3), 48);
    let value = world.evaluate(ty, |b, out| {
        let text = b.allocate(8);
        b.store_number(at(text, 0), u64::from_le_bytes(*b"hi there"));
        for offset in [0, 16] {
            b.store(at(out, offset), text);
            b.store_number(at(out, offset + 8), 2);
        }
    });
    assert_eq!(value.unwrap(), Constant::Memory(DataId::new(1)));
    let [text, array] = world.program.symbols.data.as_slice() else { panic!() };
    assert_eq!((&text.bytes[..], text.size, text.is_storage), (&b"hi\0"[..], 3, true));
    let pointer = |offset| Relocation { offset, target: Symbol::Data(DataId::new(0)), addend: 0 };
    assert_eq!(
        (array.size, array.bytes.len(), &array.relocations[..]),
        (48, 25, &[pointer(0), pointer(16)][..])
    );
}

#[test]
fn only_the_active_variant_of_a_union_is_kept() {
    let mut world = World::default();
    let variant = |value, ty| Variant {
        name: String::new(),
        value,
        fields: vec![Field { name: String::new(), ty, offset: 8 }],
    };
    let variants = vec![variant(0, TypeId::STRING), variant(1, TypeId::U8)];
    let union = world.program.types.nominals.push(Nominal {
        default_variant: 0,
        is_nullable: false,
        form: crate::typed::Form::Declared,
        name: "U".into(),
        qualifier: String::new(),
        arguments: [].into(),
        variants,
    });
    let ty = world.laid_out(Type::Union(union), 24);
    let value = world.evaluate(ty, |b, out| {
        for (offset, bits) in [(0, 0xFFFF_FFFF_0000_0001), (8, 0xFF07), (16, 9)] {
            b.store_number(at(out, offset), bits);
        }
    });
    let Ok(Constant::Memory(data)) = value else { panic!("{value:?}") };
    assert_eq!(world.program.symbols.data[data].bytes, [1, 0, 0, 0, 0, 0, 0, 0, 7]);
}

#[test]
fn zeros_cost_nothing() {
    let mut world = World::default();
    let size = 1 << 30;
    let ty = world.laid_out(Type::FixedArray(TypeId::U8, size), size);
    let value = world.evaluate(ty, |b, out| {
        let slot = b.function.slots.push(Slot { size, align: 8, name: None, register: None });
        let from = b.emit(Ty::I64, Op::Lea(Address::at(Base::Slot(slot))));
        b.emit(Ty::Void, Op::Zero { to: from, size });
        b.emit(Ty::Void, Op::Copy { to: out, from, size });
    });
    assert_eq!(value.unwrap(), Constant::Zero);
}

#[test]
fn a_global_has_an_address_but_no_value() {
    let mut world = World::default();
    let (ty, global) = (world.program.types.intern(Type::Pointer(TypeId::U8)), world.data(&[0; 8], true));
    let value = world.evaluate(ty, |b, out| {
        let before = b.emit(Ty::I64, Op::Lea(Address { offset: -3, ..Address::at(Base::Symbol(global)) }));
        b.store(at(out, 0), before);
    });
    assert_eq!(value.unwrap(), Constant::Address(global, -3));
    assert_eq!(world.evaluate(ty, |b, out| b.store_number(at(out, 0), !0)).unwrap(), Constant::Scalar(!0));

    let (_, message) = failure(|b, _| {
        let global = b.world.data(&[0; 8], true);
        b.load(Address::at(Base::Symbol(global)));
    });
    assert_eq!(message, "cannot read the global variable `counter` at compile time");
}

#[test]
fn bad_pointers_are_errors() {
    let says = |words: &str, write: fn(&mut Builder, Value, Value)| {
        let (code, message) = failure(|b, out| {
            let block = b.allocate(16);
            write(b, out, block);
        });
        assert!(code == Code::BadConstantPointer && message.contains(words), "{message}");
    };
    says("offset 9 is out of bounds", |b, _, block| _ = b.load(at(block, 9)));
    says("offset -8 is out of bounds", |b, _, block| b.store_number(at(block, -8), 1));
    says("exists only at compile time", |b, out, block| b.store(at(out, 0), block));
    says("not allocated", |b, out, _| _ = b.call_c("free", &[out]));
    says("no longer exists", |b, _, block| {
        b.call_c("free", &[block]);
        b.allocate(16);
        b.load(at(block, 0));
    });
}

#[test]
fn a_trap_gives_its_message_without_its_place() {
    let stopped = failure(|b, _| {
        let text = b"odd: name.tct:3:14: parts 1:2: gone\n";
        let symbol = b.world.data(text, false);
        let arguments = [b.number(2), b.emit(Ty::I64, Op::Symbol(symbol)), b.number(text.len() as u64)];
        b.call_c("write", &arguments);
        b.call_c("_exit", &[]);
    });
    assert_eq!(stopped, (Code::CompileTimeTrap, "parts 1:2: gone".into()));
}

#[test]
fn every_limit_ends_an_endless_program() {
    let fill_for_ever = |is_fresh: bool| {
        failure(|b, _| {
            let first = b.allocate(1 << 20);
            b.end(Terminator::Jump(edge(1, &[])));
            b.start_block(0);
            let arguments =
                [if is_fresh { b.allocate(1 << 20) } else { first }, b.number(1), b.number(1 << 20)];
            b.call_c("memset", &arguments);
            b.end(Terminator::Jump(edge(1, &[])));
            b.start_block(0);
        })
    };
    assert_eq!(fill_for_ever(false).0, Code::StepLimit);
    assert_eq!(fill_for_ever(true).0, Code::MemoryLimit);
    assert_eq!(failure(|b, out| _ = b.call(b.function.id, &[out])).0, Code::CallDepthLimit);
}
