//! What each instruction does beyond giving its value. It has no default arm, and the other analyses start here.

use crate::ir::{Access, Address, CallId, Op, SlotId, Value, VectorOp};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    /// It only gives a value.
    Compute,
    /// It touches no memory, but has to stay where it is.
    Mark,
    Load,
    Store {
        address: Address,
        value: Value,
        access: Access,
    },
    /// It writes a run of bytes, copied or zero.
    Fill {
        to: Value,
        from: Option<Value>,
        size: u32,
    },
    /// It leaves junk in a whole slot.
    Discard(SlotId),
    Call(CallId),
    /// It may end the program.
    Trap,
    /// It adds an owner to some storage.
    Share,
    /// It may remove an owner, or act on their number.
    Release,
}

#[inline]
pub fn action_of(op: Op) -> Action {
    match op {
        Op::Vector(VectorOp::End, ..) => Action::Mark,
        Op::Const(_)
        | Op::Symbol(_)
        | Op::Parameter
        | Op::Unary(..)
        | Op::Binary(..)
        | Op::Compare(..)
        | Op::Convert(..)
        | Op::Select { .. }
        | Op::Vector(..)
        | Op::Lea(_)
        | Op::Result { .. } => Action::Compute,
        Op::Load(..) => Action::Load,
        Op::Store(address, value, access) => Action::Store { address, value, access },
        Op::Copy { to, from, size } => Action::Fill { to, from: Some(from), size },
        Op::Zero { to, size } => Action::Fill { to, from: None, size },
        Op::Lifetime(_, slot) => Action::Discard(slot),
        Op::Call(call) => Action::Call(call),
        Op::Guard { .. } => Action::Trap,
        Op::Retain { .. } => Action::Share,
        Op::Release { .. } | Op::Unshare { .. } | Op::Reserve { .. } => Action::Release,
    }
}
