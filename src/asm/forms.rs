//! The names of instructions and registers, and what each operand of a form can be.
//!
//! The tables are built on first use, so a program without `asm` does not pay for them.

use std::sync::LazyLock;

use iced_x86::{Code, CpuidFeature, EncodingKind, Mnemonic, OpCodeOperandKind as Kind, Register};
use rustc_hash::FxHashMap;

use crate::machine;

/// Conditions that have two or three names. The first is the one in the tables.
const CONDITIONS: [&str; 12] = [
    "a nbe", "ae nb nc", "b c nae", "be na", "e z", "g nle", "ge nl", "l nge", "le ng", "ne nz", "np po",
    "p pe",
];

/// As in NASM, `pushf` and `popf` move 64 bits.
const SYNONYMS: [&str; 8] = [
    "shl sal",
    "loope loopz",
    "loopne loopnz",
    "ret retn",
    "xlatb xlat",
    "wait fwait",
    "pushfq pushf",
    "popfq popf",
];

static FORMS: LazyLock<FxHashMap<String, Vec<Code>>> = LazyLock::new(|| {
    let mut forms = FxHashMap::<_, Vec<_>>::default();
    for code in Code::values().filter(|&code| is_accepted(code)) {
        forms.entry(spelling(code.mnemonic())).or_default().push(code);
    }
    let conditional = CONDITIONS.iter().flat_map(|&names| ["j", "set", "cmov"].map(|stem| (stem, names)));
    for (stem, names) in conditional.chain(SYNONYMS.map(|names| ("", names))) {
        let names: Vec<String> = names.split(' ').map(|name| [stem, name].concat()).collect();
        let codes = forms[&names[0]].clone();
        forms.extend(names.into_iter().map(|name| (name, codes.clone())));
    }
    forms
});

static REGISTERS: LazyLock<FxHashMap<String, Register>> = LazyLock::new(|| {
    let is_known = |register: &Register| {
        let is_vector = register.is_xmm() || register.is_ymm();
        register.is_gpr() || register.is_st() || register.is_mm() || is_vector && register.number() < 16
    };
    Register::values().filter(is_known).map(|register| (spelling(register), register)).collect()
});

/// The name of a mnemonic or a register, as NASM has it.
pub fn spelling(name: impl std::fmt::Debug) -> String {
    let name = format!("{name:?}").to_lowercase();
    match name.strip_suffix('l') {
        Some(stem) if stem.starts_with('r') && stem[1..].parse::<u8>().is_ok() => format!("{stem}b"),
        _ => name,
    }
}

pub fn forms_of(mnemonic: &str) -> &'static [Code] {
    FORMS.get(mnemonic).map_or(&[], Vec::as_slice)
}

pub fn mnemonics() -> impl Iterator<Item = &'static str> {
    FORMS.keys().map(String::as_str)
}

/// Whether it can take a label.
pub fn is_branch(mnemonic: &str) -> bool {
    forms_of(mnemonic).iter().any(|&code| slots(code).any(|slot| slot == Slot::Target))
}

pub fn register_named(name: &str) -> Option<Register> {
    REGISTERS.get(name).copied()
}

/// The part of an alias's register that holds a value of this size.
pub fn register_of(alias: machine::Register, bytes: u32) -> Register {
    let first = match bytes {
        _ if alias.is_sse() => Register::XMM0,
        // `ah` to `bh` come between `bl` and `spl`.
        1 if alias.number() >= 4 => Register::AH,
        1 => Register::AL,
        2 => Register::AX,
        4 => Register::EAX,
        _ => Register::RAX,
    };
    first + u32::from(alias.number())
}

fn is_accepted(code: Code) -> bool {
    let form = code.op_code();
    let slots = || form.op_kinds().iter().map(|&kind| Slot::of(kind));
    let names_a_word = slots().any(|slot| matches!(slot, Slot::Register { first: Register::AX, .. }));
    let is_far =
        code.is_call_far_indirect() || code.is_jmp_far_indirect() || code.mnemonic() == Mnemonic::Retf;
    form.is_instruction()
        && form.mode64()
        && form.intel_decoder64()
        && form.decoder_option() == 0
        && matches!(form.encoding(), EncodingKind::Legacy | EncodingKind::VEX)
        && code.cpuid_features().iter().all(|&feature| is_known_extension(feature))
        && slots().all(|slot| slot != Slot::Unknown)
        && !(form.is_reserved_nop() || is_far || is_disputed_by_nasm(code))
        // Nothing in the text would tell `push 1`, `leave` or `fldenv` from its 16-bit form.
        && (form.operand_size() != 16 || names_a_word || !code.is_stack_instruction() && slots().all(|slot| slot != Slot::Memory))
        // The short `xchg eax, eax` is `nop`, which does not clear the top of `rax`.
        && !(code.mnemonic() == Mnemonic::Xchg && form.op_code() == 0x90)
}

/// Names that `iced-x86` made up, forms that only repeat a usual one, and kernel instructions with disputed sizes.
#[rustfmt::skip]
fn is_disputed_by_nasm(code: Code) -> bool {
    use Code::*;
    matches!(
        code,
        Fsetpm | Fnsetpm | Fstpnce_sti | Sysretq | Bswap_r16
            | Pcmpestri64_xmm_xmmm128_imm8 | VEX_Vpcmpestri64_xmm_xmmm128_imm8
            | Pcmpestrm64_xmm_xmmm128_imm8 | VEX_Vpcmpestrm64_xmm_xmmm128_imm8
            | Movsx_r16_rm16 | Movzx_r16_rm16 | Movsxd_r16_rm16 | Movsxd_r32_rm32
            | Pmovmskb_r64_mm | Pmovmskb_r64_xmm | Pextrw_r64_mm_imm8 | Pinsrw_mm_r64m16_imm8
            | Pinsrb_xmm_r64m8_imm8 | VEX_Vpinsrb_xmm_xmm_r64m8_imm8 | VEX_Vpinsrw_xmm_xmm_r64m16_imm8
            | VEX_Vextractps_r64m32_xmm_imm8
    ) || matches!(code.mnemonic(), Mnemonic::Lldt | Mnemonic::Sldt | Mnemonic::Lmsw | Mnemonic::Ltr | Mnemonic::Verr | Mnemonic::Verw)
}

/// The extensions that NASM has had for years, up to AVX2.
fn is_known_extension(feature: CpuidFeature) -> bool {
    use CpuidFeature::*;
    #[rustfmt::skip]
    const KNOWN: &[CpuidFeature] = &[
        INTEL8086, INTEL186, INTEL286, INTEL386, INTEL486, X64, CMOV, CX8, CMPXCHG16B, MULTIBYTENOP, PAUSE, CPUID,
        SYSCALL, TSC, RDTSCP, RDPMC, RDPID, MSR, FSGSBASE, FXSR, XSAVE, CET_IBT, SERIALIZE, RTM, HLE_or_RTM,
        CLFSH, CLFLUSHOPT, CLWB, PREFETCHW, POPCNT, LZCNT, BMI1, BMI2, ADX, MOVBE, RDRAND, RDSEED,
        FPU, FPU287, FPU387, MMX, SSE, SSE2, SSE3, SSSE3, SSE4_1, SSE4_2, AVX, AVX2, FMA, F16C,
        AES, VAES, PCLMULQDQ, VPCLMULQDQ, SHA, GFNI,
    ];
    KNOWN.contains(&feature)
}

/// What one operand of a form takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    /// Any register of the family that starts with `first`.
    Register {
        first: Register,
        or_memory: bool,
    },
    Exactly(Register),
    Memory,
    /// The memory of a gather, with an index from this family.
    Vector(Register),
    /// `bytes` are stored, and extended by their sign to `extended` bytes.
    Immediate {
        bytes: u32,
        extended: u32,
    },
    One,
    Target,
    /// Memory at `rsi`, `rdi` or `rbx`, which is not written out.
    Implied,
    Unknown,
}

impl Slot {
    pub fn of(kind: Kind) -> Self {
        use Kind::*;
        let only = |first| Self::Register { first, or_memory: false };
        let or_memory = |first| Self::Register { first, or_memory: true };
        let immediate = |bytes, extended| Self::Immediate { bytes, extended };
        match kind {
            r8_or_mem => or_memory(Register::AL),
            r16_or_mem => or_memory(Register::AX),
            r32_or_mem => or_memory(Register::EAX),
            r64_or_mem => or_memory(Register::RAX),
            mm_or_mem => or_memory(Register::MM0),
            xmm_or_mem => or_memory(Register::XMM0),
            ymm_or_mem => or_memory(Register::YMM0),
            r8_reg | r8_opcode => only(Register::AL),
            r16_reg | r16_rm | r16_opcode => only(Register::AX),
            r32_reg | r32_rm | r32_opcode | r32_vvvv => only(Register::EAX),
            r64_reg | r64_rm | r64_opcode | r64_vvvv => only(Register::RAX),
            mm_reg | mm_rm => only(Register::MM0),
            xmm_reg | xmm_rm | xmm_vvvv | xmm_is4 => only(Register::XMM0),
            ymm_reg | ymm_rm | ymm_vvvv | ymm_is4 => only(Register::YMM0),
            sti_opcode => only(Register::ST0),
            al => Self::Exactly(Register::AL),
            cl => Self::Exactly(Register::CL),
            ax => Self::Exactly(Register::AX),
            dx => Self::Exactly(Register::DX),
            eax => Self::Exactly(Register::EAX),
            rax => Self::Exactly(Register::RAX),
            st0 => Self::Exactly(Register::ST0),
            mem => Self::Memory,
            mem_vsib32x | mem_vsib64x => Self::Vector(Register::XMM0),
            mem_vsib32y | mem_vsib64y => Self::Vector(Register::YMM0),
            imm8 => immediate(1, 1),
            imm8sex16 => immediate(1, 2),
            imm8sex32 => immediate(1, 4),
            imm8sex64 => immediate(1, 8),
            imm16 => immediate(2, 2),
            imm32 => immediate(4, 4),
            imm32sex64 => immediate(4, 8),
            imm64 => immediate(8, 8),
            imm8_const_1 => Self::One,
            br64_1 | br64_4 | xbegin_4 => Self::Target,
            seg_rSI | es_rDI | seg_rDI | seg_rBX_al => Self::Implied,
            _ => Self::Unknown,
        }
    }
}

/// The operands that are written out, which for a string instruction is none.
pub(super) fn slots(code: Code) -> impl Iterator<Item = Slot> {
    let slots = code.op_code().op_kinds().iter().map(|&kind| Slot::of(kind));
    slots.filter(move |&slot| slot != Slot::Implied && !code.is_string_instruction())
}

/// The size of a form's memory operand, or 0 if it has none in particular.
pub(super) fn memory_bytes(code: Code) -> u32 {
    code.op_code().memory_size().size() as u32
}
