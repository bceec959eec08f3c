//! Finds the form of an instruction that takes the given operands.

use iced_x86::{Code, EncodingKind, Mnemonic, Register};

use super::forms::{Slot, forms_of, memory_bytes, slots};
use super::{Address, Base, Instruction, Operand, Operands, Prefixes, Repeat};

/// The predicates of `cmpltsd` and its kind, in the order of their immediates.
const PREDICATES: [&str; 8] = ["eq", "lt", "le", "unord", "neq", "nlt", "nle", "ord"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    UnknownMnemonic,
    OperandCount,
    /// No form takes this operand after the ones before it.
    Operand(usize),
    AmbiguousSize,
    /// The largest immediate of any form has this many bytes.
    DoesNotFit {
        bytes: u32,
        is_extended: bool,
    },
    Prefix,
    HighByte,
    SameRegisters,
}

/// The context of the immediates, whose values do not matter here.
pub fn operand_bytes(mnemonic: &str, operands: &[Operand]) -> Result<u32, Refusal> {
    let bytes = |code: Code| {
        let immediates =
            slots(code).map(|slot| if let Slot::Immediate { extended, .. } = slot { extended } else { 1 });
        immediates.fold(code.op_code().operand_size() / 8, u32::max)
    };
    Ok(candidates(mnemonic, operands)?.0.into_iter().map(bytes).fold(1, u32::max))
}

pub fn choose(mnemonic: &str, mut prefixes: Prefixes, operands: &[Operand]) -> Result<Instruction, Refusal> {
    let (codes, mut operands) = candidates(mnemonic, operands)?;
    let holds_values = |&code: &Code| slots(code).zip(&operands).all(|(slot, &operand)| holds(slot, operand));
    let fitting: Vec<Code> = codes.iter().copied().filter(holds_values).collect();
    let Some(&first) = fitting.first() else {
        let immediates = codes.iter().flat_map(|&code| slots(code)).filter_map(|slot| match slot {
            Slot::Immediate { bytes, extended } => Some((bytes, bytes < extended)),
            _ => None,
        });
        let (bytes, is_extended) = immediates.max().unwrap_or((1, false));
        return Err(Refusal::DoesNotFit { bytes, is_extended });
    };
    // NASM warns of a negative number where the machine reads a count or a mask.
    for (slot, operand) in slots(first).zip(&mut operands) {
        if let (Slot::Immediate { extended: bytes @ ..=2, .. }, Operand::Immediate(value)) = (slot, operand) {
            *value &= (1 << (8 * bytes)) - 1;
        }
    }
    if !takes_prefixes(first, prefixes, &operands) {
        return Err(Refusal::Prefix);
    }
    // `xchg` locks by itself, and NASM warns of the prefix.
    prefixes.lock &= first.mnemonic() != Mnemonic::Xchg;
    if first.op_code().requires_unique_reg_nums() && repeats_a_register(&operands) {
        return Err(Refusal::SameRegisters);
    }
    let encodable = fitting.into_iter().filter_map(|code| {
        let instruction = Instruction { code, prefixes, operands: operands.clone() };
        // NASM takes the first VEX form, even where another would be a byte shorter.
        let size = instruction.greatest_size()?;
        Some((if code.encoding() == EncodingKind::VEX { 0 } else { size }, instruction))
    });
    let (_, mut instruction) = encodable.min_by_key(|&(size, _)| size).ok_or(Refusal::HighByte)?;
    spell_size(&mut instruction);
    Ok(instruction)
}

/// The forms that take operands of these kinds and sizes, and the operands as those forms have them.
fn candidates(mnemonic: &str, written: &[Operand]) -> Result<(Vec<Code>, Operands), Refusal> {
    let (forms, operands) = respelled(mnemonic, written);
    if forms.is_empty() {
        return Err(Refusal::UnknownMnemonic);
    }
    let mut codes: Vec<Code> =
        forms.iter().copied().filter(|&code| slots(code).count() == operands.len()).collect();
    if codes.is_empty() {
        return Err(Refusal::OperandCount);
    }
    for (position, &operand) in operands.iter().enumerate() {
        codes.retain(|&code| slots(code).nth(position).is_some_and(|slot| takes(code, slot, operand)));
        if codes.is_empty() {
            return Err(Refusal::Operand(written.iter().rposition(|&it| it == operand).unwrap_or(0)));
        }
    }
    if operands.iter().any(|operand| matches!(operand, Operand::Memory(_, None))) {
        // The stack has one natural size.
        codes.retain(|&code| !code.is_stack_instruction() || memory_bytes(code) == 8);
        if codes.iter().any(|&code| memory_bytes(code) != memory_bytes(codes[0])) {
            return Err(Refusal::AmbiguousSize);
        }
    }
    Ok((codes, operands))
}

/// Turns the abbreviations that every assembler takes into what the tables have.
fn respelled(mnemonic: &str, written: &[Operand]) -> (&'static [Code], Operands) {
    let mut operands = Operands::from_slice(written);
    match (mnemonic, written) {
        ("imul", &[target, Operand::Immediate(_)]) => operands.insert(0, target),
        ("test" | "xchg", [Operand::Register(_), Operand::Memory(..)]) => operands.reverse(),
        ("movsx", &[_, Operand::Memory(_, Some(4))]) => return (forms_of("movsxd"), operands),
        ("movsx", &[_, Operand::Register(from)]) if from.is_gpr32() => return (forms_of("movsxd"), operands),
        ("blendvps" | "blendvpd" | "pblendvb" | "sha256rnds2", [_, _, Operand::Register(Register::XMM0)]) => {
            operands.pop();
        }
        _ => {}
    }
    if let Some((vex @ ("" | "v"), rest)) = mnemonic.split_once("cmp")
        && let Some((predicate, shape @ ("ps" | "pd" | "ss" | "sd"))) =
            rest.split_at_checked(rest.len().saturating_sub(2))
        && let Some(number) = PREDICATES.iter().position(|&known| known == predicate)
    {
        operands.push(Operand::Immediate(number as i128));
        return (forms_of(&format!("{vex}cmp{shape}")), operands);
    }
    (forms_of(mnemonic), operands)
}

fn takes(code: Code, slot: Slot, operand: Operand) -> bool {
    match (slot, operand) {
        (Slot::Register { first, .. }, Operand::Register(register)) => register.base() == first,
        (Slot::Exactly(wanted), Operand::Register(register)) => register == wanted,
        (
            Slot::Register { or_memory: true, .. } | Slot::Memory | Slot::Vector(_),
            Operand::Memory(address, size),
        ) => {
            let vector = address.index.map(|(index, _)| index.base()).filter(|first| !first.is_gpr());
            vector == if let Slot::Vector(first) = slot { Some(first) } else { None }
                && size.is_none_or(|size| [0, size].contains(&memory_bytes(code)))
        }
        (Slot::Immediate { .. } | Slot::One, Operand::Immediate(_)) => true,
        // A jump starts out near. `Block::finish` shortens it if it can.
        (Slot::Target, Operand::Target(target)) => {
            let is_always_short = code.is_loop() || code.is_loopcc() || code.is_jcx_short();
            code.as_near_branch() == code && (matches!(target, Base::Label(_)) || !is_always_short)
        }
        _ => false,
    }
}

/// Whether the value survives, read as a signed or an unsigned number of the operation's size.
fn holds(slot: Slot, operand: Operand) -> bool {
    match (slot, operand) {
        (Slot::One, Operand::Immediate(value)) => value == 1,
        (Slot::Immediate { bytes, extended }, Operand::Immediate(value)) => {
            let (half, whole) = (1 << (8 * bytes - 1), 1 << (8 * extended));
            (-half..half).contains(&value) || (whole - half..whole).contains(&value)
        }
        _ => true,
    }
}

fn takes_prefixes(code: Code, Prefixes { lock, repeat }: Prefixes, operands: &[Operand]) -> bool {
    let (form, has_memory) = (code.op_code(), matches!(operands.first(), Some(Operand::Memory(..))));
    let can_elide = has_memory && (lock || matches!(code.mnemonic(), Mnemonic::Xchg | Mnemonic::Mov));
    (!lock || has_memory && form.can_use_lock_prefix())
        && repeat.is_none_or(|repeat| match repeat {
            Repeat::Rep => form.can_use_rep_prefix(),
            Repeat::Repne => form.can_use_repne_prefix(),
            Repeat::Xacquire => can_elide && form.can_use_xacquire_prefix(),
            Repeat::Xrelease => can_elide && form.can_use_xrelease_prefix(),
        })
}

fn repeats_a_register(operands: &[Operand]) -> bool {
    let mut seen = 0_u32;
    operands.iter().any(|&operand| match operand {
        Operand::Register(register) | Operand::Memory(Address { index: Some((register, _)), .. }, _) => {
            let before = seen;
            seen |= 1 << register.number();
            seen == before
        }
        _ => false,
    })
}

/// Keeps a size word on integer instructions, and wherever it tells forms apart. NASM disputes many others.
fn spell_size(instruction: &mut Instruction) {
    let (code, bytes) = (instruction.code, memory_bytes(instruction.code));
    let operands = &mut instruction.operands;
    let Some(position) = operands.iter().position(|operand| matches!(operand, Operand::Memory(..))) else {
        return;
    };
    let Operand::Memory(address, _) = operands[position] else { return };
    operands[position] = Operand::Memory(address, None);
    let is_general = |slot| matches!(slot, Slot::Register { first, .. } if first.is_gpr());
    let is_integer = slots(code).nth(position).is_some_and(is_general)
        && operands
            .iter()
            .all(|operand| !matches!(operand, Operand::Register(register) if !register.is_gpr()));
    if bytes > 0 && (is_integer || candidates(&super::spelling(code.mnemonic()), operands).is_err()) {
        operands[position] = Operand::Memory(address, Some(bytes));
    }
}
