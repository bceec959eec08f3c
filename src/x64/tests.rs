//! Random IR, run on the machine at both levels and compared with `ir::arithmetic`.
//!
//! The generator works out each value as it makes it. It keeps many alive at once, across calls, stubs,
//! branches and loops, and among register aliases: pressure that programs written by hand seldom reach.

use std::process::Command;

use fastrand::Rng;
use smallvec::smallvec;

use super::{Options, compile, nasm::Printer};
use crate::ir::{self, BinaryOp::*, Condition::*, Conversion::*, UnaryOp::*, *};
use crate::machine::Cpu;
use crate::source::{Sources, Span};

const FUNCTIONS: usize = 100;
const TYPES: [Ty; 6] = [Ty::I8, Ty::I16, Ty::I32, Ty::I64, Ty::F32, Ty::F64];
const ORIGIN: Origin = Origin::new(0);
const OUTPUT: DataId = DataId::new(0);
const INPUT: DataId = DataId::new(1);
const INPUT_WORDS: usize = 256;
/// Returns its second argument, checks the stack's alignment, and ruins every register that it may.
const RUIN: FunctionId = FunctionId::new(0);
/// Crashes.
const FAIL: FunctionId = FunctionId::new(1);

const HARNESS: &str = "
extern write
global main
section .text
fail: ud2
ruin:
    movaps xmm0, [rsp + 8]
    mov rax, rsi
%assign n 0
%rep 16
    pcmpeqd xmm %+ n, xmm %+ n
%assign n n + 1
%endrep
%macro each 2-*
%define operation %1
%rep %0 - 1
%rotate 1
    operation %1
%endrep
%endmacro
    each not, rcx, rdx, rsi, rdi, r8, r9, r10, r11
    ret
main:
    each push, rbx, rbp, r12, r13, r14, r15, rax
    lea rbx, [rel functions]
.next:
    each push, rbx, rbp, r12, r13, r14, r15
    call [rbx]
%macro kept 1-*
%rep %0
    pop rax
    cmp rax, %1
    jne fail
%rotate 1
%endrep
%endmacro
    kept r15, r14, r13, r12, rbp, rbx
    add rbx, 8
    cmp qword [rbx], 0
    jne .next
    mov edi, 1
    lea rsi, [rel output]
    mov edx, OUTPUT_BYTES
    call write wrt ..plt
    each pop, rax, r15, r14, r13, r12, rbp, rbx
    xor eax, eax
    ret
";

fn random_bits(rng: &mut Rng) -> u64 {
    match rng.u8(..8) {
        0 => rng.i64(-2..10) as u64,
        1 => u64::MAX >> (8 * rng.u32(..8)),
        2 => 1 << (8 * rng.u32(1..=8) - 1),
        3 => (rng.f64() * 1e3 - 5e2).to_bits(),
        4 => (rng.f32() * 1e3 - 5e2).to_bits().into(),
        _ => rng.u64(..),
    }
}

struct Generator<'a> {
    rng: &'a mut Rng,
    input: &'a [u64],
    /// The words that the program should write.
    expected: &'a mut Vec<u64>,
    function: ir::Function,
    block: BlockId,
    /// What may be used here, with its bits.
    values: Vec<(Value, u64)>,
    variables: Vec<(SlotId, Ty, u64)>,
    is_reached: bool,
    /// The code here repeats, so it must give the same each time.
    is_in_loop: bool,
}

impl Generator<'_> {
    fn choose<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())]
    }

    fn emit(&mut self, op: Op, ty: Ty) -> Value {
        let value = self.function.insts.push(Inst { op, ty, origin: ORIGIN });
        self.function.blocks[self.block].insts.push(value);
        value
    }

    fn constant(&mut self, ty: Ty, bits: u64) -> (Value, u64) {
        (self.function.constant(ty, bits, ORIGIN), ty.truncate(bits))
    }

    fn word(data: DataId, index: usize) -> Address {
        Address { offset: 8 * index as i32, ..Address::at(Base::Symbol(Symbol::Data(data))) }
    }

    fn value(&mut self, ty: Ty, depth: u32) -> (Value, u64) {
        let known: Vec<_> = self.values.iter().filter(|it| self.function.ty(it.0) == ty).copied().collect();
        let variables: Vec<_> = self.variables.iter().filter(|it| it.1 == ty).copied().collect();
        match self.rng.u8(..if depth == 0 { 5 } else { 12 }) {
            0 | 1 if !known.is_empty() => self.choose(&known),
            2 if !variables.is_empty() => {
                let (slot, _, bits) = self.choose(&variables);
                (self.emit(Op::Load(Address::at(Base::Slot(slot)), Access::ANY), ty), bits)
            }
            3 => {
                let bits = random_bits(self.rng);
                self.constant(ty, bits)
            }
            0..=4 => {
                let index = self.rng.usize(..INPUT_WORDS);
                (
                    self.emit(Op::Load(Self::word(INPUT, index), Access::ANY), ty),
                    ty.truncate(self.input[index]),
                )
            }
            _ => loop {
                // The bits of a NaN that an operation makes are not specified.
                let is_nan = |&(op, bits): &(Op, u64)| {
                    !matches!(op, Op::Select { .. })
                        && ty.is_float()
                        && arithmetic::compare(FNe, ty, bits, bits)
                };
                if let Some((op, bits)) = self.operation(ty, depth - 1).filter(|made| !is_nan(made)) {
                    break (self.emit(op, ty), bits);
                }
            },
        }
    }

    fn operation(&mut self, ty: Ty, depth: u32) -> Option<(Op, u64)> {
        Some(match self.rng.u8(..8) {
            0 => {
                let op = self.choose(match ty {
                    Ty::I8 | Ty::I16 => &[Neg, Not][..],
                    Ty::I32 | Ty::I64 => &[Neg, Not, Popcount, LeadingZeros, TrailingZeros],
                    _ => &[FNeg, FAbs, FSqrt],
                });
                let a = self.value(ty, depth);
                (Op::Unary(op, a.0), arithmetic::unary(op, ty, a.1))
            }
            1 => {
                let from = self.choose(&TYPES);
                let conversion = match (from.is_float(), ty.is_float()) {
                    _ if from == ty => return None,
                    (false, false) if from > ty => Truncate,
                    (false, false) => self.choose(&[ZeroExtend, SignExtend]),
                    (true, true) => FloatToFloat,
                    _ if from.min(ty) < Ty::I32 => return None,
                    _ if from.bytes() == ty.bytes() && self.rng.bool() => Bitcast,
                    (false, true) => IntToFloat,
                    (true, false) => FloatToInt,
                };
                let a = self.value(from, depth);
                (Op::Convert(conversion, a.0), arithmetic::convert(conversion, from, ty, a.1))
            }
            2 => {
                let (a, b) = (self.value(ty, depth), self.value(ty, depth));
                let test = if self.rng.bool() { self.compare(ty, b, a) } else { self.truth(depth) };
                (Op::Select { test: test.0, then: a.0, otherwise: b.0 }, if test.1 == 1 { a.1 } else { b.1 })
            }
            _ => {
                let all = [
                    Add, Add, Sub, Mul, And, Or, Xor, Shl, Shr, Sar, Rol, SDiv, UDiv, SRem, URem, SMulHigh,
                    UMulHigh,
                ];
                let op = self.choose(match ty {
                    Ty::F32 | Ty::F64 => &[FAdd, FSub, FMul, FDiv][..],
                    Ty::I64 => &all,
                    _ => &all[..all.len() - 2],
                });
                let a = self.value(ty, depth);
                let b = if self.rng.u8(..10) == 0 { a } else { self.value(ty, depth) };
                (Op::Binary(op, a.0, b.0), arithmetic::binary(op, ty, a.1, b.1)?)
            }
        })
    }

    fn compare(&mut self, ty: Ty, a: (Value, u64), b: (Value, u64)) -> (Value, u64) {
        let integer = [Eq, Ne, SLt, SLe, SGt, SGe, ULt, ULe, UGt, UGe];
        let condition =
            self.choose(if ty.is_float() { &[FEq, FNe, FLt, FLe, FGt, FGe][..] } else { &integer });
        (
            self.emit(Op::Compare(condition, a.0, b.0), Ty::I8),
            arithmetic::compare(condition, ty, a.1, b.1).into(),
        )
    }

    fn truth(&mut self, depth: u32) -> (Value, u64) {
        let ty = self.choose(&TYPES);
        let a = self.value(ty, depth);
        let b = if self.rng.u8(..3) == 0 { self.constant(ty, 0) } else { self.value(ty, depth) };
        self.compare(ty, a, b)
    }

    fn any_value(&mut self) -> (Value, u64) {
        let ty = self.choose(&TYPES);
        self.value(ty, 3)
    }

    fn record(&mut self, (value, bits): (Value, u64)) {
        self.emit(Op::Store(Self::word(OUTPUT, self.expected.len()), value, Access::ANY), Ty::Void);
        self.expected.push(if self.is_reached { bits } else { 0 });
    }

    fn assign(&mut self, variable: usize, (value, bits): (Value, u64)) {
        self.emit(
            Op::Store(Address::at(Base::Slot(self.variables[variable].0)), value, Access::ANY),
            Ty::Void,
        );
        if self.is_reached {
            self.variables[variable].2 = bits;
        }
    }

    fn statements(&mut self, count: usize, depth: u32) {
        for _ in 0..count {
            let made = match self.rng.u8(..14) {
                0 | 1 if !self.is_in_loop && !self.variables.is_empty() => {
                    self.update_variable();
                    continue;
                }
                9 if self.rng.u8(..4) == 0 => {
                    self.copy_and_clear();
                    continue;
                }
                2 => self.call(),
                3 => self.unshare(),
                4 => self.guard(),
                5 | 6 if depth > 0 => self.fork(depth - 1),
                7 if depth > 0 => self.repeat(depth - 1),
                8 => self.truth(2),
                _ => self.any_value(),
            };
            if self.rng.bool() { self.record(made) } else { self.values.push(made) }
        }
    }

    fn update_variable(&mut self) {
        let variable = self.rng.usize(..self.variables.len());
        let (slot, ty, old) = self.variables[variable];
        let op = if ty.is_float() { FAdd } else { self.choose(&[Add, Sub, And, Or, Xor, Mul]) };
        let read = self.emit(Op::Load(Address::at(Base::Slot(slot)), Access::ANY), ty);
        let mut new = self.value(ty, 1);
        let bits = arithmetic::binary(op, ty, old, new.1).expect("there is no division");
        if self.rng.bool() && !(ty.is_float() && arithmetic::compare(FNe, ty, bits, bits)) {
            new = (self.emit(Op::Binary(op, read, new.0), ty), bits);
        } else {
            self.values.push((read, old));
        }
        self.assign(variable, new);
    }

    /// Copies the start of the input to the output, and clears the start of that.
    fn copy_and_clear(&mut self) {
        let limit = self.choose(&[20, 20, 300, 8 * INPUT_WORDS]);
        let copied = self.rng.usize(..=limit);
        let cleared = self.rng.usize(..=copied);
        let places = [Self::word(OUTPUT, self.expected.len()), Self::word(INPUT, 0)];
        let [to, from] = places.map(|place| self.emit(Op::Lea(place), Ty::I64));
        self.emit(Op::Copy { to, from, size: copied as u32 }, Ty::Void);
        self.emit(Op::Zero { to, size: cleared as u32 }, Ty::Void);
        for (index, word) in self.input.iter().enumerate().take(copied.div_ceil(8)) {
            let is_kept = |byte| self.is_reached && (cleared..copied).contains(&(8 * index + byte));
            let mask = std::array::from_fn(|byte| if is_kept(byte) { 0xFF } else { 0 });
            self.expected.push(word & u64::from_le_bytes(mask));
        }
    }

    fn call(&mut self) -> (Value, u64) {
        let mut passed = vec![self.value(Ty::I64, 1), self.value(Ty::I64, 1)];
        for _ in 0..self.rng.usize(..18) {
            let ty = self.choose(&TYPES[2..]);
            passed.push(self.value(ty, 0));
        }
        let pointer = Inst { op: Op::Symbol(Symbol::Function(RUIN)), ty: Ty::I64, origin: ORIGIN };
        let indirect = Callee::Indirect(self.function.insts.push(pointer));
        let call = Call {
            callee: if self.rng.bool() { Callee::Direct(RUIN) } else { indirect },
            arguments: passed.iter().map(|&(value, _)| (value, Parameter::Scalar)).collect(),
            results: smallvec![Ty::I64],
            is_variadic: self.rng.bool(),
            unchanged_arguments: 0,
        };
        let call = Op::Call(self.function.calls.push(call));
        let call = self.emit(call, Ty::Void);
        (self.emit(Op::Result { call, index: 0 }, Ty::I64), passed[1].1)
    }

    /// Any storage whose count is not one takes the stub, which then gives back the length.
    fn unshare(&mut self) -> (Value, u64) {
        let index = (1..INPUT_WORDS).find(|index| self.input[index - 1] != 1).expect("the input is random");
        let (data, length) = (self.emit(Op::Lea(Self::word(INPUT, index)), Ty::I64), self.value(Ty::I64, 1));
        let op = match self.rng.bool() {
            true => Op::Unshare { data, length: length.0, unshare: RUIN },
            false => Op::Reserve { data, length: length.0, needed: self.value(Ty::I64, 0).0, grow: RUIN },
        };
        (self.emit(op, Ty::I64), length.1)
    }

    fn guard(&mut self) -> (Value, u64) {
        let (checked, other) = (self.value(Ty::I64, 2), self.value(Ty::I64, 0));
        let (bits, _) = self.constant(Ty::I64, checked.1);
        let ok = self.emit(Op::Compare(Eq, checked.0, bits), Ty::I8);
        let arguments = self.function.new_list(&[other.0, bits, checked.0]);
        self.emit(Op::Guard { ok, handler: FAIL, arguments }, Ty::Void);
        checked
    }

    fn new_block(&mut self) -> BlockId {
        self.function.new_block("block", ORIGIN)
    }

    fn end_block(&mut self, terminator: Terminator, next: BlockId) {
        self.function.blocks[self.block].terminator = terminator;
        self.function.layout.push(next);
        self.block = next;
    }

    /// A branch or a switch, whose arms each pass a value to where they join.
    fn fork(&mut self, depth: u32) -> (Value, u64) {
        let arms: Vec<BlockId> = (0..self.choose(&[2, 2, 2, 4, 9])).map(|_| self.new_block()).collect();
        let (mut terminator, taken) = if let [then, otherwise] = arms[..] {
            let (test, holds) = self.truth(2);
            (Terminator::Branch { test, then: then.into(), otherwise: otherwise.into() }, 1 - holds as usize)
        } else {
            let ty = self.choose(&TYPES[..4]);
            let ((value, bits), stride) = (self.value(ty, 2), self.choose(&[1, 3, 25]));
            let taken = self.rng.usize(..arms.len());
            let key =
                |arm: usize| ty.truncate(bits.wrapping_add(((arm as i64 - taken as i64) * stride) as u64));
            let cases = (1..arms.len()).map(|arm| (key(arm), arms[arm].into())).collect();
            (Terminator::Switch { value, cases, default: arms[0].into() }, taken)
        };
        let (join, ty) = (self.new_block(), self.choose(&TYPES));
        let (was_reached, known, mut result) = (self.is_reached, self.values.len(), 0);
        for (index, &arm) in arms.iter().enumerate() {
            self.end_block(terminator, arm);
            self.is_reached = was_reached && index == taken;
            self.statements(2, depth);
            let (value, bits) = self.value(ty, 1);
            result = if index == taken { bits } else { result };
            self.values.truncate(known);
            terminator = Terminator::Jump(Edge { target: join, arguments: smallvec![value] });
        }
        self.is_reached = was_reached;
        self.end_block(terminator, join);
        (self.function.add_parameter(join, ty, ORIGIN), result)
    }

    /// A loop of two iterations, whose back edge exchanges two values.
    fn repeat(&mut self, depth: u32) -> (Value, u64) {
        let (header, exit, ty) = (self.new_block(), self.new_block(), self.choose(&TYPES));
        let (first, second) = (self.value(ty, 1), self.value(ty, 1));
        let [zero, one] = [0, 1].map(|bits| self.constant(Ty::I8, bits).0);
        let [again, a, b] = [Ty::I8, ty, ty].map(|ty| self.function.add_parameter(header, ty, ORIGIN));
        self.end_block(
            Terminator::Jump(Edge { target: header, arguments: smallvec![one, first.0, second.0] }),
            header,
        );
        let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
        self.statements(4, depth);
        self.is_in_loop = was_in_loop;
        let then = Edge { target: header, arguments: smallvec![zero, b, a] };
        self.end_block(Terminator::Branch { test: again, then, otherwise: exit.into() }, exit);
        self.values.push((b, first.1));
        (a, second.1)
    }

    fn declare_variables(&mut self) {
        let aliases_in_eight = self.choose(&[0, 0, 2, 8]);
        let general =
            (0..16).map(Register::general).filter(|it| ![Register::RSP, Register::RBP].contains(it));
        for register in general.chain((0..16).map(Register::sse)) {
            let ty = self.choose(if register.is_sse() { &TYPES[4..] } else { &TYPES[..4] });
            let register = (self.rng.u8(..8) < aliases_in_eight).then_some(register);
            let slot =
                self.function.slots.push(Slot { size: ty.bytes(), align: ty.bytes(), name: None, register });
            let first = self.value(ty, 0);
            self.variables.push((slot, ty, 0));
            self.assign(self.variables.len() - 1, first);
        }
    }
}

fn random_function(id: FunctionId, rng: &mut Rng, input: &[u64], expected: &mut Vec<u64>) -> ir::Function {
    let mut function = ir::Function::new(id);
    function.steps.push(Step { generator: ir::Generator::Function(id), span: Span::default(), parent: None });
    let block = function.new_block("entry", ORIGIN);
    function.layout.push(block);
    let (count, values, variables) = (rng.usize(..60), Vec::new(), Vec::new());
    let mut generator = Generator {
        rng,
        input,
        expected,
        function,
        block,
        values,
        variables,
        is_reached: true,
        is_in_loop: false,
    };
    generator.declare_variables();
    generator.statements(count, 2);
    for (slot, ty, bits) in generator.variables.clone() {
        let value = generator.emit(Op::Load(Address::at(Base::Slot(slot)), Access::ANY), ty);
        generator.record((value, bits));
    }
    generator.values.clone().into_iter().for_each(|value| generator.record(value));
    generator.function.blocks[generator.block].terminator = Terminator::Return(smallvec![]);
    ir::verify(&generator.function).expect("the generator makes valid IR");
    generator.function
}

fn run(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && errors.is_empty(), "{command:?}: {}\n{errors}", output.status);
    output.stdout
}

#[test]
fn random_functions_compute_what_the_ir_says() {
    let seed = std::env::var("TERCET_SEED").map_or(1, |seed| seed.parse().expect("the seed is a number"));
    let mut rng = Rng::with_seed(seed);
    let input: Vec<u64> = (0..INPUT_WORDS).map(|_| random_bits(&mut rng)).collect();
    let (mut symbols, mut expected) = (Symbols::default(), Vec::new());
    let mut declare = |name: &str| {
        let linkage = Linkage::Private;
        symbols.functions.push(FunctionSymbol {
            name: name.into(),
            linkage,
            layer: crate::ir::Layer::Runtime,
            is_pure: false,
            is_opaque: false,
        })
    };
    assert_eq!([declare("ruin"), declare("fail")], [RUIN, FAIL]);
    let functions: Vec<_> =
        (0..FUNCTIONS).map(|_| random_function(declare("random"), &mut rng, &input, &mut expected)).collect();
    let pointers = functions.iter().zip((0..).step_by(8));
    let pointers =
        pointers.map(|(it, offset)| Relocation { offset, target: Symbol::Function(it.id), addend: 0 });
    for (name, words, bytes, relocations) in [
        ("output", expected.len(), Vec::new(), Vec::new()),
        ("input", INPUT_WORDS, input.iter().flat_map(|word| word.to_le_bytes()).collect(), Vec::new()),
        ("functions", FUNCTIONS + 1, Vec::new(), pointers.collect()),
    ] {
        let (name, linkage, size) = (name.into(), Linkage::Private, 8 * words as u32);
        symbols.data.push(Data {
            name,
            linkage,
            is_mutable: true,
            is_storage: false,
            is_pool: false,
            size,
            align: 8,
            bytes,
            relocations,
        });
    }

    let (folder, sources) = (tempfile::tempdir().unwrap(), Sources::default());
    for options in
        [(false, Cpu::Baseline), (true, Cpu::Baseline), (false, Cpu::native()), (true, Cpu::native())]
            .map(|(optimise, cpu)| Options { optimise, cpu })
    {
        let printer = Printer::new(&symbols, &sources, options);
        let listings: Vec<_> =
            functions.iter().map(|it| printer.function(it, &compile(it, &symbols, &options, None))).collect();
        let listing = printer.file(listings, &[], &symbols.data.ids().collect::<Vec<_>>()).text();
        let harness = HARNESS.replace("OUTPUT_BYTES", &(8 * expected.len()).to_string());
        std::fs::write(folder.path().join("random.asm"), listing + &harness).unwrap();
        run(Command::new("nasm").args(["-f", "elf64", "random.asm"]).current_dir(&folder));
        run(Command::new("cc").args(["random.o", "-o", "random"]).current_dir(&folder));
        let output = run(&mut Command::new(folder.path().join("random")));
        assert_eq!(output.len(), 8 * expected.len());
        for (index, (found, wanted)) in output.chunks(8).zip(&expected).enumerate() {
            assert_eq!(
                found,
                wanted.to_le_bytes(),
                "seed {seed}, {options:?}: the word at output + {}",
                8 * index
            );
        }
    }
}
