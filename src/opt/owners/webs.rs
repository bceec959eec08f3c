//! Groups values into webs. A web has the values that may be the address of one variable's storage, at different
//! times.

use crate::id::IdVec;
use crate::ir::{BinaryOp, Function, Op, Value};

pub struct Webs {
    leaders: IdVec<Value, Value>,
    /// Some member is stored, or converted, so the same address could come back as a value outside the web.
    is_stored: IdVec<Value, bool>,
    /// Some member is known elsewhere: it is loaded, or is an argument or a result of some function.
    is_foreign: IdVec<Value, bool>,
}

impl Webs {
    pub fn new(function: &Function) -> Self {
        let none = IdVec::filled(false, function.insts.len());
        let mut webs =
            Self { leaders: function.insts.ids().collect(), is_stored: none.clone(), is_foreign: none };
        let mut stored = Vec::new();
        let mut foreign = function.blocks[function.entry()].parameters.to_vec();
        for block in function.layout.iter().map(|&block| &function.blocks[block]) {
            for &inst in &block.insts {
                match function.op(inst) {
                    Op::Unshare { data, .. } | Op::Reserve { data, .. } => webs.join(function, inst, data),
                    Op::Select { then, otherwise, .. } => {
                        [then, otherwise].into_iter().for_each(|arm| webs.join(function, inst, arm));
                    }
                    Op::Store(_, value, _) => stored.push(value),
                    Op::Call(_) => function.for_each_operand(inst, |argument| foreign.push(argument)),
                    // A union may keep an address in a field of another type.
                    Op::Convert(..) | Op::Binary(BinaryOp::And | BinaryOp::Or | BinaryOp::Shr, ..) => {
                        function.for_each_operand(inst, |operand| stored.push(operand));
                        foreign.push(inst);
                    }
                    _ => foreign.push(inst),
                }
            }
            for edge in block.terminator.edges() {
                for (&parameter, &argument) in
                    function.blocks[edge.target].parameters.iter().zip(&edge.arguments)
                {
                    webs.join(function, parameter, argument);
                }
            }
        }
        function.insts.ids().for_each(|value| webs.leaders[value] = webs.find(value));
        stored.into_iter().for_each(|value| webs.is_stored[webs.leaders[value]] = true);
        foreign.into_iter().for_each(|value| webs.is_foreign[webs.leaders[value]] = true);
        webs
    }

    pub fn leader(&self, value: Value) -> Value {
        self.leaders[value]
    }

    pub fn is_stored(&self, value: Value) -> bool {
        self.is_stored[self.leaders[value]]
    }

    /// Whether no value outside this web can be the address of its storage.
    pub fn is_closed(&self, value: Value) -> bool {
        !self.is_stored(value) && !self.is_foreign[self.leaders[value]]
    }

    fn join(&mut self, function: &Function, value: Value, source: Value) {
        if !matches!(function.op(source), Op::Const(_) | Op::Symbol(_)) {
            let (value, source) = (self.find(value), self.find(source));
            self.leaders[value.max(source)] = value.min(source);
        }
    }

    fn find(&mut self, mut value: Value) -> Value {
        while self.leaders[value] != value {
            self.leaders[value] = self.leaders[self.leaders[value]];
            value = self.leaders[value];
        }
        value
    }
}
