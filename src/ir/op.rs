//! What an instruction can do.

use smallvec::SmallVec;

use super::{Access, FunctionId, List, SlotId, Symbol, Value, VectorOp};
use crate::id::id;

/// A machine type. Signs belong to operations. An address is an `I64`, and a truth value an `I8` of 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Ty {
    Void,
    I8,
    I16,
    I32,
    I64,
    F32,
    F64,
    /// Vectors, which only the optimiser makes.
    V128,
    V256,
}

impl Ty {
    /// The narrowest integer type of at least that many bytes, up to eight.
    pub fn integer(bytes: u32) -> Ty {
        match bytes {
            0 | 1 => Ty::I8,
            2 => Ty::I16,
            3 | 4 => Ty::I32,
            _ => Ty::I64,
        }
    }

    pub fn bytes(self) -> u32 {
        match self {
            Ty::Void => 0,
            Ty::I8 => 1,
            Ty::I16 => 2,
            Ty::I32 | Ty::F32 => 4,
            Ty::I64 | Ty::F64 => 8,
            Ty::V128 => 16,
            Ty::V256 => 32,
        }
    }

    pub fn bits(self) -> u32 {
        self.bytes() * 8
    }

    pub fn is_float(self) -> bool {
        matches!(self, Ty::F32 | Ty::F64)
    }

    /// Clears the bits above this type's width. Constants are kept in this form.
    pub fn truncate(self, bits: u64) -> u64 {
        bits & u64::MAX.unbounded_shr(64 - self.bits())
    }

    /// Reads the low bits as a signed number of this type's width.
    pub fn signed(self, bits: u64) -> i64 {
        let unused = 64 - self.bits();
        (bits as i64).wrapping_shl(unused).wrapping_shr(unused)
    }
}

/// Operands have the instruction's type unless the operation says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of an integer or float. It stands in no block, and is available everywhere.
    Const(u64),
    /// The address of a symbol, as a constant: it too stands in no block.
    Symbol(Symbol),
    /// A parameter of a block. The entry block's are the function's.
    Parameter,
    Unary(UnaryOp, Value),
    /// A shift or rotation count has any integer type, and is taken modulo the width.
    Binary(BinaryOp, Value, Value),
    /// Compares two values of one type, and gives a truth value.
    Compare(Condition, Value, Value),
    Convert(Conversion, Value),
    Select {
        test: Value,
        then: Value,
        otherwise: Value,
    },
    /// With the type of its lanes. Only the first `operand_count` operands mean anything.
    Vector(VectorOp, Ty, [Value; 3]),

    Lea(Address),
    Load(Address, Access),
    Store(Address, Value, Access),
    /// Copies between two ranges that are either the same or disjoint.
    Copy {
        to: Value,
        from: Value,
        size: u32,
    },
    Zero {
        to: Value,
        size: u32,
    },
    /// Lets large slots share room. A slot that has these marks is accessed only after a start with no end since,
    /// and one that has none lasts for the whole call. To a pass, each mark overwrites the slot with junk. That keeps
    /// every access on its side of the mark, whatever pointer it goes through.
    Lifetime(Boundary, SlotId),

    /// Has no value itself: its results are the `Result`s that directly follow it.
    Call(CallId),
    Result {
        call: Value,
        index: u8,
    },
    /// Unless `ok` holds, calls a `handler` that reports a trap and never returns. It takes up to six `I64`s.
    /// A check that is no branch keeps blocks long and loops simple.
    Guard {
        ok: Value,
        handler: FunctionId,
        arguments: List,
    },

    // The storage of strings and arrays: see `ir::storage`. Each of these is a quick test in line, and a
    // rare call that changes no memory that the program can still read.
    /// Adds an owner, unless `data` is null or constant.
    Retain {
        data: Value,
    },
    /// Removes an owner, unless `data` is null or constant. After the last, calls `destroy(data, length)`.
    Release {
        data: Value,
        length: Value,
        destroy: FunctionId,
    },
    /// `data`, which is not null, if it has exactly one owner; else `unshare(data, length)`, a copy that has.
    Unshare {
        data: Value,
        length: Value,
        unshare: FunctionId,
    },
    /// `data` if it is not null, has exactly one owner and has room for `needed` elements; else
    /// `grow(data, length, needed)`, of which all that is true.
    Reserve {
        data: Value,
        length: Value,
        needed: Value,
        grow: FunctionId,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Boundary {
    Start,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Neg,
    Not,
    /// `I32` or `I64` only, like the two counts below. Those give the width for zero.
    Popcount,
    LeadingZeros,
    TrailingZeros,
    FNeg,
    FAbs,
    FSqrt,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    /// The upper half of the full product; `I64` only.
    SMulHigh,
    UMulHigh,
    /// A guard has ruled out a zero divisor, so a division must stay behind it. `MIN / -1` wraps.
    SDiv,
    UDiv,
    SRem,
    URem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Sar,
    Rol,
    FAdd,
    FSub,
    FMul,
    FDiv,
}

/// With a NaN, every float condition but `FNe` is false. So `!(a < b)` is not `b <= a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    Eq,
    Ne,
    SLt,
    SLe,
    SGt,
    SGe,
    ULt,
    ULe,
    UGt,
    UGe,
    FEq,
    FNe,
    FLt,
    FLe,
    FGt,
    FGe,
}

impl Condition {
    /// The same test with its operands exchanged.
    pub fn swapped(self) -> Self {
        use Condition::*;
        match self {
            Eq | Ne | FEq | FNe => self,
            SLt => SGt,
            SLe => SGe,
            SGt => SLt,
            SGe => SLe,
            ULt => UGt,
            ULe => UGe,
            UGt => ULt,
            UGe => ULe,
            FLt => FGt,
            FLe => FGe,
            FGt => FLt,
            FGe => FLe,
        }
    }

    /// The opposite test, where there is one.
    pub fn negated(self) -> Option<Self> {
        use Condition::*;
        Some(match self {
            Eq => Ne,
            Ne => Eq,
            SLt => SGe,
            SLe => SGt,
            SGt => SLe,
            SGe => SLt,
            ULt => UGe,
            ULe => UGt,
            UGt => ULe,
            UGe => ULt,
            FEq => FNe,
            FNe => FEq,
            FLt | FLe | FGt | FGe => return None,
        })
    }
}

/// From the operand's type to the instruction's, which differs from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Conversion {
    Truncate,
    ZeroExtend,
    SignExtend,
    /// From a signed `I32` or `I64`.
    IntToFloat,
    /// To a signed `I32` or `I64`, toward zero. As on the machine, NaN and whatever does not fit give `MIN`.
    FloatToInt,
    FloatToFloat,
    /// Between an integer and a float of one size.
    Bitcast,
}

/// `base + index * scale + offset`: what `g_loc` returns, and what one x86 operand can say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub base: Base,
    /// An `I64`.
    pub index: Option<Value>,
    /// 1, 2, 4 or 8; and 1 without an index.
    pub scale: u8,
    pub offset: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    Slot(SlotId),
    Symbol(Symbol),
    Value(Value),
}

impl Address {
    pub fn at(base: Base) -> Self {
        Self { base, index: None, scale: 1, offset: 0 }
    }

    pub fn visit_values(&mut self, visit: &mut impl FnMut(&mut Value)) {
        if let Base::Value(base) = &mut self.base {
            visit(base);
        }
        if let Some(index) = &mut self.index {
            visit(index);
        }
    }
}

id!(CallId);

/// A System V call whose aggregates are already split into scalars or sent to the stack. A result in
/// memory is an ordinary first argument, which is also returned.
#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    pub arguments: SmallVec<[(Value, Parameter); 4]>,
    /// At most two from a function, and none narrower than 32 bits.
    pub results: SmallVec<[Ty; 2]>,
    pub is_variadic: bool,
    /// A bit for each argument in memory whose original is known not to change while the call runs.
    pub unchanged_arguments: u32,
}

impl Call {
    /// One whose arguments are all scalars.
    pub fn direct(callee: FunctionId, arguments: impl IntoIterator<Item = Value>, results: &[Ty]) -> Self {
        Self {
            callee: Callee::Direct(callee),
            arguments: arguments.into_iter().map(|argument| (argument, Parameter::Scalar)).collect(),
            results: SmallVec::from_slice(results),
            is_variadic: false,
            unchanged_arguments: 0,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Callee {
    Direct(FunctionId),
    Indirect(Value),
    /// The block runs in place of a call, with a result for each of its aliases. See `codegen::asm`.
    Asm {
        block: crate::asm::BlockId,
        variables: Box<[SlotId]>,
    },
}

/// How one argument travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    /// In the next free register of its class, or else on the stack. It is at least 32 bits wide.
    Scalar,
    /// The caller gives the address of `size` bytes, the call copies them to the stack, and the callee gets
    /// the address of that copy.
    Memory { size: u32 },
}

impl Op {
    /// Visits the operands that the instruction holds itself: all but those of a `Call`, and a `Guard`'s list.
    #[inline]
    pub fn visit_inline_operands(&mut self, visit: &mut impl FnMut(&mut Value)) {
        match self {
            Op::Const(_) | Op::Symbol(_) | Op::Parameter | Op::Lifetime(..) | Op::Call(_) => {}
            Op::Unary(_, a)
            | Op::Convert(_, a)
            | Op::Zero { to: a, .. }
            | Op::Result { call: a, .. }
            | Op::Guard { ok: a, .. }
            | Op::Retain { data: a } => visit(a),
            Op::Binary(_, a, b)
            | Op::Compare(_, a, b)
            | Op::Copy { to: a, from: b, .. }
            | Op::Release { data: a, length: b, .. }
            | Op::Unshare { data: a, length: b, .. } => [a, b].into_iter().for_each(visit),
            Op::Select { test: a, then: b, otherwise: c }
            | Op::Reserve { data: a, length: b, needed: c, .. } => {
                [a, b, c].into_iter().for_each(visit);
            }
            Op::Vector(op, _, operands) => operands[..op.operand_count()].iter_mut().for_each(visit),
            Op::Lea(address) | Op::Load(address, _) => address.visit_values(visit),
            Op::Store(address, value, _) => {
                address.visit_values(visit);
                visit(value);
            }
        }
    }
}
