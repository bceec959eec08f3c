//! `asm` blocks: their labels, their instructions, and the variables that those name.

use super::value::{INSTRUCTION_POINTER, Value};
use crate::asm::{self, Address, Base, LabelId, Operand, Operands, Prefixes, VariableId};
use crate::diagnostic::{Code, Diagnostic};
use crate::ir::Symbol;
use crate::sema::Checker;
use crate::sema::advice::instruction::Site;
use crate::sema::expr::literal::Typing;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind, Ident, Line, LineKind};
use crate::typed::{AsmUse, LocalId, Shape, StmtKind, TypeId};

impl Checker<'_> {
    pub fn asm(&mut self, lines: &[Line]) -> StmtKind {
        let (aliases, registers) = self.scope.live_aliases().unzip();
        let mut block = asm::Block { aliases: registers, ..asm::Block::default() };
        self.in_lines(|this| {
            for line in lines {
                if let LineKind::Label(name) = line.kind {
                    let label = Base::Label(block.labels.push(name.span));
                    this.name_operand(name, Value::Offset(Address::at(label)));
                }
            }
            let mut labels = block.labels.ids();
            for line in lines {
                let next = block.labels.next_id();
                let kind = match &line.kind {
                    LineKind::Label(_) => labels.next().map(asm::LineKind::Label),
                    &LineKind::Expr(expr) => {
                        let mut bytes = Vec::new();
                        this.expression_line(expr, &mut bytes);
                        (!bytes.is_empty()).then(|| asm::LineKind::Bytes(bytes.into()))
                    }
                    LineKind::Instruction { words, operands } => {
                        let instruction = this.instruction(words, operands, next, line.span);
                        this.checked(instruction, line.span).map(asm::LineKind::Instruction)
                    }
                };
                let is_relative =
                    |it: &asm::Instruction| it.operands.iter().any(|it| it.base() == Some(Base::Label(next)));
                let needs_label = matches!(&kind, Some(asm::LineKind::Instruction(it)) if is_relative(it));
                let label = needs_label.then(|| asm::LineKind::Label(block.labels.push(Span::default())));
                block
                    .lines
                    .extend(kind.into_iter().chain(label).map(|kind| asm::Line { kind, span: line.span }));
            }
        });
        for jump in block.finish() {
            let error = Diagnostic::error(Code::OutOfReach, jump, "this jump cannot reach its label")
                .label("it goes at most 128 bytes back, or 127 on")
                .help("test `rcx` with `dec` or `test`, and jump with `jnz` or `jz`");
            self.report(error);
        }
        let variables =
            std::mem::take(&mut self.frame.asm_variables).iter().map(|&(local, _)| local).collect();
        let body = &mut self.frame.body;
        let site = AsmUse { block: self.program.symbols.asm_blocks.push(block), aliases, variables };
        body.asm.push(site);
        StmtKind::Asm(body.asm.len() - 1)
    }

    /// Keeps a variable in memory, where the block may do anything with it.
    pub(super) fn name_variable(&mut self, id: LocalId, is_read_only: bool) -> VariableId {
        let variables = &mut self.frame.asm_variables;
        let known = variables.entries().find(|&(_, &(other, _))| other == id).map(|(variable, _)| variable);
        known.unwrap_or_else(|| variables.push((id, is_read_only)))
    }

    /// `rip` stands for the label `next`, which is to follow the instruction.
    fn instruction(
        &mut self,
        words: &[Ident],
        written: &[ast::Operand],
        next: LabelId,
        span: Span,
    ) -> Option<asm::Instruction> {
        let (&mnemonic, before) = words.split_last()?;
        let (name, mut prefixes) = (self.text(mnemonic), Prefixes::default());
        if let Some(extra) = before.iter().find(|&&word| !prefixes.add(self.text(word))) {
            let error =
                Diagnostic::error(Code::BadPrefix, extra.span, "this prefix conflicts with an earlier one");
            self.report(error.help("remove one of them"));
            return None;
        }
        let checked: Vec<_> = written.iter().map(|operand| self.operand(name, operand)).collect();
        let checked: Vec<Option<Operand>> = checked.into_iter().collect::<Option<_>>()?;
        let mut operands: Operands = checked.iter().map(|it| it.unwrap_or(Operand::Immediate(0))).collect();
        for operand in &mut operands {
            if let Operand::Memory(Address { base: base @ Some(INSTRUCTION_POINTER), .. }, _) = operand {
                *base = Some(Base::Label(next));
            }
        }
        let constants = || written.iter().enumerate().filter(|&(position, _)| checked[position].is_none());

        // As in NASM, `mov *rdi, byte 1` gives the size of the memory.
        if let Some(Operand::Memory(_, size @ None)) = operands.first_mut() {
            *size = constants().find_map(|(_, constant)| self.size_in_word(constant));
        }
        let site = Site { mnemonic, written, span };
        let bytes = asm::operand_bytes(name, &operands)
            .map_err(|why| self.report_refusal(why, site, &operands))
            .ok()?;
        for (position, constant) in constants() {
            if self.size_in_word(constant).is_some_and(|size| size != bytes) {
                return self.refuse_size(constant);
            }
            let is_signed = matches!(self.typing(constant.value), Typing::Integer { is_signed: true, .. });
            let types = &self.program.types;
            let context = TypeId::INTEGERS
                .into_iter()
                .find(|&ty| (types.size(ty), types.is_signed(ty)) == (bytes, is_signed));
            operands[position] =
                Operand::Immediate(self.number(constant.value, context.unwrap_or(TypeId::U64))?);
        }
        let instruction = asm::choose(name, prefixes, &operands)
            .map_err(|why| self.report_refusal(why, site, &operands))
            .ok()?;
        self.check_writable(&instruction, span);
        Some(instruction)
    }

    /// Nothing after an error. A constant, which has to wait for its context, is `Some(None)`.
    fn operand(&mut self, mnemonic: &str, written: &ast::Operand) -> Option<Option<Operand>> {
        let (node, size) = (self.node(written.value), self.size_in_word(written));
        let is_branch = asm::is_branch(mnemonic);
        if let ExprKind::Name(name) = node.kind
            && is_branch
            && self.find_value(name).is_none()
            && asm::register_named(&self.names[name]).is_none()
            && !self.is_damaged()
        {
            let message = format!("there is no label or function `{}`", &self.names[name]);
            let help = format!("write `{}:` in this block; each block has its own labels", &self.names[name]);
            self.report(Diagnostic::error(Code::UnknownName, node.span, message).help(help));
            return None;
        }
        Some(Some(match self.line_value(written.value)? {
            Value::Constant => return Some(None),
            Value::Indirect(address, ty) => {
                let scalar = ty.filter(|&ty| matches!(self.program.types.shape(ty), Shape::Scalar(_)));
                Operand::Memory(address, size.or(scalar.map(|ty| self.program.types.size(ty))))
            }
            Value::Register(register) if size.is_none_or(|size| size as usize == register.size()) => {
                Operand::Register(register)
            }
            _ if size.is_some() => return self.refuse_size(written),
            Value::Offset(address) if mnemonic == "lea" => {
                Operand::Memory(self.encodable(address, node.span)?, None)
            }
            Value::Offset(Address { base: None, index: None, offset }) => Operand::Immediate(offset.into()),
            Value::Offset(Address {
                base: Some(target @ (Base::Label(_) | Base::Symbol(Symbol::Function(_)))),
                index: None,
                offset: 0,
            }) if is_branch => Operand::Target(target),
            _ => {
                let help = format!(
                    "write `*({})` for the memory there, or use `lea` for the address",
                    self.quoted(node.span)
                );
                return self.refuse(
                    node.span,
                    "a register offset or other address is an operand only under `*`, or of `lea`".into(),
                    &help,
                );
            }
        }))
    }

    fn size_in_word(&self, operand: &ast::Operand) -> Option<u32> {
        let word = self.text(operand.size?);
        asm::SIZE_WORDS.iter().position(|&known| known == word).map(|power| 1 << power)
    }

    fn refuse_size<T>(&mut self, operand: &ast::Operand) -> Option<T> {
        self.refuse(operand.size?.span, "this is not the size of the operand".into(), "remove the size word")
    }

    fn check_writable(&mut self, instruction: &asm::Instruction, span: Span) {
        let is_read_only = |operand: &Operand| match operand.base() {
            Some(Base::Variable(variable)) => self.frame.asm_variables[variable].1,
            Some(Base::Symbol(Symbol::Data(data))) => !self.program.symbols.data[data].is_mutable,
            Some(Base::Symbol(Symbol::Function(_)) | Base::Label(_)) => true,
            Some(Base::Register(_)) | None => false,
        };
        if instruction.operands.iter().any(is_read_only) && instruction.writes_memory_operand() {
            let error =
                Diagnostic::error(Code::ReadOnly, span, "this instruction writes to a read-only operand");
            self.report(error.help("code, a `rodata` item and a range's counter can only be read"));
        }
    }
}
