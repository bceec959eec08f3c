//! A function as the interpreter runs it: flat code whose every operand is a register of its frame.

use smallvec::SmallVec;

use crate::id::{IdVec, id};
use crate::ir::{BinaryOp, Condition, Conversion, FunctionId, Ty, UnaryOp};
use crate::source::Span;

/// An index into a frame. The arguments arrive in the first registers, and the constants fill the last.
pub type Register = u32;
/// An index into a routine's code.
pub type Target = u32;

id!(SiteId);
id!(TableId);

pub struct Routine {
    pub function: FunctionId,
    pub code: Vec<Instruction>,
    /// One for each instruction.
    pub spans: Vec<Span>,
    pub sites: IdVec<SiteId, Site>,
    /// The cases of each `Switch`, in order of value.
    pub tables: IdVec<TableId, Vec<(u64, Target)>>,
    pub parameter_count: usize,
    pub first_constant: Register,
    pub constants: Vec<u64>,
}

/// A place that calls.
pub struct Site {
    /// Holds the address of the function.
    pub callee: Register,
    pub arguments: SmallVec<[Register; 6]>,
}

/// `base + index * scale + offset`.
#[derive(Clone, Copy)]
pub struct Place {
    pub base: Register,
    pub index: Register,
    pub scale: u8,
    pub offset: i32,
}

#[derive(Clone, Copy)]
pub struct Test {
    pub condition: Condition,
    pub ty: Ty,
    pub a: Register,
    pub b: Register,
}

/// Each reads all its operands before it writes `to`.
#[derive(Clone, Copy)]
pub enum Instruction {
    Move {
        to: Register,
        from: Register,
    },
    Unary {
        op: UnaryOp,
        ty: Ty,
        to: Register,
        a: Register,
    },
    Binary {
        op: BinaryOp,
        ty: Ty,
        to: Register,
        a: Register,
        b: Register,
    },
    Compare {
        to: Register,
        test: Test,
    },
    Convert {
        conversion: Conversion,
        from_ty: Ty,
        ty: Ty,
        to: Register,
        a: Register,
    },
    Select {
        to: Register,
        test: Register,
        then: Register,
        otherwise: Register,
    },

    /// Memory that lasts until the function returns.
    Allocate {
        to: Register,
        size: u32,
    },
    Lea {
        to: Register,
        place: Place,
    },
    Load {
        ty: Ty,
        to: Register,
        place: Place,
    },
    Store {
        ty: Ty,
        from: Register,
        place: Place,
    },
    Copy {
        target: Register,
        source: Register,
        size: u32,
    },
    Zero {
        target: Register,
        size: u32,
    },

    Retain {
        data: Register,
    },
    /// Skips the `Call` that follows, unless this was the last owner.
    Release {
        data: Register,
    },
    /// If `data` has one owner and room for `needed` elements, yields it and skips the `Call` and `Result`
    /// that follow.
    Claim {
        to: Register,
        data: Register,
        needed: Register,
    },

    Jump(Target),
    Branch {
        test: Test,
        then: Target,
        otherwise: Target,
    },
    Switch {
        value: Register,
        table: TableId,
        default: Target,
    },
    Call(SiteId),
    /// Fetches a result of the latest call.
    Result {
        to: Register,
        index: u8,
    },
    Return([Register; 2]),
    Unreachable,
    Asm,
}
