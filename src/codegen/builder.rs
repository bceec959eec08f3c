//! Emits instructions and blocks.

use smallvec::SmallVec;

use super::Generator;
use crate::ir::{
    BinaryOp, BlockId, Condition, Conversion, Edge, FunctionId, Inst, Op, Symbol, Terminator, Ty, Value,
};
use crate::source::Span;
use crate::typed::Hook;

/// Few blocks have more instructions than this, and to grow a list costs more than to make one.
const USUAL_BLOCK_LENGTH: usize = 16;

impl Generator<'_> {
    #[inline]
    pub(super) fn emit(&mut self, op: Op, ty: Ty) -> Value {
        let value = self.function.insts.push(Inst { op, ty, origin: self.origin });
        if let Some(block) = self.block {
            self.function.blocks[block].insts.push(value);
        }
        value
    }

    pub(super) fn type_of(&self, value: Value) -> Ty {
        self.function.insts[value].ty
    }

    pub(super) fn constant(&mut self, ty: Ty, bits: u64) -> Value {
        self.function.constant(ty, bits, self.origin)
    }

    pub(super) fn word(&mut self, bits: impl Into<u64>) -> Value {
        self.constant(Ty::I64, bits.into())
    }

    pub(super) fn symbol(&mut self, symbol: Symbol) -> Value {
        self.function.insts.push(Inst { op: Op::Symbol(symbol), ty: Ty::I64, origin: self.origin })
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        self.emit(Op::Binary(op, left, right), self.type_of(left))
    }

    pub(super) fn binary_with(&mut self, op: BinaryOp, left: Value, bits: u64) -> Value {
        let right = self.constant(self.type_of(left), bits);
        self.binary(op, left, right)
    }

    pub(super) fn compare(&mut self, condition: Condition, left: Value, right: Value) -> Value {
        self.emit(Op::Compare(condition, left, right), Ty::I8)
    }

    pub(super) fn compare_with(&mut self, condition: Condition, left: Value, bits: u64) -> Value {
        let right = self.constant(self.type_of(left), bits);
        self.compare(condition, left, right)
    }

    pub(super) fn select(&mut self, test: Value, then: Value, otherwise: Value) -> Value {
        self.emit(Op::Select { test, then, otherwise }, self.type_of(then))
    }

    /// Truncates or extends an integer.
    pub(super) fn resize(&mut self, value: Value, to: Ty, is_signed: bool) -> Value {
        let from = self.type_of(value);
        let conversion = match to.bytes().cmp(&from.bytes()) {
            std::cmp::Ordering::Equal => return value,
            std::cmp::Ordering::Less => Conversion::Truncate,
            std::cmp::Ordering::Greater if is_signed => Conversion::SignExtend,
            std::cmp::Ordering::Greater => Conversion::ZeroExtend,
        };
        match self.function.as_constant(value) {
            Some(bits) => self.constant(to, crate::ir::arithmetic::convert(conversion, from, to, bits)),
            None => self.emit(Op::Convert(conversion, value), to),
        }
    }

    /// A place in the source as the runtime takes it: its line and column in one word, and its file's name.
    pub(super) fn position(&mut self, span: Span) -> [Value; 2] {
        let location = self.sources.locate(span.start);
        let file = self.symbol(Symbol::Data(self.program.file_names[location.file]));
        [self.word(u64::from(location.line) << 32 | u64::from(location.column)), file]
    }

    /// Traps at `span` unless `ok` holds. The message shows `values`.
    pub(super) fn check(&mut self, ok: Value, hook: Hook, span: Span, values: &[Value]) {
        self.guard(ok, self.program.hook(hook), span, values);
    }

    pub(super) fn guard(&mut self, ok: Value, handler: FunctionId, span: Span, values: &[Value]) {
        let mut arguments = SmallVec::<[Value; 6]>::from_slice(&self.position(span));
        arguments.extend_from_slice(values);
        let arguments = self.function.new_list(&arguments);
        self.emit(Op::Guard { ok, handler, arguments }, Ty::Void);
    }

    pub(super) fn new_block(&mut self, label: &'static str) -> BlockId {
        self.is_reached.push(false);
        self.function.new_block(label, self.origin)
    }

    /// Goes on in `block`, and says whether anything leads there. If nothing does, it stays out of the layout.
    pub(super) fn enter(&mut self, block: BlockId) -> bool {
        self.jump(block);
        if self.is_reached[block] {
            self.function.layout.push(block);
            self.function.blocks[block].insts.reserve(USUAL_BLOCK_LENGTH);
            self.block = Some(block);
        }
        self.block.is_some()
    }

    pub(super) fn terminate(&mut self, terminator: Terminator) {
        let Some(block) = self.block.take() else { return };
        for edge in terminator.edges() {
            self.is_reached[edge.target] = true;
        }
        let block = &mut self.function.blocks[block];
        (block.terminator, block.origin) = (terminator, self.origin);
    }

    pub(super) fn jump(&mut self, target: BlockId) {
        self.terminate(Terminator::Jump(target.into()));
    }

    pub(super) fn jump_with(&mut self, target: BlockId, arguments: &[Value]) {
        self.terminate(Terminator::Jump(Edge { target, arguments: arguments.into() }));
    }

    pub(super) fn branch(&mut self, test: Value, then: BlockId, otherwise: BlockId) {
        match self.function.as_constant(test) {
            Some(0) => self.jump(otherwise),
            Some(_) => self.jump(then),
            None => {
                self.terminate(Terminator::Branch { test, then: then.into(), otherwise: otherwise.into() })
            }
        }
    }

    /// Goes on if `test` holds, and leaves for `otherwise` if it does not.
    pub(super) fn require(&mut self, test: Value, label: &'static str, otherwise: BlockId) {
        let next = self.new_block(label);
        self.branch(test, next, otherwise);
        self.enter(next);
    }
}
