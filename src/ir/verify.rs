//! Checks what every stage may assume of a function: its shape, its types, and that definitions dominate uses.

use super::{
    Address, Base, BinaryOp, BlockId, Callee, Cfg, Condition, Conversion, Dominators, Function, Op,
    Parameter, Terminator, Ty, UnaryOp, Value, VectorOp,
};
use crate::id::IdVec;

/// The error describes the first fault. It is a fault of the compiler, never of the program.
pub fn verify(function: &Function) -> Result<(), String> {
    let places = check_layout(function)?;
    let cfg = Cfg::new(function);
    let dominators = Dominators::new(function, &cfg);
    let verifier = Verifier { function, places, dominators };
    for &id in &function.layout {
        let block = &function.blocks[id];
        let at = |what: String, fault: &str| format!("{} {id:?}: {what}: {fault}", block.label);
        require(cfg.is_reachable(id), "it cannot be reached")
            .map_err(|fault| at("the block".into(), fault))?;
        for (index, &inst) in block.insts.iter().enumerate() {
            verifier
                .inst(id, index)
                .map_err(|fault| at(format!("{inst:?} = {:?}", function.insts[inst]), fault))?;
        }
        verifier.terminator(id).map_err(|fault| at(format!("{:?}", block.terminator), fault))?;
    }
    Ok(())
}

type Check = Result<(), &'static str>;

/// Each value's block, and how many of that block's instructions have run once it is defined.
type Places = IdVec<Value, Option<(BlockId, usize)>>;

fn require(holds: bool, fault: &'static str) -> Check {
    if holds { Ok(()) } else { Err(fault) }
}

fn check_layout(function: &Function) -> Result<Places, &'static str> {
    require(!function.layout.is_empty(), "the function has no block")?;
    let mut is_laid_out = IdVec::filled(false, function.blocks.len());
    let mut places = Places::filled(None, function.insts.len());
    for &id in &function.layout {
        require(!std::mem::replace(&mut is_laid_out[id], true), "a block is in the layout twice")?;
        let block = &function.blocks[id];
        require(block.origin.index() < function.steps.len(), "a block's origin is no step")?;
        for &parameter in &block.parameters {
            require(function.op(parameter) == Op::Parameter, "a block's parameter is an instruction")?;
            require(function.ty(parameter) != Ty::Void, "a parameter has no type")?;
        }
        for (&value, index) in
            block.parameters.iter().map(|value| (value, 0)).chain(block.insts.iter().zip(1..))
        {
            require(places[value].replace((id, index)).is_none(), "a value is defined twice")?;
            require(
                function.insts[value].origin.index() < function.steps.len(),
                "a value's origin is no step",
            )?;
        }
    }
    for target in function.layout.iter().flat_map(|&id| function.successors(id)) {
        require(is_laid_out[target], "an edge leaves the layout")?;
        require(target != function.entry(), "an edge leads to the entry")?;
    }
    let parameters = &function.blocks[function.entry()].parameters;
    require(parameters.len() == function.parameters.len(), "the entry's parameters are not the function's")?;
    for (&value, &passing) in parameters.iter().zip(&function.parameters) {
        can_travel(function.ty(value), passing)?;
    }
    Ok(places)
}

fn can_travel(ty: Ty, passing: Parameter) -> Check {
    match passing {
        Parameter::Scalar => require(ty.bits() >= 32, "an argument or result is narrower than 32 bits"),
        Parameter::Memory { .. } => require(ty == Ty::I64, "an argument in memory is no address"),
    }
}

struct Verifier<'a> {
    function: &'a Function,
    places: Places,
    dominators: Dominators,
}

impl Verifier<'_> {
    fn is_available(&self, value: Value, block: BlockId, index: usize) -> bool {
        match (self.function.op(value), self.places[value]) {
            (Op::Const(bits), _) => self.function.ty(value).truncate(bits) == bits,
            (Op::Symbol(_), _) => self.function.ty(value) == Ty::I64,
            (_, Some((home, after))) if home == block => after <= index,
            (_, Some((home, _))) => self.dominators.dominates(home, block),
            (_, None) => false,
        }
    }

    fn have_type(&self, values: &[Value], ty: Ty) -> Check {
        require(values.iter().all(|&value| self.function.ty(value) == ty), "an operand has the wrong type")
    }

    fn inst(&self, block: BlockId, index: usize) -> Check {
        let function = self.function;
        let insts = &function.blocks[block].insts;
        let (inst, ty) = (insts[index], function.ty(insts[index]));
        let mut are_available = true;
        function.for_each_operand(inst, |operand| are_available &= self.is_available(operand, block, index));
        require(are_available, "an operand is malformed, or its definition does not dominate it")?;
        let gives = |fits: bool| require(fits, "its type is wrong");
        match function.op(inst) {
            Op::Const(_) | Op::Symbol(_) | Op::Parameter => Err("it is no instruction"),
            Op::Unary(op, a) => self.have_type(&[a], ty).and(gives(match op {
                UnaryOp::Neg | UnaryOp::Not => ty.is_integer(),
                UnaryOp::Popcount | UnaryOp::LeadingZeros | UnaryOp::TrailingZeros => {
                    matches!(ty, Ty::I32 | Ty::I64)
                }
                UnaryOp::FNeg | UnaryOp::FAbs | UnaryOp::FSqrt => ty.is_float(),
            })),
            Op::Binary(BinaryOp::Shl | BinaryOp::Shr | BinaryOp::Sar | BinaryOp::Rol, a, count) => {
                self.have_type(&[a], ty).and(gives(ty.is_integer() && function.ty(count).is_integer()))
            }
            Op::Binary(op, a, b) => self.have_type(&[a, b], ty).and(gives(match op {
                BinaryOp::FAdd | BinaryOp::FSub | BinaryOp::FMul | BinaryOp::FDiv => ty.is_float(),
                BinaryOp::SMulHigh | BinaryOp::UMulHigh => ty == Ty::I64,
                _ => ty.is_integer(),
            })),
            Op::Compare(condition, a, b) => {
                use Condition::*;
                let operands = function.ty(a);
                let is_float = matches!(condition, FEq | FNe | FLt | FLe | FGt | FGe);
                let fits = if is_float { operands.is_float() } else { operands.is_integer() };
                self.have_type(&[b], operands).and(gives(ty == Ty::I8 && fits))
            }
            Op::Convert(conversion, a) => gives(can_convert(conversion, function.ty(a), ty)),
            Op::Select { test, then, otherwise } => {
                self.have_type(&[test], Ty::I8).and(self.have_type(&[then, otherwise], ty))
            }
            Op::Vector(op, lane, operands) => {
                require(op.least_cpu(lane).is_some(), "no processor has it")?;
                let is_vector = |index: usize| function.ty(operands[index]).is_vector();
                gives(match op {
                    VectorOp::End => ty == Ty::Void,
                    VectorOp::Splat => ty.is_vector() && !is_vector(0),
                    VectorOp::Pair => {
                        ty == Ty::V128 && operands[..2].iter().all(|&it| function.ty(it) == lane)
                    }
                    VectorOp::First => ty == lane && is_vector(0),
                    VectorOp::Shift(_) if function.as_constant(operands[1]).is_some() => {
                        ty.is_vector() && is_vector(0)
                    }
                    _ => ty.is_vector() && (0..op.operand_count()).all(is_vector),
                })
            }
            Op::Lea(address) => self.address(address).and(gives(ty == Ty::I64)),
            Op::Load(address, _) => self.address(address).and(gives(ty != Ty::Void)),
            Op::Store(address, value, _) => {
                self.address(address).and(gives(ty == Ty::Void && function.ty(value) != Ty::Void))
            }
            Op::Copy { to, from, .. } => self.have_type(&[to, from], Ty::I64).and(gives(ty == Ty::Void)),
            Op::Zero { to: address, .. } | Op::Retain { data: address } => {
                self.have_type(&[address], Ty::I64).and(gives(ty == Ty::Void))
            }
            Op::Lifetime(_, slot) => {
                gives(ty == Ty::Void && function.slots.get(slot).is_some_and(|it| it.is_large()))
            }
            Op::Call(call) => {
                let call = &function.calls[call];
                if let Callee::Indirect(pointer) = call.callee {
                    self.have_type(&[pointer], Ty::I64)?;
                }
                call.arguments
                    .iter()
                    .try_for_each(|&(value, passing)| can_travel(function.ty(value), passing))?;
                call.results.iter().try_for_each(|&result| can_travel(result, Parameter::Scalar))?;
                gives(
                    ty == Ty::Void && (call.results.len() <= 2 || matches!(call.callee, Callee::Asm { .. })),
                )
            }
            Op::Result { call, index: which } => {
                let previous =
                    insts[..index].iter().rfind(|&&other| !matches!(function.op(other), Op::Result { .. }));
                require(previous == Some(&call), "it does not directly follow its call")?;
                let Op::Call(call) = function.op(call) else { return Err("its operand is no call") };
                gives(function.calls[call].results.get(which as usize) == Some(&ty))
            }
            Op::Guard { ok, arguments, .. } => {
                let arguments = function.list(arguments);
                require(arguments.len() <= 6, "it has over six arguments")?;
                self.have_type(&[ok], Ty::I8)
                    .and(self.have_type(arguments, Ty::I64))
                    .and(gives(ty == Ty::Void))
            }
            Op::Release { data, length, .. } => {
                self.have_type(&[data, length], Ty::I64).and(gives(ty == Ty::Void))
            }
            Op::Unshare { data, length, .. } => self.have_type(&[inst, data, length], Ty::I64),
            Op::Reserve { data, length, needed, .. } => {
                self.have_type(&[inst, data, length, needed], Ty::I64)
            }
        }
    }

    fn address(&self, address: Address) -> Check {
        match address.base {
            Base::Slot(slot) => require(slot.index() < self.function.slots.len(), "there is no such slot")?,
            Base::Value(base) => self.have_type(&[base], Ty::I64)?,
            Base::Symbol(_) => {}
        }
        self.have_type(address.index.as_slice(), Ty::I64)?;
        require(matches!((address.index, address.scale), (_, 1) | (Some(_), 2 | 4 | 8)), "its scale is wrong")
    }

    fn terminator(&self, id: BlockId) -> Check {
        let function = self.function;
        let block = &function.blocks[id];
        let mut are_available = true;
        block
            .terminator
            .for_each_operand(|value| are_available &= self.is_available(value, id, block.insts.len()));
        require(are_available, "an operand is malformed, or its definition does not dominate it")?;
        let ty = |&value: &Value| function.ty(value);
        for edge in block.terminator.edges() {
            let parameters = function.blocks[edge.target].parameters.iter().map(ty);
            require(
                edge.arguments.iter().map(ty).eq(parameters),
                "an edge does not fit its target's parameters",
            )?;
        }
        match &block.terminator {
            Terminator::Branch { test, .. } => self.have_type(&[*test], Ty::I8),
            Terminator::Switch { value, cases, .. } => {
                let mut keys: Vec<u64> = cases.iter().map(|&(key, _)| key).collect();
                keys.sort_unstable();
                require(keys.windows(2).all(|pair| pair[0] != pair[1]), "a case comes twice")?;
                let fit = ty(value).is_integer() && keys.iter().all(|&key| ty(value).truncate(key) == key);
                require(fit, "a case does not fit the value's type")
            }
            Terminator::Return(values) => require(
                values.iter().map(ty).eq(function.results.iter().copied()),
                "these are not the results",
            ),
            Terminator::Jump(_) | Terminator::Unreachable => Ok(()),
        }
    }
}

fn can_convert(conversion: Conversion, from: Ty, to: Ty) -> bool {
    let are_integers = from.is_integer() && to.is_integer();
    match conversion {
        Conversion::Truncate => are_integers && to < from,
        Conversion::ZeroExtend | Conversion::SignExtend => are_integers && to > from,
        Conversion::IntToFloat => matches!(from, Ty::I32 | Ty::I64) && to.is_float(),
        Conversion::FloatToInt => from.is_float() && matches!(to, Ty::I32 | Ty::I64),
        Conversion::FloatToFloat => from.is_float() && to.is_float() && from != to,
        Conversion::Bitcast => from.bytes() == to.bytes() && from.is_float() != to.is_float(),
    }
}
