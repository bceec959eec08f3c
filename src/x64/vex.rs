//! With AVX, every SSE instruction takes its VEX form: the old forms are slow while a `ymm` register is in use.

use std::sync::LazyLock;

use iced_x86::Mnemonic::{self, *};
use rustc_hash::FxHashMap;

use super::instruction::{Item, Operand};

/// The mnemonic that has a `v` before this one.
pub fn twin(mnemonic: Mnemonic) -> Option<Mnemonic> {
    static TWINS: LazyLock<Vec<Option<Mnemonic>>> = LazyLock::new(|| {
        let names: Vec<String> = Mnemonic::values().map(|it| format!("{it:?}").to_lowercase()).collect();
        let stems =
            names.iter().zip(Mnemonic::values()).filter_map(|(name, it)| Some((name.strip_prefix('v')?, it)));
        let by_stem: FxHashMap<&str, Mnemonic> = stems.collect();
        names.iter().map(|name| by_stem.get(name.as_str()).copied()).collect()
    });
    TWINS[mnemonic as usize]
}

/// Rewrites the instructions that selection has left in their old forms.
pub fn convert(items: &mut [Item]) {
    for item in items {
        let Item::Instruction(instruction) = item else { continue };
        let is_sse =
            |operand: &Operand| matches!(operand, Operand::Register(register, _) if register.is_sse());
        if !instruction.operands.iter().any(is_sse) {
            continue;
        }
        let Some(twin) = twin(instruction.mnemonic) else { continue };
        let has_one_source = matches!(
            instruction.mnemonic,
            Movaps | Movups | Movss | Movsd | Movd | Movq | Ucomiss | Ucomisd | Cvttss2si | Cvttsd2si
        );
        if !has_one_source {
            instruction.operands.copy_within(..3, 1);
        }
        instruction.mnemonic = twin;
    }
}
