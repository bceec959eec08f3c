//! The processors that code can be made for. A program's results are the same on all of them.

/// A level of the x86-64 psABI. Each has all the instructions of those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Cpu {
    /// Any x86-64 processor: SSE2.
    #[default]
    Baseline,
    /// `x86-64-v2`: SSE4.2 and `popcnt`.
    V2,
    /// `x86-64-v3`: AVX2, BMI1, BMI2 and `lzcnt`.
    V3,
}

impl Cpu {
    /// The highest level whose instructions, of those that the compiler uses, this machine has.
    pub fn native() -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("ssse3") && has!("sse4.1") && has!("sse4.2") && has!("popcnt") {
                let is_v3 = has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt");
                return if is_v3 { Self::V3 } else { Self::V2 };
            }
        }
        Self::Baseline
    }

    /// The size of its widest vector register.
    pub(crate) fn vector_bytes(self) -> u32 {
        if self >= Self::V3 { 32 } else { 16 }
    }
}
