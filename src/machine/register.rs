//! The registers that source code can name.

/// One of the 16 general registers, numbered as the machine encodes them, or one of the 16 SSE registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Register(u8);

const NAMES: [&str; 32] = [
    "rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi", "r8", "r9", "r10", "r11", "r12", "r13", "r14",
    "r15", "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11",
    "xmm12", "xmm13", "xmm14", "xmm15",
];

impl Register {
    pub const RSP: Register = Register::general(4);
    pub const RBP: Register = Register::general(5);

    pub const fn general(number: u8) -> Self {
        Self(number)
    }

    pub const fn sse(number: u8) -> Self {
        Self(16 + number)
    }

    pub fn named(name: &str) -> Option<Self> {
        NAMES.iter().position(|&known| known == name).map(|index| Self(index as u8))
    }

    pub fn name(self) -> &'static str {
        NAMES[self.0 as usize]
    }

    pub const fn is_sse(self) -> bool {
        self.0 >= 16
    }

    /// Its number within its class.
    pub const fn number(self) -> u8 {
        self.0 % 16
    }
}
