//! Why no form of an instruction fits, in an `asm` block.

use crate::asm::{self, Base, Operand, Prefixes, Refusal};
use crate::diagnostic::{Code, Diagnostic};
use crate::sema::Checker;
use crate::sema::report::counted;
use crate::source::Span;
use crate::syntax::ast::{self, Ident};

const MAX_FORMS_SHOWN: usize = 6;

/// An instruction as the source has it.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub mnemonic: Ident,
    pub written: &'a [ast::Operand],
    pub span: Span,
}

impl Checker<'_> {
    pub fn report_refusal(&mut self, refusal: Refusal, site: Site, operands: &[Operand]) {
        let name = self.text(site.mnemonic);
        let span_of = |position: usize| self.node(site.written[position].value).span;
        let last = |is_it: fn(&Operand) -> bool| operands.iter().rposition(is_it).map_or(site.span, span_of);
        let (code, span, message, help) = match refusal {
            Refusal::UnknownMnemonic if Prefixes::default().add(name) => (
                Code::BadPrefix,
                site.span,
                format!("the prefix `{name}` has no instruction"),
                "write both on one line, as in `rep movsb;`".into(),
            ),
            Refusal::UnknownMnemonic => {
                let help = self.similar(name, asm::mnemonics());
                let help = help.unwrap_or_else(|| {
                    "a block has the 64-bit instructions up to AVX2; emit the bytes of any other".into()
                });
                (
                    Code::UnknownInstruction,
                    site.mnemonic.span,
                    format!("`{name}` is not a known instruction"),
                    help,
                )
            }
            Refusal::OperandCount => {
                let message = format!("`{name}` does not take {}", counted(operands.len(), "operand"));
                (Code::WrongCount, site.span, message, forms_help(name, operands))
            }
            Refusal::Operand(position) => {
                let message =
                    format!("`{name}` cannot take {} as this operand", described(operands[position]));
                (Code::BadOperand, span_of(position), message, forms_help(name, operands))
            }
            Refusal::AmbiguousSize => (
                Code::AmbiguousSize,
                last(|it| matches!(it, Operand::Memory(..))),
                "nothing gives the size of this operand".into(),
                "write `byte`, `word`, `dword` or `qword` before it".into(),
            ),
            Refusal::DoesNotFit { bytes, is_extended } => (
                Code::DoesNotFit,
                last(|it| matches!(it, Operand::Immediate(_))),
                format!("this value does not fit in the immediate operand of `{name}`"),
                format!(
                    "that has {} bits{}",
                    8 * bytes,
                    if is_extended {
                        ", extended by their sign; `mov` a larger value to a register"
                    } else {
                        ""
                    }
                ),
            ),
            Refusal::Prefix => (
                Code::BadPrefix,
                site.span,
                format!("this `{name}` cannot take that prefix"),
                "`lock` needs an instruction that updates memory, and `rep` a string instruction".into(),
            ),
            Refusal::HighByte => (
                Code::BadOperand,
                site.span,
                "these operands cannot be encoded together".into(),
                "`ah`, `bh`, `ch` and `dh` cannot stand with a register that needs a REX prefix".into(),
            ),
            Refusal::SameRegisters => (
                Code::BadOperand,
                site.span,
                format!("two operands of `{name}` are the same register"),
                "the destination, the index and the mask all have to differ".into(),
            ),
        };
        self.report(Diagnostic::error(code, span, message).help(help));
    }
}

fn described(operand: Operand) -> String {
    match operand {
        Operand::Register(register) => {
            format!("the {}-bit register `{}`", 8 * register.size(), asm::spelling(register))
        }
        Operand::Immediate(_) => "a constant".into(),
        Operand::Memory(_, Some(bytes)) => format!("{} bits of memory", 8 * bytes),
        Operand::Memory(..) => "memory".into(),
        Operand::Target(Base::Label(_)) => "a label".into(),
        Operand::Target(_) => "a function".into(),
    }
}

fn forms_help(mnemonic: &str, operands: &[Operand]) -> String {
    let mut forms: Vec<_> = asm::forms_of(mnemonic)
        .iter()
        .map(|code| code.op_code().instruction_string().to_lowercase())
        .collect();
    forms.dedup();
    if operands.iter().any(|operand| matches!(operand, Operand::Memory(_, Some(_)))) {
        "the sizes have to agree; a variable has the size of its type, unless a word such as `dword` precedes it".into()
    } else if (1..=MAX_FORMS_SHOWN).contains(&forms.len()) {
        format!("it is written `{}`", forms.join("` or `"))
    } else {
        "the destination comes first, the sizes have to agree, and at most one operand is in memory".into()
    }
}
