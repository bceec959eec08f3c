//! An instruction as NASM reads it.

use iced_x86::Mnemonic;

use super::{Address, Base, Instruction, Operand, SIZE_WORDS, spelling};

impl Instruction {
    /// `name` spells a symbol or a label, or gives a variable's offset from `rbp`.
    pub fn text(&self, name: impl Fn(Base) -> Named) -> String {
        let mut words: Vec<String> = self.prefixes.repeat.map(spelling).into_iter().collect();
        words.extend(self.prefixes.lock.then(|| "lock".into()));
        words.push(spelling(self.code.mnemonic()));
        let operands: Vec<String> =
            self.operands.iter().map(|&operand| self.operand_text(operand, &name)).collect();
        words.extend((!operands.is_empty()).then(|| operands.join(", ")));
        words.join(" ")
    }

    fn operand_text(&self, operand: Operand, name: &impl Fn(Base) -> Named) -> String {
        match operand {
            Operand::Register(register) => spelling(register),
            Operand::Immediate(value) => (value as i64).to_string(),
            Operand::Memory(address, None) => format!("[{}]", address_text(address, name)),
            Operand::Memory(address, Some(bytes)) => {
                format!("{} [{}]", SIZE_WORDS[bytes.ilog2() as usize], address_text(address, name))
            }
            Operand::Target(target) => {
                let Named::Label { label, suffix } = name(target) else {
                    unreachable!("a target is no variable")
                };
                let reach = match self.code {
                    code if code.is_jcc_short() || code.is_jmp_short() => "short ",
                    code if code.is_jcc_near() || code.mnemonic() == Mnemonic::Jmp => "near ",
                    _ => "",
                };
                format!("{reach}{label}{suffix}")
            }
        }
    }
}

pub enum Named {
    /// The suffix follows any offset.
    Label {
        label: String,
        suffix: &'static str,
    },
    InFrame(i32),
}

fn address_text(address: Address, name: &impl Fn(Base) -> Named) -> String {
    let (base, offset, suffix) = match address.base {
        None if address.index.is_none() => return format!("abs {}", address.offset),
        None => (None, address.offset, ""),
        Some(Base::Register(register)) => (Some(spelling(register)), address.offset, ""),
        Some(base) => match name(base) {
            Named::Label { label, suffix } => (Some(format!("rel {label}")), address.offset, suffix),
            Named::InFrame(start) => (Some("rbp".into()), start.wrapping_add(address.offset), ""),
        },
    };
    let index = address.index.map(|(index, scale)| match scale {
        1 => spelling(index),
        _ => format!("{} * {scale}", spelling(index)),
    });
    let registers = base.into_iter().chain(index).collect::<Vec<_>>().join(" + ");
    match offset {
        0 => format!("{registers}{suffix}"),
        _ => format!("{registers} {} {}{suffix}", if offset < 0 { '-' } else { '+' }, offset.unsigned_abs()),
    }
}
