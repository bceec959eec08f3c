//! Tests of the flags.

use iced_x86::Mnemonic::{self, *};

/// Each is next to its opposite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cc {
    Equal,
    NotEqual,
    Less,
    GreaterOrEqual,
    Greater,
    LessOrEqual,
    Below,
    AboveOrEqual,
    Above,
    BelowOrEqual,
    Parity,
    NoParity,
}

const FORMS: [(Cc, Mnemonic, Mnemonic, Mnemonic); 12] = [
    (Cc::Equal, Je, Sete, Cmove),
    (Cc::NotEqual, Jne, Setne, Cmovne),
    (Cc::Less, Jl, Setl, Cmovl),
    (Cc::GreaterOrEqual, Jge, Setge, Cmovge),
    (Cc::Greater, Jg, Setg, Cmovg),
    (Cc::LessOrEqual, Jle, Setle, Cmovle),
    (Cc::Below, Jb, Setb, Cmovb),
    (Cc::AboveOrEqual, Jae, Setae, Cmovae),
    (Cc::Above, Ja, Seta, Cmova),
    (Cc::BelowOrEqual, Jbe, Setbe, Cmovbe),
    (Cc::Parity, Jp, Setp, Cmovp),
    (Cc::NoParity, Jnp, Setnp, Cmovnp),
];

impl Cc {
    pub fn negated(self) -> Cc {
        FORMS[self as usize ^ 1].0
    }

    pub fn jump(self) -> Mnemonic {
        FORMS[self as usize].1
    }

    pub fn set(self) -> Mnemonic {
        FORMS[self as usize].2
    }

    pub fn conditional_move(self) -> Mnemonic {
        FORMS[self as usize].3
    }
}
