//! Instruction selection: one pass over the IR, in layout order, for both levels.
//!
//! The bits of a register above its value's type are junk, unless `plan` knows better. Between an
//! instruction that sets the flags and the one that reads them nothing else is selected, so a rule asks
//! for all its other operands first.

mod asm;
mod call;
mod compare;
mod control;
mod extensions;
mod float;
mod integer;
mod memory;
mod operand;
mod plan;
mod storage;
mod switch;
mod vector;

use iced_x86::Mnemonic;
use regalloc2::{RegClass, VReg};

use self::float::by_precision;
use self::plan::{Plan, Treatment};
use super::code::Code;
use super::instruction::Label;
use super::{Options, Tracer};
use crate::id::IdVec;
use crate::ir::{
    Address, Base, BinaryOp, BlockId, Conversion, Edge, Function, Op, SlotId, Symbol, Symbols, Ty, Value,
    VectorOp,
};
use crate::machine::Cpu;

struct Selector<'a> {
    function: &'a Function,
    symbols: &'a Symbols,
    tracer: Option<&'a Tracer<'a>>,
    optimise: bool,
    cpu: Cpu,
    plan: Plan,
    code: Code,
    homes: IdVec<Value, Option<VReg>>,
    aliases: IdVec<SlotId, Option<VReg>>,
    /// The last symbol that an address was based on, since the last call in this block.
    last_base: Option<(Symbol, VReg)>,
    side_paths: IdVec<BlockId, bool>,
    seams: IdVec<SlotId, u64>,
    /// Whether 256-bit vectors may be live where each block starts.
    starts_wide: IdVec<BlockId, bool>,
    /// The ways into each block: the jumps selected so far, and the IR's edges that are still to be selected.
    /// One edge may become no jump, if it returns, or two, as the default of a jump table does.
    entries: IdVec<BlockId, u32>,
    /// Whether the current terminator is that of the entry block.
    leaves_entry: bool,
    /// The edges of the current terminator that need blocks of their own.
    split_edges: Vec<(Label, &'a Edge)>,
}

pub fn select(function: &Function, symbols: &Symbols, options: &Options, tracer: Option<&Tracer>) -> Code {
    let mut code = Code::new(function.insts.len(), function.blocks.len(), crate::ir::Origin::new(0));
    code.may_be_resumed = function.may_be_resumed;
    for block in function.blocks.iter() {
        code.new_label(block.label);
    }
    let mut selector = Selector {
        function,
        symbols,
        tracer,
        optimise: options.optimise,
        cpu: options.cpu,
        starts_wide: IdVec::filled(false, function.blocks.len()),
        plan: Plan::new(function, options),
        code,
        homes: IdVec::filled(None, function.insts.len()),
        aliases: IdVec::default(),
        last_base: None,
        side_paths: if options.optimise { call::side_paths(function) } else { IdVec::default() },
        seams: if options.optimise { memory::seams(function) } else { IdVec::default() },
        entries: IdVec::filled(0, function.blocks.len()),
        leaves_entry: false,
        split_edges: Vec::new(),
    };
    selector.declare_aliases();
    selector.count_entries();
    for &block in &function.layout {
        if block == function.entry() || selector.entries[block] > 0 {
            selector.block(block);
        }
    }
    selector.code.values = selector.homes;
    selector.code
}

/// The IR's blocks take the first labels.
fn label_of(block: BlockId) -> Label {
    Label::new(block.index())
}

fn class_of(ty: Ty) -> RegClass {
    if ty.is_float() || ty.is_vector() { RegClass::Float } else { RegClass::Int }
}

/// The instruction for an operation that takes one.
fn mnemonic_of(op: BinaryOp, ty: Ty) -> Mnemonic {
    use Mnemonic::*;
    match op {
        BinaryOp::Add => Add,
        BinaryOp::Sub => Sub,
        BinaryOp::Mul | BinaryOp::SMulHigh => Imul,
        BinaryOp::UMulHigh => Mul,
        BinaryOp::SDiv | BinaryOp::SRem => Idiv,
        BinaryOp::UDiv | BinaryOp::URem => Div,
        BinaryOp::And => And,
        BinaryOp::Or => Or,
        BinaryOp::Xor => Xor,
        BinaryOp::Shl => Shl,
        BinaryOp::Shr => Shr,
        BinaryOp::Sar => Sar,
        BinaryOp::Rol => Rol,
        BinaryOp::FAdd => by_precision(ty, Addss, Addsd),
        BinaryOp::FSub => by_precision(ty, Subss, Subsd),
        BinaryOp::FMul => by_precision(ty, Mulss, Mulsd),
        BinaryOp::FDiv => by_precision(ty, Divss, Divsd),
    }
}

impl Selector<'_> {
    fn block(&mut self, id: BlockId) {
        let block = &self.function.blocks[id];
        self.last_base = None;
        self.code.is_wide = self.starts_wide[id];
        if id == self.function.entry() {
            self.code.start_block(label_of(id), Default::default(), false);
            self.receive_parameters(&block.parameters);
        } else {
            let parameters = block.parameters.iter().map(|&parameter| self.home(parameter)).collect();
            self.code.start_block(label_of(id), parameters, false);
        }
        self.code.blocks.last_mut().expect("a block has just started").is_rare = block.is_rare;
        for (index, &inst) in block.insts.iter().enumerate() {
            if self.plan.treatment(inst) != Treatment::InPlace {
                continue;
            }
            self.code.origin = self.function.insts[inst].origin;
            match self.function.op(inst) {
                Op::Call(call) if self.supply(call, &block.insts[index + 1..]) => {}
                Op::Call(call) if self.is_tail_call(id, index) => return self.tail_call(call),
                Op::Call(call) => self.call(id, call, &block.insts[index + 1..]),
                Op::Result { .. } | Op::Lifetime(..) => {}
                _ if self.function.ty(inst) == Ty::Void => self.perform(inst),
                _ => {
                    let to = self.home(inst);
                    self.compute(inst, to);
                }
            }
        }
        self.code.origin = block.origin;
        if self.code.is_wide {
            self.function.successors(id).for_each(|next| self.starts_wide[next] = true);
        }
        self.terminator(id);
    }

    /// Selects an instruction that has no value.
    fn perform(&mut self, inst: Value) {
        match self.function.op(inst) {
            Op::Store(address, value, _) => self.store(address, value),
            Op::Copy { to, from, size } => {
                let (to, from) = (self.pointee(to), self.pointee(from));
                self.copy(to, from, size);
            }
            Op::Zero { to, size } => self.zero(to, size),
            Op::Guard { ok, handler, arguments } => self.guard(ok, handler, self.function.list(arguments)),
            Op::Retain { data } => self.retain(data),
            Op::Release { data, length, destroy } => self.release(data, length, destroy),
            Op::Vector(VectorOp::End, ..) => {
                self.code.is_wide = false;
                self.code.emit(Mnemonic::Vzeroupper, []);
            }
            op => unreachable!("{op:?} has a value"),
        }
    }

    /// Selects the instructions that leave `value` in `to`.
    fn compute(&mut self, value: Value, to: VReg) {
        let ty = self.function.ty(value);
        self.code.is_wide |= ty == Ty::V256;
        if self.compute_by_extension(value, to) {
            return;
        }
        match self.function.op(value) {
            Op::Const(bits) => self.constant(to, ty, bits),
            Op::Symbol(symbol) => self.symbol_address(to, symbol),
            Op::Unary(op, a) if ty.is_float() => self.float_unary(to, op, a),
            Op::Unary(op, a) => self.integer_unary(to, op, a),
            Op::Binary(op, a, b) => {
                let (a, b) = self.in_best_order(value, op, a, b);
                if ty.is_float() {
                    self.float_operation(to, mnemonic_of(op, ty), a, b)
                } else {
                    self.integer_binary(to, op, a, b)
                }
            }
            Op::Compare(condition, a, b) => self.truth_value(to, condition, a, b),
            Op::Convert(Conversion::Truncate, a) => {
                let from = self.register(a);
                self.copy_register(to, from);
            }
            Op::Convert(Conversion::ZeroExtend, a) => self.extend(to, ty, a, false),
            Op::Convert(Conversion::SignExtend, a) => self.extend(to, ty, a, true),
            Op::Convert(conversion, a) => self.float_conversion(to, ty, conversion, a),
            Op::Select { test, then, otherwise } => self.choose(value, to, test, then, otherwise),
            Op::Vector(op, lane, operands) => self.vector(value, to, op, lane, operands),
            Op::Lea(address) => self.lea(to, address),
            Op::Parameter => self.lea(to, Address::at(Base::Value(value))),
            Op::Load(address, _) => self.load(to, ty, address),
            Op::Unshare { data, length, unshare } => self.unshare(to, data, length, unshare),
            Op::Reserve { data, length, needed, grow } => self.reserve(to, data, length, needed, grow),
            op => unreachable!("{op:?} is not computed on its own"),
        }
    }
}
